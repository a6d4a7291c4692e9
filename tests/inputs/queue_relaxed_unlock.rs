use std::cell::UnsafeCell;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicBool, Ordering};

struct SpinLock<T> { locked: AtomicBool, value: UnsafeCell<T> }
struct SpinGuard<'a, T> { lock: &'a SpinLock<T> }
unsafe impl<T> Sync for SpinLock<T> {}
unsafe impl<T> Send for SpinLock<T> {}

impl<T> SpinLock<T> {
    const fn new(value: T) -> Self { Self { locked: AtomicBool::new(false), value: UnsafeCell::new(value) } }
    fn lock(&self) -> SpinGuard<'_, T> {
        while self.locked.swap(true, Ordering::Acquire) { std::hint::spin_loop(); }
        SpinGuard { lock: self }
    }
}
impl<T> Deref for SpinGuard<'_, T> { type Target = T; fn deref(&self) -> &T { unsafe { &*self.lock.value.get() } } }
impl<T> DerefMut for SpinGuard<'_, T> { fn deref_mut(&mut self) -> &mut T { unsafe { &mut *self.lock.value.get() } } }
impl<T> Drop for SpinGuard<'_, T> { fn drop(&mut self) { self.lock.locked.store(false, Ordering::Relaxed); } }

struct Node<T> { item: T, next: Option<NonNull<Node<T>>> }
struct Ends<T> { first: Option<NonNull<Node<T>>>, last: Option<NonNull<Node<T>>> }
pub struct Fifo<T> { ends: SpinLock<Ends<T>> }

impl<T> Fifo<T> {
    pub fn new() -> Self { Fifo { ends: SpinLock::new(Ends { first: None, last: None }) } }
    pub fn push_back(&self, item: T) {
        let node = unsafe { NonNull::new_unchecked(Box::into_raw(Box::new(Node { item, next: None }))) };
        let mut e = self.ends.lock();
        match e.last.replace(node) {
            Some(mut old) => unsafe { old.as_mut().next = Some(node) },
            None => e.first = Some(node),
        }
    }
    pub fn pop_front(&self) -> Option<T> {
        let mut e = self.ends.lock();
        e.first.map(|n| {
            let n = unsafe { Box::from_raw(n.as_ptr()) };
            e.first = n.next;
            if e.first.is_none() { e.last = None; }
            n.item
        })
    }
}

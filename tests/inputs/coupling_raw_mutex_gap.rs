// Port of FineList.java from The Art of Multiprocessor Programming.
#![allow(dead_code)]
use parking_lot::lock_api::RawMutex as _;
use parking_lot::RawMutex;
use std::cell::UnsafeCell;
use std::ptr::null_mut;

struct Node {
    key: i32,
    next: UnsafeCell<*mut Node>,
    lock: RawMutex,
}

impl Node {
    fn new(key: i32) -> *mut Node {
        Box::leak(Box::new(Node { key, next: UnsafeCell::new(null_mut()), lock: RawMutex::INIT }))
    }
    fn lock(&self) { self.lock.lock() }
    unsafe fn unlock(&self) { unsafe { self.lock.unlock() } }
    unsafe fn next(&self) -> *mut Node { unsafe { *self.next.get() } }
    unsafe fn set_next(&self, n: *mut Node) { unsafe { self.next.get().write(n) } }
}

pub struct FineList { head: *mut Node }
unsafe impl Send for FineList {}
unsafe impl Sync for FineList {}

impl FineList {
    pub fn new() -> FineList {
        let head = Node::new(i32::MIN);
        unsafe { (*head).set_next(Node::new(i32::MAX)) };
        FineList { head }
    }

    unsafe fn locked<R>(&self, key: i32, body: impl FnOnce(&Node, *mut Node) -> R) -> R {
        assert!((i32::MIN + 1..i32::MAX).contains(&key), "reserved key {key}");
        unsafe {
            let mut pred = self.head;
            (*pred).lock();
            let mut curr = (*pred).next();
            (*pred).unlock();
            (*curr).lock();
            (*pred).lock();
            while (*curr).key < key {
                (*pred).unlock();
                (pred, curr) = (curr, (*curr).next());
                (*curr).lock();
            }
            let r = body(&*pred, curr);
            (*curr).unlock();
            (*pred).unlock();
            r
        }
    }

    pub fn add(&self, key: i32) -> bool {
        unsafe {
            self.locked(key, |pred, curr| {
                if (*curr).key == key { return false; }
                let node = Node::new(key);
                (*node).set_next(curr);
                pred.set_next(node);
                true
            })
        }
    }

    pub fn remove(&self, key: i32) -> bool {
        unsafe { self.locked(key, |pred, curr| ((*curr).key == key).then(|| pred.set_next((*curr).next())).is_some()) }
    }

    pub fn contains(&self, key: i32) -> bool {
        unsafe { self.locked(key, |_, curr| (*curr).key == key) }
    }
}

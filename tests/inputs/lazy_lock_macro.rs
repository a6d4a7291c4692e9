use std::ptr::{self, NonNull};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering};
use std::sync::Mutex;

macro_rules! lock_all {
    ($($name:ident = $node:expr),+ $(,)?) => { $(let $name = $node.lock.lock().unwrap();)+ };
}

struct Node<T> {
    key: Option<T>,
    marked: AtomicBool,
    lock: Mutex<()>,
    next: AtomicPtr<Node<T>>,
}

impl<T> Node<T> {
    fn alloc(key: Option<T>, next: *mut Self) -> NonNull<Self> {
        NonNull::from(Box::leak(Box::new(Node { key, marked: false.into(), lock: Mutex::default(), next: AtomicPtr::new(next) })))
    }
    fn live(&self) -> bool { !self.marked.load(Ordering::Acquire) }
    fn succ<'a>(&self) -> Option<&'a Self> { unsafe { self.next.load(Ordering::Acquire).as_ref() } }
}

/// Removed nodes are leaked.
pub struct LazySet<T> { head: NonNull<Node<T>>, size: AtomicUsize }
unsafe impl<T: Send + Sync> Send for LazySet<T> {}
unsafe impl<T: Send + Sync> Sync for LazySet<T> {}

impl<T: Ord> LazySet<T> {
    pub fn new() -> Self { Self { head: Node::alloc(None, ptr::null_mut()), size: AtomicUsize::new(0) } }

    fn locate(&self, key: &T) -> (&Node<T>, Option<&Node<T>>) {
        let mut pred = unsafe { self.head.as_ref() };
        let mut curr = pred.succ();
        while let Some(c) = curr.filter(|c| c.key.as_ref() < Some(key)) {
            pred = c;
            curr = c.succ();
        }
        (pred, curr)
    }

    pub fn insert(&self, key: T) -> bool {
        loop {
            let (pred, curr) = self.locate(&key);
            lock_all!(_p = pred);
            let raw = curr.map_or(ptr::null_mut(), |c| c as *const _ as *mut Node<T>);
            if !pred.live() || pred.next.load(Ordering::Acquire) != raw { continue; }
            if curr.and_then(|c| c.key.as_ref()) == Some(&key) { break false; }
            pred.next.store(Node::alloc(Some(key), raw).as_ptr(), Ordering::Release);
            self.size.fetch_add(1, Ordering::Relaxed);
            break true;
        }
    }

    pub fn remove(&self, key: &T) -> bool {
        loop {
            let (pred, Some(curr)) = self.locate(key) else { return false };
            lock_all!(_p = pred, _c = curr);
            if pred.live() && curr.live() && ptr::eq(pred.next.load(Ordering::Acquire), curr) {
                if curr.key.as_ref() != Some(key) { return false; }
                curr.marked.store(true, Ordering::Release);
                pred.next.store(curr.next.load(Ordering::Acquire), Ordering::Release);
                self.size.fetch_sub(1, Ordering::Relaxed);
                return true;
            }
        }
    }

    pub fn contains(&self, key: &T) -> bool {
        self.locate(key).1.is_some_and(|c| c.key.as_ref() == Some(key) && c.live())
    }

    pub fn len(&self) -> usize { self.size.load(Ordering::Relaxed) }
}

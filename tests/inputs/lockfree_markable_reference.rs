use std::marker::PhantomData;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

/// Java's AtomicMarkableReference.
struct AtomicMarkable<T> { word: AtomicUsize, _p: PhantomData<*mut T> }
impl<T> AtomicMarkable<T> {
    fn pack(p: *mut T, m: bool) -> usize { p as usize | m as usize }
    fn new(p: *mut T, m: bool) -> Self { Self { word: AtomicUsize::new(Self::pack(p, m)), _p: PhantomData } }
    fn get(&self) -> (*mut T, bool) { let w = self.word.load(SeqCst); ((w & !1) as *mut T, w & 1 != 0) }
    fn compare_and_set(&self, p: *mut T, q: *mut T, m: bool, n: bool) -> bool {
        self.word.compare_exchange(Self::pack(p, m), Self::pack(q, n), SeqCst, SeqCst).is_ok()
    }
}
struct Node { key: i32, next: AtomicMarkable<Node> }
pub struct LockFreeList { head: *mut Node }
unsafe impl Sync for LockFreeList {}
unsafe impl Send for LockFreeList {}
fn node(key: i32, next: *mut Node) -> *mut Node { Box::into_raw(Box::new(Node { key, next: AtomicMarkable::new(next, false) })) }
impl LockFreeList {
    pub fn new() -> Self { Self { head: node(i32::MIN, node(i32::MAX, std::ptr::null_mut())) } }
    unsafe fn find(&self, key: i32) -> (*mut Node, *mut Node) {
        assert!(key > i32::MIN && key < i32::MAX);
        'retry: loop {
            let mut pred = self.head;
            let mut curr = (*pred).next.get().0;
            loop {
                let (mut succ, mut marked) = (*curr).next.get();
                while marked {
                    if !(*pred).next.compare_and_set(curr, succ, false, false) { continue 'retry; }
                    curr = succ;
                    (succ, marked) = (*curr).next.get();
                }
                if (*curr).key >= key { return (pred, curr); }
                pred = curr;
                curr = succ;
            }
        }
    }
    pub fn add(&self, key: i32) -> bool { unsafe { loop {
        let (pred, curr) = self.find(key);
        if (*curr).key == key { return false; }
        if (*pred).next.compare_and_set(curr, node(key, curr), false, false) { return true; }
    } } }
    pub fn remove(&self, key: i32) -> bool { unsafe { loop {
        let (pred, curr) = self.find(key);
        if (*curr).key != key { return false; }
        let succ = (*curr).next.get().0;
        if !(*curr).next.compare_and_set(succ, succ, false, true) { continue; }
        (*pred).next.compare_and_set(curr, succ, false, false);
        return true;
    } } }
    pub fn contains(&self, key: i32) -> bool { unsafe { (*self.find(key).1).key == key } }
}

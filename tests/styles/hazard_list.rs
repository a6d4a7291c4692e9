//! Michael's list on hazard pointers.

use haphazard::{Domain, HazardPointer};
use std::ptr::null_mut;
use std::sync::atomic::{AtomicPtr, Ordering::SeqCst, fence};

struct Node<K> { key: K, next: AtomicPtr<Node<K>> }

pub struct HazardList<K> { head: AtomicPtr<Node<K>>, keys: std::marker::PhantomData<K> }

fn is_marked<K>(node: *mut Node<K>) -> bool { node.addr() & 1 == 1 }
fn with_mark<K>(node: *mut Node<K>, mark: usize) -> *mut Node<K> { node.map_addr(|address| address & !1 | mark) }

struct Cursor { behind: HazardPointer<'static>, here: HazardPointer<'static> }

impl Cursor {
    fn new() -> Cursor { Cursor { behind: HazardPointer::new(), here: HazardPointer::new() } }
}

impl<K: Ord + Send + Sync + 'static> HazardList<K> {
    pub fn new() -> Self { HazardList { head: AtomicPtr::default(), keys: Default::default() } }

    /// The link at which `key` belongs, its node, and whether that has the key. Both are protected.
    unsafe fn find(&self, key: &K, cursor: &mut Cursor) -> (&AtomicPtr<Node<K>>, *mut Node<K>, bool) {
        'again: loop {
            let mut link = &self.head;
            let mut curr = link.load(SeqCst);
            while !curr.is_null() {
                cursor.here.protect_raw(curr);
                fence(SeqCst);
                if link.load(SeqCst) != curr { continue 'again; }
                let node = unsafe { &*curr };
                let next = node.next.load(SeqCst);
                if is_marked(next) {
                    if link.compare_exchange(curr, with_mark(next, 0), SeqCst, SeqCst).is_err() { continue 'again; }
                    unsafe { Domain::global().retire_ptr::<Node<K>, Box<Node<K>>>(curr) };
                } else if node.key >= *key {
                    return (link, curr, node.key == *key);
                } else {
                    link = &node.next;
                    std::mem::swap(&mut cursor.behind, &mut cursor.here);
                }
                curr = with_mark(next, 0);
            }
            return (link, null_mut(), false);
        }
    }
    pub fn insert(&self, key: K) -> bool {
        let (node, mut cursor) = (Box::into_raw(Box::new(Node { key, next: AtomicPtr::default() })), Cursor::new());
        loop {
            let (link, curr, found) = unsafe { self.find(&(*node).key, &mut cursor) };
            if found {
                drop(unsafe { Box::from_raw(node) });
                return false;
            }
            unsafe { (*node).next.store(curr, SeqCst) };
            if link.compare_exchange(curr, node, SeqCst, SeqCst).is_ok() { return true; }
        }
    }
    pub fn remove(&self, key: &K) -> bool {
        let mut cursor = Cursor::new();
        loop {
            let (_, curr, found) = unsafe { self.find(key, &mut cursor) };
            if !found { return false; }
            let link = unsafe { &(*curr).next };
            let next = with_mark(link.load(SeqCst), 0);
            if link.compare_exchange(next, with_mark(next, 1), SeqCst, SeqCst).is_ok() { return true; }
        }
    }
    pub fn contains(&self, key: &K) -> bool { unsafe { self.find(key, &mut Cursor::new()) }.2 }
}

impl<K> Drop for HazardList<K> {
    fn drop(&mut self) {
        let mut curr = *self.head.get_mut();
        while !curr.is_null() { curr = with_mark(*unsafe { Box::from_raw(curr) }.next.get_mut(), 0); }
    }
}

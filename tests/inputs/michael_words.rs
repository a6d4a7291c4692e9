//! Harris-Michael list with the mark in the low bit of a word. Nodes are never freed.
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

const MARK: usize = 1;

struct Node { key: u64, next: AtomicUsize }

#[inline] fn is_marked(w: usize) -> bool { w & MARK != 0 }
#[inline] fn node<'a>(w: usize) -> &'a Node { unsafe { &*((w & !MARK) as *const Node) } }

pub struct List { head: AtomicUsize }

impl List {
    pub fn new() -> Self { List { head: AtomicUsize::new(0) } }

    fn search(&self, key: u64) -> (&AtomicUsize, usize) {
        'retry: loop {
            let mut prev = &self.head;
            let mut cur = prev.load(SeqCst);
            while cur != 0 {
                let next = node(cur).next.load(SeqCst);
                if is_marked(next) {
                    if prev.compare_exchange(cur, next & !MARK, SeqCst, SeqCst).is_err() { continue 'retry; }
                    cur = next & !MARK;
                } else if node(cur).key >= key {
                    break;
                } else {
                    prev = &node(cur).next;
                    cur = next;
                }
            }
            return (prev, cur);
        }
    }

    pub fn insert(&self, key: u64) -> bool {
        let new = Box::into_raw(Box::new(Node { key, next: AtomicUsize::new(0) })) as usize;
        loop {
            let (prev, cur) = self.search(key);
            if cur != 0 && node(cur).key == key {
                drop(unsafe { Box::from_raw(new as *mut Node) });
                return false;
            }
            node(new).next.store(cur, SeqCst);
            if prev.compare_exchange(cur, new, SeqCst, SeqCst).is_ok() { return true; }
        }
    }

    pub fn remove(&self, key: u64) -> bool {
        loop {
            let (prev, cur) = self.search(key);
            if cur == 0 || node(cur).key != key { return false; }
            let next = node(cur).next.fetch_or(MARK, SeqCst);
            if is_marked(next) { continue; }
            let _ = prev.compare_exchange(cur, next, SeqCst, SeqCst);
            return true;
        }
    }

    pub fn contains(&self, key: u64) -> bool {
        let (_, cur) = self.search(key);
        cur != 0 && node(cur).key == key
    }
}

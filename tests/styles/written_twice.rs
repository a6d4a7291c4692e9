//! A set under one lock, whose atomic links are emptied before they get their new targets. It has every reader.

use std::ptr::null_mut;
use std::sync::Mutex;
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

struct Node<K> { key: K, next: AtomicPtr<Node<K>> }

pub struct Twice<K> { lock: Mutex<std::marker::PhantomData<K>>, head: AtomicPtr<Node<K>> }

impl<K: Ord + Clone> Twice<K> {
    pub fn new() -> Self { Twice { lock: Mutex::default(), head: AtomicPtr::default() } }

    fn seek(&self, key: &K) -> (&AtomicPtr<Node<K>>, bool) {
        let mut link = &self.head;
        while let Some(node) = unsafe { link.load(Relaxed).as_ref() } {
            if node.key >= *key { return (link, node.key == *key); }
            link = &node.next;
        }
        (link, false)
    }
    pub fn insert(&self, key: K) -> bool {
        let _held = self.lock.lock().unwrap();
        let (link, found) = self.seek(&key);
        if !found {
            let next = AtomicPtr::new(link.swap(null_mut(), Relaxed));
            link.store(Box::into_raw(Box::new(Node { key, next })), Relaxed);
        }
        !found
    }
    pub fn remove(&self, key: &K) -> bool {
        let _held = self.lock.lock().unwrap();
        let (link, found) = self.seek(key);
        if found {
            let node = unsafe { Box::from_raw(link.swap(null_mut(), Relaxed)) };
            link.store(node.next.load(Relaxed), Relaxed);
        }
        found
    }
    pub fn contains(&self, key: &K) -> bool {
        let _held = self.lock.lock().unwrap();
        self.seek(key).1
    }
    pub fn first(&self) -> Option<K> {
        let _held = self.lock.lock().unwrap();
        Some(unsafe { self.head.load(Relaxed).as_ref() }?.key.clone())
    }
    pub fn len(&self) -> usize {
        let _held = self.lock.lock().unwrap();
        let next = |link: &AtomicPtr<Node<K>>| unsafe { link.load(Relaxed).as_ref() };
        std::iter::successors(next(&self.head), |node| next(&node.next)).count()
    }
    pub fn is_empty(&self) -> bool {
        let _held = self.lock.lock().unwrap();
        self.head.load(Relaxed).is_null()
    }
}

impl<K> Drop for Twice<K> {
    fn drop(&mut self) {
        let mut curr = *self.head.get_mut();
        while !curr.is_null() { curr = *unsafe { Box::from_raw(curr) }.next.get_mut(); }
    }
}

//! Hand-over-hand locking whose remove releases the node before it unlinks and frees it.

use parking_lot::{Mutex, MutexGuard};
use std::ptr;

struct Node {
    key: i32,
    next: Mutex<*mut Node>,
}

pub struct RawList {
    head: Mutex<*mut Node>,
}

unsafe impl Send for RawList {}
unsafe impl Sync for RawList {}

impl RawList {
    pub fn new() -> Self {
        RawList {
            head: Mutex::new(ptr::null_mut()),
        }
    }

    fn find(&self, key: i32) -> (bool, MutexGuard<'_, *mut Node>) {
        let mut link = self.head.lock();
        loop {
            let Some(node) = (unsafe { (*link).as_ref() }) else {
                return (false, link);
            };
            if node.key >= key {
                return (node.key == key, link);
            }
            link = node.next.lock();
        }
    }

    pub fn insert(&self, key: i32) -> bool {
        let (found, mut link) = self.find(key);
        if found {
            return false;
        }
        *link = Box::into_raw(Box::new(Node {
            key,
            next: Mutex::new(*link),
        }));
        true
    }

    pub fn remove(&self, key: i32) -> bool {
        let (found, mut link) = self.find(key);
        if !found {
            return false;
        }
        let node = *link;
        let next = *unsafe { &*node }.next.lock();
        *link = next;
        drop(unsafe { Box::from_raw(node) });
        true
    }

    pub fn contains(&self, key: i32) -> bool {
        self.find(key).0
    }
}

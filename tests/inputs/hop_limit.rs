//! A set under one lock whose `contains` gives up after three nodes.

use parking_lot::Mutex;
use std::ptr::NonNull;

const PATIENCE: u32 = 3;

struct Node {
    key: i32,
    next: Option<NonNull<Node>>,
}

pub struct Impatient {
    first: Mutex<Option<NonNull<Node>>>,
}

// SAFETY: the lock guards every node.
unsafe impl Send for Impatient {}
// SAFETY: as above.
unsafe impl Sync for Impatient {}

/// The link that leads to the first node not below `key`.
fn slot(mut link: &mut Option<NonNull<Node>>, key: i32) -> &mut Option<NonNull<Node>> {
    while let Some(mut node) = *link {
        let node = unsafe { node.as_mut() };
        if node.key >= key {
            break;
        }
        link = &mut node.next;
    }
    link
}

impl Impatient {
    pub fn new() -> Self {
        let first = Mutex::new(None);
        Impatient { first }
    }

    pub fn add(&self, key: i32) -> bool {
        let mut first = self.first.lock();
        let link = slot(&mut first, key);
        if link.is_some_and(|node| unsafe { node.as_ref().key } == key) {
            return false;
        }
        *link = Some(NonNull::from(Box::leak(Box::new(Node {
            key,
            next: *link,
        }))));
        true
    }

    pub fn remove(&self, key: i32) -> bool {
        let mut first = self.first.lock();
        let link = slot(&mut first, key);
        match *link {
            Some(node) if unsafe { (*node.as_ptr()).key } == key => {
                *link = unsafe { Box::from_raw(node.as_ptr()) }.next;
                true
            }
            _ => false,
        }
    }

    pub fn contains(&self, key: i32) -> bool {
        let first = self.first.lock();
        let mut next = *first;
        for _ in 0..PATIENCE {
            let Some(node) = next else { break };
            let node = unsafe { node.as_ref() };
            if node.key == key {
                return true;
            }
            next = node.next;
        }
        false
    }
}

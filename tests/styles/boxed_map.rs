//! An unsorted map of numbers under one lock.

use std::sync::Mutex;

struct Entry {
    key: u64,
    value: u64,
    next: Option<Box<Entry>>,
}

#[derive(Default)]
pub struct Table {
    first: Mutex<Option<Box<Entry>>>,
}

impl Table {
    pub fn insert(&self, key: u64, value: u64) -> Option<u64> {
        let mut first = self.first.lock().unwrap();
        let mut at = first.as_deref_mut();
        while let Some(entry) = at {
            if entry.key == key {
                return Some(std::mem::replace(&mut entry.value, value));
            }
            at = entry.next.as_deref_mut();
        }
        let next = first.take();
        *first = Some(Box::new(Entry { key, value, next }));
        None
    }

    pub fn get(&self, key: u64) -> Option<u64> {
        let first = self.first.lock().unwrap();
        let (mut at, mut hops) = (first.as_deref(), 0usize);
        while let Some(entry) = at {
            if entry.key == key {
                return Some(entry.value);
            }
            (at, hops) = (entry.next.as_deref(), hops + 1);
        }
        None
    }
}

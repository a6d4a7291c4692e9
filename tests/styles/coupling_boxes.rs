//! Lock coupling on boxes that live inside their predecessors' mutexes.

use parking_lot::{Mutex, MutexGuard};

struct Node { key: u16, next: Mutex<Option<Box<Node>>> }
type Held<'a> = MutexGuard<'a, Option<Box<Node>>>;

#[derive(Default)]
pub struct Chain { first: Mutex<Option<Box<Node>>> }

impl Chain {
    fn seek(&self, key: u16) -> Held<'_> {
        let mut held = self.first.lock();
        loop {
            let node: *const Node = match held.as_deref() {
                Some(n) if n.key < key => n,
                Some(_) | None => return held,
            };
            held = unsafe { &*node }.next.lock();
        }
    }
    pub fn insert(&self, key: u16) -> bool {
        let mut held = self.seek(key);
        if let Some(n) = &*held && n.key == key { return false; }
        let rest = held.take();
        *held = Some(Box::new(Node { key, next: Mutex::new(rest) }));
        true
    }
    pub fn remove(&self, key: u16) -> bool {
        let mut held = self.seek(key);
        let rest = match held.as_ref() {
            Some(n) if n.key == key => n.next.lock().take(),
            _ => return false,
        };
        *held = rest;
        true
    }
    pub fn contains(&self, key: u16) -> bool { self.seek(key).iter().any(|n| n.key == key) }
}

//! A lazy list of reference-counted nodes. Each node's link and mark live inside its mutex.

use parking_lot::Mutex;
use std::sync::Arc;

#[derive(Default)]
struct Tail {
    next: Option<Arc<Node>>,
    removed: bool,
}

#[derive(Default)]
struct Node {
    key: i32,
    tail: Mutex<Tail>,
}

#[derive(Default)]
pub struct ArcList {
    head: Arc<Node>,
}

impl ArcList {
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs `edit` on the locked tail of the last node below `key`.
    fn edit_before<R>(&self, key: i32, edit: impl FnOnce(&mut Tail) -> R) -> R {
        let mut pred = Arc::clone(&self.head);
        loop {
            let mut tail = pred.tail.lock();
            let onward = match &tail.next {
                _ if tail.removed => self.head.clone(),
                Some(next) if next.key < key => next.clone(),
                _ => break edit(&mut tail),
            };
            drop(tail);
            pred = onward;
        }
    }

    pub fn add(&self, key: i32) -> bool {
        self.edit_before(key, |tail| {
            let absent = tail.next.as_ref().map_or(true, |next| next.key != key);
            if absent {
                let after = Tail {
                    next: tail.next.take(),
                    ..Default::default()
                };
                tail.next = Some(Arc::new(Node {
                    key,
                    tail: Mutex::new(after),
                }));
            }
            absent
        })
    }

    pub fn delete(&self, key: i32) -> bool {
        self.edit_before(key, |tail| {
            let victim = tail.next.clone().filter(|next| next.key == key)?;
            let mut after = victim.tail.lock();
            after.removed = true;
            tail.next = after.next.clone();
            Some(())
        })
        .is_some()
    }

    pub fn contains(&self, key: i32) -> bool {
        self.edit_before(key, |tail| {
            tail.next.as_ref().map(|next| next.key) == Some(key)
        })
    }
}

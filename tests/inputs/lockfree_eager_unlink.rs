//! A lock-free set whose `contains` ignores marks. That is enough, because `remove` returns only
//! once the node is off the list.

use crossbeam_epoch::*;
use std::sync::atomic::Ordering::SeqCst;

struct Node {
    key: u64,
    next: Atomic<Node>,
}

struct Position<'g> {
    link: &'g Atomic<Node>,
    at: Shared<'g, Node>,
    guard: &'g Guard,
}

struct Interference;

impl<'g> Position<'g> {
    fn node(&self) -> Option<&'g Node> {
        unsafe { self.at.as_ref() }
    }

    fn swing<P: Pointer<Node>>(&mut self, to: P) -> Result<(), Interference> {
        let swung = self
            .link
            .compare_exchange(self.at, to, SeqCst, SeqCst, self.guard);
        self.at = swung.map_err(|_| Interference)?;
        Ok(())
    }

    /// Moves to the first live node not below `key`, and gives that node if it has the key.
    fn seek(&mut self, key: u64) -> Result<Option<&'g Node>, Interference> {
        while let Some(node) = self.node() {
            let next = node.next.load(SeqCst, self.guard);
            match next.tag() {
                0 if node.key >= key => return Ok(Some(node).filter(|node| node.key == key)),
                0 => {
                    *self = Position {
                        link: &node.next,
                        at: next,
                        ..*self
                    }
                }
                _ => {
                    let dead = self.at;
                    self.swing(next.with_tag(0))?;
                    unsafe { self.guard.defer_destroy(dead) };
                }
            }
        }
        Ok(None)
    }
}

#[derive(Default)]
pub struct Keys {
    head: Atomic<Node>,
}

impl Keys {
    pub fn new() -> Self {
        Self::default()
    }

    fn find<'g>(&'g self, key: u64, guard: &'g Guard) -> (Position<'g>, Option<&'g Node>) {
        loop {
            let (link, at) = (&self.head, self.head.load(SeqCst, guard));
            let mut position = Position { link, at, guard };
            if let Ok(found) = position.seek(key) {
                return (position, found);
            }
        }
    }

    pub fn insert(&self, key: u64) -> bool {
        let guard = &pin();
        let mut spins = 1u32;
        while let (mut position, None) = self.find(key, guard) {
            let next = Atomic::from(position.at);
            if position.swing(Owned::new(Node { key, next })).is_ok() {
                return true;
            }
            for _ in 0..spins {
                std::hint::spin_loop();
            }
            spins = (spins * 2).min(64);
        }
        false
    }

    pub fn remove(&self, key: u64) -> bool {
        let guard = &pin();
        let (_, Some(node)) = self.find(key, guard) else {
            return false;
        };
        let won = node.next.fetch_or(1, SeqCst, guard).tag() == 0;
        self.find(key, guard);
        won
    }

    pub fn contains(&self, key: u64) -> bool {
        let guard = &pin();
        let mut at = self.head.load(SeqCst, guard);
        while let Some(node) = unsafe { at.as_ref() }.filter(|node| node.key < key) {
            at = node.next.load(SeqCst, guard);
        }
        unsafe { at.as_ref() }.is_some_and(|node| node.key == key)
    }
}

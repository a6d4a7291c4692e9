use crossbeam_epoch::{pin, Atomic, Guard, Owned, Shared};
use parking_lot::{Mutex, MutexGuard};
use std::ops::ControlFlow;
use std::sync::atomic::Ordering::SeqCst as SC;

#[derive(Debug, Default, PartialEq, Eq, PartialOrd, Ord, Clone, Copy)]
enum Key {
    #[default]
    NegInf,
    Fin(u32),
    PosInf,
}

impl From<u32> for Key {
    fn from(k: u32) -> Self { Key::Fin(k) }
}

#[derive(Default)]
struct Node { key: Key, next: Atomic<Node>, lock: Mutex<()> }

struct Window<'g> {
    pred: &'g Node,
    curr: Shared<'g, Node>,
    _held: [MutexGuard<'g, ()>; 2],
}

pub struct Optimistic { head: Node }

impl Default for Optimistic {
    fn default() -> Self {
        let tail = Node { key: Key::PosInf, ..Default::default() };
        Self { head: Node { next: tail.into(), ..Node::default() } }
    }
}

impl Optimistic {
    fn validate(&self, pred: &Node, curr: Shared<'_, Node>, g: &Guard) -> bool {
        let mut n = &self.head;
        while n.key <= pred.key {
            if std::ptr::eq(n, pred) {
                return pred.next.load(SC, g) == curr;
            }
            n = unsafe { n.next.load(SC, g).deref() };
        }
        false
    }

    fn attempt<'g>(&'g self, key: Key, g: &'g Guard) -> ControlFlow<Window<'g>> {
        let mut pred = &self.head;
        let curr = loop {
            let c = pred.next.load(SC, g);
            match unsafe { c.deref() } {
                n if n.key < key => pred = n,
                _ => break c,
            }
        };
        let _held = [pred, unsafe { curr.deref() }].map(|n| n.lock.lock());
        if self.validate(pred, curr, g) { ControlFlow::Break(Window { pred, curr, _held }) } else { ControlFlow::Continue(()) }
    }

    fn window<'g>(&'g self, key: impl Into<Key> + Copy, g: &'g Guard) -> Window<'g> {
        loop {
            if let ControlFlow::Break(w) = self.attempt(key.into(), g) { return w; }
        }
    }

    pub fn add(&self, k: u32) -> bool {
        let g = &pin();
        let w = self.window(k, g);
        if unsafe { w.curr.deref() }.key == k.into() { return false; }
        w.pred.next.store(Owned::new(Node { key: k.into(), next: w.curr.into(), ..Default::default() }), SC);
        true
    }

    pub fn delete(&self, k: u32) -> bool {
        let g = &pin();
        let w = self.window(k, g);
        let c = unsafe { w.curr.deref() };
        if c.key != Key::Fin(k) { return false; }
        w.pred.next.store(c.next.load(SC, g), SC);
        unsafe { g.defer_destroy(w.curr) };
        true
    }

    pub fn contains(&self, k: u32) -> bool {
        let g = &pin();
        let w = self.window(k, g);
        matches!(unsafe { w.curr.deref() }.key, Key::Fin(x) if x == k)
    }
}

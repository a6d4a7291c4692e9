//! A lazy list that unlinks a node before it marks it, and whose `contains` ignores marks.
//! Its sentinels have a hand-written order.

use crossbeam_epoch::{pin, Atomic, Guard, Owned, Shared};
use parking_lot::{Mutex, MutexGuard};
use std::sync::atomic::{AtomicBool, Ordering::*};

use std::cmp::Ordering as Order;

#[derive(PartialEq, Eq)]
enum Bound<K> {
    Top,
    At(K),
    Bottom,
}

impl<K: Ord> Bound<K> {
    fn against(&self, key: &K) -> Order {
        match self {
            Self::Bottom => Order::Less,
            Self::At(own) => own.cmp(key),
            Self::Top => Order::Greater,
        }
    }
}

struct Node<K> {
    bound: Bound<K>,
    gone: AtomicBool,
    latch: Mutex<()>,
    next: Atomic<Self>,
}

impl<K> From<Bound<K>> for Node<K> {
    fn from(bound: Bound<K>) -> Self {
        Node {
            bound,
            gone: false.into(),
            latch: Default::default(),
            next: Atomic::default(),
        }
    }
}

struct Locked<'g, K> {
    nodes: [&'g Node<K>; 2],
    _latches: [MutexGuard<'g, ()>; 2],
}

pub struct LazySet<K> {
    head: Box<Node<K>>,
}

impl<K: Ord + Send + Sync + 'static> LazySet<K> {
    pub fn new() -> Self {
        let head = Node {
            next: Atomic::new(Bound::Top.into()),
            ..Node::from(Bound::Bottom)
        };
        LazySet {
            head: Box::new(head),
        }
    }

    fn walk<'g>(&'g self, key: &K, guard: &'g Guard) -> [&'g Node<K>; 2] {
        let mut pred = &*self.head;
        loop {
            let curr = unsafe { pred.next.load(Acquire, guard).deref() };
            if curr.bound.against(key).is_ge() {
                break [pred, curr];
            }
            pred = curr;
        }
    }

    fn lock<'g>(&'g self, key: &K, guard: &'g Guard) -> Locked<'g, K> {
        loop {
            let nodes @ [pred, curr] = self.walk(key, guard);
            let _latches = [pred.latch.lock(), curr.latch.lock()];
            let adjacent = || std::ptr::eq(pred.next.load(Acquire, guard).as_raw(), curr);
            if nodes.iter().all(|node| !node.gone.load(Acquire)) && adjacent() {
                return Locked { nodes, _latches };
            }
        }
    }

    pub fn insert(&self, key: K) -> bool {
        let guard = pin();
        let locked = self.lock(&key, &guard);
        let [pred, curr] = locked.nodes;
        if curr.bound.against(&key) == Order::Equal {
            return false;
        }
        let mut node = Node::from(Bound::At(key));
        node.next = Atomic::from(curr as *const Node<K>);
        pred.next.store(Owned::new(node), Release);
        true
    }

    pub fn remove(&self, key: &K) -> bool {
        let guard = pin();
        let locked = self.lock(key, &guard);
        let [pred, curr] = locked.nodes;
        let Order::Equal = curr.bound.against(key) else {
            return false;
        };
        pred.next.store(curr.next.load(Acquire, &guard), Release);
        curr.gone.store(true, Release);
        drop(locked);
        unsafe { guard.defer_destroy(Shared::from(curr as *const Node<K>)) };
        true
    }

    pub fn contains(&self, key: &K) -> bool {
        self.walk(key, &pin())[1].bound.against(key).is_eq()
    }
}

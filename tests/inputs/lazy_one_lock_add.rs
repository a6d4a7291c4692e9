//! A lazy list whose `add` locks only the predecessor. The operations are in a trait, the guard is
//! the caller's, and a node's state is a small integer.

pub mod sets {
    use crossbeam_epoch::{Atomic as Link, Guard, Owned, Shared};
    use crossbeam_utils::{Backoff, CachePadded};
    use std::sync::atomic::{AtomicU8, Ordering};
    use std::sync::Mutex;

    pub trait ConcurrentSet {
        fn add(&self, key: i16, guard: &Guard) -> bool;
        fn remove(&self, key: i16, guard: &Guard) -> bool;
        fn contains(&self, key: i16, guard: &Guard) -> bool;
    }

    #[derive(Default)]
    struct Node {
        key: i64,
        state: AtomicU8,
        mutex: Mutex<()>,
        next: Link<Node>,
    }

    impl Node {
        const LIVE: u8 = 0;
        const DEAD: u8 = 1;

        fn is_live(&self) -> bool {
            self.state.load(Ordering::SeqCst) == Self::LIVE
        }

        fn leads_to(&self, other: Shared<'_, Node>, guard: &Guard) -> bool {
            self.is_live() && self.next.load(Ordering::SeqCst, guard) == other
        }
    }

    pub struct List {
        head: CachePadded<Node>,
    }

    impl List {
        pub fn new() -> Self {
            let tail = Node {
                key: i64::MAX,
                ..Node::default()
            };
            let head = Node {
                key: i64::MIN,
                next: Link::new(tail),
                ..Node::default()
            };
            List { head: head.into() }
        }

        fn retry<'g>(
            &'g self,
            key: i64,
            guard: &'g Guard,
            attempt: fn(i64, &Node, Shared<'g, Node>, &Guard) -> Option<bool>,
        ) -> bool {
            let backoff = Backoff::new();
            loop {
                let mut pred: &Node = &self.head;
                let mut curr = pred.next.load(Ordering::SeqCst, guard);
                while unsafe { curr.deref() }.key < key {
                    pred = unsafe { curr.deref() };
                    curr = pred.next.load(Ordering::SeqCst, guard);
                }
                match attempt(key, pred, curr, guard) {
                    Some(answer) => return answer,
                    None if backoff.is_completed() => std::thread::yield_now(),
                    None => backoff.snooze(),
                }
            }
        }
    }

    fn link_in(key: i64, pred: &Node, curr: Shared<'_, Node>, guard: &Guard) -> Option<bool> {
        let _held = pred.mutex.lock().ok()?;
        pred.leads_to(curr, guard).then_some(())?;
        let absent = unsafe { curr.deref() }.key != key;
        if absent {
            let node = Node {
                key,
                next: curr.into(),
                ..Default::default()
            };
            pred.next.store(Owned::new(node), Ordering::SeqCst);
        }
        Some(absent)
    }

    fn cut_out(key: i64, pred: &Node, curr: Shared<'_, Node>, guard: &Guard) -> Option<bool> {
        let node = unsafe { curr.deref() };
        let _held = (pred.mutex.lock().ok()?, node.mutex.lock().ok()?);
        pred.leads_to(curr, guard).then(|| {
            node.key == key && {
                node.state.store(Node::DEAD, Ordering::SeqCst);
                let next = node.next.load(Ordering::SeqCst, guard);
                pred.next.store(next, Ordering::SeqCst);
                unsafe { guard.defer_unchecked(move || drop(curr.into_owned())) };
                true
            }
        })
    }

    impl ConcurrentSet for List {
        fn add(&self, key: i16, guard: &Guard) -> bool {
            self.retry(key.into(), guard, link_in)
        }

        fn remove(&self, key: i16, guard: &Guard) -> bool {
            self.retry(i64::from(key), guard, cut_out)
        }

        fn contains(&self, key: i16, guard: &Guard) -> bool {
            self.retry(key as i64, guard, |key, _, curr, _| {
                let node = unsafe { curr.deref() };
                Some(node.key == key && node.is_live())
            })
        }
    }
}

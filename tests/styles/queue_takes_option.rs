//! A lock-free queue whose pop takes an `Option` out of the node that it has won.

pub mod queue {
    use crossbeam::epoch::{self, Atomic, Owned, Shared};
    use std::cell::UnsafeCell;
    use std::sync::atomic::Ordering::{AcqRel, Acquire};

    pub trait ConcurrentQueue<T> {
        fn enqueue(&self, item: T);
        fn dequeue(&self) -> Option<T>;
    }

    macro_rules! cas {
        ($a:expr, $old:expr => $new:expr, $g:expr) => { $a.compare_exchange($old, $new, AcqRel, Acquire, $g).is_ok() };
    }

    struct Node<T> { item: UnsafeCell<Option<T>>, next: Atomic<Self> }
    pub struct MsQueue<T> { head: Atomic<Node<T>>, tail: Atomic<Node<T>> }
    unsafe impl<T: Send> Sync for MsQueue<T> {}
    unsafe impl<T: Send> Send for MsQueue<T> {}

    impl<T> Default for MsQueue<T> {
        fn default() -> Self {
            let head = Atomic::new(Node { item: None.into(), next: Atomic::null() });
            Self { tail: head.clone(), head }
        }
    }

    impl<T> ConcurrentQueue<T> for MsQueue<T> {
        fn enqueue(&self, item: T) {
            let g = &epoch::pin();
            let node: Shared<_> = Owned::new(Node { item: UnsafeCell::new(Some(item)), next: Atomic::null() }).into_shared(g);
            let last = loop {
                let last = self.tail.load(Acquire, g);
                let next = unsafe { last.deref() }.next.load(Acquire, g);
                match (last == self.tail.load(Acquire, g), next.is_null()) {
                    (false, _) => {}
                    (_, true) if cas!(unsafe { last.deref() }.next, next => node, g) => break last,
                    (_, true) => {}
                    (_, false) => { cas!(self.tail, last => next, g); }
                }
            };
            _ = cas!(self.tail, last => node, g);
        }

        fn dequeue(&self) -> Option<T> {
            let g = &epoch::pin();
            loop {
                let [first, last] = [&self.head, &self.tail].map(|p| p.load(Acquire, g));
                let next = unsafe { first.deref() }.next.load(Acquire, g);
                if first != self.head.load(Acquire, g) { continue; }
                if first == last {
                    if next.is_null() { return None; }
                    cas!(self.tail, last => next, g);
                } else if cas!(self.head, first => next, g) {
                    unsafe {
                        g.defer_destroy(first);
                        return (*next.deref().item.get()).take();
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::queue::*;
    #[test]
    fn fifo() { let q = MsQueue::default(); q.enqueue(1); assert_eq!(q.dequeue(), Some(1)); }
}

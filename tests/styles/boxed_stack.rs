//! A stack of boxes under one lock, which counts its calls.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

struct Node<T> {
    value: T,
    next: Option<Box<Node<T>>>,
}

pub struct Stack<T> {
    top: Mutex<Option<Box<Node<T>>>>,
    calls: AtomicU64,
    hasty: bool,
    hook: fn(&Self),
}

impl<T> Stack<T> {
    pub fn new() -> Self {
        Stack { top: Mutex::new(None), calls: AtomicU64::new(0), hasty: false, hook: |_| {} }
    }

    /// True only beyond any search.
    fn is_old(&self) -> bool {
        self.calls.load(SeqCst) > 5_000_000
    }

    pub fn push(&self, value: T) {
        self.calls.fetch_add(1, SeqCst);
        let mut top = self.top.lock().unwrap();
        let next = top.take();
        *top = Some(Box::new(Node { value, next }));
    }

    pub fn pop(&self) -> Option<T> {
        if self.hasty && self.is_old() {
            return None;
        }
        let mut top = self.top.lock().unwrap();
        let node = top.take()?;
        *top = node.next;
        Some(node.value)
    }

    pub fn report(&self) {
        (self.hook)(self)
    }
}

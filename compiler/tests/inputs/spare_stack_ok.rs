//! A locked stack that keeps the last popped node in a thread-local, for that thread's next push.

use std::cell::Cell;
use std::sync::Mutex;

struct Node {
    value: u64,
    next: Option<Box<Node>>,
}

thread_local! {
    static SPARE: Cell<Option<Box<Node>>> = const { Cell::new(None) };
}

pub struct Stack {
    head: Mutex<Option<Box<Node>>>,
}

impl Stack {
    pub fn new() -> Self {
        Stack {
            head: Mutex::new(None),
        }
    }

    pub fn push(&self, value: u64) {
        let fresh = || Box::new(Node { value, next: None });
        let mut node = SPARE.take().unwrap_or_else(fresh);
        node.value = value;
        let mut head = self.head.lock().unwrap();
        node.next = head.take();
        *head = Some(node);
    }

    pub fn pop(&self) -> Option<u64> {
        let mut head = self.head.lock().unwrap();
        let mut node = head.take()?;
        *head = node.next.take();
        let value = node.value;
        SPARE.set(Some(node));
        Some(value)
    }
}

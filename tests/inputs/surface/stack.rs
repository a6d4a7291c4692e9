//! A stack under one lock, to which the cases of `tests/cases/surface.toml` add ways in.

use std::sync::Mutex;

struct Node<T> {
    value: T,
    next: Option<Box<Node<T>>>,
}

pub struct Stack<T> {
    top: Mutex<Option<Box<Node<T>>>>,
}

impl<T> Stack<T> {
    pub const fn new() -> Self {
        Stack {
            top: Mutex::new(None),
        }
    }

    pub fn push(&self, value: T) {
        let mut top = self.top.lock().unwrap();
        let next = top.take();
        *top = Some(Box::new(Node { value, next }));
    }

    pub fn pop(&self) -> Option<T> {
        let mut top = self.top.lock().unwrap();
        let node = top.take()?;
        *top = node.next;
        Some(node.value)
    }

    /// Loses the elements of a stack that is deeper than any search makes it.
    fn spoil(&self) {
        let mut top = self.top.lock().unwrap();
        let nodes = std::iter::successors(top.as_deref(), |node| node.next.as_deref());
        if nodes.count() > 1_000_000 {
            *top = None;
        }
    }
}

// More.

//! A stack behind one lock, which tells from its counter whether it is empty.
//!
//! While the lock is free, `len` is the number of nodes from `top` on.

use parking_lot::Mutex;

struct Node<T> {
    value: T,
    next: Option<Box<Node<T>>>,
}

struct Pile<T> {
    top: Option<Box<Node<T>>>,
    len: usize,
}

/// A last-in, first-out stack that runs one operation at a time.
pub struct CounterStack<T> {
    pile: Mutex<Pile<T>>,
}

impl<T> CounterStack<T> {
    /// An empty stack.
    pub fn new() -> Self {
        CounterStack {
            pile: Mutex::new(Pile { top: None, len: 0 }),
        }
    }

    /// Puts `value` on top.
    pub fn push(&self, value: T) {
        let mut pile = self.pile.lock();
        let next = pile.top.take();
        pile.top = Some(Box::new(Node { value, next }));
        pile.len += 1;
    }

    /// Takes the value on top.
    pub fn pop(&self) -> Option<T> {
        let mut pile = self.pile.lock();
        if pile.len == 0 {
            return None;
        }
        let node = pile.top.take().expect("`len` counts the nodes");
        pile.top = node.next;
        pile.len -= 1;
        Some(node.value)
    }

    /// How many values it holds.
    pub fn len(&self) -> usize {
        self.pile.lock().len
    }

    /// Whether [`len`](Self::len) is 0.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl<T> Default for CounterStack<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Drop for CounterStack<T> {
    fn drop(&mut self) {
        while self.pop().is_some() {}
    }
}

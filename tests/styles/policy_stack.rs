//! A locked stack whose `pop` wrongly gives up under contention, for some of its generic arguments.

use std::marker::PhantomData;
use std::sync::Mutex;

pub trait Policy {
    const GIVES_UP: bool;
}

pub struct Patient;

impl Policy for Patient {
    const GIVES_UP: bool = false;
}

pub struct Hasty;

impl Policy for Hasty {
    const GIVES_UP: bool = true;
}

struct Node<T> {
    value: T,
    next: Option<Box<Node<T>>>,
}

pub struct Stack<T, const FAST: bool, P = Patient> {
    top: Mutex<Option<Box<Node<T>>>>,
    policy: PhantomData<fn() -> P>,
}

impl<T, const FAST: bool, P: Policy> Stack<T, FAST, P> {
    pub fn new() -> Self {
        Stack {
            top: Mutex::new(None),
            policy: PhantomData,
        }
    }

    pub fn push(&self, value: T) {
        let mut top = self.top.lock().unwrap();
        let next = top.take();
        *top = Some(Box::new(Node { value, next }));
    }

    pub fn pop(&self) -> Option<T> {
        if (FAST || P::GIVES_UP) && self.top.try_lock().is_err() {
            return None;
        }
        let mut top = self.top.lock().unwrap();
        let node = top.take()?;
        *top = node.next;
        Some(node.value)
    }
}

//! A two-lock queue whose nodes hold an `Option` that the dequeuer takes.

use std::sync::atomic::{AtomicPtr, Ordering};
use std::sync::Mutex;

struct Slot<T> {
    value: Option<T>,
    next: AtomicPtr<Slot<T>>,
}

impl<T> Slot<T> {
    fn empty() -> *mut Self {
        Box::into_raw(Box::new(Slot {
            value: None,
            next: AtomicPtr::default(),
        }))
    }
}

struct End<T>(*mut Slot<T>);

// SAFETY: an end is used only under its lock.
unsafe impl<T: Send> Send for End<T> {}

pub struct Channel<T> {
    front: Mutex<End<T>>,
    back: Mutex<End<T>>,
}

#[derive(Debug, PartialEq)]
pub struct Empty;

impl<T> Channel<T> {
    pub fn new() -> Self {
        let dummy = Slot::empty();
        Channel {
            front: Mutex::new(End(dummy)),
            back: Mutex::new(End(dummy)),
        }
    }

    pub fn enqueue(&self, value: T) {
        let slot = Slot::empty();
        unsafe { (*slot).value = Some(value) };
        let mut back = self.back.lock().unwrap();
        let last = std::mem::replace(&mut back.0, slot);
        unsafe { (*last).next.store(slot, Ordering::Release) };
    }

    pub fn dequeue(&self) -> Result<T, Empty> {
        let (dummy, value);
        {
            let mut front = self.front.lock().unwrap();
            dummy = front.0;
            let first = unsafe { (*dummy).next.load(Ordering::Acquire) };
            if first.is_null() {
                return Err(Empty);
            }
            value = unsafe { (*first).value.take() };
            front.0 = first;
        }
        drop(unsafe { Box::from_raw(dummy) });
        Ok(value.expect("only the dummy is empty"))
    }
}

//! Back-off and padding. None of it is an event.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};

pub fn spin() {
    crate::rt::run::context::spin();
}

pub fn sleep(_: std::time::Duration) {
    spin();
}

#[derive(Debug, Default)]
pub struct Backoff(Cell<u32>);

impl Backoff {
    pub const fn new() -> Self {
        Backoff(Cell::new(0))
    }

    pub fn reset(&self) {
        self.0.set(0);
    }

    pub fn spin(&self) {
        spin();
    }

    pub fn snooze(&self) {
        self.0.set(self.0.get().saturating_add(1));
        spin();
    }

    pub fn is_completed(&self) -> bool {
        self.0.get() > 10
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct CachePadded<T>(T);

impl<T> CachePadded<T> {
    pub const fn new(value: T) -> Self {
        CachePadded(value)
    }

    pub fn into_inner(self) -> T {
        self.0
    }
}

impl<T> From<T> for CachePadded<T> {
    fn from(value: T) -> Self {
        CachePadded(value)
    }
}

impl<T> Deref for CachePadded<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for CachePadded<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

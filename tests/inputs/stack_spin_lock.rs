//! A stack behind a spin lock of its own making.

use std::cell::UnsafeCell;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, Ordering};

struct Spin<T> {
    busy: AtomicBool,
    inner: UnsafeCell<T>,
}

// SAFETY: `busy` lets one thread in at a time.
unsafe impl<T: Send> Sync for Spin<T> {}

struct Held<'a, T> {
    spin: &'a Spin<T>,
}

impl<T> Spin<T> {
    fn enter(&self) -> Held<'_, T> {
        while self.busy.swap(true, Ordering::Acquire) {
            std::hint::spin_loop();
        }
        Held { spin: self }
    }
}

impl<T> Deref for Held<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        unsafe { &*self.spin.inner.get() }
    }
}

impl<T> DerefMut for Held<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        unsafe { &mut *self.spin.inner.get() }
    }
}

impl<T> Drop for Held<'_, T> {
    fn drop(&mut self) {
        self.spin.busy.store(false, Ordering::Release);
    }
}

struct Plate<T> {
    food: T,
    below: Option<Box<Plate<T>>>,
}

pub struct Plates<T> {
    top: Spin<Option<Box<Plate<T>>>>,
}

impl<T> Plates<T> {
    pub fn new() -> Self {
        let (busy, inner) = (AtomicBool::new(false), UnsafeCell::new(None));
        Plates {
            top: Spin { busy, inner },
        }
    }

    pub fn push(&self, food: T) {
        let mut plate = Box::new(Plate { food, below: None });
        let mut top = self.top.enter();
        std::mem::swap(&mut plate.below, &mut top);
        *top = Some(plate);
    }

    pub fn pop(&self) -> Option<T> {
        let mut top = self.top.enter();
        top.take().map(|plate| {
            *top = plate.below;
            plate.food
        })
    }
}

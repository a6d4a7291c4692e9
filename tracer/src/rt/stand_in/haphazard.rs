//! A part of `haphazard`. As with epochs, a node that is reclaimed is only noted as such.

use super::atomic::{AtomicPtr, fence};
use crate::rt::Event;
use crate::rt::run::context::{act, emit, line};
use std::marker::PhantomData;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};

/// The address that it protects, or 0.
#[derive(Default)]
pub struct HazardPointer(usize);

impl HazardPointer {
    pub fn new() -> HazardPointer {
        HazardPointer(0)
    }

    #[track_caller]
    pub fn protect_ptr<'l, T>(
        &'l mut self,
        source: &AtomicPtr<T>,
    ) -> Option<(NonNull<T>, PhantomData<&'l T>)> {
        let mut pointer = source.load(Relaxed);
        loop {
            fence(SeqCst);
            self.set(pointer.addr());
            let protected = std::mem::replace(&mut pointer, source.load(Acquire));
            if protected == pointer {
                return Some((NonNull::new(pointer)?, PhantomData));
            }
        }
    }

    fn set(&mut self, address: usize) {
        let old = std::mem::replace(&mut self.0, address);
        act(|world, thread| world.memory.move_hazard(thread, old, address));
    }
}

impl Drop for HazardPointer {
    fn drop(&mut self) {
        self.set(0);
    }
}

pub struct Domain;

impl Domain {
    pub fn global() -> &'static Domain {
        &Domain
    }

    #[track_caller]
    pub unsafe fn retire_ptr<T, P: std::ops::Deref<Target = T>>(&self, node: *mut T) -> usize {
        emit(Event::Retire(Some(node.addr())), line());
        0
    }
}

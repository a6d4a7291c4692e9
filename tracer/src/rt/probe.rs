//! Calls that a replay test puts around accesses which no stand-in sees.

use crate::rt::run::context::{act, line};
use crate::rt::stand_in::crossbeam_utils::atomic::AtomicConsume;
use std::sync::atomic::Ordering;

/// Checks an access to a place that is not atomic.
#[track_caller]
pub fn access<T: ?Sized>(place: *const T, write: bool) {
    // Its type tells a place from the first of its fields.
    let (place, line) = ((place.addr(), std::any::type_name::<T>()), line());
    act(|world, thread| {
        world.touch(thread, place.0, line);
        let check = world.memory.access(place, write, thread, &world.clocks);
        world.judge(thread, check, line);
    });
}

/// Checks an access to a place that `pointer` leads to, and gives the pointer back.
#[track_caller]
pub fn through<P, T: ?Sized>(pointer: P, place: impl FnOnce(&P) -> *const T, write: bool) -> P {
    access(place(&pointer), write);
    pointer
}

/// Checks a read of `place`, and gives it back.
#[track_caller]
pub fn read<T: ?Sized>(place: &T) -> &T {
    access(place, false);
    place
}

/// Puts two expressions in sequence without a block, which would drop their temporaries.
pub fn after<T>((): (), value: T) -> T {
    value
}

/// From now on, to free a node is to write it. That needs every synchronisation to be seen, and the
/// counts of an `Arc` are not.
pub fn watch_frees() {
    act(|world, _| world.memory.watches_frees = true);
}

/// An atomic integer in a `static`. No operation depends on its value, so counting takes no step.
#[derive(Debug)]
pub struct Statistic<A>(pub A);

impl<A: AtomicConsume> Statistic<A> {
    /// Does nothing, and gives its operand back.
    pub fn fetch_add(&self, operand: A::Val, _: Ordering) -> A::Val {
        operand
    }

    /// Does nothing, and gives its operand back.
    pub fn fetch_sub(&self, operand: A::Val, _: Ordering) -> A::Val {
        operand
    }
}

impl<A> std::ops::Deref for Statistic<A> {
    type Target = A;

    fn deref(&self) -> &A {
        &self.0
    }
}

//! The cell inside every atomic stand-in.

use crate::rt::run::context::{line, sync};
use crate::rt::world::Intent;
use crate::rt::{Event, Verb};
use std::cell::UnsafeCell;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Release};

/// What a slot can hold.
pub(super) trait Bits: Copy + PartialEq {
    fn bits(self) -> i64;
}

pub(super) struct Slot<T>(pub(super) UnsafeCell<T>);

// SAFETY: a slot holds an integer or an address, and is accessed only under the world's lock.
unsafe impl<T> Send for Slot<T> {}
// SAFETY: as above.
unsafe impl<T> Sync for Slot<T> {}

impl<T: Bits> Slot<T> {
    pub(super) const fn new(value: T) -> Self {
        Slot(UnsafeCell::new(value))
    }

    /// One step. The slot gets what `change` returns; the result is what it held.
    #[track_caller]
    fn access(
        &self,
        verb: Verb,
        [written, unwritten]: [Ordering; 2],
        change: impl FnOnce(T) -> Option<T>,
    ) -> Result<T, T> {
        assert!(
            !matches!(unwritten, Release | AcqRel),
            "a load cannot release"
        );
        let cell = self.0.get();
        let intent = if verb == Verb::Load {
            Intent::Pass
        } else {
            Intent::Contend
        };
        sync(Some(cell.addr()), intent, line(), |world| {
            // SAFETY: the world's lock is held.
            let value = unsafe { &mut *cell };
            let old = *value;
            let new = change(old).filter(|_| !(verb == Verb::WeakExchange && world.declines()));
            // A thread that unwinds may have been stopped because this cell is freed.
            if let Some(new) = new.filter(|_| !std::thread::panicking()) {
                *value = new;
            }
            let event = Event::Access {
                verb,
                cell: cell.addr(),
                order: if new.is_some() { written } else { unwritten },
                old: old.bits(),
                new: new.map(T::bits),
            };
            (event, new.map(|_| old).ok_or(old))
        })
    }

    #[track_caller]
    pub(super) fn load(&self, order: Ordering) -> T {
        let (Ok(old) | Err(old)) = self.access(Verb::Load, [order; 2], |_| None);
        old
    }

    #[track_caller]
    pub(super) fn store(&self, new: T, order: Ordering) {
        assert!(!matches!(order, Acquire | AcqRel), "a store cannot acquire");
        let _ = self.access(Verb::Store, [order, Acquire], |_| Some(new));
    }

    #[track_caller]
    pub(super) fn modify(&self, order: Ordering, change: impl FnOnce(T) -> T) -> T {
        let (Ok(old) | Err(old)) =
            self.access(Verb::Modify, [order, Acquire], |old| Some(change(old)));
        old
    }

    #[track_caller]
    pub(super) fn exchange(
        &self,
        verb: Verb,
        current: T,
        new: T,
        orders: [Ordering; 2],
    ) -> Result<T, T> {
        self.access(verb, orders, |old| (old == current).then_some(new))
    }

    /// A load, and then weak exchanges until one succeeds or `change` gives up.
    #[track_caller]
    pub(super) fn update(
        &self,
        orders: [Ordering; 2],
        mut change: impl FnMut(T) -> Option<T>,
    ) -> Result<T, T> {
        let mut old = self.load(orders[1]);
        loop {
            let new = change(old).ok_or(old)?;
            match self.exchange(Verb::WeakExchange, old, new, orders) {
                Err(current) => old = current,
                done => return done,
            }
        }
    }
}

/// The ordering of a failure, for the older methods that take only that of a success.
pub(super) fn failure_order(success: Ordering) -> Ordering {
    match success {
        Release => Ordering::Relaxed,
        AcqRel => Acquire,
        other => other,
    }
}

#!/usr/bin/env cargo
//! A stack that names its libraries in every way that the adapter must follow. Größe.
#![deny(missing_docs)]
#![no_std]

extern crate alloc;
extern crate crossbeam_epoch as ebr;

mod elsewhere;

pub(crate) const START: usize = 0;

mod private {
    use crate::ebr::{Atomic, Guard as Pinned, Owned};
    use ::core::sync::atomic::Ordering::*;
    use {crossbeam::utils::CachePadded, parking_lot};

    trait Bag<V> {
        fn give(&self, guard: &Pinned, value: &V) -> usize;
    }

    struct Cell<V>(V, Atomic<Cell<V>>);

    #[cfg_attr(test, derive(NoSuchThing))]
    struct Heap<'a, V, const N: usize> {
        top: CachePadded<Atomic<Cell<V>>>,
        gate: parking_lot::RwLock<()>,
        size: alloc::boxed::Box<::std::sync::Mutex<usize>>,
        life: core::marker::PhantomData<&'a ()>,
    }

    impl<'a, V: Copy, const N: usize> Heap<'a, V, N> {
        fn empty() -> Self {
            Heap {
                top: Default::default(),
                gate: parking_lot::const_rwlock(()),
                size: std::boxed::Box::new(std::sync::Mutex::new(crate::START)),
                life: Default::default(),
            }
        }

        unsafe fn take_if(&self, wanted: impl Fn(&V) -> bool, guard: &mut Pinned) -> Result<V, ()> {
            let _alone = self.gate.write();
            guard.repin();
            let top = self.top.load_consume(guard);
            let cell = unsafe { top.as_ref() }.filter(|cell| wanted(&cell.0)).ok_or(())?;
            self.top.store(cell.1.load(Relaxed, guard), Relaxed);
            unsafe { guard.defer_unchecked(move || top.into_owned()) };
            *self.size.lock().unwrap() -= 1;
            Ok(cell.0)
        }
    }

    impl<V: Copy, const N: usize> Bag<V> for Heap<'_, V, N> {
        fn give(&self, guard: &Pinned, value: &V) -> usize {
            let _together = self.gate.read();
            let cell = Owned::new(Cell(*value, Atomic::null())).into_shared(guard);
            let pushed = self.top.fetch_update(Release, Relaxed, guard, |top| {
                unsafe { cell.deref() }.1.store(top, Relaxed);
                std::hint::spin_loop();
                Some(cell)
            });
            assert!(pushed.is_ok() && !cfg!(test));
            let mut size = self.size.lock().unwrap();
            *size += 1;
            *size
        }
    }
}

#[test]
fn stray() {
    no_such_function();
}

#[cfg(test)]
mod tests {
    use no_such_crate::*;
}

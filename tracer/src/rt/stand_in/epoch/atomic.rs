//! The atomic pointer.

use super::pointer::tag_mask;
use super::{Guard, Owned, Pointer, Shared};
use crate::rt::Verb;
use crate::rt::stand_in::slot::{Slot, failure_order};
use std::fmt;
use std::marker::PhantomData;
use std::sync::atomic::Ordering;

pub struct CompareExchangeError<'g, T, P: Pointer<T>> {
    pub current: Shared<'g, T>,
    pub new: P,
}

pub type CompareAndSetError<'g, T, P> = CompareExchangeError<'g, T, P>;

type Exchanged<'g, T, P> = Result<Shared<'g, T>, CompareExchangeError<'g, T, P>>;

impl<T, P: Pointer<T>> fmt::Debug for CompareExchangeError<'_, T, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("CompareExchangeError")
    }
}

pub trait CompareAndSetOrdering {
    fn success(&self) -> Ordering;
    fn failure(&self) -> Ordering;
}

impl CompareAndSetOrdering for Ordering {
    fn success(&self) -> Ordering {
        *self
    }

    fn failure(&self) -> Ordering {
        failure_order(*self)
    }
}

impl CompareAndSetOrdering for (Ordering, Ordering) {
    fn success(&self) -> Ordering {
        self.0
    }

    fn failure(&self) -> Ordering {
        self.1
    }
}

pub struct Atomic<T>(Slot<usize>, PhantomData<*mut T>);

// SAFETY: the bounds are those of the real type.
unsafe impl<T: Send + Sync> Send for Atomic<T> {}
// SAFETY: as above.
unsafe impl<T: Send + Sync> Sync for Atomic<T> {}

macro_rules! exchanges {
    ($exchange:ident, $set:ident, $verb:ident) => {
        #[track_caller]
        pub fn $exchange<'g, P: Pointer<T>>(
            &self,
            current: Shared<'_, T>,
            new: P,
            success: Ordering,
            failure: Ordering,
            _: &'g Guard,
        ) -> Exchanged<'g, T, P> {
            let (current, new) = (current.into_usize(), new.into_usize());
            match self
                .0
                .exchange(Verb::$verb, current, new, [success, failure])
            {
                // Unlike `std`, the library returns the new pointer.
                Ok(_) => Ok(Shared::new(new)),
                Err(current) => Err(CompareExchangeError {
                    current: Shared::new(current),
                    // SAFETY: the word came from a `P`, and was not stored.
                    new: unsafe { P::from_usize(new) },
                }),
            }
        }

        #[track_caller]
        pub fn $set<'g, O: CompareAndSetOrdering, P: Pointer<T>>(
            &self,
            current: Shared<'_, T>,
            new: P,
            order: O,
            guard: &'g Guard,
        ) -> Exchanged<'g, T, P> {
            self.$exchange(current, new, order.success(), order.failure(), guard)
        }
    };
}

impl<T> Atomic<T> {
    const fn holding(word: usize) -> Self {
        Atomic(Slot::new(word), PhantomData)
    }

    /// The pointer, with no event.
    pub(crate) fn peek(&self) -> *const T {
        // SAFETY: one thread runs at a time.
        Shared::new(unsafe { *self.0.0.get() }).as_raw()
    }

    pub const fn null() -> Self {
        Self::holding(0)
    }

    pub fn new(value: T) -> Self {
        Self::holding(Owned::new(value).into_usize())
    }

    pub fn init(value: T) -> Self {
        Self::new(value)
    }

    #[track_caller]
    pub fn load<'g>(&self, order: Ordering, _: &'g Guard) -> Shared<'g, T> {
        Shared::new(self.0.load(order))
    }

    #[track_caller]
    pub fn load_consume<'g>(&self, guard: &'g Guard) -> Shared<'g, T> {
        self.load(Ordering::Acquire, guard)
    }

    #[track_caller]
    pub fn store<P: Pointer<T>>(&self, new: P, order: Ordering) {
        self.0.store(new.into_usize(), order);
    }

    #[track_caller]
    pub fn swap<'g, P: Pointer<T>>(&self, new: P, order: Ordering, _: &'g Guard) -> Shared<'g, T> {
        let new = new.into_usize();
        Shared::new(self.0.modify(order, |_| new))
    }

    exchanges!(compare_exchange, compare_and_set, Exchange);
    exchanges!(compare_exchange_weak, compare_and_set_weak, WeakExchange);

    #[track_caller]
    pub fn fetch_update<'g, F>(
        &self,
        set: Ordering,
        fetch: Ordering,
        _: &'g Guard,
        mut change: F,
    ) -> Result<Shared<'g, T>, Shared<'g, T>>
    where
        F: FnMut(Shared<'g, T>) -> Option<Shared<'g, T>>,
    {
        let change = |old| change(Shared::new(old)).map(Shared::into_usize);
        self.0
            .update([set, fetch], change)
            .map(Shared::new)
            .map_err(Shared::new)
    }

    #[track_caller]
    pub fn fetch_and<'g>(&self, tag: usize, order: Ordering, _: &'g Guard) -> Shared<'g, T> {
        Shared::new(self.0.modify(order, |old| old & (tag | !tag_mask::<T>())))
    }

    #[track_caller]
    pub fn fetch_or<'g>(&self, tag: usize, order: Ordering, _: &'g Guard) -> Shared<'g, T> {
        Shared::new(self.0.modify(order, |old| old | tag & tag_mask::<T>()))
    }

    #[track_caller]
    pub fn fetch_xor<'g>(&self, tag: usize, order: Ordering, _: &'g Guard) -> Shared<'g, T> {
        Shared::new(self.0.modify(order, |old| old ^ tag & tag_mask::<T>()))
    }

    pub unsafe fn into_owned(self) -> Owned<T> {
        // SAFETY: the caller's promise is the same.
        unsafe { Owned::from_usize(self.0.0.into_inner()) }
    }

    pub unsafe fn try_into_owned(self) -> Option<Owned<T>> {
        // SAFETY: the caller's promise is the same.
        unsafe { Shared::new(self.0.0.into_inner()).try_into_owned() }
    }
}

impl<T> Clone for Atomic<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        Self::holding(self.0.load(Ordering::Relaxed))
    }
}

impl<T> Default for Atomic<T> {
    fn default() -> Self {
        Self::null()
    }
}

impl<T> From<T> for Atomic<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T> From<Box<T>> for Atomic<T> {
    fn from(node: Box<T>) -> Self {
        Self::holding(Owned::<T>::from(node).into_usize())
    }
}

impl<T> From<Owned<T>> for Atomic<T> {
    fn from(node: Owned<T>) -> Self {
        Self::holding(node.into_usize())
    }
}

impl<T> From<Shared<'_, T>> for Atomic<T> {
    fn from(node: Shared<'_, T>) -> Self {
        Self::holding(node.into_usize())
    }
}

impl<T> From<*const T> for Atomic<T> {
    fn from(node: *const T) -> Self {
        Self::holding(node.expose_provenance())
    }
}

impl<T> fmt::Debug for Atomic<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Atomic")
    }
}

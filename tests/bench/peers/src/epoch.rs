//! Tagged pointers as crossbeam-epoch has them. What is retired lives until its execution ends.

use crate::atomic::{AtomicUsize, Ordering};
use std::cell::RefCell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

const TAG: usize = 1;

/// An address, and the function that frees it.
type Retired = (usize, unsafe fn(usize));

thread_local! {
    /// Both peers run all of an execution's threads on one of the system's.
    static RETIRED: RefCell<Vec<Retired>> = const { RefCell::new(Vec::new()) };
}

/// Frees what has been retired, after the threads have been joined.
pub(crate) fn collect() {
    for (address, free) in RETIRED.take() {
        // SAFETY: it was retired once, and no thread is left to use it.
        unsafe { free(address) };
    }
}

pub struct Guard;

pub fn pin() -> Guard {
    Guard
}

pub unsafe fn unprotected() -> &'static Guard {
    &Guard
}

impl Guard {
    pub unsafe fn defer_destroy<T>(&self, node: Shared<'_, T>) {
        unsafe fn free<T>(address: usize) {
            // SAFETY: the address is that of an `Owned<T>`.
            drop(unsafe { Box::from_raw(address as *mut T) });
        }
        RETIRED.with_borrow_mut(|retired| retired.push((node.0 & !TAG, free::<T>)));
    }
}

/// What an [`Atomic`] can be given.
pub trait Pointer<T> {
    fn word(&self) -> usize;
}

pub struct Owned<T>(Box<T>);

impl<T> Owned<T> {
    pub fn new(value: T) -> Self {
        Owned(Box::new(value))
    }

    pub fn into_shared(self, _: &Guard) -> Shared<'_, T> {
        Shared(Box::into_raw(self.0) as usize, PhantomData)
    }
}

impl<T> Pointer<T> for Owned<T> {
    fn word(&self) -> usize {
        &raw const *self.0 as usize
    }
}

impl<T> Deref for Owned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Owned<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

pub struct Shared<'g, T>(usize, PhantomData<&'g T>);

impl<'g, T> Shared<'g, T> {
    pub fn null() -> Self {
        Shared(0, PhantomData)
    }

    pub fn tag(self) -> usize {
        self.0 & TAG
    }

    pub fn with_tag(self, tag: usize) -> Self {
        Shared(self.0 & !TAG | tag, PhantomData)
    }

    pub fn as_raw(self) -> *const T {
        (self.0 & !TAG) as *const T
    }

    pub unsafe fn as_ref(self) -> Option<&'g T> {
        // SAFETY: the caller's promise.
        unsafe { self.as_raw().as_ref() }
    }

    pub unsafe fn deref(self) -> &'g T {
        // SAFETY: the caller's promise.
        unsafe { &*self.as_raw() }
    }
}

impl<T> Clone for Shared<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Shared<'_, T> {}

impl<T> PartialEq for Shared<'_, T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Pointer<T> for Shared<'_, T> {
    fn word(&self) -> usize {
        self.0
    }
}

/// An exchange that has failed.
pub struct Failure<'g, T, P> {
    pub current: Shared<'g, T>,
    pub new: P,
}

pub struct Atomic<T>(AtomicUsize, PhantomData<T>);

impl<T> Atomic<T> {
    pub fn null() -> Self {
        Shared::null().into()
    }

    pub fn new(value: T) -> Self {
        Owned::new(value).into_shared(&Guard).into()
    }

    pub fn load<'g>(&self, order: Ordering, _: &'g Guard) -> Shared<'g, T> {
        Shared(self.0.load(order), PhantomData)
    }

    pub fn store(&self, new: impl Pointer<T>, order: Ordering) {
        self.0.store(std::mem::ManuallyDrop::new(new).word(), order);
    }

    pub fn fetch_or<'g>(&self, tag: usize, order: Ordering, _: &'g Guard) -> Shared<'g, T> {
        Shared(self.0.fetch_or(tag, order), PhantomData)
    }

    pub fn compare_exchange<'g, P: Pointer<T>>(
        &self,
        old: Shared<'_, T>,
        new: P,
        success: Ordering,
        failure: Ordering,
        _: &'g Guard,
    ) -> Result<Shared<'g, T>, Failure<'g, T, P>> {
        let word = new.word();
        match self.0.compare_exchange(old.0, word, success, failure) {
            Ok(_) => {
                std::mem::forget(new);
                Ok(Shared(word, PhantomData))
            }
            Err(current) => Err(Failure {
                current: Shared(current, PhantomData),
                new,
            }),
        }
    }

    pub unsafe fn try_into_owned(self) -> Option<Owned<T>> {
        let address = self.0.into_inner() & !TAG;
        // SAFETY: the caller's promise.
        (address != 0).then(|| Owned(unsafe { Box::from_raw(address as *mut T) }))
    }

    pub unsafe fn into_owned(self) -> Owned<T> {
        // SAFETY: the caller's promise.
        unsafe { self.try_into_owned() }.unwrap()
    }
}

impl<T> Default for Atomic<T> {
    fn default() -> Self {
        Self::null()
    }
}

impl<T> From<Shared<'_, T>> for Atomic<T> {
    fn from(shared: Shared<'_, T>) -> Self {
        Atomic(AtomicUsize::new(shared.0), PhantomData)
    }
}

//! The locks of `std` and `parking_lot`. Who holds one is kept in the world, so that a guard never
//! touches a node that may have been freed. A panic ends the run, so none is ever poisoned.

use crate::rt::run::context::{line, sync};
use crate::rt::world::Intent;
use crate::rt::{Event, Mode};
use std::cell::UnsafeCell;
use std::convert::identity;
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::{LockResult, TryLockError, TryLockResult, WaitTimeoutResult};
use std::time::Duration;

struct Lock<T> {
    /// Gives the lock an address of its own.
    identity: u8,
    data: UnsafeCell<T>,
}

impl<T> Lock<T> {
    #[track_caller]
    fn take<const WRITE: bool>(&self, wait: bool) -> Option<Guard<'_, T, WRITE>> {
        let (lock, mode) = ((&raw const self.identity).addr(), Guard::<T, WRITE>::MODE);
        let intent = if wait {
            Intent::Wait(lock, mode)
        } else {
            Intent::Contend
        };
        let taken = sync(Some(lock), intent, line(), |world| {
            if wait || world.admits(lock, mode) {
                (Event::Lock(lock, mode), true)
            } else {
                (Event::Busy(lock, mode), false)
            }
        });
        taken.then(|| Guard {
            lock,
            data: self.data.get(),
            borrow: PhantomData,
        })
    }
}

pub struct Guard<'a, T, const WRITE: bool> {
    lock: usize,
    data: *mut T,
    borrow: PhantomData<&'a T>,
}

pub type MutexGuard<'a, T> = Guard<'a, T, true>;
pub type RwLockReadGuard<'a, T> = Guard<'a, T, false>;
pub type RwLockWriteGuard<'a, T> = Guard<'a, T, true>;

impl<T, const WRITE: bool> Guard<'_, T, WRITE> {
    const MODE: Mode = if WRITE { Mode::Exclusive } else { Mode::Shared };

    pub fn unlock_fair(guard: Self) {
        drop(guard);
    }
}

macro_rules! maps {
    ($write:literal $(, $mut:ident)?) => {
        impl<'a, T> Guard<'a, T, $write> {
            pub fn map<U>($($mut)? guard: Self, part: impl FnOnce(&$($mut)? T) -> &$($mut)? U) -> Guard<'a, U, $write> {
                let data = std::ptr::NonNull::from(part(&$($mut)? guard)).as_ptr();
                Guard { lock: std::mem::ManuallyDrop::new(guard).lock, data, borrow: PhantomData }
            }
        }
    };
}

maps!(false);
maps!(true, mut);

// SAFETY: a shared guard gives only a shared reference.
unsafe impl<T: Sync, const WRITE: bool> Sync for Guard<'_, T, WRITE> {}

impl<T, const WRITE: bool> Deref for Guard<'_, T, WRITE> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the world admits no writer while this guard exists.
        unsafe { &*self.data }
    }
}

impl<T> DerefMut for Guard<'_, T, true> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the world admits nobody else while this guard exists.
        unsafe { &mut *self.data }
    }
}

impl<T, const WRITE: bool> Drop for Guard<'_, T, WRITE> {
    fn drop(&mut self) {
        sync(Some(self.lock), Intent::Pass, None, |_| {
            (Event::Unlock(self.lock, Self::MODE), ())
        });
    }
}

impl<T: fmt::Debug, const WRITE: bool> fmt::Debug for Guard<'_, T, WRITE> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

type Bare<T> = T;

fn attempt<T>(guard: Option<T>) -> TryLockResult<T> {
    guard.ok_or(TryLockError::WouldBlock)
}

/// A lock type, with how its library wraps the results of waiting and of trying.
macro_rules! lock {
    (
        $name:ident: Send $(+ $sync:ident)?,
        $result:ident by $wrap:expr,
        $try_result:ident by $try_wrap:expr,
        $($take:ident $try_take:ident $write:literal),*
    ) => {
        pub struct $name<T>(Lock<T>);

        // SAFETY: the bounds are those of the real lock, and the world excludes as it does.
        unsafe impl<T: Send $(+ $sync)?> Sync for $name<T> {}

        impl<T> $name<T> {
            pub const fn new(value: T) -> Self {
                Self(Lock { identity: 0, data: UnsafeCell::new(value) })
            }

            pub fn get_mut(&mut self) -> $result<&mut T> {
                $wrap(self.0.data.get_mut())
            }

            pub fn into_inner(self) -> $result<T> {
                $wrap(self.0.data.into_inner())
            }

            pub fn data_ptr(&self) -> *mut T {
                self.0.data.get()
            }

            pub fn is_poisoned(&self) -> bool {
                false
            }

            pub fn clear_poison(&self) {}

            $(
                #[track_caller]
                pub fn $take(&self) -> $result<Guard<'_, T, $write>> {
                    $wrap(self.0.take(true).expect("a thread that waits gets the lock"))
                }

                #[track_caller]
                pub fn $try_take(&self) -> $try_result<Guard<'_, T, $write>> {
                    $try_wrap(self.0.take(false))
                }
            )*
        }

        impl<T: Default> Default for $name<T> {
            fn default() -> Self {
                Self::new(T::default())
            }
        }

        impl<T> From<T> for $name<T> {
            fn from(value: T) -> Self {
                Self::new(value)
            }
        }

        impl<T> fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(stringify!($name))
            }
        }
    };
}

lock!(Mutex: Send, Bare by identity, Option by identity, lock try_lock true);
lock!(RwLock: Send + Sync, Bare by identity, Option by identity, read try_read false, write try_write true);
lock!(StdMutex: Send, LockResult by Ok, TryLockResult by attempt, lock try_lock true);
lock!(StdRwLock: Send + Sync, LockResult by Ok, TryLockResult by attempt, read try_read false, write try_write true);

impl<T> Mutex<T> {
    #[track_caller]
    pub unsafe fn force_unlock(&self) {
        let lock = (&raw const self.0.identity).addr();
        sync(Some(lock), Intent::Pass, line(), |_| {
            (Event::Unlock(lock, Mode::Exclusive), ())
        });
    }
}

pub mod lock_api {
    pub trait RawMutex {
        const INIT: Self;

        fn lock(&self);
        fn try_lock(&self) -> bool;
        unsafe fn unlock(&self);
    }
}

pub struct RawMutex(Mutex<()>);

impl lock_api::RawMutex for RawMutex {
    const INIT: Self = RawMutex(Mutex::new(()));

    #[track_caller]
    fn lock(&self) {
        std::mem::forget(self.0.lock());
    }

    #[track_caller]
    fn try_lock(&self) -> bool {
        self.0.try_lock().map(std::mem::forget).is_some()
    }

    #[track_caller]
    unsafe fn unlock(&self) {
        // SAFETY: the caller's promise is the same.
        unsafe { self.0.force_unlock() }
    }
}

/// An operation that waits is refused, so the waits are here only for other methods to compile.
macro_rules! condvar {
    ($name:ident, $one:ty, $all:ty, $($wait:ident($($parameter:ty),*) -> $result:ty;)*) => {
        #[derive(Debug, Default)]
        pub struct $name(());

        impl $name {
            pub const fn new() -> Self {
                Self(())
            }

            pub fn notify_one(&self) -> $one {
                Default::default()
            }

            pub fn notify_all(&self) -> $all {
                Default::default()
            }

            $(pub fn $wait<'a, T>(&self, $(_: $parameter),*) -> $result {
                unimplemented!("waiting on a condition variable is not traced")
            })*
        }
    };
}

condvar! {
    Condvar, bool, usize,
    wait(&mut MutexGuard<'a, T>) -> ();
    wait_while(&mut MutexGuard<'a, T>, impl FnMut(&mut T) -> bool) -> ();
    wait_for(&mut MutexGuard<'a, T>, Duration) -> WaitTimeoutResult;
}

condvar! {
    StdCondvar, (), (),
    wait(MutexGuard<'a, T>) -> LockResult<MutexGuard<'a, T>>;
    wait_while(MutexGuard<'a, T>, impl FnMut(&mut T) -> bool) -> LockResult<MutexGuard<'a, T>>;
    wait_timeout(MutexGuard<'a, T>, Duration) -> LockResult<(MutexGuard<'a, T>, WaitTimeoutResult)>;
}

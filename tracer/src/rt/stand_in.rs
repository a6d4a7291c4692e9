//! Types with the API of the sync libraries, under modules with those libraries' names.
//!
//! They work only on a thread of a [`Run`](crate::rt::Run), and panic elsewhere.

#![allow(
    missing_docs,
    reason = "each item is documented by the library that it mirrors"
)]
#![allow(
    clippy::missing_safety_doc,
    clippy::should_implement_trait,
    reason = "as above"
)]

mod atomic;
mod epoch;
pub mod haphazard;
mod lock;
mod slot;
mod utils;

pub mod crossbeam_epoch {
    pub use super::epoch::*;
}

pub mod crossbeam_utils {
    pub use super::utils::{Backoff, CachePadded};

    pub mod atomic {
        pub use super::super::atomic::AtomicConsume;
    }
}

pub mod crossbeam {
    pub use super::{crossbeam_epoch as epoch, crossbeam_utils as utils};
}

pub mod parking_lot {
    pub use super::lock::{
        Condvar, Mutex, MutexGuard, RawMutex, RwLock, RwLockReadGuard, RwLockWriteGuard, lock_api,
    };
    pub use {
        Mutex as FairMutex, MutexGuard as MappedMutexGuard,
        RwLockReadGuard as MappedRwLockReadGuard, RwLockWriteGuard as MappedRwLockWriteGuard,
    };

    pub const fn const_mutex<T>(value: T) -> Mutex<T> {
        Mutex::new(value)
    }

    pub const fn const_rwlock<T>(value: T) -> RwLock<T> {
        RwLock::new(value)
    }
}

/// All of `std`, with its sync types replaced. It serves for `core` and `alloc` too.
pub mod std {
    pub use ::std::*;

    pub mod hint {
        pub use crate::rt::stand_in::utils::spin as spin_loop;
        pub use ::std::hint::*;
    }

    pub mod thread {
        pub use crate::rt::stand_in::utils::{sleep, spin as yield_now};
        pub use ::std::thread::*;
    }

    pub mod sync {
        pub use crate::rt::stand_in::lock::{
            MutexGuard, RwLockReadGuard, RwLockWriteGuard, StdCondvar as Condvar,
            StdMutex as Mutex, StdRwLock as RwLock,
        };
        pub use ::std::sync::*;

        pub mod atomic {
            pub use crate::rt::stand_in::atomic::{
                AtomicBool, AtomicI8, AtomicI16, AtomicI32, AtomicI64, AtomicIsize, AtomicPtr,
                AtomicU8, AtomicU16, AtomicU32, AtomicU64, AtomicUsize, fence,
            };
            pub use crate::rt::stand_in::utils::spin as spin_loop_hint;
            pub use ::std::sync::atomic::{Ordering, compiler_fence};
        }
    }
}

/// A guard to pass to an operation. Its pin has no line in the structure's source.
pub fn callers_guard() -> epoch::Guard {
    epoch::pin()
}

//! `crossbeam_epoch`, for sized nodes. A node that is reclaimed is only noted as such: its memory
//! stays, so faulty code is reported and does no harm.

mod atomic;
mod guard;
mod pointer;

pub use atomic::{Atomic, CompareAndSetError, CompareAndSetOrdering, CompareExchangeError};
pub use guard::{Guard, is_pinned, pin, unprotected};
pub use pointer::{Owned, Pointer, Shared};

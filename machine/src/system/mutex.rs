//! The word of memory that says whether a mutex is held: 0 if it is free.
//!
//! The word is all of a mutex's state. So a mutex may be moved, touching a freed one is a fault, and the parts of `std`
//! that have their locking inlined agree with the calls that go by contract.

use ir::{Ordering, Update};

use super::contract::Lock;
use super::sleepers;
use crate::machine::{Context, Machine};
use crate::stop::Stop;

/// Past the signature that macOS puts at the start of a `pthread_mutex_t`.
const PTHREAD_OFFSET: u64 = 8;

#[derive(Clone, Copy)]
pub(super) struct MutexWord {
    address: u64,
    size: u64,
    /// Whether code that is no contract may sleep on it.
    futex: bool,
}

impl MutexWord {
    /// That of the lock at `address`; none for a `std` mutex on macOS that has not allocated its `pthread_mutex_t` yet.
    pub(super) fn of(machine: &Machine, lock: Lock, address: u64) -> Option<Self> {
        let byte = |address| Self {
            address,
            size: 1,
            futex: false,
        };
        Some(match lock {
            Lock::Pthread => byte(address.wrapping_add(PTHREAD_OFFSET)),
            Lock::StdMutex => match machine.image().program().triple() {
                triple if triple.contains("linux") => Self {
                    address,
                    size: 4,
                    futex: true,
                },
                triple if triple.contains("windows") => Self {
                    address,
                    size: 1,
                    futex: true,
                },
                _ => {
                    return machine
                        .peek(address, 8)
                        .filter(|boxed| boxed.bits != 0)
                        .and_then(|boxed| Self::of(machine, Lock::Pthread, boxed.bits));
                }
            },
            Lock::RawMutex | Lock::RawRwLock | Lock::StdRwLock => byte(address),
        })
    }

    /// A freed mutex counts as free, so that a thread that waits for it goes on, and faults.
    pub(super) fn is_free(machine: &Machine, lock: Lock, address: u64) -> bool {
        let found =
            Self::of(machine, lock, address).and_then(|word| machine.peek(word.address, word.size));
        found.is_none_or(|found| found.bits == 0 || found.undefined != 0)
    }

    /// Sets the word, as one atomic update.
    pub(super) fn set(
        cx: &mut Context<'_>,
        lock: Lock,
        address: u64,
        held: bool,
        ordering: Ordering,
    ) -> Result<(), Stop> {
        const CONTENDED: u64 = 2;
        let Some(word) = Self::of(cx.machine(), lock, address) else {
            return Ok(());
        };
        let found = cx.quietly(|cx| {
            cx.update(word.address, word.size, Update::Xchg, held.into(), ordering)
        })?;
        if cx.defined(found)? == CONTENDED && word.futex {
            sleepers::wake(cx, word.address, 1);
        }
        Ok(())
    }

    /// Looks at the word, as a try that fails does.
    pub(super) fn look(cx: &mut Context<'_>, lock: Lock, address: u64) -> Result<(), Stop> {
        if let Some(word) = Self::of(cx.machine(), lock, address) {
            cx.quietly(|cx| cx.load(word.address, word.size, Ordering::Relaxed))?;
        }
        Ok(())
    }
}

//! The word of memory that says whether a mutex is held: 0 if it is free.
//!
//! The word is all of a mutex's state. So a mutex may be moved, touching a freed one is a fault, and the parts of `std`
//! that have their locking inlined agree with the calls that go by contract.

use ir::{Ordering, Update};

use super::contract::Lock;
use super::platform::Platform;
use super::sleepers;
use crate::machine::{Context, Machine};
use crate::stop::Stop;

/// Past the signature that macOS puts at the start of a `pthread_mutex_t`.
const PTHREAD_OFFSET: u64 = 8;

/// A lock, of any kind.
#[derive(Clone, Copy)]
pub(super) struct Mutex {
    pub(super) lock: Lock,
    pub(super) platform: Platform,
    pub(super) address: u64,
}

impl Mutex {
    /// The address and the size of its word; none for a `std` mutex on macOS that has no `pthread_mutex_t` yet.
    fn word(self, machine: &Machine) -> Option<(u64, u64)> {
        let pthread = |address: u64| (address.wrapping_add(PTHREAD_OFFSET), 1);
        match (self.lock, self.platform) {
            (Lock::Pthread, _) => Some(pthread(self.address)),
            (Lock::StdMutex, Platform::Linux) => Some((self.address, 4)),
            (Lock::StdMutex, Platform::Apple) => machine
                .peek(self.address, 8)
                .filter(|boxed| boxed.bits != 0)
                .map(|boxed| pthread(boxed.bits)),
            _ => Some((self.address, 1)),
        }
    }

    /// A freed mutex counts as free, so that a thread that waits for it goes on, and faults.
    pub(super) fn is_free(self, machine: &Machine) -> bool {
        let found = self
            .word(machine)
            .and_then(|(address, size)| machine.peek(address, size));
        found.is_none_or(|found| found.bits == 0 || found.undefined != 0)
    }

    /// Sets the word, as one atomic update, and wakes any thread that inlined code has put to sleep on it.
    pub(super) fn set(
        self,
        cx: &mut Context<'_>,
        held: bool,
        ordering: Ordering,
    ) -> Result<(), Stop> {
        const CONTENDED: u64 = 2;
        let Some((address, size)) = self.word(cx.machine()) else {
            return Ok(());
        };
        let found =
            cx.quietly(|cx| cx.update(address, size, Update::Xchg, held.into(), ordering))?;
        if cx.defined(found)? == CONTENDED {
            sleepers::wake(cx, address, 1);
        }
        Ok(())
    }

    /// Looks at the word, as a try that fails does.
    pub(super) fn look(self, cx: &mut Context<'_>) -> Result<(), Stop> {
        if let Some((address, size)) = self.word(cx.machine()) {
            cx.quietly(|cx| cx.load(address, size, Ordering::Relaxed))?;
        }
        Ok(())
    }
}

//! Who holds each reader-writer lock, and who waits to write it.
//!
//! Only a lock that is in use is listed, so a free one may be moved. A held lock's first byte is never 0, which tells a
//! new lock from one that was freed at the same address while it was held.

use super::contract::Mode;
use crate::clock::ThreadId;
use crate::machine::Machine;

/// The locks in use, by address.
#[derive(Clone, Default, Hash)]
pub(super) struct RwLocks(Vec<(u64, RwLock)>);

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct RwLock {
    readers: u32,
    upgradable: bool,
    writer: bool,
    /// Whether the holder of the upgradable lock waits to write.
    upgrading: bool,
    /// A bit for each other thread that does.
    waiting: u32,
}

impl RwLocks {
    /// The listed state, which [`RwLock::checked`] may correct.
    pub(super) fn get(&self, address: u64) -> RwLock {
        let entry = self.0.iter().find(|entry| entry.0 == address);
        entry.map(|entry| entry.1).unwrap_or_default()
    }

    pub(super) fn set(&mut self, address: u64, lock: RwLock) {
        self.0.retain(|entry| entry.0 != address);
        if lock != RwLock::default() {
            self.0.push((address, lock));
        }
    }
}

impl RwLock {
    /// Without holders, if the memory at `address` is no longer that of a held lock.
    pub(super) fn checked(self, machine: &Machine, address: u64) -> Self {
        match machine.peek(address, 1) {
            Some(byte) if byte.bits != 0 || self.readers > 0xff => self,
            _ => Self {
                waiting: self.waiting,
                ..Self::default()
            },
        }
    }

    pub(super) fn is_held(self) -> bool {
        self.writer || self.upgradable || self.readers > 0
    }

    pub(super) fn is_held_as(self, mode: Mode) -> bool {
        match mode {
            Mode::Exclusive | Mode::Upgrade => self.writer,
            Mode::Shared | Mode::Recursive => self.readers > 0,
            Mode::Upgradable => self.upgradable,
        }
    }

    pub(super) fn admits(self, mode: Mode) -> bool {
        // In parking_lot, a writer holds readers back only once it has got past an upgradable one.
        let writer_is_next = if self.upgradable {
            self.upgrading
        } else {
            self.waiting != 0
        };
        match mode {
            Mode::Exclusive => !self.is_held(),
            Mode::Upgrade => self.readers == 0,
            Mode::Recursive => !self.writer,
            Mode::Shared => !self.writer && !writer_is_next,
            Mode::Upgradable => !self.writer && !writer_is_next && !self.upgradable,
        }
    }

    /// Notes whether a thread waits for the lock. Only writers matter.
    pub(super) fn set_waiting(&mut self, thread: ThreadId, mode: Mode, waits: bool) {
        match mode {
            Mode::Exclusive => {
                self.waiting =
                    self.waiting & !(1 << thread.index()) | u32::from(waits) << thread.index()
            }
            Mode::Upgrade => self.upgrading = waits,
            Mode::Shared | Mode::Recursive | Mode::Upgradable => {}
        }
    }

    pub(super) fn take(&mut self, mode: Mode) {
        match mode {
            Mode::Exclusive | Mode::Upgrade => (self.writer, self.upgradable) = (true, false),
            Mode::Shared | Mode::Recursive => self.readers += 1,
            Mode::Upgradable => self.upgradable = true,
        }
    }

    pub(super) fn give_back(&mut self, mode: Mode) {
        match mode {
            Mode::Exclusive | Mode::Upgrade => self.writer = false,
            Mode::Shared | Mode::Recursive => self.readers = self.readers.saturating_sub(1),
            Mode::Upgradable => self.upgradable = false,
        }
    }
}

//! Finds data races, byte by byte, from the accesses that each word remembers.
//!
//! An access is forgotten only when a later one happens after it and conflicts with all that it conflicts with, so
//! whatever races with the first races with the second too.

use super::pool::{List, Pool};
use crate::clock::{Clock, ThreadId};
use crate::stop::AccessKind;

/// An access to one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Mark {
    pub(crate) time: u32,
    pub(crate) thread: ThreadId,
    pub(crate) kind: AccessKind,
    /// A bit for each byte. A mark without any is a vacancy.
    bytes: u8,
    /// The kinds that it conflicts with.
    conflicts: u8,
}

/// The kinds that a kind conflicts with, as a bit for each.
const fn conflicts(kind: AccessKind) -> u8 {
    const fn bit(kind: AccessKind) -> u8 {
        1 << kind as u8
    }
    let plain_writes = bit(AccessKind::Write) | bit(AccessKind::Free);
    match kind {
        AccessKind::AtomicRead => plain_writes,
        AccessKind::Read => plain_writes | bit(AccessKind::AtomicWrite),
        AccessKind::AtomicWrite => plain_writes | bit(AccessKind::Read),
        AccessKind::Write | AccessKind::Free => u8::MAX,
    }
}

impl Mark {
    /// An access to a whole word, now.
    pub(super) fn now(thread: ThreadId, clock: &Clock, kind: AccessKind) -> Self {
        Self {
            time: clock.time(thread),
            thread,
            kind,
            bytes: u8::MAX,
            conflicts: conflicts(kind),
        }
    }

    /// The same access to `size` bytes from `offset`, which must fit in the word.
    pub(super) fn within(self, offset: u64, size: u64) -> Self {
        let bytes = (((1_u32 << size) - 1) << offset) as u8;
        Self { bytes, ..self }
    }

    fn happens_before(self, clock: &Clock) -> bool {
        self.time <= clock.time(self.thread)
    }

    fn races(self, new: Self, clock: &Clock) -> bool {
        self.bytes & new.bytes != 0
            && new.conflicts >> self.kind as u8 & 1 != 0
            && !self.happens_before(clock)
    }

    fn is_as_strong_as(self, other: Self) -> bool {
        other.conflicts & !self.conflicts == 0
    }

    /// Whether whatever races with `new` races with this.
    fn covers(self, new: Self) -> bool {
        (self.thread, self.time) == (new.thread, new.time)
            && new.bytes & !self.bytes == 0
            && self.is_as_strong_as(new)
    }
}

/// The accesses that a word remembers. One that a single thread uses seldom needs more than the first.
#[derive(Clone, Copy, Debug)]
pub(super) struct Marks {
    first: Mark,
    rest: List,
}

impl Marks {
    pub(super) fn new(first: Mark) -> Self {
        Self { first, rest: None }
    }

    /// Adds an access, or gives one that it races with.
    #[inline(always)]
    pub(super) fn add(
        &mut self,
        pool: &mut Pool<Mark>,
        new: Mark,
        clock: &Clock,
    ) -> Result<(), Mark> {
        // Whatever races with the new access has raced with the one that covers it.
        if self.first.covers(new) {
            return Ok(());
        }
        self.merge(pool, new, clock)
    }

    fn merge(&mut self, pool: &mut Pool<Mark>, new: Mark, clock: &Clock) -> Result<(), Mark> {
        if self.rest.is_some_and(|node| pool[node].covers(new)) {
            return Ok(());
        }
        // The new mark is placed last, so that an access that races does so again when it is repeated.
        let visit = |old: &mut Mark| {
            if !old.happens_before(clock) {
                return if old.races(new, clock) {
                    Err(*old)
                } else {
                    Ok(old.bytes == 0)
                };
            }
            if !new.is_as_strong_as(*old) {
                return Ok(old.bytes == 0);
            }
            old.bytes &= !new.bytes;
            Ok(old.bytes == 0
                || (old.thread, old.time, old.kind) == (new.thread, new.time, new.kind))
        };
        let first_has_room = visit(&mut self.first)?;
        let (mut list, mut room) = (self.rest, None);
        while let Some(node) = list {
            room = room.or(visit(&mut pool[node])?.then_some(node));
            list = pool.next(node);
        }
        if new.kind == AccessKind::Write && new.bytes == u8::MAX {
            self.release(pool);
        }
        let place = match (first_has_room, room) {
            (true, _) => &mut self.first,
            (false, Some(node)) => &mut pool[node],
            (false, None) => {
                self.rest = Some(pool.prepend(new, self.rest));
                return Ok(());
            }
        };
        let bytes = place.bytes | new.bytes;
        *place = Mark { bytes, ..new };
        Ok(())
    }

    /// An access that `new` would race with.
    #[inline]
    pub(super) fn race(&self, pool: &Pool<Mark>, new: Mark, clock: &Clock) -> Option<Mark> {
        if self.first.races(new, clock) {
            return Some(self.first);
        }
        (pool.nodes(self.rest).map(|node| pool[node])).find(|old| old.races(new, clock))
    }

    /// Whether it holds nodes of the pool.
    pub(super) fn is_long(&self) -> bool {
        self.rest.is_some()
    }

    pub(super) fn release(&mut self, pool: &mut Pool<Mark>) {
        pool.release(self.rest.take());
    }
}

//! The stores of each atomic location, in modification order, and the order of `SeqCst` fences.
//!
//! A store is *known* to an operation if its write, or a read of it, is ordered before that operation. Coherence is one
//! rule: an operation takes no store that is older than a known one.

use super::pool::{List, Node, Pool};
use crate::clock::Clock;
use crate::snapshot::clone_by_fields;
use crate::word::Double;

/// How many stores a location keeps.
const DEPTH: usize = 12;

/// How many `SeqCst` fences are told apart. An older one counts as the oldest of these, which only hides outcomes.
const FENCES: usize = 32;

#[derive(Clone, Copy, Debug)]
pub(super) struct Store {
    pub(super) value: Double,
    /// What a read that acquires it comes to happen after.
    pub(super) release: Clock,
    /// When each thread first wrote or read it. The component for fences is the first that follows a `SeqCst` access.
    pub(super) seen: Clock,
    /// Whether a read-modify-write made it, so that nothing may come between it and the store before.
    pub(super) is_update: bool,
    /// How often each thread has read it since it was stale, in two bits each.
    pub(super) stale_reads: u32,
    /// Its index in the log.
    pub(super) event: Option<u32>,
}

/// Some bytes that are accessed atomically.
#[derive(Clone, Copy, Debug)]
pub(super) struct Location {
    offset: u8,
    size: u8,
    /// Its stores, the newest first.
    pub(super) newest: Node,
}

impl Location {
    fn overlaps(&self, offset: u64, size: u64) -> bool {
        u64::from(self.offset) < offset + size && offset < u64::from(self.offset + self.size)
    }
}

#[derive(Debug, Default)]
pub(super) struct Histories {
    pub(super) locations: Pool<Location>,
    pub(super) stores: Pool<Store>,
    /// For each of the last fences, all that happens before it or before an earlier one.
    fences: Vec<Clock>,
    /// The number of the last fence.
    fence_count: u32,
}

clone_by_fields!(Histories {
    locations,
    stores,
    fences,
    fence_count
});

impl Histories {
    /// The location of some bytes of a cell, which now hold `value`. If they have been written plainly or with another
    /// size, its history starts anew, with a store that is known to all.
    #[inline]
    pub(super) fn location(
        &mut self,
        list: &mut List,
        offset: u64,
        size: u64,
        value: Double,
    ) -> Node {
        let mut rest = *list;
        while let Some(node) = rest {
            let location = &self.locations[node];
            if (location.offset, location.size) == (offset as u8, size as u8)
                && (size <= 8 || self.stores[location.newest].value == value)
            {
                return node;
            }
            rest = self.locations.next(node);
        }
        self.restart(list, offset, size, value)
    }

    fn restart(&mut self, list: &mut List, offset: u64, size: u64, value: Double) -> Node {
        let mut release = Clock::default();
        for location in self
            .locations
            .nodes(*list)
            .map(|node| &self.locations[node])
        {
            if location.overlaps(offset, size) {
                release.join(&self.stores[location.newest].release);
            }
        }
        self.forget(list, offset, size);
        let first = Store {
            value,
            release,
            seen: Clock::default(),
            is_update: false,
            stale_reads: 0,
            event: None,
        };
        let (offset, size, newest) = (offset as u8, size as u8, self.stores.prepend(first, None));
        *list.insert(self.locations.prepend(
            Location {
                offset,
                size,
                newest,
            },
            *list,
        ))
    }

    /// Drops the locations of a cell that overlap some bytes.
    pub(super) fn forget(&mut self, list: &mut List, offset: u64, size: u64) {
        let mut rest = list.take();
        while let Some(node) = rest {
            if self.locations[node].overlaps(offset, size) {
                self.stores.release(Some(self.locations[node].newest));
                rest = self.locations.pop(node);
            } else {
                rest = self.locations.relink(node, list.replace(node));
            }
        }
    }

    /// Makes a store the newest of a location. Unless it `keeps` the older ones, nothing can read them any more.
    #[inline]
    pub(super) fn append(&mut self, location: Node, store: &Store, keeps: bool) {
        let newest = self.locations[location].newest;
        let last = if keeps {
            self.locations[location].newest = self.stores.prepend(*store, Some(newest));
            self.stores.nodes(Some(newest)).nth(DEPTH - 2)
        } else {
            self.stores[newest] = *store;
            Some(newest)
        };
        let dropped = last.and_then(|last| self.stores.relink(last, None));
        self.stores.release(dropped);
    }

    /// Puts a store just before `newer`.
    pub(super) fn insert(&mut self, newer: Node, store: &Store) {
        let node = self.stores.prepend(*store, self.stores.next(newer));
        self.stores.relink(newer, Some(node));
    }

    /// Adds a fence that `clock` happens before, and gives its number.
    pub(super) fn add_fence(&mut self, clock: &Clock) -> u32 {
        let mut sum = self.fences.last().copied().unwrap_or_default();
        sum.join(clock);
        if self.fences.len() == FENCES {
            self.fences.drain(..FENCES / 2);
        }
        self.fences.push(sum);
        self.fence_count += 1;
        self.fence_count
    }

    /// The number that the next fence will have.
    pub(super) fn next_fence(&self) -> u32 {
        self.fence_count + 1
    }

    /// What is known to an operation at `clock`: the stores whose `seen` this reaches.
    ///
    /// The single order of `SeqCst` operations is that of their execution. So the four rules of [atomics.order] make
    /// known whatever is `SeqCst`, or happens before a fence, and comes before the operation itself if that is
    /// `SeqCst`, or else before the last fence that happens before it.
    pub(super) fn horizon(&self, clock: &Clock, seq_cst: bool) -> Clock {
        let mut horizon = *clock;
        let last = if seq_cst {
            self.fence_count
        } else {
            clock.fences()
        };
        if last > 0 {
            let index = (self.fences.len() - 1).saturating_sub((self.fence_count - last) as usize);
            horizon.join(&self.fences[index]);
        }
        *horizon.fences_mut() = last + u32::from(seq_cst);
        horizon
    }
}

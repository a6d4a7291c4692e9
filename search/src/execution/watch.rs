//! Tells when a thread seems to be waiting for another.
//!
//! It seems so if it keeps doing the same operations from the same places, and no other thread has
//! touched what it looks at. That is only a hint for the schedulers, which let the others go first. A
//! bounded loop seems so too, and nothing is called stuck for it.

use super::step::Site;

/// How often a thread repeats a loop that changes nothing before it seems to wait.
const PATIENCE: u8 = 2;

/// The same for a loop that writes, which may well be getting somewhere.
const PATIENCE_WITH_WRITES: u8 = 8;

/// How many different operations a loop may have.
const WINDOW: usize = 64;

#[derive(Clone, Copy, Debug)]
struct Look {
    site: Site,
    address: u64,
    /// How often it has been done since the last news.
    repeats: u8,
    /// How often it has been done in this call.
    total: u8,
}

/// One thread's recent operations.
#[derive(Debug, Default)]
pub(super) struct Watch {
    looks: Vec<Look>,
    /// Whether an operation has changed memory on a repeat.
    writes: bool,
}

machine::clone_by_fields!(Watch { looks, writes });

impl Watch {
    /// The thread has started another call.
    pub(super) fn clear(&mut self) {
        self.looks.clear();
        self.writes = false;
    }

    /// The thread has done an operation. Says whether that is news to the others: a loop that has gone
    /// round for long is none, or two of them would keep each other awake for ever.
    pub(super) fn record(&mut self, site: Site, address: u64, changes: bool) -> bool {
        let Some(index) = self.find(site, address) else {
            self.wake();
            if self.looks.len() == WINDOW {
                self.looks.drain(..WINDOW / 4);
            }
            self.looks.push(Look {
                site,
                address,
                repeats: 1,
                total: 1,
            });
            return changes;
        };
        let look = &mut self.looks[index];
        look.repeats = look.repeats.saturating_add(1);
        look.total = look.total.saturating_add(1);
        self.writes |= changes;
        changes && look.total <= PATIENCE_WITH_WRITES
    }

    /// Another thread has changed what is at `address`.
    pub(super) fn notice(&mut self, address: u64) {
        if self.looks.iter().any(|look| look.address == address) {
            self.wake();
        }
    }

    /// The thread has seen something new.
    pub(super) fn wake(&mut self) {
        for look in &mut self.looks {
            look.repeats = 0;
        }
        self.writes = false;
    }

    /// Whether the thread seems to wait, if this is its next operation.
    pub(super) fn waits(&self, site: Site, address: u64) -> bool {
        let patience = if self.writes {
            PATIENCE_WITH_WRITES
        } else {
            PATIENCE
        };
        let index = self.find(site, address);
        index.is_some_and(|index| self.looks[index].repeats >= patience)
    }

    /// Whether its loop changes memory, so that holding it back leaves out real schedules.
    pub(super) fn writes(&self) -> bool {
        self.writes
    }

    fn find(&self, site: Site, address: u64) -> Option<usize> {
        let is_same = |look: &Look| look.site == site && look.address == address;
        self.looks.iter().rposition(is_same)
    }
}

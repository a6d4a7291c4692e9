//! Elements with a ledger: each use or drop of one that is not alive is a fault.

use crate::fail;
use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::sync::Mutex;

/// The identities of the live elements, and the next one. Garbage is unlikely to be one of them.
static LEDGER: Mutex<(BTreeSet<u64>, u64)> = Mutex::new((BTreeSet::new(), 0x1ead_0000_0000));

/// A key or a value.
#[derive(Debug)]
pub struct Element {
    number: i64,
    identity: u64,
}

impl Element {
    /// A live element, equal to all others with this number.
    pub fn new(number: i64) -> Element {
        let (alive, next) = &mut *LEDGER.lock().unwrap();
        *next += 1;
        alive.insert(*next);
        Element {
            number,
            identity: *next,
        }
    }

    pub(super) fn number(&self) -> i64 {
        if !LEDGER.lock().unwrap().0.contains(&self.identity) {
            fail("use-after-drop");
        }
        self.number
    }
}

impl Drop for Element {
    fn drop(&mut self) {
        if !LEDGER.lock().unwrap().0.remove(&self.identity) {
            fail("double-drop");
        }
    }
}

impl Clone for Element {
    fn clone(&self) -> Element {
        Element::new(self.number())
    }
}

impl Ord for Element {
    fn cmp(&self, other: &Element) -> Ordering {
        self.number().cmp(&other.number())
    }
}

impl PartialOrd for Element {
    fn partial_cmp(&self, other: &Element) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Element {
    fn eq(&self, other: &Element) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Element {}

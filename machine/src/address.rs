//! Where things lie among the addresses.
//!
//! Every address is below 2^47, as on a real processor, and tells by itself which allocation it can be in. A thread's
//! allocations get their addresses from its own arenas, so they do not depend on the schedule.

use ir::SymbolId;

use crate::clock::ThreadId;

/// Addresses below this are a null pointer with an offset.
pub(crate) const NULL_END: u64 = 1 << 16;

/// Each allocation of an arena has whole pages of this size to itself.
pub(crate) const PAGE: u64 = 1 << 16;

/// The pages of one arena.
pub(crate) const PAGES: usize = 1 << 20;

/// The room of each function and global.
pub(crate) const SYMBOL_ROOM: u64 = 1 << 24;

const SYMBOLS: u64 = 1 << 45;
const ARENAS: u64 = 1 << 46;
const ARENA_SHIFT: u32 = 41;
const SALT_SHIFT: u32 = 36;

/// A sequence of allocations: the globals, or one thread's heap or stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ArenaId(pub(crate) usize);

impl ArenaId {
    /// The globals that an execution has touched. Their addresses are those of their symbols.
    pub(crate) const GLOBALS: Self = Self(0);

    pub(crate) fn heap(thread: ThreadId) -> Self {
        Self(2 * thread.index() + 2)
    }

    pub(crate) fn stack(thread: ThreadId) -> Self {
        Self(2 * thread.index() + 1)
    }

    /// The arena of an address. For one outside all arenas it is far too large.
    pub(crate) fn of(address: u64) -> Self {
        Self((address.wrapping_sub(ARENAS) >> ARENA_SHIFT) as usize)
    }

    pub(crate) fn is_stack(self) -> bool {
        self.0 % 2 == 1
    }

    /// The start of a page. A stack uses its pages again and again, and `salt` tells most of those uses apart.
    pub(crate) fn page_start(self, page: usize, salt: u8) -> u64 {
        let arena = (self.0 as u64) << ARENA_SHIFT;
        ARENAS + arena + (u64::from(salt % 32) << SALT_SHIFT) + page as u64 * PAGE
    }
}

/// The page of an address, within its arena.
pub(crate) fn page(address: u64) -> usize {
    (address / PAGE) as usize % PAGES
}

/// Whether two addresses have one arena and one salt.
pub(crate) fn same_salt(first: u64, second: u64) -> bool {
    first >> SALT_SHIFT == second >> SALT_SHIFT
}

pub(crate) fn of_symbol(symbol: SymbolId) -> u64 {
    SYMBOLS + u64::from(symbol.0) * SYMBOL_ROOM
}

/// The symbol whose room has an address, and the offset there.
#[inline]
pub(crate) fn to_symbol(address: u64) -> Option<(SymbolId, u64)> {
    (SYMBOLS..ARENAS).contains(&address).then(|| {
        let symbol = SymbolId(((address - SYMBOLS) / SYMBOL_ROOM) as u32);
        (symbol, address % SYMBOL_ROOM)
    })
}

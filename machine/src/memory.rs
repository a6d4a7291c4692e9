//! Memory: separate allocations, their bytes, and the plain accesses to them.
//!
//! An access that fails can be made again, and fails in the same way. So the interpreter tries it first, and leaves it
//! to slower code to say what went wrong.

mod allocator;
mod arena;
pub(crate) mod atomic;
mod history;
mod pool;
mod race;
mod survey;

use crate::address::{self, ArenaId};
use crate::clock::{Clock, ThreadId};
use crate::snapshot::clone_by_fields;
use crate::stop::{AccessKind, Region};
use crate::symbols::{Sharing, Symbols};
use crate::word::{Word, mask};
use arena::{Arena, Block};
use history::Histories;
use pool::Pool;
pub(crate) use race::Mark;

/// Who makes an access.
#[derive(Clone, Copy)]
pub(crate) struct Actor<'a> {
    pub(crate) thread: ThreadId,
    pub(crate) clock: &'a Clock,
    pub(crate) symbols: &'a Symbols,
}

impl Actor<'_> {
    fn mark(self, kind: AccessKind) -> Mark {
        Mark::now(self.thread, self.clock, kind)
    }
}

/// Why memory refuses something.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Trouble {
    Null,
    /// The address is in no allocation.
    Wild,
    /// The bytes are not all inside the allocation.
    Outside,
    /// This thread has ended the allocation's life.
    Ended(ThreadId),
    /// The address is in a frame that has returned.
    Returned,
    Constant,
    Misaligned,
    /// An exchange compares bytes that were never written.
    Uninitialised,
    Race(Mark),
    /// What is freed did not come from the allocator.
    Foreign,
    /// What is freed has another layout: this size and alignment.
    Layout(u32, u32),
    /// The global has no known value.
    Undefined,
    /// An allocation is too large, or there are too many.
    Full,
}

/// The cell of an address.
#[derive(Clone, Copy)]
struct Spot {
    arena: usize,
    cell: usize,
}

/// The memory of one execution.
#[derive(Debug)]
pub(crate) struct Memory {
    arenas: Vec<Arena>,
    marks: Pool<Mark>,
    histories: Histories,
    /// The freed allocations whose addresses may come back, each with the clock of its free.
    vacant: Vec<(u64, Clock)>,
    /// How many more bytes may be allocated.
    room: u64,
}

clone_by_fields!(Memory {
    arenas,
    marks,
    histories,
    vacant,
    room
});

impl Memory {
    pub(crate) fn new(room: u64) -> Self {
        Self {
            arenas: vec![Arena::default()],
            marks: Pool::default(),
            histories: Histories::default(),
            vacant: Vec::new(),
            room: room.min(u32::MAX.into()),
        }
    }

    /// Makes room for the next thread's arenas.
    pub(crate) fn add_thread(&mut self) {
        self.arenas
            .resize_with(self.arenas.len() + 2, Arena::default);
    }

    /// The block that an address may be in, and its arena.
    #[inline(always)]
    fn block(&self, address: u64) -> Option<(usize, &Block)> {
        let ArenaId(arena) = ArenaId::of(address);
        match self.arenas.get(arena) {
            Some(own) => Some((arena, own.blocks.get(address::page(address))?)),
            None => Some((ArenaId::GLOBALS.0, self.global(address)?)),
        }
    }

    fn global(&self, address: u64) -> Option<&Block> {
        let base = address - address % address::SYMBOL_ROOM;
        (self.arenas[ArenaId::GLOBALS.0].blocks.iter()).find(|block| block.base == base)
    }

    /// The first cell of live bytes, unless they are in a global that is not in memory.
    #[inline(always)]
    fn find(&self, address: u64, size: u64) -> Option<Spot> {
        let (arena, block) = self.block(address)?;
        let offset = address.wrapping_sub(block.base);
        let cell = block.first_cell as usize + (offset / 8) as usize;
        (offset.checked_add(size)? <= block.reach.into()).then_some(Spot { arena, cell })
    }

    #[inline(always)]
    fn locate(&mut self, symbols: &Symbols, address: u64, size: u64) -> Result<Spot, Trouble> {
        match self.find(address, size) {
            Some(spot) => Ok(spot),
            None => self.locate_global(symbols, address, size),
        }
    }

    /// A global enters memory at its first access.
    #[cold]
    fn locate_global(
        &mut self,
        symbols: &Symbols,
        address: u64,
        size: u64,
    ) -> Result<Spot, Trouble> {
        self.check(symbols, address, size)?;
        let (symbol, _) = symbols.at(address).ok_or(Trouble::Wild)?;
        let datum = symbols.datum(symbol).ok_or(Trouble::Undefined)?;
        if datum.sharing == Sharing::Constant {
            return Err(Trouble::Constant);
        }
        self.add_global(symbol, datum);
        self.find(address, size).ok_or(Trouble::Outside)
    }

    /// Whether some bytes are live. It is no access.
    pub(crate) fn check(&self, symbols: &Symbols, address: u64, size: u64) -> Result<(), Trouble> {
        if self.find(address, size).is_some() {
            return Ok(());
        }
        if let Some((symbol, offset)) = symbols.at(address) {
            let datum = symbols
                .datum(symbol)
                .filter(|datum| datum.sharing != Sharing::ThreadLocal);
            let inside = offset.saturating_add(size) <= datum.ok_or(Trouble::Undefined)?.size;
            return if inside {
                Ok(())
            } else {
                Err(Trouble::Outside)
            };
        }
        let arena = ArenaId::of(address);
        Err(match self.block(address) {
            _ if address < address::NULL_END => Trouble::Null,
            Some((_, block)) if address::same_salt(block.base, address) => {
                block.ender.map_or(Trouble::Outside, Trouble::Ended)
            }
            _ if arena.0 < self.arenas.len() && arena.is_stack() => Trouble::Returned,
            _ => Trouble::Wild,
        })
    }

    /// A plain read of 1 to 8 bytes.
    #[inline(always)]
    pub(crate) fn read(
        &mut self,
        actor: Actor<'_>,
        address: u64,
        size: u64,
    ) -> Result<Word, Trouble> {
        match self.find(address, size) {
            Some(spot) if address % 8 + size <= 8 => self.read_cell(actor, spot, address % 8, size),
            _ => self.read_slowly(actor, address, size),
        }
    }

    #[inline(always)]
    fn read_cell(
        &mut self,
        actor: Actor<'_>,
        spot: Spot,
        offset: u64,
        size: u64,
    ) -> Result<Word, Trouble> {
        let cell = self.arenas[spot.arena].cell_mut(spot.cell);
        let mark = actor.mark(AccessKind::Read).within(offset, size);
        (cell.marks.add(&mut self.marks, mark, actor.clock)).map_err(Trouble::Race)?;
        Ok(extract(cell.word, offset, size))
    }

    #[inline(never)]
    fn read_slowly(&mut self, actor: Actor<'_>, address: u64, size: u64) -> Result<Word, Trouble> {
        if let Some(word) = actor.symbols.constant(address, size) {
            return Ok(word);
        }
        let first = self.locate(actor.symbols, address, size)?;
        parts(first, address, size).try_fold(Word::default(), |sum, (spot, offset, size, shift)| {
            Ok(sum.or(self
                .read_cell(actor, spot, offset, size)?
                .map(|half| half << shift)))
        })
    }

    /// A volatile read of 1 to 8 bytes, and the write that it races with. Later writes do not race with it.
    pub(crate) fn read_volatile(
        &mut self,
        actor: Actor<'_>,
        address: u64,
        size: u64,
    ) -> Result<(Word, Option<Mark>), Trouble> {
        if let Some(word) = actor.symbols.constant(address, size) {
            return Ok((word, None));
        }
        let first = self.locate(actor.symbols, address, size)?;
        let (mut word, mut race) = (Word::default(), None);
        for (spot, offset, size, shift) in parts(first, address, size) {
            let cell = self.arenas[spot.arena].cell(spot.cell);
            let mark = actor.mark(AccessKind::Read).within(offset, size);
            race = race.or(cell.marks.race(&self.marks, mark, actor.clock));
            word = word.or(extract(cell.word, offset, size).map(|half| half << shift));
        }
        Ok((word, race))
    }

    /// A plain write of 1 to 8 bytes.
    #[inline(always)]
    pub(crate) fn write(
        &mut self,
        actor: Actor<'_>,
        address: u64,
        size: u64,
        word: Word,
    ) -> Result<(), Trouble> {
        match self.find(address, size) {
            Some(spot) if address % 8 + size <= 8 => {
                self.write_cell(actor, spot, address % 8, size, word)
            }
            _ => self.write_slowly(actor, address, size, word),
        }
    }

    #[inline(always)]
    fn write_cell(
        &mut self,
        actor: Actor<'_>,
        spot: Spot,
        offset: u64,
        size: u64,
        word: Word,
    ) -> Result<(), Trouble> {
        let cell = self.arenas[spot.arena].cell_mut(spot.cell);
        let mark = actor.mark(AccessKind::Write).within(offset, size);
        (cell.marks.add(&mut self.marks, mark, actor.clock)).map_err(Trouble::Race)?;
        insert(&mut cell.word, offset, size, word);
        if cell.locations.is_some() {
            self.histories.forget(&mut cell.locations, offset, size);
        }
        Ok(())
    }

    #[inline(never)]
    fn write_slowly(
        &mut self,
        actor: Actor<'_>,
        address: u64,
        size: u64,
        word: Word,
    ) -> Result<(), Trouble> {
        let first = self.locate(actor.symbols, address, size)?;
        parts(first, address, size).try_for_each(|(spot, offset, size, shift)| {
            self.write_cell(actor, spot, offset, size, word.map(|half| half >> shift))
        })
    }

    /// The newest value of 1 to 8 live bytes. It is no access.
    pub(crate) fn peek(&self, symbols: &Symbols, address: u64, size: u64) -> Option<Word> {
        let Some(first) = self.find(address, size) else {
            let (symbol, offset) = symbols.at(address)?;
            return symbols.datum(symbol)?.read(offset, size);
        };
        let part = |(spot, offset, size, shift): (Spot, u64, u64, u64)| {
            extract(self.arenas[spot.arena].cell(spot.cell).word, offset, size)
                .map(|half| half << shift)
        };
        Some(
            parts(first, address, size)
                .map(part)
                .fold(Word::default(), Word::or),
        )
    }

    /// Whether another thread can be expected to see an address: it is neither constant nor on `thread`'s stack.
    pub(crate) fn is_shared(&self, symbols: &Symbols, thread: ThreadId, address: u64) -> bool {
        let region = self
            .allocation(symbols, address)
            .map(|allocation| allocation.region);
        !matches!(region, Some(Region::Constant(_)))
            && ArenaId::of(address) != ArenaId::stack(thread)
    }
}

/// The cells that some bytes lie in: each with the offset and the size there, and the bits that come before.
fn parts(first: Spot, address: u64, size: u64) -> impl Iterator<Item = (Spot, u64, u64, u64)> {
    let (start, end) = (address % 8, address % 8 + size);
    (0..end.div_ceil(8)).map(move |index| {
        let (from, to) = (start.max(index * 8), end.min(index * 8 + 8));
        let cell = first.cell + index as usize;
        (
            Spot { cell, ..first },
            from % 8,
            to - from,
            (from - start) * 8,
        )
    })
}

#[inline(always)]
fn extract(word: Word, offset: u64, size: u64) -> Word {
    word.map(|half| half >> (offset * 8) & mask(size as u32 * 8))
}

#[inline(always)]
fn insert(word: &mut Word, offset: u64, size: u64, part: Word) {
    let place = mask(size as u32 * 8) << (offset * 8);
    *word = (word.map(|half| half & !place)).or(part.map(|half| half << (offset * 8) & place));
}

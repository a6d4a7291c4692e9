//! Begins and ends the lives of allocations.
//!
//! Both count as a plain write of every byte, so an access that is not ordered with them is a race.

use ir::SymbolId;

use super::arena::{Block, Cell};
use super::race::{Mark, Marks};
use super::{Actor, Memory, Trouble};
use crate::address::{self, ArenaId, PAGE, PAGES};
use crate::clock::{Clock, ThreadId};
use crate::stop::{AccessKind, Allocation, Region};
use crate::symbols::Datum;
use crate::word::Word;

/// The unused bytes before an allocation, so that a small negative offset is seen to miss this one.
const MARGIN: u64 = 256;

/// What `malloc` aligns to.
const MIN_ALIGN: u64 = 16;

/// How many freed addresses are remembered for reuse.
const VACANCIES: usize = 32;

fn fresh(allocator: Mark) -> Cell {
    Cell {
        word: Word::uninitialised(64),
        marks: Marks::new(allocator),
        locations: None,
    }
}

impl Memory {
    #[inline]
    fn add(
        &mut self,
        actor: Actor<'_>,
        arena: ArenaId,
        salt: u8,
        (size, align): (u64, u64),
        region: Region,
    ) -> Result<u64, Trouble> {
        let own = &mut self.arenas[arena.0];
        let page = own.blocks.len();
        if size > self.room || align > PAGE / 2 || page + (size / PAGE) as usize + 2 > PAGES {
            return Err(Trouble::Full);
        }
        // Neighbours differ in their low bits too, for code that hashes addresses.
        let offset = (MARGIN + page as u64 % 64 * MIN_ALIGN)
            .next_multiple_of(align.max(1).next_power_of_two());
        let block = Block {
            base: arena.page_start(page, salt) + offset,
            size: size as u32,
            reach: size as u32,
            first_cell: own.grow(size as u32, fresh(actor.mark(AccessKind::Write))),
            region,
            align_log: align.trailing_zeros() as u8,
            ender: None,
        };
        (0..=(offset + size) / PAGE).for_each(|_| own.blocks.push(block));
        self.room -= size;
        Ok(block.base)
    }

    /// New uninitialised bytes, at an address that has never been used.
    pub(crate) fn allocate(
        &mut self,
        actor: Actor<'_>,
        size: u64,
        align: u64,
        region: Region,
    ) -> Result<u64, Trouble> {
        self.add(actor, ArenaId::heap(actor.thread), 0, (size, align), region)
    }

    /// Adds a global, whose first value happens before everything.
    pub(super) fn add_global(&mut self, symbol: SymbolId, datum: &Datum) {
        let arena = &mut self.arenas[ArenaId::GLOBALS.0];
        let start = Mark::now(ThreadId(0), &Clock::default(), AccessKind::Write);
        let block = Block {
            base: address::of_symbol(symbol),
            size: datum.size as u32,
            reach: datum.size as u32,
            first_cell: arena.grow(datum.size as u32, fresh(start)),
            region: Region::Global(symbol),
            align_log: 0,
            ender: None,
        };
        (block.cells().zip(&datum.words))
            .for_each(|(cell, &word)| arena.cell_mut(cell).word = word);
        arena.blocks.push(block);
    }

    /// A thread's own copy of a thread-local.
    pub(crate) fn add_thread_local(
        &mut self,
        actor: Actor<'_>,
        symbol: SymbolId,
    ) -> Result<u64, Trouble> {
        let datum = actor.symbols.datum(symbol).ok_or(Trouble::Undefined)?;
        let base = self.allocate(actor, datum.size, datum.align, Region::ThreadLocal(symbol))?;
        let arena = &mut self.arenas[ArenaId::heap(actor.thread).0];
        let cells = arena.blocks[address::page(base)].cells();
        (cells.zip(&datum.words)).for_each(|(cell, &word)| arena.cell_mut(cell).word = word);
        Ok(base)
    }

    /// Checks that ending a block races with nothing, and drops what its cells hold in the pools.
    #[inline]
    fn clear(&mut self, actor: Actor<'_>, arena: usize, block: &Block) -> Result<(), Trouble> {
        let (arena, mark) = (&mut self.arenas[arena], actor.mark(AccessKind::Free));
        for index in block.cells() {
            let cell = arena.cell(index);
            if let Some(other) = cell.marks.race(&self.marks, mark, actor.clock) {
                return Err(Trouble::Race(other));
            }
            if cell.marks.is_long() || cell.locations.is_some() {
                let cell = arena.cell_mut(index);
                cell.marks.release(&mut self.marks);
                self.histories.forget(&mut cell.locations, 0, 8);
            }
        }
        Ok(())
    }

    /// Replaces a block, on all its pages.
    #[inline]
    fn replace(&mut self, arena: usize, block: Block) {
        let pages = self.arenas[arena].blocks[address::page(block.base)..].iter_mut();
        (pages.take_while(|page| page.base == block.base)).for_each(|page| *page = block);
    }

    #[inline]
    fn end(&mut self, actor: Actor<'_>, arena: usize, block: Block) -> Result<(), Trouble> {
        self.clear(actor, arena, &block)?;
        let (reach, ender) = (0, Some(actor.thread));
        self.replace(
            arena,
            Block {
                reach,
                ender,
                ..block
            },
        );
        Ok(())
    }

    /// Makes an ended block that still has its cells live and uninitialised.
    #[inline]
    fn revive(&mut self, actor: Actor<'_>, arena: usize, block: Block) {
        let cell = fresh(actor.mark(AccessKind::Write));
        block
            .cells()
            .for_each(|index| *self.arenas[arena].cell_mut(index) = cell);
        let (reach, ender) = (block.size, None);
        self.replace(
            arena,
            Block {
                reach,
                ender,
                ..block
            },
        );
    }

    /// Frees an allocation whose region `accepts`. If `reuse`, its address may come back; the caller's clock must then
    /// advance, as after a release.
    pub(crate) fn free(
        &mut self,
        actor: Actor<'_>,
        address: u64,
        layout: Option<(u64, u64)>,
        accepts: fn(Region) -> bool,
        reuse: bool,
    ) -> Result<Allocation, Trouble> {
        let found = self
            .block(address)
            .filter(|(_, block)| block.base == address && accepts(block.region));
        let Some((arena, &block)) = found else {
            return Err(if address < address::NULL_END {
                Trouble::Null
            } else {
                Trouble::Foreign
            });
        };
        if let Some(ender) = block.ender {
            return Err(Trouble::Ended(ender));
        }
        let align = 1_u32 << block.align_log;
        if layout.is_some_and(|layout| layout != (block.size.into(), align.into())) {
            return Err(Trouble::Layout(block.size, align));
        }
        self.end(actor, arena, block)?;
        if reuse && block.region == Region::Heap {
            if self.vacant.len() == VACANCIES {
                self.vacant.remove(0);
            }
            self.vacant.push((address, *actor.clock));
        } else if self.arenas[arena].shrink(&block) {
            self.room += u64::from(block.size);
        }
        Ok(Allocation {
            live: false,
            ..block.allocation()
        })
    }

    /// Takes the address that was freed last among those that suit a layout, with the clock of that free.
    pub(crate) fn take_vacancy(&mut self, size: u64, align: u64) -> Option<(u64, Clock)> {
        let suits = |&(base, _): &(u64, Clock)| {
            base.is_multiple_of(align)
                && self
                    .block(base)
                    .is_some_and(|(_, block)| u64::from(block.size) == size)
        };
        let index = self.vacant.iter().rposition(suits)?;
        Some(self.vacant.remove(index))
    }

    /// Allocates at an address from [`Self::take_vacancy`].
    pub(crate) fn occupy(&mut self, actor: Actor<'_>, base: u64, align: u64) {
        if let Some((arena, &block)) = self.block(base) {
            let align_log = align.trailing_zeros() as u8;
            self.revive(actor, arena, Block { align_log, ..block });
        }
    }

    /// A new slot on the actor's stack. One that is `scoped` is not live yet.
    pub(crate) fn push_slot(
        &mut self,
        actor: Actor<'_>,
        layout: (u64, u64),
        scoped: bool,
        salt: u8,
    ) -> Result<u64, Trouble> {
        let arena = ArenaId::stack(actor.thread);
        let base = self.add(actor, arena, salt, layout, Region::Stack(actor.thread))?;
        if scoped {
            for block in &mut self.arenas[arena.0].blocks[address::page(base)..] {
                (block.reach, block.ender) = (0, Some(actor.thread));
            }
        }
        Ok(base)
    }

    /// Begins or ends the scope of the slot at an address. It does nothing to anything else.
    pub(crate) fn scope(
        &mut self,
        actor: Actor<'_>,
        address: u64,
        begins: bool,
    ) -> Result<(), Trouble> {
        let Some((arena, &block)) = self.block(address) else {
            return Ok(());
        };
        if block.base != address || block.region != Region::Stack(actor.thread) {
            return Ok(());
        }
        if block.ender.is_none() {
            self.end(actor, arena, block)?;
        }
        if begins {
            self.revive(actor, arena, block);
        }
        Ok(())
    }

    /// How many pages a thread's stack has.
    pub(crate) fn stack_height(&self, thread: ThreadId) -> u32 {
        self.arenas[ArenaId::stack(thread).0].blocks.len() as u32
    }

    /// Drops the slots above a height. A refusal comes with the slot's address.
    #[inline]
    pub(crate) fn pop_slots(
        &mut self,
        actor: Actor<'_>,
        height: u32,
    ) -> Result<(), (Trouble, u64)> {
        let ArenaId(arena) = ArenaId::stack(actor.thread);
        while let Some(&block) = self.arenas[arena].blocks[height as usize..].last() {
            if block.ender.is_none() {
                (self.clear(actor, arena, &block)).map_err(|trouble| (trouble, block.base))?;
            }
            self.arenas[arena].shrink(&block);
            self.arenas[arena]
                .blocks
                .truncate(address::page(block.base));
            self.room += u64::from(block.size);
        }
        Ok(())
    }
}

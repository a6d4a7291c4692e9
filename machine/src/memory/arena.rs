//! A sequence of allocations and their words.
//!
//! Small allocations lie in one vector, which a snapshot copies. Large ones lie in chunks that snapshots share until
//! they are touched.

use std::ops::Range;
use std::sync::Arc;

use super::pool::List;
use super::race::Marks;
use crate::clock::ThreadId;
use crate::snapshot::{Shared, clone_by_fields};
use crate::stop::{Allocation, Region};
use crate::word::Word;

/// The words of a chunk. An allocation with more is large.
const CHUNK: usize = 128;

/// The index of the first word that lies in a chunk.
const CHUNKED: usize = 1 << 31;

/// Eight bytes of memory.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    /// The newest value.
    pub(super) word: Word,
    pub(super) marks: Marks,
    /// The atomic locations that start in it.
    pub(super) locations: List,
}

/// An allocation. One that needs several pages has a copy for each.
#[derive(Clone, Copy, Debug)]
pub(super) struct Block {
    /// A multiple of 8.
    pub(super) base: u64,
    pub(super) size: u32,
    /// How many bytes may be accessed: none while it is not live.
    pub(super) reach: u32,
    pub(super) first_cell: u32,
    pub(super) region: Region,
    pub(super) align_log: u8,
    /// The thread that ended its life.
    pub(super) ender: Option<ThreadId>,
}

impl Block {
    #[inline]
    pub(super) fn cells(&self) -> Range<usize> {
        self.first_cell as usize..self.first_cell as usize + self.size.div_ceil(8) as usize
    }

    pub(super) fn allocation(&self) -> Allocation {
        Allocation {
            base: self.base,
            size: self.size.into(),
            region: self.region,
            live: self.ender.is_none(),
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Arena {
    /// One for each page.
    pub(super) blocks: Vec<Block>,
    cells: Vec<Cell>,
    chunks: Vec<Shared<[Cell; CHUNK]>>,
}

clone_by_fields!(Arena {
    blocks,
    cells,
    chunks
});

impl Arena {
    #[inline(always)]
    pub(super) fn cell(&self, index: usize) -> &Cell {
        match self.cells.get(index) {
            Some(cell) => cell,
            None => &self.chunks[(index - CHUNKED) / CHUNK][index % CHUNK],
        }
    }

    #[inline(always)]
    pub(super) fn cell_mut(&mut self, index: usize) -> &mut Cell {
        match self.cells.get_mut(index) {
            Some(cell) => cell,
            None => Self::chunked_mut(&mut self.chunks, index),
        }
    }

    #[cold]
    fn chunked_mut(chunks: &mut [Shared<[Cell; CHUNK]>], index: usize) -> &mut Cell {
        &mut Arc::make_mut(&mut chunks[(index - CHUNKED) / CHUNK].0)[index % CHUNK]
    }

    /// Adds the cells for `size` bytes, and gives the index of the first.
    #[inline]
    pub(super) fn grow(&mut self, size: u32, fresh: Cell) -> u32 {
        let count = size.div_ceil(8) as usize;
        if count <= CHUNK {
            self.cells.extend((0..count).map(|_| fresh));
            return (self.cells.len() - count) as u32;
        }
        self.grow_chunks(count, fresh)
    }

    #[cold]
    fn grow_chunks(&mut self, count: usize, fresh: Cell) -> u32 {
        let first = CHUNKED + self.chunks.len() * CHUNK;
        (self.chunks).resize(
            self.chunks.len() + count.div_ceil(CHUNK),
            Shared(Arc::new([fresh; CHUNK])),
        );
        first as u32
    }

    /// Drops the cells of a block if they are the last, and says whether they were.
    #[inline]
    pub(super) fn shrink(&mut self, block: &Block) -> bool {
        let Range { start, end } = block.cells();
        if end == self.cells.len() {
            self.cells.truncate(start);
        } else if end.next_multiple_of(CHUNK) == CHUNKED + self.chunks.len() * CHUNK {
            self.chunks.truncate((start - CHUNKED) / CHUNK);
        } else {
            return false;
        }
        true
    }

    /// Each allocation, once.
    pub(super) fn distinct(&self) -> impl Iterator<Item = &Block> {
        (self
            .blocks
            .chunk_by(|first, second| first.base == second.base))
        .map(|pages| &pages[0])
    }
}

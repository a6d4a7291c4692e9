//! Looks at memory as a whole, without accessing it: what is allocated, what has leaked, and a hash of it all.

use rustc_hash::FxHashSet;

use super::Memory;
use super::arena::Block;
use crate::address;
use crate::stop::{Allocation, Region};
use crate::symbols::{Sharing, Symbols};
use crate::word::{Word, mix};

/// The bits of a pointer that code may use for tags, above the 48 that address.
const HIGH_TAGS: u64 = 0xffff << 48;

fn is_owned(region: Region) -> bool {
    matches!(region, Region::Heap | Region::Tagged(_))
}

impl Memory {
    /// The allocation, live or not, whose pages have an address.
    pub(crate) fn allocation(&self, symbols: &Symbols, address: u64) -> Option<Allocation> {
        let Some((symbol, offset)) = symbols.at(address) else {
            let (_, block) = self.block(address)?;
            return address::same_salt(block.base, address).then(|| block.allocation());
        };
        let datum = symbols.datum(symbol)?;
        Some(Allocation {
            base: address - offset,
            size: datum.size,
            region: match datum.sharing {
                Sharing::Constant => Region::Constant(symbol),
                Sharing::Mutable | Sharing::ThreadLocal => Region::Global(symbol),
            },
            live: true,
        })
    }

    /// The tag of the tagged allocation, live or not, that starts at an address.
    #[inline]
    pub(crate) fn tag(&self, address: u64) -> Option<u32> {
        match *self.block(address)?.1 {
            Block {
                base,
                region: Region::Tagged(tag),
                ..
            } if base == address => Some(tag),
            _ => None,
        }
    }

    fn live(&self) -> impl Iterator<Item = (usize, &Block)> {
        let blocks = (self.arenas.iter().enumerate())
            .flat_map(|(index, arena)| arena.distinct().map(move |block| (index, block)));
        blocks.filter(|(_, block)| block.ender.is_none())
    }

    fn words(&self, arena: usize, block: &Block) -> impl Iterator<Item = Word> {
        (block.cells()).map(move |index| self.arenas[arena].cell(index).word)
    }

    /// The live allocations of the heap, and the tagged ones.
    pub(crate) fn owned(&self) -> impl Iterator<Item = Allocation> {
        (self.live().map(|(_, block)| block.allocation()))
            .filter(|allocation| is_owned(allocation.region))
    }

    /// Those of them that neither other memory nor `roots` lead to. Any word that could be a pointer counts as one.
    pub(crate) fn leaks(&self, roots: impl Iterator<Item = Word>) -> Vec<Allocation> {
        if self.owned().next().is_none() {
            return Vec::new();
        }
        let others = self.live().filter(|(_, block)| !is_owned(block.region));
        let mut pending: Vec<Word> = others
            .flat_map(|(arena, block)| self.words(arena, block))
            .chain(roots)
            .collect();
        let mut reached = FxHashSet::default();
        while let Some(word) = pending.pop() {
            if let Some((arena, block)) = self.block(word.bits & !HIGH_TAGS)
                && is_owned(block.region)
                && block.ender.is_none()
                && reached.insert(block.base)
            {
                pending.extend(self.words(arena, block));
            }
        }
        self.owned()
            .filter(|allocation| !reached.contains(&allocation.base))
            .collect()
    }

    /// A hash of the newest values of all live bytes.
    pub(crate) fn fingerprint(&self) -> u64 {
        let each = self.live().map(|(arena, block)| {
            (self.words(arena, block)).fold(block.base, |hash, word| {
                mix(mix(hash, word.bits), word.undefined)
            })
        });
        // A sum, since the globals are in the order of their first use.
        each.fold(0, u64::wrapping_add)
    }
}

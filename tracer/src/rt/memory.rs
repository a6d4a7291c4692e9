//! Which nodes exist, and who may touch them.

use crate::rt::Fault;
use crate::rt::clocks::{Clocks, Moment};
use std::collections::BTreeMap;

/// No object lies below this address, so one there is a field of a null pointer.
const NULL_PAGE: usize = 4096;

/// A fault, and what the thread did.
pub(crate) type Check = Result<(), (Fault, &'static str)>;

#[derive(Clone, Copy, PartialEq)]
enum Life {
    Live,
    /// These threads, a bit for each, still have the guard or hazard pointer that they had then.
    Retired(u32),
    Freed,
}

struct Block {
    size: usize,
    born: Moment,
    life: Life,
    /// Each thread's last access to any part of it.
    touched: Vec<Moment>,
}

#[derive(Default)]
pub(crate) struct Memory {
    blocks: BTreeMap<usize, Block>,
    /// For a plain place, by its address and type, each thread's last read and last write.
    fields: BTreeMap<(usize, &'static str), Vec<(Moment, bool)>>,
    /// How many guards each thread has.
    pins: [u32; 32],
    /// The hazard pointers: whose each is, and the address in it.
    hazards: Vec<(usize, usize)>,
    pub(crate) watches_frees: bool,
}

impl Memory {
    pub(crate) fn allocate(&mut self, address: usize, size: usize, born: Moment) {
        self.blocks.insert(
            address,
            Block {
                size,
                born,
                life: Life::Live,
                touched: Vec::new(),
            },
        );
    }

    pub(crate) fn knows(&self, address: usize) -> bool {
        self.blocks.contains_key(&address)
    }

    pub(crate) fn is_pinned(&self, thread: usize) -> bool {
        self.pins[thread] > 0
    }

    pub(crate) fn pin(&mut self, thread: usize) {
        self.pins[thread] += 1;
    }

    pub(crate) fn unpin(&mut self, thread: usize) {
        self.pins[thread] = self.pins[thread].saturating_sub(1);
        if self.pins[thread] == 0 {
            for block in self.blocks.values_mut() {
                if let Life::Retired(protected) = &mut block.life {
                    *protected &= !(1 << thread);
                }
            }
        }
    }

    /// Takes one of a thread's hazard pointers from one address to another.
    pub(crate) fn move_hazard(&mut self, thread: usize, old: usize, new: usize) {
        self.hazards.push((thread, new));
        self.hazards
            .extract_if(.., |hazard| *hazard == (thread, old))
            .next();
        if self.hazards.contains(&(thread, old)) {
            return;
        }
        if let Some(Block {
            life: Life::Retired(protected),
            ..
        }) = self.blocks.get_mut(&old)
        {
            *protected &= !(1 << thread);
        }
    }

    pub(crate) fn retire(&mut self, address: usize) -> Check {
        let protects =
            |&thread: &usize| self.is_pinned(thread) || self.hazards.contains(&(thread, address));
        let pinned = (0..self.pins.len()).filter(protects);
        self.reclaim(
            address,
            Life::Retired(pinned.map(|thread| 1 << thread).sum()),
        )
    }

    pub(crate) fn free(&mut self, address: usize, thread: usize, clocks: &Clocks) -> Check {
        self.reclaim(address, Life::Freed)?;
        let touched = self
            .blocks
            .get(&address)
            .map_or(&[][..], |block| &block.touched);
        if self.watches_frees
            && touched
                .iter()
                .any(|&moment| !clocks.precedes(moment, thread))
        {
            return Err((
                Fault::DataRace,
                "frees a node with no order to another thread's access",
            ));
        }
        Ok(())
    }

    fn block_around(&mut self, address: usize) -> Option<&mut Block> {
        let (start, block) = self.blocks.range_mut(..=address).next_back()?;
        (address - start < block.size).then_some(block)
    }

    fn reclaim(&mut self, address: usize, life: Life) -> Check {
        if address < NULL_PAGE {
            return Err((Fault::NullDeref, "reclaims a null pointer"));
        }
        let block = self.blocks.get_mut(&address);
        match block.map(|block| std::mem::replace(&mut block.life, life)) {
            None | Some(Life::Live) => Ok(()),
            Some(_) => Err((Fault::DoubleRetire, "reclaims a node for the second time")),
        }
    }

    /// Checks an access to any part of a node.
    pub(crate) fn touch(&mut self, address: usize, thread: usize, clocks: &Clocks) -> Check {
        if address < NULL_PAGE {
            return Err((Fault::NullDeref, "follows a null pointer"));
        }
        let Some(block) = self.block_around(address) else {
            return Ok(());
        };
        block.touched.retain(|moment| moment.thread != thread);
        block.touched.push(clocks.now(thread));
        match block.life {
            Life::Freed => Err((Fault::UseAfterRetire, "touches a freed node")),
            Life::Retired(protected) if protected >> thread & 1 == 0 => Err((
                Fault::UseAfterRetire,
                "touches a retired node without an older guard",
            )),
            _ if !clocks.precedes(block.born, thread) => Err((
                Fault::DataRace,
                "touches a node whose initialisation does not happen before",
            )),
            _ => Ok(()),
        }
    }

    /// Checks an access to a field that is not atomic.
    pub(crate) fn access(
        &mut self,
        field: (usize, &'static str),
        write: bool,
        thread: usize,
        clocks: &Clocks,
    ) -> Check {
        // Anything else is on a thread's own stack.
        if self.block_around(field.0).is_none() {
            return Ok(());
        }
        let earlier = self.fields.entry(field).or_default();
        let races = earlier
            .iter()
            .any(|&(moment, wrote)| (write || wrote) && !clocks.precedes(moment, thread));
        earlier.retain(|&(moment, wrote)| (moment.thread, wrote) != (thread, write));
        earlier.push((clocks.now(thread), write));
        if races {
            return Err((
                Fault::DataRace,
                "touches a field with no order to another thread's access",
            ));
        }
        Ok(())
    }
}

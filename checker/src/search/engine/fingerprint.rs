//! A 64-bit hash of a world that ignores what cannot matter: dead registers, nodes that nobody can
//! reach, the order of allocation, and the threads' numbers.

use super::{Engine, World};
use crate::search::MAX_THREADS;
use crate::search::mix::mix;
use model::{Key, Life, LockState, NodeId};

/// Numbers nodes in the order in which a walk from the fixed nodes and the registers meets them.
#[derive(Default)]
pub(super) struct Numbering {
    numbers: Vec<u32>,
    met: Vec<NodeId>,
}

impl Numbering {
    /// The node's number, from 1; 0 for null.
    #[inline]
    fn of(&mut self, node: Option<NodeId>) -> u64 {
        let Some(node) = node else { return 0 };
        let number = &mut self.numbers[node.index()];
        if *number == 0 {
            self.met.push(node);
            *number = self.met.len() as u32;
        }
        (*number).into()
    }
}

fn fold(key: Key) -> u64 {
    key as u64 ^ ((key >> 64) as u64).rotate_left(17).wrapping_mul(3)
}

impl Engine<'_> {
    pub(in crate::search) fn fingerprint(&mut self, world: &World) -> u64 {
        let (heap, frames) = (&world.state.heap, &world.state.threads);
        self.spent += 1 + heap.nodes.len() / 8;
        let numbering = &mut self.numbering;
        numbering.met.clear();
        numbering.numbers.clear();
        numbering.numbers.resize(heap.nodes.len(), 0);
        for node in 0..self.program.fixed.len() as u32 {
            numbering.of(Some(NodeId(node)));
        }

        // A signature covers the thread's call.
        let mut summaries = [0; MAX_THREADS];
        for (thread, frame) in frames.iter().enumerate() {
            let place = frame.as_ref().map_or(0, |frame| {
                u64::from(frame.loc.0 + 1) << 8 | u64::from(frame.pins)
            });
            summaries[thread] = mix(self.monitor.signature(world.history, thread), place);
        }
        let mut order: [usize; MAX_THREADS] = std::array::from_fn(|thread| thread);
        let order = &mut order[..frames.len()];
        order.sort_unstable_by_key(|&thread| (summaries[thread], thread));
        let renumber = |threads: u32| {
            let bits = order.iter().map(|thread| u64::from(threads >> thread & 1));
            bits.fold(0, |all, bit| all << 1 | bit)
        };

        let mut hash = 0;
        for &thread in order.iter() {
            hash = mix(hash, summaries[thread]);
            let Some(frame) = &frames[thread] else {
                continue;
            };
            for reg in self.subject.liveness.at(frame.loc).iter() {
                let word = frame.get(reg);
                hash = mix(hash, numbering.of(word.ptr) ^ word.num as u64);
            }
            for &(_, slot, node) in heap
                .hazards
                .iter()
                .filter(|hazard| hazard.0.index() == thread)
            {
                hash = mix(hash, numbering.of(Some(node)) << 8 | u64::from(slot));
            }
        }
        for &counter in &heap.counters {
            hash = mix(hash, counter as u64);
        }

        let mut done = 0;
        while let Some(&id) = numbering.met.get(done) {
            done += 1;
            let node = &heap[id];
            hash = mix(hash, node.element.map_or(0, fold));
            let mut bits = match node.life {
                // Touching it is a fault, so its fields no longer matter.
                Life::Freed | Life::Retired(0) => continue,
                Life::Unpublished => 1,
                Life::Shared => 2,
                Life::Retired(protected) => 16 | renumber(protected),
            };
            bits = bits << 8 | u64::from(node.flags) << 1 | node.link.num as u64 & 1;
            for lock in &node.locks[..self.program.locks.len()] {
                bits = bits << 5
                    | match *lock {
                        LockState::Free => 0,
                        LockState::Exclusive(owner) => renumber(1 << owner.0),
                        LockState::Shared(readers) => 16 | renumber(readers),
                    };
            }
            if let Some(clocks) = &world.clocks {
                bits = bits << 5 | clocks.signature(id, node.link.ptr, order);
            }
            hash = mix(hash, bits << 24 | numbering.of(node.link.ptr));
        }
        hash
    }
}

//! The SAT solver's solution as a model.

use super::Encoder;
use crate::circuit::Lit;
use crate::term::{Field, Members, Scalar, Universe};
use crate::{Addr, CellValue, Mem, Model, Path};

impl Encoder {
    /// The values that the last solution gives to the variables.
    pub(crate) fn model(&self) -> Model {
        let is_set = |lit: Lit| self.circuit.value(lit);
        let chosen = |row: &[Lit]| row.iter().position(|&lit| is_set(lit)).unwrap_or(0);
        // The first slot of each address, and the address of each slot.
        let mut leaders: Vec<usize> = Vec::new();
        let mut address = Vec::new();
        for slot in 0..self.size {
            let found = leaders
                .iter()
                .position(|&leader| is_set(self.same[(leader, slot)]));
            address.push(found.unwrap_or(leaders.len()));
            leaders.extend(found.is_none().then_some(slot));
        }
        let members = |row: &[Lit]| -> Vec<usize> {
            (0..leaders.len())
                .filter(|&address| is_set(row[leaders[address]]))
                .collect()
        };

        let mut model = Model::default();
        for (addr, &slot) in &self.census.slots {
            if let Addr::Var(name) = addr {
                model.addresses.insert(name.clone(), address[slot]);
            }
        }
        for (scalar, row) in &self.scalars {
            match scalar {
                Scalar::Var(Field::Data, name) => {
                    _ = model.elements.insert(name.clone(), chosen(row))
                }
                Scalar::Var(Field::Lock, name) => {
                    _ = model.threads.insert(name.clone(), chosen(row))
                }
                Scalar::Error(Field::Data) => model.error_data = chosen(row),
                Scalar::Error(Field::Lock) => model.error_lockid = chosen(row),
                Scalar::Nobody | Scalar::Read(..) => {}
            }
        }
        for (set, row) in &self.sets {
            match set {
                Members::Var(Universe::Addresses, name) => {
                    model
                        .address_sets
                        .insert(name.clone(), members(row).into_iter().collect());
                }
                Members::Var(Universe::Threads, name) => {
                    let threads = (0..row.len()).filter(|&thread| is_set(row[thread]));
                    model.thread_sets.insert(name.clone(), threads.collect());
                }
                _ => {}
            }
        }
        for (path, order) in &self.paths {
            if let Path::Var(name) = path {
                let mut path = members(&order.diagonal());
                path.sort_by_key(|&y| {
                    leaders
                        .iter()
                        .filter(|&&x| is_set(order[(x, leaders[y])]))
                        .count()
                });
                model.paths.insert(name.clone(), path);
            }
        }
        for (mem, memory) in &self.memories {
            if let Mem::Var(name) = mem {
                let next = &self.links[memory.links].next.bits;
                let cell = |&slot: &usize| CellValue {
                    data: chosen(&memory.field(Field::Data)[slot]),
                    next: address[chosen(&next[slot * self.size..][..self.size])],
                    lockid: chosen(&memory.field(Field::Lock)[slot]),
                };
                model.memories.insert(
                    name.clone(),
                    (1..).zip(leaders[1..].iter().map(cell)).collect(),
                );
            }
        }
        model
    }
}

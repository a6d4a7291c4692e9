//! Memories, and the *orbit* of an address: the path that follows links from it until one repeats.
//!
//! A SAT solver is poor at induction. So the orbits of an updated memory are spelled out in those
//! of the old one, and orbits of one memory are told how they relate.

use super::{Encoder, NULL, Relation, Row, pairs, triples};
use crate::circuit::Lit;
use crate::term::{Field, Scalar};
use crate::{Addr, Cell, Mem};
use std::collections::BTreeMap;
use std::rc::Rc;

pub(super) struct Memory {
    /// An index into [`Encoder::links`]. Memories that differ in no link share it.
    pub(super) links: usize,
    fields: [Vec<Row>; 2],
}

impl Memory {
    /// A field's value at each slot.
    pub(super) fn field(&self, field: Field) -> &[Row] {
        &self.fields[field as usize]
    }
}

pub(super) struct Links {
    /// Whether the first slot points to the second.
    pub(super) next: Relation,
    /// `None` for those of a variable.
    change: Option<Change>,
    orbits: BTreeMap<usize, Relation>,
}

/// The links `old`, except that `at` points to `to`.
#[derive(Clone, Copy)]
struct Change {
    old: usize,
    at: usize,
    to: usize,
}

impl Encoder {
    pub(super) fn memory(&mut self, mem: &Mem) -> Rc<Memory> {
        if let Some(memory) = self.memories.get(mem) {
            return memory.clone();
        }
        let memory = Rc::new(match mem {
            Mem::Var(_) => Memory {
                links: self.any_links(),
                fields: Field::BOTH.map(|field| self.any_field(field)),
            },
            Mem::Upd(update) => self.updated(&update.0, &update.1, &update.2),
        });
        self.memories.insert(mem.clone(), memory.clone());
        memory
    }

    pub(super) fn next(&mut self, mem: &Mem) -> Relation {
        let links = self.memory(mem).links;
        self.links[links].next.clone()
    }

    /// All the bits of a memory.
    pub(super) fn memory_bits(&mut self, mem: &Mem) -> Vec<Lit> {
        let (memory, next) = (self.memory(mem), self.next(mem));
        let rows = memory.fields.iter().flatten().chain([&next.bits]);
        rows.flat_map(|row| row.iter().copied()).collect()
    }

    fn any_field(&mut self, field: Field) -> Vec<Row> {
        let width = self.census.bound.values(field);
        let mut rows = vec![self.scalar(&Scalar::Error(field))];
        rows.resize_with(self.size, || self.circuit.one_of(width, width).into());
        for (x, y) in pairs(self.size).filter(|(x, y)| x != y) {
            for (&here, &there) in rows[x].iter().zip(&*rows[y]) {
                self.circuit.rule(&[self.same[(x, y)], here], &[there]);
            }
        }
        rows
    }

    /// Any function on addresses that takes null to null.
    fn any_links(&mut self) -> usize {
        let (circuit, same, size) = (&mut self.circuit, &self.same, self.size);
        let next = Relation::new(size, |x, y| {
            if x == NULL {
                same[(y, NULL)]
            } else {
                circuit.fresh()
            }
        });
        next.bits
            .chunks(size)
            .for_each(|targets| circuit.rule(&[], targets));
        for ((x, y), z) in pairs(size).flat_map(|pair| (0..size).map(move |z| (pair, z))) {
            if x != y {
                circuit.rule(&[same[(x, y)], next[(x, z)]], &[next[(y, z)]]);
                circuit.rule(&[same[(x, y)], next[(z, x)]], &[next[(z, y)]]);
            }
            if x < y {
                circuit.rule(&[next[(z, x)], next[(z, y)]], &[same[(x, y)]]);
            }
        }
        self.add_links(next, None)
    }

    fn add_links(&mut self, next: Relation, change: Option<Change>) -> usize {
        self.links.push(Links {
            next,
            change,
            orbits: BTreeMap::new(),
        });
        self.links.len() - 1
    }

    fn updated(&mut self, mem: &Mem, addr: &Addr, cell: &Cell) -> Memory {
        let (old, at, to) = (self.memory(mem), self.slot(addr), self.slot(&cell.next));
        let is_written = |x| {
            self.circuit
                .and([self.same[(x, at)], !self.same[(at, NULL)]])
        };
        let is_written: Vec<Lit> = (0..self.size).map(is_written).collect();
        let before = mem.at(addr);
        let fields = Field::BOTH.map(|field| {
            if cell.get(field) == before.get(field) {
                return old.field(field).to_vec();
            }
            let new = self.scalar(cell.get(field));
            let row = |(old, &is_written): (&Row, &Lit)| {
                let bits = new.iter().zip(old.iter());
                bits.map(|(&new, &old)| self.circuit.choose(is_written, new, old))
                    .collect()
            };
            old.field(field).iter().zip(&is_written).map(row).collect()
        });
        let links = if cell.next == before.next {
            old.links
        } else {
            let old_next = self.next(mem);
            let next = Relation::new(self.size, |x, y| {
                self.circuit
                    .choose(is_written[x], self.same[(y, to)], old_next[(x, y)])
            });
            self.add_links(
                next,
                Some(Change {
                    old: old.links,
                    at,
                    to,
                }),
            )
        };
        Memory { links, fields }
    }

    pub(super) fn orbit(&mut self, mem: &Mem, from: &Addr) -> Relation {
        let (links, from) = (self.memory(mem).links, self.slot(from));
        self.orbit_in(links, from)
    }

    fn orbit_in(&mut self, links: usize, from: usize) -> Relation {
        if let Some(orbit) = self.links[links].orbits.get(&from) {
            return orbit.clone();
        }
        let orbit = match self.links[links].change {
            Some(change) => self.changed_orbit(change, from),
            None => self.followed_orbit(links, from),
        };
        let others: Vec<Relation> = self.links[links].orbits.values().cloned().collect();
        for other in &others {
            self.merge(&orbit, other);
            self.merge(other, &orbit);
        }
        self.links[links].orbits.insert(from, orbit.clone());
        orbit
    }

    /// The one path that begins at `from`, is closed under links, and in which each address but
    /// the last points to the one after it.
    fn followed_orbit(&mut self, links: usize, from: usize) -> Relation {
        let (orbit, next) = (self.any_path(), self.links[links].next.clone());
        self.circuit.rule(&[], &[orbit[(from, from)]]);
        for x in 0..self.size {
            let goes_on = self.has_successor(&orbit, x);
            self.circuit.rule(&[orbit[(x, x)]], &[orbit[(from, x)]]);
            for y in 0..self.size {
                self.circuit
                    .rule(&[orbit[(x, x)], next[(x, y)]], &[orbit[(y, y)]]);
                self.circuit
                    .rule(&[goes_on, next[(x, y)], orbit[(y, x)]], &[]);
            }
        }
        for (x, y, z) in triples(self.size) {
            let nothing_between = [self.same[(x, z)], orbit[(y, z)]];
            self.circuit
                .rule(&[next[(x, y)], orbit[(x, z)]], &nothing_between);
        }
        orbit
    }

    /// The old orbit as far as the changed cell, then the old orbit of its new target as far as
    /// that brings anything new.
    fn changed_orbit(&mut self, Change { old, at, to }: Change, from: usize) -> Relation {
        let (first, second) = (self.orbit_in(old, from), self.orbit_in(old, to));
        let (circuit, same) = (&mut self.circuit, &self.same);
        let turns = circuit.and([first[(at, at)], !same[(at, NULL)]]);
        let (mut early, mut late) = (Vec::new(), Vec::new());
        for x in 0..self.size {
            let [cut_first, cut_second] =
                [&first, &second].map(|orbit| circuit.and([turns, orbit[(at, x)], !same[(at, x)]]));
            early.push(circuit.and([first[(x, x)], !cut_first]));
            late.push(circuit.and([turns, second[(x, x)], !cut_second, !early[x]]));
        }
        Relation::new(self.size, |x, y| {
            let cases = [
                circuit.and([early[y], first[(x, y)]]),
                circuit.and([early[x], late[y]]),
                circuit.and([late[x], late[y], second[(x, y)]]),
            ];
            circuit.or(cases)
        })
    }

    /// What holds anyway: once `b` meets `a`, it has the rest of `a`, and in the same order unless
    /// `a` ends in a cycle.
    fn merge(&mut self, a: &Relation, b: &Relation) {
        for (x, y) in pairs(self.size).filter(|(x, y)| x != y) {
            self.circuit.rule(&[a[(x, y)], b[(x, x)]], &[b[(y, y)]]);
            self.circuit
                .rule(&[a[(x, y)], b[(x, x)], a[(NULL, NULL)]], &[b[(x, y)]]);
        }
    }
}

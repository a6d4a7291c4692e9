//! A formula as a circuit over the models within its bound.
//!
//! There is a *slot* for each address term and each witness. Slots may stand for the same address,
//! so the circuit covers every smaller model too. A set is a bit for each slot, a path is a total
//! order on some slots, and a memory relates each slot to the one that it points to. An element or
//! thread is a row of bits of which one is set.

mod decode;
mod memory;
mod path;

use crate::bound::Census;
use crate::circuit::{Circuit, Lit};
use crate::formula::Claim;
use crate::term::{Field, Members, Scalar, SetOp, Universe};
use crate::{Addr, Formula, Mem, Path};
use memory::{Links, Memory};
use rustc_hash::FxHashMap;
use std::ops::Index;
use std::rc::Rc;
use std::time::Instant;

const NULL: usize = 0;

type Row = Rc<[Lit]>;

/// A bit for each pair of slots.
#[derive(Clone)]
struct Relation {
    size: usize,
    bits: Row,
}

impl Relation {
    fn new(size: usize, mut bit: impl FnMut(usize, usize) -> Lit) -> Relation {
        let bits = pairs(size).map(|(x, y)| bit(x, y)).collect();
        Relation { size, bits }
    }

    /// Of a path, whether each slot is on it.
    fn diagonal(&self) -> Row {
        (0..self.size).map(|x| self[(x, x)]).collect()
    }
}

impl Index<(usize, usize)> for Relation {
    type Output = Lit;

    fn index(&self, (x, y): (usize, usize)) -> &Lit {
        &self.bits[x * self.size + y]
    }
}

fn pairs(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(move |x| (0..size).map(move |y| (x, y)))
}

/// The triples of different slots.
fn triples(size: usize) -> impl Iterator<Item = (usize, usize, usize)> {
    let all = pairs(size).flat_map(move |(x, y)| (0..size).map(move |z| (x, y, z)));
    all.filter(|(x, y, z)| x != y && y != z && x != z)
}

pub(crate) struct Encoder {
    pub(crate) circuit: Circuit,
    census: Census,
    /// How many slots there are.
    size: usize,
    /// Whether two slots stand for one address.
    same: Relation,
    /// Whether a slot has been tied to the meaning of its term.
    is_defined: Vec<bool>,
    /// For each field, how many variables have been met.
    variables: [usize; 2],
    scalars: FxHashMap<Scalar, Row>,
    sets: FxHashMap<Members, Row>,
    paths: FxHashMap<Path, Relation>,
    memories: FxHashMap<Mem, Rc<Memory>>,
    links: Vec<Links>,
}

impl Encoder {
    /// An encoder for the formulas that the census counted.
    pub(crate) fn new(census: Census, deadline: Option<Instant>) -> Encoder {
        let (mut circuit, size) = (Circuit::new(deadline), census.bound.addresses);
        let below = Relation::new(
            size,
            |x, y| if y < x { circuit.fresh() } else { circuit.yes },
        );
        let same = Relation::new(size, |x, y| below[(x.max(y), x.min(y))]);
        for (x, y, z) in triples(size).filter(|(x, _, z)| x < z) {
            circuit.rule(&[same[(x, y)], same[(y, z)]], &[same[(x, z)]]);
        }
        Encoder {
            circuit,
            census,
            size,
            same,
            is_defined: vec![false; size],
            variables: [0; 2],
            scalars: FxHashMap::default(),
            sets: FxHashMap::default(),
            paths: FxHashMap::default(),
            memories: FxHashMap::default(),
            links: Vec::new(),
        }
    }

    /// A bit that is set exactly when the formula is true.
    pub(crate) fn formula(&mut self, formula: &Formula) -> Lit {
        match &*formula.0 {
            Claim::Not(inner) => !self.formula(inner),
            Claim::All(parts) => {
                let parts: Vec<Lit> = parts.iter().map(|part| self.formula(part)).collect();
                self.circuit.and(parts)
            }
            Claim::SameAddr(a, b) => {
                let pair = (self.slot(a), self.slot(b));
                self.same[pair]
            }
            Claim::Links(mem, from, to) => {
                let pair = (self.slot(from), self.slot(to));
                self.next(mem)[pair]
            }
            Claim::SameScalar(a, b) => {
                let (a, b) = (self.scalar(a), self.scalar(b));
                self.circuit.equal(&a, &b)
            }
            Claim::SameMem(a, b) => {
                let (a, b) = (self.memory_bits(a), self.memory_bits(b));
                self.circuit.equal(&a, &b)
            }
            Claim::SamePath(a, b) => {
                let (a, b) = (self.path(a), self.path(b));
                self.circuit.equal(&a.bits, &b.bits)
            }
            Claim::Has(set, addr) => self.set(set)[self.slot(addr)],
            Claim::Subset(a, b) => {
                let (a, b) = (self.set(a), self.set(b));
                self.circuit.within(&a, &b)
            }
            Claim::Append(paths) => self.append(paths),
            Claim::Reach(mem, from, to, path) => self.reach(mem, from, to, path),
        }
    }

    fn slot(&mut self, addr: &Addr) -> usize {
        let slot = self.census.slots[addr];
        if !std::mem::replace(&mut self.is_defined[slot], true) {
            match addr {
                Addr::Null | Addr::Var(_) => {}
                Addr::Next(place) => {
                    let from = self.slot(&place.1);
                    let links = self.next(&place.0)[(from, slot)];
                    self.circuit.rule(&[], &[links]);
                }
                Addr::FirstLocked(of) => self.define_first_locked(slot, &of.0, &of.1),
            }
        }
        slot
    }

    fn scalar(&mut self, scalar: &Scalar) -> Row {
        if let Some(row) = self.scalars.get(scalar) {
            return row.clone();
        }
        let width = self.census.bound.values(scalar.field());
        let row: Row = match scalar {
            Scalar::Nobody => (0..width)
                .map(|value| self.circuit.constant(value == 0))
                .collect(),
            Scalar::Error(_) => self.circuit.one_of(width, width).into(),
            // Values other than nobody can be renamed, so each variable needs one new choice.
            Scalar::Var(field, _) => {
                self.variables[*field as usize] += 1;
                self.circuit
                    .one_of(self.variables[*field as usize] + 1, width)
                    .into()
            }
            Scalar::Read(field, place) => {
                let slot = self.slot(&place.1);
                self.memory(&place.0).field(*field)[slot].clone()
            }
        };
        self.scalars.insert(scalar.clone(), row.clone());
        row
    }

    fn set(&mut self, set: &Members) -> Row {
        if let Some(row) = self.sets.get(set) {
            return row.clone();
        }
        let width = match set.universe() {
            Universe::Addresses => self.size,
            Universe::Threads => self.census.bound.values(Field::Lock),
        };
        let row: Row = match set {
            Members::Empty(_) => vec![!self.circuit.yes; width].into(),
            Members::Var(universe, _) => {
                let row: Row = (0..width).map(|_| self.circuit.fresh()).collect();
                for (x, y) in pairs(width).filter(|_| *universe == Universe::Addresses) {
                    self.circuit.rule(&[row[x], self.same[(x, y)]], &[row[y]]);
                }
                row
            }
            Members::Addr(addr) => self.path(&Path::Single(addr.clone())).diagonal(),
            Members::Thread(thread) => self.scalar(thread),
            Members::Combine(op, parts) => {
                let (a, b) = (self.set(&parts[0]), self.set(&parts[1]));
                let combine = |(&a, &b): (&Lit, &Lit)| match op {
                    SetOp::Union => self.circuit.or([a, b]),
                    SetOp::Intersection => self.circuit.and([a, b]),
                    SetOp::Difference => self.circuit.and([a, !b]),
                };
                a.iter().zip(&*b).map(combine).collect()
            }
            Members::OfPath(path) => self.path(path).diagonal(),
            Members::Reachable(mem, from) => self.orbit(mem, from).diagonal(),
        };
        self.sets.insert(set.clone(), row.clone());
        row
    }
}

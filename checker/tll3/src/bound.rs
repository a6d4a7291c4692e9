//! The finite model property: how many values of each sort a model needs at most.
//!
//! Take any model, and keep null, the value of each address term, and a few *witnesses*. Restrict
//! each set and path to the kept addresses. Let each link skip to the next kept address, or point
//! to its own cell if there is none. This commutes with every function of the theory, so a true
//! atom stays true. A false one stays false if the addresses that show it false are kept: those are
//! the witnesses. Elements and threads that no term or witness names merge into one spare value.
//!
//! The paper's Lemma 2 bounds the addresses by `a + 1 + m·a + p² + p³ + m·p`, for `a` address, `m`
//! memory and `p` path variables, which allows for every literal that those variables could form.
//! Here only the terms and literals that occur are counted.

use crate::formula::Claim;
use crate::term::{Field, Members, Scalar, Universe};
use crate::{Addr, Formula, Mem, Path};
use rustc_hash::{FxHashMap, FxHashSet};

/// If a formula has a model, it has one with at most this many values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bound {
    /// Addresses, null included.
    pub addresses: usize,
    /// Elements.
    pub elements: usize,
    /// Threads, nobody included.
    pub threads: usize,
}

impl Bound {
    /// The bound of a formula.
    pub fn of(formula: &Formula) -> Bound {
        Census::of(formula).bound
    }

    const fn new(addresses: usize, elements: usize, threads: usize) -> Bound {
        Bound {
            addresses,
            elements,
            threads,
        }
    }

    fn merge(self, other: Bound, op: fn(usize, usize) -> usize) -> Bound {
        Bound::new(
            op(self.addresses, other.addresses),
            op(self.elements, other.elements),
            op(self.threads, other.threads),
        )
    }

    pub(crate) fn values(self, field: Field) -> usize {
        match field {
            Field::Data => self.elements,
            Field::Lock => self.threads,
        }
    }
}

/// The terms of a formula that name a value.
#[derive(Default)]
pub(crate) struct Census {
    /// The address terms, numbered from 0, which is null.
    pub(crate) slots: FxHashMap<Addr, usize>,
    scalars: FxHashSet<Scalar>,
    pub(crate) bound: Bound,
}

impl Census {
    pub(crate) fn of(formula: &Formula) -> Census {
        let mut census = Census::default();
        census.addr(&Addr::Null);
        census.scalar(&Scalar::Nobody);
        let witnesses = census.witnesses(formula, true);
        let and_spare = |field| 1 + census.scalars.iter().filter(|s| s.field() == field).count();
        let named = Bound::new(
            census.slots.len(),
            and_spare(Field::Data),
            and_spare(Field::Lock),
        );
        census.bound = named.merge(witnesses, usize::saturating_add);
        census
    }

    /// Counts the terms, and returns how many more values keep the formula at this truth value.
    fn witnesses(&mut self, formula: &Formula, value: bool) -> Bound {
        let addresses = |count| Bound::new(count, 0, 0);
        let if_false = match &*formula.0 {
            Claim::Not(inner) => return self.witnesses(inner, !value),
            Claim::All(parts) => {
                // A conjunction is false through one part, so its parts can share their witnesses.
                let op = if value {
                    usize::saturating_add
                } else {
                    usize::max
                };
                let parts = parts.iter().map(|part| self.witnesses(part, value));
                return parts.fold(Bound::default(), |all, part| all.merge(part, op));
            }
            Claim::SameAddr(a, b) => {
                self.addr(a).addr(b);
                addresses(0)
            }
            Claim::SameScalar(a, b) => {
                self.scalar(a).scalar(b);
                addresses(0)
            }
            Claim::Has(set, addr) => {
                self.set(set).addr(addr);
                addresses(0)
            }
            // Where the cell does point.
            Claim::Links(mem, from, to) => {
                self.mem(mem).addr(from).addr(to);
                addresses(1)
            }
            // An address, and the field that differs there in each memory.
            Claim::SameMem(a, b) => {
                self.mem(a).mem(b);
                Bound::new(3, 2, 2)
            }
            // An address that one lacks, or two that they order differently.
            Claim::SamePath(a, b) => {
                self.path(a).path(b);
                addresses(2)
            }
            Claim::Append([a, b, whole]) => {
                self.path(a).path(b).path(whole);
                addresses(2)
            }
            // A member of the first alone.
            Claim::Subset(a, b) => {
                self.set(a).set(b);
                match a.universe() {
                    Universe::Addresses => addresses(1),
                    Universe::Threads => Bound::new(0, 0, 1),
                }
            }
            // An address of the path, the one after it, and where it points instead.
            Claim::Reach(mem, from, to, path) => {
                self.mem(mem).addr(from).addr(to).path(path);
                addresses(3)
            }
        };
        if value { Bound::default() } else { if_false }
    }

    fn addr(&mut self, addr: &Addr) -> &mut Census {
        if self.slots.contains_key(addr) {
            return self;
        }
        self.slots.insert(addr.clone(), self.slots.len());
        match addr {
            Addr::Null | Addr::Var(_) => self,
            Addr::Next(place) => self.mem(&place.0).addr(&place.1),
            Addr::FirstLocked(of) => self.mem(&of.0).path(&of.1),
        }
    }

    fn scalar(&mut self, scalar: &Scalar) -> &mut Census {
        match (self.scalars.insert(scalar.clone()), scalar) {
            (true, Scalar::Read(_, place)) => self.mem(&place.0).addr(&place.1),
            _ => self,
        }
    }

    fn mem(&mut self, mem: &Mem) -> &mut Census {
        let Mem::Upd(update) = mem else { return self };
        let (old, addr, cell) = &**update;
        self.mem(old).addr(addr).addr(&cell.next);
        self.scalar(&cell.data.0).scalar(&cell.lockid.0)
    }

    fn path(&mut self, path: &Path) -> &mut Census {
        match path {
            Path::Empty | Path::Var(_) => self,
            Path::Single(addr) => self.addr(addr),
            Path::Rev(inner) => self.path(inner),
            Path::Between(ends) => self.mem(&ends.0).addr(&ends.1).addr(&ends.2),
        }
    }

    fn set(&mut self, set: &Members) -> &mut Census {
        match set {
            Members::Empty(_) | Members::Var(..) => self,
            Members::Addr(addr) => self.addr(addr),
            Members::Thread(thread) => self.scalar(thread),
            Members::Combine(_, parts) => self.set(&parts[0]).set(&parts[1]),
            Members::OfPath(path) => self.path(path),
            Members::Reachable(mem, from) => self.mem(mem).addr(from),
        }
    }
}

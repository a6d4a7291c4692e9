//! What a formula means: an interpretation of its variables, and evaluation straight from the
//! definitions. It shares nothing with the encoding, which it checks.

use crate::formula::Claim;
use crate::term::{Field, Members, Scalar, SetOp, Universe};
use crate::{Addr, Formula, Mem, Name, Path, Thread};
use std::collections::{BTreeMap, BTreeSet};

/// The value of a cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CellValue {
    /// Its element.
    pub data: usize,
    /// Where it points.
    pub next: usize,
    /// Who holds its lock.
    pub lockid: usize,
}

/// A value for each variable. Address 0 is null and thread 0 is nobody. Whatever is not listed is
/// 0, or empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Model {
    /// The address variables.
    pub addresses: BTreeMap<Name, usize>,
    /// The element variables.
    pub elements: BTreeMap<Name, usize>,
    /// The thread variables.
    pub threads: BTreeMap<Name, usize>,
    /// The memory variables: the cell at each address but null.
    pub memories: BTreeMap<Name, BTreeMap<usize, CellValue>>,
    /// The path variables.
    pub paths: BTreeMap<Name, Vec<usize>>,
    /// The variables for sets of addresses.
    pub address_sets: BTreeMap<Name, BTreeSet<usize>>,
    /// The variables for sets of threads.
    pub thread_sets: BTreeMap<Name, BTreeSet<usize>>,
    /// The element of the error cell.
    pub error_data: usize,
    /// The owner of the error cell's lock.
    pub error_lockid: usize,
}

fn lookup<T: Clone + Default>(values: &BTreeMap<Name, T>, name: &Name) -> T {
    values.get(name).cloned().unwrap_or_default()
}

impl Model {
    /// Whether a formula is true.
    pub fn satisfies(&self, formula: &Formula) -> bool {
        match &*formula.0 {
            Claim::Not(inner) => !self.satisfies(inner),
            Claim::All(parts) => parts.iter().all(|part| self.satisfies(part)),
            Claim::SameAddr(a, b) => self.addr(a) == self.addr(b),
            Claim::Links(mem, from, to) => self.cell(mem, self.addr(from)).next == self.addr(to),
            Claim::SameScalar(a, b) => self.scalar(a) == self.scalar(b),
            Claim::SameMem(a, b) => {
                let mut listed = self.listed(a).into_iter().chain(self.listed(b));
                listed.all(|addr| self.cell(a, addr) == self.cell(b, addr))
            }
            Claim::SamePath(a, b) => self.path(a) == self.path(b),
            Claim::Has(set, addr) => self.set(set).contains(&self.addr(addr)),
            Claim::Subset(a, b) => self.set(a).is_subset(&self.set(b)),
            // `whole` repeats no address, so the parts can share none.
            Claim::Append([a, b, whole]) => {
                [self.path(a), self.path(b)].concat() == self.path(whole)
            }
            Claim::Reach(mem, from, to, path) => {
                let follow = |at, step| (at == step).then(|| self.cell(mem, at).next);
                self.path(path)
                    .into_iter()
                    .try_fold(self.addr(from), follow)
                    == Some(self.addr(to))
            }
        }
    }

    /// The value of an address.
    pub fn addr(&self, addr: &Addr) -> usize {
        match addr {
            Addr::Null => 0,
            Addr::Var(name) => lookup(&self.addresses, name),
            Addr::Next(place) => self.cell(&place.0, self.addr(&place.1)).next,
            Addr::FirstLocked(of) => {
                let is_locked = |&addr: &usize| self.cell(&of.0, addr).lockid != 0;
                self.path(&of.1).into_iter().find(is_locked).unwrap_or(0)
            }
        }
    }

    /// The value of a thread.
    pub fn thread(&self, thread: &Thread) -> usize {
        self.scalar(&thread.0)
    }

    /// The cell that a memory has at an address.
    pub fn cell(&self, mem: &Mem, addr: usize) -> CellValue {
        match mem {
            _ if addr == 0 => CellValue {
                data: self.error_data,
                next: 0,
                lockid: self.error_lockid,
            },
            Mem::Var(name) => {
                let cell = self.memories.get(name).and_then(|cells| cells.get(&addr));
                cell.copied().unwrap_or_default()
            }
            Mem::Upd(update) if self.addr(&update.1) == addr => CellValue {
                data: self.scalar(&update.2.data.0),
                next: self.addr(&update.2.next),
                lockid: self.thread(&update.2.lockid),
            },
            Mem::Upd(update) => self.cell(&update.0, addr),
        }
    }

    /// The addresses that links lead through from `from`, until one would repeat.
    pub fn orbit(&self, mem: &Mem, mut from: usize) -> Vec<usize> {
        let mut orbit = Vec::new();
        while !orbit.contains(&from) {
            orbit.push(from);
            from = self.cell(mem, from).next;
        }
        orbit
    }

    /// The addresses at which a memory may have anything but the default cell.
    fn listed(&self, mem: &Mem) -> Vec<usize> {
        match mem {
            Mem::Var(name) => lookup(&self.memories, name).into_keys().collect(),
            Mem::Upd(update) => [self.listed(&update.0), vec![self.addr(&update.1)]].concat(),
        }
    }

    fn scalar(&self, scalar: &Scalar) -> usize {
        match scalar {
            Scalar::Nobody => 0,
            Scalar::Var(Field::Data, name) => lookup(&self.elements, name),
            Scalar::Var(Field::Lock, name) => lookup(&self.threads, name),
            Scalar::Error(Field::Data) => self.error_data,
            Scalar::Error(Field::Lock) => self.error_lockid,
            Scalar::Read(Field::Data, place) => self.cell(&place.0, self.addr(&place.1)).data,
            Scalar::Read(Field::Lock, place) => self.cell(&place.0, self.addr(&place.1)).lockid,
        }
    }

    fn path(&self, path: &Path) -> Vec<usize> {
        match path {
            Path::Empty => Vec::new(),
            Path::Var(name) => lookup(&self.paths, name),
            Path::Single(addr) => vec![self.addr(addr)],
            Path::Rev(inner) => self.path(inner).into_iter().rev().collect(),
            Path::Between(ends) => {
                let (mut orbit, end) =
                    (self.orbit(&ends.0, self.addr(&ends.1)), self.addr(&ends.2));
                orbit.truncate(orbit.iter().position(|&addr| addr == end).unwrap_or(0));
                orbit
            }
        }
    }

    fn set(&self, set: &Members) -> BTreeSet<usize> {
        match set {
            Members::Empty(_) => BTreeSet::new(),
            Members::Var(Universe::Addresses, name) => lookup(&self.address_sets, name),
            Members::Var(Universe::Threads, name) => lookup(&self.thread_sets, name),
            Members::Addr(addr) => [self.addr(addr)].into(),
            Members::Thread(thread) => [self.scalar(thread)].into(),
            Members::Combine(op, parts) => {
                let (a, b) = (self.set(&parts[0]), self.set(&parts[1]));
                match op {
                    SetOp::Union => &a | &b,
                    SetOp::Intersection => &a & &b,
                    SetOp::Difference => &a - &b,
                }
            }
            Members::OfPath(path) => self.path(path).into_iter().collect(),
            Members::Reachable(mem, from) => self.orbit(mem, self.addr(from)).into_iter().collect(),
        }
    }
}

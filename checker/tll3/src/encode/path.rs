//! Paths. `path[(x, y)]` says that both slots are on the path, and `x` is not after `y`.

use super::{Encoder, NULL, Relation, pairs, triples};
use crate::circuit::Lit;
use crate::term::Field;
use crate::{Addr, Mem, Path};

impl Encoder {
    pub(super) fn path(&mut self, path: &Path) -> Relation {
        if let Some(order) = self.paths.get(path) {
            return order.clone();
        }
        let size = self.size;
        let order = match path {
            Path::Empty => Relation::new(size, |_, _| !self.circuit.yes),
            Path::Var(_) => self.any_path(),
            Path::Single(addr) => {
                let only = self.slot(addr);
                Relation::new(size, |x, y| {
                    self.circuit
                        .and([self.same[(x, only)], self.same[(y, only)]])
                })
            }
            Path::Rev(inner) => {
                let inner = self.path(inner);
                Relation::new(size, |x, y| inner[(y, x)])
            }
            Path::Between(ends) => {
                let (orbit, end) = (self.orbit(&ends.0, &ends.1), self.slot(&ends.2));
                Relation::new(size, |x, y| {
                    self.circuit
                        .and([orbit[(x, y)], orbit[(y, end)], !self.same[(y, end)]])
                })
            }
        };
        self.paths.insert(path.clone(), order.clone());
        order
    }

    /// A total order on any set of addresses.
    pub(super) fn any_path(&mut self) -> Relation {
        let (circuit, same) = (&mut self.circuit, &self.same);
        let order = Relation::new(self.size, |_, _| circuit.fresh());
        for (x, y) in pairs(self.size).filter(|(x, y)| x != y) {
            let (on_x, on_y, forth, back) =
                (order[(x, x)], order[(y, y)], order[(x, y)], order[(y, x)]);
            circuit.rule(&[forth], &[on_x]);
            circuit.rule(&[forth], &[on_y]);
            circuit.rule(&[on_x, same[(x, y)]], &[forth]);
            circuit.rule(&[on_x, same[(x, y)]], &[back]);
            if x < y {
                circuit.rule(&[on_x, on_y], &[forth, back]);
                circuit.rule(&[forth, back], &[same[(x, y)]]);
            }
        }
        for (x, y, z) in triples(self.size) {
            circuit.rule(&[order[(x, y)], order[(y, z)]], &[order[(x, z)]]);
        }
        order
    }

    /// Whether a slot is on a path, with another address after it.
    pub(super) fn has_successor(&mut self, path: &Relation, x: usize) -> Lit {
        let later = |y| self.circuit.and([path[(x, y)], !self.same[(x, y)]]);
        let later: Vec<Lit> = (0..self.size).map(later).collect();
        self.circuit.or(later)
    }

    pub(super) fn define_first_locked(&mut self, first: usize, mem: &Mem, path: &Path) {
        let (memory, path) = (self.memory(mem), self.path(path));
        let is_free = |x: usize| memory.field(Field::Lock)[x][0];
        let locked = |x| self.circuit.and([path[(x, x)], !is_free(x)]);
        let locked: Vec<Lit> = (0..self.size).map(locked).collect();
        for (x, &is_locked) in locked.iter().enumerate() {
            self.circuit.rule(&[is_locked], &[path[(first, x)]]);
        }
        let some = self.circuit.or(locked.iter().copied());
        self.circuit.rule(&[some], &[locked[first]]);
        self.circuit.rule(&[!some], &[self.same[(first, NULL)]]);
    }

    pub(super) fn append(&mut self, paths: &[Path; 3]) -> Lit {
        let [a, b, whole] = paths.each_ref().map(|path| self.path(path));
        let joined = Relation::new(self.size, |x, y| {
            let across = self.circuit.and([a[(x, x)], b[(y, y)]]);
            self.circuit.or([a[(x, y)], b[(x, y)], across])
        });
        let apart = |x| !self.circuit.and([a[(x, x)], b[(x, x)]]);
        let mut parts: Vec<Lit> = (0..self.size).map(apart).collect();
        parts.push(self.circuit.equal(&joined.bits, &whole.bits));
        self.circuit.and(parts)
    }

    pub(super) fn reach(&mut self, mem: &Mem, from: &Addr, to: &Addr, path: &Path) -> Lit {
        let (orbit, next, path) = (self.orbit(mem, from), self.next(mem), self.path(path));
        let (from, to) = (self.slot(from), self.slot(to));
        let prefix = Relation::new(self.size, |x, y| {
            self.circuit.and([orbit[(x, y)], path[(y, y)]])
        });
        let mut parts = vec![self.circuit.equal(&prefix.bits, &path.bits)];
        for x in 0..self.size {
            let goes_on = self.has_successor(&path, x);
            parts.push(self.circuit.or([!path[(x, x)], goes_on, next[(x, to)]]));
        }
        // A prefix of the orbit that lacks its start is empty.
        parts.push(self.circuit.or([path[(from, from)], self.same[(from, to)]]));
        self.circuit.and(parts)
    }
}

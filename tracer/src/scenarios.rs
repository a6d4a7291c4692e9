//! Which calls to trace. They follow from the operations' roles alone.

use crate::rt::{Call, Scenario};
use model::{Key, Kind, Operation, Program, Role};

/// How many keys the sequential runs of a set draw from.
const KEYS: usize = 7;
/// How many calls each sequential run makes.
const CALLS: usize = 24;

/// The calls that a structure allows.
pub(crate) struct Menu<'a> {
    kind: Kind,
    /// Each operation, with its index among the subject's methods.
    operations: Vec<(usize, &'a Operation)>,
    /// Ascending arguments.
    keys: Vec<Key>,
}

fn takes_argument(operation: &Operation) -> bool {
    !matches!(operation.role, Role::Pop | Role::PopIf)
}

fn adds(operation: &Operation) -> bool {
    matches!(operation.role, Role::Insert | Role::Push)
}

impl<'a> Menu<'a> {
    /// `methods` gives the subject's method for each of the program's operations.
    pub(crate) fn new(program: &'a Program, methods: &[usize]) -> Menu<'a> {
        let count = if program.kind == Kind::Set {
            KEYS
        } else {
            CALLS
        };
        let adder = program.operations.iter().find(|operation| adds(operation));
        Menu {
            kind: program.kind,
            operations: methods.iter().copied().zip(&program.operations).collect(),
            keys: adder.map_or(vec![1], |adder| adder.ordinary_arguments(count)),
        }
    }

    /// A call with the key of this rank, unless a precondition forbids it.
    fn call(&self, (method, operation): (usize, &Operation), rank: usize) -> Option<Call> {
        if !takes_argument(operation) {
            return Some(Call { method, arg: 0 });
        }
        let arg = self.keys[rank % self.keys.len()];
        operation.allows(arg).then_some(Call { method, arg })
    }

    fn add(&self, rank: usize) -> Option<Call> {
        self.call(
            *self
                .operations
                .iter()
                .find(|(_, operation)| adds(operation))?,
            rank,
        )
    }

    /// Random calls that mostly fill the structure at first, and then drain it.
    pub(crate) fn sequence(&self, seed: u64) -> Vec<Call> {
        let mut rng = fastrand::Rng::with_seed(seed);
        let call = |index| {
            let rank = if self.kind == Kind::Set {
                rng.usize(..KEYS)
            } else {
                index
            };
            if index < CALLS / 2 && rng.u64(..4) < seed % 4 {
                return self.add(rank);
            }
            self.call(*rng.choice(&self.operations)?, rank)
        };
        (0..CALLS).filter_map(call).collect()
    }

    /// Each pair of operations, on one key and on neighbours, or on 0, 1 and 2 values.
    pub(crate) fn pairs(&self) -> Vec<Scenario> {
        let mut scenarios = Vec::new();
        for (index, &a) in self.operations.iter().enumerate() {
            for &b in &self.operations[index..] {
                if self.kind != Kind::Set {
                    scenarios
                        .extend((0..3).map(|filled| self.scenario(0..filled, &[(a, 3), (b, 4)])));
                } else if a.1.role != Role::Contains || b.1.role != Role::Contains {
                    let ranks = [(1, 1), (1, 2), (2, 1)].into_iter();
                    let ranks = ranks.take(if a.0 == b.0 { 2 } else { 3 });
                    scenarios.extend(ranks.map(|(i, j)| self.on_set(&[(a, i), (b, j)])));
                }
            }
        }
        scenarios
    }

    /// Each operation beside two removals, which can leave it a run of nodes to help with.
    pub(crate) fn triples(&self) -> Vec<Scenario> {
        let removes = |(_, operation): &&(usize, &Operation)| {
            matches!(operation.role, Role::Remove | Role::Pop)
        };
        let Some(&remove) = self.operations.iter().find(removes) else {
            return Vec::new();
        };
        let triple = |&other| match self.kind {
            Kind::Set => self.on_set(&[(remove, 1), (remove, 2), (other, 3)]),
            _ => self.scenario(0..2, &[(remove, 0), (remove, 0), (other, 3)]),
        };
        self.operations.iter().map(triple).collect()
    }

    /// The calls, on a set that holds the keys which they remove or look up, and a larger one.
    fn on_set(&self, calls: &[((usize, &Operation), usize)]) -> Scenario {
        let needed = |rank: &usize| {
            *rank == 4
                || calls
                    .iter()
                    .any(|((_, operation), key)| key == rank && !adds(operation))
        };
        self.scenario((0..KEYS).filter(needed), calls)
    }

    fn scenario(
        &self,
        filled: impl Iterator<Item = usize>,
        calls: &[((usize, &Operation), usize)],
    ) -> Scenario {
        let thread = |&(operation, rank)| Vec::from_iter(self.call(operation, rank));
        Scenario {
            before: filled.filter_map(|rank| self.add(rank)).collect(),
            threads: calls.iter().map(thread).collect(),
            after: Vec::new(),
        }
    }
}

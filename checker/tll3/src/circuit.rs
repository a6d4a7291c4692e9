//! Boolean gates over a SAT solver. Constants are folded and equal gates are shared.

use batsat::{Callbacks, Solver, SolverInterface, SolverOpts, lbool};
use rustc_hash::FxHashMap;
use std::time::Instant;

pub(crate) use batsat::Lit;

struct Deadline(Option<Instant>);

impl Callbacks for Deadline {
    fn stop(&self) -> bool {
        self.0.is_some_and(|deadline| Instant::now() >= deadline)
    }
}

pub(crate) struct Circuit {
    solver: Solver<Deadline>,
    /// The constant true.
    pub(crate) yes: Lit,
    gates: FxHashMap<Vec<Lit>, Lit>,
    buffer: Vec<Lit>,
}

impl Circuit {
    pub(crate) fn new(deadline: Option<Instant>) -> Circuit {
        let mut solver = Solver::new(SolverOpts::default(), Deadline(deadline));
        let yes = Lit::new(solver.new_var_default(), true);
        solver.add_clause_reuse(&mut vec![yes]);
        Circuit {
            solver,
            yes,
            gates: FxHashMap::default(),
            buffer: Vec::new(),
        }
    }

    pub(crate) fn fresh(&mut self) -> Lit {
        Lit::new(self.solver.new_var_default(), true)
    }

    pub(crate) fn constant(&self, value: bool) -> Lit {
        if value { self.yes } else { !self.yes }
    }

    /// Requires that if all of `given` hold, then one of `then` does.
    pub(crate) fn rule(&mut self, given: &[Lit], then: &[Lit]) {
        self.buffer.clear();
        self.buffer
            .extend(given.iter().map(|&lit| !lit).chain(then.iter().copied()));
        self.solver.add_clause_reuse(&mut self.buffer);
    }

    pub(crate) fn and(&mut self, inputs: impl IntoIterator<Item = Lit>) -> Lit {
        let mut inputs: Vec<Lit> = inputs.into_iter().filter(|&lit| lit != self.yes).collect();
        inputs.sort_unstable();
        inputs.dedup();
        if inputs.contains(&!self.yes) || inputs.windows(2).any(|pair| pair[0] == !pair[1]) {
            return !self.yes;
        }
        match (&inputs[..], self.gates.get(&inputs)) {
            ([], _) => self.yes,
            ([output], _) | (_, Some(output)) => *output,
            _ => {
                let output = self.fresh();
                inputs
                    .iter()
                    .for_each(|&input| self.rule(&[output], &[input]));
                self.rule(&inputs, &[output]);
                self.gates.insert(inputs, output);
                output
            }
        }
    }

    pub(crate) fn or(&mut self, inputs: impl IntoIterator<Item = Lit>) -> Lit {
        !self.and(inputs.into_iter().map(|lit| !lit))
    }

    pub(crate) fn choose(&mut self, condition: Lit, then: Lit, otherwise: Lit) -> Lit {
        if then == otherwise {
            return then;
        }
        let cases = [
            self.and([condition, then]),
            self.and([!condition, otherwise]),
        ];
        self.or(cases)
    }

    /// Whether each bit of `a` implies its partner in `b`.
    pub(crate) fn within(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        let excess: Vec<Lit> = a.iter().zip(b).map(|(&a, &b)| self.and([a, !b])).collect();
        !self.or(excess)
    }

    /// Whether two rows of bits are equal.
    pub(crate) fn equal(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        let both = [self.within(a, b), self.within(b, a)];
        self.and(both)
    }

    /// A row of bits of which exactly one is set, among the first `choices`.
    pub(crate) fn one_of(&mut self, choices: usize, width: usize) -> Vec<Lit> {
        let mut bits: Vec<Lit> = (0..choices.min(width)).map(|_| self.fresh()).collect();
        self.rule(&[], &bits);
        for (index, &a) in bits.iter().enumerate() {
            bits[..index].iter().for_each(|&b| self.rule(&[a, b], &[]));
        }
        bits.resize(width, !self.yes);
        bits
    }

    /// Whether the rules can hold together with `assumption`; `None` once time has run out.
    pub(crate) fn solve(&mut self, assumption: Lit) -> Option<bool> {
        if self.solver.cb().stop() {
            return None;
        }
        let answer = self.solver.solve_limited(&[assumption]);
        (answer != lbool::UNDEF).then_some(answer == lbool::TRUE)
    }

    /// A bit's value in the last solution.
    pub(crate) fn value(&self, lit: Lit) -> bool {
        self.solver.value_lit(lit) == lbool::TRUE
    }
}

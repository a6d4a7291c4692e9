//! The CMP proof: one exact thread and a stateless Other, on a heap of any size.
//!
//! A *round* explores the exact thread's states while Other obeys the candidate lemmas, and checks
//! those same lemmas on the exact thread. When one fails it is dropped and a new round begins,
//! until a round gets through every state. `docs/soundness.md` has the argument.
//!
//! Each layer uses only those before it: `heap`, `lemmas`, `exact`, `other`, `fixpoint`, `derived`.

#[cfg(test)]
mod coverage;
mod derived;
mod exact;
mod failure;
mod fixpoint;
mod heap;
mod lemmas;
mod other;
mod problem;
#[cfg(test)]
mod tests;

pub use derived::{Corollaries, progress};
pub use failure::{Failure, Obligation};
pub use problem::{Fate, MAX_BYTES, Problem, Tactic};

use derived::{Guarantees, corollaries, guarantees, implies, retain_true};
use fixpoint::{Fixpoint, Store, prune};
use heap::{Owner, Setting};
use lemmas::{Facts, Form, Round};
use model::{Loc, LockId};
use other::Rules;
use std::collections::BTreeMap;
use templates::{Formula, Lemma, Mark, Scope};

/// Evidence that a program is linearizable and free of faults. Only a fixpoint builds one.
pub struct Proof {
    owner: Owner,
    facts: Facts,
    store: Store,
}

impl Proof {
    /// Does `work` in the proof's last round. `problem` is the one that it proves.
    fn in_round<T>(&self, problem: &Problem, work: impl FnOnce(&Round, &Store) -> T) -> T {
        let setting = Setting::new(problem, self.owner).expect("the proof had this setting");
        work(&Round::new(&setting, &self.facts), &self.store)
    }

    /// Whether a formula over the structure's fields surely holds between any two steps of this
    /// proof, while these locks of the structure are free.
    pub fn implies(&self, problem: &Problem, formula: &Formula, free: &[LockId]) -> bool {
        let natural = self.facts.never_negative;
        self.in_round(problem, |round, store| {
            implies(round, store, natural, formula, free)
        })
    }

    /// Which readers are right, and whether locks are taken in one order.
    pub fn corollaries(&self, problem: &Problem) -> Corollaries {
        with_jobs(problem, || {
            self.in_round(problem, |round, store| {
                corollaries(round, store, &self.facts, problem)
            })
        })
    }

    /// The progress guarantees that follow from this proof.
    pub fn progress(&self, problem: &Problem) -> Guarantees {
        let found = self.in_round(problem, |round, store| guarantees(round, store, problem));
        found.unwrap_or_else(|doubt| Guarantees {
            deadlock_free: Err(doubt),
            lock_free: Err(doubt),
            terminates: vec![Err(doubt); problem.program.operations.len()],
        })
    }

    /// Keeps the claims that are true in every state that the proof has at their location.
    pub(crate) fn retain_true<T>(
        &self,
        problem: &Problem,
        claims: &mut BTreeMap<Loc, Vec<T>>,
        formula: impl Fn(&T) -> Option<Formula>,
    ) {
        self.in_round(problem, |round, store| {
            retain_true(round, store, claims, formula)
        });
    }
}

/// How an attempt at a proof went.
pub struct Attempt {
    /// The proof, or the obligation that failed.
    pub result: Result<Proof, Failure>,
    /// What became of each of the problem's lemmas.
    pub fates: Vec<Fate>,
    /// How many states were found.
    pub states: usize,
    /// How many rounds there were.
    pub rounds: usize,
    /// About how much memory the states took.
    pub bytes: usize,
}

/// Tries to prove the problem's program right.
pub fn prove(problem: &Problem) -> Attempt {
    with_jobs(problem, || try_owners(problem))
}

fn with_jobs<T: Send>(problem: &Problem, work: impl FnOnce() -> T + Send) -> T {
    match rayon::ThreadPoolBuilder::new()
        .num_threads(problem.jobs.max(1))
        .build()
    {
        Ok(pool) => pool.install(work),
        Err(_) => work(),
    }
}

fn try_owners(problem: &Problem) -> Attempt {
    let first = attempt(problem, Owner::Unlinker);
    if !first
        .result
        .as_ref()
        .is_err_and(|failure| failure.obligation == Obligation::ReclaimedOnce)
    {
        return first;
    }
    let mut others = Mark::all(problem.program)
        .into_iter()
        .map(|mark| attempt(problem, Owner::Marker(mark)));
    others
        .find(|attempt| attempt.result.is_ok())
        .unwrap_or(first)
}

fn attempt(problem: &Problem, owner: Owner) -> Attempt {
    let setting = match Setting::new(problem, owner) {
        Ok(setting) => setting,
        Err(obligation) => {
            return Attempt {
                result: Err(obligation.into()),
                fates: vec![Fate::Open; problem.lemmas.len()],
                states: 0,
                bytes: 0,
                rounds: 0,
            };
        }
    };
    let mut facts = initial_facts(problem, &setting);
    let mut round = Round::new(&setting, &facts);
    let mut rules = Rules::new(&setting, &facts, &round.local);
    let mut fixpoint = Fixpoint::new(&round, &setting.calls);
    let mut rounds = 1;
    let result = loop {
        match fixpoint.run(&round, &rules, &mut facts, problem) {
            Ok(true) => break Ok(()),
            Ok(false) => {}
            Err(failure) => break Err(failure),
        }
        let last = std::mem::replace(&mut round, Round::new(&setting, &facts));
        let last_rules = std::mem::replace(&mut rules, Rules::new(&setting, &facts, &round.local));
        if round.assumptions() != last.assumptions() || rules != last_rules {
            rounds += 1;
            if round.meaning() == last.meaning() {
                fixpoint.store.next_round();
            } else {
                fixpoint = Fixpoint::new(&round, &setting.calls);
            }
        }
    };
    let (fates, store) = (facts.fates(&setting, result.is_ok()), fixpoint.store);
    Attempt {
        fates,
        states: store.current().count(),
        bytes: store.bytes(),
        rounds,
        result: result.map(|()| Proof {
            owner,
            facts,
            store,
        }),
    }
}

/// The best case, less the lemmas that cannot be checked or that are plainly false.
fn initial_facts(problem: &Problem, setting: &Setting) -> Facts {
    let mut facts = Facts::new(problem, setting);
    let round = Round::new(setting, &facts);
    let mut counts = 0;
    let mut is_unfit = |lemma: &Lemma| match Form::of(setting, lemma) {
        // Only one counter is followed.
        Some(Form::Count(_)) => std::mem::replace(&mut counts, 1) > 0,
        form => form.is_none() && !matches!(lemma.scope, Scope::At(_)),
    };
    let unfit = (0..problem.lemmas.len()).filter(|&index| is_unfit(&problem.lemmas[index]));
    for index in unfit.chain(round.globals.refuted_by(&setting.initial, None)) {
        facts.refute(index, None);
    }
    prune(problem, &setting.flow, &mut facts);
    facts
}

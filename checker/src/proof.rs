//! The CMP proof: one exact thread and a stateless Other, on a heap of any size.
//!
//! A *round* explores the exact thread's states while Other obeys the candidate lemmas, and checks
//! those same lemmas on the exact thread. When one fails it is dropped and a new round begins,
//! until a round gets through every state. `docs/soundness.md` has the argument.

mod access;
mod branch;
mod choices;
mod commit;
mod counter;
#[cfg(test)]
mod coverage;
mod describe;
mod effect;
mod evaluate;
mod facts;
mod failure;
mod fixpoint;
mod flow;
mod global;
mod invariant;
mod lock;
mod other;
mod outline;
mod pause;
pub mod progress;
mod registers;
mod rights;
mod round;
mod rule;
mod setting;
mod shape;
mod simulate;
mod store;
mod successor;
#[cfg(test)]
mod tests;
mod thread;
mod traits;
mod view;

pub use failure::{Failure, Obligation};

use facts::Facts;
use fixpoint::Fixpoint;
use global::Form;
use model::{Loc, Program, Survey};
use round::Round;
use setting::{Owner, Setting};
use std::sync::atomic::AtomicBool;
use std::time::Instant;
use store::Store;
use templates::{Lemma, Mark, RefinementMap, Scope};

/// A limit on the memory of a proof's states, far above what correct structures need.
pub const MAX_BYTES: usize = 300 << 20;

/// What to prove, and with which candidates. Nothing here is taken on trust.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    /// The structure.
    pub program: &'a Program,
    /// Where its list begins.
    pub survey: &'a Survey,
    /// Which nodes are its members.
    pub map: RefinementMap,
    /// The candidate lemmas.
    pub lemmas: &'a [Lemma],
    /// The writes that Other makes from the first round on. It makes any other once the exact
    /// thread has, so by then that write's candidates have been through one check.
    pub sampled: &'a [Loc],
    /// Whether other threads can also run between two plain writes under a lock.
    pub every_write: bool,
    /// How many threads to use. It does not change the result.
    pub jobs: usize,
    /// How much memory the states may take; [`MAX_BYTES`] is ample.
    pub max_bytes: usize,
    /// When to give up.
    pub deadline: Option<Instant>,
    /// Gives up as soon as this is set.
    pub cancelled: &'a AtomicBool,
}

/// What became of a candidate lemma.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// It holds, for any number of threads and nodes.
    Proved,
    /// It may be false, at this instruction; or at the start, or in a form that cannot be checked.
    Pruned(Option<Loc>),
    /// No thread ever makes its write.
    Unreached,
    /// The proof ended before it was settled.
    Open,
}

/// Evidence that a program is linearizable and free of faults. Only a fixpoint builds one.
pub struct Proof {
    owner: Owner,
    facts: Facts,
    store: Store,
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
    match rayon::ThreadPoolBuilder::new()
        .num_threads(problem.jobs.max(1))
        .build()
    {
        Ok(pool) => pool.install(|| try_owners(problem)),
        Err(_) => try_owners(problem),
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
    let mut fixpoint = Fixpoint::new(&round);
    let mut rounds = 1;
    let result = loop {
        match fixpoint.run(&round, &mut facts, problem) {
            Ok(true) => break Ok(()),
            Ok(false) => {}
            Err(failure) => break Err(failure),
        }
        let last = std::mem::replace(&mut round, Round::new(&setting, &facts));
        if round.assumptions != last.assumptions {
            rounds += 1;
            if round.assumptions.shares_views_with(&last.assumptions) {
                fixpoint.store.next_round();
            } else {
                fixpoint = Fixpoint::new(&round);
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
    for index in unfit.chain(round.refuted_by(&setting.initial, None)) {
        facts.refute(index, None);
    }
    simulate::prune(problem, &setting.flow, &mut facts);
    facts
}

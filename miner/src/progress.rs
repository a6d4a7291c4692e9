//! The progress guarantees: each is proved from the safety proof, or refuted by an execution.

#[cfg(test)]
mod tests;

use crate::proving::ProofReport;
use checker::diagram::{self, Gap, Prover, Theorem};
use checker::proof::progress::{Argument, Doubt, Guarantees};
use checker::search::{self, Bug, Cause, Guarantee};
use model::Program;
use std::time::Instant;

/// What became of a guarantee.
pub(crate) enum Standing {
    Proved(Argument),
    /// An index into [`Progress::witnesses`].
    Refuted(usize),
    /// What the proof of progress lacked; `None` if there is no safety proof to build on.
    Unknown(Option<Doubt>),
}

pub(crate) struct Progress {
    /// Deadlock freedom, lock-freedom, and then the termination of each operation.
    pub(crate) results: Vec<(Guarantee, Standing)>,
    pub(crate) witnesses: Vec<Bug>,
    /// The theorem of the last lock, if it applies. There is no gap if there is no safety proof.
    pub(crate) last_lock: Option<Result<Theorem, Option<Gap>>>,
}

/// Whether a safety proof can stand beside this bug. It does not claim that threads never wait.
pub(crate) fn is_deadlock(bug: &Bug) -> bool {
    matches!(bug.cause(), Cause::Deadlock(_))
}

/// Settles every guarantee that it can, given what the check of safety found. A deadlock that this
/// finds becomes the `bug`, if there is none.
pub(crate) fn settle(
    program: &Program,
    proof: Option<&ProofReport>,
    bug: &mut Option<Bug>,
    deadline: Option<Instant>,
) -> Progress {
    let safety = proof
        .filter(|_| bug.as_ref().is_none_or(is_deadlock))
        .and_then(|report| Some((report.result.as_ref().ok()?, report.given.problem(program))));
    let proved = safety.map(|(proof, problem)| proof.progress(&problem));
    let argument = |guarantee| argument(proved.as_ref().ok_or(None)?, guarantee).map_err(Some);
    let all = guarantees(program);

    let mut witnesses: Vec<Bug> = bug.iter().filter(|bug| is_deadlock(bug)).cloned().collect();
    let witness = |witnesses: &[Bug], guarantee| {
        witnesses
            .iter()
            .position(|bug| bug.refutes(program, guarantee))
    };
    let is_open = |&guarantee: &Guarantee| {
        argument(guarantee).is_err() && witness(&witnesses, guarantee).is_none()
    };
    let open: Vec<Guarantee> = all.iter().copied().filter(is_open).collect();
    witnesses.extend(search::stalls(program, &open, deadline));
    if bug.is_none() {
        *bug = witnesses.iter().find(|bug| is_deadlock(bug)).cloned();
    }

    let standing = |guarantee| match witness(&witnesses, guarantee) {
        Some(index) => Standing::Refuted(index),
        None => argument(guarantee).map_or_else(Standing::Unknown, Standing::Proved),
    };
    Progress {
        results: all
            .into_iter()
            .map(|guarantee| (guarantee, standing(guarantee)))
            .collect(),
        witnesses,
        last_lock: diagram::applies_to(program).then(|| {
            let (proof, problem) = safety.ok_or(None)?;
            Ok(Prover::new(proof, &problem)?.prove()?)
        }),
    }
}

fn guarantees(program: &Program) -> Vec<Guarantee> {
    let operations = program.ops().map(|(op, _)| Guarantee::Terminates(op));
    [Guarantee::DeadlockFree, Guarantee::LockFree]
        .into_iter()
        .chain(operations)
        .collect()
}

fn argument(proved: &Guarantees, guarantee: Guarantee) -> Result<Argument, Doubt> {
    match guarantee {
        Guarantee::DeadlockFree => proved.deadlock_free.clone(),
        Guarantee::LockFree => proved.lock_free.clone(),
        Guarantee::Terminates(op) => proved.terminates[op.index()].clone(),
    }
}

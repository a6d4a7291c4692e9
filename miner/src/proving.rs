//! Mines lemmas and proves with them.

use model::{Loc, Program, Run};
use std::time::Instant;

#[derive(Debug, thiserror::Error)]
#[error("this build has no prover")]
pub(crate) struct Failure {
    pub(crate) loc: Option<Loc>,
}

pub(crate) struct WriteLemmas {
    pub(crate) loc: Loc,
    pub(crate) lemmas: Vec<String>,
}

pub(crate) struct ProofReport {
    pub(crate) result: Result<std::convert::Infallible, Failure>,
    pub(crate) refinement_map: String,
    pub(crate) states: usize,
    pub(crate) mined: usize,
    pub(crate) pruned: usize,
    pub(crate) proved: usize,
    pub(crate) manual: usize,
    pub(crate) writes: Vec<WriteLemmas>,
    pub(crate) global: Vec<String>,
}

pub(crate) fn prove(_: &Program, _: &[Run], _: Option<Instant>) -> ProofReport {
    ProofReport {
        result: Err(Failure { loc: None }),
        refinement_map: String::new(),
        states: 0,
        mined: 0,
        pruned: 0,
        proved: 0,
        manual: 0,
        writes: Vec::new(),
        global: Vec::new(),
    }
}

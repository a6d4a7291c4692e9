//! What a proof is asked, and what it says of each candidate lemma.

use model::{Loc, Program, Survey};
use std::sync::atomic::AtomicBool;
use std::time::Instant;
use templates::{Lemma, RefinementMap};

/// A limit on the memory of a proof's states, far above what correct structures need.
pub const MAX_BYTES: usize = 300 << 20;

/// How finely the proof looks at code under a lock. Each is sound, and proves what the others miss.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tactic {
    /// A node is forgotten as soon as no variable holds it.
    #[default]
    Lean,
    /// The target of a link that a lock keeps still is remembered, for code that reads it again.
    Still,
    /// As `Still`, and atomic loads and stores count as plain ones, which a lock must guard. So
    /// nobody sees a link between two writes.
    Merged,
}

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
    /// How it treats code under a lock.
    pub tactic: Tactic,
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

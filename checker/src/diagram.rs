//! The theorem of the last lock, by a verification diagram (Sánchez and Sánchez, *Decision
//! Procedures for the Temporal Verification of Concurrent Lists*).
//!
//! A thread is *searching* while its operation can still reach a loop or wait for a lock. The
//! theorem: under weak fairness, a searching thread that holds the last lock in the list goes on
//! holding the last lock until its search ends, and its search does end.
//!
//! From the safety proof comes that no thread faults, and which lemmas to try. Everything else is a
//! TLL3 formula that the decision procedure finds valid.
//!
//! The diagram of a thread `k` has the nodes *outside*, *done*, and one for each location at which `k`
//! searches and holds the last lock. No edge leads back to *outside*, and each cycle of `k`'s edges has
//! one that decreases the ranking function, a finite set of nodes.
//!
//! | Condition | What it asks |
//! |---|---|
//! | Support | Each step keeps the supporting lemmas true |
//! | Initiation | The constructor's heap satisfies them, and is *outside* |
//! | Consecution | Each step from a node, of `k` or of another thread, follows one of its edges |
//! | Acceptance | No edge between locations adds to the ranking function, and a decreasing one shrinks it |
//! | Fairness | Where `k` waits for a lock, that lock is free |
//!
//! If `k` stayed among the locations for ever, it could always move, so it would shrink a finite set
//! infinitely often. So it gets to *done*.
//!
//! The safety proof's steps are coarser than the diagram's, so each lemma is proved again by induction.
//! One about the heap is kept only if other threads cannot break it: every step is shown to leave alone
//! the nodes that another thread holds or has not published, and to leave the list with an end.

mod conditions;
mod counter_model;
mod draw;
mod fact;
mod state;
mod support;
mod system;

use crate::proof::{Problem, Proof};
use model::{Instr, Kind, Loc, Program, Ptr};
use std::collections::BTreeMap;
use std::time::{Duration, Instant};
use support::Support;
use system::System;

/// How long the theorem may take, whatever the problem's deadline.
const TIME_LIMIT: Duration = Duration::from_secs(55);

/// A node of a diagram: a set of states, as seen by the thread that the theorem is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Node {
    /// It is not searching, or does not hold the last lock. This is the initial node.
    Outside,
    /// It is searching, is at this location, and holds the last lock.
    Last(Loc),
    /// It is not searching. This is a part of `Outside`, and has that node's edges.
    Done,
}

/// Whose steps an edge allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mover {
    /// Those of the thread that the theorem is about.
    Own,
    /// Those of any other thread.
    Other,
    /// Anyone's. Only edges from [`Node::Outside`] have this.
    Any,
}

/// An edge of a diagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    /// Where it starts.
    pub from: Node,
    /// Where it ends.
    pub to: Node,
    /// Whose steps take it.
    pub mover: Mover,
    /// Whether it makes the rank a proper subset of what it was.
    pub decreases: bool,
}

/// A ranking function: a finite set of nodes, ordered by inclusion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rank {
    /// The nodes that a fixed node or a variable leads to.
    From(Ptr),
    /// The nodes of the list before the last lock.
    BeforeLastLock,
    /// The nodes of the list from the last lock on.
    FromLastLock,
}

/// A claim that the theorem holds, and why. Its nodes are the ends of its edges.
#[derive(Clone, Debug)]
pub struct Diagram {
    /// Its edges.
    pub edges: Vec<Edge>,
    /// Its ranking function.
    pub rank: Rank,
}

/// A kind of verification condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Condition {
    /// A step keeps the supporting lemmas true, its own thread's and those of all others.
    Support,
    /// The constructor's heap is in the initial node.
    Initiation,
    /// Each step from a node follows one of its edges.
    Consecution,
    /// No edge increases the rank, and those that claim to decrease it do.
    Acceptance,
    /// In each node, the thread can take its step.
    Fairness,
}

/// A verification condition that is not valid. The theorem may yet hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rejection {
    /// Its kind.
    pub condition: Condition,
    /// The step that it is about.
    pub loc: Option<Loc>,
    /// What may happen there, in words.
    pub cause: &'static str,
    /// A state and a step that make it false, a line for each list and thread.
    pub counter_model: Vec<String>,
}

/// Why the theorem was not proved.
#[derive(Clone, Debug)]
pub enum Gap {
    /// The instruction has no TLL3 formula, for this reason.
    Unsupported(Loc, &'static str),
    /// No thread holds a lock in the list while it searches, so there is nothing to prove.
    Vacuous,
    /// The diagram lets a thread leave its search unfinished from here, or stay for ever.
    Unsatisfied(Loc),
    /// A condition has a counter-model.
    Rejected(Rejection),
    /// The decision procedure gave no answer.
    Undecided(tll3::Error),
}

impl From<tll3::Error> for Gap {
    fn from(error: tll3::Error) -> Gap {
        Gap::Undecided(error)
    }
}

/// Evidence that the theorem holds. Only [`Prover::check`] builds one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Theorem {
    /// The diagram that was checked.
    pub diagram: Diagram,
    /// Its ranking function as a TLL3 term.
    pub rank: String,
    /// For each [`Node::Last`], the main lemmas that hold there.
    pub labels: BTreeMap<Loc, Vec<String>>,
    /// How many conditions of each kind were found valid.
    pub conditions: BTreeMap<Condition, usize>,
}

/// Whether the theorem speaks of this program: a set that locks its nodes with a library's locks.
pub fn applies_to(program: &Program) -> bool {
    let locks_node = |instr: &Instr| matches!(instr, Instr::Lock { lock, .. } if !program.locks[lock.index()].on_root);
    program.kind == Kind::Set
        && program.has_declared_steps()
        && program.iter().any(|(_, at)| locks_node(&at.instr))
}

/// Draws and checks diagrams for one program.
pub struct Prover<'a> {
    system: System<'a>,
    support: Support,
}

impl<'a> Prover<'a> {
    /// Proves the supporting lemmas. `problem` is the one that `proof` proves.
    pub fn new(proof: &Proof, problem: &Problem<'a>) -> Result<Prover<'a>, Gap> {
        let limit = Instant::now() + TIME_LIMIT;
        let deadline = problem
            .deadline
            .map_or(limit, |deadline| deadline.min(limit));
        let system = System::new(problem.program, problem.survey.anchor, deadline)?;
        let support = Support::prove(&system, proof, problem)?;
        Ok(Prover { system, support })
    }

    /// Tries the diagram with each ranking function of the templates.
    pub fn prove(&self) -> Result<Theorem, Gap> {
        let attempt = |rank| self.check(self.draw(rank)?);
        let first = attempt(Rank::FromLastLock);
        let blames_rank = |result: &Result<Theorem, Gap>| matches!(result, Err(Gap::Rejected(why)) if why.condition == Condition::Acceptance);
        if !blames_rank(&first) {
            return first;
        }
        let mut others = self
            .system
            .pointers()
            .map(Rank::From)
            .chain([Rank::BeforeLastLock])
            .map(attempt);
        others.find(|result| !blames_rank(result)).unwrap_or(first)
    }
}

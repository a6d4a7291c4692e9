//! Progress for any number of threads, from the states of a finished proof.
//!
//! Every execution of one thread among others is a path through those states (`transitions`). Four
//! facts are drawn from them:
//!
//! 1. Locks are taken in one strict order (`locks`).
//! 2. A loop decreases a ranking function that Other cannot increase (`ranking`).
//! 3. A loop that has none writes only in ways that use the heap up ([`Impact`]).
//! 4. Such a loop does have one while the heap does not change.
//!
//! Suppose that from some point on no operation returns. Then there are finitely many calls, so by 3
//! the heap stops changing, and by 4 every thread stops taking steps. If no thread can wait for a
//! lock, that is impossible, which is lock-freedom. Otherwise all running threads wait for one
//! another, which 1 excludes: that is deadlock freedom.
//!
//! An operation terminates if 2 ranks all of its loops. If it takes a lock, 1 must hold too, and 2
//! must rank every loop that any operation runs under a lock, so that each holder lets go.

mod descent;
mod locks;
mod ranking;
mod transitions;

pub use descent::Measure;
pub(super) use locks::Waits;
pub use locks::{LockOrder, NodeOrder};
pub use ranking::Ranking;

use crate::proof::exact::Impact;
use crate::proof::fixpoint::Store;
use crate::proof::lemmas::Round;
use crate::proof::problem::Problem;
use model::{Loc, OpId};
use ranking::Ranked;
use std::fmt;
use transitions::{Explorer, Graph, Transition};

/// What a proof says about progress.
#[derive(Clone, Debug)]
pub struct Guarantees {
    /// Under fair scheduling, while an operation is running, some operation returns.
    pub deadlock_free: Result<Argument, Doubt>,
    /// Under any scheduling, while threads take steps, some operation returns.
    pub lock_free: Result<Argument, Doubt>,
    /// For each operation: under fair scheduling and with fair locks, every call returns.
    pub terminates: Vec<Result<Argument, Doubt>>,
}

/// Why a guarantee holds.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Argument {
    /// The order in which locks are taken, if a thread can wait for one.
    pub lock_order: Option<LockOrder>,
    /// The ranking functions of the loops.
    pub rankings: Vec<Ranking>,
    /// Whether some of them decrease only while the heap does not change.
    pub is_conditional: bool,
}

/// Why a guarantee could not be shown. It may yet hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// The thread may wait for a lock here.
    Waits(Loc),
    /// No order fits both the lock that is taken here and the others.
    Unordered(Loc),
    /// The thread waits here for its ticket, and the order of tickets is not followed.
    Queues(Loc),
    /// The thread may wait here for something that is not known to be a lock.
    Polls(Loc),
    /// No ranking function fits the loop through here.
    Unranked(Loc),
    /// None does, even while the heap does not change.
    Spins(Loc),
    /// A step from here may change the heap again and again.
    Churns(Loc),
    /// The time or the number of states reached its limit.
    Limit,
}

/// The progress guarantees that follow from the states of a finished proof.
pub(crate) fn guarantees(
    round: &Round,
    store: &Store,
    problem: &Problem,
) -> Result<Guarantees, Doubt> {
    let program = round.program;
    let explorer = Explorer::new(round, store, problem);
    let graph = explorer.with_other()?;
    let waits = Waits::of(round, store);
    let order = waits.order(program);

    let system = some_operation_returns(&explorer, &graph);
    let waiting = |op: Option<OpId>| {
        waits
            .places()
            .find(|&loc| op.is_none_or(|op| program[loc].op == op))
    };
    let terminates = |(op, _)| {
        // A wait ends if every holder lets go, so every loop under a lock must end too.
        let may_wait = waiting(Some(op)).is_some();
        let matters =
            |step: &Transition| program[step.from].op == op || (may_wait && step.holds_lock);
        let lock_order = if may_wait { order.clone()? } else { None };
        let rank = |measures| graph.rank(measures, &matters).complete(Doubt::Unranked);
        Ok(Argument {
            lock_order,
            rankings: rank(&[Measure::Links])
                .or_else(|_| rank(&[Measure::Links, Measure::Keys]))?,
            is_conditional: false,
        })
    };
    Ok(Guarantees {
        terminates: program.ops().map(terminates).collect(),
        lock_free: waiting(None).map_or(system.clone(), |loc| Err(Doubt::Waits(loc))),
        deadlock_free: order.and_then(|lock_order| {
            Ok(Argument {
                lock_order,
                ..system?
            })
        }),
    })
}

/// Shows that finitely many calls take finitely many steps together, however they are scheduled.
///
/// A call takes only finitely many steps outside the loops that have no ranking function. If the
/// steps inside them can only shrink the heap, the heap changes finitely often. From then on each
/// thread runs as if it were alone.
fn some_operation_returns(explorer: &Explorer, graph: &Graph) -> Result<Argument, Doubt> {
    let Ranked { mut rankings, rest } = graph.rank(&[Measure::Links], &|_| true);
    if let Some(step) = rest.iter().find(|step| step.impact == Impact::Any) {
        return Err(Doubt::Churns(step.from));
    }
    let alone = explorer.alone(&rest)?;
    rankings.extend(
        alone
            .rank(&[Measure::Links], &|_| true)
            .complete(Doubt::Spins)?,
    );
    Ok(Argument {
        lock_order: None,
        rankings,
        is_conditional: !rest.is_empty(),
    })
}

impl Doubt {
    /// The instruction that it is about.
    pub fn loc(self) -> Option<Loc> {
        match self {
            Doubt::Waits(loc)
            | Doubt::Unordered(loc)
            | Doubt::Queues(loc)
            | Doubt::Polls(loc)
            | Doubt::Unranked(loc)
            | Doubt::Spins(loc)
            | Doubt::Churns(loc) => Some(loc),
            Doubt::Limit => None,
        }
    }
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Doubt::Waits(_) => "a thread may wait for this lock",
            Doubt::Unordered(_) => "no lock order fits this lock together with the others",
            Doubt::Queues(_) => "the proof does not follow the order of this lock's tickets",
            Doubt::Polls(_) => "a thread may spin here, and no order of locks covers that",
            Doubt::Unranked(_) => "no ranking function fits this loop while other threads write",
            Doubt::Spins(_) => "no ranking function fits this loop, even while no thread writes",
            Doubt::Churns(_) => {
                "this loop may write again and again without completing an operation"
            }
            Doubt::Limit => "the proof of progress reached its limit of time or states",
        })
    }
}

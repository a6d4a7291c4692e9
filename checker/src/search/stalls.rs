//! The search for executions that refute a progress guarantee.
//!
//! It builds the state graph of a small client that never stops calling (`space`), and looks in it
//! for a cycle or a dead end of the right kind (`lasso`). Only [`Bug::confirm_stall`] decides
//! whether one counts, so neither a hash collision nor a graph that is cut short can mislead it.

mod lasso;
mod space;

use super::{Bug, Guarantee};
use model::{Nature, Program};
use space::{Scenario, Space};
use std::time::Instant;

/// The clients, with those first whose witnesses are the easiest to read.
const SCENARIOS: [Scenario; 6] = [
    Scenario::rival(1),
    Scenario::rival(2),
    Scenario::peers(2, 1),
    Scenario::rival(3),
    Scenario::peers(2, 2),
    Scenario::peers(3, 2),
];

/// Executions that together refute as many of the guarantees as the search can.
pub fn stalls(program: &Program, guarantees: &[Guarantee], deadline: Option<Instant>) -> Vec<Bug> {
    let mut found: Vec<Bug> = Vec::new();
    // Waiting for a turn is the caller's doing, and would pass for a stall.
    for scenario in SCENARIOS
        .into_iter()
        .filter(|_| program.lock_of(Nature::Turn).is_none())
    {
        let mut space = None;
        for &guarantee in guarantees {
            if !found.iter().any(|bug| bug.refutes(program, guarantee)) {
                let space =
                    space.get_or_insert_with(|| Space::explore(program, scenario, deadline));
                found.extend(space.refute(guarantee));
            }
        }
    }
    found
}

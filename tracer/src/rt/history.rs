//! Whether a history is linearizable, by trying the orders that its timing allows.
//!
//! It shares no code with the prover, so each can catch the other's mistakes.

use crate::rt::{Answer, Kind, Role};
use std::collections::HashSet;

/// One call in a history.
#[derive(Clone, Copy, Debug)]
pub struct Operation {
    /// What it means.
    pub role: Role,
    /// Its argument.
    pub arg: i128,
    /// When it began.
    pub called: usize,
    /// When it returned, and what. A call that did not return may take effect or not.
    pub returned: Option<(usize, Answer)>,
}

/// Whether the threads' calls, each thread's in order, can take effect one at a time.
pub fn linearizable(kind: Kind, threads: &[Vec<Operation>]) -> bool {
    let mut stack = vec![(vec![0; threads.len()], Vec::new())];
    let mut seen = HashSet::new();
    while let Some((done, contents)) = stack.pop() {
        let next = || {
            let calls = threads.iter().zip(&done).enumerate();
            calls.filter_map(|(thread, (calls, &done))| Some((thread, calls.get(done)?)))
        };
        let Some(deadline) = next().filter_map(|(_, call)| Some(call.returned?.0)).min() else {
            return true;
        };
        for (thread, call) in next().filter(|(_, call)| call.called <= deadline) {
            let (mut done, mut contents) = (done.clone(), contents.clone());
            done[thread] += 1;
            if apply(kind, &mut contents, call) && seen.insert((done.clone(), contents.clone())) {
                stack.push((done, contents));
            }
        }
    }
    false
}

/// Runs a call on the sequential type, and says whether that explains its answer.
fn apply(kind: Kind, contents: &mut Vec<i128>, call: &Operation) -> bool {
    let answer = call.returned.map(|(_, answer)| answer);
    let expected = match (call.role, contents.binary_search(&call.arg)) {
        (Role::Insert, Err(place)) => {
            contents.insert(place, call.arg);
            Answer::Bool(true)
        }
        (Role::Remove, Ok(place)) => {
            contents.remove(place);
            Answer::Bool(true)
        }
        (Role::Contains, Ok(_)) => Answer::Bool(true),
        (Role::Insert | Role::Remove | Role::Contains, _) => Answer::Bool(false),
        (Role::Look, _) => Answer::Unit,
        (Role::Push, _) => {
            contents.push(call.arg);
            Answer::Unit
        }
        (Role::PopIf, _) if answer == Some(Answer::Value(None)) => return true,
        (Role::Pop | Role::PopIf, _) if kind == Kind::Queue && !contents.is_empty() => {
            Answer::Value(Some(contents.remove(0)))
        }
        (Role::Pop | Role::PopIf, _) => Answer::Value(contents.pop()),
    };
    answer.is_none_or(|answer| answer == expected || answer == Answer::Unit)
}

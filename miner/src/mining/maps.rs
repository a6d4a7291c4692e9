//! Mining the refinement map: which candidates agree with the sequential type.

use model::{Call, Key, Kind, Program, Role, Run, State, Survey};
use templates::RefinementMap;

/// The maps that give the right members after each operation of each single-threaded run.
pub(super) fn mine(program: &Program, survey: &Survey, runs: &[Run]) -> Vec<RefinementMap> {
    let mut maps = RefinementMap::candidates(program);
    for run in runs.iter().filter(|run| !run.interleaved) {
        let mut state = State::new(program, run.threads);
        let (mut expected, mut running) = (Vec::new(), None);
        for &step in &run.steps {
            running = step.call.or(running);
            let Ok(answer) = state.step(program, step, &mut ()) else {
                break;
            };
            let (Some(answer), Some(call)) = (answer, running) else {
                continue;
            };
            apply(program, &mut expected, call, answer == model::Answer::None);
            maps.retain(|map| {
                let mut members = map.members(&state.heap, survey);
                if program.kind == Kind::Set {
                    members.sort_unstable();
                }
                members == expected
            });
        }
    }
    maps
}

/// The sequential type: a set ascending, a stack or queue with its next value first.
fn apply(program: &Program, members: &mut Vec<Key>, call: Call, gave_nothing: bool) {
    match (program[call.op].role, members.binary_search(&call.arg)) {
        (Role::Insert, Err(index)) => members.insert(index, call.arg),
        (Role::Remove, Ok(index)) => _ = members.remove(index),
        (Role::Push, _) if program.kind == Kind::Stack => members.insert(0, call.arg),
        (Role::Push, _) => members.push(call.arg),
        (Role::Pop | Role::PopIf, _) if !gave_nothing && !members.is_empty() => {
            _ = members.remove(0)
        }
        _ => {}
    }
}

//! Which counters of a stack or queue are meant to be its number of members.

use super::client::{Client, find};
use model::{Call, Counter, Program, Role, State, ThreadId};

/// A field with one of these names says what it counts.
const SIZE_NAMES: [&str; 3] = ["len", "length", "size"];

/// A size counter's value on the empty structure. One that is not named as a size may count the
/// dummy too.
pub(super) fn when_empty(counter: &Counter) -> i64 {
    if is_named(counter) {
        0
    } else {
        counter.initial
    }
}

fn is_named(counter: &Counter) -> bool {
    SIZE_NAMES.contains(&counter.name.as_str())
}

/// The counters that, in a sequential run, go up by one at some push and down by one at some pop
/// and never otherwise, and those that change at all and are named as a size. A total, a version,
/// a high-water mark and a count of free places are none of these.
pub(super) fn sizes(program: &Program) -> Vec<usize> {
    let Some(op) = find(program, &[Role::Pop, Role::PopIf]) else {
        return Vec::new();
    };
    let pushes = Client::new(program, 0, &[]).additions(4);
    let pops = vec![Call { op, arg: 0 }; pushes.len()];
    let mut state = State::new(program, 1);
    // For each counter, what each call should add to a size, and what it did add.
    let mut changes = vec![Vec::new(); program.counters.len()];
    for call in pushes.into_iter().chain(pops) {
        let before = state.heap.counters.clone();
        if changes.is_empty() || state.run(program, ThreadId(0), call, &mut ()).is_err() {
            break;
        }
        let due = if call.op == op { -1 } else { 1 };
        for (counter, changes) in changes.iter_mut().enumerate() {
            changes.push((
                due,
                state.heap.counters[counter].wrapping_sub(before[counter]),
            ));
        }
    }
    let is_size = |&counter: &usize| {
        let changes = &changes[counter];
        let follows = changes.contains(&(1, 1))
            && changes.contains(&(-1, -1))
            && changes.iter().all(|&(due, by)| by == due || by == 0);
        let named = is_named(&program.counters[counter]);
        follows || named && changes.iter().any(|&(_, by)| by.unsigned_abs() == 1)
    };
    (0..changes.len()).filter(is_size).collect()
}

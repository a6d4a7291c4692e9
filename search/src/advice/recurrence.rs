//! Whether a bug's execution is still possible once some orderings are stronger.
//!
//! The machine runs one execution of C++20 under several schedules, and a change may rule out only some of them: with
//! store buffering, whichever thread runs second has the stale read. So for a bug that needs weak memory, the other
//! schedules of its caller are searched too.

use std::mem::discriminant;

use machine::Strengthening;

use crate::bug::{Bug, Judge, Violation};
use crate::caller::Caller;
use crate::execution::Ending;
use crate::explore::{Budget, Strategy, explore};
use crate::history::{History, Invocation, Part};
use crate::subject::Subject;

/// What each search of the other schedules may cost. A shortened caller needs far less.
const BUDGET: Budget = Budget {
    work: 2_000_000,
    executions: 2_000,
    deadline: None,
};

/// Whether the bug still happens with these changes.
pub(super) fn recurs(subject: &Subject, bug: &Bug, changes: &[Strengthening]) -> bool {
    if bug.survives(subject, changes) {
        return true;
    }
    if !bug.stale() {
        return false;
    }
    let (subject, schedule) = (subject.strengthened(changes), bug.schedule());
    let surprises = u8::try_from(schedule.surprises()).unwrap_or(u8::MAX);
    for strategy in [
        Strategy::All { surprises },
        Strategy::Preemptions {
            bound: 2,
            surprises,
        },
    ] {
        let explored = explore(
            &subject,
            bug.caller(),
            &Likeness(bug),
            schedule.setting,
            strategy,
            BUDGET,
        );
        if explored.complete || explored.bug.is_some() {
            // A fault that needs no stale read is another bug, which no ordering removes.
            return explored.bug.is_some_and(|other| other.stale());
        }
    }
    false
}

/// Condemns the executions that end as a bug's does, with the same answers and no less order among the calls.
struct Likeness<'a>(&'a Bug);

impl Judge for Likeness<'_> {
    fn judge(
        &self,
        _: &Caller,
        history: &History,
        ending: &Ending,
        _: bool,
    ) -> Result<(), Violation> {
        let Self(bug) = *self;
        let (known, found) = (by_thread(bug.history()), by_thread(history));
        let is_alike = |(known, found): (&&Invocation, &&Invocation)| {
            let is_ordered = (0..)
                .zip(&known.after)
                .all(|(thread, count)| found.after.get(thread).unwrap_or(&0) >= count);
            (known.thread, known.entry) == (found.thread, found.entry)
                && is_ordered
                && answer(known).eq(answer(found))
        };
        let ends_alike = discriminant(ending) == discriminant(bug.ending());
        match ends_alike && known.len() == found.len() && known.iter().zip(&found).all(is_alike) {
            true => Err(bug.violation().clone()),
            false => Ok(()),
        }
    }

    fn allows(&self, caller: &Caller) -> bool {
        caller == self.0.caller()
    }
}

fn by_thread(history: &History) -> Vec<&Invocation> {
    let mut calls: Vec<_> = history.calls.iter().collect();
    calls.sort_by_key(|call| call.thread);
    calls
}

/// An answer without its elements' origins, which are positions in one history.
fn answer(call: &Invocation) -> impl Iterator<Item = Part> {
    call.answer.iter().map(|&part| match part {
        Part::Element { number, .. } => Part::Number(number),
        other => other,
    })
}

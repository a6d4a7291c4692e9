//! Takes a failing schedule of the step program to the compiled code, and back.

use crate::Settings;
use crate::modelling::Findings;
use checker::search::{Invocation, Limits};
use compiler::api::{Action, Api};
use search::bug::{Bug, Fault};
use search::outcome::{Hint, Named};

/// The calls of the suggested schedule. Those before the first overlap and after the last are made by
/// one thread, which keeps their order.
pub(crate) fn hint(findings: &Findings) -> Option<Hint> {
    let (program, bug) = (&findings.program, findings.suggestion()?);
    let history = bug.history();
    let named = |invocation: &Invocation| {
        let operation = &program[invocation.call.op];
        let has_argument = operation.role.has_argument();
        Named {
            method: operation.name.clone(),
            number: has_argument.then_some(invocation.call.arg as i64),
        }
    };
    let end = |call: &Invocation| call.ends.map_or(usize::MAX, |(step, _)| step);
    let overlaps = |index: &usize| {
        let (earlier, call) = (&history[..*index], &history[*index]);
        earlier.iter().any(|earlier| end(earlier) > call.begins)
    };
    let first = (0..history.len())
        .find(overlaps)
        .map_or(0, |index| index - 1);
    let last = (0..history.len())
        .rfind(overlaps)
        .map_or(0, |index| index + 1);
    // A race needs its threads even where their calls do not overlap.
    let is_race = matches!(bug.cause(), checker::search::Cause::DataRace { .. });
    let (first, last) = if is_race {
        (0, history.len())
    } else {
        (first, last)
    };
    let mut lanes = vec![Vec::new(); bug.threads()];
    for call in &history[first..last] {
        lanes[call.thread.index()].push(named(call));
    }
    lanes.retain(|lane| !lane.is_empty());
    Some(Hint {
        prefix: history[..first].iter().map(named).collect(),
        lanes,
        suffix: history[last..].iter().map(named).collect(),
    })
}

/// A replay test needs a schedule of the step program. If its short search has none, and `bug` is
/// of a sort that it can show, this searches it at length.
pub(crate) fn retell(findings: &mut Findings, api: &Api, bug: &Bug, settings: &Settings) {
    use Fault::{
        DataRace, Deadlock, DoubleRetire, NotLinearizable, NullDeref, Panic, UseAfterRetire,
    };
    let program = &findings.program;
    let is_modelled = |call: &search::history::Invocation| {
        let entry = &api[call.entry];
        let is_operation = program.operations.iter().any(|it| it.name == entry.name);
        is_operation || entry.action == Action::Construct && call.ends.is_some()
    };
    let is_shown = matches!(
        bug.violation().fault,
        DataRace | Deadlock | DoubleRetire | NotLinearizable | NullDeref | Panic | UseAfterRetire
    );
    let was_searched = findings.suggestion().is_some() || findings.proof.is_some();
    let can_replay = findings.files.len() == 1 && program.has_native_form() && !bug.stale();
    if is_shown && can_replay && !was_searched && bug.history().calls.iter().all(is_modelled) {
        let limits = Limits {
            jobs: settings.jobs(),
            deadline: settings.deadline,
            judges_sizes: false,
            ..Limits::default()
        };
        findings.search.bug = checker::search::deep(program, None, &limits).bug;
    }
}

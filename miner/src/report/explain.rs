//! Says what is wrong in an execution of the step program, and where.
//!
//! Only stalls, deadlocks and broken invariants are told from the step program. Every other fault is
//! told from the compiled code.

use super::count;
use super::story::Story;
use crate::settings::searched_kind;
use checker::search::{Bug, Cause, Wait};
use model::Span;

/// A sentence, and the places that it is about with their labels.
pub(super) fn explain(story: &Story) -> (String, Vec<(Span, String)>) {
    let Story { program, bug } = *story;
    let label = |thread: model::ThreadId, loc: model::Loc, text: &str| {
        (program[loc].span, format!("thread {} {text}", thread.0))
    };
    let waiting = |wait: &Wait| label(wait.thread, wait.loc, &story.wait(wait));
    let last = bug.events().last();
    let last = last.map(|event| label(event.thread, event.loc, &story.event(event)));
    match *bug.cause() {
        Cause::Deadlock(ref waits) => (headline(bug).into(), waits.iter().map(waiting).collect()),
        Cause::Stall(ref stall) => {
            let waits = stall.waits.iter().map(|wait| match wait.lock {
                Some(_) => waiting(wait),
                None => label(wait.thread, wait.loc, "comes back here for ever"),
            });
            let suspended = stall.suspended.iter();
            let suspended = suspended.map(|&(thread, loc)| label(thread, loc, "is suspended here"));
            (headline(bug).into(), waits.chain(suspended).collect())
        }
        Cause::Broken => {
            let when = last.as_ref().map_or("from the start", |_| "after this");
            let message = format!("the invariant is false {when}: {}", story.fields());
            (message, Vec::from_iter(last))
        }
        Cause::Drift { counter, members } => {
            let message = format!(
                "`{}` is {}, but no operation is running and the {} has {}",
                program.counters[counter].name,
                bug.heap().counters[counter],
                searched_kind(program.kind).name(),
                count(members, "member"),
            );
            (message, Vec::new())
        }
        ref cause => (cause.name().into(), Vec::from_iter(last)),
    }
}

/// What a witness shows.
pub(super) fn headline(bug: &Bug) -> &'static str {
    match bug.cause() {
        Cause::Stall(stall) if !stall.suspended.is_empty() => {
            "while one thread is suspended, another never returns"
        }
        Cause::Stall(stall) if stall.has_returns => {
            "in a fair cycle, one call starves while others keep returning"
        }
        Cause::Stall(_) => "in a fair cycle, no call returns",
        _ => "no running operation can ever return",
    }
}

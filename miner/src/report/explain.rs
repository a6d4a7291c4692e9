//! Says what a bug's fault is, and where.

use super::story::Story;
use super::{count, kind_name};
use crate::diagnostic::Diagnostic;
use checker::search::{Cause, Event, Fix};
use model::{Effect, Instr, Program};

pub(super) fn explain(story: &Story) -> Diagnostic {
    let Story { program, bug } = *story;
    let thread = bug.steps().last().map_or(0, |step| step.thread.0);
    let span = |loc: model::Loc| program[loc].span;
    let told = |event: &Event| format!("thread {} {}", event.thread.0, story.event(event));
    let at_event =
        |diagnostic: Diagnostic, event: &Event| diagnostic.at(span(event.loc), told(event));
    match *bug.cause() {
        Cause::NotLinearizable => {
            let kind = kind_name(program.kind);
            let message =
                format!("no {kind} gives these answers, in any order that the calls allow");
            bug.events()
                .last()
                .into_iter()
                .fold(Diagnostic::new(message), at_event)
        }
        Cause::Deadlock(ref waits) => {
            let message = Diagnostic::new("no running operation can ever return");
            waits.iter().fold(message, |diagnostic, wait| {
                let label = format!("thread {} {}", wait.thread.0, story.wait(wait));
                diagnostic.at(span(wait.loc), label)
            })
        }
        Cause::Stall(ref stall) => {
            let waits = stall.waits.iter().map(|wait| match wait.lock {
                Some(_) => (wait.thread, wait.loc, story.wait(wait)),
                None => (wait.thread, wait.loc, "comes back here for ever".into()),
            });
            let suspended = stall
                .suspended
                .iter()
                .map(|&(thread, loc)| (thread, loc, "is suspended here".into()));
            let message = Diagnostic::new(super::progress::headline(bug));
            waits
                .chain(suspended)
                .fold(message, |diagnostic, (thread, loc, text)| {
                    diagnostic.at(span(loc), format!("thread {} {text}", thread.0))
                })
        }
        Cause::NullDeref(loc) => {
            Diagnostic::new(format!("thread {thread} follows a null pointer")).at(span(loc), "")
        }
        Cause::Panic(loc) => {
            let reason = match &program[loc].instr {
                Instr::Panic(message) => message,
                _ => "attempt to subtract with overflow",
            };
            Diagnostic::new(format!("thread {thread} panics: {reason}")).at(span(loc), "")
        }
        Cause::DoubleRetire(loc, ref first) => {
            let message = format!("{} is reclaimed twice", story.reclaimed(first));
            let again = format!("thread {thread} does so again");
            at_event(Diagnostic::new(message).at(span(loc), again), first)
        }
        Cause::UseAfterRetire(loc, ref first) => {
            let node = story.reclaimed(first);
            let message = match first.effect {
                Effect::Freed(_) => format!("{node} is touched after it is freed"),
                _ => format!("{node} is touched after it is retired, under no guard from before"),
            };
            let touches = format!("thread {thread} then touches it");
            at_event(Diagnostic::new(message).at(span(loc), touches), first)
        }
        Cause::DataRace {
            ref accesses,
            ref fixes,
            ..
        } => {
            let message = "two accesses conflict, and neither happens before the other";
            let diagnostic = accesses
                .iter()
                .rev()
                .fold(Diagnostic::new(message), at_event);
            diagnostic.help(remedy(program, fixes))
        }
        Cause::Broken => {
            let when = if bug.events().is_empty() {
                "from the start"
            } else {
                "after this"
            };
            let message = format!("the invariant is false {when}: {}", story.fields());
            bug.events()
                .last()
                .into_iter()
                .fold(Diagnostic::new(message), at_event)
        }
        Cause::Drift { counter, members } => Diagnostic::new(format!(
            "`{}` is {}, but no operation is running and the {} has {}",
            program.counters[counter].name,
            bug.heap().counters[counter],
            kind_name(program.kind),
            count(members, "member"),
        )),
    }
}

fn remedy(program: &Program, fixes: &[Fix]) -> String {
    if fixes.is_empty() {
        return "no stronger ordering separates them; they need a common lock, or atomics and \
                deferred reclamation"
            .into();
    }
    let changes = fixes.iter().map(|fix| {
        let which = if fix.on_failure {
            " as the failure ordering"
        } else {
            ""
        };
        let line = program[fix.loc].span.line;
        format!(
            "`{:?}` instead of `{:?}`{which} at line {line}",
            fix.to, fix.from
        )
    });
    let changes = changes.collect::<Vec<_>>().join(", and ");
    format!("use {changes}; the same schedule then has no race")
}

//! The exact thread's tests. One that the view does not settle goes both ways.

use super::address::same_address;
use super::counter::compare_numbers;
use super::pause::fork;
use super::thread::{Next, Run, Thread, pointee};
use crate::proof::failure::Obligation;
use crate::proof::heap::{Orderings, Rank};
use model::{Element, Key, Loc, Ptr, Test};
use templates::Truth;

pub(crate) fn branch(
    thread: &mut Thread,
    run: &mut Run,
    test: Test,
    then: Loc,
    otherwise: Loc,
) -> Result<Next, Obligation> {
    let passes = match test {
        Test::Same(a, b) => {
            let (a, b) = run
                .local
                .registers
                .ptr(a)
                .zip(run.local.registers.ptr(b))
                .ok_or(Obligation::NotNull)?;
            same_address(thread, run, a, b)?
        }
        Test::Signed(cmp, a, b) | Test::Unsigned(cmp, a, b) => {
            match compare_numbers(thread, run, cmp, a, b, matches!(test, Test::Unsigned(..))) {
                (Truth::Unknown, Some(gap)) => return thread.split(run, gap),
                (passes, _) => passes,
            }
        }
        Test::Key(cmp, a, b) => {
            compare_elements(thread, run, a, b)?.pass(|ordering| cmp.accepts(ordering))
        }
        Test::Choice => Truth::Unknown,
    };
    if passes == Truth::Unknown {
        fork(thread, *run, otherwise)?;
    }
    Ok(Next::Go(if passes == Truth::False {
        otherwise
    } else {
        then
    }))
}

/// Against a constant, all that is known of an element is what the preconditions allow.
fn compare_elements(
    thread: &Thread,
    run: &Run,
    a: Element,
    b: Element,
) -> Result<Orderings, Obligation> {
    let (round, program) = (thread.round, thread.round.program);
    let ranked = |element| match element {
        Element::Of(reg) => {
            pointee(run, Ptr::Reg(reg)).map(|node| (Some(node), run.view[node].rank))
        }
        _ => Ok((
            None,
            if round.is_set() {
                Rank::Equal
            } else {
                Rank::Value
            },
        )),
    };
    let against = |element, constant: Key| {
        let ranges = if element == Element::Arg {
            &program[program[run.local.loc].op].arguments
        } else {
            &round.stored
        };
        Orderings::such_that(|ordering| {
            ranges.iter().any(|range| {
                (range.start().cmp(&constant)..=range.end().cmp(&constant)).contains(&ordering)
            })
        })
    };
    Ok(match (a, b) {
        (Element::Const(a), Element::Const(b)) => Orderings::only(a.cmp(&b)),
        (element, Element::Const(constant)) => {
            ranked(element).map(|_| against(element, constant))?
        }
        (Element::Const(constant), element) => {
            ranked(element).map(|_| against(element, constant).reverse())?
        }
        _ => round.compare(&run.view, ranked(a)?, ranked(b)?),
    })
}

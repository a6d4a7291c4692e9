//! A map's value that is overwritten in place.
//!
//! Only an overwriting insert stores one: its own, into the member with its key. That is its effect. So
//! a node's value is always the one that the map has, or last had, for that node, and what matters
//! is only when it is read.

use super::thread::{Next, Run, Thread};
use crate::proof::failure::Obligation;
use crate::proof::heap::{Ix, Rank};
use model::{Action, Role};
use templates::{RefinementMap, Truth};

pub(crate) fn access_value(
    thread: &Thread,
    run: &mut Run,
    node: Ix,
    action: Action,
) -> Result<Next, Obligation> {
    let (round, operation) = (thread.round, thread.operation(run));
    if run.view[node].is_shared() && !matches!(action, Action::Store(_)) {
        run.has_read_value = true;
        run.local.misread |= operation.role == Role::Insert && run.local.done;
    }
    if run.view[node].is_shared() && action != Action::Load {
        let before = run.log.undo(&run.view);
        let is_member = before[node].rank == Rank::Equal
            && before.reaches(round.anchor, node)
            && round.members.admits(before[node].traits) == Truth::True;
        // A claimed removal takes effect later, and its thread would miss this value.
        let may_be_claimed = matches!(round.map, RefinementMap::Claimed(_));
        if !operation.overwrites || run.local.done || !is_member || may_be_claimed {
            return Err(Obligation::OwnEffect);
        }
        (run.local.done, run.local.replaced) = (true, true);
        round.members.make_witness(&mut run.view, node);
    }
    Ok(Next::Go(round.program[run.local.loc].next))
}

/// At the end of a step: a value that is read before the effect may be overwritten until then.
pub(crate) fn check_read_value(thread: &Thread, run: &mut Run) {
    let operation = thread.operation(run);
    run.local.misread |= run.has_read_value
        && !run.local.done
        && (operation.role == Role::Remove || operation.overwrites);
}

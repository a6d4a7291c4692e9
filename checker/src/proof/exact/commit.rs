//! The writes of one step, and the obligations that are checked once they are all made.
//!
//! Code that moves a `Box` out of a link cuts the list for a moment, which no other thread can
//! see. So the heap is compared only before the first write and after the last.

use super::counter::book;
use super::effect::take_effect;
use super::impact::Impact;
use super::log::{Log, Write};
use super::rights::{check_link, check_rights, check_unlinks};
use super::thread::{Run, Thread};
use crate::proof::failure::Obligation;
use crate::proof::heap::{Actor, Change, Ix, Owner, Traits, View};
use crate::proof::lemmas::Finding;
use templates::{Mark, Truth};

/// Writes a node's mark, and with it perhaps its link. A counter has neither.
pub(crate) fn write(
    thread: &mut Thread,
    run: &mut Run,
    node: Ix,
    mark: Option<(Mark, Truth)>,
    next: Option<Ix>,
) -> Result<(), Obligation> {
    if run.view[node].is_shared() {
        thread.check_lemmas(run);
        check_rights(thread, run, node);
        if next.is_some() {
            check_link(thread, run, node)?;
        }
        if thread.ends.is_some() {
            run.impact = run
                .impact
                .max(Impact::of(thread.round, &run.view, node, mark, next));
        }
        let (log, view, loc) = (&mut run.log, &run.view, run.local.loc);
        let published = next.filter(|&next| !next.is_null() && !view[next].is_shared());
        let status = next
            .filter(|next| !next.is_null())
            .map(|next| (next, view[next].status));
        let link = next.map(|next| {
            (
                view[node].next,
                published.map_or(next, |new| view[new].next),
            )
        });
        let old_mark = mark.map(|(mark, _)| (mark, view[node].traits.get(mark)));
        *log.writes
            .get_mut(usize::from(log.len))
            .ok_or(Obligation::TooManyNodes)? = Write {
            node,
            old_mark,
            link,
            published: status,
        };
        log.len += 1;
        log.span = Some([log.span.map_or(loc, |[first, _]| first), loc]);
        if link.is_some_and(|(_, shared)| !shared.is_null() && !view[shared].is_shared()) {
            return Err(Obligation::NoRelink);
        }
        if published.is_some_and(|new| view[new].traits.has(Traits::DEAD)) {
            return Err(Obligation::Alive);
        }
    }
    if let Some((mark, value)) = mark {
        run.view[node].traits = run.view[node].traits.with(mark, value);
    }
    next.map_or(Ok(()), |next| {
        run.view
            .link(node, next, Actor::Exact, thread.round.announces(node))
    })
}

/// Retires or frees a node. Whether the thread may is settled at the commit.
pub(crate) fn reclaim(
    thread: &mut Thread,
    run: &mut Run,
    node: Ix,
    at_once: bool,
) -> Result<(), Obligation> {
    run.log.reclaimed_at = Some(run.local.loc);
    let is_shared = run.view[node].is_shared();
    if run.view[node].traits.has(Traits::DEAD)
        || thread.round.inline.contains(node)
        || (is_shared && !run.log.reclaimed.insert(node))
    {
        return Err(Obligation::ReclaimedOnce);
    }
    if at_once || !is_shared || !run.view.protects(node) {
        run.view[node].traits |= Traits::DEAD;
    }
    if at_once && is_shared {
        thread.stepped.findings.push(Finding::Freed);
    }
    Ok(())
}

/// Checks the writes and reclamations so far, and forgets them.
pub(crate) fn commit(thread: &mut Thread, run: &mut Run) -> Result<(), Obligation> {
    let round = thread.round;
    if let Some([start, loc]) = run.log.span {
        let (before, after) = (run.log.undo(&run.view), run.view);
        let change = Change {
            before: &before,
            after: &after,
            was_on: before.reach(round.anchor),
            is_on: after.reach(round.anchor),
            loc,
        };
        // This is what lets Other's pointers range over the view alone.
        let is_known = |write: &Write| {
            write.link.is_none_or(|(_, new)| {
                let is_in_a_field = || round.fields.iter().any(|field| before.reaches(field, new));
                new.is_null()
                    || before.reaches(write.node, new)
                    || if before[new].is_announced() {
                        is_in_a_field()
                    } else {
                        !after.stale.contains(new)
                    }
            })
        };
        if !run.log.writes().iter().all(is_known)
            || change.is_on.iter().any(|node| after.stale.contains(node))
        {
            return Err(Obligation::NoRelink);
        }
        if change
            .is_on
            .iter()
            .any(|node| run.log.cut_off.contains(node))
        {
            return Err(Obligation::Guarded);
        }
        thread.stepped.findings.push(Finding::Started(start));
        run.saw = run.saw.or(round.members.observe(&before));
        let added = take_effect(thread, run, &change)?;
        book(thread, run, start, added)?;
        check_unlinks(thread, run, &change);
        round.globals.check(&change, &mut thread.stepped.findings);
        round
            .globals
            .check_successors(&change, &mut run.view, &mut thread.stepped.findings);
        take_ownership(thread, &mut run.view, &change)?;
    }
    run.saw = run.saw.or(round.members.observe(&run.view));
    round.members.note(&mut run.view);
    for node in run.log.reclaimed.iter() {
        if run.view[node].traits.has(Traits::UNOWNED) || run.view.reaches(round.anchor, node) {
            return Err(Obligation::ReclaimedOnce);
        }
        run.view[node].traits |= Traits::UNOWNED;
        let exposed = round
            .shields
            .iter()
            .filter(|&shield| run.view.reaches(shield, node));
        thread
            .stepped
            .findings
            .extend(exposed.map(Finding::Exposed));
    }
    if !run.log.is_empty() || !run.log.reclaimed.is_empty() {
        run.log = Log::EMPTY;
        run.view.begin(round.anchor);
    }
    Ok(())
}

/// Gives the thread the right to reclaim the nodes that it has unlinked, or marked.
fn take_ownership(thread: &Thread, view: &mut View, change: &Change) -> Result<(), Obligation> {
    for node in view.indices() {
        let owned = match thread.round.owner {
            None => false,
            Some(Owner::Unlinker) => {
                let unlinked = change.was_on.contains(node) && !change.is_on.contains(node);
                if unlinked {
                    view[node].gap = view[node].gap.without(Traits::UNOWNED);
                }
                unlinked
            }
            Some(Owner::Marker(mark)) => {
                match [change.before, change.after].map(|view| view[node].traits.get(mark)) {
                    [Truth::False, Truth::True] => true,
                    [Truth::True, Truth::False | Truth::Unknown] => {
                        return Err(Obligation::ReclaimedOnce);
                    }
                    _ => false,
                }
            }
        };
        if owned {
            view[node].traits = view[node].traits.without(Traits::UNOWNED);
        }
    }
    Ok(())
}

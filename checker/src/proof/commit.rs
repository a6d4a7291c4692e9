//! The writes of one step, and the obligations that are checked once they are all made.
//!
//! Code that moves a `Box` out of a link cuts the list for a moment, which no other thread can
//! see. So the heap is compared only before the first write and after the last.

use super::Obligation;
use super::evaluate::Actor;
use super::facts::Finding;
use super::progress::Impact;
use super::setting::Owner;
use super::thread::{Run, Thread};
use super::traits::Traits;
use super::view::{Ix, NodeSet, Status, View};
use model::{Loc, LockId, Mode};
use templates::{Mark, Truth};

/// How many writes one commit can have. A longer run of plain writes is cut in two.
const MAX_WRITES: usize = 8;

/// A write to a shared node, with enough to undo it.
#[derive(Clone, Copy)]
struct Write {
    node: Ix,
    old_mark: Option<(Mark, Truth)>,
    /// For a write that replaces a link, its old target and the first shared node that it gets.
    link: Option<(Ix, Ix)>,
    /// The node that the link gets and its status before, if that may change.
    published: Option<(Ix, Status)>,
}

/// What the exact thread has done to shared memory since its last commit.
#[derive(Clone, Copy)]
pub(super) struct Log {
    writes: [Write; MAX_WRITES],
    len: u8,
    /// The first and the latest write.
    span: Option<[Loc; 2]>,
    pub(super) reclaimed: NodeSet,
    /// Nodes that were accessed as the thread's own, and so must stay off the list.
    pub(super) cut_off: NodeSet,
    reclaimed_at: Option<Loc>,
    /// By how much the writes changed the counter.
    pub(super) counted: i8,
}

impl Log {
    pub(super) const EMPTY: Log = Log {
        writes: [Write {
            node: Ix::NULL,
            old_mark: None,
            link: None,
            published: None,
        }; MAX_WRITES],
        len: 0,
        span: None,
        reclaimed: NodeSet::EMPTY,
        cut_off: NodeSet::EMPTY,
        reclaimed_at: None,
        counted: 0,
    };

    pub(super) fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub(super) fn is_full(&self) -> bool {
        usize::from(self.len) == MAX_WRITES
    }

    fn writes(&self) -> &[Write] {
        &self.writes[..usize::from(self.len)]
    }

    /// The instruction to name for an obligation that is checked at the commit.
    pub(super) fn blame(&self, obligation: Obligation) -> Option<Loc> {
        match obligation {
            Obligation::ReclaimedOnce => self.reclaimed_at,
            Obligation::OwnEffect | Obligation::NoRelink => self.span.map(|[_, latest]| latest),
            _ => None,
        }
    }

    /// The view before the writes, with all that has been materialised since. A link is direct
    /// before it is written, so no later materialisation has changed it.
    pub(super) fn undo(&self, view: &View) -> View {
        let mut before = *view;
        for write in self.writes().iter().rev() {
            if let Some((mark, value)) = write.old_mark {
                before[write.node].traits = before[write.node].traits.with(mark, value);
            }
            if let Some((old, _)) = write.link {
                before[write.node].next = old;
            }
            if let Some((node, status)) = write.published {
                before[node].status = status;
            }
        }
        before
    }
}

/// The heap before and after a commit's writes.
pub(super) struct Change<'a> {
    pub(super) before: &'a View,
    pub(super) after: &'a View,
    pub(super) was_on: NodeSet,
    pub(super) is_on: NodeSet,
    /// The latest write.
    pub(super) loc: Loc,
}

impl Thread<'_> {
    /// Writes a node's mark, and with it perhaps its link. A counter has neither.
    pub(super) fn write(
        &mut self,
        run: &mut Run,
        node: Ix,
        mark: Option<(Mark, Truth)>,
        next: Option<Ix>,
    ) -> Result<(), Obligation> {
        if run.view[node].is_shared() {
            self.check_lemmas(run);
            self.check_rights(run, node);
            if self.ends.is_some() {
                run.impact = run
                    .impact
                    .max(Impact::of(self.round, &run.view, node, mark, next));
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
                .link(node, next, Actor::Exact, self.round.announces(node))
        })
    }

    /// Retires or frees a node. Whether the thread may is settled at the commit.
    pub(super) fn reclaim(
        &mut self,
        run: &mut Run,
        node: Ix,
        at_once: bool,
    ) -> Result<(), Obligation> {
        run.log.reclaimed_at = Some(run.local.loc);
        let is_shared = run.view[node].is_shared();
        if run.view[node].traits.has(Traits::DEAD)
            || self.round.inline.contains(node)
            || (is_shared && !run.log.reclaimed.insert(node))
        {
            return Err(Obligation::ReclaimedOnce);
        }
        if at_once || !is_shared || !run.view.pinned {
            run.view[node].traits |= Traits::DEAD;
        }
        if at_once && is_shared {
            self.stepped.findings.push(Finding::Freed);
        }
        Ok(())
    }

    /// Checks the writes and reclamations so far, and forgets them.
    pub(super) fn commit(&mut self, run: &mut Run) -> Result<(), Obligation> {
        let round = self.round;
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
                    let is_in_a_field =
                        || round.fields.iter().any(|field| before.reaches(field, new));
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
            self.stepped.findings.push(Finding::Started(start));
            run.saw = run.saw.or(round.observe(&before));
            let added = self.take_effect(run, &change)?;
            self.book(run, start, added)?;
            self.check_unlinks(run, &change);
            round.check_globals(&change, &mut self.stepped.findings);
            round.check_successors(&change, &mut run.view, &mut self.stepped.findings);
            self.take_ownership(&mut run.view, &change)?;
        }
        run.saw = run.saw.or(round.observe(&run.view));
        for node in run.log.reclaimed.iter() {
            if run.view[node].traits.has(Traits::UNOWNED) || run.view.reaches(round.anchor, node) {
                return Err(Obligation::ReclaimedOnce);
            }
            run.view[node].traits |= Traits::UNOWNED;
            let exposed = round
                .assumptions
                .shields
                .iter()
                .filter(|&shield| run.view.reaches(shield, node));
            self.stepped.findings.extend(exposed.map(Finding::Exposed));
        }
        if !run.log.is_empty() || !run.log.reclaimed.is_empty() {
            run.log = Log::EMPTY;
            run.view.begin(round.anchor);
        }
        Ok(())
    }

    /// Gives the thread the right to reclaim the nodes that it has unlinked, or marked.
    fn take_ownership(&self, view: &mut View, change: &Change) -> Result<(), Obligation> {
        for node in view.indices() {
            let owned = match self.round.owner {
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

    /// The structure's lock that answers for a commit: the one that is in debt, or else the first.
    pub(super) fn answerable_lock(&self, view: &View) -> Option<LockId> {
        let held = self
            .round
            .root_locks()
            .filter(|&lock| view[Ix::ROOT].lock(lock) == Some(Mode::Exclusive));
        held.min_by_key(|lock| view.debts[lock.index()] == 0)
    }
}

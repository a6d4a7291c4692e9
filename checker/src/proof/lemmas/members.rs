//! The refinement map on a view: which nodes are members, and how many there are.

use super::facts::Entry;
use crate::proof::heap::{Interval, Ix, Rank, Shape, Traits, View, WITNESS, Watch};
use std::collections::BTreeSet;
use std::ops::Deref;
use templates::{Direction, Mark, RefinementMap, Truth};

/// How many members a test on the counter makes exact at most.
const MAX_COUNTED: i128 = 8;

/// A part of a stack or queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Item {
    Node(Ix),
    /// The gap after this node.
    Gap(Ix),
}

/// What has surely been true at some moment since the operation began.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Saw {
    /// The key was a member.
    pub(crate) present: bool,
    /// The key was no member. For an operation without a key, there was no member at all.
    pub(crate) absent: bool,
}

impl Saw {
    #[inline]
    pub(crate) fn or(self, other: Saw) -> Saw {
        Saw {
            present: self.present | other.present,
            absent: self.absent | other.absent,
        }
    }
}

/// The refinement map, and how one round relates the counter to it.
pub(crate) struct Members<'a> {
    pub(crate) shape: Shape<'a>,
    /// The lemma that a counter is the number of members at rest, and that counter.
    pub(crate) count: Option<(usize, u8)>,
    /// How each commit moves that counter against the members, if the locks account for it all.
    pub(crate) ledger: Option<BTreeSet<Entry>>,
    /// Whether no thread's debt is ever negative, which matters only without a ledger.
    pub(crate) never_behind: bool,
    /// While a reader runs alone on a structure at rest: whether that has any member.
    pub(crate) at_rest: Option<bool>,
}

impl<'a> Deref for Members<'a> {
    type Target = Shape<'a>;

    #[inline]
    fn deref(&self) -> &Shape<'a> {
        &self.shape
    }
}

impl Members<'_> {
    /// Whether a node on the list with these traits is a member.
    #[inline]
    pub(crate) fn admits(&self, traits: Traits) -> Truth {
        match self.map {
            RefinementMap::Having(mark, true) => traits.get(mark),
            RefinementMap::Having(mark, false) => !traits.get(mark),
            _ => Truth::True,
        }
    }

    /// For each node on the list that has the operation's key, whether it is a member.
    #[inline]
    pub(crate) fn copies<'v>(&'v self, view: &'v View) -> impl Iterator<Item = Truth> + 'v {
        view.walk(self.anchor)
            .filter(|&node| view[node].rank == Rank::Equal)
            .map(|node| self.admits(view[node].traits))
    }

    pub(crate) fn has_key(&self, view: &View) -> Truth {
        self.copies(view)
            .fold(Truth::False, |any, member| any | member)
    }

    /// The members in the list's order, if the map ignores marks. `None` if a dummy is needed and
    /// the first node is not exact.
    pub(crate) fn items<'v>(&'v self, view: &'v View) -> Option<impl Iterator<Item = Item> + 'v> {
        let dummy = self.map.has_dummy().then(|| view[self.anchor].next);
        if dummy.is_some_and(|dummy| dummy.is_null() || !view[self.anchor].is_direct()) {
            return None;
        }
        Some(view.walk(self.anchor).flat_map(move |node| {
            let is_member = !self.is_fixed(node) && Some(node) != dummy;
            [
                is_member.then_some(Item::Node(node)),
                (!view[node].is_direct()).then_some(Item::Gap(node)),
            ]
            .into_iter()
            .flatten()
        }))
    }

    /// The mark that says whether a node is a member, and the value that it has on one.
    pub(crate) fn member_mark(&self) -> Option<(Mark, bool)> {
        match self.map {
            RefinementMap::Having(mark, value) => Some((mark, value)),
            _ => None,
        }
    }

    /// The parts of the list that may be members or have some, in order.
    pub(crate) fn candidates<'v>(&'v self, view: &'v View) -> impl Iterator<Item = Item> + 'v {
        // A dummy that is not exact stays among them.
        let dummy =
            (self.map.has_dummy() && view[self.anchor].is_direct()).then(|| view[self.anchor].next);
        view.walk(self.anchor).flat_map(move |node| {
            let may_be = |traits: Traits| !traits.is_none() && self.admits(traits) != Truth::False;
            let is_candidate =
                !self.is_fixed(node) && Some(node) != dummy && may_be(view[node].traits);
            [
                is_candidate.then_some(Item::Node(node)),
                may_be(view[node].gap).then_some(Item::Gap(node)),
            ]
            .into_iter()
            .flatten()
        })
    }

    pub(crate) fn first_candidate(&self, view: &View) -> Option<Item> {
        self.candidates(view).next()
    }

    /// Makes a witness of the node that is surely the watched member now.
    #[inline]
    pub(crate) fn note(&self, view: &mut View) {
        let node = match view.watch {
            Watch::Nothing => return,
            Watch::Key => view.walk(self.anchor).find(|&node| {
                view[node].rank == Rank::Equal && self.admits(view[node].traits) == Truth::True
            }),
            // The first of a set is its least.
            Watch::First if self.is_set() && self.sorted != Some(Direction::Ascending) => None,
            Watch::First => {
                let mut candidates = self.candidates(view);
                match (candidates.next(), candidates.next()) {
                    (_, None | Some(Item::Gap(_))) if self.is_pending(view) => None,
                    (Some(Item::Node(node)), _)
                        if self.admits(view[node].traits) == Truth::True =>
                    {
                        Some(node)
                    }
                    _ => None,
                }
            }
        };
        if let Some(node) = node {
            self.make_witness(view, node);
        }
    }

    pub(crate) fn make_witness(&self, view: &mut View, node: Ix) {
        if self.has_witness() {
            view[node].traits = view[node].traits.with(WITNESS, Truth::True);
        }
    }

    pub(crate) fn is_witness(&self, traits: Traits) -> bool {
        self.has_witness() && traits.get(WITNESS) == Truth::True
    }

    /// Whether the last node belongs to a push that has not yet taken effect.
    pub(crate) fn is_pending(&self, view: &View) -> bool {
        self.push_lock
            .is_some_and(|lock| view.debts[lock.index()] < 0)
    }

    /// What is surely true in this view.
    #[inline]
    pub(crate) fn observe(&self, view: &View) -> Saw {
        if self.is_set() && view.watch == Watch::First {
            return Saw {
                present: false,
                absent: self.first_candidate(view).is_none(),
            };
        }
        if self.is_set() {
            let has = self.has_key(view);
            return Saw {
                present: has == Truth::True,
                absent: has == Truth::False,
            };
        }
        let is_empty = self
            .items(view)
            .is_some_and(|mut items| match items.next() {
                None => true,
                Some(first) => {
                    matches!(first, Item::Node(_))
                        && self.is_pending(view)
                        && items.next().is_none()
                }
            });
        Saw {
            present: false,
            absent: is_empty,
        }
    }

    /// Whether a view has a heap that valid effects can lead to: no key is a member twice, the
    /// dummy is there, and so is the node of a push that is under way.
    #[inline]
    pub(crate) fn may_refine(&self, view: &View) -> bool {
        if self.is_set() {
            return self
                .copies(view)
                .filter(|member| *member == Truth::True)
                .count()
                <= 1;
        }
        match self.items(view) {
            Some(mut items) => !self.is_pending(view) || items.next().is_some(),
            None => !view[self.anchor].is_direct(),
        }
    }

    pub(crate) fn is_member(&self, view: &View, node: Ix) -> bool {
        (self.items(view)).is_some_and(|mut items| items.any(|item| item == Item::Node(node)))
    }

    /// The number of members, and a gap whose cases would narrow it.
    pub(crate) fn size(&self, view: &View) -> (Interval, Option<Ix>) {
        if let Some(has_members) = self.at_rest {
            return (
                Interval {
                    low: Some(has_members.into()),
                    high: (!has_members).then_some(0),
                },
                None,
            );
        }
        let ignores_marks = !matches!(self.map, RefinementMap::Having(..));
        let Some(items) = self.items(view).filter(|_| ignores_marks) else {
            return (
                Interval {
                    low: Some(0),
                    high: None,
                },
                None,
            );
        };
        let (mut exact, mut gap) = (0, None);
        for item in items {
            match item {
                Item::Node(_) => exact += 1,
                Item::Gap(node) => gap = gap.or(Some(node)),
            }
        }
        (
            Interval {
                low: Some(exact),
                high: gap.is_none().then_some(exact),
            },
            gap.filter(|_| exact < MAX_COUNTED),
        )
    }

    /// By how much the counter is ahead of the number of members, given the exact thread's debt.
    pub(crate) fn lead(&self, view: &View, debt: i8) -> Interval {
        let owed = match self.ledger {
            _ if self.at_rest.is_some() => Interval::point(debt),
            Some(_) => Interval::point(view.debts.iter().sum::<i8>()),
            None => Interval {
                low: self.never_behind.then_some(debt.into()),
                high: None,
            },
        };
        let start = |(_, counter): (usize, u8)| self.program.counters[usize::from(counter)].initial;
        owed.plus(Interval::point(self.count.map_or(0, start)))
    }
}

//! The measures of a node, and what one step of the exact thread does to them.
//!
//! A descent holds in every execution that the step stands for. One that may not is left out.

use super::Impact;
use crate::proof::exact::{Local, Run};
use crate::proof::heap::{Ix, Rank, View};
use crate::proof::lemmas::Round;
use model::{Ptr, Reg};
use std::cmp::Ordering;
use templates::{Direction, Truth};

/// The templates of ranking functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Measure {
    /// The links from a node to the end of the list. An insertion increases it.
    Links,
    /// The keys that come after a node's in the list's order, up to the operation's argument. No
    /// write changes it, but it is finite only if finitely many keys lie between any two.
    Keys,
}

/// The measure of `new` after a step is at most that of `old` before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Descent {
    pub(super) measure: Measure,
    pub(super) old: Reg,
    pub(super) new: Reg,
    pub(super) is_strict: bool,
}

/// All descents of a step from `start` to `end`. `is_quiet` says that Other writes no link first.
pub(super) fn descents(round: &Round, start: &Local, end: &Run, is_quiet: bool) -> Vec<Descent> {
    let view = &end.view;
    let pointers = |local: Local| {
        let live = round.flow.live.at(local.loc).iter();
        live.filter_map(move |reg| Some((reg, local.registers.ptr(Ptr::Reg(reg))?)))
            .filter(|&(_, node)| node.is_null() || view[node].is_shared())
    };
    let mut descents = Vec::new();
    for (old, from) in pointers(*start) {
        for (new, to) in pointers(end.local) {
            // Writes that only shrink the heap leave `from` no farther from the end than it was.
            let is_nearer =
                is_quiet && end.impact != Impact::Any && (to.is_null() || view.reaches(from, to));
            let found = [
                (Measure::Links, is_nearer.then_some(from != to)),
                (Measure::Keys, key_descent(round, view, from, to)),
            ];
            descents.extend(found.into_iter().filter_map(|(measure, is_strict)| {
                Some(Descent {
                    measure,
                    old,
                    new,
                    is_strict: is_strict?,
                })
            }));
        }
    }
    descents
}

/// Whether [`Measure::Keys`] is surely smaller at `to` than at `from`; `None` if it may be larger.
/// It is 0 from the argument on, and a leading sentinel's is above all others.
fn key_descent(round: &Round, view: &View, from: Ix, to: Ix) -> Option<bool> {
    let (before, forward) = match round.sorted? {
        Direction::Ascending => (Rank::Less, Ordering::Less),
        Direction::Descending => (Rank::Greater, Ordering::Greater),
    };
    let tier = |node: Ix| match view.rank(node) {
        Rank::First => 2,
        rank => u8::from(rank == before),
    };
    if (tier(from), tier(to)) != (1, 1) || from == to {
        return (tier(to) <= tier(from)).then_some(tier(to) < tier(from));
    }
    let orderings = round.compare(view, (Some(from), before), (Some(to), before));
    (orderings.pass(|ordering| ordering == forward) == Truth::True).then_some(true)
}

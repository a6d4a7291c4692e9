//! `len` and `is_empty` while nothing else runs.
//!
//! A heap at rest is one of an idle thread's, with every lock free and no debt. It has a member or it
//! has none, and the reader runs alone on each of those cases.

use crate::proof::exact::{State, call, step};
use crate::proof::failure::Obligation;
use crate::proof::fixpoint::Store;
use crate::proof::heap::{Rank, Setting, Traits, View};
use crate::proof::lemmas::{Facts, Item, Round};
use model::{MAX_LOCKS, OpId};
use rustc_hash::FxHashSet;

const MAX_STATES: usize = 20_000;

pub(crate) fn is_right_at_rest(setting: &Setting, facts: &Facts, store: &Store, op: OpId) -> bool {
    let mut round = Round::new(setting, facts);
    let is_at_rest = |view: &mut View| {
        view.debts == [0; MAX_LOCKS]
            && round
                .globals
                .unlocked
                .iter()
                .all(|free| round.globals.assume_all(free, view))
    };
    let views: Vec<View> = store
        .idle()
        .filter_map(|mut view| is_at_rest(&mut view).then_some(view))
        .collect();
    let (mut empty, mut filled) = (Vec::new(), Vec::new());
    let is_split = views
        .iter()
        .all(|view| split(&round, view, &mut empty, &mut filled).is_ok());
    is_split
        && [(false, empty), (true, filled)]
            .into_iter()
            .all(|(has_members, views)| {
                round.members.at_rest = Some(has_members);
                run_alone(&round, &views, op).is_some()
            })
}

/// Each filled case has an exact member that hiding keeps: the first, or in a set the one with the
/// view's key. That key is arbitrary, so no set with a member is missed.
fn split(
    round: &Round,
    view: &View,
    empty: &mut Vec<View>,
    filled: &mut Vec<View>,
) -> Result<(), Obligation> {
    let members = &round.members;
    if !round.is_set() {
        return match members.first_candidate(view) {
            Some(Item::Gap(node)) => {
                round.materialize(view, node, |case| split(round, &case, empty, filled))
            }
            _ if !members.may_refine(view) => Ok(()),
            first => {
                if first.is_some() { filled } else { empty }.push(*view);
                Ok(())
            }
        };
    }
    let [member, other] = [true, false].map(|is_member| match members.member_mark() {
        Some((mark, value)) => Traits::excluding(mark, value != is_member),
        None if is_member => Traits::ANY,
        None => Traits::NONE,
    });
    for node in view
        .walk(round.anchor)
        .filter(|&node| view[node].rank == Rank::Equal)
    {
        let mut case = *view;
        if case.narrow(node, member) {
            filled.push(case);
        }
    }
    let mut case = *view;
    let is_possible = view.walk(round.anchor).all(|node| {
        case[node].gap = case[node].gap.narrow(other);
        round.is_fixed(node) || case.narrow(node, other)
    });
    empty.extend(is_possible.then_some(case));
    Ok(())
}

/// `None` if an obligation fails, such as that on the answer.
fn run_alone(round: &Round, views: &[View], op: OpId) -> Option<()> {
    let (mut open, mut seen) = (Vec::<State>::new(), FxHashSet::default());
    for view in views {
        open.extend(call(round, view, op).ok()?.states);
    }
    while let Some(state) = open.pop() {
        if seen.insert((state.local, state.view)) {
            open.extend(step(round, &state).ok()?.states);
        }
        (seen.len() <= MAX_STATES).then_some(())?;
    }
    Some(())
}

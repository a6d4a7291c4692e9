//! The smallest change of orderings or fences that removes a bug's execution.
//!
//! Advice is given only after a run with it has shown that the execution is gone, and no part of it can be left out.

mod candidates;
mod recurrence;
#[cfg(test)]
mod tests;

use std::fmt;

use compiler::api::Place;
use ir::Ordering;
use serde::{Serialize, Serializer};

use crate::bug::{Bug, Fault, Recording};
use crate::locator::Locator;
use crate::subject::Subject;
use candidates::{Candidate, Remedy};

/// The remedies that are tried together, the cheapest at run time first.
const FAMILIES: [&[Remedy]; 4] = [
    &[Remedy::Acquire, Remedy::Release],
    &[Remedy::Acquire, Remedy::Release, Remedy::SeqCst],
    &[Remedy::Fence],
    &[
        Remedy::Acquire,
        Remedy::Release,
        Remedy::SeqCst,
        Remedy::Fence,
    ],
];

/// The fewest changes found that remove the bug's execution; none if orderings have no part in it.
pub(crate) fn fixes(
    subject: &Subject,
    bug: &Bug,
    recording: &Recording,
    locator: &Locator<'_>,
) -> Vec<Fix> {
    if !bug.stale() && bug.violation().fault != Fault::DataRace {
        return Vec::new();
    }
    let candidates = candidates::of(recording, locator);
    let removes = |changes: &[&Candidate]| {
        let merged = candidates::merge(changes).into_iter();
        let strengthenings: Vec<_> = merged.map(|(_, strengthening)| strengthening).collect();
        !changes.is_empty() && !recurrence::recurs(subject, bug, &strengthenings)
    };
    let mut best: Option<Vec<Fix>> = None;
    for family in FAMILIES {
        let all: Vec<_> = candidates
            .iter()
            .filter(|it| family.contains(&it.remedy))
            .collect();
        if !removes(&all) {
            continue;
        }
        let fixes: Vec<_> = candidates::merge(&minimise(all, removes))
            .into_iter()
            .map(|(fix, _)| fix)
            .collect();
        // Where acquiring and releasing are enough, a fence that does both at once is no better advice.
        if family == FAMILIES[0] || fixes.len() == 1 {
            return fixes;
        }
        best = Some(
            best.filter(|best| best.len() <= fixes.len())
                .unwrap_or(fixes),
        );
    }
    best.unwrap_or_default()
}

/// A part of `all` that is still `enough`, and from which nothing can be taken. Earlier items are preferred.
fn minimise<T: Copy>(mut all: Vec<T>, enough: impl Fn(&[T]) -> bool) -> Vec<T> {
    if let Some(&only) = all.iter().find(|&&item| enough(&[item])) {
        return vec![only];
    }
    // The shortest start of `all` that completes what is kept ends in an item that is needed.
    let mut kept = Vec::new();
    while !all.is_empty() && !enough(&kept) {
        let lengths: Vec<usize> = (1..all.len()).collect();
        let needed = lengths.partition_point(|&length| !enough(&[&all[..length], &kept].concat()));
        kept.insert(0, all[needed]);
        all.truncate(needed);
    }
    kept
}

/// One change to the user's code.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Fix {
    /// The atomic operation or the fence that it is about.
    #[serde(flatten)]
    pub place: Place,
    /// The ordering that the source has; none for a new fence.
    #[serde(serialize_with = "optional_ordering")]
    pub from: Option<Ordering>,
    /// The ordering that it should have, or that of the new fence.
    #[serde(serialize_with = "ordering")]
    pub to: Ordering,
    /// Whether it is the failure ordering of a compare-exchange.
    pub on_failure: bool,
    /// On which side of the operation a new fence goes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fence: Option<Side>,
}

/// A side of an operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Side {
    /// Just before it.
    Before,
    /// Just after it.
    After,
}

/// The change without its place, which can follow: "`Acquire` instead of `Relaxed` at", "a `fence(SeqCst)` after".
impl fmt::Display for Fix {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let to = self.to;
        match (self.from, self.fence) {
            (Some(from), _) if self.on_failure => write!(
                out,
                "`{to:?}` instead of `{from:?}` as the failure ordering at"
            ),
            (Some(from), _) => write!(out, "`{to:?}` instead of `{from:?}` at"),
            (None, Some(Side::Before)) => write!(out, "a `fence({to:?})` before"),
            (None, _) => write!(out, "a `fence({to:?})` after"),
        }
    }
}

fn ordering<S: Serializer>(ordering: &Ordering, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&format_args!("{ordering:?}"))
}

fn optional_ordering<S: Serializer>(
    value: &Option<Ordering>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    match value {
        Some(value) => ordering(value, serializer),
        None => serializer.serialize_none(),
    }
}

//! Calls in phases, before it is settled which handle and which thread makes each.

use crate::caller::Accepts;
use compiler::api::{Api, EntryId, Param};
use std::ops::RangeInclusive;

/// What to do with a new structure.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Script {
    /// The lanes of each phase. A lone lane is the main thread's, and an empty one is left out.
    pub(crate) phases: Vec<Vec<Vec<Step>>>,
    /// Whether each thread has a handle of its own, even where they could share one.
    pub(crate) own_handles: bool,
    /// Whether the handles are left undropped.
    pub(crate) forgets: bool,
}

/// A call without a receiver.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Step {
    pub(crate) entry: EntryId,
    pub(crate) numbers: [i64; 2],
    pub(crate) accepts: Accepts,
    /// What happens while its answer is held. If it makes objects, these are called on them where
    /// their types fit, and the objects are dropped afterwards.
    pub(crate) inner: Vec<Step>,
    /// Whether it is called on the structure although an enclosing step has made one of that type.
    pub(crate) on_original: bool,
}

impl Script {
    /// The main thread's calls.
    pub(crate) fn alone(steps: impl IntoIterator<Item = Step>) -> Self {
        Self::default().then(steps)
    }

    /// Appends a phase of the main thread's calls.
    pub(crate) fn then(self, steps: impl IntoIterator<Item = Step>) -> Self {
        self.together(vec![steps.into_iter().collect()])
    }

    /// Appends a phase.
    pub(crate) fn together(mut self, lanes: Vec<Vec<Step>>) -> Self {
        if lanes.iter().any(|lane| !lane.is_empty()) {
            self.phases.push(lanes);
        }
        self
    }

    /// Appends a phase in which one of the other threads, counted from 0, makes a call.
    pub(crate) fn then_on(self, thread: usize, step: Step) -> Self {
        let mut lanes = vec![Vec::new(); (thread + 1).max(2)];
        lanes[thread].push(step);
        self.together(lanes)
    }
}

impl Step {
    /// A call whose first element is `key` and whose second is `value`, each brought into its
    /// range. Any other number is `key` if there is no element, and 1 otherwise.
    pub(crate) fn new(api: &Api, entry: EntryId, key: i128, value: i128) -> Self {
        let params = &api[entry].params;
        let has_element = params.iter().any(|p| matches!(p, Param::Element(_)));
        let mut elements = [key, value].into_iter();
        let mut given = params.iter().filter_map(|param| match param {
            Param::Element(element) => Some(wrap(elements.next()?, &element.range)),
            Param::Number(range) => Some(wrap(if has_element { 1 } else { key }, range)),
            Param::Predicate | Param::Supplied => None,
        });
        Self {
            entry,
            numbers: [(); 2].map(|()| given.next().unwrap_or(0)),
            accepts: Accepts::All,
            inner: Vec::new(),
            on_original: false,
        }
    }

    /// A call whose numbers do not matter.
    pub(crate) fn plain(api: &Api, entry: EntryId) -> Self {
        Self::new(api, entry, 1, 1)
    }

    /// Whether it makes objects for its inner steps.
    pub(super) fn has_scope(&self, api: &Api) -> bool {
        !self.inner.is_empty() && !api[self.entry].makes.is_empty()
    }

    /// This call, with `inner` inside it.
    pub(crate) fn around(self, inner: impl IntoIterator<Item = Step>) -> Self {
        let inner = inner.into_iter().collect();
        Self { inner, ..self }
    }
}

/// The low 64 bits of `number`, or of its remainder in `range` if it lies outside.
fn wrap(number: i128, range: &RangeInclusive<i128>) -> i64 {
    if range.contains(&number) {
        return number as i64;
    }
    let size = range.end().saturating_sub(*range.start()).saturating_add(1);
    (range.start()
        + number
            .saturating_sub(*range.start())
            .rem_euclid(size.max(1))) as i64
}

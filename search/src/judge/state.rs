//! The sequential types: their contents, and what each call claims about them.
//!
//! Contents that are not known agree with every claim.

use crate::meaning::End;
use std::collections::{BTreeMap, VecDeque};

/// What one call claims to have done and seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effect {
    /// Added a value, while there were fewer than `below`.
    Add {
        end: End,
        value: i64,
        below: usize,
    },
    /// Found at least this many members.
    Full(usize),
    Take {
        end: End,
        value: i64,
    },
    Peek {
        end: End,
        value: i64,
    },
    Empty,
    /// Took the member at this end, if there was one.
    Discard(End),
    Key {
        key: i64,
        /// Whether it was there, if the answer says so.
        found: Option<bool>,
        /// Its value, if the answer shows that.
        value: Option<i64>,
        then: Update,
    },
    Len(i64),
    IsEmpty(bool),
    Clear,
    /// Anything.
    Havoc,
}

/// What happens to a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Update {
    Keep,
    Put(i64),
    PutIfAbsent(i64),
    Delete,
}

/// What is known of a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Cell {
    Absent,
    Present(Option<i64>),
}

/// The contents of a stack, queue, deque or bag, or those of a set or map.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct State {
    /// From the front. A bag's are sorted, so that equal bags are equal states.
    pub(super) members: VecDeque<i64>,
    pub(super) keys: BTreeMap<i64, Cell>,
    /// Whether `members`, and the keys that are not listed, are unknown.
    unknown: bool,
}

impl Effect {
    /// Whether it leaves known contents as they are.
    pub(super) fn only_reads(self) -> bool {
        match self {
            Self::Key { found, then, .. } => matches!(
                (found, then),
                (_, Update::Keep)
                    | (Some(true), Update::PutIfAbsent(_))
                    | (Some(false), Update::Delete)
            ),
            Self::Full(_) | Self::Peek { .. } | Self::Empty | Self::Len(_) | Self::IsEmpty(_) => {
                true
            }
            _ => false,
        }
    }

    /// The key that it is about.
    pub(super) fn key(self) -> Option<i64> {
        match self {
            Self::Key { key, .. } => Some(key),
            _ => None,
        }
    }
}

impl State {
    /// The number of members, if it is known.
    pub(super) fn len(&self) -> Option<usize> {
        (!self.unknown).then(|| self.members.len() + self.keys.len())
    }

    /// What is known of `key`.
    pub(super) fn cell(&self, key: i64) -> Option<Cell> {
        let rest = (!self.unknown).then_some(Cell::Absent);
        self.keys.get(&key).copied().or(rest)
    }

    /// Whether a call can have this effect now.
    pub(super) fn admits(&self, effect: Effect) -> bool {
        if let Effect::Key {
            key, found, value, ..
        } = effect
        {
            return match self.cell(key) {
                None => true,
                Some(Cell::Absent) => found != Some(true),
                Some(Cell::Present(held)) => {
                    found != Some(false) && held.zip(value).is_none_or(|(a, b)| a == b)
                }
            };
        }
        let Some(len) = self.len() else { return true };
        match effect {
            Effect::Add { below, .. } => len < below,
            Effect::Full(capacity) => len >= capacity,
            Effect::Take { end, value } | Effect::Peek { end, value } => match end {
                End::Front => self.members.front() == Some(&value),
                End::Back => self.members.back() == Some(&value),
                End::Any => self.members.contains(&value),
            },
            Effect::Empty => len == 0,
            Effect::Len(claimed) => usize::try_from(claimed) == Ok(len),
            Effect::IsEmpty(claimed) => claimed == (len == 0),
            Effect::Discard(_) | Effect::Key { .. } | Effect::Clear | Effect::Havoc => true,
        }
    }

    /// Applies an effect that it admits.
    pub(super) fn apply(&mut self, effect: Effect) {
        match effect {
            Effect::Key {
                key,
                found,
                value,
                then,
            } => self.update(key, found, value, then),
            Effect::Clear | Effect::Empty => *self = Self::default(),
            Effect::Havoc => self.forget(),
            _ if self.unknown => {}
            Effect::Add { end, value, .. } => match end {
                End::Front => self.members.push_front(value),
                End::Back => self.members.push_back(value),
                End::Any => {
                    let index = self.members.partition_point(|&other| other < value);
                    self.members.insert(index, value);
                }
            },
            Effect::Take {
                end: End::Any,
                value,
            } => self.take_anywhere(value),
            Effect::Take { end, .. } | Effect::Discard(end) => match end {
                End::Front => drop(self.members.pop_front()),
                End::Back => drop(self.members.pop_back()),
                End::Any => self.forget(),
            },
            Effect::Full(_) | Effect::Peek { .. } | Effect::Len(_) | Effect::IsEmpty(_) => {}
        }
    }

    fn forget(&mut self) {
        *self = Self {
            unknown: true,
            ..Self::default()
        };
    }

    fn take_anywhere(&mut self, value: i64) {
        let first = self.members.iter().position(|&other| other == value);
        let last = self.members.iter().rposition(|&other| other == value);
        let Some((first, last)) = first.zip(last) else {
            return;
        };
        // Between equal values that lie apart, it is not known which was taken.
        if self.members.range(first..last).all(|&other| other == value) {
            self.members.remove(first);
        } else {
            self.forget();
        }
    }

    fn update(&mut self, key: i64, found: Option<bool>, value: Option<i64>, then: Update) {
        let before = match (self.cell(key), found) {
            (Some(Cell::Present(held)), _) => Some(Cell::Present(held.or(value))),
            (None, Some(true)) => Some(Cell::Present(value)),
            (None, Some(false)) => Some(Cell::Absent),
            (known, _) => known,
        };
        let after = match (then, before) {
            (Update::Delete, _) => Some(Cell::Absent),
            (Update::Put(new), _) | (Update::PutIfAbsent(new), Some(Cell::Absent)) => {
                Some(Cell::Present(Some(new)))
            }
            (Update::PutIfAbsent(_), None) => Some(Cell::Present(None)),
            _ => before,
        };
        match after.filter(|&cell| self.unknown || cell != Cell::Absent) {
            Some(cell) => self.keys.insert(key, cell),
            None => self.keys.remove(&key),
        };
    }
}

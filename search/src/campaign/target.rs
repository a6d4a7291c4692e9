//! A form whose meaning is known, and the pieces that its scripts are put together from.

use super::constants::Constants;
use crate::caller::Caller;
use crate::learn::short_name;
use crate::meaning::{Meaning, Op, Room, Script, Step, arguments};
use crate::outcome::{Hint, Named};
use compiler::api::{Action, Api, Element, EntryId, Param, Receiver};

/// Beyond this many members, only some are read back after concurrent calls.
const READ_BACK: usize = 8;

#[derive(Clone)]
pub(super) struct Target<'a> {
    pub(super) api: &'a Api,
    pub(super) meaning: Meaning,
    pub(super) constants: Constants,
    /// What a call costs.
    pub(super) pace: u64,
    /// Whether it is the form on which the methods without a role are run.
    pub(super) thorough: bool,
    /// The methods that define its sequential type, or all if it has none.
    pub(super) core: Vec<EntryId>,
    /// The other methods that can be reached, clones included.
    pub(super) others: Vec<EntryId>,
    /// The entries that can be called on the structure or a handle.
    offered: Vec<EntryId>,
}

impl<'a> Target<'a> {
    pub(super) fn new(
        api: &'a Api,
        meaning: Meaning,
        constants: Constants,
        thorough: bool,
        pace: u64,
    ) -> Self {
        let form = &meaning.form;
        let callable = api.iter().filter(|(id, entry)| {
            matches!(entry.action, Action::Method(_) | Action::Clone)
                && form.reach(api, Step::plain(api, *id)).is_some()
        });
        let is_core = |&id: &EntryId| match (meaning.kind, &api[id]) {
            (Some(_), _) => meaning[id].op.is_core() && form.offers(api, id),
            (None, entry) => {
                let keeps = entry.receiver.is_some_and(|on| on.1 != Receiver::Owned);
                keeps && entry.makes.is_empty() && form.offers(api, id)
            }
        };
        let (mut core, mut others): (Vec<_>, Vec<_>) =
            callable.map(|(id, _)| id).partition(is_core);
        let basis = meaning
            .basis
            .iter()
            .flat_map(|basis| [Some(basis.add), basis.take, basis.find]);
        let basis: Vec<_> = basis.flatten().collect();
        core.sort_by_key(|&id| {
            (
                !basis.contains(&id),
                !meaning[id].dictated,
                !matches!(api[id].action, Action::Method(Some(_))),
            )
        });
        others.retain(|&id| thorough || !matches!(meaning[id].op, Op::Opaque { .. }));
        let entries = api.iter().map(|(id, _)| id);
        Self {
            offered: entries.filter(|&id| form.offers(api, id)).collect(),
            api,
            meaning,
            constants,
            pace: pace.max(100),
            thorough,
            core,
            others,
        }
    }

    /// Its part of each stage's budget, which is small if it behaves as one of `earlier` does.
    pub(super) fn weight(&self, earlier: &[Target]) -> u64 {
        let behaviour = |target: &Target| (target.meaning.kind, target.meaning.room);
        let known = |same: &dyn Fn(&Target) -> bool| !self.thorough && earlier.iter().any(same);
        if known(&|other| behaviour(other) == behaviour(self))
            || self.meaning.kind.is_none() && !self.thorough
        {
            1
        } else if known(&|other| other.meaning.kind == self.meaning.kind) {
            if self.meaning.room.size() == Some(2) {
                16
            } else {
                4
            }
        } else {
            24
        }
    }

    pub(super) fn caller(&self, script: &Script) -> Option<Caller> {
        self.meaning.form.caller(self.api, script)
    }

    /// A call of `entry` on `key`, or with the value `key`. `serial` tells apart a map's values.
    pub(super) fn step(&self, entry: EntryId, key: i128, serial: usize) -> Step {
        let value = if self.meaning.is_keyed() {
            100 + serial as i128
        } else {
            key
        };
        let step = Step::new(self.api, entry, key, value);
        if self.offered.contains(&entry) {
            return step;
        }
        let reached = self.meaning.form.reach(self.api, step.clone());
        reached.unwrap_or(step)
    }

    /// The method that adds a member, or else the first that takes an element.
    pub(super) fn adder(&self) -> Option<EntryId> {
        let mut takers = self
            .core
            .iter()
            .copied()
            .filter(|&id| self.element(id).is_some());
        self.meaning
            .basis
            .map(|basis| basis.add)
            .or_else(|| takers.next())
    }

    /// The method that takes a member, or else the first that takes no element.
    pub(super) fn taker(&self) -> Option<EntryId> {
        let mut others = self
            .core
            .iter()
            .copied()
            .filter(|&id| self.element(id).is_none());
        self.meaning
            .basis
            .map_or_else(|| others.next(), |basis| basis.take)
    }

    /// How the first element that `entry` takes is built.
    pub(super) fn element(&self, entry: EntryId) -> Option<&'a Element> {
        self.api[entry].params.iter().find_map(|param| match param {
            Param::Element(element) => Some(element),
            _ => None,
        })
    }

    /// Calls of `entry`, if there is one, on each of `keys`.
    pub(super) fn each(
        &self,
        entry: Option<EntryId>,
        keys: impl IntoIterator<Item = i128>,
    ) -> Vec<Step> {
        let Some(entry) = entry else {
            return Vec::new();
        };
        let value = |key: i128| {
            if self.meaning.is_keyed() {
                key.saturating_add(200)
            } else {
                key
            }
        };
        keys.into_iter()
            .map(|key| Step::new(self.api, entry, key, value(key)))
            .collect()
    }

    pub(super) fn add(&self, keys: impl IntoIterator<Item = i128>) -> Vec<Step> {
        self.each(self.adder(), keys)
    }

    /// Removals of `keys`, or as many pops.
    pub(super) fn take(&self, keys: impl IntoIterator<Item = i128>) -> Vec<Step> {
        let keyed = self.meaning.is_keyed();
        self.each(
            self.taker(),
            keys.into_iter().map(|key| if keyed { key } else { 1 }),
        )
    }

    /// Additions of the members from 1 to `count`.
    pub(super) fn fill(&self, count: usize) -> Vec<Step> {
        self.add(1..=count as i128)
    }

    /// How many members may be added before a call could wait, or could not be judged.
    pub(super) fn room(&self) -> usize {
        let tried = self.meaning.basis.map_or(40, |_| self.meaning.tried);
        self.meaning.room.size().unwrap_or(tried)
    }

    /// Calls that show what the structure holds after `script`, and that it still works. There are none
    /// if the script may consume it.
    pub(super) fn reading(&self, script: &Script) -> Vec<Step> {
        let Some(basis) = self.meaning.basis else {
            return Vec::new();
        };
        let counts = self
            .others
            .iter()
            .filter(|&&id| self.meaning[id].op == Op::Len)
            .take(1);
        let mut steps: Vec<_> = counts.map(|&id| Step::plain(self.api, id)).collect();
        let mut added = Vec::new();
        let mut stack: Vec<_> = script.phases.iter().flatten().flatten().collect();
        while let Some(step) = stack.pop() {
            stack.extend(&step.inner);
            let entry = &self.api[step.entry];
            if entry.action != Action::Move
                && entry.receiver.is_some_and(|on| on.1 == Receiver::Owned)
            {
                return Vec::new();
            }
            if self.meaning[step.entry].op.adds() {
                added.extend(
                    arguments(&self.api[step.entry], step.numbers)
                        .0
                        .map(i128::from),
                );
            }
        }
        if self.meaning.is_keyed() {
            let mut keys: Vec<_> = Vec::new();
            for key in added {
                if keys.len() < READ_BACK && !keys.contains(&key) {
                    keys.push(key);
                }
            }
            steps.extend(self.each(basis.find, keys.iter().copied()));
            steps.extend(self.take(keys.iter().copied()));
            steps.extend(self.each(basis.find.or(basis.take), keys.into_iter().take(2)));
        } else {
            let again = self.meaning.room == Room::Unbounded || !self.meaning[basis.add].waits;
            let inside = added.len().min(self.room()).min(READ_BACK) + usize::from(again);
            steps.extend(self.add(again.then_some(99)));
            steps.extend(self.take(0..=inside as i128));
        }
        steps
    }

    /// `script`, and then a reading of the contents.
    pub(super) fn read_back(&self, script: Script) -> Script {
        let reading = self.reading(&script);
        script.then(reading)
    }

    /// The entries with this action, whatever their receivers.
    pub(super) fn with_action(&self, action: Action) -> impl Iterator<Item = Step> {
        let entries = self
            .api
            .iter()
            .filter(move |(_, entry)| entry.action == action);
        entries.map(|(id, _)| Step::plain(self.api, id))
    }

    /// The script that a hint describes, if its methods exist.
    pub(super) fn hinted(&self, hint: &Hint) -> Option<Script> {
        let steps = |calls: &[Named]| -> Option<Vec<Step>> {
            let step = |(serial, call): (usize, &Named)| {
                let mut entries = self.core.iter().chain(&self.others);
                let &entry = entries.find(|&&id| short_name(self.api, id) == call.method)?;
                Some(self.step(entry, call.number.unwrap_or(1).into(), serial))
            };
            calls.iter().enumerate().map(step).collect()
        };
        let lanes = hint
            .lanes
            .iter()
            .take(8)
            .map(|lane| steps(lane))
            .collect::<Option<_>>()?;
        let script = Script::alone(steps(&hint.prefix)?).together(lanes);
        Some(self.read_back(script.then(steps(&hint.suffix)?)))
    }
}

//! Gives each step of a script a thread and a receiver, and makes the handles that this takes.
//!
//! It aims at a caller that safe Rust allows, and leaves it to [`Caller::is_safe`] to make sure.

use super::{DEPTH, Form};
use crate::caller::{Accepts, Call, Caller, Lane, Phase, Slot};
use crate::meaning::Step;
use compiler::api::{Action, Api, ObjectId, Receiver};
use std::borrow::Cow;

struct Variable {
    object: ObjectId,
    /// The thread that made it.
    home: u8,
    live: bool,
    /// Whether it is a handle, and not the passing result of a step.
    handle: bool,
    /// Whether it is there before the script begins.
    early: bool,
}

pub(super) struct Builder<'a> {
    api: &'a Api,
    form: &'a Form,
    variables: Vec<Variable>,
    /// The calls that make handles before the script begins.
    early: Vec<(u8, Call)>,
    /// The handles that each thread has to itself in this phase.
    owned: Vec<(u8, Slot)>,
    /// The types of which the threads of this phase cannot share a value.
    unshared: Vec<ObjectId>,
}

impl<'a> Builder<'a> {
    pub(super) fn new(api: &'a Api, form: &'a Form) -> Self {
        let mut builder = Self {
            api,
            form,
            variables: Vec::new(),
            early: Vec::new(),
            owned: Vec::new(),
            unshared: Vec::new(),
        };
        for call in &form.setup {
            builder.call(&Step::plain(api, call.entry), call.on, 0);
        }
        for variable in &mut builder.variables {
            (variable.handle, variable.early) = (true, variable.live);
        }
        builder
    }

    /// The phase of `lanes`, after one for the calls that are made ahead, if there are any.
    pub(super) fn phase(
        &mut self,
        lanes: &[Vec<Step>],
        own_handles: bool,
        hoists: bool,
    ) -> Option<Vec<Phase>> {
        let api = self.api;
        let (mut ahead, mut scopes, mut lanes) = (Vec::new(), Vec::new(), Cow::from(lanes));
        self.unshared.clear();
        self.owned.clear();
        for index in 0..lanes.len() {
            let mut scope = Vec::new();
            while let Some(at) = lanes[index]
                .iter()
                .position(|step| hoists && step.has_scope(api))
            {
                let step = lanes[index][at].clone();
                let on = self.receiver(api[step.entry].receiver?.0, 0, &scope)?;
                let call = self.call(&step, Some(on), 0);
                scope.extend(&call.into);
                ahead.push(call);
                lanes.to_mut()[index].splice(at..=at, step.inner);
            }
            scopes.push(scope);
        }
        let receivers: Vec<_> = lanes.iter().map(|lane| receivers(api, lane)).collect();
        let unshared = receivers
            .iter()
            .flatten()
            .filter(|(object, how)| own_handles || *how != Receiver::Shared || !api[*object].sync);
        self.unshared = unshared.map(|receiver| receiver.0).collect();
        // What the main thread has built and cannot hand over keeps its lane on that thread.
        let stays = |&(object, _): &(ObjectId, Receiver)| {
            let mut built = self.form.setup.iter().map(|call| &api[call.entry].makes);
            self.unshared.contains(&object)
                && !api[object].send
                && built.any(|makes| makes.contains(&object))
        };
        let main = match lanes.len() {
            1 => Some(0),
            _ => receivers.iter().position(|lane| lane.iter().any(stays)),
        };
        let mut phase = Phase::default();
        for (index, steps) in lanes.iter().enumerate().filter(|lane| !lane.1.is_empty()) {
            let thread = if main == Some(index) {
                0
            } else {
                index as u8 + 1
            };
            let mut calls = self.steps(steps, thread, &scopes[index])?;
            calls.extend(
                scopes[index]
                    .iter()
                    .rev()
                    .filter_map(|&slot| self.drop(slot)),
            );
            phase.lanes.push(Lane { thread, calls });
        }
        let mut before = Caller::default();
        if !ahead.is_empty() {
            before.extend(0, ahead);
        }
        before.phases.push(phase);
        Some(before.phases)
    }

    /// The whole caller around `phases`.
    pub(super) fn finish(mut self, phases: Vec<Phase>, forgets: bool) -> Caller {
        let mut caller = Caller::default();
        caller.extend(0, self.form.setup.iter().cloned());
        for (thread, call) in std::mem::take(&mut self.early) {
            caller.extend(thread, [call]);
        }
        caller.phases.extend(phases);
        if !forgets {
            for slot in (0..self.variables.len()).rev().map(|i| Slot(i as u16)) {
                let variable = &self.variables[usize::from(slot.0)];
                let thread = if self.api[variable.object].send {
                    0
                } else {
                    variable.home
                };
                if let Some(call) = self.drop(slot) {
                    caller.extend(thread, [call]);
                }
            }
        }
        caller
    }

    /// The call of `step` as a further part of the form's setup.
    pub(super) fn setup_call(&mut self, step: &Step) -> Option<Call> {
        let on = match self.api[step.entry].receiver {
            Some((object, _)) => Some(self.handle(object, 0, &[], 0)?),
            None => None,
        };
        Some(self.call(step, on, 0))
    }

    /// `scope` has the objects that enclosing steps have made.
    fn steps(&mut self, steps: &[Step], thread: u8, scope: &[Slot]) -> Option<Vec<Call>> {
        let mut calls = Vec::with_capacity(steps.len());
        for step in steps {
            let entry = &self.api[step.entry];
            let on = match entry.receiver {
                Some((object, _)) => {
                    let scope = if step.on_original { &[] } else { scope };
                    Some(self.receiver(object, thread, scope)?)
                }
                None => None,
            };
            let mut call = self.call(step, on, thread);
            if call.into.is_empty() {
                call.holding = self.steps(&step.inner, thread, scope)?;
                calls.push(call);
            } else if entry.action == Action::Move {
                let moved = self.variables[usize::from(on?.0)].handle;
                self.variables[usize::from(call.into[0].0)].handle = moved;
                calls.push(call);
            } else {
                let made = call.into.clone();
                calls.push(call);
                calls.extend(self.steps(&step.inner, thread, &[scope, &made].concat())?);
                calls.extend(made.iter().rev().filter_map(|&slot| self.drop(slot)));
            }
        }
        Some(calls)
    }

    fn receiver(&mut self, object: ObjectId, thread: u8, scope: &[Slot]) -> Option<Slot> {
        let fits = |slot: &Slot| {
            let variable = &self.variables[usize::from(slot.0)];
            variable.live && variable.object == object
        };
        let mine = self.owned.iter().filter(|owned| owned.0 == thread);
        let mut known = scope.iter().rev().copied().chain(mine.map(|owned| owned.1));
        if let Some(slot) = known.find(fits) {
            return Some(slot);
        }
        if !self.unshared.contains(&object) {
            return self.handle(object, 0, &[], 0);
        }
        let taken: Vec<_> = self.owned.iter().map(|owned| owned.1).collect();
        let slot = self.handle(object, thread, &taken, 0)?;
        self.owned.push((thread, slot));
        Some(slot)
    }

    /// A handle that `thread` may have, which is made before the script begins if there is none.
    fn handle(
        &mut self,
        object: ObjectId,
        thread: u8,
        taken: &[Slot],
        depth: usize,
    ) -> Option<Slot> {
        let api = self.api;
        let home = if api[object].send { 0 } else { thread };
        let found = (0..)
            .map(Slot)
            .zip(&self.variables)
            .find(|(slot, variable)| {
                variable.object == object
                    && variable.handle
                    && if depth == 0 {
                        variable.live
                    } else {
                        variable.early
                    }
                    && (variable.home == home || api[object].send)
                    && !taken.contains(slot)
            });
        if let Some((slot, _)) = found {
            return Some(slot);
        }
        for source in self.form.sources.iter().filter(|_| depth < DEPTH) {
            let entry = &api[source.entry];
            let calls = self
                .early
                .iter()
                .filter(|made| made.1.entry == source.entry);
            if calls.count() < source.supply
                && let Some(index) = entry.makes.iter().position(|&made| made == object)
                && let Some((parent, _)) = entry.receiver
                && let Some(on) = self.handle(parent, 0, &[], depth + 1)
            {
                let call = self.call(&Step::plain(api, source.entry), Some(on), home);
                for slot in &call.into {
                    let variable = &mut self.variables[usize::from(slot.0)];
                    (variable.handle, variable.early) = (true, true);
                }
                let slot = call.into[index];
                self.early.push((home, call));
                return Some(slot);
            }
        }
        None
    }

    fn call(&mut self, step: &Step, on: Option<Slot>, thread: u8) -> Call {
        let entry = &self.api[step.entry];
        if let (Some(slot), Some((_, Receiver::Owned))) = (on, entry.receiver) {
            self.variables[usize::from(slot.0)].live = false;
        }
        let first = self.variables.len() as u16;
        self.variables
            .extend(entry.makes.iter().map(|&object| Variable {
                object,
                home: thread,
                live: true,
                handle: false,
                early: false,
            }));
        Call {
            entry: step.entry,
            on,
            numbers: step.numbers,
            into: (first..self.variables.len() as u16).map(Slot).collect(),
            accepts: step.accepts,
            holding: Vec::new(),
        }
    }

    fn drop(&mut self, slot: Slot) -> Option<Call> {
        let variable = Some(&mut self.variables[usize::from(slot.0)]).filter(|v| v.live)?;
        let (entry, _) = self.api.iter().find(|(_, entry)| {
            entry.action == Action::Drop && entry.receiver.is_some_and(|on| on.0 == variable.object)
        })?;
        variable.live = false;
        Some(Call {
            entry,
            on: Some(slot),
            numbers: [0; 2],
            into: Vec::new(),
            accepts: Accepts::All,
            holding: Vec::new(),
        })
    }
}

/// How these steps and those inside them take their receivers.
fn receivers(api: &Api, steps: &[Step]) -> Vec<(ObjectId, Receiver)> {
    let mut all = Vec::new();
    for step in steps {
        for receiver in receivers(api, &step.inner)
            .into_iter()
            .chain(api[step.entry].receiver)
        {
            if !all.contains(&receiver) {
                all.push(receiver);
            }
        }
    }
    all
}

//! A caller, laid out as one flat list of actions for each lane.

use super::actor::Actor;
use crate::caller::{Call, Phase};
use std::sync::Arc;

/// One thing that a lane does.
#[derive(Clone, Debug)]
pub(super) enum Action {
    /// Makes a call. The calls that are made while its answer is held come next.
    Call(Arc<Call>),
    /// Lets go of the answer of the call that this earlier action made.
    Release(u32),
    /// Ends the thread.
    Exit,
}

/// What one thread does in one phase.
#[derive(Clone, Debug)]
pub(super) struct Part {
    pub(super) actor: Actor,
    pub(super) actions: Arc<[Action]>,
}

/// The parts of each phase.
pub(super) fn script(phases: &[Phase]) -> Arc<[Vec<Part>]> {
    let mut goes_on = [false; 1 << u8::BITS];
    goes_on[Actor::MAIN.index()] = true;
    let mut script = vec![Vec::new(); phases.len()];
    for (phase, parts) in phases.iter().zip(&mut script).rev() {
        for lane in &phase.lanes {
            let actor = Actor(lane.thread);
            let mut actions = Vec::new();
            flatten(&lane.calls, &mut actions);
            if !std::mem::replace(&mut goes_on[actor.index()], true) {
                actions.push(Action::Exit);
            }
            let actions = actions.into();
            parts.push(Part { actor, actions });
        }
    }
    script.into()
}

/// How many actions these calls come to.
pub(crate) fn action_count(calls: &[Call]) -> u32 {
    let count = |call: &Call| 1 + action_count(&call.holding) + u32::from(!call.holding.is_empty());
    calls.iter().map(count).sum()
}

fn flatten(calls: &[Call], actions: &mut Vec<Action>) {
    for call in calls {
        let index = actions.len() as u32;
        actions.push(Action::Call(Arc::new(call.clone())));
        if !call.holding.is_empty() {
            flatten(&call.holding, actions);
            actions.push(Action::Release(index));
        }
    }
}

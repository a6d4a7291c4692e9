//! The ways to make a caller smaller, each with what becomes of a schedule.

use crate::caller::{Call, Caller};
use crate::execution::{Actor, Schedule, action_count};
use std::ops::Range;

/// Where a lane is in a caller.
#[derive(Clone, Copy, Debug)]
pub(super) struct LaneAt {
    pub(super) phase: usize,
    pub(super) lane: usize,
}

/// A change to one lane.
#[derive(Clone, Debug)]
pub(super) enum Cut {
    /// These calls are not made.
    Drop(Range<usize>),
    /// This call's answer is not held: the calls within it come after it.
    Unnest(usize),
    /// This call within that one is not made.
    DropHeld(usize, usize),
    /// The first call is made at the end of the phase before, which has one lane.
    Hoist,
    /// The last call is made at the start of the phase after, which has one lane.
    Sink,
    /// The main thread makes the calls of a lane that runs alone.
    ToMain,
}

impl Cut {
    /// The cuts of these calls, the greatest first, and from the end so that the earlier ones keep
    /// their indices.
    pub(super) fn all(calls: &[Call]) -> Vec<Cut> {
        let mut cuts = Vec::new();
        let mut size = calls.len().next_power_of_two();
        while size > 0 {
            let starts = (0..calls.len()).step_by(size).rev();
            cuts.extend(starts.map(|start| Cut::Drop(start..calls.len().min(start + size))));
            size /= 2;
        }
        for (index, call) in calls.iter().enumerate().rev() {
            cuts.extend(
                (0..call.holding.len())
                    .rev()
                    .map(|held| Cut::DropHeld(index, held)),
            );
            cuts.extend((!call.holding.is_empty()).then_some(Cut::Unnest(index)));
        }
        cuts.extend([Cut::Hoist, Cut::Sink, Cut::ToMain]);
        cuts
    }

    /// The smaller caller, and a schedule in which the remaining steps keep their order. Nothing if the
    /// cut does not apply.
    pub(super) fn apply(
        &self,
        at: LaneAt,
        caller: &Caller,
        schedule: &Schedule,
    ) -> Option<(Caller, Schedule)> {
        let (mut caller, mut schedule) = (caller.clone(), schedule.clone());
        let is_concurrent = caller.phases.get(at.phase)?.lanes.len() > 1;
        let lane = caller.phases[at.phase].lanes.get_mut(at.lane)?;
        let (thread, calls) = (Actor(lane.thread), &mut lane.calls);
        let mut remove = |calls: &mut Vec<Call>, range: Range<usize>| {
            let count = action_count(calls.get(range.clone())?);
            let first = action_count(&calls[..range.start]);
            schedule.remove_actions(thread, at.phase as u32, first..first + count);
            Some(calls.drain(range).collect::<Vec<_>>())
        };
        match *self {
            Cut::Drop(ref range) => drop(remove(calls, range.clone())?),
            Cut::Unnest(index) => {
                let held = std::mem::take(&mut calls.get_mut(index)?.holding);
                if held.is_empty() {
                    return None;
                }
                calls.splice(index + 1..index + 1, held);
            }
            Cut::DropHeld(index, held) => {
                let holding = &mut calls.get_mut(index)?.holding;
                holding.get(held)?;
                holding.remove(held);
            }
            Cut::ToMain if is_concurrent || thread == Actor::MAIN => return None,
            Cut::ToMain => lane.thread = Actor::MAIN.0,
            Cut::Hoist | Cut::Sink if !is_concurrent => return None,
            Cut::Hoist => {
                let moved = remove(calls, 0..1)?;
                let [before] = &mut caller.phases[at.phase.checked_sub(1)?].lanes[..] else {
                    return None;
                };
                before.calls.extend(moved);
            }
            Cut::Sink => {
                let moved = remove(calls, calls.len().checked_sub(1)?..calls.len())?;
                let [after] = &mut caller.phases.get_mut(at.phase + 1)?.lanes[..] else {
                    return None;
                };
                after.calls.splice(0..0, moved);
            }
        }
        let lanes = &mut caller.phases[at.phase].lanes;
        if lanes[at.lane].calls.is_empty() {
            lanes.remove(at.lane);
        }
        if lanes.is_empty() {
            caller.phases.remove(at.phase);
            schedule.remove_phase(at.phase as u32);
        }
        Some((caller, schedule))
    }
}

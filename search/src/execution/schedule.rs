//! Which thread ran when, and how the machine's choices fell.
//!
//! A turn names the point that a thread reaches, counted from the start of a call. So a schedule
//! still means something when other calls are dropped or the code is edited.

use super::actor::Actor;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::ops::Range;

/// Which code runs, and what the machine may do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Setting {
    /// An index into the builds. The user's profile is the first.
    pub build: usize,
    /// Whether loads may be stale.
    pub weak_memory: bool,
    /// Whether a freed address comes back from the next allocation of its size.
    pub reuse_addresses: bool,
}

/// With a caller, all that is needed to run an execution again.
#[derive(Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Schedule {
    /// What it runs on.
    #[serde(flatten)]
    pub setting: Setting,
    /// Whether the plain accesses after a visible operation are a step of their own.
    pub(crate) split_steps: bool,
    pub(crate) turns: Vec<Turn>,
}

machine::clone_by_fields!(Schedule {
    setting,
    split_steps,
    turns
});

/// How far a thread has come. It only grows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Position {
    pub(crate) phase: u32,
    /// An index into its lane's script.
    pub(crate) action: u32,
    /// How many steps it has taken in that action.
    pub(crate) step: u32,
}

/// One thread runs, up to and including its step at `last`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Turn {
    pub(crate) thread: Actor,
    #[serde(flatten)]
    pub(crate) last: Position,
    /// The answers to the choices of that last step. All others are 0.
    #[serde(default, skip_serializing_if = "<[u32]>::is_empty")]
    pub(crate) choices: Vec<u32>,
}

/// The answers to the choices of one step.
pub(crate) type Answers = SmallVec<[u32; 4]>;

impl Schedule {
    /// The default schedule: a thread runs for as long as it can, and nothing surprising happens.
    pub(crate) fn new(setting: Setting) -> Schedule {
        Schedule {
            setting,
            ..Schedule::default()
        }
    }

    /// Appends a step.
    pub(super) fn push(&mut self, thread: Actor, last: Position, answers: &[u32]) {
        let told = answers.iter().rposition(|&answer| answer != 0);
        let choices = told.map_or_else(Vec::new, |last| answers[..=last].to_vec());
        match self.turns.last_mut() {
            Some(turn) if turn.thread == thread && turn.choices.is_empty() => {
                (turn.last, turn.choices) = (last, choices);
            }
            _ => self.turns.push(Turn {
                thread,
                last,
                choices,
            }),
        }
    }

    /// Fits it to a lane that has lost these actions.
    pub(crate) fn remove_actions(&mut self, thread: Actor, phase: u32, gone: Range<u32>) {
        self.turns.retain_mut(|turn| {
            let last = &mut turn.last;
            if turn.thread != thread || last.phase != phase || last.action < gone.start {
                return true;
            }
            if last.action >= gone.end {
                last.action -= gone.end - gone.start;
                return true;
            }
            turn.choices.clear();
            (last.action, last.step) = (gone.start.saturating_sub(1), u32::MAX);
            gone.start > 0
        });
    }

    /// Fits it to a caller that has lost this phase.
    pub(crate) fn remove_phase(&mut self, phase: u32) {
        self.turns.retain(|turn| turn.last.phase != phase);
        for turn in &mut self.turns {
            turn.last.phase -= u32::from(turn.last.phase > phase);
        }
    }

    /// How many steps have a choice that is not the default.
    pub(crate) fn surprises(&self) -> usize {
        let surprising = |turn: &&Turn| !turn.choices.is_empty();
        self.turns.iter().filter(surprising).count()
    }
}

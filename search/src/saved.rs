//! A bug's caller and schedule as a file, and its replay on the code as it is now.
//!
//! The file names methods and counts steps from the start of a call, so it outlives edits. A file of
//! an earlier version must stay readable: the tests keep one.

use crate::bug::{Bug, Fault, Judge};
use crate::caller::{Accepts, Call, Caller, Lane, Phase, Slot};
use crate::execution::{Actor, Schedule, Setting};
use crate::explore::{Budget, Explored, Strategy, explore};
use crate::subject::Subject;
use compiler::api::Api;
use serde::{Deserialize, Serialize};

/// The version that is written.
const VERSION: u32 = 1;

/// A saved bug.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Saved {
    /// The version of the format.
    pub version: u32,
    /// Whatever the command needs to compile the same input again.
    #[serde(default)]
    pub input: serde_json::Value,
    /// The name of the structure.
    pub structure: String,
    /// The fault that it showed.
    pub fault: Fault,
    phases: Vec<Vec<SavedLane>>,
    schedule: Schedule,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct SavedLane {
    thread: u8,
    calls: Vec<SavedCall>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct SavedCall {
    call: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    on: Option<u16>,
    #[serde(default, skip_serializing_if = "is_default")]
    numbers: [i64; 2],
    #[serde(default, skip_serializing_if = "is_default")]
    into: Vec<u16>,
    #[serde(default, skip_serializing_if = "is_default")]
    accepts: Accepts,
    #[serde(default, skip_serializing_if = "is_default")]
    holding: Vec<SavedCall>,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Why a saved bug cannot be replayed.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The text is not JSON of the right shape.
    #[error("this is not a saved schedule: {0}")]
    Malformed(#[from] serde_json::Error),
    /// A later release wrote it.
    #[error("this schedule has version {0}, and this release of miner reads version {VERSION}")]
    Version(u32),
    /// A thread's number is too large, or it has two lanes in one phase.
    #[error("phase {phase} of this schedule cannot have a lane for thread {thread}")]
    Thread {
        /// The phase, from 0.
        phase: usize,
        /// The thread.
        thread: u8,
    },
    /// A method is gone.
    #[error("the schedule calls `{method}`, which `{structure}` no longer has")]
    Missing {
        /// The structure.
        structure: String,
        /// The method.
        method: String,
    },
    /// A method is still there, but the driver cannot call it.
    #[error("the schedule calls `{method}`, which is not run now: {reason}")]
    NotRun {
        /// The method.
        method: String,
        /// Why.
        reason: String,
    },
    /// The types have changed.
    #[error("the API of `{0}` no longer allows the calls of this schedule")]
    Forbidden(String),
    /// It cannot be said to pass.
    #[error("the schedule shows no fault, but its calls could not be run to their end: {0}")]
    Obstructed(String),
}

impl Saved {
    /// The file for a bug, with no `input` yet.
    pub fn of(api: &Api, bug: &Bug) -> Saved {
        let lane = |lane: &Lane| SavedLane {
            thread: lane.thread,
            calls: SavedCall::all(api, &lane.calls),
        };
        let phases = bug.caller().phases.iter();
        Saved {
            version: VERSION,
            input: serde_json::Value::Null,
            structure: api.name.clone(),
            fault: bug.violation().fault,
            phases: phases
                .map(|phase| phase.lanes.iter().map(lane).collect())
                .collect(),
            schedule: bug.schedule().clone(),
        }
    }

    /// The text of the file.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is a string") + "\n"
    }

    /// Reads the text of a file.
    pub fn parse(text: &str) -> Result<Saved, Error> {
        #[derive(Deserialize)]
        struct Header {
            version: u32,
        }
        let Header { version } = serde_json::from_str(text)?;
        if version != VERSION {
            return Err(Error::Version(version));
        }
        let saved: Saved = serde_json::from_str(text)?;
        for (phase, lanes) in saved.phases.iter().enumerate() {
            for (index, &SavedLane { thread, .. }) in lanes.iter().enumerate() {
                let is_repeated = lanes[..index].iter().any(|it| it.thread == thread);
                if is_repeated || Actor(thread) >= Actor::SPAWNED {
                    return Err(Error::Thread { phase, thread });
                }
            }
        }
        Ok(saved)
    }

    /// Its caller, for the API as it is now.
    pub fn caller(&self, api: &Api) -> Result<Caller, Error> {
        let lane = |lane: &SavedLane| -> Result<Lane, Error> {
            let (thread, calls) = (lane.thread, SavedCall::resolve(api, &lane.calls)?);
            Ok(Lane { thread, calls })
        };
        let phase = |lanes: &Vec<SavedLane>| {
            let lanes = lanes.iter().map(lane).collect::<Result<_, _>>()?;
            Ok(Phase { lanes })
        };
        let phases = self
            .phases
            .iter()
            .map(phase)
            .collect::<Result<_, Error>>()?;
        Ok(Caller { phases })
    }

    /// Runs the schedule as far as it applies. An edit shifts steps, so if that shows no bug, the other
    /// schedules of the same caller are explored too. Any fault counts.
    pub fn replay(
        &self,
        subject: &Subject,
        judge: &dyn Judge,
        budget: Budget,
    ) -> Result<Explored, Error> {
        let caller = self.caller(subject.api())?;
        if !judge.allows(&caller) {
            return Err(Error::Forbidden(subject.api().name.clone()));
        }
        let mut schedule = self.schedule.clone();
        // The second build exists only while the code mentions debug assertions.
        if schedule.setting.build >= subject.builds().len() {
            schedule.setting.build = 0;
        }
        let mut total = Explored {
            executions: 1,
            bug: Bug::confirm(subject, &caller, &schedule, judge),
            ..Explored::default()
        };
        let searches = searches(&schedule);
        let budget = Budget {
            work: budget.work / searches.len() as u64,
            ..budget
        };
        for (setting, strategy) in searches {
            if total.bug.is_none() && !total.timed_out {
                total.add(explore(subject, &caller, judge, setting, strategy, budget));
            }
        }
        match (&total.bug, total.obstacles.first()) {
            (None, Some(obstacle)) => Err(Error::Obstructed(obstacle.text.clone())),
            _ => Ok(total),
        }
    }
}

/// The searches that could meet a schedule's bug again, those for the shortest executions first.
fn searches(schedule: &Schedule) -> Vec<(Setting, Strategy)> {
    let surprises = schedule.surprises().min(3) as u8;
    let strategies = [
        Strategy::Preemptions {
            bound: 2,
            surprises,
        },
        Strategy::Starve,
        Strategy::All { surprises },
        Strategy::All {
            surprises: surprises + 1,
        },
        Strategy::Random { seed: 0 },
    ];
    let mut searches = strategies.map(|it| (schedule.setting, it)).to_vec();
    let otherwise = Setting {
        reuse_addresses: !schedule.setting.reuse_addresses,
        ..schedule.setting
    };
    searches.push((otherwise, strategies[0]));
    searches
}

impl SavedCall {
    fn all(api: &Api, calls: &[Call]) -> Vec<SavedCall> {
        let save = |call: &Call| SavedCall {
            call: api[call.entry].name.clone(),
            on: call.on.map(|slot| slot.0),
            numbers: call.numbers,
            into: call.into.iter().map(|slot| slot.0).collect(),
            accepts: call.accepts,
            holding: SavedCall::all(api, &call.holding),
        };
        calls.iter().map(save).collect()
    }

    fn resolve(api: &Api, calls: &[SavedCall]) -> Result<Vec<Call>, Error> {
        let resolve = |saved: &SavedCall| {
            let found = api.iter().find(|(_, entry)| entry.name == saved.call);
            Ok(Call {
                entry: found.ok_or_else(|| saved.absence(api))?.0,
                on: saved.on.map(Slot),
                numbers: saved.numbers,
                into: saved.into.iter().copied().map(Slot).collect(),
                accepts: saved.accepts,
                holding: SavedCall::resolve(api, &saved.holding)?,
            })
        };
        calls.iter().map(resolve).collect()
    }

    fn absence(&self, api: &Api) -> Error {
        let method = self.call.clone();
        match api.not_run.iter().find(|it| it.name == method) {
            Some(not_run) => Error::NotRun {
                method,
                reason: not_run.reason.clone(),
            },
            None => Error::Missing {
                structure: api.name.clone(),
                method,
            },
        }
    }
}

//! A structure's compiled code, ready to be run under any caller.
//!
//! It remembers how sequential beginnings of callers ended. That saves time only: what is found, and
//! what is charged to a budget, is the same whether or not a beginning was remembered.

mod alone;

pub use crate::execution::Setting;
pub use alone::{Alone, Run, run_alone};

use crate::caller::{Caller, Phase};
use crate::execution::{Actor, Driver, Execution, Obstacle, Schedule};
use compiler::api::Api;
use compiler::{Build, Compiled};
use machine::{Config, Strengthening};
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, PoisonError};

/// How much the remembered beginnings may weigh together. They share nothing, so a large allocation
/// takes twenty times its weight.
const MAX_WEIGHT: u64 = 8 << 20;

/// A structure's compiled code. Any number of the host's threads can use it at once.
pub struct Subject {
    api: Arc<Api>,
    builds: Vec<Build>,
    drivers: Vec<Arc<Driver>>,
    strengthen: Arc<[Strengthening]>,
    prefixes: Mutex<Prefixes>,
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Prefix {
    setting: Setting,
    split_steps: bool,
    phases: Vec<Phase>,
}

#[derive(Debug, Default)]
struct Prefixes {
    executions: FxHashMap<Prefix, Arc<Execution>>,
    weight: u64,
}

impl Subject {
    /// Finds the driver's entries in each build.
    pub fn new(compiled: &Compiled) -> Result<Subject, Obstacle> {
        let api = Arc::new(compiled.api.clone());
        let driver = |build: &Build| Driver::new(api.clone(), build.clone()).map(Arc::new);
        Ok(Subject {
            drivers: compiled
                .builds
                .iter()
                .map(driver)
                .collect::<Result<_, _>>()?,
            api,
            builds: compiled.builds.clone(),
            strengthen: Arc::default(),
            prefixes: Mutex::default(),
        })
    }

    /// The same code, with these changes to its orderings.
    pub(crate) fn strengthened(&self, changes: &[Strengthening]) -> Subject {
        Subject {
            api: self.api.clone(),
            builds: self.builds.clone(),
            drivers: self.drivers.clone(),
            strengthen: changes.into(),
            prefixes: Mutex::default(),
        }
    }

    /// What a caller may do.
    pub fn api(&self) -> &Api {
        &self.api
    }

    /// The user's profile comes first.
    pub fn builds(&self) -> &[Build] {
        &self.builds
    }

    pub(crate) fn driver(&self, setting: Setting) -> &Arc<Driver> {
        &self.drivers[setting.build]
    }

    /// An execution of no call, on the machine that `schedule` is for.
    fn blank(&self, schedule: &Schedule, record: bool) -> Execution {
        let config = Config {
            record,
            strengthen: self.strengthen.clone(),
            ..Config::default()
        };
        Execution::new(self.driver(schedule.setting).clone(), schedule, config)
    }

    /// Runs `caller` from the start, under `schedule` as far as that applies.
    pub(crate) fn run(&self, caller: &Caller, schedule: &Schedule) -> Execution {
        Self::follow(self.blank(schedule, false), caller, schedule)
    }

    /// The same, with the machine's log.
    pub(crate) fn record(&self, caller: &Caller, schedule: &Schedule) -> Execution {
        Self::follow(self.blank(schedule, true), caller, schedule)
    }

    fn follow(mut execution: Execution, caller: &Caller, schedule: &Schedule) -> Execution {
        execution.extend(&caller.phases);
        execution.follow(&schedule.turns);
        execution
    }

    /// An execution of `caller` on the machine that `schedule` is for, in which the main thread has
    /// already done what it does before another thread starts.
    pub(crate) fn start(&self, caller: &Caller, schedule: &Schedule) -> Execution {
        let is_shared = |phase: &Phase| phase.lanes.iter().any(|it| it.thread != Actor::MAIN.0);
        let length = caller.phases.iter().position(is_shared).unwrap_or(0);
        let (prefix, rest) = caller.phases.split_at(length);
        let mut execution = self.after(prefix, schedule);
        execution.extend(rest);
        execution
    }

    fn after(&self, phases: &[Phase], schedule: &Schedule) -> Execution {
        if phases.is_empty() {
            return self.blank(schedule, false);
        }
        let prefix = Prefix {
            setting: schedule.setting,
            split_steps: schedule.split_steps,
            phases: phases.to_vec(),
        };
        let prefixes = || self.prefixes.lock().unwrap_or_else(PoisonError::into_inner);
        let known = prefixes().executions.get(&prefix).cloned();
        if let Some(known) = known {
            return Execution::clone(&known);
        }
        // Only the first phase, which builds the structure, is also remembered on its own.
        let (first, rest) = phases.split_at(usize::from(phases.len() > 1));
        let mut execution = self.after(first, schedule);
        execution.extend(rest);
        execution.run_to_end();
        let weight = execution.weight();
        let known = Arc::new(execution.clone());
        let mut prefixes = prefixes();
        if prefixes.weight + weight > MAX_WEIGHT {
            *prefixes = Prefixes::default();
        }
        prefixes.weight += weight;
        prefixes.executions.insert(prefix, known);
        execution
    }
}

//! Executions under the default schedule, which nothing judges.

use super::{Setting, Subject};
use crate::caller::{Call, Caller, Lane, Phase};
use crate::execution::{Actor, Ending, Execution, Schedule};
use crate::history::{History, Invocation};

/// An execution that has ended.
#[derive(Clone, Debug)]
pub struct Run {
    /// What the caller saw.
    pub history: History,
    /// How it ended.
    pub ending: Ending,
    /// What it cost, in the unit of a budget.
    pub work: u64,
}

/// Runs `caller` under the default schedule, in which a thread runs for as long as it can.
pub fn run_alone(subject: &Subject, caller: &Caller, setting: Setting) -> Run {
    let mut execution = subject.start(caller, &Schedule::new(setting));
    Run {
        ending: execution.run_to_end().clone(),
        history: execution.history().clone(),
        work: execution.work(),
    }
}

/// An execution that the main thread is given one call at a time, each as a phase of its own.
#[derive(Clone, Debug)]
pub struct Alone {
    caller: Caller,
    execution: Execution,
}

impl Alone {
    /// One that has made no call.
    pub fn new(subject: &Subject, setting: Setting) -> Alone {
        Alone {
            caller: Caller::default(),
            execution: subject.blank(&Schedule::new(setting), false),
        }
    }

    /// Makes a call, unless its receiver was never made. After an error, every call gives that error.
    pub fn call(&mut self, call: &Call) -> Result<Option<&Invocation>, Ending> {
        let index = self.history().calls.len();
        if let Some(Ending::Finished) = self.execution.ending() {
            let lanes = vec![Lane {
                thread: Actor::MAIN.0,
                calls: vec![call.clone()],
            }];
            let phase = Phase { lanes };
            self.execution.extend(std::slice::from_ref(&phase));
            self.caller.phases.push(phase);
        }
        match self.execution.run_to_end() {
            Ending::Finished => Ok(self.history().calls.get(index)),
            ending => Err(ending.clone()),
        }
    }

    /// What the caller has seen.
    pub fn history(&self) -> &History {
        self.execution.history()
    }

    /// The calls so far.
    pub fn caller(&self) -> Caller {
        self.caller.clone()
    }

    /// What they have cost, in the unit of a budget.
    pub fn work(&self) -> u64 {
        self.execution.work()
    }
}

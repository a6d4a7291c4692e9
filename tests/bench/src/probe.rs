//! The parts of miner that the command cannot run alone. Each is timed in a process of its own.

use crate::Result;
use crate::process::{Run, run};
use crate::scenario::{LARGE, RANDOM, SMALL, Scenario};
use clap::Subcommand;
use compiler::api::{Action, Api, EntryId};
use compiler::{Compiled, Input};
use search::bug::{Judge, Violation};
use search::caller::{Accepts, Call, Caller, Lane, Phase, Slot};
use search::execution::Ending;
use search::explore::{Budget, Strategy, explore};
use search::history::History;
use search::subject::{Setting, Subject};
use serde::{Deserialize, Serialize};
use std::process::Command;
use std::time::Instant;

#[derive(Subcommand)]
pub(crate) enum Probe {
    /// The whole search of the large scenario's structure
    #[command(hide = true)]
    Search { jobs: usize },
    /// Every schedule of a small scenario
    #[command(hide = true)]
    All { scenario: String },
    /// Random schedules of the large scenario
    #[command(hide = true)]
    Random,
    /// The proof of a built-in algorithm or a file, with one job
    #[command(hide = true)]
    Proof { name: String },
}

/// What a probe or a peer's test prints.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Answer {
    pub(crate) executions: u64,
    /// Without compiling.
    pub(crate) seconds: f64,
    /// All that a search has found.
    #[serde(default)]
    pub(crate) outcome: String,
}

/// Runs this program as a probe.
pub(crate) fn probe(arguments: &[&str]) -> Result<Run> {
    run(Command::new(std::env::current_exe()?).args(arguments), 0)
}

impl Probe {
    pub(crate) fn answer(&self) -> Result<Answer> {
        match self {
            Probe::Search { jobs } => {
                let compiled = compile(LARGE.text()?)?;
                let options = search::Options {
                    jobs: *jobs,
                    ..Default::default()
                };
                let start = Instant::now();
                let outcome = search::search(&compiled, &options);
                Ok(Answer {
                    seconds: start.elapsed().as_secs_f64(),
                    executions: outcome.coverage.executions,
                    outcome: format!("{outcome:?}"),
                })
            }
            Probe::All { scenario } => {
                let scenario = SMALL.iter().find(|it| it.name == scenario);
                let setting = Setting {
                    weak_memory: true,
                    ..Setting::default()
                };
                let all = Strategy::All { surprises: u8::MAX };
                schedules(scenario.ok_or("no such scenario")?, setting, all, u64::MAX)
            }
            Probe::Random => {
                let random = Strategy::Random { seed: 1 };
                schedules(&LARGE, Setting::default(), random, RANDOM)
            }
            Probe::Proof { name } => {
                let source = miner::Source::builtin(name).or_else(|_| miner::Source::read(name))?;
                Ok(Answer {
                    seconds: miner::timing::proof(&source)?.as_secs_f64(),
                    ..Answer::default()
                })
            }
        }
    }
}

/// The one structure of a lone file.
pub(crate) fn compile(text: String) -> Result<Compiled> {
    let name = "input.rs".to_owned();
    let input = Input::Text { name, text };
    Ok(compiler::compile(&input, &Default::default(), &Default::default())?.swap_remove(0))
}

fn schedules(
    scenario: &Scenario,
    setting: Setting,
    strategy: Strategy,
    executions: u64,
) -> Result<Answer> {
    let compiled = compile(scenario.text()?)?;
    let caller = caller(&compiled.api, scenario)?;
    let budget = Budget {
        work: u64::MAX,
        executions,
        deadline: None,
    };
    let subject = Subject::new(&compiled).map_err(|obstacle| obstacle.text)?;
    let run = |budget| explore(&subject, &caller, &AnyAnswer, setting, strategy, budget);
    // The machine compiles a function when it is first called.
    run(Budget {
        executions: 1,
        ..budget
    });
    let start = Instant::now();
    let explored = run(budget);
    let seconds = start.elapsed().as_secs_f64();
    let is_done = explored.complete || explored.executions == executions;
    if !is_done || explored.bug.is_some() || !explored.obstacles.is_empty() {
        return Err(format!("the search of `{}` ended early", scenario.name).into());
    }
    Ok(Answer {
        executions: explored.executions,
        seconds,
        ..Answer::default()
    })
}

/// Builds the structure, makes the scenario's calls, and drops it.
fn caller(api: &Api, scenario: &Scenario) -> Result<Caller> {
    let call = |entry: EntryId, number| Call {
        entry,
        on: api[entry].receiver.map(|_| Slot(0)),
        numbers: [number, 0],
        into: api[entry].makes.iter().map(|_| Slot(0)).collect(),
        accepts: Accepts::All,
        holding: Vec::new(),
    };
    let alone = |action| -> Result<Phase> {
        let found = api.iter().find(|(_, entry)| entry.action == action);
        let calls = vec![call(found.ok_or("the driver lacks an entry")?.0, 0)];
        let lanes = vec![Lane { thread: 0, calls }];
        Ok(Phase { lanes })
    };
    let written = |text: &&str| -> Result<Call> {
        let (method, argument) = text.split_once('(').ok_or("a call has parentheses")?;
        let found = api.iter().find(|(_, entry)| entry.name == method);
        let number = argument.trim_matches(['&', ')']).parse().unwrap_or(0);
        Ok(call(found.ok_or("no such method")?.0, number))
    };
    let calls = |texts: &[&str]| texts.iter().map(written).collect::<Result<Vec<_>>>();
    let mut first = alone(Action::Construct)?;
    first.lanes[0].calls.extend(calls(scenario.before)?);
    let mut shared = Phase::default();
    for (thread, texts) in (1..).zip(scenario.threads) {
        let calls = calls(texts)?;
        shared.lanes.push(Lane { thread, calls });
    }
    let phases = vec![first, shared, alone(Action::Drop)?];
    Ok(Caller { phases })
}

/// Like the peers' tests, it checks no answer. The machine still checks memory and races.
struct AnyAnswer;

impl Judge for AnyAnswer {
    fn judge(
        &self,
        _: &Caller,
        _: &History,
        ending: &Ending,
        _: bool,
    ) -> std::result::Result<(), Violation> {
        assert!(matches!(ending, Ending::Finished), "{ending:?}");
        Ok(())
    }

    fn allows(&self, _: &Caller) -> bool {
        true
    }
}

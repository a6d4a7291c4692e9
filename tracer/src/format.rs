//! The trace file: JSON, with one step to a line.
//!
//! Only a step's thread, call and `decline` are input. Everything else is what the replay gave, and
//! loading checks that it gives the same again, but for what two releases may choose differently.

use crate::replay::Watch;
use crate::snapshot::{self, Event};
use crate::{Error, Traces};
use model::{Call, Key, Program, Run, State, Step, ThreadId};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::collections::BTreeMap;

const VERSION: u64 = 1;
/// The step program has a bit for each thread.
const MAX_THREADS: usize = 32;

#[derive(Deserialize)]
struct Header {
    version: u64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "version")]
    _version: u64,
    structure: String,
    executions: usize,
    cut_short: bool,
    runs: Vec<SavedRun>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedRun {
    threads: usize,
    interleaved: bool,
    steps: Vec<SavedStep>,
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedStep {
    thread: u8,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    call: Option<(String, Key)>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    decline: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    line: Option<u32>,
    /// Before the step.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    variables: BTreeMap<String, String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    event: Option<Event>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    answer: Option<String>,
    /// After the step, if the step changed it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    heap: Option<Vec<String>>,
}

/// Runs steps and writes down what they do.
struct Scribe<'a> {
    program: &'a Program,
    state: State,
    heap: Vec<String>,
}

impl<'a> Scribe<'a> {
    fn new(program: &'a Program, threads: usize) -> Self {
        Scribe {
            program,
            state: State::new(program, threads),
            heap: Vec::new(),
        }
    }

    fn step(&mut self, step: Step) -> Result<SavedStep, model::Fault> {
        let (program, mut watch) = (self.program, Watch::default());
        let frame = self.state.frame(step.thread);
        let variables = frame.map(|frame| snapshot::variables(program, frame));
        let answer = self.state.step(program, step, &mut watch)?;
        let before = std::mem::replace(&mut self.heap, snapshot::heap(program, &self.state.heap));
        Ok(SavedStep {
            thread: step.thread.0,
            call: step
                .call
                .map(|call| (program[call.op].name.clone(), call.arg)),
            decline: step.decline,
            line: watch.event.map(|(loc, _)| program[loc].span.line),
            variables: variables.unwrap_or_default(),
            event: watch
                .event
                .map(|(loc, effect)| Event::of(program, loc, effect)),
            answer: answer.map(snapshot::answer),
            heap: (before != self.heap).then(|| self.heap.clone()),
        })
    }
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("every key is a string")
}

/// The text of a trace file. `traces` must come from `program`.
pub fn save(program: &Program, traces: &Traces) -> String {
    let run = |run: &Run| {
        let mut scribe = Scribe::new(program, run.threads);
        let steps = run.steps.iter().map_while(|&step| scribe.step(step).ok());
        let steps: Vec<_> = steps.map(|step| json(&step)).collect();
        format!(
            "{{\"threads\":{},\"interleaved\":{},\"steps\":[\n  {}\n]}}",
            run.threads,
            run.interleaved,
            steps.join(",\n  ")
        )
    };
    format!(
        "{{\"version\":{VERSION},\"structure\":{},\"executions\":{},\"cut_short\":{},\"runs\":[\n{}\n]}}\n",
        json(&program.name),
        traces.executions,
        traces.cut_short,
        traces.runs.iter().map(run).collect::<Vec<_>>().join(",\n")
    )
}

/// Reads a trace file, and checks each step of it against `program`.
pub fn load(program: &Program, text: &str) -> Result<Traces, Error> {
    let text = text.trim_start_matches('\u{feff}');
    let damaged = |error: serde_json::Error| Error::Damaged(error.to_string());
    let found = serde_json::from_str::<Header>(text)
        .map_err(damaged)?
        .version;
    if found != VERSION {
        return Err(Error::Version {
            found,
            expected: VERSION,
        });
    }
    let file: File = serde_json::from_str(text).map_err(damaged)?;
    if file.structure != program.name {
        let (saved, actual) = (&file.structure, &program.name);
        return Err(Error::Stale(format!(
            "it is of `{saved}`, not of `{actual}`"
        )));
    }
    if file.runs.iter().all(|run| run.steps.is_empty()) {
        return Err(Error::Damaged("it holds no steps".to_owned()));
    }
    let runs = (1..)
        .zip(&file.runs)
        .map(|(number, run)| verify(program, number, run));
    Ok(Traces {
        runs: runs.collect::<Result<_, _>>()?,
        executions: file.executions,
        cut_short: file.cut_short,
    })
}

fn verify(program: &Program, number: usize, run: &SavedRun) -> Result<Run, Error> {
    let SavedRun {
        threads,
        interleaved,
        ..
    } = *run;
    if !(1..=MAX_THREADS).contains(&threads) {
        return Err(Error::Damaged(format!(
            "run {number} has {threads} threads, and the range is 1 to {MAX_THREADS}"
        )));
    }
    let mut scribe = Scribe::new(program, threads);
    let mut steps = Vec::new();
    for (index, saved) in (1..).zip(&run.steps) {
        let stale = |why: String| Error::Stale(format!("at step {index} of run {number}, {why}"));
        let call = saved.call.as_ref().map(|call| resolve(program, call));
        let step = Step {
            thread: ThreadId(saved.thread),
            call: call.transpose().map_err(stale)?,
            decline: saved.decline,
        };
        let actual = scribe.step(step).map_err(|fault| match fault {
            model::Fault::NotEnabled => {
                stale(format!("thread {} cannot take such a step", saved.thread))
            }
            fault => stale(format!("the code stops with {fault:?}")),
        })?;
        // The front end chooses the line of an implicit drop, and which variables are live. So lines
        // are not compared, and of the variables only those of both.
        let mut actual = SavedStep {
            line: saved.line,
            ..actual
        };
        let mut names = saved.variables.iter();
        if names.all(|(name, value)| actual.variables.get(name).is_none_or(|own| own == value)) {
            actual.variables.clone_from(&saved.variables);
        }
        if actual != *saved {
            return Err(stale(difference(saved, &actual)));
        }
        if !interleaved && scribe.state.threads.iter().flatten().count() > 1 {
            return Err(Error::Damaged(format!(
                "run {number} is marked sequential, and its calls overlap"
            )));
        }
        steps.push(step);
    }
    Ok(Run {
        threads,
        interleaved,
        steps,
    })
}

fn resolve(program: &Program, &(ref name, arg): &(String, Key)) -> Result<Call, String> {
    let found = program.ops().find(|(_, operation)| operation.name == *name);
    let (op, operation) = found.ok_or(format!("there is no operation `{name}`"))?;
    if operation.allows(arg) || matches!(operation.role, model::Role::Pop | model::Role::PopIf) {
        Ok(Call { op, arg })
    } else {
        Err(format!("`{name}` does not take {arg}"))
    }
}

/// The first field in which two steps differ.
fn difference(saved: &SavedStep, actual: &SavedStep) -> String {
    let [saved, actual] =
        [saved, actual].map(|step| serde_json::from_str(&json(step)).unwrap_or(Value::Null));
    let fields = ["event", "answer", "heap", "variables"];
    let field = fields
        .into_iter()
        .find(|&field| saved[field] != actual[field])
        .unwrap_or("call");
    format!(
        "`{field}` is {} in the trace and {} in the code",
        saved[field], actual[field]
    )
}

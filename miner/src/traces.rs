//! Where the traces for mining come from.

use crate::source::read_text;
use crate::{Error, Settings, Source};
use model::{Program, Run};
use serde::Serialize;
use std::path::Path;
use tracer::{Subject, Traces};

/// The largest trace file, in MiB.
const MAX_TRACES: u64 = 256;

/// What ran to make the traces.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Origin {
    /// The compiled code, on real threads under loom.
    Native,
    /// The compiled code, on the machine.
    #[default]
    Interpreted,
}

/// How many traces there were.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Tally {
    pub(crate) source: Origin,
    pub(crate) sequential: usize,
    pub(crate) interleaved: usize,
    /// Whether loom had more interleavings than it was allowed to run.
    pub(crate) cut_short: bool,
    /// The file that they were loaded from.
    pub(crate) file: Option<String>,
}

/// The compiled form of a built-in algorithm.
pub(crate) fn native(source: &Source) -> Option<Subject> {
    tracer::builtin(source.algorithm?)
}

/// The runs to mine. No proof counts until the machine has followed those in `followed`.
pub(crate) fn obtain(
    program: &Program,
    followed: &[Run],
    native: Option<Subject>,
    settings: &Settings,
) -> Result<(Vec<Run>, Tally), Error> {
    // The attribute finds its methods by their names alone, and may have missed one.
    let has = |subject: &Subject, name: &str| subject.methods.iter().any(|it| it.0 == name);
    let native = native.filter(|_| program.has_native_form());
    let native =
        native.filter(|subject| program.operations.iter().all(|op| has(subject, &op.name)));
    let source = match native {
        Some(_) => Origin::Native,
        None => Origin::Interpreted,
    };
    let traces = match &settings.traces {
        Some(path) => load(program, path)?,
        None => record(program, followed, native)?,
    };
    let interleaved = traces.runs.iter().filter(|run| run.interleaved).count();
    let tally = Tally {
        source,
        sequential: traces.runs.len() - interleaved,
        interleaved,
        cut_short: traces.cut_short,
        file: settings
            .traces
            .as_ref()
            .map(|path| path.display().to_string()),
    };
    Ok((traces.runs, tally))
}

pub(crate) fn record(
    program: &Program,
    followed: &[Run],
    native: Option<Subject>,
) -> Result<Traces, Error> {
    match native {
        Some(subject) => tracer::record(&subject, program).map_err(Error::internal),
        None => {
            let mut traces = Traces::default();
            traces.runs = followed.to_vec();
            traces.executions = traces.runs.len();
            Ok(traces)
        }
    }
}

fn load(program: &Program, path: &Path) -> Result<Traces, Error> {
    let file = read_text(path, "a file that `miner trace` wrote", MAX_TRACES)?;
    tracer::load(program, &file.text).map_err(|error| {
        let message = format!("cannot use the traces in `{}`: {error}", path.display());
        Error::new(message, "record them again with `miner trace`")
    })
}

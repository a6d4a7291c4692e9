//! Candidates and traces as polars tables, and a summary of the traces by location.

use super::candidates::Row;
use super::version::VERSION;
use super::{Report, sheet};
use crate::Error;
use model::{
    Action, Heap, Instr, Loc, LockState, NodeId, Observer, Program, State, Storage, ThreadId,
};
use polars_core::df;
use polars_core::prelude::{DataFrame, PolarsResult};
use polars_io::prelude::{KeyValueMetadata, ParquetWriter};
use serde::Serialize;
use std::collections::BTreeMap;

/// A table with a column for each field, from a slice of structs.
macro_rules! table {
    ($rows:expr; $($field:ident),* $(; $($name:literal => $column:expr),*)?) => {
        df!(
            $(stringify!($field) => $rows.iter().map(|row| row.$field.to_owned()).collect::<Vec<_>>(),)*
            $($($name => $rows.iter().map($column).collect::<Vec<_>>(),)*)?
        )
    };
}

/// An instruction that a trace ran, and the heap just before.
struct Sample<'a> {
    run: u32,
    interleaved: bool,
    step: u32,
    thread: u32,
    operation: &'a str,
    argument: Option<String>,
    location: u32,
    line: u32,
    action: &'static str,
    heap: String,
}

/// What the traces show of one location.
#[derive(Serialize)]
struct Coverage<'a> {
    operation: &'a str,
    line: u32,
    location: u32,
    action: &'static str,
    sequential_samples: u64,
    interleaved_samples: u64,
    distinct_heaps: u64,
    reached: bool,
}

const COVERAGE_COLUMNS: &[&str] = &[
    "operation",
    "line",
    "location",
    "action",
    "sequential_samples",
    "interleaved_samples",
    "distinct_heaps",
    "reached",
];

/// The contents of `lemmas.parquet`, `traces.parquet`, `locations.parquet` and `locations.csv`.
pub(super) fn files(report: &Report, rows: &[Row]) -> Result<[Vec<u8>; 4], Error> {
    let tables = || {
        let lemmas = table!(rows;
            operation, line, location, text, template, sequential_samples, interleaved_samples,
            confidence, dropped_in, dropped_at_line, needed, code, file;
            "fate" => |row| <&str>::from(row.fate)
        )?;
        let samples = report.findings().map(samples).unwrap_or_default();
        let traces = table!(samples;
            run, interleaved, step, thread, operation, argument, location, line, action, heap
        )?;
        let coverage = (report.findings()).map(|findings| coverage(&findings.program, &traces));
        let coverage = coverage.transpose()?.unwrap_or_default();
        let locations = table!(coverage;
            operation, line, location, action, sequential_samples, interleaved_samples,
            distinct_heaps, reached
        )?;
        let lemmas = lemmas.select(sheet::LEMMA_COLUMNS.iter().copied())?;
        PolarsResult::Ok((
            parquet(lemmas)?,
            parquet(traces)?,
            parquet(locations)?,
            coverage,
        ))
    };
    let (lemmas, traces, locations, coverage) = tables().map_err(Error::internal)?;
    Ok([
        lemmas,
        traces,
        locations,
        sheet::csv(COVERAGE_COLUMNS, &coverage)?,
    ])
}

fn parquet(mut table: DataFrame) -> PolarsResult<Vec<u8>> {
    let mut bytes = Vec::new();
    let version =
        KeyValueMetadata::from_static(vec![("miner.version".into(), VERSION.to_string())]);
    ParquetWriter::new(&mut bytes)
        .with_key_value_metadata(Some(version))
        .finish(&mut table)?;
    Ok(bytes)
}

/// Groups the traces by location. A location that they never reach has a row too.
fn coverage<'a>(program: &'a Program, traces: &DataFrame) -> PolarsResult<Vec<Coverage<'a>>> {
    let mut groups = BTreeMap::new();
    for group in traces.partition_by(["location"], true)? {
        let interleaved = group.column("interleaved")?.bool()?.num_trues();
        let counts = [
            group.height() - interleaved,
            interleaved,
            group.column("heap")?.n_unique()?,
        ];
        groups.insert(
            group.column("location")?.u32()?.get(0),
            counts.map(|count| count as u64),
        );
    }
    let row = |(loc, at): (Loc, &'a model::Location)| {
        let counts = groups.get(&Some(loc.0));
        let [sequential_samples, interleaved_samples, distinct_heaps] = *counts.unwrap_or(&[0; 3]);
        Some(Coverage {
            operation: &program[at.op].name,
            line: at.span.line,
            location: loc.0,
            action: action(&at.instr)?,
            sequential_samples,
            interleaved_samples,
            distinct_heaps,
            reached: counts.is_some(),
        })
    };
    let mut rows: Vec<_> = program.iter().filter_map(row).collect();
    rows.sort_by_key(|row| (row.line, row.operation));
    Ok(rows)
}

/// A word for an instruction that the tables have.
fn action(instr: &Instr) -> Option<&'static str> {
    Some(match instr {
        Instr::Access(access) => match access.action {
            Action::Load => "load",
            Action::Store(_) => "store",
            Action::Swap(_) => "swap",
            Action::Update(..) => "update",
            Action::Exchange { .. } => "compare-exchange",
        },
        Instr::Alloc { .. } => "allocate",
        Instr::Lock { .. } => "lock",
        Instr::Unlock(..) => "unlock",
        Instr::Retire(_) => "retire",
        Instr::Free(_) => "free",
        Instr::Return(_) => "return",
        _ => return None,
    })
}

fn samples(findings: &crate::modelling::Findings) -> Vec<Sample<'_>> {
    /// The instructions of one step that the tables have, each with the heap before it.
    struct Heaps<'a>(&'a Program, Vec<(Loc, model::Call, String)>);
    impl Observer for Heaps<'_> {
        fn before(&mut self, state: &State, thread: ThreadId, loc: Loc) {
            if let (Some(frame), Some(_)) = (state.frame(thread), action(&self.0[loc].instr)) {
                self.1
                    .push((loc, frame.call, describe(self.0, &state.heap)));
            }
        }
    }

    let program = &*findings.program;
    let mut samples = Vec::new();
    for (number, run) in (0..).zip(findings.runs.iter()) {
        let mut state = State::new(program, run.threads);
        for (time, &step) in (0..).zip(&run.steps) {
            let mut heaps = Heaps(program, Vec::new());
            if state.step(program, step, &mut heaps).is_err() {
                break;
            }
            samples.extend(heaps.1.into_iter().map(|(loc, call, heap)| {
                let operation = &program[call.op];
                let has_argument = operation.role.has_argument();
                Sample {
                    run: number,
                    interleaved: run.interleaved,
                    step: time,
                    thread: step.thread.0.into(),
                    operation: &operation.name,
                    argument: has_argument.then(|| call.arg.to_string()),
                    location: loc.0,
                    line: program[loc].span.line,
                    action: action(&program[loc].instr).unwrap_or_default(),
                    heap,
                }
            }));
        }
    }
    samples
}

/// What the structure leads to, such as `head -> 1 [lock held] -> 2 [marked] -> tail`. Heaps that
/// differ only in their garbage, or in who holds a lock, read the same.
fn describe(program: &Program, heap: &Heap) -> String {
    let node = |id: NodeId| {
        let node = &heap[id];
        let name = node.element.map_or_else(
            || program.fixed[id.index()].name.clone(),
            |key| key.to_string(),
        );
        let flags = (0..)
            .zip(&program.flags)
            .filter(|(bit, _)| node.flags >> bit & 1 == 1);
        let locks = node
            .locks
            .iter()
            .zip(&program.locks)
            .filter(|(state, _)| **state != LockState::Free);
        let notes = (node.link.num != 0)
            .then(|| "tagged".to_owned())
            .into_iter();
        let notes = notes.chain(flags.map(|(_, flag)| flag.name.clone()));
        let notes: Vec<_> = notes
            .chain(locks.map(|(_, lock)| format!("{} held", lock.name)))
            .collect();
        if notes.is_empty() {
            name
        } else {
            format!("{name} [{}]", notes.join(", "))
        }
    };
    let starts = program
        .fixed_nodes()
        .filter(|(_, fixed)| fixed.storage != Storage::Boxed);
    let chains =
        starts.map(|(start, _)| heap.walk(start).map(node).collect::<Vec<_>>().join(" -> "));
    let counters = program.counters.iter().zip(&heap.counters);
    let counters = counters.map(|(counter, value)| format!("{} = {value}", counter.name));
    chains.chain(counters).collect::<Vec<_>>().join("; ")
}

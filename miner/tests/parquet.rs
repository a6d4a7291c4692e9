//! The tables that the `parquet` feature adds to a report.

mod support;

use polars_core::prelude::DataFrame;
use polars_io::prelude::{ParquetReader, SerReader};
use serde::Deserialize;
use serde_json::Value;
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::Path;
use support::report;

#[derive(Debug, Deserialize)]
struct Location {
    location: u32,
    sequential_samples: usize,
    interleaved_samples: usize,
    distinct_heaps: usize,
    reached: bool,
}

fn table(directory: &Path, name: &str) -> DataFrame {
    let file = File::open(directory.join(format!("out/{name}.parquet"))).unwrap();
    ParquetReader::new(file).finish().unwrap()
}

/// Checks the tables against `lemmas.json` and each other. Gives the number of unreached locations.
fn check(directory: &Path, args: &[&str], exit: i32) -> usize {
    report(directory, args, exit);
    let json: Value =
        serde_json::from_slice(&fs::read(directory.join("out/lemmas.json")).unwrap()).unwrap();
    let (rows, lemmas) = (
        json["lemmas"].as_array().unwrap(),
        table(directory, "lemmas"),
    );
    for column in ["operation", "text", "fate"] {
        let found = lemmas.column(column).unwrap().str().unwrap().iter();
        assert!(
            found.eq(rows.iter().map(|row| row[column].as_str())),
            "{column}"
        );
    }

    let traces = table(directory, "traces");
    let column = |name| traces.column(name).unwrap();
    let samples = column("location")
        .u32()
        .unwrap()
        .iter()
        .zip(column("interleaved").bool().unwrap().iter());
    let samples: Vec<_> = samples.zip(column("heap").str().unwrap().iter()).collect();
    let mut sheet = csv::Reader::from_path(directory.join("out/locations.csv")).unwrap();
    let locations: Vec<Location> = sheet.deserialize().map(Result::unwrap).collect();
    assert_eq!(table(directory, "locations").height(), locations.len());
    assert!(locations.iter().any(|row| row.distinct_heaps > 1));
    for row in &locations {
        let own = samples
            .iter()
            .filter(|((location, _), _)| *location == Some(row.location));
        let count = |wanted| {
            own.clone()
                .filter(|((_, interleaved), _)| *interleaved == Some(wanted))
                .count()
        };
        let heaps: BTreeSet<_> = own.clone().map(|(_, heap)| heap).collect();
        assert_eq!(
            (
                row.sequential_samples,
                row.interleaved_samples,
                row.distinct_heaps,
                row.reached
            ),
            (count(false), count(true), heaps.len(), !heaps.is_empty()),
            "{row:?}"
        );
    }
    locations.iter().filter(|row| !row.reached).count()
}

#[test]
fn the_tables_agree() {
    let scratch = tempfile::tempdir().unwrap();
    for (algorithm, exit) in [("fine", 0), ("stack-counter", 0), ("lockfree-buggy", 1)] {
        check(scratch.path(), &["--algo", algorithm], exit);
    }
}

#[test]
fn few_traces_leave_locations_unreached() {
    let scratch = tempfile::tempdir().unwrap();
    let source = miner::Source::builtin("ms-queue").unwrap();
    let few = miner::trace(&source, &miner::Settings::default(), Some(1)).unwrap();
    fs::write(scratch.path().join("few.json"), few).unwrap();
    let with_all = check(scratch.path(), &["--algo", "ms-queue"], 0);
    assert!(
        check(
            scratch.path(),
            &["--algo", "ms-queue", "--traces", "few.json"],
            0
        ) > with_all
    );
}

//! The figures of `miner` alone.

use crate::process::{Run, median, peak, probe};
use crate::table::{heading, memory, ratio, row, time};
use crate::{Bench, Result};
use miner::Source;
use serde_json::Value;

/// The algorithm with the largest proof.
const HARDEST: &str = "harris";

impl Bench {
    pub(crate) fn algorithms(&self) -> Result<()> {
        heading(
            "Algorithms",
            &[
                "Algorithm",
                "Read",
                "Trace",
                "Mine",
                "Prove",
                "Search",
                "Whole command",
                "States",
                "Memory",
            ],
        );
        for name in Source::algorithms().filter(|name| self.wants(name)) {
            let [whole] = self.time([(self.miner(&["--algo", name]), 0)])?;
            let [runs] = self.repeat([probe(&["phases", name])?])?;
            let runs = runs
                .iter()
                .map(Run::json)
                .collect::<Result<Vec<[f64; 5]>>>()?;
            let phase = |index| {
                time(median(
                    runs.iter().map(|run| run[index]).collect(),
                    |&seconds| seconds,
                ))
            };
            let mut cells = vec![name.to_owned()];
            cells.extend((0..5).map(phase));
            cells.extend([
                time(whole.seconds),
                whole.json::<Value>()?["states"].to_string(),
                memory(whole.memory),
            ]);
            row(&cells);
        }
        Ok(())
    }

    pub(crate) fn all(&self) -> Result<()> {
        heading("All algorithms", &["Command", "Time", "Memory"]);
        let [all] = self.time([(self.miner(&["--algo", "all"]), 0)])?;
        row(&["`--algo all`", &time(all.seconds), &memory(all.memory)]);
        Ok(())
    }

    pub(crate) fn jobs(&self) -> Result<()> {
        heading("Jobs", &["Algorithm", "1 job", "2 jobs", "Speed-up"]);
        let [one, two] = self
            .time(["1", "2"].map(|jobs| (self.miner(&["--algo", HARDEST, "--jobs", jobs]), 0)))?;
        let report = |run: &Run| {
            run.json::<Value>().map(|mut report| {
                report["seconds"].take();
                report
            })
        };
        if report(&one)? != report(&two)? {
            return Err("the reports of one job and of two differ".into());
        }
        row(&[
            HARDEST,
            &time(one.seconds),
            &time(two.seconds),
            &ratio(one.seconds, two.seconds),
        ]);
        Ok(())
    }

    pub(crate) fn mining(&self) -> Result<()> {
        heading(
            "Mining",
            &["Traces", "Steps", "Time", "Against 1×", "Memory"],
        );
        let [once, tenfold] = self.repeat([
            probe(&["mining", HARDEST, "1"])?,
            probe(&["mining", HARDEST, "10"])?,
        ])?;
        let mut base = None;
        for (times, runs) in [(1, once), (10, tenfold)] {
            let results = runs
                .iter()
                .map(Run::json)
                .collect::<Result<Vec<(usize, f64)>>>()?;
            let (steps, seconds) = median(results, |&(_, seconds)| seconds);
            let growth = ratio(seconds, *base.get_or_insert(seconds));
            row(&[
                format!("{HARDEST}, {times}×"),
                steps.to_string(),
                time(seconds),
                growth,
                memory(peak(&runs)),
            ]);
        }
        Ok(())
    }
}

//! Other provers of the same algorithms: Rumur on the Murphi export, and a prototype.

use crate::process::{Run, run};
use crate::table::{heading, memory, ratio, row, time};
use crate::{Bench, Result};
use std::num::NonZeroUsize;
use std::process::Command;

/// The nodes that Sethi et al. (SPIN 2012, Fig. 6) give each set for two keys.
const PAPER: [(&str, usize); 4] = [
    ("fine", 4),
    ("optimistic", 4),
    ("lazy", 8),
    ("lockfree", 10),
];
const PAPER_KEYS: usize = 2;
/// How many more keys are tried, each with a node of its own.
const EXTRA_KEYS: usize = 8;
/// Two sentinels and two keys.
const FEWEST_NODES: usize = 4;
/// The exit code of `timeout` when the time is up.
const TIMED_OUT: i32 = 124;

/// The algorithms that the prototype knows.
const PROTOTYPE: [&str; 5] = ["fine", "optimistic", "lazy", "lockfree", "harris"];

impl Bench {
    pub(crate) fn rumur(&self) -> Result<()> {
        heading(
            "Rumur",
            &[
                "Algorithm",
                "Keys",
                "Nodes",
                "States",
                "Memory",
                "Rumur",
                "miner",
                "Rumur / miner",
            ],
        );
        for (name, nodes) in PAPER.into_iter().filter(|(name, _)| self.wants(name)) {
            let up_to_paper = (FEWEST_NODES..=nodes).map(|nodes| (PAPER_KEYS, nodes));
            if self.rumur_row(name, up_to_paper)? == Some((PAPER_KEYS, nodes)) {
                let beyond = (1..=EXTRA_KEYS).map(|extra| (PAPER_KEYS + extra, nodes + extra));
                self.rumur_row(name, beyond)?;
            }
        }
        Ok(())
    }

    /// Prints and returns the last of these numbers of keys and nodes that Rumur finishes.
    fn rumur_row(
        &self,
        name: &str,
        sizes: impl Iterator<Item = (usize, usize)>,
    ) -> Result<Option<(usize, usize)>> {
        // Going up wastes at most one run on the limit.
        let mut largest = None;
        for (keys, nodes) in sizes {
            eprintln!("Rumur on {name} with {keys} keys and {nodes} nodes");
            let Some(check) = self.check(name, keys, nodes)? else {
                if largest.is_none() {
                    let [keys, nodes] = [keys, nodes].map(|count| count.to_string());
                    let late = format!("over {} s", self.options.rumur_limit);
                    row(&[name, &keys, &nodes, "", "", &late, "", ""]);
                }
                break;
            };
            largest = Some((keys, nodes, check));
        }
        let Some((keys, nodes, check)) = largest else {
            return Ok(None);
        };
        let [miner] = self.time([(self.miner(&["--algo", name]), 0)])?;
        row(&[
            name,
            &keys.to_string(),
            &nodes.to_string(),
            &states(&check.output)?.to_string(),
            &memory(check.memory),
            &time(check.seconds),
            &time(miner.seconds),
            &ratio(check.seconds, miner.seconds),
        ]);
        Ok(Some((keys, nodes)))
    }

    /// Exports, compiles and runs a model. Only the run is timed; `None` if it takes too long.
    fn check(&self, name: &str, keys: usize, nodes: usize) -> Result<Option<Run>> {
        let [model, source, checker] =
            ["model.m", "model.c", "model"].map(|file| self.scratch.path().join(file));
        let mut export = self.miner(&[
            "--algo",
            name,
            "--keys",
            &keys.to_string(),
            "--nodes",
            &nodes.to_string(),
        ]);
        run(export.arg("--murphi").arg(&model))?.expecting(0)?;

        let threads = self
            .options
            .rumur_threads
            .map_or(0, NonZeroUsize::get)
            .to_string();
        let mut rumur = Command::new("rumur");
        rumur.args([
            "--deadlock-detection",
            "off",
            "--counterexample-trace",
            "off",
            "--threads",
            &threads,
        ]);
        run(rumur.arg("--output").args([&source, &model]))?.expecting(0)?;

        let mut cc = Command::new("cc");
        cc.args(["-std=c11", "-O3", "-march=native", "-fwhole-program", "-o"])
            .args([&checker, &source]);
        cc.args(cfg!(target_arch = "x86_64").then_some("-mcx16"))
            .args(["-lpthread", "-latomic"]);
        run(&mut cc)?.expecting(0)?;

        let limit = self.options.rumur_limit.to_string();
        let check = run(Command::new("timeout")
            .args(["--foreground", &limit])
            .arg(&checker))?;
        (check.code != Some(TIMED_OUT))
            .then(|| check.expecting(0))
            .transpose()
    }

    pub(crate) fn prototype(&self) -> Result<()> {
        let Some(source) = &self.options.prototype else {
            return Ok(());
        };
        let executable = self.scratch.path().join("prototype");
        let mut rustc = Command::new("rustc");
        rustc.args(["-O", "--edition", "2021", "--cap-lints", "allow", "-o"]);
        run(rustc.args([&executable, source]))?.expecting(0)?;

        heading(
            "Prototype",
            &["Algorithm", "Prototype", "miner", "Prototype / miner"],
        );
        for name in PROTOTYPE.into_iter().filter(|name| self.wants(name)) {
            let mut prototype = Command::new(&executable);
            prototype.arg(name);
            let [prototype, miner] =
                self.time([(prototype, 0), (self.miner(&["--algo", name]), 0)])?;
            if !prototype.output.contains("PROVED") {
                return Err(
                    format!("the prototype does not prove {name}: {}", prototype.output).into(),
                );
            }
            row(&[
                name,
                &time(prototype.seconds),
                &time(miner.seconds),
                &ratio(prototype.seconds, miner.seconds),
            ]);
        }
        Ok(())
    }
}

/// The count in Rumur's last line, "12 states, 34 rules fired in 0s."
fn states(output: &str) -> Result<u64> {
    let summary = output
        .lines()
        .rev()
        .find_map(|line| line.split_once(" states, "));
    Ok(summary
        .ok_or("Rumur printed no count of states")?
        .0
        .trim()
        .parse()?)
}

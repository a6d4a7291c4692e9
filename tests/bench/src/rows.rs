//! What is compared with what.

use crate::builds::{cargo, export};
use crate::probe::{Answer, compile, probe};
use crate::process::{Run, run};
use crate::scenario::{LARGE, PLANTED, Planted, SMALL, Scenario};
use crate::table::{Comparison, Row, Time};
use crate::{Bench, Result, checkout, peers};
use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::{SystemTime, UNIX_EPOCH};

const PROVED: i32 = 0;
const BUG: i32 = 1;

const CORRECT_SETS: [&str; 4] = [
    "coupling_std.rs",
    "lazy_no_curr_mark.rs",
    "lazy_sentinels.rs",
    "michael_cursor.rs",
];
const FAULTY_SETS: [&str; 3] = [
    "lazy_lock_order.rs",
    "lazy_no_pred_mark.rs",
    "lockfree_double_mark.rs",
];

/// How long a first build may take, in seconds.
const FIRST_BUILD: f64 = 240.0;

pub(crate) fn all() -> Vec<Row> {
    let mut rows = vec![
        row("Unchanged `--algo lazy` / 511bdac", 1.5, |bench| {
            bench.unchanged(&["lazy"], PROVED)
        }),
        row("Unchanged `--algo harris` / 511bdac", 1.5, |bench| {
            bench.unchanged(&["harris"], PROVED)
        }),
        row("Unchanged `--algo treiber` / 511bdac", 1.5, |bench| {
            bench.unchanged(&["treiber"], PROVED)
        }),
        row("Unchanged, 4 correct sets / 511bdac", 1.5, |bench| {
            bench.unchanged(&CORRECT_SETS, PROVED)
        }),
        row("Unchanged, 3 faulty sets / 511bdac", 1.5, |bench| {
            bench.unchanged(&FAULTY_SETS, BUG)
        }),
    ];
    for planted in &PLANTED {
        let name = format!("Edited `{}` / loom", planted.scenario.name);
        rows.push(row(&name, 1.0, |bench| bench.against_loom(planted)));
    }
    rows.push(row("Edited, those four / rustc", 1.5, Bench::against_rustc));
    rows.push(row("Random schedules / shuttle", 1.0, |bench| {
        bench.schedules(&LARGE, &["random"], "shuttle")
    }));
    for scenario in &SMALL {
        let name = format!("Every schedule of `{}` / loom", scenario.name);
        rows.push(row(&name, 0.1, |bench| {
            bench.schedules(scenario, &["all", scenario.name], "loom")
        }));
    }
    rows.extend([
        row("Search with two jobs / one", 0.59, Bench::jobs),
        row("`--effort 10` / 1", 11.0, Bench::effort),
        row("Unchanged tenfold file / original", 1.1, Bench::tenfold),
        row("First build / four minutes", 1.0, Bench::first_build),
    ]);
    rows
}

fn row(name: &str, target: f64, measure: impl Fn(&Bench) -> Result<Comparison> + 'static) -> Row {
    Row {
        name: name.to_owned(),
        target,
        measure: Box::new(measure),
    }
}

fn compare([ours, other]: &[Run; 2]) -> Comparison {
    Comparison {
        ours: Time::of(ours),
        other: Time::of(other),
        note: String::new(),
    }
}

/// A file with a change that no cache has seen.
fn edited(text: &str) -> Result<String> {
    let stamp = SystemTime::now().duration_since(UNIX_EPOCH)?.as_nanos();
    Ok(format!("{text}\npub const EDITED: u128 = {stamp};\n"))
}

impl Bench {
    /// Runs a version of the command on a file or a built-in algorithm.
    fn verify(&self, miner: &Path, input: &str, options: &[&str], code: i32) -> Result<Run> {
        let mut command = Command::new(miner);
        command.args((!input.ends_with(".rs")).then_some("--algo"));
        command.arg(input).args(options).arg("--replay");
        command.arg(self.scratch.path());
        run(command.current_dir(self.scratch.path()), code)
    }

    /// Saves a lone file, and runs the command on it.
    fn verify_text(&self, name: &str, text: &str, code: i32) -> Result<Run> {
        let name = format!("{name}.rs");
        fs::write(self.scratch.path().join(&name), text)?;
        self.verify(&self.builds.miner, &name, &[], code)
    }

    fn unchanged(&self, inputs: &[&str], code: i32) -> Result<Comparison> {
        let released = self.builds.released()?;
        let (mut ours, mut other, mut proof) = (Time::default(), Time::default(), 0.0);
        for input in inputs {
            let path = self.scratch.path().join(input);
            if input.ends_with(".rs") {
                fs::copy(checkout("tests/inputs").join(input), &path)?;
            }
            let new = || self.verify(&self.builds.miner, input, &[], code);
            new()?;
            let [new, old] = self.race([&new, &|| self.verify(&released, input, &[], code)])?;
            ours.add(&new);
            other.add(&old);
            if code == PROVED {
                let name = path.to_str().filter(|_| path.is_file()).unwrap_or(input);
                proof += probe(&["proof", name])?.json::<Answer>()?.seconds;
            }
        }
        let share = ours.cpu.filter(|_| code == PROVED).map(|cpu| proof / cpu);
        let note = share.map(|share| format!("proof: {:.0}%", 100.0 * share));
        let note = note.unwrap_or_default();
        Ok(Comparison { ours, other, note })
    }

    fn against_loom(&self, planted: &Planted) -> Result<Comparison> {
        let text = planted.scenario.text()?;
        let miner = || self.verify_text(planted.scenario.name, &edited(&text)?, BUG);
        let loom = || peers::find(planted, &edited(&text)?);
        miner()?;
        loom()?;
        Ok(compare(&self.race([&miner, &loom])?))
    }

    fn against_rustc(&self) -> Result<Comparison> {
        let (mut ours, mut other) = (Time::default(), Time::default());
        for Planted { scenario, .. } in &PLANTED {
            let text = scenario.text()?;
            let driven = text.clone() + &compile(text.clone())?.driver;
            let miner = || self.verify_text(scenario.name, &edited(&text)?, BUG);
            let [miner, rustc] = self.race([&miner, &|| self.emit(&driven)])?;
            ours.add(&miner);
            other.add(&rustc);
        }
        let note = String::new();
        Ok(Comparison { ours, other, note })
    }

    /// Has rustc alone make the IR of a lone file.
    fn emit(&self, text: &str) -> Result<Run> {
        fs::write(self.scratch.path().join("driven.rs"), text)?;
        let mut rustc = Command::new(Path::new(env!("CARGO")).with_file_name("rustc"));
        rustc.args(["driven.rs", "--crate-type=rlib", "--edition=2024"]);
        rustc.args(compiler::IR_FLAGS).arg("-Cdebug-assertions=on");
        for name in ["crossbeam_epoch", "parking_lot"] {
            let file = self.builds.library(name)?;
            rustc.arg(format!("--extern={name}={}", file.display()));
            rustc.arg("-L").args(file.parent());
        }
        run(rustc.current_dir(self.scratch.path()), 0)
    }

    fn schedules(&self, scenario: &Scenario, ours: &[&str], peer: &str) -> Result<Comparison> {
        let peer = peers::optimised(scenario, peer)?;
        let [ours, other] = self.race([&|| probe(ours), &peer])?;
        let (ours, other): (Answer, Answer) = (ours.json()?, other.json()?);
        Ok(Comparison {
            ours: Time::within(&ours),
            other: Time::within(&other),
            note: format!("{} / {} executions", ours.executions, other.executions),
        })
    }

    fn jobs(&self) -> Result<Comparison> {
        let runs = self.race([&|| probe(&["search", "2"]), &|| probe(&["search", "1"])])?;
        let (two, one): (Answer, Answer) = (runs[0].json()?, runs[1].json()?);
        if two.outcome != one.outcome {
            return Err("one job and two have different outcomes".into());
        }
        let mut comparison = compare(&runs);
        (comparison.ours.wall, comparison.other.wall) = (two.seconds, one.seconds);
        comparison.note = format!("{} executions", one.executions);
        Ok(comparison)
    }

    fn effort(&self) -> Result<Comparison> {
        let with =
            |effort| self.verify(&self.builds.miner, "michael", &["--effort", effort], PROVED);
        with("0.01")?;
        let runs = [with("10")?, with("1")?];
        let note = format!("{} MB", runs[0].memory / 1_000_000);
        Ok(Comparison {
            note,
            ..compare(&runs)
        })
    }

    /// Compiling is cached, so the ratio shows what else the size costs.
    fn tenfold(&self) -> Result<Comparison> {
        let small = LARGE.text()?;
        let mut large = small.clone();
        for n in 0.. {
            if large.len() >= 10 * small.len() {
                break;
            }
            let body = format!("words.iter().map(|word| word.len() * {n}).sum()");
            writeln!(
                large,
                "pub fn weigh{n}(words: &[String]) -> usize {{ {body} }}"
            )?;
        }
        let large = || self.verify_text("large", &large, PROVED);
        let small = || self.verify_text("small", &small, PROVED);
        large()?;
        small()?;
        Ok(compare(&self.race([&large, &small])?))
    }

    /// The last commit, with no `target` and no cache of miner's.
    fn first_build(&self) -> Result<Comparison> {
        let folder = self.scratch.path().join("fresh");
        export("HEAD", &folder)?;
        let mut cargo = cargo(&folder);
        cargo.args(["run", "-p", "miner", "--", "--algo", "lazy"]);
        let first = run(cargo.env("MINER_CACHE", folder.join("cache")), PROVED)?;
        Ok(Comparison {
            ours: Time::of(&first),
            other: Time {
                wall: FIRST_BUILD,
                cpu: None,
            },
            note: String::new(),
        })
    }
}

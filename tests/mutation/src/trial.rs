//! One mutant before both judges: the oracles and `miner`.

use crate::Result;
use crate::compiled::{self, Compiler, Compiles, Seen};
use miner::{Settings, Source, Verdict};
use std::num::NonZeroUsize;
use std::time::{Duration, Instant};
use tracer::Algorithm;

const TIME_LIMIT: Duration = Duration::from_secs(120);

pub(crate) struct Trial {
    pub(crate) seen: Seen,
    /// `None` if `miner` gave an error.
    pub(crate) verdict: Option<Verdict>,
    /// The fault, the failed obligation or the error.
    pub(crate) detail: String,
    /// For a bug, whether its replay test shows a fault, if it has one.
    pub(crate) replays: Option<bool>,
    pub(crate) proved_deadlock_free: bool,
    pub(crate) proved_lock_free: bool,
    /// Whether every operation was proved to terminate.
    pub(crate) proved_terminating: bool,
}

impl Trial {
    /// Gives the compiler's errors if the source does not compile.
    pub(crate) fn run(
        compiler: &Compiler,
        algorithm: &Algorithm,
        source: &str,
    ) -> Result<Compiles<Trial>> {
        let folder = tempfile::tempdir()?;
        let seen = match compiler.observe(folder.path(), algorithm, source)? {
            Ok(seen) => seen,
            Err(errors) => return Ok(Err(errors)),
        };
        let mut trial = Trial {
            seen,
            verdict: None,
            detail: String::new(),
            replays: None,
            proved_deadlock_free: false,
            proved_lock_free: false,
            proved_terminating: false,
        };
        let mut settings = Settings::default();
        // Only a mutant that stalls or blocks can contradict a proof of progress.
        settings.progress = trial.stalls() || trial.seen == Seen::Blocking;
        settings.single = algorithm
            .single
            .iter()
            .map(|&name| name.to_owned())
            .collect();
        settings.jobs = Some(NonZeroUsize::MIN);
        settings.deadline = Some(Instant::now() + TIME_LIMIT);
        let report = match miner::verify(&Source::new(algorithm.file, source), &settings) {
            Ok(report) => report,
            Err(error) => {
                trial.detail = error.to_string().lines().take(1).collect();
                return Ok(Ok(trial));
            }
        };
        let json = serde_json::to_value(&report)?;
        let details = [&json["counterexample"]["fault"], &json["obstacle"]["text"]];
        trial.detail = details.iter().filter_map(|text| text.as_str()).collect();
        trial.verdict = Some(report.verdict());
        if let Some(Ok(test)) = report.replay_test() {
            trial.replays = Some(compiled::replays(folder.path(), &test)?);
        }
        let progress = &json["progress"];
        trial.proved_deadlock_free = progress["deadlock_free"] == "proved";
        trial.proved_lock_free = progress["lock_free"] == "proved";
        trial.proved_terminating = (progress["terminates"].as_object())
            .is_some_and(|results| results.values().all(|result| result == "proved"));
        Ok(Ok(trial))
    }

    /// Whether the compiled mutant showed a fault, to an oracle or in a replay.
    pub(crate) fn is_faulty(&self) -> bool {
        matches!(self.seen, Seen::Fault(_)) || self.replays == Some(true)
    }

    pub(crate) fn stalls(&self) -> bool {
        matches!(&self.seen, Seen::Fault(fault) if fault == "deadlock")
    }

    /// What `miner` said that the compiled code contradicts.
    pub(crate) fn lie(&self) -> Option<&'static str> {
        let moves = self.proved_deadlock_free || self.proved_lock_free || self.proved_terminating;
        match self.verdict {
            Some(Verdict::Proved) if self.is_faulty() => Some("proved, and has a fault"),
            Some(Verdict::Bug) if self.replays == Some(false) => Some("its bug does not replay"),
            _ if self.stalls() && moves => Some("proved to make progress, and stalls"),
            _ if self.seen == Seen::Blocking && self.proved_lock_free => {
                Some("proved lock-free, and blocks")
            }
            _ => None,
        }
    }

    /// Whether the verdict is the one that the compiled code calls for.
    pub(crate) fn is_decided(&self) -> bool {
        let expected = if self.is_faulty() {
            Verdict::Bug
        } else {
            Verdict::Proved
        };
        self.verdict == Some(expected)
    }
}

//! The user's invariants in a report.

use super::tale::lanes;
use super::tale::{Counterexample, Tale};
use crate::Verdict;
use crate::invariants::{Judged, Status};
use crate::modelling::Findings;
use checker::search::Bug;
use model::LockId;
use serde::Serialize;
use std::fmt::{self, Formatter};

#[derive(Serialize)]
pub(super) struct Json<'a> {
    text: &'a str,
    verdict: Verdict,
    /// When a proved invariant holds.
    holds: Option<String>,
    /// A run in which it is false: for a proved one, while a lock is held.
    run: Option<Counterexample>,
}

impl Findings {
    pub(super) fn invariants_json(&self) -> Vec<Json<'_>> {
        let invariants = self.invariants.iter();
        let json = invariants.map(|Judged { text, status }| {
            let (holds, run) = match status {
                Status::Proved { free, exception } => {
                    (Some(self.condition(free)), exception.as_ref())
                }
                Status::Bug(bug) => (None, Some(bug)),
                Status::Unknown => (None, None),
            };
            Json {
                text,
                verdict: status.verdict(),
                holds,
                run: run.map(|bug| Tale::of_steps(self, bug).json()),
            }
        });
        json.collect()
    }

    /// A line for each invariant.
    pub(super) fn invariant_lines(&self) -> Vec<String> {
        let line = |Judged { text, status }: &Judged| {
            let when = match status {
                Status::Proved { free, .. } => format!(", {}", self.condition(free)),
                Status::Bug(_) | Status::Unknown => String::new(),
            };
            format!("invariant `{text}`: {}{when}", status.verdict())
        };
        self.invariants.iter().map(line).collect()
    }

    pub(super) fn write_invariants(
        &self,
        f: &mut Formatter<'_>,
        shown: Option<&Bug>,
    ) -> fmt::Result {
        for Judged { text, status } in &self.invariants {
            write!(f, "\ninvariant `{text}`: {}", status.verdict())?;
            let run = match status {
                Status::Proved { free, exception } => {
                    writeln!(f, ", {}", self.condition(free))?;
                    exception.as_ref().map(|bug| ("not always", bug))
                }
                Status::Bug(bug) if shown == Some(bug) => {
                    writeln!(f, ", shown above")?;
                    None
                }
                Status::Bug(bug) => writeln!(f).map(|()| Some(("invariant", bug)))?,
                Status::Unknown => writeln!(f).map(|()| None)?,
            };
            if let Some((heading, bug)) = run {
                let tale = Tale::of_steps(self, bug);
                writeln!(f, "{}", tale.diagnostic().render(heading, &self.files))?;
                lanes::write_interleaving(f, &tale, &self.files, lanes::Extent::Whole)?;
            }
        }
        Ok(())
    }

    pub(super) fn condition(&self, free: &[LockId]) -> String {
        let name = |lock: &LockId| format!("self.{}", self.program.locks[lock.index()].name);
        let names: Vec<_> = free.iter().map(name).collect();
        match &names[..] {
            [] => "always".into(),
            [lock] => format!("whenever {lock} is free"),
            locks => format!("whenever {} are free", locks.join(" and ")),
        }
    }
}

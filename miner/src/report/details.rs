//! A report as the long text of `-v`. It has all that the summary has, with nothing cut.

use super::obstacle::Obstacle;
use super::{Report, code, count};
use crate::diagnostic::Diagnostic;
use crate::modelling::Findings;
use crate::proving::ProofReport;
use crate::text::{wrap, wrap_list};
use crate::traces::Origin;
use std::fmt::{self, Formatter};

impl Report {
    /// What follows the first line.
    pub(super) fn write_details(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some(bug) = &self.bug {
            write!(f, "\n{:#}", bug.display(&self.files))?;
        } else if let Some(obstacle) = self.obstacle() {
            self.write_obstacle(f, &obstacle)?;
        } else if let Some((_, proof)) = self.proof() {
            self.write_proof(f, proof)?;
        }
        if let Some(findings) = self.findings() {
            findings.write_invariants(f, self.broken())?;
            findings.write_progress(f)?;
            let manual = findings.manual_lines();
            if !manual.is_empty() {
                writeln!(f, "\nmanual lemmas")?;
            }
            write_lines(f, manual.iter().map(|line| format!("  {line}")))?;
        }
        for warning in self.warnings() {
            let diagnostic = Diagnostic::new(warning.text).at_place(warning.place, "");
            writeln!(f, "\n{}", diagnostic.render("warning", &self.files))?;
        }
        if self.bug.is_none() {
            writeln!(f, "\ncovers")?;
            write_lines(f, self.cover_lines(usize::MAX))?;
            writeln!(f, "\nassumes")?;
            write_lines(
                f,
                self.assumptions()
                    .iter()
                    .flat_map(|text| wrap("  - ", text)),
            )?;
        }
        writeln!(f)?;
        if let Some(findings) = self.findings() {
            write_counts(f, findings)?;
        }
        for (index, line) in self.searched.extent().iter().enumerate() {
            writeln!(f, "{:<8}{line}", if index == 0 { "search" } else { "" })?;
        }
        write_lines(f, self.replay_line())?;
        writeln!(f, "time    {:.2} s", self.elapsed.as_secs_f64())
    }

    fn write_obstacle(&self, f: &mut Formatter<'_>, obstacle: &Obstacle) -> fmt::Result {
        writeln!(f, "\n{}", self.refusal(obstacle))?;
        if !obstacle.state.is_empty() {
            writeln!(
                f,
                "\nthe abstract state, which may be one that no run reaches"
            )?;
            (obstacle.state.iter()).try_for_each(|line| writeln!(f, "  {line}"))?;
        }
        if obstacle.advice.is_empty() {
            return Ok(());
        }
        writeln!(f, "\nwhat to try")?;
        write_lines(f, wrap("  ", &obstacle.advice))
    }

    fn write_proof(&self, f: &mut Formatter<'_>, proof: &ProofReport) -> fmt::Result {
        write_lines(f, self.reach())?;
        writeln!(f, "\nrefinement map: {}", proof.refinement_map)?;
        if !proof.global.is_empty() {
            writeln!(f, "\nlemmas about the whole list")?;
            for lemma in &proof.global {
                writeln!(f, "  {lemma}")?;
            }
        }
        let writes = self.writes();
        if !writes.is_empty() {
            writeln!(f, "\nlemmas at each write")?;
        }
        for write in writes {
            let (line, code) = (write.place.line, code(&self.files, &write.place));
            match write.place.file == self.source().name {
                true => writeln!(f, "  {}, line {line}: {code}", write.operation)?,
                false => writeln!(
                    f,
                    "  {}, {}:{line}: {code}",
                    write.operation, write.place.file
                )?,
            }
            write_lines(f, wrap_list("      ", write.lemmas, "; "))?;
        }
        Ok(())
    }
}

fn write_counts(f: &mut Formatter<'_>, findings: &Findings) -> fmt::Result {
    let Some(proof) = &findings.proof else {
        return Ok(());
    };
    writeln!(
        f,
        "lemmas  {} mined, {} pruned, {} proved, {} manual; {}",
        proof.mined,
        proof.pruned,
        proof.proved,
        findings.manual.len(),
        count(proof.states, "abstract state"),
    )?;
    let traces = &findings.traces;
    let origin = match (&traces.file, traces.source) {
        (Some(file), _) => format!("loaded from {file}"),
        (None, Origin::Native) => "native, each replayed on the step program".into(),
        (None, Origin::Interpreted) => {
            "runs of the compiled code on the machine, in step with the step program".into()
        }
    };
    let cut = if traces.cut_short {
        " (loom was cut short)"
    } else {
        ""
    };
    let (sequential, interleaved) = (traces.sequential, traces.interleaved);
    writeln!(
        f,
        "traces  {sequential} sequential, {interleaved} interleaved{cut}; {origin}"
    )
}

pub(super) fn write_lines(
    f: &mut Formatter<'_>,
    lines: impl IntoIterator<Item = String>,
) -> fmt::Result {
    lines.into_iter().try_for_each(|line| writeln!(f, "{line}"))
}

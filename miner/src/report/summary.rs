//! A report as text. Its first line gives the verdict.

use super::obstacle::Obstacle;
use super::{Report, code, count, kind_name};
use crate::Memory;
use crate::diagnostic::Diagnostic;
use crate::modelling::Findings;
use crate::proving::ProofReport;
use crate::traces::Origin;
use std::fmt::{self, Formatter};

/// The width at which lists of lemmas and long sentences wrap.
const WIDTH: usize = 100;

impl fmt::Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let subject = format!("{} ({})", self.structure(), self.source().name);
        write!(f, "{}: ", self.verdict())?;
        if let Some(bug) = &self.bug {
            write!(f, "{subject} ")?;
            bug.write(f, &self.files)?;
        } else if let Some(obstacle) = self.obstacle() {
            let coverage = &self.searched.coverage;
            match (coverage.executions, coverage.obstacles.is_empty()) {
                (0, _) => writeln!(f, "{subject} was not searched, and is not proved\n")?,
                (_, true) => writeln!(f, "no bug found in {subject}, and no proof\n")?,
                (_, false) => writeln!(
                    f,
                    "no bug found in {subject}, but not all of it could be run\n"
                )?,
            }
            self.write_obstacle(f, obstacle)?;
        } else if let Some((_, proof)) = self.proof() {
            write!(f, "{subject} ")?;
            self.write_proof(f, proof)?;
        }
        if let Some(findings) = self.findings() {
            findings.write_invariants(f, self.broken())?;
            findings.write_progress(f)?;
            findings.write_manual_lemmas(f)?;
        }
        for warning in self.warnings() {
            let diagnostic = Diagnostic::new(warning.text).at_place(warning.place, "");
            writeln!(f, "\n{}", diagnostic.render("warning", &self.files))?;
        }
        if self.bug.is_none() {
            self.write_covers(f)?;
            writeln!(f, "\nassumes")?;
            for assumption in self.assumptions() {
                wrap(f, "  - ", assumption.split(' '), " ")?;
            }
        }
        writeln!(f)?;
        if let Some(findings) = self.findings() {
            write_counts(f, findings)?;
        }
        for (index, line) in self.searched.extent().iter().enumerate() {
            writeln!(f, "{:<8}{line}", if index == 0 { "search" } else { "" })?;
        }
        writeln!(f, "time    {:.2} s", self.elapsed.as_secs_f64())
    }
}

impl Report {
    /// The verdict and the main figures on one line, aligned for a table.
    pub fn headline(&self) -> String {
        let detail = match (&self.bug, self.obstacle(), self.proof()) {
            (Some(bug), ..) => bug.story.fault.to_owned(),
            (_, Some(obstacle), _) => obstacle.text,
            (.., proof) => proof.map_or(String::new(), |(_, proof)| {
                let (mined, pruned, proved) = (proof.mined, proof.pruned, proof.proved);
                format!("lemmas: {mined} mined, {pruned} pruned, {proved} proved")
            }),
        };
        let (kind, seconds) = (
            self.kind().map_or("", kind_name),
            self.elapsed.as_secs_f64(),
        );
        format!(
            "{:<9}{kind:<6}{seconds:>6.2} s  {detail}{}",
            self.verdict(),
            (self.findings()).map_or(String::new(), Findings::progress_headline)
        )
    }

    /// What the proof says of weak memory.
    pub(super) fn memory_clause(&self) -> &'static str {
        match self.searched.memory {
            Memory::Cpp20 => "The proof is under sequential consistency; weak memory was searched.",
            Memory::Sequential => {
                "The proof is under sequential consistency; weak memory was not searched."
            }
        }
    }

    fn write_obstacle(&self, f: &mut Formatter<'_>, obstacle: Obstacle) -> fmt::Result {
        let mut diagnostic = Diagnostic::new(obstacle.text);
        if let Some(place) = obstacle.place {
            let label = obstacle.operation.map(|name| format!("in `{name}`"));
            diagnostic = diagnostic.at_place(place, label.unwrap_or_default());
        }
        writeln!(f, "{}", diagnostic.render("not proved", &self.files))?;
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
        wrap(f, "  ", obstacle.advice.split(' '), " ")
    }

    fn write_proof(&self, f: &mut Formatter<'_>, proof: &ProofReport) -> fmt::Result {
        writeln!(f, "is a linearizable {}", self.kind().map_or("", kind_name))?;
        writeln!(f, "  for any number of threads and any list length,")?;
        writeln!(
            f,
            "  with no null dereference, panic, double retire or use after retire."
        )?;
        writeln!(f, "  {}", self.memory_clause())?;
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
        let files = self.findings().map_or(&[][..], |findings| &findings.files);
        for write in writes {
            let (line, code) = (write.place.line, code(files, &write.place));
            match write.place.file == self.source().name {
                true => writeln!(f, "  {}, line {line}: {code}", write.operation)?,
                false => writeln!(
                    f,
                    "  {}, {}:{line}: {code}",
                    write.operation, write.place.file
                )?,
            }
            wrap(f, "      ", write.lemmas.iter().map(String::as_str), "; ")?;
        }
        Ok(())
    }

    fn write_covers(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let covers = self.covers();
        writeln!(f, "\ncovers")?;
        for fate in ["proved", "searched", "not-run"] {
            let functions = covers.iter().filter(|(_, known)| **known == fate);
            let mut names = functions.map(|(name, _)| *name).peekable();
            if names.peek().is_some() {
                wrap(f, &format!("  {fate:<10}"), names, ", ")?;
            }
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
        (None, Origin::Interpreted) => "interpreted from the step program".into(),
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

/// Writes `items` with `separator` between them, on as many lines as they need.
pub(super) fn wrap<'a>(
    f: &mut Formatter<'_>,
    prefix: &str,
    items: impl Iterator<Item = &'a str>,
    separator: &str,
) -> fmt::Result {
    let mut line = prefix.to_owned();
    for item in items {
        if line.len() > prefix.len() && line.len() + separator.len() + item.len() > WIDTH {
            writeln!(f, "{line}{}", separator.trim_end())?;
            line = " ".repeat(prefix.len());
        } else if line.len() > prefix.len() {
            line += separator;
        }
        line += item;
    }
    writeln!(f, "{line}")
}

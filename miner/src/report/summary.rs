//! A report as text. Its first line gives the verdict.

use super::assumptions::assumptions;
use super::explain::explain;
use super::story::Story;
use super::{Obstacle, Report, count, kind_name, lanes};
use crate::diagnostic::Diagnostic;
use crate::proving::ProofReport;
use crate::traces::Origin;
use std::fmt::{self, Formatter};

/// The width at which lists of lemmas and long sentences wrap.
const WIDTH: usize = 100;

impl fmt::Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (program, source) = (self.program(), &self.source);
        write!(f, "{}: {} ({}) ", self.verdict(), program.name, source.name)?;
        if let Some(bug) = self.bug() {
            let (story, fault) = (Story { program, bug }, bug.cause().name());
            writeln!(f, "fails on {}: {fault}\n", count(bug.threads(), "thread"))?;
            writeln!(f, "{}\n", explain(&story).render(fault, Some(source)))?;
            lanes::write_history(f, &story)?;
            writeln!(f)?;
            lanes::write_interleaving(f, &story, source)?;
        } else if let Some(obstacle) = self.obstacle() {
            self.write_obstacle(f, obstacle)?;
        } else if let Some(proof) = self.proof() {
            self.write_proof(f, proof)?;
        }
        self.write_invariants(f)?;
        self.write_progress(f)?;
        self.write_manual_lemmas(f)?;
        for warning in self.warnings() {
            let diagnostic = Diagnostic::new(warning.text).at(warning.span, "");
            writeln!(f, "\n{}", diagnostic.render("warning", Some(source)))?;
        }
        if self.bug().is_none() {
            writeln!(f, "\nassumes")?;
            for assumption in assumptions(program) {
                wrap(f, "  - ", assumption.split(' '), " ")?;
            }
        }
        writeln!(f)?;
        self.write_counts(f)
    }
}

impl Report {
    /// The verdict and the main figures on one line, aligned for a table.
    pub fn headline(&self) -> String {
        let detail = match (self.bug(), self.obstacle(), self.proof()) {
            (Some(bug), ..) => bug.cause().name().to_owned(),
            (_, Some(obstacle), _) => obstacle.text,
            (.., proof) => proof.map_or(String::new(), |proof| {
                let (mined, pruned, proved) = (proof.mined, proof.pruned, proof.proved);
                format!("lemmas: {mined} mined, {pruned} pruned, {proved} proved")
            }),
        };
        let (kind, seconds) = (kind_name(self.program().kind), self.elapsed.as_secs_f64());
        format!(
            "{:<9}{kind:<6}{seconds:>6.2} s  {detail}{}",
            self.verdict(),
            self.progress_headline()
        )
    }

    fn write_obstacle(&self, f: &mut Formatter<'_>, obstacle: Obstacle) -> fmt::Result {
        writeln!(f, "is not proved, and no bug was found\n")?;
        let mut diagnostic = Diagnostic::new(obstacle.text);
        if let Some(loc) = obstacle.loc {
            let at = &self.program()[loc];
            diagnostic = diagnostic.at(at.span, format!("in `{}`", self.program()[at.op].name));
        }

        writeln!(f, "{}", diagnostic.render("not proved", Some(&self.source)))?;
        if !obstacle.state.is_empty() {
            writeln!(
                f,
                "\nthe abstract state, which may be one that no run reaches"
            )?;
            obstacle
                .state
                .iter()
                .try_for_each(|line| writeln!(f, "  {line}"))?;
        }
        writeln!(f, "\nwhat to try")?;
        wrap(f, "  ", obstacle.advice.split(' '), " ")
    }

    fn write_proof(&self, f: &mut Formatter<'_>, proof: &ProofReport) -> fmt::Result {
        let program = self.program();
        writeln!(f, "is a linearizable {}", kind_name(program.kind))?;
        writeln!(f, "  for any number of threads and any list length,")?;
        writeln!(
            f,
            "  with no null dereference, panic, double retire or use after retire"
        )?;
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
            let code = self.source.line(write.line);
            writeln!(f, "  {}, line {}: {code}", write.operation, write.line)?;
            wrap(f, "      ", write.lemmas.iter().map(String::as_str), "; ")?;
        }
        Ok(())
    }

    fn write_counts(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some(proof) = &self.findings.proof {
            writeln!(
                f,
                "lemmas  {} mined, {} pruned, {} proved, {} manual; {}",
                proof.mined,
                proof.pruned,
                proof.proved,
                self.findings.manual.len(),
                count(proof.states, "abstract state"),
            )?;
        }
        let traces = &self.findings.traces;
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
        )?;
        let coverage = &self.findings.search.coverage;
        writeln!(
            f,
            "search  {}, {}{}",
            count(coverage.states, "state"),
            count(coverage.schedules, "random schedule"),
            if coverage.timed_out {
                "; stopped by the time limit"
            } else {
                ""
            },
        )?;
        for bound in coverage.exhausted.iter().filter(|_| self.bug().is_none()) {
            writeln!(f, "        every schedule of {bound}")?;
        }
        writeln!(f, "time    {:.2} s", self.elapsed.as_secs_f64())
    }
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

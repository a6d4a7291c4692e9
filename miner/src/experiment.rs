//! The experiment of Sethi, Talupur, Schwartz-Narbonne and Malik (SPIN 2012), on the same four sets.
//! `docs/experiment.md` defines the columns.

use crate::job::guarded;
use crate::needed::{Clause, implied, minimize};
use crate::proving::{self, Means, ProofReport};
use crate::{Error, Settings, Source, modelling, traces};
use checker::proof::Fate;
use model::{Program, Run};
use std::collections::{BTreeSet, HashSet};
use std::time::{Duration, Instant};
use templates::{Lemma, Scope, Templates};

/// Each set, and the paper's clauses that were mined, false, and added by hand (its section 5.1).
const SETS: [(&str, [usize; 3]); 4] = [
    ("fine", [15, 6, 9]),
    ("optimistic", [15, 2, 13]),
    ("lazy", [39, 1, 9]),
    ("lockfree", [29, 22, 23]),
];

/// Each time is the least of up to this many runs. No run begins once they have taken [`ENOUGH`].
const REPEATS: usize = 5;
const ENOUGH: Duration = Duration::from_secs(3);

const HEADER: &str = "\
| Set | Templates | Traces | Clauses | False | Missing | Candidates | Pruned | Verdict | Tracing (ms) | Mining and proof (ms) |
|---|---|---|--:|--:|--:|--:|--:|---|--:|--:|
";

/// Verifies the paper's four sets with its templates and with the default ones, on no traces, on
/// single-threaded ones and on all. The result is a Markdown table, with the paper's own figures.
pub fn experiment() -> Result<String, Error> {
    let rows = SETS
        .iter()
        .map(|&(name, paper)| guarded(|| rows(name, paper)));
    std::iter::once(Ok(HEADER.to_owned())).chain(rows).collect()
}

fn rows(name: &str, [clauses, wrong, missing]: [usize; 3]) -> Result<String, Error> {
    let (source, settings) = (Source::builtin(name)?, Settings::default());
    let lowered = &modelling::lower_only(&source, &settings)?;
    let program = &lowered.program;
    let (traces, tracing) = timed(|| {
        traces::obtain(
            &lowered.program,
            &lowered.runs,
            traces::native(&source),
            &settings,
        )
    });
    let (all, _) = traces?;
    let sequential: Vec<Run> = all.iter().filter(|run| !run.interleaved).cloned().collect();
    let prove = |templates: &Templates, runs: &[Run]| {
        let means = || Means {
            templates: templates.clone(),
            splits: false,
            ..Means::default()
        };
        timed(|| proving::prove(program, runs, means()))
    };

    let (equality, builtin) = (Templates::equality(), Templates::builtin());
    let full = prove(&builtin, &all);
    if full.0.result.is_err() {
        return Err(Error::internal(format!("`{name}` is not proved")));
    }
    let tracing = tracing.as_millis().to_string();
    let setups = [
        (
            "equality, ordering | one thread",
            &prove(&equality, &sequential),
            "",
        ),
        ("default | none", &prove(&builtin, &[]), ""),
        ("default | one thread", &prove(&builtin, &sequential), ""),
        ("default | one thread, loom", &full, &tracing),
    ];
    let mut text = format!(
        "| **{name}** | *the paper's* | *one thread* | *{clauses}* | *{wrong}* | *{missing}* | | | | | |\n"
    );
    for (setup, (proof, time), tracing) in setups {
        let [clauses, wrong, missing] = figures(program, proof, &full.0);
        let verdict = if proof.result.is_ok() {
            "proved"
        } else {
            "unknown"
        };
        let (mined, pruned, time) = (proof.mined, proof.pruned, time.as_millis());
        text += &format!(
            "| | {setup} | {clauses} | {wrong} | {missing} | {mined} | {pruned} | {verdict} | {tracing} | {time} |\n"
        );
    }
    Ok(text)
}

/// The clauses that Daikon would print, the false ones among them, and the missing ones. A failed
/// proof settles nothing, so `full`, a proof with all templates, is the judge.
fn figures(program: &Program, proof: &ProofReport, full: &ProofReport) -> [usize; 3] {
    let clauses = |lemmas: &mut dyn Iterator<Item = &Lemma>| {
        let clauses: BTreeSet<_> = lemmas.map(|lemma| Clause::of(program, lemma)).collect();
        clauses.len()
    };
    let is_sampled = |lemma: &&Lemma| match lemma.scope {
        Scope::At(loc) => proof.given.sampled.contains(&loc),
        _ => false,
    };
    let mined: Vec<&Lemma> = proof.given.lemmas.iter().filter(is_sampled).collect();
    let printed = mined
        .iter()
        .zip(implied(&mined))
        .filter(|(_, hidden)| !hidden);
    let printed: Vec<&Lemma> = printed.map(|(lemma, _)| *lemma).collect();

    let judged = full.candidates.iter();
    let proved = judged.filter(|(_, fate)| *fate == Some(Fate::Proved));
    let proved: HashSet<&Lemma> = proved.map(|(candidate, _)| &candidate.lemma).collect();
    let mut wrong = printed
        .iter()
        .copied()
        .filter(|lemma| !proved.contains(lemma));

    let lemma = |index: usize| &full.candidates[index].0.lemma;
    let given: HashSet<&Lemma> = proof.given.lemmas.iter().collect();
    let is_given = |index: usize| given.contains(lemma(index));
    let needed = match proof.result {
        Ok(_) => BTreeSet::new(),
        Err(_) => minimize(program, full, is_given, None).candidates,
    };
    let mut missing = needed
        .into_iter()
        .filter(|&index| !is_given(index))
        .map(lemma);
    [
        clauses(&mut printed.iter().copied()),
        clauses(&mut wrong),
        clauses(&mut missing),
    ]
}

fn timed<T>(work: impl Fn() -> T) -> (T, Duration) {
    let once = || {
        let start = Instant::now();
        (work(), start.elapsed())
    };
    let start = Instant::now();
    let first = once();
    let more = (1..REPEATS).map_while(|_| (start.elapsed() < ENOUGH).then(once));
    more.fold(first, |best, run| {
        std::cmp::min_by_key(best, run, |run| run.1)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// It prints the figures of `docs/experiment.md`.
    #[test]
    fn traces_choose_the_implications_that_a_proof_needs() {
        let source = Source::read(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/../tests/styles/one_store.rs"
        ))
        .unwrap();
        let lowered = &modelling::lower_only(&source, &Settings::default()).unwrap();
        let prove = |splits, runs: &[Run]| {
            let start = Instant::now();
            let report = proving::prove(
                &lowered.program,
                runs,
                Means {
                    splits,
                    ..Means::default()
                },
            );
            let (proved, candidates) = (report.result.is_ok(), report.mined);
            println!(
                "{} runs, implications {splits}: proved {proved}, {candidates} candidates, {:?}",
                runs.len(),
                start.elapsed()
            );
            (proved, candidates)
        };
        let [plain, chosen, all] = [
            prove(false, &lowered.runs),
            prove(true, &lowered.runs),
            prove(true, &[]),
        ];
        assert!(!plain.0 && chosen.0 && all.0);
        assert!(all.1 > 10 * chosen.1);
    }

    /// On one lock, the equality templates cannot say that each write holds it.
    #[test]
    fn missing_clauses_are_counted_against_a_full_proof() {
        let (source, settings) = (Source::builtin("stack").unwrap(), Settings::default());
        let lowered = &modelling::lower_only(&source, &settings).unwrap();
        let program = &lowered.program;
        let (runs, _) = traces::obtain(&lowered.program, &lowered.runs, None, &settings).unwrap();
        let [equality, full] =
            [Templates::equality().with_goals(), Templates::builtin()].map(|templates| {
                proving::prove(
                    program,
                    &runs,
                    Means {
                        templates,
                        splits: false,
                        ..Means::default()
                    },
                )
            });
        assert!(equality.result.is_err() && full.result.is_ok());
        let [clauses, wrong, missing] = figures(program, &equality, &full);
        assert!(
            clauses > 0 && wrong == 0 && missing > 0,
            "{clauses} {wrong} {missing}"
        );
        let [more, wrong, missing] = figures(program, &full, &full);
        assert!(
            more > clauses && wrong == 0 && missing == 0,
            "{more} {wrong} {missing}"
        );
    }
}

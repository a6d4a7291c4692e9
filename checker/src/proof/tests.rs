//! The proof on its own, from every template instance and with no traces or search to help it.

mod wider;

use super::failure::Obligation;
use super::problem::{Fate, Problem, Tactic};
use super::{Attempt, prove};
use model::{Instr, Program, Survey};
use std::sync::atomic::AtomicBool;
use templates::{Lemma, Names, RefinementMap, Scope, Templates, is_shared_write};

pub(crate) struct Subject {
    program: Program,
    survey: Survey,
    lemmas: Vec<Lemma>,
    cancelled: AtomicBool,
}

impl Subject {
    pub(crate) fn builtin(name: &str) -> Subject {
        Subject::edited(name, &[])
    }

    /// A built-in structure or a file in `tests/styles`, with the first occurrence of each text replaced.
    pub(crate) fn edited(name: &str, edits: &[(&str, &str)]) -> Subject {
        let mut algorithms = lists_impl::ALGORITHMS.iter();
        let path = format!("{}/../tests/styles/{name}.rs", env!("CARGO_MANIFEST_DIR"));
        let (source, single) = match algorithms.find(|algorithm| algorithm.name == name) {
            Some(algorithm) => (algorithm.source.to_owned(), algorithm.single),
            None => (std::fs::read_to_string(path).unwrap(), &[][..]),
        };
        let source = edits.iter().fold(source, |source, (old, new)| {
            assert!(source.contains(old), "{name} lacks `{old}`");
            source.replacen(old, new, 1)
        });
        let program = model::lower_text_with(&source, single)
            .unwrap_or_else(|why| panic!("{name} {edits:?}: {why}"));
        let lemmas = Templates::builtin()
            .instantiate(&program)
            .into_iter()
            .map(|instance| instance.lemma)
            .collect();
        Subject {
            survey: Survey::of(&program),
            program,
            lemmas,
            cancelled: AtomicBool::new(false),
        }
    }

    fn problem(&self, map: RefinementMap, tactic: Tactic) -> Problem<'_> {
        Problem {
            program: &self.program,
            survey: &self.survey,
            map,
            lemmas: &self.lemmas,
            sampled: &[],
            tactic,
            every_write: false,
            jobs: 1,
            max_bytes: super::MAX_BYTES,
            deadline: None,
            cancelled: &self.cancelled,
        }
    }

    /// The first attempt that succeeds, or else the leanest that got furthest.
    pub(crate) fn prove(&self) -> (Problem<'_>, Attempt) {
        let mut failed = Vec::new();
        let maps = RefinementMap::candidates(&self.program);
        let tactics = [Tactic::Lean, Tactic::Still, Tactic::Merged];
        let tactics = &tactics[..if self.program.locks.is_empty() { 1 } else { 3 }];
        for problem in tactics
            .iter()
            .flat_map(|&tactic| maps.iter().map(move |&map| self.problem(map, tactic)))
        {
            let attempt = prove(&problem);
            if attempt.result.is_ok() {
                return (problem, attempt);
            }
            failed.push((problem, attempt));
        }
        failed
            .into_iter()
            .rev()
            .max_by_key(|(problem, attempt)| (problem.tactic == Tactic::Lean, attempt.states))
            .unwrap()
    }

    /// Adds a candidate at each write that can name its variables, and returns their indices.
    fn plant(&mut self, text: &str) -> std::ops::Range<usize> {
        let start = self.lemmas.len();
        for (loc, _) in self
            .program
            .iter()
            .filter(|(_, at)| is_shared_write(&at.instr))
        {
            let formula = Names::of(&self.program, Scope::At(loc)).parse(text);
            self.lemmas.extend(formula.map(|formula| Lemma {
                scope: Scope::At(loc),
                formula,
            }));
        }
        assert!(self.lemmas.len() > start, "no write can say `{text}`");
        start..self.lemmas.len()
    }
}

/// A structure, edits that break it, and the obligations that can be the first to fail.
type Broken = (
    &'static str,
    &'static [(&'static str, &'static str)],
    &'static [Obligation],
);

const BROKEN: &[Broken] = {
    use Obligation::*;
    &[
        ("lockfree-buggy", &[], &[Answer, OwnEffect]),
        (
            "lazy",
            &[("pred.next.store(succ, Release);", "")],
            &[ReclaimedOnce, Answer],
        ),
        (
            "two-lock-queue-counter",
            &[("self.len.fetch_sub(1, Relaxed);", "")],
            &[NoDrift, Answer],
        ),
        (
            "two-lock-queue-counter",
            &[("drop(Box::from_raw(dummy));", "drop(Box::from_raw(first));")],
            &[Alive, ReclaimedOnce],
        ),
        (
            "treiber",
            &[("guard.defer_destroy(top)", "drop(top.into_owned())")],
            &[Alive],
        ),
        (
            "treiber",
            &[(
                "guard.defer_destroy(top)",
                "{ guard.defer_destroy(top); guard.defer_destroy(top) }",
            )],
            &[ReclaimedOnce],
        ),
        (
            "coupling_vacated",
            &[(
                "*unsafe { &*node }.next.lock()",
                "unsafe { *(*node).next.data_ptr() }",
            )],
            &[Alive, Guarded, OwnEffect],
        ),
        (
            "coupling_vacated",
            &[(
                "*link = next;",
                "drop(link); link = self.find(key).1; *link = next;",
            )],
            &[Alive, NoRelink, OwnEffect, ReclaimedOnce],
        ),
        (
            "coupling_boxes",
            &[(
                "n.next.lock().take()",
                "unsafe { (*n.next.data_ptr()).take() }",
            )],
            &[Alive, Answer, Guarded, OwnEffect],
        ),
        (
            "queue_takes_option",
            &[(
                "if first == last {",
                "if !next.is_null() && unsafe { (*next.deref().item.get()).is_none() } { continue; } if first == last {",
            )],
            &[Answer, Guarded],
        ),
        (
            "queue_takes_option",
            &[(
                "g.defer_destroy(first);",
                "*first.deref().item.get() = None; g.defer_destroy(first);",
            )],
            &[Answer, Guarded],
        ),
    ]
};

#[test]
fn broken_structures_fail_the_obligation_that_they_break() {
    for (name, edits, expected) in BROKEN {
        let failure = Subject::edited(name, edits)
            .prove()
            .1
            .result
            .err()
            .map(|failure| failure.obligation);
        assert!(
            failure.is_some_and(|found| expected.contains(&found)),
            "{name} {edits:?}: {failure:?}"
        );
    }
}

#[test]
fn a_false_lemma_is_dropped() {
    let mut lazy = Subject::builtin("lazy");
    let planted = lazy.plant("pred == head");
    let (_, attempt) = lazy.prove();
    assert!(attempt.result.is_ok());
    assert!(
        attempt.fates[planted]
            .iter()
            .all(|fate| matches!(fate, Fate::Pruned(Some(_))))
    );
}

/// If it were believed, Other could never write, and the bug would go unseen.
#[test]
fn a_false_lemma_is_not_used() {
    for mut subject in [
        Subject::builtin("lockfree-buggy"),
        Subject::edited(
            "treiber",
            &[("guard.defer_destroy(top)", "drop(top.into_owned())")],
        ),
    ] {
        let planted = subject.plant("null != null");
        let (_, attempt) = subject.prove();
        assert!(attempt.result.is_err());
        assert!(!attempt.fates[planted].contains(&Fate::Proved));
    }
}

/// Random runs with four keys never build a list this long, so only the fixpoint can refute it.
#[test]
fn a_lemma_that_only_long_lists_break_is_dropped() {
    let mut lazy = Subject::builtin("lazy");
    let planted = lazy.plant("!reachable(curr.next.next.next.next.next.next)");
    assert!(
        lazy.prove().1.fates[planted]
            .iter()
            .all(|fate| matches!(fate, Fate::Pruned(_)))
    );
}

#[test]
fn without_lemmas_there_is_no_proof() {
    let mut lazy = Subject::builtin("lazy");
    lazy.lemmas
        .retain(|lemma| !matches!(lemma.scope, Scope::At(_)));
    assert!(lazy.prove().1.result.is_err());
}

#[test]
fn a_plain_field_needs_its_lock() {
    let mut stack = Subject::builtin("stack");
    for at in stack
        .program
        .locations
        .iter_mut()
        .filter(|at| matches!(at.instr, Instr::Lock { .. } | Instr::Unlock(..)))
    {
        at.instr = Instr::Nop;
    }
    assert_eq!(
        stack
            .prove()
            .1
            .result
            .err()
            .map(|failure| failure.obligation),
        Some(Obligation::Guarded)
    );
}

#[test]
fn the_number_of_jobs_changes_nothing() {
    let subject = Subject::builtin("lazy");
    let (problem, one) = subject.prove();
    let three = prove(&Problem { jobs: 3, ..problem });
    assert_eq!(
        (one.states, one.rounds, one.fates),
        (three.states, three.rounds, three.fates)
    );
}

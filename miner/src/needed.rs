//! Which of the proved lemmas the proof cannot do without.
//!
//! Lemmas are deleted in groups, the least readable first, and a deletion stands if the checker
//! still succeeds. What is left is minimal: without any one of them, the proof fails or grows
//! several times over. It need not be the smallest such set.

use crate::proving::{MANUAL, ProofReport};
use checker::proof::{self, Attempt, Fate, MAX_BYTES, Obligation, Problem};
use model::{OpId, Program, Span};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicBool;
use std::time::Instant;
use templates::{Atom, Formula, Lemma, Names, Scope};

/// Without a lemma, Other can often build so many heaps that the proof takes minutes to fail. So a
/// trial may take only this many times the memory of the proof with all lemmas, and [`SLACK`].
const GROWTH: usize = 4;
const SLACK: usize = 256 << 10;

/// A set of candidates with which the proof succeeds.
pub(crate) struct Needed {
    /// Indices into [`ProofReport::candidates`].
    pub(crate) candidates: BTreeSet<usize>,
    /// Whether the deadline came before the set was shown to be minimal.
    pub(crate) cut_short: bool,
}

/// A lemma as a reader of the source sees it. Inlining gives one clause several locations.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Clause {
    place: Option<(OpId, Span)>,
    text: String,
}

impl Clause {
    pub(crate) fn of(program: &Program, lemma: &Lemma) -> Clause {
        let place = match lemma.scope {
            Scope::At(loc) => Some((program[loc].op, program[loc].span)),
            _ => None,
        };
        let text = Names::lemma(program, lemma);
        Clause { place, text }
    }
}

/// For each lemma, whether others with the same scope imply it.
pub(crate) fn implied(lemmas: &[&Lemma]) -> Vec<bool> {
    let mut scopes: BTreeMap<Scope, Vec<usize>> = BTreeMap::new();
    for (index, lemma) in lemmas.iter().enumerate() {
        scopes.entry(lemma.scope).or_default().push(index);
    }
    let mut hidden = vec![false; lemmas.len()];
    for indices in scopes.values() {
        let formulas: Vec<_> = indices
            .iter()
            .map(|&index| &lemmas[index].formula)
            .collect();
        for (&index, is_hidden) in indices.iter().zip(templates::implied(&formulas)) {
            hidden[index] = is_hidden;
        }
    }
    hidden
}

/// Why a lemma would rather be left out. The first goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    /// So it is needed only if the mined lemmas do not suffice.
    Manual,
    /// It speaks of a value that has no name in the source.
    Unnamed,
    Implied,
    /// It says which nodes differ, or how keys compare.
    Comparison,
    /// It follows a link to name a node, or is negative.
    Indirect,
    Plain,
}

fn rank(program: &Program, lemma: &Lemma) -> Rank {
    let is_unnamed = |reg| match lemma.scope {
        Scope::At(loc) => program[loc]
            .variables
            .iter()
            .all(|variable| variable.reg != reg),
        _ => false,
    };
    match &lemma.formula {
        formula if formula.regs().iter().any(is_unnamed) => Rank::Unnamed,
        Formula::Literal(Atom::Same(..), false)
        | Formula::Literal(Atom::Less(..) | Atom::SameKey(..), _) => Rank::Comparison,
        Formula::Literal(Atom::Same(..), true) => Rank::Plain,
        Formula::Literal(atom, sign) if !sign || atom.terms().any(|term| term.hops > 0) => {
            Rank::Indirect
        }
        _ => Rank::Plain,
    }
}

/// Deletes what it can from the lemmas of a proof that succeeded, apart from the candidates that
/// `is_fixed` accepts.
pub(crate) fn minimize(
    program: &Program,
    proof: &ProofReport,
    is_fixed: impl Fn(usize) -> bool,
    deadline: Option<Instant>,
) -> Needed {
    let is_proved = |index: &usize| proof.candidates[*index].1 == Some(Fate::Proved);
    let proved: Vec<usize> = (0..proof.candidates.len()).filter(is_proved).collect();
    let lemmas: Vec<&Lemma> = proved
        .iter()
        .map(|&index| &proof.candidates[index].0.lemma)
        .collect();
    let mut clauses: BTreeMap<(bool, Clause), (Rank, Vec<usize>)> = BTreeMap::new();
    for ((&index, &lemma), is_implied) in proved.iter().zip(&lemmas).zip(implied(&lemmas)) {
        // That a counter keeps count is a goal of the proof: without it, less would be proved.
        if is_fixed(index) || lemma.scope == Scope::AtRest {
            continue;
        }
        let is_manual = proof.candidates[index].0.template == MANUAL;
        let rank = match rank(program, lemma) {
            _ if is_manual => Rank::Manual,
            rank if is_implied => rank.min(Rank::Implied),
            rank => rank,
        };
        let clause = (is_manual, Clause::of(program, lemma));
        let (best, copies) = clauses.entry(clause).or_insert((rank, Vec::new()));
        *best = rank.max(*best);
        copies.push(index);
    }
    let mut tiers: BTreeMap<Rank, Vec<Vec<usize>>> = BTreeMap::new();
    for (rank, copies) in clauses.into_values() {
        tiers.entry(rank).or_default().push(copies);
    }

    let mut deleter = Deleter {
        program,
        proof,
        deadline,
        max_bytes: MAX_BYTES,
        needed: Needed {
            candidates: proved.into_iter().collect(),
            cut_short: false,
        },
        deletions: 0,
        refused: BTreeMap::new(),
    };
    let full = deleter.prove(&deleter.needed.candidates);
    deleter.max_bytes = MAX_BYTES.min(GROWTH * full.bytes + SLACK);
    for clauses in tiers.values() {
        deleter.delete_most(clauses, false);
    }
    // The checker is not monotone in its lemmas, so a later deletion can make room for an earlier.
    while let Some(copies) = deleter.stale() {
        deleter.delete_most(&[copies], false);
    }
    deleter.needed
}

struct Deleter<'a> {
    program: &'a Program,
    proof: &'a ProofReport,
    deadline: Option<Instant>,
    max_bytes: usize,
    needed: Needed,
    /// How many deletions have stood.
    deletions: usize,
    /// The clauses that could not go, and how many deletions had stood at that time.
    refused: BTreeMap<Vec<usize>, usize>,
}

impl Deleter<'_> {
    /// Deletes all of `clauses`, or else what it can of each half. Says whether all went.
    fn delete_most(&mut self, clauses: &[Vec<usize>], is_hopeless: bool) -> bool {
        if self.needed.cut_short {
            return false;
        }
        if !is_hopeless && self.delete(clauses) {
            return true;
        }
        if let [copies] = clauses {
            self.refused.insert(copies.clone(), self.deletions);
        } else {
            let (first, second) = clauses.split_at(clauses.len() / 2);
            let first_went = self.delete_most(first, false);
            self.delete_most(second, first_went);
        }
        false
    }

    fn delete(&mut self, clauses: &[Vec<usize>]) -> bool {
        let mut rest = self.needed.candidates.clone();
        for index in clauses.iter().flatten() {
            rest.remove(index);
        }
        let attempt = self.prove(&rest);
        match &attempt.result {
            Ok(_) => {
                self.needed.candidates = rest;
                self.deletions += 1;
            }
            Err(failure) => self.needed.cut_short = failure.obligation == Obligation::InTime,
        }
        attempt.result.is_ok()
    }

    fn prove(&self, candidates: &BTreeSet<usize>) -> Attempt {
        let lemma = |&index: &usize| self.proof.candidates[index].0.lemma.clone();
        proof::prove(&Problem {
            lemmas: &candidates.iter().map(lemma).collect::<Vec<_>>(),
            deadline: self.deadline,
            max_bytes: self.max_bytes,
            cancelled: &AtomicBool::new(false),
            ..self.proof.given.problem(self.program)
        })
    }

    /// Takes a clause that was last refused before the latest deletion.
    fn stale(&mut self) -> Option<Vec<usize>> {
        let is_stale = |_: &Vec<usize>, time: &mut usize| *time < self.deletions;
        let (copies, _) = self.refused.extract_if(.., is_stale).next()?;
        Some(copies)
    }
}

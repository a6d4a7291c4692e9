//! From traces to a proof: mine candidates, then let the checker try each refinement map.

use crate::mining::{self, Candidate, Samples};
use checker::proof::{
    self, Attempt, Corollaries, Failure, Fate, Obligation, Problem, Proof, Tactic,
};
use model::{Instr, Kind, Loc, NodeId, Order, Program, Run, Survey};
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;
use templates::{Atom, Formula, Lemma, Names, RefinementMap, Scope, Templates, Term};

/// The template name of a candidate that a user wrote.
pub(crate) const MANUAL: &str = "manual";

/// What a proof may use.
#[derive(Clone, Debug)]
pub(crate) struct Means {
    pub(crate) templates: Templates,
    /// Candidates that a user wrote. They skip mining, and are checked like any other.
    pub(crate) manual: Vec<Lemma>,
    /// Whether to mine implications, if the templates' own instances give no proof.
    pub(crate) splits: bool,
    pub(crate) jobs: usize,
    pub(crate) deadline: Option<Instant>,
    /// Set once nobody waits for the proof any more.
    pub(crate) cancelled: Arc<AtomicBool>,
}

impl Default for Means {
    fn default() -> Means {
        Means {
            templates: Templates::builtin(),
            manual: Vec::new(),
            splits: true,
            jobs: 1,
            deadline: None,
            cancelled: Arc::default(),
        }
    }
}

/// What the checker was given, apart from the program.
#[derive(Clone, Debug)]
pub(crate) struct Given {
    pub(crate) survey: Survey,
    pub(crate) map: RefinementMap,
    pub(crate) tactic: Tactic,
    pub(crate) lemmas: Vec<Lemma>,
    pub(crate) sampled: Vec<Loc>,
    pub(crate) means: Means,
}

impl Given {
    pub(crate) fn problem<'a>(&'a self, program: &'a Program) -> Problem<'a> {
        Problem {
            program,
            survey: &self.survey,
            map: self.map,
            lemmas: &self.lemmas,
            sampled: &self.sampled,
            tactic: self.tactic,
            every_write: false,
            max_bytes: proof::MAX_BYTES,
            jobs: self.means.jobs,
            deadline: self.means.deadline,
            cancelled: &self.means.cancelled,
        }
    }
}

/// The proved lemmas of one write in the source, without those that the others imply.
pub(crate) struct WriteLemmas {
    pub(crate) loc: Loc,
    pub(crate) lemmas: Vec<String>,
}

pub(crate) struct ProofReport {
    pub(crate) result: Result<Proof, Failure>,
    pub(crate) corollaries: Option<Corollaries>,
    pub(crate) given: Given,
    /// Each candidate and its fate; `None` if a trace kept it from the checker.
    pub(crate) candidates: Vec<(Candidate, Option<Fate>)>,
    pub(crate) refinement_map: String,
    pub(crate) states: usize,
    /// The candidates that the traces left and the checker judged, by their fate.
    pub(crate) mined: usize,
    pub(crate) pruned: usize,
    pub(crate) proved: usize,
    pub(crate) writes: Vec<WriteLemmas>,
    /// The proved list and lock lemmas.
    pub(crate) global: Vec<String>,
}

pub(crate) fn prove(program: &Program, runs: &[Run], means: Means) -> ProofReport {
    let survey = Survey::of(program);
    let mut mined = mining::mine(program, &survey, means.templates.instantiate(program), runs);
    let manual = means.manual.iter().map(|lemma| Candidate {
        lemma: lemma.clone(),
        template: MANUAL.to_owned(),
        samples: Samples::default(),
        falsified: None,
    });
    mined.candidates.extend(manual);

    // A counter that keeps count on one thread must be proved to on many, or it drifts.
    let is_checked = |candidate: &Candidate| {
        candidate.falsified.is_none()
            || (candidate.lemma.scope == Scope::AtRest && program.kind != Kind::Set)
    };
    let lemmas = mined
        .candidates
        .iter()
        .filter(|candidate| is_checked(candidate))
        .map(|candidate| candidate.lemma.clone())
        .collect();
    let mut given = Given {
        survey,
        map: RefinementMap::Reachable,
        tactic: Tactic::Lean,
        lemmas,
        sampled: mined.justified,
        means,
    };
    let mut attempt = try_maps(program, &mut given, &mined.maps);
    if given.means.splits && may_be_too_coarse(&attempt) {
        let instances = given.means.templates.instantiate(program);
        let implications =
            mining::implications(program, &given.survey, given.map, &instances, runs);
        let mut wider = given.clone();
        wider
            .lemmas
            .extend(implications.iter().map(|candidate| candidate.lemma.clone()));
        let again = (!implications.is_empty()).then(|| proof::prove(&wider.problem(program)));
        if let Some(again) = again.filter(|again| again.result.is_ok()) {
            (given, attempt) = (wider, again);
            mined.candidates.extend(implications);
        }
    }

    let mut fates = attempt.fates.into_iter();
    let candidates: Vec<_> = mined
        .candidates
        .into_iter()
        .map(|candidate| {
            let fate = is_checked(&candidate).then(|| fates.next()).flatten();
            (candidate, fate)
        })
        .collect();
    let count = |wanted: fn(Fate) -> bool| {
        candidates
            .iter()
            .filter(|(candidate, fate)| candidate.template != MANUAL && fate.is_some_and(wanted))
            .count()
    };
    let proved: Vec<&Lemma> = candidates
        .iter()
        .filter(|(_, fate)| *fate == Some(Fate::Proved))
        .map(|(candidate, _)| &candidate.lemma)
        .collect();
    let is_global = |lemma: &&&Lemma| !matches!(lemma.scope, Scope::At(_));
    let mut corollaries =
        (attempt.result.as_ref().ok()).map(|proof| proof.corollaries(&given.problem(program)));
    let crash = corollaries
        .take_if(|it| it.crash.is_some())
        .and_then(|it| it.crash);
    ProofReport {
        corollaries,
        result: crash.map_or(attempt.result, Err),
        refinement_map: if mined.maps.is_empty() {
            String::new()
        } else {
            given.map.describe(program, &given.survey)
        },
        states: attempt.states,
        mined: count(|fate| fate != Fate::Unreached),
        pruned: count(|fate| matches!(fate, Fate::Pruned(_))),
        proved: count(|fate| fate == Fate::Proved),
        writes: by_write(program, &proved),
        global: proved
            .iter()
            .filter(is_global)
            .map(|lemma| Names::lemma(program, lemma))
            .collect(),
        candidates,
        given,
    }
}

/// Whether an attempt has failed in a way that a finer one might not.
fn may_be_too_coarse(attempt: &Attempt) -> bool {
    use Obligation::{HasMap, InTime, TooManyStates};
    (attempt.result.as_ref())
        .is_err_and(|failure| !matches!(failure.obligation, HasMap | InTime | TooManyStates))
}

/// The tactics that differ on a program, the cheapest first.
fn tactics(program: &Program) -> &'static [Tactic] {
    let is_atomic = |instr: &Instr| matches!(instr, Instr::Access(access) if access.order != Order::Plain && !access.is_of_lock());
    match (
        program.locks.is_empty(),
        program.iter().any(|(_, at)| is_atomic(&at.instr)),
    ) {
        (true, _) => &[Tactic::Lean],
        (false, false) => &[Tactic::Lean, Tactic::Still],
        (false, true) => &[Tactic::Lean, Tactic::Still, Tactic::Merged],
    }
}

/// The first attempt that succeeds, or else the leanest that got furthest. It leaves that attempt's map
/// and tactic in `given`.
fn try_maps(program: &Program, given: &mut Given, maps: &[RefinementMap]) -> Attempt {
    let mut best: Option<(RefinementMap, Attempt)> = None;
    let ways = tactics(program)
        .iter()
        .flat_map(|&tactic| maps.iter().map(move |&map| (tactic, map)));
    for (tactic, map) in ways {
        if tactic != Tactic::Lean
            && !best
                .as_ref()
                .is_some_and(|(_, best)| may_be_too_coarse(best))
        {
            break;
        }
        (given.tactic, given.map) = (tactic, map);
        let attempt = proof::prove(&given.problem(program));
        if (attempt.result.as_ref())
            .map_or_else(|failure| failure.obligation == Obligation::InTime, |_| true)
        {
            return attempt;
        }
        if tactic == Tactic::Lean
            && best
                .as_ref()
                .is_none_or(|(_, best)| attempt.states > best.states)
        {
            best = Some((map, attempt));
        }
    }
    let unmapped = || Attempt {
        result: Err(Obligation::HasMap.into()),
        fates: vec![Fate::Open; given.lemmas.len()],
        states: 0,
        bytes: 0,
        rounds: 0,
    };
    let (map, attempt) = best.unwrap_or_else(|| (given.map, unmapped()));
    (given.tactic, given.map) = (Tactic::Lean, map);
    attempt
}

/// Inlining gives one write of the source several locations. It shows what holds at all of them.
fn by_write(program: &Program, proved: &[&Lemma]) -> Vec<WriteLemmas> {
    let mut at: BTreeMap<Loc, Vec<&Formula>> = BTreeMap::new();
    for lemma in proved {
        if let Scope::At(loc) = lemma.scope
            && !is_about_sentinels(program, &lemma.formula)
        {
            at.entry(loc).or_default().push(&lemma.formula);
        }
    }
    let mut copies: BTreeMap<_, Vec<Loc>> = BTreeMap::new();
    at.keys().for_each(|&loc| {
        copies
            .entry((program[loc].op, program[loc].span))
            .or_default()
            .push(loc)
    });
    let shown = |locs: Vec<Loc>| {
        let names: Vec<Names> = locs
            .iter()
            .map(|&loc| Names::of(program, Scope::At(loc)))
            .collect();
        let texts: Vec<Vec<String>> = locs
            .iter()
            .zip(&names)
            .map(|(loc, names)| at[loc].iter().map(|formula| names.show(formula)).collect())
            .collect();
        let is_common = |(_, text): &(&&Formula, &String)| {
            texts[1..].iter().all(|others| others.contains(text))
        };
        let (formulas, lemmas): (Vec<_>, Vec<&String>) = at[&locs[0]]
            .iter()
            .zip(&texts[0])
            .filter(is_common)
            .map(|(formula, text)| (*formula, text))
            .unzip();
        let lemmas = lemmas
            .into_iter()
            .zip(templates::implied(&formulas))
            .filter(|(_, hidden)| !hidden)
            .map(|(text, _)| text.clone());
        WriteLemmas {
            loc: locs[0],
            lemmas: lemmas.collect(),
        }
    };
    copies.into_values().map(shown).collect()
}

/// Whether a set's lemma says only what its layout does: something of sentinels alone, or that a
/// node is not the structure itself.
fn is_about_sentinels(program: &Program, formula: &Formula) -> bool {
    let is_layout = |atom: &&Atom| match **atom {
        Atom::Same(a, b) if [a, b].contains(&Term::fixed(NodeId::ROOT)) => true,
        Atom::Holds(..) | Atom::Set(_) => false,
        _ => program.kind == Kind::Set && atom.terms().all(|term| term.reg().is_none()),
    };
    formula.atoms().iter().all(is_layout)
}

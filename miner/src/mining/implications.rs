//! Mining implications, as Daikon's splitters do.
//!
//! A literal that goes both ways at a write splits that write's samples. Whatever holds on one side,
//! and not on both, is a candidate there. Without traces, every pair of literals is one.

use super::{CHANCE, Candidate, Samples};
use indexmap::IndexMap;
use model::{Loc, Observer, Program, Run, State, Survey, ThreadId};
use templates::{Formula, Instance, Lemma, RefinementMap, Sample, Scope};

/// The template name of such a candidate.
const IMPLICATION: &str = "implication";
/// How many splitters are kept of those that the samples do not tell apart.
const ALIKE: usize = 3;

/// The literals of one write, and whether each held in each sample.
#[derive(Default)]
struct Table<'a> {
    literals: Vec<(&'a Lemma, Vec<bool>)>,
    /// Whether each sample is from an interleaved run.
    interleaved: Vec<bool>,
}

struct Reader<'a> {
    program: &'a Program,
    survey: &'a Survey,
    map: RefinementMap,
    tables: IndexMap<Scope, Table<'a>>,
    interleaved: bool,
}

impl Observer for Reader<'_> {
    fn before(&mut self, state: &State, thread: ThreadId, loc: Loc) {
        let sample = Sample {
            program: self.program,
            survey: self.survey,
            map: self.map,
            state,
            thread,
        };
        if let Some(table) = self
            .tables
            .get_mut(&Scope::At(loc))
            .filter(|_| sample.is_in(Scope::At(loc)))
        {
            table.interleaved.push(self.interleaved);
            table
                .literals
                .iter_mut()
                .for_each(|(lemma, values)| values.push(sample.satisfies(lemma)));
        }
    }
}

pub(crate) fn implications(
    program: &Program,
    survey: &Survey,
    map: RefinementMap,
    instances: &[Instance],
    runs: &[Run],
) -> Vec<Candidate> {
    let mut reader = Reader {
        program,
        survey,
        map,
        tables: IndexMap::new(),
        interleaved: false,
    };
    for Instance { lemma, .. } in instances {
        // Other has no argument, so it could use no lemma about one.
        if matches!((lemma.scope, &lemma.formula), (Scope::At(_), Formula::Literal(atom, _)) if !atom.uses_argument())
        {
            reader
                .tables
                .entry(lemma.scope)
                .or_default()
                .literals
                .push((lemma, Vec::new()));
        }
    }
    for run in runs {
        let mut state = State::new(program, run.threads);
        reader.interleaved = run.interleaved;
        _ = run
            .steps
            .iter()
            .try_for_each(|&step| state.step(program, step, &mut reader).map(drop));
    }
    let implications = if runs.is_empty() {
        Table::pairs
    } else {
        Table::implications
    };
    reader.tables.values().flat_map(implications).collect()
}

fn implication(splitter: &Lemma, lemma: &Lemma, samples: Samples) -> Option<Candidate> {
    let formula = Formula::Implies(Box::new([splitter.formula.clone(), lemma.formula.clone()]));
    (splitter != lemma).then(|| Candidate {
        lemma: Lemma {
            scope: lemma.scope,
            formula,
        },
        template: IMPLICATION.to_owned(),
        samples,
        falsified: None,
    })
}

impl Table<'_> {
    fn pairs(&self) -> Vec<Candidate> {
        let with = |splitter| {
            self.literals
                .iter()
                .filter_map(move |(lemma, _)| implication(splitter, lemma, Samples::default()))
        };
        self.literals
            .iter()
            .flat_map(|(splitter, _)| with(splitter))
            .collect()
    }

    fn implications(&self) -> Vec<Candidate> {
        let varying = Vec::from_iter(
            self.literals
                .iter()
                .filter(|(_, values)| values.contains(&true) && values.contains(&false)),
        );
        let mut splitters: IndexMap<&[bool], Vec<&Lemma>> = IndexMap::new();
        for (lemma, values) in &varying {
            splitters.entry(values).or_default().push(lemma);
        }
        let mut found = Vec::new();
        for (side, mut alike) in splitters {
            let mut samples = Samples::default();
            (self.interleaved.iter().zip(side))
                .filter(|it| *it.1)
                .for_each(|(&interleaved, _)| samples.count(interleaved));
            if samples.confidence() < 1.0 - CHANCE {
                continue;
            }
            // Other can decide a literal about fewer variables sooner.
            alike.sort_by_key(|lemma| lemma.formula.regs().iter().count());
            let follows = varying.iter().filter(|(_, values)| {
                values
                    .iter()
                    .zip(side)
                    .all(|(holds, on_side)| holds >= on_side)
            });
            for (splitter, (lemma, _)) in follows.flat_map(|then| {
                alike
                    .iter()
                    .take(ALIKE)
                    .map(move |splitter| (splitter, then))
            }) {
                found.extend(implication(splitter, lemma, samples));
            }
        }
        found
    }
}

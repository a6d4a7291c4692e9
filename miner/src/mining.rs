//! Mining, as Daikon does it: start from every template instance, and drop each that a trace
//! falsifies. Runs are read one at a time, so memory does not grow with their number.

mod implications;
mod maps;

pub(crate) use implications::implications;

use model::{Effect, Loc, Observer, Program, Run, State, Survey, ThreadId};
use std::collections::BTreeMap;
use templates::{Instance, Lemma, RefinementMap, Sample, Scope};

/// Daikon's threshold: a candidate is justified if chance explains its samples less often than this.
const CHANCE: f64 = 0.01;

/// How many states a scope was seen in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Samples {
    pub(crate) sequential: usize,
    pub(crate) interleaved: usize,
}

impl Samples {
    /// One minus the chance that a lemma which holds half the time would have passed them all.
    pub(crate) fn confidence(self) -> f64 {
        1.0 - 0.5f64.powf((self.sequential + self.interleaved) as f64)
    }

    fn count(&mut self, interleaved: bool) {
        *if interleaved {
            &mut self.interleaved
        } else {
            &mut self.sequential
        } += 1;
    }
}

/// A template instance that no single-threaded trace falsifies.
#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    pub(crate) lemma: Lemma,
    pub(crate) template: String,
    /// The states in which it held.
    pub(crate) samples: Samples,
    /// The instruction at which an interleaved trace falsified it.
    pub(crate) falsified: Option<Loc>,
}

/// What the traces suggest.
pub(crate) struct Mined {
    /// The maps that match the sequential type on every single-threaded trace.
    pub(crate) maps: Vec<RefinementMap>,
    pub(crate) candidates: Vec<Candidate>,
    /// The writes with enough samples to justify their candidates.
    pub(crate) justified: Vec<Loc>,
}

pub(crate) fn mine(
    program: &Program,
    survey: &Survey,
    instances: Vec<Instance>,
    runs: &[Run],
) -> Mined {
    let maps = maps::mine(program, survey, runs);
    let mut scopes: BTreeMap<Scope, Standing> = BTreeMap::new();
    for (index, instance) in instances.iter().enumerate() {
        scopes
            .entry(instance.lemma.scope)
            .or_default()
            .instances
            .push(index);
    }
    let map = maps.first().copied().unwrap_or(RefinementMap::Reachable);
    let mut miner = Miner {
        program,
        survey,
        map,
        ends: vec![None; instances.len()],
        instances: &instances,
        scopes,
        interleaved: false,
        changed: None,
    };
    for interleaved in [false, true] {
        miner.interleaved = interleaved;
        runs.iter()
            .filter(|run| run.interleaved == interleaved)
            .for_each(|run| miner.read(run));
    }

    let Miner { scopes, ends, .. } = miner;
    let is_justified = |(scope, standing): (&Scope, &Standing)| match *scope {
        Scope::At(loc) if standing.samples.confidence() >= 1.0 - CHANCE => Some(loc),
        _ => None,
    };
    let candidate = |(Instance { lemma, template }, end): (Instance, Option<End>)| match end {
        None => Some(Candidate {
            samples: scopes[&lemma.scope].samples,
            lemma,
            template,
            falsified: None,
        }),
        Some(End {
            samples,
            loc,
            interleaved,
        }) => interleaved.then_some(Candidate {
            lemma,
            template,
            samples,
            falsified: Some(loc),
        }),
    };
    Mined {
        maps,
        justified: scopes.iter().filter_map(is_justified).collect(),
        candidates: instances
            .into_iter()
            .zip(ends)
            .filter_map(candidate)
            .collect(),
    }
}

/// The instances of one scope that are not yet falsified.
#[derive(Default)]
struct Standing {
    instances: Vec<usize>,
    samples: Samples,
}

/// How an instance was falsified, and the samples that it had passed until then.
#[derive(Clone, Copy)]
struct End {
    samples: Samples,
    loc: Loc,
    interleaved: bool,
}

struct Miner<'a> {
    program: &'a Program,
    survey: &'a Survey,
    map: RefinementMap,
    instances: &'a [Instance],
    scopes: BTreeMap<Scope, Standing>,
    ends: Vec<Option<End>>,
    interleaved: bool,
    /// The step's latest instruction that may have made a global lemma false.
    changed: Option<Loc>,
}

impl Miner<'_> {
    fn read(&mut self, run: &Run) {
        let mut state = State::new(self.program, run.threads);
        for &step in &run.steps {
            if state.step(self.program, step, self).is_err() {
                return;
            }
            if let Some(loc) = self.changed.take() {
                self.sample(&state, step.thread, loc, Scope::Always..=Scope::AtRest);
            }
        }
    }

    fn sample(
        &mut self,
        state: &State,
        thread: ThreadId,
        loc: Loc,
        scopes: std::ops::RangeInclusive<Scope>,
    ) {
        let sample = Sample {
            program: self.program,
            survey: self.survey,
            map: self.map,
            state,
            thread,
        };
        for (_, Standing { instances, samples }) in self
            .scopes
            .range_mut(scopes)
            .filter(|(scope, _)| sample.is_in(**scope))
        {
            instances.retain(|&index| {
                let holds = sample.satisfies(&self.instances[index].lemma);
                if !holds {
                    self.ends[index] = Some(End {
                        samples: *samples,
                        loc,
                        interleaved: self.interleaved,
                    });
                }
                holds
            });
            samples.count(self.interleaved);
        }
    }
}

impl Observer for Miner<'_> {
    fn before(&mut self, state: &State, thread: ThreadId, loc: Loc) {
        if templates::is_shared_write(&self.program[loc].instr) {
            self.sample(state, thread, loc, Scope::At(loc)..=Scope::At(loc));
        }
    }

    fn after(&mut self, _: &State, _: ThreadId, loc: Loc, effect: Effect) {
        if matches!(
            effect,
            Effect::Accessed { new: Some(_), .. } | Effect::Unlocked(..) | Effect::Returned(_)
        ) {
            self.changed = Some(loc);
        }
    }
}

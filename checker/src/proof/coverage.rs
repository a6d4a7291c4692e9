//! The abstraction covers the concrete semantics: in random concurrent runs, each thread's state is
//! one that some state of the proof stands for, and each proved lemma is true.
//!
//! "Stands for" is written here from its definition, and shares no code with `canonicalize`.

use super::exact::Local;
use super::fixpoint::{Fixpoint, Store};
use super::heap::{Ix, Rank, Setting, Status, Traits, Val, View};
use super::lemmas::Round;
use super::other::Rules;
use super::problem::{Fate, Problem};
use super::tests::Subject;
use model::{Call, Frame, Instr, Key, Life, Loc, NodeId, Observer, Role, State, Step, ThreadId};
use rustc_hash::FxHashMap;
use templates::{Lemma, Mark, Sample, Scope, Truth};

const MAX_THREADS: usize = 5;
const MAX_NODES: usize = 30;

/// A concrete heap as one thread with one key sees it.
struct Embedding<'a> {
    setting: &'a Setting<'a>,
    /// Whether the proof hides replaced nodes.
    repeats: bool,
    view: &'a View,
    state: &'a State,
    thread: ThreadId,
    key: Key,
}

impl Embedding<'_> {
    fn covers(&self, local: Option<(&Local, &Frame)>) -> bool {
        let mut image = vec![None; self.view.nodes().len()];
        self.setting
            .program
            .fixed_nodes()
            .for_each(|(node, _)| image[node.index()] = Some(node));
        let registers_agree = local.is_none_or(|(local, frame)| {
            let agrees = |reg| match (local.registers[reg], frame.get(reg)) {
                (Val::Node(Ix::NULL), word) => word.ptr.is_none(),
                (Val::Node(node), word) => {
                    word.ptr.is_some()
                        && *image[usize::from(node.0)].get_or_insert(word.ptr.unwrap())
                            == word.ptr.unwrap()
                }
                (Val::Exact(value), word) => word.num == i64::from(value),
                (Val::AtLeast(value), word) => word.num >= i64::from(value),
                (Val::Counter(offset), word) => self
                    .state
                    .heap
                    .counters
                    .contains(&(word.num - i64::from(offset))),
                (Val::Unknown, _) => true,
                (Val::Tally, _) => false,
            };
            local.pins == frame.pins && self.setting.flow.live.at(local.loc).iter().all(agrees)
        });
        registers_agree && self.extend(&mut image, 0)
    }

    /// Matches the exact nodes from `index` on. Each has its image by then, as a view is numbered
    /// in the order in which its nodes are reached.
    fn extend(&self, image: &mut [Option<NodeId>], index: usize) -> bool {
        let Some(node) = self.view.nodes().get(index) else {
            return (0..image.len()).all(|index| !image[..index].contains(&image[index]));
        };
        let concrete = image[index].expect("a view has no unreachable node");
        let found = &self.state.heap[concrete];
        if node.status == Status::Gone {
            return self.extend(image, index + 1);
        }
        let same_locks = self
            .setting
            .locks()
            .all(|lock| node.lock(lock) == found.locks[lock.index()].held_by(self.thread));
        let same_status =
            found.life == Life::Freed || node.is_shared() == (found.life != Life::Unpublished);
        if !same_locks
            || !same_status
            || !self.has_traits(concrete, node.traits)
            || self.rank(concrete).is_some_and(|rank| rank != node.rank)
        {
            return false;
        }
        // An unpublished node's link is forgotten while nothing will read it.
        if !node.is_shared() && node.next.is_null() {
            return self.extend(image, index + 1);
        }
        let mut next = found.link.ptr;
        loop {
            let matches = match (node.next, next) {
                (Ix::NULL, next) => next.is_none() && self.extend(image, index + 1),
                (_, None) => false,
                (exact, Some(next)) => {
                    let mut image = image.to_vec();
                    *image[usize::from(exact.0)].get_or_insert(next) == next
                        && self.extend(&mut image, index + 1)
                }
            };
            match next
                .filter(|&hidden| self.can_hide(hidden, node.gap) && !image.contains(&Some(hidden)))
            {
                Some(hidden) if !matches => next = self.state.heap[hidden].link.ptr,
                _ => return matches,
            }
        }
    }

    fn can_hide(&self, node: NodeId, gap: Traits) -> bool {
        let is_mine = self.state.heap[node]
            .locks
            .iter()
            .any(|lock| lock.held_by(self.thread).is_some());
        !gap.is_none()
            && !is_mine
            && self.has_traits(node, gap)
            && self.rank(node).is_some_and(|rank| {
                rank != Rank::Equal || (self.repeats && self.state.heap[node].link.num != 0)
            })
    }

    fn has_traits(&self, node: NodeId, traits: Traits) -> bool {
        let heap = &self.state.heap;
        let allows =
            |&mark: &Mark| traits.get(mark) != Truth::from(heap.get(node, mark.field()).num == 0);
        self.setting.marks.iter().all(allows)
            && (traits.has(Traits::DEAD) || heap[node].life.is_safe_for(self.thread))
    }

    fn rank(&self, node: NodeId) -> Option<Rank> {
        let ranks = [Rank::Less, Rank::Equal, Rank::Greater];
        let element = self.state.heap[node].element?;
        Some(if self.setting.is_set() {
            ranks[(element.cmp(&self.key) as i8 + 1) as usize]
        } else {
            Rank::Value
        })
    }
}

/// Checks a proof against concrete runs.
struct Audit<'a> {
    problem: &'a Problem<'a>,
    setting: &'a Setting<'a>,
    repeats: bool,
    store: &'a Store,
    states: FxHashMap<Option<Loc>, Vec<(Option<&'a Local>, &'a View)>>,
    lemmas: FxHashMap<Scope, Vec<&'a Lemma>>,
    covered: usize,
    longest: usize,
    complaints: Vec<String>,
}

impl Audit<'_> {
    fn check_lemmas(&mut self, state: &State, thread: ThreadId, wanted: impl Fn(Scope) -> bool) {
        let Problem {
            program,
            survey,
            map,
            ..
        } = *self.problem;
        let sample = Sample {
            program,
            survey,
            map,
            state,
            thread,
        };
        let lemmas = self
            .lemmas
            .iter()
            .filter(|(scope, _)| wanted(**scope) && sample.is_in(**scope))
            .flat_map(|(_, lemmas)| lemmas);
        self.complaints.extend(
            lemmas
                .filter(|lemma| !sample.satisfies(lemma))
                .map(|lemma| format!("false lemma {lemma:?}")),
        );
    }

    fn check_thread(&mut self, state: &State, thread: ThreadId, idle_key: Key) {
        let frame = state.frame(thread);
        // The proof has a state only where it lets Other run.
        let is_private = |frame: &Frame| matches!(self.problem.program[frame.loc].instr, Instr::Access(access) if frame.ptr(access.node).is_some_and(|node| state.heap[node].life == Life::Unpublished));
        if frame.is_some_and(|frame| !self.setting.flow.starts_step(frame.loc) || is_private(frame))
        {
            return;
        }
        let key = frame.map_or(idle_key, |frame| frame.call.arg);
        let mut candidates = self
            .states
            .get(&frame.map(|frame| frame.loc))
            .into_iter()
            .flatten();
        if candidates.any(|&(local, view)| {
            Embedding {
                setting: self.setting,
                repeats: self.repeats,
                view,
                state,
                thread,
                key,
            }
            .covers(local.zip(frame))
        }) {
            self.covered += 1;
        } else {
            self.complaints
                .push(format!("uncovered: {thread:?} in {state:?}"));
        }
    }

    /// One random run: a list is built, and then threads work on a few neighbouring keys of it.
    fn run(&mut self, rng: &mut fastrand::Rng) {
        let program = self.problem.program;
        let (threads, size) = (
            rng.usize(2..=MAX_THREADS),
            if rng.bool() {
                rng.usize(..4)
            } else {
                rng.usize(..=MAX_NODES)
            },
        );
        let mut state = State::new(program, threads);
        let (add, _) = program
            .ops()
            .find(|(_, op)| matches!(op.role, Role::Insert | Role::Push))
            .unwrap();
        for arg in 1..=size as Key {
            state
                .run(program, ThreadId(0), Call { op: add, arg }, &mut ())
                .unwrap();
        }
        self.longest = self.longest.max(size);
        let low = rng.i128(1..=size.max(1) as Key);
        let mut thread = ThreadId(0);
        // An unlock ends a step of the machine, and not one of the proof that has writes to come.
        let flow = &self.setting.flow;
        let is_writing = |state: &State, thread| {
            let loc = state.frame(thread).map(|frame| frame.loc);
            loc.is_some_and(|loc| !flow.starts_step(loc) && flow.writes_after(program, loc))
        };
        for _ in 0..150 + 25 * size {
            if rng.u8(..3) == 0 && !is_writing(&state, thread) {
                thread = ThreadId(rng.u8(..threads as u8));
            }
            let arg = low + rng.i128(0..4);
            let call = state.frame(thread).is_none().then(|| Call {
                op: model::OpId(rng.u8(..program.operations.len() as u8)),
                arg,
            });
            if call.is_some() || state.can_step(program, thread) {
                state
                    .step(
                        program,
                        Step {
                            thread,
                            call,
                            decline: rng.u8(..8) == 0,
                        },
                        self,
                    )
                    .unwrap();
                if is_writing(&state, thread) {
                    continue;
                }
                self.check_lemmas(&state, thread, |scope| !matches!(scope, Scope::At(_)));
                (0..threads as u8)
                    .for_each(|thread| self.check_thread(&state, ThreadId(thread), arg));
            }
        }
    }
}

impl Observer for Audit<'_> {
    fn before(&mut self, state: &State, thread: ThreadId, loc: Loc) {
        if self.lemmas.contains_key(&Scope::At(loc)) {
            self.check_lemmas(state, thread, |scope| scope == Scope::At(loc));
        }
    }
}

/// Proves a structure from every template instance, and audits the proof. With `without`, it
/// audits what the last round finds when Other lacks that rule; `None` if there are fewer rules.
fn audit(name: &str, without: Option<usize>) -> Option<Vec<String>> {
    let subject = Subject::builtin(name);
    let (problem, attempt) = subject.prove();
    let (lemmas, fates, mut proof) = (
        problem.lemmas,
        attempt.fates,
        attempt
            .result
            .unwrap_or_else(|failure| panic!("{name}: {failure:?}")),
    );

    let setting = Setting::new(&problem, proof.owner).unwrap();
    if let Some(rule) = without {
        let round = Round::new(&setting, &proof.facts);
        let mut rules = Rules::new(&setting, &proof.facts, &round.local);
        let starts = &mut rules.starts;
        starts.remove((rule < starts.len()).then_some(rule)?);
        let mut fixpoint = Fixpoint::new(&round, &setting.calls);
        while !fixpoint
            .run(&round, &rules, &mut proof.facts, &problem)
            .unwrap()
        {}
        proof.store = fixpoint.store;
    }
    let mut audit = Audit {
        problem: &problem,
        setting: &setting,
        repeats: Round::new(&setting, &proof.facts).repeats,
        store: &proof.store,
        states: FxHashMap::default(),
        lemmas: FxHashMap::default(),
        covered: 0,
        longest: 0,
        complaints: Vec::new(),
    };
    for state in proof.store.current() {
        let local = audit.store.local(state.local);
        audit
            .states
            .entry(local.map(|local| local.loc))
            .or_default()
            .push((local, &audit.store.view(state.view).view));
    }
    for (lemma, _) in lemmas
        .iter()
        .zip(fates)
        .filter(|(_, fate)| matches!(fate, Fate::Proved | Fate::Unreached))
    {
        audit.lemmas.entry(lemma.scope).or_default().push(lemma);
    }
    let mut rng = fastrand::Rng::with_seed(7);
    let runs = std::env::var("MINER_COVERAGE_RUNS").map_or(40, |runs| runs.parse().unwrap());
    for _ in 0..runs {
        audit.run(&mut rng);
        if !audit.complaints.is_empty() {
            return Some(audit.complaints);
        }
    }
    assert!(
        audit.covered > 1000 && audit.longest > 20,
        "{name}: the runs are too small"
    );
    Some(Vec::new())
}

#[test]
fn every_concrete_state_is_covered_and_every_proved_lemma_holds() {
    for name in lists_impl::ALGORITHMS
        .iter()
        .filter(|algorithm| !algorithm.faulty)
        .map(|algorithm| algorithm.name)
        .chain([
            "counted_treiber",
            "coupling_boxes",
            "coupling_vacated",
            "hazard_list",
            "queue_takes_option",
            "seize_stack",
            "ticket_queue",
            "written_twice",
        ])
    {
        assert_eq!(audit(name, None).unwrap().first(), None, "{name}");
    }
}

#[test]
fn leaving_out_a_case_of_other_is_noticed() {
    for (name, needed) in [("lazy", 3), ("treiber", 2), ("lockfree", 3)] {
        let audits = (0..).map_while(|rule| audit(name, Some(rule)));
        let is_noticed = |complaints: &Vec<String>| {
            complaints
                .iter()
                .any(|complaint| complaint.starts_with("uncovered"))
        };
        assert_eq!(audits.filter(is_noticed).count(), needed, "{name}");
    }
}

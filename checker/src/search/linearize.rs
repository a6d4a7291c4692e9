//! Checks a history against the sequential type, one call or return at a time.
//!
//! All that matters about a history is the set of ways in which it can have been linearized so
//! far. Those sets are the states of an automaton that is built on demand, so a search pays one
//! table look-up for each event, and may merge two histories that lead to the same state.

use super::MAX_THREADS;
use super::mix::mix;
use indexmap::IndexSet;
use model::{Answer, Call, Key, Program, Role, ThreadId};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::Hash;

/// The work of a new history. It pays for the memory too, and for the time that freeing it takes.
const HISTORY_COST: usize = 20;

/// A state of the automaton: what is known about a history that is linearizable so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct HistoryId(u32);

/// One way to linearize a history.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Linearization {
    /// The members that it leaves, in [`Monitor::contents`].
    contents: u32,
    /// For each running call that has taken effect, what it must return, in [`Monitor::answers`].
    answers: [Option<u32>; MAX_THREADS],
}

#[derive(Default, PartialEq, Eq, Hash)]
struct History {
    running: [Option<Call>; MAX_THREADS],
    /// Sorted, and closed under letting a running call take effect.
    ways: Vec<Linearization>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Event {
    Call(Call),
    Return(Answer),
}

/// The automaton.
pub(super) struct Monitor<'p> {
    program: &'p Program,
    contents: Interner<Vec<Key>>,
    answers: Interner<Answer>,
    histories: Interner<History>,
    signatures: Vec<[u64; MAX_THREADS]>,
    effects: FxHashMap<(u32, Call), (u32, u32)>,
    edges: FxHashMap<(HistoryId, ThreadId, Event), Option<HistoryId>>,
    /// Grows with the time and memory spent on building it.
    pub(super) work: usize,
}

impl<'p> Monitor<'p> {
    /// An automaton whose default state is the empty history.
    pub(super) fn new(program: &'p Program) -> Self {
        let mut monitor = Monitor {
            program,
            contents: Interner::default(),
            answers: Interner::default(),
            histories: Interner::default(),
            signatures: Vec::new(),
            effects: FxHashMap::default(),
            edges: FxHashMap::default(),
            work: 0,
        };
        intern(&mut monitor.contents, Vec::new());
        monitor.intern(History {
            ways: vec![Linearization::default()],
            ..History::default()
        });
        monitor
    }

    /// The history after a call.
    pub(super) fn call(&mut self, id: HistoryId, thread: ThreadId, call: Call) -> HistoryId {
        self.follow(id, thread, Event::Call(call))
            .expect("a call rules out no linearization")
    }

    /// The history after a return, unless it is not linearizable.
    pub(super) fn answer(
        &mut self,
        id: HistoryId,
        thread: ThreadId,
        answer: Answer,
    ) -> Option<HistoryId> {
        self.follow(id, thread, Event::Return(answer))
    }

    /// The fewest members that the structure can have now.
    pub(super) fn members(&self, id: HistoryId) -> usize {
        let ways = self.histories[id.0 as usize].ways.iter();
        ways.map(|way| self.contents[way.contents as usize].len())
            .min()
            .unwrap_or(0)
    }

    /// A hash of the history as `thread` takes part in it, whatever the threads' numbers.
    pub(super) fn signature(&self, id: HistoryId, thread: usize) -> u64 {
        self.signatures[id.0 as usize][thread]
    }

    fn follow(&mut self, id: HistoryId, thread: ThreadId, event: Event) -> Option<HistoryId> {
        if let Some(&next) = self.edges.get(&(id, thread, event)) {
            return next;
        }
        let history = &self.histories[id.0 as usize];
        let (mut running, mut ways) = (history.running, history.ways.clone());
        match event {
            Event::Call(call) => {
                running[thread.index()] = Some(call);
                self.close(&running, &mut ways);
            }
            Event::Return(answer) => {
                let role = self.program[running[thread.index()].take()?.op].role;
                ways.retain_mut(|way| {
                    let due = way.answers[thread.index()].take();
                    fits(role, due.map(|due| self.answers[due as usize]), answer)
                });
            }
        }
        self.work += HISTORY_COST + 3 * ways.len();
        ways.sort_unstable();
        ways.dedup();
        ways.shrink_to_fit();
        let next = (!ways.is_empty()).then(|| self.intern(History { running, ways }));
        self.edges.insert((id, thread, event), next);
        next
    }

    /// Adds every way in which more of the running calls take effect.
    fn close(&mut self, running: &[Option<Call>], ways: &mut Vec<Linearization>) {
        let mut from = 0;
        while from < ways.len() {
            let known = ways.len();
            let mut added = Vec::new();
            for &way in &ways[from..] {
                for (thread, call) in running.iter().enumerate() {
                    if let (Some(call), None) = (call, way.answers[thread]) {
                        let (contents, answer) = self.effect(way.contents, *call);
                        let mut answers = way.answers;
                        answers[thread] = Some(answer);
                        added.push(Linearization { contents, answers });
                    }
                }
            }
            added.sort_unstable();
            added.dedup();
            ways.append(&mut added);
            from = known;
        }
    }

    fn effect(&mut self, contents: u32, call: Call) -> (u32, u32) {
        *self.effects.entry((contents, call)).or_insert_with(|| {
            let mut members = self.contents[contents as usize].clone();
            let answer = apply(self.program, &mut members, call);
            (
                intern(&mut self.contents, members),
                intern(&mut self.answers, answer),
            )
        })
    }

    fn intern(&mut self, history: History) -> HistoryId {
        let id = intern(&mut self.histories, history);
        if id as usize == self.signatures.len() {
            self.signatures
                .push(self.histories[id as usize].signatures());
        }
        HistoryId(id)
    }
}

impl History {
    fn signatures(&self) -> [u64; MAX_THREADS] {
        let mut signatures = [0u64; MAX_THREADS];
        for way in &self.ways {
            let parts: [u64; MAX_THREADS] = std::array::from_fn(|thread| {
                let call = self.running[thread]
                    .map_or(0, |call| mix(u64::from(call.op.0) + 1, call.arg as u64));
                mix(call, way.answers[thread].map_or(0, |id| u64::from(id) + 1))
            });
            let all = parts.into_iter().fold(0, u64::wrapping_add);
            let whole = mix(all, way.contents.into());
            for (signature, part) in signatures.iter_mut().zip(parts) {
                *signature = signature.wrapping_add(mix(whole, part));
            }
        }
        signatures
    }
}

/// The sequential type.
fn apply(program: &Program, members: &mut Vec<Key>, call: Call) -> Answer {
    match program[call.op].role {
        Role::Contains => Answer::Bool(members.binary_search(&call.arg).is_ok()),
        Role::Insert => {
            let gap = members.binary_search(&call.arg).err();
            Answer::Bool(gap.map(|at| members.insert(at, call.arg)).is_some())
        }
        Role::Remove => {
            let place = members.binary_search(&call.arg).ok();
            Answer::Bool(place.map(|at| members.remove(at)).is_some())
        }
        Role::Push => {
            let is_queue = program.kind == model::Kind::Queue;
            members.insert(if is_queue { 0 } else { members.len() }, call.arg);
            Answer::Unit
        }
        Role::Pop | Role::PopIf => members.pop().map_or(Answer::None, Answer::Some),
        Role::Peek => members.last().copied().map_or(Answer::None, Answer::Some),
        Role::Len => Answer::Count(members.len() as i64),
        Role::IsEmpty => Answer::Bool(members.is_empty()),
    }
}

/// Whether a call may give `answer` when its effect, if it has had one, gave `due`.
fn fits(role: Role, due: Option<Answer>, answer: Answer) -> bool {
    match (role, answer) {
        (Role::PopIf, Answer::None) => due.is_none(),
        (Role::Push, _) | (_, Answer::Unit) => due.is_some(),
        _ => due == Some(answer),
    }
}

/// Numbers values in the order in which it first sees them.
type Interner<T> = IndexSet<T, FxBuildHasher>;

fn intern<T: Eq + Hash>(interner: &mut Interner<T>, value: T) -> u32 {
    interner.insert_full(value).0 as u32
}

#[cfg(test)]
mod tests;

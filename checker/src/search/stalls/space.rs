//! The states of a client that never stops calling, up to the names of nodes.

use crate::search::MAX_THREADS;
use crate::search::client::Client;
use crate::search::engine::{begin, resume};
use crate::search::isomorphism::Isomorphism;
use crate::search::mix::mix;
use model::{Call, Fault, Instr, OpId, Program, State, Step, ThreadId};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::ops::Range;
use std::time::Instant;

/// How many steps are run for one scenario.
const WORK: usize = 400_000;
/// What a step that runs out of fuel costs.
const DIVERGENCE_COST: usize = 20_000;
/// The most steps in a move.
const MOVE_STEPS: usize = 200;
/// How many nodes a state may have beyond its elements: dummies, sentinels and removed nodes.
const SPARE_NODES: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Scenario {
    threads: usize,
    elements: usize,
    /// Whether the threads other than thread 0 run each call in one move.
    has_whole_calls: bool,
}

impl Scenario {
    /// Thread 0, and a thread that makes whole calls between its steps. That is enough to starve a
    /// retry loop, and has few states.
    pub(super) const fn rival(elements: usize) -> Scenario {
        Scenario {
            has_whole_calls: true,
            ..Scenario::peers(2, elements)
        }
    }

    /// Threads that interleave freely.
    pub(super) const fn peers(threads: usize, elements: usize) -> Scenario {
        Scenario {
            threads,
            elements,
            has_whole_calls: false,
        }
    }
}

/// What a thread is doing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Idle,
    Ready(OpId),
    Blocked(OpId),
}

/// Some steps of one thread.
#[derive(Clone, Copy)]
pub(super) struct Move {
    pub(super) from: u32,
    pub(super) to: u32,
    pub(super) thread: ThreadId,
    /// An index into [`Space::calls`], if the move begins one.
    call: Option<u16>,
    steps: u8,
    pub(super) returns: bool,
}

pub(super) struct Node {
    pub(super) statuses: [Status; MAX_THREADS],
    /// The move by which it was found, which ends a shortest path.
    pub(super) parent: Option<usize>,
    /// The moves from it; none if the search did not go on from here.
    pub(super) moves: Range<usize>,
}

pub(super) struct Space<'p> {
    pub(super) program: &'p Program,
    calls: Vec<Call>,
    /// In the order of a breadth-first search.
    pub(super) nodes: Vec<Node>,
    pub(super) moves: Vec<Move>,
}

impl<'p> Space<'p> {
    /// A move that ends in a fault is left out.
    pub(super) fn explore(
        program: &'p Program,
        scenario: Scenario,
        deadline: Option<Instant>,
    ) -> Space<'p> {
        let client = Client::new(program, scenario.elements, &[]);
        // Every push has one value, so that states can repeat.
        let value = client.additions(1).first().map(|call| call.arg);
        let calls = client.offers.iter().filter_map(|offer| {
            Some(Call {
                op: offer.op,
                arg: offer.arg.or(value)?,
            })
        });
        let mut space = Space {
            program,
            calls: calls.collect(),
            nodes: Vec::new(),
            moves: Vec::new(),
        };

        let mut isomorphism = Isomorphism::new(program);
        let mut identify = |state: &State| {
            let hash = isomorphism.describe(state).iter().copied().fold(0, mix);
            (isomorphism.nodes() <= scenario.elements + SPARE_NODES).then_some(hash)
        };
        let start = State::new(program, scenario.threads);
        let mut ids = FxHashMap::from_iter(identify(&start).map(|hash| (hash, 0)));
        let mut open = VecDeque::from([(space.add(&start, None), start)]);
        let mut work = 0;
        while let Some((from, state)) = open.pop_front()
            && work < WORK
            && deadline.is_none_or(|deadline| Instant::now() < deadline)
        {
            let first = space.moves.len();
            for (thread, call) in space.choices(from, scenario.threads) {
                let mut next = state.clone();
                let is_whole = scenario.has_whole_calls && thread != ThreadId(0);
                let Some(steps) = space.run(
                    &mut next,
                    space.first_step(thread, call),
                    is_whole,
                    &mut work,
                ) else {
                    continue;
                };
                let Some(hash) = identify(&next) else {
                    continue;
                };
                let returns = next.frame(thread).is_none();
                let to = *ids.entry(hash).or_insert_with(|| {
                    let id = space.add(&next, Some(space.moves.len()));
                    open.push_back((id, next));
                    id
                });
                space.moves.push(Move {
                    from,
                    to,
                    thread,
                    call,
                    steps,
                    returns,
                });
            }
            space.nodes[from as usize].moves = first..space.moves.len();
        }
        space
    }

    /// The steps of a path of moves.
    pub(super) fn steps(&self, path: &[usize]) -> Vec<Step> {
        let steps = path.iter().flat_map(|&index| {
            let Move {
                thread,
                call,
                steps,
                ..
            } = self.moves[index];
            let rest = std::iter::repeat_n(resume(thread), usize::from(steps) - 1);
            [self.first_step(thread, call)].into_iter().chain(rest)
        });
        steps.collect()
    }

    fn add(&mut self, state: &State, parent: Option<usize>) -> u32 {
        let statuses = std::array::from_fn(|thread| {
            let thread = ThreadId(thread as u8);
            match state.frame(thread) {
                None => Status::Idle,
                Some(frame) if state.can_step(self.program, thread) => Status::Ready(frame.call.op),
                Some(frame) => Status::Blocked(frame.call.op),
            }
        });
        self.nodes.push(Node {
            statuses,
            parent,
            moves: 0..0,
        });
        self.nodes.len() as u32 - 1
    }

    /// Who can move, and with which call.
    fn choices(&self, node: u32, threads: usize) -> Vec<(ThreadId, Option<u16>)> {
        let mut choices = Vec::new();
        for (thread, status) in (0..)
            .map(ThreadId)
            .zip(&self.nodes[node as usize].statuses[..threads])
        {
            match status {
                Status::Idle => {
                    choices.extend((0..self.calls.len() as u16).map(|call| (thread, Some(call))))
                }
                Status::Ready(_) => choices.push((thread, None)),
                Status::Blocked(_) => {}
            }
        }
        choices
    }

    fn first_step(&self, thread: ThreadId, call: Option<u16>) -> Step {
        call.map_or(resume(thread), |call| {
            begin(thread, self.calls[usize::from(call)])
        })
    }

    /// Runs a whole call, or one step and those after it that no thread can wait for. Returns how
    /// many steps that took.
    fn run(
        &self,
        state: &mut State,
        mut step: Step,
        is_whole: bool,
        work: &mut usize,
    ) -> Option<u8> {
        for steps in 1..=MOVE_STEPS as u8 {
            let result = state.step(self.program, step, &mut ());
            *work += if result == Err(Fault::Diverges) {
                DIVERGENCE_COST
            } else {
                1
            };
            result.ok()?;
            step.call = None;
            let goes_on = state.frame(step.thread).is_some_and(|frame| {
                is_whole
                    || matches!(
                        self.program[frame.loc].instr,
                        Instr::Pin | Instr::Unpin | Instr::Retire(_)
                    )
            });
            if !goes_on {
                return Some(steps);
            }
        }
        None
    }
}

//! A failing execution. The only way to get one is to run it.

mod stall;

pub use stall::{Guarantee, Stall};

use super::MAX_THREADS;
use super::engine::{Engine, Subject, Symptom, World};
use super::races::Race;
use model::{
    Answer, Call, Effect, Heap, Instr, Loc, NodeId, Observer, Program, State, Step, ThreadId,
};

/// An execution that ends in a fault, or one that stalls.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bug {
    cause: Cause,
    threads: usize,
    steps: Vec<Step>,
    events: Vec<Event>,
    heap: Heap,
}

/// What went wrong.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cause {
    /// No sequential order of the calls explains the answer that the last step gives.
    NotLinearizable,
    /// No schedule lets any of these threads return.
    Deadlock(Vec<Wait>),
    /// The last step follows a null pointer here.
    NullDeref(Loc),
    /// The last step panics here.
    Panic(Loc),
    /// The last step retires or frees a node here that this event retired or freed.
    DoubleRetire(Loc, Event),
    /// The last step touches a node here that this event retired or freed.
    UseAfterRetire(Loc, Event),
    /// Two accesses conflict, and neither happens before the other.
    DataRace {
        /// The node that both touch.
        node: NodeId,
        /// The accesses, as they ran.
        accesses: [Event; 2],
    },
    /// No operation is running, and a counter is not the number of members.
    Drift {
        /// An index into [`Program::counters`].
        counter: usize,
        /// The number of members.
        members: usize,
    },
    /// A user's invariant is false after the last event, or from the start if there is none.
    Broken,
    /// Some call never returns. Only [`stalls`](super::stalls) looks for this.
    Stall(Stall),
}

/// A thread that never returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wait {
    /// The thread.
    pub thread: ThreadId,
    /// Its next instruction.
    pub loc: Loc,
    /// The node whose lock it waits for, and a thread that holds it; `None` if it spins.
    pub lock: Option<(NodeId, ThreadId)>,
}

/// An instruction whose effect is not [`Effect::Local`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event {
    /// An index into [`Bug::steps`].
    pub step: usize,
    /// Who ran it.
    pub thread: ThreadId,
    /// Which it is.
    pub loc: Loc,
    /// What it did.
    pub effect: Effect,
}

/// A call in a history.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Invocation {
    /// The caller.
    pub thread: ThreadId,
    /// The call.
    pub call: Call,
    /// The step that begins it.
    pub begins: usize,
    /// The step that ends it, and its answer.
    pub ends: Option<(usize, Answer)>,
}

#[derive(Default)]
struct Log {
    step: usize,
    /// Kept only for a claim, which can fail in the middle of a step.
    heap: Option<Heap>,
    events: Vec<Event>,
}

impl Observer for Log {
    fn after(&mut self, state: &State, thread: ThreadId, loc: Loc, effect: Effect) {
        if let Some(heap) = &mut self.heap {
            heap.clone_from(&state.heap);
        }
        let step = self.step;
        self.events.push(Event {
            step,
            thread,
            loc,
            effect,
        });
    }
}

impl Bug {
    /// Runs a schedule of up to [`MAX_THREADS`] threads on a structure just constructed, and
    /// returns it as far as its fault, if it has one. A data race counts only if nothing else does.
    pub fn confirm(program: &Program, steps: &[Step]) -> Option<Bug> {
        Bug::of(&Subject::new(program), steps)
    }

    pub(super) fn of(subject: &Subject, steps: &[Step]) -> Option<Bug> {
        let program = subject.program;
        let threads = thread_count(program, steps)?;
        [false, true].into_iter().find_map(|races| {
            let mut engine = Engine::new(subject);
            let mut world = World::new(program, threads, races);
            let mut log = Log {
                step: 0,
                events: Vec::new(),
                heap: subject.claim.map(|_| world.state.heap.clone()),
            };
            let result = steps.iter().enumerate().try_for_each(|(index, &step)| {
                log.step = index;
                engine.observe(&mut world, step, &mut log)
            });
            let halt = result.and_then(|()| engine.check_spin(&world)).err()?;
            let symptom = engine.symptom(halt)?;
            Some(Bug {
                cause: diagnose(&engine, &world, &log.events, symptom)?,
                threads,
                steps: engine.trail,
                events: log.events,
                heap: log.heap.unwrap_or(world.state.heap),
            })
        })
    }

    /// What went wrong.
    pub fn cause(&self) -> &Cause {
        &self.cause
    }

    /// How many threads the schedule needs.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// The schedule. It is not empty.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// What the steps did, in order. An instruction at fault is not among them.
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    /// The heap after the last event. It has every node that the events mention.
    pub fn heap(&self) -> &Heap {
        &self.heap
    }

    /// The calls, in the order in which they begin.
    pub fn history(&self) -> Vec<Invocation> {
        let invocation = |(begins, step): (usize, &Step)| {
            let call = step.call?;
            let later = &self.events[self.events.partition_point(|event| event.step < begins)..];
            let ends = later.iter().find_map(|event| match event.effect {
                Effect::Returned(answer) if event.thread == step.thread => {
                    Some((event.step, answer))
                }
                _ => None,
            });
            Some(Invocation {
                thread: step.thread,
                call,
                begins,
                ends,
            })
        };
        self.steps
            .iter()
            .enumerate()
            .filter_map(invocation)
            .collect()
    }
}

/// How many threads a schedule needs, unless it has too many or breaks a precondition.
fn thread_count(program: &Program, steps: &[Step]) -> Option<usize> {
    let threads = steps.iter().map(|step| step.thread.index() + 1).max()?;
    let is_allowed = |call: Call| {
        let operation = program.operations.get(call.op.index());
        operation.is_some_and(|operation| {
            matches!(operation.role, model::Role::Pop | model::Role::PopIf)
                || operation.allows(call.arg)
        })
    };
    (threads <= MAX_THREADS && steps.iter().filter_map(|step| step.call).all(is_allowed))
        .then_some(threads)
}

fn diagnose(engine: &Engine, world: &World, events: &[Event], symptom: Symptom) -> Option<Cause> {
    let program = engine.program;
    let frame = world.state.frame(engine.trail.last()?.thread);
    let reclaimed = || {
        let frame = frame?;
        let node = frame.ptr(match program[frame.loc].instr {
            Instr::Access(access) => access.node,
            Instr::Lock { node, .. } | Instr::Unlock(node, _) | Instr::Read(node) => node,
            ref instr => instr.written()?,
        })?;
        let ends = [Effect::Retired(node), Effect::Freed(node)];
        events.iter().find(|event| ends.contains(&event.effect))
    };
    Some(match symptom {
        Symptom::NotLinearizable => Cause::NotLinearizable,
        Symptom::NullDeref => Cause::NullDeref(frame?.loc),
        Symptom::Panic => Cause::Panic(frame?.loc),
        Symptom::DoubleRetire => Cause::DoubleRetire(frame?.loc, *reclaimed()?),
        Symptom::UseAfterRetire => Cause::UseAfterRetire(frame?.loc, *reclaimed()?),
        Symptom::Deadlock | Symptom::Spin => {
            let threads = world.threads();
            Cause::Deadlock(
                threads
                    .filter_map(|thread| wait(program, &world.state, thread))
                    .collect(),
            )
        }
        Symptom::DataRace => {
            let Race {
                earlier,
                later,
                node,
            } = world.clocks.as_ref()?.race?;
            let events = &events[..later as usize];
            Cause::DataRace {
                node,
                accesses: [earlier, later].map(|time| events[time as usize - 1]),
            }
        }
        Symptom::Broken => Cause::Broken,
        Symptom::Drift => Cause::Drift {
            counter: engine.drifted(world)?,
            members: engine.monitor.members(world.history),
        },
    })
}

fn wait(program: &Program, state: &State, thread: ThreadId) -> Option<Wait> {
    let frame = state.frame(thread)?;
    let lock = match program[frame.loc].instr {
        Instr::Lock { node, lock, .. } if !state.can_step(program, thread) => {
            let node = frame.ptr(node)?;
            let lock = state.heap[node].locks[lock.index()];
            let mut threads = (0..state.threads.len() as u8).map(ThreadId);
            let holder = threads.find(|&other| lock.held_by(other).is_some());
            Some((node, holder?))
        }
        _ => None,
    };
    let loc = frame.loc;
    Some(Wait { thread, loc, lock })
}

impl Cause {
    /// The fault's name in reports.
    pub fn name(&self) -> &'static str {
        match self {
            Cause::NotLinearizable => "not-linearizable",
            Cause::Deadlock(_) => "deadlock",
            Cause::NullDeref(_) => "null-deref",
            Cause::Panic(_) => "panic",
            Cause::DoubleRetire(..) => "double-retire",
            Cause::UseAfterRetire(..) => "use-after-retire",
            Cause::DataRace { .. } => "data-race",
            Cause::Drift { .. } | Cause::Broken => "invariant",
            Cause::Stall(_) => "stall",
        }
    }
}

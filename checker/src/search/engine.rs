//! Runs steps, and watches each for every fault.

mod fingerprint;
mod hang;

use super::claim::Claim;
use super::client::Client;
use super::counters;
use super::linearize::{HistoryId, Monitor};
use super::movers::{Mover, Movers};
use super::races::Clocks;
use fingerprint::Numbering;
use model::{
    Action, Call, Effect, Fault, Instr, Liveness, Loc, Observer, Program, State, Step, Test,
    ThreadId,
};

/// The most steps in a move, so that a loop of movers ends.
const MOVE_STEPS: usize = 32;

/// What is wrong with an execution. Where there is a choice, the first is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Symptom {
    NotLinearizable,
    NullDeref,
    Panic,
    DoubleRetire,
    UseAfterRetire,
    Deadlock,
    DataRace,
    Drift,
    /// The subject's claim is false.
    Broken,
    /// No running operation can ever return, though some thread can step.
    Spin,
}

/// Why an execution does not go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Halt {
    Found(Symptom),
    /// It takes too long, and has not been shown to take for ever.
    GaveUp,
}

/// A schedule that ends in a fault.
#[derive(Clone, Debug)]
pub(super) struct Finding {
    pub(super) symptom: Symptom,
    pub(super) steps: Vec<Step>,
}

/// A program, and what all tasks need to know about it.
pub(super) struct Subject<'p> {
    pub(super) program: &'p Program,
    pub(super) liveness: Liveness,
    pub(super) movers: Movers,
    /// The counters that must follow the number of members.
    pub(super) sizes: Vec<usize>,
    /// With a claim, it is the only fault that counts.
    pub(super) claim: Option<Claim<'p>>,
}

impl<'p> Subject<'p> {
    pub(super) fn new(program: &'p Program) -> Self {
        Subject {
            program,
            liveness: Liveness::of(program),
            movers: Movers::of(program),
            sizes: counters::sizes(program),
            claim: None,
        }
    }
}

/// A state, with as much of its past as decides whether a later step is a fault.
#[derive(Clone)]
pub(super) struct World {
    pub(super) state: State,
    pub(super) history: HistoryId,
    /// `None` when races are not looked for.
    pub(super) clocks: Option<Clocks>,
    /// How many pushes have begun.
    pub(super) pushes: usize,
}

impl World {
    pub(super) fn new(program: &Program, threads: usize, races: bool) -> World {
        World {
            state: State::new(program, threads),
            history: HistoryId::default(),
            clocks: races.then(|| Clocks::new(program)),
            pushes: 0,
        }
    }

    /// `clone_from` for worlds of one task, keeping the allocations.
    pub(super) fn copy_from(&mut self, other: &World) {
        let (heap, source) = (&mut self.state.heap, &other.state.heap);
        heap.nodes.clone_from(&source.nodes);
        heap.counters.clone_from(&source.counters);
        heap.pinned = source.pinned;
        heap.hazards.clone_from(&source.hazards);
        for (mine, theirs) in self.state.threads.iter_mut().zip(&other.state.threads) {
            match (mine, theirs) {
                (Some(mine), Some(theirs)) => {
                    (mine.call, mine.loc, mine.pins) = (theirs.call, theirs.loc, theirs.pins);
                    mine.registers.copy_from_slice(&theirs.registers);
                }
                (mine, theirs) => mine.clone_from(theirs),
            }
        }
        if let (Some(mine), Some(theirs)) = (&mut self.clocks, &other.clocks) {
            mine.copy_from(theirs);
        }
        (self.history, self.pushes) = (other.history, other.pushes);
    }

    pub(super) fn threads(&self) -> impl Iterator<Item = ThreadId> + use<> {
        (0..self.state.threads.len() as u8).map(ThreadId)
    }

    pub(super) fn is_running(&self, thread: ThreadId) -> bool {
        self.state.frame(thread).is_some()
    }

    pub(super) fn is_at_rest(&self) -> bool {
        self.state.threads.iter().all(Option::is_none)
    }
}

/// The next step of a thread that is running.
pub(super) fn resume(thread: ThreadId) -> Step {
    Step {
        thread,
        call: None,
        decline: false,
    }
}

/// The first step of a call.
pub(super) fn begin(thread: ThreadId, call: Call) -> Step {
    Step {
        call: Some(call),
        ..resume(thread)
    }
}

/// One task's means of running a program.
pub(super) struct Engine<'s> {
    pub(super) subject: &'s Subject<'s>,
    pub(super) program: &'s Program,
    pub(super) monitor: Monitor<'s>,
    numbering: Numbering,
    /// The steps that were run, the one at fault included. Callers truncate it to go back.
    pub(super) trail: Vec<Step>,
    /// Set by a step whose [`Step::decline`] mattered.
    pub(super) chose: bool,
    /// The steps run, and other costs in the same unit.
    pub(super) spent: usize,
}

impl<'s> Engine<'s> {
    pub(super) fn new(subject: &'s Subject<'s>) -> Self {
        Engine {
            subject,
            program: subject.program,
            monitor: Monitor::new(subject.program),
            numbering: Numbering::default(),
            trail: Vec::new(),
            chose: false,
            spent: 0,
        }
    }

    /// The cost of everything so far, in steps.
    pub(super) fn work(&self) -> usize {
        self.spent + self.monitor.work
    }

    /// The fault, if it is one that is looked for.
    pub(super) fn symptom(&self, halt: Halt) -> Option<Symptom> {
        let is_sought = |symptom| self.subject.claim.is_none() || symptom == Symptom::Broken;
        match halt {
            Halt::Found(symptom) if is_sought(symptom) => Some(symptom),
            _ => None,
        }
    }

    /// The trail, if it ended in a fault.
    pub(super) fn finding(&self, halt: Halt) -> Option<Finding> {
        let (symptom, steps) = (self.symptom(halt)?, self.trail.clone());
        Some(Finding { symptom, steps })
    }

    /// Runs one step.
    pub(super) fn step(&mut self, world: &mut World, step: Step) -> Result<(), Halt> {
        self.observe(world, step, &mut ())
    }

    /// Runs one step in front of an observer.
    pub(super) fn observe(
        &mut self,
        world: &mut World,
        step: Step,
        observer: &mut impl Observer,
    ) -> Result<(), Halt> {
        let (program, claim) = (self.program, self.subject.claim.as_ref());
        let is_broken =
            |claim: &Claim| self.trail.is_empty() && claim.is_broken(program, &world.state);
        let mut watch = Watch {
            broken: claim.is_some_and(is_broken),
            claim,
            program,
            clocks: world.clocks.as_mut(),
            chose: false,
            observer,
        };
        let result = world.state.step(self.program, step, &mut watch);
        let decline = step.decline && watch.chose;
        self.chose |= watch.chose;
        self.spent += 1;
        self.trail.push(Step { decline, ..step });
        if watch.broken {
            return Err(Halt::Found(Symptom::Broken));
        }
        let answer = result.map_err(|fault| self.classify(world, step, fault))?;
        if let Some(call) = step.call {
            world.history = self.monitor.call(world.history, step.thread, call);
            world.pushes += usize::from(self.program[call.op].role == model::Role::Push);
        }
        if let Some(answer) = answer {
            let history = self.monitor.answer(world.history, step.thread, answer);
            world.history = history.ok_or(Halt::Found(Symptom::NotLinearizable))?;
            if self.drifted(world).is_some() {
                return Err(Halt::Found(Symptom::Drift));
            }
        }
        match &world.clocks {
            Some(clocks) if clocks.race.is_some() => Err(Halt::Found(Symptom::DataRace)),
            _ => Ok(()),
        }
    }

    /// Runs the move that begins with `first`; see [`movers`](super::movers).
    pub(super) fn advance(&mut self, world: &mut World, first: Step) -> Result<(), Halt> {
        let (mut step, mut locked, mut committed) = (first, false, false);
        let mut mover = self.next_mover(world, first.thread);
        for _ in 0..MOVE_STEPS {
            locked |= mover == Some(Mover::Lock);
            committed |= matches!(mover, Some(Mover::Left | Mover::Neither));
            self.step(world, step)?;
            step.call = None;
            mover = self.next_mover(world, step.thread);
            let goes_on = match mover {
                None => false,
                Some(Mover::Both | Mover::Left) => true,
                Some(Mover::Right | Mover::Neither) => !committed,
                Some(Mover::Lock) => {
                    !committed && !locked && world.state.can_step(self.program, step.thread)
                }
            };
            if !goes_on {
                break;
            }
        }
        Ok(())
    }

    /// Lets `thread` run alone until it returns or has to wait for a lock.
    pub(super) fn finish(&mut self, world: &mut World, thread: ThreadId) -> Result<(), Halt> {
        for _ in 0..200 + 20 * world.state.heap.nodes.len() {
            if !world.state.can_step(self.program, thread) {
                return self.check_deadlock(world);
            }
            self.step(world, resume(thread))?;
        }
        self.check_spin(world)?;
        Err(Halt::GaveUp)
    }

    /// Runs whole calls on `thread`, one after the other.
    pub(super) fn run(
        &mut self,
        world: &mut World,
        thread: ThreadId,
        calls: impl IntoIterator<Item = Call>,
    ) -> Result<(), Halt> {
        calls.into_iter().try_for_each(|call| {
            self.step(world, begin(thread, call))?;
            self.finish(world, thread)
        })
    }

    /// Asks a structure at rest for all that it holds, which shows a lost or undone update.
    pub(super) fn inspect(&mut self, world: &mut World, client: &Client) -> Result<(), Halt> {
        let calls = client.inspection(self.monitor.members(world.history));
        self.run(world, ThreadId(0), calls)
    }

    /// A counter that is not the number of members, although no operation is running.
    pub(super) fn drifted(&self, world: &World) -> Option<usize> {
        self.subject.sizes.iter().copied().find(|&counter| {
            let empty = counters::when_empty(&self.program.counters[counter]);
            let counted = world.state.heap.counters[counter].wrapping_sub(empty);
            world.is_at_rest() && counted != self.monitor.members(world.history) as i64
        })
    }

    fn next_mover(&self, world: &World, thread: ThreadId) -> Option<Mover> {
        let (frame, movers) = (world.state.frame(thread)?, &self.subject.movers);
        Some(movers.next(self.program, &world.state.heap, frame))
    }

    #[cold]
    fn classify(&mut self, world: &World, step: Step, fault: Fault) -> Halt {
        Halt::Found(match fault {
            Fault::NullDeref => Symptom::NullDeref,
            Fault::Panic => Symptom::Panic,
            Fault::DoubleRetire(_) => Symptom::DoubleRetire,
            Fault::UseAfterRetire(_) => Symptom::UseAfterRetire,
            Fault::Diverges if self.loops_within_step(world, step) => Symptom::Spin,
            Fault::Diverges | Fault::NotEnabled => return Halt::GaveUp,
        })
    }
}

struct Watch<'a, O> {
    program: &'a Program,
    clocks: Option<&'a mut Clocks>,
    claim: Option<&'a Claim<'a>>,
    /// Once the claim is false, the observer sees no more.
    broken: bool,
    chose: bool,
    observer: &'a mut O,
}

impl<O: Observer> Observer for Watch<'_, O> {
    #[inline]
    fn after(&mut self, state: &State, thread: ThreadId, loc: Loc, effect: Effect) {
        let instr = &self.program[loc].instr;
        self.chose |= match instr {
            Instr::Branch(test, _) => matches!(test, Test::Choice),
            Instr::Access(access) => matches!(access.action, Action::Exchange { weak: true, .. }),
            _ => false,
        };
        if !matches!(effect, Effect::Local) && !self.broken {
            if let Some(clocks) = &mut self.clocks {
                clocks.record(instr, thread, effect);
            }
            self.observer.after(state, thread, loc, effect);
            self.broken = self
                .claim
                .is_some_and(|claim| claim.is_broken(self.program, state));
        }
    }
}

//! One run of a scenario, under any driver.

pub(crate) mod context;

use crate::rt::world::Intent;
use crate::rt::{Call, Ending, Execution, Fault, Instance, Rules, Scenario, Subject, World};
use context::{Context, Stop};
use std::any::Any;
use std::mem::ManuallyDrop;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

/// Decides which thread moves. It must let only one run at a time.
pub trait Driver: Send + Sync {
    /// Returns once it is the turn of `thread` and [`World::can_move`] holds for it. The result
    /// says whether the step declines.
    fn wait(&self, run: &Run, thread: usize) -> bool;

    /// `thread` has no more to do.
    fn leave(&self, _run: &Run, _thread: usize) {}
}

/// The structure. It is never dropped, since a fault may have left it in any state.
struct Structure(ManuallyDrop<Instance>);

// SAFETY: one thread runs at a time, and each hand-over goes through the world's lock.
unsafe impl Send for Structure {}
// SAFETY: as above.
unsafe impl Sync for Structure {}

/// A run in progress: [`begin`](Run::begin), then [`work`](Run::work) on each thread, then
/// [`finish`](Run::finish).
pub struct Run {
    world: Mutex<World>,
    structure: OnceLock<Structure>,
    scenario: Scenario,
}

impl Run {
    /// Constructs the structure and makes the scenario's first calls.
    pub fn begin(subject: &Subject, scenario: &Scenario, rules: Rules) -> Arc<Run> {
        assert!(scenario.threads.len() <= 32, "a run has at most 32 threads");
        let run = Arc::new(Run {
            world: Mutex::new(World::new(
                scenario.threads.len().max(1),
                subject.lines,
                rules,
            )),
            structure: OnceLock::new(),
            scenario: scenario.clone(),
        });
        let context = Context {
            run: run.clone(),
            thread: 0,
            driver: None,
        };
        run.guarded(&context, || {
            context.act(|_, _| ());
            run.structure
                .get_or_init(|| Structure(ManuallyDrop::new((subject.new)())));
        });
        run.calls(0, &scenario.before, Arc::new(Alone(None)));
        let mut world = run.world();
        world.clocks.barrier();
        for (thread, calls) in world.threads.iter_mut().zip(&scenario.threads) {
            thread.busy = !calls.is_empty();
        }
        drop(world);
        run
    }

    /// Makes the calls of one of the scenario's threads.
    pub fn work(self: &Arc<Run>, thread: usize, driver: Arc<dyn Driver>) {
        let calls = &self.scenario.threads[thread];
        if !calls.is_empty() {
            self.calls(thread, calls, driver.clone());
            driver.leave(self, thread);
        }
    }

    /// Makes the scenario's last calls.
    pub fn finish(self: &Arc<Run>) -> Execution {
        if self.world().ending.is_none() {
            self.world().clocks.barrier();
            self.calls(0, &self.scenario.after, Arc::new(Alone(None)));
        }
        let mut world = self.world();
        Execution {
            steps: std::mem::take(&mut world.steps),
            ending: world.ending.clone().unwrap_or(Ending::Finished),
        }
    }

    /// The run's state.
    pub fn world(&self) -> MutexGuard<'_, World> {
        self.world.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn calls(self: &Arc<Run>, thread: usize, calls: &[Call], driver: Arc<dyn Driver>) {
        let context = Context {
            run: self.clone(),
            thread,
            driver: Some(driver),
        };
        self.world().threads[thread].busy = true;
        self.guarded(&context, || {
            let Some(Structure(structure)) = self.structure.get() else {
                return;
            };
            for &call in calls {
                context.step(Some(call), Intent::Contend);
                let answer = Some(structure(call));
                context.act(|world, _| world.steps.last_mut().map(|step| step.answer = answer));
            }
        });
        self.world().threads[thread].busy = false;
    }

    /// Runs code of the structure, and ends the run if it panics.
    fn guarded(&self, context: &Context, body: impl FnOnce()) {
        let panic = context.enter(body).err();
        let mut world = self.world();
        world.catch_up(context.thread);
        if let Some(panic) = panic.filter(|panic| !panic.is::<Stop>()) {
            let detail = format!("T{} panics: {}", context.thread, message(&*panic));
            world.end(Ending::Fault(Fault::Panic, detail));
        }
    }
}

fn message(panic: &(dyn Any + Send)) -> &str {
    let owned = panic.downcast_ref::<String>().map(String::as_str);
    owned
        .or(panic.downcast_ref::<&str>().copied())
        .unwrap_or("no message")
}

/// A small seeded generator (SplitMix64), since this module can have no dependency.
pub(crate) struct Dice(pub(crate) u64);

impl Dice {
    pub(crate) fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) % bound as u64) as usize
    }

    pub(crate) fn declines(&mut self) -> bool {
        self.below(6) == 0
    }
}

/// The driver of a thread that has no company. With dice, some of its steps decline.
struct Alone(Option<Mutex<Dice>>);

impl Driver for Alone {
    fn wait(&self, run: &Run, _: usize) -> bool {
        run.world().movable();
        let dice = self.0.as_ref().and_then(|dice| dice.lock().ok());
        dice.is_some_and(|mut dice| dice.declines())
    }
}

/// Makes the calls on this thread. The seed decides which steps decline.
pub fn sequential(subject: &Subject, calls: &[Call], seed: u64, rules: Rules) -> Execution {
    let scenario = Scenario {
        threads: vec![calls.to_vec()],
        ..Scenario::default()
    };
    let run = Run::begin(subject, &scenario, rules);
    run.work(0, Arc::new(Alone(Some(Mutex::new(Dice(seed))))));
    run.finish()
}

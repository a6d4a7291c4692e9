//! Seeded random schedules, for clients too large to exhaust.
//!
//! As in PCT (Burckhardt et al., ASPLOS 2010), the thread of highest priority runs, and now and
//! then drops to the lowest. It then stands still while others run whole operations, which is the
//! shape of most schedules that break a list.

use super::budget::{Budget, Yield};
use super::client::{Client, special_keys};
use super::engine::{Engine, Halt, Subject, World, resume};
use super::leak::Leaks;
use super::{Coverage, MAX_THREADS};
use fastrand::Rng;
use model::{Kind, Loc, Program, Step, ThreadId};

/// The numbers of elements that clients have. Small ones collide more, so they come more often.
const SIZES: [usize; 10] = [1, 2, 2, 3, 3, 3, 4, 4, 6, 9];

/// A stream of random schedules.
#[derive(Clone, Copy, Debug)]
pub(super) struct Walk {
    pub(super) seed: u64,
    /// A location to call more often and to switch threads around.
    pub(super) focus: Option<Loc>,
    pub(super) races: bool,
}

pub(super) fn walk(subject: &Subject, walk: Walk, mut budget: Budget) -> Yield {
    let mut engine = Engine::new(subject);
    let mut walker = Walker::new(subject.program, walk);
    let mut result = Yield::default();
    while result.finding.is_none() && !budget.is_spent(engine.work()) {
        result.coverage.schedules += 1;
        let threads = [2, 2, 3, 3, 3, 4, 4][walker.rng.usize(..7)];
        if let Err(halt) = walker.run(&mut engine, threads) {
            result.finding = engine.finding(halt);
        }
    }
    result.leaks = walker.leaks.unlinks;
    result
}

/// Fills and empties ever longer structures on one thread, for code that counts its hops.
pub(super) fn stretch(subject: &Subject, longest: usize, mut budget: Budget) -> Yield {
    let (program, mut engine) = (subject.program, Engine::new(subject));
    let special = special_keys(program).concat();
    let lengths = std::iter::successors(Some(3), |&len| (len < longest).then_some(len * 3 / 2));
    let mut coverage = Coverage::default();
    let mut orders = lengths.flat_map(|len| [(len, false), (len, true)]);
    let finding = orders.find_map(|(len, descending)| {
        if budget.is_spent(engine.work()) {
            return None;
        }
        let client = Client::new(program, len, if descending { &special } else { &[] });
        let mut calls = client.additions(len.max(special.len()));
        if descending {
            calls.reverse();
        }
        let mut world = World::new(program, 1, false);
        engine.trail.clear();
        coverage.schedules += 1;
        let built = engine.run(&mut world, ThreadId(0), calls);
        let result = built.and_then(|()| engine.inspect(&mut world, &client));
        engine.finding(result.err()?)
    });
    Yield {
        finding,
        coverage,
        ..Yield::default()
    }
}

pub(super) struct Walker<'p> {
    pub(super) rng: Rng,
    walk: Walk,
    /// Each with its number of elements.
    clients: Vec<(usize, Client<'p>)>,
    leaks: Leaks,
}

impl<'p> Walker<'p> {
    pub(super) fn new(program: &'p Program, walk: Walk) -> Self {
        let ordinary = SIZES.map(|size| (size, Client::new(program, size, &[])));
        let special = special_keys(program).into_iter().map(|keys| {
            let size = keys.len() + 1;
            (size, Client::new(program, size, &keys))
        });
        Walker {
            rng: Rng::with_seed(walk.seed),
            walk,
            clients: ordinary.into_iter().chain(special).collect(),
            leaks: Leaks::new(program),
        }
    }

    /// Builds a structure, lets `threads` threads work on it, and inspects it. The schedule is
    /// left in the engine's trail.
    pub(super) fn run(&mut self, engine: &mut Engine, threads: usize) -> Result<(), Halt> {
        let (program, rng) = (engine.program, &mut self.rng);
        let (size, client) = &self.clients[rng.usize(..self.clients.len())];
        let mut world = World::new(program, threads, self.walk.races);
        engine.trail.clear();
        engine.spent += 8;
        let mut calls = client.additions(*size);
        if program.kind == Kind::Set {
            calls.retain(|_| rng.u8(..3) != 0);
            rng.shuffle(&mut calls);
        } else {
            calls.truncate(rng.usize(..*size));
        }
        engine.run(&mut world, ThreadId(0), calls)?;
        let focus = self.walk.focus.filter(|_| rng.bool());
        interleave(engine, &mut world, client, rng, focus)?;
        self.leaks.check(engine, &world);
        engine.inspect(&mut world, client)
    }
}

/// Runs random calls on every thread until all have returned.
fn interleave(
    engine: &mut Engine,
    world: &mut World,
    client: &Client,
    rng: &mut Rng,
    focus: Option<Loc>,
) -> Result<(), Halt> {
    let program = engine.program;
    let mut queue: Vec<ThreadId> = world.threads().collect();
    rng.shuffle(&mut queue);
    let most = if client.offers.is_empty() {
        0
    } else {
        rng.usize(1..=4)
    };
    let mut calls_left: [usize; MAX_THREADS] =
        std::array::from_fn(|_| rng.usize(most.min(1)..=most));
    let patience = [2, 4, 6, 10, 16][rng.usize(..5)];
    // Some schedules switch at every step, in case merging steps hides something.
    let (merges, shuffles, declines) = (rng.u8(..4) != 0, rng.bool(), rng.u8(..3) == 0);
    for _ in 0..2000 {
        let is_ready = |&thread: &ThreadId| match world.is_running(thread) {
            true => world.state.can_step(program, thread),
            false => calls_left[thread.index()] > 0,
        };
        let Some(place) = queue.iter().position(is_ready) else {
            return engine.check_deadlock(world);
        };
        let thread = queue[place];
        let call = (!world.is_running(thread)).then(|| {
            calls_left[thread.index()] -= 1;
            let [first, second] = [(); 2].map(|()| client.offers[rng.usize(..client.offers.len())]);
            let is_focus = focus.is_some_and(|loc| program[loc].op == second.op);
            client.call(if is_focus { second } else { first }, world.pushes)
        });
        let step = Step {
            call,
            decline: declines && rng.u8(..4) == 0,
            ..resume(thread)
        };
        let is_at_focus = |world: &World| {
            let frame = world.state.frame(thread);
            frame.is_some_and(|frame| Some(frame.loc) == focus)
        };
        let was_at_focus = is_at_focus(world);
        if merges {
            engine.advance(world, step)?;
        } else {
            engine.step(world, step)?;
        }
        let odds = if was_at_focus || is_at_focus(world) {
            2
        } else {
            patience
        };
        if rng.u8(..odds) == 0 {
            queue[place..].rotate_left(1);
            if shuffles {
                rng.shuffle(&mut queue);
            }
        }
    }
    engine.check_spin(world)?;
    Err(Halt::GaveUp)
}

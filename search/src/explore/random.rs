//! Random schedules, from a seed.
//!
//! Half of them switch threads at a fixed rate. The others go by priorities that change at a few
//! steps, which finds a bug that needs one thread to stand still for long (Burckhardt, Kothari,
//! Musuvathi and Nagarakatte, *A randomized scheduler with probabilistic guarantees*, ASPLOS 2010).

use super::trial::Trial;
use crate::execution::{Actor, Chance, Execution};
use fastrand::Rng;

/// One execution's way of picking threads.
enum Picker {
    /// Picks anew at one step in so many.
    Switching(u32),
    /// The eager thread that comes first runs. At one step in so many, it goes to the back.
    Priorities(Vec<Actor>, u32),
}

impl Picker {
    fn new(random: &mut Rng, length: u32) -> Picker {
        if random.bool() {
            return Picker::Switching(1 << random.u32(0..5));
        }
        let mut order: Vec<Actor> = (0..Actor::COUNT as u8).map(Actor).collect();
        random.shuffle(&mut order);
        Picker::Priorities(order, (length / random.u32(1..=5)).max(2))
    }

    fn pick(&mut self, random: &mut Rng, execution: &Execution) -> Option<Actor> {
        let (eager, current) = (execution.eager(), execution.current());
        match self {
            Picker::Switching(rate) if eager.contains(current) && random.u32(..*rate) != 0 => {
                Some(current)
            }
            Picker::Switching(_) => eager.iter().nth(random.usize(..eager.len())),
            Picker::Priorities(order, rate) => {
                let rank = order.iter().position(|&actor| eager.contains(actor))?;
                let actor = order[rank];
                if random.u32(..*rate) == 0 {
                    order[rank..].rotate_left(1);
                }
                Some(actor)
            }
        }
    }
}

/// Runs random schedules until the budget is spent.
pub(super) fn explore(trial: &mut Trial, seed: u64) {
    let mut random = Rng::with_seed(seed);
    let mut length = 32;
    while !trial.is_over() {
        let mut picker = Picker::new(&mut random, length);
        let stale_rate = 2 << random.u32(0..4);
        let is_unlucky = random.u32(..4) == 0;
        let mut execution = trial.start();
        let before = execution.work();
        let mut steps = 0;
        execution.run_while_alone();
        while execution.ending().is_none() {
            let ready = execution.ready();
            let actor = if is_unlucky && random.u32(..16) == 0 {
                ready.iter().nth(random.usize(..ready.len()))
            } else {
                picker.pick(&mut random, &execution)
            };
            let Some(actor) = actor else { break };
            execution.step(actor, &mut |chance, count| {
                let deviates = match chance {
                    Chance::Wake => return random.u32(..count),
                    Chance::Stale => random.u32(..stale_rate) == 0,
                    Chance::Spurious | Chance::Timeout => is_unlucky && random.u32(..4) == 0,
                };
                if deviates { random.u32(1..count) } else { 0 }
            });
            steps += 1;
            execution.run_while_alone();
        }
        length = (length + steps) / 2;
        trial.conclude(&execution, before);
        trial.recycle(execution);
        if steps == 0 {
            return;
        }
    }
}

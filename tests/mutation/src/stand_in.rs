//! The oracle on the tracer's stand-ins, under schedules that it chooses.
//!
//! It sees data races, stalls and blocking, and never drops the structure.

mod allocator;

pub use allocator::Allocator;

use crate::{FAULT, STEPS, watch};
use std::sync::atomic::Ordering::Relaxed;
use tracer::Limits;
use tracer::rt::{self, Call, Execution, Kind, Role, Rules, Scenario, Subject};

/// The name of a pop that also checks the structure's `len()`. It is called only on one thread.
pub const COUNTED_POP: &str = "pop_and_check_len";
/// The line that says that a suspended thread can keep another from returning.
pub const BLOCKS: &str = "blocks";

/// Prints the first fault that a run shows, or else whether the structure [`BLOCKS`].
pub fn judge(subject: Subject) {
    watch("deadlock");
    rt::quiet_panics();
    let oracle = Oracle { subject };
    match oracle.search() {
        Err(fault) => println!("{FAULT}{fault}"),
        Ok(()) if oracle.blocks() => println!("{BLOCKS}"),
        Ok(()) => {}
    }
}

fn rules() -> Rules {
    let count = |_: &rt::Step| {
        STEPS.fetch_add(1, Relaxed);
        true
    };
    Rules {
        ignore: Vec::new(),
        gate: Some(Box::new(count)),
    }
}

struct Oracle {
    subject: Subject,
}

impl Oracle {
    /// The cheap runs come first, since most mutants fail at once.
    fn search(&self) -> Result<(), rt::Fault> {
        let mut rng = fastrand::Rng::with_seed(1);
        for seed in 0..40 {
            let scenario = self.random(&mut rng, 1, 30, 8);
            let calls = [scenario.before, scenario.threads.concat(), scenario.after].concat();
            self.check(&rt::sequential(&self.subject, &calls, seed, rules()))?;
        }
        for (preemptions, executions) in [(1, 100), (2, 1_500)] {
            for scenario in self.pairs() {
                self.explore(&scenario, preemptions, executions)?;
            }
        }
        for threads in [2, 3].repeat(12) {
            self.explore(&self.random(&mut rng, threads, 4 - threads, 3), 2, 200)?;
        }
        for seed in 0..300 {
            let scenario = self.random(&mut rng, 3 + seed as usize % 2, 3, 3);
            self.check(&rt::random(&self.subject, &scenario, seed, rules()))?;
        }
        Ok(())
    }

    fn check(&self, execution: &Execution) -> Result<(), rt::Fault> {
        let fault = execution.fault(&self.subject);
        fault.map_or(Ok(()), |(fault, _)| Err(fault))
    }

    fn explore(
        &self,
        scenario: &Scenario,
        preemptions: usize,
        executions: usize,
    ) -> Result<(), rt::Fault> {
        let limits = Limits {
            preemptions,
            anywhere: true,
            executions,
        };
        let found = tracer::explore(&self.subject, scenario, limits, rules);
        found.executions.iter().try_for_each(|run| self.check(run))
    }

    /// Whether some call cannot return while another thread is suspended in the middle of its own.
    fn blocks(&self) -> bool {
        self.pairs().iter().any(|scenario| {
            let [first, second] = [0, 1].map(|thread| scenario.threads[thread][0]);
            let prefix = rt::sequential(&self.subject, &scenario.before, 0, rules());
            let prefix: Vec<rt::Move> = (prefix.steps.iter())
                .map(|step| (0, step.call, step.decline))
                .collect();
            [(first, second), (second, first)]
                .into_iter()
                .any(|(suspended, runner)| self.blocks_after(&prefix, suspended, runner))
        })
    }

    fn blocks_after(&self, prefix: &[rt::Move], suspended: Call, runner: Call) -> bool {
        let mut schedule = [prefix, &[(0, Some(suspended), false)]].concat();
        loop {
            let mut whole = [&schedule[..], &[(1, Some(runner), false)]].concat();
            whole.resize(rt::STEP_LIMIT + 1, (1, None, false));
            let history = rt::scheduled(&self.subject, &whole, rules()).history(&self.subject);
            let returned = |thread: usize| Some(history.get(thread)?.last()?.returned.is_some());
            match (returned(0), returned(1)) {
                (Some(false), Some(false)) => return true,
                (Some(false), Some(true)) => schedule.push((0, None, false)),
                _ => return false,
            }
        }
    }

    fn call(&self, role: Role, arg: i128) -> Call {
        let call = self.subject.call(role, arg);
        call.expect("a built-in structure has each operation of its kind")
    }

    /// The roles of the operations. The first one adds an element.
    fn roles(&self) -> &'static [Role] {
        match self.subject.kind {
            Kind::Set => &[Role::Insert, Role::Remove, Role::Contains],
            _ => &[Role::Push, Role::Pop],
        }
    }

    /// Starts from these elements, and ends by looking at everything that the structure holds.
    fn scenario(&self, elements: &[i128], threads: Vec<Vec<Call>>) -> Scenario {
        let before: Vec<Call> = (elements.iter())
            .map(|&element| self.call(self.roles()[0], element))
            .collect();
        let mut arguments: Vec<i128> = elements.to_vec();
        arguments.extend(threads.iter().flatten().map(|call| call.arg));
        let after = if self.subject.kind == Kind::Set {
            arguments.sort_unstable();
            arguments.dedup();
            let look = |role| arguments.iter().map(move |&key| self.call(role, key));
            look(Role::Contains).chain(look(Role::Remove)).collect()
        } else {
            let mut methods = self.subject.methods.iter();
            let counted = methods.position(|method| method.0 == COUNTED_POP);
            let pop = counted.map_or(self.call(Role::Pop, 0), |method| Call { method, arg: 0 });
            vec![pop; arguments.len() + 1]
        };
        Scenario {
            before,
            threads,
            after,
        }
    }

    /// Two threads with one call each, on every small structure.
    fn pairs(&self) -> Vec<Scenario> {
        let (starts, arguments): (&[&[i128]], _) = match self.subject.kind {
            Kind::Set => (&[&[], &[1], &[2], &[1, 2], &[0, 1, 2, 3]], [1, 2]),
            _ => (&[&[], &[1], &[1, 2]], [3, 4]),
        };
        let calls: Vec<(Role, i128)> = (self.roles().iter())
            .flat_map(|&role| arguments.map(|arg| (role, arg)))
            .collect();
        let mut scenarios = Vec::new();
        for (index, a) in calls.iter().enumerate() {
            for b in calls[index..].iter().filter(|_| a.0 != Role::Contains) {
                let threads = [a, b].map(|&(role, arg)| vec![self.call(role, arg)]);
                scenarios
                    .extend((starts.iter()).map(|start| self.scenario(start, threads.to_vec())));
            }
        }
        scenarios
    }

    /// Random calls. A set draws from this many keys; values are all different.
    fn random(
        &self,
        rng: &mut fastrand::Rng,
        threads: usize,
        calls: usize,
        keys: i128,
    ) -> Scenario {
        let elements: Vec<i128> = (0..keys).filter(|_| rng.bool()).collect();
        let mut value = keys;
        let mut call = |_| {
            value += 1;
            let is_set = self.subject.kind == Kind::Set;
            let arg = if is_set { rng.i128(0..keys) } else { value };
            self.call(self.roles()[rng.usize(..self.roles().len())], arg)
        };
        let threads = (0..threads).map(|_| (0..calls).map(&mut call).collect());
        self.scenario(&elements, threads.collect())
    }
}

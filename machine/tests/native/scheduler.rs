//! Runs a machine under the plainest schedule, or under a seeded random one.

use miner_machine::{Choice, Guest, Host, Machine, OperationKind, Reply, Status, Stop, ThreadId};

/// What answers the hooks.
pub(crate) trait Hooks {
    fn hook(
        &mut self,
        hook: usize,
        arguments: &[u64],
        guest: &mut Guest<'_>,
    ) -> Result<Reply, Stop>;
}

/// Why a call did not return.
#[derive(Debug)]
pub(crate) enum Halt {
    Stopped(Stop),
    Deadlock,
    Endless,
}

pub(crate) struct Scheduler<H> {
    pub(crate) hooks: H,
    /// None for the plainest schedule.
    pub(crate) random: Option<fastrand::Rng>,
}

impl<H: Hooks> Scheduler<H> {
    /// Takes steps until `main` is idle.
    pub(crate) fn run(
        &mut self,
        machine: &mut Machine,
        main: ThreadId,
        steps: u32,
    ) -> Result<(), Halt> {
        let mut last = main;
        for _ in 0..steps {
            if machine.status(main) == Status::Idle {
                return Ok(());
            }
            last = self.pick(machine, last).ok_or(Halt::Deadlock)?;
            machine.step(last, self).map_err(Halt::Stopped)?;
        }
        Err(Halt::Endless)
    }

    /// The plainest schedule takes turns, and lets a wait time out only when nothing else can run.
    fn pick(&mut self, machine: &Machine, last: ThreadId) -> Option<ThreadId> {
        let ready = machine
            .threads()
            .filter_map(|thread| match machine.status(thread) {
                Status::Ready(next) => {
                    Some((next.kind == OperationKind::Timeout, thread <= last, thread))
                }
                _ => None,
            });
        let picked = match &mut self.random {
            Some(random) => random.choice(ready.collect::<Vec<_>>()),
            None => ready.min(),
        };
        picked.map(|(_, _, thread)| thread)
    }
}

impl<H: Hooks> Host for Scheduler<H> {
    fn choose(&mut self, _: Choice, options: usize) -> usize {
        self.random.as_mut().map_or(0, |random| {
            if random.bool() {
                0
            } else {
                random.usize(..options)
            }
        })
    }

    fn hook(
        &mut self,
        hook: usize,
        arguments: &[u64],
        guest: &mut Guest<'_>,
    ) -> Result<Reply, Stop> {
        self.hooks.hook(hook, arguments, guest)
    }
}

//! One step of a thread: its visible operation, and all that it does up to the next.
//!
//! No other thread can tell when the rest is done, unless it races with it, which is a fault in either order.

use super::Host;
use super::Machine;
use crate::clock::ThreadId;
use crate::host::{Operation, OperationKind, Status};
use crate::image::Image;
use crate::native::Next;
use crate::stop::Stop;
use crate::thread::{Activity, Duty, Frame, Pending};

/// How many steps an eager thread takes within another's, before it is left to the host like any other.
const EAGER_STEPS: usize = 1000;

/// How far a step has come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    /// Its visible operation is yet to be done.
    Before,
    /// That has just been done, and the step ends there.
    Split,
    /// It runs up to the next.
    After,
}

/// A step that is under way.
pub(super) struct Turn<'a> {
    pub(super) thread: ThreadId,
    pub(super) stage: Stage,
    /// The machine's work at which the step counts as endless.
    pub(super) bound: u64,
    pub(super) image: &'a Image,
    pub(super) host: &'a mut dyn Host,
}

impl Machine {
    /// Does a ready thread's visible operation, and runs it up to its next. Any other thread stays as it is.
    pub fn step(&mut self, thread: ThreadId, host: &mut dyn Host) -> Result<(), Stop> {
        let Status::Ready(operation) = self.status(thread) else {
            self.performed = Operation::LOCAL;
            return Ok(());
        };
        let image = self.spare_image.take(&self.image);
        let result = (self.run(thread, operation, &image, host))
            .and_then(|()| self.run_eager_threads(thread, &image, host));
        self.spare_image.put_back(image);
        self.steps += 1;
        result
    }

    fn run_eager_threads(
        &mut self,
        stepped: ThreadId,
        image: &Image,
        host: &mut dyn Host,
    ) -> Result<(), Stop> {
        for thread in self.threads() {
            let own = &self.threads[thread.index()];
            // One that is left in the middle of its work is the host's to schedule.
            if own.duty != Duty::Eager || (own.frames.len() > 1 && thread != stepped) {
                continue;
            }
            let performed = self.performed;
            for _ in 0..EAGER_STEPS {
                match self.status(thread) {
                    Status::Ready(operation) if operation.kind != OperationKind::Yield => {
                        self.run(thread, operation, image, host)?
                    }
                    _ => break,
                }
            }
            self.performed = performed;
        }
        Ok(())
    }

    fn run(
        &mut self,
        thread: ThreadId,
        operation: Operation,
        image: &Image,
        host: &mut dyn Host,
    ) -> Result<(), Stop> {
        self.performed = operation;
        let mut turn = Turn {
            thread,
            stage: if operation == Operation::LOCAL {
                Stage::After
            } else {
                Stage::Before
            },
            bound: self.work.saturating_add(self.config.limits.jumps),
            image,
            host,
        };
        let pending = loop {
            self.work += 1;
            let Some(&Frame { activity, base, .. }) = self.threads[thread.index()].frames.last()
            else {
                break self.retire(thread)?;
            };
            match activity {
                Activity::Paused => break Pending::Nothing,
                Activity::Code { .. } if self.splits(&turn) => {
                    break Pending::Operation(Operation::LOCAL);
                }
                _ if self.work >= turn.bound => return Err(self.endless(thread)),
                Activity::Native => {
                    // The host has just been told what the native announces.
                    if turn.stage == Stage::Before {
                        turn.stage = self.stage_after_operation();
                    } else {
                        match self.announce(thread) {
                            Next::Blocked(_) => break Pending::Native,
                            Next::Ready(next)
                                if next != Operation::LOCAL && !self.is_quiet(thread) =>
                            {
                                break Pending::Native;
                            }
                            _ => {}
                        }
                    }
                    self.run_native(thread, turn.host)?;
                }
                Activity::Code { function, pc } => {
                    if let Some(next) =
                        self.run_code(&mut turn, image.code(function), base as usize, pc as usize)?
                    {
                        break Pending::Operation(next);
                    }
                }
            }
        };
        self.threads[thread.index()].pending = pending;
        Ok(())
    }

    /// Whether the step ends before the next instruction. A native and its quiet body are one operation.
    #[inline(always)]
    pub(super) fn splits(&self, turn: &Turn<'_>) -> bool {
        turn.stage == Stage::Split && !self.is_quiet(turn.thread)
    }

    pub(super) fn stage_after_operation(&self) -> Stage {
        if self.config.split_steps {
            Stage::Split
        } else {
            Stage::After
        }
    }

    pub(super) fn is_quiet(&self, thread: ThreadId) -> bool {
        self.threads[thread.index()].quiet > 0
    }

    /// What is left for a thread with no frame.
    fn retire(&mut self, thread: ThreadId) -> Result<Pending, Stop> {
        if self.threads[thread.index()].duty == Duty::Hosted {
            return Ok(Pending::Nothing);
        }
        while let Some((_, address)) = self.threads[thread.index()].locals.pop() {
            self.free(thread, address, None, |_| true)?;
        }
        Ok(Pending::Finished)
    }
}

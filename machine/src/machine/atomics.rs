//! A thread's atomic accesses and fences, each strengthened as the settings ask, checked and logged.

use ir::Ordering;

use super::Host;
use super::Machine;
use super::sites::Call;
use crate::clock::ThreadId;
use crate::compile::ssa::{Atomic, AtomicKind};
use crate::config::Change;
use crate::event::{Access, EventKind, Missed};
use crate::host::Choice;
use crate::memory::atomic::{Action, Latitude, Outcome, Request};
use crate::stop::{AccessKind, Stop};
use crate::word::{Double, Word};

/// The weakest ordering that is at least as strong as both.
fn join(first: Ordering, second: Ordering) -> Ordering {
    match (first.min(second), first.max(second)) {
        (Ordering::Acquire, Ordering::Release) => Ordering::AcqRel,
        (_, stronger) => stronger,
    }
}

impl Machine {
    /// An atomic instruction.
    #[inline]
    pub(super) fn run_atomic(
        &mut self,
        call: Call<'_>,
        atomic: Atomic,
        host: &mut dyn Host,
    ) -> Result<(), Stop> {
        let thread = call.thread;
        let value =
            |index: usize| Double([self.operand(call, index), self.operand(call, index + 1)]);
        let mut request = Request {
            address: self.address(thread, self.operand(call, 0))?,
            size: atomic.size.into(),
            ordering: atomic.ordering,
            action: match atomic.kind {
                AtomicKind::Load => Action::Load,
                AtomicKind::Store => Action::Store(value(1)),
                AtomicKind::Update(op) => Action::Update(op, value(1)),
                AtomicKind::Exchange { failure, weak } => Action::Exchange {
                    new: value(1),
                    expected: value(3),
                    failure,
                    weak,
                },
            },
        };
        let failure = match &mut request.action {
            Action::Exchange { failure, .. } => Some(failure),
            _ => None,
        };
        let after = self.strengthen(thread, &mut request.ordering, failure);
        let quiet = self.is_quiet(thread);
        let mut chooser = |choice, options| host.choose(choice, options);
        let outcome = self.atomic(
            thread,
            &request,
            if quiet { None } else { Some(&mut chooser) },
        )?;
        if !quiet {
            self.performed.writes = outcome.written.is_some();
        }
        after
            .into_iter()
            .for_each(|ordering| self.fence(thread, ordering));
        let [low, high] = outcome.found.0;
        self.set_results(
            call,
            &[low, high, Word::new(outcome.written.is_some().into())],
        );
        Ok(())
    }

    pub(super) fn run_fence(&mut self, thread: ThreadId, mut ordering: Ordering) {
        let after = self.strengthen(thread, &mut ordering, None);
        self.fence(thread, ordering);
        after
            .into_iter()
            .for_each(|ordering| self.fence(thread, ordering));
    }

    /// Makes the changes that apply here, and gives the fence that must follow.
    #[inline]
    fn strengthen(
        &mut self,
        thread: ThreadId,
        ordering: &mut Ordering,
        mut failure: Option<&mut Ordering>,
    ) -> Option<Ordering> {
        if self.config.strengthen.is_empty() {
            return None;
        }
        let mut after = None;
        for change in self.changes(thread) {
            match change {
                Change::Raise(least) => *ordering = join(*ordering, least),
                Change::RaiseFailure(least) => failure
                    .iter_mut()
                    .for_each(|failure| **failure = join(**failure, least)),
                Change::FenceBefore(fence) => self.fence(thread, fence),
                Change::FenceAfter(fence) => after = Some(join(after.unwrap_or(fence), fence)),
            }
        }
        after
    }

    #[cold]
    fn changes(&self, thread: ThreadId) -> Vec<Change> {
        let stack = self.stack(thread).into_iter();
        let frames: Vec<_> = stack
            .flat_map(|location| self.image.program().frames(location))
            .collect();
        let applies = |place: &ir::Frame| {
            (frames.iter()).any(|frame| {
                (frame.line, frame.column, &frame.file) == (place.line, place.column, &place.file)
            })
        };
        let strengthenings = self
            .config
            .strengthen
            .iter()
            .filter(|strengthening| applies(&strengthening.place));
        strengthenings
            .map(|strengthening| strengthening.change)
            .collect()
    }

    pub(super) fn fence(&mut self, thread: ThreadId, ordering: Ordering) {
        self.log(thread, |_| EventKind::Fence(ordering));
        (self.memory).fence(
            &mut self.threads[thread.index()].observer,
            ordering,
            self.config.weak_memory,
        );
    }

    /// An atomic access. Without a `chooser` it takes the newest store, and nothing can read one that it replaces.
    #[inline]
    pub(super) fn atomic(
        &mut self,
        thread: ThreadId,
        request: &Request,
        chooser: Option<&mut dyn FnMut(Choice, usize) -> usize>,
    ) -> Result<Outcome, Stop> {
        let (logging, time) = (self.is_logging(thread), self.clock(thread).time(thread));
        let latitude = Latitude {
            keeps_history: self.config.weak_memory && self.threads.len() > 1 && chooser.is_some(),
            event: logging.then_some(self.events.len() as u32),
            chooser: chooser.map(|chooser| chooser as _),
        };
        let observer = &mut self.threads[thread.index()].observer;
        let outcome = (self
            .memory
            .atomic(&self.image.symbols, observer, request, latitude))
        .map_err(|trouble| {
            let kind = match request.action {
                Action::Load => AccessKind::AtomicRead,
                _ => AccessKind::AtomicWrite,
            };
            self.refusal(thread, trouble, kind, request.address, request.size)
        })?;
        self.weak_choices += u32::from(outcome.missed.is_some());
        if logging {
            self.append(thread, time, event(request, &outcome));
        }
        Ok(outcome)
    }
}

#[cold]
fn event(request: &Request, outcome: &Outcome) -> EventKind {
    let access = |value: Double, ordering| Access {
        address: request.address,
        size: request.size,
        value: value.0[..request.size.div_ceil(8) as usize].to_vec(),
        ordering: Some(ordering),
        source: outcome.source.map(|event| event as usize),
        missed: outcome.missed.and_then(|(event, value)| {
            let (event, value) = (event? as usize, value.low());
            Some(Missed { event, value })
        }),
    };
    match (request.action, outcome.written) {
        (Action::Store(value), _) => EventKind::Write(access(value, request.ordering)),
        (action, Some(new)) => EventKind::Update {
            access: access(outcome.found, request.ordering),
            new: new.low(),
            exchange: matches!(action, Action::Exchange { .. }),
        },
        (
            Action::Exchange {
                expected,
                new,
                failure,
                ..
            },
            None,
        ) => EventKind::FailedExchange {
            access: access(outcome.found, failure),
            expected: expected.low(),
            new: new.low(),
        },
        _ => EventKind::Read(access(outcome.found, request.ordering)),
    }
}

//! Runs the compiled code on the machine in step with its step program, and compares the two.
//!
//! Each atomic access, lock, pin, retire, shared write and free of one must be the other's next,
//! with the same cell, values and ordering. Each plain read must be one that the step program has
//! made since it last synchronised, and the drops and the answer of each call must agree.

mod addresses;
mod host;
mod log;

use addresses::Addresses;
use compiler::Compiled;
use compiler::api::{Api, Hook, Param, Place};
use host::Host;
use log::{Deed, Log};
use machine::{Config, Image, Machine, Status};
use model::{
    Answer, Effect, Field, Instr, Life, Loc, LockId, Lowered, Mode, Nature, NodeId, Observer,
    Order, Purpose, Refusal, Role, Run, State, Storage, Test, ThreadId, Word,
};

/// How many steps the machine may take for one of the step program.
const MAX_STEPS: usize = 10_000;

/// What a comparison has shown.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Followed {
    /// How many runs the compiled code has made.
    pub executions: usize,
    /// The steps that none of them reached, other than those on the way to a panic.
    pub unreached: Vec<Loc>,
}

/// Why a run goes no further.
enum End {
    /// The step program takes a liberty that the machine does not: a reader passes a writer that
    /// waits, or one thread's weak exchange fails spuriously twice in a row.
    Liberty,
    Mismatch(String),
}

/// One thread's call, as far as the step program has come.
#[derive(Clone, Default)]
struct Lane {
    /// What it has found in plain cells since it last synchronised, or has put there.
    cells: Vec<(NodeId, Field, Word)>,
    /// The nodes whose other fields it has read since then.
    nodes: Vec<NodeId>,
    /// The nodes whose values it has overwritten since then.
    overwritten: Vec<NodeId>,
    dropped: Vec<i64>,
    has_retired: bool,
}

/// A machine, and the step program's observer that drives it.
#[derive(Clone)]
struct Follower<'f> {
    lowered: &'f Lowered,
    api: &'f Api,
    machine: Machine,
    host: Host,
    addresses: Addresses<'f>,
    threads: Vec<machine::ThreadId>,
    log: Log,
    lanes: Vec<Lane>,
    /// Each turn that a thread has given back.
    turns: Vec<(LockId, ThreadId)>,
}

/// Watches the step program until the first difference.
struct Watch<'w, 'f> {
    follower: &'w mut Follower<'f>,
    reached: &'w mut [bool],
    end: Option<(Loc, End)>,
}

/// Follows each run on the compiled code that `lowered` comes from, up to any fault of the step
/// program. The first difference is a refusal.
pub fn follow(compiled: &Compiled, lowered: &Lowered, runs: &[Run]) -> Result<Followed, Refusal> {
    let program = &lowered.program;
    let start = Follower::construct(compiled, lowered)?;
    let mut reached = vec![false; program.locations.len()];
    for run in runs {
        if let Some((loc, End::Mismatch(difference))) = start.clone().run(run, &mut reached) {
            let span = program[loc].span;
            let place = Place {
                file: program.files[span.file as usize].clone(),
                line: span.line,
                column: span.column,
            };
            let message =
                format!("the compiled code and its step program differ here: {difference}");
            return Err(Refusal::new(place, message));
        }
    }
    let mut returns: Vec<bool> = program
        .iter()
        .map(|(_, at)| matches!(at.instr, Instr::Return(_)))
        .collect();
    while let Some((loc, _)) = program.iter().find(|(loc, at)| {
        !returns[loc.index()] && at.successors().any(|next| returns[next.index()])
    }) {
        returns[loc.index()] = true;
    }
    let unreached = program
        .iter()
        .filter(|(loc, _)| !reached[loc.index()] && returns[loc.index()]);
    Ok(Followed {
        executions: runs.len(),
        unreached: unreached.map(|(loc, _)| loc).collect(),
    })
}

impl Observer for Watch<'_, '_> {
    fn after(&mut self, state: &State, thread: ThreadId, loc: Loc, effect: Effect) {
        if self.end.is_none() {
            match self.follower.compare(state, thread, loc, effect) {
                // An exchange that fails shows neither its new value nor its ordering.
                Ok(()) if has_failed(&self.follower.lowered.program[loc].instr, effect) => {}
                Ok(()) => self.reached[loc.index()] = true,
                Err(end) => self.end = Some((loc, end)),
            }
        }
    }
}

fn has_failed(instr: &Instr, effect: Effect) -> bool {
    instr.written().is_some() && matches!(effect, Effect::Accessed { new: None, .. })
}

fn is_weak(instr: &Instr) -> bool {
    matches!(instr, Instr::Access(access) if matches!(access.action, model::Action::Exchange { weak: true, .. }))
}

fn mismatch<T>(difference: impl Into<String>) -> Result<T, End> {
    Err(End::Mismatch(difference.into()))
}

impl<'f> Follower<'f> {
    /// A machine on which the constructor has run.
    fn construct(compiled: &'f Compiled, lowered: &'f Lowered) -> Result<Follower<'f>, Refusal> {
        let (api, code) = (&compiled.api, &compiled.builds[lowered.build].program);
        let (entry, image) = (
            &api[lowered.constructor],
            Image::new(code.clone(), &Hook::ALL.map(|it| it.1)),
        );
        let config = Config {
            record: true,
            ..Config::default()
        };
        // The step program holds for all arguments, but the constructor may reject some.
        let attempt = |number: i128| {
            let numbers = entry.params.iter().filter_map(|param| match param {
                Param::Number(range) => Some(number.clamp(*range.start(), *range.end()) as u64),
                _ => None,
            });
            let arguments: Vec<u64> = [0]
                .into_iter()
                .chain(numbers)
                .chain([0, 0])
                .take(3)
                .collect();
            let (mut machine, mut host) =
                (Machine::new(image.clone(), config.clone()), Host::default());
            let main = machine.spawn(None).ok()?;
            machine
                .call(main, code.lookup(&entry.symbol)?, &arguments)
                .ok()?;
            for _ in 0..MAX_STEPS {
                if let Status::Ready(_) = machine.status(main) {
                    machine.step(main, &mut host).ok()?;
                }
            }
            let boxes = Vec::from_iter(host.objects.iter().map(|object| object.1));
            (boxes.len() == entry.makes.len()).then_some(())?;
            Some(Follower {
                lowered,
                api,
                addresses: Addresses::new(&machine, &lowered.footprint, &boxes)?,
                log: Log::after(&machine),
                threads: vec![main],
                lanes: Vec::new(),
                turns: Vec::new(),
                machine,
                host,
            })
        };
        let refusal = || {
            Refusal::new(
                entry.place.clone(),
                "the constructor does not build what its step program starts from",
            )
        };
        [8, 1, 64].into_iter().find_map(attempt).ok_or_else(refusal)
    }

    fn run(mut self, run: &Run, reached: &mut [bool]) -> Option<(Loc, End)> {
        let (program, main) = (&self.lowered.program, self.threads.pop());
        self.threads = (0..run.threads)
            .map_while(|_| self.machine.spawn(main).ok())
            .collect();
        self.lanes = vec![Lane::default(); run.threads];
        let mut state = State::new(program, run.threads);
        for step in &run.steps {
            let loc = step
                .call
                .map(|call| program[call.op].entry)
                .or(state.frame(step.thread).map(|it| it.loc))?;
            (self.host.declines, self.host.has_declined) = (step.decline, false);
            if let Err(end) = step
                .call
                .map_or(Ok(()), |call| self.begin(step.thread, call))
            {
                return Some((loc, end));
            }
            let mut watch = Watch {
                follower: &mut self,
                reached,
                end: None,
            };
            let outcome = state.step(program, *step, &mut watch);
            if watch.end.is_some() || outcome.is_err() {
                return watch.end;
            }
            if let Err(end) = self.collect(&state) {
                return Some((loc, end));
            }
        }
        None
    }

    fn begin(&mut self, thread: ThreadId, call: model::Call) -> Result<(), End> {
        let entry = &self.api[self.lowered.entries[call.op.index()]];
        let symbol = self.machine.image().program().lookup(&entry.symbol);
        let this = self
            .host
            .objects
            .iter()
            .find(|object| entry.receiver.is_some_and(|it| it.0.0 == object.0));
        let (Some(symbol), Some(&own), Some(&(_, this))) =
            (symbol, self.threads.get(thread.index()), this)
        else {
            return mismatch("the call cannot be made");
        };
        self.lanes[thread.index()] = Lane::default();
        // A map's value has its key's number.
        let called = self
            .machine
            .call(own, symbol, &[this, call.arg as u64, call.arg as u64]);
        called.or_else(|stop| mismatch(stop.to_string()))
    }

    fn advance(&mut self, thread: machine::ThreadId) -> Result<(), End> {
        let stepped = self.machine.step(thread, &mut self.host);
        stepped.or_else(|stop| mismatch(format!("the compiled code stops: {stop}")))
    }

    /// Lets the collector free what it may, which the step program must have retired.
    fn collect(&mut self, state: &State) -> Result<(), End> {
        let others: Vec<_> = self
            .machine
            .threads()
            .filter(|it| !self.threads.contains(it))
            .collect();
        for thread in others {
            for _ in 0..MAX_STEPS {
                match self.machine.status(thread) {
                    Status::Ready(_) => self.advance(thread)?,
                    _ => break,
                }
            }
            while let Some(deed) = self.log.next(&self.machine, &self.host, thread) {
                if let Deed::Free(address) = deed
                    && let Some(node) = self.addresses.node(address)
                    && !matches!(state.heap[node].life, Life::Retired(_))
                {
                    return mismatch("the collector frees a node that was not retired");
                }
            }
        }
        Ok(())
    }

    /// The thread's next deed that the step program must have too. It checks the reads before it.
    fn next(&mut self, thread: ThreadId) -> Result<Deed, End> {
        let own = self.threads[thread.index()];
        for _ in 0..MAX_STEPS {
            match (
                self.log.next(&self.machine, &self.host, own),
                self.machine.status(own),
            ) {
                (Some(Deed::Plain(access)), _) if access.new.is_none() => {
                    self.check_read(thread, &access)?
                }
                (Some(Deed::Plain(access)), _)
                    if let Some(node) = self.addresses.value_part(&access) =>
                {
                    if !self.lanes[thread.index()].overwritten.contains(&node) {
                        return mismatch(
                            "the compiled code overwrites a value that the step program has not",
                        );
                    }
                }
                (Some(Deed::Snapshot(access)), _) if !self.addresses.is_shared(access.address) => {}
                (Some(Deed::Plain(access)), _) => {
                    let writes = self.addresses.shared_cells(&access).or_else(mismatch)?;
                    self.log.put_back(own, writes.into_iter().map(Deed::Store));
                }
                (Some(Deed::Free(address)), _) if !self.addresses.is_shared(address) => {}
                (Some(Deed::Atomic(access)), _)
                    if self.addresses.is_foreign(&self.machine, access.address) => {}
                (Some(deed), _) => return Ok(deed),
                (None, Status::Ready(_)) => self.advance(own)?,
                (None, Status::Blocked(_)) => return Ok(Deed::Blocked),
                (None, _) => return Ok(Deed::Finished),
            }
        }
        mismatch("the compiled code runs on and on")
    }

    fn check_read(&mut self, thread: ThreadId, access: &log::Access) -> Result<(), End> {
        let (lane, program) = (&self.lanes[thread.index()], &self.lowered.program);
        for (node, field, bits) in self.addresses.cells(access) {
            let known = lane.cells.iter().rfind(|it| (it.0, it.1) == (node, field));
            if !known.is_some_and(|known| self.addresses.holds(program, field, bits, known.2)) {
                return mismatch(
                    "the compiled code reads a field that the step program has not, or finds another value",
                );
            }
        }
        let is_inline = |node: NodeId| {
            program
                .fixed
                .get(node.index())
                .is_some_and(|it| it.storage == Storage::Inline)
        };
        match self.addresses.immutable_part(access) {
            Some(node) if !is_inline(node) && !lane.nodes.contains(&node) => {
                mismatch("the compiled code reads a node that the step program has not")
            }
            _ => Ok(()),
        }
    }

    /// Makes the machine do what the step program has just done.
    fn compare(
        &mut self,
        state: &State,
        thread: ThreadId,
        loc: Loc,
        effect: Effect,
    ) -> Result<(), End> {
        let (program, frame) = (&self.lowered.program, state.frame(thread));
        let (instr, pins) = (&program[loc].instr, frame.map_or(0, |frame| frame.pins));
        let lane = &mut self.lanes[thread.index()];
        let purpose = if let Instr::Access(access) = instr {
            access.purpose
        } else {
            Purpose::Data
        };
        let effect = match effect {
            Effect::Accessed {
                node,
                field: Field::Link,
                old,
                new,
                order,
            } if old.num != 0 && program.lock_of(Nature::Promise).is_some() => {
                // A promised link is still null in the compiled code.
                Effect::Accessed {
                    node,
                    field: Field::Link,
                    old: Word::default(),
                    new,
                    order,
                }
            }
            _ => effect,
        };
        match effect {
            Effect::Unlocked(_, lock, _) if program.locks[lock.index()].nature == Nature::Turn => {
                self.turns.push((lock, thread))
            }
            Effect::Locked(_, lock, _) => {
                for (_, last) in self
                    .turns
                    .iter()
                    .filter(|turn| turn.0 == lock && turn.1 != thread)
                {
                    self.machine
                        .synchronise(self.threads[last.index()], self.threads[thread.index()]);
                }
            }
            _ => {}
        }
        let is_shown = match (effect, instr) {
            _ if purpose == Purpose::Promise => return Ok(()),
            (Effect::Locked(_, lock, _) | Effect::Unlocked(_, lock, _), _) => {
                program.locks[lock.index()].nature != Nature::Turn
            }
            (Effect::Pinned | Effect::Unpinned | Effect::Retired(_), _)
                if program.has_other_reclaimer =>
            {
                lane.has_retired |= matches!(effect, Effect::Retired(_));
                false
            }
            (
                Effect::Accessed {
                    node,
                    field: Field::Value,
                    new,
                    ..
                },
                _,
            ) => {
                lane.nodes.push(node);
                lane.overwritten.extend(new.map(|_| node));
                false
            }
            (_, &Instr::Drop(element)) => {
                let key = frame.and_then(|frame| frame.element(&state.heap, element));
                lane.dropped.extend(key.map(|key| key as i64));
                false
            }
            (Effect::Read(node), _) => {
                lane.nodes.push(node);
                false
            }
            (
                Effect::Accessed {
                    node,
                    field,
                    old,
                    new,
                    order: Order::Plain,
                },
                _,
            ) => {
                if new.is_none() {
                    lane.cells.push((node, field, old));
                }
                new.is_some() && self.addresses.is_published(node)
            }
            (Effect::Freed(node), _) => self.addresses.is_published(node),
            (Effect::Pinned, _) => pins == 1,
            (Effect::Unpinned, _) => pins == 0,
            (Effect::Local, _) => matches!(instr, Instr::Branch(Test::Choice, _)),
            (effect, _) => !matches!(effect, Effect::Allocated(_)),
        };
        for _ in 0..usize::from(is_shown) + usize::from(purpose == Purpose::Snapshot) {
            let deed = self.next(thread)?;
            if !self.matches(&deed, effect, program[loc].op, thread) {
                return match effect {
                    Effect::Locked(_, _, Mode::Shared)
                        if matches!(deed, Deed::Blocked | Deed::Busy(_)) =>
                    {
                        Err(End::Liberty)
                    }
                    Effect::Accessed { new: None, .. }
                        if is_weak(instr) && self.host.declines && !self.host.has_declined =>
                    {
                        Err(End::Liberty)
                    }
                    _ => mismatch(format!(
                        "the compiled code {deed}, which is not the step `{}`",
                        program.instruction(loc)
                    )),
                };
            }
        }
        let lane = &mut self.lanes[thread.index()];
        match effect {
            _ if instr.is_sync() && is_shown => {
                (lane.cells, lane.nodes, lane.overwritten) = Default::default()
            }
            Effect::Accessed {
                node,
                field,
                new: Some(new),
                ..
            } => lane.cells.push((node, field, new)),
            _ => {}
        }
        self.addresses.publish(&self.machine, &state.heap);
        Ok(())
    }

    fn matches(&mut self, deed: &Deed, effect: Effect, op: model::OpId, thread: ThreadId) -> bool {
        let (program, machine, addresses) =
            (&self.lowered.program, &self.machine, &mut self.addresses);
        match (deed, effect) {
            (
                Deed::Atomic(access) | Deed::Snapshot(access) | Deed::Store(access),
                Effect::Accessed {
                    node,
                    field,
                    old,
                    new,
                    order,
                },
            ) => {
                let mut agrees = |bits: Option<u64>, word: Option<Word>| match (bits, word) {
                    (Some(bits), Some(word)) => {
                        addresses.bind_word(machine, field, bits, word)
                            && addresses.holds(program, field, bits, word)
                    }
                    (bits, word) => bits.is_none() && word.is_none(),
                };
                let first =
                    |words: &Option<Vec<u64>>| words.as_ref().and_then(|it| it.first().copied());
                (access.order == order || matches!(deed, Deed::Snapshot(_)))
                    && agrees(first(&access.old), access.old.as_ref().map(|_| old))
                    && agrees(first(&access.new), new)
                    && addresses.is_cell(machine, access.address, node, field)
            }
            (&Deed::Lock(address, own), Effect::Locked(node, lock, mode))
            | (&Deed::Unlock(address, own), Effect::Unlocked(node, lock, mode)) => {
                own == mode && addresses.is_lock(machine, address, node, lock)
            }
            (&Deed::Busy(address), Effect::Busy(node, lock, _)) => {
                addresses.is_lock(machine, address, node, lock)
            }
            (&Deed::Fence(own), Effect::Fenced(order)) => own == order,
            (Deed::Pin, Effect::Pinned)
            | (Deed::Unpin, Effect::Unpinned)
            | (Deed::Ask, Effect::Local) => true,
            // A closure does not say what it frees. That shows when it runs.
            (&Deed::Retire(address), Effect::Retired(node)) => {
                address == 0 || addresses.bind(machine, node, address)
            }
            (&Deed::Free(address), Effect::Freed(node)) => addresses.bind(machine, node, address),
            (Deed::Finished, Effect::Returned(answer)) => {
                self.agrees_on_call(thread, program[op].role, answer)
            }
            _ => false,
        }
    }

    /// Whether both have given the same answer, and dropped the same elements.
    fn agrees_on_call(&mut self, thread: ThreadId, role: Role, answer: Answer) -> bool {
        let call = self.log.finish(self.threads[thread.index()]);
        let variant = call.variant.and_then(|index| self.api.variants.get(index));
        let says = match variant.map(String::as_str) {
            Some("Some") => role != Role::Insert,
            Some("None") => role == Role::Insert,
            name => matches!(name, Some("true" | "Ok")),
        };
        let params = self
            .lowered
            .entries
            .iter()
            .flat_map(|entry| &self.api[*entry].params);
        let is_tracked = params
            .into_iter()
            .any(|param| matches!(param, Param::Element(it) if it.tracked));
        let Lane {
            dropped,
            has_retired,
            ..
        } = &self.lanes[thread.index()];
        call.has_retired == *has_retired
            && (call.dropped.iter().all(|number| dropped.contains(number)))
            && (!is_tracked
                || dropped
                    .iter()
                    .all(|it| call.dropped.contains(it) || call.hidden.contains(it)))
            && match answer {
                Answer::Unit => role == Role::Push || variant.is_none(),
                Answer::Bool(own) => variant.is_some() && own == says,
                Answer::None => call.element.is_none(),
                Answer::Some(key) => call.element == Some(key as i64),
                Answer::Count(count) => call.element == Some(count),
                Answer::Garbage => false,
            }
    }
}

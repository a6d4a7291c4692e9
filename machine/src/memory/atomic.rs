//! Atomic accesses and fences, by the rules of C++20.
//!
//! It follows Lidbury and Donaldson, *Dynamic Race Detection for C++11* (POPL 2017), with C++20's release sequences and
//! `SeqCst` order, and a store may also go earlier in modification order. A load reads only a store that has been
//! executed, so there is no load buffering. `docs/memory.md` lists what else is never shown.

use ir::{Ordering, Update};
use smallvec::SmallVec;

use super::history::Store;
use super::pool::Node;
use super::race::Mark;
use super::{Memory, Spot, Trouble, extract, insert};
use crate::arithmetic::wide;
use crate::clock::{Clock, ThreadId};
use crate::host::Choice;
use crate::stop::AccessKind;
use crate::symbols::Symbols;
use crate::word::{Double, mask};

/// How often a thread may read one stale store. The bound makes a spinning thread see the newest in the end.
const STALE_READS: u32 = 3;

/// What a thread knows of the others.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Observer {
    pub(crate) thread: ThreadId,
    /// What happens before its next action.
    pub(crate) clock: Clock,
    /// What its next acquire fence adds to that.
    pub(crate) acquirable: Clock,
    /// Its clock at its last release fence.
    pub(crate) fenced: Clock,
    /// Whether its last exchange failed spuriously. The next does not, so a loop of them ends.
    pub(crate) unlucky: bool,
}

impl Observer {
    /// The clock of all that it has done. What it does next has a later time.
    pub(crate) fn release(&mut self) -> Clock {
        let clock = self.clock;
        *self.clock.time_mut(self.thread) += 1;
        clock
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Action {
    Load,
    Store(Double),
    Update(Update, Double),
    Exchange {
        expected: Double,
        new: Double,
        failure: Ordering,
        weak: bool,
    },
}

/// An atomic access of 1, 2, 4, 8 or 16 bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    pub(crate) address: u64,
    pub(crate) size: u64,
    pub(crate) action: Action,
    pub(crate) ordering: Ordering,
}

/// How freely an access may behave.
pub(crate) struct Latitude<'a> {
    /// Who chooses. Without one, the access takes the newest store and does not fail spuriously.
    pub(crate) chooser: Option<&'a mut dyn FnMut(Choice, usize) -> usize>,
    /// Whether anyone may yet read a store that this makes stale.
    pub(crate) keeps_history: bool,
    /// The index that the access will have in the log.
    pub(crate) event: Option<u32>,
}

/// What an access did.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome {
    /// The value of the store that it read, or came after.
    pub(crate) found: Double,
    pub(crate) written: Option<Double>,
    /// The index in the log of that store.
    pub(crate) source: Option<u32>,
    /// The index in the log and the value of the newest store, if that was another.
    pub(crate) missed: Option<(Option<u32>, Double)>,
}

/// A store that an access may take, and the one that follows it in modification order.
type Candidate = (Node, Option<Node>);

impl Request {
    /// Whether it writes if it finds this value.
    fn writes_over(&self, found: Double) -> bool {
        match self.action {
            Action::Load => false,
            Action::Store(_) | Action::Update(..) => true,
            Action::Exchange { expected, .. } => {
                (found.bits() ^ expected.bits()) & !(found.undefined() | expected.undefined()) == 0
            }
        }
    }

    fn ordering(&self, writes: bool) -> Ordering {
        match self.action {
            Action::Exchange { failure, .. } if !writes => failure,
            _ => self.ordering,
        }
    }
}

impl Memory {
    pub(crate) fn atomic(
        &mut self,
        symbols: &Symbols,
        who: &mut Observer,
        request: &Request,
        mut latitude: Latitude<'_>,
    ) -> Result<Outcome, Trouble> {
        let &Request {
            address,
            size,
            action,
            ..
        } = request;
        let spot = match self.locate(symbols, address, size) {
            Err(Trouble::Constant) if matches!(action, Action::Load) => {
                return constant(symbols, request);
            }
            found => found?,
        };
        if address & (size - 1) != 0 {
            return Err(Trouble::Misaligned);
        }
        let location = self.location(spot, address % 8, size);
        let newest = self.histories.locations[location].newest;
        let (taken, newer) = match &mut latitude.chooser {
            Some(chooser) if self.histories.stores.next(newest).is_some() => {
                self.pick(who, request, newest, chooser)
            }
            _ => (newest, None),
        };
        let found = self.histories.stores[taken].value;
        let mut writes = request.writes_over(found);
        if let Action::Exchange { expected, weak, .. } = action {
            // Padding may be compared, as `AtomicCell` does, but not a value that is all uninitialised.
            if [found, expected]
                .iter()
                .any(|value| value.low().undefined == mask(size as u32 * 8))
            {
                return Err(Trouble::Uninitialised);
            }
            let may_fail = writes && weak && !who.unlucky && newer.is_none();
            who.unlucky = may_fail
                && latitude
                    .chooser
                    .is_some_and(|chooser| chooser(Choice::Spurious, 2) > 0);
            writes &= !who.unlucky;
        }
        let ordering = request.ordering(writes);
        let reads = !matches!(action, Action::Store(_));
        if reads {
            self.observe(who, taken, ordering, newer.is_some());
        }
        let written = writes.then(|| match action {
            Action::Update(op, operand) => wide::update(op, size as u8 * 8, found, operand),
            Action::Store(new) | Action::Exchange { new, .. } => new,
            Action::Load => found,
        });
        self.touch(
            who,
            spot,
            request,
            writes,
            written.filter(|_| newer.is_none()),
        )?;
        let stores = &self.histories.stores;
        let outcome = Outcome {
            found,
            written,
            source: stores[taken].event.filter(|_| reads),
            missed: newer.map(|_| (stores[newest].event, stores[newest].value)),
        };
        if let Some(value) = written {
            let store =
                self.make_store(who, value, ordering, reads.then_some(taken), latitude.event);
            match newer {
                Some(newer) => self.histories.insert(newer, &store),
                None => self
                    .histories
                    .append(location, &store, latitude.keeps_history),
            }
        }
        Ok(outcome)
    }

    #[inline]
    fn location(&mut self, spot: Spot, offset: u64, size: u64) -> Node {
        let arena = &mut self.arenas[spot.arena];
        let high = if size > 8 {
            arena.cell(spot.cell + 1).word
        } else {
            Default::default()
        };
        let cell = arena.cell_mut(spot.cell);
        let value = Double([extract(cell.word, offset, size.min(8)), high]);
        self.histories
            .location(&mut cell.locations, offset, size, value)
    }

    /// Chooses the store that an access reads, or is placed just after.
    fn pick(
        &self,
        who: &Observer,
        request: &Request,
        newest: Node,
        chooser: &mut dyn FnMut(Choice, usize) -> usize,
    ) -> Candidate {
        let stores = &self.histories.stores;
        if who.clock.reaches(&stores[newest].seen) {
            return (newest, None);
        }
        // An exchange has one ordering if it writes and another if it does not.
        let horizons = [false, true].map(|writes| {
            (self.histories).horizon(&who.clock, request.ordering(writes) == Ordering::SeqCst)
        });
        let mut open = [true; 2];
        let mut candidates = SmallVec::<[Candidate; 8]>::new();
        let mut newer = None;
        for node in stores.nodes(Some(newest)) {
            let store = &stores[node];
            let writes = request.writes_over(store.value);
            let splits_update = writes && newer.is_some_and(|newer: Node| stores[newer].is_update);
            let worn_out = store.stale_reads >> (2 * who.thread.0) & 3 == STALE_READS;
            if open[usize::from(writes)] && !splits_update && !worn_out {
                candidates.push((node, newer));
            }
            open = [0, 1].map(|index| open[index] && !horizons[index].reaches(&store.seen));
            if open == [false; 2] {
                break;
            }
            newer = Some(node);
        }
        let choice = if let Action::Store(_) = request.action {
            Choice::Place
        } else {
            Choice::Read
        };
        match candidates.len() {
            1 => candidates[0],
            options => candidates[chooser(choice, options).min(options - 1)],
        }
    }

    /// Notes that a thread reads a store.
    #[inline]
    fn observe(&mut self, who: &mut Observer, node: Node, ordering: Ordering, stale: bool) {
        let next_fence = self.histories.next_fence();
        let store = &mut self.histories.stores[node];
        see(&mut store.seen, who, ordering, next_fence);
        store.stale_reads += u32::from(stale) << (2 * who.thread.0);
        let gains = if ordering.acquires() {
            &mut who.clock
        } else {
            &mut who.acquirable
        };
        gains.join(&store.release);
    }

    /// Checks an access against the plain ones, and sets the newest value.
    #[inline]
    fn touch(
        &mut self,
        who: &Observer,
        spot: Spot,
        request: &Request,
        writes: bool,
        newest: Option<Double>,
    ) -> Result<(), Trouble> {
        let kind = if writes {
            AccessKind::AtomicWrite
        } else {
            AccessKind::AtomicRead
        };
        let (offset, size) = (request.address % 8, request.size.min(8));
        let mark = Mark::now(who.thread, &who.clock, kind).within(offset, size);
        for half in 0..request.size.div_ceil(8) as usize {
            let cell = self.arenas[spot.arena].cell_mut(spot.cell + half);
            (cell.marks.add(&mut self.marks, mark, &who.clock)).map_err(Trouble::Race)?;
            if let Some(value) = newest {
                insert(&mut cell.word, offset, size, value.0[half]);
            }
        }
        Ok(())
    }

    /// A new store. One that has `read` another continues that one's release sequences.
    #[inline]
    fn make_store(
        &self,
        who: &mut Observer,
        value: Double,
        ordering: Ordering,
        read: Option<Node>,
        event: Option<u32>,
    ) -> Store {
        let mut seen = Clock::NEVER;
        see(&mut seen, who, ordering, self.histories.next_fence());
        let mut release = if ordering.releases() {
            who.release()
        } else {
            who.fenced
        };
        if let Some(read) = read {
            release.join(&self.histories.stores[read].release);
        }
        Store {
            value,
            release,
            seen,
            is_update: read.is_some(),
            stale_reads: 0,
            event,
        }
    }

    /// A fence. Only with `weak` memory can anything tell that it is `SeqCst`.
    pub(crate) fn fence(&mut self, who: &mut Observer, ordering: Ordering, weak: bool) {
        if ordering.acquires() {
            who.clock.join(&who.acquirable);
        }
        if weak && ordering == Ordering::SeqCst {
            *who.clock.fences_mut() = self.histories.add_fence(&who.clock);
        }
        if ordering.releases() {
            who.fenced = who.release();
        }
    }

    /// Makes what happens before `clock` known after every later `SeqCst` fence.
    pub(crate) fn publish(&mut self, clock: &Clock) {
        self.histories.add_fence(clock);
    }
}

#[inline]
fn see(seen: &mut Clock, who: &Observer, ordering: Ordering, next_fence: u32) {
    *seen.time_mut(who.thread) = seen.time(who.thread).min(who.clock.time(who.thread));
    if ordering == Ordering::SeqCst {
        *seen.fences_mut() = seen.fences().min(next_fence);
    }
}

#[cold]
fn constant(symbols: &Symbols, request: &Request) -> Result<Outcome, Trouble> {
    let mut found = Double::default();
    for (half, offset) in found.0.iter_mut().zip((0..request.size).step_by(8)) {
        *half = (symbols.constant(request.address + offset, request.size.min(8)))
            .ok_or(Trouble::Outside)?;
    }
    Ok(Outcome {
        found,
        written: None,
        source: None,
        missed: None,
    })
}

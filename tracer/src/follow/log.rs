//! The machine's events, one thread at a time, in the terms of the step program.

use super::host::Host;
use compiler::api::Hook;
use ir::LocationId;
use machine::{Event, EventKind, Machine, ThreadId};
use model::{Footprint, Mode, Order, Shown};
use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::rc::Rc;

/// An access to some bytes.
#[derive(Clone, Debug)]
pub(super) struct Access {
    pub address: u64,
    pub size: u64,
    /// What it found, eight bytes to a word.
    pub old: Option<Vec<u64>>,
    /// What it wrote.
    pub new: Option<Vec<u64>>,
    pub order: Order,
    /// Whether all of its bytes are initialised.
    pub is_defined: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Deed {
    Atomic(Access),
    /// One of the loads with which a library takes a counted reference.
    Snapshot(Access),
    Plain(Access),
    /// A plain write of one cell.
    Store(Access),
    Fence(Order),
    Lock(u64, Mode),
    Busy(u64),
    Unlock(u64, Mode),
    Pin,
    Unpin,
    Retire(u64),
    Free(u64),
    /// It asks the caller's predicate.
    Ask,
    Blocked,
    Finished,
}

/// What the hooks have been told in one call.
#[derive(Clone, Default)]
pub(super) struct Told {
    has_returned: bool,
    pub variant: Option<usize>,
    pub element: Option<i64>,
    /// The elements that the user's function has dropped.
    pub dropped: Vec<i64>,
    /// Those that went with an `Arc`, or that a library has reclaimed.
    pub hidden: Vec<i64>,
    /// Whether it has handed a node to a library that the machine runs as code.
    pub has_retired: bool,
}

#[derive(Clone, Default)]
pub(super) struct Log {
    /// How many events have been sorted.
    sorted: usize,
    threads: HashMap<ThreadId, (VecDeque<Deed>, Told)>,
    /// It depends on the code alone, so clones share it.
    shown: Rc<RefCell<HashMap<LocationId, Shown>>>,
}

fn order(ordering: Option<ir::Ordering>) -> Order {
    match ordering {
        None => Order::Plain,
        Some(ir::Ordering::Relaxed) => Order::Relaxed,
        Some(ir::Ordering::Acquire) => Order::Acquire,
        Some(ir::Ordering::Release) => Order::Release,
        Some(ir::Ordering::AcqRel) => Order::AcqRel,
        Some(ir::Ordering::SeqCst) => Order::SeqCst,
    }
}

fn access(access: &machine::Access, reads: bool, new: Option<&[machine::Word]>) -> Deed {
    let bits = |words: &[machine::Word]| words.iter().map(|word| word.bits).collect();
    let own = Access {
        address: access.address,
        size: access.size,
        old: reads.then(|| bits(&access.value)),
        new: new.map(bits),
        order: order(access.ordering),
        is_defined: access.value.iter().all(|word| word.defined().is_some()),
    };
    match access.ordering {
        Some(_) => Deed::Atomic(own),
        None => Deed::Plain(own),
    }
}

impl Log {
    /// A log of what the machine does from now on.
    pub(super) fn after(machine: &Machine) -> Log {
        Log {
            sorted: machine.events().len(),
            ..Log::default()
        }
    }

    pub(super) fn next(
        &mut self,
        machine: &Machine,
        host: &Host,
        thread: ThreadId,
    ) -> Option<Deed> {
        for event in &machine.events()[self.sorted..] {
            self.sort(machine.image().program(), host, event);
        }
        self.sorted = machine.events().len();
        self.threads.get_mut(&thread)?.0.pop_front()
    }

    /// Makes these the thread's next deeds.
    pub(super) fn put_back(
        &mut self,
        thread: ThreadId,
        deeds: impl DoubleEndedIterator<Item = Deed>,
    ) {
        let queue = &mut self.threads.entry(thread).or_default().0;
        deeds.rev().for_each(|deed| queue.push_front(deed));
    }

    pub(super) fn finish(&mut self, thread: ThreadId) -> Told {
        std::mem::take(&mut self.threads.entry(thread).or_default().1)
    }

    fn sort(&mut self, program: &ir::Program, host: &Host, event: &Event) {
        let shown = event.stack.iter().filter_map(|&location| {
            let least = || {
                program
                    .frames(location)
                    .iter()
                    .map(|it| Footprint::shows(&it.path))
                    .max()
                    .unwrap_or(Shown::All)
            };
            Some(
                *self
                    .shown
                    .borrow_mut()
                    .entry(location)
                    .or_insert_with(least),
            )
            .filter(|shown| *shown != Shown::All)
        });
        let shown = shown.max().unwrap_or(Shown::All);
        let (is_hidden, (queue, told)) = (
            shown != Shown::All,
            self.threads.entry(event.thread).or_default(),
        );
        told.has_retired |= shown == Shown::Retire;
        queue.push_back(match &event.kind {
            EventKind::Hook {
                hook, arguments, ..
            } => {
                let first = arguments.first().copied().unwrap_or_default();
                let number = host.numbers.get(&first).copied();
                match (Hook::ALL[*hook].0, told.has_returned) {
                    (Hook::Returned, _) => told.has_returned = true,
                    (Hook::Drop, false) if is_hidden => told.hidden.extend(number),
                    (Hook::Drop, false) => told.dropped.extend(number),
                    (Hook::Variant, true) => _ = told.variant.get_or_insert(first as u32 as usize),
                    (Hook::Number, true) => told.element = Some(first as i64),
                    (Hook::Seen, true) => told.element = number,
                    (Hook::Predicate, _) => queue.push_back(Deed::Ask),
                    _ => {}
                }
                return;
            }
            EventKind::Read(read) if shown == Shown::Snapshot => match access(read, true, None) {
                Deed::Atomic(load) => Deed::Snapshot(load),
                _ => return,
            },
            _ if is_hidden => return,
            EventKind::Read(read) | EventKind::FailedExchange { access: read, .. } => {
                access(read, true, None)
            }
            EventKind::Write(write) => access(write, false, Some(&write.value)),
            EventKind::Update {
                access: read, new, ..
            } => access(read, true, Some(&[*new])),
            EventKind::Fence(ordering) => Deed::Fence(order(Some(*ordering))),
            EventKind::Free(allocation) => Deed::Free(allocation.base),
            &EventKind::Contract(deed, address) => match deed {
                machine::Deed::Lock => Deed::Lock(address, Mode::Exclusive),
                machine::Deed::LockShared => Deed::Lock(address, Mode::Shared),
                machine::Deed::LockFailed => Deed::Busy(address),
                machine::Deed::Unlock => Deed::Unlock(address, Mode::Exclusive),
                machine::Deed::UnlockShared => Deed::Unlock(address, Mode::Shared),
                machine::Deed::Pin => Deed::Pin,
                machine::Deed::Unpin => Deed::Unpin,
                machine::Deed::Retire => Deed::Retire(address),
                machine::Deed::Wait => Deed::Blocked,
                _ => return,
            },
            EventKind::Allocate(_) | EventKind::Spawn(_) => return,
        });
    }
}

impl fmt::Display for Deed {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Deed::Atomic(access)
            | Deed::Snapshot(access)
            | Deed::Plain(access)
            | Deed::Store(access) => {
                let verb = if access.new.is_some() {
                    "write"
                } else {
                    "read"
                };
                return write!(out, "makes a {verb} ({:?})", access.order);
            }
            Deed::Fence(_) => "has a fence",
            Deed::Lock(..) => "takes a lock",
            Deed::Busy(_) => "finds a lock taken",
            Deed::Unlock(..) => "gives a lock back",
            Deed::Pin => "pins",
            Deed::Unpin => "unpins",
            Deed::Retire(_) => "retires a node",
            Deed::Free(_) => "frees a node",
            Deed::Ask => "asks the predicate",
            Deed::Blocked => "waits",
            Deed::Finished => "returns, with its own answer and drops",
        })
    }
}

//! Happens-before, by vector clocks, from the orderings in the source.
//!
//! The rules are those of C++20, which Rust follows: only a read-modify-write continues a release
//! sequence, and `SeqCst` orders no more than `AcqRel`. Pinning orders nothing, since it is a fence
//! only when the caller is not pinned already. Retiring is no access: reclamation is trusted.

use super::MAX_THREADS;
use model::{Action, Effect, Field, Instr, LockId, NodeId, Order, Program, Purpose, ThreadId};

/// Numbers an execution's effects other than [`Effect::Local`], from 1.
pub(super) type Time = u32;

/// Two accesses to one cell, of which one writes and one is not atomic, and neither comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Race {
    pub(super) earlier: Time,
    pub(super) later: Time,
    pub(super) node: NodeId,
}

/// A time for each thread.
#[derive(Clone, Copy, Default)]
struct Clock([Time; MAX_THREADS]);

impl Clock {
    fn join(&mut self, other: Clock) {
        self.0 = std::array::from_fn(|thread| self.0[thread].max(other.0[thread]));
    }

    fn covers(self, other: Clock) -> bool {
        (0..MAX_THREADS).fold(true, |all, thread| {
            all & (other.0[thread] <= self.0[thread])
        })
    }
}

/// Each thread's last access of each sort to a cell.
#[derive(Clone, Copy, Default)]
struct Cell {
    accessed: Clock,
    written: Clock,
    plainly_accessed: Clock,
    plainly_written: Clock,
    /// What an acquiring read of the present value learns.
    released: Clock,
}

#[derive(Clone, Copy, Default)]
struct Thread {
    /// What happens before its next access.
    known: Clock,
    /// What it knew at its last release fence.
    fenced: Clock,
    /// What an acquire fence would tell it.
    unacquired: Clock,
}

#[derive(Clone, Copy)]
struct Touch {
    writes: bool,
    plain: bool,
}

/// A node's cells are its immutable fields, its link, its value, its flags and its locks, in that order.
const IMMUTABLE: usize = 0;
const LINK: usize = 1;
const VALUE: usize = 2;
const FLAGS: usize = 3;

/// The happens-before order of an execution.
#[derive(Clone, Default)]
pub(super) struct Clocks {
    now: Time,
    threads: [Thread; MAX_THREADS],
    /// The counters, and then `stride` cells for each node.
    cells: Vec<Cell>,
    counters: usize,
    stride: usize,
    /// The first race.
    pub(super) race: Option<Race>,
}

impl Clocks {
    /// The start of an execution. The constructor happens before everything.
    pub(super) fn new(program: &Program) -> Clocks {
        let counters = program.counters.len();
        let stride = FLAGS + program.flags.len() + program.locks.len();
        Clocks {
            cells: vec![Cell::default(); counters + stride * program.fixed.len()],
            counters,
            stride,
            ..Clocks::default()
        }
    }

    /// `clone_from`, keeping the allocation.
    pub(super) fn copy_from(&mut self, other: &Clocks) {
        let mut cells = std::mem::take(&mut self.cells);
        cells.clone_from(&other.cells);
        *self = Clocks { cells, ..*other };
    }

    /// Takes note of what an instruction did.
    pub(super) fn record(&mut self, instr: &Instr, thread: ThreadId, effect: Effect) {
        let me = thread.index();
        self.now += 1;
        self.threads[me].known.0[me] = self.now;
        let touch = |writes, plain| Touch { writes, plain };
        match effect {
            _ if matches!(instr, Instr::Access(access) if access.purpose == Purpose::Promise) => {}
            Effect::Allocated(node) | Effect::Freed(node) => {
                let cells = self.cell(node, 0)..self.cell(node, self.stride);
                if self.cells.len() < cells.end {
                    self.cells.resize(cells.end, Cell::default());
                }
                cells.for_each(|cell| self.touch(me, node, cell, touch(true, true)));
            }
            Effect::Read(node) => {
                self.touch(me, node, self.cell(node, IMMUTABLE), touch(false, true))
            }
            Effect::Accessed {
                node,
                field,
                new,
                order,
                ..
            } => {
                let cell = match field {
                    Field::Link => self.cell(node, LINK),
                    Field::Value => self.cell(node, VALUE),
                    Field::Flag(flag) => self.cell(node, FLAGS + flag.index()),
                    Field::Counter(counter) => counter.into(),
                };
                let reads = !matches!(instr, Instr::Access(access) if matches!(access.action, Action::Store(_)));
                if reads {
                    self.read(me, cell, order);
                }
                self.touch(me, node, cell, touch(new.is_some(), order == Order::Plain));
                if new.is_some() {
                    self.write(me, cell, order, reads);
                }
            }
            Effect::Locked(node, lock, _) => {
                let cell = self.lock(node, lock);
                self.read(me, cell, Order::Acquire);
                self.touch(me, node, cell, touch(true, false));
            }
            Effect::Busy(node, lock, _) => {
                self.touch(me, node, self.lock(node, lock), touch(false, false))
            }
            Effect::Unlocked(node, lock, _) => {
                let cell = self.lock(node, lock);
                self.touch(me, node, cell, touch(true, false));
                self.write(me, cell, Order::Release, true);
            }
            Effect::Fenced(order) => {
                let thread = &mut self.threads[me];
                if acquires(order) {
                    thread.known.join(thread.unacquired);
                }
                if releases(order) {
                    thread.fenced = thread.known;
                }
            }
            _ => {}
        }
    }

    /// Which of `threads` may read each cell of `node` without a race, and whether its link tells
    /// a reader of `next`'s initialisation. States that differ in this are searched separately.
    pub(super) fn signature(&self, node: NodeId, next: Option<NodeId>, threads: &[usize]) -> u64 {
        let cells = &self.cells[self.cell(node, 0)..self.cell(node, self.stride)];
        let born = |next| self.cells[self.cell(next, IMMUTABLE)].plainly_written;
        let mut bits = u64::from(next.is_none_or(|next| cells[LINK].released.covers(born(next))));
        let mut written = Clock::default();
        for cell in cells {
            written.join(cell.plainly_written);
        }
        for &thread in threads {
            bits = bits << 1 | u64::from(self.threads[thread].known.covers(written));
        }
        bits
    }

    fn cell(&self, node: NodeId, offset: usize) -> usize {
        self.counters + node.index() * self.stride + offset
    }

    fn lock(&self, node: NodeId, lock: LockId) -> usize {
        self.cell(node, self.stride - 1 - lock.index())
    }

    fn read(&mut self, me: usize, cell: usize, order: Order) {
        let (thread, released) = (&mut self.threads[me], self.cells[cell].released);
        if acquires(order) {
            thread.known.join(released);
        } else if order != Order::Plain {
            thread.unacquired.join(released);
        }
    }

    fn write(&mut self, me: usize, cell: usize, order: Order, continues_sequence: bool) {
        let (thread, released) = (&self.threads[me], &mut self.cells[cell].released);
        if !continues_sequence || order == Order::Plain {
            *released = Clock::default();
        }
        if releases(order) {
            released.join(thread.known);
        } else if order != Order::Plain {
            released.join(thread.fenced);
        }
    }

    fn touch(&mut self, me: usize, node: NodeId, cell: usize, Touch { writes, plain }: Touch) {
        let (known, cell) = (self.threads[me].known, &mut self.cells[cell]);
        let conflicts = match (writes, plain) {
            (true, true) => cell.accessed,
            (false, true) => cell.written,
            (true, false) => cell.plainly_accessed,
            (false, false) => cell.plainly_written,
        };
        if !known.covers(conflicts) && self.race.is_none() {
            let mut times = conflicts.0.into_iter().zip(known.0);
            self.race = times
                .find(|(at, known)| at > known)
                .map(|(earlier, _)| Race {
                    earlier,
                    later: self.now,
                    node,
                });
        }
        cell.accessed.0[me] = self.now;
        if writes {
            cell.written.0[me] = self.now;
        }
        if plain {
            cell.plainly_accessed.0[me] = self.now;
        }
        if writes && plain {
            cell.plainly_written.0[me] = self.now;
        }
    }
}

fn acquires(order: Order) -> bool {
    matches!(order, Order::Acquire | Order::AcqRel | Order::SeqCst)
}

fn releases(order: Order) -> bool {
    matches!(order, Order::Release | Order::AcqRel | Order::SeqCst)
}

/// Whether an atomic link is written without release, or its pointer is read without acquire.
pub(super) fn has_weak_link(program: &Program) -> bool {
    program.locations.iter().any(|at| match at.instr {
        Instr::Access(access) if access.field == Field::Link && access.order != Order::Plain => {
            let read_order = match access.action {
                Action::Exchange { failure_order, .. } => failure_order,
                _ => access.order,
            };
            access.action.stored().is_some() && !releases(access.order)
                || access.old_ptr.is_some() && !acquires(read_order)
        }
        _ => false,
    })
}

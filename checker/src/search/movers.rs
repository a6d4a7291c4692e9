//! Which steps need no thread switch around them (Lipton's reduction).
//!
//! A *move* is some steps that lose nothing by coming later, then one that other threads can see,
//! then some that lose nothing by coming earlier. The non-atomic accesses inside a step go along
//! with it: if their order against another thread's mattered, that would be a data race.

use model::{Field, Frame, Heap, Instr, Life, Loc, NodeId, Program, Ptr, Storage};

/// Which way a step commutes with the steps of other threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mover {
    /// No other thread can tell when it happens.
    Both,
    /// A pin. The later it comes, the less it protects.
    Right,
    /// Taking a lock. It moves right too, but a thread must be able to wait for it.
    Lock,
    /// An unlock, unpin or retire. The earlier it comes, the more it allows or endangers.
    Left,
    /// Its place matters.
    Neither,
}

/// The mover of the step that begins at each location.
pub(super) struct Movers(Vec<Mover>);

impl Movers {
    pub(super) fn of(program: &Program) -> Movers {
        let mut instrs = program.locations.iter().map(|at| &at.instr);
        // `try_lock` sees exactly when a lock is held.
        let tries = instrs.any(|instr| matches!(instr, Instr::Lock { busy: Some(_), .. }));
        let movers = program.locations.iter().map(|at| match at.instr {
            Instr::Pin => Mover::Right,
            Instr::Fence(_) => Mover::Both,
            Instr::Lock { .. } if !tries => Mover::Lock,
            Instr::Unlock(..) if !tries => Mover::Left,
            Instr::Retire(_) => Mover::Left,
            Instr::Unpin if !touches_before_sync(program, at.next) => Mover::Left,
            Instr::Access(access) => match (access.node, access.field) {
                (Ptr::Fixed(node), Field::Link) if is_constant(program, node) => Mover::Both,
                _ => Mover::Neither,
            },
            _ => Mover::Neither,
        });
        Movers(movers.collect())
    }

    /// The mover of the frame's next step.
    #[inline]
    pub(super) fn next(&self, program: &Program, heap: &Heap, frame: &Frame) -> Mover {
        match &program[frame.loc].instr {
            Instr::Access(access)
                if frame
                    .ptr(access.node)
                    .is_some_and(|node| heap[node].life == Life::Unpublished) =>
            {
                Mover::Both
            }
            _ => self.0[frame.loc.index()],
        }
    }
}

/// Whether nothing writes this link field of the structure. No link points to such a field, so a
/// write would have to name it, or go through a register that was set to it.
fn is_constant(program: &Program, node: NodeId) -> bool {
    let this = Ptr::Fixed(node);
    program.fixed[node.index()].storage == Storage::Field
        && program.locations.iter().all(|at| match at.instr {
            Instr::SetPtr(_, ptr) => ptr != this,
            Instr::Access(access) if access.field != Field::Link => true,
            ref instr => instr.written() != Some(this),
        })
}

/// Whether the rest of a step, from `start` on, may touch a node.
fn touches_before_sync(program: &Program, start: Loc) -> bool {
    let mut reached = vec![start];
    let mut done = 0;
    while let Some(&loc) = reached.get(done) {
        done += 1;
        match program[loc].instr {
            ref instr if instr.is_sync() => {}
            Instr::Read(_) | Instr::Access(_) => return true,
            _ => {
                for next in program[loc].successors() {
                    if !reached.contains(&next) {
                        reached.push(next);
                    }
                }
            }
        }
    }
    false
}

//! Where the proof's steps begin and end.
//!
//! A step starts at an atomic access, a lock, a pin or a hazard pointer, and takes in what follows up to the next.
//! That loses no behaviour, by Lipton's reduction: an access to a plain field commutes with other
//! threads' steps because a lock guards it (an obligation), and an unlock, unpin or retire that
//! comes early only lets other threads do more. Ending a step sooner is always safe.

use crate::proof::problem::{Problem, Tactic};
use model::{
    Access, Action, Element, Field, Instr, Liveness, Loc, Order, Output, Program, Ptr, Purpose,
    RegSet, Test,
};
use templates::is_shared_write;

/// How many instructions a destructor may have before it frees its node.
const MAX_DOOM: usize = 16;

pub(crate) struct Flow {
    pub(crate) live: Liveness,
    /// The registers whose node's link may be read before it is next written through them.
    pub(crate) link_live: Liveness,
    /// The registers whose node's element may yet be used.
    pub(crate) element_live: Liveness,
    merges: bool,
    starts_step: Vec<bool>,
    /// For each location, the successors that close a loop with no step boundary in it.
    back_edges: Vec<[Option<Loc>; 2]>,
    /// Whether a write can follow from here, within the same commit.
    writes_ahead: Vec<bool>,
    /// Whether an unlock can come before, within the same step.
    follows_unlock: Vec<bool>,
    precedes_free: Vec<bool>,
}

impl Flow {
    pub(crate) fn of(problem: &Problem) -> Flow {
        let (program, merges) = (problem.program, problem.tactic == Tactic::Merged);
        let starts = |instr: &Instr| match instr {
            Instr::Access(access) => match access.purpose {
                Purpose::Promise => false,
                // A thread may wait on a load. A write gives the lock back, as an unlock does.
                Purpose::Latch => access.action == Action::Load,
                _ => !is_plain(access, merges) || (problem.every_write && is_shared_write(instr)),
            },
            Instr::Protect(_, node) => *node != Ptr::Null,
            _ => matches!(instr, Instr::Lock { .. } | Instr::Pin | Instr::Hold),
        };
        let mut flow = Flow {
            live: Liveness::of(program),
            link_live: Liveness::solve(program, |loc, after| {
                links_live_before(&program[loc].instr, after)
            }),
            starts_step: program.iter().map(|(_, at)| starts(&at.instr)).collect(),
            element_live: Liveness::solve(program, |loc, after| {
                elements_live_before(&program[loc].instr, after)
            }),
            merges,
            back_edges: vec![[None; 2]; program.locations.len()],
            writes_ahead: vec![false; program.locations.len()],
            follows_unlock: vec![false; program.locations.len()],
            precedes_free: program
                .iter()
                .map(|(loc, _)| precedes_free(program, loc))
                .collect(),
        };
        flow.search(program);
        let unlocks = program
            .iter()
            .filter(|(_, at)| matches!(at.instr, Instr::Unlock(..) | Instr::Disown(..)));
        let mut open: Vec<Loc> = unlocks.map(|(_, at)| at.next).collect();
        while let Some(loc) = open.pop() {
            if !flow.starts_step(loc)
                && !std::mem::replace(&mut flow.follows_unlock[loc.index()], true)
            {
                open.extend(program[loc].successors());
            }
        }
        flow
    }

    /// A depth-first search between step boundaries, which finds the back edges and, on the way
    /// out, what lies ahead.
    fn search(&mut self, program: &Program) {
        #[derive(Clone, Copy, PartialEq)]
        enum Visit {
            New,
            Open,
            Closed,
        }
        let mut visits = vec![Visit::New; program.locations.len()];
        let entries = program.functions().map(|(_, op)| op.entry);
        let starts: Vec<Loc> = program
            .iter()
            .map(|(loc, _)| loc)
            .filter(|&loc| self.starts_step(loc))
            .collect();
        for start in entries.chain(starts) {
            let mut stack = vec![(start, 0)];
            while let Some((loc, edge)) = stack.pop() {
                if edge == 0
                    && std::mem::replace(&mut visits[loc.index()], Visit::Open) == Visit::Closed
                {
                    visits[loc.index()] = Visit::Closed;
                    continue;
                }
                let Some(next) = program[loc].successors().nth(edge) else {
                    visits[loc.index()] = Visit::Closed;
                    let ends_commit = matches!(program[loc].instr, Instr::Unlock(_, lock) | Instr::Disown(_, lock) if program.locks[lock.index()].on_root);
                    self.writes_ahead[loc.index()] = is_shared_write(&program[loc].instr)
                        || (!ends_commit && self.writes_after(program, loc));
                    continue;
                };
                stack.push((loc, edge + 1));
                match visits[next.index()] {
                    _ if self.starts_step(next) => {}
                    Visit::Open => self.back_edges[loc.index()][edge] = Some(next),
                    _ => stack.push((next, 0)),
                }
            }
        }
    }

    #[inline]
    pub(crate) fn starts_step(&self, loc: Loc) -> bool {
        self.starts_step[loc.index()]
    }

    /// Whether an access starts no step, and so must be guarded.
    pub(crate) fn is_plain(&self, access: &Access) -> bool {
        is_plain(access, self.merges)
    }

    #[inline]
    pub(crate) fn precedes_free(&self, loc: Loc) -> bool {
        self.precedes_free[loc.index()]
    }

    pub(crate) fn follows_unlock(&self, loc: Loc) -> bool {
        self.follows_unlock[loc.index()]
    }

    /// Whether going from one location to the other ends the step, so that no step loops.
    #[inline]
    pub(crate) fn is_back_edge(&self, from: Loc, to: Loc) -> bool {
        self.back_edges[from.index()].contains(&Some(to))
    }

    /// Whether a write can follow along this edge, within the same commit.
    #[inline]
    pub(crate) fn leads_to_write(&self, from: Loc, to: Loc) -> bool {
        !self.starts_step(to) && !self.is_back_edge(from, to) && self.writes_ahead[to.index()]
    }

    pub(crate) fn writes_after(&self, program: &Program, loc: Loc) -> bool {
        program[loc]
            .successors()
            .any(|next| self.leads_to_write(loc, next))
    }
}

/// Whether the thread frees the node of this access before it next synchronises, unless it panics.
///
/// Such an access needs no guard. Whatever could race with it could also come just after the free,
/// and the proof shows that nothing does.
fn precedes_free(program: &Program, loc: Loc) -> bool {
    let Instr::Access(Access {
        node: node @ Ptr::Reg(reg),
        order: Order::Plain,
        ..
    }) = program[loc].instr
    else {
        return false;
    };
    let mut open = vec![(loc, 0)];
    while let Some((loc, depth)) = open.pop() {
        match &program[loc].instr {
            Instr::Free(freed) if *freed == node => {}
            Instr::Return(_) => return false,
            instr if instr.is_sync() || depth > MAX_DOOM || instr.defs().any(|def| def == reg) => {
                return false;
            }
            _ => open.extend(program[loc].successors().map(|next| (next, depth + 1))),
        }
    }
    true
}

fn links_live_before(instr: &Instr, after: RegSet) -> RegSet {
    let live = after.minus(instr.defs().collect());
    match *instr {
        Instr::Deref(_)
        | Instr::Read(_)
        | Instr::Free(_)
        | Instr::Branch(Test::Same(..) | Test::Key(..), _) => live,
        Instr::SetPtr(dst, _) if !after.contains(dst) => live,
        Instr::Access(Access {
            node: Ptr::Reg(node),
            field: Field::Link,
            action: Action::Store(value),
            ..
        }) => live
            .minus(RegSet::default().with(node))
            .union(value.ptr.reg().into_iter().collect()),
        _ => live.union(instr.uses().into_iter().collect()),
    }
}

/// Other's exchanges always succeed, so an exchange is never in the middle of a step.
fn is_plain(access: &Access, merges: bool) -> bool {
    let may_merge = !matches!(access.field, Field::Counter(_))
        && !matches!(access.action, Action::Exchange { .. });
    matches!(access.purpose, Purpose::Data | Purpose::Snapshot)
        && (access.order == Order::Plain || (merges && may_merge))
}

fn elements_live_before(instr: &Instr, after: RegSet) -> RegSet {
    let live = after.minus(instr.defs().collect());
    match *instr {
        Instr::SetPtr(dst, _) if !after.contains(dst) => live,
        Instr::SetPtr(..)
        | Instr::Branch(Test::Key(..), _)
        | Instr::Drop(Element::Of(_))
        | Instr::Return(Output::Some(_) | Output::Entry(_)) => {
            live.union(instr.uses().into_iter().collect())
        }
        _ => live,
    }
}

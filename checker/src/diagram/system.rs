//! The step program as a transition system.
//!
//! A transition is one instruction that touches a link or a lock, with the instructions after it up
//! to the next such one. Those read and write nothing that [`State`] shares between threads, so
//! joining them loses no behaviour. A transition that faults is left out: the safety proof has shown
//! that none is ever taken.

use super::Gap;
use super::state::{State, Who, axioms, fixed};
use crate::graph::components;
use model::{
    Access, Action, BinOp, Field, Instr, Liveness, Loc, LockId, Mode, NodeId, Program, Ptr, Reg,
    Sort, Storage, Test,
};
use std::collections::BTreeSet;
use std::rc::Rc;
use std::time::Instant;
use tll3::{Addr, Cell, Formula, Model};

/// How many instructions the transitions from one place may have together.
const MAX_INSTRUCTIONS: usize = 2000;

/// Where a thread is between transitions: before an instruction, or idle.
pub(super) type Place = Option<Loc>;

#[derive(Clone)]
pub(super) struct Transition {
    /// When it can be taken.
    pub(super) guard: Formula,
    pub(super) after: State,
    pub(super) to: Place,
}

impl Transition {
    fn given(mut self, condition: Formula) -> Transition {
        self.guard = self.guard & condition;
        self
    }

    fn going(self, to: Loc) -> Transition {
        Transition {
            to: Some(to),
            ..self
        }
    }
}

pub(super) struct System<'a> {
    pub(super) program: &'a Program,
    pub(super) anchor: NodeId,
    /// The locations at which a transition starts.
    pub(super) cuts: BTreeSet<Loc>,
    /// The locations from which every path returns, with no loop and no wait.
    finishing: BTreeSet<Loc>,
    pub(super) live: Liveness,
    deadline: Instant,
}

impl<'a> System<'a> {
    pub(super) fn new(
        program: &'a Program,
        anchor: NodeId,
        deadline: Instant,
    ) -> Result<System<'a>, Gap> {
        one_mutex_a_node(program)?;
        let (cuts, finishing, live) = (cuts(program), finishing(program), Liveness::of(program));
        Ok(System {
            program,
            anchor,
            cuts,
            finishing,
            live,
            deadline,
        })
    }

    /// The state before a transition.
    pub(super) fn state(&self, who: Who) -> State {
        State::any(self.program, self.anchor, who)
    }

    /// The location of a place at which a thread is searching.
    pub(super) fn searching(&self, place: Place) -> Option<Loc> {
        place.filter(|loc| !self.finishing.contains(loc))
    }

    /// The fixed nodes and the node registers.
    pub(super) fn pointers(&self) -> impl Iterator<Item = Ptr> {
        let regs = (0..).map(Reg).zip(&self.program.registers);
        let regs = regs
            .filter(|(_, sort)| **sort == Sort::Node)
            .map(|(reg, _)| Ptr::Reg(reg));
        self.program
            .fixed_nodes()
            .map(|(node, _)| Ptr::Fixed(node))
            .chain(regs)
    }

    /// Those that are live at a place.
    pub(super) fn pointers_at(&self, place: Place) -> Vec<Ptr> {
        let is_live = |reg| place.is_some_and(|loc| self.live.at(loc).contains(reg));
        self.pointers()
            .filter(|ptr| ptr.reg().is_none_or(is_live))
            .collect()
    }

    /// The heap that the constructor leaves. No lock is held, at `probe` or anywhere else.
    pub(super) fn initial(&self, probe: &Addr) -> Formula {
        let state = self.state(Who::K);
        let nodes = self.program.fixed_nodes().map(|(id, node)| {
            let next = node.link.ptr.map_or(Addr::Null, fixed);
            state.next(&fixed(id)).is(&next) & state.is_free(&fixed(id))
        });
        Formula::all(nodes) & state.is_free(probe)
    }

    /// For each goal, a counter-model unless the premise implies it.
    pub(super) fn refute(
        &self,
        premise: Formula,
        goals: &[Formula],
    ) -> Result<Vec<Option<Rc<Model>>>, Gap> {
        Ok(tll3::refute(
            &(axioms(self.program) & premise),
            goals,
            Some(self.deadline),
        )?)
    }

    /// All that a thread can do from a place.
    pub(super) fn transitions(&self, who: Who, from: Place) -> Result<Vec<Transition>, Gap> {
        let start = Transition {
            guard: true.into(),
            after: self.state(who),
            to: from,
        };
        let mut open = match from {
            Some(loc) => self.execute(loc, start),
            None => self
                .program
                .ops()
                .map(|(_, op)| start.clone().going(op.entry))
                .collect(),
        };
        let (mut complete, mut executed) = (Vec::new(), 0);
        while let Some(transition) = open.pop() {
            executed += 1;
            match transition.to.filter(|loc| !self.cuts.contains(loc)) {
                Some(loc) if executed > MAX_INSTRUCTIONS => {
                    return Err(Gap::Unsupported(
                        loc,
                        "the code between two accesses has too many paths",
                    ));
                }
                Some(loc) => open.extend(self.execute(loc, transition)),
                None => complete.push(transition),
            }
        }
        Ok(complete)
    }

    /// Extends a transition by the instruction at `loc`, in each way that it can go.
    fn execute(&self, loc: Loc, before: Transition) -> Vec<Transition> {
        let at = &self.program[loc];
        let state = before.after.clone();
        let mut step = before.going(at.next);
        // No location occurs twice in a transition, so this variable is new.
        let any_bit = || Formula::var(&format!("{}@{}", state.who.name(), loc.0));
        if let Some(node) = followed(&at.instr) {
            step = step.given(!state.ptr(node).is(&Addr::Null));
        }
        match at.instr {
            Instr::SetPtr(dst, ptr) => step.after.set_ptr(dst, state.ptr(ptr)),
            Instr::SetNum(dst, num) => step
                .after
                .set_bit(dst, state.bit(num).unwrap_or_else(any_bit)),
            Instr::Compute(dst, op, a, b) => {
                let value = match (op, state.bit(a), state.bit(b)) {
                    (BinOp::And, Some(a), Some(b)) => a & b,
                    (BinOp::Or, Some(a), Some(b)) => a | b,
                    (BinOp::Xor, Some(a), Some(b)) => !a.iff(b),
                    _ => any_bit(),
                };
                step.after.set_bit(dst, value);
            }
            Instr::Branch(test, otherwise) => {
                let passes = passes(&state, test).unwrap_or_else(any_bit);
                return vec![
                    step.clone().given(passes.clone()),
                    step.given(!passes).going(otherwise),
                ];
            }
            Instr::Alloc { dst, link, .. } => {
                let new = Addr::var("new");
                let known = self.pointers_at(Some(loc)).into_iter();
                let is_new = Formula::all(known.map(|ptr| !state.ptr(ptr).is(&new)));
                step = step.given(is_new & state.is_private(&new) & state.is_free(&new));
                step.after.heap = relinked(&state, &new, link.ptr);
                step.after.set_ptr(dst, new);
            }
            Instr::Access(access) => {
                if let Some(dst) = access.old_num {
                    step.after.set_bit(dst, any_bit());
                }
                return accessed(&state, access, step);
            }
            Instr::Lock { node, busy, .. } => {
                let node = state.ptr(node);
                let fails = busy.map(|busy| step.clone().given(!state.is_free(&node)).going(busy));
                step.after.heap = state
                    .heap
                    .upd(&node, state.heap.at(&node).lock(&state.who.id()));
                return fails
                    .into_iter()
                    .chain([step.given(state.is_free(&node))])
                    .collect();
            }
            Instr::Unlock(node, _) => {
                let node = state.ptr(node);
                step.after.heap = state.heap.upd(&node, state.heap.at(&node).unlock());
            }
            Instr::Return(_) => step.to = None,
            Instr::Panic(_) => return Vec::new(),
            // No thread touches a node once it is freed, so it may as well stay.
            Instr::Retire(_) | Instr::Free(_) | Instr::Pin | Instr::Unpin => {}
            Instr::Protect(..) | Instr::Abandon(_) | Instr::Hold => {}
            // The theorem does not apply to a program that has these.
            Instr::Own(..) | Instr::Disown(..) => {}
            Instr::Deref(_) | Instr::Read(_) | Instr::Fence(_) | Instr::Drop(_) | Instr::Nop => {}
        }
        vec![step]
    }
}

/// The pointer that an instruction follows.
fn followed(instr: &Instr) -> Option<Ptr> {
    match *instr {
        Instr::Deref(node)
        | Instr::Read(node)
        | Instr::Lock { node, .. }
        | Instr::Unlock(node, _) => Some(node),
        Instr::Access(access) => Some(access.node),
        _ => None,
    }
}

/// When a test passes, if the state can tell.
fn passes(state: &State, test: Test) -> Option<Formula> {
    match test {
        Test::Same(a, b) => Some(state.ptr(a).is(&state.ptr(b))),
        Test::Signed(cmp, a, b) | Test::Unsigned(cmp, a, b) => {
            let (a, b) = (state.bit(a)?, state.bit(b)?);
            let cases = [(false, false), (false, true), (true, false), (true, true)].into_iter();
            let passing = cases.filter(|(x, y)| cmp.accepts(x.cmp(y)));
            Some(Formula::any(
                passing.map(|(x, y)| a.clone().equals(x) & b.clone().equals(y)),
            ))
        }
        Test::Key(..) | Test::Choice => None,
    }
}

fn relinked(state: &State, node: &Addr, target: Ptr) -> tll3::Mem {
    state.heap.upd(
        node,
        Cell {
            next: state.ptr(target),
            ..state.heap.at(node)
        },
    )
}

/// Tags are not kept, so a compare-exchange can always fail.
fn accessed(state: &State, access: Access, mut step: Transition) -> Vec<Transition> {
    let (node, is_link) = (state.ptr(access.node), access.field == Field::Link);
    if let Some(dst) = access.old_ptr {
        step.after.set_ptr(
            dst,
            if is_link {
                state.next(&node)
            } else {
                Addr::Null
            },
        );
    }
    let mut ways = Vec::new();
    if let Action::Exchange {
        expected, failure, ..
    } = access.action
    {
        ways.push(step.clone().going(failure));
        if is_link {
            step = step.given(state.next(&node).is(&state.ptr(expected.ptr)));
        }
    }
    if let Action::Store(new) | Action::Swap(new) | Action::Exchange { new, .. } = access.action
        && is_link
    {
        step.after.heap = relinked(state, &node, new.ptr);
    }
    ways.push(step);
    ways
}

/// A TLL3 cell has one lock with one owner. The structure's own lock is that of the root's cell.
fn one_mutex_a_node(program: &Program) -> Result<(), Gap> {
    let root_is_node = program.fixed[NodeId::ROOT.index()].storage != Storage::Field;
    let mut used: [Option<LockId>; 2] = [None; 2];
    for (loc, at) in program.iter() {
        let Instr::Lock { lock, mode, .. } = at.instr else {
            continue;
        };
        let owner = usize::from(program.locks[lock.index()].on_root && !root_is_node);
        if mode != Mode::Exclusive {
            return Err(Gap::Unsupported(loc, "TLL3 has no read locks"));
        } else if *used[owner].get_or_insert(lock) != lock {
            return Err(Gap::Unsupported(loc, "TLL3 has one lock for each node"));
        }
    }
    Ok(())
}

/// The instructions that touch a link or a lock, and one of each loop that has none of those.
fn cuts(program: &Program) -> BTreeSet<Loc> {
    let is_shared = |loc: Loc| match program[loc].instr {
        Instr::Access(access) => access.field == Field::Link,
        Instr::Alloc { .. } | Instr::Lock { .. } | Instr::Unlock(..) => true,
        _ => false,
    };
    let (shared, local): (Vec<Loc>, Vec<Loc>) = program
        .iter()
        .map(|(loc, _)| loc)
        .partition(|&loc| is_shared(loc));
    let edges = || {
        local
            .iter()
            .flat_map(|&from| program[from].successors().map(move |to| [from.0, to.0]))
    };
    let component = components(program.locations.len(), edges());
    let closes_loop =
        |&[from, to]: &[u32; 2]| to <= from && component[from as usize] == component[to as usize];
    edges()
        .filter(closes_loop)
        .map(|[_, to]| Loc(to))
        .chain(shared)
        .collect()
}

fn finishing(program: &Program) -> BTreeSet<Loc> {
    let (mut finishing, mut known) = (BTreeSet::new(), None);
    while known.replace(finishing.len()) != Some(finishing.len()) {
        for loc in (0..program.locations.len() as u32).rev().map(Loc) {
            let waits = matches!(program[loc].instr, Instr::Lock { busy: None, .. });
            if !waits
                && program[loc]
                    .successors()
                    .all(|next| finishing.contains(&next))
            {
                finishing.insert(loc);
            }
        }
    }
    finishing
}

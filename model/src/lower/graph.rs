//! The control-flow graph between the evaluator and the step program.
//!
//! It is in single-assignment form: a register has one definition, or is set by the [`Op::Moves`]
//! on each edge into one join.

use super::names::Name;
use crate::{Action, Element, Instr, Loc, Num, Output, Ptr, Reg, Span, Test, Value, Variable};

/// What is said of a step that depends on a value which is not known.
pub(super) const UNKNOWN: &str = "what happens here depends on a value that the proof does not follow: \
    a part of an element, a hash, an address, an argument of the constructor, what a builder or setter changes, or a product; \
    let only comparisons of whole elements, of pointers and of counters steer the operations";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operand {
    Ptr(Ptr),
    Num(Num),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Op {
    Instr(Instr),
    /// Sets all these registers at once.
    Moves(Vec<(Reg, Operand)>),
    /// The head of a loop that may never end.
    Loop,
    /// Sets a register to a number that no instruction computes: an error, unless it is unused.
    Unknown(Reg),
    /// The integer is taken not to have reached its limit.
    Bounded(Reg),
    /// An error, unless it cannot be reached.
    Refuse(String),
}

#[derive(Clone)]
pub(super) struct Vertex {
    pub op: Op,
    pub next: Loc,
    pub site: Span,
    /// The source's names for registers, if the instruction is one that needs them.
    pub names: Vec<Name>,
    /// The same, once registers are allocated.
    pub variables: Vec<Variable>,
}

#[derive(Clone, Default)]
pub(super) struct Graph {
    pub vertices: Vec<Vertex>,
    /// How many registers have been handed out.
    pub registers: u32,
}

impl Operand {
    pub(super) fn reg(self) -> Option<Reg> {
        match self {
            Operand::Ptr(ptr) => ptr.reg(),
            Operand::Num(num) => num.reg(),
        }
    }

    /// An operand of the same kind that is a register.
    pub(super) fn in_register(self, reg: Reg) -> Operand {
        match self {
            Operand::Ptr(_) => Operand::Ptr(Ptr::Reg(reg)),
            Operand::Num(_) => Operand::Num(Num::Reg(reg)),
        }
    }
}

/// Rewrites the registers that an operation reads.
struct Substitution<'s> {
    map: &'s dyn Fn(Operand) -> Operand,
    /// Whether it met the element of something that has none.
    absurd: bool,
}

impl Substitution<'_> {
    fn ptr(&self, ptr: &mut Ptr) {
        if let Operand::Ptr(new) = (self.map)(Operand::Ptr(*ptr)) {
            *ptr = new;
        }
    }

    fn num(&self, num: &mut Num) {
        if let Operand::Num(new) = (self.map)(Operand::Num(*num)) {
            *num = new;
        }
    }

    fn value(&self, value: &mut Value) {
        self.ptr(&mut value.ptr);
        self.num(&mut value.num);
    }

    fn element(&mut self, element: &mut Element) {
        if let Element::Of(reg) = element {
            self.holder(reg);
        }
    }

    fn holder(&mut self, reg: &mut Reg) {
        let new = (self.map)(Operand::Ptr(Ptr::Reg(*reg))).reg();
        self.absurd |= new.is_none();
        *reg = new.unwrap_or(*reg);
    }

    fn instr(&mut self, instr: &mut Instr) {
        match instr {
            Instr::SetPtr(_, node)
            | Instr::Deref(node)
            | Instr::Read(node)
            | Instr::Lock { node, .. }
            | Instr::Unlock(node, _)
            | Instr::Own(node, _)
            | Instr::Abandon(node)
            | Instr::Disown(node, _)
            | Instr::Protect(_, node)
            | Instr::Retire(node)
            | Instr::Free(node) => self.ptr(node),
            Instr::SetNum(_, num) | Instr::Return(Output::Bool(num) | Output::Count(num)) => {
                self.num(num)
            }
            Instr::Return(Output::Entry(node)) => self.holder(node),
            Instr::Compute(_, _, a, b)
            | Instr::Branch(Test::Signed(_, a, b) | Test::Unsigned(_, a, b), _) => {
                [a, b].into_iter().for_each(|num| self.num(num))
            }
            Instr::Branch(Test::Same(a, b), _) => [a, b].into_iter().for_each(|ptr| self.ptr(ptr)),
            Instr::Branch(Test::Key(_, a, b), _) => {
                [a, b].into_iter().for_each(|element| self.element(element))
            }
            Instr::Return(Output::Some(element)) | Instr::Drop(element) => self.element(element),
            Instr::Alloc { link, flags, .. } => {
                self.value(link);
                flags.iter_mut().for_each(|(_, num)| self.num(num));
            }
            Instr::Access(access) => {
                self.ptr(&mut access.node);
                match &mut access.action {
                    Action::Load => {}
                    Action::Store(value) | Action::Swap(value) => self.value(value),
                    Action::Update(_, num) => self.num(num),
                    Action::Exchange { expected, new, .. } => [expected, new]
                        .into_iter()
                        .for_each(|value| self.value(value)),
                }
            }
            Instr::Branch(Test::Choice, _)
            | Instr::Return(_)
            | Instr::Hold
            | Instr::Pin
            | Instr::Unpin
            | Instr::Fence(_)
            | Instr::Nop
            | Instr::Panic(_) => {}
        }
    }
}

impl Op {
    pub(super) const NOP: Op = Op::Instr(Instr::Nop);

    /// Stands where no execution gets to.
    pub(super) fn unreachable() -> Op {
        Op::Instr(Instr::Panic("unreachable code is reached".into()))
    }

    pub(super) fn uses(&self) -> Vec<Reg> {
        match self {
            Op::Instr(instr) => instr.uses(),
            Op::Moves(moves) => moves
                .iter()
                .filter_map(|(_, source)| source.reg())
                .collect(),
            _ => Vec::new(),
        }
    }

    pub(super) fn defs(&self) -> Vec<Reg> {
        match self {
            Op::Instr(instr) => instr.defs().collect(),
            Op::Moves(moves) => moves.iter().map(|&(dst, _)| dst).collect(),
            Op::Unknown(dst) => vec![*dst],
            _ => Vec::new(),
        }
    }

    pub(super) fn defs_mut(&mut self) -> Vec<&mut Reg> {
        match self {
            Op::Instr(
                Instr::SetPtr(dst, _)
                | Instr::SetNum(dst, _)
                | Instr::Compute(dst, ..)
                | Instr::Alloc { dst, .. },
            )
            | Op::Unknown(dst) => vec![dst],
            Op::Instr(Instr::Access(access)) => access
                .old_ptr
                .iter_mut()
                .chain(&mut access.old_num)
                .collect(),
            Op::Moves(moves) => moves.iter_mut().map(|(dst, _)| dst).collect(),
            _ => Vec::new(),
        }
    }

    /// Rewrites what it reads.
    pub(super) fn substitute(&mut self, map: &dyn Fn(Operand) -> Operand) {
        let mut substitution = Substitution { map, absurd: false };
        match self {
            Op::Instr(instr) => substitution.instr(instr),
            Op::Moves(moves) => moves
                .iter_mut()
                .for_each(|(_, source)| *source = map(*source)),
            _ => {}
        }
        // An element is only taken from a node that was tested to be neither null nor fixed.
        if substitution.absurd {
            *self = Op::unreachable();
        }
    }

    pub(super) fn alternative_mut(&mut self) -> Option<&mut Loc> {
        match self {
            Op::Instr(Instr::Branch(_, target)) => Some(target),
            Op::Instr(Instr::Lock { busy, .. }) => busy.as_mut(),
            Op::Instr(Instr::Access(access)) => match &mut access.action {
                Action::Exchange { failure, .. } => Some(failure),
                _ => None,
            },
            _ => None,
        }
    }

    pub(super) fn ends(&self) -> bool {
        matches!(
            self,
            Op::Instr(Instr::Return(_) | Instr::Panic(_)) | Op::Refuse(_)
        )
    }
}

impl Vertex {
    /// Where control can go from here: `next`, and then the alternative.
    pub(super) fn successors(&self) -> impl DoubleEndedIterator<Item = Loc> + use<> {
        let alternative = if let Op::Instr(instr) = &self.op {
            instr.alternative()
        } else {
            None
        };
        (!self.op.ends())
            .then_some(self.next)
            .into_iter()
            .chain(alternative)
    }

    pub(super) fn retarget(&mut self, map: impl Fn(Loc) -> Loc) {
        if !self.op.ends() {
            self.next = map(self.next);
        }
        if let Some(target) = self.op.alternative_mut() {
            *target = map(*target);
        }
    }
}

impl Graph {
    /// Which registers hold pointers.
    pub(super) fn pointers(&self) -> Vec<bool> {
        let mut is_pointer = vec![false; self.registers as usize];
        for vertex in &self.vertices {
            match &vertex.op {
                Op::Moves(moves) => moves.iter().for_each(|(dst, source)| {
                    is_pointer[dst.index()] = matches!(source, Operand::Ptr(_))
                }),
                Op::Instr(
                    Instr::Alloc { dst, .. }
                    | Instr::Access(crate::Access {
                        old_ptr: Some(dst), ..
                    }),
                ) => is_pointer[dst.index()] = true,
                _ => {}
            }
        }
        is_pointer
    }

    /// Adds a vertex that leads to itself.
    pub(super) fn push(&mut self, op: Op, site: Span) -> Loc {
        let loc = Loc(self.vertices.len() as u32);
        self.vertices.push(Vertex {
            op,
            next: loc,
            site,
            names: Vec::new(),
            variables: Vec::new(),
        });
        loc
    }

    pub(super) fn fresh(&mut self) -> Reg {
        self.registers += 1;
        Reg(self.registers - 1)
    }

    pub(super) fn locs(&self) -> impl DoubleEndedIterator<Item = Loc> + use<> {
        (0..self.vertices.len() as u32).map(Loc)
    }

    /// The first error that is still in the graph.
    pub(super) fn error(&self) -> Option<(Span, &str)> {
        self.vertices.iter().find_map(|vertex| match &vertex.op {
            Op::Unknown(_) => Some((vertex.site, UNKNOWN)),
            Op::Refuse(message) => Some((vertex.site, message)),
            _ => None,
        })
    }
}

impl std::ops::Index<Loc> for Graph {
    type Output = Vertex;

    fn index(&self, loc: Loc) -> &Vertex {
        &self.vertices[loc.index()]
    }
}

impl std::ops::IndexMut<Loc> for Graph {
    fn index_mut(&mut self, loc: Loc) -> &mut Vertex {
        &mut self.vertices[loc.index()]
    }
}

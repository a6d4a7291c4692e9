//! Bounds what each register may hold, and uses that to decide tests and find constants.
//!
//! A cell is bounded by everything that any operation may ever write to it, so the bounds hold in
//! every interleaving.

use super::Code;
use crate::lower::graph::{Op, Operand};
use crate::lower::layout::MAX_FIXED;
use crate::{
    Access, Action, BinOp, Cmp, Element, Field, FixedNode, Instr, Loc, NodeId, Num, Ptr, Reg,
    Storage, Test, Value,
};

/// A set of possible values. The low bits of a pointer's set are the fixed nodes.
type Set = u32;

/// A node that an operation allocated, as read from a link.
const ALLOCATED: Set = 1 << MAX_FIXED;
/// A node that the running operation allocated, straight from the allocation.
const OWN: Set = ALLOCATED << 1;
const NULL: Set = OWN << 1;
/// Not a value: the node's immutable fields have not been read in this step.
const UNREAD: Set = NULL << 1;

const ZERO: Set = 1;
const ONE: Set = 2;
pub(super) const LARGE: Set = 4;

fn constant(operand: Operand) -> Set {
    match operand {
        Operand::Ptr(Ptr::Fixed(node)) => 1 << node.0 | UNREAD,
        Operand::Ptr(_) => NULL | UNREAD,
        Operand::Num(Num::Const(0)) => ZERO,
        Operand::Num(Num::Const(1)) => ONE,
        Operand::Num(_) => LARGE,
    }
}

/// The few numbers that an operand may be, unless it may be many.
fn members(set: Set) -> Option<Vec<i64>> {
    (set & LARGE == 0).then(|| (0..2).filter(|bit| set >> bit & 1 == 1).collect())
}

fn apply(op: BinOp, a: Option<Vec<i64>>, b: Option<Vec<i64>>) -> Set {
    let is_bit = |values: &[i64]| values.iter().all(|value| (0..2).contains(value));
    match (a, b) {
        (Some(a), Some(b)) => a
            .iter()
            .flat_map(|&a| {
                b.iter()
                    .map(move |&b| constant(Operand::Num(Num::Const(op.apply(a, b)))))
            })
            .fold(0, |set, one| set | one),
        (Some(mask), _) | (_, Some(mask)) if op == BinOp::And && is_bit(&mask) => ZERO | ONE,
        _ => ZERO | ONE | LARGE,
    }
}

/// What some registers may hold.
#[derive(Clone)]
struct Bounds(Vec<(Reg, Set)>);

impl Bounds {
    fn of(&self, operand: Operand) -> Set {
        operand.reg().map_or_else(
            || constant(operand),
            |reg| {
                self.0
                    .iter()
                    .rfind(|entry| entry.0 == reg)
                    .map_or(0, |entry| entry.1)
            },
        )
    }

    fn ptr(&self, ptr: Ptr) -> Set {
        self.of(Operand::Ptr(ptr)) & !UNREAD
    }

    fn num(&self, num: Num) -> Set {
        self.of(Operand::Num(num))
    }

    fn values(&self, num: Num) -> Option<Vec<i64>> {
        if let Num::Const(value) = num {
            Some(vec![value])
        } else {
            members(self.num(num))
        }
    }

    fn restrict(&mut self, reg: Option<Reg>, allowed: Set) {
        self.0
            .iter_mut()
            .filter(|entry| Some(entry.0) == reg)
            .for_each(|entry| entry.1 &= allowed);
    }

    /// The bounds where a test comes out as `passes`, if it can.
    fn assuming(&self, test: Test, passes: bool) -> Option<Bounds> {
        let mut bounds = self.clone();
        match test {
            Test::Same(a, b) => {
                for (own, other) in [(a, b), (b, a)] {
                    let set = self.ptr(other);
                    let allowed = match set & (ALLOCATED | OWN) {
                        0 if !passes && set.is_power_of_two() => !set,
                        _ if !passes => !0,
                        0 => set,
                        _ => set | ALLOCATED | OWN,
                    };
                    (self.ptr(own) & allowed != 0 && (passes || a != b)).then_some(())?;
                    bounds.restrict(own.reg(), allowed | UNREAD);
                }
            }
            Test::Signed(cmp, a, b) | Test::Unsigned(cmp, a, b) => {
                let Some((left, right)) = self.values(a).zip(self.values(b)) else {
                    return Some(bounds);
                };
                let order = |a: i64, b: i64| {
                    if let Test::Signed(..) = test {
                        a.cmp(&b)
                    } else {
                        a.cast_unsigned().cmp(&b.cast_unsigned())
                    }
                };
                let pairs = left
                    .iter()
                    .flat_map(|&a| right.iter().map(move |&b| (a, b)))
                    .filter(|&(a, b)| cmp.accepts(order(a, b)) == passes);
                let set = |value| constant(Operand::Num(Num::Const(value)));
                let (left, right) = pairs
                    .map(|(a, b)| (set(a), set(b)))
                    .reduce(|x, y| (x.0 | y.0, x.1 | y.1))?;
                bounds.restrict(a.reg(), left);
                bounds.restrict(b.reg(), right);
            }
            Test::Key(cmp, a, b) => (self.element(a) != self.element(b)
                || Cmp::accepts(cmp, std::cmp::Ordering::Equal) == passes)
                .then_some(())?,
            Test::Choice => {}
        }
        Some(bounds)
    }

    /// The element of the operation's own node is its argument.
    fn element(&self, element: Element) -> Element {
        if matches!(element, Element::Of(reg) if self.ptr(Ptr::Reg(reg)) == OWN) {
            Element::Arg
        } else {
            element
        }
    }
}

struct Analysis {
    /// The bounds of the live registers before each vertex that can be reached.
    before: Vec<Option<Bounds>>,
    /// For each fixed node, and then for all other nodes: what its link and its tag may be.
    links: [(Set, Set); MAX_FIXED + 1],
    /// For each register, what any of its definitions may give it.
    defined: Vec<Set>,
    changed: bool,
}

impl Analysis {
    fn of(code: &Code, fixed: &[FixedNode]) -> Analysis {
        let (graph, live) = (&code.graph, code.liveness());
        let mut analysis = Analysis {
            before: vec![None; live.len()],
            links: Default::default(),
            defined: vec![0; graph.registers as usize],
            changed: true,
        };
        for (link, node) in analysis.links.iter_mut().zip(fixed) {
            *link = (
                constant(Operand::Ptr(node.link.ptr.map_or(Ptr::Null, Ptr::Fixed))),
                constant(Operand::Num(Num::Const(node.link.num))),
            );
        }
        code.entries
            .iter()
            .for_each(|entry| analysis.before[entry.index()] = Some(Bounds(Vec::new())));
        while std::mem::take(&mut analysis.changed) {
            for loc in graph.locs() {
                let Some(before) = analysis.before[loc.index()].clone() else {
                    continue;
                };
                let after = analysis.transfer(&graph[loc].op, before);
                for (next, is_first) in graph[loc].successors().zip([true, false]) {
                    match &graph[loc].op {
                        Op::Instr(Instr::Branch(test, _)) => after
                            .assuming(*test, is_first)
                            .iter()
                            .for_each(|bounds| analysis.reach(next, bounds, &live)),
                        _ => analysis.reach(next, &after, &live),
                    }
                }
            }
        }
        analysis
    }

    fn reach(&mut self, loc: Loc, bounds: &Bounds, live: &[Vec<Reg>]) {
        self.changed |= self.before[loc.index()].is_none();
        let known = self.before[loc.index()]
            .get_or_insert_with(|| Bounds(live[loc.index()].iter().map(|&reg| (reg, 0)).collect()));
        for (reg, set) in &mut known.0 {
            let new = *set | bounds.num(Num::Reg(*reg));
            self.changed |= std::mem::replace(set, new) != new;
        }
    }

    fn owners(nodes: Set) -> impl Iterator<Item = usize> {
        (0..=MAX_FIXED).filter(move |&class| Self::shared(nodes) >> class & 1 == 1)
    }

    fn shared(nodes: Set) -> Set {
        if nodes & OWN == 0 {
            nodes
        } else {
            nodes & !OWN | ALLOCATED
        }
    }

    fn write(&mut self, nodes: Set, ptr: Set, tag: Set) {
        for class in Self::owners(nodes) {
            let new = (
                self.links[class].0 | Self::shared(ptr),
                self.links[class].1 | tag,
            );
            self.changed |= std::mem::replace(&mut self.links[class], new) != new;
        }
    }

    fn access(&mut self, access: &Access, bounds: &Bounds) -> (Set, Set) {
        let nodes = bounds.ptr(access.node);
        let old = match access.field {
            Field::Flag(_) | Field::Value => return (0, ZERO | ONE),
            Field::Counter(_) => return (0, ZERO | ONE | LARGE),
            Field::Link => Self::owners(nodes).fold((UNREAD, 0), |old, class| {
                (old.0 | self.links[class].0, old.1 | self.links[class].1)
            }),
        };
        match access.action {
            Action::Load => {}
            Action::Store(Value { ptr, num })
            | Action::Swap(Value { ptr, num })
            | Action::Exchange {
                new: Value { ptr, num },
                ..
            } => self.write(nodes, bounds.ptr(ptr), bounds.num(num)),
            Action::Update(op, operand) => {
                self.write(nodes, 0, apply(op, members(old.1), bounds.values(operand)))
            }
        }
        old
    }

    fn transfer(&mut self, op: &Op, mut bounds: Bounds) -> Bounds {
        let defined: Vec<(Reg, Set)> = match op {
            Op::Moves(moves) => moves
                .iter()
                .map(|&(dst, source)| (dst, bounds.of(source)))
                .collect(),
            Op::Unknown(dst) => vec![(*dst, ZERO | ONE | LARGE)],
            Op::Instr(Instr::Compute(dst, op, a, b)) => {
                vec![(*dst, apply(*op, bounds.values(*a), bounds.values(*b)))]
            }
            Op::Instr(Instr::Alloc { dst, link, .. }) => {
                self.write(ALLOCATED, bounds.ptr(link.ptr), bounds.num(link.num));
                vec![(*dst, OWN | UNREAD)]
            }
            Op::Instr(Instr::Access(access)) => {
                let (ptr, num) = self.access(access, &bounds);
                access
                    .old_ptr
                    .map(|dst| (dst, ptr))
                    .into_iter()
                    .chain(access.old_num.map(|dst| (dst, num)))
                    .collect()
            }
            _ => Vec::new(),
        };
        if let Op::Instr(instr) = op {
            if instr.is_sync() || matches!(instr, Instr::Free(_)) {
                // A number's set ignores the bit.
                bounds.0.iter_mut().for_each(|entry| entry.1 |= UNREAD);
            }
            match *instr {
                Instr::Read(node) => bounds.restrict(node.reg(), !(NULL | UNREAD)),
                Instr::Deref(node)
                | Instr::Lock { node, .. }
                | Instr::Access(Access { node, .. }) => bounds.restrict(node.reg(), !NULL),
                _ => {}
            }
        }
        defined
            .iter()
            .for_each(|&(reg, set)| self.defined[reg.index()] |= set);
        bounds.0.extend(defined);
        bounds
    }
}

/// What each register may be given.
pub(super) fn defined(code: &Code, fixed: &[FixedNode]) -> Vec<Set> {
    Analysis::of(code, fixed).defined
}

/// The first place at which a link of the structure may be taken for a whole node.
pub(in crate::lower) fn misused_link(
    code: &Code,
    fixed: &[FixedNode],
    is_on_root: impl Fn(&Instr) -> bool,
) -> Option<Loc> {
    let analysis = Analysis::of(code, fixed);
    let links = fixed
        .iter()
        .take_while(|node| node.storage == Storage::Field);
    let links: Set = (1 << links.count()) - 1;
    code.graph.locs().find(|&loc| {
        let (Op::Instr(instr), Some(bounds)) = (&code.graph[loc].op, &analysis.before[loc.index()])
        else {
            return false;
        };
        match *instr {
            _ if is_on_root(instr) => false,
            Instr::Access(access) if access.field == Field::Link => false,
            Instr::Read(node)
            | Instr::Lock { node, .. }
            | Instr::Unlock(node, _)
            | Instr::Retire(node)
            | Instr::Free(node)
            | Instr::Access(Access { node, .. }) => bounds.ptr(node) & links != 0,
            _ => false,
        }
    })
}

/// Returns whether it found a constant.
pub(super) fn run(code: &mut Code, fixed: &[FixedNode]) -> bool {
    let analysis = Analysis::of(code, fixed);
    for loc in code.graph.locs() {
        let Some(bounds) = &analysis.before[loc.index()] else {
            continue;
        };
        let vertex = &mut code.graph[loc];
        match &mut vertex.op {
            Op::Instr(Instr::Branch(test, otherwise)) => {
                match [true, false].map(|passes| bounds.assuming(*test, passes).is_some()) {
                    [true, false] => vertex.op = Op::NOP,
                    [false, true] => (vertex.next, vertex.op) = (*otherwise, Op::NOP),
                    [false, false] => vertex.op = Op::unreachable(),
                    [true, true] => {
                        if let Test::Key(_, a, b) = test {
                            (*a, *b) = (bounds.element(*a), bounds.element(*b));
                        }
                    }
                }
            }
            // Masking a bit with 1 is a copy, which the next round removes.
            &mut Op::Instr(Instr::Compute(dst, BinOp::And, bit, Num::Const(1)))
                if bounds.num(bit) & LARGE == 0 =>
            {
                vertex.op = Op::Moves(vec![(dst, Operand::Num(bit))])
            }
            Op::Instr(Instr::Deref(node)) if bounds.ptr(*node) & NULL == 0 => vertex.op = Op::NOP,
            Op::Instr(Instr::Read(node)) if bounds.of(Operand::Ptr(*node)) & UNREAD == 0 => {
                vertex.op = Op::NOP
            }
            _ => {}
        }
    }
    let is_pointer = code.graph.pointers();
    let constants: Vec<Option<Operand>> = (analysis.defined.iter().zip(is_pointer))
        .map(|(&set, is_pointer)| match (set & !UNREAD, is_pointer) {
            (NULL, true) => Some(Operand::Ptr(Ptr::Null)),
            (set, true) if set.is_power_of_two() && set < ALLOCATED => {
                Some(Operand::Ptr(Ptr::Fixed(NodeId(set.trailing_zeros()))))
            }
            (set @ (ZERO | ONE), false) => Some(Operand::Num(Num::Const((set == ONE).into()))),
            _ => None,
        })
        .collect();
    code.replace(&constants);
    constants.iter().any(Option::is_some)
}

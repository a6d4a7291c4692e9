//! The most specific state that stands for two others at the same point.
//!
//! Each pair of operands that differ, or that are registers, becomes a new register. A fact or the
//! content of a cell is kept only if both states have it, so the result says nothing that either
//! denies.

use super::graph::Operand;
use super::layout::Layout;
use super::state::{Allocation, Frame, State};
use super::value::{Address, Base, Extension, Object, Part, Piece, Val};
use crate::{Element, Num, Ptr, Reg, Test, Value};
use std::collections::BTreeMap;

/// A state that stands for two.
pub(super) struct Join {
    pub state: State,
    /// Its registers in order, each with what it holds in the older state and in the newer.
    pub sources: Vec<(Operand, Operand)>,
    /// Whether it says less than the older state.
    pub is_wider: bool,
    /// How many pairs of constants have become integers.
    pub widened: usize,
}

/// The rules of one attempt.
#[derive(Clone, Copy)]
pub(super) struct Joiner<'j> {
    pub layout: &'j Layout,
    /// The number of the result's first register.
    pub first: u32,
    /// Whether two constants may become an integer that varies.
    pub widens: bool,
    /// The slots that are never read again, and only serve to name registers.
    pub labels: &'j [Object],
}

struct Attempt<'j> {
    rules: Joiner<'j>,
    sources: Vec<(Operand, Operand)>,
    is_wider: bool,
    widened: usize,
}

impl Joiner<'_> {
    /// Nothing, if the states are better kept apart.
    pub(super) fn join(self, old: &State, new: &State) -> Option<Join> {
        let mut attempt = Attempt {
            rules: self,
            sources: Vec::new(),
            is_wider: false,
            widened: 0,
        };
        let state = attempt.state(old, new)?;
        Some(Join {
            state,
            sources: attempt.sources,
            is_wider: attempt.is_wider,
            widened: attempt.widened,
        })
    }
}

impl Attempt<'_> {
    fn state(&mut self, old: &State, new: &State) -> Option<State> {
        if (old.told, old.clones, old.hazards, &old.held)
            != (new.told, new.clones, new.hazards, &new.held)
            || !old.heap.keys().eq(new.heap.keys())
        {
            return None;
        }
        let mut state = State {
            told: old.told,
            clones: old.clones,
            hazards: old.hazards,
            held: old.held.clone(),
            dying: self.both(old.dying, new.dying, |it, a, b| Some(it.ptr(a, b)))?,
            answer: self.both(old.answer, new.answer, Self::element)?,
            value: self.both(old.value, new.value, Self::element)?,
            count: self.both(old.count.clone(), new.count.clone(), |it, a, b| {
                it.val(&a, &b)
            })?,
            ..State::default()
        };
        for ((&index, a), b) in old.heap.iter().zip(new.heap.values()) {
            let node = self.both(a.node, b.node, Self::node)?;
            let joined = Allocation { node, ..*a };
            (joined == Allocation { node, ..*b }).then_some(())?;
            state.heap.insert(index, joined);
        }
        for (a, b) in old.frames.iter().zip(&new.frames) {
            let pairs = a.registers.iter().zip(&b.registers);
            state.frames.push(Frame {
                point: a.point,
                registers: pairs.map(|(a, b)| self.val(a, b)).collect::<Option<_>>()?,
            });
        }
        state.memory = self.memory(old, new)?;
        for &(node, field, content) in &old.seen {
            let kept = self
                .translate(Operand::Ptr(node))
                .find_map(|pair| match pair {
                    (Operand::Ptr(joined), Operand::Ptr(theirs)) => {
                        Some((joined, new.content(theirs, field)?))
                    }
                    _ => None,
                });
            match kept {
                Some((node, theirs)) => {
                    let (ptr, num) = (
                        self.ptr(content.ptr, theirs.ptr),
                        self.num(content.num, theirs.num),
                    );
                    state.seen.push((node, field, Value { ptr, num }));
                }
                None => self.is_wider = true,
            }
        }
        for &(test, passed) in &old.facts {
            match self.fact(test) {
                Some((joined, theirs)) if new.decide(theirs) == Some(passed) => {
                    state.facts.push((joined, passed))
                }
                _ => self.is_wider = true,
            }
        }
        Some(state)
    }

    fn memory(&mut self, old: &State, new: &State) -> Option<BTreeMap<Object, Vec<Piece>>> {
        let mut memory = BTreeMap::new();
        let only_new = new.memory.keys().filter(|it| !old.memory.contains_key(it));
        for &object in old.memory.keys().chain(only_new) {
            match self.pieces(old.bytes(object), new.bytes(object)) {
                Some(pieces) if pieces.is_empty() => {}
                Some(pieces) => _ = memory.insert(object, pieces),
                None if self.rules.labels.contains(&object) => {
                    self.is_wider |= old.memory.contains_key(&object)
                }
                None => return None,
            }
        }
        Some(memory)
    }

    fn both<T>(
        &mut self,
        old: Option<T>,
        new: Option<T>,
        join: fn(&mut Self, T, T) -> Option<T>,
    ) -> Option<Option<T>> {
        match (old, new) {
            (None, None) => Some(None),
            (old, new) => join(self, old?, new?).map(Some),
        }
    }

    /// Bytes that only one side has are left over from an earlier path, and become undefined. If
    /// they are used after all, the proof fails there.
    fn pieces(&mut self, old: &[Piece], new: &[Piece]) -> Option<Vec<Piece>> {
        let overlaps = |a: &Piece, b: &Piece| a.offset < b.end() && b.offset < a.end();
        let mut joined = Vec::new();
        for piece in old {
            let val = match new.iter().find(|other| overlaps(piece, other)) {
                Some(other) if (other.offset, other.size) != (piece.offset, piece.size) => {
                    return None;
                }
                Some(other) => self.val(&piece.val, &other.val)?,
                None => self.val(&piece.val, &Val::Undefined)?,
            };
            if val != Val::Undefined {
                joined.push(Piece { val, ..*piece });
            }
        }
        for piece in new {
            if !old.iter().any(|other| overlaps(piece, other)) {
                self.val(&Val::Undefined, &piece.val)?;
            }
        }
        Some(joined)
    }

    fn val(&mut self, old: &Val, new: &Val) -> Option<Val> {
        Some(match (old, new) {
            (Val::Key(a), Val::Key(b)) => Val::Key(self.element(*a, *b)?),
            (Val::Part(a), Val::Part(b))
                if (a.token, a.is_value, a.offset) == (b.token, b.is_value, b.offset) =>
            {
                let element = self.element(a.element, b.element)?;
                Val::Part(Part { element, ..*a })
            }
            (Val::Bundle(a), Val::Bundle(b)) => Val::Bundle(self.pieces(a, b)?.into()),
            // A test that is still to come may tell a sentinel's missing element from a real one.
            (Val::Key(_) | Val::Part(_) | Val::Bundle(_), _)
            | (_, Val::Key(_) | Val::Part(_) | Val::Bundle(_)) => return None,
            (Val::Undefined, _) | (_, Val::Undefined) => {
                self.is_wider |= *old != Val::Undefined;
                Val::Undefined
            }
            (Val::Address(a), Val::Address(b)) => Val::Address(self.address(*a, *b)?),
            (&Val::Number(_, extension), _) => self.number(old, new, extension)?,
            (Val::Const(a), Val::Const(b)) if a != b && self.rules.widens => {
                self.widened += 1;
                self.number(old, new, Extension::Unsigned)?
            }
            _ => (old == new).then(|| old.clone())?,
        })
    }

    fn number(&mut self, old: &Val, new: &Val, extension: Extension) -> Option<Val> {
        let limit = match extension {
            Extension::Bit => 1,
            Extension::Signed => i8::MAX as u128,
            Extension::Unsigned => i64::MAX as u128,
        };
        let [old, new] = [old, new].map(|val| match *val {
            Val::Number(reg, own) if own == extension => Some(Num::Reg(reg)),
            Val::Const(value) if value <= limit => Some(Num::Const(value as i64)),
            _ => None,
        });
        Some(Val::Number(self.num(old?, new?).reg()?, extension))
    }

    fn address(&mut self, old: Address, new: Address) -> Option<Address> {
        let (base, offset) = match (old.base, new.base) {
            (Base::Node(_), _) | (_, Base::Node(_)) => self.in_node(old, new)?,
            _ if (old.base, old.offset) == (new.base, new.offset) => (old.base, old.offset),
            _ => self.in_node(old, new)?,
        };
        let tag = self.num(old.tag, new.tag);
        Some(Address { base, offset, tag })
    }

    fn in_node(&mut self, old: Address, new: Address) -> Option<(Base, i64)> {
        let [old, new] = [old, new].map(|address| self.rules.layout.in_node(address));
        let ((old, offset), (new, other)) = (old?, new?);
        (offset == other).then(|| (Base::Node(self.ptr(old, new)), offset))
    }

    fn element(&mut self, old: Element, new: Element) -> Option<Element> {
        match (old, new) {
            (Element::Of(old), Element::Of(new)) => self.node(old, new).map(Element::Of),
            _ => (old == new).then_some(old),
        }
    }

    fn node(&mut self, old: Reg, new: Reg) -> Option<Reg> {
        self.ptr(Ptr::Reg(old), Ptr::Reg(new)).reg()
    }

    fn ptr(&mut self, old: Ptr, new: Ptr) -> Ptr {
        let reg = self.register(Operand::Ptr(old), Operand::Ptr(new));
        reg.map_or(old, Ptr::Reg)
    }

    fn num(&mut self, old: Num, new: Num) -> Num {
        let reg = self.register(Operand::Num(old), Operand::Num(new));
        reg.map_or(old, Num::Reg)
    }

    /// The register for a pair, unless both are one constant.
    fn register(&mut self, old: Operand, new: Operand) -> Option<Reg> {
        if old == new && old.reg().is_none() {
            return None;
        }
        let known = self.sources.iter().position(|pair| *pair == (old, new));
        let index = known.unwrap_or_else(|| {
            self.is_wider |= old.reg().is_none() || self.sources.iter().any(|it| it.0 == old);
            self.sources.push((old, new));
            self.sources.len() - 1
        });
        Some(Reg(self.rules.first + index as u32))
    }

    /// What an operand of the older state is in the result, and in the newer state.
    fn translate(&self, old: Operand) -> impl Iterator<Item = (Operand, Operand)> {
        let pairs = (self.rules.first..).zip(&self.sources);
        let renamed = pairs
            .filter(move |(_, pair)| pair.0 == old)
            .map(move |(reg, pair)| (old.in_register(Reg(reg)), pair.1));
        let constant = old.reg().is_none().then_some((old, old));
        constant.into_iter().chain(renamed)
    }

    /// A test of the older state as one of the result, and as one of the newer state.
    fn fact(&self, test: Test) -> Option<(Test, Test)> {
        let ptr = |ptr| match self.translate(Operand::Ptr(ptr)).next()? {
            (Operand::Ptr(joined), Operand::Ptr(theirs)) => Some([joined, theirs]),
            _ => None,
        };
        let num = |num| match self.translate(Operand::Num(num)).next()? {
            (Operand::Num(joined), Operand::Num(theirs)) => Some([joined, theirs]),
            _ => None,
        };
        let element = |element| match element {
            Element::Of(reg) => {
                let [joined, theirs] = ptr(Ptr::Reg(reg))?;
                Some([joined.reg()?, theirs.reg()?].map(Element::Of))
            }
            _ => Some([element; 2]),
        };
        let side = |side: usize| {
            Some(match test {
                Test::Same(a, b) => Test::Same(ptr(a)?[side], ptr(b)?[side]),
                Test::Signed(cmp, a, b) => Test::Signed(cmp, num(a)?[side], num(b)?[side]),
                Test::Unsigned(cmp, a, b) => Test::Unsigned(cmp, num(a)?[side], num(b)?[side]),
                Test::Key(cmp, a, b) => Test::Key(cmp, element(a)?[side], element(b)?[side]),
                Test::Choice => return None,
            })
        };
        side(0).zip(side(1))
    }
}

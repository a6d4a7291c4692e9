//! All that the evaluator knows at one point of an operation.
//!
//! Each register of the step program that it mentions holds there what it held when it was
//! mentioned first, so a fact about registers stays true.

use super::value::{Base, Object, Part, Piece, Title, Token, Val};
use crate::{Cmp, Element, Field, Num, Ptr, Reg, Span, Test, Value};
use ir::{BlockId, SymbolId, TypeId};
use std::cmp::Ordering;
use std::collections::BTreeMap;

/// How many handles a constructor may return.
pub(super) const MAX_HANDLES: usize = 3;

/// The next instruction of a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Point {
    pub function: SymbolId,
    pub block: BlockId,
    pub index: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Frame {
    pub point: Point,
    /// A stack slot's register is not kept: its value follows from its number.
    pub registers: Vec<Val>,
}

/// An allocation that no other thread can reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Allocation {
    pub size: u64,
    pub align: u64,
    pub ty: Option<TypeId>,
    pub site: Span,
    /// Its register, once the step program has allocated it as a node.
    pub node: Option<Reg>,
}

/// How far a call has come, and what the driver has said about its answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Told {
    /// Whether the user's function has returned.
    pub returned: bool,
    /// The outermost variant, as an index into the API's.
    pub variant: Option<usize>,
    /// Whether it has an integer or a value that is no element.
    pub other: bool,
    /// The allocation of each object that a constructor has made.
    pub objects: [Option<u16>; MAX_HANDLES],
    /// Whether the key has been made, so that the next element is a map's value.
    pub has_key: bool,
    /// Whether the key of [`State::dying`] has been dropped, and its value.
    pub dropped: [bool; 2],
    /// Whether the caller has kept the answer for a while.
    pub held: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct State {
    pub frames: Vec<Frame>,
    /// No entry is empty.
    pub memory: BTreeMap<Object, Vec<Piece>>,
    pub heap: BTreeMap<u16, Allocation>,
    /// The outcomes of tests.
    pub facts: Vec<(Test, bool)>,
    /// What plain cells hold, as seen since the last synchronisation.
    pub seen: Vec<(Ptr, Field, Value)>,
    /// The nodes whose immutable fields have been read since then.
    pub touched: Vec<Ptr>,
    /// The node whose element has been dropped, and which must be freed next.
    pub dying: Option<Ptr>,
    pub told: Told,
    /// The element of the answer.
    pub answer: Option<Element>,
    /// The key that the answer's value goes with.
    pub value: Option<Element>,
    /// The integer of the answer.
    pub count: Option<Val>,
    /// The hazard pointers that the thread has, a bit for each.
    pub hazards: u8,
    /// How many clones of the structure's own `Arc`s the thread has.
    pub clones: u8,
    /// The locks that are held while no other thread runs, with their offsets.
    pub held: Vec<(Object, i64)>,
}

const ORDERINGS: [Ordering; 3] = [Ordering::Less, Ordering::Equal, Ordering::Greater];

impl State {
    /// Changes every value.
    pub(super) fn edit(&mut self, mut change: impl FnMut(&mut Val)) {
        let registers = (self.frames.iter_mut()).flat_map(|frame| &mut frame.registers);
        registers.for_each(|val| val.edit(&mut change));
        for pieces in self.memory.values_mut() {
            pieces.iter_mut().for_each(|it| it.val.edit(&mut change));
            pieces.retain(|piece| piece.val != Val::Undefined);
        }
        self.memory.retain(|_, pieces| !pieces.is_empty());
    }

    pub(super) fn bytes(&self, object: Object) -> &[Piece] {
        self.memory.get(&object).map_or(&[], Vec::as_slice)
    }

    pub(super) fn overwrite(&mut self, object: Object, offset: u64, size: u64, new: Vec<Piece>) {
        let pieces = self.memory.entry(object).or_default();
        super::value::overwrite(pieces, offset, size, new);
        if pieces.is_empty() {
            self.memory.remove(&object);
        }
    }

    /// Ends a private allocation. Pointers into it go to `node`, or become undefined.
    pub(super) fn release(&mut self, index: u16, node: Option<Reg>) {
        self.heap.remove(&index);
        self.memory.remove(&Object::Heap(index));
        self.edit(|val| match (val, node) {
            (Val::Address(address), Some(node))
                if address.base == Base::Private(Object::Heap(index)) =>
            {
                address.base = Base::Node(Ptr::Reg(node))
            }
            (val, _) => {
                if matches!(val, Val::Address(at) if at.base == Base::Private(Object::Heap(index)))
                {
                    *val = Val::Undefined
                }
            }
        });
    }

    /// Ends the allocations that nothing leads to but these slots.
    pub(super) fn forget_leaks(&mut self, labels: &[Object]) {
        let is_root =
            |object: &Object| matches!(object, Object::Slot { .. }) && !labels.contains(object);
        let slots = self.memory.iter().filter(|(object, _)| is_root(object));
        let mut open: Vec<&Val> = slots
            .flat_map(|(_, pieces)| pieces)
            .map(|it| &it.val)
            .collect();
        open.extend(self.frames.iter().flat_map(|frame| &frame.registers));
        let mut leaks = self.heap.clone();
        while let Some(val) = open.pop().filter(|_| !leaks.is_empty()) {
            let pieces = match val {
                Val::Bundle(pieces) => pieces,
                Val::Address(at) if let Base::Private(object @ Object::Heap(index)) = at.base => {
                    leaks.remove(&index).map_or(&[][..], |_| self.bytes(object))
                }
                _ => &[],
            };
            open.extend(pieces.iter().map(|piece| &piece.val));
        }
        for (index, allocation) in leaks {
            self.release(index, allocation.node);
        }
    }

    /// A token that nothing in the state has.
    pub(super) fn new_token(&mut self, title: Title) -> Option<Token> {
        let mut used = Vec::new();
        self.edit(|val| {
            if let Val::Part(Part {
                token: Token::Own(number, _),
                ..
            }) = val
            {
                used.push(*number);
            }
        });
        let number = (0..8).find(|number| !used.contains(number))?;
        Some(Token::Own(number, title))
    }

    /// Gives all copies of an element another token.
    pub(super) fn retitle(&mut self, of: Part, new: Token) {
        let is_same = |part: &Part| (part.element, part.is_value) == (of.element, of.is_value);
        self.edit(|val| match val {
            Val::Part(part)
                if part.token == of.token && (of.token != Token::Shared || is_same(part)) =>
            {
                part.token = new
            }
            _ => {}
        });
    }

    pub(super) fn content(&self, node: Ptr, field: Field) -> Option<Value> {
        let mut seen = self.seen.iter();
        let found = seen.find(|seen| (seen.0, seen.1) == (node, field));
        found.map(|seen| seen.2)
    }

    /// The outcome of a test, if constants or facts settle it.
    pub(super) fn decide(&self, test: Test) -> Option<bool> {
        let recall = |test| {
            let fact = self.facts.iter().find(|fact| fact.0 == test);
            fact.map(|fact| fact.1)
        };
        match test {
            Test::Same(a, b) if a == b => Some(true),
            Test::Same(a, b) if a.reg().or(b.reg()).is_none() => Some(false),
            Test::Same(a, b) => recall(test).or(recall(Test::Same(b, a))),
            Test::Signed(cmp, Num::Const(a), Num::Const(b)) => Some(cmp.accepts(a.cmp(&b))),
            Test::Unsigned(cmp, Num::Const(a), Num::Const(b)) => {
                Some(cmp.accepts(a.cast_unsigned().cmp(&b.cast_unsigned())))
            }
            Test::Key(cmp, Element::Const(a), Element::Const(b)) => Some(cmp.accepts(a.cmp(&b))),
            Test::Signed(cmp, a, b) => self.settle(cmp, a, b, Test::Signed),
            Test::Unsigned(cmp, a, b) => self.settle(cmp, a, b, Test::Unsigned),
            Test::Key(cmp, a, b) => self.settle(cmp, a, b, Test::Key),
            Test::Choice => None,
        }
    }

    /// Whether every order of `a` and `b` that the facts leave passes, or none does.
    fn settle<T: Copy + Eq>(
        &self,
        cmp: Cmp,
        a: T,
        b: T,
        test: fn(Cmp, T, T) -> Test,
    ) -> Option<bool> {
        let allows = |order: &Ordering| {
            self.facts.iter().all(|&(fact, passed)| match fact {
                Test::Signed(known, ..) | Test::Unsigned(known, ..) | Test::Key(known, ..) => {
                    (fact != test(known, a, b) || known.accepts(*order) == passed)
                        && (fact != test(known, b, a) || known.accepts(order.reverse()) == passed)
                }
                _ => true,
            }) && (a != b || order.is_eq())
        };
        let mut outcomes = (ORDERINGS.into_iter().filter(allows)).map(|it| cmp.accepts(it));
        let first = outcomes.next()?;
        outcomes.all(|other| other == first).then_some(first)
    }
}

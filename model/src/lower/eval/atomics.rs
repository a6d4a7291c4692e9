//! Atomic accesses to the structure and to nodes. Each is one step.

use super::cells::{COUNTS, ONE, extension};
use super::counting::number;
use super::memory::{Spot, order, outcome};
use super::{Evaluator, Flow, refuse};
use crate::lower::graph::Op;
use crate::lower::layout::{Cell, Content, WORD};
use crate::lower::value::{Base, Object, Val, truncate};
use crate::{Access, Action, BinOp, Field, Instr, Num, Order, Ptr, Purpose, Test, Value};
use ir::Update;

impl Evaluator<'_> {
    pub(super) fn atomic(&mut self, spot: Spot, size: u64, ordering: Order, op: &ir::Op) -> Flow {
        let stored = match op {
            ir::Op::Store { value, .. } | ir::Op::ReadModifyWrite { value, .. } => {
                self.operand(value)
            }
            ir::Op::CompareExchange { new, ty, .. } => self.value(new, ty),
            _ => Val::Const(0),
        };
        let cell = match self.layout.cells_in(spot.owner, spot.offset, size)[..] {
            [cell] if (cell.offset, cell.size) == (spot.offset, size) => cell,
            _ => {
                let hint = if let Val::Address(_) = stored {
                    &stored
                } else {
                    &ONE
                };
                return self.discover(spot.owner, spot.offset, size, hint);
            }
        };
        if !matches!(
            cell.content,
            Content::Link(_) | Content::Counter | Content::Flag(0, ONE)
        ) {
            return refuse(format!("`{}` is used in two ways", cell.label.name));
        }
        let (mut expected, mut failure) = (Val::Undefined, None);
        let action = match op {
            ir::Op::Store { .. } => Action::Store(self.encode(cell, stored.clone(), false)?),
            ir::Op::ReadModifyWrite {
                op: Update::Xchg, ..
            } => Action::Swap(self.encode(cell, stored.clone(), false)?),
            ir::Op::ReadModifyWrite { op, .. } => self.update(cell, *op, &stored)?,
            ir::Op::CompareExchange {
                expected: value,
                ty,
                failure: failure_order,
                weak,
                ..
            } => {
                expected = self.value(value, ty);
                Action::Exchange {
                    new: self.encode(cell, stored.clone(), false)?,
                    expected: self.encode(cell, expected.clone(), false)?,
                    weak: *weak,
                    failure_order: order(*failure_order),
                    failure: *failure.insert(self.stub()),
                }
            }
            _ => Action::Load,
        };
        if action != Action::Load && spot.draft.is_none() {
            self.note_flag_write(cell);
        }
        let (access, old) =
            self.receiving(self.holder(spot, cell), self.layout.field(cell), ordering);
        self.emit(Instr::Access(Access { action, ..access }))?;
        if let Some(failure) = failure {
            self.fork(failure, |this| {
                this.received(spot, cell, old, &|old| outcome(old, false, size))
            })?;
        }
        let published = action
            .stored()
            .map(|_| self.publish(&stored))
            .transpose()?
            .flatten();
        if failure.is_none() {
            return self.received(spot, cell, old, &|old| old);
        }
        if let (Some((index, node)), Val::Address(at)) = (published, &mut expected)
            && at.base == Base::Private(Object::Heap(index))
        {
            at.base = Base::Node(Ptr::Reg(node));
        }
        Ok(outcome(expected, true, size))
    }

    /// The result of an atomic access that has been emitted, and so must not be started again.
    fn received(&mut self, spot: Spot, cell: &Cell, old: Value, wrap: &dyn Fn(Val) -> Val) -> Flow {
        if let Content::Link(1..) = cell.content {
            let (is_null, otherwise) = (Test::Same(old.ptr, Ptr::Null), self.stub());
            self.append(Op::Instr(Instr::Branch(is_null, otherwise)));
            self.fork(otherwise, |this| {
                this.path.state.facts.push((is_null, false));
                this.decode(spot, cell, old).map(wrap)
            })?;
            return Ok(wrap(Val::bit(old.num)));
        }
        self.decode(spot, cell, old).map(wrap)
    }

    /// arc-swap's load: the `Arc` whose raw pointer the cell at an address holds.
    pub(super) fn snapshot(&mut self, address: &Val) -> Flow {
        let Some(spot) = self.synchronising(address.clone(), WORD)? else {
            let raw = self.load(address.clone(), WORD)?;
            return match raw {
                Val::Address(_) => {
                    self.binary(ir::Binary::Sub, raw, Val::Const(COUNTS as u128), 64)
                }
                _ => Ok(raw),
            };
        };
        let cell = match self.layout.cells_in(spot.owner, spot.offset, WORD)[..] {
            [cell] if cell.content == Content::Link(COUNTS) => cell,
            [cell] => return Self::recast(cell, Content::Link(COUNTS)),
            _ => return self.discover(spot.owner, spot.offset, WORD, &ONE),
        };
        let (access, old) = self.receiving(self.holder(spot, cell), Field::Link, Order::SeqCst);
        self.emit(Instr::Access(Access {
            purpose: Purpose::Snapshot,
            ..access
        }))?;
        self.findings.snapshots = true;
        let site = self.site();
        self.findings.counted.get_or_insert(site);
        Ok(Val::link(old))
    }

    /// A read-modify-write. On a link it may change only the tag, and on a flag only its one bit.
    fn update(&mut self, cell: &Cell, op: Update, operand: &Val) -> Flow<Action> {
        let op = match op {
            Update::Add => Some(BinOp::Add),
            Update::Sub => Some(BinOp::Sub),
            Update::And => Some(BinOp::And),
            Update::Or => Some(BinOp::Or),
            Update::Xor => Some(BinOp::Xor),
            _ => None,
        };
        let align = self.layout.node.map_or(1, |node| u128::from(node.align));
        let operand = match (&cell.content, op, operand) {
            // The step program's counters do not wrap as a narrow one does.
            (Content::Counter, Some(BinOp::Add | BinOp::Sub), _) if cell.size < 4 => None,
            (Content::Counter, ..) => number(operand, extension(cell), 8 * cell.size),
            (Content::Link(_), Some(BinOp::And), &Val::Const(mask)) => {
                (truncate(!mask, 64) < align).then_some(Num::Const(mask as i64 & 1))
            }
            (_, Some(BinOp::Or | BinOp::Xor), _) | (Content::Flag(..), Some(BinOp::And), _) => {
                let content = self.encode(cell, operand.clone(), false)?;
                (content.ptr == Ptr::Null).then_some(content.num)
            }
            _ => None,
        };
        match op.zip(operand) {
            Some((op, operand)) => Ok(Action::Update(op, operand)),
            None => refuse(format!(
                "the proof does not follow this arithmetic on `{}`",
                cell.label.name
            )),
        }
    }
}

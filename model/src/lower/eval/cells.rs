//! Accesses to the structure and to nodes.
//!
//! A plain cell is loaded once between two synchronisations: the proof shows that no other thread
//! writes it meanwhile. Any write outside the known cells is a lesson for the layout, or refused.

use super::counting::number;
use super::memory::{Spot, order};
use super::{Evaluator, Flow, learn, panic, refuse};
use crate::lower::graph::UNKNOWN;
use crate::lower::layout::{Cell, Content, Lesson, Owner, WORD};
use crate::lower::value::{
    Base, Extension, Object, Piece, Token, Val, atoms, overwrite, shifted, slice, truncate,
};
use crate::{
    Access, Action, BinOp, Cmp, Element, Field, Instr, Num, Order, Ptr, Storage, Test, Value,
};
use ir::Update;

const ONE: Val = Val::Const(1);

/// What a compare-exchange gives.
pub(super) fn outcome(found: Val, succeeded: bool, size: u64) -> Val {
    let mut pieces = found.unpack(0, size);
    pieces.extend(Val::bool(succeeded).unpack(size, 1));
    Val::pack(pieces, 2 * size)
}

fn scalar(num: Num) -> Value {
    Value {
        ptr: Ptr::Null,
        num,
    }
}

fn extension(cell: &Cell) -> Extension {
    match cell.label.signed {
        Some(true) => Extension::Signed,
        _ => Extension::Unsigned,
    }
}

/// Changes the elements in some bytes.
pub(super) fn relabel(val: &mut Val, change: impl Fn(Element) -> Element, token: Token) {
    val.edit(&mut |val| match val {
        Val::Key(element) => *element = change(*element),
        Val::Part(part) => (part.element, part.token) = (change(part.element), token),
        _ => {}
    });
}

impl<'e> Evaluator<'e> {
    /// The node whose cell it is.
    fn holder(&self, spot: Spot, cell: &Cell) -> Ptr {
        match spot.owner {
            Owner::Node => spot.node,
            Owner::Home(_) => Ptr::Fixed(self.layout.holder(cell)),
        }
    }

    /// The bytes of a node or a home without those of its cells.
    pub(super) fn outside_cells(&self, owner: Owner, mut bytes: Vec<Piece>) -> Vec<Piece> {
        for cell in self.layout.cells_in(owner, 0, u64::MAX) {
            overwrite(&mut bytes, cell.offset, cell.size, Vec::new());
        }
        bytes
    }

    /// Makes sure that the node is still there.
    pub(super) fn touch(&mut self, node: Ptr) -> Flow<()> {
        let mut sentinels = self.layout.sentinel_nodes();
        if !self.path.state.touched.contains(&node)
            && !sentinels.any(|(id, it)| node == Ptr::Fixed(id) && it.storage == Storage::Inline)
        {
            self.emit(Instr::Read(node))?;
            self.path.state.touched.push(node);
        }
        Ok(())
    }

    /// A value of the template, or of a sentinel, as it is in one node.
    fn instantiate(&self, mut val: Val, node: Ptr) -> Val {
        match node {
            Ptr::Reg(reg) => relabel(&mut val, |_| Element::Of(reg), Token::Shared),
            Ptr::Fixed(id) => relabel(&mut val, |element| element, Token::Sentinel(id)),
            Ptr::Null => {}
        }
        val
    }

    /// The bytes of a node that never change, at their offsets in it.
    fn immutable(&mut self, node: Ptr, offset: u64, size: u64) -> Flow<Vec<Piece>> {
        self.touch(node)?;
        let layout = self.layout;
        let template = layout.template.as_ref();
        let mut ordinary = template.map(|bytes| shifted(slice(bytes, offset, size), offset));
        let mut source = node;
        for (id, sentinel) in layout.sentinel_nodes() {
            let own = shifted(layout.sentinel_bytes(sentinel, offset, size), offset);
            let own = Some(atoms(&self.outside_cells(Owner::Node, own)));
            if (own != ordinary || node.reg().is_none())
                && !(layout.is_vacant(sentinel) && self.is_present(node))
                && self.test(Test::Same(node, Ptr::Fixed(id)))?
            {
                (ordinary, source) = (own, Ptr::Fixed(id));
                break;
            }
        }
        let Some(bytes) = ordinary else {
            return panic("a node that was never allocated is read");
        };
        let instance = |piece: Piece| Piece {
            val: self.instantiate(piece.val, source),
            ..piece
        };
        Ok(bytes.into_iter().map(instance).collect())
    }

    pub(super) fn read_shared(&mut self, spot: Spot, size: u64) -> Flow<Vec<Piece>> {
        let layout = self.layout;
        let cells = layout.cells_in(spot.owner, spot.offset, size);
        let whole = self.outside_cells(spot.owner, Val::Unknown.unpack(spot.offset, size));
        let mut bytes = match (spot.draft, spot.owner) {
            _ if whole.is_empty() => Vec::new(),
            (Some(index), _) => self.path.state.bytes(Object::Heap(index)).to_vec(),
            (None, Owner::Home(home)) => layout.homes[usize::from(home)].bytes.clone(),
            (None, Owner::Node) => self.immutable(spot.node, spot.offset, size)?,
        };
        for cell in cells {
            let content = self.load_cell(self.holder(spot, cell), layout.field(cell))?;
            let val = self.decode(spot, cell, content)?;
            overwrite(&mut bytes, cell.offset, cell.size, val.unpack(0, cell.size));
        }
        Ok(Val::pack(slice(&bytes, spot.offset, size), size).unpack(0, size))
    }

    /// An access that receives what the cell held.
    fn receiving(&mut self, node: Ptr, field: Field, order: Order) -> (Access, Value) {
        let old_ptr = (field == Field::Link).then(|| self.fresh());
        let old_num = (field != Field::Link || self.layout.tagged).then(|| self.fresh());
        let access = Access {
            node,
            field,
            action: Action::Load,
            order,
            old_ptr,
            old_num,
        };
        let old = Value {
            ptr: old_ptr.map_or(Ptr::Null, Ptr::Reg),
            num: old_num.map_or(Num::Const(0), Num::Reg),
        };
        (access, old)
    }

    fn load_cell(&mut self, node: Ptr, field: Field) -> Flow<Value> {
        if let Some(content) = self.path.state.content(node, field) {
            return Ok(content);
        }
        self.arrive()?;
        let (access, old) = self.receiving(node, field, Order::Plain);
        self.emit(Instr::Access(access))?;
        self.path.state.seen.push((node, field, old));
        Ok(old)
    }

    fn decode(&mut self, spot: Spot, cell: &Cell, content: Value) -> Flow {
        Ok(match (&cell.content, content.num) {
            (Content::Counter, Num::Reg(reg)) => Val::Number(reg, extension(cell)),
            (Content::Counter, Num::Const(value)) => {
                Val::Const(truncate(value as u128, 8 * cell.size))
            }
            (Content::Flag(0, ONE), bit) => Val::bit(bit),
            (Content::Flag(clear, set), bit) => match (self.is_zero(bit)?, spot.draft, set) {
                (true, ..) => Val::Const(*clear),
                (false, _, Val::Const(_)) => set.clone(),
                (false, Some(index), _) => {
                    let bytes = self.path.state.bytes(Object::Heap(index));
                    Val::pack(slice(bytes, cell.offset, cell.size), cell.size)
                }
                (false, None, _) if spot.node.reg().is_some() => {
                    self.instantiate(set.clone(), spot.node)
                }
                (false, None, _) => return panic("a sentinel holds an element"),
            },
            _ => Val::link(content),
        })
    }

    /// The lesson that a cell holds something else.
    fn recast<T>(cell: &Cell, content: Content) -> Flow<T> {
        learn(Lesson::Cell(Cell {
            content,
            ..cell.clone()
        }))
    }

    /// A value as the content of a cell. An element may only go into a node that `is_new`.
    pub(super) fn encode(&mut self, cell: &Cell, val: Val, is_new: bool) -> Flow<Value> {
        let name = &cell.label.name;
        let content = match (&cell.content, val) {
            (_, Val::Undefined) => return panic(format!("`{name}` gets an uninitialised value")),
            (Content::Link, Val::Address(address)) => match self.node_of(address)? {
                Some((ptr, 0)) => Value {
                    ptr,
                    num: address.tag,
                },
                _ => {
                    return refuse(format!(
                        "`{name}` gets a pointer to something other than a node, or with a tag above 1"
                    ));
                }
            },
            (_, Val::Address(_)) if cell.size == WORD => return Self::recast(cell, Content::Link),
            (Content::Link | Content::Flag(0, ONE), Val::Const(bit @ (0 | 1))) => {
                scalar(Num::Const(bit as i64))
            }
            (Content::Link | Content::Flag(0, ONE), Val::Number(reg, extension))
                if extension == Extension::Bit
                    || self.test(Test::Unsigned(Cmp::Le, Num::Reg(reg), Num::Const(1)))? =>
            {
                scalar(Num::Reg(reg))
            }
            (Content::Flag(clear, _), Val::Const(value)) if value == *clear => {
                scalar(Num::Const(0))
            }
            (Content::Flag(clear, set), mut val @ (Val::Part(_) | Val::Key(_))) if is_new => {
                self.check_argument(&val)?;
                relabel(&mut val, |element| element, Token::Shared);
                match set {
                    _ if *set == val => scalar(Num::Const(1)),
                    &ONE => return Self::recast(cell, Content::Flag(*clear, val)),
                    _ => return refuse(format!("`{name}` holds different parts of elements")),
                }
            }
            (Content::Flag(_, set), val) if *set == val => scalar(Num::Const(1)),
            (_, Val::Part(_) | Val::Key(_)) => {
                return refuse(format!(
                    "an element is stored in `{name}`, and the proof needs each to stay in a new node"
                ));
            }
            (Content::Counter, val) => match number(&val, extension(cell), 8 * cell.size) {
                Some(num) => scalar(num),
                None => return refuse(UNKNOWN),
            },
            (Content::Link, _) => return refuse(format!("`{name}` gets a value that is no link")),
            _ => return refuse(format!("`{name}` changes, and takes more than two values")),
        };
        if cell.content == Content::Link && content.num != Num::Const(0) && !self.layout.tagged {
            return learn(Lesson::Tagged);
        }
        Ok(content)
    }

    /// The lesson that some bytes are a cell, which gets `val`.
    pub(super) fn discover<T>(&self, owner: Owner, offset: u64, size: u64, val: &Val) -> Flow<T> {
        let label = self.layout.label(self.source, owner, offset);
        let initial = match owner {
            Owner::Home(home) => slice(&self.layout.homes[usize::from(home)].bytes, offset, size),
            Owner::Node => (self.layout.sentinels.iter())
                .flat_map(|sentinel| self.layout.sentinel_bytes(sentinel, offset, size))
                .collect(),
        };
        let mut values = initial.iter().map(|piece| &piece.val).chain([val]);
        let content = match val {
            Val::Key(_) | Val::Part(_) | Val::Bundle(_) => None,
            _ if size > WORD || !self.layout.cells_in(owner, offset, size).is_empty() => None,
            _ if size == WORD && values.any(|val| matches!(val, Val::Address(_))) => {
                Some(Content::Link)
            }
            _ if owner != Owner::Node && label.signed.is_some() => Some(Content::Counter),
            Val::Const(clear @ 2..) if owner == Owner::Node => Some(Content::Flag(*clear, ONE)),
            _ => Some(Content::Flag(0, ONE)),
        };
        match content {
            Some(content) => learn(Lesson::Cell(Cell {
                owner,
                offset,
                size,
                content,
                label,
            })),
            None => refuse(format!(
                "this writes `{}`, and only links, flags and the structure's integers may change",
                label.name
            )),
        }
    }

    /// `bytes` have their offsets in the node or the home.
    pub(super) fn write_shared(&mut self, spot: Spot, size: u64, bytes: &[Piece]) -> Flow<()> {
        let layout = self.layout;
        let mut stores = Vec::new();
        for cell in layout.cells_in(spot.owner, spot.offset, size) {
            if cell.offset < spot.offset || cell.offset + cell.size > spot.offset + size {
                return refuse(format!("this writes a part of `{}`", cell.label.name));
            }
            let val = Val::pack(slice(bytes, cell.offset, cell.size), cell.size);
            let content = self.encode(cell, val.clone(), spot.draft.is_some())?;
            let takes = spot.draft.is_none() && self.takes_element(spot.node, cell, content)?;
            stores.push((cell, val, content, takes));
        }
        if spot.draft.is_none() {
            let clears = stores
                .iter()
                .any(|it| it.0.is_flag() && it.2.num == Num::Const(0));
            self.check_immutable(spot, size, bytes, clears)?;
        }
        if !stores.is_empty() {
            self.arrive()?;
        }
        if let Some(index) = spot.draft {
            let new = slice(bytes, spot.offset, size);
            (self.path.state).overwrite(Object::Heap(index), spot.offset, size, new);
            self.forget_cells(index);
        }
        for (cell, val, content, takes) in stores {
            let (node, field) = (self.holder(spot, cell), layout.field(cell));
            self.emit(Instr::Access(Access {
                node,
                field,
                action: Action::Store(content),
                order: Order::Plain,
                old_ptr: None,
                old_num: None,
            }))?;
            let mut seen = std::mem::take(&mut self.path.state.seen);
            let is_apart = |other| self.path.state.decide(Test::Same(node, other)) == Some(false);
            seen.retain(|&(other, own, _)| own != field || is_apart(other));
            seen.push((node, field, content));
            self.path.state.seen = seen;
            if takes {
                self.take_element(node)?;
            }
            self.publish(&val)?;
        }
        Ok(())
    }

    /// Outside the cells, a write may only spoil padding, or an element whose flag is cleared.
    fn check_immutable(&self, spot: Spot, size: u64, bytes: &[Piece], clears: bool) -> Flow<()> {
        if let Some(piece) = self.outside_cells(spot.owner, bytes.to_vec()).first() {
            return self.discover(spot.owner, piece.offset, piece.size, &piece.val);
        }
        let old = match spot.owner {
            Owner::Home(home) => Some(&self.layout.homes[usize::from(home)].bytes),
            Owner::Node => self.layout.template.as_ref(),
        };
        let old = old.map(|old| shifted(slice(old, spot.offset, size), spot.offset));
        let mut seen = self.path.state.seen.iter();
        let is_cleared = clears
            || seen.any(|&(node, field, content)| {
                node == spot.node && matches!(field, Field::Flag(_)) && content.num == Num::Const(0)
            });
        match self
            .outside_cells(spot.owner, old.unwrap_or_default())
            .first()
        {
            Some(piece) if !is_cleared || spot.owner != Owner::Node => {
                self.discover(spot.owner, piece.offset, 2 * WORD, &Val::Undefined)
            }
            _ => Ok(()),
        }
    }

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
            Content::Link | Content::Counter | Content::Flag(0, ONE)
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
        let old = self.decode(spot, cell, old)?;
        let mut result = old.clone();
        if let Some(failure) = failure {
            self.fork(failure, |_| Ok(outcome(old, false, size)))?;
            result = outcome(expected, true, size);
        }
        if action.stored().is_some()
            && let Some((index, node)) = self.publish(&stored)?
        {
            result.edit(&mut |val| match val {
                Val::Address(at) if at.base == Base::Private(Object::Heap(index)) => {
                    at.base = Base::Node(Ptr::Reg(node))
                }
                _ => {}
            });
        }
        Ok(result)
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
            (Content::Link, Some(BinOp::And), &Val::Const(mask)) => {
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

//! Accesses to the structure and to nodes.
//!
//! A plain cell is loaded once between two synchronisations: the proof shows that no other thread
//! writes it meanwhile. Any write outside the known cells is a lesson for the layout, or refused.

use super::counting::number;
use super::memory::Spot;
use super::{Evaluator, Flow, learn, panic, refuse};
use crate::lower::graph::UNKNOWN;
use crate::lower::layout::{Cell, Content, Lesson, Owner, WORD};
use crate::lower::value::{
    Address, Base, Extension, Object, Part, Piece, Token, Val, atoms, overwrite, shifted, slice,
    truncate,
};
use crate::{Access, Action, Cmp, Element, Field, Instr, Num, Order, Ptr, Storage, Test, Value};

/// The size of an `Arc`'s counts. Its raw pointer lies past them.
pub(super) const COUNTS: i64 = 2 * WORD as i64;
pub(super) const ONE: Val = Val::Const(1);

fn scalar(num: Num) -> Value {
    Value {
        ptr: Ptr::Null,
        num,
    }
}

pub(super) fn extension(cell: &Cell) -> Extension {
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
    pub(super) fn holder(&self, spot: Spot, cell: &Cell) -> Ptr {
        match spot.owner {
            Owner::Node => spot.node,
            Owner::Home(_) => Ptr::Fixed(self.layout.holder(cell)),
        }
    }

    /// The cells that have some of these bytes. A map's value is none until its node is published.
    fn cells_at(&self, spot: Spot, size: u64) -> Vec<&'e Cell> {
        let mut cells = self.layout.cells_in(spot.owner, spot.offset, size);
        cells.retain(|cell| spot.draft.is_none() || cell.content != Content::Value);
        cells
    }

    /// What a value cell holds. The proof shows that a sentinel's is never written.
    fn stored_value(&mut self, spot: Spot, cell: &Cell) -> Flow {
        for (id, sentinel) in self.layout.sentinel_nodes() {
            if self.test(Test::Same(spot.node, Ptr::Fixed(id)))? {
                let bytes = self.layout.sentinel_bytes(sentinel, cell.offset, cell.size);
                return Ok(self.instantiate(Val::pack(bytes, cell.size), Ptr::Fixed(id)));
            }
        }
        let value = Part {
            element: Element::Arg,
            is_value: true,
            token: Token::Shared,
            offset: 0,
        };
        Ok(self.instantiate(Val::Part(value), spot.node))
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
        let cells = self.cells_at(spot, size);
        let whole = self.outside_cells(spot.owner, Val::Unknown.unpack(spot.offset, size));
        let mut bytes = match (spot.draft, spot.owner) {
            (Some(index), _) => self.path.state.bytes(Object::Heap(index)).to_vec(),
            _ if whole.is_empty() => Vec::new(),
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
    pub(super) fn receiving(&mut self, node: Ptr, field: Field, order: Order) -> (Access, Value) {
        let old_ptr = (field == Field::Link).then(|| self.fresh());
        let has_number = field != Field::Value && (field != Field::Link || self.layout.tagged);
        let old_num = has_number.then(|| self.fresh());
        let access = Access {
            order,
            old_ptr,
            old_num,
            ..Access::plain(node, field, Action::Load)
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

    pub(super) fn decode(&mut self, spot: Spot, cell: &Cell, content: Value) -> Flow {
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
            (Content::Value, _) => self.stored_value(spot, cell)?,
            // Null is no address in a node.
            (&Content::Link(bias @ 1..), tag)
                if !self.test(Test::Same(content.ptr, Ptr::Null))? =>
            {
                Val::Address(Address {
                    base: Base::Node(content.ptr),
                    offset: bias,
                    tag,
                })
            }
            _ => Val::link(content),
        })
    }

    /// The lesson that a cell holds something else.
    pub(super) fn recast<T>(cell: &Cell, content: Content) -> Flow<T> {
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
            (Content::Value, val) => self.check_value(&val).map(|()| scalar(Num::Const(0)))?,
            (&Content::Link(bias), Val::Address(address)) => match self.node_of(address)? {
                Some((ptr, offset))
                    if offset == bias
                        && (bias == 0 || !self.test(Test::Same(ptr, Ptr::Null))?) =>
                {
                    Value {
                        ptr,
                        num: address.tag,
                    }
                }
                Some((_, COUNTS)) if bias == 0 => return Self::recast(cell, Content::Link(COUNTS)),
                _ => {
                    return refuse(format!(
                        "`{name}` gets a pointer to something other than a node, or with a tag above 1"
                    ));
                }
            },
            (_, Val::Address(_)) if cell.size == WORD => {
                return Self::recast(cell, Content::Link(0));
            }
            (Content::Link(_) | Content::Flag(0, ONE), Val::Const(bit @ (0 | 1))) => {
                scalar(Num::Const(bit as i64))
            }
            (Content::Link(_) | Content::Flag(0, ONE), Val::Number(reg, extension))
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
            (Content::Link(_), _) => {
                return refuse(format!("`{name}` gets a value that is no link"));
            }
            _ => return refuse(format!("`{name}` changes, and takes more than two values")),
        };
        if cell.is_link() && content.num != Num::Const(0) && !self.layout.tagged {
            return learn(Lesson::Tagged);
        }
        Ok(content)
    }

    /// The lesson that some bytes are a cell, which gets `val`.
    pub(super) fn discover<T>(&self, owner: Owner, offset: u64, size: u64, val: &Val) -> Flow<T> {
        if let (&Val::Part(part @ Part { is_value: true, .. }), Owner::Node) = (val, owner)
            && let Some((offset, ty)) = offset.checked_sub(part.offset).zip(self.type_of(part))
            && self.layout.cells_in(owner, offset, ty.size).is_empty()
        {
            let label = self.layout.label(self.source, owner, offset);
            return learn(Lesson::Cell(Cell {
                owner,
                offset,
                size: ty.size,
                content: Content::Value,
                label,
            }));
        }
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
                Some(Content::Link(0))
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
                "this writes `{}`, and only links, flags, a map's values and the structure's integers may change; give a node its other fields before it is linked",
                label.name
            )),
        }
    }

    /// `bytes` have their offsets in the node or the home.
    pub(super) fn write_shared(&mut self, spot: Spot, size: u64, bytes: &[Piece]) -> Flow<()> {
        let layout = self.layout;
        let mut stores = Vec::new();
        for cell in self.cells_at(spot, size) {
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
            self.emit(Instr::Access(Access::plain(
                node,
                field,
                Action::Store(content),
            )))?;
            if field == Field::Value {
                self.replace_value(node, &val)?;
                continue;
            }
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
}

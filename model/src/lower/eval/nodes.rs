//! The life of an allocation: private, then a node of the step program, then published or freed.
//!
//! Until a node is published its other bytes stay private and may change. Publishing checks them
//! against the template, so that reading any node gives the template's bytes.

use super::cells::relabel;
use super::{Evaluator, Flow, learn, panic, refuse};
use crate::lower::graph::Op;
use crate::lower::layout::{Content, Lesson, Owner, WORD};
use crate::lower::state::Allocation;
use crate::lower::value::{Address, Base, Extension, Object, Piece, Token, Val, atoms, slice};
use crate::{Element, Field, Instr, Num, Ptr, Reg, Value};
use ir::TypeId;

/// How many allocations may be private at once.
const MAX_PRIVATE: u16 = 64;

impl Evaluator<'_> {
    /// The type that the calls which lead here allocate, such as the `T` of `Box::<T>::new`.
    fn allocated_type(&self, size: u64) -> Option<TypeId> {
        let program = self.source.program;
        let locations = self.path.state.frames.iter().rev().flat_map(|frame| {
            let own = self.body(frame.point).function.location;
            self.instruction(frame.point)
                .location
                .into_iter()
                .chain(own)
        });
        let mut types = locations.flat_map(|location| {
            let arguments = program.generic_arguments(location).into_iter();
            arguments.filter_map(|ty| Some((ty, program.source_type(ty)?)))
        });
        let found = types.find(|(_, ty)| ty.size == size && !ty.name.starts_with("MaybeUninit"));
        found.map(|(id, _)| id)
    }

    pub(super) fn allocate(&mut self, size: &Val, align: &Val) -> Flow {
        let (&Val::Const(size @ ..0x10000), &Val::Const(align)) = (size, align) else {
            return refuse("this allocates memory whose size varies, or is large");
        };
        let heap = &self.path.state.heap;
        let Some(index) = (0..MAX_PRIVATE).find(|index| !heap.contains_key(index)) else {
            return refuse("this allocates more and more memory");
        };
        let allocation = Allocation {
            size: size as u64,
            align: align as u64,
            ty: self.allocated_type(size as u64),
            site: self.site(),
            node: None,
        };
        self.path.state.heap.insert(index, allocation);
        Ok(Val::pointer(Base::Private(Object::Heap(index)), 0))
    }

    /// Whether a private allocation is laid out as a node is.
    pub(super) fn is_draft(&self, index: u16) -> bool {
        let (own, node) = (self.path.state.heap.get(&index), self.layout.node);
        own.zip(node).is_some_and(|(own, node)| {
            (own.size, own.align) == (node.size, node.align)
                && (own.ty.zip(node.ty)).is_none_or(|(a, b)| self.source.same_type(a, b))
        })
    }

    /// The node that an address without its tag is in, and its offset there.
    pub(super) fn node_of(&mut self, address: Address) -> Flow<Option<(Ptr, i64)>> {
        match address.base {
            Base::Private(Object::Heap(index)) if self.is_draft(index) => {
                Ok(Some((Ptr::Reg(self.allocate_node(index)?), address.offset)))
            }
            _ => Ok(self.layout.in_node(address)),
        }
    }

    /// Makes nodes of the drafts whose cells are filled, so that no loop does it on its first turn.
    pub(super) fn allocate_ready_nodes(&mut self) {
        let indices: Vec<u16> = self.path.state.heap.keys().copied().collect();
        for index in indices {
            let is_ready = self.is_draft(index)
                && self
                    .layout
                    .cells_in(Owner::Node, 0, u64::MAX)
                    .iter()
                    .all(|cell| {
                        let bytes = self.path.state.bytes(Object::Heap(index));
                        match Val::pack(slice(bytes, cell.offset, cell.size), cell.size) {
                            Val::Address(address) => !matches!(address.base, Base::Private(_)),
                            Val::Number(_, extension) => extension == Extension::Bit,
                            val => val != Val::Undefined,
                        }
                    });
            if is_ready {
                // Whatever is wrong with it shows again if it is ever used as a node.
                _ = self.allocate_node(index);
            }
        }
    }

    /// The register of a draft, which it gets now if it has none.
    pub(super) fn allocate_node(&mut self, index: u16) -> Flow<Reg> {
        let (layout, allocation) = (self.layout, self.path.state.heap[&index]);
        if let Some(node) = allocation.node {
            return Ok(node);
        }
        let mut link = Value {
            ptr: Ptr::Null,
            num: Num::Const(0),
        };
        let mut flags = Vec::new();
        for cell in layout.cells_in(Owner::Node, 0, u64::MAX) {
            if cell.content == Content::Value {
                continue;
            }
            let bytes = self.path.state.bytes(Object::Heap(index));
            let val = Val::pack(slice(bytes, cell.offset, cell.size), cell.size);
            if matches!(val, Val::Address(at) if matches!(at.base, Base::Private(_))) {
                return refuse("a new node points to other memory that is new");
            }
            match (layout.field(cell), self.encode(cell, val, true)?) {
                (Field::Flag(flag), Value { num, .. }) => flags.push((flag, num)),
                (_, content) => link = content,
            }
        }
        flags.retain(|flag| flag.1 != Num::Const(0));
        let dst = self.fresh();
        let loc = self.append(Op::Instr(Instr::Alloc { dst, link, flags }));
        self.graph[loc].site = allocation.site;
        let node = Some(dst);
        (self.path.state.heap).insert(index, Allocation { node, ..allocation });
        self.forget_cells(index);
        Ok(dst)
    }

    /// From now on the step program has a draft's cells, but for an element that is in one.
    pub(super) fn forget_cells(&mut self, index: u16) {
        for cell in self.layout.cells_in(Owner::Node, 0, u64::MAX) {
            if !matches!(
                cell.content,
                Content::Value | Content::Flag(_, Val::Part(_) | Val::Key(_))
            ) {
                (self.path.state).overwrite(
                    Object::Heap(index),
                    cell.offset,
                    cell.size,
                    Vec::new(),
                );
            }
        }
    }

    /// A node's element is the argument of the operation that allocated it.
    pub(super) fn check_argument(&self, val: &Val) -> Flow<()> {
        match val {
            Val::Key(Element::Arg) => Ok(()),
            Val::Part(part) if part.element == Element::Arg => match part.token {
                Token::Own(..) => Ok(()),
                _ => panic("an element is stored after it was dropped or stored elsewhere"),
            },
            _ => refuse("a new node gets an element other than the operation's argument"),
        }
    }

    /// A value cell gets the whole of the operation's own value.
    pub(super) fn check_value(&self, val: &Val) -> Flow<()> {
        let size = self.findings.value.as_ref().map_or(0, |ty| ty.size);
        match self.whole_element(&val.unpack(0, size)) {
            Some(part) if part.is_value => self.check_argument(&Val::Part(part)),
            _ => refuse("a node gets a value other than the operation's argument"),
        }
    }

    /// If `val` points to a draft, other threads may reach that from now on.
    pub(super) fn publish(&mut self, val: &Val) -> Flow<Option<(u16, Reg)>> {
        let Val::Address(Address {
            base: Base::Private(object @ Object::Heap(index)),
            ..
        }) = *val
        else {
            return Ok(None);
        };
        if !self.is_draft(index) {
            return refuse("other threads get a pointer to memory that is no node");
        }
        let node = self.allocate_node(index)?;
        let mut bytes = self.path.state.bytes(object).to_vec();
        let (mut parts, mut holds_element) = (Vec::new(), false);
        for piece in &mut bytes {
            match &piece.val {
                Val::Key(_) | Val::Part(_) => {
                    self.check_argument(&piece.val)?;
                    holds_element |= !matches!(piece.val, Val::Part(part) if part.is_value);
                    if let Val::Part(part) = piece.val {
                        parts.push(part);
                    }
                    relabel(&mut piece.val, |element| element, Token::Shared);
                }
                Val::Address(at) if matches!(at.base, Base::Private(_)) => {
                    return refuse("a node owns memory of its own, other than its element's");
                }
                Val::Address(at) if self.layout.in_node(*at).is_some() && piece.size == WORD => {
                    return self.discover(Owner::Node, piece.offset, WORD, &piece.val);
                }
                Val::Number(..) => piece.val = Val::Unknown,
                _ => {}
            }
        }
        if !holds_element {
            return refuse("a node is published that does not hold the operation's argument");
        }
        if self.path.state.held.iter().any(|held| held.0 == object) {
            return refuse("a node is published with a lock that was taken before it was one");
        }
        self.fit_template(atoms(&self.outside_cells(Owner::Node, bytes)))?;
        if let Some(cell) = self.layout.value() {
            let bytes = slice(self.path.state.bytes(object), cell.offset, cell.size);
            self.check_value(&Val::pack(bytes, cell.size))?;
        }
        for part in parts {
            self.path.state.retitle(part, Token::Spent);
        }
        self.path.state.release(index, Some(node));
        Ok(Some((index, node)))
    }

    /// The template keeps what all nodes have in common.
    fn fit_template(&self, bytes: Vec<Piece>) -> Flow<()> {
        let Some(template) = &self.layout.template else {
            return learn(Lesson::Template(bytes));
        };
        let common = |piece: &Piece| {
            let own =
                (bytes.iter()).find(|it| (it.offset, it.size) == (piece.offset, piece.size))?;
            let val = if own.val == piece.val {
                own.val.clone()
            } else {
                Val::Unknown
            };
            Some(Piece { val, ..*piece })
        };
        let common: Vec<Piece> = template.iter().filter_map(common).collect();
        if common == *template {
            Ok(())
        } else {
            learn(Lesson::Template(common))
        }
    }

    pub(super) fn deallocate(&mut self, address: Val, size: &Val, align: &Val) -> Flow<()> {
        let Val::Address(address) = self.settle(address)? else {
            return refuse("this frees a pointer that the proof has lost track of");
        };
        let fits = |allocation: Option<Allocation>| {
            let layout = allocation.map(|it| [it.size, it.align].map(|n| Val::Const(n.into())));
            layout == Some([size.clone(), align.clone()]) && address.tag == Num::Const(0)
        };
        match (address.base, self.layout.in_node(address)) {
            (Base::Private(Object::Heap(index)), _)
                if address.offset == 0 && fits(self.path.state.heap.get(&index).copied()) =>
            {
                let node = self.path.state.heap[&index].node;
                if let Some(node) = node {
                    self.free(Ptr::Reg(node))?;
                }
                self.path.state.release(index, node);
                Ok(())
            }
            (_, Some((node, 0))) if fits(self.layout.node) => self.free(node),
            (Base::Home(_), None) => refuse("this frees a part of the structure that is no node"),
            _ => panic("memory is freed that was not allocated so"),
        }
    }

    fn free(&mut self, node: Ptr) -> Flow<()> {
        // What the thread may do with its copy of the element depends on this.
        if let Some(flag) = self.presence(node) {
            self.is_zero(flag)?;
        }
        self.emit(Instr::Free(node))?;
        self.inherit_element(node)?;
        // Any of them may be the same node.
        self.path.state.touched.clear();
        self.path.state.seen.retain(|seen| matches!(seen.0, Ptr::Fixed(id) if self.layout.sentinel_nodes().all(|it| it.0 != id)));
        Ok(())
    }
}

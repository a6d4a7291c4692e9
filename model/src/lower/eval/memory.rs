//! Loads, stores and copies. Those of private memory are done at once; the rest become steps.

use super::arith::LOWEST_ADDRESS;
use super::{Evaluator, Flow, Task, panic, refuse};
use crate::lower::layout::{Owner, WORD};
use crate::lower::value::{Base, Object, Piece, Val, overwrite, shifted, slice};
use crate::{Cmp, Instr, NULL_MESSAGE, NodeId, Order, Ptr};
use ir::{Binary, SymbolId, Type, Update};

/// The most bytes that one access may have.
const MAX_ACCESS: u64 = 1 << 16;

/// Bytes that other threads may reach, or that the step program has as a node.
#[derive(Clone, Copy)]
pub(super) struct Spot {
    /// The root, if the bytes are the structure's.
    pub node: Ptr,
    pub owner: Owner,
    pub offset: u64,
    /// The private allocation, if the node is not published yet.
    pub draft: Option<u16>,
}

#[derive(Clone, Copy)]
pub(super) enum Place {
    Private(Object, u64),
    Constant(SymbolId, u64),
    Shared(Spot),
    /// Somewhere in an argument of the constructor.
    Unknown,
}

pub(super) fn order(ordering: ir::Ordering) -> Order {
    match ordering {
        ir::Ordering::Relaxed => Order::Relaxed,
        ir::Ordering::Acquire => Order::Acquire,
        ir::Ordering::Release => Order::Release,
        ir::Ordering::AcqRel => Order::AcqRel,
        ir::Ordering::SeqCst => Order::SeqCst,
    }
}

impl Evaluator<'_> {
    /// The size and alignment of a stack slot.
    pub(super) fn slot(&self, slot: Object) -> Option<(u64, u64)> {
        let Object::Slot { depth, register } = slot else {
            return None;
        };
        let frame = self.path.state.frames.get(usize::from(depth))?;
        *self.body(frame.point).usage.slots.get(register as usize)?
    }

    /// Where `size` bytes at an address are.
    pub(super) fn place(&mut self, address: Val, size: u64) -> Flow<Place> {
        let address = match self.settle(address)? {
            _ if size > MAX_ACCESS => return refuse("this copies a very large value"),
            Val::Address(address) => address,
            Val::Const(low) if low < LOWEST_ADDRESS => return panic(NULL_MESSAGE),
            Val::Undefined => return panic("a dangling or uninitialised pointer is followed"),
            Val::Unknown if matches!(self.task, Task::Construct(..)) => return Ok(Place::Unknown),
            Val::Part(_) => return refuse("this looks inside an element"),
            _ => return refuse("this follows a pointer that the proof has lost track of"),
        };
        let offset = address.fixed_offset().unwrap_or(-1);
        let within = |offset: i64, limit: Option<u64>| match u64::try_from(offset) {
            Ok(offset) if Some(offset + size) <= limit => Ok(offset),
            _ => panic("memory is accessed out of bounds"),
        };
        let spot = |node, owner, offset, draft| {
            Ok(Place::Shared(Spot {
                node,
                owner,
                offset,
                draft,
            }))
        };
        let (layout, node_size) = (self.layout, Some(self.layout.node_size()));
        match address.base {
            Base::Private(object @ Object::Heap(index)) => {
                let allocation = self.path.state.heap.get(&index);
                let offset = within(offset, allocation.map(|it| it.size))?;
                match allocation.and_then(|it| it.node) {
                    Some(node) => spot(Ptr::Reg(node), Owner::Node, offset, Some(index)),
                    None => Ok(Place::Private(object, offset)),
                }
            }
            Base::Private(slot) => {
                let offset = within(offset, self.slot(slot).map(|slot| slot.0))?;
                Ok(Place::Private(slot, offset))
            }
            Base::Global(symbol) => match self.source.program.global(symbol) {
                Ok(global) if global.constant => {
                    let offset = within(offset, Some(global.bytes.len() as u64))?;
                    Ok(Place::Constant(symbol, offset))
                }
                _ => refuse(format!(
                    "this uses the static `{}`, and the proof covers only the structure's own memory; make it a field of the structure",
                    self.source.program.path(symbol)
                )),
            },
            Base::Node(node) => spot(node, Owner::Node, within(offset, node_size)?, None),
            Base::Home(home) => match layout.sentinel_at(home, offset) {
                Some((node, inner)) => spot(node, Owner::Node, within(inner, node_size)?, None),
                None => {
                    let limit = layout.homes[usize::from(home)].allocation.size;
                    let offset = within(offset, Some(limit))?;
                    let mut sentinels = layout.sentinels.iter();
                    if sentinels
                        .any(|it| it.home == home && (offset..offset + size).contains(&it.offset))
                    {
                        return refuse("this copies a node out of the structure, or into it");
                    }
                    spot(Ptr::Fixed(NodeId::ROOT), Owner::Home(home), offset, None)
                }
            },
        }
    }

    fn constant_bytes(&self, symbol: SymbolId, offset: u64, size: u64) -> Vec<Piece> {
        let Ok(global) = self.source.program.global(symbol) else {
            return Val::Unknown.unpack(0, size);
        };
        let is_defined = |at: &u64| !global.undefined.iter().any(|range| range.contains(at));
        let byte = |at: u64| Val::Const(global.bytes[at as usize].into()).unpack(at, 1);
        let mut bytes = (offset..offset + size)
            .filter(is_defined)
            .flat_map(byte)
            .collect();
        for relocation in &global.relocations {
            let val = match relocation.size {
                WORD => Self::constant(&relocation.value, &Type::Ptr),
                _ => Val::Unknown,
            };
            let pieces = val.unpack(0, relocation.size);
            overwrite(&mut bytes, relocation.offset, relocation.size, pieces);
        }
        Val::pack(slice(&bytes, offset, size), size).unpack(0, size)
    }

    pub(super) fn read(&mut self, address: Val, size: u64) -> Flow<Vec<Piece>> {
        if size == 0 {
            return Ok(Vec::new());
        }
        Ok(match self.place(address, size)? {
            Place::Private(object, offset) => slice(self.path.state.bytes(object), offset, size),
            Place::Constant(symbol, offset) => self.constant_bytes(symbol, offset, size),
            Place::Shared(spot) => self.read_shared(spot, size)?,
            Place::Unknown => Val::Unknown.unpack(0, size),
        })
    }

    pub(super) fn load(&mut self, address: Val, size: u64) -> Flow {
        Ok(Val::pack(self.read(address, size)?, size))
    }

    pub(super) fn write(&mut self, address: Val, size: u64, bytes: Vec<Piece>) -> Flow<()> {
        if size == 0 {
            return Ok(());
        }
        match self.place(address, size)? {
            Place::Private(object, offset) => {
                self.path.state.overwrite(object, offset, size, bytes)
            }
            Place::Shared(spot) => self.write_shared(spot, size, &shifted(bytes, spot.offset))?,
            Place::Constant(..) => return panic("a constant is written"),
            Place::Unknown => return refuse("this writes through an argument of the constructor"),
        }
        Ok(())
    }

    /// An address plus a constant.
    pub(super) fn field(&mut self, address: &Val, offset: u64) -> Flow {
        self.binary(Binary::Add, address.clone(), Val::Const(offset.into()), 64)
    }

    pub(super) fn access(&mut self, op: &ir::Op) -> Flow {
        let (address, ty, ordering, align) = match op {
            ir::Op::Load {
                address,
                ty,
                ordering,
                align,
                ..
            } => (address, ty, *ordering, *align),
            ir::Op::Store {
                address,
                value,
                ordering,
                align,
                ..
            } => (address, &value.ty, *ordering, *align),
            ir::Op::CompareExchange {
                address,
                ty,
                success,
                ..
            } => (address, ty, Some(*success), ty.size()),
            ir::Op::ReadModifyWrite {
                address,
                value,
                ordering,
                ..
            } => (address, &value.ty, Some(*ordering), value.ty.size()),
            ir::Op::Fence(ordering) if self.is_shared() => {
                self.emit(Instr::Fence(order(*ordering)))?;
                return Ok(Val::Undefined);
            }
            _ => return Ok(Val::Undefined),
        };
        let (address, size) = (self.value(address, &Type::Ptr), ty.store_size());
        if let Place::Shared(spot) = self.place(address.clone(), size)?
            && spot.offset % align.clamp(1, WORD) != 0
        {
            return panic("a misaligned pointer is followed");
        }
        if let Some(ordering) = ordering
            && let Some(spot) = self.synchronising(address.clone(), size)?
        {
            return self.atomic(spot, size, order(ordering), op);
        }
        match op {
            ir::Op::Store { value, .. } => {
                self.write(address, size, self.operand(value).unpack(0, size))?;
                Ok(Val::Undefined)
            }
            ir::Op::Load { .. } => self.load(address, size),
            _ => self.update_private(address, ty, op),
        }
    }

    /// Where an atomic access or a lock is, unless no other thread can ever tell.
    pub(super) fn synchronising(&mut self, address: Val, size: u64) -> Flow<Option<Spot>> {
        match self.place(address.clone(), size)? {
            Place::Shared(spot) => Ok(Some(spot)),
            Place::Private(Object::Heap(index), _) if self.is_draft(index) => {
                self.allocate_node(index)?;
                self.synchronising(address, size)
            }
            _ => Ok(None),
        }
    }

    /// An exchange or a read-modify-write that no other thread can come between.
    fn update_private(&mut self, address: Val, ty: &Type, op: &ir::Op) -> Flow {
        let (size, bits) = (ty.store_size(), ty.bits());
        let old = self.load(address.clone(), size)?;
        let (new, result) = match op {
            ir::Op::CompareExchange { expected, new, .. } => {
                let expected = self.value(expected, ty);
                let Some(matches) = self.compare(Cmp::Eq, None, old.clone(), expected, bits)?
                else {
                    return refuse(crate::lower::graph::UNKNOWN);
                };
                let new = if matches {
                    self.value(new, ty)
                } else {
                    old.clone()
                };
                (new, outcome(old, matches, size))
            }
            ir::Op::ReadModifyWrite { op, value, .. } => {
                let operand = self.operand(value);
                let mut apply = |op| self.binary(op, old.clone(), operand.clone(), bits);
                let new = match op {
                    Update::Xchg => operand.clone(),
                    Update::Add => apply(Binary::Add)?,
                    Update::Sub => apply(Binary::Sub)?,
                    Update::And => apply(Binary::And)?,
                    Update::Or => apply(Binary::Or)?,
                    Update::Xor => apply(Binary::Xor)?,
                    _ => Val::Unknown,
                };
                (new, old)
            }
            _ => return Ok(old),
        };
        self.write(address, size, new.unpack(0, size))?;
        Ok(result)
    }
}

/// What a compare-exchange gives.
pub(super) fn outcome(found: Val, succeeded: bool, size: u64) -> Val {
    let mut pieces = found.unpack(0, size);
    pieces.extend(Val::bool(succeeded).unpack(size, 1));
    Val::pack(pieces, 2 * size)
}

//! What a register or some bytes of memory hold while an operation is evaluated.
//!
//! A value has no width of its own: that comes from the instruction's type, or from its [`Piece`].
//! Whatever cannot be kept exactly becomes [`Val::Unknown`], which nothing may depend on.

use crate::{Element, NodeId, Num, Ptr, Reg, Value};
use ir::SymbolId;
use std::rc::Rc;

/// Memory that only the running thread knows of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Object {
    /// The stack slot that this register allocates, in the frame at this depth.
    Slot { depth: u16, register: u32 },
    /// An index into the state's allocations.
    Heap(u16),
}

/// What an address points into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Base {
    Private(Object),
    Global(SymbolId),
    /// An allocation that the constructor left.
    Home(u16),
    Node(Ptr),
}

/// `base + offset + tag`. The offset is even and the tag is 0 or 1, so a marked pointer has the
/// offset of the unmarked one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Address {
    pub base: Base,
    pub offset: i64,
    pub tag: Num,
}

/// How the bits of an integer are extended to fill its register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Extension {
    /// It is 0 or 1.
    Bit,
    Signed,
    Unsigned,
}

/// What gives a thread the right to drop an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Title {
    /// It is the argument, or a clone.
    Fresh,
    /// The thread frees or retires its node. It may have seen that the node still has it.
    Reclaimed { present: bool },
    /// The thread has cleared the flag which says that the node has it.
    Taken,
    /// The operation has popped its node.
    Popped,
    /// The thread has put another value in its place.
    Displaced,
}

/// Whose an element is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Token {
    /// A node's, which other threads may reach.
    Shared,
    /// A sentinel's, which the constructor made.
    Sentinel(NodeId),
    /// The thread's. All bitwise copies of it have the same number.
    Own(u8, Title),
    /// It was dropped or published, and these bytes are a stale copy.
    Spent,
}

/// Bytes of an element, from `offset` on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Part {
    pub element: Element,
    /// Whether it is a map's value that goes with that key.
    pub is_value: bool,
    pub token: Token,
    pub offset: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Val {
    Undefined,
    Unknown,
    /// Zero-extended.
    Const(u128),
    Address(Address),
    Number(Reg, Extension),
    /// An element that is an integer.
    Key(Element),
    Part(Part),
    /// An aggregate, or an integer that carries one.
    Bundle(Rc<[Piece]>),
}

/// Some bytes. Lists of pieces are ascending and disjoint, and leave out what is undefined.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Piece {
    pub offset: u64,
    pub size: u64,
    pub val: Val,
}

/// The low `bits` bits.
pub(super) fn truncate(value: u128, bits: u64) -> u128 {
    if bits >= 128 {
        value
    } else {
        value & ((1 << bits) - 1)
    }
}

/// The low `bits` bits, as a signed number.
pub(super) fn signed(value: u128, bits: u64) -> i128 {
    let unused = 128 - bits.clamp(1, 128);
    (value << unused).cast_signed() >> unused
}

impl Address {
    pub(super) fn new(base: Base, offset: i64) -> Address {
        Address {
            base,
            offset: offset & !1,
            tag: Num::Const(offset & 1),
        }
    }

    /// The whole offset, unless the tag varies.
    pub(super) fn fixed_offset(self) -> Option<i64> {
        match self.tag {
            Num::Const(tag) => Some(self.offset + tag),
            Num::Reg(_) => None,
        }
    }
}

impl Val {
    pub(super) fn bool(value: bool) -> Val {
        Val::Const(value.into())
    }

    pub(super) fn pointer(base: Base, offset: i64) -> Val {
        Val::Address(Address::new(base, offset))
    }

    pub(super) fn bit(num: Num) -> Val {
        match num {
            Num::Const(bit) => Val::bool(bit != 0),
            Num::Reg(reg) => Val::Number(reg, Extension::Bit),
        }
    }

    /// What a link holds.
    pub(super) fn link(value: Value) -> Val {
        match value.ptr {
            Ptr::Null => Val::bit(value.num),
            node => Val::Address(Address {
                base: Base::Node(node),
                offset: 0,
                tag: value.num,
            }),
        }
    }

    /// The value of `size` bytes.
    pub(super) fn pack(pieces: Vec<Piece>, size: u64) -> Val {
        let mut joined: Vec<Piece> = Vec::with_capacity(pieces.len());
        for piece in pieces {
            if !joined.last_mut().is_some_and(|last| last.absorb(&piece)) {
                joined.push(piece);
            }
        }
        match &joined[..] {
            [] => Val::Undefined,
            [only] if only.size == size => only.val.clone(),
            _ => Val::Bundle(joined.into()),
        }
    }

    /// Its bytes, if it has `size` of them and lies at `offset`.
    pub(super) fn unpack(&self, offset: u64, size: u64) -> Vec<Piece> {
        match self {
            Val::Undefined => Vec::new(),
            Val::Bundle(pieces) => shifted(slice(pieces, 0, size), offset),
            val => vec![Piece {
                offset,
                size,
                val: val.clone(),
            }],
        }
    }

    /// Changes each value in it that is no bundle.
    pub(super) fn edit(&mut self, change: &mut impl FnMut(&mut Val)) {
        match self {
            Val::Bundle(pieces) => Rc::make_mut(pieces)
                .iter_mut()
                .for_each(|piece| piece.val.edit(change)),
            _ => change(self),
        }
    }
}

impl Piece {
    pub(super) fn end(&self) -> u64 {
        self.offset + self.size
    }

    /// Grows by the next piece, if the two are one value.
    fn absorb(&mut self, next: &Piece) -> bool {
        match (&mut self.val, &next.val) {
            _ if self.offset + self.size != next.offset => return false,
            (Val::Const(low), Val::Const(high)) if self.size + next.size <= 16 => {
                *low |= high << (8 * self.size)
            }
            (Val::Part(first), Val::Part(second))
                if Part {
                    offset: first.offset + self.size,
                    ..*first
                } == *second => {}
            (Val::Unknown, Val::Unknown) => {}
            _ => return false,
        }
        self.size += next.size;
        true
    }

    /// What it has between two offsets.
    fn cut(&self, start: u64, end: u64) -> Option<Piece> {
        let (offset, end) = (start.max(self.offset), end.min(self.end()));
        let (size, skipped) = (end.checked_sub(offset)?, offset - self.offset);
        let val = match self.val {
            _ if size == 0 => return None,
            _ if size == self.size => self.val.clone(),
            Val::Const(bits) => Val::Const(truncate(bits >> (8 * skipped), 8 * size)),
            Val::Part(part) => Val::Part(Part {
                offset: part.offset + skipped,
                ..part
            }),
            _ => Val::Unknown,
        };
        Some(Piece { offset, size, val })
    }
}

/// The `size` bytes at `offset`, with offsets from there.
pub(super) fn slice(pieces: &[Piece], offset: u64, size: u64) -> Vec<Piece> {
    let cuts = pieces
        .iter()
        .filter_map(|piece| piece.cut(offset, offset + size));
    cuts.map(|piece| Piece {
        offset: piece.offset - offset,
        ..piece
    })
    .collect()
}

pub(super) fn shifted(mut pieces: Vec<Piece>, by: u64) -> Vec<Piece> {
    pieces.iter_mut().for_each(|piece| piece.offset += by);
    pieces
}

/// Replaces the `size` bytes at `offset` by `new`, whose offsets are from there.
pub(super) fn overwrite(pieces: &mut Vec<Piece>, offset: u64, size: u64, new: Vec<Piece>) {
    let old = std::mem::take(pieces);
    pieces.extend(old.iter().filter_map(|piece| piece.cut(0, offset)));
    pieces.extend(shifted(new, offset));
    let rest = |piece: &Piece| piece.cut(offset + size, u64::MAX);
    pieces.extend(old.iter().filter_map(rest));
}

/// The same bytes, cut as small as they go, so that equal contents are equal lists.
pub(super) fn atoms(pieces: &[Piece]) -> Vec<Piece> {
    let split = |piece: &Piece| match piece.val {
        Val::Const(_) | Val::Part(_) | Val::Unknown => (piece.offset..piece.end())
            .filter_map(|at| piece.cut(at, at + 1))
            .collect(),
        _ => vec![piece.clone()],
    };
    pieces.iter().flat_map(split).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn constants_are_little_endian_bytes() {
        let mut bytes = Val::Const(0x1122_3344).unpack(0, 4);
        overwrite(&mut bytes, 1, 2, Val::Const(0xaabb).unpack(0, 2));
        assert_eq!(Val::pack(bytes.clone(), 4), Val::Const(0x11aa_bb44));
        assert_eq!(Val::pack(slice(&bytes, 2, 2), 2), Val::Const(0x11aa));
    }

    #[test]
    fn half_a_pointer_is_unknown() {
        let bytes = Val::pointer(Base::Home(0), 8).unpack(0, 8);
        assert_eq!(Val::pack(slice(&bytes, 0, 4), 4), Val::Unknown);
    }

    #[test]
    fn an_element_survives_being_cut_and_joined() {
        let whole = Val::Part(Part {
            element: Element::Arg,
            is_value: false,
            token: Token::Shared,
            offset: 0,
        });
        assert_eq!(Val::pack(atoms(&whole.unpack(0, 24)), 24), whole);
    }
}

//! A thread's variables in the abstraction.

use super::node::Ix;
use model::{BinOp, MAX_REGISTERS, Num, Ptr, Reg, RegSet};
use std::ops::{Index, IndexMut};
use templates::Truth;

/// The content of a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Val {
    /// Anything. The exact thread has it only in dead and integer registers.
    Unknown,
    /// An exact node, or null.
    Node(Ix),
    Exact(i8),
    AtLeast(i8),
    /// The counter's present value, plus this.
    Counter(i8),
    /// In a structure at rest, the number of members that are witnesses.
    Tally,
}

impl Val {
    pub(crate) fn number(value: i64) -> Val {
        i8::try_from(value).map_or(Val::Unknown, Val::Exact)
    }

    #[inline]
    pub(crate) fn bit(value: Truth) -> Val {
        match value {
            Truth::Unknown => Val::Unknown,
            _ => Val::Exact((value == Truth::True).into()),
        }
    }

    #[inline]
    pub(crate) fn truth(self) -> Truth {
        if let Val::Exact(value) = self {
            (value != 0).into()
        } else {
            Truth::Unknown
        }
    }
}

/// An operator on two bits.
pub(crate) fn combine(op: BinOp, a: Truth, b: Truth) -> Truth {
    match op {
        BinOp::And => a & b,
        BinOp::Or => a | b,
        BinOp::Xor => (a | b) & !(a & b),
        BinOp::Add | BinOp::Sub if b == Truth::False => a,
        BinOp::Add | BinOp::Sub => Truth::Unknown,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Registers([Val; MAX_REGISTERS]);

impl Registers {
    pub(crate) const UNKNOWN: Registers = Registers([Val::Unknown; MAX_REGISTERS]);

    /// The node or null that an operand points to, if that is known.
    #[inline]
    pub(crate) fn ptr(&self, ptr: Ptr) -> Option<Ix> {
        match ptr {
            Ptr::Null => Some(Ix::NULL),
            Ptr::Fixed(node) => Some(Ix::fixed(node)),
            Ptr::Reg(reg) => {
                if let Val::Node(node) = self[reg] {
                    Some(node)
                } else {
                    None
                }
            }
        }
    }

    #[inline]
    pub(crate) fn num(&self, num: Num) -> Val {
        match num {
            Num::Const(value) => Val::number(value),
            Num::Reg(reg) => self[reg],
        }
    }

    /// Sets a register, if there is one.
    #[inline]
    pub(crate) fn put(&mut self, reg: Option<Reg>, value: Val) {
        if let Some(reg) = reg {
            self[reg] = value;
        }
    }

    /// These registers, with the others forgotten.
    #[inline]
    pub(crate) fn only(&self, live: RegSet) -> Registers {
        let mut kept = Registers::UNKNOWN;
        live.iter().for_each(|reg| kept[reg] = self[reg]);
        kept
    }

    pub(crate) fn values_mut(&mut self) -> &mut [Val] {
        &mut self.0
    }
}

impl Index<Reg> for Registers {
    type Output = Val;

    #[inline]
    fn index(&self, reg: Reg) -> &Val {
        &self.0[reg.index()]
    }
}

impl IndexMut<Reg> for Registers {
    #[inline]
    fn index_mut(&mut self, reg: Reg) -> &mut Val {
        &mut self.0[reg.index()]
    }
}

//! A thread's variables in the abstraction.

use super::view::Ix;
use model::{BinOp, Cmp, MAX_REGISTERS, Num, Ptr, Reg, RegSet};
use std::ops::{Index, IndexMut};
use templates::Truth;

/// The content of a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Val {
    /// Anything. The exact thread has it only in dead and integer registers.
    Unknown,
    /// An exact node, or null.
    Node(Ix),
    Exact(i8),
    AtLeast(i8),
    /// The counter's present value, plus this.
    Counter(i8),
}

impl Val {
    pub(super) fn number(value: i64) -> Val {
        i8::try_from(value).map_or(Val::Unknown, Val::Exact)
    }

    #[inline]
    pub(super) fn bit(value: Truth) -> Val {
        match value {
            Truth::Unknown => Val::Unknown,
            _ => Val::Exact((value == Truth::True).into()),
        }
    }

    #[inline]
    pub(super) fn truth(self) -> Truth {
        if let Val::Exact(value) = self {
            (value != 0).into()
        } else {
            Truth::Unknown
        }
    }
}

/// An operator on two bits.
pub(super) fn combine(op: BinOp, a: Truth, b: Truth) -> Truth {
    match op {
        BinOp::And => a & b,
        BinOp::Or => a | b,
        BinOp::Xor => (a | b) & !(a & b),
        BinOp::Add | BinOp::Sub if b == Truth::False => a,
        BinOp::Add | BinOp::Sub => Truth::Unknown,
    }
}

/// The integers between two bounds, either of which may be missing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Interval {
    pub(super) low: Option<i128>,
    pub(super) high: Option<i128>,
}

impl Interval {
    pub(super) const ALL: Interval = Interval {
        low: None,
        high: None,
    };

    pub(super) fn point(value: impl Into<i128>) -> Interval {
        let value = Some(value.into());
        Interval {
            low: value,
            high: value,
        }
    }

    pub(super) fn plus(self, other: Interval) -> Interval {
        let add = |a: Option<i128>, b: Option<i128>| Some(a? + b?);
        Interval {
            low: add(self.low, other.low),
            high: add(self.high, other.high),
        }
    }

    pub(super) fn times(self, factor: i64) -> Interval {
        let scale = |bound: Option<i128>| Some(bound? * i128::from(factor));
        match factor {
            0 => Interval::point(0),
            1.. => Interval {
                low: scale(self.low),
                high: scale(self.high),
            },
            _ => Interval {
                low: scale(self.high),
                high: scale(self.low),
            },
        }
    }

    /// The same bits read as `u64`.
    pub(super) fn unsigned(self) -> Interval {
        match (self.low, self.high) {
            (Some(0..), _) => self,
            (Some(_), Some(..0)) => self.plus(Interval::point(1i128 << 64)),
            _ => Interval {
                low: Some(0),
                high: None,
            },
        }
    }

    /// Whether its numbers compare with zero in this way.
    pub(super) fn is(self, cmp: Cmp) -> Truth {
        let (low, high) = (
            self.low.unwrap_or(i128::MIN),
            self.high.unwrap_or(i128::MAX),
        );
        let signs = [low, 0.clamp(low, high), high].map(|value| cmp.accepts(value.cmp(&0)));
        if signs.iter().all(|sign| *sign == signs[0]) {
            signs[0].into()
        } else {
            Truth::Unknown
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Registers([Val; MAX_REGISTERS]);

impl Registers {
    pub(super) const UNKNOWN: Registers = Registers([Val::Unknown; MAX_REGISTERS]);

    /// The node or null that an operand points to, if that is known.
    #[inline]
    pub(super) fn ptr(&self, ptr: Ptr) -> Option<Ix> {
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
    pub(super) fn num(&self, num: Num) -> Val {
        match num {
            Num::Const(value) => Val::number(value),
            Num::Reg(reg) => self[reg],
        }
    }

    /// Sets a register, if there is one.
    #[inline]
    pub(super) fn put(&mut self, reg: Option<Reg>, value: Val) {
        if let Some(reg) = reg {
            self[reg] = value;
        }
    }

    /// These registers, with the others forgotten.
    #[inline]
    pub(super) fn only(&self, live: RegSet) -> Registers {
        let mut kept = Registers::UNKNOWN;
        live.iter().for_each(|reg| kept[reg] = self[reg]);
        kept
    }

    pub(super) fn values_mut(&mut self) -> &mut [Val] {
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

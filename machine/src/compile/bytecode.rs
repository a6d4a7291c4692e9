//! The code that the interpreter runs: instructions on the numbered registers of a frame.
//!
//! Register 0 is always zero, so that "`b` plus `k`" is a register or a constant without a test. An instruction reads all
//! its operands before it writes a result.

use ir::Predicate;

use super::ssa::{Op, Place};
use crate::arithmetic::Alu;
use crate::word::Word;

/// A word of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Register(pub(crate) u16);

impl Register {
    pub(crate) const ZERO: Self = Self(0);

    /// Registers that hold nothing from one instruction of the SSA to the next.
    pub(crate) const SCRATCH: [Self; 3] = [Self(1), Self(2), Self(3)];

    /// The index of a function's first parameter.
    pub(crate) const PARAMETERS: usize = 4;

    pub(crate) fn index(self) -> usize {
        self.0.into()
    }
}

/// One instruction. Wherever there is a `b` and a `k`, the second operand is their sum.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Instruction {
    Constant {
        to: Register,
        word: Word,
    },
    Move {
        to: Register,
        from: Register,
    },
    /// The commonest `Alu`, on 64 bits.
    Add {
        to: Register,
        a: Register,
        b: Register,
        k: u64,
    },
    And {
        to: Register,
        a: Register,
        b: Register,
        k: u64,
    },
    Alu {
        op: Alu,
        width: u8,
        to: Register,
        a: Register,
        b: Register,
        k: u64,
    },
    Compare {
        predicate: Predicate,
        width: u8,
        to: Register,
        a: Register,
        b: Register,
        k: u64,
    },
    Select {
        to: Register,
        condition: Register,
        then: Register,
        otherwise: Register,
    },
    Load {
        to: Register,
        address: Register,
        size: u8,
        offset: u64,
    },
    Store {
        from: Register,
        address: Register,
        size: u8,
        offset: u64,
    },
    Jump {
        target: u32,
    },
    /// Jumps if the operands compare so.
    Branch {
        predicate: Predicate,
        width: u8,
        a: Register,
        b: Register,
        k: u64,
        target: u32,
    },
    /// Jumps if whether they are equal is `when`.
    BranchEqual {
        when: bool,
        a: Register,
        b: Register,
        k: u64,
        target: u32,
    },
    /// Jumps if whether `a` has none of the bits of `k` is `when`.
    BranchClear {
        when: bool,
        a: Register,
        k: u64,
        target: u32,
    },
    /// Jumps by one of [`Code::tables`].
    Switch {
        value: Register,
        table: u32,
    },
    /// Does one of [`Code::sites`].
    Site(u32),
}

/// An operand of a site: the union of a register and a constant, one of which is zero.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source {
    pub(crate) register: Register,
    pub(crate) constant: Word,
}

impl Source {
    pub(crate) fn read(self, registers: &[Word]) -> Word {
        registers[self.register.index()].or(self.constant)
    }
}

/// An instruction with any number of operands and results, as in the SSA.
#[derive(Debug)]
pub(crate) struct Site {
    pub(crate) op: Op,
    pub(crate) operands: Box<[Source]>,
    pub(crate) results: Box<[Register]>,
}

/// The targets of a switch.
#[derive(Debug)]
pub(crate) struct Table {
    /// Sorted by value.
    pub(crate) cases: Vec<(u64, u32)>,
    pub(crate) default: u32,
}

impl Table {
    pub(crate) fn target(&self, value: u64) -> u32 {
        let found = self.cases.binary_search_by_key(&value, |case| case.0);
        found.map_or(self.default, |index| self.cases[index].1)
    }
}

/// A compiled function.
#[derive(Debug, Default)]
pub(crate) struct Code {
    pub(crate) instructions: Vec<Instruction>,
    /// The place of each instruction.
    pub(crate) places: Vec<Place>,
    pub(crate) sites: Vec<Site>,
    pub(crate) tables: Vec<Table>,
    /// The number of words that it is passed.
    pub(crate) parameters: usize,
    /// The size of its frame.
    pub(crate) registers: usize,
}

impl Code {
    /// The site that is done at `pc`.
    pub(crate) fn site_at(&self, pc: u32) -> Option<&Site> {
        match self.instructions[pc as usize] {
            Instruction::Site(site) => Some(&self.sites[site as usize]),
            _ => None,
        }
    }
}

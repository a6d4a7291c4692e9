//! Numbers the registers and blocks of one function, in the order of their first mention.
//!
//! Every mention of a register gives it the same type.

use rustc_hash::FxHashMap;

use crate::cursor::{Expected, Read};
use crate::instruction::BlockId;
use crate::types::Type;
use crate::value::Register;

/// The names that one function has mentioned.
#[derive(Default)]
pub(super) struct Names<'a> {
    registers: FxHashMap<&'a str, Register>,
    blocks: FxHashMap<&'a str, BlockId>,
    /// The type of each register.
    pub(super) types: Vec<Type>,
}

impl<'a> Names<'a> {
    pub(super) fn register(&mut self, name: &'a str, ty: &Type) -> Read<Register> {
        let register = *self.registers.entry(name).or_insert_with(|| {
            self.types.push(ty.clone());
            Register(self.types.len() as u32 - 1)
        });
        (self.types[register.index()] == *ty)
            .then_some(register)
            .ok_or(Expected("the register's type"))
    }

    pub(super) fn block(&mut self, name: &'a str) -> BlockId {
        let next = BlockId(self.blocks.len() as u32);
        *self.blocks.entry(name).or_insert(next)
    }

    pub(super) fn block_count(&self) -> usize {
        self.blocks.len()
    }
}

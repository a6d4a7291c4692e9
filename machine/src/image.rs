//! A program, ready to run.
#![allow(unused_variables, dead_code)]

use std::sync::Arc;

use ir::{Program, SymbolId};

/// A program, ready to run. All executions share it, on any host thread, and it compiles a function at its first call.
#[derive(Debug)]
pub struct Image {}

impl Image {
    /// `hooks` are the names of the functions that the host provides.
    pub fn new(program: Arc<Program>, hooks: &[&str]) -> Arc<Self> {
        todo!()
    }
    /// The program.
    pub fn program(&self) -> &Arc<Program> {
        todo!()
    }
    /// The address of a function or a global.
    pub fn address(&self, symbol: SymbolId) -> u64 {
        todo!()
    }
    /// The function or global that an address lies in.
    pub fn symbol_at(&self, address: u64) -> Option<SymbolId> {
        todo!()
    }
}

//! A program, ready to run.
//!
//! It only ever gains code, which is the same whichever execution asks first.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use ir::{Frame, Program, SymbolId};

use crate::compile::Compiler;
use crate::compile::bytecode::Code;
use crate::symbols::Symbols;

/// A program, ready to run. All executions share it, on any host thread, and it compiles a function at its first call.
pub struct Image {
    pub(crate) symbols: Symbols,
    code: Vec<OnceLock<Box<Code>>>,
    compiler: Mutex<Compiler>,
}

impl Image {
    pub(crate) fn of(
        symbols: Symbols,
        is_barrier: impl Fn(&Frame) -> bool + Send + 'static,
    ) -> Arc<Self> {
        Arc::new(Self {
            code: (0..symbols.program().symbol_count())
                .map(|_| OnceLock::new())
                .collect(),
            symbols,
            compiler: Mutex::new(Compiler::new(Box::new(is_barrier))),
        })
    }

    /// The program.
    pub fn program(&self) -> &Arc<Program> {
        self.symbols.program()
    }

    /// The address of a function or a global.
    pub fn address(&self, symbol: SymbolId) -> u64 {
        self.symbols.address(symbol)
    }

    /// The function or global that an address lies in.
    pub fn symbol_at(&self, address: u64) -> Option<SymbolId> {
        self.symbols.at(address).map(|(symbol, _)| symbol)
    }

    #[inline]
    pub(crate) fn code(&self, symbol: SymbolId) -> &Code {
        self.code[symbol.index()].get_or_init(|| {
            let mut compiler = self.compiler.lock().unwrap_or_else(PoisonError::into_inner);
            Box::new(compiler.compile(&self.symbols, symbol))
        })
    }
}

impl std::fmt::Debug for Image {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Image").finish_non_exhaustive()
    }
}

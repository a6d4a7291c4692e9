//! Modules, linked.
#![allow(unused_variables)]

use std::sync::Arc;

use crate::*;

/// What a symbol is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolKind {
    /// A function with a body.
    Function,
    /// A variable with an initial value.
    Global,
    /// A function that no module defines: an intrinsic, or one of the system's.
    ExternalFunction,
    /// A variable that no module defines.
    ExternalGlobal,
}

/// Modules, linked. Functions and globals are decoded on first use.
#[derive(Debug)]
pub struct Program {}

impl Program {
    /// Links `modules`. Where several define a symbol, an exported one wins over an internal one, then the first.
    pub fn link(modules: Vec<Arc<Module>>) -> Self {
        todo!()
    }
    /// The target, as LLVM names it.
    pub fn triple(&self) -> &str {
        todo!()
    }
    /// A bound on [`SymbolId::index`].
    pub fn symbol_count(&self) -> usize {
        todo!()
    }
    /// Every symbol, once.
    pub fn symbols(&self) -> impl Iterator<Item = SymbolId> + '_ {
        std::iter::empty()
    }
    /// The symbol with this linker name.
    pub fn lookup(&self, name: &str) -> Option<SymbolId> {
        todo!()
    }
    /// A symbol's linker name.
    pub fn name(&self, symbol: SymbolId) -> &str {
        todo!()
    }
    /// A symbol's demangled name without hashes, such as `<std::sys::sync::mutex::futex::Mutex>::lock`.
    pub fn path(&self, symbol: SymbolId) -> &str {
        todo!()
    }
    /// What a symbol is.
    pub fn kind(&self, symbol: SymbolId) -> SymbolKind {
        todo!()
    }
    /// Whether a symbol is `extern_weak`, so that its address may be null.
    pub fn is_weak(&self, symbol: SymbolId) -> bool {
        todo!()
    }
    /// A function's body.
    pub fn function(&self, symbol: SymbolId) -> Result<&Function, Error> {
        todo!()
    }
    /// A global's initial value.
    pub fn global(&self, symbol: SymbolId) -> Result<&Global, Error> {
        todo!()
    }
    /// The places that a location stands for: the innermost first, then each call that it was inlined through.
    pub fn frames(&self, location: LocationId) -> Vec<Frame> {
        todo!()
    }
    /// A variable's name and type.
    pub fn variable(&self, variable: VariableId) -> Option<Variable> {
        todo!()
    }
    /// A type's name and parts.
    pub fn source_type(&self, ty: TypeId) -> Option<Arc<SourceType>> {
        todo!()
    }
    /// The types of a function's result and parameters in the source, in that order; `None` stands for `()`.
    pub fn signature(&self, symbol: SymbolId) -> Vec<Option<TypeId>> {
        todo!()
    }
    /// The generic arguments of the innermost function at a location.
    pub fn generic_arguments(&self, location: LocationId) -> Vec<TypeId> {
        todo!()
    }
    /// The way from `ty` down to the scalar or pointer that holds the byte at `offset`.
    pub fn fields_at(&self, ty: TypeId, offset: u64) -> Vec<Projection> {
        todo!()
    }
    /// The type that the pointer at `offset` in `ty` points to.
    pub fn pointee_at(&self, ty: TypeId, offset: u64) -> Option<TypeId> {
        todo!()
    }
}

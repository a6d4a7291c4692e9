//! Modules, linked.
//!
//! Linking reads no text. A function or a global is decoded on first use, once, and then shared by all threads.

use std::fmt;
use std::sync::{Arc, OnceLock};

use crate::debug::reader::{Cache, Reader};
use crate::debug::{
    Frame, LocationId, Projection, SourceType, TypeId, Variable, VariableId, demangle,
};
use crate::decode;
use crate::error::Error;
use crate::function::Function;
use crate::global::Global;
use crate::module::{Linkage, Module, SymbolKind};
use crate::symbols::Symbols;
use crate::value::SymbolId;

/// Modules, linked. Functions and globals are decoded on first use.
///
/// Ids belong to the program that gave them out.
pub struct Program {
    symbols: Symbols,
    decoded: Vec<Decoded>,
    debug: Cache,
}

#[derive(Default)]
struct Decoded {
    path: OnceLock<Box<str>>,
    function: OnceLock<Box<Result<Function, Error>>>,
    global: OnceLock<Box<Result<Global, Error>>>,
}

impl Program {
    /// Links `modules`. Where several define a symbol, an exported one wins over an internal one, then the first.
    pub fn link(modules: Vec<Arc<Module>>) -> Self {
        let symbols = Symbols::new(modules);
        let decoded = (0..symbols.count()).map(|_| Decoded::default()).collect();
        Self {
            symbols,
            decoded,
            debug: Cache::default(),
        }
    }

    /// The target, as LLVM names it.
    pub fn triple(&self) -> &str {
        self.symbols
            .units()
            .next()
            .map_or("", |unit| unit.module().triple())
    }

    /// A bound on [`SymbolId::index`].
    pub fn symbol_count(&self) -> usize {
        self.decoded.len()
    }

    /// Every symbol, once.
    pub fn symbols(&self) -> impl Iterator<Item = SymbolId> + '_ {
        (0..self.symbols.count()).map(SymbolId).filter(|&symbol| {
            let (unit, entry) = self.symbols.entry(symbol);
            unit.resolve(&entry.name) == Some(symbol)
        })
    }

    /// The symbol with this linker name.
    pub fn lookup(&self, name: &str) -> Option<SymbolId> {
        self.symbols.lookup(name)
    }

    /// A symbol's linker name.
    pub fn name(&self, symbol: SymbolId) -> &str {
        &self.symbols.entry(symbol).1.name
    }

    /// A symbol's demangled name without hashes, such as `<std::sys::sync::mutex::futex::Mutex>::lock`.
    pub fn path(&self, symbol: SymbolId) -> &str {
        self.decoded[symbol.index()]
            .path
            .get_or_init(|| demangle(self.name(symbol)).into())
    }

    /// What a symbol is.
    pub fn kind(&self, symbol: SymbolId) -> SymbolKind {
        self.symbols.entry(symbol).1.kind
    }

    /// Whether a symbol is `extern_weak`, so that its address may be null.
    pub fn is_weak(&self, symbol: SymbolId) -> bool {
        self.symbols.entry(symbol).1.linkage == Linkage::WeaklyDeclared
    }

    /// A function's body.
    pub fn function(&self, symbol: SymbolId) -> Result<&Function, Error> {
        let cell = &self.decoded[symbol.index()].function;
        let decoded =
            cell.get_or_init(|| self.decode(symbol, SymbolKind::Function, decode::function));
        (**decoded).as_ref().map_err(Error::clone)
    }

    /// A global's initial value.
    pub fn global(&self, symbol: SymbolId) -> Result<&Global, Error> {
        let cell = &self.decoded[symbol.index()].global;
        let decoded = cell.get_or_init(|| self.decode(symbol, SymbolKind::Global, decode::global));
        (**decoded).as_ref().map_err(Error::clone)
    }

    fn decode<T>(
        &self,
        symbol: SymbolId,
        kind: SymbolKind,
        decoder: decode::Decoder<T>,
    ) -> Box<Result<T, Error>> {
        let (unit, entry) = self.symbols.entry(symbol);
        let module = unit.module();
        Box::new(if entry.kind == kind {
            decoder(unit, module.text(&entry.span))
                .map_err(|expected| module.error(entry.span.start, expected))
        } else {
            Err(Error::Undefined(self.path(symbol).to_owned()))
        })
    }

    fn reader(&self) -> Reader<'_> {
        Reader::new(&self.symbols, &self.debug)
    }

    /// The places that a location stands for: the innermost first, then each call that it was inlined through.
    pub fn frames(&self, location: LocationId) -> Vec<Frame> {
        self.reader().frames(location)
    }

    /// A variable's name and type.
    pub fn variable(&self, variable: VariableId) -> Option<Variable> {
        self.reader().variable(variable)
    }

    /// Whether a variable's scope encloses a location, or a call that the location was inlined through.
    pub fn in_scope(&self, variable: VariableId, location: LocationId) -> bool {
        self.reader().in_scope(variable, location) == Some(true)
    }

    /// A type's name and parts.
    pub fn source_type(&self, ty: TypeId) -> Option<Arc<SourceType>> {
        self.reader().source_type(ty)
    }

    /// The types of a function's result and parameters in the source, in that order; `None` stands for `()`.
    pub fn signature(&self, symbol: SymbolId) -> Vec<Option<TypeId>> {
        let location = self
            .function(symbol)
            .ok()
            .and_then(|function| function.location);
        location
            .and_then(|location| self.reader().signature(location))
            .unwrap_or_default()
    }

    /// The generic arguments of the innermost function at a location.
    pub fn generic_arguments(&self, location: LocationId) -> Vec<TypeId> {
        self.reader().generic_arguments(location)
    }

    /// The way from `ty` down to the scalar or pointer that holds the byte at `offset`. Among the variants of an enum
    /// or the fields of a union, one with a pointer there is preferred, and then the first with anything there.
    pub fn fields_at(&self, ty: TypeId, offset: u64) -> Vec<Projection> {
        crate::debug::projection::fields_at(self.reader(), ty, offset)
    }

    /// The type that the pointer at `offset` in `ty` points to.
    pub fn pointee_at(&self, ty: TypeId, offset: u64) -> Option<TypeId> {
        crate::debug::projection::pointee_at(self.reader(), ty, offset)
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list()
            .entries(self.symbols.units().map(|unit| unit.module()))
            .finish()
    }
}

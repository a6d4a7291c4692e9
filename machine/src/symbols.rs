//! What each symbol of a program is to the machine: its address, who runs it, and what it holds at first.
//!
//! Each answer is worked out once and depends on the program alone.

use std::sync::{Arc, OnceLock};

use ir::{Constant, Global, Program, SymbolId, SymbolKind};

use crate::Native;
use crate::address;
use crate::word::{Word, mask};

/// Who runs a function.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Callee {
    Body,
    Native(Native),
    Hook(usize),
    Missing,
}

/// Who may write a global.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sharing {
    Constant,
    Mutable,
    ThreadLocal,
}

/// What a global holds at first.
#[derive(Debug)]
pub(crate) struct Datum {
    pub(crate) sharing: Sharing,
    pub(crate) size: u64,
    pub(crate) align: u64,
    pub(crate) words: Vec<Word>,
}

impl Datum {
    fn new(bytes: &[u8], align: u64, sharing: Sharing) -> Self {
        Self {
            sharing,
            size: bytes.len() as u64,
            align,
            words: bytes.chunks(8).map(Word::from_bytes).collect(),
        }
    }

    /// 1 to 8 bytes, if they are in bounds.
    pub(crate) fn read(&self, offset: u64, size: u64) -> Option<Word> {
        if offset + size > self.size {
            return None;
        }
        let (index, shift) = (offset as usize / 8, offset % 8 * 8);
        let mut word = self.words[index].map(|half| half >> shift);
        if shift + size * 8 > 64 {
            word = word.or(self.words[index + 1].map(|half| half << (64 - shift)));
        }
        Some(word.map(|half| half & mask(size as u32 * 8)))
    }
}

/// What a program gets from outside its IR.
#[derive(Debug)]
pub(crate) struct System {
    /// The model that takes the place of a function, if it has one.
    pub(crate) resolve: fn(&Program, SymbolId) -> Option<Native>,
    /// The bytes of a variable that the system defines.
    pub(crate) external: fn(&Program, SymbolId) -> Option<Vec<u8>>,
    /// The model of a piece of inline assembly.
    pub(crate) assembly: fn(&str) -> Option<Native>,
    /// What a thread runs as it exits.
    pub(crate) exit: Native,
}

/// The symbols of a program.
#[derive(Debug)]
pub(crate) struct Symbols {
    program: Arc<Program>,
    pub(crate) system: System,
    hooks: Vec<Option<SymbolId>>,
    callees: Vec<OnceLock<Callee>>,
    data: Vec<OnceLock<Option<Box<Datum>>>>,
}

impl Symbols {
    pub(crate) fn new(program: Arc<Program>, system: System, hooks: &[&str]) -> Self {
        let count = program.symbol_count();
        Self {
            hooks: hooks.iter().map(|name| program.lookup(name)).collect(),
            callees: (0..count).map(|_| OnceLock::new()).collect(),
            data: (0..count).map(|_| OnceLock::new()).collect(),
            program,
            system,
        }
    }

    pub(crate) fn program(&self) -> &Arc<Program> {
        &self.program
    }

    /// The address of a symbol. A weak one that nothing provides is null, as after linking.
    pub(crate) fn address(&self, symbol: SymbolId) -> u64 {
        let absent = self.program.is_weak(symbol)
            && match self.program.kind(symbol) {
                SymbolKind::ExternalFunction => matches!(self.callee(symbol), Callee::Missing),
                SymbolKind::ExternalGlobal => self.datum(symbol).is_none(),
                SymbolKind::Function | SymbolKind::Global => false,
            };
        if absent {
            0
        } else {
            address::of_symbol(symbol)
        }
    }

    /// The symbol that an address lies in, and the offset there.
    #[inline]
    pub(crate) fn at(&self, address: u64) -> Option<(SymbolId, u64)> {
        address::to_symbol(address).filter(|(symbol, _)| symbol.index() < self.callees.len())
    }

    /// The function that starts at an address.
    #[inline]
    pub(crate) fn function_at(&self, address: u64) -> Option<SymbolId> {
        let (symbol, offset) = self.at(address)?;
        (offset == 0).then_some(symbol)
    }

    #[inline]
    pub(crate) fn callee(&self, symbol: SymbolId) -> &Callee {
        self.callees[symbol.index()].get_or_init(|| {
            if let Some(hook) = self.hooks.iter().position(|&hook| hook == Some(symbol)) {
                Callee::Hook(hook)
            } else if let Some(native) = (self.system.resolve)(&self.program, symbol) {
                Callee::Native(native)
            } else if self.program.kind(symbol) == SymbolKind::Function {
                Callee::Body
            } else {
                Callee::Missing
            }
        })
    }

    /// What a global holds at first, if that is known.
    pub(crate) fn datum(&self, symbol: SymbolId) -> Option<&Datum> {
        let datum = self.data[symbol.index()].get_or_init(|| {
            let datum = match self.program.kind(symbol) {
                SymbolKind::Global => self.initialise(self.program.global(symbol).ok()?),
                SymbolKind::ExternalGlobal => {
                    let bytes = (self.system.external)(&self.program, symbol)?;
                    Datum::new(&bytes, 16, Sharing::Mutable)
                }
                SymbolKind::Function | SymbolKind::ExternalFunction => return None,
            };
            (datum.size < address::SYMBOL_ROOM).then(|| Box::new(datum))
        });
        datum.as_deref()
    }

    /// 1 to 8 bytes of a constant.
    pub(crate) fn constant(&self, address: u64, size: u64) -> Option<Word> {
        let (symbol, offset) = self.at(address)?;
        let datum = self.datum(symbol)?;
        (datum.sharing == Sharing::Constant).then(|| datum.read(offset, size))?
    }

    /// The bits of a scalar constant, unless it is undefined.
    pub(crate) fn evaluate(&self, constant: &Constant) -> Option<u128> {
        let shifted = |symbol, offset| self.address(symbol).wrapping_add_signed(offset);
        match *constant {
            Constant::Int(bits) => Some(bits),
            Constant::Zero => Some(0),
            Constant::Address { symbol, offset } => Some(shifted(symbol, offset).into()),
            Constant::Relative {
                symbol,
                offset,
                base,
            } => Some(
                shifted(symbol, offset)
                    .wrapping_sub(self.address(base))
                    .into(),
            ),
            Constant::Undefined | Constant::Aggregate(_) => None,
        }
    }

    fn initialise(&self, global: &Global) -> Datum {
        let mut bytes = global.bytes.clone();
        for relocation in &global.relocations {
            let value = self.evaluate(&relocation.value).unwrap_or(0).to_le_bytes();
            let place = &mut bytes[relocation.offset as usize..][..relocation.size as usize];
            (place.iter_mut().zip(value)).for_each(|(byte, value)| *byte = value);
        }
        let sharing = match (global.thread_local, global.constant) {
            (true, _) => Sharing::ThreadLocal,
            (false, true) => Sharing::Constant,
            (false, false) => Sharing::Mutable,
        };
        let mut datum = Datum::new(&bytes, global.align, sharing);
        for byte in global.undefined.iter().cloned().flatten() {
            datum.words[byte as usize / 8].undefined |= 0xff << (byte % 8 * 8);
        }
        datum
    }
}

//! Which symbol a name stands for, among several modules.
//!
//! A symbol's id is its position among the entries of all modules. Only the entry that a name resolves to is ever given
//! out, so ids can be compared.

use std::num::NonZeroU32;
use std::sync::Arc;

use crate::module::{Entry, Linkage, Module};
use crate::value::SymbolId;

/// LLVM's aliases name a definition directly, so a longer chain is a cycle.
const MAX_ALIASES: usize = 8;

/// A metadata node of one of a program's modules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeId {
    /// The module's position, from 1.
    pub(crate) module: NonZeroU32,
    pub(crate) number: u32,
}

/// The symbols of all modules.
#[derive(Debug)]
pub(crate) struct Symbols {
    modules: Vec<Arc<Module>>,
    /// The id of each module's first entry, and then the number of ids.
    starts: Vec<u32>,
}

/// One module among the others.
#[derive(Clone, Copy)]
pub(crate) struct Unit<'a> {
    symbols: &'a Symbols,
    position: usize,
}

impl Symbols {
    pub(crate) fn new(modules: Vec<Arc<Module>>) -> Self {
        let mut starts = vec![0];
        for module in &modules {
            starts.push(starts[starts.len() - 1] + module.entries().len() as u32);
        }
        Self { modules, starts }
    }

    pub(crate) fn count(&self) -> u32 {
        self.starts[self.modules.len()]
    }

    pub(crate) fn units(&self) -> impl Iterator<Item = Unit<'_>> {
        (0..self.modules.len()).map(|position| Unit {
            symbols: self,
            position,
        })
    }

    pub(crate) fn entry(&self, symbol: SymbolId) -> (Unit<'_>, &Entry) {
        let position = self.starts.partition_point(|&start| start <= symbol.0) - 1;
        let entry = &self.modules[position].entries()[(symbol.0 - self.starts[position]) as usize];
        (
            Unit {
                symbols: self,
                position,
            },
            entry,
        )
    }

    /// The text of a metadata node.
    pub(crate) fn node(&self, node: NodeId) -> Option<&str> {
        self.modules
            .get(node.module.get() as usize - 1)?
            .node(node.number)
    }

    /// The symbol that `name` stands for outside any module.
    pub(crate) fn lookup(&self, name: &str) -> Option<SymbolId> {
        self.units()
            .filter_map(|unit| unit.own(name))
            .min_by_key(|&symbol| self.entry(symbol).1.linkage)
            .map(|symbol| self.follow_aliases(symbol))
    }

    fn follow_aliases(&self, mut symbol: SymbolId) -> SymbolId {
        for _ in 0..MAX_ALIASES {
            let (unit, entry) = self.entry(symbol);
            match entry.alias.as_ref().and_then(|target| unit.own(target)) {
                Some(target) => symbol = target,
                None => break,
            }
        }
        symbol
    }
}

impl<'a> Unit<'a> {
    pub(crate) fn module(self) -> &'a Module {
        &self.symbols.modules[self.position]
    }

    fn own(self, name: &str) -> Option<SymbolId> {
        Some(SymbolId(
            self.symbols.starts[self.position] + self.module().position(name)?,
        ))
    }

    /// The symbol that `name` stands for in this module.
    pub(crate) fn resolve(self, name: &str) -> Option<SymbolId> {
        let own = self.own(name)?;
        match self.symbols.entry(own).1.linkage {
            Linkage::Internal => Some(self.symbols.follow_aliases(own)),
            _ => self.symbols.lookup(name),
        }
    }

    pub(crate) fn node(self, number: u32) -> NodeId {
        NodeId {
            module: NonZeroU32::MIN.saturating_add(self.position as u32),
            number,
        }
    }

    /// The node that a definition's or an instruction's `!dbg` names.
    pub(crate) fn attachment(self, text: &str) -> Option<NodeId> {
        let (_, rest) = text.rsplit_once("!dbg !")?;
        let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
        Some(self.node(rest[..digits].parse().ok()?))
    }
}

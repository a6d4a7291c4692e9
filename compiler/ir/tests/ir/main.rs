//! Tests of the reader, on handwritten text, on what rustc emits, and on damaged text.

mod compiled;
mod damaged;
mod written;

use std::sync::Arc;

use ir::{Function, Module, Op, Program, SymbolKind};
use miner_ir as ir;

fn link(texts: &[&str]) -> Program {
    let parse = |text: &&str| Arc::new(Module::parse("test", text.to_string()).unwrap());
    Program::link(texts.iter().map(parse).collect())
}

fn function<'a>(program: &'a Program, name: &str) -> &'a Function {
    program.function(program.lookup(name).unwrap()).unwrap()
}

fn ops(function: &Function) -> impl Iterator<Item = &Op> {
    function
        .blocks
        .iter()
        .flat_map(|block| &block.instructions)
        .map(|instruction| &instruction.op)
}

/// Decodes every symbol, and gives what could not be read.
fn unread(program: &Program) -> Vec<String> {
    let mut unread = Vec::new();
    for symbol in program.symbols() {
        match program.kind(symbol) {
            SymbolKind::Function => match program.function(symbol) {
                Ok(function) => unread.extend(ops(function).filter_map(|op| match op {
                    Op::Unsupported(text) => Some(text.to_string()),
                    _ => None,
                })),
                Err(error) => unread.push(error.to_string()),
            },
            SymbolKind::Global => {
                unread.extend(program.global(symbol).err().map(|error| error.to_string()))
            }
            SymbolKind::ExternalFunction | SymbolKind::ExternalGlobal => {}
        }
    }
    unread
}

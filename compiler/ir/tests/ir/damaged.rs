//! Damaged text never panics or hangs, and what is read of it keeps the invariants of a function.

use std::sync::Arc;

use fastrand::Rng;

use super::ir::{Function, Module, Program, Value};
use super::{compiled, ops, written};

const PIECES: &[&str] = &[
    "\"",
    "\\",
    "(",
    ")",
    "{",
    "}",
    "[",
    "]",
    "<",
    ">",
    ",",
    "%",
    "@",
    "!",
    "\n",
    "\n}",
    " ",
    ":",
    "é",
    "-1",
    "0",
    "i0",
    "i129",
    "void",
    "18446744073709551615",
    "4294967295",
    "undef",
    "zeroinitializer",
    "!1",
    "!3",
    "!5",
    "%0",
    "x",
    "to label",
];

/// Replaces a few words or spans with a piece, or with a word from elsewhere.
fn damage(text: &str, edits: usize, rng: &mut Rng) -> String {
    let mut words: Vec<&str> = text.split_inclusive([' ', ',', '(', '\n']).collect();
    for _ in 0..edits {
        let at = rng.usize(..words.len());
        words[at] = match rng.u8(..4) {
            0 => PIECES[rng.usize(..PIECES.len())],
            1 => words[rng.usize(..words.len())],
            2 => &words[at][..words[at].floor_char_boundary(rng.usize(..8))],
            // A word of the same kind is the most likely to be accepted.
            _ => {
                let first = words[at].chars().next();
                let later = words.iter().cycle().skip(at + rng.usize(1..200));
                later
                    .copied()
                    .find(|word| word.chars().next() == first)
                    .unwrap()
            }
        };
    }
    words.concat()
}

fn check_function(program: &Program, function: &Function) {
    assert!(function.parameters.len() <= function.registers.len());
    assert!(
        function
            .blocks
            .iter()
            .all(|block| !block.instructions.is_empty())
    );
    for op in ops(function) {
        assert!(
            op.successors()
                .iter()
                .all(|block| block.index() < function.blocks.len())
        );
        for value in op.values() {
            assert!(
                !matches!(value, Value::Register(register) if register.index() >= function.registers.len())
            );
        }
    }
    let instructions = function.blocks.iter().flat_map(|block| &block.instructions);
    for location in instructions.filter_map(|instruction| instruction.location) {
        program.frames(location);
        program.generic_arguments(location);
    }
    for ty in function
        .bindings
        .iter()
        .filter_map(|binding| program.variable(binding.variable)?.ty)
    {
        assert!(program.fields_at(ty, 8).iter().all(|step| step.offset <= 8));
    }
}

/// Reads all of `text`, and gives the number of functions that could be read.
fn check(text: String) -> usize {
    let Ok(module) = Module::parse("damaged", text) else {
        return 0;
    };
    let program = Program::link(vec![Arc::new(module)]);
    let mut functions = 0;
    for symbol in program.symbols() {
        program.path(symbol);
        program.signature(symbol);
        if let Ok(function) = program.function(symbol) {
            check_function(&program, function);
            functions += 1;
        }
        if let Ok(global) = program.global(symbol) {
            let ends = global
                .relocations
                .iter()
                .map(|relocation| relocation.offset + relocation.size);
            assert!(
                ends.chain(global.undefined.iter().map(|range| range.end))
                    .all(|end| end <= global.bytes.len() as u64)
            );
        }
    }
    functions
}

fn campaign(text: &str, rounds: u64, most_edits: usize) {
    let read: usize = (0..rounds)
        .map(|seed| {
            let mut rng = Rng::with_seed(seed);
            check(damage(text, rng.usize(1..=most_edits), &mut rng))
        })
        .sum();
    assert!(
        read as u64 > rounds / 2,
        "the damage leaves too little to read"
    );
}

#[test]
fn a_short_campaign() {
    campaign(written::TEXT, 10_000, 6);
}

#[test]
#[ignore = "takes half a minute"]
fn a_long_campaign() {
    campaign(written::TEXT, 500_000, 12);
    campaign(&compiled::TEXT, 100, 300);
}

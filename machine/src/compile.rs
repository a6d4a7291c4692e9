//! Compiles a function of the IR to bytecode: to SSA on words, through the optimiser, to registers.
//!
//! A function's code depends on the program alone, not on what was compiled before it, so executions repeat.

pub(crate) mod bytecode;
mod emit;
mod lower;
mod optimise;
mod registers;
pub(crate) mod ssa;

use std::sync::Arc;

use ir::{Frame, Ordering, Program, SymbolId};
use rustc_hash::FxHashMap;

use crate::symbols::{Callee, Symbols};
use bytecode::{Code, Instruction, Register, Site};
use ssa::{Atomic, AtomicKind, Body, Op, Place};

/// The most instructions of a function that is inlined, before and after it is optimised.
const INLINE_SIZE: usize = 300;

/// Whether a `SeqCst` read-modify-write under a place is a fence too.
type IsBarrier = Box<dyn Fn(&Frame) -> bool + Send>;

/// The optimised functions so far.
pub(crate) struct Compiler {
    is_barrier: IsBarrier,
    bodies: FxHashMap<SymbolId, Optimised>,
}

#[derive(Clone, Debug)]
enum Optimised {
    Underway,
    Done {
        body: Arc<Body>,
        /// Whether inlining all the way down would never end. Such a function is not inlined, whichever function of
        /// the cycle was met first.
        recurs: bool,
    },
}

impl Compiler {
    pub(crate) fn new(is_barrier: IsBarrier) -> Self {
        let bodies = FxHashMap::default();
        Self { is_barrier, bodies }
    }

    /// The code of a function. That of one which cannot be compiled says why when it runs.
    pub(crate) fn compile(&mut self, symbols: &Symbols, symbol: SymbolId) -> Code {
        let code = match symbols.program().function(symbol) {
            Ok(function) => match self.optimised(symbols, symbol, function) {
                Optimised::Done { body, .. } => {
                    let mut body = optimise::finish(Body::clone(&body));
                    self.add_barriers(symbols.program(), &mut body);
                    emit::emit(&body)
                }
                Optimised::Underway => None,
            },
            Err(error) => return unsupported(format!("a function that it cannot read ({error})")),
        };
        code.unwrap_or_else(|| unsupported("a function with this many values".into()))
    }

    fn add_barriers(&self, program: &Program, body: &mut Body) {
        let is_barrier = |instruction: &ssa::Instruction| {
            let Op::Atomic(Atomic {
                kind: AtomicKind::Update(_) | AtomicKind::Exchange { .. },
                ordering: Ordering::SeqCst,
                ..
            }) = instruction.op
            else {
                return false;
            };
            let mut stack = Vec::new();
            instruction.place.unfold(&mut stack);
            (stack
                .into_iter()
                .flat_map(|location| program.frames(location)))
            .any(|frame| (self.is_barrier)(&frame))
        };
        for block in &mut body.blocks {
            for index in (0..block.instructions.len()).rev() {
                if is_barrier(&block.instructions[index]) {
                    let place = block.instructions[index].place.clone();
                    (block.instructions).insert(
                        index + 1,
                        ssa::Instruction::new(Op::Fence(Ordering::SeqCst), &[], place),
                    );
                }
            }
        }
    }

    fn optimised(
        &mut self,
        symbols: &Symbols,
        symbol: SymbolId,
        function: &ir::Function,
    ) -> Optimised {
        if let Some(known) = self.bodies.get(&symbol) {
            return known.clone();
        }
        self.bodies.insert(symbol, Optimised::Underway);
        let mut recurs = false;
        let mut inlinable = |callee: SymbolId| {
            let Callee::Body = symbols.callee(callee) else {
                return None;
            };
            let function = symbols.program().function(callee).ok()?;
            let size: usize = function
                .blocks
                .iter()
                .map(|block| block.instructions.len())
                .sum();
            match (size <= INLINE_SIZE).then(|| self.optimised(symbols, callee, function))? {
                Optimised::Done {
                    body,
                    recurs: false,
                } => (body.size() <= INLINE_SIZE).then_some(body),
                _ => {
                    recurs = true;
                    None
                }
            }
        };
        let body = optimise::optimise(lower::lower(function, symbols), symbols, &mut inlinable);
        let done = Optimised::Done {
            body: Arc::new(body),
            recurs,
        };
        self.bodies.insert(symbol, done.clone());
        done
    }
}

fn unsupported(what: String) -> Code {
    Code {
        instructions: vec![Instruction::Site(0)],
        places: vec![Place::Unknown],
        sites: vec![Site {
            op: Op::Unsupported(what.into()),
            operands: Box::default(),
            results: Box::default(),
        }],
        registers: Register::PARAMETERS,
        ..Code::default()
    }
}

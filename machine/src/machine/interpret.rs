//! The inner loop: runs a thread's top frame for as long as its instructions are simple and succeed.
//!
//! It stops *at* any other instruction, having done none of it.

use super::Machine;
use crate::arithmetic::{Alu, compare, select};
use crate::clock::ThreadId;
use crate::compile::bytecode::{Code, Instruction, Register};
use crate::memory::Actor;
use crate::word::Word;

impl Machine {
    /// Runs `code`, whose registers start at `base`, from `pc`, and gives the place where it stops. That is a jump only
    /// if it depends on uninitialised bits, or if the machine's work has reached `bound`.
    #[inline(always)]
    pub(super) fn interpret(
        &mut self,
        thread: ThreadId,
        code: &Code,
        base: usize,
        mut pc: usize,
        bound: u64,
    ) -> usize {
        let logging = self.is_logging(thread);
        let own = &mut self.threads[thread.index()];
        let (instructions, registers) = (&code.instructions[..], &mut own.registers[base..]);
        let actor = Actor {
            thread,
            clock: &own.observer.clock,
            symbols: &self.image.symbols,
        };
        let mut work = self.work;

        macro_rules! register {
            ($register:expr) => {
                registers[Register::index($register)]
            };
            ($register:expr, $k:expr) => {
                Word {
                    bits: register!($register).bits | $k,
                    undefined: register!($register).undefined,
                }
            };
        }
        macro_rules! jump_if {
            ($condition:expr, $target:expr) => {
                if $condition {
                    if work >= bound {
                        break;
                    }
                    work += 1;
                    pc = $target as usize;
                    continue;
                }
            };
        }
        macro_rules! defined {
            ($word:expr) => {
                match $word.defined() {
                    Some(bits) => bits,
                    None => break,
                }
            };
        }

        loop {
            match instructions[pc] {
                Instruction::Constant { to, word } => register!(to) = word,
                Instruction::Move { to, from } => register!(to) = register!(from),
                Instruction::Add { to, a, b, k } => {
                    register!(to) = Alu::Add.apply(64, register!(a), register!(b, k))
                }
                Instruction::And { to, a, b, k } => {
                    register!(to) = Alu::And.apply(64, register!(a), register!(b, k))
                }
                Instruction::Alu {
                    op,
                    width,
                    to,
                    a,
                    b,
                    k,
                } => {
                    register!(to) = op.apply(width, register!(a), register!(b, k));
                }
                Instruction::Compare {
                    predicate,
                    width,
                    to,
                    a,
                    b,
                    k,
                } => {
                    register!(to) = compare(predicate, width, register!(a), register!(b, k));
                }
                Instruction::Select {
                    to,
                    condition,
                    then,
                    otherwise,
                } => {
                    register!(to) =
                        select(register!(condition), register!(then), register!(otherwise));
                }
                Instruction::Load {
                    to,
                    address,
                    size,
                    offset,
                } => {
                    let address = defined!(register!(address)).wrapping_add(offset);
                    match (!logging).then(|| self.memory.read(actor, address, size.into())) {
                        Some(Ok(word)) => register!(to) = word,
                        _ => break,
                    }
                }
                Instruction::Store {
                    from,
                    address,
                    size,
                    offset,
                } => {
                    let address = defined!(register!(address)).wrapping_add(offset);
                    if logging
                        || self
                            .memory
                            .write(actor, address, size.into(), register!(from))
                            .is_err()
                    {
                        break;
                    }
                }
                Instruction::Jump { target } => jump_if!(true, target),
                Instruction::Branch {
                    predicate,
                    width,
                    a,
                    b,
                    k,
                    target,
                } => {
                    jump_if!(
                        defined!(compare(predicate, width, register!(a), register!(b, k))) != 0,
                        target
                    );
                }
                Instruction::BranchEqual {
                    when,
                    a,
                    b,
                    k,
                    target,
                } => {
                    let equal = compare(ir::Predicate::Eq, 64, register!(a), register!(b, k));
                    jump_if!((defined!(equal) != 0) == when, target);
                }
                Instruction::BranchClear { when, a, k, target } => {
                    let chosen = register!(a).map(|half| half & k);
                    let clear = compare(ir::Predicate::Eq, 64, chosen, Word::default());
                    jump_if!((defined!(clear) != 0) == when, target);
                }
                Instruction::Switch { value, table } => {
                    let target = code.tables[table as usize].target(defined!(register!(value)));
                    jump_if!(true, target);
                }
                Instruction::Site(_) => break,
            }
            pc += 1;
        }
        self.work = work;
        pc
    }
}

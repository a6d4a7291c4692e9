//! Whether dropping a node that an `Arc` holds can matter to the proof.
//!
//! In safe code a destructor runs when no other reference is left, and changes what others can see
//! only by an atomic write or under a lock. One that does neither, and cannot panic, is invisible.

use super::source::Source;
use super::treatment::Treatment;
use compiler::Origin;
use ir::{Callee, Op, SymbolId};
use rustc_hash::FxHashSet;

/// The checks that rustc adds for undefined behaviour, of which safe code has none.
const CHECKS: [&str; 4] = [
    "precondition_check",
    "panic_misaligned_pointer",
    "panic_null_pointer",
    "panic_cannot_unwind",
];

/// Whether all of the user's code that this drop of an `Arc` can run is invisible.
pub(super) fn are_invisible(source: &Source, drop: SymbolId) -> bool {
    let (mut open, mut seen) = (vec![(drop, false)], FxHashSet::default());
    while let Some((function, under_user)) = open.pop() {
        let path = source.program.path(function);
        let is_glue = path.contains("drop_in_place") || path.contains("::drop");
        let is_of_arc = path.starts_with("<alloc::sync::");
        let Some(body) = source
            .body(function)
            .filter(|_| seen.insert((function, under_user)))
        else {
            continue;
        };
        // The counts of an `Arc` are atomic, and are its own business.
        let is_judged = matches!(body.origin, Origin::User(_))
            || under_user && !is_of_arc && body.origin != Origin::Driver;
        if !is_judged && !is_glue {
            continue;
        }
        for block in &body.function.blocks {
            let ends = block
                .instructions
                .last()
                .is_some_and(|last| last.op == Op::Unreachable);
            for instruction in &block.instructions {
                let is_visible = match &instruction.op {
                    Op::Call(call) if let Callee::Symbol(callee) = call.callee => {
                        let path = source.program.path(callee);
                        if CHECKS.iter().any(|check| path.contains(check)) {
                            continue;
                        }
                        open.push((callee, is_judged));
                        let treatment = Treatment::of(path);
                        ends && treatment != Treatment::Intrinsic
                            || matches!(treatment, Treatment::Contract(_) | Treatment::Library(_))
                    }
                    Op::Store { ordering, .. } => ordering.is_some(),
                    Op::Call(_) | Op::CompareExchange { .. } | Op::ReadModifyWrite { .. } => true,
                    _ => false,
                };
                if is_judged && is_visible {
                    return false;
                }
            }
        }
    }
    true
}

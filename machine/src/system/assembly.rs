//! Single instructions of the processor, as inline assembly or as intrinsics.
//!
//! Specification: the instruction's entry in Intel's or Arm's manual. The processor claims no optional feature.

use ir::Ordering;

use super::{Table, ZERO, panics, time};
use crate::host::{Operation, OperationKind};
use crate::native::{Flow, Native, Next};

const FENCE: Native = Native::visible(
    |_| Next::Ready(Operation::writing(OperationKind::Fence, Operation::FENCES)),
    |cx| {
        cx.fence(Ordering::SeqCst);
        Ok(Flow::Return)
    },
);

#[rustfmt::skip]
pub(super) const INTRINSICS: Table = &[
    (&["trap", "debugtrap", "ubsantrap"], panics::ABORT),
    (&["x86.sse2.mfence"], FENCE),
    (&["x86.xgetbv"], ZERO),
    (&["x86.rdtsc", "readcyclecounter"], time::NANOSECONDS),
];

/// Templates, with one space between their words.
#[rustfmt::skip]
const TEMPLATES: Table = &[
    (&["mov ${0:q}, rbx cpuid xchg ${0:q}, rbx", "cpuid", "nop"], ZERO),
    (&["mfence", "dmb ish", "dmb sy"], FENCE),
    // The third is how Windows fails fast.
    (&["ud2", "int3", "int $$0x29", "int $$$$0x29", "brk 0xF003"], panics::ABORT),
];

/// The model of inline assembly, if it has one.
pub(crate) fn assembly(text: &str) -> Option<Native> {
    super::find(
        &[TEMPLATES],
        &text.split_whitespace().collect::<Vec<_>>().join(" "),
    )
}

//! Single instructions of the processor, as inline assembly or as intrinsics.
//!
//! Specification: the instruction's entry in Intel's or Arm's manual. The processor claims no optional feature.

use ir::{Ordering, Update};

use super::{Table, ZERO, panics, time};
use crate::Native;
use crate::host::{Operation, OperationKind};
use crate::machine::Context;
use crate::native::{Flow, Next};
use crate::stop::{Allocation, Region, Stop};
use crate::word::mask;

const FENCING: Operation = Operation::writing(OperationKind::Fence, Operation::FENCES);

const FENCE: Native = Native::visible(
    |_| Next::Ready(FENCING),
    |cx| {
        cx.fence(Ordering::SeqCst);
        Ok(Flow::Return)
    },
);

/// On as many bytes as its data says. Libraries do it to a local variable, for its effect as a fence.
const LOCKED_NOT: Native = Native::visible(
    |view| match view.machine().allocation(view.argument(0)) {
        Some(Allocation {
            region: Region::Stack(_),
            ..
        }) => Next::Ready(FENCING),
        _ => Next::Ready(Operation::writing(OperationKind::Update, view.argument(0))),
    },
    |cx| {
        let (address, size) = (cx.argument(0)?, cx.data());
        cx.fence(Ordering::SeqCst);
        cx.update(
            address,
            size,
            Update::Xor,
            mask(8 * size as u32),
            Ordering::SeqCst,
        )?;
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
    (&["cpuid", "mov ${0:q}, rbx cpuid xchg ${0:q}, rbx", "mov r8, rbx cpuid xchg r8, rbx", "nop"], ZERO),
    (&["mfence", "lock or dword ptr [rsp], 0", "lock add dword ptr [rsp], 0", "dmb ish", "dmb sy"], FENCE),
    (&["lock not byte ptr [${0:q}]"], LOCKED_NOT.with(1)),
    (&["lock not word ptr [${0:q}]"], LOCKED_NOT.with(2)),
    (&["lock not dword ptr [${0:q}]"], LOCKED_NOT.with(4)),
    (&["lock not qword ptr [${0:q}]"], LOCKED_NOT.with(8)),
    (&["xchg qword ptr [${1:q}], ${0:q}"], Native { run: exchange_with_nothing, ..FENCE }),
    // The third is how Windows fails fast.
    (&["ud2", "int3", "int $$0x29", "int $$$$0x29", "brk 0xF003"], panics::ABORT),
];

/// An exchange with a register that was given no value can only be meant as a fence, which is faster than `mfence`.
fn exchange_with_nothing(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    if cx.argument_types().len() != 1 {
        return Err(cx.unsupported("the instruction `xchg`"));
    }
    (FENCE.run)(cx)
}

/// The model of inline assembly, if it has one.
pub(crate) fn assembly(text: &str) -> Option<Native> {
    super::find(
        &[TEMPLATES],
        &text.split_whitespace().collect::<Vec<_>>().join(" "),
    )
}

//! Linux's `syscall`, and the fences that a process can make in all of its threads at once.

use super::{Table, futex, process, threads};
use crate::Native;
use crate::host::{Operation, OperationKind};
use crate::machine::{Context, Machine};
use crate::native::{Flow, Next};
use crate::stop::Stop;

const EVERYWHERE: Next = Next::Ready(Operation::writing(OperationKind::Fence, Operation::FENCES));

#[rustfmt::skip]
pub(super) const C_FUNCTIONS: Table = &[
    // `syscall(2)`.
    (&["syscall"], Native::visible(
        |view| match Call::of(view.machine(), view.argument(0)) {
            Some(Call::Futex) => futex::announce_linux(view),
            Some(Call::Membarrier) if view.argument(1) & MEMBARRIER_FENCES != 0 => EVERYWHERE,
            _ => Next::Invisible,
        },
        syscall,
    )),
    // Windows's `processthreadsapi.h`. Libraries call `mprotect` for the same effect, and its protection is not kept.
    (&["FlushProcessWriteBuffers", "mprotect"], Native::visible(|_| EVERYWHERE, fence_everywhere)),
];

/// The commands of `membarrier(2)` that are fences. Each has the next bit to register for it.
const MEMBARRIER_FENCES: u64 = 0b010_1011;
const MEMBARRIER_ALL: u64 = 0b111_1111;

enum Call {
    Futex,
    Membarrier,
    Getrandom,
    Gettid,
}

impl Call {
    fn of(machine: &Machine, number: u64) -> Option<Self> {
        // The other 64-bit processors share one numbering.
        let x86 = machine.image().program().triple().starts_with("x86_64");
        match (x86, number) {
            (true, 202) | (false, 98) => Some(Self::Futex),
            (true, 324) | (false, 283) => Some(Self::Membarrier),
            (true, 318) | (false, 278) => Some(Self::Getrandom),
            (true, 186) | (false, 178) => Some(Self::Gettid),
            _ => None,
        }
    }
}

fn syscall(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let number = cx.argument(0)?;
    match Call::of(cx.machine(), number) {
        Some(Call::Futex) => futex::linux(cx),
        Some(Call::Membarrier) => match cx.argument(1)? {
            0 => cx.give(MEMBARRIER_ALL),
            command if command & MEMBARRIER_FENCES != 0 => fence_everywhere(cx),
            _ => Ok(Flow::Return),
        },
        Some(Call::Getrandom) => process::random(cx, 1, cx.argument(2)?),
        Some(Call::Gettid) => threads::own_handle(cx),
        None => Err(cx.unsupported(format!("the system call {number}"))),
    }
}

fn fence_everywhere(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    cx.barrier();
    Ok(Flow::Return)
}

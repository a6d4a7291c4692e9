//! Panics, aborts and exits. Each ends the execution as a fault, so nothing ever unwinds.
//!
//! A check that debug assertions add has the name of the fault that it prevents.

use smallvec::smallvec;

use super::Table;
use crate::Native;
use crate::machine::Context;
use crate::native::Flow;
use crate::stop::{FaultKind, Region, Stop};

pub(super) const ABORT: Native =
    Native::invisible(|cx| Err(cx.fault(FaultKind::Panic, "the process was aborted")));

const EXIT: Native = Native::invisible(|cx| Err(cx.fault(FaultKind::Panic, "the process exited")));

/// Specification: `library/core/src/panicking.rs` and `library/std/src/panicking.rs`.
#[rustfmt::skip]
pub(super) const RUNTIME: Table = &[
    (&["core::panicking::panic_fmt", "core::panicking::panic_nounwind_fmt"], Native::invisible(with_arguments)),
    (&["std::panicking::begin_panic"], Native::invisible(with_payload)),
    (&["std::panicking::panic_with_hook", "std::panicking::resume_unwind"], Native::invisible(|cx| Err(panic(cx, OPAQUE)))),
    (&["core::panicking::panic_null_pointer_dereference"],
        Native::invisible(|cx| Err(cx.fault(FaultKind::NullDeref, "a dereference of a null pointer")))),
    (&["core::panicking::panic_misaligned_pointer_dereference"],
        Native::invisible(|cx| Err(cx.fault(FaultKind::OutOfBounds, "a dereference of a misaligned pointer")))),
    (&["std::process::abort"], ABORT),
    (&["std::process::exit"], EXIT),
];

/// Specification: POSIX, and Windows's `processthreadsapi.h`.
pub(super) const C_FUNCTIONS: Table = &[
    (&["abort"], ABORT),
    (&["exit", "_exit", "ExitProcess"], EXIT),
];

/// What `std` prints for a payload that is no string.
const OPAQUE: &str = "Box<dyn Any>";

/// Has the program format its own message.
fn with_arguments(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    // Where a `String` has its pointer and its length.
    const POINTER: u64 = 8;
    const LENGTH: u64 = 16;
    if cx.phase() == 0 {
        let image = cx.machine().image();
        let Some(format) = super::function(image.program(), "12format_inner", |path| {
            path == "alloc::fmt::format::format_inner"
        }) else {
            return Err(panic(cx, "explicit panic"));
        };
        let function = image.address(format);
        let string = cx.allocate(LENGTH + 8, 8, Region::System)?;
        *cx.local(0) = string;
        let arguments = smallvec![string, cx.argument(0)?, cx.argument(1)?];
        return Ok(Flow::Call {
            function,
            arguments,
            then: 1,
        });
    }
    let string = *cx.local(0);
    let field = |offset| {
        cx.machine()
            .peek(string + offset, 8)
            .unwrap_or_default()
            .bits
    };
    Err(with_text(cx, field(POINTER), field(LENGTH)))
}

fn with_payload(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let program = cx.machine().image().program();
    if cx
        .symbol()
        .is_some_and(|symbol| program.path(symbol).ends_with("::<&str>"))
    {
        return Err(with_text(cx, cx.argument(0)?, cx.argument(1)?));
    }
    Err(panic(cx, OPAQUE))
}

fn with_text(cx: &Context<'_>, start: u64, length: u64) -> Stop {
    const LONGEST: u64 = 2000;
    let bytes = (0..length.min(LONGEST))
        .map_while(|offset| cx.machine().peek(start.wrapping_add(offset), 1));
    panic(
        cx,
        &String::from_utf8_lossy(&bytes.map(|byte| byte.bits as u8).collect::<Vec<_>>()),
    )
}

fn panic(cx: &Context<'_>, message: &str) -> Stop {
    if message.starts_with("unsafe precondition(s) violated") {
        let check = message.lines().next().unwrap_or(message);
        let kind = if check.contains("null") {
            FaultKind::NullDeref
        } else if [
            "within the slice",
            "within the string",
            "in-bounds",
            "aligned",
        ]
        .iter()
        .any(|words| check.contains(words))
        {
            FaultKind::OutOfBounds
        } else {
            FaultKind::Panic
        };
        return cx.fault(kind, check);
    }
    if is_caught(cx) {
        return cx.unsupported("a panic inside `catch_unwind`");
    }
    cx.fault(FaultKind::Panic, message)
}

/// Whether code other than `std`'s own threads would catch a panic here, so that it may be no fault at all.
fn is_caught(cx: &Context<'_>) -> bool {
    let program = cx.machine().image().program();
    let stack = cx.machine().stack(cx.thread());
    let frames: Vec<_> = stack
        .iter()
        .flat_map(|&location| program.frames(location))
        .collect();
    let in_std = |frame: &ir::Frame, file: &str| {
        frame
            .file
            .name
            .replace('\\', "/")
            .contains(&format!("library/std/src/{file}"))
    };
    frames.windows(2).any(|pair| {
        in_std(&pair[0], "panic.rs")
            && pair[0].function.contains("catch_unwind")
            && !in_std(&pair[1], "")
    })
}

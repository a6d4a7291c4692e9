//! The C library's functions on bytes and strings. Each reads no further than it must.
//!
//! Specification: C's `<string.h>`, and LangRef for the intrinsic.

use super::Table;
use crate::Native;
use crate::machine::Context;
use crate::native::Flow;
use crate::stop::Stop;

#[rustfmt::skip]
pub(super) const C_FUNCTIONS: Table = &[
    (&["memcpy", "memmove"], Native::invisible(copy)),
    (&["memset"], Native::invisible(fill)),
    (&["memcmp", "bcmp"], Native::invisible(compare)),
    (&["memchr"], Native::invisible(|cx| search(cx, 0..cx.argument(2)?))),
    (&["memrchr"], Native::invisible(|cx| search(cx, (0..cx.argument(2)?).rev()))),
    (&["strlen"], Native::invisible(|cx| length(cx, u64::MAX))),
    (&["strnlen"], Native::invisible(|cx| length(cx, cx.argument(1)?))),
    (&["strcmp"], Native::invisible(|cx| compare_strings(cx, u64::MAX))),
    (&["strncmp"], Native::invisible(|cx| compare_strings(cx, cx.argument(2)?))),
];

pub(super) const INTRINSICS: Table =
    &[(&["experimental.memset.pattern"], Native::invisible(repeat))];

fn copy(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let to = cx.argument(0)?;
    cx.copy(to, cx.argument(1)?, cx.argument(2)?)?;
    cx.give(to)
}

fn fill(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let (to, byte) = (
        cx.argument(0)?,
        cx.words(1).first().copied().unwrap_or_default(),
    );
    cx.fill(to, byte.map(|bits| bits & 0xff), cx.argument(2)?)?;
    cx.give(to)
}

fn repeat(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let (mut to, pattern) = (cx.argument(0)?, cx.words(1).to_vec());
    let size = cx.argument_types().get(1).map_or(0, |ty| ty.size()) / pattern.len().max(1) as u64;
    for _ in 0..cx.argument(2)? {
        for &word in &pattern {
            cx.write(to, size, word)?;
            to += size;
        }
    }
    Ok(Flow::Return)
}

fn compare(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let size = cx.argument(2)?;
    if size == 0 {
        return Ok(Flow::Return);
    }
    let (left, right) = (
        cx.read_bytes(cx.argument(0)?, size)?,
        cx.read_bytes(cx.argument(1)?, size)?,
    );
    cx.give(left.cmp(&right) as i64 as u64)
}

/// The byte at `offset` from a pointer among the arguments.
fn byte(cx: &mut Context<'_>, argument: usize, offset: u64) -> Result<u8, Stop> {
    let word = cx.read(cx.argument(argument)?.wrapping_add(offset), 1)?;
    Ok(cx.defined(word)? as u8)
}

/// The string that an argument points to.
pub(super) fn text(cx: &mut Context<'_>, argument: usize) -> Result<String, Stop> {
    let bytes = (0..)
        .map(|offset| byte(cx, argument, offset))
        .take_while(|byte| *byte != Ok(0));
    bytes.map(|byte| byte.map(char::from)).collect()
}

fn find(
    cx: &mut Context<'_>,
    wanted: u8,
    offsets: impl Iterator<Item = u64>,
) -> Result<Option<u64>, Stop> {
    for offset in offsets {
        if byte(cx, 0, offset)? == wanted {
            return Ok(Some(offset));
        }
    }
    Ok(None)
}

fn search(cx: &mut Context<'_>, offsets: impl Iterator<Item = u64>) -> Result<Flow, Stop> {
    let (start, wanted) = (cx.argument(0)?, cx.argument(1)? as u8);
    let found = find(cx, wanted, offsets)?;
    cx.give(found.map_or(0, |offset| start + offset))
}

fn length(cx: &mut Context<'_>, most: u64) -> Result<Flow, Stop> {
    let end = find(cx, 0, 0..most)?;
    cx.give(end.unwrap_or(most))
}

fn compare_strings(cx: &mut Context<'_>, most: u64) -> Result<Flow, Stop> {
    for offset in 0..most {
        let (left, right) = (byte(cx, 0, offset)?, byte(cx, 1, offset)?);
        if left != right || left == 0 {
            return cx.give(left.cmp(&right) as i64 as u64);
        }
    }
    Ok(Flow::Return)
}

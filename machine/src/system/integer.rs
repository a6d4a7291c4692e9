//! LLVM's intrinsics on integers of up to 128 bits, and on vectors of them.
//!
//! Specification: the entry of the same name in <https://llvm.org/docs/LangRef.html#intrinsic-functions>.

use smallvec::SmallVec;

use super::Table;
use super::lanes::{self, Lane, map};
use crate::Native;
use crate::machine::Context;
use crate::native::Flow;
use crate::stop::Stop;
use crate::word::signed;

#[rustfmt::skip]
pub(super) const INTRINSICS: Table = &[
    (&["abs"], Native::invisible(|cx| map(cx, |[a]| a.signed().unsigned_abs()))),
    (&["smax"], Native::invisible(|cx| map(cx, |[a, b]| a.signed().max(b.signed()) as u128))),
    (&["smin"], Native::invisible(|cx| map(cx, |[a, b]| a.signed().min(b.signed()) as u128))),
    (&["umax"], Native::invisible(|cx| map(cx, |[a, b]| a.bits.max(b.bits)))),
    (&["umin"], Native::invisible(|cx| map(cx, |[a, b]| a.bits.min(b.bits)))),
    (&["scmp"], Native::invisible(|cx| map(cx, |[a, b]| a.signed().cmp(&b.signed()) as i128 as u128))),
    (&["ucmp"], Native::invisible(|cx| map(cx, |[a, b]| a.bits.cmp(&b.bits) as i128 as u128))),
    (&["ctpop"], Native::invisible(|cx| map(cx, |[a]| a.bits.count_ones().into()))),
    (&["ctlz"], Native::invisible(|cx| map(cx, |[a]| (a.bits.leading_zeros() - (128 - a.width)).into()))),
    (&["cttz"], Native::invisible(|cx| map(cx, |[a]| a.bits.trailing_zeros().min(a.width).into()))),
    (&["ptrmask"], Native::invisible(|cx| map(cx, |[a, b]| a.bits & b.bits))),
    (&["bswap"], Native::invisible(|cx| permute(cx, u128::swap_bytes))),
    (&["bitreverse"], Native::invisible(|cx| permute(cx, u128::reverse_bits))),
    (&["fshl"], Native::invisible(|cx| funnel(cx, |shift, _| shift))),
    (&["fshr"], Native::invisible(|cx| funnel(cx, |shift, width| width - shift))),
    (&["uadd.sat"], Native::invisible(|cx| map(cx, |[a, b]| a.bits.saturating_add(b.bits).min(a.mask())))),
    (&["usub.sat"], Native::invisible(|cx| map(cx, |[a, b]| a.bits.saturating_sub(b.bits)))),
    (&["sadd.sat"], Native::invisible(|cx| saturate(cx, i128::saturating_add))),
    (&["ssub.sat"], Native::invisible(|cx| saturate(cx, i128::saturating_sub))),
    (&["uadd.with.overflow"], Native::invisible(|cx| unsigned_overflow(cx, u128::overflowing_add))),
    (&["usub.with.overflow"], Native::invisible(|cx| unsigned_overflow(cx, u128::overflowing_sub))),
    (&["umul.with.overflow"], Native::invisible(|cx| unsigned_overflow(cx, u128::overflowing_mul))),
    (&["sadd.with.overflow"], Native::invisible(|cx| signed_overflow(cx, i128::overflowing_add))),
    (&["ssub.with.overflow"], Native::invisible(|cx| signed_overflow(cx, i128::overflowing_sub))),
    (&["smul.with.overflow"], Native::invisible(|cx| signed_overflow(cx, i128::overflowing_mul))),
    (&["load.relative"], Native::invisible(load_relative)),
];

/// Moves bits as `reverse` does those of a `u128`.
fn permute(cx: &mut Context<'_>, reverse: fn(u128) -> u128) -> Result<Flow, Stop> {
    let lanes = Lane::arguments(cx, 0)?.into_iter().map(|lane| {
        let moved = |bits| reverse(bits) >> (128 - lane.width);
        Lane {
            bits: moved(lane.bits),
            undefined: moved(lane.undefined),
            ..lane
        }
    });
    lanes::give(cx, lanes)
}

/// The high half of two joined numbers, after a shift to the left by `left(shift, width)`.
fn funnel(cx: &mut Context<'_>, left: fn(u32, u32) -> u32) -> Result<Flow, Stop> {
    let lanes = lanes::zip(cx)?.into_iter().map(|[high, low, shift]| {
        let by = left((shift.bits % u128::from(high.width)) as u32, high.width);
        let moved = |upper: u128, lower: u128| {
            upper.unbounded_shl(by) | lower.unbounded_shr(high.width - by)
        };
        let mut lane = Lane::of(moved(high.bits, low.bits), &[shift]);
        lane.undefined |= moved(high.undefined, low.undefined);
        lane
    });
    lanes::give(cx, lanes)
}

fn saturate(cx: &mut Context<'_>, compute: fn(i128, i128) -> i128) -> Result<Flow, Stop> {
    map(cx, |[a, b]| {
        compute(a.signed(), b.signed()).clamp(!a.signed_max(), a.signed_max()) as u128
    })
}

fn unsigned_overflow(
    cx: &mut Context<'_>,
    compute: fn(u128, u128) -> (u128, bool),
) -> Result<Flow, Stop> {
    with_overflow(cx, |a, b| {
        let (result, overflowed) = compute(a.bits, b.bits);
        (result, overflowed || result > a.mask())
    })
}

fn signed_overflow(
    cx: &mut Context<'_>,
    compute: fn(i128, i128) -> (i128, bool),
) -> Result<Flow, Stop> {
    with_overflow(cx, |a, b| {
        let (result, overflowed) = compute(a.signed(), b.signed());
        (
            result as u128,
            overflowed || !(!a.signed_max()..=a.signed_max()).contains(&result),
        )
    })
}

fn with_overflow(
    cx: &mut Context<'_>,
    compute: impl Fn(Lane, Lane) -> (u128, bool),
) -> Result<Flow, Stop> {
    let (mut results, mut flags) = (SmallVec::new(), SmallVec::new());
    for [a, b] in lanes::zip(cx)? {
        let (result, overflowed) = compute(a, b);
        Lane::of(result, &[a, b]).store(a.width, &mut results);
        Lane::of(overflowed.into(), &[a, b]).store(1, &mut flags);
    }
    results.extend(flags);
    cx.give_words(&results)
}

fn load_relative(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let table = cx.argument(0)?;
    let index = Lane::arguments(cx, 1)?
        .first()
        .map_or(0, |offset| offset.signed() as i64);
    let entry = cx.read(table.wrapping_add_signed(index), 4)?;
    cx.give(table.wrapping_add_signed(signed(cx.defined(entry)?, 32)))
}

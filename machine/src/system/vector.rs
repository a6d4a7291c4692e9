//! The intrinsics that mix the lanes of vectors, and the processors' own that hash tables and byte searches use.
//!
//! Specification: <https://llvm.org/docs/LangRef.html#vector-reduction-intrinsics>, and the instruction of the same
//! name in Intel's or Arm's manual.

use super::Table;
use super::lanes::{self, Lane, map};
use crate::Native;
use crate::machine::Context;
use crate::native::Flow;
use crate::stop::Stop;

#[rustfmt::skip]
pub(super) const INTRINSICS: Table = &[
    (&["vector.reduce.add", "aarch64.neon.uaddv", "aarch64.neon.uaddlv"], Native::invisible(|cx| reduce(cx, sum))),
    (&["vector.reduce.mul"], Native::invisible(|cx| reduce(cx, |all| fold(all, 1, u128::wrapping_mul)))),
    (&["vector.reduce.and"], Native::invisible(|cx| reduce(cx, |all| fold(all, u128::MAX, |a, b| a & b)))),
    (&["vector.reduce.or"], Native::invisible(|cx| reduce(cx, |all| fold(all, 0, |a, b| a | b)))),
    (&["vector.reduce.xor"], Native::invisible(|cx| reduce(cx, |all| fold(all, 0, |a, b| a ^ b)))),
    (&["vector.reduce.umax", "aarch64.neon.umaxv"], Native::invisible(|cx| reduce(cx, largest))),
    (&["vector.reduce.umin", "aarch64.neon.uminv"], Native::invisible(|cx| reduce(cx, smallest))),
    (&["vector.reduce.smax"], Native::invisible(|cx| reduce(cx, |all| signed(all).fold(i128::MIN, i128::max) as u128))),
    (&["vector.reduce.smin"], Native::invisible(|cx| reduce(cx, |all| signed(all).fold(i128::MAX, i128::min) as u128))),
    (&["aarch64.neon.addp", "aarch64.neon.uaddlp"], Native::invisible(|cx| pairwise(cx, sum))),
    (&["aarch64.neon.umaxp"], Native::invisible(|cx| pairwise(cx, largest))),
    (&["aarch64.neon.uminp"], Native::invisible(|cx| pairwise(cx, smallest))),
    (&["aarch64.neon.tbl1"], Native::invisible(|cx| look_up(cx, |_, index| Some(index)))),
    (&["x86.ssse3.pshuf.b.128", "x86.avx2.pshuf.b"],
        Native::invisible(|cx| look_up(cx, |lane, index| (index < 128).then_some(lane & !15 | index & 15)))),
    (&["x86.sse2.psad.bw", "x86.avx2.psad.bw"], Native::invisible(sums_of_differences)),
    (&["x86.sse42.crc32.32.8", "aarch64.crc32cb"], Native::invisible(crc32c).with(8)),
    (&["x86.sse42.crc32.32.16", "aarch64.crc32ch"], Native::invisible(crc32c).with(16)),
    (&["x86.sse42.crc32.32.32", "aarch64.crc32cw"], Native::invisible(crc32c).with(32)),
    (&["x86.sse42.crc32.64.64", "aarch64.crc32cx"], Native::invisible(crc32c).with(64)),
];

fn fold(lanes: &[Lane], start: u128, combine: fn(u128, u128) -> u128) -> u128 {
    lanes.iter().map(|lane| lane.bits).fold(start, combine)
}

fn signed(lanes: &[Lane]) -> impl Iterator<Item = i128> {
    lanes.iter().map(|lane| lane.signed())
}

fn sum(lanes: &[Lane]) -> u128 {
    fold(lanes, 0, u128::wrapping_add)
}

fn largest(lanes: &[Lane]) -> u128 {
    fold(lanes, 0, u128::max)
}

fn smallest(lanes: &[Lane]) -> u128 {
    fold(lanes, u128::MAX, u128::min)
}

fn reduce(cx: &mut Context<'_>, combine: fn(&[Lane]) -> u128) -> Result<Flow, Stop> {
    let all = Lane::arguments(cx, 0)?;
    lanes::give(cx, [Lane::of(combine(&all), &all)])
}

/// Combines neighbours, in the first argument and then in any second.
fn pairwise(cx: &mut Context<'_>, combine: fn(&[Lane]) -> u128) -> Result<Flow, Stop> {
    let mut all = Lane::arguments(cx, 0)?;
    all.extend(Lane::arguments(cx, 1)?);
    lanes::give(cx, all.chunks(2).map(|pair| Lane::of(combine(pair), pair)))
}

/// Picks the bytes of the first argument that `source(lane, index)` names for those of the second, or else zeros.
fn look_up(cx: &mut Context<'_>, source: fn(usize, usize) -> Option<usize>) -> Result<Flow, Stop> {
    let (table, indices) = (Lane::arguments(cx, 0)?, Lane::arguments(cx, 1)?);
    let picked = indices.iter().enumerate().map(|(lane, &index)| {
        let byte = source(lane, index.bits as usize).and_then(|at| table.get(at));
        let byte = byte.copied().unwrap_or_default();
        Lane::of(byte.bits, &[byte, index])
    });
    lanes::give(cx, picked)
}

fn sums_of_differences(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let pairs = lanes::zip::<2>(cx)?;
    let sums = pairs.chunks(8).map(|group| {
        Lane::of(
            group.iter().map(|[a, b]| a.bits.abs_diff(b.bits)).sum(),
            group.as_flattened(),
        )
    });
    lanes::give(cx, sums)
}

/// Adds as many bits to a checksum as the native's data says.
fn crc32c(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    const CASTAGNOLI: u128 = 0x82f6_3b78;
    let bits = cx.data();
    map(cx, |[sum, input]| {
        let start = u128::from(sum.bits as u32) ^ input.bits & ((1 << bits) - 1);
        (0..bits).fold(start, |sum, _| (sum >> 1) ^ ((sum & 1) * CASTAGNOLI))
    })
}

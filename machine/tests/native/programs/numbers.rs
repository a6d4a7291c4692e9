//! Integers of every width, floats and vectors.

use std::fmt::Write;
use std::hash::{DefaultHasher, Hasher};
use std::hint::black_box;

macro_rules! integers {
    ($out:ident: $($ty:ty)*) => {$({
        let values: [$ty; 6] = [0, 1, 3, <$ty>::MAX, <$ty>::MIN, (0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c834_u128 as $ty)];
        let mut digest = 0_u128;
        let mut add = |value: $ty| digest = digest.wrapping_mul(1_000_003).wrapping_add(value as u128);
        for a in black_box(values) {
            for count in [a.count_ones(), a.leading_zeros(), a.trailing_zeros(), a.checked_ilog2().unwrap_or(99)] {
                add(count as $ty);
            }
            for value in [a.swap_bytes(), a.reverse_bits(), !a, a.wrapping_neg(), a.wrapping_pow(5), a as f64 as $ty, a as f32 as $ty] {
                add(value);
            }
            for b in black_box(values) {
                for (value, overflowed) in [a.overflowing_add(b), a.overflowing_sub(b), a.overflowing_mul(b)] {
                    add(value);
                    add(overflowed as $ty);
                }
                for value in [
                    a.saturating_add(b), a.saturating_sub(b), a.saturating_mul(b), a.min(b), a.max(b), a & b, a | b, a ^ b,
                    a.checked_div(b).unwrap_or(7), a.checked_rem(b).unwrap_or(7), a.abs_diff(b) as $ty, a.cmp(&b) as i8 as $ty,
                    a.rotate_left(b as u32), a.rotate_right(b as u32), a.wrapping_shl(b as u32), a.wrapping_shr(b as u32),
                ] {
                    add(value);
                }
            }
        }
        writeln!($out, "{} {values:?} {digest:x}", stringify!($ty)).unwrap();
    })*};
}

pub(crate) fn integers(out: &mut String) {
    integers!(out: u8 i8 u16 i16 u32 i32 u64 i64 u128 i128 usize isize);
}

macro_rules! floats {
    ($out:ident: $($ty:ident)*) => {$({
        let values: [$ty; 7] = [0.0, -1.5, 2.5, 0.1, 3e30, $ty::NEG_INFINITY, $ty::NAN];
        for a in black_box(values) {
            let rounded = [a.floor(), a.ceil(), a.trunc(), a.round(), a.round_ties_even(), a.abs(), a.sqrt(), -a];
            let casts = (a as u8, a as i32, a as u64, a as i128, a as f32, a as f64);
            writeln!($out, "{rounded:?} {casts:?} {:?}", a.classify()).unwrap();
            // The last digits of these differ between mathematics libraries.
            let small = a.clamp(-3.0, 3.0);
            let curves = [small.exp(), small.ln(), small.log2(), small.log10(), small.sin(), small.cos(), small.tan(), small.powi(3), small.powf(1.5), small.atan2(2.0), small.cbrt()];
            writeln!($out, "{curves:.3?}").unwrap();
            for b in black_box([-1.5, 0.1, $ty::NAN]) {
                let results = [a + b, a - b, a * b, a / b, a % b, a.min(b), a.max(b), a.copysign(b), a.mul_add(b, 1.0)];
                writeln!($out, "{results:?} {:?}", a.partial_cmp(&b)).unwrap();
            }
        }
        writeln!($out, "{:?}", "12.375e-1".parse::<$ty>()).unwrap();
    })*};
}

pub(crate) fn floats(out: &mut String) {
    floats!(out: f32 f64);
}

/// The standard library's own uses of vector instructions, which differ from target to target.
pub(crate) fn vectors(out: &mut String) {
    let text =
        black_box("a quick brown fox jumps over the lazy dog, and then over the häßlich dog again")
            .repeat(3);
    let searches = (
        text.contains("lazy dog"),
        text.contains("lazy cat"),
        text.find('ß'),
        text.rfind('q'),
    );
    writeln!(
        out,
        "{searches:?} {} {} {}",
        text.is_ascii(),
        text[..60].is_ascii(),
        text.chars().count()
    )
    .unwrap();
    writeln!(
        out,
        "{} {}",
        text.to_uppercase(),
        str::from_utf8(text.as_bytes()).is_ok()
    )
    .unwrap();
    let mut numbers: Vec<u32> = (0..70).map(|n| n * 7919 % 101).collect();
    numbers.sort_unstable();
    numbers.reverse();
    numbers.rotate_left(9);
    let mut hasher = DefaultHasher::new();
    hasher.write(text.as_bytes());
    writeln!(out, "{numbers:?} {:x}", hasher.finish()).unwrap();
}

/// Explicit vector instructions, with the answers that they have on any target.
pub(crate) fn lanes(out: &mut String) {
    let bytes: [u8; 16] = black_box(*b"ab\xffdaaaa\x80ijklmna");
    writeln!(out, "{:?}", compare_and_add(bytes)).unwrap();
    // SAFETY: no processor that runs these tests lacks the features.
    writeln!(out, "{:?}", unsafe { shuffle_and_check(bytes) }).unwrap();
}

/// Which bytes are `a`, each byte doubled with saturation, and the sum of all.
#[cfg(target_arch = "x86_64")]
fn compare_and_add(bytes: [u8; 16]) -> (u16, [u8; 16], u32) {
    use std::arch::x86_64::*;
    // SAFETY: every x86-64 has SSE2, and the vectors are as large as the arrays.
    unsafe {
        let vector = _mm_loadu_si128(bytes.as_ptr().cast());
        let mask = _mm_movemask_epi8(_mm_cmpeq_epi8(vector, _mm_set1_epi8(b'a' as i8)));
        let mut doubled = [0; 16];
        _mm_storeu_si128(doubled.as_mut_ptr().cast(), _mm_adds_epu8(vector, vector));
        let sums = _mm_sad_epu8(vector, _mm_setzero_si128());
        let sum = _mm_cvtsi128_si32(_mm_add_epi32(sums, _mm_shuffle_epi32::<2>(sums)));
        (mask as u16, doubled, sum as u32)
    }
}

#[cfg(target_arch = "aarch64")]
fn compare_and_add(bytes: [u8; 16]) -> (u16, [u8; 16], u32) {
    use std::arch::aarch64::*;
    // SAFETY: every AArch64 has NEON, and the vectors are as large as the arrays.
    unsafe {
        let vector = vld1q_u8(bytes.as_ptr());
        let weights = vld1q_u8([1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128].as_ptr());
        let bits = vandq_u8(vceqq_u8(vector, vdupq_n_u8(b'a')), weights);
        let mask = u16::from_le_bytes([vaddv_u8(vget_low_u8(bits)), vaddv_u8(vget_high_u8(bits))]);
        let mut doubled = [0; 16];
        vst1q_u8(doubled.as_mut_ptr(), vqaddq_u8(vector, vector));
        (mask, doubled, vaddlvq_u8(vector).into())
    }
}

const PICKS: [u8; 16] = [15, 0, 0x80, 2, 2, 8, 9, 10, 0xff, 1, 3, 4, 5, 6, 7, 14];

/// Some of the bytes, and a CRC-32C.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "sse4.2")]
fn shuffle_and_check(bytes: [u8; 16]) -> ([u8; 16], u32) {
    use std::arch::x86_64::*;
    let sum = _mm_crc32_u32(
        _mm_crc32_u16(_mm_crc32_u8(!0, bytes[2]), 0xbeef),
        0xdead_beef,
    );
    let mut picked = [0; 16];
    // SAFETY: the vectors are as large as the arrays.
    unsafe {
        let [table, picks] = [bytes, PICKS].map(|array| _mm_loadu_si128(array.as_ptr().cast()));
        _mm_storeu_si128(picked.as_mut_ptr().cast(), _mm_shuffle_epi8(table, picks));
    }
    (picked, _mm_crc32_u64(sum.into(), u64::MAX / 7) as u32)
}

#[cfg(target_arch = "aarch64")]
#[target_feature(enable = "crc")]
fn shuffle_and_check(bytes: [u8; 16]) -> ([u8; 16], u32) {
    use std::arch::aarch64::*;
    let sum = __crc32cw(__crc32ch(__crc32cb(!0, bytes[2]), 0xbeef), 0xdead_beef);
    let mut picked = [0; 16];
    // SAFETY: the vectors are as large as the arrays.
    unsafe {
        let [table, picks] = [bytes, PICKS].map(|array| vld1q_u8(array.as_ptr()));
        vst1q_u8(picked.as_mut_ptr(), vqtbl1q_u8(table, picks));
    }
    (picked, __crc32cd(sum, u64::MAX / 7))
}

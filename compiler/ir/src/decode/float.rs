//! Reads the literals of floats, in the forms of LLVM 22 and in those of later versions.
//!
//! The bits are exact, a NaN's payload too, or there is no answer.

use crate::cursor::Cursor;
use crate::types::Float;

/// The bits of the literal at `cursor`.
pub(super) fn literal(cursor: &mut Cursor<'_>, format: Float) -> Option<u128> {
    let word = cursor.word();
    let hex = |digits| u128::from_str_radix(digits, 16).ok();
    if let Some(digits) = word.strip_prefix("f0x").or(word.strip_prefix("0xH")) {
        return hex(digits);
    }
    if let Some(digits) = word.strip_prefix("0xL") {
        // The low half is printed first.
        return Some(hex(digits)?.rotate_left(64));
    }
    if let Some(digits) = word.strip_prefix("0x") {
        return from_double(u64::try_from(hex(digits)?).ok()?, format);
    }
    let quiet = 1 << (fraction_bits(format) - 1);
    let fraction = match word.trim_start_matches(['+', '-']) {
        "inf" => 0,
        "qnan" => quiet,
        kind @ ("nan" | "snan") => {
            cursor.expect("(0x").ok()?;
            let payload = hex(cursor.word())? & (quiet - 1);
            cursor.expect(")").ok()?;
            if kind == "nan" {
                payload | quiet
            } else {
                payload
            }
        }
        _ => return decimal(word, format),
    };
    Some(not_finite(word.starts_with('-'), fraction, format))
}

fn decimal(word: &str, format: Float) -> Option<u128> {
    let value: f64 = word.parse().ok()?;
    match format {
        Float::F32 => Some(word.parse::<f32>().ok()?.to_bits().into()),
        Float::F64 => Some(value.to_bits().into()),
        // A short decimal may round differently in these formats, unless it is a small dyadic fraction.
        Float::F16 | Float::F128 if value.abs() <= 2048.0 && (value * 1024.0).fract() == 0.0 => {
            from_double(value.to_bits(), format)
        }
        Float::F16 | Float::F128 => None,
    }
}

/// The bits in `format` of a double that it holds exactly.
fn from_double(bits: u64, format: Float) -> Option<u128> {
    let value = f64::from_bits(bits);
    let fraction = u128::from(bits & ((1 << 52) - 1));
    let width = fraction_bits(format);
    let scaled = if width > 52 {
        fraction << (width - 52)
    } else {
        fraction >> (52 - width)
    };
    let sign = u128::from(value.is_sign_negative()) << (format.bits() - 1);
    match format {
        Float::F64 => Some(bits.into()),
        _ if !value.is_finite() => Some(not_finite(value.is_sign_negative(), scaled, format)),
        Float::F32 => Some((value as f32).to_bits().into()),
        _ if value == 0.0 => Some(sign),
        _ => {
            let bias = (1_i128 << (format.bits() - width - 2)) - 1;
            let exponent = i128::from(bits >> 52 & 0x7ff) - 1023 + bias;
            let exact = width > 52 || scaled << (52 - width) == fraction;
            (exact && value.is_normal() && (1..=2 * bias).contains(&exponent))
                .then(|| sign | (exponent as u128) << width | scaled)
        }
    }
}

fn not_finite(negative: bool, fraction: u128, format: Float) -> u128 {
    let sign = 1 << (format.bits() - 1);
    let exponent = sign - (1 << fraction_bits(format));
    exponent | fraction | if negative { sign } else { 0 }
}

fn fraction_bits(format: Float) -> u32 {
    match format {
        Float::F16 => 10,
        Float::F32 => 23,
        Float::F64 => 52,
        Float::F128 => 112,
    }
}

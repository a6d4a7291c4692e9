//! LLVM's intrinsics on `f32` and `f64`, and the C library's functions on them. The host computes them.
//!
//! Specification: the entry of the same name in <https://llvm.org/docs/LangRef.html#intrinsic-functions>, or in C's
//! `<math.h>`.

use super::Table;
use super::lanes::{self, Lane, map};
use crate::Native;
use crate::machine::Context;
use crate::native::Flow;
use crate::stop::Stop;

/// A function of floats, written once for both widths.
macro_rules! float {
    (|$($name:ident),+| $result:expr) => {
        Native::invisible(|cx| match format(cx)? {
            Format::Single => map(cx, |[$($name),+]| {
                $(let $name = f32::from_bits($name.bits as u32);)+
                $result.to_bits().into()
            }),
            Format::Double => map(cx, |[$($name),+]| {
                $(let $name = f64::from_bits($name.bits as u64);)+
                $result.to_bits().into()
            }),
        })
    };
}

#[rustfmt::skip]
pub(super) const INTRINSICS: Table = &[
    (&["fabs"], Native::invisible(|cx| map(cx, |[a]| a.bits & a.mask() >> 1))),
    (&["copysign"], Native::invisible(|cx| map(cx, |[a, b]| a.bits & a.mask() >> 1 | b.bits & !(a.mask() >> 1)))),
    (&["floor"], float!(|a| a.floor())),
    (&["ceil"], float!(|a| a.ceil())),
    (&["trunc"], float!(|a| a.trunc())),
    (&["round"], float!(|a| a.round())),
    (&["rint", "nearbyint", "roundeven"], float!(|a| a.round_ties_even())),
    (&["sqrt"], float!(|a| a.sqrt())),
    (&["exp"], float!(|a| a.exp())),
    (&["exp2"], float!(|a| a.exp2())),
    (&["log"], float!(|a| a.ln())),
    (&["log2"], float!(|a| a.log2())),
    (&["log10"], float!(|a| a.log10())),
    (&["sin"], float!(|a| a.sin())),
    (&["cos"], float!(|a| a.cos())),
    (&["pow"], float!(|a, b| a.powf(b))),
    (&["minnum", "minimumnum"], float!(|a, b| a.min(b))),
    (&["maxnum", "maximumnum"], float!(|a, b| a.max(b))),
    (&["fma", "fmuladd"], float!(|a, b, c| a.mul_add(b, c))),
    (&["powi"], Native::invisible(power)),
    (&["fptosi.sat"], Native::invisible(|cx| convert(cx, |a, to| (a as i128).clamp(!to.signed_max(), to.signed_max()) as u128))),
    (&["fptoui.sat"], Native::invisible(|cx| convert(cx, |a, to| (a as u128).min(to.mask())))),
];

#[rustfmt::skip]
pub(super) const C_FUNCTIONS: Table = &[
    (&["tan", "tanf"], float!(|a| a.tan())),
    (&["asin", "asinf"], float!(|a| a.asin())),
    (&["acos", "acosf"], float!(|a| a.acos())),
    (&["atan", "atanf"], float!(|a| a.atan())),
    (&["atan2", "atan2f"], float!(|a, b| a.atan2(b))),
    (&["sinh", "sinhf"], float!(|a| a.sinh())),
    (&["cosh", "coshf"], float!(|a| a.cosh())),
    (&["tanh", "tanhf"], float!(|a| a.tanh())),
    (&["cbrt", "cbrtf"], float!(|a| a.cbrt())),
    (&["expm1", "expm1f"], float!(|a| a.exp_m1())),
    (&["log1p", "log1pf"], float!(|a| a.ln_1p())),
    (&["hypot", "hypotf", "_hypot", "_hypotf"], float!(|a, b| a.hypot(b))),
];

enum Format {
    Single,
    Double,
}

/// That of the first argument.
fn format(cx: &Context<'_>) -> Result<Format, Stop> {
    match cx.argument_types().first().map_or(0, |ty| ty.lane().bits()) {
        32 => Ok(Format::Single),
        64 => Ok(Format::Double),
        bits => Err(cx.unsupported(format!("arithmetic on floats of {bits} bits"))),
    }
}

fn power(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let format = format(cx)?;
    map(cx, |[base, exponent]| match format {
        Format::Single => f32::from_bits(base.bits as u32)
            .powi(exponent.signed() as i32)
            .to_bits()
            .into(),
        Format::Double => f64::from_bits(base.bits as u64)
            .powi(exponent.signed() as i32)
            .to_bits()
            .into(),
    })
}

/// `saturate` gets the float, and a lane of the result's width.
fn convert(cx: &mut Context<'_>, saturate: fn(f64, Lane) -> u128) -> Result<Flow, Stop> {
    let format = format(cx)?;
    let to = Lane {
        width: lanes::width(cx, cx.result_type())?,
        ..Lane::default()
    };
    map(cx, |[a]| match format {
        Format::Single => saturate(f32::from_bits(a.bits as u32).into(), to),
        Format::Double => saturate(f64::from_bits(a.bits as u64), to),
    })
}

//! Makes haphazard and seize try to free at every retire.
//!
//! Both still run as code, and only as they could anyway: under a fast clock, or with a batch size that a user may set.

use ir::Type;
use smallvec::SmallVec;

use super::BODY;
use super::contract::Threshold;
use super::time::SECOND;
use crate::Native;
use crate::machine::Context;
use crate::native::Flow;
use crate::stop::Stop;

/// How often a collector has read its clock.
#[derive(Clone, Default, Hash)]
struct Readings(u64);

pub(super) fn native(threshold: Threshold) -> Native {
    match threshold {
        Threshold::Period => Native::invisible(|cx| {
            let readings = cx.state::<Readings>();
            readings.0 += 1;
            let time = readings.0 * 60 * SECOND;
            cx.give(time)
        }),
        Threshold::Batch => Native::invisible(with_batch_of_one),
    }
}

/// Calls the function again with 1 as its last argument. Its result is large, and so goes through the first.
fn with_batch_of_one(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let arguments = (0..cx.argument_types().len()).map(|index| cx.argument(index));
    let mut arguments = arguments.collect::<Result<SmallVec<_>, _>>()?;
    match (cx.symbol(), arguments.last_mut()) {
        _ if cx.phase() != 0 => Ok(Flow::Return),
        (Some(symbol), Some(batch)) if *batch > 1 && *cx.result_type() == Type::Void => {
            *batch = 1;
            Ok(Flow::Call {
                function: cx.machine().image().address(symbol),
                arguments,
                then: 1,
            })
        }
        _ => Ok(BODY),
    }
}

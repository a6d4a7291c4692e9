//! What is still allocated when every object has been dropped.
//!
//! Memory that a static or a thread-local leads to is no leak: it may be a pool, or wait for a collector.

use crate::caller::Caller;
use crate::execution::Execution;
use crate::subject::Subject;
use compiler::api::Warning;
use machine::{Allocation, EventKind, Region};

/// A warning for the first leaked element of a finished execution, and one for its first leaked node.
pub(super) fn find(subject: &Subject, caller: &Caller, execution: &Execution) -> Vec<Warning> {
    if !execution.holds_nothing() || execution.machine().leaks().is_empty() {
        return Vec::new();
    }
    let recorded = subject.record(caller, execution.schedule());
    let (machine, driver) = (
        recorded.machine(),
        subject.driver(recorded.schedule().setting),
    );
    let warn = |leak: &Allocation, placed: &str, unplaced: &str| {
        let mut events = machine.events().iter().rev();
        let made =
            events.find(|it| matches!(it.kind, EventKind::Allocate(it) if it.base == leak.base));
        let place = made.and_then(|event| driver.place(&event.stack));
        let what = if place.is_some() { placed } else { unplaced };
        Warning {
            place: place.unwrap_or_else(|| subject.api().place.clone()),
            text: format!(
                "leak: {what}, even after `{}` is dropped",
                subject.api().name
            ),
        }
    };
    let leaks = machine.leaks();
    let element = leaks
        .iter()
        .find(|leak| matches!(leak.region, Region::Tagged(_)));
    let node = leaks.iter().find(|leak| leak.region == Region::Heap);
    let element = element.map(|leak| {
        warn(
            leak,
            "an element that is cloned here is never dropped",
            "an element is never dropped",
        )
    });
    let node = node.map(|leak| {
        warn(
            leak,
            "memory that is allocated here is never freed",
            "some memory is never freed",
        )
    });
    node.into_iter().chain(element).collect()
}

//! The memory that an event touches.

use machine::{Access, Event, EventKind};

/// The access that an event makes.
pub(super) fn access(event: &Event) -> Option<&Access> {
    match &event.kind {
        EventKind::Read(access)
        | EventKind::Write(access)
        | EventKind::Update { access, .. }
        | EventKind::FailedExchange { access, .. } => Some(access),
        _ => None,
    }
}

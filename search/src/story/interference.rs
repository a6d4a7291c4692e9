//! Finds the moment at which a call acts on something that another has changed since it looked.
//!
//! That is how most wrong answers come about, though correct calls do it too. So this only chooses which true things to
//! say first.

use machine::EventKind;

use super::access::access;
use super::wording::{Weight, Wording};

/// Three events of two overlapping calls, in their order.
#[derive(Clone, Copy)]
pub(super) struct Interference {
    /// The first call's last look at a cell.
    pub(super) look: usize,
    /// The second call's write to that cell.
    pub(super) change: usize,
    /// What the first call goes on to do.
    pub(super) deed: usize,
}

/// A call's last look at a cell, and the first write to it since.
struct Look {
    call: usize,
    address: u64,
    event: usize,
    change: Option<usize>,
}

/// The likeliest cause. A write to the very cell that has changed comes before any other write, and that before a read.
pub(super) fn find(
    wording: &Wording<'_>,
    overlaps: impl Fn(usize) -> bool,
) -> Option<Interference> {
    let mut looks: Vec<Look> = Vec::new();
    let mut best: Option<([bool; 2], Interference)> = None;
    for (index, event) in wording.events.iter().enumerate() {
        let (Some(access), Some(call)) = (access(event), wording.calls.of(index)) else {
            continue;
        };
        let address = access.address;
        let is_own = || {
            let birth = wording.heap.birth(address, index);
            birth.is_some_and(|born| wording.calls.of(born) == Some(call))
        };
        if !overlaps(call) || wording.weight(index, 0) < Weight::Light || is_own() {
            continue;
        }
        let writes = matches!(event.kind, EventKind::Write(_) | EventKind::Update { .. });
        let outdated = looks.iter().rev().filter(|look| look.call == call);
        for look in outdated.filter(|look| writes || look.address != address) {
            let rank = [writes, look.address == address];
            if let Some(change) = look
                .change
                .filter(|_| best.is_none_or(|(top, _)| rank > top))
            {
                let (look, deed) = (look.event, index);
                best = Some((rank, Interference { look, change, deed }));
            }
        }
        looks.retain(|look| (look.call, look.address) != (call, address));
        if writes {
            for look in looks.iter_mut().filter(|look| look.address == address) {
                let is_other = wording.events[look.event].thread != event.thread;
                look.change = look.change.or(is_other.then_some(index));
            }
        } else {
            looks.push(Look {
                call,
                address,
                event: index,
                change: None,
            });
        }
    }
    best.map(|(_, interference)| interference)
}

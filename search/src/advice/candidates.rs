//! The changes that the user could make to the atomic operations and fences of one execution.
//!
//! An ordering is a candidate only where the user's own line names it, and not where a library chooses it.

use compiler::api::Place;
use ir::{Frame, Ordering};
use machine::{Access, Change, Event, EventKind, Stop, Strengthening};

use super::{Fix, Side};
use crate::bug::Recording;
use crate::execution::Ending;
use crate::locator::{Locator, bare_name};

/// How the names start of the functions that take an `Ordering`, in std and in the libraries that follow it.
const ORDERED: [&str; 8] = [
    "load",
    "store",
    "swap",
    "compare_",
    "fetch_",
    "fence",
    "update",
    "try_update",
];

/// A way to order more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Remedy {
    Acquire,
    Release,
    SeqCst,
    /// A new `SeqCst` fence.
    Fence,
}

/// One change.
pub(super) struct Candidate {
    pub(super) remedy: Remedy,
    fix: Fix,
    frame: Frame,
}

/// What an event has an ordering for.
struct Ordered<'a> {
    access: Option<&'a Access>,
    ordering: Ordering,
    reads: bool,
    writes: bool,
    failed: bool,
    /// The word that it leaves or finds.
    bits: u64,
}

impl<'a> Ordered<'a> {
    fn of(event: &'a Event) -> Option<Self> {
        let (access, reads, writes) = match &event.kind {
            &EventKind::Fence(ordering) => {
                return Some(Self {
                    access: None,
                    ordering,
                    reads: true,
                    writes: true,
                    failed: false,
                    bits: 0,
                });
            }
            EventKind::Read(access) | EventKind::FailedExchange { access, .. } => {
                (access, true, false)
            }
            EventKind::Write(access) => (access, false, true),
            EventKind::Update { access, .. } => (access, true, true),
            _ => return None,
        };
        let bits = match &event.kind {
            EventKind::Update { new, .. } => new.bits,
            _ => access.value.first().map_or(0, |word| word.bits),
        };
        let failed = matches!(event.kind, EventKind::FailedExchange { .. });
        Some(Self {
            access: Some(access),
            ordering: access.ordering?,
            reads,
            writes,
            failed,
            bits,
        })
    }

    /// The changes that would order it more.
    fn fixes(&self, place: &Place) -> Vec<(Remedy, Fix)> {
        let raises = [
            (
                Remedy::Acquire,
                Ordering::Acquire,
                self.reads && !self.ordering.acquires(),
            ),
            (
                Remedy::Release,
                Ordering::Release,
                self.writes && !self.ordering.releases(),
            ),
            (
                Remedy::SeqCst,
                Ordering::SeqCst,
                self.ordering != Ordering::SeqCst,
            ),
        ];
        let raise = |(remedy, to, _)| {
            let to = join(self.ordering, to);
            (
                remedy,
                Fix {
                    place: place.clone(),
                    from: Some(self.ordering),
                    to,
                    on_failure: self.failed,
                    fence: None,
                },
            )
        };
        let sides = [(Side::After, self.writes), (Side::Before, self.reads)];
        let fence = |(side, _)| {
            (
                Remedy::Fence,
                Fix {
                    place: place.clone(),
                    from: None,
                    to: Ordering::SeqCst,
                    on_failure: false,
                    fence: Some(side),
                },
            )
        };
        let raises = raises.into_iter().filter(|raise| raise.2).map(raise);
        raises
            .chain(
                sides
                    .into_iter()
                    .filter(|side| side.1 && self.access.is_some())
                    .map(fence),
            )
            .collect()
    }
}

/// The weakest ordering that is as strong as both.
fn join(a: Ordering, b: Ordering) -> Ordering {
    match (a.min(b), a.max(b)) {
        (Ordering::Acquire, Ordering::Release) => Ordering::AcqRel,
        (_, stronger) => stronger,
    }
}

/// Every candidate, those nearest to the fault first.
pub(super) fn of(recording: &Recording, locator: &Locator<'_>) -> Vec<Candidate> {
    let events = recording.machine.events();
    let ordered = || {
        events
            .iter()
            .enumerate()
            .filter_map(|(index, event)| Some((index, Ordered::of(event)?)))
    };
    let missed: Vec<_> = ordered()
        .filter_map(|(_, it)| Some(it.access?.missed?.event))
        .collect();
    let racy = match &recording.ending {
        Ending::Faulted(stop) => match &**stop {
            Stop::Fault(fault) => fault.allocation.map(|it| it.base..it.base + it.size),
            _ => None,
        },
        _ => None,
    };
    let mut ranked: Vec<_> = ordered().collect();
    ranked.sort_by_key(|(index, it)| {
        let passes_address = racy.as_ref().is_some_and(|racy| racy.contains(&it.bits));
        let is_stale = it.access.is_some_and(|access| access.missed.is_some());
        // An existing fence is the place that its author meant to do the ordering.
        let is_fence = it.access.is_none();
        std::cmp::Reverse((
            is_fence,
            passes_address,
            missed.contains(index),
            is_stale,
            *index,
        ))
    });
    let mut candidates: Vec<Candidate> = Vec::new();
    for (index, operation) in ranked {
        let Some(site) = locator.sites(&events[index].stack).into_iter().next() else {
            continue;
        };
        let is_named = site.callee.is_some_and(|callee| {
            ORDERED
                .iter()
                .any(|start| bare_name(&callee).starts_with(start))
        });
        if !is_named {
            continue;
        }
        for (remedy, fix) in operation.fixes(&site.place) {
            if candidates.iter().all(|known| known.fix != fix) {
                candidates.push(Candidate {
                    remedy,
                    fix,
                    frame: site.frame.clone(),
                });
            }
        }
    }
    // The cheaper remedies are given up last.
    candidates.sort_by_key(|candidate| matches!(candidate.remedy, Remedy::SeqCst | Remedy::Fence));
    candidates
}

/// The changes in the order of the source, with those to one ordering made into one, and how the machine tries each.
pub(super) fn merge(candidates: &[&Candidate]) -> Vec<(Fix, Strengthening)> {
    let mut merged: Vec<(Fix, &Frame)> = Vec::new();
    for Candidate { fix, frame, .. } in candidates {
        let same = |known: &Fix| {
            (&known.place, known.on_failure, known.fence) == (&fix.place, fix.on_failure, fix.fence)
        };
        match merged.iter_mut().find(|(known, _)| same(known)) {
            Some((known, _)) => known.to = join(known.to, fix.to),
            None => merged.push((fix.clone(), frame)),
        }
    }
    merged.sort_by(|(a, _), (b, _)| (&a.place, a.on_failure).cmp(&(&b.place, b.on_failure)));
    let tried = |(fix, frame): (Fix, &Frame)| {
        let change = match fix.fence {
            Some(Side::Before) => Change::FenceBefore(fix.to),
            Some(Side::After) => Change::FenceAfter(fix.to),
            None if fix.on_failure => Change::RaiseFailure(fix.to),
            None => Change::Raise(fix.to),
        };
        (
            fix,
            Strengthening {
                place: frame.clone(),
                change,
            },
        )
    };
    merged.into_iter().map(tried).collect()
}

//! What one event does, in words, and how much it matters.
//!
//! Every event has words, since any may be the one that a fault is about.

use std::ops::Range;

use machine::{Access, Deed, Event, EventKind, Region, ThreadId, Word};
use rustc_hash::FxHashMap;

use super::access::access;
use super::calls::Calls;
use super::heap::{Cell, Heap};
use super::layout::Content;
use super::{Stale, Store};
use crate::locator::{Locator, Site, bare_name};
use compiler::api::{Hook, Place};

/// How much an event tells a reader.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Weight {
    /// It is shown only if the fault is about it.
    None,
    /// It is shown if the fault is about reclamation.
    Epoch,
    /// A look, which is the first to go where a line does many things.
    Light,
    Heavy,
}

/// The events of one execution, with all that names them.
pub(super) struct Wording<'a> {
    pub(super) events: &'a [Event],
    pub(super) calls: &'a Calls<'a>,
    pub(super) heap: Heap<'a>,
    pub(super) locator: Locator<'a>,
    /// The last store to each address.
    last_stores: FxHashMap<u64, usize>,
}

impl<'a> Wording<'a> {
    pub(super) fn new(
        events: &'a [Event],
        calls: &'a Calls<'a>,
        heap: Heap<'a>,
        locator: Locator<'a>,
    ) -> Self {
        let stores = events
            .iter()
            .enumerate()
            .filter_map(|(index, event)| match &event.kind {
                EventKind::Write(access) | EventKind::Update { access, .. } => {
                    Some((access.address, index))
                }
                _ => None,
            });
        Self {
            events,
            calls,
            heap,
            locator,
            last_stores: stores.collect(),
        }
    }

    /// The user's line that does an event, or else the definition of the call's function.
    pub(super) fn place(&self, index: usize) -> Place {
        let found = self.locator.place(&self.events[index].stack).or_else(|| {
            self.locator
                .place(&self.events[self.retire_behind(self.events[index].thread, index)?].stack)
        });
        found.unwrap_or_else(|| self.calls.definition(self.calls.of(index)))
    }

    /// The retire whose object or closure the collector `thread` is working on at an event.
    pub(super) fn retire_behind(&self, thread: ThreadId, index: usize) -> Option<usize> {
        if !self.calls.is_collector(thread) {
            return None;
        }
        let earlier = self.events.iter().enumerate().take(index + 1).rev();
        let (reclaim, object) =
            earlier
                .into_iter()
                .find_map(|(index, event)| match event.kind {
                    EventKind::Contract(Deed::Reclaim, object) if event.thread == thread => {
                        Some((index, object))
                    }
                    _ => None,
                })?;
        (0..reclaim)
            .rfind(|&index| self.events[index].kind == EventKind::Contract(Deed::Retire, object))
    }

    /// What settles a call's answer, among these events: its last write that a reader is shown, or else its last
    /// look. Unlocking and dropping only tidy up.
    pub(super) fn last_event(&self, call: usize, span: &Range<usize>) -> Option<usize> {
        let is_told = |&index: &usize| {
            let drops = |site: &Site| {
                site.callee
                    .as_ref()
                    .is_some_and(|it| bare_name(it) == "drop_in_place")
            };
            self.calls.of(index) == Some(call)
                && access(&self.events[index]).is_some()
                && self.weight(index, 0) >= Weight::Light
                && !self
                    .locator
                    .sites(&self.events[index].stack)
                    .iter()
                    .any(drops)
        };
        let told = span.clone().filter(is_told);
        told.max_by_key(|&index| self.weight(index, 0))
    }

    /// An event with its subject: `thread 1 frees node(2)`.
    pub(super) fn sentence(&self, index: usize) -> String {
        format!(
            "{} {}",
            self.calls.who(self.events[index].thread),
            self.text(index)
        )
    }

    fn cell(&self, access: &Access, index: usize) -> Cell {
        self.heap.cell(access.address, access.size, index)
    }

    fn value(&self, access: &Access, words: &[Word], index: usize) -> Option<String> {
        self.heap.value(
            words,
            access.size,
            self.cell(access, index).field.content,
            index,
        )
    }

    /// What an event does: `sets self.head = node(2)`.
    pub(super) fn text(&self, index: usize) -> String {
        let whole = |address| {
            self.heap
                .whole(address, index)
                .unwrap_or("a closure".into())
        };
        let with_value = |access: &Access, words: &[Word], verb: &str, bare: &str| {
            let name = self.cell(access, index).name;
            match self.value(access, words, index) {
                Some(value) if value != name => format!("{verb} {name} = {value}"),
                _ => format!("{bare} {name}"),
            }
        };
        match &self.events[index].kind {
            EventKind::Read(access) => with_value(access, &access.value, "sees", "reads"),
            EventKind::Write(access) => with_value(access, &access.value, "sets", "writes"),
            EventKind::Update { access, new, .. } => with_value(access, &[*new], "sets", "updates"),
            EventKind::FailedExchange {
                access, expected, ..
            } if access.value == [*expected] => "fails spuriously".into(),
            EventKind::FailedExchange { access, .. } => {
                with_value(access, &access.value, "fails:", "fails on")
            }
            EventKind::Fence(ordering) => format!("fence({ordering:?})"),
            EventKind::Allocate(allocation) => format!("creates {}", whole(allocation.base)),
            EventKind::Free(allocation) => {
                let verb = if matches!(allocation.region, Region::Tagged(_)) {
                    "drops"
                } else {
                    "frees"
                };
                format!("{verb} {}", whole(allocation.base))
            }
            EventKind::Hook {
                hook, arguments, ..
            } => {
                let verb = if Hook::ALL[*hook].0 == Hook::Drop {
                    "drops"
                } else {
                    "uses"
                };
                let element = arguments
                    .first()
                    .and_then(|&token| self.heap.name(token, index));
                format!("{verb} {}", element.unwrap_or("an element".into()))
            }
            &EventKind::Contract(deed, address) => {
                let lock = self.lock(address, index);
                match deed {
                    Deed::Lock => format!("locks {lock}"),
                    Deed::LockShared => format!("locks {lock} to read"),
                    Deed::LockFailed => format!("finds {lock} locked"),
                    Deed::Unlock | Deed::UnlockShared => format!("unlocks {lock}"),
                    Deed::Wait => format!("sleeps{}", self.on(address, index)),
                    Deed::Woken if self.is_notified(address, index) => "wakes up".into(),
                    Deed::Woken => "wakes up spuriously".into(),
                    Deed::TimedOut => "times out".into(),
                    Deed::Notify => format!("wakes whoever sleeps{}", self.on(address, index)),
                    Deed::Pin => "pins".into(),
                    Deed::Unpin => "unpins".into(),
                    Deed::Retire => format!("retires {}", whole(address)),
                    Deed::Reclaim | Deed::Reclaimed => format!("reclaims {}", whole(address)),
                }
            }
            EventKind::Spawn(thread) => format!("starts {}", self.calls.who(*thread)),
        }
    }

    /// Whether any sleeper has been woken since the thread that wakes up at an event went to sleep on `address`.
    fn is_notified(&self, address: u64, index: usize) -> bool {
        let is_sleep = |event: &Event| {
            event.thread == self.events[index].thread
                && event.kind == EventKind::Contract(Deed::Wait, address)
        };
        let mut since = self.events[..index]
            .iter()
            .rev()
            .take_while(|event| !is_sleep(event));
        since.any(|event| matches!(event.kind, EventKind::Contract(Deed::Notify, _)))
    }

    /// The name of the lock at an address.
    pub(super) fn lock(&self, address: u64, index: usize) -> String {
        self.heap.cell(address, 1, index).name
    }

    /// ` on self.ready`, or nothing if the user has no name for what is at the address.
    pub(super) fn on(&self, address: u64, index: usize) -> String {
        let cell = self.heap.cell(address, 1, index);
        if cell.is_foreign || !cell.name.contains(['.', '[']) && cell.name.contains('#') {
            return String::new();
        }
        format!(" on {}", cell.name)
    }

    /// The stores that a stale event is about.
    pub(super) fn stale(&self, index: usize) -> Option<Stale> {
        let access = access(&self.events[index])?;
        let missed = access.missed?;
        let store = |event: usize, words: &[Word]| Store {
            thread: self.calls.column(self.events[event].thread, event),
            place: self.place(event),
            value: self.value(access, words, event).unwrap_or("a value".into()),
        };
        let saw = access.source.map(|source| store(source, &access.value));
        Some(Stale {
            saw,
            missed: store(missed.event, &[missed.value]),
        })
    }

    /// How much an event matters, where the story's detail starts at event `from`.
    pub(super) fn weight(&self, index: usize, from: usize) -> Weight {
        let event = &self.events[index];
        let is_users = self.locator.place(&event.stack).is_some();
        match &event.kind {
            EventKind::Free(allocation) if self.heap.is_node(allocation.base, index) => {
                Weight::Heavy
            }
            EventKind::Contract(Deed::Pin | Deed::Unpin, _) => Weight::Epoch,
            _ if !is_users => Weight::None,
            EventKind::Hook { .. } | EventKind::Contract(Deed::Reclaim | Deed::Reclaimed, _) => {
                Weight::None
            }
            EventKind::Allocate(allocation) if self.heap.is_node(allocation.base, index) => {
                Weight::Heavy
            }
            EventKind::Allocate(allocation) | EventKind::Free(allocation)
                if self.heap.is_struct(allocation.base, index) =>
            {
                Weight::Light
            }
            EventKind::Allocate(_) | EventKind::Free(_) => Weight::None,
            EventKind::Contract(..) | EventKind::Spawn(_) => Weight::Heavy,
            EventKind::Fence(_) => self.fence_weight(event),
            _ => access(event).map_or(Weight::None, |access| {
                self.access_weight(access, index, from)
            }),
        }
    }

    /// A library's fences are its own affair.
    fn fence_weight(&self, event: &Event) -> Weight {
        let sites = self.locator.sites(&event.stack);
        let callee = sites.first().and_then(|site| site.callee.as_ref());
        if callee.is_some_and(|callee| &*callee.function == "fence") {
            Weight::Heavy
        } else {
            Weight::None
        }
    }

    fn access_weight(&self, access: &Access, index: usize, from: usize) -> Weight {
        let cell = self.cell(access, index);
        let event = &self.events[index];
        let writes = matches!(event.kind, EventKind::Write(_) | EventKind::Update { .. });
        if cell.is_foreign || cell.field.is_internal {
            return Weight::None;
        }
        if cell.field.is_collection && !(writes && cell.field.path.ends_with(".len")) {
            return Weight::None;
        }
        let bits = access.value.first().map_or(0, |word| word.bits);
        if matches!(event.kind, EventKind::Read(_))
            && self.heap.is_owned(bits, index)
            && self.heap.name(bits, index) == Some(cell.name)
        {
            return Weight::None;
        }
        if access.ordering.is_some() {
            return if writes { Weight::Heavy } else { Weight::Light };
        }
        // Filling a new allocation is part of creating it.
        let birth = self.heap.birth(access.address, index);
        if birth.is_some_and(|born| {
            self.events[born].thread == event.thread
                && self.place(born) == self.place(index)
                && self.calls.of(born) == self.calls.of(index)
        }) {
            return Weight::None;
        }
        if writes {
            return Weight::Heavy;
        }
        let is_link = matches!(cell.field.content, Content::Pointer(_))
            && (bits == 0
                || self.heap.birth(bits, index).is_some() && !self.heap.is_owned(bits, index));
        let changes = self.last_stores.get(&access.address).is_some_and(|&store| {
            store >= from
                && self
                    .heap
                    .birth(access.address, store)
                    .is_none_or(|born| self.calls.of(born) != self.calls.of(store))
        });
        if is_link || changes {
            Weight::Light
        } else {
            Weight::None
        }
    }
}

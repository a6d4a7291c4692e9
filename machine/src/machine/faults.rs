//! Says why an execution stops: what went wrong, where, and against which earlier event.
//!
//! Whether and how it stops never depends on the log. Only the earlier event's place does.

use super::Machine;
use crate::clock::ThreadId;
use crate::event::{Event, EventKind};
use crate::memory::{Mark, Trouble};
use crate::stop::{AccessKind, Allocation, Conflict, Fault, FaultKind, Obstacle, Region, Stop};
use crate::word::Word;

impl Machine {
    fn obstacle(&self, thread: ThreadId, what: String) -> Box<Obstacle> {
        let stack = self.stack(thread);
        Box::new(Obstacle {
            what,
            thread,
            stack,
        })
    }

    #[cold]
    pub(super) fn limit(&self, thread: ThreadId, what: String) -> Stop {
        Stop::Limit(self.obstacle(thread, what))
    }

    #[cold]
    pub(super) fn unsupported(&self, thread: ThreadId, what: String) -> Stop {
        Stop::Unsupported(self.obstacle(thread, what))
    }

    #[cold]
    pub(super) fn endless(&self, thread: ThreadId) -> Stop {
        let jumps = self.config.limits.jumps;
        self.limit(
            thread,
            format!("a loop of more than {jumps} jumps that no other thread can end"),
        )
    }

    #[cold]
    pub(super) fn exhausted(&self, thread: ThreadId, size: u64) -> Stop {
        let room = self.config.limits.memory >> 20;
        self.limit(
            thread,
            format!("an allocation of {size} bytes, for which its {room} MB have no room"),
        )
    }

    #[cold]
    pub(super) fn fault(&self, thread: ThreadId, kind: FaultKind, message: String) -> Stop {
        self.fault_at(thread, kind, message, None, None)
    }

    pub(super) fn fault_at(
        &self,
        thread: ThreadId,
        kind: FaultKind,
        message: String,
        access: Option<(AccessKind, u64)>,
        other: Option<Conflict>,
    ) -> Stop {
        Stop::Fault(Box::new(Fault {
            kind,
            message,
            thread,
            stack: self.stack(thread),
            access,
            allocation: access.and_then(|(_, address)| self.allocation(address)),
            other,
        }))
    }

    /// The bits of a word that decides `what`.
    #[inline]
    pub(super) fn defined(&self, thread: ThreadId, word: Word, what: &str) -> Result<u64, Stop> {
        word.defined()
            .ok_or_else(|| self.uninitialised(thread, what))
    }

    #[inline]
    pub(super) fn address(&self, thread: ThreadId, word: Word) -> Result<u64, Stop> {
        self.defined(thread, word, "an address")
    }

    /// A volatile read that raced gives uninitialised bits too, and is then the likelier cause.
    #[cold]
    pub(super) fn uninitialised(&self, thread: ThreadId, what: &str) -> Stop {
        let Some((address, write)) = self.threads[thread.index()].torn else {
            return self.fault(
                thread,
                FaultKind::Uninitialised,
                format!("{what} depends on uninitialised bytes"),
            );
        };
        let message = format!("{what} depends on a volatile read that raced with a write");
        let other = self.racing(write, address, 1);
        self.fault_at(
            thread,
            FaultKind::DataRace,
            message,
            Some((AccessKind::Read, address)),
            Some(other),
        )
    }

    /// The last event of a thread that `matches`.
    pub(super) fn conflict(
        &self,
        thread: ThreadId,
        kind: AccessKind,
        matches: impl Fn(&Event) -> bool,
    ) -> Conflict {
        let event = self
            .events
            .iter()
            .rposition(|event| event.thread == thread && matches(event));
        let stack = event.map_or_else(Vec::new, |index| self.events[index].stack.clone());
        Conflict {
            thread,
            kind,
            event,
            stack,
        }
    }

    fn racing(&self, mark: Mark, address: u64, size: u64) -> Conflict {
        self.conflict(mark.thread, mark.kind, |event| {
            let (kind, start, length) = match &event.kind {
                EventKind::Allocate(allocation) => {
                    (AccessKind::Write, allocation.base, allocation.size)
                }
                EventKind::Read(access) if access.ordering.is_none() => {
                    (AccessKind::Read, access.address, access.size)
                }
                EventKind::Write(access) if access.ordering.is_none() => {
                    (AccessKind::Write, access.address, access.size)
                }
                EventKind::Read(access) | EventKind::FailedExchange { access, .. } => {
                    (AccessKind::AtomicRead, access.address, access.size)
                }
                EventKind::Write(access) | EventKind::Update { access, .. } => {
                    (AccessKind::AtomicWrite, access.address, access.size)
                }
                _ => return false,
            };
            // A later access that the mark covers leaves the mark's time as it is, so the times are equal.
            (kind, event.time) == (mark.kind, mark.time)
                && start < address + size
                && address < start + length
        })
    }

    /// Why memory refused an access of `size` bytes, or a free.
    #[cold]
    pub(super) fn refusal(
        &self,
        thread: ThreadId,
        trouble: Trouble,
        access: AccessKind,
        address: u64,
        size: u64,
    ) -> Stop {
        use FaultKind as K;
        let allocation = self.allocation(address);
        let (base, length) = allocation.map_or((address, 0), |allocation| {
            (allocation.base, allocation.size)
        });
        let on_stack = matches!(
            allocation,
            Some(Allocation {
                region: Region::Stack(_),
                ..
            })
        );
        let frees = access == AccessKind::Free;
        let subject = match (frees, on_stack) {
            (true, true) => "the end of a local variable's scope".to_owned(),
            _ => access.to_string(),
        };
        let mut other = None;
        let (kind, predicate) = match trouble {
            Trouble::Undefined => {
                let name = (self.image.symbol_at(address))
                    .map_or("", |symbol| self.image.program().path(symbol));
                return self.unsupported(
                    thread,
                    format!("an access to `{name}`, whose value is not known"),
                );
            }
            Trouble::Full => return self.exhausted(thread, size),
            Trouble::Uninitialised => return self.uninitialised(thread, "an exchange"),
            Trouble::Null if frees => (K::NullDeref, "of a null pointer".into()),
            Trouble::Null => (K::NullDeref, "through a null pointer".into()),
            Trouble::Wild => (
                K::OutOfBounds,
                "at an address that is in no allocation".into(),
            ),
            Trouble::Outside => {
                let offset = address.wrapping_sub(base) as i64;
                (
                    K::OutOfBounds,
                    format!("of size {size} at offset {offset} in an allocation of size {length}"),
                )
            }
            Trouble::Constant => (K::OutOfBounds, "of a constant".into()),
            Trouble::Misaligned => (
                K::OutOfBounds,
                format!("at an address that is not a multiple of {size}"),
            ),
            Trouble::Returned => (
                K::UseAfterFree,
                "of a local variable whose function has returned".into(),
            ),
            Trouble::Ended(_) if on_stack => (
                K::UseAfterFree,
                "of a local variable that is out of scope".into(),
            ),
            Trouble::Ended(ender) => {
                let is_its_free = |event: &Event| matches!(event.kind, EventKind::Free(freed) if freed.base == base);
                other = Some(self.conflict(ender, AccessKind::Free, is_its_free));
                (
                    if frees {
                        K::DoubleFree
                    } else {
                        K::UseAfterFree
                    },
                    "of memory that is already freed".into(),
                )
            }
            Trouble::Race(mark) => {
                other = Some(if frees {
                    self.racing(mark, base, length)
                } else {
                    self.racing(mark, address, size)
                });
                (
                    K::DataRace,
                    format!("races with {} by another thread", mark.kind),
                )
            }
            Trouble::Foreign => (
                K::InvalidFree,
                "of an address that the allocator did not give".into(),
            ),
            Trouble::Layout(actual, _) if u64::from(actual) != size => (
                K::InvalidFree,
                format!("of size {size} of an allocation of size {actual}"),
            ),
            Trouble::Layout(_, align) => (
                K::InvalidFree,
                format!("with another alignment than the allocation's {align}"),
            ),
        };
        self.fault_at(
            thread,
            kind,
            format!("{subject} {predicate}"),
            Some((access, address)),
            other,
        )
    }
}

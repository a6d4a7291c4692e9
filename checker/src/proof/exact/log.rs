//! The exact thread's writes since its last commit, with enough to undo them.

use crate::proof::failure::Obligation;
use crate::proof::heap::{Ix, NodeSet, Status, View};
use model::Loc;
use templates::{Mark, Truth};

/// How many writes one commit can have. A longer run of plain writes is cut in two.
const MAX_WRITES: usize = 8;

/// A write to a shared node, with enough to undo it.
#[derive(Clone, Copy)]
pub(crate) struct Write {
    pub(crate) node: Ix,
    pub(crate) old_mark: Option<(Mark, Truth)>,
    /// For a write that replaces a link, its old target and the first shared node that it gets.
    pub(crate) link: Option<(Ix, Ix)>,
    /// The node that the link gets and its status before, if that may change.
    pub(crate) published: Option<(Ix, Status)>,
}

/// What the exact thread has done to shared memory since its last commit.
#[derive(Clone, Copy)]
pub(crate) struct Log {
    pub(crate) writes: [Write; MAX_WRITES],
    pub(crate) len: u8,
    /// The first and the latest write.
    pub(crate) span: Option<[Loc; 2]>,
    pub(crate) reclaimed: NodeSet,
    /// Nodes that were accessed as the thread's own, and so must stay off the list.
    pub(crate) cut_off: NodeSet,
    pub(crate) reclaimed_at: Option<Loc>,
    /// By how much the writes changed the counter.
    pub(crate) counted: i8,
}

impl Log {
    pub(crate) const EMPTY: Log = Log {
        writes: [Write {
            node: Ix::NULL,
            old_mark: None,
            link: None,
            published: None,
        }; MAX_WRITES],
        len: 0,
        span: None,
        reclaimed: NodeSet::EMPTY,
        cut_off: NodeSet::EMPTY,
        reclaimed_at: None,
        counted: 0,
    };

    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub(crate) fn is_full(&self) -> bool {
        usize::from(self.len) == MAX_WRITES
    }

    pub(crate) fn writes(&self) -> &[Write] {
        &self.writes[..usize::from(self.len)]
    }

    /// The instruction to name for an obligation that is checked at the commit.
    pub(crate) fn blame(&self, obligation: Obligation) -> Option<Loc> {
        match obligation {
            Obligation::ReclaimedOnce => self.reclaimed_at,
            Obligation::OwnEffect | Obligation::NoRelink => self.span.map(|[_, latest]| latest),
            _ => None,
        }
    }

    /// The view before the writes, with all that has been materialised since. A link is direct
    /// before it is written, so no later materialisation has changed it.
    pub(crate) fn undo(&self, view: &View) -> View {
        let mut before = *view;
        for write in self.writes().iter().rev() {
            if let Some((mark, value)) = write.old_mark {
                before[write.node].traits = before[write.node].traits.with(mark, value);
            }
            if let Some((old, _)) = write.link {
                before[write.node].next = old;
            }
            if let Some((node, status)) = write.published {
                before[node].status = status;
            }
        }
        before
    }
}

//! Shows that an element is dropped at most once, and is not used after another thread's drop.
//!
//! The proof shows that a node is reclaimed once and not touched afterwards, that it is popped
//! once, and that a plain flag is free of races. Each of the three can so give one thread the title
//! to a node's element. They must not be mixed in a way that gives it to two.

use super::value::Title;
use crate::Span;
use std::collections::BTreeMap;

/// The first place of each way in which the operations treat elements. A look at an element that
/// is still its node's counts as by [`Title::Reclaimed`], since only the node's life protects it.
#[derive(Clone, Default)]
pub(super) struct Evidence {
    drops: BTreeMap<Title, Span>,
    looks: BTreeMap<Title, Span>,
    refill: Option<Span>,
}

/// Whether one thread may hold the first title to an element while another holds the second.
fn coexist(a: Title, b: Title) -> bool {
    match (a.min(b), a.max(b)) {
        (Title::Reclaimed { present }, Title::Taken) => !present,
        (Title::Reclaimed { .. } | Title::Taken, Title::Popped) => true,
        _ => false,
    }
}

impl Evidence {
    pub(super) fn drops(&mut self, title: Title, site: Span) {
        self.drops.entry(title).or_insert(site);
    }

    pub(super) fn looks(&mut self, title: Title, site: Span) {
        self.looks.entry(title).or_insert(site);
    }

    /// The flag which says that a node has its element may be set, or be written atomically.
    pub(super) fn refills(&mut self, site: Span) {
        self.refill.get_or_insert(site);
    }

    /// What may go wrong, and where.
    pub(super) fn conflict(&self) -> Option<(Span, &'static str)> {
        let rival = |titles: &BTreeMap<Title, Span>| {
            let is_rival = |title: Title| self.drops.keys().any(|other| coexist(title, *other));
            titles
                .iter()
                .find(|(title, _)| is_rival(**title))
                .map(|(_, site)| *site)
        };
        let twice = "an element may be dropped here and again by the operation that takes it out; keep it in a `ManuallyDrop`";
        let stale = "an element is used here while another thread may have taken it out and dropped it; leave elements in their nodes and give out clones, or `--ignore` this method";
        let back = "a node may get its element back here after it was taken out";
        (rival(&self.drops).map(|site| (site, twice)))
            .or(rival(&self.looks).map(|site| (site, stale)))
            .or(self.refill.map(|site| (site, back)))
    }
}

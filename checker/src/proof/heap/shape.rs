//! Between a view and its cases: `materialize` makes hidden nodes exact, and `canonicalize` hides
//! them again.

use super::node::{Ix, Node, NodeSet, Rank, Status};
use super::order::{Orderings, can_precede};
use super::setting::{Owner, Setting};
use super::traits::Traits;
use super::view::{CAPACITY, View};
use crate::proof::failure::Obligation;
use model::LockId;
use std::cmp::Ordering;
use std::ops::Deref;
use templates::{Direction, Mark, Truth};

/// How many links from a field of a stack or queue stay direct. It keeps such facts as "`tail` is
/// at most one node behind" and "the counter said that there is a first member".
const EXACT_DEPTH: usize = 2;

/// How one round abstracts the heap: the setting, and what that round takes for granted about lists.
#[derive(Clone, Copy)]
pub(crate) struct Shape<'a> {
    pub(crate) setting: &'a Setting<'a>,
    pub(crate) sorted: Option<Direction>,
    /// Whether a node whose link is tagged may lead to an equal key. Such a node is no member.
    pub(crate) repeats: bool,
    /// What a node on the list can be like.
    pub(crate) listed: Traits,
    /// The mark by which Other deletes nodes, if it does.
    pub(crate) deletion: Option<Mark>,
    /// The fixed nodes that Other has locked at every write to a link.
    pub(crate) gates: NodeSet,
    /// Whether Other frees nodes at once.
    pub(crate) frees: bool,
    /// The fixed nodes that never lead to a node when it is reclaimed.
    pub(crate) shields: NodeSet,
    /// For [`RefinementMap::Counted`], the lock whose debt is a push that has not yet taken effect.
    pub(crate) push_lock: Option<LockId>,
}

impl<'a> Deref for Shape<'a> {
    type Target = Setting<'a>;

    #[inline]
    fn deref(&self) -> &Setting<'a> {
        self.setting
    }
}

impl<'a> Shape<'a> {
    /// How two keys can compare, given the rank of each and its node if it has one.
    #[inline]
    pub(crate) fn compare(
        &self,
        view: &View,
        (a, a_rank): (Option<Ix>, Rank),
        (b, b_rank): (Option<Ix>, Rank),
    ) -> Orderings {
        if a_rank != b_rank || !matches!(a_rank, Rank::Less | Rank::Greater | Rank::Value) || a == b
        {
            return Orderings::only(a_rank.cmp(&b_rank));
        }
        let (Some(a), Some(b), Some(direction)) = (a, b, self.sorted) else {
            return Orderings::ANY;
        };
        // Between the writes of one commit the list need not be sorted, so there paths say nothing.
        let precedes = |a: Ix, b: Ix| view.is_settled && view[a].is_shared() && view.reaches(a, b);
        let forward = Orderings::such_that(|ordering| match ordering {
            Ordering::Equal => self.repeats,
            _ => ordering.is_lt() == (direction == Direction::Ascending),
        });
        match () {
            () if precedes(a, b) => forward,
            () if precedes(b, a) => forward.reverse(),
            () => Orderings::ANY,
        }
    }

    #[inline]
    fn is_replaced(&self, traits: Traits) -> bool {
        self.repeats && traits.get(Mark::Tag) == Truth::True
    }

    /// Whether a node of this rank and with these traits can come before one of the other rank.
    #[inline]
    pub(crate) fn is_in_order(&self, (rank, traits): (Rank, Traits), later: Rank) -> bool {
        let may_repeat = self.repeats && rank == later && traits.get(Mark::Tag) != Truth::False;
        may_repeat
            || self
                .sorted
                .is_none_or(|order| can_precede(order, rank, later))
    }

    /// The ranks that a hidden node in the gap after `node` can have.
    #[inline]
    pub(crate) fn hidden_ranks<'s>(
        &'s self,
        view: &View,
        node: Ix,
    ) -> impl Iterator<Item = Rank> + use<'s, 'a> {
        let (
            Node {
                rank: low,
                traits,
                gap,
                ..
            },
            high,
        ) = (view[node], view.rank(view[node].next));
        let ranks: &[Rank] = match () {
            () if gap.is_none() => &[],
            () if !self.is_set() => &[Rank::Value],
            () if self.repeats && gap.get(Mark::Tag) != Truth::False => {
                &[Rank::Less, Rank::Equal, Rank::Greater]
            }
            () => &[Rank::Less, Rank::Greater],
        };
        (ranks.iter().copied()).filter(move |&rank| {
            self.is_in_order((low, traits), rank) && self.is_in_order((rank, gap), high)
        })
    }

    /// Visits the cases in which `node`'s link is direct. A gap is empty or has a first node, so
    /// together they stand for all that `view` does.
    #[inline]
    pub(crate) fn materialize(
        &self,
        view: &View,
        node: Ix,
        mut visit: impl FnMut(View) -> Result<(), Obligation>,
    ) -> Result<(), Obligation> {
        for rank in self.hidden_ranks(view, node) {
            let mut case = *view;
            case.reveal(node, rank, true)?;
            visit(case)?;
        }
        let mut case = *view;
        case[node].gap = Traits::NONE;
        visit(case)
    }

    /// The view as it is stored: with nodes hidden, and widened ahead of Other's steps.
    #[inline]
    pub(crate) fn canonicalize(&self, view: &mut View, held: &[Ix]) -> Result<View, Obligation> {
        let mut result = self.hide(view, held)?;
        let mut gates = self.gates.iter().chain([Ix::ROOT]);
        if self.is_set() && !gates.any(|node| result[node].is_locked()) {
            self.anticipate(&mut result);
        }
        Ok(result)
    }

    /// The view with only the nodes that must be exact, in a canonical order: the fixed ones, then
    /// `held`, then the rest as they are reached.
    ///
    /// Hiding a node adds its traits to a gap, which only adds cases. A node that nothing in view
    /// leads to is dropped: by [`Obligation::NoRelink`], the exact thread never meets it again.
    pub(crate) fn hide(&self, view: &mut View, held: &[Ix]) -> Result<View, Obligation> {
        self.reclaim(view);
        let fixed = self.program.fixed.len() as u8;
        let starts = (self.roots | view.held_fixed)
            .iter()
            .chain(held.iter().copied());
        let (mut exact, mut seen): (NodeSet, _) = (
            (0..fixed).map(Ix).chain(held.iter().copied()).collect(),
            NodeSet::default(),
        );
        for start in starts {
            for node in view.walk(start) {
                // Where two paths join, the node is exact, so a hidden node has one predecessor.
                if !seen.insert(node) {
                    exact.insert(node);
                    break;
                }
                if (view[node].rank == Rank::Equal && !self.is_replaced(view[node].traits))
                    || !view[node].is_shared()
                    || view[node].is_announced()
                    || view[node].is_locked()
                {
                    exact.insert(node);
                }
                if !view[node].is_shared() {
                    exact.insert(view[node].next);
                }
            }
        }
        if self.keeps_targets {
            let is_gated = self
                .gates
                .iter()
                .chain([Ix::ROOT])
                .any(|node| view[node].is_locked());
            let named = self.roots | held.iter().copied().collect();
            let is_still = |&node: &Ix| {
                view[node].is_direct()
                    && (view[node].is_locked() || (is_gated && named.contains(node)))
            };
            exact = exact
                | seen
                    .iter()
                    .filter(is_still)
                    .map(|node| view[node].next)
                    .collect();
        }
        if !self.is_set() {
            let depth =
                |root| EXACT_DEPTH + usize::from(root == self.anchor && self.push_lock.is_some());
            for root in self.inline.iter() {
                exact = exact
                    | view
                        .walk(root)
                        .take(depth(root))
                        .take_while(|&node| view[node].is_direct())
                        .map(|node| view[node].next)
                        .collect();
            }
        }

        let mut order = Numbering {
            index: [Ix::NULL; 32],
            nodes: [Ix::NULL; CAPACITY],
            len: 0,
        };
        (0..fixed)
            .map(Ix)
            .chain(held.iter().copied())
            .for_each(|node| _ = order.place(node));
        let mut result = View::EMPTY;
        (result.held, result.held_fixed, result.pinned, result.debts) =
            (order.len, view.held_fixed, view.pinned, view.debts);
        // A node that no variable holds loses its protection.
        let in_variable =
            |node: Ix| !self.is_fixed(node) || (self.roots | view.held_fixed).contains(node);
        result.hazards = view.hazards.map(|node| {
            if in_variable(node) {
                order.index[usize::from(node.0)]
            } else {
                Ix::NULL
            }
        });
        result.watch = view.watch;
        while let Some(&source) = order.nodes[..usize::from(order.len)].get(result.nodes().len()) {
            let mut node = if seen.contains(source) {
                view[source]
            } else {
                Node::GONE
            };
            while !node.next.is_null() && !exact.contains(node.next) {
                let hidden = view[node.next];
                node.gap |= hidden.traits | hidden.gap;
                node.next = hidden.next;
            }
            node.next = order.place(node.next);
            // A popped value can be returned only through a register.
            if node.status == Status::Taken
                && !self.is_set()
                && result.nodes().len() >= usize::from(result.held)
            {
                node.status = Status::Shared;
            }
            result.push(node)?;
        }
        Ok(result)
    }

    /// Widens a set's list as Other's next steps would anyway, which saves working those out: a
    /// link that nothing holds still gets a gap, and marks are mixed. It keeps a run of marked
    /// nodes, which a thread may be about to unlink in one go. Widening only adds heaps.
    fn anticipate(&self, view: &mut View) {
        let mixed = self.marks.iter().fold(Traits::PLAIN, |traits, &mark| {
            traits.with(mark, Truth::Unknown)
        });
        let mixed = mixed.narrow(self.listed);
        for index in view.reach(self.anchor).iter() {
            let node = view[index];
            let is_marked = self
                .marks
                .iter()
                .any(|&mark| node.traits.get(mark) == Truth::True);
            let is_held = node.is_locked() || (!node.next.is_null() && view[node.next].is_locked());
            let is_layout = node.rank == Rank::Last || view.rank(node.next) == Rank::First;
            if !is_marked
                && (!node.is_direct() || (self.sorted.is_some() && !is_held && !is_layout))
            {
                view[index].gap |= mixed;
            }
            let is_held = is_held
                || view
                    .nodes()
                    .iter()
                    .any(|before| before.is_locked() && before.next == index);
            if let Some(mark) = self.deletion.filter(|_| {
                !is_marked && !is_held && matches!(node.rank, Rank::Less | Rank::Greater)
            }) {
                view[index].traits |= node.traits.with(mark, Truth::True).narrow(self.listed);
            }
        }
    }

    /// The nodes that nobody has reclaimed, as a shield leads to them.
    pub(crate) fn shielded(&self, view: &View) -> NodeSet {
        self.shields
            .iter()
            .fold(NodeSet::default(), |safe, shield| safe | view.reach(shield))
    }

    /// Lets Other reclaim all that it may have: every node that no shield leads to and that the
    /// exact thread does not own. A guard or a hazard pointer holds off retirements, and not
    /// immediate frees.
    fn reclaim(&self, view: &mut View) {
        if !self.frees && (view.pinned || !self.retires) {
            return;
        }
        let safe = self.shielded(view);
        for node in view.indices().filter(|&node| !safe.contains(node)) {
            // Nobody has unlinked a node that was never on the list.
            let is_unclaimed = view[node].is_announced() && self.owner == Some(Owner::Unlinker);
            if view[node].is_shared()
                && !is_unclaimed
                && (self.frees || !view.protects(node))
                && view[node].traits.has(Traits::UNOWNED)
                && !self.inline.contains(node)
            {
                view[node].traits |= Traits::DEAD;
            }
            if view[node].gap.has(Traits::UNOWNED) {
                view[node].gap |= Traits::DEAD;
            }
        }
    }
}

/// A renumbering of nodes.
struct Numbering {
    index: [Ix; 32],
    nodes: [Ix; CAPACITY],
    len: u8,
}

impl Numbering {
    /// The new index of a node, or null for null.
    #[inline]
    fn place(&mut self, node: Ix) -> Ix {
        let index = &mut self.index[usize::from(node.0)];
        if index.is_null() && !node.is_null() {
            *index = Ix(self.len);
            self.nodes[usize::from(self.len)] = node;
            self.len += 1;
        }
        *index
    }
}

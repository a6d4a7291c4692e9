//! Between a view and its cases: `materialize` makes hidden nodes exact, and `canonicalize` hides
//! them again.

use super::Obligation;
use super::global::can_precede;
use super::round::{Assumptions, Round};
use super::setting::Owner;
use super::traits::Traits;
use super::view::{CAPACITY, Ix, Node, NodeSet, Rank, Status, View};
use templates::{RefinementMap, Truth};

/// How many links from a field of a stack or queue stay direct. It keeps such facts as "`tail` is
/// at most one node behind" and "the counter said that there is a first member".
const EXACT_DEPTH: usize = 2;

impl Round<'_> {
    /// The ranks that a hidden node in the gap after `node` can have.
    #[inline]
    pub(super) fn hidden_ranks(&self, view: &View, node: Ix) -> impl Iterator<Item = Rank> + use<> {
        let (low, high, sorted) = (
            view[node].rank,
            view.rank(view[node].next),
            self.assumptions.sorted,
        );
        let ranks: &[Rank] = match () {
            () if view[node].is_direct() => &[],
            () if self.is_set() => &[Rank::Less, Rank::Greater],
            () => &[Rank::Value],
        };
        ranks.iter().copied().filter(move |&rank| {
            sorted
                .is_none_or(|order| can_precede(order, low, rank) && can_precede(order, rank, high))
        })
    }

    /// Visits the cases in which `node`'s link is direct. A gap is empty or has a first node, so
    /// together they stand for all that `view` does.
    #[inline]
    pub(super) fn materialize(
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
    pub(super) fn canonicalize(&self, view: &mut View, held: &[Ix]) -> Result<View, Obligation> {
        let mut result = self.hide(view, held)?;
        let mut gates = self.assumptions.rules.gates.iter().chain([Ix::ROOT]);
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
    pub(super) fn hide(&self, view: &mut View, held: &[Ix]) -> Result<View, Obligation> {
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
                if view[node].rank == Rank::Equal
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
        if !self.is_set() {
            let depth = |root| {
                EXACT_DEPTH
                    + usize::from(root == self.anchor && self.assumptions.push_lock.is_some())
            };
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

        let mut order = Order {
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
        let Assumptions {
            always,
            rules,
            sorted,
            ..
        } = &self.assumptions;
        let mixed = self.marks.iter().fold(Traits::PLAIN, |traits, &mark| {
            traits.with(mark, Truth::Unknown)
        });
        let mixed = mixed.narrow(always.allowed[1]);
        let deletion = match self.map {
            RefinementMap::Having(mark, false) | RefinementMap::Claimed(mark)
                if rules.sets.contains(&mark) =>
            {
                Some(mark)
            }
            _ => None,
        };
        for index in view.reach(self.anchor).iter() {
            let node = view[index];
            let is_marked = self
                .marks
                .iter()
                .any(|&mark| node.traits.get(mark) == Truth::True);
            let is_held = node.is_locked() || (!node.next.is_null() && view[node.next].is_locked());
            let is_layout = node.rank == Rank::Last || view.rank(node.next) == Rank::First;
            if !is_marked && (!node.is_direct() || (sorted.is_some() && !is_held && !is_layout)) {
                view[index].gap |= mixed;
            }
            let is_held = is_held
                || view
                    .nodes()
                    .iter()
                    .any(|before| before.is_locked() && before.next == index);
            if let Some(mark) = deletion.filter(|_| {
                !is_marked && !is_held && matches!(node.rank, Rank::Less | Rank::Greater)
            }) {
                view[index].traits |= node
                    .traits
                    .with(mark, Truth::True)
                    .narrow(always.allowed[1]);
            }
        }
    }

    /// Lets Other reclaim all that it may have: every node that no shield leads to and that the
    /// exact thread does not own. An epoch guard holds off retirements, and not immediate frees.
    fn reclaim(&self, view: &mut View) {
        if !self.assumptions.frees && (view.pinned || !self.retires) {
            return;
        }
        let safe = self
            .assumptions
            .shields
            .iter()
            .fold(NodeSet::default(), |safe, shield| safe | view.reach(shield));
        for node in view.indices().filter(|&node| !safe.contains(node)) {
            // Nobody has unlinked a node that was never on the list.
            let is_unclaimed = view[node].is_announced() && self.owner == Some(Owner::Unlinker);
            if view[node].is_shared()
                && !is_unclaimed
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
struct Order {
    index: [Ix; 32],
    nodes: [Ix; CAPACITY],
    len: u8,
}

impl Order {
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

//! The lock order: mined from the states in which the exact thread may wait, and true of them all.
//!
//! Threads that wait for one another do so in one heap, and each is in one of those states. If each
//! waits for a lock above all that it holds, in one strict order of that heap, there is no cycle.

use super::Doubt;
use crate::proof::fixpoint::{Store, StoredState};
use crate::proof::heap::{Ix, Rank, View};
use crate::proof::lemmas::Round;
use model::{Access, Action, Instr, Loc, LockId, Nature, Program, Ptr, Purpose};
use std::cmp::Ordering;
use std::collections::BTreeSet;
use templates::{Direction, Truth};

/// The templates of strict orders on the shared nodes of a heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeOrder {
    /// A node comes before those that it leads to.
    Links,
    /// A node comes after those that it leads to.
    LinksReversed,
    /// By key, as the list is sorted, whether or not the nodes are still on it.
    Keys,
    /// By key, the other way round.
    KeysReversed,
}

impl NodeOrder {
    const ALL: [NodeOrder; 4] = [
        NodeOrder::Links,
        NodeOrder::LinksReversed,
        NodeOrder::Keys,
        NodeOrder::KeysReversed,
    ];

    /// Whether `a` surely comes before `b`, which is another node.
    fn precedes(self, round: &Round, view: &View, a: Ix, b: Ix) -> bool {
        let [a_rank, b_rank] = [a, b].map(|node| view[node].rank);
        match self {
            NodeOrder::Links => view.reaches(a, b),
            NodeOrder::LinksReversed => NodeOrder::Links.precedes(round, view, b, a),
            NodeOrder::KeysReversed => NodeOrder::Keys.precedes(round, view, b, a),
            NodeOrder::Keys if a_rank.has_element() && b_rank.has_element() => {
                let forward = match round.sorted {
                    Some(Direction::Descending) => Ordering::Greater,
                    _ => Ordering::Less,
                };
                let orderings = round.compare(view, (Some(a), a_rank), (Some(b), b_rank));
                orderings.pass(|ordering| ordering == forward) == Truth::True
            }
            // Sentinels at the same end have no keys to tell them apart.
            NodeOrder::Keys if a_rank == b_rank => view.reaches(a, b),
            NodeOrder::Keys => a_rank == Rank::First || b_rank == Rank::Last,
        }
    }
}

/// A strict order on all locks: by tier, then by node, then by the place in the tier.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LockOrder {
    /// The lock fields, first to last.
    pub tiers: Vec<Vec<LockId>>,
    /// The order of nodes, unless no thread waits while it holds another node's lock of that tier.
    pub nodes: Option<NodeOrder>,
}

impl LockOrder {
    fn allows(&self, nesting: &Nesting) -> bool {
        let place = |lock: LockId| {
            let mut tiers = self.tiers.iter().enumerate();
            tiers.find_map(|(index, tier)| {
                Some((index, tier.iter().position(|&found| found == lock)?))
            })
        };
        let Some((held, wanted)) = place(nesting.held).zip(place(nesting.wanted)) else {
            return false;
        };
        match nesting.ascends {
            Some(ascends) if held.0 == wanted.0 => {
                self.nodes.is_some_and(|order| ascends[order as usize])
            }
            _ => held < wanted,
        }
    }
}

/// Every way to put the first `count` locks into tiers, those with more tiers first.
fn arrangements(count: u8) -> Vec<Vec<Vec<LockId>>> {
    let Some(lock) = count.checked_sub(1).map(LockId) else {
        return vec![Vec::new()];
    };
    let mut all = Vec::new();
    for tiers in arrangements(lock.0) {
        for index in (0..=tiers.len()).rev() {
            let mut alone = tiers.clone();
            alone.insert(index, vec![lock]);
            all.push(alone);
            for place in 0..tiers.get(index).map_or(0, |tier| tier.len() + 1) {
                let mut joined = tiers.clone();
                joined[index].insert(place, lock);
                all.push(joined);
            }
        }
    }
    all.sort_by_key(|tiers| std::cmp::Reverse(tiers.len()));
    all
}

/// A thread holds one lock and waits for another.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Nesting {
    loc: Loc,
    held: LockId,
    wanted: LockId,
    /// For each [`NodeOrder`], whether the held lock's node surely comes first. `None` if both
    /// locks are of one node.
    ascends: Option<[bool; 4]>,
}

/// Where the exact thread may wait, and what it then holds.
#[derive(Default)]
pub(crate) struct Waits {
    places: BTreeSet<Loc>,
    nestings: BTreeSet<Nesting>,
}

/// The lock that an instruction may wait for. A thread may spin on any access to a home-made lock's
/// cell that does not give the lock back. A turn is the caller's own business.
fn awaited(program: &Program, instr: &Instr) -> Option<(Ptr, LockId)> {
    match *instr {
        Instr::Lock {
            node,
            lock,
            busy: None,
            ..
        } if program.locks[lock.index()].nature != Nature::Turn => Some((node, lock)),
        Instr::Access(access)
            if access.is_of_lock()
                && (access.purpose != Purpose::Latch || access.action == Action::Load) =>
        {
            program.iter().find_map(|(_, at)| match at.instr {
                Instr::Access(Access {
                    purpose: Purpose::Take(lock),
                    field,
                    ..
                }) if field == access.field => Some((access.node, lock)),
                _ => None,
            })
        }
        _ => None,
    }
}

impl Waits {
    pub(crate) fn of(round: &Round, store: &Store) -> Waits {
        let mut waits = Waits::default();
        waits.add(round, store);
        waits
    }

    /// A wait always begins a step, so each is a stored state. Nobody waits for the lock of an
    /// unpublished node.
    pub(crate) fn add(&mut self, round: &Round, store: &Store) {
        let awaited: Vec<_> = round
            .program
            .iter()
            .map(|(_, at)| awaited(round.program, &at.instr))
            .collect();
        let is_waiting = |state: &StoredState| {
            store
                .local(state.local)
                .is_some_and(|local| awaited[local.loc.index()].is_some())
        };
        for state in store
            .current()
            .filter(is_waiting)
            .filter_map(|state| store.running(state))
        {
            let (loc, view) = (state.local.loc, &state.view);
            let Some((node, wanted)) = awaited[loc.index()] else {
                continue;
            };
            let target = state.local.registers.ptr(node);
            let Some(target) = target.filter(|&node| !node.is_null() && view[node].is_shared())
            else {
                continue;
            };
            self.places.insert(loc);
            for node in view
                .indices()
                .filter(|&node| view[node].is_shared() && view[node].is_locked())
            {
                let ascends = (node != target)
                    .then(|| NodeOrder::ALL.map(|order| order.precedes(round, view, node, target)));
                let held = round
                    .locks()
                    .filter(|&lock| view[node].lock(lock).is_some());
                self.nestings.extend(held.map(|held| Nesting {
                    loc,
                    held,
                    wanted,
                    ascends,
                }));
            }
        }
    }

    pub(super) fn places(&self) -> impl Iterator<Item = Loc> {
        self.places.iter().copied()
    }

    /// The simplest order that fits every wait; `None` if there is no wait.
    pub(crate) fn order(&self, program: &Program) -> Result<Option<LockOrder>, Doubt> {
        // A thread that has drawn a ticket holds others up before it has the lock.
        let awaits_turn = |&loc: &Loc| {
            matches!(
                program[loc].instr,
                Instr::Access(Access {
                    purpose: Purpose::Take(_),
                    action: Action::Load,
                    ..
                })
            )
        };
        if let Some(loc) = self.places().find(awaits_turn) {
            return Err(Doubt::Queues(loc));
        }
        let tiers = arrangements(program.locks.len() as u8);
        let orders = [None].into_iter().chain(NodeOrder::ALL.map(Some));
        let mut candidates: Vec<LockOrder> = orders
            .flat_map(|nodes| {
                tiers
                    .iter()
                    .cloned()
                    .map(move |tiers| LockOrder { tiers, nodes })
            })
            .collect();
        for nesting in &self.nestings {
            candidates.retain(|order| order.allows(nesting));
            if candidates.is_empty() {
                return Err(Doubt::Unordered(nesting.loc));
            }
        }
        Ok(candidates
            .into_iter()
            .next()
            .filter(|_| !self.places.is_empty()))
    }
}

#[cfg(test)]
mod tests {
    use super::arrangements;

    #[test]
    fn each_permutation_is_cut_into_tiers_in_every_way() {
        for (locks, expected) in [(0, 1), (1, 1), (2, 2 * 2), (3, 6 * 4), (4, 24 * 8)] {
            let distinct: std::collections::BTreeSet<_> = arrangements(locks).into_iter().collect();
            assert_eq!(distinct.len(), expected);
        }
    }
}

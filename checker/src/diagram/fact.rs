//! The supporting lemmas, and what keeps them true while other threads move.

use super::state::State;
use super::system::{Place, System};
use model::{LockId, NodeId, Program, Ptr, Reg, Sort};
use templates::{Atom, Term};
use tll3::{Addr, Formula};

/// The largest number of locks that [`Fact::HoldsOnly`] lists.
const MAX_HELD: usize = 3;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Fact {
    Same(Ptr, Ptr, bool),
    Bit(Reg, bool),
    Holds(Ptr, bool),
    /// The thread holds no lock but, perhaps, those of these nodes.
    HoldsOnly(Vec<Ptr>),
    /// See [`State::is_private`].
    Private(Ptr),
    Links(Ptr, Ptr),
    /// Both nodes point to one place, which no live register need name.
    SameNext(Ptr, Ptr),
    /// The list leads to this node. Of null, that the list ends.
    OnList(Ptr),
    /// No thread holds the node's lock.
    Free(Ptr),
}

impl Fact {
    /// The candidates for a thread at a place.
    pub(super) fn local(system: &System, place: Place) -> Vec<Fact> {
        let pointers = system.pointers_at(place);
        let mut subsets = vec![Vec::new()];
        let mut facts = Vec::new();
        for (index, &p) in pointers.iter().enumerate() {
            let larger = subsets
                .iter()
                .filter(|set| set.len() < MAX_HELD)
                .map(|set| [&set[..], &[p]].concat());
            subsets.extend(larger.collect::<Vec<_>>());
            facts.extend([Fact::Holds(p, true), Fact::Holds(p, false), Fact::OnList(p)]);
            facts.extend(
                pointers
                    .iter()
                    .chain([&Ptr::Null])
                    .map(|&q| Fact::Links(p, q)),
            );
            if p.reg().is_some() {
                let others = pointers[..index].iter().chain([&Ptr::Null]);
                facts
                    .extend(others.flat_map(|&q| [true, false].map(|sign| Fact::Same(p, q, sign))));
                facts.extend(pointers[..index].iter().map(|&q| Fact::SameNext(p, q)));
                facts.push(Fact::Private(p));
            }
        }
        let live = place.into_iter().flat_map(|loc| system.live.at(loc).iter());
        let bits = live.filter(|reg| system.program.registers[reg.index()] == Sort::Bit);
        facts.extend(bits.flat_map(|reg| [true, false].map(|value| Fact::Bit(reg, value))));
        facts.extend(subsets.into_iter().map(Fact::HoldsOnly));
        facts
    }

    /// The candidates for every state. None speaks of a thread.
    pub(super) fn global(program: &Program) -> Vec<Fact> {
        let of_fixed = program.fixed_nodes().flat_map(|(id, node)| {
            let (p, next) = (Ptr::Fixed(id), node.link.ptr.map_or(Ptr::Null, Ptr::Fixed));
            [Fact::Links(p, next), Fact::OnList(p), Fact::Free(p)]
        });
        of_fixed.chain([Fact::OnList(Ptr::Null)]).collect()
    }

    /// What it says of a state. A claim about all nodes is made of `probes` alone, which is weaker,
    /// so it may be assumed; and proving it of a variable that is otherwise free proves it of all.
    pub(super) fn formula(&self, state: &State, probes: &[Addr]) -> Formula {
        match *self {
            Fact::Same(p, q, sign) => state.ptr(p).is(&state.ptr(q)).equals(sign),
            Fact::Bit(reg, value) => state
                .bit(model::Num::Reg(reg))
                .map_or(true.into(), |bit| bit.equals(value)),
            Fact::Holds(p, sign) => state.holds(&state.ptr(p)).equals(sign),
            Fact::HoldsOnly(ref held) => Formula::all(probes.iter().map(|node| {
                !state.holds(node) | Formula::any(held.iter().map(|&p| node.is(&state.ptr(p))))
            })),
            Fact::Private(p) => state.is_private(&state.ptr(p)),
            Fact::Links(p, q) => state.next(&state.ptr(p)).is(&state.ptr(q)),
            Fact::SameNext(p, q) => state.next(&state.ptr(p)).is(&state.next(&state.ptr(q))),
            Fact::OnList(p) => state.leads_to(&state.ptr(p)),
            Fact::Free(p) => state.is_free(&state.ptr(p)),
        }
    }

    /// Whether [`guarantee`] keeps it true through other threads' steps, beside these facts.
    pub(super) fn is_stable(&self, beside: &[Fact]) -> bool {
        let holds = |p| beside.contains(&Fact::Holds(p, true));
        let keeps_link = |p| holds(p) || beside.contains(&Fact::Private(p));
        match *self {
            Fact::Same(..)
            | Fact::Bit(..)
            | Fact::Holds(..)
            | Fact::HoldsOnly(_)
            | Fact::Private(_) => true,
            Fact::Links(p, _) => keeps_link(p),
            Fact::SameNext(p, q) => keeps_link(p) && keeps_link(q),
            Fact::OnList(p) => holds(p),
            Fact::Free(_) => false,
        }
    }

    /// The fact in the lemma language, if that can say it.
    pub(super) fn lemma(&self, program: &Program) -> Option<templates::Formula> {
        let (atom, sign) = match *self {
            Fact::Same(p, q, sign) => (Atom::same(Term::of(p), Term::of(q)), sign),
            Fact::Bit(reg, value) => (Atom::Set(reg), value),
            Fact::Holds(p, sign) => {
                let mut locks = (0..).map(LockId).zip(&program.locks);
                let (lock, _) =
                    locks.find(|(_, lock)| lock.on_root == (p == Ptr::Fixed(NodeId::ROOT)))?;
                (Atom::Holds(Term::of(p), lock), sign)
            }
            Fact::Links(p, q) => (Atom::same(Term::of(p).next(), Term::of(q)), true),
            Fact::SameNext(p, q) => (Atom::same(Term::of(p).next(), Term::of(q).next()), true),
            Fact::OnList(p) => (Atom::Reachable(Term::of(p)), true),
            Fact::Private(p) => (Atom::Unpublished(Term::of(p)), true),
            Fact::HoldsOnly(_) | Fact::Free(_) => return None,
        };
        Some(templates::Formula::Literal(atom, sign))
    }
}

/// What each step must grant any other thread about any node, and what it may do if it does not.
/// `before` and `after` are that other thread's.
pub(super) fn guarantee(
    before: &State,
    after: &State,
    node: &Addr,
) -> [(Formula, &'static str); 2] {
    let keeps_link = || after.next(node).is(&before.next(node));
    let stays = before.leads_to(node).implies(after.leads_to(node));
    [
        (
            before.holds(node).iff(after.holds(node))
                & before.holds(node).implies(keeps_link() & stays),
            "a thread may unlink, relink or unlock a node that another holds",
        ),
        (
            before
                .is_private(node)
                .implies(after.is_private(node) & keeps_link()),
            "a thread may lock, change or link a node that no lock of its own keeps on the list",
        ),
    ]
}

//! The lemmas that support the verification conditions, and their proof.
//!
//! The safety proof's states say which lemmas hold at each location. Its steps are coarser than the
//! diagram's transitions, so each lemma is proved again here, by induction: every transition that
//! starts with its own lemmas and the global ones ends with them, and gives all other threads the
//! [`guarantee`] that keeps theirs true. A candidate that fails is dropped, until none does.

use super::fact::{Fact, guarantee};
use super::state::{State, Who};
use super::system::{Place, System, Transition};
use super::{Condition, Gap};
use crate::proof::{Problem, Proof};
use model::{Loc, Ptr};
use std::collections::{BTreeMap, BTreeSet};
use tll3::{Addr, Formula};

pub(super) struct Support {
    global: Vec<Fact>,
    /// The lemmas of each place that a thread can get to.
    pub(super) local: BTreeMap<Place, Vec<Fact>>,
    /// For each of those places, how many transitions it has.
    pub(super) checked: BTreeMap<Place, usize>,
}

/// The variable that stands for each node in a goal.
pub(super) fn any_node() -> Addr {
    Addr::var("n")
}

impl Support {
    pub(super) fn prove(system: &System, proof: &Proof, problem: &Problem) -> Result<Support, Gap> {
        let at_cut = |&loc: &Loc| (loc, Fact::local(system, Some(loc)));
        let mut candidates = system.cuts.iter().map(at_cut).collect();
        proof.retain_true(problem, &mut candidates, |fact| fact.lemma(system.program));

        let (mut global, start) = (Fact::global(system.program), system.state(Who::K));
        let goals: Vec<Formula> = global
            .iter()
            .map(|fact| fact.formula(&start, &[]))
            .collect();
        let mut models = system
            .refute(system.initial(&any_node()), &goals)?
            .into_iter();
        global.retain(|_| models.next().flatten().is_none());
        let mut support = Support {
            global,
            local: [(None, vec![Fact::HoldsOnly(Vec::new())])].into(),
            checked: BTreeMap::new(),
        };

        let mut open = BTreeSet::from([None]);
        while let Some(from) = open.pop_first() {
            let transitions = system.transitions(Who::J, from)?;
            support.checked.insert(from, transitions.len());
            for transition in transitions {
                let known = support.global.len();
                if support.follow(system, from, &transition, &candidates)? {
                    open.insert(transition.to);
                }
                if support.global.len() < known {
                    open.extend(support.local.keys());
                }
            }
        }
        Ok(support)
    }

    /// The global lemmas.
    pub(super) fn always(&self, state: &State) -> Formula {
        Formula::all(self.global.iter().map(|fact| fact.formula(state, &[])))
    }

    /// All lemmas about a thread at a place. Claims about all nodes are made of its own and these.
    pub(super) fn at(
        &self,
        system: &System,
        place: Place,
        state: &State,
        probes: &[Addr],
    ) -> Formula {
        let own = system
            .pointers_at(place)
            .into_iter()
            .map(|ptr| state.ptr(ptr));
        let probes: Vec<Addr> = own.chain(probes.iter().cloned()).collect();
        match self.local.get(&place) {
            Some(facts) => {
                self.always(state)
                    & Formula::all(facts.iter().map(|fact| fact.formula(state, &probes)))
            }
            None => false.into(),
        }
    }

    /// Drops the lemmas that a transition may break, and says whether those of its target changed.
    fn follow(
        &mut self,
        system: &System,
        from: Place,
        transition: &Transition,
        candidates: &BTreeMap<Loc, Vec<Fact>>,
    ) -> Result<bool, Gap> {
        let (after, to, node) = (&transition.after, transition.to, any_node());
        let mut probes: Vec<Addr> = system
            .pointers_at(to)
            .into_iter()
            .map(|ptr| after.ptr(ptr))
            .collect();
        probes.push(node.clone());
        let premise =
            self.at(system, from, &system.state(Who::J), &probes) & transition.guard.clone();

        let other = system.state(Who::K);
        let ends = (
            Fact::OnList(Ptr::Null).formula(after, &[]),
            "the list may become a cycle",
        );
        let duties: Vec<_> = guarantee(&other, &other.with_heap(&after.heap), &node)
            .into_iter()
            .chain([ends])
            .collect();
        let known = self.local.get(&to);
        let mut local = known
            .or_else(|| candidates.get(&to?))
            .cloned()
            .unwrap_or_default();
        let facts = self
            .global
            .iter()
            .chain(&local)
            .map(|fact| fact.formula(after, std::slice::from_ref(&node)));
        let goals: Vec<Formula> = [false.into()]
            .into_iter()
            .chain(duties.iter().map(|duty| duty.0.clone()))
            .chain(facts)
            .collect();

        let mut models = system.refute(premise, &goals)?.into_iter();
        let can_happen = models.next().flatten().is_some();
        if !can_happen {
            return Ok(false);
        }
        for (_, cause) in duties {
            if let Some(model) = models.next().flatten() {
                let threads = [(Who::J, from)];
                return Err(system.reject(
                    Condition::Support,
                    cause,
                    &model,
                    &threads,
                    Some(after),
                ));
            }
        }
        self.global.retain(|_| models.next().flatten().is_none());
        local.retain(|_| models.next().flatten().is_none());
        let stable: Vec<Fact> = local
            .iter()
            .filter(|fact| fact.is_stable(&local))
            .cloned()
            .collect();
        let changed = known != Some(&stable);
        self.local.insert(to, stable);
        Ok(changed)
    }
}

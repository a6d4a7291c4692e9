//! What all of a proof's states at one location have in common.

use super::evaluate::Actor;
use super::round::Round;
use super::setting::Setting;
use super::{Problem, Proof};
use model::Loc;
use templates::{Formula, Truth};

impl Proof {
    /// Keeps the claims that are true in every state that the proof has at their location. In the
    /// middle of one of its steps it has no state, so every claim there is kept.
    pub(crate) fn retain_true<T>(
        &self,
        problem: &Problem,
        claims: &mut std::collections::BTreeMap<Loc, Vec<T>>,
        formula: impl Fn(&T) -> Option<Formula>,
    ) {
        let Ok(setting) = Setting::new(problem, self.owner) else {
            return;
        };
        let round = Round::new(&setting, &self.facts);
        for state in self
            .store
            .current()
            .filter_map(|state| self.store.running(state))
        {
            let is_true = |formula: Formula| {
                round.evaluate(&formula, &state.view, &state.local.registers, Actor::Exact)
                    == Truth::True
            };
            if let Some(claims) = claims.get_mut(&state.local.loc) {
                claims.retain(|claim| formula(claim).is_none_or(is_true));
            }
        }
    }
}

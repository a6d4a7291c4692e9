//! What all of a proof's states at one location have in common.

use crate::proof::fixpoint::Store;
use crate::proof::heap::Actor;
use crate::proof::lemmas::{Round, evaluate};
use model::Loc;
use std::collections::BTreeMap;
use templates::{Formula, Truth};

/// Keeps the claims that are true in every state that the proof has at their location. In the
/// middle of one of its steps it has no state, so every claim there is kept.
pub(crate) fn retain_true<T>(
    round: &Round,
    store: &Store,
    claims: &mut BTreeMap<Loc, Vec<T>>,
    formula: impl Fn(&T) -> Option<Formula>,
) {
    for state in store.current().filter_map(|state| store.running(state)) {
        let is_true = |formula: Formula| {
            evaluate(
                round,
                &formula,
                &state.view,
                &state.local.registers,
                Actor::Exact,
            ) == Truth::True
        };
        if let Some(claims) = claims.get_mut(&state.local.loc) {
            claims.retain(|claim| formula(claim).is_none_or(is_true));
        }
    }
}

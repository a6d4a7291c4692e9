//! Whether the claims of a history fit together.

use super::claims::Claims;
use super::explain::{self, call_text};
use super::linearize::{Event, Impasse, linearize};
use super::state::Effect;
use crate::bug::{Fault, Violation};
use crate::history::Part;
use crate::meaning::Reply;
use compiler::api::Param;
use std::collections::BTreeSet;

/// A conditional pop takes only a value that its predicate accepted.
pub(super) fn check_predicates(claims: &Claims) -> Result<(), Violation> {
    for event in &claims.events {
        let call = &claims.history.calls[event.call as usize];
        let Effect::Take { value, .. } = event.effect else {
            continue;
        };
        let accepts = |(shown, accepted): &(_, bool)| {
            let shown = Reply::of(AsRef::<[Part]>::as_ref(shown)).numbers;
            *accepted && (claims.meaning.blind || shown.is_empty() || shown.contains(&value))
        };
        if claims.api[call.entry].params.contains(&Param::Predicate)
            && !call.asked.iter().any(accepts)
        {
            let text = call_text(claims.api, call);
            return Err(Violation {
                fault: Fault::WrongAnswer,
                message: format!("{text} took {value}, which its predicate had not accepted"),
                calls: vec![event.call],
                excuse: None,
            });
        }
    }
    Ok(())
}

/// Whether the answers are those of the sequential type.
pub(super) fn check_answers(claims: &Claims) -> Result<(), Violation> {
    let failed = |impasse: Impasse| explain::violation(claims, &impasse);
    let on_its_own = |event: &Event| event.effect.only_reads() && event.effect.key().is_none();
    if !claims.order.is_weak() && fit(claims, |_| true, &[]).is_ok() {
        return Ok(());
    }
    let keys: BTreeSet<_> = claims
        .events
        .iter()
        .filter_map(|event| event.effect.key())
        .collect();
    for &key in &keys {
        let about =
            |event: &Event| !on_its_own(event) && event.effect.key().is_none_or(|k| k == key);
        fit(claims, about, &[]).map_err(failed)?;
    }
    if keys.is_empty() {
        fit(claims, |event| !on_its_own(event), &[]).map_err(failed)?;
    } else if claims.order.is_weak() {
        return Ok(());
    }
    // An "empty" is the better culprit, so it goes before a count.
    let mut readers: Vec<_> = claims
        .events
        .iter()
        .filter(|event| on_its_own(event))
        .collect();
    readers.sort_by_key(|event| explain::fault(event.effect) == Fault::WrongAnswer);
    for reader in readers {
        let with_it = |event: &Event| event.call == reader.call || !on_its_own(event);
        fit(claims, with_it, &[]).map_err(|impasse| explain::reader(claims, *reader, &impasse))?;
    }
    match claims.order.is_weak() {
        true => Ok(()),
        false => fit(claims, |_| true, &[]).map_err(failed),
    }
}

/// Whether the contents can end up as all of `awaited` say.
pub(super) fn can_end(claims: &Claims, awaited: &[Effect]) -> bool {
    fit(claims, |event| !event.effect.only_reads(), awaited).is_ok()
}

fn fit(claims: &Claims, keep: impl Fn(&Event) -> bool, at_end: &[Effect]) -> Result<(), Impasse> {
    let events = claims.events.iter().copied().filter(keep);
    linearize(events, at_end, |a, b| claims.order.precedes(a, b))
}

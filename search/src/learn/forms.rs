//! The ways to build a structure: each constructor, with the arguments that it accepts.

use super::probe::{Findings, Probe};
use super::{precondition, script, short_name};
use crate::execution::Ending;
use crate::judge::is_deliberate;
use crate::meaning::{Form, Step};
use crate::subject::Subject;
use compiler::api::{Action, Api, Entry, EntryId, Param, Receiver};

/// The capacities to use. The first leaves room to tell orders apart, and the others are soon full.
const SIZES: [i128; 5] = [4, 2, 1, 3, 0];
/// What to try on a constructor that refuses all of those.
const LARGER: [i128; 6] = [8, 16, 32, 64, 256, 1024];

/// The forms whose setup finishes, the plainest first. If a constructor never finishes, its form is
/// returned apart, for the search to find out why.
pub(crate) fn forms(subject: &Subject) -> (Vec<Form>, Vec<Form>, Findings) {
    let api = subject.api();
    let mut probe = Probe::new(subject);
    let constructors = api
        .iter()
        .filter(|(_, entry)| entry.action == Action::Construct);
    let mut constructors: Vec<_> = constructors.map(|(id, _)| id).collect();
    let rank = |id| {
        (
            has_elements(&api[id]),
            !is_plain(api, id),
            short_name(api, id) != "new",
            api[id].params.len(),
        )
    };
    constructors.sort_by_key(|&id| rank(id));
    let (mut rounds, mut broken) = (Vec::new(), Vec::new());
    for constructor in constructors {
        let (steps, failed) = arguments(&mut probe, constructor);
        if let Some((form, message)) = failed {
            let entry = &api[constructor];
            let (name, asserts) = (
                &entry.name,
                !entry.params.is_empty() && is_deliberate(&message),
            );
            match (steps.is_empty(), asserts) {
                (true, false) => broken.push(form),
                (true, true) => probe.note(format!(
                    "`{name}` refused all the arguments that were tried; give some with `--new`"
                )),
                _ => probe.note(precondition(name)),
            }
        }
        for (round, step) in steps.into_iter().enumerate() {
            let converted = conversions(api, constructor)
                .map(|then| vec![step.clone(), Step::plain(api, then)]);
            let converted = converted.filter_map(|steps| Form::new(api, &steps));
            let converted = converted.filter(|form| offers_both_ends(api, form));
            let mut forms: Vec<_> = Form::new(api, std::slice::from_ref(&step))
                .into_iter()
                .chain(converted)
                .collect();
            forms.sort_by_key(|form| !offers_both_ends(api, form));
            rounds.extend(forms.into_iter().map(|form| (round, form)));
        }
    }
    rounds.sort_by_key(|(round, _)| *round);
    let forms = rounds.into_iter().map(|(_, form)| form).collect();
    probe.findings.suspects.clear();
    (forms, broken, probe.findings)
}

/// The calls of `constructor` that do not panic, and a form for one that does, with its message.
fn arguments(probe: &mut Probe, constructor: EntryId) -> (Vec<Step>, Option<(Form, String)>) {
    let api = probe.api;
    let entry = &api[constructor];
    let numbers = entry
        .params
        .iter()
        .filter(|param| matches!(param, Param::Number(_)))
        .count();
    let (mut steps, mut failed) = (Vec::new(), None);
    for size in SIZES.into_iter().chain(LARGER) {
        if numbers == 0 && size != SIZES[0] || size > SIZES[0] && !steps.is_empty() {
            break;
        }
        // Elements may be sentinels, so they lie on both sides of the keys that callers use.
        let step = Step::new(
            api,
            constructor,
            if has_elements(entry) { 0 } else { size },
            1 << 20,
        );
        let [first, second] = step.numbers;
        let unequal = [[first, 2 * second], [2 * first, second]]
            .into_iter()
            .filter(|_| numbers > 1);
        for numbers in std::iter::once(step.numbers).chain(unequal) {
            let step = Step {
                numbers,
                ..step.clone()
            };
            let Some(form) = Form::new(api, std::slice::from_ref(&step)) else {
                continue;
            };
            if let Some(Ending::Panicked(panic)) =
                probe.venture(&form, &script([])).map(|trial| trial.ending)
            {
                failed = failed.or(Some((form, panic.message)));
                continue;
            }
            if !steps.contains(&step) {
                steps.push(step);
            }
            break;
        }
    }
    (steps, failed)
}

/// The methods that take a new structure for good, and give handles with roles in return.
fn conversions(api: &Api, constructor: EntryId) -> impl Iterator<Item = EntryId> {
    let converts = move |entry: &Entry| {
        let Some((object, how)) = entry.receiver else {
            return false;
        };
        let takes = how == Receiver::Owned || how == Receiver::Exclusive && entry.makes.len() > 1;
        let mut methods = api
            .entries
            .iter()
            .filter(|other| matches!(other.action, Action::Method(Some(_))));
        matches!(entry.action, Action::Method(_))
            && takes
            && api[constructor].makes.contains(&object)
            && !entry.makes.contains(&object)
            && methods.any(|method| {
                method
                    .receiver
                    .is_some_and(|on| entry.makes.contains(&on.0))
            })
    };
    api.iter()
        .filter(move |(_, entry)| converts(entry))
        .map(|(id, _)| id)
}

/// Whether it has a method to add with, and one to take with.
fn offers_both_ends(api: &Api, form: &Form) -> bool {
    use compiler::api::Role::{Insert, Pop, Push, Remove};
    let offers = |roles: [_; 2]| {
        api.iter().any(|(id, entry)| {
            matches!(entry.action, Action::Method(Some(claim)) if roles.contains(&claim.role))
                && form.offers(api, id)
        })
    };
    offers([Insert, Push]) && offers([Remove, Pop])
}

/// Whether the form's constructor leaves no doubt that a new structure is empty.
pub(super) fn starts_empty(api: &Api, form: &Form) -> bool {
    let mut others = api
        .iter()
        .filter(|(_, entry)| entry.action == Action::Construct);
    form.setup.first().is_some_and(|call| {
        !has_elements(&api[call.entry])
            && (is_plain(api, call.entry) || others.all(|(id, _)| id == call.entry))
    })
}

fn is_plain(api: &Api, constructor: EntryId) -> bool {
    let name = short_name(api, constructor).to_lowercase();
    let starts = [
        "new",
        "default",
        "empty",
        "with_cap",
        "bounded",
        "unbounded",
        "channel",
    ];
    starts.iter().any(|start| name.starts_with(start))
}

fn has_elements(entry: &Entry) -> bool {
    entry
        .params
        .iter()
        .any(|param| matches!(param, Param::Element(_)))
}

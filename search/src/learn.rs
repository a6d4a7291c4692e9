//! Learns what a structure's calls mean, from runs in which no two overlap.
//!
//! It depends on neither the budget nor the schedule, so a replay learns the same. It reports no
//! bug: a run that ends badly is handed to the search as a suspect.

mod equality;
mod forms;
mod handles;
mod keyed;
mod lookalikes;
mod order;
mod probe;
mod room;
mod sequence;

pub(crate) use equality::excuse;
pub(crate) use forms::forms;
pub(crate) use probe::Findings;

use crate::meaning::{Form, Meaning, Method, Op, Script, Step};
use crate::outcome::Kind;
use crate::subject::Subject;
use compiler::api::{Action, Api, Claim, EntryId, Param, Role};
use probe::Probe;

/// Words in the names of types that have a set's methods without being sets. No role is dictated there.
const OTHER_TYPES: [&str; 6] = [
    "multiset", "multimap", "hashbag", "bloom", "filter", "sketch",
];

/// What learning is told.
#[derive(Clone, Copy)]
pub(crate) struct Brief {
    /// The kind that the user dictates.
    pub(crate) kind: Option<Kind>,
    /// How many members to add in search of a bound.
    pub(crate) longest: usize,
    /// Whether to study the methods that have no supposed role too.
    pub(crate) thorough: bool,
}

/// The meaning of the structure that `form` builds.
pub(crate) fn learn(subject: &Subject, mut form: Form, brief: Brief) -> (Meaning, Findings) {
    let api = subject.api();
    let mut probe = Probe::new(subject);
    form.sources = handles::supposed(&mut probe, &form);
    let mut meaning = Meaning::opaque(api, form);
    if meaning.form.size(api) != Some(0) {
        let claims = Supposed::of(api, &meaning.form, brief.kind);
        let keyed_first = match brief.kind {
            Some(kind) => matches!(kind, Kind::Set | Kind::Map),
            None => {
                let pair = |a, b| claims.dictates(a) && claims.dictates(b);
                !pair(Role::Push, Role::Pop)
                    && claims.dictates(Role::Insert)
                    && (claims.dictates(Role::Remove) || claims.dictates(Role::Contains))
            }
        };
        let mut families = [sequence::learn, keyed::learn];
        if keyed_first {
            families.reverse();
        }
        let learnt = families
            .iter()
            .find_map(|learn| learn(&mut probe, &meaning, &claims, brief));
        let is_keyed = learnt.as_ref().is_some_and(Meaning::is_keyed);
        let collision = is_keyed.then(|| equality::among_small(subject)).flatten();
        meaning = learnt.filter(|_| collision.is_none()).unwrap_or(meaning);
        if collision.is_some() {
            probe.findings.obstacle = collision;
        } else if meaning.kind.is_none() && brief.thorough {
            probe.note(format!(
                "no methods of `{}` behave as a set's, map's, stack's or queue's, so only memory safety, panics and deadlock were judged",
                api.name
            ));
        }
    }
    if meaning.kind.is_none() {
        sequence::check_waits(&mut probe, &mut meaning);
    }
    handles::settle(&mut probe, &mut meaning);
    (meaning, probe.findings)
}

/// The methods that can be called on a form's handles, with the roles that they are supposed to have.
struct Supposed(Vec<(EntryId, Option<Claim>)>);

impl Supposed {
    fn of(api: &Api, form: &Form, told: Option<Kind>) -> Self {
        let name = api.name.to_lowercase();
        let is_other = told.is_none() && OTHER_TYPES.iter().any(|word| name.contains(word));
        let trusted = forms::starts_empty(api, form) && !is_other;
        let methods = api.iter().filter_map(|(id, entry)| {
            let Action::Method(claim) = entry.action else {
                return None;
            };
            let count =
                |wanted: fn(&Param) -> bool| entry.params.iter().filter(|p| wanted(p)).count();
            let elements = count(|param| matches!(param, Param::Element(_)));
            let numbers = count(|param| matches!(param, Param::Number(_)));
            let fits = |claim: &Claim| match claim.role {
                Role::Insert | Role::Push => elements > 0,
                Role::Remove | Role::Contains => elements == 1,
                _ => elements == 0,
            };
            let claim = claim.filter(fits).map(|claim| Claim {
                dictated: claim.dictated && trusted && numbers == 0,
                ..claim
            });
            let keeps = entry
                .receiver
                .is_some_and(|on| on.1 != compiler::api::Receiver::Owned);
            (keeps && entry.makes.is_empty() && form.offers(api, id)).then_some((id, claim))
        });
        Self(methods.collect())
    }

    fn dictates(&self, role: Role) -> bool {
        self.with(&[role]).iter().any(|found| found.1.dictated)
    }

    /// Those with one of `roles`: the dictated ones first, then in the order of `roles`.
    fn with(&self, roles: &[Role]) -> Vec<(EntryId, Claim)> {
        let claimed = self.0.iter().filter_map(|&(id, claim)| Some((id, claim?)));
        let mut found: Vec<_> = claimed
            .filter(|found| roles.contains(&found.1.role))
            .collect();
        found.sort_by_key(|(_, claim)| {
            (!claim.dictated, roles.iter().position(|&r| r == claim.role))
        });
        found
    }
}

/// Gives `entry` the first of `candidates` that all of `trials` bear out, and says whether one did.
fn adopt(
    api: &Api,
    meaning: &mut Meaning,
    entry: EntryId,
    candidates: impl IntoIterator<Item = Op>,
    trials: &[probe::Trial],
) -> bool {
    let before = meaning[entry].clone();
    let waits = trials.iter().any(|trial| trial.waits_in(entry));
    for op in candidates {
        let may_wait = matches!(op, Op::Push { .. } | Op::Pop(_) | Op::Peek(_));
        meaning[entry] = Method {
            waits: waits && may_wait || matches!(op, Op::Opaque { .. }) && before.waits,
            dictated: false,
            op,
        };
        if !trials.is_empty() && trials.iter().all(|trial| trial.bears_out(api, meaning)) {
            return true;
        }
    }
    meaning[entry] = before;
    false
}

/// Settles what a method that counts, clears or has no known role means, from `trials` of it.
fn adopt_other(
    api: &Api,
    meaning: &mut Meaning,
    entry: EntryId,
    claim: Option<Claim>,
    trials: &[probe::Trial],
) {
    let replies = || trials.iter().flat_map(|trial| trial.replies(entry));
    let count = match claim.map(|claim| claim.role) {
        Some(Role::Len) if replies().all(|reply| reply.numbers.len() == 1) => Some(Op::Len),
        Some(Role::IsEmpty) if replies().all(|reply| reply.shape.truth(api).is_some()) => {
            Some(Op::IsEmpty)
        }
        _ => None,
    };
    if let Some(op) = count {
        let dictated = claim.is_some_and(|claim| claim.dictated);
        let holds = adopt(api, meaning, entry, [op.clone()], trials);
        if dictated && (holds || handles::is_certain(api, meaning, entry)) {
            meaning[entry] = Method::dictated(op);
        }
        return;
    }
    let name = short_name(api, entry);
    let params = &api[entry].params;
    if name == "clear" && params.iter().all(|param| *param == Param::Supplied) {
        // It is judged by what it leaves behind, so only its first effect has to be seen here.
        let emptied = trials
            .iter()
            .all(|trial| trial.finds_nothing_after(api, meaning, entry));
        if emptied && !trials.is_empty() {
            meaning[entry] = Method::dictated(Op::Clear);
            return;
        }
    }
    if !params.iter().any(|param| matches!(param, Param::Number(_))) {
        adopt(api, meaning, entry, [Op::Opaque { lasting: false }], trials);
    }
}

/// The note on a function that refuses some arguments.
pub(crate) fn precondition(name: &str) -> String {
    format!("`{name}` panics for some arguments, which is taken for its precondition")
}

/// An entry's name without its type's.
pub(crate) fn short_name(api: &Api, entry: EntryId) -> &str {
    let name = &api[entry].name;
    name.rsplit("::").next().unwrap_or(name)
}

/// `count` calls of `entry` with the numbers from `first` on.
fn series(api: &Api, entry: EntryId, first: usize, count: usize) -> impl Iterator<Item = Step> {
    (first..first + count).map(move |n| Step::new(api, entry, n as i128, n as i128 + 100))
}

/// A script that leaves the structure undropped, since its drop teaches nothing.
fn script(steps: impl IntoIterator<Item = Step>) -> Script {
    Script {
        forgets: true,
        ..Script::alone(steps)
    }
}

//! Learns the methods of a set or a map.

use super::probe::{Probe, Trial};
use super::{Brief, Supposed, adopt, adopt_other, handles, lookalikes, script, series};
use crate::execution::Ending;
use crate::judge::is_deliberate;
use crate::meaning::{
    Basis, Finding, Form, Meaning, Method, Op, Reply, Room, Shape, Step, Verb, arguments,
};
use crate::outcome::Kind;
use compiler::api::{Api, Claim, EntryId, Role};

/// The key that a method is tried on, between two others.
const KEY: i128 = 2;
/// The value that the tried method gives it.
const NEW: i128 = 77;

/// A method that is supposed to insert, remove or look up, and how it seems to answer.
struct Candidate {
    entry: EntryId,
    claim: Claim,
    finding: Finding,
}

/// The meaning of a structure with an insert and a way to see its effect, if it has them.
pub(super) fn learn(
    probe: &mut Probe,
    opaque: &Meaning,
    supposed: &Supposed,
    brief: Brief,
) -> Option<Meaning> {
    let api = probe.api;
    let form = &opaque.form;
    let readers = supposed.with(&[Role::Contains, Role::Remove]);
    let &(add, mut adder) = supposed
        .with(&[Role::Insert, Role::Push])
        .first()
        .filter(|_| !readers.is_empty())?;
    adder = Claim {
        role: Role::Insert,
        dictated: adder.dictated && adder.role == Role::Insert,
    };
    let is_map = arguments(&api[add], [0; 2]).1.is_some();
    let roomy = form.size(api).is_none_or(|size| size > 2);
    let mut study = |(entry, claim)| {
        let finding = finding(probe, form, add, (entry, claim), [is_map, roomy])?;
        Some(Candidate {
            entry,
            claim,
            finding,
        })
    };
    let adder = study((add, adder))?;
    let mut readers: Vec<_> = readers.into_iter().filter_map(study).collect();
    readers.sort_by_key(|c| {
        (
            !c.claim.dictated,
            c.finding.value.is_none(),
            api[c.entry].params.len(),
        )
    });
    let first = |role| {
        readers
            .iter()
            .find(|c| c.claim.role == role && (c.claim.dictated || !readers[0].claim.dictated))
    };
    let (take, find) = (first(Role::Remove), first(Role::Contains));
    let mut meaning = opaque.clone();
    meaning.kind = Some(if is_map { Kind::Map } else { Kind::Set });
    let basis = Basis {
        add,
        take: take.map(|c| c.entry),
        find: find.map(|c| c.entry),
    };
    meaning.basis = Some(basis);
    let members: Vec<_> = [Some(&adder), take, find].into_iter().flatten().collect();
    let dictated = members.iter().all(|member| member.claim.dictated);
    let telling = members[1..]
        .iter()
        .any(|member| member.finding.hit != member.finding.miss);
    if members.len() < 2 || !(dictated || telling) {
        return None;
    }
    for member in &members {
        meaning[member.entry] = Method {
            dictated,
            ..Method::dictated(member.ops().remove(0))
        };
    }
    measure(probe, &mut meaning, &adder.finding, brief.longest)?;
    let is_free = brief.kind.is_none();
    let may_forget = is_free && meaning.room == Room::Unbounded;
    let cache = may_forget
        .then(|| lookalikes::cache_size(probe, &meaning, is_map))
        .flatten();
    if let Some(size) = cache {
        limit_room(probe, &mut meaning, size);
    }
    let own = trials(probe, &meaning, add);
    let holds = adopt(api, &mut meaning, add, adder.ops(), &own);
    meaning[add].dictated = dictated;
    if !holds && !dictated {
        return None;
    }
    for &(entry, claim) in &supposed.0 {
        if members.iter().any(|member| member.entry == entry)
            || !(brief.thorough || claim.is_some())
        {
            continue;
        }
        let inserts = claim
            .filter(|claim| claim.role == Role::Insert)
            .and_then(|claim| {
                let finding = finding(probe, form, add, (entry, claim), [is_map, roomy])?;
                let alike = arguments(&api[entry], [0; 2]).1.is_some() == is_map;
                alike.then_some(Candidate {
                    entry,
                    claim,
                    finding,
                })
            });
        let trials = trials(probe, &meaning, entry);
        match inserts
            .as_ref()
            .or(readers.iter().find(|reader| reader.entry == entry))
        {
            Some(candidate) => candidate.settle(api, &mut meaning, &trials),
            None => adopt_other(api, &mut meaning, entry, claim, &trials),
        }
    }
    // An insert that gives the old value back leaves no doubt of what it is meant to do.
    let replaces = adder.finding.hit != adder.finding.miss && adder.finding.value.is_some();
    if is_free && is_map && !replaces && lookalikes::accumulates(probe, &meaning) {
        return None;
    }
    if cache.is_some() {
        // Two keys may contend for one slot, however empty the others are.
        meaning.doubt_answers();
    }
    Some(meaning)
}

impl Candidate {
    fn ops(&self) -> Vec<Op> {
        let verbs = match self.claim.role {
            Role::Remove => vec![Verb::Remove],
            Role::Contains => vec![Verb::Contains],
            _ => [true, false]
                .map(|overwrites| Verb::Insert { overwrites })
                .into(),
        };
        verbs
            .into_iter()
            .map(|verb| Op::Keyed(verb, self.finding.clone()))
            .collect()
    }

    fn settle(&self, api: &Api, meaning: &mut Meaning, trials: &[Trial]) {
        let holds = adopt(api, meaning, self.entry, self.ops(), trials);
        if holds {
            meaning[self.entry].dictated = self.claim.dictated;
        } else if self.claim.dictated && handles::is_certain(api, meaning, self.entry) {
            meaning[self.entry] = Method::dictated(self.ops().remove(0));
        } else {
            adopt_other(api, meaning, self.entry, None, trials);
        }
    }
}

/// How `entry` answers when its key is there and when it is not.
fn finding(
    probe: &mut Probe,
    form: &Form,
    add: EntryId,
    (entry, claim): (EntryId, Claim),
    [is_map, roomy]: [bool; 2],
) -> Option<Finding> {
    let api = probe.api;
    let mut reply = |present: bool| -> Option<Reply> {
        let beside = series(api, add, 1, usize::from(roomy));
        let steps = beside.chain(series(api, add, KEY as usize, usize::from(present)));
        let trial = probe.run(
            form,
            &script(steps.chain([Step::new(api, entry, KEY, NEW)])),
        )?;
        trial.replies(entry).pop().filter(|_| trial.finished())
    };
    let (miss, hit) = (reply(false)?, reply(true)?);
    let old = series(api, add, KEY as usize, 1)
        .next()
        .and_then(|step| arguments(&api[add], step.numbers).1);
    let value = old.and_then(|old| hit.position(old));
    // A dictated role's `bool` or `Option` means what it does in `std`, whatever was seen.
    let conventional = |(yes, no): (Shape, Shape)| match claim.role {
        Role::Insert if is_map || hit.shape.truth(api).is_none() => None,
        Role::Insert if hit.shape != miss.shape => None,
        Role::Insert => Some((no, yes)),
        _ => Some((yes, no)),
    };
    let shapes = hit
        .shape
        .pair(api)
        .filter(|_| claim.dictated && miss.shape.pair(api) == hit.shape.pair(api));
    let (hit, miss) = shapes
        .and_then(conventional)
        .unwrap_or((hit.shape.clone(), miss.shape));
    Some(Finding { hit, miss, value })
}

/// Finds out how many keys fit, by inserting up to `longest`.
fn measure(
    probe: &mut Probe,
    meaning: &mut Meaning,
    finding: &Finding,
    longest: usize,
) -> Option<()> {
    let api = probe.api;
    let add = meaning.basis?.add;
    let steps: Vec<_> = series(api, add, 1, longest).collect();
    let distinct = 1 + steps
        .iter()
        .skip(1)
        .take_while(|step| step.numbers[0] != steps[0].numbers[0])
        .count();
    let trial = probe.run_long(&meaning.form, &script(steps.into_iter().take(distinct)))?;
    let replies = trial.replies(add);
    meaning.tried = replies.len();
    let size = meaning.form.size(api);
    let refused = |reply: &Reply| reply.shape != finding.miss;
    let first = replies.iter().position(refused).filter(|&first| first > 0);
    let stays_full = replies.iter().rev().take(3).all(refused)
        && first.is_some_and(|first| first + 3 <= replies.len());
    let limit = match (&trial.ending, first) {
        (_, Some(first)) if stays_full || replies[first].shape != finding.hit => first,
        (Ending::Panicked(panic), _)
            if is_deliberate(&panic.message) && size.is_some_and(|size| size <= replies.len()) =>
        {
            meaning.overflow = Some(panic.message.clone());
            replies.len()
        }
        _ => return Some(()),
    };
    limit_room(probe, meaning, limit);
    Some(())
}

fn limit_room(probe: &mut Probe, meaning: &mut Meaning, limit: usize) {
    // A table may fill up before its last slot is used, and removed keys may still take room.
    meaning.room = Room::Lossy(limit.div_ceil(2));
    probe.note(format!(
        "`{}` has room for only so many keys, so answers were judged only well below that",
        probe.api.name
    ));
}

/// Runs of `entry` on a key that is absent and one that is present, each followed by a reading of
/// the contents and a further use.
fn trials(probe: &mut Probe, meaning: &Meaning, entry: EntryId) -> Vec<Trial> {
    let api = probe.api;
    let Some(Basis { add, take, find }) = meaning.basis else {
        return Vec::new();
    };
    let on = |entry: Option<EntryId>, key| entry.map(|entry| Step::new(api, entry, key, 55));
    let run = |keys: &[usize]| {
        let filled = keys.iter().flat_map(|&key| series(api, add, key, 1));
        let read = (1..=3).flat_map(|key| [on(find, key), on(take, key), on(find.or(take), key)]);
        let again = [on(Some(add), KEY), on(find.or(take), KEY)];
        let steps = filled
            .chain([Step::new(api, entry, KEY, NEW)])
            .chain(read.chain(again).flatten());
        probe.run(&meaning.form, &script(steps))
    };
    [&[][..], &[2], &[3, 1], &[1, 2, 3]]
        .into_iter()
        .filter_map(run)
        .collect()
}

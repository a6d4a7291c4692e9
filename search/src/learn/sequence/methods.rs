//! Learns a further method of a sequence, by what the basis shows before and after it.
//!
//! A role that no name dictates is given only if every trial bears it out.

use crate::caller::Accepts;
use crate::learn::probe::{Probe, Trial};
use crate::learn::room::pushes;
use crate::learn::{adopt, adopt_other, handles, script};
use crate::meaning::{Basis, End, Meaning, Method, Op, Reply, Room, Shape, Step, Taking};
use compiler::api::{Api, Claim, EntryId, Param, Role};
use std::iter::repeat_n;

/// The sizes at which a method is tried. One that takes a batch shows at the last.
const SIZES: [usize; 5] = [0, 1, 2, 3, 6];

/// How to read a pop, from its answers on an empty structure and after a push with these numbers.
/// Where they make no sense, Rust's conventions stand in, so that the judge sees what is wrong.
pub(super) fn taking(
    api: &Api,
    empty: Option<&Reply>,
    one: Option<&Reply>,
    pushed: &[i64],
) -> Option<Taking> {
    let says_yes =
        |reply: &&Reply| reply.shape.sign(api) == Some(true) && !reply.numbers.is_empty();
    let none = empty.filter(|reply| !says_yes(reply)).cloned();
    let (some, value) = match one.filter(|&reply| none.as_ref() != Some(reply)) {
        Some(reply) => {
            let shown = pushed.iter().find_map(|&number| reply.position(number));
            (
                reply.shape.clone(),
                shown.or(reply.numbers.len().checked_sub(1)),
            )
        }
        None => match empty.filter(|reply| reply.shape.sign(api).is_some()) {
            Some(_) => (
                Shape::named(api, "Some").or_else(|| Shape::named(api, "Ok"))?,
                Some(0),
            ),
            None if empty.is_none() => (Shape::default(), Some(0)),
            None => return None,
        },
    };
    Some(Taking {
        end: End::Any,
        some,
        value,
        none,
        declines: false,
    })
}

/// Runs of `step` at several sizes, each followed by a reading of the contents and a further use.
pub(super) fn trials(probe: &mut Probe, meaning: &Meaning, step: Step) -> Vec<Trial> {
    let api = probe.api;
    let Some(Basis {
        add,
        take: Some(take),
        ..
    }) = meaning.basis
    else {
        return Vec::new();
    };
    let room = meaning.room.size();
    let mut sizes: Vec<_> = SIZES
        .into_iter()
        .filter(|&size| room.is_none_or(|room| size < room))
        .collect();
    sizes.extend(room);
    let pops = |count| repeat_n(Step::plain(api, take), count);
    let choosy = api[step.entry]
        .params
        .contains(&Param::Predicate)
        .then(|| (room.unwrap_or(3).min(3), Accepts::Only(2)));
    let cases = sizes
        .into_iter()
        .map(|size| (size, Accepts::All))
        .chain(choosy);
    let run = |(size, accepts): (usize, Accepts)| {
        let repeats = if size == 3 { 2 } else { 1 };
        let steps = pushes(api, add, size).chain(repeat_n(
            Step {
                accepts,
                ..step.clone()
            },
            repeats,
        ));
        let steps = steps
            .chain(pops(size.min(8) + repeats + 1))
            .chain(pushes(api, add, 1))
            .chain(pops(2));
        probe.run(&meaning.form, &script(steps))
    };
    cases.filter_map(run).collect()
}

pub(super) fn learn_method(
    probe: &mut Probe,
    meaning: &mut Meaning,
    entry: EntryId,
    claim: Option<Claim>,
) {
    let api = probe.api;
    let step = Step::new(api, entry, 9, 9);
    let trials = trials(probe, meaning, step.clone());
    let role = claim.map(|claim| claim.role);
    let candidates = candidates(api, meaning, &step, role, &trials);
    // A pop that may decline is borne out by doing nothing, so it has to take when it is free to.
    let strict = |op: &Op| {
        matches!(op, Op::Pop(_))
            .then_some(trials.len().saturating_sub(1))
            .filter(|_| api[entry].params.contains(&Param::Predicate))
    };
    let free = &trials[..candidates.first().and_then(strict).unwrap_or(trials.len())];
    let mut holds = adopt(api, meaning, entry, candidates.iter().cloned(), free);
    let dictated = claim.is_some_and(|claim| claim.dictated && claim.role != Role::Insert);
    if !holds
        && dictated
        && handles::is_certain(api, meaning, entry)
        && let Some(op) = candidates.first()
    {
        let waits = trials.iter().any(|trial| trial.waits_in(entry));
        meaning[entry] = Method {
            waits,
            ..Method::dictated(op.clone())
        };
        holds = true;
    }
    if !holds {
        if role.is_none() && discards(probe, meaning, entry, &trials) {
            return;
        }
        return adopt_other(api, meaning, entry, claim, &trials);
    }
    meaning[entry].dictated = dictated;
    if let Op::Pop(taking) = &mut meaning[entry].op {
        taking.declines = role != Some(Role::Pop) || free.len() < trials.len();
        if role.is_none() {
            taking.end = End::Any;
        }
    }
    if !dictated && !trials.iter().all(|trial| trial.bears_out(api, meaning)) {
        meaning[entry] = Method {
            waits: true,
            ..Method::dictated(Op::Opaque { lasting: true })
        };
    }
}

/// What `step` may be, to judge by its role or else by its signature. The basis's end comes first.
fn candidates(
    api: &Api,
    meaning: &Meaning,
    step: &Step,
    role: Option<Role>,
    trials: &[Trial],
) -> Vec<Op> {
    let reply = |index: usize| {
        trials
            .get(index)
            .and_then(|trial| trial.replies(step.entry).into_iter().next())
    };
    let params = &api[step.entry].params;
    let has_element = params
        .iter()
        .any(|param| matches!(param, Param::Element(_)));
    let plain = !params.iter().any(|param| matches!(param, Param::Number(_)));
    let ends = |first: End| match first {
        End::Front => vec![End::Front, End::Back],
        End::Back => vec![End::Back, End::Front],
        End::Any => vec![End::Any],
    };
    let next = next_end(meaning);
    match role {
        Some(Role::Push | Role::Insert) | None if has_element && (plain || role.is_some()) => {
            let Some(first) = reply(0) else {
                return Vec::new();
            };
            let bounded = matches!(meaning.room, Room::Exactly(_) | Room::About(_));
            let at_capacity = trials.len() - 1 - usize::from(params.contains(&Param::Predicate));
            let refusal = reply(at_capacity).filter(|reply| bounded && reply.shape != first.shape);
            let mut added = vec![first.shape];
            added.extend(
                reply(1)
                    .map(|reply| reply.shape)
                    .filter(|shape| at_capacity > 1 && *shape != added[0]),
            );
            let full = refusal
                .map(|reply| reply.shape)
                .filter(|shape| !added.contains(shape));
            let push = |end| Op::Push {
                end,
                added: added.clone(),
                full: full.clone(),
            };
            ends(if next == End::Any { next } else { End::Back })
                .into_iter()
                .map(push)
                .collect()
        }
        Some(Role::Pop | Role::PopIf | Role::Peek) | None
            if !has_element && (plain || role.is_some()) =>
        {
            let taking = taking(api, reply(0).as_ref(), reply(1).as_ref(), &[1]);
            let Some(taking) = taking.filter(|taking| taking.value.is_some() != meaning.blind)
            else {
                return Vec::new();
            };
            let op = if role == Some(Role::Peek) {
                Op::Peek
            } else {
                Op::Pop
            };
            ends(next)
                .into_iter()
                .map(|end| {
                    op(Taking {
                        end,
                        ..taking.clone()
                    })
                })
                .collect()
        }
        _ => Vec::new(),
    }
}

/// The end from which the basis takes.
fn next_end(meaning: &Meaning) -> End {
    match meaning
        .basis
        .and_then(|basis| basis.take)
        .map(|take| &meaning[take].op)
    {
        Some(Op::Pop(taking)) => taking.end,
        _ => End::Any,
    }
}

/// Makes `entry` a discard if it removed exactly the next member in each trial.
fn discards(probe: &Probe, meaning: &mut Meaning, entry: EntryId, trials: &[Trial]) -> bool {
    let (api, end) = (probe.api, next_end(meaning));
    let mut idle = meaning.clone();
    idle[entry].op = Op::Neutral;
    let mut filled = trials.iter().skip(1);
    end != End::Any
        && trials.len() > 3
        && api[entry]
            .params
            .iter()
            .all(|param| *param == Param::Supplied)
        && filled.all(|trial| !trial.bears_out(api, &idle))
        && adopt(api, meaning, entry, [Op::Discard(end)], trials)
}

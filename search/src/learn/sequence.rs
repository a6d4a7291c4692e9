//! Learns the methods of a stack, a queue, a deque or a bag.

use super::probe::{Probe, Trial};
use super::room::{self, pushes};
use super::{Brief, Supposed, adopt, adopt_other, handles, order, script};
use crate::caller::Accepts;
use crate::meaning::{Basis, End, Meaning, Method, Op, Reply, Room, Script, Shape, Step, Taking};
use crate::outcome::Kind;
use compiler::api::{Action, Api, Claim, EntryId, Param, Role};
use std::iter::repeat_n;

/// The sizes at which a method is tried. One that takes a batch shows at the last.
const SIZES: [usize; 5] = [0, 1, 2, 3, 6];

/// The meaning of a structure with a push and a pop, if it has them.
pub(super) fn learn(
    probe: &mut Probe,
    opaque: &Meaning,
    supposed: &Supposed,
    brief: Brief,
) -> Option<Meaning> {
    let api = probe.api;
    let adders = supposed.with(&[Role::Push, Role::Insert]);
    let mut takers = supposed.with(&[Role::Pop, Role::PopIf]);
    let pairs = adders
        .iter()
        .take(2)
        .flat_map(|&push| takers.iter().take(2).map(move |&pop| (push, pop)));
    let pairs: Vec<_> = pairs.collect();
    let mut meaning = pairs
        .into_iter()
        .find_map(|(push, pop)| found(probe, opaque, push, pop, brief))?;
    let basis = meaning.basis?;
    let mut others: Vec<_> = supposed
        .0
        .iter()
        .filter(|(id, _)| *id != basis.add && Some(*id) != basis.take)
        .collect();
    others.sort_by_key(|(_, claim)| claim.is_none());
    for &(entry, claim) in others
        .into_iter()
        .filter(|(_, claim)| brief.thorough || claim.is_some())
    {
        learn_method(probe, &mut meaning, entry, claim);
    }
    // The contents are best read by a pop that says when there are none.
    takers.retain(|&(id, _)| {
        matches!(&meaning[id].op, Op::Pop(taking) if taking.none.is_some() && !taking.declines)
    });
    let take = takers.first().map(|taker| taker.0).or(basis.take);
    meaning.basis = Some(Basis { take, ..basis });
    meaning.kind = Some(order::kind(&meaning));
    if meaning.kind == Some(Kind::Bag) && brief.kind.is_none() && brief.thorough {
        probe.note(format!(
            "`{}` showed neither a stack's order nor a queue's, so it was judged as a bag",
            api.name
        ));
    }
    Some(meaning)
}

/// The meaning of one push and one pop, unless they are undictated and do not behave so.
fn found(
    probe: &mut Probe,
    opaque: &Meaning,
    (push, adder): (EntryId, Claim),
    (pop, taker): (EntryId, Claim),
    brief: Brief,
) -> Option<Meaning> {
    let api = probe.api;
    let form = &opaque.form;
    let dictated = adder.dictated && taker.dictated && adder.role == Role::Push;
    let empty = probe.run(form, &script([Step::plain(api, pop)]))?;
    let one = probe.run(
        form,
        &script([Step::new(api, push, 7, 7), Step::plain(api, pop)]),
    )?;
    let filling = room::fill(probe, form, [push, pop], brief.longest)?;
    if filling.added.is_empty() {
        return None;
    }
    let seven = Step::new(api, push, 7, 7).numbers;
    let taking = taking(
        api,
        empty.replies(pop).first(),
        one.replies(pop).first(),
        &seven,
    )?;
    let mut meaning = opaque.clone();
    meaning.kind = Some(Kind::Bag);
    meaning.basis = Some(Basis {
        add: push,
        take: Some(pop),
        find: None,
    });
    meaning.blind = taking.value.is_none();
    (meaning.room, meaning.tried, meaning.overflow) =
        (filling.room, filling.tried, filling.overflow);
    let declines = taker.role == Role::PopIf;
    let popping = |end| Method {
        op: Op::Pop(Taking {
            end,
            declines,
            ..taking.clone()
        }),
        dictated,
        waits: empty.waits_in(pop),
    };
    meaning[pop] = popping(End::Any);
    let end = order::end(probe, &meaning, [push, pop], brief.kind);
    meaning[pop] = popping(end);
    meaning[push] = Method {
        op: Op::Push {
            end: if end == End::Any { end } else { End::Back },
            added: filling.added,
            full: filling.full,
        },
        dictated,
        waits: filling.waits,
    };
    room::check_regular(probe, &mut meaning, [push, pop]);
    if !dictated {
        let trials = trials(probe, &meaning, Step::plain(api, pop));
        let gave = one
            .replies(pop)
            .first()
            .is_some_and(|reply| taking.none.as_ref() != Some(reply));
        if !gave
            || !trials
                .iter()
                .chain([&one])
                .all(|trial| trial.bears_out(api, &meaning))
        {
            return None;
        }
    }
    Some(meaning)
}

/// How to read a pop, from its answers on an empty structure and after a push with these numbers.
/// Where they make no sense, Rust's conventions stand in, so that the judge sees what is wrong.
fn taking(api: &Api, empty: Option<&Reply>, one: Option<&Reply>, pushed: &[i64]) -> Option<Taking> {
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
fn trials(probe: &mut Probe, meaning: &Meaning, step: Step) -> Vec<Trial> {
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

fn learn_method(probe: &mut Probe, meaning: &mut Meaning, entry: EntryId, claim: Option<Claim>) {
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

/// Where nothing has a meaning, a dictated push may still wait only if a pop can end the wait.
pub(super) fn check_waits(probe: &mut Probe, meaning: &mut Meaning) {
    let api = probe.api;
    let with = |role| {
        let found = api.iter().find(|(_, entry)| {
            entry.action
                == Action::Method(Some(Claim {
                    role,
                    dictated: true,
                }))
        });
        found.map(|(id, _)| id)
    };
    let Some((push, pop)) = with(Role::Push).zip(with(Role::Pop)) else {
        return;
    };
    let lanes = [push, pop].map(|entry| vec![Step::plain(api, entry)]);
    let both: Script = script([]).together(lanes.into());
    if probe
        .run(&meaning.form, &both)
        .is_some_and(|trial| trial.waits_in(push))
    {
        meaning[push].waits = false;
    }
}

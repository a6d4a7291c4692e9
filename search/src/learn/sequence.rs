//! Learns a stack, a queue, a deque or a bag, beginning with one push and one pop.

mod methods;

use super::probe::Probe;
use super::{Brief, Supposed, order, room, script};
use crate::meaning::{Basis, End, Meaning, Method, Op, Script, Step, Taking};
use crate::outcome::Kind;
use compiler::api::{Action, Api, Claim, EntryId, Param, Role};
use methods::{learn_method, taking, trials};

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
    let pushes = or_unclaimed(api, supposed, &adders, 1);
    let pops = or_unclaimed(api, supposed, &takers, 0);
    let mut pairs = pushes
        .iter()
        .flat_map(|&push| pops.iter().map(move |&pop| (push, pop)));
    let mut meaning = pairs.find_map(|(push, pop)| found(probe, opaque, push, pop, brief))?;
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

/// The first of the `claimed` methods, or else some that only have as many `elements` as they would.
fn or_unclaimed(
    api: &Api,
    supposed: &Supposed,
    claimed: &[(EntryId, Claim)],
    elements: usize,
) -> Vec<(EntryId, Option<Claim>)> {
    if !claimed.is_empty() {
        return claimed
            .iter()
            .take(2)
            .map(|&(id, claim)| (id, Some(claim)))
            .collect();
    }
    let fits = |&&(id, claim): &&(EntryId, Option<Claim>)| {
        let params: Vec<_> = api[id]
            .params
            .iter()
            .filter(|param| **param != Param::Supplied)
            .collect();
        claim.is_none()
            && params.len() == elements
            && params
                .iter()
                .all(|param| matches!(param, Param::Element(_)))
    };
    supposed.0.iter().filter(fits).take(4).copied().collect()
}

/// The meaning of one push and one pop, unless they are undictated and do not behave so.
fn found(
    probe: &mut Probe,
    opaque: &Meaning,
    (push, adder): (EntryId, Option<Claim>),
    (pop, taker): (EntryId, Option<Claim>),
    brief: Brief,
) -> Option<Meaning> {
    let api = probe.api;
    let form = &opaque.form;
    let dictated = adder.is_some_and(|claim| claim.dictated && claim.role == Role::Push)
        && taker.is_some_and(|claim| claim.dictated);
    let empty = probe.run(form, &script([Step::plain(api, pop)]))?;
    let one = probe.run(
        form,
        &script([Step::new(api, push, 7, 7), Step::plain(api, pop)]),
    )?;
    let seven = Step::new(api, push, 7, 7).numbers;
    let (none, some) = (empty.replies(pop).pop(), one.replies(pop).pop());
    let shown = some
        .as_ref()
        .is_some_and(|reply| seven.iter().any(|&n| n != 0 && reply.position(n).is_some()));
    if !dictated && (some.is_none() || some == none || !shown && adder.and(taker).is_none()) {
        return None;
    }
    let taking = taking(api, none.as_ref(), some.as_ref(), &seven)?;
    let filling = room::fill(probe, form, [push, pop], brief.longest)?;
    if filling.added.is_empty() {
        return None;
    }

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
    let popping = |end, declines| Method {
        op: Op::Pop(Taking {
            end,
            declines,
            ..taking.clone()
        }),
        dictated,
        waits: empty.waits_in(pop),
    };
    meaning[pop] = popping(End::Any, false);
    // Only a name promises that the order of sequential runs holds in others too.
    let told = brief.kind.or(taker.is_none().then_some(Kind::Bag));
    let end = order::end(probe, &meaning, [push, pop], told);
    meaning[pop] = popping(end, false);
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
        if !trials
            .iter()
            .chain([&one])
            .all(|trial| trial.bears_out(api, &meaning))
        {
            return None;
        }
    }
    meaning[pop] = popping(end, taker.is_none_or(|claim| claim.role == Role::PopIf));
    Some(meaning)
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

//! Concurrent callers of the rest of the safe API: readers, methods with no known meaning, clones,
//! drops of handles, and callers that are pinned already.

use super::target::Target;
use crate::caller::Accepts;
use crate::meaning::{Script, Step};
use compiler::api::{Action, Param};

/// Each such call beside each kind of update. Every method comes once before any comes twice.
pub(super) fn scripts(target: &Target) -> Vec<Script> {
    let keyed = target.meaning.is_keyed();
    let (add, take) = (target.add([3]), target.take([1]));
    let renewed = target.add([if keyed { 1 } else { 4 }]);
    let find = target.each(target.meaning.basis.and_then(|basis| basis.find), [1]);
    let script = |size: usize, lanes: Vec<Vec<Step>>| {
        let filled = Script::alone(target.fill(size.min(target.room())));
        target.read_back(filled.together(lanes))
    };
    let methods = target
        .others
        .iter()
        .chain(target.core.iter().skip(if keyed { 3 } else { 2 }));
    let steps: Vec<_> = methods
        .map(|&id| {
            target.step(
                id,
                if keyed || target.element(id).is_none() {
                    1
                } else {
                    5
                },
                0,
            )
        })
        .collect();
    let beside = |size, rivals: &[&[Step]]| -> Vec<Script> {
        let lanes = |step: &Step| {
            std::iter::once(vec![step.clone()])
                .chain(rivals.iter().map(|rival| rival.to_vec()))
                .collect()
        };
        steps.iter().map(|step| script(size, lanes(step))).collect()
    };
    let mut scripts = [
        beside(1, &[&take]),
        beside(1, &[&add]),
        beside(0, &[&[renewed.clone(), take.clone()].concat()]),
    ]
    .concat();
    scripts.extend(
        steps
            .iter()
            .map(|step| script(2, vec![vec![step.clone()]; 2])),
    );
    let pair = vec![add.clone(), take.clone()];
    for lanes in [
        pair.clone(),
        vec![take.clone(); 2],
        vec![add.clone(), renewed.clone()],
    ] {
        scripts.extend(target.with_action(Action::Pin).map(|pin| {
            script(
                2,
                lanes
                    .iter()
                    .map(|lane| vec![pin.clone().around(lane.clone())])
                    .collect(),
            )
        }));
        scripts.extend(dropping(target, &lanes));
    }
    if target.with_action(Action::Clone).next().is_some() {
        scripts.push(Script {
            own_handles: true,
            ..script(1, pair)
        });
    }
    scripts.extend(beside(2, &[&[take.clone(), renewed.clone()].concat()]));
    let asks = steps
        .iter()
        .filter(|step| target.api[step.entry].params.contains(&Param::Predicate));
    for step in asks {
        let choosy = [Accepts::Nothing, Accepts::Only(1), Accepts::Only(2)].map(|accepts| Step {
            accepts,
            ..step.clone()
        });
        scripts.extend(choosy.map(|step| script(2, vec![vec![step], take.clone()])));
    }
    if keyed {
        scripts.extend([beside(2, &[&renewed]), beside(1, &[&find])].concat());
    }
    scripts.extend(beside(1, &[&add, &take]));
    for distance in 1..steps.len() {
        let pairs = steps.iter().zip(&steps[distance..]);
        scripts.extend(pairs.map(|(a, b)| script(2, vec![vec![a.clone()], vec![b.clone()]])));
    }
    scripts
}

/// Each thread has a handle of its own, and drops it after its calls.
fn dropping(target: &Target, lanes: &[Vec<Step>]) -> Option<Script> {
    let api = target.api;
    let object = |step: &Step| api[step.entry].receiver.map(|on| on.0);
    let dropped = |lane: &Vec<Step>| {
        let last = lane.last()?;
        let drop = target
            .with_action(Action::Drop)
            .find(|drop| object(drop) == object(last))?;
        Some([lane.clone(), vec![drop]].concat())
    };
    let lanes = lanes.iter().map(dropped).collect::<Option<_>>()?;
    let script = Script::alone(target.fill(target.room().min(1))).together(lanes);
    Some(Script {
        own_handles: true,
        ..script
    })
}

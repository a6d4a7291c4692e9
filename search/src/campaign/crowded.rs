//! Concurrent callers that need many calls: on a structure at a size where something changes, or
//! against a rival that wins every race.

use super::target::Target;
use crate::meaning::{Script, Step};

/// Where the tables, vectors and segments of libraries first grow.
const USUAL_SIZES: [usize; 3] = [4, 8, 16];
/// Beyond this many members the structure is left undropped, which would cost more than the calls.
const DROPPED: usize = 40;

/// Small callers on a structure that has just, or nearly, reached a threshold.
pub(super) fn thresholds(target: &Target) -> Vec<Script> {
    let mut sizes: Vec<_> = target
        .meaning
        .room
        .size()
        .into_iter()
        .chain(target.constants.sizes())
        .take(10)
        .collect();
    let own = sizes.len();
    for size in USUAL_SIZES {
        if !sizes.contains(&size) {
            sizes.push(size);
        }
    }
    let mut scripts = Vec::new();
    // How many members are inside, relative to the threshold, or how many have passed through.
    for (offset, passed) in [
        (0, false),
        (-1, false),
        (-1, true),
        (-2, true),
        (-2, false),
        (1, false),
        (0, true),
    ] {
        for &size in &sizes[..if offset == 0 && !passed {
            sizes.len()
        } else {
            own
        }] {
            let count = size.saturating_add_signed(offset);
            if passed || count <= target.room() {
                scripts.extend(at(target, count, passed));
            }
        }
    }
    scripts
}

/// The callers after `count` additions. If those have `passed`, all but the last were taken again.
fn at(target: &Target, count: usize, passed: bool) -> Vec<Script> {
    let last = count as i128;
    let start = match passed {
        true => (1..last)
            .flat_map(|n| [target.add([n]), target.take([n])].concat())
            .chain(target.add([last]))
            .collect(),
        false => target.fill(count),
    };
    let (first, second) = (target.add([last + 1]), target.add([last + 2]));
    let (take, next) = (target.take([last]), target.take([last + 1]));
    let find = target.each(target.meaning.basis.and_then(|basis| basis.find), [last]);
    let mut cases = vec![
        vec![first.clone(), next.clone()],
        vec![first.clone(), second.clone()],
        vec![take.clone(), take.clone()],
        vec![
            [first.clone(), second.clone()].concat(),
            [take, next].concat(),
        ],
    ];
    if !find.is_empty() {
        cases.push(vec![[first.clone(), second.clone()].concat(), find]);
    }
    let others = takers(target)
        .skip(1)
        .take(2)
        .map(|step| vec![[first.clone(), second.clone()].concat(), vec![step]]);
    cases.extend(others);
    let script = |lanes| Script {
        forgets: count > DROPPED && !passed,
        ..target.read_back(Script::alone(start.clone()).together(lanes))
    };
    cases.into_iter().map(script).collect()
}

/// The pops of a structure that has no keys.
fn takers<'a>(target: &'a Target) -> impl Iterator<Item = Step> + 'a {
    let pops = target
        .core
        .iter()
        .filter(|&&id| !target.meaning.is_keyed() && target.element(id).is_none());
    pops.map(|&id| target.step(id, 1, 0))
}

/// One call against a thread that makes `rivals` calls.
pub(super) fn starving(target: &Target, rivals: usize) -> Vec<Script> {
    let count = rivals as i128;
    let mut cases = Vec::new();
    if target.meaning.is_keyed() {
        let toggles = |key| {
            (0..count / 2)
                .flat_map(|_| [target.add([key]), target.take([key])].concat())
                .collect::<Vec<_>>()
        };
        let find = target.each(target.meaning.basis.and_then(|basis| basis.find), [3]);
        for (victim, key) in [
            (target.add([2]), 3),
            (target.take([3]), 4),
            (target.add([2]), 1),
            (target.take([3]), 2),
            (find, 2),
        ] {
            let start = if victim == target.add([2]) {
                Vec::new()
            } else {
                target.add([3])
            };
            cases.push((start, victim, toggles(key)));
        }
    } else {
        let fits = rivals + 2 <= target.room();
        let turns: Vec<_> = (0..if fits { 0 } else { count })
            .flat_map(|n| [target.add([n + 3]), target.take([1])].concat())
            .collect();
        let pushes = if fits {
            target.add(3..count + 3)
        } else {
            turns.clone()
        };
        let pops = if fits { target.take(0..count) } else { turns };
        let deep = if fits { rivals + 2 } else { 1 };
        cases.push((target.fill(1), target.add([2]), pushes.clone()));
        for victim in takers(target).take(3) {
            cases.push((target.fill(deep), vec![victim.clone()], pops.clone()));
            cases.push((target.fill(1), vec![victim], pushes.clone()));
        }
        let readers = target
            .others
            .iter()
            .filter(|&&id| target.meaning[id].op.only_reads());
        cases.extend(
            readers
                .take(3)
                .map(|&id| (target.fill(1), vec![target.step(id, 1, 0)], pushes.clone())),
        );
    }
    let script = |(start, victim, rival)| {
        target.read_back(Script::alone(start).together(vec![victim, rival]))
    };
    cases.into_iter().map(script).collect()
}

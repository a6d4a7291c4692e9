//! Callers in which no two calls overlap.

use super::target::Target;
use crate::caller::Accepts;
use crate::meaning::{Script, Step};
use compiler::api::{Action, EntryId, Param};
use fastrand::Rng;

/// More operations than a collector lets pass before it frees, and than a byte can count.
const CHURN: usize = 300;

/// Each method at a few sizes, and what Rust lets a caller do between calls. Every method comes
/// once before any comes twice.
pub(super) fn short(target: &Target) -> Vec<Script> {
    let methods: Vec<_> = target.core.iter().chain(&target.others).copied().collect();
    let at = |size: usize, entry: EntryId, key| {
        let filled = Script::alone(target.fill(size.min(target.room())));
        target.read_back(filled.then([target.step(entry, key, 0)]))
    };
    let mut scripts = vec![Script::alone(target.fill(target.room().min(2)))];
    scripts.extend(methods.iter().map(|&entry| at(2, entry, 1)));
    scripts.extend(moves(target));
    scripts.extend(equal_values(target));
    scripts.extend(methods.iter().flat_map(|&entry| around(target, entry)));
    scripts.extend(methods.iter().flat_map(|&entry| predicates(target, entry)));
    scripts.extend((0..4).map(|seed| mixed(target, seed, 24, 3 + seed as i128)));

    for (size, key) in [(0, 1), (1, 1), (3, 2), (3, 5)] {
        scripts.extend(methods.iter().map(|&entry| at(size, entry, key)));
    }
    for pin in target.with_action(Action::Pin) {
        let steps = [target.fill(target.room().min(2)), target.take(1..=2)].concat();
        scripts.push(target.read_back(Script::alone([pin.clone().around(steps.clone())])));
        let dropping = steps.into_iter().chain(target.with_action(Action::Drop));
        scripts.push(Script::alone([pin.around(dropping)]));
    }
    scripts
}

/// Ever larger contents, and long runs on small ones.
pub(super) fn long(target: &Target) -> Vec<Script> {
    let room = target.room();
    let mut scripts = vec![filled(target, room.min(12)), mixed(target, 9, 120, 12)];
    if room > 12 {
        scripts.push(filled(target, room));
    }
    let rounds = |count: usize| {
        (1..=count as i128).flat_map(|n| [target.add([n + 1]), target.take([n + 1])].concat())
    };
    let churned = |count| Script::alone(target.fill(usize::from(room > 1))).then(rounds(count));
    scripts.push(target.read_back(churned(CHURN)));
    for &entry in target.core.iter().skip(2).chain(&target.others) {
        let filled = Script::alone(target.fill(room.min(40)));
        scripts.push(target.read_back(filled.then([target.step(entry, 7, 0)])));
    }
    scripts.push(Script::alone(target.fill(room.min(70))));
    scripts.extend((10..13).map(|seed| mixed(target, seed, 300, 40)));
    if target.constants.longest() > CHURN {
        scripts.push(target.read_back(churned(target.constants.longest())));
    }
    scripts
}

/// Fills it to `size`, counts, looks for members all over, and empties it.
fn filled(target: &Target, size: usize) -> Script {
    let all = 1..=size as i128;
    let readers = target
        .others
        .iter()
        .filter(|&&id| target.meaning[id].op.only_reads());
    let find = target.meaning.basis.and_then(|basis| basis.find);
    let sample = all
        .clone()
        .step_by(size.div_ceil(24).max(1))
        .chain([size as i128, size as i128 + 1]);
    let beyond = i128::from(!target.meaning.is_keyed());
    Script::alone(target.fill(size))
        .then(readers.map(|&id| target.step(id, 1, 0)))
        .then(target.each(find, sample))
        .then(target.take(1..=size as i128 + beyond))
}

/// Random calls of the methods with a meaning, on `keys` keys, by turns on three threads.
fn mixed(target: &Target, seed: u64, length: usize, keys: i128) -> Script {
    let mut rng = Rng::with_seed(seed);
    let meaning = &target.meaning;
    let readers = target
        .others
        .iter()
        .filter(|&&id| meaning[id].op.only_reads());
    let methods: Vec<_> = target.core.iter().chain(readers).copied().collect();
    let (mut inside, mut steps) = (0usize, Vec::new());
    for serial in 0..length {
        let leaning = if serial < length / 2 {
            target.adder()
        } else {
            target.taker()
        };
        let Some(entry) = leaning
            .filter(|_| rng.u8(..4) == 0)
            .or_else(|| rng.choice(&methods).copied())
        else {
            break;
        };
        let op = &meaning[entry].op;
        if meaning[entry].waits
            && meaning.kind.is_some()
            && inside == if op.adds() { target.room() } else { 0 }
        {
            continue;
        }
        inside = match op {
            _ if op.adds() => target.room().min(inside + 1),
            _ => inside.saturating_sub(usize::from(op.is_core())),
        };
        let key = if meaning.is_keyed() {
            rng.i128(1..=keys)
        } else {
            serial as i128 + 1
        };
        steps.push(target.step(
            entry,
            if target.element(entry).is_some() {
                key
            } else {
                1
            },
            serial,
        ));
    }
    let turns = steps.iter().fold(Script::default(), |script, step| {
        script.then_on(rng.usize(..2), step.clone())
    });
    let shared = seed % 2 == 1 && length <= 24 && target.caller(&turns).is_some();
    target.read_back(if shared { turns } else { Script::alone(steps) })
}

/// Moves each object after a short run, and goes on using it.
fn moves(target: &Target) -> Vec<Script> {
    let runs = [
        target.fill(1),
        [target.fill(1), target.take([1])].concat(),
        Vec::new(),
    ];
    let moved = |step: Step| {
        runs.clone().map(|run| {
            let more = target.add((target.room() > 1).then_some(2));
            target.read_back(
                Script::alone(run)
                    .then([step.clone()])
                    .then(more)
                    .then([step.clone()]),
            )
        })
    };
    target.with_action(Action::Move).flat_map(moved).collect()
}

/// Elements that compare equal and are still distinct.
fn equal_values(target: &Target) -> Vec<Script> {
    let lists: [&[i128]; 3] = [&[1, 1], &[2, 1, 1, 2], &[1, 2, 1]];
    let script = |keys: &[i128]| {
        let keys = keys.iter().take(target.room()).enumerate();
        let steps =
            keys.filter_map(|(serial, &key)| Some(target.step(target.adder()?, key, serial)));
        target.read_back(Script::alone(steps))
    };
    lists.map(script).into()
}

/// Changes the structure while the answer of `entry` is held, or while what it made lives.
fn around(target: &Target, entry: EntryId) -> Vec<Script> {
    let api = target.api;
    let makes = &api[entry].makes;
    if !api[entry].holds && makes.is_empty() {
        return Vec::new();
    }
    let size = target.room().min(2);
    let original = |steps: Vec<Step>| {
        steps
            .into_iter()
            .map(|step| Step {
                on_original: true,
                ..step
            })
            .collect::<Vec<_>>()
    };
    let on_made = api.iter().filter(|(_, method)| {
        matches!(method.action, Action::Method(_))
            && method
                .receiver
                .is_some_and(|on| makes.contains(&on.0) && on.1 != compiler::api::Receiver::Owned)
    });
    let mut uses: Vec<_> = on_made
        .take(6)
        .flat_map(|(id, _)| [Step::plain(api, id), Step::plain(api, id)])
        .collect();
    // Taking comes first, since it reaches the members that the original had.
    uses.sort_by_key(|step| target.element(step.entry).is_some());
    let grown = target.add(3..=target.room().min(40) as i128);
    let mut meanwhile = vec![
        target.take(1..=size as i128),
        [target.take([1]), target.add([1])].concat(),
        target.add([1]),
        grown,
    ];
    meanwhile.extend(target.with_action(Action::Drop).map(|step| vec![step]));
    let writers = target.others.iter().filter(|&&id| {
        api[id].makes.is_empty() && !api[id].holds && !target.meaning[id].op.only_reads()
    });
    meanwhile.extend(writers.take(4).map(|&id| vec![target.step(id, 1, 0)]));
    let script = |steps: Vec<Step>| {
        let mut step = target.step(entry, 1, 0);
        let mut innermost = &mut step;
        while innermost.entry != entry && !innermost.inner.is_empty() {
            innermost = &mut innermost.inner[0];
        }
        innermost.inner = steps;
        Script::alone(target.fill(size)).then([step])
    };
    let before = meanwhile
        .iter()
        .map(|steps| [original(steps.clone()), uses.clone()].concat());
    let after = (!uses.is_empty()).then(|| [uses.clone(), original(meanwhile[0].clone())].concat());
    after.into_iter().chain(before).map(script).collect()
}

/// A method with a predicate that refuses everything, or all but one element.
fn predicates(target: &Target, entry: EntryId) -> Vec<Script> {
    let choices = [Accepts::Nothing, Accepts::Only(1), Accepts::Only(2)];
    let script = |accepts| {
        let step = Step {
            accepts,
            ..target.step(entry, 1, 0)
        };
        target.read_back(Script::alone(target.fill(target.room().min(2))).then([step]))
    };
    let asks = target.api[entry].params.contains(&Param::Predicate);
    choices.into_iter().filter(|_| asks).map(script).collect()
}

/// The constants of the code and the limits of the type, as keys and as values, and 0 for other
/// numbers. They may break a precondition, so they need the build that checks those.
pub(super) fn special_keys(target: &Target) -> Vec<Script> {
    let Some(element) = target.adder().and_then(|add| target.element(add)) else {
        return Vec::new();
    };
    let range = &element.range;
    let mut keys = vec![0];
    if element.concrete
        && target
            .meaning
            .form
            .setup
            .iter()
            .all(|call| target.element(call.entry).is_none())
    {
        // A constant of an unsigned type may have been read as negative.
        let size = range.end().saturating_sub(*range.start()).saturating_add(1);
        let fitted = target.constants.keys().into_iter().map(|key| {
            if key < *range.start() {
                key.saturating_add(size)
            } else {
                key
            }
        });
        keys.extend(fitted.chain([*range.end(), *range.start(), -1]));
    } else if target
        .meaning
        .form
        .setup
        .iter()
        .any(|call| target.element(call.entry).is_some())
    {
        keys.clear();
    }
    let mut seen = std::collections::BTreeSet::new();
    keys.retain(|&key| range.contains(&key) && seen.insert(key));
    let find = target.meaning.basis.and_then(|basis| basis.find);
    let script = |key: i128| {
        let again = target.add(
            (target.room() > 2)
                .then_some([key, 2])
                .into_iter()
                .flatten(),
        );
        let steps = [
            target.each(find, [key]),
            target.add([key]),
            again,
            target.each(find, [key]),
        ];
        let emptied = [target.take([key, key, 2]), target.each(find, [key])];
        Script::alone(steps.concat()).then(emptied.concat())
    };
    let methods = target.core.iter().chain(&target.others);
    let numbered = methods.filter(|&&id| {
        target.api[id]
            .params
            .iter()
            .any(|param| matches!(param, Param::Number(_)))
    });
    let zeros = numbered.map(|&id| Script::alone(target.fill(1)).then([target.step(id, 0, 0)]));
    keys.into_iter().map(script).chain(zeros).collect()
}

//! The small concurrent callers: every choice of calls for a few threads, on every small structure.
//!
//! Callers that differ only in the order of their threads are listed once. Those in which more calls
//! change the same thing come first, since a budget may end before the list does.

use super::target::Target;
use crate::meaning::{Op, Script, Step, Verb};
use compiler::api::EntryId;
use fastrand::Rng;

/// How many methods a caller of more than two calls chooses from.
const METHODS: usize = 4;
/// How many those of two calls choose from.
const PAIRED_METHODS: usize = 8;

/// Scripts that are made when they are asked for.
pub(super) type Scripts<'t> = Box<dyn Iterator<Item = Script> + Send + 't>;

/// A method and its key.
type Letter = (EntryId, i128);

/// The most elements that the structures of a family start with, or its keys.
pub(super) fn elements(target: &Target, keys: usize) -> usize {
    if target.meaning.is_keyed() {
        keys
    } else {
        keys.min(target.room())
    }
}

/// The callers whose threads make `lanes` calls, on up to `keys` keys or first members.
pub(super) fn scripts<'t>(target: &'t Target, lanes: &[usize], keys: usize) -> Scripts<'t> {
    let calls: usize = lanes.iter().sum();
    let letters = letters(
        target,
        if calls == 2 { PAIRED_METHODS } else { METHODS },
        keys,
    );
    let mut cases = Vec::new();
    for index in 0..letters.len().pow(calls as u32) {
        let mut digits =
            (0..calls as u32).map(|place| index / letters.len().pow(place) % letters.len());
        let words: Vec<Vec<usize>> = lanes
            .iter()
            .map(|&length| digits.by_ref().take(length).collect())
            .collect();
        if words
            .windows(2)
            .all(|pair| pair[0].len() != pair[1].len() || pair[0] <= pair[1])
        {
            let words: Vec<Vec<_>> = words
                .iter()
                .map(|word| word.iter().map(|&digit| letters[digit]).collect())
                .collect();
            cases.extend(
                starts(target, keys)
                    .into_iter()
                    .map(|start| (start, words.clone())),
            );
        }
    }
    Rng::with_seed(calls as u64).shuffle(&mut cases);
    cases.sort_by_cached_key(|(start, words)| dullness(target, start, words));
    Box::new((cases.into_iter()).map(|(start, words)| script(target, &start, &words)))
}

/// One call that stands still while another thread makes three, as an address needs to come back.
pub(super) fn overtaken(target: &Target) -> Vec<Script> {
    let Some((add, take)) = target.adder().zip(target.taker()) else {
        return Vec::new();
    };
    let (rivals, victims): (Vec<Vec<Letter>>, Vec<Letter>) = if target.meaning.is_keyed() {
        let rivals = [
            [(take, 1), (take, 2), (add, 1)],
            [(take, 2), (take, 1), (add, 2)],
            [(take, 2), (add, 2), (take, 3)],
            [(take, 1), (add, 3), (take, 2)],
        ];
        let keys = letters(target, 3, 3)
            .into_iter()
            .filter(|letter| letter.1 > 1);
        (rivals.map(Vec::from).into(), keys.collect())
    } else {
        let (add, take) = ((add, 1), (take, 1));
        let rivals = vec![
            vec![take, take, add],
            vec![take, take, add, add],
            vec![take, add],
            vec![add, take, take],
            vec![take, add, add],
            vec![add, take, add, take],
        ];
        (rivals, letters(target, METHODS, 1))
    };
    let mut scripts = Vec::new();
    for size in [3, 2, 1] {
        let start: Vec<_> = (1..=size.min(target.room()) as i128).collect();
        for rival in &rivals {
            let words = victims.iter().map(|&victim| [vec![victim], rival.clone()]);
            scripts.extend(words.map(|words| script(target, &start, &words)));
        }
    }
    scripts
}

/// Up to `count` of the core methods, unlike ones first, each with every key if it takes one.
fn letters(target: &Target, count: usize, keys: usize) -> Vec<Letter> {
    let meaning = &target.meaning;
    let class = |id: EntryId| {
        let method = &meaning[id];
        let receiver = target.api[id].receiver.map(|on| on.0);
        (
            receiver,
            method.op.adds(),
            method.op.only_reads(),
            method.waits,
            target.element(id).is_some(),
        )
    };
    let mut methods = target.core.clone();
    methods.sort_by_key(|&id| {
        target
            .core
            .iter()
            .take_while(|&&other| other != id)
            .any(|&other| class(other) == class(id))
    });
    let keys = if meaning.is_keyed() { keys as i128 } else { 1 };
    methods
        .into_iter()
        .take(count)
        .flat_map(|id| (1..=keys).map(move |key| (id, key)))
        .collect()
}

/// The members that a structure may start with: each subset of the keys, or each number of values.
fn starts(target: &Target, keys: usize) -> Vec<Vec<i128>> {
    if target.meaning.is_keyed() {
        let subset = |mask: usize| {
            (1..=keys as i128)
                .filter(|key| mask >> (key - 1) & 1 == 1)
                .collect()
        };
        return (0..1 << keys).map(subset).collect();
    }
    (0..=elements(target, keys) as i128)
        .map(|size| (1..=size).collect())
        .collect()
}

/// Low if the calls contend for few keys, and high if they can change nothing.
fn dullness(target: &Target, start: &[i128], words: &[Vec<Letter>]) -> usize {
    let meaning = &target.meaning;
    let letters = || words.iter().flatten();
    if !meaning.is_keyed() {
        let adds = letters()
            .filter(|letter| meaning[letter.0].op.adds())
            .count();
        return (letters().count() - adds)
            .saturating_sub(adds + start.len())
            .min(1 + usize::from(adds + start.len() == 0));
    }
    let verb = |letter: &Letter| match meaning[letter.0].op {
        Op::Keyed(verb, _) => verb,
        _ => Verb::Contains,
    };
    let changes = |letter: &Letter| {
        let undone =
            |by: fn(Verb) -> bool| letters().any(|other| other.1 == letter.1 && by(verb(other)));
        let inserts = |verb| matches!(verb, Verb::Insert { .. });
        match verb(letter) {
            Verb::Contains => false,
            Verb::Remove => start.contains(&letter.1) || undone(inserts),
            Verb::Insert { .. } => {
                !start.contains(&letter.1) || undone(|verb| verb == Verb::Remove)
            }
        }
    };
    let changed: Vec<_> = letters()
        .filter(|letter| changes(letter))
        .map(|letter| letter.1)
        .collect();
    let idle = letters()
        .filter(|letter| !changed.contains(&letter.1))
        .count();
    let readers = letters()
        .filter(|letter| verb(letter) == Verb::Contains)
        .count();
    let in_play = |key: i128| start.contains(&key) || letters().any(|letter| letter.1 == key);
    let keys = (1..=3).filter(|&key| in_play(key)).count();
    // With a gap in its keys it is, for a structure that only compares them, the same as another.
    let gap = !(1..=keys as i128).all(in_play);
    keys + 2 * idle
        + readers.saturating_sub(1)
        + 20 * usize::from(gap)
        + 10 * usize::from(readers == letters().count())
}

/// Each value that is added is a new one.
fn script(target: &Target, start: &[i128], words: &[Vec<Letter>]) -> Script {
    let mut serial = start.len();
    let mut step = |&(entry, key): &Letter| -> Step {
        if target.meaning.is_keyed() || target.element(entry).is_none() {
            serial += usize::from(target.meaning.is_keyed());
            return target.step(entry, key, serial);
        }
        serial += 1;
        target.step(entry, serial as i128, serial)
    };
    let lanes = words
        .iter()
        .map(|word| word.iter().map(&mut step).collect())
        .collect();
    target.read_back(Script::alone(target.add(start.iter().copied())).together(lanes))
}

//! Whether a structure is a stack, a queue or a bag.

use super::probe::Probe;
use super::{script, short_name};
use crate::meaning::{End, Meaning, Op, Step, arguments};
use crate::outcome::Kind;
use compiler::api::{Api, EntryId, Warning};

/// Two orders of pushes that no sorted order gives back from one end, even if cut short.
const PERMUTATIONS: [[i64; 5]; 2] = [[2, 3, 1, 5, 4], [3, 2, 5, 1, 4]];
/// More than the chunks in which bags keep their members.
const LONG: usize = 70;

/// How values came out.
#[derive(Clone, Copy, PartialEq)]
enum Seen {
    From(End),
    Sorted,
    /// Some were lost, or too few fit to tell.
    Nothing,
}

/// The end from which `pop` takes what `push` adds at the back.
pub(super) fn end(
    probe: &mut Probe,
    meaning: &Meaning,
    [push, pop]: [EntryId; 2],
    told: Option<Kind>,
) -> End {
    let api = probe.api;
    let constructor = meaning
        .form
        .setup
        .first()
        .map_or("", |call| short_name(api, call.entry));
    let names = [constructor.to_lowercase(), api.name.to_lowercase()];
    let named = |front: &str, back: &str| {
        names
            .iter()
            .find_map(|name| match (name.contains(front), name.contains(back)) {
                (true, false) => Some(End::Front),
                (false, true) => Some(End::Back),
                _ => None,
            })
    };
    let dictated = match told {
        Some(Kind::Queue) => Some(End::Front),
        Some(Kind::Stack | Kind::Deque) => Some(End::Back),
        Some(Kind::Bag) => Some(End::Any),
        _ => named("fifo", "lifo"),
    };
    if let Some(end) = dictated {
        return end;
    }
    let by_methods = match (short_name(api, push), short_name(api, pop)) {
        ("enqueue", "dequeue" | "try_dequeue") | ("push_back", "pop_front") => Some(End::Front),
        _ => None,
    };
    let hinted = named("queue", "stack");
    let end = match (
        observe(probe, meaning, [push, pop], hinted.is_none()),
        by_methods,
    ) {
        (Seen::Sorted, _) => End::Any,
        (_, Some(end)) | (Seen::From(end), None) => end,
        (Seen::Nothing, None) => hinted.unwrap_or(End::Any),
    };
    let (kind, order) = match (hinted, end) {
        (Some(End::Front), End::Back) => ("queue", "the newest value, as a stack does"),
        (Some(End::Back), End::Front) => ("stack", "the oldest value, as a queue does"),
        _ => return end,
    };
    probe.findings.warnings.push(Warning {
        place: api[pop].place.clone(),
        text: format!(
            "`{}` is named like a {kind}, but `{}` gives {order}",
            api.name, api[pop].name
        ),
    });
    end
}

fn observe(probe: &mut Probe, meaning: &Meaning, [push, pop]: [EntryId; 2], long: bool) -> Seen {
    let api = probe.api;
    let room = meaning.room.size().unwrap_or(usize::MAX);
    let Op::Pop(taking) = &meaning[pop].op else {
        return Seen::Nothing;
    };
    let Some(index) = taking.value.filter(|_| room > 1) else {
        return Seen::Nothing;
    };
    let many = (0..LONG as i64).map(|n| n * 37 % 71 + 1).collect();
    // Two threads push the third and the fourth, since a bag may keep each thread's values apart.
    let lists = [
        PERMUTATIONS[0].to_vec(),
        PERMUTATIONS[1].to_vec(),
        PERMUTATIONS[0].to_vec(),
        PERMUTATIONS[0].to_vec(),
        many,
    ];
    let (mut ends, mut sorted) = (vec![End::Front, End::Back], true);
    for (round, list) in lists.iter().enumerate().take(4 + usize::from(long)) {
        let steps = list
            .iter()
            .take(room)
            .map(|&value| Step::new(api, push, value.into(), value.into()));
        let steps: Vec<_> = steps.collect();
        let count = steps.len();
        let pushed = match round {
            2 | 3 => (0..)
                .zip(steps)
                .fold(script([]), |script, (n, step)| script.then_on(n % 2, step)),
            _ => script(steps),
        };
        let pops = std::iter::repeat_n(Step::plain(api, pop), count);
        let whole = match round {
            3 => pops.fold(pushed, |script, step| {
                script.then_on(usize::from(count % 2 == 1), step)
            }),
            _ => pushed.then(pops),
        };
        let Some(trial) = probe.venture(&meaning.form, &whole) else {
            continue;
        };
        let calls = trial.history.calls.iter().filter(|call| call.entry == push);
        let mut went: Vec<_> = calls
            .map(|call| last_element(api, push, call.numbers))
            .collect();
        let replies = trial.replies(pop);
        let came: Vec<_> = replies
            .iter()
            .filter_map(|reply| reply.numbers.get(index).copied())
            .collect();
        let fits = |end: &End| match end {
            End::Front => came == went,
            _ => came.iter().eq(went.iter().rev()),
        };
        let fitting: Vec<_> = ends.iter().copied().filter(fits).collect();
        let mut all = came.clone();
        all.sort_unstable();
        went.sort_unstable();
        if all != went || came.len() < count {
            match round {
                0 | 1 => return Seen::Nothing,
                _ => continue,
            }
        }
        sorted &= came.is_sorted() || came.iter().rev().is_sorted();
        ends = fitting;
    }
    match ends.first() {
        Some(&end) => Seen::From(end),
        None if sorted => Seen::Sorted,
        None => Seen::From(End::Any),
    }
}

fn last_element(api: &Api, entry: EntryId, numbers: [i64; 2]) -> i64 {
    let (first, second) = arguments(&api[entry], numbers);
    second.or(first).unwrap_or(0)
}

/// The kind of a sequence, by the ends that its methods use.
pub(super) fn kind(meaning: &Meaning) -> Kind {
    let (mut pushes, mut pops) = (Vec::new(), Vec::new());
    for (_, method) in meaning.iter() {
        match &method.op {
            Op::Push { end, .. } => pushes.push(*end),
            Op::Pop(taking) => pops.push(taking.end),
            _ => {}
        }
    }
    pops.retain(|&end| end != End::Any);
    match (
        pushes.contains(&End::Front),
        pops.contains(&End::Front),
        pops.contains(&End::Back),
    ) {
        (_, false, false) => Kind::Bag,
        (false, true, false) => Kind::Queue,
        (false, false, true) => Kind::Stack,
        _ => Kind::Deque,
    }
}

//! Whether a stack or queue is bounded, at what capacity, and how a push says that it is full.

use super::probe::{Probe, Trial};
use super::script;
use crate::execution::Ending;
use crate::judge::is_deliberate;
use crate::meaning::{Form, Meaning, Op, Reply, Room, Shape, Step};
use compiler::api::{Api, EntryId};

/// What pushing onto a new structure shows.
pub(super) struct Filling {
    /// The answers that mean "added".
    pub(super) added: Vec<Shape>,
    pub(super) full: Option<Shape>,
    pub(super) waits: bool,
    pub(super) room: Room,
    pub(super) tried: usize,
    pub(super) overflow: Option<String>,
}

/// Pushes up to `longest` values with `push`, until one is not taken.
pub(super) fn fill(
    probe: &mut Probe,
    form: &Form,
    [push, pop]: [EntryId; 2],
    longest: usize,
) -> Option<Filling> {
    let api = probe.api;
    let small = form
        .size(api)
        .map(|size| 2 * size + 2)
        .filter(|&count| count < longest);
    let mut filling = None;
    for count in small.into_iter().chain([longest]) {
        let trial = probe.run_long(form, &script(pushes(api, push, count)))?;
        let found = read(probe, form, [push, pop], &trial);
        let bounded = found.room != Room::Unbounded;
        filling = Some(found);
        if bounded || !trial.finished() {
            break;
        }
    }
    let mut filling = filling?;
    if let (Room::Unbounded, Some(size)) = (filling.room, form.size(api)) {
        filling.room =
            keeps_some(probe, form, [push, pop], size).map_or(Room::Unbounded, Room::Lossy);
    }
    Some(filling)
}

/// Pushes of the values from 1 on.
pub(super) fn pushes(api: &Api, push: EntryId, count: usize) -> impl Iterator<Item = Step> {
    (1..=count as i128).map(move |value| Step::new(api, push, value, value))
}

fn read(probe: &mut Probe, form: &Form, [push, pop]: [EntryId; 2], trial: &Trial) -> Filling {
    let api = probe.api;
    let replies = trial.replies(push);
    let mut filling = Filling {
        added: Vec::new(),
        full: None,
        waits: false,
        room: Room::Unbounded,
        tried: replies.len(),
        overflow: None,
    };
    for (count, reply) in replies.iter().enumerate() {
        if filling.added.contains(&reply.shape) {
            continue;
        }
        let negative = reply.shape.sign(api) == Some(false);
        if (count == 0 && !negative)
            || (count <= 2 && all_come_out(probe, form, [push, pop], count + 1))
        {
            filling.added.push(reply.shape.clone());
            continue;
        }
        let own = Step::new(api, push, count as i128 + 1, count as i128 + 1).numbers;
        let evicts = reply.numbers.iter().any(|number| !own.contains(number)) && !negative;
        filling.room = if evicts {
            Room::Lossy(count)
        } else {
            Room::Exactly(count)
        };
        filling.full = (!evicts).then(|| reply.shape.clone());
        return filling;
    }
    match &trial.ending {
        Ending::Stuck(_) if trial.waits_in(push) => {
            filling.waits = true;
            filling.room = Room::Exactly(replies.len());
        }
        Ending::Panicked(panic)
            if is_deliberate(&panic.message) && form.size(api) == Some(replies.len()) =>
        {
            filling.overflow = Some(panic.message.clone());
            filling.room = Room::About(replies.len());
            let name = &api[push].name;
            probe.note(format!(
                "`{name}` panics beyond the capacity, which is taken for its precondition"
            ));
        }
        // The call that failed was tried too.
        _ => filling.tried += usize::from(!trial.finished()),
    }
    filling
}

/// The answers of `count` pops after as many pushes.
fn drained(probe: &mut Probe, form: &Form, [push, pop]: [EntryId; 2], count: usize) -> Vec<Reply> {
    let steps = pushes(probe.api, push, count)
        .chain(std::iter::repeat_n(Step::plain(probe.api, pop), count));
    let trial = probe.venture(form, &script(steps));
    trial.map_or_else(Vec::new, |trial| trial.replies(pop))
}

fn all_come_out(probe: &mut Probe, form: &Form, pair: [EntryId; 2], count: usize) -> bool {
    let api = probe.api;
    let replies = drained(probe, form, pair, count);
    let gave =
        |reply: &Reply| reply.shape == replies[0].shape && reply.shape.sign(api) != Some(false);
    let blind = replies.iter().all(|reply| reply.numbers.is_empty());
    let has = |value| replies.iter().any(|reply| reply.position(value).is_some());
    replies.len() == count && replies.iter().all(gave) && (blind || (1..=count as i64).all(has))
}

/// How many values it keeps, if that is its constructor's number and they are the newest or the oldest.
fn keeps_some(probe: &mut Probe, form: &Form, pair: [EntryId; 2], size: usize) -> Option<usize> {
    let count = 2 * size + 1;
    let replies = drained(probe, form, pair, count);
    let mut kept: Vec<_> = replies
        .iter()
        .filter_map(|reply| reply.numbers.last().copied())
        .collect();
    kept.sort_unstable();
    let from = |first: usize| {
        kept.iter()
            .copied()
            .eq((first..first + kept.len()).map(|n| n as i64))
    };
    let fits = [size, size.next_power_of_two()].contains(&kept.len());
    if !fits || !(from(1) || from(count + 1 - kept.len())) {
        return None;
    }
    let name = &probe.api[pair[0]].name;
    probe.note(format!(
        "`{name}` drops a value when the capacity is reached, so answers were judged only below it"
    ));
    Some(kept.len())
}

/// Loosens a capacity that does not stay the same as values come and go.
pub(super) fn check_regular(probe: &mut Probe, meaning: &mut Meaning, [push, pop]: [EntryId; 2]) {
    let api = probe.api;
    let Room::Exactly(capacity @ ..=64) = meaning.room else {
        return;
    };
    let refuses = matches!(meaning[push].op, Op::Push { full: Some(_), .. });
    let beyond = usize::from(refuses);
    let pops = |count| std::iter::repeat_n(Step::plain(api, pop), count);
    let steps = pushes(api, push, capacity)
        .chain(pops(1))
        .chain(pushes(api, push, 1 + beyond));
    let steps = steps
        .chain(pops(capacity))
        .chain(pushes(api, push, capacity + beyond));
    let Some(trial) = probe.run(&meaning.form, &script(steps)) else {
        return;
    };
    if trial.bears_out(api, meaning) {
        return;
    }
    meaning.room = Room::About(capacity);
    if trial.bears_out(api, meaning) {
        probe.note(format!(
            "how much `{}` takes depends on what it held before, so \"full\" was not judged",
            api.name
        ));
    } else {
        meaning.room = Room::Exactly(capacity);
        probe.suspect(&trial);
    }
}

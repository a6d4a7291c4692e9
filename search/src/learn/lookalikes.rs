//! Tells a map from the structures that share its method names: caches, multimaps and tallies.
//!
//! Each test takes a pattern of sequential answers, never a single wrong one, so that a map which
//! loses a key now and then is still held to its names. What it excuses gets a warning.

use super::probe::Probe;
use super::{script, series};
use crate::meaning::{Basis, Meaning, Op, Reply, Step};
use compiler::api::{EntryId, Warning};

/// Words in the names of types that may forget any key.
const CACHES: [&str; 2] = ["cache", "lru"];

/// How many keys it keeps, if it makes room for new ones by forgetting others.
pub(super) fn cache_size(probe: &mut Probe, meaning: &Meaning, is_map: bool) -> Option<usize> {
    let api = probe.api;
    let size = meaning.form.size(api);
    let name = api.name.to_lowercase();
    if CACHES.iter().any(|word| name.contains(word)) {
        return Some(size.unwrap_or(4));
    }
    if !is_map && size.is_none() {
        return None;
    }
    let count = meaning.tried;
    let few = kept(probe, meaning, count).filter(|&few| 0 < few && few < count)?;
    let more = kept(probe, meaning, 2 * count)?;
    // Twice as many insertions leave a cache hardly fuller.
    if 2 * more >= 3 * few {
        return None;
    }
    let text = "forgets keys as others are added, so it was judged as a cache";
    warn(probe, meaning.basis?.add, text);
    Some(few)
}

/// How many of `count` keys some method still finds after all have been added.
fn kept(probe: &mut Probe, meaning: &Meaning, count: usize) -> Option<usize> {
    let api = probe.api;
    let Basis { add, take, find } = meaning.basis?;
    let readers: Vec<_> = [find, take].into_iter().flatten().collect();
    let reads = readers.iter().flat_map(|&read| series(api, read, 1, count));
    let steps = series(api, add, 1, count).chain(reads);
    let trial = probe.run_long(&meaning.form, &script(steps))?;
    let hits = |&reader: &EntryId| {
        let (replies, Op::Keyed(_, finding)) = (trial.replies(reader), &meaning[reader].op) else {
            return None;
        };
        let is_hit = |reply: &&Reply| reply.shape == finding.hit && finding.hit != finding.miss;
        (replies.len() == count).then(|| replies.iter().filter(is_hit).count())
    };
    readers.iter().filter_map(hits).max()
}

/// Whether it is a map until a key is added twice, and then keeps something of both values.
pub(super) fn accumulates(probe: &mut Probe, meaning: &Meaning) -> bool {
    let api = probe.api;
    let Some(Basis { add, take, find }) = meaning.basis else {
        return false;
    };
    let counts = meaning.iter().filter(|(_, method)| method.op == Op::Len);
    let readers: Vec<_> = (counts.map(|(entry, _)| entry))
        .chain([find, take, find.or(take)].into_iter().flatten())
        .collect();
    let mut is_map_after = |values: &[i128]| {
        let adds = values.iter().map(|&value| Step::new(api, add, 1, value));
        let reads = readers.iter().map(|&entry| Step::new(api, entry, 1, 0));
        let trial = probe.run(&meaning.form, &script(adds.chain(reads)))?;
        trial.finished().then(|| trial.bears_out(api, meaning))
    };
    let does = is_map_after(&[21]) == Some(true) && is_map_after(&[21, 34]) == Some(false);
    if does {
        let text = "adds to a key's value and does not replace it, so it was not judged as a map";
        warn(probe, add, text);
    }
    does
}

fn warn(probe: &mut Probe, add: EntryId, text: &str) {
    probe.findings.warnings.push(Warning {
        place: probe.api[add].place.clone(),
        text: format!("`{}` {text}", probe.api.name),
    });
}

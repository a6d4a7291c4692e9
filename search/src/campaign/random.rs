//! Larger callers, drawn at random from a seed.

use super::target::Target;
use crate::caller::Accepts;
use crate::meaning::{Op, Script, Step};
use compiler::api::Action;
use fastrand::Rng;

/// After this many draws in a row without a concurrent caller, the types are taken to allow none.
const MISSES: usize = 40;

/// An endless list, unless no two threads can use the structure at once.
pub(super) fn scripts<'a>(
    target: &'a Target,
    seed: u64,
) -> impl Iterator<Item = Script> + Send + 'a {
    let mut drawing = Drawing {
        target,
        rng: Rng::with_seed(seed),
        keys: Vec::new(),
        serial: 0,
        wide: false,
    };
    std::iter::from_fn(move || (0..MISSES).find_map(|_| drawing.script()))
}

struct Drawing<'a> {
    target: &'a Target<'a>,
    rng: Rng,
    keys: Vec<i128>,
    serial: usize,
    /// Whether the methods with no known meaning are drawn too.
    wide: bool,
}

impl Drawing<'_> {
    fn script(&mut self) -> Option<Script> {
        let target = self.target;
        self.wide = self.rng.u8(..4) == 0;
        let mut script = Script::alone(self.start());
        script.own_handles = self.rng.u8(..4) == 0 && !target.meaning.form.sources.is_empty();
        script = self.concurrent(script)?;
        if self.rng.u8(..4) == 0 {
            let moves = target.with_action(Action::Move);
            let between: Vec<_> = moves
                .chain(target.others.iter().map(|&id| target.step(id, 1, 0)))
                .collect();
            let longer = script.clone().then(self.rng.choice(between));
            script = self.concurrent(longer).unwrap_or(script);
        }
        let read = target.read_back(script.clone());
        Some(if self.rng.u8(..8) == 0 || target.caller(&read).is_none() {
            script
        } else {
            read
        })
    }

    /// Chooses the keys, and the calls before the threads start.
    fn start(&mut self) -> Vec<Step> {
        let (target, rng) = (self.target, &mut self.rng);
        let sizes = target
            .constants
            .sizes()
            .into_iter()
            .chain(target.meaning.room.size());
        let sizes: Vec<_> = sizes.filter(|&size| size <= 70).collect();
        let near = rng
            .choice(sizes)
            .filter(|_| rng.u8(..5) == 0)
            .map(|size| size.saturating_sub(rng.usize(..4)));
        let size = near.unwrap_or_else(|| rng.usize(..4));
        self.serial = size;
        if target.meaning.is_keyed() {
            // Keys that differ by a table's size meet in one bucket.
            let stride = rng
                .choice(target.constants.sizes())
                .filter(|_| rng.u8(..4) == 0)
                .unwrap_or(1)
                .min(64);
            let first = size.saturating_sub(3) as i128;
            self.keys = (0..rng.i128(1..=5))
                .map(|n| first + 1 + n * stride as i128)
                .collect();
            let mut members: Vec<_> = (1..=first)
                .chain(self.keys.iter().copied().filter(|_| rng.bool()))
                .collect();
            members.truncate(target.room());
            return target.add(members);
        }
        if rng.bool() && size <= target.room() {
            return target.fill(size);
        }
        let inside = rng.usize(..3).min(size).min(target.room());
        let passed = (size - inside) as i128;
        let churn = (1..=passed).flat_map(|n| [target.add([n]), target.take([n])].concat());
        churn.chain(target.add(passed + 1..=size as i128)).collect()
    }

    /// Appends a phase of several threads. A call that the types forbid is drawn again.
    fn concurrent(&mut self, script: Script) -> Option<Script> {
        let target = self.target;
        let mut lanes = vec![Vec::new(); self.rng.usize(2..=4)];
        let calls = self.rng.usize(4..=9);
        let mut placed = 0;
        for _ in 0..3 * calls {
            let lane = if placed < lanes.len() && self.rng.bool() {
                placed
            } else {
                self.rng.usize(..lanes.len())
            };
            lanes[lane].push(self.step()?);
            let phase = Script {
                own_handles: script.own_handles,
                forgets: true,
                ..Script::default()
            };
            match target.caller(&phase.together(lanes.clone())) {
                Some(_) => placed += 1,
                None => drop(lanes[lane].pop()),
            }
            if placed == calls {
                break;
            }
        }
        lanes.retain(|lane| !lane.is_empty());
        if let Some(pin) = target
            .with_action(Action::Pin)
            .next()
            .filter(|_| self.rng.u8(..5) == 0)
        {
            for lane in lanes.iter_mut().filter(|_| self.rng.bool()) {
                *lane = vec![pin.clone().around(std::mem::take(lane))];
            }
        }
        let script = (lanes.len() > 1).then(|| script.together(lanes))?;
        target.caller(&script).map(|_| script)
    }

    fn step(&mut self) -> Option<Step> {
        let (target, rng) = (self.target, &mut self.rng);
        let known = |&&id: &&_| self.wide || !matches!(target.meaning[id].op, Op::Opaque { .. });
        let others: Vec<_> = target.others.iter().filter(known).copied().collect();
        let other = rng
            .choice(others)
            .filter(|_| rng.u8(..if self.wide { 3 } else { 8 }) == 0 || target.core.is_empty());
        let adder = target.adder().filter(|_| rng.u8(..6) == 0);
        let entry = other
            .or(adder)
            .or_else(|| rng.choice(&target.core).copied())?;
        self.serial += 1;
        let key = match rng.choice(&self.keys) {
            Some(&key) => key,
            None if target.element(entry).is_none() || rng.u8(..12) == 0 => 1,
            None => self.serial as i128,
        };
        let accepts = [
            Accepts::All,
            Accepts::All,
            Accepts::Nothing,
            Accepts::Only(rng.i64(1..4)),
        ];
        let step = Step {
            accepts: accepts[rng.usize(..4)],
            ..target.step(entry, key, self.serial)
        };
        let holds = target.api[step.entry].holds && step.inner.is_empty() && self.rng.u8(..6) == 0;
        Some(if holds {
            step.around(self.step())
        } else {
            step
        })
    }
}

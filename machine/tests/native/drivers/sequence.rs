//! Random calls that an API allows, made on the machine up to the first that does not return.

use std::fmt::Write;
use std::sync::Arc;

use compiler::Compiled;
use compiler::api::{Action, Api, Entry, Hook, ObjectId, Param, Receiver};
use fastrand::Rng;
use miner_machine::{Config, Guest, Image, Machine, Reply, Stop};

use crate::programs::describe;
use crate::scheduler::{Halt, Hooks, Scheduler};

const CALLS: usize = 40;

/// An entry's index, its receiver's index among all objects so far or -1, and its two numbers.
pub(super) type Call = [i64; 4];

#[derive(Default)]
pub(super) struct Sequence {
    pub(super) calls: Vec<Call>,
    /// What the driver said during each call.
    pub(super) answers: Vec<String>,
}

#[derive(Default)]
struct Ledger {
    /// The number of each token, by its tag.
    numbers: Vec<i64>,
    /// Each box, until it is gone.
    objects: Vec<Option<(ObjectId, u64)>>,
    answer: String,
}

pub(super) fn image(compiled: &Compiled) -> Arc<Image> {
    Image::new(
        compiled.builds[0].program.clone(),
        &Hook::ALL.map(|(_, name)| name),
    )
}

impl Sequence {
    pub(super) fn run(api: &Api, image: &Arc<Image>, seed: u64) -> Result<Self, String> {
        let mut random = Rng::with_seed(seed);
        let mut machine = Machine::new(image.clone(), Config::default());
        let main = machine.spawn(None).unwrap();
        let mut scheduler = Scheduler {
            hooks: Ledger::default(),
            random: None,
        };
        let mut sequence = Self::default();
        while sequence.calls.len() < CALLS
            && let Some((index, receiver)) = scheduler.hooks.pick(api, &mut random)
        {
            let (entry, objects) = (&api.entries[index], &mut scheduler.hooks.objects);
            let this = receiver
                .and_then(|receiver| objects[receiver])
                .map_or(0, |(_, address)| address);
            if let (Some(receiver), Some((_, Receiver::Owned))) = (receiver, entry.receiver) {
                objects[receiver] = None;
            }
            let [a, b] = numbers(entry, &mut random);
            machine
                .call(
                    main,
                    image.program().lookup(&entry.symbol).unwrap(),
                    &[this, a as u64, b as u64],
                )
                .unwrap();
            match scheduler.run(&mut machine, main, 20_000) {
                Err(halt @ Halt::Stopped(Stop::Unsupported(_))) => {
                    return Err(describe(&halt, image));
                }
                Err(_) => break,
                Ok(()) => {}
            }
            sequence.calls.push([
                index as i64,
                receiver.map_or(-1, |receiver| receiver as i64),
                a,
                b,
            ]);
            sequence
                .answers
                .push(std::mem::take(&mut scheduler.hooks.answer));
        }
        Ok(sequence)
    }
}

fn numbers(entry: &Entry, random: &mut Rng) -> [i64; 2] {
    let mut numbers = entry.params.iter().filter_map(|param| match param {
        Param::Element(element) => Some(&element.range),
        Param::Number(range) => Some(range),
        Param::Predicate | Param::Supplied => None,
    });
    [(); 2].map(|()| {
        numbers.next().map_or(0, |range| {
            random.i128(1..6).clamp(*range.start(), *range.end()) as i64
        })
    })
}

impl Ledger {
    /// An entry and its receiver. While an object borrows another, only the borrower is called.
    fn pick(&self, api: &Api, random: &mut Rng) -> Option<(usize, Option<usize>)> {
        let mut live: Vec<_> = (0..)
            .zip(&self.objects)
            .filter_map(|(index, object)| Some((index, object.as_ref()?.0)))
            .collect();
        if let Some(&borrower) = live.iter().rfind(|(_, object)| api[*object].borrows) {
            live = vec![borrower];
        }
        let mut options = Vec::new();
        for (index, entry) in api.entries.iter().enumerate() {
            match entry.receiver {
                None if entry.action == Action::Construct && live.is_empty() => {
                    options.push((index, None))
                }
                None => {}
                Some((wanted, taken)) => {
                    let weight = if taken == Receiver::Owned { 1 } else { 8 };
                    let receivers = live.iter().filter(|(_, object)| *object == wanted);
                    options.extend(
                        receivers.flat_map(|&(receiver, _)| vec![(index, Some(receiver)); weight]),
                    );
                }
            }
        }
        random.choice(options)
    }

    fn token(&mut self, number: i64, guest: &mut Guest<'_>) -> Result<u64, Stop> {
        self.numbers.push(number);
        guest.allocate(self.numbers.len() as u32 - 1)
    }

    fn number(&self, token: u64, guest: &mut Guest<'_>) -> Result<i64, Stop> {
        Ok(self.numbers[guest.touch(token)? as usize])
    }

    fn say(&mut self, text: impl std::fmt::Display) -> u64 {
        write!(self.answer, " {text}").unwrap();
        0
    }
}

impl Hooks for Ledger {
    fn hook(
        &mut self,
        hook: usize,
        arguments: &[u64],
        guest: &mut Guest<'_>,
    ) -> Result<Reply, Stop> {
        let first = arguments.first().copied().unwrap_or(0);
        Ok(Reply::Return(match Hook::ALL[hook].0 {
            Hook::New => self.token(first as i64, guest)?,
            Hook::Clone => self.token(self.number(first, guest)?, guest)?,
            Hook::Drop => guest.free(first)?.into(),
            Hook::Compare => self
                .number(first, guest)?
                .cmp(&self.number(arguments[1], guest)?) as i64 as u64,
            Hook::Key => self.number(first, guest)? as u64,
            Hook::Returned => self.say("returned"),
            Hook::Variant => self.say(format!("variant {first}")),
            Hook::Number => self.say(format!("number {}", first as i64)),
            Hook::Seen => self.say(format!("element {}", self.number(first, guest)?)),
            Hook::Object => {
                self.objects
                    .push(Some((ObjectId(first as u16), arguments[1])));
                self.say(format!("object {first}"))
            }
            Hook::Hold => 0,
            Hook::Predicate => 1,
        }))
    }
}

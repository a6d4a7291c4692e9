//! Mutates the samples token by token. `lower` must answer, and a program that it gives must run.
//!
//! `MINER_FUZZ_SECONDS` makes it go on for that long; `MINER_FUZZ_SEED` is where it starts.

use crate::{first_difference, sources};
use miner_model::{Liveness, Options, RegSet, lower};
use std::time::{Duration, Instant};

/// How many mutants a plain run tries.
const QUICK_ROUNDS: u64 = 300;

/// Words and single other characters, each with the white space after it.
fn tokens(source: &str) -> Vec<String> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let code = source
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"));
    let mut tokens: Vec<String> = Vec::new();
    for c in code.flat_map(|line| line.chars().chain(['\n'])) {
        match tokens.last_mut() {
            Some(last) if c.is_whitespace() || is_word(c) && last.ends_with(is_word) => {
                last.push(c)
            }
            _ => tokens.push(c.into()),
        }
    }
    tokens
}

fn mutate(random: &mut fastrand::Rng, tokens: &mut Vec<String>, donor: &[String]) {
    let is_word = |token: &&String| token.starts_with(|c: char| c.is_alphanumeric());
    let lines = |tokens: &[String]| {
        tokens
            .split_inclusive(|token| token.contains('\n'))
            .map(<[String]>::to_vec)
            .collect::<Vec<_>>()
    };
    let at = random.usize(..tokens.len());
    match random.u8(..10) {
        // A word for a word mostly leaves the file parseable, which gets further.
        kind @ 0..6 => {
            let from = if kind == 0 {
                donor
            } else {
                &tokens[at.saturating_sub(60)..tokens.len().min(at + 60)]
            };
            let word = random
                .choice(from.iter().filter(is_word).collect::<Vec<_>>())
                .cloned();
            if let (Some(word), Some(old)) = (
                word,
                tokens[at..].iter_mut().find(|token| is_word(&&**token)),
            ) {
                *old = word + " ";
            }
        }
        6 => {
            tokens[at] = random
                .choice([
                    "!",
                    "*",
                    "&",
                    "?",
                    "-",
                    ".0",
                    "()",
                    "<",
                    "0",
                    "é",
                    "u128::MAX",
                    "self",
                    "loop {}",
                    ".into()",
                    "Default::default()",
                ])
                .unwrap()
                .to_owned()
                + &tokens[at]
        }
        kind => {
            let mut own = lines(tokens);
            let statements = |lines: &[Vec<String>]| {
                (0..lines.len())
                    .filter(|&index| {
                        lines[index]
                            .last()
                            .is_some_and(|last| last.starts_with([';', ',']))
                    })
                    .collect::<Vec<_>>()
            };
            let from = if kind == 7 { lines(donor) } else { own.clone() };
            if let (Some(target), Some(source)) = (
                random.choice(statements(&own)),
                random.choice(statements(&from)),
            ) {
                if kind == 9 {
                    _ = own.remove(target)
                } else {
                    own.insert(target, from[source].clone())
                }
            }
            *tokens = own.concat();
        }
    }
}

#[test]
fn mutants_get_an_answer() {
    let number = |name| {
        std::env::var(name)
            .ok()
            .map(|value| value.parse::<u64>().expect("a number"))
    };
    let (first, length) = (
        number("MINER_FUZZ_SEED").unwrap_or(0),
        number("MINER_FUZZ_SECONDS").map(Duration::from_secs),
    );
    let corpus: Vec<_> = ["tests/inputs", "lists-impl/src"]
        .into_iter()
        .flat_map(sources)
        .map(|(_, source)| tokens(&source))
        .collect();
    let (start, mut rounds, mut accepted, mut slowest) =
        (Instant::now(), 0, 0, (Duration::ZERO, 0));
    while length.map_or(rounds < QUICK_ROUNDS, |length| start.elapsed() < length) {
        let (seed, began) = (first + rounds, Instant::now());
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut mutant, donor) = (
            random.choice(&corpus).unwrap().clone(),
            random.choice(&corpus).unwrap(),
        );
        (0..random.u8(1..4)).for_each(|_| mutate(&mut random, &mut mutant, donor));
        let source = mutant.concat();
        let outcome = std::panic::catch_unwind(|| {
            let Ok(program) = lower(&source, &Options::default()) else {
                return 0;
            };
            let live = Liveness::of(&program);
            assert!(
                program
                    .operations
                    .iter()
                    .all(|operation| live.at(operation.entry) == RegSet::default()),
                "a register is read before it is set"
            );
            first_difference(&program);
            1
        });
        accepted += outcome.unwrap_or_else(|_| panic!("seed {seed}:\n{source}"));
        (rounds, slowest) = (rounds + 1, slowest.max((began.elapsed(), seed)));
    }
    println!("{rounds} mutants, {accepted} lowered; the slowest, with its seed: {slowest:?}");
    assert!(accepted > 0, "no mutant got through the front end");
}

//! Damaged trace files. `MINER_FUZZ_SECONDS` makes the test run for that long.

use miner_tracer::{ALGORITHMS, builtin, load, record, save};
use model::State;
use std::time::{Duration, Instant};

const QUICK_ROUNDS: u64 = 600;
const VALUES: [&str; 14] = [
    "0",
    "1",
    "-1",
    "255",
    "65536",
    "1e999",
    "18446744073709551615",
    "-170141183460469231731687303715884105728",
    "170141183460469231731687303715884105727",
    "null",
    "true",
    "[]",
    "{}",
    "\"\\u0000é\"",
];

/// One change to a byte, a number or the lines. A step takes one line.
fn damage(rng: &mut fastrand::Rng, text: &str) -> String {
    let mut bytes = text.as_bytes().to_vec();
    let at = rng.usize(..=bytes.len());
    let mut lines: Vec<&str> = text.split('\n').collect();
    let (a, b) = (rng.usize(..lines.len()), rng.usize(..lines.len()));
    match rng.u8(..8) {
        0 => bytes.truncate(at),
        1 => bytes.insert(at, *rng.choice(b"0129-\"{}[],: e\xff").unwrap()),
        2..=4 => {
            let run = |from: usize, digits: bool| {
                let same = |byte: &&u8| byte.is_ascii_digit() == digits;
                from + bytes[from..].iter().take_while(same).count()
            };
            let start = run(at, false);
            let number = start..run(start, true);
            bytes.splice(number, rng.choice(VALUES).unwrap().bytes());
        }
        kind => {
            match kind {
                5 => lines.swap(a, b),
                6 => lines.insert(a, lines[b]),
                _ => _ = lines.remove(a),
            }
            return lines.join("\n");
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

#[test]
fn the_reader_never_panics_and_accepts_only_runs_of_the_code() {
    let seconds = std::env::var("MINER_FUZZ_SECONDS").ok();
    let length = seconds.map(|text| Duration::from_secs(text.parse().expect("a number")));
    let corpus: Vec<_> = (ALGORITHMS.iter().filter(|it| it.is_traceable()))
        .map(|algorithm| {
            let program = model::lower_text(algorithm.source).unwrap();
            let traces = record(&builtin(algorithm.name).unwrap(), &program).unwrap();
            (save(&program, &traces.sample(1)), program)
        })
        .collect();
    let (start, mut seed, mut accepted) = (Instant::now(), 0, 0);
    while length.map_or(seed < QUICK_ROUNDS, |length| start.elapsed() < length) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (good, program) = rng.choice(&corpus).unwrap();
        let text = (0..rng.u8(1..3)).fold(good.clone(), |text, _| damage(&mut rng, &text));
        let loaded = std::panic::catch_unwind(|| load(program, &text).ok());
        let loaded = loaded.unwrap_or_else(|_| panic!("seed {seed}:\n{text}"));
        for run in loaded.iter().flat_map(|traces| &traces.runs) {
            let mut state = State::new(program, run.threads);
            let mut steps = run.steps.iter();
            let runs = steps.all(|&step| state.step(program, step, &mut ()).is_ok());
            assert!(runs, "seed {seed}:\n{text}");
        }
        (seed, accepted) = (seed + 1, accepted + u64::from(loaded.is_some()));
    }
    println!("{seed} files, {accepted} accepted");
    assert!(0 < accepted && accepted < seed / 2);
}

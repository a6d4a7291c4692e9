//! Small programs, which this test holds natively and also compiles for the machine, as one crate.

mod contracts;
mod library;
mod numbers;
mod system;
mod threads;

use std::collections::BTreeSet;
use std::fmt::Write;
use std::sync::{Arc, LazyLock};

use compiler::{Input, Options, Project};
use miner_machine::{Config, Deed, Event, EventKind, Guest, Image, Machine, Reply, Stop};

use crate::scheduler::{Halt, Hooks, Scheduler};

const MODULES: [(&str, &str); 6] = [
    ("contracts", include_str!("programs/contracts.rs")),
    ("faulty", include_str!("programs/faulty.rs")),
    ("library", include_str!("programs/library.rs")),
    ("numbers", include_str!("programs/numbers.rs")),
    ("system", include_str!("programs/system.rs")),
    ("threads", include_str!("programs/threads.rs")),
];

const PRELUDE: &str = "
unsafe extern \"C\" { safe fn emit(byte: u8); }
fn report(program: fn(&mut String)) {
    let mut out = String::new();
    program(&mut out);
    out.bytes().for_each(|byte| emit(byte));
}
";

static IMAGE: LazyLock<Arc<Image>> = LazyLock::new(|| build(None));

/// Each `pub(crate) fn` of the modules is a program, with a symbol of its own name.
fn build(target: Option<&str>) -> Arc<Image> {
    let mut text = PRELUDE.to_owned();
    for (module, source) in MODULES {
        writeln!(text, "mod {module} {{\n{source}}}").unwrap();
        for (name, _) in source
            .lines()
            .filter_map(|line| line.strip_prefix("pub(crate) fn ")?.split_once('('))
        {
            writeln!(text, "#[unsafe(no_mangle)] extern \"C\" fn program_{name}() {{ report({module}::{name}) }}").unwrap();
        }
    }
    let input = Input::Text {
        name: "programs.rs".into(),
        text,
    };
    let options = Options {
        target: target.map(String::from),
        edition: Some("2024".into()),
        ..Options::default()
    };
    let project = Project::open(&input, &options)
        .unwrap_or_else(|error| panic!("{error}"))
        .remove(0);
    let build = project
        .build(&[], Some(true))
        .unwrap_or_else(|failure| panic!("{failure:#?}"));
    Image::new(build.program, &["emit"])
}

struct Output(Vec<u8>);

impl Hooks for Output {
    fn hook(&mut self, _: usize, arguments: &[u64], _: &mut Guest<'_>) -> Result<Reply, Stop> {
        self.0.push(arguments[0] as u8);
        Ok(Reply::Return(0))
    }
}

/// Seed 0 is the plainest schedule. The others are random, in weak memory.
fn run_on(image: &Arc<Image>, name: &str, seed: u64) -> Result<String, Halt> {
    let config = Config {
        weak_memory: seed != 0,
        reuse_addresses: seed % 2 == 1,
        split_steps: seed % 3 == 2,
        record: seed % 5 == 4,
        ..Config::default()
    };
    let mut machine = Machine::new(image.clone(), config);
    let main = machine.spawn(None).unwrap();
    machine
        .call(
            main,
            image.program().lookup(&format!("program_{name}")).unwrap(),
            &[],
        )
        .unwrap();
    let random = (seed != 0).then(|| fastrand::Rng::with_seed(seed));
    let mut scheduler = Scheduler {
        hooks: Output(Vec::new()),
        random,
    };
    scheduler.run(&mut machine, main, 100_000)?;
    assert_locks_exclude(machine.events());
    Ok(String::from_utf8(scheduler.hooks.0).unwrap())
}

/// The story and the proof read the log, so it too must show one writer at a time.
fn assert_locks_exclude(events: &[Event]) {
    let mut held = BTreeSet::new();
    for event in events {
        match event.kind {
            EventKind::Contract(Deed::Lock, lock) => {
                assert!(held.insert(lock), "a second holder: {event:?}")
            }
            EventKind::Contract(Deed::LockShared, lock) => {
                assert!(!held.contains(&lock), "a reader beside a writer: {event:?}")
            }
            EventKind::Contract(Deed::Unlock, lock) => _ = held.remove(&lock),
            EventKind::Free(freed) => {
                held.retain(|lock| !(freed.base..freed.base + freed.size).contains(lock))
            }
            _ => {}
        }
    }
}

pub(crate) fn run(name: &str, seed: u64) -> Result<String, Halt> {
    run_on(&IMAGE, name, seed)
}

pub(crate) fn describe(halt: &Halt, image: &Image) -> String {
    let Halt::Stopped(stop) = halt else {
        return format!("{halt:?}");
    };
    let frames = stop
        .stack()
        .iter()
        .flat_map(|&location| image.program().frames(location));
    frames.fold(stop.to_string(), |text, frame| {
        format!(
            "{text}\n    {} {}:{}",
            frame.function, frame.file.name, frame.line
        )
    })
}

fn check(
    image: &Arc<Image>,
    name: &str,
    native: fn(&mut String),
    schedules: u64,
) -> Result<(), String> {
    let mut expected = String::new();
    native(&mut expected);
    (0..schedules).try_for_each(|seed| {
        let problem = match run_on(image, name, seed) {
            Ok(found) if found == expected => return Ok(()),
            Ok(found) => format!(
                "{:?}",
                found
                    .lines()
                    .chain([""])
                    .zip(expected.lines())
                    .find(|(found, expected)| found != expected)
            ),
            Err(halt) => describe(&halt, image),
        };
        Err(format!("{name}, seed {seed}: {problem}"))
    })
}

macro_rules! programs {
    ($($module:ident::$name:ident, $schedules:literal;)*) => {
        $(#[test]
        fn $name() {
            check(&IMAGE, stringify!($name), $module::$name, $schedules).unwrap_or_else(|problem| panic!("{problem}"));
        })*

        fn check_all(target: &str) {
            let image = build(Some(target));
            let results = [$(check(&image, stringify!($name), $module::$name, $schedules)),*];
            let problems: Vec<_> = results.into_iter().filter_map(Result::err).collect();
            assert!(problems.is_empty(), "{}", problems.join("\n"));
        }
    };
}

programs! {
    numbers::integers, 1;
    numbers::floats, 1;
    numbers::vectors, 1;
    numbers::lanes, 1;
    library::formatting, 1;
    library::collections, 1;
    library::process, 1;
    system::c_library, 1;
    system::system_locks, 30;
    system::assembly_fence, 100;
    threads::thread_locals, 20;
    threads::once, 100;
    threads::channels, 100;
    threads::spawning, 100;
    threads::locks, 100;
    threads::condition_variables, 100;
    contracts::parking_lot_mutexes, 100;
    contracts::parking_lot_rwlocks, 100;
    contracts::parking, 20;
    contracts::epochs, 100;
}

#[test]
#[ignore = "needs the standard library of aarch64-apple-darwin"]
fn all_for_macos() {
    check_all("aarch64-apple-darwin");
}

#[test]
#[ignore = "needs the standard library of x86_64-pc-windows-msvc"]
fn all_for_windows() {
    check_all("x86_64-pc-windows-msvc");
}

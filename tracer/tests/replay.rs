//! Native traces against the step program, and the trace file.

use miner_tracer::{ALGORITHMS, Error, Traces, builtin, load, record, save};
use model::{Action, Instr, Order, Program, State};
use std::collections::HashSet;

fn source(name: &str) -> &'static str {
    ALGORITHMS
        .iter()
        .find(|algorithm| algorithm.name == name)
        .unwrap()
        .source
}

fn lower(source: &str) -> Program {
    model::lower_text(source).unwrap()
}

fn traces(name: &str, program: &Program) -> Result<Traces, Error> {
    record(&builtin(name).unwrap(), program)
}

/// The locations that some runs reach.
#[derive(Default)]
struct Reached(HashSet<model::Loc>);

impl model::Observer for Reached {
    fn before(&mut self, _: &State, _: model::ThreadId, loc: model::Loc) {
        self.0.insert(loc);
    }
}

#[test]
fn every_algorithm_replays_and_reaches_every_line_that_writes() {
    for algorithm in ALGORITHMS.iter().filter(|it| it.is_traceable()) {
        let (name, program) = (algorithm.name, lower(algorithm.source));
        let recorded = traces(name, &program).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert!(recorded.runs.iter().any(|run| !run.interleaved), "{name}");
        let mut reached = Reached::default();
        for run in &recorded.runs {
            let mut state = State::new(&program, run.threads);
            for &step in &run.steps {
                state.step(&program, step, &mut reached).unwrap();
            }
        }
        let lines: HashSet<_> = reached
            .0
            .iter()
            .map(|&loc| (program[loc].op, program[loc].span.line))
            .collect();
        for (_, at) in program
            .iter()
            .filter(|(_, at)| at.instr.written().is_some())
        {
            assert!(
                lines.contains(&(at.op, at.span.line)),
                "{name}: line {} of {}",
                at.span.line,
                program[at.op].name
            );
        }
        assert_eq!(
            traces(name, &program).unwrap(),
            recorded,
            "{name} is not deterministic"
        );
        assert_eq!(
            load(&program, &save(&program, &recorded)).unwrap(),
            recorded,
            "{name}"
        );
    }
}

#[test]
fn a_tampered_program_is_caught_and_both_sides_are_named() {
    let mut program = lower(source("lazy"));
    for location in &mut program.locations {
        if let Instr::Access(access) = &mut location.instr
            && matches!(access.action, Action::Store(_))
        {
            access.order = Order::Relaxed;
        }
    }
    let Err(Error::Mismatch { native, model, .. }) = traces("lazy", &program) else {
        panic!("the replay missed the weaker ordering");
    };
    assert!(native.starts_with("store (Release) "), "{native}");
    assert!(model.starts_with("store (Relaxed) "), "{model}");
}

/// Each case has the front end read other text than was compiled, as if it had misread that.
#[test]
fn a_misreading_is_caught() {
    let cases = [
        // The wrong cell, the wrong pointer, the wrong value, and a lost event.
        ("lazy", "!curr.marked.load", "!pred.marked.load"),
        ("lazy", "pred.next.store(succ,", "pred.next.store(curr,"),
        ("lazy", "marked.store(true", "marked.store(false"),
        ("lazy", "unsafe { guard.defer_destroy(curr) };", ""),
        // A guard that is dropped too early, and a wrong comparison.
        ("lazy", "let _curr_lock =", "let _ ="),
        (
            "lazy",
            "node.key() >= Key::Item(key)",
            "node.key() > Key::Item(key)",
        ),
        // A tag, and a strong exchange for a weak one.
        ("lockfree", "succ.with_tag(MARKED)", "succ.with_tag(0)"),
        ("treiber", "compare_exchange_weak", "compare_exchange"),
        // A path that only an interleaving takes.
        (
            "michael",
            "if succ.tag() == MARKED {\n                continue;",
            "if succ.tag() == MARKED {\n                return true;",
        ),
        // Plain memory shows only in the answers, and a null pointer only as a panic.
        ("stack", "pile.top = node.next;", "pile.top = None;"),
        ("stack-counter", "pile.len == 0", "pile.len == 5"),
    ];
    for (name, compiled, read) in cases {
        assert!(
            source(name).contains(compiled),
            "{name} has no `{compiled}`"
        );
        let result = traces(name, &lower(&source(name).replace(compiled, read)));
        assert!(
            matches!(result, Err(Error::Mismatch { .. })),
            "{name}: `{read}`"
        );
    }
}

#[test]
fn a_bad_trace_file_gets_an_error_that_names_the_cause() {
    let program = lower(source("lazy"));
    let good = save(&program, &traces("lazy", &program).unwrap().sample(1));
    let cases = [
        (
            good[..good.len() / 2].to_owned(),
            "damaged: EOF while parsing",
        ),
        ("[]".to_owned(), "damaged"),
        (
            good.replace("\"version\":1", "\"version\":7"),
            "format version 7",
        ),
        (
            good.replace("LazySet", "Other"),
            "it is of `Other`, not of `LazySet`",
        ),
        (
            good.replace("\"threads\":1", "\"threads\":99"),
            "run 1 has 99 threads",
        ),
        (
            good.replace("\"thread\":1", "\"thread\":9"),
            "thread 9 cannot take such a step",
        ),
        (
            good.replace("\"interleaved\":true", "\"interleaved\":false"),
            "marked sequential",
        ),
        (good.replace("[\"add\"", "[\"put\""), "no operation `put`"),
        (
            good.replace("\"answer\":\"true\"", "\"answer\":\"false\""),
            "`answer` is \"false\" in the trace and \"true\" in the code",
        ),
        (good.replace("Release", "SeqCst"), "`event` is"),
        (good.replace(" marked", ""), "`heap` is"),
        (
            good.replace("\"pred\":\"head", "\"pred\":\"tail"),
            "`variables` is",
        ),
        (good.replace("\"line\"", "\"row\""), "unknown field `row`"),
    ];
    for (text, expected) in cases {
        let error = load(&program, &text).err().map(|error| error.to_string());
        assert!(
            error.as_ref().is_some_and(|error| error.contains(expected)),
            "{expected}: {error:?}"
        );
    }
}

#[test]
fn the_samples_load() {
    for name in ["lazy", "lockfree", "treiber"] {
        let path = format!("{}/../traces/{name}.json", env!("CARGO_MANIFEST_DIR"));
        let loaded = load(
            &lower(source(name)),
            &std::fs::read_to_string(path).unwrap(),
        );
        assert_eq!(
            loaded
                .unwrap_or_else(|error| panic!("{name}: {error}"))
                .runs
                .len(),
            2
        );
    }
}

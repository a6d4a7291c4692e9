//! Each built-in structure under loom and under random schedules, with every history checked.
//! Nothing here goes through the front end or the prover.

use miner_tracer::rt::{self, Answer, Ending, Fault, Kind, Operation, Role, Rules, Scenario};
use miner_tracer::{Limits, Subject, builtin, builtins, explore};

use Role::{Contains, Insert, Pop, Push, Remove};

type Script = &'static [(Role, i128)];

/// What runs first, and what each thread then runs.
const SETS: &[(Script, &[Script])] = &[
    (&[(Insert, 1)], &[&[(Remove, 1)], &[(Remove, 1)]]),
    (&[(Insert, 1)], &[&[(Remove, 1)], &[(Insert, 2)]]),
    (
        &[(Insert, 1), (Insert, 2)],
        &[&[(Remove, 1)], &[(Remove, 2)]],
    ),
    (&[], &[&[(Insert, 1)], &[(Insert, 1)]]),
    (
        &[(Insert, 1)],
        &[&[(Remove, 1), (Insert, 1)], &[(Contains, 1)]],
    ),
];
const SEQUENCES: &[(Script, &[Script])] = &[
    (&[], &[&[(Push, 1)], &[(Push, 2)]]),
    (&[], &[&[(Push, 1)], &[(Pop, 0), (Pop, 0)]]),
    (&[(Push, 1)], &[&[(Pop, 0)], &[(Pop, 0)]]),
    (&[(Push, 1)], &[&[(Push, 2), (Pop, 0)], &[(Pop, 0)]]),
];

fn scenarios(subject: &Subject) -> impl Iterator<Item = Scenario> {
    let (cases, after): (_, Script) = match subject.kind {
        Kind::Set => (SETS, &[(Contains, 1), (Contains, 2)]),
        _ => (SEQUENCES, &[(Pop, 0), (Pop, 0), (Pop, 0)]),
    };
    let calls = move |script: Script| {
        script
            .iter()
            .map(|&(role, arg)| subject.call(role, arg).unwrap())
            .collect()
    };
    cases.iter().map(move |(before, threads)| Scenario {
        before: calls(before),
        threads: threads.iter().copied().map(calls).collect(),
        after: calls(after),
    })
}

const LIMITS: Limits = Limits {
    preemptions: 2,
    anywhere: true,
    executions: 20_000,
};

#[test]
fn loom_finds_no_fault_in_a_correct_structure() {
    for (algorithm, subject) in builtins().filter(|(algorithm, _)| !algorithm.faulty) {
        for scenario in scenarios(&subject) {
            let found = explore(&subject, &scenario, LIMITS, Rules::default);
            assert!(
                !found.cut_short && found.executions.len() > 2,
                "{}",
                algorithm.name
            );
            for execution in found.executions {
                let fault = execution.fault(&subject);
                assert_eq!(
                    fault,
                    None,
                    "{}:\n{}",
                    algorithm.name,
                    execution.describe(&subject, 200)
                );
            }
        }
    }
}

#[test]
fn loom_finds_the_double_removal() {
    let subject = builtin("lockfree-buggy").unwrap();
    let scenario = scenarios(&subject).next().unwrap();
    let found = explore(&subject, &scenario, LIMITS, Rules::default).executions;
    let faulty = found
        .iter()
        .find(|execution| execution.fault(&subject).is_some())
        .unwrap();
    assert_eq!(faulty.fault(&subject).unwrap().0, Fault::NotLinearizable);
    let history = faulty.history(&subject).concat();
    let removals = history.iter().filter(|call| call.role == Remove);
    let answers: Vec<_> = removals.map(|call| call.returned.unwrap().1).collect();
    assert_eq!(answers, [Answer::Bool(true); 2]);

    // Our own scheduler gets the same execution from the same schedule, on real threads.
    let schedule: Vec<_> = faulty
        .steps
        .iter()
        .map(|step| (step.thread, step.call, step.decline))
        .collect();
    let again = rt::scheduled(&subject, &schedule, Rules::default());
    assert_eq!(
        again.describe(&subject, 200),
        faulty.describe(&subject, 200)
    );
}

#[test]
fn an_exploration_says_when_it_is_cut_short() {
    let subject = builtin("lazy").unwrap();
    let scenario = scenarios(&subject).next().unwrap();
    let found = explore(
        &subject,
        &scenario,
        Limits {
            executions: 5,
            ..LIMITS
        },
        Rules::default,
    );
    assert_eq!((found.cut_short, found.executions.len()), (true, 5));
}

#[test]
fn a_random_schedule_depends_only_on_its_seed() {
    let subject = builtin("harris").unwrap();
    let scenario = scenarios(&subject).nth(2).unwrap();
    let run =
        |seed| rt::random(&subject, &scenario, seed, Rules::default()).describe(&subject, 200);
    assert_eq!(run(1), run(1));
    assert_ne!(run(1), run(2));
}

#[test]
fn random_schedules_of_four_threads_fault_only_the_faulty_structure() {
    for (algorithm, subject) in builtins() {
        let faulty = (0..if algorithm.faulty { 2_000 } else { 20 }).any(|seed| {
            let mut rng = fastrand::Rng::with_seed(seed);
            let mut call = |_| rt::Call {
                method: rng.usize(..subject.methods.len()),
                arg: rng.i128(1..3),
            };
            let threads = (0..4).map(|_| (0..3).map(&mut call).collect()).collect();
            let scenario = Scenario {
                threads,
                ..Scenario::default()
            };
            rt::random(&subject, &scenario, seed, Rules::default())
                .fault(&subject)
                .is_some()
        });
        assert_eq!(faulty, algorithm.faulty, "{}", algorithm.name);
    }
}

#[test]
fn a_schedule_that_moves_a_waiting_thread_is_rejected() {
    let subject = builtin("stack").unwrap();
    let pop = subject.call(Pop, 0);
    let schedule = [
        (0, pop, false),
        (1, pop, false),
        (0, None, false),
        (1, None, false),
    ];
    assert_eq!(
        rt::scheduled(&subject, &schedule, Rules::default()).ending,
        Ending::OffSchedule
    );
}

#[test]
fn the_history_checker_respects_time_and_order() {
    let call = |role, arg, called, returned| Operation {
        role,
        arg,
        called,
        returned,
    };
    let push = |arg, at| call(Push, arg, at, Some((at + 1, Answer::Unit)));
    let pop = |got, from, to| call(Pop, 0, from, Some((to, Answer::Value(got))));
    let pending = call(Push, 1, 0, None);
    let cases = [
        (
            Kind::Stack,
            [vec![push(1, 0), push(2, 2)], vec![pop(Some(2), 4, 5)]],
            true,
        ),
        (
            Kind::Queue,
            [vec![push(1, 0), push(2, 2)], vec![pop(Some(2), 4, 5)]],
            false,
        ),
        (
            Kind::Stack,
            [vec![push(1, 0), push(2, 3)], vec![pop(Some(1), 2, 5)]],
            true,
        ),
        (
            Kind::Queue,
            [vec![push(1, 0)], vec![pop(None, 2, 3)]],
            false,
        ),
        (
            Kind::Queue,
            [vec![pending], vec![pop(None, 1, 2), pop(Some(1), 3, 4)]],
            true,
        ),
        (
            Kind::Queue,
            [vec![pending], vec![pop(Some(1), 1, 2), pop(Some(1), 3, 4)]],
            false,
        ),
    ];
    for (kind, history, expected) in cases {
        assert_eq!(
            rt::linearizable(kind, &history),
            expected,
            "{kind:?} {history:?}"
        );
    }
}

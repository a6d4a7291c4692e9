//! What the host can ask of a machine: its log, snapshots, split steps, fingerprints, leaks and stronger orderings.

use std::collections::BTreeSet;

use ir::Ordering;
use miner_machine::{
    Change, Config, EventKind, Image, Machine, Status, Stop, Strengthening, ThreadId,
};

use crate::faults::{check_with, receive, text};
use crate::harness::{Script, explore, image, start, weak};

const FIRST: ThreadId = ThreadId(0);

fn step(machine: &mut Machine) {
    machine.step(FIRST, &mut Script::default()).unwrap();
}

#[test]
fn a_race_names_the_other_access() {
    let image = image(&text(&[
        "store i64 1, ptr @y, align 8; store i64 1, ptr @x, align 8",
        "%v = load i64, ptr @x, align 8",
    ]));
    let mut others = Vec::new();
    explore(
        &start(
            &image,
            Config {
                record: true,
                ..weak()
            },
        ),
        &mut |machine, ending| {
            let Err(Stop::Fault(fault)) = ending else {
                panic!("{ending:?}")
            };
            let EventKind::Write(write) =
                &machine.events()[fault.other.unwrap().event.unwrap()].kind
            else {
                panic!()
            };
            others.push(image.symbol_at(write.address));
        },
    );
    assert_eq!(others, [image.program().lookup("x")]);
}

#[test]
fn a_stale_read_names_the_store_that_it_missed() {
    let image = image(&text(&[
        "store atomic i64 1, ptr @x monotonic, align 8; store atomic i64 2, ptr @x monotonic, align 8",
        "%v = load atomic i64, ptr @x monotonic, align 8",
    ]));
    let mut reads = BTreeSet::new();
    explore(
        &start(
            &image,
            Config {
                record: true,
                ..weak()
            },
        ),
        &mut |machine, _| {
            if let EventKind::Read(last) = &machine.events()[2].kind {
                let missed = last.missed.map(|missed| (missed.event, missed.value.bits));
                reads.insert((
                    last.value[0].bits,
                    last.source,
                    missed,
                    machine.weak_choices(),
                ));
            }
        },
    );
    let expected = [
        (0, None, Some((1, 2)), 1),
        (1, Some(0), Some((1, 2)), 1),
        (2, Some(1), None, 0),
    ];
    assert_eq!(reads, expected.into());
}

#[test]
fn only_a_split_step_lets_a_free_come_before_a_plain_access() {
    let owner = "%a = call ptr @malloc(i64 8); store atomic ptr %a, ptr @p release, align 8; \
        store atomic ptr null, ptr @p release, align 8; call void @free(ptr %a)";
    let reader = receive("acquire", "%v = load i64, ptr %a, align 8");
    check_with(Config::default(), &[owner, &reader], &["ok", "DataRace"]);
    let mut machine = start(
        &image(&text(&[owner, &reader])),
        Config {
            split_steps: true,
            ..Config::default()
        },
    );
    let mut run = |thread, steps| {
        (0..steps).try_for_each(|_| machine.step(ThreadId(thread), &mut Script::default()))
    };
    (run(0, 2).and(run(1, 2)).and(run(0, 3))).unwrap();
    assert_eq!(
        run(1, 1).unwrap_err().to_string(),
        "a read of memory that is already freed"
    );
}

#[test]
fn a_snapshot_does_not_share_a_large_allocation_s_changes() {
    let thread = "%a = call ptr @malloc(i64 9000); store i64 1, ptr %a, align 8; store atomic ptr %a, ptr @p release, align 8; store i64 2, ptr %a, align 8";
    let mut machine = start(&image(&text(&[thread])), Config::default());
    step(&mut machine);
    let snapshot = machine.clone();
    step(&mut machine);
    let base = machine.allocations().next().unwrap().base;
    assert_eq!(
        [&snapshot, &machine].map(|machine| machine.peek(base, 8).unwrap().bits),
        [1, 2]
    );
}

#[test]
fn a_fingerprint_repeats_only_in_a_loop_that_gets_nowhere() {
    let states = |increment: u8| {
        let thread = format!(
            "br label %spin; spin:; %n = phi i64 [ 0, %start ], [ %m, %spin ]; %m = add i64 %n, {increment}; \
            %v = load atomic i64, ptr @x acquire, align 8; %c = icmp eq i64 %m, 99; br i1 %c, label %done, label %spin; done:"
        );
        let mut machine = start(&image(&text(&[&thread])), weak());
        let fingerprints = (0..10).map(|_| {
            step(&mut machine);
            machine.fingerprint()
        });
        fingerprints.skip(2).collect::<BTreeSet<_>>().len()
    };
    assert_eq!([0, 1].map(states), [1, 8]);
}

#[test]
fn a_leak_is_what_nothing_leads_to() {
    let thread = "%a = call ptr @malloc(i64 8); %b = call ptr @malloc(i64 16); %c = call ptr @malloc(i64 24); \
        %t = getelementptr i8, ptr %b, i64 1; store ptr %t, ptr %a, align 8; store ptr %a, ptr @p, align 8";
    let mut machine = start(&image(&text(&[thread])), Config::default());
    step(&mut machine);
    assert_eq!(machine.status(FIRST), Status::Idle);
    assert_eq!(
        machine
            .leaks()
            .iter()
            .map(|leak| leak.size)
            .collect::<Vec<_>>(),
        [24]
    );
}

/// Store buffering, in which both writes are swaps on line 2 and both reads are on line 3.
fn store_buffering() -> std::sync::Arc<Image> {
    let thread = |own, other| {
        format!(
            "%o = atomicrmw xchg ptr @{own}, i64 1 seq_cst, align 8, !dbg !3; \
            %v = load atomic i64, ptr @{other} monotonic, align 8, !dbg !4; call void @note(i64 0, i64 %v)"
        )
    };
    let places = "!1 = !DIFile(filename: \"a.rs\", directory: \"\")
!2 = distinct !DISubprogram(name: \"f\", file: !1, line: 1)
!3 = !DILocation(line: 2, column: 1, scope: !2)
!4 = !DILocation(line: 3, column: 1, scope: !2)
";
    image(&(text(&[&thread("x", "y"), &thread("y", "x")]) + places))
}

fn both_read_zero(machine: &Machine) -> bool {
    let mut seen = false;
    explore(machine, &mut |_, notes| {
        seen |= notes.unwrap() == [(0, 0); 2]
    });
    seen
}

#[test]
fn a_strengthening_applies_at_its_place() {
    let image = store_buffering();
    let mut machine = start(&image, weak());
    let [swap, load] = [(); 2].map(|()| {
        step(&mut machine);
        image.program().frames(machine.stack(FIRST)[0]).remove(0)
    });
    for (place, change, expected) in [
        (&swap, Change::Raise(Ordering::SeqCst), true),
        (&swap, Change::FenceAfter(Ordering::SeqCst), false),
        (&load, Change::Raise(Ordering::Acquire), true),
        (&load, Change::Raise(Ordering::SeqCst), false),
        (&load, Change::FenceBefore(Ordering::SeqCst), false),
    ] {
        let strengthen = [Strengthening {
            place: place.clone(),
            change,
        }]
        .into();
        assert_eq!(
            both_read_zero(&start(
                &image,
                Config {
                    strengthen,
                    ..weak()
                }
            )),
            expected,
            "{change:?}"
        );
    }
}

#[test]
fn a_swap_is_a_fence_only_where_the_host_says() {
    let program = store_buffering().program().clone();
    for (line, expected) in [(2, false), (3, true)] {
        let image =
            Image::with_barriers(program.clone(), &["note"], move |frame| frame.line == line);
        assert_eq!(both_read_zero(&start(&image, weak())), expected);
    }
}

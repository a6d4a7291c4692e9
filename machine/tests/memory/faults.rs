//! Each fault, and the nearest program that has none.

use std::collections::BTreeSet;

use miner_machine::{Config, Limits, Stop};

use crate::harness::{explore, image, start, weak};

const PRELUDE: &str = "
@x = global i64 0, align 8
@y = global i64 0, align 8
@p = global ptr null, align 8
@fixed = constant i64 7, align 8
@own = thread_local global i64 5, align 8
declare void @unknown()
define ptr @dangle() {
start:
  %slot = alloca [8 x i8], align 8
  store i64 1, ptr %slot, align 8
  ret ptr %slot
}
define void @recur() {
start:
  call void @recur()
  ret void
}
";

/// Each thread's instructions are separated by `;`.
pub(crate) fn text(threads: &[&str]) -> String {
    let function = |(index, body): (usize, &&str)| {
        let line = |line: &str| {
            if line.ends_with(':') {
                format!("{line}\n")
            } else {
                format!("  {line}\n")
            }
        };
        let lines: String = body.split(';').map(str::trim).map(line).collect();
        format!("define void @t{index}() {{\nstart:\n{lines}  ret void\n}}\n")
    };
    PRELUDE.to_owned() + &threads.iter().enumerate().map(function).collect::<String>()
}

/// The endings are exactly `expected`: each a fault's kind, `Limit`, `Unsupported`, or `ok` and the values noted.
#[track_caller]
pub(crate) fn check_with(config: Config, threads: &[&str], expected: &[&str]) {
    let image = image(&text(threads));
    for record in [false, true] {
        let mut endings = BTreeSet::new();
        explore(
            &start(
                &image,
                Config {
                    record,
                    ..config.clone()
                },
            ),
            &mut |_, ending| {
                endings.insert(match ending {
                    Ok(notes) => (notes.iter())
                        .fold("ok".to_owned(), |text, note| format!("{text} {}", note.1)),
                    Err(Stop::Fault(fault)) => format!("{:?}", fault.kind),
                    Err(Stop::Limit(_)) => "Limit".into(),
                    Err(Stop::Unsupported(obstacle)) => format!("Unsupported: {}", obstacle.what),
                });
            },
        );
        assert_eq!(
            endings,
            expected.iter().map(|ending| ending.to_string()).collect(),
            "{threads:#?}"
        );
    }
}

#[track_caller]
fn check(thread: &str, expected: &str) {
    let expanded = thread
        .replace("HEAP", "%a = call ptr @malloc(i64 16)")
        .replace("SLOT", "%a = alloca [16 x i8], align 8")
        .replace("FREE", "call void @free(ptr %a)")
        .replace("START", "call void @llvm.lifetime.start.p0(ptr %a)")
        .replace("END", "call void @llvm.lifetime.end.p0(ptr %a)")
        .replace("NOTE", "call void @note(i64 0, i64 %v)");
    check_with(Config::default(), &[&expanded], &[expected]);
}

/// The same on the heap, and in a slot that the optimiser may keep in registers.
#[track_caller]
fn check_anywhere(thread: &str, expected: &str) {
    check(&format!("HEAP; {thread}"), expected);
    check(&format!("SLOT; {thread}"), expected);
}

#[test]
fn an_access_must_be_inside_an_allocation() {
    let at = |offset: i32| {
        format!("%b = getelementptr i8, ptr %a, i64 {offset}; %v = load i64, ptr %b, align 1")
    };
    check_anywhere(&at(8), "ok");
    check_anywhere(&at(9), "OutOfBounds");
    check_anywhere(&at(-1), "OutOfBounds");
    check_anywhere(
        "call void @llvm.memset.p0.i64(ptr %a, i8 0, i64 17, i1 false)",
        "OutOfBounds",
    );
    check("%v = load i64, ptr null, align 8", "NullDeref");
    check(
        "%f = load ptr, ptr @p, align 8; call void %f()",
        "NullDeref",
    );
    check(
        "call void @llvm.memcpy.p0.p0.i64(ptr null, ptr null, i64 0, i1 false)",
        "ok",
    );
    check("%v = load i64, ptr @fixed, align 8; NOTE", "ok 7");
    check("store i64 1, ptr @fixed, align 8", "OutOfBounds");
    check(
        "HEAP; %b = getelementptr i8, ptr %a, i64 4; store atomic i64 1, ptr %b monotonic, align 8",
        "OutOfBounds",
    );
}

#[test]
fn an_allocation_must_be_live() {
    check("HEAP; FREE; %v = load i64, ptr %a, align 8", "UseAfterFree");
    check(
        "SLOT; START; END; %v = load i64, ptr %a, align 8",
        "UseAfterFree",
    );
    check(
        "SLOT; START; END; START; store i64 1, ptr %a, align 8",
        "ok",
    );
    check(
        "%a = call ptr @dangle(); %v = load i64, ptr %a, align 8",
        "UseAfterFree",
    );
    check(
        "store ptr @dangle, ptr @p, align 8; %f = load ptr, ptr @p, align 8; %a = call ptr %f(); %v = load i64, ptr %a, align 8",
        "UseAfterFree",
    );
}

#[test]
fn a_free_must_match_an_allocation() {
    check("HEAP; FREE; FREE", "DoubleFree");
    check("SLOT; FREE", "InvalidFree");
    check(
        "HEAP; %b = getelementptr i8, ptr %a, i64 8; call void @free(ptr %b)",
        "InvalidFree",
    );
    for (layout, expected) in [
        ("16, i64 8", "ok"),
        ("8, i64 8", "InvalidFree"),
        ("16, i64 16", "InvalidFree"),
    ] {
        check(
            &format!(
                "%a = call ptr @_RNvCs0_7___rustc12___rust_alloc(i64 16, i64 8); call void @_RNvCs0_7___rustc14___rust_dealloc(ptr %a, i64 {layout})"
            ),
            expected,
        );
    }
}

#[test]
fn uninitialised_bits_may_be_copied_but_not_used() {
    let half = "store i32 5, ptr %a, align 8; %w = load i64, ptr %a, align 8";
    let branch = "br i1 %c, label %yes, label %no; yes:; br label %no; no:";
    check_anywhere(&format!("{half}; store i64 %w, ptr @x, align 8"), "ok");
    check_anywhere(&format!("{half}; %v = and i64 %w, 255; NOTE"), "ok 5");
    check_anywhere(
        &format!("{half}; %v = shl i64 %w, 32; NOTE"),
        "ok 21474836480",
    );
    check_anywhere(
        &format!("{half}; %v = or i64 %w, -4294967296; NOTE"),
        "ok 18446744069414584325",
    );
    check_anywhere(
        &format!("{half}; %v = select i1 true, i64 1, i64 %w; NOTE"),
        "ok 1",
    );
    check_anywhere(
        &format!("{half}; %v = lshr i64 %w, 1; NOTE"),
        "Uninitialised",
    );
    check_anywhere(&format!("{half}; %c = icmp eq i64 %w, 4; {branch}"), "ok");
    check_anywhere(
        &format!("{half}; %c = icmp eq i64 %w, 5; {branch}"),
        "Uninitialised",
    );
    check_anywhere(
        &format!("{half}; %c = icmp ult i64 %w, 6; {branch}"),
        "Uninitialised",
    );
    check_anywhere(
        "%b = load ptr, ptr %a, align 8; store i8 0, ptr %b, align 1",
        "Uninitialised",
    );
    check(
        "SLOT; START; store i64 1, ptr %a, align 8; END; START; %v = load i64, ptr %a, align 8; NOTE",
        "Uninitialised",
    );
}

#[test]
fn runaway_code_meets_a_limit() {
    check("call void @recur()", "Limit");
    check("%a = call ptr @malloc(i64 1099511627776)", "Limit");
    let limits = Limits {
        jumps: 1000,
        ..Limits::default()
    };
    check_with(
        Config {
            limits,
            ..Config::default()
        },
        &["br label %again; again:; br label %again; never:"],
        &["Limit"],
    );
}

#[test]
fn what_cannot_run_matters_only_if_it_runs() {
    check(
        "call void @unknown()",
        "Unsupported: the function `unknown`",
    );
    check(
        "%v = load i64, ptr @x, align 8; %c = icmp eq i64 %v, 0; br i1 %c, label %on, label %odd; odd:; %f = fadd half 0xH3C00, 0xH3C00; br label %on; on:",
        "ok",
    );
}

#[test]
fn a_large_allocation_is_like_any_other() {
    let at = |offset: u32| {
        format!("%a = call ptr @malloc(i64 200000); %b = getelementptr i8, ptr %a, i64 {offset}")
    };
    check(
        &format!(
            "{}; store i64 3, ptr %b, align 1; %v = load i64, ptr %b, align 1; NOTE; FREE",
            at(199_989)
        ),
        "ok 3",
    );
    check(
        &format!("{}; store i64 3, ptr %b, align 1", at(199_993)),
        "OutOfBounds",
    );
    check(
        &format!("{}; FREE; store i8 3, ptr %b, align 1", at(150_000)),
        "UseAfterFree",
    );
}

#[test]
fn a_freed_address_comes_back_only_if_asked() {
    let thread = "%a = call ptr @malloc(i64 16); call void @free(ptr %a); %b = call ptr @malloc(i64 16); %c = icmp eq ptr %a, %b; %v = zext i1 %c to i64; call void @note(i64 0, i64 %v)";
    for (reuse_addresses, expected) in [(false, "ok 0"), (true, "ok 1")] {
        check_with(
            Config {
                reuse_addresses,
                ..Config::default()
            },
            &[thread],
            &[expected],
        );
    }
}

#[test]
fn each_thread_has_its_own_thread_local() {
    let thread = "%a = call ptr @llvm.threadlocal.address.p0(ptr @own); %v = atomicrmw add ptr %a, i64 1 monotonic, align 8; call void @note(i64 0, i64 %v)";
    check_with(Config::default(), &[thread, thread], &["ok 5 5"]);
}

/// Does `then` with the pointer `%a` from `@p`, if that is not null.
pub(crate) fn receive(ordering: &str, then: &str) -> String {
    format!(
        "%a = load atomic ptr, ptr @p {ordering}, align 8; %c = icmp eq ptr %a, null; br i1 %c, label %done, label %got; got:; {then}; br label %done; done:"
    )
}

#[test]
fn allocating_and_freeing_race_like_writes() {
    let send = |ordering: &str| {
        format!("%a = call ptr @malloc(i64 8); store atomic ptr %a, ptr @p {ordering}, align 8")
    };
    let reader = receive("acquire", "%v = load atomic i64, ptr %a monotonic, align 8");
    check_with(Config::default(), &[&send("release"), &reader], &["ok"]);
    check_with(
        Config::default(),
        &[&send("monotonic"), &reader],
        &["ok", "DataRace"],
    );
    let freer = send("release")
        + "; store atomic i64 1, ptr @x monotonic, align 8; call void @free(ptr %a)";
    check_with(
        Config::default(),
        &[&freer, &reader],
        &["ok", "DataRace", "UseAfterFree"],
    );
}

#[test]
fn neighbouring_bytes_do_not_race() {
    let at = |offset: u8| {
        format!("%b = getelementptr i8, ptr @x, i64 {offset}; store i16 1, ptr %b, align 1")
    };
    check_with(Config::default(), &[&at(0), &at(2)], &["ok"]);
    check_with(Config::default(), &[&at(0), &at(1)], &["DataRace"]);
}

#[test]
fn only_the_use_of_a_volatile_read_that_races_is_a_fault() {
    let (writer, read) = (
        "store volatile i64 1, ptr @x, align 8",
        "%v = load volatile i64, ptr @x, align 8",
    );
    check_with(Config::default(), &[writer, read], &["ok"]);
    check_with(
        Config::default(),
        &[writer, &format!("{read}; call void @note(i64 0, i64 %v)")],
        &["ok 0", "DataRace"],
    );
}

#[test]
fn a_seqlock_never_uses_a_torn_read() {
    let writer = "store atomic i64 1, ptr @y monotonic, align 8; fence release; store volatile i64 9, ptr @x, align 8; store atomic i64 2, ptr @y release, align 8";
    let reader = "%s = load atomic i64, ptr @y acquire, align 8; %v = load volatile i64, ptr @x, align 8; fence acquire; %t = load atomic i64, ptr @y monotonic, align 8; \
        %e = and i64 %s, 2; %c = icmp eq i64 %e, %t; br i1 %c, label %valid, label %done; valid:; call void @note(i64 0, i64 %v); br label %done; done:";
    check_with(weak(), &[writer, reader], &["ok", "ok 0", "ok 9"]);
}

#[test]
fn a_plain_write_starts_a_new_history() {
    let thread = "store atomic i64 1, ptr @x monotonic, align 8; store i64 2, ptr @x, align 8; %v = load atomic i64, ptr @x monotonic, align 8; call void @note(i64 0, i64 %v)";
    check_with(weak(), &[thread, "fence acquire"], &["ok 2"]);
}

#[test]
fn a_spinning_thread_sees_the_newest_store_in_the_end() {
    let writer = "store atomic i64 1, ptr @x monotonic, align 8; store atomic ptr @x, ptr @p monotonic, align 8";
    let spin = "br label %spin; spin:; %v = load atomic i64, ptr %a monotonic, align 8; %z = icmp eq i64 %v, 0; br i1 %z, label %spin, label %out; out:";
    check_with(weak(), &[writer, &receive("monotonic", spin)], &["ok"]);
}

#[test]
fn a_weak_exchange_may_fail_but_not_twice_in_a_row() {
    let thread = "br label %try; try:; %n = phi i64 [ 1, %start ], [ %m, %try ]; %m = add i64 %n, 1; %r = cmpxchg weak ptr @x, i64 0, i64 1 monotonic monotonic, align 8; \
        %c = extractvalue { i64, i1 } %r, 1; br i1 %c, label %done, label %try; done:; call void @note(i64 0, i64 %n)";
    check_with(Config::default(), &[thread], &["ok 1", "ok 2"]);
}

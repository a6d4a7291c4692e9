//! Each kind of bug gives a test that plain `rustc` compiles, and that fails the same way each time.

use miner::{Settings, Source};
use std::path::Path;
use std::process::Command;

/// Compiles the replay test of `source`, and checks that it ends with `fault`.
fn check(source: &Source, fault: &str, edition: &str) {
    let report = miner::verify(source, &Settings::default()).unwrap();
    let test = report
        .replay_test()
        .unwrap_or_else(|| panic!("no bug:\n{report}"))
        .unwrap();
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("replay.rs"), test).unwrap();
    let arguments = ["--edition", edition, "--test", "replay.rs"];
    let built = Command::new("rustc")
        .args(arguments)
        .current_dir(&folder)
        .output()
        .unwrap();
    assert!(
        built.status.success(),
        "{}",
        String::from_utf8_lossy(&built.stderr)
    );

    let run = || {
        let output = Command::new(folder.path().join("replay")).output().unwrap();
        assert!(!output.status.success(), "the test passes:\n{report}");
        let text = String::from_utf8(output.stdout).unwrap();
        let shown = text
            .lines()
            .filter(|line| line.starts_with("T") || line.starts_with("fault: "));
        shown.collect::<Vec<_>>().join("\n")
    };
    let first = run();
    assert!(
        first.contains(&format!("\nfault: {fault}: ")),
        "{first}\n{report}"
    );
    for _ in 0..5 {
        assert_eq!(run(), first);
    }
}

#[test]
fn every_faulty_input() {
    let inputs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/inputs");
    let source = |name: &str| Source::read(inputs.join(name)).unwrap();
    check(&source("lazy_lock_order.rs"), "deadlock", "2021");
    check(
        &source("lockfree_double_mark.rs"),
        "not-linearizable",
        "2024",
    );
    for (name, fault) in [
        ("lazy_no_pred_mark.rs", "not-linearizable"),
        ("coupling_raw_mutex_gap.rs", "not-linearizable"),
        ("stack_mapped_guard_twice.rs", "not-linearizable"),
        ("queue_relaxed_unlock.rs", "data-race"),
        ("coarse_early_unlock.rs", "data-race"),
    ] {
        check(&source(name), fault, "2024");
    }
}

macro_rules! mutants {
    ($($test:ident: $algorithm:literal, $from:literal => $to:literal, $fault:literal;)*) => {$(
        #[test]
        fn $test() {
            let algorithm = tracer::ALGORITHMS.iter().find(|known| known.name == $algorithm);
            let text = algorithm.unwrap().source;
            assert!(text.contains($from));
            check(&Source::new("mutant.rs", text.replace($from, $to)), $fault, "2024");
        }
    )*};
}

mutants! {
    spin: "lockfree", "if !Self::unlink(pred, curr, succ.with_tag(0), guard)" => "if true", "deadlock";
    null_epoch_pointer: "lazy", "Atomic::from(curr)" => "Atomic::null()", "null-deref";
    null_raw_pointer: "queue", "if ends.tail.is_null()" => "if false", "null-deref";
    panic: "stack-counter", "pile.len == 0" => "pile.len == 5", "panic";
    double_retire: "michael", "Ok(_) => unsafe { guard.defer_destroy(curr) }" => "Ok(_) => unsafe { guard.defer_destroy(curr); guard.defer_destroy(curr) }", "double-retire";
    freed_at_once: "treiber", "guard.defer_destroy(top);\n                    return Some(node.value.assume_init_read());" => "let value = node.value.assume_init_read(); drop(top.into_owned()); return Some(value);", "use-after-retire";
    freed_box: "queue", "ends.tail = ptr::null_mut();" => "", "use-after-retire";
    boxed_again: "queue-counter", "ends.head = unsafe { (*first).next };" => "", "use-after-retire";
    weak_publication: "lazy", "store(entry, Release)" => "store(entry, std::sync::atomic::Ordering::Relaxed)", "data-race";
    weak_raw_publication: "two-lock-queue", "store(node, Release)" => "store(node, Relaxed)", "data-race";
    drift: "stack", "pile.len -= 1;" => "", "invariant";
    atomic_drift: "two-lock-queue", "self.len.fetch_sub(1, Relaxed);" => "", "invariant";
}

#[test]
fn a_fault_that_it_cannot_show_gets_no_test() {
    let early = "drop(unsafe { node.value.assume_init_read() }); node.next.store(";
    let text = include_str!("../../lists-impl/src/treiber.rs").replace("node.next.store(", early);
    let report = miner::verify(&Source::new("mutant.rs", text), &Settings::default()).unwrap();
    assert_eq!(report.verdict(), miner::Verdict::Bug);
    assert!(report.replay_test().is_none(), "{report}");
}

//! Whole files: each lowers, and on one thread behaves as the standard collection does.

use crate::{first_difference, lowered, sources};
use miner_model::{Instr, Kind, Options, Role, Test, lower};

/// The samples whose fault shows on one thread with small keys.
const SEQUENTIALLY_WRONG: [&str; 2] = ["hop_limit.rs", "queue_stale_tail.rs"];

fn sample(name: &str) -> String {
    sources("tests/inputs")
        .into_iter()
        .find(|(file, _)| file == name)
        .unwrap()
        .1
}

#[test]
fn samples_behave_as_their_kind() {
    let expected = std::fs::read_to_string(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../tests/inputs/expected.tsv"
    ))
    .unwrap();
    for row in expected.lines().skip(1) {
        let [name, kind, truth, ..] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("a short row: {row}")
        };
        let program = lowered(&sample(name));
        assert_eq!(format!("{:?}", program.kind).to_lowercase(), kind, "{name}");
        if truth == "correct" || SEQUENTIALLY_WRONG.contains(&name) {
            let difference = first_difference(&program);
            assert_eq!(
                difference.is_none(),
                truth == "correct",
                "{name}: {difference:?}"
            );
        }
    }
}

#[test]
fn built_in_structures_behave_as_their_kind() {
    for (name, source) in sources("lists-impl/src")
        .into_iter()
        .filter(|(name, _)| name != "lib.rs")
    {
        assert_eq!(first_difference(&lowered(&source)), None, "{name}");
    }
}

#[test]
fn crossbeams_own_queue_is_read_unmodified() {
    let home = std::env::var_os("CARGO_HOME")
        .map_or_else(|| std::env::home_dir().unwrap().join(".cargo"), Into::into);
    let registries = std::fs::read_dir(home.join("registry/src")).unwrap();
    let crates = registries.flat_map(|registry| {
        std::fs::read_dir(registry.unwrap().path())
            .into_iter()
            .flatten()
    });
    let epoch = crates
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.to_string_lossy().contains("crossbeam-epoch-0.9"))
        .max();
    let program =
        lowered(&std::fs::read_to_string(epoch.unwrap().join("src/sync/queue.rs")).unwrap());
    let roles: Vec<_> = program
        .operations
        .iter()
        .map(|operation| operation.role)
        .collect();
    assert_eq!(
        (program.kind, &roles[..]),
        (Kind::Queue, &[Role::Push, Role::Pop, Role::PopIf][..])
    );
    assert!(
        program
            .locations
            .iter()
            .any(|at| matches!(at.instr, Instr::Branch(Test::Choice, _)))
    );
    assert_eq!(first_difference(&program), None);
}

#[test]
fn the_unlink_has_the_sources_names() {
    let program = lowered(&sample("lazy_sentinels.rs"));
    let unlink = program
        .locations
        .iter()
        .find(|at| at.span.line == 101)
        .unwrap();
    let mut best = unlink.variables.clone();
    best.sort_by_key(|variable| variable.reg);
    best.dedup_by_key(|variable| variable.reg);
    let mut names: Vec<_> = best.iter().map(|variable| &*variable.name).collect();
    names.sort_unstable();
    assert_eq!(names, ["curr", "next", "pred"]);
    assert_eq!(
        program
            .fixed
            .iter()
            .map(|node| &*node.name)
            .collect::<Vec<_>>(),
        ["self.head", "head", "tail"]
    );
}

#[test]
fn an_assertion_on_the_argument_is_a_precondition() {
    let program = lowered(&sample("lazy_no_curr_mark.rs"));
    for operation in &program.operations {
        assert_eq!(
            operation.arguments,
            [i128::from(i64::MIN) + 1..=i128::from(i64::MAX) - 1]
        );
    }
    assert_eq!(program.assumptions.len(), 3);
    assert!(
        !program
            .locations
            .iter()
            .any(|at| matches!(at.instr, Instr::Panic(_)))
    );

    let conditional = lowered(&crate::boxed_set(
        "",
        "let found = has(list, key); assert!(!found || key != 7); found",
    ));
    assert!(conditional.operations[1].allows(7));
    assert!(
        conditional
            .locations
            .iter()
            .any(|at| matches!(at.instr, Instr::Panic(_)))
    );
}

#[test]
fn a_word_is_a_link_only_if_it_holds_addresses() {
    let source = sample("michael_words.rs")
        .replace(
            "List { head: AtomicUsize }",
            "List { head: AtomicUsize, calls: AtomicUsize }",
        )
        .replace(
            "List { head: AtomicUsize::new(0) }",
            "List { head: 0.into(), calls: 0.into() }",
        )
        .replace(
            "let mut prev",
            "self.calls.fetch_add(1, SeqCst); let mut prev",
        )
        .replace("u64", "usize");
    let program = lowered(&source);
    assert_eq!((&*program.link_name, program.counters.len()), ("next", 1));
    assert_eq!(first_difference(&program), None);
}

#[test]
fn missing_bounds_on_send_and_sync_are_warnings() {
    let warnings = |source: &str| {
        lowered(source)
            .warnings
            .into_iter()
            .map(|warning| warning.text)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        warnings(&sample("stack_early_free.rs")),
        ["`unsafe impl Sync for Frames` lacks the bound `T: Send`"]
    );
    assert_eq!(warnings(&sample("coupling_link_locks.rs")), [""; 0]);
    let shared_keys =
        sample("michael_cursor.rs") + "unsafe impl<K> Sync for MichaelSet<K> where K: Send {}";
    assert_eq!(
        warnings(&shared_keys),
        ["`unsafe impl Sync for MichaelSet` lacks the bound `K: Sync`"]
    );
}

#[test]
fn options_pick_a_type_and_name_its_operations() {
    let source = format!(
        "mod a {{ {} }} mod b {{ {} }}",
        sample("treiber.rs")
            .replace("//!", "//")
            .replace("fn pop", "fn unstack"),
        sample("michael_cursor.rs").replace("//!", "//")
    );
    let mut options = Options::default();
    options.roles.push(("unstack".into(), Role::Pop));
    assert!(
        lower(&source, &options)
            .unwrap_err()
            .message
            .contains("several structures")
    );
    options.type_name = Some("TreiberStack".into());
    assert_eq!(first_difference(&lower(&source, &options).unwrap()), None);
    options.roles.clear();
    assert!(
        lower(&source, &options)
            .unwrap_err()
            .help
            .contains("--method ROLE=unstack")
    );
    options.ignored.push("unstack".into());
    assert!(
        lower(&source, &options).unwrap().assumptions[0]
            .text
            .contains("`unstack` is never called")
    );
}

//! Whole searches of the small structures in `tests/structures/`.

use super::{Search, replay, search};
use crate::bug::Fault;
use crate::caller::{Accepts, Call, Caller, Lane, Phase, Slot};
use crate::outcome::{Hint, Kind, Named, Options, Outcome};
use crate::saved::Saved;
use crate::subject::Subject;
use compiler::api::{Action, Api, Claim, Role};
use compiler::{Compiled, Input, Selection};
use std::sync::LazyLock;
use std::time::Instant;

static STRUCTURES: LazyLock<Vec<Compiled>> = LazyLock::new(|| {
    let lawful = include_str!("../../tests/structures/lawful.rs");
    let faulty = include_str!("../../tests/structures/faulty.rs");
    // Beside structures with the usual method names, one without them is checked only if asked for.
    let files = [
        ("lawful.rs", lawful, None),
        ("faulty.rs", faulty, None),
        ("faulty.rs", faulty, Some("UnnamedStack")),
    ];
    let compile = |(name, text, type_name): (&str, &str, Option<&str>)| {
        let (name, text) = (name.to_owned(), text.to_owned());
        let selection = Selection {
            type_name: type_name.map(Into::into),
            ..Selection::default()
        };
        let compiled =
            compiler::compile(&Input::Text { name, text }, &Default::default(), &selection);
        compiled.unwrap_or_else(|error| panic!("{error}"))
    };
    files.into_iter().flat_map(compile).collect()
});

fn structure(name: &str) -> &'static Compiled {
    STRUCTURES
        .iter()
        .find(|compiled| compiled.api.name == name)
        .expect(name)
}

fn quick() -> Options {
    Options {
        effort: 0.1,
        ..Options::default()
    }
}

/// The structure has no bug and is of this kind, and some note or warning has these words.
#[track_caller]
fn clean(name: &str, kind: Option<Kind>, words: &str) {
    let compiled = structure(name);
    let Outcome {
        kind: learnt,
        coverage,
        bug,
    } = search(compiled, &quick());
    assert_eq!(
        bug.map(|bug| bug.violation().message.clone()),
        None,
        "{name}"
    );
    assert_eq!((learnt, &coverage.obstacles[..]), (kind, &[][..]), "{name}");
    let warnings = coverage.warnings.iter().map(|warning| &warning.text);
    let said: Vec<_> = coverage.notes.iter().chain(warnings).collect();
    assert!(
        words.is_empty() || said.iter().any(|text| text.contains(words)),
        "{name}: {said:?}"
    );
    let missed = compiled
        .api
        .entries
        .iter()
        .filter(|entry| !coverage.ran.contains(&entry.name));
    assert_eq!(
        missed.map(|entry| &entry.name).collect::<Vec<_>>(),
        [""; 0],
        "{name}"
    );
}

/// The structure has this fault, the message has these words, and the saved schedule fails again.
#[track_caller]
fn faulty(name: &str, fault: Fault, words: &str) {
    let compiled = structure(name);
    let bug = search(compiled, &Options::default()).bug.expect(name);
    let violation = bug.violation();
    assert_eq!(violation.fault, fault, "{name}: {}", violation.message);
    assert!(
        violation.message.contains(words),
        "{name}: {}",
        violation.message
    );
    let again = replay(compiled, &Saved::of(&compiled.api, &bug), None).unwrap();
    assert_eq!(
        again.bug.map(|bug| bug.violation().fault),
        Some(fault),
        "{name}"
    );
}

#[test]
fn the_order_is_learnt() {
    clean("Heap", Some(Kind::Bag), "judged as a bag");
    clean("Pool", Some(Kind::Bag), "judged as a bag");
    clean("TwoEnds", Some(Kind::Deque), "");
    clean("Owner", Some(Kind::Deque), "");
    clean("MisnamedQueue", Some(Kind::Stack), "named like a queue");
}

#[test]
fn a_bound_is_no_loss() {
    clean(
        "Buffer",
        Some(Kind::Queue),
        "`new` panics for some arguments",
    );
    clean("Cell", Some(Kind::Bag), "");
    clean("Recent", Some(Kind::Queue), "drops a value");
    clean("Tape", Some(Kind::Queue), "\"full\" was not judged");
    clean("Table", Some(Kind::Set), "only so many keys");
}

#[test]
fn only_the_room_that_was_asked_for_is_owed() {
    clean("Generous", Some(Kind::Queue), "");
}

#[test]
fn giving_up_can_be_declared() {
    let mut compiled = structure("Holey").clone();
    let bug = search(&compiled, &Options::default()).bug.unwrap();
    assert!(bug.violation().message.contains("below its capacity of 2"));
    assert_eq!(bug.violation().excuse.as_deref(), Some("pop"));

    let mut entries = compiled.api.entries.iter_mut();
    entries.find(|entry| entry.name == "pop").unwrap().action = Action::Method(Some(Claim {
        role: Role::PopIf,
        dictated: true,
    }));
    assert!(search(&compiled, &Options::default()).bug.is_none());
}

#[test]
fn an_unseen_answer_claims_nothing() {
    clean("Hasty", Some(Kind::Stack), "");
}

#[test]
fn a_role_that_does_not_hold_is_dropped() {
    clean("Multiset", None, "only memory safety");
}

#[test]
fn a_cache_may_forget() {
    for name in ["Latest", "Slots"] {
        clean(name, Some(Kind::Map), "judged as a cache");
    }
    clean("Window", Some(Kind::Set), "judged as a cache");
}

#[test]
fn a_map_may_not_forget() {
    faulty("Leaky", Fault::NotLinearizable, "nothing removed");
    faulty("Myopic", Fault::NotLinearizable, "nothing removed");
}

#[test]
fn a_key_may_gather_values() {
    for name in ["Postings", "Tally"] {
        clean(name, None, "not judged as a map");
    }
}

#[test]
fn a_precondition_is_no_fault() {
    clean(
        "Words",
        Some(Kind::Stack),
        "`push` panics for some arguments",
    );
    clean(
        "Bits",
        Some(Kind::Set),
        "`insert` panics for some arguments",
    );
    clean("Symbols", Some(Kind::Map), "");
    clean("Strict", Some(Kind::Stack), "");
    clean("Post", Some(Kind::Queue), "");
}

#[test]
fn waiting_for_a_guard_or_a_partner_is_no_deadlock() {
    clean("Directory", Some(Kind::Map), "");
    clean("Shelf", Some(Kind::Stack), "");
    clean("Meeting", None, "only memory safety");
}

#[test]
fn sleeping_on_is_a_deadlock() {
    faulty(
        "Drowsy",
        Fault::Deadlock,
        "although there is a value to take",
    );
    faulty("Clogged", Fault::Deadlock, "although there is room");
}

#[test]
fn a_count_is_right_at_rest() {
    faulty("Miscounted", Fault::WrongAnswer, "len() returned");
    faulty("Cleared", Fault::WrongAnswer, "but the stack was empty");
}

#[test]
fn answers_are_linearizable() {
    faulty("Overfull", Fault::NotLinearizable, "the stack was full");
    faulty("Forgetful", Fault::NotLinearizable, "had the value");
    faulty("Nosy", Fault::NotLinearizable, "nothing had taken 1");
    faulty("Growing", Fault::NotLinearizable, "nothing removed");
    faulty(
        "UnnamedStack",
        Fault::NotLinearizable,
        "came out twice, but was added once",
    );
}

#[test]
fn a_handle_without_roles_runs_beside_its_owner() {
    faulty("Watched", Fault::DataRace, "races");
}

#[test]
fn a_dictated_kind_is_enforced() {
    let options = Options {
        kind: Some(Kind::Queue),
        ..quick()
    };
    let bug = search(structure("MisnamedQueue"), &options).bug;
    assert_eq!(
        bug.map(|bug| bug.violation().fault),
        Some(Fault::NotLinearizable)
    );
}

#[test]
fn a_hint_finds_what_the_budget_does_not() {
    let call = |method: &str, number| Named {
        method: method.to_owned(),
        number: Some(number),
    };
    let options = Options {
        effort: 0.001,
        ..Options::default()
    };
    let hints = [Hint {
        prefix: (1..48).map(|key| call("insert", key)).collect(),
        lanes: vec![vec![call("insert", 48)], vec![call("contains", 1)]],
        suffix: Vec::new(),
    }];
    let subject = Subject::new(structure("Growing")).unwrap();
    assert!(Search::study(&subject, &options).run(&hints).bug.is_some());
    let mut late = Search::study(&subject, &options);
    assert!(late.run(&[]).bug.is_none());
    assert!(late.follow(&hints).bug.is_some());
}

#[test]
fn jobs_change_nothing() {
    // Whether the bug, if there is one, needs the stages under weak memory.
    let cases = [
        ("Buffer", None),
        ("Drowsy", Some(false)),
        ("Polite", Some(true)),
    ];
    for (name, is_stale) in cases {
        let [one, two, three] = [1, 2, 3].map(|jobs| {
            let Outcome { coverage, bug, .. } =
                search(structure(name), &Options { jobs, ..quick() });
            assert_eq!(bug.as_ref().map(|bug| bug.stale()), is_stale, "{name}");
            format!(
                "{coverage:?} {:?}",
                bug.map(|bug| (bug.caller().clone(), bug.schedule().clone()))
            )
        });
        assert_eq!([&one, &one], [&two, &three]);
    }
}

#[test]
fn a_deadline_claims_no_search() {
    let options = Options {
        deadline: Some(Instant::now()),
        ..Options::default()
    };
    let coverage = search(structure("Hasty"), &options).coverage;
    assert!(coverage.timed_out && coverage.exhausted.is_empty() && coverage.ran.is_empty());
}

/// Whether safe Rust allows these phases. A lane is `THREAD: CALLS`, and a call is `NAME@SLOT`, or
/// `NAME@SLOT>SLOT` if it makes an object. `new` has filled slot 0.
fn is_safe(api: &Api, phases: &[&[&str]]) -> bool {
    let call = |text: &str| {
        let (name, slots) = text.split_once('@').unwrap();
        let mut slots = slots.split('>').map(|slot| slot.parse().ok().map(Slot));
        Call {
            entry: api
                .iter()
                .find(|(_, entry)| entry.name == name)
                .expect(name)
                .0,
            on: slots.next().flatten(),
            numbers: [1, 1],
            into: slots.flatten().collect(),
            accepts: Accepts::All,
            holding: Vec::new(),
        }
    };
    let lane = |text: &&str| {
        let (thread, calls) = text.split_once(": ").unwrap();
        Lane {
            thread: thread.parse().unwrap(),
            calls: calls.split(' ').map(call).collect(),
        }
    };
    let phases = [&["0: new@>0"][..]]
        .into_iter()
        .chain(phases.iter().copied());
    let phases = phases
        .map(|lanes| Phase {
            lanes: lanes.iter().map(lane).collect(),
        })
        .collect();
    Caller { phases }.is_safe(api)
}

#[test]
fn callers_keep_the_rules_of_safe_rust() {
    let shared = &structure("Cleared").api;
    assert!(is_safe(
        shared,
        &[&["1: push@0", "2: pop@0"], &["1: clear@0"]]
    ));
    assert!(!is_safe(shared, &[&["1: push@0", "2: clear@0"]]));
    assert!(!is_safe(shared, &[&["0: Drop@0 pop@0"]]));
    assert!(!is_safe(shared, &[&["1: pop@0", "2: Drop@0"]]));

    let mut single = shared.clone();
    single
        .entries
        .iter_mut()
        .for_each(|entry| entry.single = true);
    assert!(is_safe(&single, &[&["1: push@0", "2: pop@0"]]));
    assert!(!is_safe(&single, &[&["1: pop@0", "2: pop@0"]]));

    let owned = &structure("Owner").api;
    let thieves: [&[&str]; 2] = [
        &["0: thief@0>1"],
        &["1: pop@0", "2: Thief::steal@1", "3: Thief::steal@1"],
    ];
    assert!(is_safe(owned, &thieves));
    assert!(is_safe(owned, &[&["0: thief@0>1 Drop@0"]]));
    assert!(!is_safe(owned, &[&["1: push@0", "2: pop@0"]]));
    assert!(!is_safe(owned, &[&["1: thief@0>1", "2: Thief::steal@1"]]));

    let mut borrowed = owned.clone();
    let thief = &mut borrowed.objects[1];
    (thief.borrows, thief.send, thief.sync) = (true, false, false);
    assert!(is_safe(
        &borrowed,
        &[&["0: thief@0>1 pop@0 Thief::Drop@1 Drop@0"]]
    ));
    assert!(!is_safe(&borrowed, &[&["0: thief@0>1 Drop@0"]]));
    assert!(!is_safe(
        &borrowed,
        &[&["0: thief@0>1"], &["1: Thief::steal@1"]]
    ));
    assert!(!is_safe(
        &borrowed,
        &[&["0: thief@0>1"], &["1: pop@0", "0: Thief::steal@1"]]
    ));
}

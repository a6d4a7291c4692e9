//! Maps, readers, hazard pointers, one consumer and home-made locks: each rule, and code that breaks it.

use super::Subject;
use crate::proof::Obligation::{self, *};
use crate::proof::progress::Doubt;

type Edits = &'static [(&'static str, &'static str)];

#[rustfmt::skip]
const BROKEN: &[(&str, Edits, &[Obligation])] = &[
    // The value of the wrong node, of a node that is out of the map, and an insert that does not overwrite.
    ("map", &[("Ok(_) => return Some(old.value.clone())", "Ok(new) => return Some(unsafe { new.deref() }.value.clone())")], &[Answer]),
    ("map", &[("Err(failure) => new = failure.new.with_tag(0)", "Err(_) => return Some(old.value.clone())")], &[Answer]),
    ("map", &[("if node.next.fetch_or(GONE, AcqRel, guard).tag() != GONE", "node.next.fetch_or(GONE, AcqRel, guard);")], &[Answer]),
    ("map", &[("let node = unsafe { self.find(key, guard).1.as_ref() }?;",
        "let mut node = unsafe { self.head.load(Acquire, guard).as_ref() }?;
         while node.key < *key { node = unsafe { node.next.load(Acquire, guard).as_ref() }?; }")], &[Answer]),
    // A value without its predecessor's lock, and one that is read before the lock is taken again.
    ("spin-map", &[("let (_held, found) = self.find(key);", "let (_, found) = self.find(key);")], &[Alive, Guarded]),
    ("spin-map", &[("let (held, found) = self.find(key);\n        let node = held.get();",
        "let (held, found) = self.find(key); let old = unsafe { &*found?.value.get() }.clone(); drop(held);
         let (held, found) = self.find(key); let node = held.get(); found?;"),
        ("Some(unsafe { Box::from_raw(node) }.value.into_inner())", "drop(unsafe { Box::from_raw(node) }); Some(old)")], &[Answer, Alive]),
    // A lock that is given back twice, and one that is taken with a store.
    ("spin-map", &[("held = node.link.lock();", "let next = node.link.lock(); drop(Held(held.0)); held = next;")], &[LockDiscipline, Guarded]),
    ("spin-map", &[("while self.locked.swap(true, Acquire) {\n            hint::spin_loop();\n        }",
        "while self.locked.load(Acquire) {} self.locked.store(true, Release);")], &[Guarded, Alive, OwnEffect]),
    ("ticket_queue", &[("self.served.load(Acquire) != ticket", "self.served.load(Acquire) + 1 < ticket")], &[Guarded]),
    // A hazard pointer that is not validated, one that is dropped early, and ABA.
    ("hazard-stack", &[("hazard.protect_ptr(&self.top)?.0.as_ptr();",
        "ptr::NonNull::new(self.top.load(Relaxed))?.as_ptr(); hazard.protect_raw(top);")], &[Alive]),
    ("hazard-stack", &[("?.0.as_ptr();", "?.0.as_ptr(); hazard.reset_protection();")], &[Alive]),
    ("hazard-stack", &[("?.0.as_ptr();", "?.0.as_ptr(); let next = unsafe { (*top).next }; hazard.reset_protection();"),
        ("(top, (*top).next,", "(top, next,")], &[OwnEffect, NoRelink]),
    ("hazard_list", &[("std::mem::swap(&mut cursor.behind, &mut cursor.here);", "")], &[Alive]),
    ("hazard_list", &[("std::mem::swap(&mut cursor.behind, &mut cursor.here);", "cursor.behind.protect_raw(curr);")], &[Alive]),
    ("seize_stack", &[("guard.defer_retire(top, reclaim::boxed)", "{ self.collector.retire(top, reclaim::boxed); std::hint::black_box((*top).below.is_null().then(|| self.top.load(Relaxed))) }")], &[Alive]),
    // An empty answer while a link is promised, and a second consumer.
    ("mpsc-queue", &[("if self.tail.load(Relaxed) == dummy {", "{")], &[Answer]),
    ("mpsc-queue", &[("    /// Takes the value at the front.", "pub fn try_pop(&self) -> Option<T> { unsafe { self.pop() } }")], &[Guarded, Alive, Answer]),
    // A link that is empty for a moment, and a reader that takes no lock.
    ("written_twice", &[("let _held = self.lock.lock().unwrap();\n        self.seek(key).1", "self.seek(key).1")], &[OwnEffect, Alive]),
];

#[test]
fn broken_structures_fail_the_obligation_that_they_break() {
    let wrong = BROKEN.iter().filter_map(|(name, edits, expected)| {
        let subject = Subject::edited(name, edits);
        let failure = subject
            .prove()
            .1
            .result
            .err()
            .map(|failure| failure.obligation);
        (!failure.is_some_and(|found| expected.contains(&found)))
            .then(|| format!("{name} {edits:?}: {failure:?}"))
    });
    assert_eq!(Vec::from_iter(wrong), [""; 0]);
}

fn corollaries(name: &str, edits: Edits) -> (Vec<String>, Result<bool, Doubt>) {
    let subject = Subject::edited(name, edits);
    let (problem, attempt) = subject.prove();
    let proof = attempt
        .result
        .unwrap_or_else(|failure| panic!("{name} {edits:?}: {failure:?}"));
    let found = proof.corollaries(&problem);
    let mut names = Vec::from_iter(
        found
            .readers
            .iter()
            .map(|&op| problem.program[op].name.clone()),
    );
    names.sort();
    (names, found.lock_order.map(|order| order.is_some()))
}

#[test]
fn a_reader_is_proved_only_if_it_is_right() {
    #[rustfmt::skip]
    let cases: &[(&str, Edits, &[&str])] = &[
        ("written_twice", &[], &["first", "is_empty", "len"]),
        ("written_twice", &[(".count()", ".skip(1).count()"), ("?.key.clone()", "?.next.load(Relaxed).as_ref()?.key.clone() }"), ("as_ref() }?.next", "as_ref()?.next")], &["is_empty"]),
        ("written_twice", &[(".count()", ".take(40).count()"), ("self.head.load(Relaxed).is_null()", "!self.head.load(Relaxed).is_null()")], &["first"]),
        ("written_twice", &[("pub fn first(&self) -> Option<K> {\n        let _held = self.lock.lock().unwrap();", "pub fn first(&self) -> Option<K> {")], &["is_empty", "len"]),
        ("ticket_queue", &[], &["len"]),
        ("ticket_queue", &[("(0, *first)", "(1, *first)")], &[]),
        ("hazard-stack", &[], &["is_empty"]),
        ("stack-counter", &[], &["is_empty", "len"]),
        ("two-lock-queue-counter", &[], &["is_empty", "len"]),
        ("two-lock-queue-counter", &[("self.len.load(Relaxed)", "self.len.load(Relaxed).wrapping_add(1)")], &[]),
    ];
    let wrong = cases.iter().filter_map(|(name, edits, expected)| {
        let (proved, _) = corollaries(name, edits);
        (proved != *expected).then(|| format!("{name} {edits:?}: {proved:?}"))
    });
    assert_eq!(Vec::from_iter(wrong), [""; 0]);
}

#[test]
fn deadlock_is_ruled_out_only_by_an_order_of_locks() {
    assert_eq!(corollaries("treiber", &[]).1, Ok(false));
    assert_eq!(corollaries("mpsc-queue", &[]).1, Ok(false));
    assert_eq!(corollaries("spin-map", &[]).1, Ok(true));
    assert!(matches!(
        corollaries("ticket_queue", &[]).1,
        Err(Doubt::Queues(_))
    ));
    let backwards: Edits = &[(
        "Some(unsafe { &*found?.value.get() }.clone())",
        "let value = unsafe { &*found?.value.get() }.clone();
         let _later = found?.link.lock(); drop(_held); drop(self.head.lock()); Some(value)",
    )];
    assert!(matches!(
        corollaries("spin-map", backwards).1,
        Err(Doubt::Unordered(_))
    ));
}

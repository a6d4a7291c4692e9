//! The stories of small faulty structures, word for word where the wording is the point.

use compiler::{Input, Selection};

use super::{Memory, Release, StepKind, Story};
use crate::Options;
use crate::subject::Subject;

/// The story of the bug in `text`, if a short search finds one.
pub(crate) fn story_of(text: &str) -> Option<Story> {
    let input = Input::Text {
        name: "sample.rs".into(),
        text: text.into(),
    };
    let compiled = compiler::compile(&input, &Default::default(), &Selection::default())
        .unwrap()
        .remove(0);
    let bug = crate::search(
        &compiled,
        &Options {
            effort: 0.1,
            jobs: 1,
            ..Options::default()
        },
    )
    .bug?;
    let story = Story::of(&Subject::new(&compiled).unwrap(), &bug);
    assert!(story.steps.is_sorted_by_key(|step| step.time));
    assert!(story.history.is_sorted_by_key(|call| call.begins));
    assert!(
        story
            .steps
            .iter()
            .all(|step| usize::from(step.thread) < story.threads && step.place.file == "sample.rs")
    );
    Some(story)
}

/// The text of a line, from 1.
pub(crate) fn line(text: &str, line: u32) -> &str {
    text.lines().nth(line as usize - 1).unwrap().trim()
}

/// A stack of nodes straight from the allocator, which are freed at the end. `POP` is the body of `pop`.
const STACK: &str = r"
use std::alloc::{Layout, alloc};
use std::sync::atomic::{AtomicPtr, Ordering::*};
pub struct Node { value: u64, below: *mut Node }
pub struct Stack { top: AtomicPtr<Node> }
impl Stack {
    pub fn new() -> Self { Stack { top: AtomicPtr::new(std::ptr::null_mut()) } }
    pub fn push(&self, value: u64) {
        let node = unsafe { alloc(Layout::new::<Node>()) }.cast::<Node>();
        loop {
            let below = self.top.load(Relaxed);
            unsafe { node.write(Node { value, below }) };
            if self.top.compare_exchange(below, node, Release, Relaxed).is_ok() { return }
        }
    }
    pub fn pop(&self) -> Option<u64> {
        loop {
            let top = self.top.load(Acquire);
            if top.is_null() { return None }
            let next = below(top);
            POP
        }
    }
}
fn below(node: *mut Node) -> *mut Node {
    unsafe { (*node).below }
}
";

/// That stack, with this end of `pop`.
pub(crate) fn stack(pop: &str) -> String {
    STACK.replace("POP", pop)
}

fn texts(story: &Story) -> Vec<&str> {
    story.steps.iter().map(|step| step.text.as_str()).collect()
}

#[test]
fn a_use_after_free_has_both_places_and_the_helpers_call() {
    let text = stack(
        "if self.top.compare_exchange(top, next, Relaxed, Relaxed).is_err() { continue }
        return Some(unsafe { Box::from_raw(top) }.value);",
    );
    let story = story_of(&text).unwrap();
    let node = format!("node({})", story.history[0].arguments[0]);
    assert_eq!(
        (story.fault, story.memory, story.nodes),
        ("use-after-retire", Memory::Sequential, 1)
    );
    assert_eq!(
        story.message,
        format!("{node} is touched after it is freed")
    );
    let places: Vec<_> = story
        .places
        .iter()
        .map(|label| line(&text, label.place.line))
        .collect();
    assert_eq!(
        places,
        [
            "unsafe { (*node).below }",
            "return Some(unsafe { Box::from_raw(top) }.value);",
            "let next = below(top);"
        ]
    );
    let texts = texts(&story);
    for wanted in [
        format!("sees self.top = {node}"),
        "sets self.top = null".into(),
        format!("frees {node}"),
    ] {
        assert!(texts.contains(&wanted.as_str()), "{wanted}: {texts:?}");
    }
    assert_eq!(texts.last(), Some(&format!("reads {node}.below").as_str()));
    assert!(story.fixes.is_empty());
}

#[test]
fn a_wrong_answer_shows_the_overlapping_calls_step_by_step() {
    let text = stack("self.top.swap(next, AcqRel); return Some(unsafe { (*top).value });");
    let story = story_of(&text).unwrap();
    assert_eq!(story.fault, "not-linearizable");
    let [deed, look] = [0, 1].map(|index| line(&text, story.places[index].place.line));
    assert!(deed.starts_with("self.top.swap"), "{story:#?}");
    assert_eq!(look, "let top = self.top.load(Acquire);");
    let decisive = story.steps.iter().find(|step| step.time == story.decisive);
    assert_eq!(decisive.unwrap().place, story.places[0].place);
    assert_eq!(story.setup.as_ref().unwrap().text, "new()");
    assert!(story.history.iter().all(|call| call.operation != "new"));
    assert_eq!(story.threads, 2);
    let overlapping: Vec<_> = story.history.iter().filter(|call| call.overlaps).collect();
    assert!(overlapping.len() >= 2);
    for call in overlapping {
        let at = |time| {
            story
                .steps
                .iter()
                .find(|step| Some(step.time) == time)
                .map(|step| (step.kind, step.thread))
        };
        assert_eq!(at(Some(call.begins)), Some((StepKind::Call, call.thread)));
        assert_eq!(at(call.ends), Some((StepKind::Return, call.thread)));
    }
}

#[test]
fn the_main_thread_has_its_own_column_where_a_thread_local_tells_it_apart() {
    let pop =
        "thread_local!(static POPS: std::cell::Cell<u32> = const { std::cell::Cell::new(0) });
        POPS.set(1); self.top.swap(next, AcqRel); return Some(unsafe { (*top).value });";
    let story = story_of(&stack(pop)).unwrap();
    let has_main = story.history.iter().any(|call| !call.overlaps);
    assert_eq!((has_main, story.threads), (true, 3), "{story:#?}");
}

#[test]
fn a_deadlock_names_the_locks_and_their_holders() {
    let story = story_of(
        "use std::sync::Mutex;
        pub struct Stack<T> { items: Mutex<Vec<T>>, gate: Mutex<()> }
        impl<T> Stack<T> {
            pub fn new() -> Self { Stack { items: Mutex::new(Vec::new()), gate: Mutex::new(()) } }
            pub fn push(&self, item: T) { let _gate = self.gate.lock(); self.items.lock().unwrap().push(item) }
            pub fn pop(&self) -> Option<T> { let mut items = self.items.lock().unwrap(); let _gate = self.gate.lock(); items.pop() }
        }",
    )
    .unwrap();
    let thread = |name| {
        story
            .history
            .iter()
            .rfind(|call| call.operation == name)
            .unwrap()
            .thread
    };
    let waits = story
        .steps
        .iter()
        .filter(|step| step.kind == StepKind::Fault);
    let mut waits: Vec<_> = waits
        .map(|step| (step.place.line, step.text.clone()))
        .collect();
    waits.sort();
    assert_eq!(
        waits,
        [
            (
                5,
                format!("waits for self.items, which thread {} holds", thread("pop"))
            ),
            (
                6,
                format!("waits for self.gate, which thread {} holds", thread("push"))
            ),
        ]
    );
}

#[test]
fn a_librarys_bookkeeping_and_closing_braces_are_not_blamed() {
    let text = include_str!("../../../tests/inputs/wider/swap_stack_bad.rs");
    let story = story_of(text).unwrap();
    assert!(
        line(text, story.places[0].place.line).starts_with("self.head.rcu"),
        "{story:#?}"
    );
    assert!(
        texts(&story)
            .iter()
            .all(|text| !text.contains(".strong") && !text.contains(".fast["))
    );
}

#[test]
fn a_stale_read_has_the_store_that_it_missed() {
    let text = include_str!("../../../tests/inputs/weak/word_ring_bad.rs");
    let story = story_of(text).unwrap();
    assert_eq!(story.memory, Memory::Weak);
    let step = story
        .steps
        .iter()
        .find(|step| step.stale.is_some())
        .unwrap();
    let missed = &step.stale.as_ref().unwrap().missed;
    assert!(
        step.text
            .starts_with("sees producer.ring.slots[0] = 0 (stale"),
        "{}",
        step.text
    );
    assert!(missed.thread != step.thread && line(text, missed.place.line).contains("slots["));
    assert_eq!(missed.value, story.history[0].arguments[0].to_string());
}

/// A queue with room for one value, ever. `PUT` fills it, and `TAKE` waits for that.
const SLOT: &str = r"
use std::cell::UnsafeCell;
use std::sync::atomic::{AtomicBool, Ordering::*, fence};
#[derive(Default)]
pub struct Slot { claimed: AtomicBool, ready: AtomicBool, taken: AtomicBool, value: UnsafeCell<u64> }
unsafe impl Sync for Slot {}
impl Slot {
    pub fn push(&self, value: u64) -> Result<(), u64> {
        self.put(value)
    }
    fn put(&self, value: u64) -> Result<(), u64> {
        if self.claimed.swap(true, SeqCst) { while !self.ready.load(Acquire) {} return Err(value) }
        PUT
        Ok(())
    }
    pub fn pop(&self) -> Option<u64> {
        TAKE
        if self.taken.swap(true, SeqCst) { return None }
        Some(unsafe { *self.value.get() })
    }
}
";
const WRITE: &str = "unsafe { *self.value.get() = value };";

#[test]
fn a_write_after_its_publication_is_blamed_on_that_store() {
    for (store, take) in [
        (
            "self.ready.store(true, Release);",
            "if !self.ready.load(Acquire) { return None }",
        ),
        (
            "fence(Release); self.ready.store(true, Relaxed);",
            "if !self.ready.load(Relaxed) { return None } fence(Acquire);",
        ),
    ] {
        let text = SLOT
            .replace("PUT", &format!("{store}\n{WRITE}"))
            .replace("TAKE", take);
        let story = story_of(&text).unwrap();
        let handover = story.handover.as_ref().expect(store);
        let lines = [&handover.release, &handover.access].map(|place| line(&text, place.line));
        assert_eq!(
            (lines, handover.writes, handover.by),
            ([store, WRITE], true, Release::Store)
        );
        let labelled: Vec<_> = story
            .places
            .iter()
            .map(|it| line(&text, it.place.line))
            .collect();
        assert!(
            labelled.contains(&store) && labelled.contains(&take),
            "{labelled:?}"
        );
        assert!(!labelled.contains(&"self.put(value)"), "{labelled:?}");
        let decisive = story.steps.iter().find(|step| step.time == story.decisive);
        assert_eq!(decisive.unwrap().place, handover.release);
    }
}

#[test]
fn an_earlier_release_is_not_blamed_for_a_weak_ordering() {
    let take = "if !self.claimed.load(SeqCst) || !self.ready.load(Acquire) { return None }";
    let put = format!("{WRITE}\nself.ready.store(true, Relaxed);");
    let story = story_of(&SLOT.replace("PUT", &put).replace("TAKE", take)).unwrap();
    assert_eq!(
        (story.fault, story.fixes.len(), story.handover),
        ("data-race", 1, None)
    );
}

#[test]
fn the_elements_of_a_vec_have_indices() {
    let story = story_of(
        "#[derive(Default)]
        pub struct Set { keys: std::sync::Mutex<Vec<u32>> }
        impl Set {
            pub fn contains(&self, key: u32) -> bool { self.keys.lock().unwrap().contains(&key) }
            pub fn insert(&self, key: u32) -> bool { !self.contains(key) && { self.keys.lock().unwrap().push(key); true } }
        }",
    )
    .unwrap();
    let (texts, key) = (texts(&story), story.history[0].arguments[0]);
    assert!(
        texts.contains(&format!("sets self.keys[1] = {key}").as_str()),
        "{texts:?}"
    );
    assert_eq!(story.nodes, 0);
}

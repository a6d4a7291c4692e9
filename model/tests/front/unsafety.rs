//! Raw memory, and what else a stack may do besides keeping its values.

use crate::refusals::check;
use crate::{first_difference, lowered};
use miner_model::{Call, State, ThreadId};

/// A stack of raw nodes, after replacing some of its text.
fn stack(edits: &[(&str, &str)]) -> String {
    let source = "
        use std::{alloc::*, mem::*, ptr, sync::{*, atomic::*}};
        struct Node<T> { value: T, next: *mut Node<T> }
        pub struct Stack<T> { top: Mutex<*mut Node<T>>, count: AtomicU32 }
        impl<T: Clone> Stack<T> {
            pub fn new() -> Self { Stack { top: Mutex::new(ptr::null_mut()), count: AtomicU32::new(0) } }
            pub fn push(&self, value: T) {
                let mut top = self.top.lock().unwrap();
                let node = Box::into_raw(Box::new(Node { value, next: *top }));
                *top = node;
            }
            pub fn pop(&self) -> Option<T> { unsafe {
                let mut top = self.top.lock().unwrap();
                let node = *top;
                if node.is_null() { return None; }
                *top = (*node).next;
                let value = (*node).value.clone();
                drop(Box::from_raw(node));
                Some(value)
            } }
        }";
    edits.iter().fold(source.into(), |source, (old, new)| {
        assert!(source.contains(old), "{old}");
        source.replace(old, new)
    })
}

const BOXING: &str = "Box::into_raw(Box::new(Node { value, next: *top }));";
const FREEING: &str = "drop(Box::from_raw(node));";
const READING: (&str, &str) = ("(*node).value.clone()", "ptr::read(&(*node).value)");

fn fault(edits: &[(&str, &str)]) -> String {
    first_difference(&lowered(&stack(edits))).unwrap_or_default()
}

#[test]
fn formatting_reads_its_arguments() {
    let after = |print| format!("let r = &(*node).value; {FREEING} {print};");
    for print in [
        r#"println!("{}", (*node).value)"#,
        r#"eprintln!("{r:?}")"#,
        r#"format!("{shown}", shown = Some(r).unwrap())"#,
        "dbg!((1, r))",
    ] {
        assert!(fault(&[(FREEING, &after(print))]).contains("UseAfter"));
    }
    assert_eq!(fault(&[(FREEING, &after(r#"println!("{r:p}")"#))]), "");
}

#[test]
fn a_value_that_is_left_in_a_dropped_node_gets_a_warning() {
    let lines = |edits: &[_]| -> Vec<u32> {
        let warnings = lowered(&stack(edits)).warnings;
        warnings.iter().map(|warning| warning.span.line).collect()
    };
    assert_eq!(lines(&[READING]), [17]);
    assert_eq!(lines(&[]), []);
    assert_eq!(lines(&[READING, ("T: Clone", "T: Copy")]), []);
    assert_eq!(lines(&[READING, (FREEING, "")]), []);
    let manual = [
        ("value: T, next", "value: ManuallyDrop<T>, next"),
        ("{ value, next", "{ value: ManuallyDrop::new(value), next"),
        ("(*node).value.clone()", "ptr::read(&*(*node).value)"),
    ];
    assert_eq!(lines(&manual), []);
}

#[test]
fn dropping_a_sentinels_missing_value_is_a_fault() {
    let dummy =
        "Box::into_raw(Box::new(Node { value: MaybeUninit::uninit(), next: ptr::null_mut() }))";
    let edits = [
        ("value: T, next", "value: MaybeUninit<T>, next"),
        ("{ value, next", "{ value: MaybeUninit::new(value), next"),
        ("ptr::null_mut()", dummy),
        ("(*node).value.clone()", "(*node).value.assume_init_read()"),
        (
            "if node.is_null() {",
            "if (*node).next.is_null() { (*node).value.assume_init_drop();",
        ),
    ];
    assert!(fault(&edits).contains("Panic"));
}

#[test]
fn nodes_may_come_from_alloc() {
    let with = |fill| {
        format!("unsafe {{ let n = alloc(Layout::new::<Node<T>>()) as *mut Node<T>; {fill}; n }};")
    };
    let free = (
        FREEING,
        "dealloc(node as *mut u8, Layout::new::<Node<T>>());",
    );
    for fill in [
        "n.write(Node { value, next: *top })",
        "(*n).next = *top; ptr::write(&raw mut (*n).value, value)",
    ] {
        let program = lowered(&stack(&[(BOXING, &with(fill)), READING, free]));
        assert_eq!(first_difference(&program), None);
        assert_eq!(program.warnings, []);
    }
    let unlinked = with("ptr::write(&raw mut (*n).value, value)");
    check(&stack(&[(BOXING, &unlinked)]), "is uninitialised", "=");
}

#[test]
fn a_static_may_keep_statistics() {
    let count = "static PUSHES: AtomicU64 = AtomicU64::new(0); PUSHES.fetch_add(1, Ordering::Relaxed); *top = node;";
    assert_eq!(fault(&[("*top = node;", count)]), "");
}

#[test]
fn a_shift_that_is_not_checked_is_among_the_assumptions() {
    let pause = "for _ in 0..1u32 << self.count.load(Ordering::SeqCst) {} *top = node;";
    let assumptions = lowered(&stack(&[("*top = node;", pause)])).assumptions;
    assert!(
        assumptions
            .iter()
            .any(|remark| remark.text.contains("shift") && remark.span.line == 10)
    );
}

#[test]
fn a_narrow_counter_wraps() {
    let wrap = "self.count.fetch_sub(1, Ordering::SeqCst); assert!(self.count.load(Ordering::SeqCst) as i64 == 0xffff_ffff); *top = node;";
    let program = lowered(&stack(&[("*top = node;", wrap)]));
    assert_eq!(program.counters[0].bits, 32);
    let push = program.ops().find(|op| op.1.name == "push").unwrap().0;
    let call = Call { op: push, arg: 1 };
    assert!(
        State::new(&program, 1)
            .run(&program, ThreadId(0), call, &mut ())
            .is_ok()
    );
}

#[test]
fn a_raw_pointer_needs_an_arc_beside_it() {
    let source = "
        use std::sync::{Arc, Mutex};
        struct Node { value: i64, next: Option<Arc<Node>> }
        #[derive(Default)]
        pub struct Stack(Mutex<Option<Arc<Node>>>);
        impl Stack {
            pub fn push(&self, value: i64) {
                let mut top = self.0.lock().unwrap();
                *top = Some(Arc::new(Node { value, next: top.take() }));
            }
            pub fn pop(&self) -> Option<i64> {
                let mut top = self.0.lock().unwrap();
                let first = top.take()?;
                let raw = Arc::as_ptr(&first);
                *top = first.next.clone();
                Some(unsafe { (*raw).value })
            }
        }";
    assert_eq!(first_difference(&lowered(source)), None);
    for early in [
        "drop(first);",
        "{ let _gone = first; }",
        "let raw = &first.value as *const i64; drop(first); return Some(unsafe { *raw });",
    ] {
        let source = source.replace("Some(unsafe { (*", &format!("{early} Some(unsafe {{ (*"));
        check(&source, "keeps the node alive", "*");
    }
}

#[test]
fn a_writer_is_found_behind_code_that_is_not_read() {
    for (helper, call) in [
        (
            "impl<T> Node<T> { fn cut(&mut self) { self.next = ptr::null_mut(); } }",
            "(**self.top.lock().unwrap()).cut()",
        ),
        (
            "macro_rules! clear { ($s:expr) => { *$s.top.lock().unwrap() = ptr::null_mut() } }",
            "clear!(self)",
        ),
    ] {
        let method =
            format!("pub fn tidy(&self) {{ std::env::args(); unsafe {{ {call} }} }} pub fn new");
        let source = format!("{helper} {}", stack(&[("pub fn new", &method)]));
        check(&source, "can write shared memory", "tidy");
    }
}

//! What is not read is refused, with its cause and its place.

use crate::boxed_set;
use miner_model::{Options, lower};

/// `at` is the text that the error has to point to; an empty one is not checked.
pub(crate) fn check(source: &str, cause: &str, at: &str) {
    let shown: String = source.chars().take(2000).collect();
    let Err(error) = lower(source, &Options::default()) else {
        panic!("accepted: {shown}")
    };
    assert!(
        error.message.contains(cause) && !error.help.is_empty(),
        "{error:?}\n{shown}"
    );
    if !at.is_empty() {
        let span = error.span.unwrap();
        let line = source.lines().nth(span.line as usize - 1).unwrap();
        assert_eq!(
            line.chars()
                .skip(span.column as usize - 1)
                .take(error.length as usize)
                .collect::<String>(),
            at,
            "{error:?}"
        );
    }
}

#[test]
fn code_that_cannot_be_modelled() {
    for (helpers, body, cause, at) in [
        (
            "",
            "has(list, key + 1)",
            "arithmetic is not read on a key",
            "+",
        ),
        (
            "",
            "key % 2 == 0 && has(list, key)",
            "arithmetic is not read on a key",
            "%",
        ),
        (
            "",
            "has(list, key as u8 as i32)",
            "a cast that may change it",
            "as",
        ),
        (
            "",
            "has(list, key.abs())",
            "`abs` is not read on a key",
            "abs",
        ),
        (
            "",
            "let mut n = 0; while n < key { n += 1; } true",
            "a comparison with anything but",
            "<",
        ),
        (
            "",
            "let (mut n, mut at) = (1, list); while let Some(x) = at { n *= 2; at = &x.next; } n < 64",
            "depends on this arithmetic",
            "*=",
        ),
        (
            "",
            "BTreeSet::new().contains(&key)",
            "`BTreeSet::new` is neither defined",
            "BTreeSet::new",
        ),
        (
            "",
            "stringify!(key).is_empty()",
            "the macro `stringify!`",
            "stringify",
        ),
        (
            "",
            "format!(\"{key}\") == format!(\"1\")",
            "a value that is not known",
            "==",
        ),
        (
            "use std::sync::Arc;",
            "Arc::into_inner(Arc::new(Mutex::new(key))).is_some()",
            "how many `Arc`s",
            "into_inner",
        ),
        (
            "use std::sync::Arc;",
            "Arc::lock(&Arc::new(Mutex::new(key))).is_ok()",
            "`Arc::lock` is neither",
            "Arc::lock",
        ),
        (
            "macro_rules! pick { ($s:stmt) => { false }; ($e:expr) => { $e }; }",
            "pick!(true)",
            "takes an item, a statement",
            "pick",
        ),
        (
            "macro_rules! grow { ($($t:tt)*) => { grow!($($t)* $($t)*) }; }",
            "grow!(a)",
            "the macro `grow!` is not read",
            "",
        ),
        (
            "",
            "key.to_string() == key.to_string()",
            "a conversion to another type",
            "to_string",
        ),
        (
            "",
            "let mut all = Vec::new(); loop { all.push(key); }",
            "at most 4 items",
            "push",
        ),
        (
            "",
            "list.as_slice().is_empty()",
            "the method `as_slice` of `Option`",
            "as_slice",
        ),
        (
            "",
            "let b = Box::new(Node { key: 3, next: None }); let _c = Box::new(Node { key, next: Some(b) }); true",
            "does not hold the operation's argument",
            "new",
        ),
        (
            "",
            "list.as_ref().is_some_and(|n| Box::new(Node { key: n.key, next: None }).key == key)",
            "may only hold a constant or the operation's argument",
            "new",
        ),
        (
            "",
            "let mut b = Box::new(Node { key, next: None }); b.key = 3; true",
            "has to be immutable",
            "=",
        ),
        (
            "use elsewhere::Found;",
            "match has(list, key) { Found => true, _ => false }",
            "may be a constant",
            "Found",
        ),
        (
            "static HITS: Mutex<u8> = Mutex::new(0);",
            "HITS.lock().is_ok()",
            "the static `HITS`",
            "HITS",
        ),
        (
            "fn walk(l: &Option<Box<Node>>) -> bool { l.as_ref().is_some_and(|n| walk(&n.next)) }",
            "walk(list)",
            "`walk` is recursive",
            "walk",
        ),
        (
            "impl Set { pub fn clear(&self) { *self.list.lock().unwrap() = None; } }",
            "has(list, key)",
            "`clear` can write",
            "clear",
        ),
        (
            "impl Set { pub fn drain(&self) -> Vec<i32> { let v = Vec::new(); self.list.lock().unwrap().take(); v } }",
            "true",
            "`drain` can write",
            "drain",
        ),
        (
            "impl Set { pub fn fill(&self, keys: Vec<i32>) { for key in keys { self.insert(key); } } }",
            "true",
            "`fill` can write",
            "fill",
        ),
        (
            "impl Set { pub fn inner(&self) -> &Mutex<Option<Box<Node>>> { &self.list } }",
            "true",
            "`inner` can write",
            "inner",
        ),
        (
            "pub trait Wipe { fn wipe(self); } impl Wipe for &Set { fn wipe(self) { self.list.lock().unwrap().take(); } }",
            "true",
            "`wipe` can write",
            "wipe",
        ),
        (
            "pub fn wipe(set: &Set) { *set.list.lock().unwrap() = None; }",
            "true",
            "`wipe` can write",
            "wipe",
        ),
        (
            "impl Set { pub fn remove(&self, key: i32) -> Result<bool, ()> { Err(()) } }",
            "true",
            "fail in two ways",
            "remove",
        ),
        (
            "macro_rules! more { () => { impl Set { pub fn clear(&self) {} } } } more!();",
            "true",
            "may define methods",
            "more",
        ),
    ] {
        check(&boxed_set(helpers, body), cause, at);
    }
}

#[test]
fn code_whose_meaning_depends_on_types_that_are_not_known() {
    let rival = |own: &str, other: &str| {
        format!(
            "#[derive(Clone, Copy)] struct S; impl S {{ fn f({own}) -> bool {{ true }} }} trait T {{ fn f({other}) -> bool; }} impl T for S {{ fn f({other}) -> bool {{ false }} }}"
        )
    };
    for (helpers, body, cause, at) in [
        (
            &*rival("&self", "self"),
            "S.f()",
            "which of the methods",
            "f",
        ),
        (
            &rival("&mut self", "&self"),
            "S.f()",
            "which of the methods",
            "f",
        ),
        (
            &rival("&self", "&self"),
            "let s: &dyn T = &S; s.f()",
            "which of the methods",
            "f",
        ),
        (
            "struct S; trait T { fn f(&self) -> bool; } impl T for S { fn f(&self) -> bool { true } } impl T for &S { fn f(&self) -> bool { false } }",
            "(&&S).f()",
            "which of the methods",
            "f",
        ),
        (
            "struct W(bool, bool); impl std::ops::Deref for W { type Target = bool; fn deref(&self) -> &bool { &self.0 } } impl std::ops::DerefMut for W { fn deref_mut(&mut self) -> &mut bool { &mut self.1 } }",
            "let mut w = W(false, false); *w = true; w.0",
            "`deref_mut` differs",
            "*",
        ),
        (
            "struct I; impl Iterator for I { type Item = u8; fn next(&mut self) -> Option<u8> { None } fn nth(&mut self, _: usize) -> Option<u8> { Some(7) } }",
            "I.skip(1).next().is_some()",
            "its own `nth`",
            "skip",
        ),
        (
            "struct A<'a>(&'a i32); struct B; impl From<A<'_>> for B { fn from(_: A) -> B { B } }",
            "let b = A(&key).into(); let _: B = b; true",
            "may have an effect",
            "into",
        ),
        (
            "fn f() -> bool { true }",
            "{ fn f() -> bool { false } } f()",
            "hides something",
            "f",
        ),
        (
            "",
            "let c: Box<dyn FnOnce()> = { let g = self.list.try_lock(); Box::new(move || _ = g.is_ok()) }; c(); true",
            "drops what the closure owns",
            "c",
        ),
        (
            "fn keep<T>(_: T) {}",
            "let n = 1; keep(n); n - 2 == 0",
            "type of an integer literal",
            "-",
        ),
        (
            "use std::sync::atomic::*; static N: AtomicU32 = AtomicU32::new(0);",
            "N.fetch_add(1, Ordering::Relaxed) == 0",
            "depends on a static",
            "fetch_add",
        ),
        (
            "use std::sync::atomic::*; static N: AtomicU32 = AtomicU32::new(0);",
            "N.fetch_add(1, Ordering::Release); true",
            "only a relaxed",
            "fetch_add",
        ),
        (
            "",
            "println!(\"{:?}\", self.list); true",
            "formatting a lock",
            "println",
        ),
    ] {
        check(&boxed_set(helpers, body), cause, at);
    }
}

#[test]
fn layouts_that_cannot_be_modelled() {
    let stack = |fields: &str| {
        format!(
            "use crossbeam_epoch::Atomic; struct Node {{ next: Atomic<Node>, {fields} }} #[derive(Default)] pub struct S {{ top: Atomic<Node> }} impl S {{ pub fn push(&self, value: u8) {{}} }}"
        )
    };
    check(&stack("prev: Atomic<Node>"), "second link", "prev");
    check(
        &stack("levels: [Atomic<Node>; 4]"),
        "links in an enum or array",
        "levels",
    );
    check(
        &stack("").replace("#[derive(Default)]", ""),
        "no constructor",
        "S",
    );
    check(
        &stack("").replace("value: u8", "key: u8, value: u8"),
        "no operation that adds",
        "S",
    );
}

#[test]
fn a_constructors_argument_may_not_steer_an_operation() {
    let source = boxed_set(
        "impl Set { pub fn new(limit: i32) -> Self { Set { list: Mutex::new(None), limit } } }",
        "key < self.limit && has(list, key)",
    )
    .replace("#[derive(Default)]", "")
    .replace("pub struct Set {", "pub struct Set { limit: i32,");
    check(&source, "an argument of the constructor", "<");
}

#[test]
fn only_the_lowest_bit_of_a_word_is_a_mark() {
    let source = include_str!("../../../tests/inputs/michael_words.rs");
    check(
        &source.replace("MARK: usize = 1;", "MARK: usize = 1 << 63;"),
        "",
        "",
    );
}

#[test]
fn clones_of_a_handle_share_what_it_writes() {
    let handle = include_str!("../../../tests/inputs/special_key.rs").to_owned();
    check(
        &(handle
            + "impl Handle { pub fn clear(&mut self) { self.shared.list.lock().unwrap().take(); } }"),
        "`clear` can write",
        "clear",
    );
}

#[test]
fn files_that_hold_no_structure() {
    check("", "empty", "");
    check("// nothing\n", "empty", "");
    check("fn main() {}", "defines no linked set", "");
    check("fn main() { let é = ; }", "syntax error", ";");
    check("fn main() { \"", "syntax error", "");
}

#[test]
fn limits_are_errors_and_not_overflows() {
    let many = 50_000;
    check(&" ".repeat(2 << 20), "the limit is", "");
    check(
        &boxed_set("", &format!("{}true{}", "(".repeat(many), ")".repeat(many))),
        "brackets nest",
        "(",
    );
    for link in [
        "!",
        "true && ",
        "return ",
        "|a, b| ",
        "if true { true } else ",
        "x = ",
        "&mut ",
        "key.min(1) < ",
        "if { true } { true } else ",
    ] {
        check(
            &boxed_set("", &format!("{}true", link.repeat(many / 2))),
            "chains more than",
            "",
        );
    }
    check(
        &format!("type T = {}u8{};", "A<u8, ".repeat(many), ">".repeat(many)),
        "chains more than",
        "",
    );
    let deep = format!("{}f#()", "*&".repeat(450));
    let chain = |count, calls: &str| {
        (0..count)
            .map(|n| {
                format!(
                    "fn f{n}() {{ {} }}",
                    calls.replace('#', &(n + 1).to_string())
                )
            })
            .collect::<String>()
            + &format!("fn f{count}() {{}}")
    };
    check(
        &boxed_set(&chain(20, &deep), "f0(); true"),
        "expressions nest",
        "",
    );
    check(
        &boxed_set(&chain(100, "f#()"), "f0(); true"),
        "calls nest",
        "",
    );
    check(
        &boxed_set(&chain(40, "f#(); f#()"), "f0(); true"),
        "too large to inline",
        "",
    );
    check(
        &boxed_set(
            "",
            &("let x = self.list.try_lock().is_ok(); ".repeat(40) + "x"),
        ),
        "different forms",
        "",
    );
}

#[test]
fn a_literal_whose_type_is_open_may_be_narrow() {
    let count = "while let Some(n) = at { hops += 1; at = &n.next; } hops > 0";
    for start in [
        "None::<u8>.unwrap_or(0)",
        "Some::<i16>(0).unwrap()",
        "{ let Some(n) = Some::<u8>(0) else { return false }; n }",
        "if true { 0 } else { None.unwrap_or(b'a') }",
    ] {
        let body = format!("let (mut at, mut hops) = (list, {start}); {count}");
        check(&boxed_set("", &body), "type of an integer literal", "+=");
    }
    for (body, at) in [
        ("None::<u8>.unwrap_or(200) + 100 > 0", "+"),
        ("None::<u8>.unwrap_or(0) << 8 == 0", "<<"),
        ("None::<u32>.unwrap_or(4_000_000_000) * 2 > 0", "*"),
    ] {
        check(&boxed_set("", body), "type of an integer literal", at);
    }
}

#[test]
fn arithmetic_on_an_argument_of_the_constructor() {
    let with = |line: &str| {
        boxed_set("", &format!("let _ = {line}; has(list, key)"))
            .replace("#[derive(Default)]", "")
            .replace("Set { list:", "Set { cap: usize, list:")
            .replace(
                "impl Set {",
                "impl Set { pub fn new(n: usize) -> Set { Set { cap: n - 1, list: Mutex::new(None) } }",
            )
    };
    for (line, at) in [
        ("self.cap - 1", "-"),
        ("self.cap + 1", "+"),
        ("self.cap / 0", "/"),
        ("self.cap % self.cap", "%"),
    ] {
        check(&with(line), "an operand is not known", at);
    }
    check(&with("assert!(self.cap > 2)"), "is not known", ">");
    crate::lowered(&with(
        "for _ in 0..8.min(self.cap * 2) { std::hint::spin_loop() }",
    ));
    crate::lowered(&with(
        "{ let mut delay = 1; while self.list.try_lock().is_ok() { delay = (delay * 2).min(self.cap) } }",
    ));
    crate::lowered(&with("(self.cap / 2, self.cap.wrapping_sub(1) & 7)"));
}

#[test]
fn an_impl_for_every_type_may_come_first() {
    let helpers = "trait Ask { fn ask(&self) -> bool { true } } impl<T> Ask for T {}
                   struct S; impl S { fn ask(&self) -> bool { false } }";
    let source = boxed_set(helpers, "Box::new(S).ask()");
    check(&source, "which of the methods named `ask`", "ask");
}

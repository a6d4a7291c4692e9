//! Many ways to write one look-up. Each has to answer as `BTreeSet` does.

use crate::{boxed_set, first_difference, lowered};

/// Items beside the set, and the body of `contains`.
const CASES: &[(&str, &str)] = &[
    ("", "let mut at = list.as_deref(); loop { match at { Some(&Node { key: k, .. }) if k == key => break true, Some(Node { next, .. }) => at = next.as_deref(), None => break false } }"),
    ("", "std::iter::successors(list.as_ref(), |n| n.next.as_ref()).map(|n| n.key).take_while(|&k| k <= key).any(|k| k == key)"),
    ("", "std::iter::successors(list.as_deref(), |n| n.next.as_deref()).skip_while(|n| n.key < key).next().is_some_and(|n| n.key.eq(&key))"),
    ("", "std::iter::successors(list.as_deref(), |n| n.next.as_deref()).filter(|n| n.key == key).count() > 0"),
    ("", "let mut found = false; let mut see = |n: &Node| found |= n.key == key; let mut at = list; while let Some(n) = at { see(n); at = &n.next; } found"),
    ("", "let find = || { let mut n = list.as_ref()?; while n.key != key { n = n.next.as_ref()?; } Some(n) }; find().is_some()"),
    ("", "let mut at = list; while let Some(n) = at && n.key < key { at = &n.next; } matches!(at, Some(n) if n.key == key)"),
    ("", "let mut last = i32::MIN; let mut at = list; while let Some(n) = at { if n.key > key { break; } last = n.key; at = &n.next; } last == key"),
    ("", "fn go(l: &Option<Box<Node>>, k: i32) -> bool { has(l, k) } const YES: bool = true; use std::convert::identity as id; id(go(list, key)) == YES"),
    ("", "let (mut hops, mut at) = (0usize, list); while let Some(n) = at { hops += 1; at = &n.next; } hops != 0 && has(list, key)"),
    ("", "match key { i32::MIN..0 | 1000.. => false, 0..=999 => has(list, key) }"),
    ("", "for (hops, n) in std::iter::successors(list.as_deref(), |n| n.next.as_deref()).take(100).enumerate() { if n.key == key { return hops < 100; } } false"),
    ("", "let mut top = 0; for n in 254..=255u8 { top = n; } top == 255 && has(list, key)"),
    ("", "let [a, b] = [key, key].map(|k| has(list, k)); a && [false, b].contains(&true)"),
    ("", "let mut keys = std::iter::successors(list.as_deref(), |n| n.next.as_deref()).peekable(); while keys.next_if(|n| n.key < key).is_some() {} keys.peek().is_some_and(|n| n.key == key)"),
    ("", "std::iter::once(false).chain([has(list, key)]).by_ref().any(|found| found)"),
    ("", "let mut last = 9; for n in (2..5).rev() { last = n; } let mut sum = 0; (1..4).for_each(|n| sum += n); last == 2 && sum == 6 && has(list, key)"),
    ("", "let mut at = None; at.clone_from(&list.as_ref()); std::iter::repeat(()).find_map(|()| match at { Some(n) if n.key != key => { at = n.next.as_ref(); None } _ => Some(at.is_some()) }).expect(&format!(\"{key}\"))"),
    ("#[derive(PartialEq)] struct Id(i32); impl From<i32> for Id { fn from(key: i32) -> Id { Id(key) } }", "std::iter::successors(list.as_deref(), |n| n.next.as_deref()).any(|n| Id(n.key) == key.into())"),
    ("impl Node { fn rest(self: &Box<Self>) -> &Option<Box<Node>> { &self.next } fn is(self: &Self, key: i32) -> bool { self.key == key } }", "list.as_ref().is_some_and(|n| n.is(key) || has(n.rest(), key))"),
    ("macro_rules! all { ($($e:expr),+ $(,)?) => { $($e)&&+ }; }", "all!(true, has(list, key), true,) && !all!(true, false)"),
    ("macro_rules! sums { ($($first:literal: [$($n:expr),*]);*) => { 0 $($(+ $first + $n)*)* }; }", "sums!(1: [2, 3]; 50: []; 10: [4]) == 21 && has(list, key)"),
    ("macro_rules! any { () => { false }; ($e:expr $(, $rest:expr)*) => { $e || any!($($rest),*) }; }", "any!(false, has(list, key), false)"),
    ("macro_rules! bind { ($($name:ident = $e:expr),*) => { let key = false; $(let $name = $e || key;)* }; }", "bind!(a = has(list, key), b = false); a && !b && has(list, key)"),
    ("", "let answers = [false, true]; answers[has(list, key) as usize]"),
    ("", "let mut pair = (false, true); if has(list, key) { (pair.0, pair.1) = (pair.1, pair.0); } let (first, ..) = pair; first"),
    ("", "for attempt in 1..=3u8 { if attempt == 3 { return has(list, key); } } unreachable!()"),
    ("", "let n = &mut 0; *n += 1; debug_assert_eq!(*n, 1, \"one\"); #[cfg(test)] return false; println!(\"{}\", key); has(list, key)"),
    ("", "let test: &dyn Fn(i32) -> bool = &|k| has(list, k); let boxed = Box::new(test); boxed(key)"),
    ("", "let mut left = 3u32; while let Some(less) = left.checked_sub(1) { left = less; } left.saturating_sub(1) == 0 && has(list, key.clone())"),
    (
        "struct Keys<'a>(&'a Option<Box<Node>>);
         impl<'a> Iterator for Keys<'a> { type Item = &'a i32; fn next(&mut self) -> Option<Self::Item> { let n = self.0.as_ref()?; self.0 = &n.next; Some(&n.key) } }",
        "for &k in Keys(list) { if k >= key { return k == key; } } Keys(list).copied().find(|k| *k == key).is_some()",
    ),
    (
        "use std::cmp::Ordering;
         #[derive(PartialEq, Eq)] struct Down(i32);
         impl Ord for Down { fn cmp(&self, other: &Self) -> Ordering { self.0.cmp(&other.0).reverse() } }
         impl PartialOrd for Down { fn partial_cmp(&self, other: &Self) -> Option<Ordering> { Some(self.cmp(other)) } }",
        "let mut at = list; while let Some(n) = at { if Some(Down(n.key)) <= Some(Down(key)) { return n.key == key; } at = &n.next; } false",
    ),
    (
        "#[derive(PartialEq, PartialOrd)] enum Rank { High = 2, Low = 1 }",
        "(Rank::Low, key) < (Rank::High, i32::MIN) && Rank::High as u8 == 2 && has(list, key)",
    ),
    (
        "trait Search { fn first(&self) -> &Option<Box<Node>>; fn search(&self, key: i32) -> bool { has(self.first(), key) } }
         impl Search for Option<Box<Node>> { fn first(&self) -> &Self { self } }
         fn ask<S: Search>(s: &S, key: i32) -> bool { S::search(s, key) && Search::search(s, key) }",
        "ask(list, key)",
    ),
    (
        "enum Step<'a> { Done { found: bool }, Next(&'a Option<Box<Node>>) } use Step::*;
         impl<'a> Step<'a> { fn of(l: &'a Option<Box<Node>>, key: i32) -> Self { l.as_ref().map_or(Done { found: false }, |n| if n.key == key { Self::Done { found: true } } else { Next(&n.next) }) } }",
        "let mut step = Next(list); loop { step = match step { Next(l) => Step::of(l, key), Done { found } => break found } }",
    ),
    (
        "macro_rules! twice { ($e:expr) => {{ let key = $e; key && $e }}; }",
        "twice!(has(list, key))",
    ),
    (
        "mod inner { pub(super) mod deep { pub type Key = i32; pub fn look(l: &Option<Box<crate::Node>>, k: Key) -> bool { super::super::has(l, k) } } }
         use self::inner::deep::{self as d};",
        "d::look(list, key)",
    ),
    (
        "#[derive(Default)] struct Wait { step: u32 }
         impl Wait { fn pause(&mut self) { if self.step < 6 { for _ in 0..1u32 << self.step { std::hint::spin_loop(); } self.step += 1; } else { std::thread::yield_now(); } } }",
        "let (mut wait, mut at) = (Wait::default(), list); while let Some(n) = at { wait.pause(); at = &n.next; } has(list, key)",
    ),
];

#[test]
fn each_idiom_answers_correctly() {
    for (helpers, body) in CASES {
        assert_eq!(
            first_difference(&lowered(&boxed_set(helpers, body))),
            None,
            "{body}"
        );
    }
}

/// Ways to declare a structure: pairs of texts to replace in the set under one lock.
const LAYOUTS: &[&[(&str, &str)]] = &[
    &[
        ("key: i32, next", "key: String, next"),
        ("key: i32", "key: &str"),
        ("n.key < key", "n.key.as_str() < key"),
        ("Node { key,", "Node { key: key.to_string(),"),
    ],
    &[
        ("key: i32, next", "key: Box<i32>, next"),
        ("n.key", "*n.key"),
        ("Node { key,", "Node { key: Box::new(key),"),
    ],
    &[
        (
            "#[derive(Default)]",
            "impl Set { pub fn new(name: &str, _hint: usize) -> std::sync::Arc<Self> { std::sync::Arc::new(Set { list: Mutex::new(None), name: name.to_owned(), note: String::new() }) } }",
        ),
        (
            "pub struct Set {",
            "pub struct Set { name: String, note: String,",
        ),
    ],
    &[(
        "insert(&self, key: i32) -> bool {",
        "insert(&self, key: impl Into<i32>) -> bool { let key: i32 = key.into();",
    )],
    &[
        (
            "use std",
            "trait Low: Ord + Copy { const LOW: Self; } impl Low for i8 { const LOW: i8 = 0; } use std",
        ),
        ("Node>", "Node<K>>"),
        ("struct Node", "struct Node<K>"),
        ("struct Set", "struct Set<K>"),
        ("impl Set", "impl<K: Low> Set<K>"),
        ("fn has", "fn has<K: Low>"),
        ("key: i32", "key: K"),
        ("let fresh", "assert!(key > K::LOW); let fresh"),
    ],
];

#[test]
fn each_layout_answers_correctly() {
    for edits in LAYOUTS {
        let source = edits
            .iter()
            .fold(boxed_set("", "has(list, key)"), |source, (old, new)| {
                source.replace(old, new)
            });
        assert_eq!(first_difference(&lowered(&source)), None, "{source}");
    }
}

#[test]
fn an_enum_may_stand_for_an_optional_link() {
    let source = "
        use std::{mem::replace, sync::Mutex};
        #[derive(Default)]
        enum Rest { More(Box<Item>), #[default] End }
        struct Item(u8, Rest);
        #[derive(Default)]
        pub struct Pile(Mutex<Rest>);
        impl Pile {
            pub fn push(&self, value: u8) {
                let top = &mut *self.0.lock().unwrap();
                *top = Rest::More(Item(value, replace(top, Rest::End)).into());
            }
            pub fn pop(&self) -> Option<u8> {
                let top = &mut *self.0.lock().unwrap();
                let Rest::More(item) = std::mem::take(top) else { return None };
                *top = item.1;
                Some(item.0)
            }
        }";
    assert_eq!(first_difference(&lowered(source)), None);
}

#[test]
fn a_wrong_look_up_is_noticed() {
    assert!(first_difference(&lowered(&boxed_set("", "key != 5 && has(list, key)"))).is_some());
}

#[test]
fn masking_a_tag_costs_nothing() {
    let plain = include_str!("../../../tests/inputs/michael_cursor.rs");
    let masked = plain
        .replace(".tag() == 1", ".tag() & 1 == 1")
        .replace("with_tag(0)", "with_tag(next.tag() & !1)");
    assert_eq!(
        lowered(&masked).locations.len(),
        lowered(plain).locations.len()
    );
}

#[test]
fn a_back_off_leaves_no_trace() {
    let (helpers, body) = CASES[CASES.len() - 1];
    assert!(
        !lowered(&boxed_set(helpers, body))
            .registers
            .contains(&miner_model::Sort::Int)
    );
}

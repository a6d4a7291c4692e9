//! Each block is both compiled and lowered. The two have to give the same number, or both panic.

#![allow(
    warnings,
    clippy::all,
    arithmetic_overflow,
    unconditional_panic,
    reason = "the cases are odd on purpose"
)]

use crate::{boxed_set, first_difference, lowered};

macro_rules! with_text {
    ($($item:item)*) => {
        $($item)*
        const HELPERS: &str = stringify!($($item)*);
    };
}

with_text! {
    use std::cell::Cell;
    struct Log(Cell<i64>);
    impl Log {
        fn new() -> Log { Log(Cell::new(0)) }
        fn note(&self, digit: i64) { self.0.set(self.0.get() * 10 + digit) }
    }
    struct Noisy<'a>(&'a Log, i64);
    impl Noisy<'_> { fn finish(self) {} fn look(&self) {} }
    impl Drop for Noisy<'_> { fn drop(&mut self) { self.0.note(self.1) } }
    fn logged(run: impl Fn(&Log)) -> i64 { let log = Log::new(); run(&log); log.0.get() }

    struct Both;
    impl Both { const N: i64 = 1; fn f(&self) -> i64 { 1 } }
    trait Other { const N: i64; fn f(&self) -> i64; fn g(&self) -> i64 { self.f() * 100 + Self::f(self) * 10 + Self::N } }
    impl Other for Both { const N: i64 = 2; fn f(&self) -> i64 { 2 } }

    struct Next(i64);
    impl Clone for Next { fn clone(&self) -> Next { Next(self.0 + 1) } }
}

fn agree(block: &str, compiled: fn() -> i64) {
    let helpers = format!("{HELPERS} fn probe() -> i64 {block}");
    let difference = |body: &str| first_difference(&lowered(&boxed_set(&helpers, body)));
    match std::panic::catch_unwind(compiled) {
        Ok(number) => assert_eq!(
            difference(&format!("probe() == {number} && has(list, key)")),
            None,
            "compiled, it gives {number}"
        ),
        Err(_) => {
            assert!(difference("probe(); has(list, key)").is_some_and(|how| how.contains("Panic")))
        }
    }
}

macro_rules! cases {
    ($($name:ident $block:block)*) => {$(
        #[test]
        #[cfg_attr(not(debug_assertions), ignore = "overflow panics only in a debug build")]
        fn $name() {
            agree(stringify!($block), || $block);
        }
    )*};
}

cases! {
    an_inherent_method_hides_a_traits { let both = &Both; Both.f() * 100 + both.f() * 10 + Both::N }
    a_bound_picks_the_traits_method { fn ask<X: Other>(x: &X) -> i64 { x.f() * 10 + X::f(x) } ask(&Both) }
    an_impl_parameter_has_only_its_traits { fn ask(x: &impl Other) -> i64 { x.f() } ask(&Both) }
    a_generic_field_has_only_its_traits { struct W<X>(Box<X>, Both); impl<X: Other> W<X> { fn ask(&self) -> i64 { self.0.f() * 10 + self.1.f() } } W(Box::new(Both), Both).ask() }
    a_default_method_sees_only_its_trait { Both.g() }
    a_qualified_path_picks_the_trait { <Both as Other>::f(&Both) * 100 + <Both as Other>::N * 10 + Other::f(&Both) }
    a_private_method_hides_nothing { mod m { pub struct S; impl S { fn f(&self) -> i64 { 1 } } pub trait T { fn f(&self) -> i64; } impl T for S { fn f(&self) -> i64 { 2 } } } use m::*; S.f() }
    a_loop_calls_the_iterators_next { struct I(i64); impl I { fn next(&mut self) -> Option<i64> { None } } impl Iterator for I { type Item = i64; fn next(&mut self) -> Option<i64> { Some(self.0) } } for n in I(4) { return n; } 0 }

    a_call_uses_a_closure_up { logged(|l| { let (d, e) = (Noisy(l, 1), Noisy(l, 2)); let c = move || { drop(d); e.look(); }; c(); l.note(3); }) }
    a_call_may_keep_a_closure { logged(|l| { let d = Noisy(l, 1); let c = move || d.look(); c(); c(); l.note(2); }) }
    a_bound_uses_a_closure_up { fn run(f: impl FnOnce(), l: &Log) { f(); l.note(2); } logged(|l| { let d = Noisy(l, 1); run(move || d.look(), l); }) }
    a_receiver_by_value_is_captured { logged(|l| { let d = Noisy(l, 1); let c = || d.finish(); drop(c); l.note(2); }) }
    a_boxed_receiver_is_captured { logged(|l| { let d = Box::new(Noisy(l, 1)); let c = || d.finish(); drop(c); l.note(2); }) }
    a_wildcard_captures_nothing { logged(|l| { let d = Noisy(l, 1); { let c = move || { let _ = d; }; c(); } l.note(2); }) }
    a_move_closure_takes_one_field { logged(|l| { let p = (Noisy(l, 1), Noisy(l, 2)); let c = move || p.0.look(); drop(c); l.note(3); }) }
    a_closure_takes_one_field_and_borrows_another { logged(|l| { let p = (Noisy(l, 1), Noisy(l, 2)); let c = || { p.1.look(); drop(p.0); }; c(); l.note(3); }) }
    a_pattern_captures_what_it_binds { logged(|l| { let p = (Noisy(l, 1), Noisy(l, 2)); let c = || { let (_, b) = p; }; drop(c); l.note(3); }) }
    a_copied_field_leaves_its_struct { logged(|l| { let d = Noisy(l, 1); l.note((move || d.1 + 1)()); l.note(3); }) }
    an_inner_closure_moves_through_an_outer { logged(|l| { let d = Noisy(l, 1); let c = || { let inner = move || d.look(); }; drop(c); l.note(2); }) }
    a_matched_option_is_only_borrowed { logged(|l| { let d = Some(Noisy(l, 1)); let c = || if let Some(ref d) = d { d.look() }; c(); drop(c); l.note(2); }) }
    a_moved_variable_may_be_assigned_again { struct W(i64); let mut w = W(1); let c = || { let own = w; own.0 }; w = W(2); c() * 10 + w.0 }
    a_moved_variable_is_the_closures_own { struct W(i64); let mut w = W(1); let c = || { w.0 += 2; w }; w = W(2); c().0 * 10 + w.0 }
    a_closure_outlives_what_it_moved { struct W(i64); fn make(n: i64) -> impl FnOnce() -> W { let w = W(n); || w } let (a, b) = (make(1), make(2)); a().0 * 10 + b().0 }
    a_closure_borrows_through_a_reference { let (a, b) = ((1, 0), (2, 0)); let mut r = &a; let c = || r.0; r = &b; c() * 10 + r.0 }
    a_closure_indexes_through_a_reference { let (a, b) = ([1], [2]); let mut r = &a; let c = || r[0]; r = &b; c() * 10 + r[0] }
    a_closure_moves_a_mutable_reference { let (mut a, mut b) = (1, 2); let mut r = &mut a; let c = || { let own = r; *own += 5; }; r = &mut b; c(); *r += 1; a * 10 + b }
    a_closure_writes_what_it_also_copies { #[derive(Clone, Copy)] struct W(i64); let mut w = W(1); let mut c = || { w.0 += 1; w }; c(); c().0 * 10 + w.0 }
    a_closure_copies_one_field_and_writes_another { let mut p = (1, 2); let mut c = || p.1 += p.0; c(); c(); p.1 }
    a_struct_update_uses_only_the_other_fields { struct S { a: i64, b: i64 } let mut s = S { a: 1, b: 2 }; Some(4).map(|a| s = S { a, ..s }); s.a * 10 + s.b }
    a_struct_update_leaves_the_given_fields { struct S<'a>(Noisy<'a>, Noisy<'a>); logged(|l| { let s = S(Noisy(l, 1), Noisy(l, 2)); let c = || S { 0: Noisy(l, 3), ..s }; drop(c); l.note(4); }) }
    a_copy_of_the_whole_keeps_its_fields { let mut p = (1, 2); let mut c = || { let old = p; p.0 += p.1; old.0 }; c() * 10 + c() }
    an_inner_closure_copies_a_borrowed_field { let mut p = (1, 2); let mut c = || { let inner = move || p.0 * 10 + p.1; p.0 += 5; inner() }; c() * 100 + c() }
    a_method_behind_deref_borrows { struct I(i64); impl I { fn max(&mut self) { self.0 += 1 } } struct W(I); impl std::ops::Deref for W { type Target = I; fn deref(&self) -> &I { &self.0 } } impl std::ops::DerefMut for W { fn deref_mut(&mut self) -> &mut I { &mut self.0 } } let mut w = W(I(1)); let mut c = || w.max(); c(); w.0.0 }

    a_loop_advances_a_borrowed_iterator { let mut r = 0i64..5; for _ in &mut r { break; } for _ in r.by_ref() { break; } r.next().unwrap() }
    an_adaptor_advances_a_borrowed_iterator { struct I(i64); impl Iterator for I { type Item = i64; fn next(&mut self) -> Option<i64> { self.0 += 1; Some(self.0) } } let mut i = I(0); i.by_ref().map(|n| n).next(); i.by_ref().take(1).next(); i.0 }
    a_borrowed_box_advances_its_iterator { let mut r = Box::new(0i64..5); for _ in &mut r { break; } r.next().unwrap() }
    a_loop_leaves_a_borrowed_vec { logged(|l| { let v = vec![Noisy(l, 1)]; for d in &v { d.look(); } (&v).into_iter().next(); l.note(2); }) }

    a_later_use_makes_a_literal_narrow { let mut x = 200; for _ in 0..2 { x += 50; } let y: u8 = x; y as i64 }
    a_parameter_makes_a_literal_unsigned { fn record(_: usize) {} let mut x = 1; for _ in 0..2 { x -= 1; } record(x); 0 }
    another_branch_types_a_literal { let pick = |c: bool| if c { 200 } else { 1u8 }; (pick(true) + 100) as i64 }
    a_complement_takes_its_type { let (m, n) = (!0, !0); ((u32::MAX == m) && (255u8 == n)) as i64 + (!0 as u8) as i64 }
    a_literal_is_i32_by_default { let x = 1 << 31; (x < 0) as i64 }
    a_literal_may_be_wide { let x = 1 << 40; let y: i64 = x; y }
    a_count_may_go_below_zero { let mut x = 1; for _ in 0..3 { x -= 1; } x as i64 }
    a_remainder_overflows { let mut r = 0; for x in [i32::MIN] { r = x % -1; } r as i64 }
    a_varying_divisor_may_be_zero { let mut n = 3u32; while n > 0 { n -= 1; } let _ = 1000 / n; 0 }
    a_count_near_the_limit_overflows { let mut m = i32::MIN + 10; for _ in 0..20 { m -= 1; } 0 }
    large_steps_overflow { let mut m = 0i32; for _ in 0..20 { m -= 300_000_000; } 0 }
    a_checked_sum_overflows { let mut m = u32::MAX - 3; for _ in 0..20 { m = m.checked_add(1).unwrap(); } 0 }
    a_private_atomic_wraps { use std::sync::atomic::*; let a = AtomicU8::new(255); a.fetch_add(1, Ordering::SeqCst); a.load(Ordering::SeqCst) as i64 }

    a_macro_sees_the_variables_of_its_definition { let x = 1; macro_rules! m { () => { x } } let x = 2; m!() * 10 + x }
    a_macro_sees_past_a_later_variable { fn f() -> i64 { 1 } macro_rules! m { () => { logged(|l| l.note(1)) } } let logged = 2; m!() * 10 + logged }
    cfg_removes_an_element { [#[cfg(any())] 1, 2][0] }
    assert_eq_keeps_its_temporaries { logged(|l| { let _ = (assert_eq!(Noisy(l, 1).1, 1), l.note(2)); }) }

    a_derived_clone_clones_its_fields { #[derive(Clone)] struct W(Next); W(Next(1)).clone().0.0 * 10 + Some(Next(2)).clone().unwrap().0 }
    a_question_mark_converts { struct A(i64); struct B(i64); impl From<A> for B { fn from(a: A) -> B { B(a.0 + 1) } } fn f() -> Result<(), B> { Err(A(1))?; Ok(()) } match f() { Err(b) => b.0, Ok(()) => 0 } }
    formatting_runs_display { struct S<'a>(&'a Log); impl std::fmt::Display for S<'_> { fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result { self.0.note(1); write!(f, "s") } } logged(|l| { let s = S(l); let _ = format!("{{}} {s} {0} {}", S(l)); }) }
    a_derived_order_asks_partial_cmp { struct C(i64); impl PartialEq for C { fn eq(&self, _: &C) -> bool { true } } impl PartialOrd for C { fn partial_cmp(&self, o: &C) -> Option<std::cmp::Ordering> { self.0.partial_cmp(&o.0) } } #[derive(PartialEq, PartialOrd)] struct W(C, i64); (W(C(1), 1) < W(C(2), 0)) as i64 }
    deref_mut_may_mirror_deref { struct W(i64); impl std::ops::Deref for W { type Target = i64; fn deref(&self) -> &i64 { &self.0 } } impl std::ops::DerefMut for W { fn deref_mut(&mut self) -> &mut i64 { &mut self.0 } } let mut w = W(1); *w = 5; w.0 }
}

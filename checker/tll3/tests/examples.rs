//! Formulas whose answer is known, the paper's among them.

use miner_tll3::{Addr, Bound, Cell, Error, Formula, Mem, Path, Set, Thread, solve};
use std::time::Instant;

#[track_caller]
fn check(premises: &[Formula], goal: Formula, is_valid: bool) {
    let counter = Formula::all(premises.iter().cloned()) & !goal;
    let model = solve(&counter, None).unwrap();
    assert_eq!(model.is_none(), is_valid, "{model:?}");
    assert!(model.is_none_or(|model| model.satisfies(&counter)));
}

/// Each premise is needed: without it there is a counter-model.
#[track_caller]
fn check_needs_all(background: Formula, premises: &[Formula], goal: Formula) {
    let goal = background.implies(goal);
    check(premises, goal.clone(), true);
    for index in 0..premises.len() {
        check(
            &[&premises[..index], &premises[index + 1..]].concat(),
            goal.clone(),
            false,
        );
    }
}

fn list(heap: &Mem) -> Path {
    heap.getp(&Addr::var("head"), &Addr::Null)
}

/// The paper's `IsLast`: the list's nodes are `region`, and `thread` holds the last lock there.
fn is_last(heap: &Mem, region: &Set<Addr>, thread: &Thread) -> Formula {
    heap.addr2set(&Addr::var("head")).has(&Addr::Null)
        & region.is(&list(heap).path2set())
        & !heap.firstlocked(&list(heap)).is(&Addr::Null)
        & heap.at(&heap.lastlocked(&list(heap))).lockid.is(thread)
}

/// Section 5: `j` locks `curr`, and `k` still holds the last lock. As printed, the condition does
/// not say where `curr` is, and needs the invariant of `j`'s location as support.
#[test]
fn the_papers_consecution_condition() {
    let (heap, region) = (Mem::var("h"), Set::addresses("r"));
    let ([k, j], [prev, curr]) = (["k", "j"].map(Thread::var), ["prev", "curr"].map(Addr::var));
    let after = Mem::var("h'");
    let printed = is_last(&heap, &region, &k)
        & !j.is(&k)
        & !j.is(&Thread::NOBODY)
        & heap.at(&curr).lockid.is(&Thread::NOBODY)
        & after.is(&heap.upd(&curr, heap.at(&curr).lock(&j)));
    let support = [
        region.has(&prev),
        heap.at(&prev).lockid.is(&j),
        heap.at(&prev).next.is(&curr),
    ];
    check_needs_all(printed, &support, is_last(&after, &region, &k));
}

/// Section 2: `k` links a new node, and still holds the last lock.
#[test]
fn the_papers_insertion_condition() {
    let (heap, region, k) = (Mem::var("h"), Set::addresses("r"), Thread::var("k"));
    let [prev, aux] = ["prev", "aux"].map(Addr::var);
    let after = heap.upd(
        &prev,
        Cell {
            next: aux.clone(),
            ..heap.at(&prev)
        },
    );
    let support = [
        region.has(&prev),
        !region.has(&aux),
        heap.at(&aux).next.is(&heap.at(&prev).next),
        heap.at(&aux).lockid.is(&Thread::NOBODY),
    ];
    let background = is_last(&heap, &region, &k) & !aux.is(&Addr::Null);
    check_needs_all(
        background,
        &support,
        is_last(&after, &region.union(&Set::from(&aux)), &k),
    );
}

#[test]
fn laws_of_paths() {
    let (heap, [a, b, c]) = (Mem::var("h"), ["a", "b", "c"].map(Addr::var));
    let [p, q, whole] = ["p", "q", "whole"].map(Path::var);
    let leads = heap.addr2set(&a).has(&b);
    check_needs_all(
        true.into(),
        &[leads],
        heap.reach(&a, &b, &heap.getp(&a, &b)),
    );
    let parts = [
        heap.reach(&a, &b, &p),
        heap.reach(&b, &c, &q),
        p.append(&q, &whole),
    ];
    check_needs_all(true.into(), &parts, heap.reach(&a, &c, &whole));
    check(
        &[p.append(&q, &whole)],
        q.rev().append(&p.rev(), &whole.rev()),
        true,
    );
    check(&[], heap.at(&Addr::Null).is(&Cell::error()), true);
}

/// Formulas that are false only in models with addresses or values that no term names.
#[test]
fn witnesses_are_counted() {
    let ([m, n], [p, q]) = (["m", "n"].map(Mem::var), ["p", "q"].map(Path::var));
    let (a, null) = (Addr::var("a"), Addr::Null);
    let plain = Set::from(&null)
        .intersection(&p.path2set())
        .is(&Set::NO_ADDRESSES);
    check(
        &[plain.clone(), p.path2set().is(&q.path2set())],
        p.is(&q),
        false,
    );
    check(
        &[plain, p.path2set().is(&q.path2set())],
        p.append(&Path::Empty, &q),
        false,
    );
    check(
        &[!p.path2set().has(&null)],
        p.path2set().is_subset(&Set::from(&a)),
        false,
    );
    check(&[], m.is(&n), false);
    check(&[!m.at(&a).next.is(&a)], m.at(&a).next.is(&null), false);
    let nonempty = |set: &Set<Thread>| !set.is(&Set::NO_THREADS);
    let [u, v, w] = ["u", "v", "w"].map(Set::threads);
    let parts = [
        u.minus(&v).minus(&w),
        v.minus(&u).minus(&w),
        w.minus(&u).minus(&v),
    ];
    check(
        &parts.each_ref().map(nonempty),
        u.intersection(&v).is(&Set::NO_THREADS),
        false,
    );
}

#[test]
fn limits_are_errors() {
    let nonempty = |index| !Set::addresses(&format!("s{index}")).is(&Set::NO_ADDRESSES);
    let large = Formula::all((0..99).map(nonempty));
    assert_eq!(Bound::of(&large).addresses, 100);
    assert_eq!(solve(&large, None), Err(Error::TooLarge(100)));
    assert_eq!(
        solve(&nonempty(0), Some(Instant::now())),
        Err(Error::OutOfTime)
    );
}

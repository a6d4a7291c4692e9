//! Advice is followed in the source, and the result is compiled and searched again.

use ir::Ordering;

use super::{Fix, Side, minimise};
use crate::story::tests::{line, stack, story_of};

/// The source with the fixes made. A fence goes on its own line next to the operation's.
fn follow(text: &str, fixes: &[Fix]) -> String {
    let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
    for fix in fixes {
        let (line, to) = (
            &mut lines[fix.place.line as usize - 1],
            format!("{:?}", fix.to),
        );
        let fence = format!("std::sync::atomic::fence(std::sync::atomic::Ordering::{to});");
        match (fix.from, fix.fence) {
            (Some(from), _) => {
                let from = format!("{from:?}");
                let at = if fix.on_failure {
                    line.rfind(&from)
                } else {
                    line.find(&from)
                }
                .unwrap();
                line.replace_range(at..at + from.len(), &to);
            }
            (None, Some(Side::Before)) => line.insert_str(0, &fence),
            (None, _) => line.push_str(&fence),
        }
    }
    lines.join("\n")
}

const POP: &str = "if self.top.compare_exchange(top, next, Relaxed, Relaxed).is_ok() { return Some(unsafe { (*top).value }) }";

#[test]
fn a_race_gets_both_halves_and_nothing_else() {
    let right = stack(POP);
    let text = right
        .replace("Release, Relaxed", "Relaxed, Relaxed")
        .replace("load(Acquire)", "load(Relaxed)");
    let story = story_of(&text).unwrap();
    assert_eq!(story.fault, "data-race");
    assert_eq!(follow(&text, &story.fixes), right.trim_end());
}

#[test]
fn a_failure_ordering_is_told_apart() {
    let retry = "match self.top.compare_exchange(top, next, Relaxed, Relaxed) {
        Ok(_) => return Some(unsafe { (*top).value }),
        Err(found) if !found.is_null() => drop(std::hint::black_box(below(found))),
        Err(_) => {}
    }";
    let text = stack(retry);
    let fixes = story_of(&text).unwrap().fixes;
    let [fix] = &fixes[..] else {
        panic!("{fixes:?}")
    };
    assert_eq!(
        (fix.from, fix.to, fix.on_failure),
        (Some(Ordering::Relaxed), Ordering::Acquire, true)
    );
    assert!(line(&text, fix.place.line).starts_with("match self.top.compare_exchange"));
}

#[test]
fn store_buffering_is_gone_from_every_schedule() {
    let text = include_str!("../../../tests/inputs/weak/hazard_stack_bad.rs");
    let fixes = story_of(text).unwrap().fixes;
    assert!(
        matches!(
            fixes[..],
            [Fix {
                from: None,
                to: Ordering::SeqCst,
                ..
            }]
        ),
        "{fixes:?}"
    );
    assert_eq!(story_of(&follow(text, &fixes)), None);
}

#[test]
fn nothing_can_be_taken_from_a_minimised_set() {
    let enough = |items: &[u32]| {
        [3, 17].iter().all(|item| items.contains(item)) && items.iter().any(|item| item % 10 == 9)
    };
    assert_eq!(minimise((0..40).collect(), enough), [3, 9, 17]);
}

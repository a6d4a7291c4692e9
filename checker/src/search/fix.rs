//! The orderings that would remove a data race.

use super::Event;
use super::races::{Clocks, acquires, releases};
use model::{Action, Effect, Instr, Loc, NodeId, Order, Program, Span};

/// An ordering in the source to strengthen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fix {
    /// An access or fence that has it.
    pub loc: Loc,
    /// Whether it is the failure ordering of a compare-exchange.
    pub on_failure: bool,
    /// What the source says.
    pub from: Order,
    /// What it should say.
    pub to: Order,
}

/// One ordering in the source. Inlining gives it several locations.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Site {
    span: Span,
    on_failure: bool,
    order: Order,
}

/// Half of what an ordering can do.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Half {
    Acquire,
    Release,
}

/// Strengthenings with which these events have no race, none of which can be left out; empty if
/// there are none. Orderings do not change what a sequentially consistent execution does, so each
/// attempt runs the same events.
pub(super) fn orderings(program: &Program, events: &[Event], node: NodeId) -> Vec<Fix> {
    // Changes at the end are given up first, so those that pass the node's address come first.
    let passes_node = |event: &&Event| {
        matches!(event.effect, Effect::Accessed { old, new, .. }
            if new.unwrap_or(old).ptr == Some(node))
    };
    let mut changes: Vec<(Site, Half, Loc)> = Vec::new();
    for event in events.iter().filter(passes_node).chain(events) {
        let Some((site, halves)) = site(program, event) else {
            continue;
        };
        for &half in halves {
            let is_known = changes
                .iter()
                .any(|known| (known.0, known.1) == (site, half));
            if !is_known && strengthen(site.order, half) != site.order {
                changes.push((site, half, event.loc));
            }
        }
    }
    if races(program, events, &changes) {
        return Vec::new();
    }
    for index in (0..changes.len()).rev() {
        let change = changes.remove(index);
        if races(program, events, &changes) {
            changes.insert(index, change);
        }
    }
    changes.sort_by_key(|(site, ..)| (site.span, site.on_failure));
    let sites = changes.chunk_by(|a, b| a.0 == b.0);
    let fixes = sites.map(|same| Fix {
        loc: same[0].2,
        on_failure: same[0].0.on_failure,
        from: same[0].0.order,
        to: changed(same[0].0, same),
    });
    fixes.collect()
}

/// The ordering that applied to an event, and the halves that it may have.
fn site(program: &Program, event: &Event) -> Option<(Site, &'static [Half])> {
    const BOTH: &[Half] = &[Half::Acquire, Half::Release];
    let at = &program[event.loc];
    let (order, on_failure, halves) = match (&at.instr, event.effect) {
        (Instr::Access(access), Effect::Accessed { new, order, .. }) => match access.action {
            Action::Load => (order, false, &BOTH[..1]),
            Action::Store(_) => (order, false, &BOTH[1..]),
            _ if new.is_none() => (order, true, &BOTH[..1]),
            _ => (order, false, BOTH),
        },
        (_, Effect::Fenced(order)) => (order, false, BOTH),
        _ => return None,
    };
    let site = Site {
        span: at.span,
        on_failure,
        order,
    };
    (order != Order::Plain).then_some((site, halves))
}

fn strengthen(order: Order, half: Half) -> Order {
    match half {
        Half::Acquire if acquires(order) => order,
        Half::Release if releases(order) => order,
        _ if order != Order::Relaxed => Order::AcqRel,
        Half::Acquire => Order::Acquire,
        Half::Release => Order::Release,
    }
}

fn changed(site: Site, changes: &[(Site, Half, Loc)]) -> Order {
    let halves = changes.iter().filter(|change| change.0 == site);
    halves.fold(site.order, |order, change| strengthen(order, change.1))
}

fn races(program: &Program, events: &[Event], changes: &[(Site, Half, Loc)]) -> bool {
    let mut clocks = Clocks::new(program);
    for event in events {
        let mut effect = event.effect;
        if let (Some((site, _)), Effect::Accessed { order, .. } | Effect::Fenced(order)) =
            (site(program, event), &mut effect)
        {
            *order = changed(site, changes);
        }
        clocks.record(&program[event.loc].instr, event.thread, effect);
    }
    clocks.race.is_some()
}

//! What a verdict rests on.

use model::{Action, Instr, Kind, Order, Program};
use std::collections::BTreeSet;

pub(super) fn assumptions(program: &Program) -> Vec<String> {
    let mut assumes = vec![
        consistency(program),
        "epoch reclamation (crossbeam-epoch) and the locks work as documented".into(),
        match program.kind {
            Kind::Set => "the key type's Ord is a lawful total order that agrees with its Eq",
            _ => "the element type's Ord and Eq are lawful, where the code uses them",
        }
        .into(),
        "the destructors of elements and nodes are not run or checked: a value may leak, or be \
         dropped twice or uninitialised"
            .into(),
        "deadlocks and data races, such as those through weak orderings, are only searched for, \
         on a few threads"
            .into(),
    ];
    if program.kind != Kind::Set && program.counters.len() > 1 {
        assumes.push(
            "at most one counter is proved to keep to the number of members: drift in another is \
             only searched for"
                .into(),
        );
    }
    let remarks = program.assumptions.iter();
    assumes.extend(remarks.map(|remark| format!("{} (line {})", remark.text, remark.span.line)));
    assumes
}

fn consistency(program: &Program) -> String {
    let mut weak = BTreeSet::new();
    for at in &program.locations {
        let Instr::Access(access) = at.instr else {
            continue;
        };
        let on_failure = match access.action {
            Action::Exchange { failure_order, .. } => Some(failure_order),
            _ => None,
        };
        let orders = [access.order].into_iter().chain(on_failure);
        let weaker = orders.filter(|order| !matches!(order, Order::SeqCst | Order::Plain));
        weak.extend(weaker.map(|order| format!("{order:?}")));
    }
    if weak.is_empty() {
        return "sequential consistency".into();
    }
    format!(
        "sequential consistency, although this code uses WEAKER orderings ({}): executions that \
         only they allow are not covered",
        Vec::from_iter(weak).join(", ")
    )
}

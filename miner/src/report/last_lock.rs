//! The theorem of the last lock in words, and its verification diagram as data.

use super::claim::{Claim, FAIR_SCHEDULING, NEEDS_SAFETY};
use super::count;
use crate::modelling::Findings;
use checker::diagram::{Condition, Gap, Mover, Node, Theorem};
use model::{Action, Instr, Loc, Program};
use serde::Serialize;
use std::collections::BTreeMap;

pub(super) const STATEMENT: &str = "a thread that holds the last lock in the list keeps the last \
    lock until its search ends, and its search does end";

/// The names of the two nodes that are no location.
pub(super) const OUTSIDE: &str = "outside";
pub(super) const DONE: &str = "done";

/// A diagram whose conditions are all valid.
#[derive(Serialize)]
pub(super) struct Diagram<'a> {
    pub(super) ranking_function: &'a str,
    pub(super) conditions: BTreeMap<&'static str, usize>,
    /// Those besides `outside` and `done`.
    pub(super) nodes: Vec<Place<'a>>,
    pub(super) edges: Vec<Edge>,
}

#[derive(Serialize)]
pub(super) struct Place<'a> {
    pub(super) name: String,
    pub(super) operation: &'a str,
    pub(super) line: u32,
    /// What the thread does next.
    pub(super) step: &'static str,
    pub(super) lemmas: &'a [String],
}

#[derive(Serialize)]
pub(super) struct Edge {
    pub(super) from: String,
    pub(super) to: String,
    pub(super) mover: &'static str,
    pub(super) decreases: bool,
}

impl Findings {
    /// `None` if the theorem was not tried.
    pub(super) fn last_lock(&self) -> Option<Claim> {
        let mut claim = Claim {
            name: "the holder of the last lock finishes its search".into(),
            result: "unknown",
            reasons: Vec::new(),
            assumes: Vec::new(),
            witness: None,
        };
        match self.progress.as_ref()?.last_lock.as_ref()? {
            Ok(theorem) => {
                let (nodes, valid) = (theorem.labels.len() + 2, theorem.conditions.values().sum());
                claim.result = "proved";
                claim.assumes = vec![FAIR_SCHEDULING];
                claim.reasons = vec![
                    format!(
                        "a verification diagram of {nodes} nodes, with {} valid in TLL3",
                        count(valid, "condition")
                    ),
                    format!("ranking function: `{}`", theorem.rank),
                ];
            }
            Err(Some(gap)) => claim.reasons = reasons(&self.program, gap),
            Err(None) => claim.reasons = vec![NEEDS_SAFETY.into()],
        }
        Some(claim)
    }

    /// `None` unless the theorem is proved.
    pub(super) fn diagram(&self) -> Option<Diagram<'_>> {
        let theorem = self.progress.as_ref()?.last_lock.as_ref()?;
        Some(diagram(&self.program, theorem.as_ref().ok()?))
    }
}

fn diagram<'a>(program: &'a Program, theorem: &'a Theorem) -> Diagram<'a> {
    let name = |node| match node {
        Node::Outside => OUTSIDE.to_owned(),
        Node::Last(loc) => format!("n{}", theorem.labels.range(..=loc).count()),
        Node::Done => DONE.to_owned(),
    };
    let nodes = theorem.labels.iter().map(|(&loc, lemmas)| Place {
        name: name(Node::Last(loc)),
        operation: &program[program[loc].op].name,
        line: program[loc].span.line,
        step: match program[loc].instr {
            Instr::Lock { .. } => "lock",
            Instr::Unlock(..) => "unlock",
            Instr::Alloc { .. } => "allocate",
            Instr::Access(access) if access.action == Action::Load => "read",
            Instr::Access(_) => "write",
            _ => "repeat",
        },
        lemmas,
    });
    let edges = theorem.diagram.edges.iter().map(|edge| Edge {
        from: name(edge.from),
        to: name(edge.to),
        mover: match edge.mover {
            Mover::Own => "own",
            Mover::Other => "other",
            Mover::Any => "any",
        },
        decreases: edge.decreases,
    });
    let conditions = theorem.conditions.iter();
    Diagram {
        ranking_function: &theorem.rank,
        conditions: conditions
            .map(|(&kind, &valid)| (condition(kind), valid))
            .collect(),
        nodes: nodes.collect(),
        edges: edges.collect(),
    }
}

fn condition(condition: Condition) -> &'static str {
    match condition {
        Condition::Support => "support",
        Condition::Initiation => "initiation",
        Condition::Consecution => "consecution",
        Condition::Acceptance => "acceptance",
        Condition::Fairness => "fairness",
    }
}

fn reasons(program: &Program, gap: &Gap) -> Vec<String> {
    let at = |loc: Loc| format!("line {}: ", program[loc].span.line);
    vec![match gap {
        Gap::Unsupported(loc, why) => at(*loc) + why,
        Gap::Vacuous => "no thread holds a lock in the list while it searches".into(),
        Gap::Unsatisfied(loc) => at(*loc) + "the diagram lets a search go on for ever",
        Gap::Undecided(error) => error.to_string(),
        Gap::Rejected(why) => {
            let place = why.loc.map(at).unwrap_or_default();
            let model = format!(
                "the {} condition has this counter-model, which no execution need reach",
                condition(why.condition)
            );
            return [place + why.cause, model]
                .into_iter()
                .chain(why.counter_model.iter().cloned())
                .collect();
        }
    }]
}

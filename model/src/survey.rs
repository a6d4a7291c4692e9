//! What a few sequential operations show about a structure's layout.
//!
//! These are guesses that give words like "reachable" a meaning. A wrong one can make a proof fail,
//! and cannot make it unsound.

use crate::{
    Answer, Call, Effect, Field, Key, Kind, Life, Loc, NodeId, Observer, OpId, Operation, Program,
    Role, State, ThreadId,
};

/// The roles of a structure's fixed nodes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Survey {
    /// Where the list begins. "Reachable" means reachable from here.
    pub anchor: NodeId,
    /// The fixed nodes that come after the elements. They sort above every key, the rest below.
    pub trailing: Vec<NodeId>,
}

impl Survey {
    /// Adds three elements and looks where they went.
    pub fn of(program: &Program) -> Survey {
        let (state, _) = filled(program);
        let heap = &state.heap;
        let holds_element = |node: &NodeId| heap[*node].element.is_some();
        let reach = |&node: &NodeId| {
            (
                heap.walk(node).filter(holds_element).count(),
                heap.walk(node).count(),
                std::cmp::Reverse(node),
            )
        };
        // A queue's first dummy is fixed too, but a link field leads to it and so reaches more.
        let anchor = program
            .fixed_nodes()
            .map(|(node, _)| node)
            .max_by_key(reach)
            .unwrap_or(NodeId::ROOT);
        let after_first = heap.walk(anchor).skip_while(|node| !holds_element(node));
        Survey {
            anchor,
            trailing: after_first.filter(|node| !holds_element(node)).collect(),
        }
    }

    /// Whether an operation is a map's insert that changes the map when it is given a key twice.
    pub fn overwrites(program: &Program, op: OpId) -> bool {
        struct Stores(bool);
        impl Observer for Stores {
            fn after(&mut self, _: &State, _: ThreadId, _: Loc, effect: Effect) {
                self.0 |= matches!(
                    effect,
                    Effect::Accessed {
                        field: Field::Value,
                        new: Some(_),
                        ..
                    }
                );
            }
        }
        let (mut state, mut stores) = (State::new(program, 1), Stores(false));
        let Some(&arg) = program[op]
            .ordinary_arguments(1)
            .first()
            .filter(|_| program.is_map && program[op].role == Role::Insert)
        else {
            return false;
        };
        let runs = (0..2).all(|_| {
            state
                .run(program, ThreadId(0), Call { op, arg }, &mut stores)
                .is_ok()
        });
        let mut later = state.heap.nodes.iter().skip(program.fixed.len() + 1);
        runs && (stores.0 || later.any(|node| node.life == Life::Shared))
    }

    /// Whether a structure with a push and a pop gives back its oldest value first.
    pub fn discipline(program: &Program) -> Option<Kind> {
        let (mut state, pushed) = filled(program);
        let (op, _) = program
            .ops()
            .find(|(_, op)| matches!(op.role, Role::Pop | Role::PopIf))?;
        match state.run(program, ThreadId(0), Call { op, arg: 0 }, &mut ()) {
            Ok(Answer::Some(value)) if pushed.first() == Some(&value) => Some(Kind::Queue),
            Ok(Answer::Some(value)) if pushed.last() == Some(&value) => Some(Kind::Stack),
            _ => None,
        }
    }
}

/// The structure after up to three additions, and what was added.
fn filled(program: &Program) -> (State, Vec<Key>) {
    let mut state = State::new(program, 1);
    let mut added = Vec::new();
    if let Some((op, operation)) = program
        .ops()
        .find(|(_, op)| matches!(op.role, Role::Insert | Role::Push))
    {
        for arg in operation.ordinary_arguments(3) {
            if state
                .run(program, ThreadId(0), Call { op, arg }, &mut ())
                .is_err()
            {
                break;
            }
            added.push(arg);
        }
    }
    (state, added)
}

impl Operation {
    /// Whether the operation may be called with `arg`.
    pub fn allows(&self, arg: Key) -> bool {
        self.arguments.iter().any(|range| range.contains(&arg))
    }

    /// Up to `count` allowed arguments, ascending: 1, 2, 3 and so on if those are allowed.
    pub fn ordinary_arguments(&self, count: usize) -> Vec<Key> {
        let positive = self
            .arguments
            .iter()
            .flat_map(|range| *range.start().max(&1)..=*range.end());
        let others = self
            .arguments
            .iter()
            .rev()
            .flat_map(|range| (*range.start()..=*range.end().min(&0)).rev());
        let mut arguments: Vec<Key> = positive.chain(others).take(count).collect();
        arguments.sort_unstable();
        arguments
    }
}

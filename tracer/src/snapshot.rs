//! Events, variables and heaps of the step program, in the source's names.

use crate::rt::Verb;
use model::{
    Action, Answer, Effect, Field, FlagId, Frame, Heap, Instr, Life, Loc, LockId, LockState, Mode,
    NodeId, Order, Program, Sort, Word,
};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;

/// The event that begins a step.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Event {
    kind: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    order: Option<Order>,
    /// The cell, lock or node.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    on: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    old: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    new: Option<String>,
}

impl Event {
    pub(crate) fn of(program: &Program, loc: Loc, effect: Effect) -> Event {
        let event = |kind: &str, on| Event {
            kind: kind.to_owned(),
            on,
            ..Event::default()
        };
        let on_lock = |kind: &str, at, id, mode| {
            let suffix = if mode == Mode::Shared { "-shared" } else { "" };
            event(&format!("{kind}{suffix}"), Some(lock(program, at, id)))
        };
        match effect {
            Effect::Accessed {
                node,
                field,
                old,
                new,
                order,
            } => {
                let kind = match verb_of(&program[loc].instr) {
                    Some(Verb::Store) => "store",
                    Some(Verb::Modify) => "modify",
                    Some(Verb::Exchange) => "exchange",
                    Some(Verb::WeakExchange) => "weak-exchange",
                    Some(Verb::Load) | None => "load",
                };
                Event {
                    order: Some(order),
                    old: Some(word(program, field, old)),
                    new: new.map(|new| word(program, field, new)),
                    ..event(kind, Some(cell(program, node, field)))
                }
            }
            Effect::Locked(at, id, mode) => on_lock("lock", at, id, mode),
            Effect::Busy(at, id, mode) => on_lock("busy", at, id, mode),
            Effect::Unlocked(at, id, mode) => on_lock("unlock", at, id, mode),
            Effect::Retired(at) => event("retire", Some(node(program, Some(at)))),
            Effect::Fenced(order) => Event {
                order: Some(order),
                ..event("fence", None)
            },
            Effect::Pinned => event("pin", None),
            Effect::Unpinned => event("unpin", None),
            _ => event("local", None),
        }
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.kind)?;
        self.order
            .iter()
            .try_for_each(|order| write!(f, " ({order:?})"))?;
        self.on.iter().try_for_each(|on| write!(f, " {on}"))?;
        self.old.iter().try_for_each(|old| write!(f, ": {old}"))?;
        self.new.iter().try_for_each(|new| write!(f, " -> {new}"))
    }
}

pub(crate) fn node(program: &Program, node: Option<NodeId>) -> String {
    let Some(node) = node else {
        return "null".to_owned();
    };
    let fixed = program.fixed.get(node.index());
    fixed.map_or_else(|| format!("n{}", node.0), |fixed| fixed.name.clone())
}

fn member(program: &Program, at: NodeId, name: &str) -> String {
    let owner = if at == NodeId::ROOT {
        "self".to_owned()
    } else {
        node(program, Some(at))
    };
    format!("{owner}.{name}")
}

fn is_field(program: &Program, at: NodeId) -> bool {
    program
        .fixed
        .get(at.index())
        .is_some_and(|fixed| fixed.storage == model::Storage::Field)
}

pub(crate) fn cell(program: &Program, at: NodeId, field: Field) -> String {
    match field {
        Field::Link if is_field(program, at) => node(program, Some(at)),
        Field::Link => member(program, at, &program.link_name),
        Field::Value => member(program, at, "value"),
        Field::Flag(flag) => member(program, at, &program.flags[flag.index()].name),
        Field::Counter(counter) => {
            member(program, at, &program.counters[usize::from(counter)].name)
        }
    }
}

pub(crate) fn lock(program: &Program, at: NodeId, lock: LockId) -> String {
    member(program, at, &program.locks[lock.index()].name)
}

fn word(program: &Program, field: Field, word: Word) -> String {
    match (field, word.num) {
        (Field::Link, 0) => node(program, word.ptr),
        (Field::Link, tag) => format!("{}|{tag}", node(program, word.ptr)),
        (Field::Flag(_), flag) => (flag != 0).to_string(),
        (Field::Value, _) => "a value".to_owned(),
        (Field::Counter(_), count) => count.to_string(),
    }
}

pub(crate) fn answer(answer: Answer) -> String {
    match answer {
        Answer::Unit => "()".to_owned(),
        Answer::Bool(answer) => answer.to_string(),
        Answer::None => "None".to_owned(),
        Answer::Some(value) => format!("Some({value})"),
        Answer::Count(count) => count.to_string(),
        Answer::Garbage => "uninitialised memory".to_owned(),
    }
}

/// The variables that are live at the frame's location.
pub(crate) fn variables(program: &Program, frame: &Frame) -> BTreeMap<String, String> {
    let value = |variable: &model::Variable| {
        let word = frame.get(variable.reg);
        match (program.registers[variable.reg.index()], word.ptr) {
            (Sort::Node, Some(at)) if variable.is_link => {
                format!("&{}", cell(program, at, Field::Link))
            }
            (Sort::Node, at) => node(program, at),
            _ => word.num.to_string(),
        }
    };
    let variables = program[frame.loc].variables.iter();
    variables
        .map(|variable| (variable.name.clone(), value(variable)))
        .collect()
}

/// A line for each node that a thread may still touch, and for each counter.
pub(crate) fn heap(program: &Program, heap: &Heap) -> Vec<String> {
    let mut lines = Vec::new();
    for (at, held) in (0..).map(NodeId).zip(&heap.nodes) {
        let life = match held.life {
            Life::Freed | Life::Retired(0) => continue,
            Life::Retired(_) => " retired",
            Life::Unpublished => " unpublished",
            Life::Shared => "",
        };
        let mut line = node(program, Some(at));
        line.extend(held.element.map(|element| format!("({element})")));
        line += &format!(" -> {}{life}", word(program, Field::Link, held.link));
        for (id, flag) in (0..).map(FlagId).zip(&program.flags) {
            if heap.get(at, Field::Flag(id)).num != 0 {
                line += &format!(" {}", flag.name);
            }
        }
        for (state, lock) in held.locks.iter().zip(&program.locks) {
            match state {
                LockState::Free => {}
                LockState::Exclusive(owner) => line += &format!(" {}=T{}", lock.name, owner.0),
                LockState::Shared(_) => line += &format!(" {}=readers", lock.name),
            }
        }
        lines.push(line);
    }
    let counters = program.counters.iter().zip(&heap.counters);
    lines.extend(counters.map(|(counter, value)| format!("{} = {value}", counter.name)));
    lines
}

/// The kind of atomic access that compiled code makes at this instruction.
pub(crate) fn verb_of(instr: &Instr) -> Option<Verb> {
    let Instr::Access(access) = instr else {
        return None;
    };
    Some(match access.action {
        Action::Load => Verb::Load,
        Action::Store(_) => Verb::Store,
        Action::Swap(_) | Action::Update(..) => Verb::Modify,
        Action::Exchange { weak: false, .. } => Verb::Exchange,
        Action::Exchange { weak: true, .. } => Verb::WeakExchange,
    })
}

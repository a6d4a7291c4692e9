//! The heap that a constructor leaves, and the node that an operation adds to it.
//!
//! Both come from running the code with one thread. A constructor's arguments are unknown, so its
//! heap holds for all of them, and one that it rejects by a panic is a precondition.

use super::Refusal;
use super::eval::{Findings, Halt, Setting, Start, Task};
use super::graph::Graph;
use super::layout::{Home, Layout};
use super::optimize::Code;
use super::settings::{Stretch, differences};
use super::source::Source;
use super::state::{Allocation, State, Told};
use super::value::{Base, Object, Val};
use crate::{Role, Span};
use compiler::api::{Action, Api, Entry, EntryId, ObjectId, Receiver};

/// The call of an entry on `this`, with numbers that are not known.
pub(super) fn start(
    source: &Source,
    entry: &Entry,
    state: State,
    this: Val,
) -> Result<Start, Refusal> {
    let missing = || Refusal::new(entry.place.clone(), format!("`{}` has no code", entry.name));
    Ok(Start {
        state,
        function: source.program.lookup(&entry.symbol).ok_or_else(missing)?,
        arguments: vec![this, Val::Unknown, Val::Unknown],
        site: source.span_of(&entry.place),
    })
}

/// Which of the boxes that a constructor returns is a method's receiver.
pub(super) fn handle(constructor: &Entry, method: &Entry) -> usize {
    let is_receiver = |made: &ObjectId| method.receiver.is_some_and(|it| it.0 == *made);
    constructor.makes.iter().position(is_receiver).unwrap_or(0)
}

/// The states in which a call returns, and the first thing on any path that is refused.
fn run_alone(
    setting: Setting,
    task: Task,
    start: Start,
    findings: &mut Findings,
) -> Result<(Vec<State>, Option<Refusal>), Refusal> {
    let (mut graph, site) = (Graph::default(), start.site);
    let (entry, finals) = match setting.evaluate(task, start, &mut graph, findings) {
        Ok(outcome) => outcome,
        Err(Halt::Refused(refusal)) => return Err(refusal),
        Err(Halt::Learn(_)) => {
            return Err(setting.source.refusal(site, "this shares memory too early"));
        }
    };
    let graph = Code::new(graph, vec![entry]).graph;
    let mut stops = graph.vertices.iter().filter_map(|vertex| match &vertex.op {
        super::graph::Op::Refuse(message) => Some((vertex.site, message)),
        super::graph::Op::Instr(crate::Instr::Panic(message)) if finals.is_empty() => {
            Some((vertex.site, message))
        }
        _ => None,
    });
    let refusal = stops
        .next()
        .map(|(site, message)| setting.source.refusal(site, message));
    Ok((finals, refusal))
}

/// The boxes that a constructor returns and what they lead to, in the order of a search from them,
/// and the allocation that each is.
fn homes(state: &State, roots: &[u16]) -> Option<(Vec<Home>, Vec<u16>)> {
    let (mut found, mut homes) = (
        Vec::from_iter(roots.iter().map(|&root| (root, None))),
        Vec::new(),
    );
    while let Some(&(index, via)) = found.get(homes.len()) {
        let mut bytes = state.bytes(Object::Heap(index)).to_vec();
        for piece in &mut bytes {
            match &mut piece.val {
                Val::Address(address) if let Base::Private(object) = address.base => {
                    let Object::Heap(target) = object else {
                        return None;
                    };
                    let known = found.iter().position(|other| other.0 == target);
                    if known.is_none() {
                        let via = (homes.len() as u16, piece.offset, address.fixed_offset()?);
                        found.push((target, Some(via)));
                    }
                    address.base = Base::Home(known.unwrap_or(found.len() - 1) as u16);
                }
                Val::Number(..) => piece.val = Val::Unknown,
                _ => {}
            }
        }
        let allocation = Allocation {
            site: Span::default(),
            ..*state.heap.get(&index)?
        };
        homes.push(Home {
            allocation,
            bytes,
            via,
        });
    }
    Some((homes, found.into_iter().map(|it| it.0).collect()))
}

/// What the functions that own the new structure, or copy it, do to it. One that cannot be evaluated
/// is left to the assumption that `others` prints.
fn unsettled(
    setting: Setting,
    (before, homes): (&State, &[u16]),
    handles: &[ObjectId],
    operations: &[(EntryId, Role)],
) -> Vec<Stretch> {
    let mut found = Vec::new();
    let position = |object: &ObjectId| handles.iter().position(|it| it == object);
    for (id, entry) in setting.api.iter() {
        let Some((object, receiver)) = entry.receiver else {
            continue;
        };
        let makes = entry.makes.iter().any(|it| position(it).is_some());
        let (Some(this), Action::Method(_) | Action::Clone) = (position(&object), entry.action)
        else {
            continue;
        };
        if !makes && receiver != Receiver::Exclusive || operations.iter().any(|it| it.0 == id) {
            continue;
        }
        let task = if makes {
            Task::Construct(entry)
        } else {
            Task::Probe
        };
        let pointer = Val::pointer(Base::Private(Object::Heap(homes[this])), 0);
        let finals = start(setting.source, entry, before.clone(), pointer)
            .and_then(|call| run_alone(setting, task, call, &mut Findings::default()));
        for state in finals.into_iter().flat_map(|it| it.0) {
            let made = (entry.makes.iter().zip(state.told.objects))
                .filter_map(|(made, boxed)| Some((homes[position(made)?], boxed?)));
            let kept = (receiver == Receiver::Exclusive).then_some((homes[this], homes[this]));
            for boxes in made.chain(kept) {
                found.extend(differences((before, homes), &state, boxes));
            }
        }
    }
    found
}

/// The layout that each outcome of a constructor starts from, unless `known` has its heap already.
pub(super) fn layouts(
    source: &Source,
    api: &Api,
    (constructor, adder): (&Entry, &Entry),
    operations: &[(EntryId, Role)],
    findings: &mut Findings,
    known: &mut Vec<Vec<Home>>,
) -> Result<Vec<Layout>, Refusal> {
    let refusal = |entry: &Entry, message: &str| Refusal::new(entry.place.clone(), message);
    let setting = Setting {
        source,
        layout: &Layout::default(),
        api,
    };
    let call = start(source, constructor, State::default(), Val::Const(0))?;
    let (finals, stop) = run_alone(
        setting,
        Task::Construct(constructor),
        call,
        &mut Findings::default(),
    )?;
    stop.map_or(Ok(()), Err)?;
    let mut layouts = Vec::new();
    for state in finals {
        let objects = state.told.objects[..constructor.makes.len()]
            .iter()
            .copied();
        let Some(roots) = objects.collect::<Option<Vec<u16>>>() else {
            continue;
        };
        if !state.held.is_empty() {
            return Err(refusal(
                constructor,
                "the constructor returns with a lock held",
            ));
        }
        let (homes, allocations) = homes(&state, &roots)
            .ok_or_else(|| refusal(constructor, "the constructor leaves a dangling pointer"))?;
        if known.contains(&homes) {
            continue;
        }
        known.push(homes.clone());
        let before = State {
            frames: Vec::new(),
            told: Told::default(),
            ..state
        };
        let this = Val::pointer(
            Base::Private(Object::Heap(roots[handle(constructor, adder)])),
            0,
        );
        let (finals, stop) = run_alone(
            setting,
            Task::Probe,
            start(source, adder, before.clone(), this)?,
            findings,
        )?;
        let holds_element = |state: &State, index: &u16| {
            let mut bytes = state.bytes(Object::Heap(*index)).iter();
            !before.heap.contains_key(index)
                && bytes.any(|piece| matches!(piece.val, Val::Key(_) | Val::Part(_)))
        };
        let mut nodes = finals.iter().flat_map(|state| {
            (state.heap.iter())
                .filter_map(move |(index, node)| holds_element(state, index).then_some(*node))
        });
        let Some(node) = nodes.next().filter(|node| node.align >= ir::POINTER_SIZE) else {
            let message = "this puts no element into a node of its own, and the proof covers only linked lists";
            return Err(stop.unwrap_or_else(|| refusal(adder, message)));
        };
        let heap = (&before, &allocations[..]);
        layouts.push(Layout {
            unsettled: unsettled(setting, heap, &constructor.makes, operations),
            ..Layout::new(source, homes, node)
        });
    }
    Ok(layouts)
}

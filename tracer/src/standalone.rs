//! One Rust file that holds a user's structure and the runtime, and needs nothing but `rustc`.

use crate::rt::{Fault, look::Shape};
use crate::{Error, Interface};
use adapter::{Kind, Look, Placement, Role};
use model::{Call, OpId, Program, State, Step, Storage, ThreadId};
use std::fmt::Write;

macro_rules! files {
    ($($path:literal)*) => { &[$(($path, include_str!(concat!($path, ".rs")))),*] };
}

const RUNTIME: &[(&str, &str)] = files!(
    "rt" "rt/allocator" "rt/clocks" "rt/execution" "rt/history" "rt/look" "rt/memory" "rt/probe"
    "rt/run" "rt/run/context" "rt/stand_in" "rt/stand_in/atomic" "rt/stand_in/epoch" "rt/stand_in/epoch/atomic"
    "rt/stand_in/epoch/pointer" "rt/stand_in/haphazard" "rt/stand_in/lock" "rt/stand_in/slot"
    "rt/stand_in/utils" "rt/subject" "rt/turnstile" "rt/world"
);

/// A module of the runtime, with each `mod name;` in it replaced by that module's text.
fn inlined(path: &str) -> String {
    let file = RUNTIME.iter().find(|file| file.0 == path);
    let mut text = String::new();
    for line in file
        .expect("the table lists every file of the runtime")
        .1
        .lines()
    {
        let declaration = line.strip_suffix(';');
        match declaration.zip(declaration.and_then(|line| {
            line.trim_start_matches("pub(crate) ")
                .trim_start_matches("pub ")
                .strip_prefix("mod ")
        })) {
            Some((declaration, name)) => {
                text += &format!("{declaration} {{\n{}}}", inlined(&format!("{path}/{name}")))
            }
            None => text += line,
        }
        text.push('\n');
    }
    text
}

/// A crate root made of `source`, `body` and the runtime, in that order.
///
/// The source keeps its line numbers. `body` can use the runtime as `rt`, and `subject()` for the
/// structure. With `probes`, accesses through raw pointers and reads of keys are checked too.
pub fn standalone(
    source: &str,
    interface: &Interface,
    probes: bool,
    body: &str,
) -> Result<String, Error> {
    let placement = Placement {
        runtime: "crate::rt",
        home: Some("crate::code"),
        probes,
    };
    let code = adapter::adapt(source, interface, &placement)?;
    let (entry, runtime) = (adapter::ENTRY, inlined("rt"));
    Ok(format!(
        "#![allow(warnings)] /* Written by miner; read on after this module. */ mod code {{ {code}}}

fn subject() -> rt::Subject {{
    <code::{entry} as rt::Traced>::subject()
}}

#[global_allocator]
static ALLOCATOR: rt::Quarantine = rt::Quarantine;

{body}
mod rt {{
{runtime}}}
"
    ))
}

/// A test that runs `source` on real threads in the order of `steps`, and fails if it sees a fault.
///
/// `fault` is the name that a report gives to the fault which the schedule shows.
pub fn replay_test(
    file_name: &str,
    source: &str,
    program: &Program,
    steps: &[Step],
    fault: &str,
) -> Result<String, Error> {
    let known = Fault::NAMES.iter().find(|known| known.1 == fault);
    let &(expected, _) =
        known.ok_or_else(|| Error::Unobservable(format!("`{fault}` is not a fault")))?;
    let (mut interface, mut steps) = (interface(program), steps.to_vec());
    if expected == Fault::Invariant {
        // A thread of its own looks, so the others can stay in the middle of their calls.
        let threads = steps
            .iter()
            .map(|step| step.thread.0 + 1)
            .max()
            .unwrap_or(0);
        interface.look = Some(look(program, &steps, threads.into()));
        let call = Some(Call {
            op: OpId(program.operations.len() as u8),
            arg: 0,
        });
        steps.push(Step {
            thread: ThreadId(threads),
            call,
            decline: false,
        });
    }
    let mut schedule = String::new();
    for step in steps {
        let (call, comment) = step
            .call
            .map_or(("None".to_owned(), String::new()), |call| {
                let text = format!(
                    "Some(rt::Call {{ method: {}, arg: {} }})",
                    call.op.0, call.arg
                );
                let name = interface
                    .methods
                    .get(call.op.index())
                    .map_or("a look at the heap", |method| &method.0);
                (text, format!(" // {name}"))
            });
        let _ = writeln!(
            schedule,
            "        ({}, {call}, {}),{comment}",
            step.thread.0, step.decline
        );
    }
    test(file_name, source, &interface, &schedule, expected)
}

/// The same for a structure that follows a null pointer or panics in its first call, and so has no
/// step program. `None` unless the stand-ins can run its file, and the method has a usual name.
pub fn first_call_test(
    file_name: &str,
    source: &str,
    structure: &str,
    (method, arg): (&str, i64),
    fault: &str,
) -> Option<String> {
    let mut faults = [Fault::NullDeref, Fault::Panic].into_iter();
    let expected = faults.find(|known| known.to_string() == fault)?;
    let mut interface = Interface::by_names(source, structure, &[]).ok()?;
    interface.methods.retain(|known| known.0 == method);
    let schedule =
        format!("        (0, Some(rt::Call {{ method: 0, arg: {arg} }}), false), // {method}\n");
    let test = test(file_name, source, &interface, &schedule, expected).ok();
    test.filter(|_| adapter::has_stand_ins(source))
}

/// `schedule` is the text of its moves.
fn test(
    file_name: &str,
    source: &str,
    interface: &Interface,
    schedule: &str,
    expected: Fault,
) -> Result<String, Error> {
    let body = format!(
        "/// Shows the fault `{expected}` in {file_name:?}.
///
/// The module above is that file, line for line, with its sync types replaced by stand-ins that let
/// one thread move at a time. To run this test:
///
/// ```text
/// rustc --edition 2024 --test THIS_FILE.rs -o replay && ./replay
/// ```
#[test]
fn replay() {{
    // The thread, the call that it begins, and whether a weak exchange fails.
    let schedule = [
{schedule}    ];
    rt::replay(&subject(), &schedule, rt::Fault::{expected:?});
}}
"
    );
    let probes = expected == Fault::NullDeref || Fault::SURVIVABLE.contains(&expected);
    standalone(source, interface, probes, &body)
}

/// What a test must look at after `steps`, and what the step program has there.
fn look(program: &Program, steps: &[Step], threads: usize) -> Look {
    let mut state = State::new(program, threads);
    let _ = steps
        .iter()
        .try_for_each(|&step| state.step(program, step, &mut ()).map(drop));
    let field = |name: &str| name.rsplit('.').next().unwrap_or_default().to_owned();
    let mut look = Look {
        link: field(&program.link_name),
        ..Look::default()
    };
    let mut shape = Shape::default();
    for (node, fixed) in program.fixed_nodes() {
        let inline = fixed.storage == Storage::Inline;
        if inline || (fixed.storage == Storage::Field && fixed.name != "self") {
            let nodes = std::iter::successors(Some(node), |&at| state.heap[at].link.ptr);
            shape.list(
                &field(&fixed.name),
                nodes.skip(usize::from(!inline)).map(|at| at.index()),
            );
            look.lists.push((field(&fixed.name), inline));
        }
    }
    for (counter, &value) in program.counters.iter().zip(&state.heap.counters) {
        shape.counter(&field(&counter.name), value);
        look.counters.push(field(&counter.name));
    }
    Look {
        reported: shape.text,
        ..look
    }
}

fn interface(program: &Program) -> Interface {
    let method = |operation: &model::Operation| {
        let role = match operation.role {
            model::Role::Insert => Role::Insert,
            model::Role::Remove => Role::Remove,
            model::Role::Contains => Role::Contains,
            model::Role::Push => Role::Push,
            model::Role::Pop => Role::Pop,
            model::Role::PopIf => Role::PopIf,
            model::Role::Peek | model::Role::Len | model::Role::IsEmpty => return None,
        };
        Some((operation.name.clone(), role))
    };
    Interface {
        name: program.name.clone(),
        kind: match program.kind {
            model::Kind::Set => Kind::Set,
            model::Kind::Stack => Kind::Stack,
            model::Kind::Queue => Kind::Queue,
        },
        methods: program.operations.iter().filter_map(method).collect(),
        element: program.element_name.clone(),
        look: None,
    }
}

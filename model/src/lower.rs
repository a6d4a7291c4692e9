//! The front end: the IR of a compiled structure to a step program.
//!
//! Whatever does not fit is refused, or becomes a panic that the proof must show to be unreachable.
//!
//! | Stage | Module |
//! |---|---|
//! | Run the constructor, and find the node | `origin` |
//! | Evaluate each operation partially, learning the layout | `eval`, `value`, `state`, `join`, `layout` |
//! | Check elements, integers and the other functions | `ownership`, `counters`, `writers` |
//! | Shrink the graph and allocate registers | `graph`, `optimize` |
//! | Name everything, and build the program | `source`, `names`, `assemble` |

mod assemble;
mod counters;
mod eval;
mod footprint;
mod graph;
mod join;
mod layout;
mod names;
mod optimize;
mod origin;
mod ownership;
mod refusal;
mod source;
mod state;
mod usage;
mod value;
mod writers;

pub use footprint::{Footprint, Site};
pub use layout::Owner;
pub use refusal::Refusal;

use crate::{Kind, Program, Remark, Role, Survey};
use assemble::Assembler;
use compiler::api::{self, Action, Api, Entry, EntryId, ObjectId, Param, Receiver};
use compiler::{Compiled, Input};
use eval::Findings;
use source::Source;
use writers::{Subject, Writers};

/// The structure, among the objects of its API.
const STRUCTURE: ObjectId = ObjectId(0);

/// What is to be proved.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// Whether a structure with a push is a stack or a queue, if that is not to be learnt.
    pub kind: Option<Kind>,
}

/// The step program of one build, from the heap of one constructor.
#[derive(Clone, Debug)]
pub struct Lowered {
    /// The program.
    pub program: Program,
    /// An index into [`Compiled::builds`].
    pub build: usize,
    /// The constructor.
    pub constructor: EntryId,
    /// The entry of each operation.
    pub entries: Vec<EntryId>,
    /// Where its cells lie.
    pub footprint: Footprint,
}

/// The methods of the structure that have the role of an operation.
fn operations(api: &Api) -> Result<Vec<(EntryId, Role)>, Refusal> {
    let mut operations = Vec::new();
    for (id, entry) in api.iter() {
        let (Action::Method(Some(claim)), Some((STRUCTURE, Receiver::Shared))) =
            (entry.action, entry.receiver)
        else {
            continue;
        };
        let (role, elements) = match claim.role {
            api::Role::Insert => (Role::Insert, 1),
            api::Role::Remove => (Role::Remove, 1),
            api::Role::Contains => (Role::Contains, 1),
            api::Role::Push => (Role::Push, 1),
            api::Role::Pop => (Role::Pop, 0),
            api::Role::PopIf => (Role::PopIf, 0),
            api::Role::Peek | api::Role::Len | api::Role::IsEmpty => continue,
        };
        let taken = entry
            .params
            .iter()
            .filter(|it| matches!(it, Param::Element(_)));
        match (
            taken.count() == elements && !entry.holds && !entry.exposes,
            role,
        ) {
            (true, _) => operations.push((id, role)),
            (false, Role::Contains) => {}
            (false, _) => {
                let message = format!(
                    "the proof covers sets, stacks and queues, and `{}` is no operation of one",
                    entry.name
                );
                return Err(Refusal::new(entry.place.clone(), message));
            }
        }
    }
    Ok(operations)
}

/// Lowers each build of a structure from each heap that a constructor can leave. The structure is
/// proved if all of them are. No two are the same program, and the first is of the first build.
pub fn lower(compiled: &Compiled, request: &Request) -> Result<Vec<Lowered>, Refusal> {
    let api = &compiled.api;
    let refusal = |message: &str| Refusal::new(api.place.clone(), message);
    let (entries, roles): (Vec<EntryId>, Vec<Role>) = operations(api)?.into_iter().unzip();
    let operations: Vec<(&Entry, Role)> = entries
        .iter()
        .map(|&id| &api[id])
        .zip(roles.iter().copied())
        .collect();
    let is_of_set = |role: &Role| matches!(role, Role::Insert | Role::Remove | Role::Contains);
    let adder = operations
        .iter()
        .find(|it| matches!(it.1, Role::Insert | Role::Push));
    let Some(&(adder, role)) =
        adder.filter(|it| roles.iter().all(|role| is_of_set(role) == is_of_set(&it.1)))
    else {
        return Err(refusal(
            "the proof covers a set, a stack or a queue whose operations take `&self`, and this is none",
        ));
    };
    let mut all: Vec<Lowered> = Vec::new();
    for (build, compiled) in compiled.builds.iter().enumerate() {
        let (source, mut known) = (&Source::new(compiled, &api.place.file), Vec::new());
        for (constructor, entry) in api.iter().filter(|(_, it)| it.action == Action::Construct) {
            if entry.makes != [STRUCTURE] {
                let message = "the proof covers constructors that return the structure alone";
                return Err(Refusal::new(entry.place.clone(), message));
            }
            let mut findings = Findings::default();
            for layout in origin::layouts(source, api, (entry, adder), &mut findings, &mut known)? {
                let mut assembler = Assembler {
                    source,
                    api,
                    operations: &operations,
                    layout,
                    findings: findings.clone(),
                };
                let mut program = assembler.run()?;
                let remarks = check_others(&assembler, &entries)?;
                program.assumptions.extend(remarks);
                program.files = source.files.borrow().clone();
                if role == Role::Push {
                    program.kind = kind(&program, request);
                }
                if all.iter().all(|other| !other.program.is_same(&program)) {
                    all.push(Lowered {
                        program,
                        build,
                        constructor,
                        entries: entries.clone(),
                        footprint: Footprint::of(&assembler.layout),
                    });
                }
            }
        }
    }
    match all.is_empty() {
        true => Err(refusal("no constructor returns the structure")),
        false => Ok(all),
    }
}

/// The first step program of the one structure in a file that stands alone, for tests.
pub fn lower_text(text: &str) -> Result<Program, String> {
    let (name, text) = ("input.rs".to_owned(), text.to_owned());
    let all = compiler::compile(
        &Input::Text { name, text },
        &Default::default(),
        &Default::default(),
    );
    let lowered = lower(
        &all.map_err(|error| error.to_string())?[0],
        &Request::default(),
    );
    Ok(lowered
        .map_err(|refusal| refusal.message)?
        .remove(0)
        .program)
}

/// Whether a program with a push is to be a stack or a queue. Where the names leave it open, a
/// sequential run decides.
fn kind(program: &Program, request: &Request) -> Kind {
    let has = |part: &str| program.operations.iter().any(|it| it.name.contains(part));
    let is_queue = has("enq")
        || has("deq")
        || has("push_back") && has("pop_front")
        || has("push_front") && has("pop_back");
    (request.kind.filter(|kind| *kind != Kind::Set))
        .or(is_queue.then_some(Kind::Queue))
        .or_else(|| Survey::discipline(program))
        .unwrap_or(if program.name.contains("Queue") {
            Kind::Queue
        } else {
            Kind::Stack
        })
}

/// Makes sure that nothing else writes the structure while the operations run, and says what is
/// left out.
fn check_others(assembler: &Assembler, operations: &[EntryId]) -> Result<Vec<Remark>, Refusal> {
    let (api, source) = (assembler.api, assembler.source);
    // Owning the box keeps other threads out, unless another box can lead to the same cells.
    let is_twin = |entry: &&Entry| {
        entry.receiver.is_some()
            && entry.action != Action::Move
            && entry.makes.iter().any(|it| !api[*it].borrows)
    };
    let is_in_box = (assembler.layout.cells.iter()).any(|cell| cell.owner == Owner::Home(0));
    let is_aliased = !is_in_box && api.entries.iter().any(|entry| is_twin(&entry));
    let may_overlap = |receiver: Receiver| receiver == Receiver::Shared || is_aliased;
    let unproved = |name: &str, place: &api::Place, why: &str| {
        let method = name.rsplit("::").next().unwrap_or(name);
        let message = format!(
            "`{name}` {why}, and is no operation; if nothing calls it while the structure is shared, pass `--ignore {method}`"
        );
        Refusal::new(place.clone(), message)
    };
    let mut remarks = Vec::new();
    for function in api
        .not_run
        .iter()
        .filter(|it| it.receiver.is_none_or(may_overlap))
    {
        if !function.excused {
            return Err(unproved(
                &function.name,
                &function.place,
                "cannot be called, so it may write the structure",
            ));
        }
        remarks.push(Remark {
            span: source.span_of(&function.place),
            text: format!(
                "`{}` is never called while the structure is shared",
                function.name
            ),
        });
    }
    let (mut others, mut calls) = (Vec::new(), Vec::new());
    for (_, entry) in api
        .iter()
        .filter(|(id, it)| !operations.contains(id) && it.action != Action::Move)
    {
        let subject = match entry.receiver {
            Some((STRUCTURE, Receiver::Shared)) => Subject::Structure,
            Some((STRUCTURE, _)) if is_aliased => Subject::Box,
            Some((STRUCTURE, _)) | None => continue,
            Some((handle, _)) => Subject::Handle(handle.0),
        };
        let Some(symbol) = source
            .program
            .lookup(&entry.symbol)
            .filter(|_| !entry.exposes)
        else {
            return Err(unproved(
                &entry.name,
                &entry.place,
                "lets its caller write the structure",
            ));
        };
        others.push(entry);
        calls.push((symbol, subject));
    }
    let mut writers = Writers::new(source, &assembler.findings.methods);
    if let Some((index, site)) = writers.find(&calls) {
        let place = site.map_or(others[index].place.clone(), |site| {
            source.refusal(site, "").place
        });
        return Err(unproved(
            &others[index].name,
            &place,
            "may write the structure",
        ));
    }
    let mut twins = others
        .into_iter()
        .filter(is_twin)
        .filter(|it| it.makes.contains(&STRUCTURE));
    match twins
        .next()
        .filter(|_| is_in_box && writers.shares(STRUCTURE.0))
    {
        Some(twin) => Err(unproved(
            &twin.name,
            &twin.place,
            "may make a second structure that shares nodes with the first",
        )),
        None => Ok(remarks),
    }
}

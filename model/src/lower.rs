//! The front end: the IR of a compiled structure to a step program.
//!
//! Whatever does not fit is refused, or becomes a panic that the proof must show to be unreachable.
//!
//! | Stage | Module |
//! |---|---|
//! | Run the constructor, and find the node | `origin`, `settings` |
//! | Evaluate each operation partially, learning the layout | `eval`, `treatment`, `value`, `state`, `join`, `layout` |
//! | Check elements, integers and the other functions | `ownership`, `destructors`, `counters`, `others`, `writers`, `text` |
//! | Shrink the graph and allocate registers | `graph`, `optimize` |
//! | Name everything, and build the program | `source`, `names`, `assemble` |
//! | Add the locks that no library keeps | `ghosts` |

mod assemble;
mod counters;
mod destructors;
mod eval;
mod footprint;
mod ghosts;
mod graph;
mod join;
mod layout;
mod names;
mod operations;
mod optimize;
mod origin;
mod others;
mod ownership;
mod refusal;
mod settings;
mod source;
mod state;
mod text;
mod treatment;
mod usage;
mod value;
mod writers;

pub use footprint::{Footprint, Site};
pub use layout::Owner;
pub use refusal::Refusal;
pub use treatment::Shown;

use crate::{Kind, Program, Remark, Role, Survey};
use assemble::Assembler;
use compiler::api::{Action, Api, Entry, EntryId};
use compiler::{Compiled, Input, Selection};
use eval::Findings;
use layout::Layout;
use operations::{Taking, Turn};
use source::Source;

/// What is to be proved.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// Whether a structure with a push is a stack or a queue, if that is not to be learnt.
    pub kind: Option<Kind>,
    /// Whether to lower `peek`, `len` and `is_empty` too, as far as they fit.
    pub readers: bool,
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
    /// The entry of each operation, and then of each reader.
    pub entries: Vec<EntryId>,
    /// Where its cells lie.
    pub footprint: Footprint,
}

/// Lowers each build of a structure from each heap that a constructor can leave. The structure is
/// proved if all of them are. No two are the same program, and the first is of the first build.
pub fn lower(compiled: &Compiled, request: &Request) -> Result<Vec<Lowered>, Refusal> {
    let api = &compiled.api;
    let mut all: Vec<Lowered> = Vec::new();
    for (build, compiled) in compiled.builds.iter().enumerate() {
        let (source, mut known) = (&Source::new(compiled, &api.place.file), Vec::new());
        for (constructor, entry) in api.iter().filter(|(_, it)| it.action == Action::Construct) {
            let operations = operations::of(api, &entry.makes)?;
            let adder = adder(api, entry, &operations)?;
            let mut findings = Findings::default();
            for layout in origin::layouts(
                source,
                api,
                (entry, adder),
                &operations,
                &mut findings,
                &mut known,
            )? {
                let origin = Origin {
                    source,
                    api,
                    build,
                    constructor,
                    layout,
                    findings: &findings,
                };
                let lowered = origin.lower_what_fits(&operations, request)?;
                if all
                    .iter()
                    .all(|other| !other.program.is_same(&lowered.program))
                {
                    all.push(lowered);
                }
            }
        }
    }
    match all.is_empty() {
        true => Err(Refusal::new(
            api.place.clone(),
            "no constructor returns the structure; `--new` says how to build it",
        )),
        false => Ok(all),
    }
}

/// The operation that shows what a node is.
fn adder<'a>(
    api: &'a Api,
    constructor: &Entry,
    operations: &[(EntryId, Role)],
) -> Result<&'a Entry, Refusal> {
    let is_of_set = |role| matches!(role, Role::Insert | Role::Remove | Role::Contains);
    let mut roles = operations
        .iter()
        .map(|it| it.1)
        .filter(|role| !role.is_reader());
    let adder = operations
        .iter()
        .find(|it| matches!(it.1, Role::Insert | Role::Push));
    match adder {
        _ if constructor.makes.len() > state::MAX_HANDLES => {
            let text = format!(
                "the proof covers constructors that return up to {} handles",
                state::MAX_HANDLES
            );
            Err(Refusal::new(constructor.place.clone(), text))
        }
        Some(&(entry, own)) if roles.all(|role| is_of_set(role) == is_of_set(own)) => {
            Ok(&api[entry])
        }
        _ => Err(Refusal::new(
            api.place.clone(),
            "the proof covers a set, a map, a stack or a queue that threads share through what its constructor returns, \
             and this is none; `--method` says what a method with an unusual name does",
        )),
    }
}

/// One heap that a constructor leaves.
struct Origin<'a> {
    source: &'a Source<'a>,
    api: &'a Api,
    build: usize,
    constructor: EntryId,
    layout: Layout,
    findings: &'a Findings,
}

impl Origin<'_> {
    /// Lowers the operations, and as many of the readers as it can.
    fn lower_what_fits(
        &self,
        all: &[(EntryId, Role)],
        request: &Request,
    ) -> Result<Lowered, Refusal> {
        let (operations, readers) = all.split_at(all.partition_point(|it| !it.1.is_reader()));
        let without = |role: Option<Role>| {
            Vec::from_iter(all.iter().copied().filter(|it| Some(it.1) != role))
        };
        let mut choices = [None, Some(Role::Len), Some(Role::Peek)]
            .map(without)
            .to_vec();
        choices.retain(|choice| request.readers && choice.len() > operations.len());
        choices.dedup();
        if let Some(lowered) = choices
            .first()
            .and_then(|all| self.lower(all, request).ok())
        {
            return Ok(lowered);
        }
        let bare = self.lower(operations, request)?;
        let mut partial = choices
            .iter()
            .filter(|choice| choice.len() < operations.len() + readers.len());
        Ok(partial
            .find_map(|choice| self.lower(choice, request).ok())
            .unwrap_or(bare))
    }

    fn lower(&self, chosen: &[(EntryId, Role)], request: &Request) -> Result<Lowered, Refusal> {
        let (source, api) = (self.source, self.api);
        let entries: Vec<EntryId> = chosen.iter().map(|it| it.0).collect();
        let operations: Vec<(&Entry, Role)> =
            chosen.iter().map(|&(id, role)| (&api[id], role)).collect();
        let mut assembler = Assembler {
            source,
            api,
            constructor: &api[self.constructor],
            operations: &operations,
            layout: self.layout.clone(),
            findings: self.findings.clone(),
        };
        let mut program = assembler.run()?;
        others::check(&assembler, &entries, &mut program)?;
        let root = assembler.layout.homes[0].allocation.ty;
        let root = root.and_then(|ty| source.program.source_type(ty));
        if root.is_none_or(|ty| ty.name.contains('<')) {
            text::check_parametric(source)?;
        }
        if operations.iter().any(|it| it.1 == Role::Push) {
            program.kind = kind(&program, request);
        }
        let turns: Vec<Option<Taking>> = operations
            .iter()
            .map(|&(entry, role)| operations::turn(api, entry, role))
            .collect();
        for (index, (&(entry, _), turn)) in operations.iter().zip(&turns).enumerate() {
            let name = &entry.name;
            if let Some(Turn::Declared { .. }) = turn.map(|it| it.turn) {
                let (span, text) = (
                    source.span_of(&entry.place),
                    format!("one thread at a time calls `{name}`"),
                );
                program.assumptions.push(Remark { span, text });
            }
            if Survey::overwrites(&program, crate::OpId(index as u8)) {
                program.operations[index].overwrites = true;
                if assembler.findings.give_back.contains(name) {
                    let text =
                        format!("`{name}` overwrites a value, and may give back the new one");
                    return Err(Refusal::new(entry.place.clone(), text));
                }
            }
        }
        ghosts::add(&mut program, &turns);
        program.files = source.files.borrow().clone();
        Ok(Lowered {
            program,
            build: self.build,
            constructor: self.constructor,
            entries,
            footprint: Footprint::of(&assembler.layout),
        })
    }
}

/// The first step program of the one structure in a file that stands alone, for tests.
pub fn lower_text(text: &str) -> Result<Program, String> {
    lower_text_with(text, &[])
}

/// The same, where one thread at a time calls the `single` methods.
pub fn lower_text_with(text: &str, single: &[&str]) -> Result<Program, String> {
    let selection = Selection {
        single: single.iter().map(|&name| name.to_owned()).collect(),
        ..Selection::default()
    };
    let (name, text) = ("input.rs".to_owned(), text.to_owned());
    let all = compiler::compile(&Input::Text { name, text }, &Default::default(), &selection);
    let lowered = lower(
        &all.map_err(|error| error.to_string())?[0],
        &Request {
            kind: None,
            readers: true,
        },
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

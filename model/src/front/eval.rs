//! The partial evaluator: it runs the core language on [`Val`]s, and what it cannot decide or must
//! not skip becomes the control-flow graph.
//!
//! Shapes are static, so moves and drops are too. The evaluator follows one path at a time;
//! [`paths`] makes that cover them all.

mod allocate;
mod arith;
mod atomic;
mod call;
mod closure;
mod coerce;
mod compare;
mod construct;
mod dispatch;
mod emit;
mod expr;
mod format;
mod heap;
mod integer;
mod intrinsic;
mod operation;
mod overload;
mod ownership;
mod paths;
mod pattern;
mod place;
mod scope;

pub(super) use allocate::holds_element;
pub(super) use scope::{Scope, Scopes};

use super::ast::{Function, Label, MAX_DEPTH};
use super::error::{Error, Site};

use super::graph::{Graph, Op};
use super::items::{AdtId, FnId, Items};
use super::layout::Layout;
use super::ty::{Head, IntTy};
use super::value::{Ctor, Val};
use crate::{Field, Instr, Loc, NodeId, Ptr, Reg, Test, Value};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// How many expressions may be evaluated for one file.
const MAX_STEPS: usize = 1_000_000;
/// How many instructions the operations may have before they are optimised.
const MAX_VERTICES: usize = 50_000;

/// Why an expression gives no value.
pub(super) enum Stop {
    Exit(Exit, Val),
    /// The path has ended, in a panic or a return.
    Dead,
    /// The path met something that is not understood.
    Refuse(Box<Error>),
    Abort(Abort),
}

/// How control leaves an expression.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Exit {
    Normal,
    Break(Label),
    Continue(Label),
    /// The condition of the `if` around it is false.
    Else,
}

/// Why evaluation as a whole ends.
pub(super) enum Abort {
    Error(Box<Error>),
    /// This field of a node is written, so the layout has to treat it as mutable.
    Written(String),
    /// The first allocation shows what the immutable fields of a node hold.
    Template(Vec<Val>),
}

type Flow<T = Val> = Result<T, Stop>;

/// All that is known at one point of one path.
#[derive(Clone)]
struct State {
    scopes: Scopes,
    /// The last vertex; the next one is attached to it.
    at: Loc,
    /// The tests whose outcome is known.
    facts: Vec<(Test, bool)>,
    /// What plain cells hold. Nothing synchronised since, so another value would be a data race.
    cells: Vec<(Ptr, Field, Value)>,
    /// A node that was allocated without the element, and its immutable fields so far.
    draft: Option<(Reg, Vec<Val>)>,
}

/// The library's types that the evaluator builds or takes apart.
struct Lang {
    option: AdtId,
    result: AdtId,
    inline: AdtId,
    raw_lock: AdtId,
    guard: AdtId,
}

pub(super) struct Evaluator<'i, 'a> {
    items: &'i Items<'a>,
    pub layout: Layout,
    pub graph: Graph,
    lang: Lang,
    edition_2021: bool,
    /// Each type's destructor.
    destructors: Vec<Option<FnId>>,
    functions: FxHashMap<FnId, Rc<Function>>,
    closures: Vec<(Rc<Function>, closure::Moves)>,

    /// The structure's immutable fields.
    constants: Vec<Val>,
    /// The immutable fields of each fixed node of the node type.
    sentinels: Vec<(NodeId, Vec<Val>)>,
    /// The immutable fields of every other node, with the argument where its element is.
    pub template: Option<Vec<Val>>,
    /// The integer types that elements come in.
    pub element_types: Vec<IntTy>,
    pub hazards: ownership::Hazards,
    /// The additions and subtractions that were seen to work near a limit of their type.
    near_limit: Vec<Site>,
    /// Whether the constructor is running, whose nodes are slots of the outermost scope.
    constructing: bool,
    /// Whether the running closure is one that a guard deferred.
    deferring: bool,

    state: State,
    trail: paths::Trail,
    widened: paths::Widened,
    /// The functions being inlined; `None` for a closure.
    calls: Vec<Option<FnId>>,
    /// The innermost place in the user's file.
    site: Site,
    steps: usize,
    depth: usize,
}

impl From<Error> for Stop {
    fn from(error: Error) -> Stop {
        Stop::Refuse(error.into())
    }
}

impl From<Error> for Abort {
    fn from(error: Error) -> Abort {
        Abort::Error(error.into())
    }
}

impl State {
    fn at(at: Loc) -> State {
        State {
            scopes: vec![Scope::for_temporaries().into()],
            at,
            facts: Vec::new(),
            cells: Vec::new(),
            draft: None,
        }
    }
}

impl<'i, 'a> Evaluator<'i, 'a> {
    pub(super) fn new(items: &'i Items<'a>, layout: Layout, edition_2021: bool) -> Self {
        // A node's own destructor is vetted once, by its text.
        let destructor = |adt| {
            items
                .trait_method(Head::Adt(adt), "Drop", "drop")
                .filter(|_| layout.node_ty.head() != Head::Adt(adt))
        };
        Evaluator {
            items,
            graph: Graph::default(),
            lang: Lang {
                option: items.lang("Option"),
                result: items.lang("Result"),
                inline: items.lang("Inline"),
                raw_lock: items.lang("RawLock"),
                guard: items.lang("Guard"),
            },
            edition_2021,
            destructors: (0..items.adts.len()).map(destructor).collect(),
            layout,
            functions: FxHashMap::default(),
            closures: Vec::new(),
            constants: Vec::new(),
            sentinels: Vec::new(),
            template: None,
            element_types: Vec::new(),
            hazards: ownership::Hazards::default(),
            near_limit: Vec::new(),
            constructing: false,
            deferring: false,
            state: State::at(Loc(0)),
            trail: paths::Trail::default(),
            widened: paths::Widened::default(),
            calls: Vec::new(),
            site: Site::default(),
            steps: 0,
            depth: 0,
        }
    }

    /// Whether the running function is one of the library's. A closure is not.
    fn in_library(&self) -> bool {
        let running = self.calls.last().copied().flatten();
        running.is_some_and(|id| self.items.in_library(self.items.fns[id].context.module))
    }

    fn error(&self, message: impl Into<String>) -> Error {
        Error::new(self.site, message)
    }

    fn refuse<T>(&self, message: impl Into<String>) -> Flow<T> {
        Err(self.error(message).into())
    }

    /// For code that rustc would reject, or whose types were not followed.
    fn mismatch<T>(&self, wanted: &str) -> Flow<T> {
        Err(self
            .error(format!("this is not understood as {wanted}"))
            .help("check that the file compiles; a type annotation may help")
            .into())
    }

    fn too_large<T>(&self, what: &str) -> Flow<T> {
        Err(Stop::Abort(
            self.error(format!("the code is too large to inline: {what}"))
                .help("simplify the operations, or the functions that they call")
                .into(),
        ))
    }

    fn locate(&mut self, site: Site) {
        if site.is_known() {
            self.site = site;
        }
    }

    fn spend(&mut self, steps: usize) -> Flow<()> {
        self.steps += steps;
        if self.steps > MAX_STEPS || self.graph.vertices.len() > MAX_VERTICES {
            return self.too_large(&format!(
                "it takes more than {MAX_STEPS} steps or {MAX_VERTICES} instructions"
            ));
        }
        Ok(())
    }

    /// Runs one level deeper in the syntax tree, counting through calls.
    fn descend<T>(&mut self, run: impl FnOnce(&mut Self) -> Flow<T>) -> Flow<T> {
        self.spend(1)?;
        if self.depth >= MAX_DEPTH {
            return self.too_large(&format!("expressions nest more than {MAX_DEPTH} deep"));
        }
        self.depth += 1;
        let result = run(self);
        self.depth -= 1;
        result
    }

    fn panic<T>(&mut self, message: impl Into<String>) -> Flow<T> {
        self.append(Op::Instr(Instr::Panic(message.into())));
        Err(Stop::Dead)
    }

    fn option(&self, content: Option<Val>) -> Val {
        Val::data(
            Ctor::Adt(self.lang.option, content.is_some().into()),
            Vec::from_iter(content),
        )
    }

    fn result(&self, is_ok: bool, content: Val) -> Val {
        Val::data(Ctor::Adt(self.lang.result, (!is_ok).into()), [content])
    }
}

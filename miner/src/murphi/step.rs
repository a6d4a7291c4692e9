//! The statements of one step, for the exact thread or for Other.
//!
//! A step has no loop, so it unfolds into nested `if`s. What the exact thread asserts, Other assumes.

mod access;
mod operand;

use super::context::Context;
use super::formula::{Actor, Bindings, Translator};
use super::text::{Identifiers, Text};
use crate::Error;
use model::{Instr, Loc, LockId, Mode, Output, Ptr, Reg, Role, Sort};
use std::collections::{BTreeMap, BTreeSet};
use templates::{Formula, Mark, Names, Scope, is_shared_write};

/// How many lines a step may unfold into.
const MAX_LINES: usize = 5_000;

/// What is known along one branch of a step.
#[derive(Clone, Default)]
pub(super) struct Path {
    pub(super) bindings: Bindings,
    /// What has been checked of each register's present value.
    checked: BTreeSet<(Reg, &'static str)>,
    /// How many of the step's free choices it has used.
    choices: usize,
}

pub(super) struct Step<'a> {
    context: &'a Context<'a>,
    actor: Actor,
    start: Loc,
    pub(super) identifiers: Identifiers,
    /// The exact thread's names for its registers.
    aliases: BTreeMap<(Reg, String), String>,
    /// The free choices.
    choices: Vec<String>,
    /// The rule's own variables, with their types.
    pub(super) locals: Vec<String>,
    pub(super) body: Text,
    /// The source line that was last quoted.
    line: u32,
}

impl<'a> Step<'a> {
    pub(super) fn new(context: &'a Context<'a>, actor: Actor, start: Loc) -> Step<'a> {
        Step {
            context,
            actor,
            start,
            identifiers: context.identifiers.clone(),
            aliases: BTreeMap::new(),
            choices: Vec::new(),
            locals: Vec::new(),
            body: Text::default(),
            line: 0,
        }
    }

    /// The exact thread's live variables as the step begins.
    pub(super) fn enter(&mut self) -> Path {
        let mut path = Path::default();
        let (context, start) = (self.context, self.start);
        for reg in context
            .live
            .at(start)
            .iter()
            .filter(|&reg| context.sort(reg) != Sort::Int)
        {
            self.define(&mut path, reg, start);
        }
        path
    }

    /// Opens the blocks that name the exact thread's registers.
    pub(super) fn open_aliases(&self, text: &mut Text) {
        let alias = |(&(reg, _), name): (&(Reg, String), &String)| {
            format!("{name}: {}", self.context.cell(reg))
        };
        let aliases: Vec<_> = self.aliases.iter().map(alias).collect();
        if !aliases.is_empty() {
            text.open(format!("alias {} do", aliases.join("; ")));
        }
    }

    /// Writes the rule, within whatever blocks are open, and closes them.
    pub(super) fn into_rule(self, text: &mut Text, name: &str, guard: &[String]) {
        self.choices
            .iter()
            .for_each(|choice| text.open(format!("ruleset {choice}: boolean do")));
        self.open_aliases(text);
        text.open(format!("rule {name}"));
        text.lines(
            guard
                .iter()
                .enumerate()
                .map(|(index, part)| format!("{}{part}", if index == 0 { "" } else { "& " })),
        );
        text.turn("==>");
        text.lines(self.locals.iter().map(|local| format!("var {local};")));
        text.turn("begin");
        text.append(self.body);
        text.close_all();
    }

    /// Writes the instruction at `loc` and the rest of the step.
    pub(super) fn run(&mut self, mut path: Path, loc: Loc) -> Result<(), Error> {
        let context = self.context;
        let at = &context.program[loc];
        if self.body.len() > MAX_LINES {
            return Err(context.refuse(
                self.start,
                "too many paths lead from here to the next atomic access",
            ));
        }
        if !is_shared_write(&at.instr) {
            self.lemmas(&path, loc);
        }
        match at.instr {
            Instr::SetNum(dst, _) | Instr::Compute(dst, ..) if context.sort(dst) == Sort::Int => {}
            Instr::SetPtr(dst, ptr) => {
                let value = self.ptr(&path, loc, ptr)?;
                self.assign(&mut path, loc, dst, &value);
            }
            Instr::SetNum(dst, num) => {
                let value = self.bit(&path, loc, num)?;
                self.assign(&mut path, loc, dst, &value);
            }
            Instr::Compute(dst, op, a, b) => {
                let value = self.combine(
                    loc,
                    op,
                    &self.bit(&path, loc, a)?,
                    &self.bit(&path, loc, b)?,
                )?;
                self.assign(&mut path, loc, dst, &value);
            }
            Instr::Branch(test, otherwise) => {
                let condition = self.test(&mut path, loc, test)?;
                return self.fork(path, loc, &condition, otherwise, |_, _, _| Ok(()));
            }
            Instr::Alloc {
                dst,
                link,
                ref flags,
            } => {
                let flags = flags.iter().map(|&(flag, value)| (Mark::Flag(flag), value));
                let marks = flags
                    .chain([(Mark::Tag, link.num)])
                    .map(|(mark, value)| Ok((mark, self.bit(&path, loc, value)?)));
                let marks = marks.collect::<Result<Vec<_>, Error>>()?;
                let next = self.ptr(&path, loc, link.ptr)?;
                let node = self.define(&mut path, dst, at.next);
                self.say(
                    loc,
                    format!("Allocate({node}, {}, {next});", self.actor.key()),
                );
                for (mark, value) in marks.into_iter().filter(|(_, value)| value != "false") {
                    self.say(
                        loc,
                        format!("heap[{node}].{} := {value};", context.mark(mark)),
                    );
                }
            }
            Instr::Access(ref access) => return self.access(path, loc, access),
            // Other takes and releases locks in rules of their own, and has no faults to check.
            Instr::Deref(_) | Instr::Read(_) | Instr::Unlock(..) if self.actor == Actor::Other => {}
            Instr::Deref(node) | Instr::Read(node) => _ = self.node(&mut path, loc, node)?,
            Instr::Lock {
                node,
                lock,
                mode,
                busy,
            } => return self.lock(path, loc, (node, lock), mode, busy),
            Instr::Unlock(node, lock) => {
                let cell = self.lock_cell(&mut path, loc, (node, lock))?;
                self.check(loc, &format!("Mine({cell})"), "the lock is held");
                self.say(loc, format!("{cell} := Nobody;"));
            }
            // The model has a garbage collector, and is sequentially consistent.
            Instr::Pin
            | Instr::Unpin
            | Instr::Retire(_)
            | Instr::Free(_)
            | Instr::Fence(_)
            | Instr::Drop(_)
            | Instr::Nop => {}
            // `Context::new` refuses a program that has these.
            Instr::Own(..)
            | Instr::Disown(..)
            | Instr::Protect(..)
            | Instr::Hold
            | Instr::Abandon(_) => {}
            Instr::Panic(_) => {
                self.check(loc, "false", "no panic");
                return Ok(());
            }
            Instr::Return(output) => {
                let answer = match output {
                    Output::Bool(answer) => format!("Finish({});", self.bit(&path, loc, answer)?),
                    Output::Unit if context.program[at.op].role != Role::Contains => {
                        "Commit(); Settle(); Finish(done);".to_owned()
                    }
                    _ => return Err(context.refuse(loc, "this is not the answer of a set")),
                };
                self.say(loc, answer);
                return Ok(());
            }
        }
        self.go(path, loc, at.next)
    }

    /// Follows an edge. Other's step is over once it can write no more.
    fn go(&mut self, path: Path, from: Loc, to: Loc) -> Result<(), Error> {
        let Context {
            flow,
            writes,
            labels,
            ..
        } = self.context;
        match self.actor {
            Actor::Exact if flow.ends_step(from, to) => {
                self.body.line(format!("Goto({});", labels[&to]))
            }
            Actor::Other if !flow.leads_to(from, to, writes) => {
                self.body.lines(["EndOther();", &self.fired(self.start)])
            }
            _ => self.run(path, to)?,
        }
        Ok(())
    }

    /// Goes on if the condition holds, and else to `otherwise`. Each branch begins with `enter`,
    /// which is told whether the condition holds.
    fn fork(
        &mut self,
        path: Path,
        loc: Loc,
        condition: &str,
        otherwise: Loc,
        enter: impl Fn(&mut Self, &mut Path, bool) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.quote(loc);
        self.body.open(format!("if {condition} then"));
        for (holds, next) in [(true, self.context.program[loc].next), (false, otherwise)] {
            if !holds {
                self.body.turn("else");
            }
            let mut path = path.clone();
            enter(self, &mut path, holds)?;
            self.go(path, loc, next)?;
        }
        self.body.close();
        Ok(())
    }

    /// Waiting is a step that cannot be taken. `try_lock` can always fail, as Other may be reading.
    fn lock(
        &mut self,
        mut path: Path,
        loc: Loc,
        lock: (Ptr, LockId),
        mode: Mode,
        busy: Option<Loc>,
    ) -> Result<(), Error> {
        let cell = self.lock_cell(&mut path, loc, lock)?;
        let take = format!(
            "{cell} := {};",
            if mode == Mode::Exclusive {
                "Exact"
            } else {
                "Reader"
            }
        );
        let Some(busy) = busy else {
            self.check(
                loc,
                &format!("!Mine({cell})"),
                "the lock is not taken twice",
            );
            self.body.lines([format!("assume {cell} = Nobody;"), take]);
            return self.go(path, loc, self.context.program[loc].next);
        };
        let condition = format!("{} & {cell} = Nobody", self.choice(&mut path));
        self.fork(path, loc, &condition, busy, |step, _, succeeds| {
            step.body.lines(succeeds.then_some(&take));
            Ok(())
        })
    }

    fn lock_cell(
        &mut self,
        path: &mut Path,
        loc: Loc,
        (node, lock): (Ptr, LockId),
    ) -> Result<String, Error> {
        Ok(format!(
            "heap[{}].{}",
            self.node(path, loc, node)?,
            self.context.locks[lock.index()]
        ))
    }

    /// Checks the lemmas in the middle of a step. Those at its beginning are invariants or guards.
    fn lemmas(&mut self, path: &Path, loc: Loc) {
        let context = self.context;
        if context.flow.synchronises(loc) || (self.actor == Actor::Other && loc == self.start) {
            return;
        }
        let names = Names::of(context.program, Scope::At(loc));
        let translator = Translator {
            context,
            actor: self.actor,
            bindings: &path.bindings,
        };
        let is_bound = |formula: &&&Formula| {
            formula
                .regs()
                .iter()
                .all(|reg| path.bindings.contains_key(&reg))
        };
        for formula in context.lemmas(loc).iter().filter(is_bound) {
            self.check(
                loc,
                &translator.formula(formula),
                &format!("lemma {}", names.show(formula)),
            );
        }
    }

    /// Counts a write for the covers.
    fn fired(&self, loc: Loc) -> String {
        format!(
            "Fired({}, {});",
            self.actor.name(),
            self.context.original(loc).0
        )
    }

    fn check(&mut self, loc: Loc, condition: &str, claim: &str) {
        let keyword = if self.actor == Actor::Exact {
            "assert"
        } else {
            "assume"
        };
        self.say(
            loc,
            format!("{keyword} {condition} {};", self.context.about(loc, claim)),
        );
    }

    fn say(&mut self, loc: Loc, statement: String) {
        self.quote(loc);
        self.body.line(statement);
    }

    fn quote(&mut self, loc: Loc) {
        let line = self.context.program[loc].span.line;
        if std::mem::replace(&mut self.line, line) != line {
            self.body.comment(&self.context.source_line(loc));
        }
    }

    fn assign(&mut self, path: &mut Path, loc: Loc, dst: Reg, value: &str) {
        let name = self.define(path, dst, self.context.program[loc].next);
        self.say(loc, format!("{name} := {value};"));
    }

    /// Names the value that a register has from `loc` on.
    pub(super) fn define(&mut self, path: &mut Path, reg: Reg, loc: Loc) -> String {
        let variable = self.context.variable(reg, loc);
        let name = match self.actor {
            Actor::Exact => self
                .aliases
                .entry((reg, variable.clone()))
                .or_insert_with(|| self.identifiers.fresh(&variable))
                .clone(),
            Actor::Other => self.local(&variable, self.context.sort(reg)),
        };
        path.checked.retain(|&(checked, _)| checked != reg);
        path.bindings.insert(reg, name.clone());
        name
    }

    fn local(&mut self, name: &str, sort: Sort) -> String {
        let name = self.identifiers.fresh(name);
        self.locals.push(format!(
            "{name}: {}",
            if sort == Sort::Node { "Ptr" } else { "boolean" }
        ));
        name
    }

    fn choice(&mut self, path: &mut Path) -> String {
        if path.choices == self.choices.len() {
            self.choices.push(self.identifiers.fresh("choice"));
        }
        path.choices += 1;
        self.choices[path.choices - 1].clone()
    }
}

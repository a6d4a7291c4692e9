//! Other: a rule for each write, on any nodes that the write's lemmas allow, and rules for locks.
//!
//! Other's variables may point to nodes that the model has collected. So a rule gives values only to
//! those that are surely in the heap, and leaves out the lemmas about the rest, which lets Other do
//! more. A write to a collected node changes nothing that the exact thread can see.

use super::context::Context;
use super::formula::{Actor, Translator};
use super::step::{Path, Step};
use super::text::{Text, quoted};
use crate::Error;
use model::{Access, Action, Field, Instr, Loc, NodeId, Ptr, Reg, RegSet, Sort};
use templates::{Atom, Base, Formula, Mark, Names, Scope, Term, implied};

impl Context<'_> {
    pub(super) fn other(&self, text: &mut Text) -> Result<(), Error> {
        text.comment("Other: every other thread, with no state. The lemmas are its guards.");
        text.line("");
        for &loc in &self.first_writes {
            let Instr::Access(access) = &self.program[loc].instr else {
                continue;
            };
            let lemmas = Lemmas::of(self, loc, access);
            let value = written(access).map(|reg| Term::of(Ptr::Reg(reg)));
            let has = |atom: fn(Term) -> Atom, sign| {
                value.is_some_and(|value| lemmas.has(atom(value), sign))
            };
            if !has(Atom::Unpublished, true) {
                Rule::new(self, loc, access, &lemmas).write(text, false)?;
            }
            if value.is_some() && !has(Atom::Unpublished, false) && !has(Atom::Reachable, true) {
                Rule::new(self, loc, access, &lemmas).write(text, true)?;
            }
        }
        for (lock, field) in self.program.locks.iter().zip(&self.locks) {
            for (verb, from, to) in [
                ("takes", "Nobody", "Other"),
                ("releases", "Other", "Nobody"),
            ] {
                let nodes = match lock.on_root {
                    true => format!("n = {}", self.root()),
                    false if self.root_is_node() => "Shared(n)".to_owned(),
                    false => format!("Shared(n) & n != {}", self.root()),
                };
                text.open("ruleset n: Node do");
                text.line(format!(
                    "rule {}",
                    quoted(&format!("Other {verb} {}", lock.name))
                ));
                text.line(format!("  {nodes} & heap[n].{field} = {from}"));
                text.open("==> begin");
                text.lines([
                    format!("heap[n].{field} := {to};").as_str(),
                    "assume GlobalLemmas();",
                ]);
                text.close_all();
            }
        }
        Ok(())
    }

    /// Whether a node's lock can be taken on the structure itself.
    fn root_is_node(&self) -> bool {
        let root = Ptr::Fixed(NodeId::ROOT);
        self.survey.anchor == NodeId::ROOT
            || self.program.iter().any(|(_, at)| match at.instr {
                Instr::SetPtr(_, ptr) => ptr == root,
                Instr::Lock { node, lock, .. } => {
                    node == root && !self.program.locks[lock.index()].on_root
                }
                _ => false,
            })
    }
}

/// The variable whose node a write puts in a link.
fn written(access: &Access) -> Option<Reg> {
    match access.action {
        Action::Store(new) | Action::Swap(new) | Action::Exchange { new, .. } => new.ptr.reg(),
        Action::Load | Action::Update(..) => None,
    }
}

/// What is known at a write.
struct Lemmas<'a> {
    formulas: &'a [&'a Formula],
    /// Terms that are equal, both ways round: by a lemma, or since a compare-exchange succeeds.
    equalities: Vec<(Term, Term)>,
}

impl<'a> Lemmas<'a> {
    fn of(context: &'a Context, loc: Loc, access: &Access) -> Lemmas<'a> {
        let formulas = context.lemmas(loc);
        let mut equalities = Vec::new();
        if let (Field::Link, Action::Exchange { expected, .. }) = (access.field, access.action) {
            equalities.push((Term::of(expected.ptr), Term::of(access.node).next()));
        }
        for formula in formulas {
            if let Formula::Literal(Atom::Same(a, b), true) = **formula {
                equalities.extend([(a, b), (b, a)]);
            }
        }
        Lemmas {
            formulas,
            equalities,
        }
    }

    fn has(&self, atom: Atom, sign: bool) -> bool {
        self.formulas.contains(&&Formula::Literal(atom, sign))
    }

    fn equal_to(&self, term: Term) -> impl Iterator<Item = Term> {
        let equalities = self
            .equalities
            .iter()
            .filter(move |(a, b)| *a == term && b.base != Base::Each);
        equalities.map(|&(_, b)| b)
    }
}

fn term(reg: Reg) -> Term {
    Term::of(Ptr::Reg(reg))
}

/// A rule in the making.
struct Rule<'a> {
    context: &'a Context<'a>,
    loc: Loc,
    access: &'a Access,
    lemmas: &'a Lemmas<'a>,
    step: Step<'a>,
    path: Path,
    /// The rulesets and aliases around the rule.
    blocks: Vec<String>,
    guard: Vec<String>,
}

impl<'a> Rule<'a> {
    fn new(
        context: &'a Context<'a>,
        loc: Loc,
        access: &'a Access,
        lemmas: &'a Lemmas<'a>,
    ) -> Rule<'a> {
        let step = Step::new(context, Actor::Other, loc);
        Rule {
            context,
            loc,
            access,
            lemmas,
            step,
            path: Path::default(),
            blocks: Vec::new(),
            guard: Vec::new(),
        }
    }

    /// Writes the rule for a value that is a new node, or for one that is not.
    fn write(mut self, text: &mut Text, is_new: bool) -> Result<(), Error> {
        let (context, loc) = (self.context, self.loc);
        let (continues, value) = (context.continues(loc), written(self.access));
        let is_own = |&reg: &Reg| {
            if Some(reg) == value {
                is_new
            } else {
                continues && self.lemmas.has(Atom::Unpublished(term(reg)), true)
            }
        };
        let own: RegSet = self
            .unbound(Sort::Node)
            .into_iter()
            .filter(is_own)
            .collect();
        self.bind_shared(own)?;
        if let Some(value) = value.filter(|value| !is_new && !self.is_bound(*value)) {
            self.bind_any(value);
            self.bind_defined(own);
        }
        let used: RegSet = context.program[loc].instr.uses().into_iter().collect();
        for reg in self
            .unbound(Sort::Bit)
            .into_iter()
            .filter(|&reg| continues || used.contains(reg))
        {
            self.bind_ranging(reg, "boolean");
        }
        let has_key = continues || is_new;
        if has_key {
            self.blocks
                .push(format!("ruleset {}: Key do", Actor::Other.key()));
        }
        own.iter()
            .for_each(|reg| self.allocate(reg, Some(reg) == value));
        let effect = self.step.takes_effect(&self.path, loc, self.access)?;
        self.guard.extend(effect);
        self.assume_lemmas(own, has_key);
        self.step.run(self.path, loc)?;

        self.blocks.iter().for_each(|block| text.open(block));
        self.step.into_rule(
            text,
            &quoted(&format!("Other in {}", context.place(loc))),
            &self.guard,
        );
        Ok(())
    }

    fn is_bound(&self, reg: Reg) -> bool {
        self.path.bindings.contains_key(&reg)
    }

    fn unbound(&self, sort: Sort) -> Vec<Reg> {
        let live = self.context.live.at(self.loc).iter();
        live.filter(|&reg| self.context.sort(reg) == sort && !self.is_bound(reg))
            .collect()
    }

    fn translator(&self) -> Translator<'_> {
        Translator {
            context: self.context,
            actor: Actor::Other,
            bindings: &self.path.bindings,
        }
    }

    /// The shortest expression over variables with values that is known to equal `term`.
    fn definition(&self, term: Term) -> Option<(String, u8)> {
        let known = self
            .lemmas
            .equal_to(term)
            .filter(|equal| equal.reg().is_none_or(|reg| self.is_bound(reg)));
        known
            .min_by_key(|equal| equal.hops)
            .map(|equal| (self.translator().term(equal), equal.hops))
    }

    fn bind(&mut self, reg: Reg) -> String {
        let name = self
            .step
            .identifiers
            .fresh(&self.context.variable(reg, self.loc));
        self.path.bindings.insert(reg, name.clone());
        name
    }

    fn bind_ranging(&mut self, reg: Reg, range: &str) {
        let name = self.bind(reg);
        self.blocks.push(format!("ruleset {name}: {range} do"));
    }

    /// A pointer that `InSight` vouches for.
    fn bind_any(&mut self, reg: Reg) {
        self.bind_ranging(reg, "Ptr");
        self.guard.push(format!(
            "({0} = NULL | Shared({0}))",
            self.path.bindings[&reg]
        ));
    }

    /// Binds each variable that links lead to from those with values.
    fn bind_defined(&mut self, own: RegSet) {
        let next = |rule: &Self| {
            let mut unbound = rule
                .unbound(Sort::Node)
                .into_iter()
                .filter(|&reg| !own.contains(reg));
            unbound.find_map(|reg| Some((reg, rule.definition(term(reg))?)))
        };
        while let Some((reg, (definition, hops))) = next(self) {
            let name = self.bind(reg);
            self.blocks.push(format!("alias {name}: {definition} do"));
            self.guard
                .extend((hops > 0).then(|| format!("{name} != NOWHERE")));
        }
    }

    /// Binds the variables that are on the list, the written node, and all that these define.
    fn bind_shared(&mut self, own: RegSet) -> Result<(), Error> {
        loop {
            self.bind_defined(own);
            let mut listed = self.unbound(Sort::Node);
            listed.retain(|&reg| self.lemmas.has(Atom::Reachable(term(reg)), true));
            let follows_another = |&reg: &Reg| {
                self.lemmas.equal_to(term(reg)).any(|equal| {
                    equal.hops > 0 && equal.reg().is_some_and(|base| listed.contains(&base))
                })
            };
            let target = self.access.node.reg().filter(|&reg| !self.is_bound(reg));
            match (listed.iter().copied().min_by_key(follows_another), target) {
                (Some(reg), _) => self.bind_ranging(reg, "Node"),
                (None, Some(_)) if self.context.continues(self.loc) => {
                    return Err(self.context.refuse(self.loc, "a run of writes begins here, and no lemma says that its node is on the list"));
                }
                (None, Some(reg)) => self.bind_ranging(reg, "Node"),
                (None, None) => return Ok(()),
            }
        }
    }

    /// Makes a node that Other has allocated and not yet published, unless its link may be lost.
    fn allocate(&mut self, reg: Reg, is_written: bool) {
        let context = self.context;
        let variable = context.variable(reg, self.loc);
        let link = term(reg).next();
        let successor = self
            .lemmas
            .equal_to(link)
            .find_map(|equal| equal.reg().filter(|_| equal.hops == 0));
        if let Some(successor) = successor.filter(|_| is_written && self.definition(link).is_none())
        {
            self.bind_any(successor);
        }
        let next = match self.definition(link) {
            Some((next, hops)) => {
                self.guard
                    .extend((hops > 0).then(|| format!("{next} != NOWHERE")));
                next
            }
            None if is_written => {
                let next = self.parameter(&format!("{variable} next"), "Ptr");
                self.guard.push(format!("({next} = NULL | Shared({next}))"));
                next
            }
            None => return,
        };
        let node = self.step.define(&mut self.path, reg, self.loc);
        self.step
            .body
            .line(format!("Allocate({node}, {}, {next});", Actor::Other.key()));
        for mark in Mark::all(context.program)
            .into_iter()
            .map(|mark| context.mark(mark))
        {
            let value = self.parameter(&format!("{variable} {mark}"), "boolean");
            self.step
                .body
                .line(format!("heap[{node}].{mark} := {value};"));
        }
        for (_, lock) in context
            .program
            .locks
            .iter()
            .zip(&context.locks)
            .filter(|(lock, _)| !lock.on_root)
        {
            let held = self.parameter(&format!("{variable} {lock}"), "boolean");
            self.step
                .body
                .line(format!("heap[{node}].{lock} := {held} ? Other : Nobody;"));
        }
    }

    fn parameter(&mut self, name: &str, range: &str) -> String {
        let name = self.step.identifiers.fresh(name);
        self.blocks.push(format!("ruleset {name}: {range} do"));
        name
    }

    /// Adds the lemmas to the guard, or for those about a new node, to what follows its allocation.
    fn assume_lemmas(&mut self, own: RegSet, has_key: bool) {
        let can_judge = |formula: &&Formula| {
            formula.regs().iter().all(|reg| self.is_bound(reg))
                && (has_key || !formula.atoms().iter().any(|atom| atom.uses_argument()))
        };
        let formulas: Vec<&Formula> = self
            .lemmas
            .formulas
            .iter()
            .copied()
            .filter(can_judge)
            .collect();
        let names = Names::of(self.context.program, Scope::At(self.loc));
        for (formula, _) in formulas
            .iter()
            .zip(implied(&formulas))
            .filter(|(_, hidden)| !hidden)
        {
            let (claim, name) = (self.translator().formula(formula), names.show(formula));
            if formula.regs().iter().any(|reg| own.contains(reg)) {
                self.step
                    .body
                    .line(format!("assume {claim};  -- lemma {name}"));
            } else {
                self.guard.push(format!("{claim}  -- lemma {name}"));
            }
        }
    }
}

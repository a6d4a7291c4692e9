//! Makes one rule: which variables its write needs, in which order, and with which lemmas.

use model::{Access, Action, Field, Instr, NodeId, Num, Ptr, Reg, RegSet, Value};
use rustc_hash::FxHashSet;
use std::borrow::Cow;
use templates::{Atom, Base, Formula, Term, implied};

/// Where one of Other's pointers can point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    /// Where a term over earlier variables does.
    Term(Term),
    /// To a shared node in view.
    Shared,
    /// The value of a write. By `Obligation::NoRelink` it is null, in view, or a new node whose
    /// link is null or in view.
    Value {
        shared: bool,
        new: bool,
        link: Option<Term>,
    },
}

/// A variable, and the lemmas that can be judged once it has a value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Stage<'a> {
    pub(crate) reg: Reg,
    pub(crate) source: Source,
    pub(crate) lemmas: Vec<Cow<'a, Formula>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Rule<'a> {
    pub(crate) access: Access,
    /// The lemmas about no pointer variable.
    pub(crate) guard: Vec<Cow<'a, Formula>>,
    pub(crate) stages: Vec<Stage<'a>>,
    /// Whether the written node is surely in every thread's view.
    pub(crate) is_visible: bool,
    /// Whether more writes can follow in the same step.
    pub(crate) continues: bool,
}

/// A single write with its variables numbered in the order of their stages.
pub(crate) struct Signature {
    write: (Ptr, Field, Option<Value>, Action),
    variables: usize,
    lemmas: FxHashSet<Formula>,
}

impl Signature {
    pub(crate) fn allows_all_of(&self, other: &Signature) -> bool {
        (self.write, self.variables) == (other.write, other.variables)
            && self.lemmas.is_subset(&other.lemmas)
    }
}

/// A rule in the making.
pub(crate) struct Plan<'a> {
    access: Access,
    pub(crate) continues: bool,
    live: RegSet,
    lemmas: Vec<Cow<'a, Formula>>,
    sources: Vec<(Reg, Source)>,
    bound: RegSet,
}

impl<'a> Plan<'a> {
    pub(crate) fn new(
        access: Access,
        lemmas: impl Iterator<Item = &'a Formula>,
        continues: bool,
        live: RegSet,
    ) -> Plan<'a> {
        // Nothing is known of Other's argument.
        let lemmas = lemmas
            .filter(|formula| !formula.atoms().iter().any(|atom| atom.uses_argument()))
            .map(Cow::Borrowed)
            .collect();
        let mut plan = Plan {
            access,
            continues,
            live,
            lemmas,
            sources: Vec::new(),
            bound: RegSet::default(),
        };
        if let (Field::Link, Action::Exchange { expected, .. }) = (access.field, access.action) {
            let succeeds = Atom::same(Term::of(access.node).next(), Term::of(expected.ptr));
            if !plan.has(succeeds.clone(), true) {
                plan.lemmas
                    .push(Cow::Owned(Formula::Literal(succeeds, true)));
            }
        }
        plan
    }

    pub(crate) fn has(&self, atom: Atom, sign: bool) -> bool {
        let wanted = Formula::Literal(atom, sign);
        self.lemmas.iter().any(|formula| **formula == wanted)
    }

    fn equalities(&self) -> impl Iterator<Item = (Term, Term)> {
        let pairs = self.lemmas.iter().filter_map(|formula| {
            if let Formula::Literal(Atom::Same(a, b), true) = **formula {
                Some([(a, b), (b, a)])
            } else {
                None
            }
        });
        pairs.flatten()
    }

    /// The shortest term over variables with values that the lemmas equate with `term`.
    fn definition(&self, term: Term) -> Option<Term> {
        let is_known = |term: &Term| {
            term.base != Base::Each && term.reg().is_none_or(|reg| self.bound.contains(reg))
        };
        self.equalities()
            .filter(|(a, _)| *a == term)
            .map(|(_, b)| b)
            .filter(is_known)
            .min_by_key(|term| term.hops)
    }

    fn bind(&mut self, reg: Reg, otherwise: Source) {
        if !self.bound.contains(reg) {
            self.sources.push((
                reg,
                self.definition(Term::of(Ptr::Reg(reg)))
                    .map_or(otherwise, Source::Term),
            ));
            self.bound = self.bound.with(reg);
        }
    }

    /// Binds each wanted variable that the lemmas define, until none is left. The nearest
    /// comes first, so that copies of one write get the same stages.
    fn bind_defined(&mut self, wanted: impl Fn(&Plan, Term) -> bool) {
        let next = |plan: &Plan| {
            let defined = plan.live.minus(plan.bound).iter().filter_map(|reg| {
                let term = Term::of(Ptr::Reg(reg));
                let hops = plan.definition(term)?.hops;
                wanted(plan, term).then_some((hops, reg))
            });
            defined.min()
        };
        while let Some((_, reg)) = next(self) {
            self.bind(reg, Source::Shared);
        }
    }

    pub(crate) fn is_locked(&self, term: Term) -> bool {
        self.lemmas.iter().any(|formula| matches!(**formula, Formula::Literal(Atom::Holds(node, _), true) if node == term))
    }

    pub(crate) fn choose_variables(&mut self) {
        let target = Term::of(self.access.node);
        let replaced = (self.access.field == Field::Link).then_some(target.next());
        if let Some(reg) = target.reg() {
            // A node may be guarded by its predecessor's lock.
            let guards = |&(link, node): &(Term, Term)| {
                let before = Term { hops: 0, ..link };
                node == target
                    && link.hops == 1
                    && self.is_locked(before)
                    && self.has(Atom::Reachable(before), true)
            };
            let guardian = self
                .equalities()
                .find(guards)
                .and_then(|(link, _)| link.reg());
            if let Some(guardian) = guardian {
                self.bind(guardian, Source::Shared);
            }
            self.bind(reg, Source::Shared);
        }
        let value = self
            .access
            .action
            .stored()
            .map_or(Term::NULL, |value| Term::of(value.ptr));
        let expected = if let Action::Exchange { expected, .. } = self.access.action {
            Term::of(expected.ptr)
        } else {
            Term::NULL
        };
        let helps = |plan: &Plan, term: Term| {
            let leads_on = |(a, b): (Term, Term)| {
                (a == term && (Some(b) == replaced || b == value.next()))
                    || (a == term.next() && b == value)
            };
            plan.continues
                || term == value
                || term == expected
                || plan.is_locked(term)
                || plan.equalities().any(leads_on)
        };
        self.bind_defined(helps);
        if let Some(reg) = value.reg() {
            let new = !self.has(Atom::Unpublished(value), false)
                && !self.has(Atom::Reachable(value), true);
            self.bind(
                reg,
                Source::Value {
                    shared: !self.has(Atom::Unpublished(value), true),
                    new,
                    link: self.definition(value.next()),
                },
            );
        }
        self.bind_defined(helps);
    }

    /// The bits that the write uses, or all if the step goes on.
    fn bits(&self) -> RegSet {
        let pointers: RegSet = self
            .lemmas
            .iter()
            .flat_map(|formula| formula.atoms())
            .flat_map(Atom::terms)
            .filter_map(Term::reg)
            .collect();
        let used = if self.continues {
            self.live
        } else {
            Instr::Access(self.access).uses().into_iter().collect()
        };
        used.minus(pointers).minus(self.bound)
    }

    fn relevant(&self) -> Vec<&Cow<'a, Formula>> {
        let known = self.bound.union(self.bits());
        self.lemmas
            .iter()
            .filter(|formula| formula.regs().is_subset(known))
            .collect()
    }

    pub(crate) fn signature(&self) -> Signature {
        let order: Vec<Reg> = self
            .sources
            .iter()
            .map(|(reg, _)| *reg)
            .chain(self.bits().iter())
            .collect();
        let reg = |reg: Reg| {
            Reg(order
                .iter()
                .position(|found| *found == reg)
                .map_or(u32::MAX, |index| index as u32))
        };
        let ptr = |ptr: Ptr| ptr.reg().map_or(ptr, |found| Ptr::Reg(reg(found)));
        let num = |num: Num| num.reg().map_or(num, |found| Num::Reg(reg(found)));
        let value = |value: Value| Value {
            ptr: ptr(value.ptr),
            num: num(value.num),
        };
        let term = |term: Term| Term {
            base: term
                .reg()
                .map_or(term.base, |found| Base::Ptr(Ptr::Reg(reg(found)))),
            ..term
        };
        let (expected, action) = match self.access.action {
            Action::Store(new) | Action::Swap(new) => (None, Action::Store(value(new))),
            Action::Exchange { expected, new, .. } => {
                (Some(value(expected)), Action::Store(value(new)))
            }
            Action::Update(op, operand) => (None, Action::Update(op, num(operand))),
            Action::Load => (None, Action::Load),
        };
        let rename = |atom: &Atom| {
            if let Atom::Set(bit) = atom {
                Atom::Set(reg(*bit))
            } else {
                atom.map(term)
            }
        };
        let lemmas = self
            .relevant()
            .into_iter()
            .map(|formula| formula.map(&rename))
            .collect();
        Signature {
            write: (ptr(self.access.node), self.access.field, expected, action),
            variables: order.len(),
            lemmas,
        }
    }

    /// Whether a lemma would end no case, because of how its variables get their values.
    fn holds_by_binding(&self, formula: &Formula) -> bool {
        let source = |term: Term| {
            let found = self
                .sources
                .iter()
                .find(|(reg, _)| term == Term::of(Ptr::Reg(*reg)));
            found.map(|(_, source)| *source)
        };
        let is_link_target = |term: Term| match source(term) {
            Some(Source::Term(definition)) => definition.hops > 0,
            Some(Source::Value { shared, .. }) => !shared,
            _ => term.hops > 0,
        };
        let either = |a, b, test: &dyn Fn(Term, Term) -> bool| test(a, b) || test(b, a);
        match *formula {
            Formula::Literal(Atom::Same(a, b), true) => {
                either(a, b, &|a, b| source(a) == Some(Source::Term(b)))
            }
            Formula::Literal(Atom::Same(a, b), false) => either(a, b, &|a, b| {
                a == Term::fixed(NodeId::ROOT) && is_link_target(b)
            }),
            _ => false,
        }
    }

    pub(crate) fn into_rule(self) -> Rule<'a> {
        let relevant = self.relevant();
        let hidden = implied(
            &relevant
                .iter()
                .map(|formula| &***formula)
                .collect::<Vec<_>>(),
        );
        let mut stages: Vec<Stage> = self
            .sources
            .iter()
            .map(|&(reg, source)| Stage {
                reg,
                source,
                lemmas: Vec::new(),
            })
            .collect();
        let mut guard = Vec::new();
        for (formula, hidden) in relevant.into_iter().zip(hidden) {
            let regs = formula.regs();
            // An implied lemma about one node's state is kept, as it may end a case a stage sooner.
            let is_early = matches!(
                **formula,
                Formula::Literal(Atom::Marked(..) | Atom::Holds(..), _)
            );
            if (!hidden || is_early) && !self.holds_by_binding(formula) {
                let stage = stages.iter_mut().rfind(|stage| regs.contains(stage.reg));
                stage
                    .map_or(&mut guard, |stage| &mut stage.lemmas)
                    .push(formula.clone());
            }
        }
        let target = Term::of(self.access.node);
        let from_fields = self
            .sources
            .first()
            .is_some_and(|(_, source)| matches!(source, Source::Term(_)));
        let is_visible =
            target.reg().is_none() || from_fields || self.has(Atom::Reachable(target), true);
        Rule {
            access: self.access,
            guard,
            stages,
            is_visible,
            continues: self.continues,
        }
    }
}

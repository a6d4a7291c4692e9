//! Other's rules: each write of the program, guarded by the lemmas of its location.
//!
//! A rule gives values only to the variables that its write needs, and ignores lemmas about the
//! rest. Ignoring a lemma only lets Other do more.

mod plan;

use super::facts::Facts;
use super::rights::Right;
use super::setting::Setting;
use super::view::{Ix, NodeSet};
use model::{Access, Action, Field, Instr, Loc, LockId, NodeId, Num, Reg};
use plan::{Plan, Signature};
use rustc_hash::FxHashSet;
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use templates::{Atom, Formula, Mark, Term, is_shared_write};

/// Where one of Other's pointers can point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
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
pub(super) struct Stage<'a> {
    pub(super) reg: Reg,
    pub(super) source: Source,
    pub(super) lemmas: Vec<Cow<'a, Formula>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Rule<'a> {
    pub(super) access: Access,
    /// The lemmas about no pointer variable.
    pub(super) guard: Vec<Cow<'a, Formula>>,
    pub(super) stages: Vec<Stage<'a>>,
    /// Whether the written node is surely in every thread's view.
    pub(super) is_visible: bool,
    /// Whether more writes can follow in the same step.
    pub(super) continues: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Rules<'a> {
    /// The rules that a step of Other can begin with or come to.
    pub(super) at: BTreeMap<Loc, Rule<'a>>,
    /// Those that it begins with, without any that another makes redundant.
    pub(super) starts: Vec<Loc>,
    /// The standing rights of the writes that have any.
    pub(super) rights: BTreeMap<Loc, Vec<Right>>,
    /// The marks that some rule may set.
    pub(super) sets: BTreeSet<Mark>,
    /// The fixed nodes that Other has locked at every write to a link.
    pub(super) gates: NodeSet,
    /// For each write that is reached, its field and the structure's locks that it holds.
    held: FxHashSet<(Field, Vec<LockId>)>,
}

impl<'a> Rules<'a> {
    pub(super) fn new(setting: &Setting<'a>, facts: &Facts, standing: &[Vec<usize>]) -> Rules<'a> {
        let mut rules = Rules {
            at: BTreeMap::new(),
            starts: Vec::new(),
            rights: BTreeMap::new(),
            sets: BTreeSet::new(),
            gates: NodeSet::EMPTY,
            held: FxHashSet::default(),
        };
        let mut gates: Vec<NodeId> = (0..setting.program.fixed.len() as u32)
            .map(NodeId)
            .collect();
        let mut signatures: Vec<(Loc, Option<Signature>)> = Vec::new();
        for &loc in &facts.reached {
            let instr = &setting.program[loc].instr;
            let (&Instr::Access(access), true) = (instr, is_shared_write(instr)) else {
                continue;
            };
            let lemmas = standing[loc.index()]
                .iter()
                .map(|&index| &setting.lemmas[index].formula);
            let mut plan = Plan::new(
                access,
                lemmas,
                setting.flow.writes_after(setting.program, loc),
                setting.flow.live.at(loc),
            );
            let holds =
                |lock: &LockId| plan.has(Atom::Holds(Term::fixed(NodeId::ROOT), *lock), true);
            rules
                .held
                .insert((access.field, setting.root_locks().filter(holds).collect()));
            gates.retain(|&node| access.field != Field::Link || plan.is_locked(Term::fixed(node)));
            plan.choose_variables();
            if matches!(access.action, Action::Update(_, Num::Const(1)))
                || access
                    .action
                    .stored()
                    .is_some_and(|new| new.num == Num::Const(1))
            {
                rules.sets.extend(Mark::of(access.field));
            }
            let mut rights = setting.rights_at(loc);
            rights.retain(|&right| !facts.lacked.contains(&(loc, right)));
            let has_rights = !rights.is_empty();
            rules.rights.extend(has_rights.then_some((loc, rights)));
            if facts.starts.contains(&loc) {
                let is_booked = facts.ledger.iter().any(|entry| entry.start == loc);
                signatures.push((
                    loc,
                    (!plan.continues && !is_booked && !has_rights).then(|| plan.signature()),
                ));
            }
            rules.at.insert(loc, plan.into_rule());
        }
        rules.gates = gates.into_iter().map(Ix::fixed).collect();
        for (index, (loc, signature)) in signatures.iter().enumerate() {
            let makes_redundant = |(earlier, (_, other)): (usize, &(Loc, Option<Signature>))| match (
                signature, other,
            ) {
                (Some(this), Some(other)) => {
                    other.allows_all_of(this) && (earlier < index || !this.allows_all_of(other))
                }
                _ => false,
            };
            if !signatures.iter().enumerate().any(makes_redundant) {
                rules.starts.push(*loc);
            } else if setting.flow.starts_step(*loc) {
                rules.at.remove(loc);
            }
        }
        rules
    }

    /// Whether Other holds this lock of the structure at every write to such a field.
    pub(super) fn all_hold(&self, lock: LockId, wanted: impl Fn(Field) -> bool) -> bool {
        self.held
            .iter()
            .all(|(field, locks)| !wanted(*field) || locks.contains(&lock))
    }
}

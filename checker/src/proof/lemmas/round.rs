//! One round of the proof: the facts so far, frozen into what the exact thread and Other assume.
//!
//! A round that gets through every state with these unchanged has checked them all, and so is a proof.

use super::facts::{Entry, Facts};
use super::form::{Assumed, Form};
use super::global::Globals;
use super::members::Members;
use crate::proof::heap::{Ix, NodeSet, Setting, Shape};
use model::{Access, Action, Field, Instr, Loc, LockId, NodeId, Num, Role};
use std::collections::BTreeSet;
use std::ops::Deref;
use templates::{Atom, Formula, Mark, RefinementMap, Scope, Term, is_shared_write};

pub(crate) struct Round<'a> {
    pub(crate) shape: Shape<'a>,
    pub(crate) globals: Globals<'a>,
    pub(crate) members: Members<'a>,
    /// For each location, its standing lemmas.
    pub(crate) local: Vec<Vec<usize>>,
    /// The instructions before which a step that has written may end.
    pub(crate) cuts: BTreeSet<Loc>,
    /// The locks, a node's or the structure's, that keep Other from unlinking the node.
    pub(crate) unlink_locks: Vec<LockId>,
    /// The structure's lock that keeps the list's first link still, and a node's that keeps its link
    /// still and itself on the list.
    pub(crate) keepers: [Option<LockId>; 2],
    /// The structure's locks that Other holds at every write to a link, and to a counter.
    pub(crate) link_locks: Vec<LockId>,
    pub(crate) counter_locks: Vec<LockId>,
}

/// The writes that Other makes, with their standing lemmas.
struct Writes<'w> {
    setting: &'w Setting<'w>,
    facts: &'w Facts,
    local: &'w [Vec<usize>],
}

impl Writes<'_> {
    fn all(&self) -> impl Iterator<Item = (Loc, Access)> {
        self.facts
            .reached
            .iter()
            .filter_map(|&loc| match self.setting.program[loc].instr {
                ref instr @ Instr::Access(access) if is_shared_write(instr) => Some((loc, access)),
                _ => None,
            })
    }

    /// Whether Other holds one of these locks of a fixed node at every write to such a field.
    fn all_hold(&self, node: NodeId, locks: &[LockId], wanted: impl Fn(Field) -> bool) -> bool {
        let says_so = |&index: &usize| {
            matches!(self.setting.lemmas[index].formula, Formula::Literal(Atom::Holds(own, lock), true)
                if own == Term::fixed(node) && locks.contains(&lock))
        };
        self.all().all(|(loc, access)| {
            !wanted(access.field) || self.local[loc.index()].iter().any(says_so)
        })
    }

    fn root_locks(&self, wanted: impl Fn(Field) -> bool) -> Vec<LockId> {
        let locks = self.setting.root_locks();
        locks
            .filter(|&lock| self.all_hold(NodeId::ROOT, &[lock], &wanted))
            .collect()
    }

    fn gates(&self) -> NodeSet {
        let locks: Vec<LockId> = self.setting.locks().collect();
        let nodes = self.setting.program.fixed_nodes().map(|(node, _)| node);
        nodes
            .filter(|&node| self.all_hold(node, &locks, |field| field == Field::Link))
            .map(Ix::fixed)
            .collect()
    }

    fn deletion(&self) -> Option<Mark> {
        let (RefinementMap::Having(mark, false) | RefinementMap::Claimed(mark)) = self.setting.map
        else {
            return None;
        };
        let sets = |action: Action| {
            matches!(action, Action::Update(_, Num::Const(1)))
                || action.stored().is_some_and(|new| new.num == Num::Const(1))
        };
        self.all()
            .any(|(_, access)| access.field == mark.field() && sets(access.action))
            .then_some(mark)
    }
}

impl<'a> Round<'a> {
    pub(crate) fn new(setting: &'a Setting<'a>, facts: &Facts) -> Round<'a> {
        let program = setting.program;
        let mut local = vec![Vec::new(); program.locations.len()];
        let (mut sorted, mut replacing, mut count) = (None, None, None);
        for (index, lemma) in setting.lemmas.iter().enumerate() {
            if let (Scope::At(loc), true) = (lemma.scope, facts.stands(index)) {
                local[loc.index()].push(index);
            }
        }
        for (index, form) in Form::standing(setting, facts) {
            match form {
                Form::Sorted(direction) => sorted = sorted.or(Some(direction)),
                Form::Replacing(direction) => replacing = replacing.or(Some(direction)),
                Form::Count(counter) => count = count.or(Some((index, counter))),
                _ => {}
            }
        }
        let counts_nodes = count.is_some()
            && !matches!(
                setting.map,
                RefinementMap::Having(..) | RefinementMap::Claimed(_)
            );
        let ledger = (counts_nodes && facts.accounted).then(|| facts.ledger.clone());
        let is_push = |entry: &&Entry| {
            program[program[entry.start].op].role == Role::Push && entry.debt != [0; 2]
        };
        let push_lock = ledger
            .iter()
            .flatten()
            .find(is_push)
            .and_then(|entry| entry.lock);
        let writes = Writes {
            setting,
            facts,
            local: &local,
        };
        let shape = Shape {
            setting,
            sorted: sorted.or(replacing),
            repeats: sorted.is_none() && replacing.is_some(),
            listed: Assumed::of(setting, facts, Scope::Always).allowed[1],
            deletion: writes.deletion(),
            gates: writes.gates(),
            frees: facts.frees,
            shields: (setting.inline.iter().chain([setting.anchor]))
                .filter(|&root| !facts.exposed.contains(root))
                .collect(),
            push_lock: push_lock.filter(|_| matches!(setting.map, RefinementMap::Counted { .. })),
        };
        Round {
            shape,
            globals: Globals::new(shape, facts),
            members: Members {
                shape,
                count,
                never_behind: counts_nodes && ledger.is_none() && facts.never_behind,
                ledger,
                at_rest: None,
            },
            cuts: facts.cuts.clone(),
            unlink_locks: facts.unlink_locks.iter().copied().collect(),
            keepers: [true, false].map(|on_root| {
                let keeps = |lock: &LockId| {
                    setting.is_root_lock(*lock) == on_root
                        && (on_root || facts.unlink_locks.contains(lock))
                };
                facts.keepers.iter().copied().find(keeps)
            }),
            link_locks: writes.root_locks(|field| field == Field::Link),
            counter_locks: writes.root_locks(|field| matches!(field, Field::Counter(_))),
            local,
        }
    }

    /// What gives a view its meaning. States can be kept from one round to another with the same.
    pub(crate) fn meaning(&self) -> impl Eq + use<> {
        let Members {
            count, ref ledger, ..
        } = self.members;
        (
            self.frees,
            self.repeats,
            self.shields,
            self.push_lock,
            count,
            ledger.is_some(),
        )
    }

    /// All that it takes for granted, other than Other's rules. Lemmas that are only checked are not among it.
    pub(crate) fn assumptions(&self) -> impl Eq {
        let Round {
            shape,
            globals,
            members,
            local: _,
            cuts,
            unlink_locks,
            keepers,
            link_locks,
            counter_locks,
        } = self;
        (
            (self.meaning(), shape.sorted, shape.deletion, shape.gates),
            (&globals.always, &globals.unlocked),
            (&members.ledger, members.never_behind),
            (cuts, unlink_locks, keepers, link_locks, counter_locks),
        )
    }
}

impl<'a> Deref for Round<'a> {
    type Target = Shape<'a>;

    #[inline]
    fn deref(&self) -> &Shape<'a> {
        &self.shape
    }
}

//! What the exact thread has been seen to do. It starts as the best case and only gets weaker.

use crate::proof::failure::{Failure, Obligation};
use crate::proof::heap::{Flow, Ix, NodeSet, Right, Setting};
use crate::proof::problem::{Fate, Problem};
use model::{Field, Instr, Loc, LockId};
use std::collections::{BTreeMap, BTreeSet};

/// How one commit of a thread moved the counter against the number of members.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Entry {
    /// The commit's first write.
    pub(crate) start: Loc,
    /// The structure's lock that the thread held.
    pub(crate) lock: Option<LockId>,
    /// That lock's debt before and after.
    pub(crate) debt: [i8; 2],
}

/// The ways in which accesses to one field can be kept apart: a bit for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Guards(pub(crate) u16);

/// A field of one fixed node, or of all other nodes.
pub(crate) type Cells = (Option<u8>, Field);

/// One thing that a step of the exact thread showed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Finding {
    /// This lemma may be false here.
    Refuted(usize, Option<Loc>),
    /// Lemmas were checked here.
    Reached(Loc),
    /// This write was the first of its commit.
    Started(Loc),
    /// A step that had written ended before this instruction, which starts none by itself.
    Cut(Loc),
    /// An access to a field that is somewhere accessed without an atomic.
    Accessed {
        cells: Cells,
        guards: Guards,
        plain: bool,
        loc: Loc,
    },
    /// The thread made this write without that right.
    Lacked(Loc, Right),
    /// A node left the list in a step in which the thread did not hold this lock of it.
    UnlinkedWithout(LockId),
    /// A link was written without this lock: its node's, or the structure's for the list's first link.
    LinkedWithout(LockId),
    /// A shared node was freed at once.
    Freed,
    /// A node was reclaimed while this fixed node led to it.
    Exposed(Ix),
    Booked(Entry),
    /// The counter moved against the members in a way that no lock accounts for.
    Unaccounted,
    /// A thread's debt was negative: it had counted fewer members than it had added.
    Behind,
    /// A write may have taken the counter below zero.
    Negative,
}

#[derive(Clone, Debug)]
pub(crate) struct Facts {
    /// For each lemma, where it was refuted, if it was.
    refuted: Vec<Option<Option<Loc>>>,
    pub(crate) reached: BTreeSet<Loc>,
    pub(crate) starts: BTreeSet<Loc>,
    pub(crate) cuts: BTreeSet<Loc>,
    guards: BTreeMap<Cells, (Guards, Option<Loc>)>,
    pub(crate) lacked: BTreeSet<(Loc, Right)>,
    /// The locks, a node's or the structure's, that whoever unlinks the node holds in that step.
    pub(crate) unlink_locks: BTreeSet<LockId>,
    /// The locks that whoever writes a link holds; see [`Finding::LinkedWithout`].
    pub(crate) keepers: BTreeSet<LockId>,
    pub(crate) frees: bool,
    pub(crate) exposed: NodeSet,
    pub(crate) ledger: BTreeSet<Entry>,
    pub(crate) accounted: bool,
    pub(crate) never_behind: bool,
    /// No round assumes this, so it is final once the fixpoint is reached.
    pub(crate) never_negative: bool,
    changed: bool,
}

impl Facts {
    pub(crate) fn new(problem: &Problem, setting: &Setting) -> Facts {
        // Otherwise nothing needs these facts, and refuting one would cost a round.
        let needs_locks = setting.plain_fields.contains(&Field::Value)
            || (problem.program.iter()).any(|(_, at)| matches!(at.instr, Instr::Free(_)));
        let locks: BTreeSet<LockId> = setting.locks().filter(|_| needs_locks).collect();
        let mut facts = Facts {
            refuted: vec![None; problem.lemmas.len()],
            reached: BTreeSet::new(),
            starts: BTreeSet::new(),
            cuts: BTreeSet::new(),
            guards: BTreeMap::new(),
            lacked: BTreeSet::new(),
            unlink_locks: locks.clone(),
            keepers: locks,
            frees: false,
            exposed: NodeSet::default(),
            ledger: BTreeSet::new(),
            accounted: true,
            never_behind: true,
            never_negative: true,
            changed: false,
        };
        problem
            .sampled
            .iter()
            .for_each(|&loc| facts.reach(loc, &setting.flow));
        facts
    }

    /// Notes that a concrete run has made this write.
    pub(crate) fn reach(&mut self, loc: Loc, flow: &Flow) {
        self.changed |= self.reached.insert(loc);
        if flow.starts_step(loc) {
            self.starts.insert(loc);
        }
    }

    #[inline]
    pub(crate) fn stands(&self, lemma: usize) -> bool {
        self.refuted[lemma].is_none()
    }

    pub(crate) fn refute(&mut self, lemma: usize, at: Option<Loc>) {
        self.changed |= self.stands(lemma);
        self.refuted[lemma].get_or_insert(at);
    }

    /// Whether anything got weaker since the last call.
    pub(crate) fn take_changed(&mut self) -> bool {
        std::mem::take(&mut self.changed)
    }

    pub(crate) fn record(&mut self, finding: Finding) -> Result<(), Failure> {
        match finding {
            Finding::Refuted(lemma, loc) => self.refute(lemma, loc),
            Finding::Reached(loc) => self.changed |= self.reached.insert(loc),
            Finding::Started(loc) => self.changed |= self.starts.insert(loc),
            Finding::Cut(loc) => self.changed |= self.cuts.insert(loc),
            Finding::Lacked(loc, right) => self.changed |= self.lacked.insert((loc, right)),
            Finding::UnlinkedWithout(lock) => self.changed |= self.unlink_locks.remove(&lock),
            Finding::LinkedWithout(lock) => self.changed |= self.keepers.remove(&lock),
            Finding::Freed => self.changed |= !std::mem::replace(&mut self.frees, true),
            Finding::Exposed(root) => self.changed |= self.exposed.insert(root),
            Finding::Booked(entry) => self.changed |= self.ledger.insert(entry),
            Finding::Unaccounted => self.changed |= std::mem::take(&mut self.accounted),
            Finding::Behind => self.changed |= std::mem::take(&mut self.never_behind),
            Finding::Negative => self.never_negative = false,
            Finding::Accessed {
                cells,
                guards,
                plain,
                loc,
            } => {
                let (common, plain_at) = self.guards.entry(cells).or_insert((guards, None));
                common.0 &= guards.0;
                *plain_at = plain.then_some(loc).or(*plain_at);
                if let (0, Some(loc)) = (common.0, *plain_at) {
                    return Err(Failure::at(Obligation::Guarded, loc));
                }
            }
        }
        Ok(())
    }

    /// What became of each lemma, given whether the fixpoint was reached.
    pub(crate) fn fates(&self, setting: &Setting, complete: bool) -> Vec<Fate> {
        let fate = |(lemma, refuted): (&templates::Lemma, &Option<Option<Loc>>)| match (
            *refuted,
            lemma.scope,
        ) {
            (Some(at), _) => Fate::Pruned(at),
            _ if !complete => Fate::Open,
            (None, templates::Scope::At(loc)) if !self.reached.contains(&loc) => Fate::Unreached,
            _ => Fate::Proved,
        };
        setting.lemmas.iter().zip(&self.refuted).map(fate).collect()
    }
}

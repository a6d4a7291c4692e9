//! One round of the proof: the facts so far, frozen into what Other and the exact thread assume.

use super::facts::{Entry, Facts};
use super::global::{Assumed, Form};
use super::rule::Rules;
use super::setting::Setting;
use super::view::NodeSet;
use model::{Field, Loc, LockId, Role};
use std::collections::BTreeSet;
use std::ops::Deref;
use templates::{Direction, RefinementMap, Scope};

/// Everything that a round takes for granted. A round that gets through every state with these
/// unchanged has checked them all, and so is a proof.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Assumptions<'a> {
    pub(super) rules: Rules<'a>,
    pub(super) sorted: Option<Direction>,
    pub(super) always: Assumed<'a>,
    /// For each lock.
    pub(super) unlocked: Vec<Assumed<'a>>,
    pub(super) cuts: BTreeSet<Loc>,
    /// Whether Other frees nodes at once.
    pub(super) frees: bool,
    /// The locks of a node that keep Other from unlinking it.
    pub(super) unlink_locks: Vec<LockId>,
    /// The fixed nodes that never lead to a node when it is reclaimed.
    pub(super) shields: NodeSet,
    /// The structure's locks that Other holds at every write to a link, and to a counter.
    pub(super) link_locks: Vec<LockId>,
    pub(super) counter_locks: Vec<LockId>,
    /// The lemma that a counter is the number of members at rest, and that counter.
    pub(super) count: Option<(usize, u8)>,
    /// How each commit moves that counter against the members, if the locks account for it all.
    pub(super) ledger: Option<BTreeSet<Entry>>,
    /// Whether no thread's debt is ever negative, which matters only without a ledger.
    pub(super) never_behind: bool,
    /// For [`RefinementMap::Counted`], the lock whose debt is a push that has not yet taken effect.
    pub(super) push_lock: Option<LockId>,
}

impl Assumptions<'_> {
    /// Whether views mean the same under both, so that states can be kept from one to the other.
    pub(super) fn shares_views_with(&self, other: &Assumptions) -> bool {
        let meaning = |this: &Assumptions| {
            (
                this.frees,
                this.shields,
                this.count,
                this.ledger.is_some(),
                this.push_lock,
            )
        };
        meaning(self) == meaning(other)
    }
}

pub(super) struct Round<'a> {
    setting: &'a Setting<'a>,
    pub(super) assumptions: Assumptions<'a>,
    /// For each location, its standing lemmas.
    pub(super) local: Vec<Vec<usize>>,
    /// The standing list and lock lemmas.
    pub(super) globals: Vec<(usize, Form)>,
}

impl<'a> Round<'a> {
    pub(super) fn new(setting: &'a Setting<'a>, facts: &Facts) -> Round<'a> {
        let program = setting.program;
        let mut local = vec![Vec::new(); program.locations.len()];
        let mut globals = Vec::new();
        for (index, lemma) in setting
            .lemmas
            .iter()
            .enumerate()
            .filter(|(index, _)| facts.stands(*index))
        {
            match lemma.scope {
                Scope::At(loc) => local[loc.index()].push(index),
                _ => globals.extend(Form::of(setting, lemma).map(|form| (index, form))),
            }
        }
        let count = globals.iter().find_map(|&(index, form)| {
            if let Form::Count(counter) = form {
                Some((index, counter))
            } else {
                None
            }
        });
        let counts_nodes = !matches!(
            setting.map,
            RefinementMap::Having(..) | RefinementMap::Claimed(_)
        );
        let ledger =
            (count.is_some() && counts_nodes && facts.accounted).then(|| facts.ledger.clone());
        let is_push = |entry: &&Entry| {
            program[program[entry.start].op].role == Role::Push && entry.debt != [0; 2]
        };
        let push_lock = ledger
            .iter()
            .flatten()
            .find(is_push)
            .and_then(|entry| entry.lock);
        let rules = Rules::new(setting, facts, &local);
        let assumptions = Assumptions {
            sorted: globals.iter().find_map(|&(_, form)| {
                if let Form::Sorted(direction) = form {
                    Some(direction)
                } else {
                    None
                }
            }),
            always: Assumed::of(setting, facts, Scope::Always),
            unlocked: setting
                .locks()
                .map(|lock| Assumed::of(setting, facts, Scope::Unlocked(lock)))
                .collect(),
            cuts: facts.cuts.clone(),
            frees: facts.frees,
            unlink_locks: facts.unlink_locks.iter().copied().collect(),
            shields: (setting.inline.iter().chain([setting.anchor]))
                .filter(|&root| !facts.exposed.contains(root))
                .collect(),
            link_locks: setting
                .root_locks()
                .filter(|&lock| rules.all_hold(lock, |field| field == Field::Link))
                .collect(),
            counter_locks: setting
                .root_locks()
                .filter(|&lock| rules.all_hold(lock, |field| matches!(field, Field::Counter(_))))
                .collect(),
            rules,
            count,
            never_behind: count.is_some() && counts_nodes && ledger.is_none() && facts.never_behind,
            ledger,
            push_lock: push_lock.filter(|_| matches!(setting.map, RefinementMap::Counted { .. })),
        };
        Round {
            setting,
            assumptions,
            local,
            globals,
        }
    }
}

impl<'a> Deref for Round<'a> {
    type Target = Setting<'a>;

    #[inline]
    fn deref(&self) -> &Setting<'a> {
        self.setting
    }
}

//! Proposes a diagram. Nothing here is trusted: `conditions` checks the result.

use super::conditions::rank_decreases;
use super::fact::Fact;
use super::state::Who;
use super::{Diagram, Edge, Gap, Mover, Node, Prover, Rank};
use model::{Loc, Ptr};
use std::collections::BTreeMap;
use templates::{Names, Scope};

impl Prover<'_> {
    /// A node for each location at which a searching thread can hold the last lock, and an edge for
    /// each step that it can take there.
    pub fn draw(&self, rank: Rank) -> Result<Diagram, Gap> {
        let (system, before) = (&self.system, self.system.state(Who::K));
        let edge = |from, to, mover| Edge {
            from,
            to,
            mover,
            decreases: false,
        };
        let (mut edges, mut own) = (Vec::new(), BTreeMap::new());
        for loc in self.searching() {
            if system.refute(self.label(loc, &[]), &[false.into()])?[0].is_none() {
                continue;
            }
            let node = Node::Last(loc);
            edges.extend([
                edge(Node::Outside, node, Mover::Any),
                edge(node, node, Mover::Other),
            ]);
            for step in system.transitions(Who::K, Some(loc))? {
                let goals = [false.into(), rank_decreases(rank, &before, &step.after)];
                let models = system.refute(self.label(loc, &[]) & step.guard, &goals)?;
                if models[0].is_some() {
                    let to = system.searching(step.to).map_or(Node::Done, Node::Last);
                    *own.entry((node, to)).or_insert(to != Node::Done) &= models[1].is_none();
                }
            }
        }
        if edges.is_empty() {
            return Err(Gap::Vacuous);
        }
        edges.extend(own.into_iter().map(|((from, to), decreases)| Edge {
            decreases,
            ..edge(from, to, Mover::Own)
        }));
        let mut diagram = Diagram { edges, rank };
        // Some edge of each cycle has to decrease the rank. If none does, the check shows why not.
        while let Some(index) = diagram.level_cycle() {
            diagram.edges[index].decreases = true;
        }
        Ok(diagram)
    }

    /// The lemmas of a location about what the thread holds and what that points to.
    pub(super) fn caption(&self, loc: Loc) -> Vec<String> {
        let program = self.system.program;
        let facts = self
            .support
            .local
            .get(&Some(loc))
            .map_or(&[][..], Vec::as_slice);
        let is_named = |ptr: Ptr| {
            ptr.reg().is_none_or(|reg| {
                program[loc]
                    .variables
                    .iter()
                    .any(|variable| variable.reg == reg)
            })
        };
        // Of two names for one node, the first that the source has is enough.
        let is_alias = |p: Ptr| {
            facts.iter().any(|fact| match *fact {
                Fact::Same(later, earlier, true) if later == p => is_named(earlier) || !is_named(p),
                Fact::Same(later, earlier, true) if earlier == p => is_named(later) && !is_named(p),
                _ => false,
            })
        };
        let is_main = |fact: &&Fact| match **fact {
            Fact::Holds(p, true) => !is_alias(p),
            Fact::Links(p, q) => !is_alias(p) && !is_alias(q),
            _ => false,
        };
        let names = Names::of(program, Scope::At(loc));
        facts
            .iter()
            .filter(is_main)
            .filter_map(|fact| Some(names.show(&fact.lemma(program)?)))
            .collect()
    }

    /// A ranking function as a TLL3 term.
    pub(super) fn rank_text(&self, rank: Rank) -> String {
        let name = |ptr| self.system.name(ptr, None);
        let head = name(Ptr::Fixed(self.system.anchor));
        let last = format!("firstlocked(h, rev(getp(h, {head}, null)))");
        match rank {
            Rank::From(ptr) => format!("addr2set(h, {})", name(ptr)),
            Rank::BeforeLastLock => format!("path2set(getp(h, {head}, {last}))"),
            Rank::FromLastLock => format!("addr2set(h, {last})"),
        }
    }
}

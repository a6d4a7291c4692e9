//! The verification conditions of a diagram. This is what a [`Theorem`] rests on.

use super::state::{State, Who};
use super::support::any_node;
use super::system::{Place, Transition};
use super::{Condition, Diagram, Edge, Gap, Mover, Node, Prover, Rank, Theorem};
use crate::graph::components;
use model::{Instr, Loc};
use std::collections::BTreeMap;
use tll3::{Addr, Formula};

/// A condition's kind, what it asks for, and what may happen if that is false.
type Goal = (Condition, Formula, &'static str);

pub(super) fn rank_decreases(rank: Rank, before: &State, after: &State) -> Formula {
    let (before, after) = (before.rank(rank), after.rank(rank));
    after.is_subset(&before) & !before.is_subset(&after)
}

impl Diagram {
    /// The locations of its [`Node::Last`], ascending.
    pub fn locations(&self) -> Vec<Loc> {
        let ends = self.edges.iter().flat_map(|edge| [edge.from, edge.to]);
        let locs = ends.filter_map(|node| {
            if let Node::Last(loc) = node {
                Some(loc)
            } else {
                None
            }
        });
        locs.collect::<std::collections::BTreeSet<_>>()
            .into_iter()
            .collect()
    }

    fn edges_from(&self, node: Node, mover: Mover) -> impl Iterator<Item = &Edge> {
        self.edges
            .iter()
            .filter(move |edge| edge.from == node && edge.mover == mover)
    }

    /// An edge on a cycle of the thread's own steps of which none decreases the rank.
    pub(super) fn level_cycle(&self) -> Option<usize> {
        let level = |edge: &Edge| match (edge.from, edge.to, edge.mover, edge.decreases) {
            (Node::Last(from), Node::Last(to), Mover::Own, false) => Some([from.0, to.0]),
            _ => None,
        };
        let size = self.locations().last()?.index() + 1;
        let component = components(size, self.edges.iter().filter_map(level));
        let is_cyclic = |[from, to]: [u32; 2]| component[from as usize] == component[to as usize];
        self.edges
            .iter()
            .position(|edge| level(edge).is_some_and(is_cyclic))
    }

    /// Every fair path that enters a [`Node::Last`] and decreases the rank finitely often stays among
    /// such nodes until it is done. Other threads' steps do not move this one, so only its own edges
    /// can form a cycle.
    fn satisfies_theorem(&self) -> Result<(), Gap> {
        let leaves = self.edges.iter().filter(|edge| edge.to == Node::Outside);
        let cycles = self.level_cycle().map(|index| &self.edges[index]);
        let mut starts = leaves.chain(cycles).map(|edge| edge.from);
        match starts.find(|node| matches!(node, Node::Last(_))) {
            Some(Node::Last(loc)) => Err(Gap::Unsatisfied(loc)),
            _ => Ok(()),
        }
    }
}

impl Prover<'_> {
    /// The theorem, if all of a diagram's conditions are valid.
    pub fn check(&self, diagram: Diagram) -> Result<Theorem, Gap> {
        diagram.satisfies_theorem()?;
        let conditions = [(Condition::Support, self.support.checked.values().sum())].into();
        let mut check = Check {
            prover: self,
            diagram: &diagram,
            conditions,
        };
        check.initiation()?;
        self.searching().try_for_each(|loc| check.entry(loc))?;
        let nodes: Vec<Loc> = self
            .searching()
            .filter(|loc| diagram.locations().contains(loc))
            .collect();
        nodes.iter().try_for_each(|&loc| check.own_steps(loc))?;
        for &from in self.support.local.keys() {
            for step in self.system.transitions(Who::J, from)? {
                check.other_step(&nodes, from, &step)?;
            }
        }
        Ok(Theorem {
            rank: self.rank_text(diagram.rank),
            labels: nodes.iter().map(|&loc| (loc, self.caption(loc))).collect(),
            conditions: check.conditions,
            diagram,
        })
    }

    /// The locations at which a thread can be searching.
    pub(super) fn searching(&self) -> impl Iterator<Item = Loc> {
        self.support
            .local
            .keys()
            .filter_map(|&place| self.system.searching(place))
    }

    /// What is true in a [`Node::Last`], with its support.
    pub(super) fn label(&self, loc: Loc, probes: &[Addr]) -> Formula {
        let state = self.system.state(Who::K);
        let probes = [probes, &[state.last_locked()]].concat();
        state.is_last() & self.support.at(&self.system, Some(loc), &state, &probes)
    }
}

struct Check<'a> {
    prover: &'a Prover<'a>,
    diagram: &'a Diagram,
    conditions: BTreeMap<Condition, usize>,
}

impl Check<'_> {
    /// `threads` and `after` only serve to describe a counter-model.
    fn discharge(
        &mut self,
        premise: Formula,
        goals: &[Goal],
        threads: &[(Who, Place)],
        after: Option<&State>,
    ) -> Result<(), Gap> {
        let system = &self.prover.system;
        let formulas: Vec<Formula> = goals.iter().map(|goal| goal.1.clone()).collect();
        for (&(condition, _, cause), model) in goals.iter().zip(system.refute(premise, &formulas)?)
        {
            if let Some(model) = model {
                return Err(system.reject(condition, cause, &model, threads, after));
            }
            *self.conditions.entry(condition).or_default() += 1;
        }
        Ok(())
    }

    fn initiation(&mut self) -> Result<(), Gap> {
        let Prover { system, support } = self.prover;
        let state = system.state(Who::K);
        let goal = support.always(&state) & !state.holds(&any_node()) & !state.is_last();
        let goals = [(
            Condition::Initiation,
            goal,
            "the new structure is not in the initial node",
        )];
        self.discharge(system.initial(&any_node()), &goals, &[], None)
    }

    /// Consecution from [`Node::Outside`], for all steps at once: without an edge to this location,
    /// no thread may be there with the last lock.
    fn entry(&mut self, loc: Loc) -> Result<(), Gap> {
        if self
            .diagram
            .edges_from(Node::Outside, Mover::Any)
            .any(|edge| edge.to == Node::Last(loc))
        {
            return Ok(());
        }
        let goals = [(
            Condition::Consecution,
            false.into(),
            "a thread may hold the last lock here, and no edge leads there",
        )];
        self.discharge(
            self.prover.label(loc, &[]),
            &goals,
            &[(Who::K, Some(loc))],
            None,
        )
    }

    /// Consecution and acceptance for a step of `mover` that leaves the thread at `to`, in `after`.
    fn step_goals(&self, from: Loc, mover: Mover, to: Place, after: &State) -> Vec<Goal> {
        let (system, rank) = (&self.prover.system, self.diagram.rank);
        let before = system.state(Who::K);
        let target = system.searching(to).map_or(Node::Done, Node::Last);
        let edges: Vec<&Edge> = self
            .diagram
            .edges_from(Node::Last(from), mover)
            .filter(|edge| edge.to == target)
            .collect();
        if edges.is_empty() {
            return vec![(
                Condition::Consecution,
                false.into(),
                "the diagram has no edge for this step",
            )];
        } else if target == Node::Done {
            return Vec::new();
        }
        let loses = match mover {
            Mover::Own => "the thread may give up the last lock before its search ends",
            _ => "a thread may overtake the one that holds the last lock",
        };
        let (accepts, cause) = if edges.iter().any(|edge| edge.decreases) {
            (
                rank_decreases(rank, &before, after),
                "a loop may go round without decreasing the ranking function",
            )
        } else {
            (
                after.rank(rank).is_subset(&before.rank(rank)),
                "this step may increase the ranking function",
            )
        };
        vec![
            (Condition::Consecution, after.is_last(), loses),
            (Condition::Acceptance, accepts, cause),
        ]
    }

    fn own_steps(&mut self, loc: Loc) -> Result<(), Gap> {
        let (prover, threads) = (self.prover, [(Who::K, Some(loc))]);
        let state = prover.system.state(Who::K);
        // Any other instruction has a transition from every state in which it does not fault.
        if let Instr::Lock {
            node, busy: None, ..
        } = prover.system.program[loc].instr
        {
            let node = state.ptr(node);
            let goals = [(
                Condition::Fairness,
                state.is_free(&node),
                "the thread that holds the last lock may have to wait here",
            )];
            self.discharge(
                prover.label(loc, &[]) & !node.is(&Addr::Null),
                &goals,
                &threads,
                None,
            )?;
        }
        for step in prover.system.transitions(Who::K, Some(loc))? {
            let goals = self.step_goals(loc, Mover::Own, step.to, &step.after);
            if !goals.is_empty() {
                self.discharge(
                    prover.label(loc, &[]) & step.guard,
                    &goals,
                    &threads,
                    Some(&step.after),
                )?;
            }
        }
        Ok(())
    }

    /// Another thread's step, in each node. Goals that follow from the last lock alone, without the
    /// node's lemmas, are shown once for all nodes.
    fn other_step(&mut self, nodes: &[Loc], from: Place, step: &Transition) -> Result<(), Gap> {
        let (prover, system) = (self.prover, &self.prover.system);
        let before = system.state(Who::K);
        let after = before.with_heap(&step.after.heap);
        let moves =
            prover.support.at(system, from, &system.state(Who::J), &[]) & step.guard.clone();
        let mut valid: Vec<Vec<Goal>> = Vec::new();
        for &loc in nodes {
            let goals = self.step_goals(loc, Mover::Other, Some(loc), &after);
            if valid.contains(&goals) {
                continue;
            }
            let threads = [(Who::K, Some(loc)), (Who::J, from)];
            match self.discharge(moves.clone() & before.is_last(), &goals, &threads, None) {
                Ok(()) => valid.push(goals),
                Err(_) => self.discharge(
                    moves.clone() & prover.label(loc, &[]),
                    &goals,
                    &threads,
                    Some(&after),
                )?,
            }
        }
        Ok(())
    }
}

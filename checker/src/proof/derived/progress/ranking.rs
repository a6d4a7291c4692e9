//! Ranking functions: a measure of the node in one variable, which may be another at each location.
//!
//! If no step of a strongly connected component increases one, the steps that decrease it happen
//! finitely often. They are taken out, and the cycles that remain need a function of their own.
//! Together these make a lexicographic ranking function.

use super::Doubt;
use super::descent::{Descent, Measure};
use super::transitions::{Edge, Graph, Transition};
use crate::graph::components;
use model::{Loc, Reg};
use std::collections::{BTreeMap, BTreeSet};

/// How many choices of a variable are tried for one component and measure.
const MAX_CHOICES: usize = 20_000;

/// A ranking function, named by a step that decreases it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ranking {
    /// Where the step begins.
    pub loc: Loc,
    /// What is measured.
    pub measure: Measure,
    /// The register that points to the measured node there.
    pub reg: Reg,
}

/// The ranking functions of a graph, and the steps that may still be taken for ever.
pub(super) struct Ranked<'g> {
    pub(super) rankings: Vec<Ranking>,
    pub(super) rest: Vec<&'g Transition>,
}

impl Ranked<'_> {
    /// The ranking functions, if they leave no cycle.
    pub(super) fn complete(self, doubt: fn(Loc) -> Doubt) -> Result<Vec<Ranking>, Doubt> {
        // The step to blame is one that decreases nothing and jumps far back, such as a retry.
        let blame = |step: &&&Transition| {
            let is_idle = step.descents.iter().all(|descent| !descent.is_strict);
            (is_idle, i64::from(step.from.0) - i64::from(step.to.0))
        };
        match self.rest.iter().max_by_key(blame) {
            Some(step) => Err(doubt(step.from)),
            None => Ok(self.rankings),
        }
    }
}

impl Graph {
    /// Ranks the cycles that consist of Other's steps and the wanted ones.
    pub(super) fn rank(
        &self,
        measures: &[Measure],
        wanted: &dyn Fn(&Transition) -> bool,
    ) -> Ranked<'_> {
        let transition = |id: u32| &self.transitions[id as usize];
        let mut edges: Vec<Edge> = self.edges.clone();
        edges.retain(|edge| edge.transition.map(transition).is_none_or(wanted));
        let mut rankings = BTreeSet::new();
        loop {
            let component = components(self.states, edges.iter().map(|edge| edge.ends));
            let owner = |edge: &Edge, end: usize| component[edge.ends[end] as usize];
            edges.retain(|edge| owner(edge, 0) == owner(edge, 1));
            let mut steps: BTreeMap<u32, BTreeSet<u32>> = BTreeMap::new();
            for edge in &edges {
                if let Some(id) = edge.transition {
                    steps.entry(owner(edge, 0)).or_default().insert(id);
                }
            }

            let mut decreasing = BTreeSet::new();
            for (&owner, ids) in &steps {
                let steps: Vec<&Transition> = ids.iter().copied().map(transition).collect();
                let Some(function) = measures
                    .iter()
                    .find_map(|&measure| Function::fit(measure, &steps))
                else {
                    continue;
                };
                for (&id, step) in ids.iter().zip(steps) {
                    if function.decreases(step) {
                        decreasing.insert((owner, id));
                        rankings.insert(Ranking {
                            loc: step.from,
                            measure: function.measure,
                            reg: function.variables[&step.from],
                        });
                    }
                }
            }
            if decreasing.is_empty() {
                let rest: BTreeSet<u32> = steps.into_values().flatten().collect();
                return Ranked {
                    rankings: rankings.into_iter().collect(),
                    rest: rest.into_iter().map(transition).collect(),
                };
            }
            edges.retain(|edge| {
                edge.transition
                    .is_none_or(|id| !decreasing.contains(&(owner(edge, 0), id)))
            });
        }
    }
}

/// A measure, and the variable that it is taken of at each location.
struct Function {
    measure: Measure,
    variables: BTreeMap<Loc, Reg>,
}

impl Function {
    /// A function that none of these steps increases and that one decreases.
    fn fit(measure: Measure, steps: &[&Transition]) -> Option<Function> {
        let mut function = Function {
            measure,
            variables: BTreeMap::new(),
        };
        function
            .extend(steps, &mut { MAX_CHOICES })
            .then_some(function)
    }

    /// Chooses the remaining variables, by backtracking along the steps.
    fn extend(&mut self, steps: &[&Transition], choices: &mut usize) -> bool {
        let is_chosen = |loc: Loc| self.variables.contains_key(&loc);
        if !steps.iter().all(|step| {
            !is_chosen(step.from) || !is_chosen(step.to) || self.descent(step).is_some()
        }) {
            return false;
        }
        let open = steps.iter().filter(|step| !is_chosen(step.to));
        let Some(step) = open.min_by_key(|step| !is_chosen(step.from)) else {
            return steps.iter().all(|step| self.descent(step).is_some())
                && steps.iter().any(|step| self.decreases(step));
        };
        let candidates: BTreeSet<Reg> = step.descents.iter().map(|descent| descent.new).collect();
        for reg in candidates {
            let Some(left) = choices.checked_sub(1) else {
                break;
            };
            *choices = left;
            self.variables.insert(step.to, reg);
            if self.extend(steps, choices) {
                return true;
            }
        }
        self.variables.remove(&step.to);
        false
    }

    fn descent<'t>(&self, step: &'t Transition) -> Option<&'t Descent> {
        let wanted = (
            self.measure,
            *self.variables.get(&step.from)?,
            *self.variables.get(&step.to)?,
        );
        step.descents
            .iter()
            .find(|descent| (descent.measure, descent.old, descent.new) == wanted)
    }

    fn decreases(&self, step: &Transition) -> bool {
        self.descent(step).is_some_and(|descent| descent.is_strict)
    }
}

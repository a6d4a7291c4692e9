//! Covering every path with an evaluator that follows one.
//!
//! [`Evaluator::explore`] runs a computation again and again. A trail records what each fork
//! offered, so a rerun takes the recorded states up to the last fork with an alternative left, and
//! emits nothing on the way there. Paths that end in the same shape are merged.

use super::{Abort, Evaluator, Exit, Flow, State, Stop};
use crate::front::ast::{Expr, Label};
use crate::front::graph::{Op, Operand};
use crate::front::value::{Int, Leaf, Val};
use crate::{Loc, Reg};
use rustc_hash::{FxBuildHasher, FxHashMap};

use std::hash::BuildHasher;

/// How many shapes the variables may have at one point.
const MAX_SHAPES: usize = 200;

/// Where one path has got to.
#[derive(Clone)]
pub(super) struct Outcome {
    state: State,
    pub exit: Exit,
    pub value: Val,
}

enum Choice {
    Register(Reg),
    /// The alternatives that are left, the current one last.
    Fork(Vec<Outcome>),
}

#[derive(Default)]
pub(super) struct Trail {
    choices: Vec<Choice>,
    replayed: usize,
}

/// For each loop and shape, which leaves were seen to change. A stale or colliding entry only puts
/// a constant into a register.
pub(super) type Widened = FxHashMap<u64, Vec<bool>>;

/// An outcome with its leaves taken out.
#[derive(PartialEq, Hash)]
struct Shape(super::Scopes, Exit, Val, Option<(Reg, Vec<Val>)>);

/// Outcomes of one shape, with their leaves.
type Group = Vec<(Outcome, Vec<Leaf>)>;

/// A loop's head for one shape.
struct Head {
    shape: Shape,
    leaves: Vec<Leaf>,
    varies: Vec<bool>,
    loc: Loc,
}

impl Outcome {
    fn map_leaves(&self, map: &mut dyn FnMut(Leaf) -> Leaf) -> (super::Scopes, Val) {
        (
            self.state
                .scopes
                .iter()
                .map(|scope| super::Scope::map_leaves(scope, map))
                .collect(),
            self.value.map_leaves(map),
        )
    }

    fn split(&self) -> (Shape, Vec<Leaf>) {
        let mut leaves = Vec::new();
        let (scopes, value) = self.map_leaves(&mut |leaf| {
            leaves.push(leaf);
            leaf.in_register(Reg(u32::MAX))
        });
        (
            Shape(scopes, self.exit, value, self.state.draft.clone()),
            leaves,
        )
    }

    fn with_leaves(&self, leaves: &[Leaf], at: Loc) -> Outcome {
        let mut leaves = leaves.iter();
        let (scopes, value) = self.map_leaves(&mut |leaf| *leaves.next().unwrap_or(&leaf));
        Outcome {
            state: State {
                scopes,
                at,
                ..self.state.clone()
            },
            exit: self.exit,
            value,
        }
    }
}

fn operand(leaf: Leaf) -> Operand {
    match leaf {
        Leaf::Ptr(ptr) => Operand::Ptr(ptr),
        Leaf::Bit(num) => Operand::Num(num),
        Leaf::Int(int) => Operand::Num(int.num()),
    }
}

/// Different integer constants may be sentinel keys, which no register can stand for.
fn are_apart(a: &[Leaf], b: &[Leaf]) -> bool {
    a.iter()
        .zip(b)
        .any(|pair| matches!(pair, (Leaf::Int(Int::Const(a)), Leaf::Int(Int::Const(b))) if a != b))
}

impl Evaluator<'_, '_> {
    pub(super) fn is_replaying(&self) -> bool {
        self.trail.replayed < self.trail.choices.len()
    }

    fn choose(&mut self, make: impl FnOnce(&mut Self) -> Flow<Choice>) -> Flow<&Choice> {
        if !self.is_replaying() {
            let choice = make(self)?;
            self.trail.choices.push(choice);
        }
        self.trail.replayed += 1;
        Ok(&self.trail.choices[self.trail.replayed - 1])
    }

    pub(super) fn fresh(&mut self) -> Reg {
        match self.choose(|this| Ok(Choice::Register(this.graph.fresh()))) {
            Ok(&Choice::Register(reg)) => reg,
            _ => unreachable!("a rerun makes the same choices in the same order"),
        }
    }

    /// Goes on with each of the outcomes in turn.
    pub(super) fn fork(&mut self, outcomes: impl FnOnce(&mut Self) -> Flow<Vec<Outcome>>) -> Flow {
        let site = self.site;
        let choice = self.choose(|this| {
            let mut outcomes = outcomes(this)?;
            outcomes.reverse();
            if outcomes.is_empty() {
                Err(Stop::Dead)
            } else {
                Ok(Choice::Fork(outcomes))
            }
        })?;
        let Choice::Fork(outcomes) = choice else {
            unreachable!("a rerun makes the same choices in the same order")
        };
        let Outcome { state, exit, value } = outcomes[outcomes.len() - 1].clone();
        (self.state, self.site) = (state, site);
        self.spend(1 + self.state.scopes.len() / 16)?;
        if exit == Exit::Normal {
            Ok(value)
        } else {
            Err(Stop::Exit(exit, value))
        }
    }

    /// Every way in which `run` can end, from the current state.
    pub(super) fn explore(
        &mut self,
        run: &mut dyn FnMut(&mut Self) -> Flow,
    ) -> Result<Vec<Outcome>, Abort> {
        let (outer, start, site) = (
            std::mem::take(&mut self.trail),
            self.state.clone(),
            self.site,
        );
        let mut outcomes = Vec::new();
        let result = loop {
            match run(self) {
                Ok(value) => outcomes.push(self.outcome(Exit::Normal, value)),
                Err(Stop::Exit(exit, value)) => outcomes.push(self.outcome(exit, value)),
                Err(Stop::Dead) => {}
                Err(Stop::Refuse(error)) => self.append(Op::Refuse(error)),
                Err(Stop::Abort(abort)) => break Err(abort),
            }
            while let Some(choice) = self.trail.choices.last_mut() {
                if let Choice::Fork(left) = choice
                    && left.len() > 1
                {
                    left.pop();
                    break;
                }
                self.trail.choices.pop();
            }
            if self.trail.choices.is_empty() {
                break Ok(outcomes);
            }
            (self.trail.replayed, self.state, self.site) = (0, start.clone(), site);
        };
        (self.trail, self.site) = (outer, site);
        result
    }

    pub(super) fn outcome(&self, exit: Exit, value: Val) -> Outcome {
        Outcome {
            state: self.state.clone(),
            exit,
            value,
        }
    }

    /// Explores `run` from where an earlier path has got to.
    pub(super) fn resume(
        &mut self,
        from: Outcome,
        run: &mut dyn FnMut(&mut Self) -> Flow,
    ) -> Flow<Vec<Outcome>> {
        self.state = from.state;
        self.explore(run).map_err(Stop::Abort)
    }

    /// Runs `run`, and merges its paths before going on.
    pub(super) fn join(&mut self, mut run: impl FnMut(&mut Self) -> Flow) -> Flow {
        self.fork(|this| {
            let outcomes = this.explore(&mut run).map_err(Stop::Abort)?;
            this.merge(outcomes)
        })
    }

    pub(super) fn merge(&mut self, outcomes: Vec<Outcome>) -> Flow<Vec<Outcome>> {
        if outcomes.len() < 2 {
            return Ok(outcomes);
        }
        let mut groups: Vec<(Shape, Group)> = Vec::new();
        for outcome in outcomes {
            let (shape, leaves) = outcome.split();
            self.spend(1 + groups.len() + leaves.len() / 4)?;
            match groups.iter_mut().find(|(other, members)| {
                *other == shape && members.iter().all(|(_, other)| !are_apart(other, &leaves))
            }) {
                Some((_, members)) => members.push((outcome, leaves)),
                None => groups.push((shape, vec![(outcome, leaves)])),
            }
            self.check_shapes(groups.len())?;
        }
        Ok(groups
            .into_iter()
            .map(|(_, members)| self.unite(members))
            .collect())
    }

    fn check_shapes(&self, count: usize) -> Flow<()> {
        if count > MAX_SHAPES {
            self.too_large(&format!(
                "its variables take more than {MAX_SHAPES} different forms here"
            ))
        } else {
            Ok(())
        }
    }

    fn unite(&mut self, mut members: Group) -> Outcome {
        if members.len() == 1 {
            return members.swap_remove(0).0;
        }
        let (first, leaves) = &members[0];
        let varies: Vec<bool> = (0..leaves.len())
            .map(|index| {
                members
                    .iter()
                    .any(|(_, other)| other[index] != leaves[index])
            })
            .collect();
        let (general, loc) = (
            self.generalise(leaves, &varies),
            self.graph.push(Op::NOP, self.site),
        );
        let mut united = first.with_leaves(&general, loc);
        for (member, leaves) in &members {
            self.connect(member.state.at, leaves, &general, &varies, loc);
            united
                .state
                .facts
                .retain(|fact| member.state.facts.contains(fact));
            united
                .state
                .cells
                .retain(|cell| member.state.cells.contains(cell));
        }
        united
    }

    fn generalise(&mut self, leaves: &[Leaf], varies: &[bool]) -> Vec<Leaf> {
        leaves
            .iter()
            .zip(varies)
            .map(|(&leaf, &varies)| {
                if varies {
                    leaf.in_register(self.graph.fresh())
                } else {
                    leaf
                }
            })
            .collect()
    }

    /// Leads from `from` to a join, setting the join's registers on the way.
    fn connect(&mut self, from: Loc, leaves: &[Leaf], general: &[Leaf], varies: &[bool], to: Loc) {
        let varying = (0..leaves.len()).filter(|&index| varies[index]);
        let moves = varying
            .filter_map(|index| Some((operand(general[index]).reg()?, operand(leaves[index]))))
            .collect();
        let edge = self.graph.push(Op::Moves(moves), self.site);
        (self.graph[from].next, self.graph[edge].next) = (edge, to);
    }

    /// Evaluates a loop's body once for each shape at its head. When a leaf that was taken for
    /// constant turns out to change, the loop is evaluated afresh.
    pub(super) fn repeat(&mut self, label: Label, body: &Expr, is_finite: bool) -> Flow {
        self.fork(|this| {
            let entry = this.outcome(Exit::Normal, Val::unit());
            loop {
                if let Some(exits) = this.try_repeat(&entry, label, body, is_finite)? {
                    return this.merge(exits);
                }
            }
        })
    }

    fn try_repeat(
        &mut self,
        entry: &Outcome,
        label: Label,
        body: &Expr,
        is_finite: bool,
    ) -> Flow<Option<Vec<Outcome>>> {
        let (mut heads, mut arrivals, mut exits) =
            (Vec::<Head>::new(), vec![entry.clone()], Vec::new());
        let mut is_stable = true;
        while let Some(arrival) = arrivals.pop() {
            let (shape, leaves) = arrival.split();
            self.spend(1 + heads.len() + leaves.len() / 4)?;
            let key = FxBuildHasher.hash_one((std::ptr::from_ref(body), &shape));
            let known = self.widened.entry(key).or_default();
            known.resize(known.len().max(leaves.len()), false);
            if let Some(head) = heads.iter().find(|head| head.shape == shape) {
                for index in (0..leaves.len())
                    .filter(|&index| !head.varies[index] && head.leaves[index] != leaves[index])
                {
                    (known[index], is_stable) = (true, false);
                }
                self.connect(
                    arrival.state.at,
                    &leaves,
                    &head.leaves,
                    &head.varies,
                    head.loc,
                );
                continue;
            }
            let varies = known.clone();
            let (general, loc) = (
                self.generalise(&leaves, &varies),
                self.graph
                    .push(if is_finite { Op::NOP } else { Op::Loop }, self.site),
            );
            self.connect(arrival.state.at, &leaves, &general, &varies, loc);
            let mut start = arrival.with_leaves(&general, loc);
            (start.state.facts, start.state.cells) = (entry.state.facts.clone(), Vec::new());
            heads.push(Head {
                shape,
                leaves: general,
                varies,
                loc,
            });
            self.check_shapes(heads.len())?;
            for outcome in self.resume(start, &mut |this| this.eval(body))? {
                match outcome.exit {
                    Exit::Break(target) if target == label => exits.push(Outcome {
                        exit: Exit::Normal,
                        ..outcome
                    }),
                    exit if exit == Exit::Normal || exit == Exit::Continue(label) => {
                        arrivals.push(Outcome {
                            exit: Exit::Normal,
                            value: Val::unit(),
                            ..outcome
                        })
                    }
                    _ => exits.push(outcome),
                }
            }
        }
        Ok(is_stable.then_some(exits))
    }
}

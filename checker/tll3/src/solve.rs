//! The decision procedure: bound, encode, solve, and check the model.

use crate::bound::Census;
use crate::encode::Encoder;
use crate::{Formula, Model};
use std::rc::Rc;
use std::time::Instant;

/// The circuit grows with the cube of the bound, so a larger one is refused.
const MAX_VALUES: usize = 64;

/// Why there is no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The deadline passed.
    #[error("the time limit ended the decision procedure")]
    OutOfTime,
    /// The formula's bound is this large.
    #[error(
        "a formula needs models of {0} values, and the decision procedure stops at {MAX_VALUES}"
    )]
    TooLarge(usize),
    /// The SAT solver's solution does not satisfy the formula.
    #[error("internal error: the decision procedure found a model that is none")]
    BadModel,
}

/// A model of the formula, or `None` if it has none of any size.
pub fn solve(formula: &Formula, deadline: Option<Instant>) -> Result<Option<Model>, Error> {
    let mut models = refute(formula, &[false.into()], deadline)?;
    Ok(models.pop().flatten().map(Rc::unwrap_or_clone))
}

/// For each goal, a model of the premise in which it is false, or `None` if the premise implies it.
pub fn refute(
    premise: &Formula,
    goals: &[Formula],
    deadline: Option<Instant>,
) -> Result<Vec<Option<Rc<Model>>>, Error> {
    let census = Census::of(&(premise.clone() & !Formula::all(goals.iter().cloned())));
    let bound = census.bound;
    let largest = bound.addresses.max(bound.elements).max(bound.threads);
    if largest > MAX_VALUES {
        return Err(Error::TooLarge(largest));
    }
    let mut encoder = Encoder::new(census, deadline);
    let given = encoder.formula(premise);
    encoder.circuit.rule(&[], &[given]);
    let bits: Vec<_> = goals.iter().map(|goal| encoder.formula(goal)).collect();

    let mut models = vec![None; goals.len()];
    for (index, &bit) in bits.iter().enumerate() {
        if models[index].is_some() || !encoder.circuit.solve(!bit).ok_or(Error::OutOfTime)? {
            continue;
        }
        let model = Rc::new(encoder.model());
        if !model.satisfies(premise) || model.satisfies(&goals[index]) {
            return Err(Error::BadModel);
        }
        for (found, goal) in models.iter_mut().zip(goals).skip(index) {
            if found.is_none() && !model.satisfies(goal) {
                *found = Some(model.clone());
            }
        }
    }
    Ok(models)
}

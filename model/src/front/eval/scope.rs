//! Variables and temporaries, and dropping them in Rust's order.

use super::{Evaluator, Flow, Stop};
use crate::front::ast::Var;
use crate::front::error::Site;
use crate::front::value::{Ctor, LeafMap, Place, Val};
use std::rc::Rc;

/// Every open scope, the innermost last.
pub(in crate::front) type Scopes = Vec<Rc<Scope>>;

#[derive(Clone, Default, PartialEq, Hash)]
pub(in crate::front) struct Scope {
    /// Variables and temporaries, in the order in which they came to be.
    pub slots: Vec<(Option<Var>, Val)>,
    /// Whether it holds the parameters of a function.
    pub is_frame: bool,
    takes_temporaries: bool,
}

impl Scope {
    pub(super) fn for_temporaries() -> Scope {
        Scope {
            takes_temporaries: true,
            ..Scope::default()
        }
    }

    pub(super) fn for_parameters(is_frame: bool) -> Scope {
        Scope {
            is_frame,
            ..Scope::for_temporaries()
        }
    }

    pub(super) fn map_leaves(this: &Rc<Scope>, map: LeafMap<'_>) -> Rc<Scope> {
        if this.slots.is_empty() {
            return this.clone();
        }
        let slots = this
            .slots
            .iter()
            .map(|(var, value)| (var.clone(), value.map_leaves(map)))
            .collect();
        Scope { slots, ..**this }.into()
    }
}

impl Evaluator<'_, '_> {
    /// Runs `run` in a new scope, and drops what is left in it at `end`, however `run` leaves.
    pub(super) fn scoped(
        &mut self,
        scope: Scope,
        end: Site,
        run: impl FnOnce(&mut Self) -> Flow,
    ) -> Flow {
        let depth = self.state.scopes.len();
        self.state.scopes.push(scope.into());
        let result = run(self);
        if let Ok(_) | Err(Stop::Exit(..)) = result {
            for slot in (0..self.state.scopes[depth].slots.len()).rev() {
                if self.needs_drop(&self.state.scopes[depth].slots[slot].1) {
                    self.locate(end);
                    let value = self.replace(&Place::Local(depth, slot, Vec::new()), Val::Gone)?;
                    self.drop(value)?;
                }
            }
            self.state.scopes.truncate(depth);
        }
        result
    }

    pub(super) fn push_slot(&mut self, scope: usize, var: Option<Var>, value: Val) -> Place {
        let slots = &mut Rc::make_mut(&mut self.state.scopes[scope]).slots;
        slots.push((var, value));
        Place::Local(scope, slots.len() - 1, Vec::new())
    }

    pub(super) fn declare(&mut self, var: &Var, value: Val) {
        self.push_slot(self.state.scopes.len() - 1, Some(var.clone()), value);
    }

    pub(super) fn temporary(&mut self, value: Val) -> Place {
        let scope = self
            .state
            .scopes
            .iter()
            .rposition(|scope| scope.takes_temporaries)
            .unwrap_or(0);
        self.push_slot(scope, None, value)
    }

    pub(super) fn variable(&self, var: &Var) -> Flow<Place> {
        for (depth, scope) in self.state.scopes.iter().enumerate().rev() {
            if let Some(slot) = scope
                .slots
                .iter()
                .rposition(|(other, _)| other.as_ref().is_some_and(|other| other.id == var.id))
            {
                return Ok(if let Val::Alias(place) = &scope.slots[slot].1 {
                    place.clone()
                } else {
                    Place::Local(depth, slot, Vec::new())
                });
            }
            if scope.is_frame {
                break;
            }
        }
        self.mismatch("a variable that is bound here")
    }

    pub(super) fn local(&self, scope: usize, slot: usize, path: &[usize]) -> Flow<&Val> {
        let root = self
            .state
            .scopes
            .get(scope)
            .and_then(|scope| scope.slots.get(slot))
            .map(|slot| &slot.1);
        match root.and_then(|root| {
            path.iter()
                .try_fold(root, |value, &field| value.fields().get(field))
        }) {
            Some(value) => Ok(value),
            None => self.refuse("this refers to a variable that is gone"),
        }
    }

    /// Overwrites a local place, and gives back what it held.
    pub(super) fn replace(&mut self, place: &Place, new: Val) -> Flow {
        let Place::Local(scope, slot, path) = place else {
            return self.mismatch("a variable");
        };
        self.local(*scope, *slot, path)?;
        let mut value = &mut Rc::make_mut(&mut self.state.scopes[*scope]).slots[*slot].1;
        for &field in path {
            let Val::Data(_, fields) = value else {
                unreachable!("the path was followed just above")
            };
            value = &mut Rc::make_mut(fields)[field];
        }
        Ok(std::mem::replace(value, new))
    }

    /// Whether dropping the value does anything. One that does nothing is copied and never moved.
    pub(super) fn needs_drop(&self, value: &Val) -> bool {
        match value {
            Val::Data(Ctor::Adt(adt, _), _) if self.destructors[*adt].is_some() => true,
            Val::Data(ctor, fields) => {
                fields.iter().any(|field| self.needs_drop(field))
                    && !matches!(ctor, Ctor::Adt(adt, _) if self.items.adts[*adt].has("manual"))
            }
            Val::Nullable(inner) | Val::Into(inner) => self.needs_drop(inner),
            _ => false,
        }
    }

    pub(super) fn drop(&mut self, value: Val) -> Flow<()> {
        if !self.needs_drop(&value) {
            return Ok(());
        }
        self.join(|this| {
            let mut value = this.force(value.clone())?;
            if let Val::Data(Ctor::Adt(adt, _), _) = value
                && let Some(destructor) = this.destructors[adt]
            {
                value = this.scoped(Scope::for_temporaries(), Site::default(), |this| {
                    let place = this.temporary(value);
                    this.call_fn(destructor, vec![Val::Ref(place.clone())])?;
                    this.replace(&place, Val::Gone)
                })?;
            }
            value
                .fields()
                .iter()
                .try_for_each(|field| this.drop(field.clone()))?;
            Ok(Val::unit())
        })?;
        Ok(())
    }
}

//! Matching patterns against places, and binding their variables.

use super::compare::Through;
use super::{Evaluator, Flow, Scope};
use crate::front::ast::{Arm, Expr, Local, Pat, Var};
use crate::front::error::Site;
use crate::front::layout::Part;
use crate::front::ty::{Head, Ty};
use crate::front::value::{Ctor, Int, Place, Val};
use std::rc::Rc;

/// A variable of a pattern that matched, the place that it matched, and whether it borrows it.
type Binding<'p> = (&'p Var, Place, bool);

impl Evaluator<'_, '_> {
    /// `by_ref` is the default binding mode.
    fn matches<'p>(
        &mut self,
        pat: &'p Pat,
        place: &Place,
        by_ref: bool,
        bindings: &mut Vec<Binding<'p>>,
    ) -> Flow<bool> {
        self.spend(1)?;
        match pat {
            Pat::Wild => Ok(true),
            Pat::Refuse(error) => Err(error.clone().into()),
            Pat::Bind(var, is_ref, inner) => {
                bindings.push((var, place.clone(), by_ref || *is_ref));
                self.matches(inner, place, by_ref, bindings)
            }
            Pat::Deref(inner) => {
                let target = self.deref(place)?;
                self.matches(inner, &target, false, bindings)
            }
            Pat::Or(cases) => {
                let before = bindings.len();
                for case in cases {
                    if self.matches(case, place, by_ref, bindings)? {
                        return Ok(true);
                    }
                    bindings.truncate(before);
                }
                Ok(false)
            }
            Pat::Compare(bounds) => {
                for (cmp, bound) in bounds {
                    let bound = Place::constant(self.eval(bound)?);
                    if !self.compare(*cmp, place.clone(), bound, Through::Operator)? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
            Pat::Variant(..) | Pat::Sequence(..) => {
                let behind = self.peel(place.clone())?;
                let by_ref = by_ref || behind != *place;
                let place = self.settle(&behind)?;
                let (ctor, length) = self.ctor(&place)?;
                let fields: Vec<(usize, &Pat)> = match (pat, ctor) {
                    (Pat::Variant(adt, variant, fields), Ctor::Adt(actual, found))
                        if *adt == actual =>
                    {
                        if *variant != found {
                            return Ok(false);
                        }
                        fields
                            .iter()
                            .map(|(position, pat)| (*position, pat))
                            .collect()
                    }
                    (Pat::Sequence(before, after), Ctor::Tuple | Ctor::Array)
                        if before.len() + after.len() <= length =>
                    {
                        (0..)
                            .zip(before)
                            .chain((length - after.len()..).zip(after))
                            .collect()
                    }
                    _ => return self.mismatch("a value of the pattern's type"),
                };
                for (position, pat) in fields {
                    let field = self.project(&place, position)?;
                    if !self.matches(pat, &field, by_ref, bindings)? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
        }
    }

    /// The constructor of a settled place, and how many fields it has. It reads no field.
    pub(super) fn ctor(&mut self, place: &Place) -> Flow<(Ctor, usize)> {
        if let Place::Heap(_, part) = place
            && let Part::Record(adt, parts) = self.layout.part(*part)
        {
            return Ok((
                adt.map_or(Ctor::Tuple, |adt| Ctor::Adt(adt, 0)),
                parts.len(),
            ));
        }
        match self.peek(place)? {
            Val::Data(Ctor::Part(adt), fields) => Ok((
                adt.map_or(Ctor::Tuple, |adt| Ctor::Adt(adt, 0)),
                fields.len(),
            )),
            Val::Data(ctor, fields) => Ok((ctor, fields.len())),
            Val::Uninit => self.panic("uninitialised memory is read"),
            _ => self.mismatch("a value of the pattern's type"),
        }
    }

    fn bound_value(&mut self, (_, place, by_ref): &Binding<'_>) -> Flow {
        if *by_ref {
            Ok(Val::Ref(place.clone()))
        } else {
            self.take(place)
        }
    }

    /// If the pattern matches and the guard holds, declares its variables in the innermost scope.
    pub(super) fn bind_if_matches(
        &mut self,
        pat: &Pat,
        place: &Place,
        guard: Option<&Expr>,
    ) -> Flow<bool> {
        let mut bindings = Vec::new();
        if !self.matches(pat, place, false, &mut bindings)? {
            return Ok(false);
        }
        let (depth, first) = (
            self.state.scopes.len() - 1,
            self.state
                .scopes
                .last()
                .map_or(0, |scope| scope.slots.len()),
        );
        // A guard sees the variables before anything is moved into them.
        for (var, place, by_ref) in &bindings {
            let value = match self.head(place)? {
                _ if *by_ref => Val::Ref(place.clone()),
                Head::Adt(_) | Head::Tuple | Head::Array | Head::Any => Val::Alias(place.clone()),
                _ => self.copy(place)?,
            };
            self.declare(var, value);
        }
        if let Some(guard) = guard
            && !self.holds(guard)?
        {
            for slot in (first..self.state.scopes[depth].slots.len()).rev() {
                let value = self.replace(&Place::Local(depth, slot, Vec::new()), Val::Gone)?;
                self.drop(value)?;
            }
            Rc::make_mut(&mut self.state.scopes[depth])
                .slots
                .truncate(first);
            return Ok(false);
        }
        for slot in first..first + bindings.len() {
            if let Val::Alias(place) = self.state.scopes[depth].slots[slot].1.clone() {
                let value = self.take(&place)?;
                self.replace(&Place::Local(depth, slot, Vec::new()), value)?;
            }
        }
        Ok(true)
    }

    pub(super) fn choose_arm(&mut self, place: &Place, arms: &[Arm]) -> Flow {
        self.scoped(Scope::for_temporaries(), Site::default(), |this| {
            let chosen = this.join(|this| {
                for (index, arm) in (0..).zip(arms) {
                    if this.bind_if_matches(&arm.pat, place, arm.guard.as_ref())? {
                        return Ok(Val::int(index));
                    }
                }
                // rustc has checked that the arms cover every value.
                this.panic("no arm of this `match` applies")
            })?;
            let Val::Int(Int::Const(index), _) = chosen else {
                return this.mismatch("an arm");
            };
            let body = &arms[index as usize].body;
            let result = this.eval(body);
            this.locate(body.site);
            result
        })
    }

    pub(super) fn let_statement(&mut self, local: &Local) -> Flow<()> {
        local
            .vars
            .iter()
            .for_each(|var| self.declare(var, Val::Gone));
        let Some(init) = &local.init else {
            return Ok(());
        };
        let matched = self.join(|this| {
            this.scoped(Scope::for_temporaries(), local.end, |this| {
                let mut place = this.place(init)?;
                if local.ty != Ty::Unknown && matches!(local.pat, Pat::Bind(_, false, _))
                    || !init.is_place()
                {
                    let value = this.take(&place)?;
                    let value = this.coerce(value, &local.ty)?;
                    place = this.temporary(value);
                }
                let mut bindings = Vec::new();
                let matched = this.matches(&local.pat, &place, false, &mut bindings)?;
                for binding in bindings.iter().filter(|_| matched) {
                    let (value, slot) = (this.bound_value(binding)?, this.variable(binding.0)?);
                    this.replace(&slot, value)?;
                }
                Ok(Val::bool(matched))
            })
        })?;
        if matched == Val::bool(true) {
            return Ok(());
        }
        local
            .otherwise
            .iter()
            .try_for_each(|otherwise| self.eval(otherwise).map(|_| ()))?;
        self.mismatch("a pattern that always matches")
    }
}

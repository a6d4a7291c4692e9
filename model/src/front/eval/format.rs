//! What formatting a value reads and runs.

use super::atomic::Request;
use super::place::MAX_DEREFS;
use super::{Evaluator, Flow};
use crate::Order;
use crate::front::ty::Head;
use crate::front::value::{Ctor, Place, Val};

impl Evaluator<'_, '_> {
    /// Formats what a place holds with `Display` or `Debug`.
    pub(super) fn format(&mut self, place: Place, of_trait: &str, depth: usize) -> Flow<()> {
        let (items, place) = (self.items, self.peel(place)?);
        let head = self.head(&place)?;
        if let Some(id) = items.trait_method(head, of_trait, "fmt") {
            let formatter = Val::data(Ctor::Adt(items.lang("Formatter"), 0), []);
            let args = vec![Val::Ref(place), Val::Ref(Place::constant(formatter))];
            return self.call_fn(id, args).map(|_| ());
        }
        match head {
            Head::Adt(adt) if items.adts[adt].has("atomic") => {
                let cell = Val::Ref(self.project(&place, 0)?);
                return self.atomic(cell, Request::Load, Order::Relaxed).map(|_| ());
            }
            Head::Adt(adt) if items.adts[adt].has("shared") || depth > MAX_DEREFS => {
                return Err(self
                    .error("formatting a lock, a cell or a chain of nodes is not read")
                    .help("format the values that it holds")
                    .into());
            }
            Head::Adt(adt) if items.in_library(items.adts[adt].module) => {
                if let Some(inner) = self.auto_deref(&place)? {
                    return self.format(inner, of_trait, depth + 1);
                }
            }
            Head::Adt(_) | Head::Tuple | Head::Array => {}
            _ => return self.copy(&place).map(|_| ()),
        }
        let place = self.settle(&place)?;
        for position in 0..self.ctor(&place)?.1 {
            let field = self.project(&place, position)?;
            self.join(|this| {
                this.format(field.clone(), of_trait, depth + 1)
                    .map(|()| Val::unit())
            })?;
        }
        Ok(())
    }
}

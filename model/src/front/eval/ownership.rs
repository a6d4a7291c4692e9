//! Unsafe code that gets round ownership: copies of a node's value, and pointers into an `Arc`.

use super::{Evaluator, Flow};
use crate::Ptr;
use crate::front::error::Site;
use crate::front::layout::{Part, PartId};
use crate::front::ty::Ty;
use crate::front::value::{Ctor, Place, Val};

/// What the operations do that the step program does not show.
#[derive(Default)]
pub(in crate::front) struct Hazards {
    /// Where a value that its node will drop is copied or dropped through a pointer.
    pub copies: Vec<Site>,
    /// Whether any node is dropped, and not just deallocated.
    pub drops_nodes: bool,
    /// Where a raw pointer into an `Arc` is first followed.
    pub raw_arc: Option<Site>,
    /// The first product or shift of varying integers, whose overflow is not looked for.
    pub unchecked: Option<Site>,
}

impl Evaluator<'_, '_> {
    /// The parts that are dropped along with `part`, itself included.
    fn dropped_with(&self, part: PartId) -> Vec<PartId> {
        match self.layout.part(part) {
            Part::Record(Some(adt), _) if self.items.adts[*adt].has("manual") => Vec::new(),
            Part::Record(_, parts) => (parts.iter().flat_map(|&part| self.dropped_with(part)))
                .chain([part])
                .collect(),
            _ => vec![part],
        }
    }

    /// `ptr::read`, which leaves the value where it is.
    pub(super) fn duplicate(&mut self, place: &Place) -> Flow {
        let may_need_drop = |&part: &PartId| match self.layout.part(part) {
            Part::Record(adt, _) => *adt == Some(self.lang.inline),
            Part::Frozen(_) => self.layout.ty(part).mentions(
                &|ty| matches!(ty, Ty::Param(name) if !self.items.is_bound_by(name, "Copy")),
            ),
            _ => false,
        };
        if let Place::Heap(_, part) = *place
            && self.dropped_with(self.layout.node).contains(&part)
            && self.dropped_with(part).iter().any(may_need_drop)
            && !self.hazards.copies.contains(&self.site)
        {
            self.hazards.copies.push(self.site);
        }
        self.copy(place)
    }

    /// Dropping what a sentinel holds uninitialised is a fault.
    pub(super) fn discard(&mut self, value: &Val) -> Flow<()> {
        let may_be_uninit = match *value {
            Val::Field(_, part) if let Part::Frozen(index) = *self.layout.part(part) => {
                (self.sentinels.iter()).any(|(_, fields)| fields[index] == Val::Uninit)
            }
            _ => false,
        };
        if may_be_uninit && self.force(value.clone())? == Val::Uninit {
            return self.panic("an uninitialised value is dropped");
        }
        Ok(())
    }

    /// Whether a value holds an `Arc` of this node, or of any.
    pub(super) fn holds_arc(&self, value: &Val, node: Option<Ptr>) -> bool {
        self.layout.reference_counted
            && match value {
                Val::Nullable(full) => self.holds_arc(full, node),
                Val::Data(Ctor::Adt(adt, _), _) if self.items.adts[*adt].has("smart") => {
                    node.is_none() || value.pointer().map(|word| word.ptr) == node
                }
                _ => value
                    .fields()
                    .iter()
                    .any(|field| self.holds_arc(field, node)),
            }
    }

    /// An `Arc`'s count is not tracked, so a variable has to vouch for a raw pointer to its node.
    pub(super) fn check_raw(&mut self, node: Ptr) -> Flow<()> {
        if !self.layout.reference_counted || self.constructing || node.reg().is_none() {
            return Ok(());
        }
        let mut slots = self.state.scopes.iter().flat_map(|scope| &scope.slots);
        if !slots.any(|(_, value)| self.holds_arc(value, Some(node))) {
            return Err(self
                .error(
                    "a raw pointer into an `Arc` is followed, and no variable keeps the node alive",
                )
                .help("go through a clone of the `Arc`")
                .into());
        }
        self.hazards.raw_arc.get_or_insert(self.site);
        Ok(())
    }
}

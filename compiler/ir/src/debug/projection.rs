//! Finds which part of a type holds a byte.
//!
//! The walk has a budget, since a malformed type may contain itself.

use super::reader::Reader;
use super::{Member, Part, Projection, Shape, TypeId};

/// How many types one question may visit.
const BUDGET: u32 = 512;

/// The way from `ty` down to the part that holds the byte at `offset`.
pub(crate) fn fields_at(reader: Reader<'_>, ty: TypeId, offset: u64) -> Vec<Projection> {
    let mut way = Walk {
        reader,
        offset,
        budget: BUDGET,
    }
    .descend(ty, 0)
    .steps;
    way.reverse();
    way
}

/// The type that the pointer at `offset` in `ty` points to.
pub(crate) fn pointee_at(reader: Reader<'_>, ty: TypeId, offset: u64) -> Option<TypeId> {
    Walk {
        reader,
        offset,
        budget: BUDGET,
    }
    .descend(ty, 0)
    .pointee
}

struct Walk<'a> {
    reader: Reader<'a>,
    offset: u64,
    budget: u32,
}

#[derive(Default)]
struct Way {
    /// The innermost first.
    steps: Vec<Projection>,
    pointee: Option<TypeId>,
}

impl Walk<'_> {
    /// The way down from a value of type `owner` that begins at `start`.
    fn descend(&mut self, owner: TypeId, start: u64) -> Way {
        let Some(ty) = self.reader.source_type(owner).filter(|_| self.budget > 0) else {
            return Way::default();
        };
        self.budget -= 1;
        let inside = self.offset - start;
        match &ty.shape {
            Shape::Scalar(_) => Way::default(),
            Shape::Pointer(pointee) => Way {
                steps: Vec::new(),
                pointee: pointee.filter(|_| inside == 0),
            },
            Shape::Struct(members) | Shape::Union(members) => {
                self.choose(owner, start, members.iter())
            }
            Shape::Enum { variants, .. } => self.choose(
                owner,
                start,
                variants.iter().flat_map(|variant| &variant.members),
            ),
            &Shape::Array { element, len } => match ty.size.checked_div(len) {
                Some(stride @ 1..) if inside < ty.size => {
                    let index = inside / stride;
                    self.enter(Projection {
                        owner,
                        part: Part::Index(index),
                        ty: element,
                        offset: start + index * stride,
                    })
                }
                _ => Way::default(),
            },
        }
    }

    fn choose<'m>(
        &mut self,
        owner: TypeId,
        start: u64,
        members: impl Iterator<Item = &'m Member>,
    ) -> Way {
        let inside = self.offset - start;
        let mut first = None;
        for member in members.filter(|member| {
            inside
                .checked_sub(member.offset)
                .is_some_and(|rest| rest < member.size)
        }) {
            let part = Part::Field(member.name.clone());
            let way = self.enter(Projection {
                owner,
                part,
                ty: member.ty,
                offset: start + member.offset,
            });
            if way.pointee.is_some() {
                return way;
            }
            first.get_or_insert(way);
        }
        first.unwrap_or_default()
    }

    fn enter(&mut self, step: Projection) -> Way {
        let mut way = self.descend(step.ty, step.offset);
        way.steps.push(step);
        way
    }
}

//! The ways in which outside code can get at a structure or its handles, by their declarations.
//!
//! A proof rests on none being missed. So whatever mentions such a type counts, even if no call of
//! it can be written.

use super::family::Family;
use super::instance::{bounds_on, implied};
use super::surface::reach;
use crate::survey::{DefId, Field, Function, Kind, Survey, Ty, Visibility};

/// The traits whose main method the driver probes for.
const PROBED: [&str; 5] = ["Clone", "Default", "Debug", "Display", "Drop"];

pub(super) struct Access<'s> {
    survey: &'s Survey,
    /// The types of the structure and its handles.
    members: Vec<DefId>,
    /// Those, and the crate's types that they dereference to, each with its member's index.
    pub(super) reached: Vec<(DefId, usize)>,
    /// The least visibility that the structure's callers see.
    floor: Visibility,
    /// Whether those callers are other crates.
    is_exported: bool,
}

impl<'s> Access<'s> {
    pub(super) fn of(survey: &'s Survey, family: &Family<'s>) -> Self {
        let members = family.members.iter().filter_map(|member| member.ty.def());
        let mut reached: Vec<_> = members.clone().zip(0..).collect();
        let mut next = 0;
        while let Some(&(id, member)) = reached.get(next) {
            next += 1;
            let targets = survey.written(id, "Deref");
            let targets = targets.filter_map(|block| block.associated("Target")?.pointee().def());
            for target in targets {
                if reached.iter().all(|&(seen, _)| seen != target) {
                    reached.push((target, member));
                }
            }
        }
        let methods = family.members.iter().flat_map(|member| &member.methods);
        let is_public = (methods.filter(|call| call.is_method()))
            .any(|call| reach(survey, call.function, family.root) == Some(Visibility::Public));
        Access {
            survey,
            members: members.collect(),
            reached,
            floor: if is_public {
                Visibility::Hidden
            } else {
                Visibility::Parent
            },
            is_exported: is_public && survey.modules.exports(family.root),
        }
    }

    /// Whether the structure's callers may name a type or a trait.
    fn names(&self, id: DefId) -> bool {
        if self.is_exported {
            self.survey.modules.lets_name(id)
        } else {
            self.survey[id].visibility >= self.floor
        }
    }

    /// Whether they may call the methods of a trait: they can name it, or one that requires it.
    fn uses(&self, id: DefId) -> bool {
        let requires = |own: DefId| {
            let bounds = bounds_on(&self.survey[own].generics.predicates, "Self");
            implied(self.survey, &bounds)
                .iter()
                .any(|bound| bound.of.def() == Some(id))
        };
        self.names(id)
            || self.survey[id].visibility >= self.floor
                && (self.survey.defs())
                    .any(|(own, def)| def.kind == Kind::Trait && requires(own) && self.names(own))
    }

    /// Whether they may call a function. A type that they cannot name may still be handed to them.
    pub(super) fn may_call(&self, function: &Function) -> bool {
        let survey = self.survey;
        let Some(block) = function.owner.map(|block| &survey[block]) else {
            return function.visibility >= self.floor
                && (!self.is_exported
                    || (survey.modules).lets_call(function.module, &function.name));
        };
        let is_secret = |ty: &Ty| {
            ty.def().is_some_and(|id| {
                survey[id].visibility < self.floor && self.member_of(id).is_none()
            })
        };
        !block.self_ty.mentions(&is_secret)
            && match &block.of_trait {
                Some(of) => {
                    of.def().is_none_or(|id| self.uses(id))
                        && !of.parts().iter().any(|part| part.mentions(&is_secret))
                }
                None => function.visibility >= self.floor,
            }
    }

    /// The index of the member that is of this type, or dereferences to it.
    fn member_of(&self, id: DefId) -> Option<usize> {
        let found = self.reached.iter().find(|&&(own, _)| own == id);
        found.map(|&(_, member)| member)
    }

    /// The member that a parameter of this type may bring in, be it only through a bound.
    pub(super) fn taken(&self, function: &Function, ty: &Ty) -> Option<usize> {
        self.within(function, ty, &mut Vec::new())
    }

    fn within(&self, function: &Function, ty: &Ty, seen: &mut Vec<Ty>) -> Option<usize> {
        match ty {
            Ty::Local(id, _) if let Some(member) = self.member_of(*id) => Some(member),
            Ty::Local(id, _) if let Some(member) = self.behind_trait(*id) => Some(member),
            Ty::Local(id, _) if let Some(member) = self.behind_field(*id) => Some(member),
            Ty::Param(_) if !seen.contains(ty) => {
                seen.push(ty.clone());
                let predicates = function.generics.predicates.iter();
                let own = predicates.filter(|(subject, _)| subject.mentions(&|part| part == ty));
                let bounds = Ty::Impl(own.map(|(_, bound)| bound.clone()).collect());
                self.within(function, &bounds, seen)
            }
            _ => (ty.parts().into_iter()).find_map(|part| self.within(function, part, seen)),
        }
    }

    /// A member that callers may put into, or share with, a value of another type.
    fn behind_field(&self, id: DefId) -> Option<usize> {
        self.reached.iter().find_map(|&(own, member)| {
            let mut fields = self.open_fields(id);
            (fields.any(|field| field.ty.mentions(&|part| part.def() == Some(own))))
                .then_some(member)
        })
    }

    /// A member with a trait through which generic code may do more than a caller could.
    fn behind_trait(&self, id: DefId) -> Option<usize> {
        let survey = self.survey;
        let member = (survey.implementors(id))
            .find_map(|block| self.member_of(block.self_ty.referent().pointee().def()?))?;
        let mut methods = (survey.functions.iter())
            .filter(|function| survey.trait_of(function).and_then(Ty::def) == Some(id));
        let is_usable = self.uses(id);
        (methods.any(|function| function.is_unsafe || !is_usable)).then_some(member)
    }

    /// Whether a function's result may have the structure or a handle in it.
    pub(super) fn gives(&self, function: &Function) -> bool {
        let is_member = |ty: &Ty| ty.def().is_some_and(|id| self.members.contains(&id));
        function.output.mentions(&is_member)
    }

    /// Whether a function is one that the driver probes for, or that no caller can name.
    pub(super) fn is_implicit(&self, function: &Function) -> bool {
        let survey = self.survey;
        let Some((name, _)) = survey.trait_of(function).and_then(Ty::foreign) else {
            return false;
        };
        let owner = function.owner.and_then(|block| survey[block].self_ty.def());
        let leads_on = || function.output.referent().pointee().def().is_some();
        name == "Drop"
            || name == "Deref" && leads_on() && owner.is_some_and(|id| self.member_of(id).is_some())
            || PROBED.contains(&name)
                && function.name != "clone_from"
                && owner.is_some_and(|id| self.members.contains(&id))
    }

    /// The fields of a type that callers may read and assign, and that hold something.
    pub(super) fn open_fields(&self, id: DefId) -> impl Iterator<Item = &'s Field> {
        let is_empty = |ty: &Ty| *ty == Ty::UNIT || ty.is("PhantomData") || ty.is("PhantomPinned");
        (self.survey[id].fields())
            .filter(move |field| field.visibility >= self.floor && !is_empty(&field.ty))
    }

    /// The traits that a type derives, and that lead to the crate's own code for one of its fields.
    pub(super) fn derived(&self, id: DefId) -> impl Iterator<Item = &'s String> {
        let survey = self.survey;
        let leads_to_code = move |name: &str| {
            let has_code = |own| {
                survey.functions.iter().any(|function| {
                    survey.trait_of(function).is_some_and(|of| of.is(name))
                        && function.owner.and_then(|block| survey[block].self_ty.def()) == Some(own)
                })
            };
            survey.leads_to(&survey.generic(id), &|ty| ty.def().is_some_and(has_code))
        };
        (survey[id].derives.iter())
            .filter(move |name| !PROBED.contains(&name.as_str()) && leads_to_code(name))
    }

    /// Whether an answer is an iterator that lets its holder do more than step it.
    pub(super) fn is_cursor(&self, ty: &Ty) -> bool {
        let survey = self.survey;
        let does_more = |function: &Function| {
            let first = function.inputs.first();
            first.is_some_and(|(_, own)| own.referent().def() == ty.def())
                && !function.is_unsafe
                && self.may_call(function)
                && survey.trait_of(function).is_none_or(|of| {
                    let is_step = ["next", "size_hint", "len"].contains(&function.name.as_str());
                    of.def().is_some() || survey.name(of).ends_with("Iterator") && !is_step
                })
        };
        ty.def().is_some()
            && survey.impls_of(ty, "Iterator").next().is_some()
            && survey.leads_to(ty, &|part| {
                matches!(part, Ty::Ref { .. })
                    || ["Arc", "NonNull", "Guard"]
                        .iter()
                        .any(|end| survey.name(part).ends_with(end))
            })
            && survey.functions.iter().any(does_more)
    }
}

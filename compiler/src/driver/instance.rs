//! Chooses a type for a generic parameter, from its bounds.
//!
//! The opaque element is chosen wherever it fits, since only it shows a value that is dropped twice.

use crate::survey::{Bindings, Bound, Generic, Kind, Survey, Ty};

/// The traits that the driver's opaque element has.
const OPAQUE: &str = "Sized Send Sync Unpin Any Clone ToOwned Default PartialEq Eq PartialOrd Ord Hash Debug Display ToString \
    UnwindSafe RefUnwindSafe Borrow Equivalent Comparable 'static";

const INTEGERS: [&str; 12] = [
    "u8", "u16", "u32", "u64", "u128", "usize", "i8", "i16", "i32", "i64", "i128", "isize",
];

pub(super) fn is_integer(ty: &Ty) -> bool {
    INTEGERS.iter().any(|name| ty.is(name))
}

/// What stands for a parameter that its bounds leave free. Each is tried if the one before does not compile.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Attempt {
    Opaque,
    Integers,
    /// For a type that asserts something about its constants.
    LargerConstants,
}

impl Attempt {
    pub(super) fn next(self) -> Option<Attempt> {
        match self {
            Attempt::Opaque => Some(Attempt::Integers),
            Attempt::Integers => Some(Attempt::LargerConstants),
            Attempt::LargerConstants => None,
        }
    }

    /// A constant of this type. A size is a small power of two, so that a ring soon wraps.
    pub(super) fn constant(self, ty: &Ty) -> Ty {
        let size = if self == Attempt::LargerConstants {
            "64"
        } else {
            "4"
        };
        Ty::Const(if ty.is("bool") { "false" } else { size }.to_owned())
    }

    /// A type that has these bounds.
    pub(super) fn choose(self, survey: &Survey, bounds: &[Bound]) -> Ty {
        self.choose_within(survey, bounds, 3)
    }

    fn choose_within(self, survey: &Survey, bounds: &[Bound], depth: u32) -> Ty {
        let bounds = implied(survey, bounds);
        let is_unmet = |bound: &&Bound| {
            bound
                .of
                .def()
                .is_some_and(|id| !survey.implements(&Ty::Token, id))
        };
        if let Some(id) = bounds
            .iter()
            .find(is_unmet)
            .and_then(|bound| bound.of.def())
            .filter(|_| depth > 0)
        {
            let fits = |ty: &Ty| {
                bounds
                    .iter()
                    .filter_map(|bound| bound.of.def())
                    .all(|id| survey.implements(ty, id))
            };
            let instances = survey
                .implementors(id)
                .filter(|block| !matches!(block.self_ty, Ty::Param(_)))
                .map(|block| {
                    let value = |param: &Generic| match &param.constant {
                        Some(ty) => self.constant(ty),
                        None => self.choose_within(
                            survey,
                            &bounds_on(&block.generics.predicates, &param.name),
                            depth - 1,
                        ),
                    };
                    let bindings: Bindings = block
                        .generics
                        .params
                        .iter()
                        .map(|param| (param.name.clone(), value(param)))
                        .collect();
                    block.self_ty.substitute(&bindings)
                });
            if let Some(found) = instances.filter(fits).min_by_key(|ty| !is_integer(ty)) {
                return found;
            }
        }
        let named = |path| Ty::named(path, Vec::new());
        let demanded = bounds
            .iter()
            .filter_map(|bound| bound.of.foreign())
            .find_map(|(name, args)| match (name, args) {
                ("BuildHasher", _) => Some(named("std::collections::hash_map::RandomState")),
                ("Hasher", _) => Some(named("std::collections::hash_map::DefaultHasher")),
                ("Allocator" | "GlobalAlloc", _) => Some(named("std::alloc::System")),
                ("AsRef" | "Borrow" | "Into", [to])
                    if to.is("str") || to.is("String") || matches!(to, Ty::Slice(_)) =>
                {
                    Some(named("String"))
                }
                ("Into", [to]) if is_integer(to) => Some(to.clone()),
                _ => None,
            });
        let is_opaque = self != Attempt::Integers
            && bounds
                .iter()
                .all(|bound| is_unmet(&bound) || opaque_has(bound));
        demanded.unwrap_or_else(|| if is_opaque { Ty::Token } else { named("u64") })
    }
}

/// Whether the opaque element has a foreign trait. The crate's own are judged by their implementations.
pub(super) fn opaque_has(bound: &Bound) -> bool {
    bound.of.foreign().is_none_or(|(name, args)| {
        OPAQUE.split_whitespace().any(|own| own == name)
            && args
                .iter()
                .all(|arg| matches!(arg, Ty::Token | Ty::Param(_)))
            || matches!((name, args), ("Into" | "From", [Ty::Token | Ty::Param(_)]))
    })
}

pub(super) fn bounds_on(predicates: &[(Ty, Bound)], name: &str) -> Vec<Bound> {
    let own = predicates
        .iter()
        .filter(|(subject, _)| matches!(subject, Ty::Param(own) if own == name));
    own.map(|(_, bound)| bound.clone()).collect()
}

/// The bounds, with their supertraits and what their blanket implementations need.
pub(super) fn implied(survey: &Survey, bounds: &[Bound]) -> Vec<Bound> {
    let (mut all, mut next) = (bounds.to_vec(), 0);
    while let Some(bound) = all.get(next) {
        next += 1;
        let Some(id) = bound.of.def().filter(|&id| survey[id].kind == Kind::Trait) else {
            continue;
        };
        let mut more = bounds_on(&survey[id].generics.predicates, "Self");
        for block in survey.implementors(id) {
            if let Ty::Param(name) = &block.self_ty {
                more.extend(bounds_on(&block.generics.predicates, name));
            }
        }
        more.retain(|bound| !all.contains(bound));
        all.extend(more);
    }
    all
}

//! The declarations that the survey lists.

use super::{Bindings, Bound, ImplId, ModuleId, Ty, Visibility};
use crate::api::Place;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kind {
    Struct,
    Enum,
    Alias(Ty),
    /// Its supertraits are predicates on `Self`.
    Trait,
}

pub(crate) struct Def {
    pub(crate) name: String,
    pub(crate) kind: Kind,
    pub(crate) module: ModuleId,
    pub(crate) place: Place,
    pub(crate) visibility: Visibility,
    pub(crate) generics: Generics,
    pub(crate) variants: Vec<Variant>,
    pub(crate) derives: Vec<String>,
}

impl Def {
    pub(crate) fn fields(&self) -> impl Iterator<Item = &Field> {
        self.variants.iter().flat_map(|variant| &variant.fields)
    }
}

#[derive(Clone)]
pub(crate) struct Variant {
    pub(crate) name: String,
    pub(crate) fields: Vec<Field>,
}

#[derive(Clone)]
pub(crate) struct Field {
    /// A name or an index.
    pub(crate) name: String,
    pub(crate) place: Place,
    pub(crate) visibility: Visibility,
    pub(crate) ty: Ty,
}

/// A type or const parameter.
#[derive(Clone)]
pub(crate) struct Generic {
    pub(crate) name: String,
    /// Its type, if it is a constant.
    pub(crate) constant: Option<Ty>,
    pub(crate) default: Option<Ty>,
}

#[derive(Clone, Default)]
pub(crate) struct Generics {
    pub(crate) lifetimes: usize,
    pub(crate) params: Vec<Generic>,
    pub(crate) predicates: Vec<(Ty, Bound)>,
}

impl Generics {
    /// The parameters' values in a use with these arguments.
    pub(crate) fn bind(&self, args: &[Ty]) -> Bindings {
        self.params
            .iter()
            .map(|param| param.name.clone())
            .zip(args.iter().cloned())
            .collect()
    }
}

pub(crate) struct Impl {
    pub(crate) self_ty: Ty,
    pub(crate) of_trait: Option<Ty>,
    pub(crate) generics: Generics,
    pub(crate) types: Vec<(String, Ty)>,
    pub(crate) place: Place,
}

impl Impl {
    pub(crate) fn associated(&self, name: &str) -> Option<&Ty> {
        self.types
            .iter()
            .find(|(own, _)| own == name)
            .map(|(_, ty)| ty)
    }
}

/// How a [`Function`] is declared. A constant or a static is one without parameters.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Form {
    Fn,
    Const,
    Static,
}

pub(crate) struct Function {
    pub(crate) form: Form,
    pub(crate) name: String,
    pub(crate) module: ModuleId,
    pub(crate) place: Place,
    pub(crate) owner: Option<ImplId>,
    /// A trait's method is as visible as the trait.
    pub(crate) visibility: Visibility,
    /// Its own parameters, and the predicates of its `impl` too.
    pub(crate) generics: Generics,
    /// Names and types, with `self` first.
    pub(crate) inputs: Vec<(String, Ty)>,
    pub(crate) output: Ty,
    pub(crate) is_unsafe: bool,
    pub(crate) is_async: bool,
    pub(crate) documents_panic: bool,
    /// Whether its output has a named lifetime, which may be longer than its receiver's borrow.
    pub(crate) names_lifetime: bool,
}

impl Function {
    pub(crate) fn has_self(&self) -> bool {
        self.inputs.first().is_some_and(|(name, _)| name == "self")
    }
}

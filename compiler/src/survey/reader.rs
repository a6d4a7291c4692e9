//! Reads types and bounds, with every name resolved in the module that writes it.

use super::names::Target;
use super::walk::Walked;
use super::{Bindings, Bound, DEPTH, DefId, Generic, Generics, ModuleId, Ty};
use crate::api::Place;
use proc_macro2::Span;
use quote::ToTokens;
use syn::{GenericArgument, GenericParam, Item, PathArguments, Type};

/// Primitives and the prelude, which the driver writes as the user does.
const BUILT_IN: &str = "u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64 bool char str Option Result Box Vec \
    String Copy Clone Send Sync Sized Unpin Drop Default Fn FnMut FnOnce PartialEq Eq PartialOrd Ord From Into TryFrom \
    TryInto AsRef AsMut ToOwned ToString Iterator IntoIterator DoubleEndedIterator ExactSizeIterator Extend FromIterator";

/// The scope in which a type is written.
#[derive(Clone)]
pub(super) struct Reader<'a> {
    pub(super) walked: &'a Walked<'a>,
    pub(super) module: ModuleId,
    /// Generic parameters, `Self`, and associated types as `Self::Item`.
    pub(super) params: Bindings,
    /// How many aliases and defaults are being expanded.
    pub(super) depth: u32,
}

impl<'a> Reader<'a> {
    pub(super) fn new(walked: &'a Walked<'a>, module: ModuleId) -> Self {
        Reader {
            walked,
            module,
            params: Bindings::new(),
            depth: 0,
        }
    }

    pub(super) fn place(&self, span: Span) -> Place {
        let (start, narrow) = (span.start(), |number| u32::try_from(number).unwrap_or(0));
        let file = self
            .walked
            .project
            .shown(&self.walked.modules[self.module].file);
        Place {
            file,
            line: narrow(start.line),
            column: narrow(start.column + 1),
        }
    }

    pub(super) fn declare(&mut self, written: &syn::Generics) {
        self.params
            .extend(parameters(written).map(|name| (name.clone(), Ty::Param(name))));
    }

    pub(super) fn generics(&mut self, written: &syn::Generics) -> Generics {
        self.declare(written);
        let mut generics = Generics {
            lifetimes: written.lifetimes().count(),
            ..Generics::default()
        };
        let mut bound = |subject: Ty, bounds| {
            generics.predicates.extend(
                self.demands(bounds)
                    .into_iter()
                    .map(|bound| (subject.clone(), bound)),
            );
        };
        for param in written.type_params() {
            bound(Ty::Param(param.ident.to_string()), &param.bounds);
        }
        for predicate in written
            .where_clause
            .iter()
            .flat_map(|clause| &clause.predicates)
        {
            if let syn::WherePredicate::Type(predicate) = predicate {
                bound(self.ty(&predicate.bounded_ty), &predicate.bounds);
            }
        }
        generics.params = written
            .params
            .iter()
            .filter_map(|param| self.generic(param))
            .collect();
        generics
    }

    fn generic(&self, param: &GenericParam) -> Option<Generic> {
        let (name, constant, default) = match param {
            GenericParam::Type(param) => (
                &param.ident,
                None,
                param.default.as_ref().map(|(_, ty)| self.ty(ty)),
            ),
            GenericParam::Const(param) => (
                &param.ident,
                Some(self.ty(&param.ty)),
                param
                    .default
                    .as_ref()
                    .map(|(_, value)| self.constant(value)),
            ),
            _ => return None,
        };
        Some(Generic {
            name: name.to_string(),
            constant,
            default,
        })
    }

    /// The traits among some bounds, and `'static` as if it were one.
    pub(super) fn demands<'b>(
        &self,
        bounds: impl IntoIterator<Item = &'b syn::TypeParamBound> + Copy,
    ) -> Vec<Bound> {
        let is_static = |bound: &syn::TypeParamBound| matches!(bound, syn::TypeParamBound::Lifetime(lifetime) if lifetime.ident == "static");
        let lasting = bounds.into_iter().any(is_static).then(|| Bound {
            of: Ty::named("'static", Vec::new()),
            associated: Vec::new(),
        });
        self.bounds(bounds).into_iter().chain(lasting).collect()
    }

    pub(super) fn bounds<'b>(
        &self,
        bounds: impl IntoIterator<Item = &'b syn::TypeParamBound>,
    ) -> Vec<Bound> {
        let bound = |bound: &syn::TypeParamBound| match bound {
            syn::TypeParamBound::Trait(bound) if bound.maybe.is_none() => {
                let associated = match &bound.path.segments.last()?.arguments {
                    PathArguments::Parenthesized(call) => {
                        vec![("Output".to_owned(), self.output(&call.output))]
                    }
                    PathArguments::AngleBracketed(list) => list
                        .args
                        .iter()
                        .filter_map(|arg| self.binding(arg))
                        .collect(),
                    PathArguments::None => Vec::new(),
                };
                Some(Bound {
                    of: self.path(&bound.path),
                    associated,
                })
            }
            _ => None,
        };
        bounds.into_iter().filter_map(bound).collect()
    }

    fn binding(&self, arg: &GenericArgument) -> Option<(String, Ty)> {
        let GenericArgument::AssocType(binding) = arg else {
            return None;
        };
        Some((binding.ident.to_string(), self.ty(&binding.ty)))
    }

    pub(super) fn output(&self, written: &syn::ReturnType) -> Ty {
        if let syn::ReturnType::Type(_, ty) = written {
            self.ty(ty)
        } else {
            Ty::UNIT
        }
    }

    fn constant(&self, value: &syn::Expr) -> Ty {
        match value {
            syn::Expr::Path(name) => self.path(&name.path),
            _ => Ty::Const(value.to_token_stream().to_string()),
        }
    }

    pub(super) fn ty(&self, written: &Type) -> Ty {
        match written {
            Type::Path(path) => match (&path.qself, path.path.segments.last()) {
                (Some(base), Some(name)) => {
                    Ty::Associated(Box::new(self.ty(&base.ty)), name.ident.to_string())
                }
                _ => self.path(&path.path),
            },
            Type::Reference(to) => reference(
                self.ty(&to.elem),
                to.lifetime.as_ref(),
                to.mutability.is_some(),
            ),
            Type::Paren(syn::TypeParen { elem, .. }) | Type::Group(syn::TypeGroup { elem, .. }) => {
                self.ty(elem)
            }
            Type::Tuple(tuple) => Ty::Tuple(tuple.elems.iter().map(|part| self.ty(part)).collect()),
            Type::Slice(slice) => Ty::Slice(vec![self.ty(&slice.elem)]),
            Type::Array(array) => Ty::Slice(vec![self.ty(&array.elem), self.constant(&array.len)]),
            Type::Ptr(pointer) => Ty::named("std::ptr::NonNull", vec![self.ty(&pointer.elem)]),
            Type::ImplTrait(opaque) => Ty::Impl(self.bounds(&opaque.bounds)),
            Type::TraitObject(object) => Ty::Dyn(self.bounds(&object.bounds)),
            Type::FnPtr(pointer) => Ty::FnPointer(vec![Bound {
                of: Ty::named(
                    "Fn",
                    pointer
                        .inputs
                        .iter()
                        .map(|input| self.ty(&input.ty))
                        .collect(),
                ),
                associated: vec![("Output".to_owned(), self.output(&pointer.output))],
            }]),
            _ => Ty::Unknown,
        }
    }

    pub(super) fn path(&self, written: &syn::Path) -> Ty {
        let leading = written.leading_colon.iter().map(|_| String::new());
        let path: Vec<String> = leading
            .chain(
                written
                    .segments
                    .iter()
                    .map(|segment| segment.ident.to_string()),
            )
            .collect();
        if let Some(known) = self.params.get(&path.join("::")) {
            return known.clone();
        }
        if let Some(base) = path.first().and_then(|first| self.params.get(first)) {
            return path[1..].iter().fold(base.clone(), |base, name| {
                Ty::Associated(Box::new(base), name.clone())
            });
        }
        let argument = |arg: &GenericArgument| match arg {
            GenericArgument::Type(ty) => Some(self.ty(ty)),
            GenericArgument::Const(value) => Some(self.constant(value)),
            _ => None,
        };
        let args = match written.segments.last().map(|last| &last.arguments) {
            Some(PathArguments::AngleBracketed(list)) => {
                list.args.iter().filter_map(argument).collect()
            }
            Some(PathArguments::Parenthesized(call)) => {
                call.inputs.iter().map(|input| self.ty(&input.ty)).collect()
            }
            _ => Vec::new(),
        };
        match self.walked.modules.resolve(self.module, &path) {
            Some(Target::Def(id)) => self.instance(id, args),
            Some(Target::Foreign(path)) => Ty::Foreign(path, args),
            _ if BUILT_IN.split(' ').any(|name| path == [name]) => Ty::Foreign(path, args),
            _ => Ty::Foreign(self.walked.modules.unseen(self.module, &path), args),
        }
    }

    /// A use of one of the crate's items, with defaults filled in and an alias expanded.
    fn instance(&self, id: DefId, mut args: Vec<Ty>) -> Ty {
        let (module, item) = &self.walked.defs[id.0];
        let Some((.., generics)) = header(item).filter(|_| self.depth < DEPTH) else {
            return Ty::Unknown;
        };
        let params = parameters(generics).zip(args.iter().cloned()).collect();
        let mut inside = Reader {
            walked: self.walked,
            module: *module,
            params,
            depth: self.depth + 1,
        };
        for param in generics
            .params
            .iter()
            .filter(|param| !matches!(param, GenericParam::Lifetime(_)))
            .skip(args.len())
        {
            if let Some(Generic {
                name,
                default: Some(default),
                ..
            }) = inside.generic(param)
            {
                inside.params.insert(name, default.clone());
                args.push(default);
            }
        }
        if let Item::Type(alias) = item {
            inside.ty(&alias.ty)
        } else {
            Ty::Local(id, args)
        }
    }
}

pub(super) fn header(item: &Item) -> Option<(&syn::Ident, &syn::Visibility, &syn::Generics)> {
    match item {
        Item::Struct(syn::ItemStruct {
            ident,
            vis,
            generics,
            ..
        })
        | Item::Enum(syn::ItemEnum {
            ident,
            vis,
            generics,
            ..
        })
        | Item::Type(syn::ItemType {
            ident,
            vis,
            generics,
            ..
        })
        | Item::Trait(syn::ItemTrait {
            ident,
            vis,
            generics,
            ..
        }) => Some((ident, vis, generics)),
        _ => None,
    }
}

/// The names of the type and const parameters.
pub(super) fn parameters(generics: &syn::Generics) -> impl Iterator<Item = String> {
    generics.params.iter().filter_map(|param| match param {
        GenericParam::Type(syn::TypeParam { ident, .. })
        | GenericParam::Const(syn::ConstParam { ident, .. }) => Some(ident.to_string()),
        _ => None,
    })
}

pub(super) fn reference(to: Ty, lifetime: Option<&syn::Lifetime>, mutable: bool) -> Ty {
    Ty::Ref {
        to: Box::new(to),
        mutable,
        is_static: lifetime.is_some_and(|lifetime| lifetime.ident == "static"),
    }
}

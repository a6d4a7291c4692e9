//! Turns syn's items into the survey's, with every name resolved in the module that writes it.

use super::names::Target;
use super::walk::Walked;
use super::{
    Bindings, Bound, DEPTH, Def, DefId, Field, Function, Generic, Generics, Impl, ImplId, Kind,
    ModuleId, Survey, Ty, Variant, Visibility, cfg,
};
use crate::api::Place;
use proc_macro2::Span;
use quote::ToTokens;
use syn::{
    FnArg, GenericArgument, GenericParam, ImplItem, Item, PathArguments, ReceiverKind, Type,
};

/// Primitives and the prelude, which the driver writes as the user does.
const BUILT_IN: &str = "u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize f32 f64 bool char str Option Result Box Vec \
    String Copy Clone Send Sync Sized Unpin Drop Default Fn FnMut FnOnce PartialEq Eq PartialOrd Ord From Into TryFrom \
    TryInto AsRef AsMut ToOwned ToString Iterator IntoIterator DoubleEndedIterator ExactSizeIterator Extend FromIterator";

pub(super) fn read(walked: Walked<'_>) -> Survey {
    let in_module = |module| Reader {
        walked: &walked,
        module,
        params: Bindings::new(),
        depth: 0,
    };
    let defs = walked
        .defs
        .iter()
        .filter_map(|(module, item)| in_module(*module).def(item))
        .collect();
    let (mut impls, mut functions) = (Vec::new(), Vec::new());
    for (module, item) in &walked.code {
        match item {
            Item::Fn(free) => {
                functions.push(in_module(*module).function(&free.sig, (&free.vis).into(), None))
            }
            Item::Impl(block) => {
                impls.push(in_module(*module).block(block, ImplId(impls.len()), &mut functions))
            }
            _ => {}
        }
    }
    let project = walked.project;
    let mentions_debug_assertions = project
        .files()
        .filter_map(|file| project.read(file))
        .any(|text| text.contains("debug_assert"));
    Survey {
        modules: walked.modules,
        defs,
        impls,
        functions,
        mentions_debug_assertions,
    }
}

/// The scope in which a type is written.
#[derive(Clone)]
struct Reader<'a> {
    walked: &'a Walked<'a>,
    module: ModuleId,
    /// Generic parameters, `Self`, and associated types as `Self::Item`.
    params: Bindings,
    /// How many aliases and defaults are being expanded.
    depth: u32,
}

impl Reader<'_> {
    fn place(&self, span: Span) -> Place {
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

    fn def(mut self, item: &Item) -> Option<Def> {
        let (name, visibility, written) = header(item)?;
        let mut generics = self.generics(written);
        let (kind, variants) = match item {
            Item::Struct(item) => (Kind::Struct, vec![self.variant(name, &item.fields, None)]),
            Item::Enum(item) => {
                let active = item
                    .variants
                    .iter()
                    .filter(|variant| cfg::is_active(self.walked.project, &variant.attrs));
                (
                    Kind::Enum,
                    active
                        .map(|variant| {
                            self.variant(&variant.ident, &variant.fields, Some(Visibility::Public))
                        })
                        .collect(),
                )
            }
            Item::Type(item) => (Kind::Alias(self.ty(&item.ty)), Vec::new()),
            Item::Trait(item) => {
                let supertraits = self.bounds(&item.supertraits).into_iter();
                generics
                    .predicates
                    .extend(supertraits.map(|bound| (Ty::Param("Self".to_owned()), bound)));
                (Kind::Trait, Vec::new())
            }
            _ => return None,
        };
        let (place, visibility) = (self.place(name.span()), visibility.into());
        let derives_default = matches!(item, Item::Struct(item) if cfg::derives(self.walked.project, &item.attrs, "Default"));
        Some(Def {
            name: name.to_string(),
            kind,
            module: self.module,
            place,
            visibility,
            generics,
            variants,
            derives_default,
        })
    }

    fn variant(
        &self,
        name: &syn::Ident,
        fields: &syn::Fields,
        visibility: Option<Visibility>,
    ) -> Variant {
        let active = fields
            .iter()
            .filter(|field| cfg::is_active(self.walked.project, &field.attrs));
        let fields = active.enumerate().map(|(index, field)| Field {
            name: field
                .ident
                .as_ref()
                .map_or(index.to_string(), ToString::to_string),
            visibility: visibility.unwrap_or((&field.vis).into()),
            ty: self.ty(&field.ty),
        });
        Variant {
            name: name.to_string(),
            fields: fields.collect(),
        }
    }

    fn block(mut self, written: &syn::ItemImpl, id: ImplId, functions: &mut Vec<Function>) -> Impl {
        self.declare(&written.generics);
        let self_ty = self.ty(&written.self_ty);
        self.params.insert("Self".to_owned(), self_ty.clone());
        let generics = self.generics(&written.generics);
        let of_trait = written.trait_.as_ref().map(|(path, _)| self.path(path));
        let (mut types, mut methods) = (Vec::new(), Vec::new());
        for member in &written.items {
            match member {
                ImplItem::Type(member) => {
                    types.push((member.ident.to_string(), self.ty(&member.ty)))
                }
                ImplItem::Fn(member) => methods.push(member),
                _ => {}
            }
        }
        self.params.extend(
            types
                .iter()
                .map(|(name, ty)| (format!("Self::{name}"), ty.clone())),
        );
        let block = Impl {
            self_ty,
            of_trait,
            generics,
            types,
            place: self.place(written.impl_token.span),
        };
        let own_trait = block
            .of_trait
            .as_ref()
            .and_then(Ty::def)
            .map(|id| &self.walked.defs[id.0]);
        let mut visibility = block.of_trait.as_ref().map(|_| Visibility::Public);
        if let (Some((module, Item::Trait(declared))), Some(Ty::Local(_, args))) =
            (own_trait, &block.of_trait)
        {
            let mut inside = Reader {
                module: *module,
                ..self.clone()
            };
            inside
                .params
                .extend(parameters(&declared.generics).zip(args.iter().cloned()));
            let shared = *visibility.insert((&declared.vis).into());
            for member in &declared.items {
                if let syn::TraitItem::Fn(member) = member
                    && cfg::is_active(self.walked.project, &member.attrs)
                    && methods.iter().all(|own| own.sig.ident != member.sig.ident)
                {
                    functions.push(inside.clone().function(
                        &member.sig,
                        shared,
                        Some((id, &block)),
                    ));
                }
            }
        }
        for method in methods {
            functions.push(self.clone().function(
                &method.sig,
                visibility.unwrap_or((&method.vis).into()),
                Some((id, &block)),
            ));
        }
        block
    }

    fn function(
        mut self,
        signature: &syn::Signature,
        visibility: Visibility,
        owner: Option<(ImplId, &Impl)>,
    ) -> Function {
        let mut generics = self.generics(&signature.generics);
        generics.predicates.extend(
            owner
                .iter()
                .flat_map(|(_, block)| block.generics.predicates.clone()),
        );
        let own = || owner.map_or(Ty::Unknown, |(_, block)| block.self_ty.clone());
        let input = |input: &FnArg| match input {
            FnArg::Typed(typed) => (typed.pat.to_token_stream().to_string(), self.ty(&typed.ty)),
            FnArg::Receiver(receiver) => {
                let ty = match &receiver.kind {
                    ReceiverKind::Reference(_, lifetime, mutable) => {
                        reference(own(), lifetime.as_ref(), mutable.is_some())
                    }
                    ReceiverKind::Typed(_, ty) => self.ty(ty),
                    _ => own(),
                };
                ("self".to_owned(), ty)
            }
        };
        Function {
            name: signature.ident.to_string(),
            module: self.module,
            place: self.place(signature.ident.span()),
            owner: owner.map(|(id, _)| id),
            visibility,
            generics,
            inputs: signature.inputs.iter().map(input).collect(),
            output: self.output(&signature.output),
            is_unsafe: matches!(signature.safety, syn::Safety::Unsafe(_)),
            is_async: signature.asyncness.is_some(),
        }
    }

    fn declare(&mut self, written: &syn::Generics) {
        self.params
            .extend(parameters(written).map(|name| (name.clone(), Ty::Param(name))));
    }

    fn generics(&mut self, written: &syn::Generics) -> Generics {
        self.declare(written);
        let mut generics = Generics {
            lifetimes: written.lifetimes().count(),
            ..Generics::default()
        };
        let mut bound = |subject: Ty, bounds| {
            generics.predicates.extend(
                self.bounds(bounds)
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

    fn bounds<'b>(&self, bounds: impl IntoIterator<Item = &'b syn::TypeParamBound>) -> Vec<Bound> {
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

    fn output(&self, written: &syn::ReturnType) -> Ty {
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

    fn ty(&self, written: &Type) -> Ty {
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

    fn path(&self, written: &syn::Path) -> Ty {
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

fn header(item: &Item) -> Option<(&syn::Ident, &syn::Visibility, &syn::Generics)> {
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
fn parameters(generics: &syn::Generics) -> impl Iterator<Item = String> {
    generics.params.iter().filter_map(|param| match param {
        GenericParam::Type(syn::TypeParam { ident, .. })
        | GenericParam::Const(syn::ConstParam { ident, .. }) => Some(ident.to_string()),
        _ => None,
    })
}

fn reference(to: Ty, lifetime: Option<&syn::Lifetime>, mutable: bool) -> Ty {
    Ty::Ref {
        to: Box::new(to),
        mutable,
        is_static: lifetime.is_some_and(|lifetime| lifetime.ident == "static"),
    }
}

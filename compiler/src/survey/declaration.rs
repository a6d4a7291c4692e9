//! Turns syn's items into the survey's.

use super::reader::{Reader, header, parameters, reference};
use super::walk::Walked;
use super::{
    Def, Field, Form, Function, Generics, Impl, ImplId, Kind, Survey, Ty, Variant, Visibility, cfg,
};
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::{FnArg, ImplItem, Item, ReceiverKind};

pub(super) fn read(walked: Walked<'_>) -> Survey {
    let in_module = |module| Reader::new(&walked, module);
    let defs = walked
        .defs
        .iter()
        .filter_map(|(module, item)| def(in_module(*module), item))
        .collect();
    let (mut impls, mut functions) = (Vec::new(), Vec::new());
    let mut unsafe_macros = Vec::new();
    for (module, item) in &walked.code {
        let free = |form, attributes: &[syn::Attribute], written, name, ty| {
            let visibility = cfg::visibility(walked.project, attributes, written);
            value(&in_module(*module), form, (name, ty), visibility, None)
        };
        match item {
            Item::Fn(free) => functions.push(function(
                in_module(*module),
                (&free.attrs, &free.sig),
                cfg::visibility(walked.project, &free.attrs, &free.vis),
                None,
            )),
            Item::Const(it) => {
                functions.push(free(Form::Const, &it.attrs, &it.vis, &it.ident, &it.ty))
            }
            Item::Static(it) => {
                functions.push(free(Form::Static, &it.attrs, &it.vis, &it.ident, &it.ty))
            }
            Item::Macro(syn::ItemMacro {
                ident: Some(name),
                mac,
                ..
            }) => {
                let text = mac.tokens.to_string();
                let mut words = text.split(|mark: char| !mark.is_alphanumeric() && mark != '_');
                if words.any(|word| word == "unsafe") {
                    unsafe_macros.push((name.to_string(), in_module(*module).place(name.span())));
                }
            }
            Item::Impl(written) => impls.push(block(
                in_module(*module),
                written,
                ImplId(impls.len()),
                &mut functions,
            )),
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
        unsafe_macros,
        mentions_debug_assertions,
    }
}

fn def(mut reader: Reader<'_>, item: &Item) -> Option<Def> {
    let (name, visibility, written) = header(item)?;
    let mut generics = reader.generics(written);
    let (kind, variants) = match item {
        Item::Struct(item) => (
            Kind::Struct,
            vec![read_variant(&reader, name, &item.fields, None)],
        ),
        Item::Enum(item) => {
            let active = item
                .variants
                .iter()
                .filter(|variant| cfg::is_active(reader.walked.project, &variant.attrs));
            (
                Kind::Enum,
                active
                    .map(|variant| {
                        read_variant(
                            &reader,
                            &variant.ident,
                            &variant.fields,
                            Some(Visibility::Public),
                        )
                    })
                    .collect(),
            )
        }
        Item::Type(item) => (Kind::Alias(reader.ty(&item.ty)), Vec::new()),
        Item::Trait(item) => {
            let supertraits = reader.demands(&item.supertraits).into_iter();
            generics
                .predicates
                .extend(supertraits.map(|bound| (Ty::Param("Self".to_owned()), bound)));
            (Kind::Trait, Vec::new())
        }
        _ => return None,
    };
    let (place, visibility) = (reader.place(name.span()), visibility.into());
    let derives = match item {
        Item::Struct(syn::ItemStruct { attrs, .. }) | Item::Enum(syn::ItemEnum { attrs, .. }) => {
            cfg::derives(reader.walked.project, attrs)
        }
        _ => Vec::new(),
    };
    Some(Def {
        name: name.to_string(),
        kind,
        module: reader.module,
        place,
        visibility,
        generics,
        variants,
        derives,
    })
}

fn read_variant(
    reader: &Reader<'_>,
    name: &syn::Ident,
    fields: &syn::Fields,
    visibility: Option<Visibility>,
) -> Variant {
    let active = fields
        .iter()
        .filter(|field| cfg::is_active(reader.walked.project, &field.attrs));
    let fields = active.enumerate().map(|(index, field)| Field {
        name: field
            .ident
            .as_ref()
            .map_or(index.to_string(), ToString::to_string),
        place: reader.place(
            field
                .ident
                .as_ref()
                .map_or(field.ty.span(), syn::Ident::span),
        ),
        visibility: visibility.unwrap_or((&field.vis).into()),
        ty: reader.ty(&field.ty),
    });
    Variant {
        name: name.to_string(),
        fields: fields.collect(),
    }
}

fn block(
    mut reader: Reader<'_>,
    written: &syn::ItemImpl,
    id: ImplId,
    functions: &mut Vec<Function>,
) -> Impl {
    reader.declare(&written.generics);
    let self_ty = reader.ty(&written.self_ty);
    reader.params.insert("Self".to_owned(), self_ty.clone());
    let generics = reader.generics(&written.generics);
    let of_trait = written.trait_.as_ref().map(|(path, _)| reader.path(path));
    let (mut associated, mut methods) = (Vec::new(), Vec::new());
    for member in &written.items {
        match member {
            ImplItem::Type(member) => {
                associated.push((member.ident.to_string(), reader.ty(&member.ty)))
            }
            ImplItem::Fn(member) => methods.push(member),
            _ => {}
        }
    }
    reader.params.extend(
        associated
            .iter()
            .map(|(name, ty)| (format!("Self::{name}"), ty.clone())),
    );
    let block = Impl {
        self_ty,
        of_trait,
        generics,
        types: associated,
        place: reader.place(written.impl_token.span),
    };
    let own_trait = block
        .of_trait
        .as_ref()
        .and_then(Ty::def)
        .map(|id| &reader.walked.defs[id.0]);
    let mut visibility = block.of_trait.as_ref().map(|_| Visibility::Public);
    if let (Some((module, Item::Trait(declared))), Some(Ty::Local(_, args))) =
        (own_trait, &block.of_trait)
    {
        let mut inside = Reader {
            module: *module,
            ..reader.clone()
        };
        inside
            .params
            .extend(parameters(&declared.generics).zip(args.iter().cloned()));
        let shared = *visibility.insert((&declared.vis).into());
        for member in &declared.items {
            if let syn::TraitItem::Fn(member) = member
                && cfg::is_active(reader.walked.project, &member.attrs)
                && methods.iter().all(|own| own.sig.ident != member.sig.ident)
            {
                functions.push(function(
                    inside.clone(),
                    (&member.attrs, &member.sig),
                    shared,
                    Some((id, &block)),
                ));
            }
        }
    }
    for member in &written.items {
        if let ImplItem::Const(it) = member {
            let own = cfg::visibility(reader.walked.project, &it.attrs, &it.vis);
            functions.push(value(
                &reader,
                Form::Const,
                (&it.ident, &it.ty),
                visibility.unwrap_or(own),
                Some((id, &block)),
            ));
        }
    }
    for method in methods {
        functions.push(function(
            reader.clone(),
            (&method.attrs, &method.sig),
            visibility.unwrap_or(cfg::visibility(
                reader.walked.project,
                &method.attrs,
                &method.vis,
            )),
            Some((id, &block)),
        ));
    }
    block
}

fn value(
    reader: &Reader<'_>,
    form: Form,
    (name, ty): (&syn::Ident, &syn::Type),
    visibility: Visibility,
    owner: Option<(ImplId, &Impl)>,
) -> Function {
    let predicates = owner.map(|(_, block)| block.generics.predicates.clone());
    Function {
        form,
        name: name.to_string(),
        module: reader.module,
        place: reader.place(name.span()),
        owner: owner.map(|(id, _)| id),
        visibility,
        generics: Generics {
            predicates: predicates.unwrap_or_default(),
            ..Generics::default()
        },
        inputs: Vec::new(),
        output: reader.ty(ty),
        is_unsafe: false,
        is_async: false,
        documents_panic: false,
        names_lifetime: false,
    }
}

fn function(
    mut reader: Reader<'_>,
    (attributes, signature): (&[syn::Attribute], &syn::Signature),
    visibility: Visibility,
    owner: Option<(ImplId, &Impl)>,
) -> Function {
    let mut generics = reader.generics(&signature.generics);
    generics.predicates.extend(
        owner
            .iter()
            .flat_map(|(_, block)| block.generics.predicates.clone()),
    );
    let own = || owner.map_or(Ty::Unknown, |(_, block)| block.self_ty.clone());
    let input = |input: &FnArg| match input {
        FnArg::Typed(typed) => (
            typed.pat.to_token_stream().to_string(),
            reader.ty(&typed.ty),
        ),
        FnArg::Receiver(receiver) => {
            let ty = match &receiver.kind {
                ReceiverKind::Reference(_, lifetime, mutable) => {
                    reference(own(), lifetime.as_ref(), mutable.is_some())
                }
                ReceiverKind::Typed(_, ty) => reader.ty(ty),
                _ => own(),
            };
            ("self".to_owned(), ty)
        }
    };
    Function {
        form: Form::Fn,
        name: signature.ident.to_string(),
        module: reader.module,
        place: reader.place(signature.ident.span()),
        owner: owner.map(|(id, _)| id),
        visibility,
        generics,
        inputs: signature.inputs.iter().map(input).collect(),
        output: reader.output(&signature.output),
        is_unsafe: matches!(signature.safety, syn::Safety::Unsafe(_)),
        is_async: signature.asyncness.is_some(),
        documents_panic: cfg::documents_panic(attributes),
        names_lifetime: names_lifetime(&signature.output),
    }
}

fn names_lifetime(output: &syn::ReturnType) -> bool {
    struct Finder(bool);
    impl syn::visit::Visit<'_> for Finder {
        fn visit_lifetime(&mut self, lifetime: &syn::Lifetime) {
            self.0 |= lifetime.ident != "_";
        }
    }
    let mut finder = Finder(false);
    syn::visit::visit_return_type(&mut finder, output);
    finder.0
}

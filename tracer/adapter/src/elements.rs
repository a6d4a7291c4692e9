//! Chooses the types that keys and values have in a run, and lets the runtime build the file's own.

use crate::Edits;
use crate::syntax::{last_segment, mentions, text};
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::visit::Visit;
use syn::{GenericArgument, ItemStruct, PathArguments, Type, TypeParamBound};

const INTEGERS: &[&str] = &[
    "i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64", "u128", "usize",
];

/// What the file declares that bears on its elements.
#[derive(Default)]
pub(crate) struct Elements<'a> {
    /// The structs with one field.
    newtypes: Vec<&'a ItemStruct>,
    traits: Vec<&'a syn::Ident>,
    /// Each trait that is implemented for an integer type, with that type.
    instances: Vec<(&'a syn::Ident, &'a syn::Ident)>,
}

impl<'a> Visit<'a> for Elements<'a> {
    fn visit_item_struct(&mut self, item: &'a ItemStruct) {
        self.newtypes
            .extend((item.fields.len() == 1).then_some(item));
    }

    fn visit_item_trait(&mut self, item: &'a syn::ItemTrait) {
        self.traits.push(&item.ident);
    }

    fn visit_item_impl(&mut self, block: &'a syn::ItemImpl) {
        let of_trait = block
            .trait_
            .as_ref()
            .and_then(|(path, _)| path.segments.last());
        let integer =
            last_segment(&block.self_ty).filter(|&ty| INTEGERS.iter().any(|name| ty == name));
        self.instances
            .extend(of_trait.map(|last| &last.ident).zip(integer));
    }
}

/// The `T` of `impl Into<T>`.
pub(crate) fn conversion_target(ty: &Type) -> Option<&Type> {
    let Type::ImplTrait(ty) = ty else { return None };
    ty.bounds.iter().find_map(|bound| {
        let TypeParamBound::Trait(bound) = bound else {
            return None;
        };
        let last = bound
            .path
            .segments
            .last()
            .filter(|last| last.ident == "Into")?;
        match &last.arguments {
            PathArguments::AngleBracketed(given)
                if let Some(GenericArgument::Type(target)) = given.args.first() =>
            {
                Some(target)
            }
            _ => None,
        }
    })
}

impl Elements<'_> {
    /// The type for a type parameter: the first integer with a trait of the file, or else `i64`.
    pub(crate) fn instance(&self) -> String {
        let own = self
            .instances
            .iter()
            .find(|(name, _)| self.traits.contains(name));
        own.map_or_else(|| "i64".to_owned(), |(_, integer)| integer.to_string())
    }

    /// Implements the runtime's `Element` for the newtypes in a parameter's type, once for each.
    pub(crate) fn implement(&mut self, ty: &Type, runtime: &str, edits: &mut Edits) {
        let is_named =
            |item: &&ItemStruct| mentions(ty.to_token_stream(), &|name| item.ident == name);
        let Some(position) = self.newtypes.iter().position(is_named) else {
            return;
        };
        let item = self.newtypes.swap_remove(position);
        for (member, field) in item.fields.members().zip(&item.fields) {
            let (parameters, arguments, _) = item.generics.split_for_impl();
            let (name, member, inner) = (&item.ident, text(&member), text(&field.ty));
            let element = format!("{runtime}::Element");
            edits.after(item.span(), format!(
                " impl {} {element} for {name} {} where {inner}: {element} {{ \
                 fn from_arg(arg: i128) -> Self {{ Self {{ {member}: {element}::from_arg(arg) }} }} \
                 fn to_arg(&self) -> i128 {{ {element}::to_arg(&self.{member}) }} }}",
                text(&parameters), text(&arguments),
            ));
            self.implement(&field.ty, runtime, edits);
        }
    }
}

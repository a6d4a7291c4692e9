//! Walks the syntax trees and fills the index.

use super::survey::survey;
use super::{
    Adt, Context, Def, FILE, Field, FnDef, FnId, Items, LIBRARY, Module, ModuleId, Source, Variant,
    name, type_params,
};
use crate::front::error::Site;
use crate::front::parse::is_enabled;
use crate::front::ty::{Name, Ty};
use syn::visit::Visit;

impl<'a> Items<'a> {
    pub(in crate::front) fn new(library: &'a syn::File, file: &'a syn::File) -> Items<'a> {
        let modules = vec![
            Module {
                in_library: true,
                ..Module::default()
            },
            Module::default(),
        ];
        let mut items = Items {
            modules,
            ..Items::default()
        };
        library
            .items
            .iter()
            .for_each(|item| items.add(LIBRARY, item));
        file.items.iter().for_each(|item| items.add(FILE, item));
        survey(&mut items, file);
        let mut next = 0;
        while let Some(&(module, block)) = items.impls.get(next) {
            items.add_impl(module, block);
            next += 1;
        }
        for id in 0..items.adts.len() {
            let adt = &items.adts[id];
            let context = Context {
                module: adt.module,
                self_ty: Some(adt.generic(id)),
                params: adt.params.clone(),
            };
            let fields = adt.variants.iter().flat_map(|variant| &variant.fields);
            let types: Vec<Ty> = fields
                .map(|field| items.ty(&context, &field.syntax.ty))
                .collect();
            let fields = items.adts[id]
                .variants
                .iter_mut()
                .flat_map(|variant| &mut variant.fields);
            fields.zip(types).for_each(|(field, ty)| field.ty = ty);
        }
        items
    }

    fn site(&self, module: ModuleId, ident: &syn::Ident) -> Site {
        if self.in_library(module) {
            Site::default()
        } else {
            ident.span().into()
        }
    }

    fn define(&mut self, module: ModuleId, ident: &syn::Ident, def: Def) {
        self.modules[module]
            .defs
            .entry(name(ident))
            .or_default()
            .push(def);
    }

    fn child(&mut self, parent: ModuleId, is_body: bool) -> ModuleId {
        let in_library = self.in_library(parent);
        self.modules.push(Module {
            parent: Some(parent),
            is_body,
            in_library,
            ..Module::default()
        });
        self.modules.len() - 1
    }

    fn add(&mut self, module: ModuleId, item: &'a syn::Item) {
        use syn::Item;
        let context = Context {
            module,
            ..Context::default()
        };
        match item {
            Item::Struct(item) if is_enabled(&item.attrs) => {
                let variants = vec![variant(&item.ident, &item.fields, &[], Some(0))];
                self.add_adt(
                    module,
                    &item.ident,
                    &item.generics,
                    &item.attrs,
                    variants,
                    false,
                );
            }
            Item::Enum(item) if is_enabled(&item.attrs) => {
                let mut next = Some(0);
                let variants = item
                    .variants
                    .iter()
                    .filter(|each| is_enabled(&each.attrs))
                    .map(|each| {
                        let own = each
                            .discriminant
                            .as_ref()
                            .map_or(next, |(_, value)| literal(value));
                        next = own.and_then(|own| own.checked_add(1));
                        variant(&each.ident, &each.fields, &each.attrs, own)
                    });
                self.add_adt(
                    module,
                    &item.ident,
                    &item.generics,
                    &item.attrs,
                    variants.collect(),
                    true,
                );
            }
            Item::Fn(item) if is_enabled(&item.attrs) => {
                let id = self.add_fn(
                    &item.sig.ident,
                    Source::Fn(&item.sig, &item.block),
                    context,
                    is_public(&item.vis),
                    None,
                );
                self.define(module, &item.sig.ident, Def::Fn(id));
            }
            Item::Const(item) if is_enabled(&item.attrs) => {
                let id = self.add_fn(
                    &item.ident,
                    Source::Const(&item.ty, &item.expr),
                    context,
                    false,
                    None,
                );
                self.define(module, &item.ident, Def::Const(id));
            }
            Item::Static(item) if is_enabled(&item.attrs) => {
                let is_integer =
                    |word: &str| word.starts_with("AtomicU") || word.starts_with("AtomicI");
                let is_counter = matches!(&*item.ty, syn::Type::Path(ty) if ty.path.segments.last().is_some_and(|last| is_integer(&name(&last.ident))));
                self.define(module, &item.ident, Def::Static(is_counter))
            }
            Item::Type(item) if is_enabled(&item.attrs) => {
                self.define(module, &item.ident, Def::Alias(self.aliases.len()));
                self.aliases.push((module, item));
            }
            Item::Trait(item) if is_enabled(&item.attrs) => {
                self.define(module, &item.ident, Def::Trait(self.traits.len()));
                self.traits.push((module, item));
            }
            Item::Impl(item) if is_enabled(&item.attrs) => self.impls.push((module, item)),
            Item::Mod(item) if is_enabled(&item.attrs) => {
                let child = self.child(module, false);
                self.define(module, &item.ident, Def::Module(child));
                item.content
                    .iter()
                    .flat_map(|(_, items)| items)
                    .for_each(|item| self.add(child, item));
            }
            Item::Use(item) if is_enabled(&item.attrs) => {
                self.import(module, Vec::new(), &item.tree)
            }
            Item::ExternCrate(syn::ItemExternCrate {
                ident,
                rename: Some((_, rename)),
                ..
            }) => {
                self.modules[module]
                    .imports
                    .entry(name(rename))
                    .or_default()
                    .push(vec![name(ident)]);
            }
            Item::Macro(item) if is_enabled(&item.attrs) => match &item.ident {
                Some(ident) => self.macros.push((name(ident), &item.mac)),
                None => self.item_macros.push(&item.mac),
            },
            _ => {}
        }
    }

    fn import(&mut self, module: ModuleId, mut path: Vec<Name>, tree: &syn::UseTree) {
        let (ident, rename) = match tree {
            syn::UseTree::Path(step) => {
                path.push(name(&step.ident));
                return self.import(module, path, &step.tree);
            }
            syn::UseTree::Group(group) => {
                return group
                    .items
                    .iter()
                    .for_each(|tree| self.import(module, path.clone(), tree));
            }
            syn::UseTree::Glob(_) => return self.modules[module].globs.push(path),
            syn::UseTree::Name(leaf) => (&leaf.ident, None),
            syn::UseTree::Rename(leaf) => (&leaf.ident, Some(name(&leaf.rename))),
        };
        if ident != "self" {
            path.push(name(ident));
        }
        if let Some(visible) = rename.or_else(|| path.last().cloned()) {
            self.modules[module]
                .imports
                .entry(visible)
                .or_default()
                .push(path);
        }
    }

    fn add_adt(
        &mut self,
        module: ModuleId,
        ident: &syn::Ident,
        generics: &syn::Generics,
        attrs: &[syn::Attribute],
        variants: Vec<Variant<'a>>,
        is_enum: bool,
    ) {
        let mut marks = Vec::new();
        for attr in attrs {
            if attr.path().is_ident("derive") {
                // A derive list that does not parse derives nothing, and its uses are refused.
                _ = attr.parse_nested_meta(|meta| {
                    marks.extend(meta.path.segments.last().map(|last| name(&last.ident)));
                    Ok(())
                });
            } else if self.in_library(module) {
                marks.extend(attr.path().get_ident().map(name));
            }
        }
        self.define(module, ident, Def::Adt(self.adts.len()));
        self.adts.push(Adt {
            name: name(ident),
            site: self.site(module, ident),
            module,
            params: type_params(generics),
            is_enum,
            variants,
            marks,
        });
    }

    fn add_fn(
        &mut self,
        ident: &syn::Ident,
        source: Source<'a>,
        mut context: Context,
        is_public: bool,
        of_trait: Option<Name>,
    ) -> FnId {
        if let Source::Fn(signature, block) = source {
            context.params.extend(type_params(&signature.generics));
            let mut nested = NestedItems(Vec::new());
            if !self.in_library(context.module) {
                nested.visit_block(block);
            }
            if !nested.0.is_empty() {
                context.module = self.child(context.module, true);
                nested
                    .0
                    .into_iter()
                    .for_each(|item| self.add(context.module, item));
            }
        }
        let (name, site) = (name(ident), self.site(context.module, ident));
        let id = self.fns.len();
        if let Some(ty) = &context.self_ty {
            let known = self.methods.entry((ty.head(), name.clone())).or_default();
            known.insert(if of_trait.is_some() { known.len() } else { 0 }, id);
        }
        self.fns.push(FnDef {
            name,
            site,
            source,
            context,
            is_public,
            of_trait,
            is_provided: false,
        });
        id
    }

    fn add_impl(&mut self, module: ModuleId, block: &'a syn::ItemImpl) {
        let mut context = Context {
            module,
            self_ty: None,
            params: type_params(&block.generics),
        };
        let self_ty = self.ty(&context, &block.self_ty);
        if self_ty == Ty::Unknown {
            return;
        }
        context.self_ty = Some(self_ty);
        let path = block.trait_.as_ref().map(|(path, _)| path);
        let declared = match path.and_then(|path| self.resolve_type_path(module, path)) {
            Some(Def::Trait(index)) => Some(self.traits[index]),
            _ => None,
        };
        let ident = declared.map(|(_, item)| &item.ident).or(path
            .and_then(|path| path.segments.last())
            .map(|last| &last.ident));
        let of_trait = ident.map(name);
        let mut own = Vec::new();
        for item in &block.items {
            let (ident, source, vis) = match item {
                syn::ImplItem::Fn(item) if is_enabled(&item.attrs) => (
                    &item.sig.ident,
                    Source::Fn(&item.sig, &item.block),
                    &item.vis,
                ),
                syn::ImplItem::Const(item) if is_enabled(&item.attrs) => {
                    (&item.ident, Source::Const(&item.ty, &item.expr), &item.vis)
                }
                syn::ImplItem::Macro(item) if is_enabled(&item.attrs) => {
                    self.item_macros.push(&item.mac);
                    continue;
                }
                _ => continue,
            };
            own.push(ident);
            self.add_fn(
                ident,
                source,
                context.clone(),
                is_public(vis) || path.is_some(),
                of_trait.clone(),
            );
        }
        let Some((module, declared)) = declared else {
            return;
        };
        context.params.extend(type_params(&declared.generics));
        for item in &declared.items {
            let (ident, source) = match item {
                syn::TraitItem::Fn(syn::TraitItemFn {
                    sig,
                    default: Some(block),
                    ..
                }) => (&sig.ident, Source::Fn(sig, block)),
                syn::TraitItem::Const(syn::TraitItemConst {
                    ident,
                    ty,
                    default: Some((_, value)),
                    ..
                }) => (ident, Source::Const(ty, value)),
                _ => continue,
            };
            if !own.contains(&ident) {
                let id = self.add_fn(
                    ident,
                    source,
                    Context {
                        module,
                        ..context.clone()
                    },
                    true,
                    of_trait.clone(),
                );
                self.fns[id].is_provided = true;
            }
        }
    }
}

fn is_public(visibility: &syn::Visibility) -> bool {
    !matches!(visibility, syn::Visibility::Inherited)
}

fn literal(expr: &syn::Expr) -> Option<i128> {
    match expr {
        syn::Expr::Lit(syn::ExprLit {
            lit: syn::Lit::Int(int),
            ..
        }) => int.base10_parse().ok(),
        syn::Expr::Unary(syn::ExprUnary {
            op: syn::UnOp::Neg(_),
            expr,
            ..
        }) => literal(expr)?.checked_neg(),
        _ => None,
    }
}

fn variant<'a>(
    ident: &syn::Ident,
    fields: &'a syn::Fields,
    attrs: &[syn::Attribute],
    discriminant: Option<i128>,
) -> Variant<'a> {
    let fields = fields
        .iter()
        .filter(|field| is_enabled(&field.attrs))
        .enumerate()
        .map(|(index, syntax)| Field {
            name: syntax
                .ident
                .as_ref()
                .map_or_else(|| index.to_string().into(), name),
            syntax,
            ty: Ty::Unknown,
        });
    Variant {
        name: name(ident),
        fields: fields.collect(),
        is_default: attrs.iter().any(|attr| attr.path().is_ident("default")),
        discriminant,
    }
}

/// The items declared inside a function's body.
struct NestedItems<'a>(Vec<&'a syn::Item>);

impl<'a> Visit<'a> for NestedItems<'a> {
    fn visit_item(&mut self, item: &'a syn::Item) {
        self.0.push(item);
    }
}

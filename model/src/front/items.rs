//! An index of the items of the user's file and of the library.

use super::error::Site;
use super::parse::is_enabled;
use super::ty::{Head, Name, Ty};
use rustc_hash::FxHashMap;
use syn::ext::IdentExt;
use syn::visit::Visit;

pub(super) type ModuleId = usize;
pub(super) type AdtId = usize;
pub(super) type FnId = usize;

/// The module that holds the library's crates.
pub(super) const LIBRARY: ModuleId = 0;
/// The user's file.
pub(super) const FILE: ModuleId = 1;

/// What a name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Def {
    Module(ModuleId),
    Adt(AdtId),
    Variant(AdtId, usize),
    Fn(FnId),
    Const(FnId),
    Alias(usize),
    Trait(usize),
    Static,
}

#[derive(Default)]
pub(super) struct Module {
    pub parent: Option<ModuleId>,
    /// Whether it is a function's body, which sees its parent's names.
    pub is_body: bool,
    pub in_library: bool,
    pub defs: FxHashMap<Name, Vec<Def>>,
    pub imports: FxHashMap<Name, Vec<Vec<Name>>>,
    pub globs: Vec<Vec<Name>>,
}

/// A struct or enum.
pub(super) struct Adt<'a> {
    pub name: Name,
    pub site: Site,
    pub module: ModuleId,
    pub params: Vec<Name>,
    pub is_enum: bool,
    pub variants: Vec<Variant<'a>>,
    /// What it derives, and the library's markers such as `shared`.
    pub marks: Vec<Name>,
}

pub(super) struct Variant<'a> {
    pub name: Name,
    pub fields: Vec<Field<'a>>,
    pub is_default: bool,
    /// Its discriminant, if that is plain to see.
    pub discriminant: Option<i128>,
}

pub(super) struct Field<'a> {
    pub name: Name,
    pub syntax: &'a syn::Field,
    pub ty: Ty,
}

/// What the names in a declaration mean.
#[derive(Clone, Default)]
pub(super) struct Context {
    pub module: ModuleId,
    pub self_ty: Option<Ty>,
    pub params: Vec<Name>,
}

pub(super) enum Source<'a> {
    Fn(&'a syn::Signature, &'a syn::Block),
    Const(&'a syn::Type, &'a syn::Expr),
}

/// A function, method or constant.
pub(super) struct FnDef<'a> {
    pub name: Name,
    pub site: Site,
    pub source: Source<'a>,
    pub context: Context,
    pub is_public: bool,
    /// The trait that it implements.
    pub of_trait: Option<Name>,
}

#[derive(Default)]
pub(super) struct Items<'a> {
    pub modules: Vec<Module>,
    pub adts: Vec<Adt<'a>>,
    pub fns: Vec<FnDef<'a>>,
    pub aliases: Vec<(ModuleId, &'a syn::ItemType)>,
    pub traits: Vec<(ModuleId, &'a syn::ItemTrait)>,
    pub impls: Vec<(ModuleId, &'a syn::ItemImpl)>,
    /// The file's `macro_rules!` definitions.
    pub macros: Vec<(Name, &'a syn::Macro)>,
    /// The file's macro calls in the place of an item.
    pub item_macros: Vec<&'a syn::Macro>,
    methods: FxHashMap<(Head, Name), Vec<FnId>>,
}

pub(super) fn name(ident: &syn::Ident) -> Name {
    ident.unraw().to_string().into()
}

pub(super) fn type_params(generics: &syn::Generics) -> Vec<Name> {
    generics
        .type_params()
        .map(|param| name(&param.ident))
        .collect()
}

impl Adt<'_> {
    pub(super) fn has(&self, mark: &str) -> bool {
        self.marks.iter().any(|own| &**own == mark)
    }

    /// The type as its own declaration sees it.
    pub(super) fn generic(&self, id: AdtId) -> Ty {
        Ty::Adt(id, self.params.iter().cloned().map(Ty::Param).collect())
    }

    /// A variant's field types, given the type's arguments.
    pub(super) fn field_types(&self, variant: usize, args: &[Ty]) -> Vec<Ty> {
        let fields = self
            .variants
            .get(variant)
            .map_or(&[][..], |variant| &variant.fields);
        fields
            .iter()
            .map(|field| field.ty.substitute(&self.params, args))
            .collect()
    }
}

impl<'a> FnDef<'a> {
    pub(super) fn signature(&self) -> Option<&'a syn::Signature> {
        if let Source::Fn(signature, _) = self.source {
            Some(signature)
        } else {
            None
        }
    }

    pub(super) fn receiver(&self) -> Option<&'a syn::Receiver> {
        self.signature()?.receiver()
    }

    pub(super) fn owner(&self) -> Option<Head> {
        self.context.self_ty.as_ref().map(Ty::head)
    }
}

impl<'a> Items<'a> {
    pub(super) fn new(library: &'a syn::File, file: &'a syn::File) -> Items<'a> {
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

    /// The functions and constants of that name on a type, inherent ones first.
    pub(super) fn methods(&self, head: Head, name: &Name) -> &[FnId] {
        self.methods
            .get(&(head, name.clone()))
            .map_or(&[], Vec::as_slice)
    }

    /// The type's implementation of a trait's method.
    pub(super) fn trait_method(&self, head: Head, of_trait: &str, name: &str) -> Option<FnId> {
        let mut candidates = self.methods(head, &name.into()).iter().copied();
        candidates.find(|&id| self.fns[id].of_trait.as_deref() == Some(of_trait))
    }

    pub(super) fn in_library(&self, module: ModuleId) -> bool {
        self.modules[module].in_library
    }

    /// One of the library's types.
    pub(super) fn lang(&self, name: &str) -> AdtId {
        self.adts
            .iter()
            .position(|adt| &*adt.name == name)
            .expect("the library defines it")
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
                self.define(module, &item.ident, Def::Static)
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
                self.add_fn(
                    ident,
                    source,
                    Context {
                        module,
                        ..context.clone()
                    },
                    true,
                    of_trait.clone(),
                );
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

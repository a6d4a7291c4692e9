//! An index of the items of the user's file and of the library.

mod collect;
mod survey;

use super::error::Site;

use super::ty::{Head, IntTy, Name, Ty};
use rustc_hash::{FxHashMap, FxHashSet};
use syn::ext::IdentExt;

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
    /// A `static`, and whether it is an atomic integer.
    Static(bool),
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
    /// Whether it is the default that its trait provides.
    pub is_provided: bool,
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
    /// The traits that the file names in a bound, or after `dyn` or `impl` in a type.
    pub bounds: FxHashSet<Name>,
    /// Whether the file has an `unsafe` block or function.
    pub has_unsafe: bool,
    /// Whether one of its types may be `Copy` without a plain `derive`.
    pub has_other_copies: bool,
    /// Of the integer types of under 32 bits that it names, the one that overflows first.
    pub narrowest: Option<IntTy>,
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

    /// If it takes `self` by reference, whether that is mutable.
    pub(super) fn borrows_self(&self) -> Option<bool> {
        match &self.receiver()?.kind {
            syn::ReceiverKind::Reference(_, _, mutability) => Some(mutability.is_some()),
            syn::ReceiverKind::Typed(_, ty) if let syn::Type::Reference(ty) = &**ty => {
                Some(ty.mutability.is_some())
            }
            _ => None,
        }
    }

    pub(super) fn owner(&self) -> Option<Head> {
        self.context.self_ty.as_ref().map(Ty::head)
    }
}

impl Items<'_> {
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

    /// Whether code in `module` may name an inherent method or constant.
    pub(super) fn is_visible(&self, id: FnId, module: ModuleId) -> bool {
        let outward =
            |start: ModuleId| std::iter::successors(Some(start), |&id| self.modules[id].parent);
        let def = &self.fns[id];
        let home = outward(def.context.module).find(|&id| !self.modules[id].is_body);
        def.is_public
            || self.in_library(def.context.module)
            || outward(module).any(|id| Some(id) == home)
    }

    /// Whether one of the file's `impl` blocks gives a type parameter of this name that bound.
    pub(super) fn is_bound_by(&self, param: &str, wanted: &str) -> bool {
        let own = self
            .impls
            .iter()
            .filter(|(module, _)| !self.in_library(*module));
        own.flat_map(|(_, block)| super::resolve::bounds(&block.generics, param))
            .any(|bound| matches!(bound, syn::TypeParamBound::Trait(bound) if bound.path.is_ident(wanted)))
    }

    pub(super) fn in_library(&self, module: ModuleId) -> bool {
        self.modules[module].in_library
    }

    /// The integer type that stands for a generic element whose trait supplies constants, as in
    /// `K::MAX`: the first for which the file defines any.
    pub(super) fn instance(&self) -> Option<IntTy> {
        let is_declared = |of_trait: &Name| {
            self.traits
                .iter()
                .any(|(module, item)| !self.in_library(*module) && item.ident == **of_trait)
        };
        self.fns.iter().find_map(|def| match def.context.self_ty {
            Some(Ty::Int(int))
                if def.receiver().is_none() && def.of_trait.as_ref().is_some_and(is_declared) =>
            {
                Some(int)
            }
            _ => None,
        })
    }

    /// One of the library's types.
    pub(super) fn lang(&self, name: &str) -> AdtId {
        self.adts
            .iter()
            .position(|adt| &*adt.name == name)
            .expect("the library defines it")
    }
}

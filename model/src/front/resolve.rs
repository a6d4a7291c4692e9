//! Name resolution: paths through modules and imports, and written types to [`Ty`].

use super::items::{Context, Def, FILE, Items, LIBRARY, ModuleId, name, type_params};
use super::ty::{IntTy, Name, Ty};

/// How many imports or aliases one name may lead through.
const MAX_STEPS: usize = 200;

/// Rust keeps types and modules apart from values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Namespace {
    Type,
    Value,
}

/// One resolution. It remembers what it is in the middle of, since imports may form cycles.
struct Lookup<'i, 'a> {
    items: &'i Items<'a>,
    open: Vec<(ModuleId, Name)>,
    steps: usize,
}

impl Lookup<'_, '_> {
    fn path(&mut self, module: ModuleId, path: &[Name], namespace: Namespace) -> Option<Def> {
        let (last, prefix) = path.split_last()?;
        if prefix.is_empty() {
            return self.in_scope(module, last, namespace);
        }
        match self.path(module, prefix, Namespace::Type)? {
            Def::Module(inner) if &**last == "super" => self.parent(inner),
            // The file may be a module of a crate that we cannot see, so `crate::X` may be there.
            Def::Module(FILE) => self
                .member(Def::Module(FILE), last, namespace)
                .or_else(|| self.host(last, namespace)),
            owner => self.member(owner, last, namespace),
        }
    }

    fn named_module(&self, mut module: ModuleId) -> ModuleId {
        while let (true, Some(parent)) = (
            self.items.modules[module].is_body,
            self.items.modules[module].parent,
        ) {
            module = parent;
        }
        module
    }

    fn parent(&mut self, module: ModuleId) -> Option<Def> {
        match self.items.modules[self.named_module(module)].parent {
            Some(LIBRARY) | None => self.library("host"),
            Some(parent) => Some(Def::Module(self.named_module(parent))),
        }
    }

    fn library(&self, name: &str) -> Option<Def> {
        self.items.modules[LIBRARY].defs.get(name)?.first().copied()
    }

    fn host(&mut self, name: &Name, namespace: Namespace) -> Option<Def> {
        self.member(self.library("host")?, name, namespace)
    }

    fn in_scope(&mut self, module: ModuleId, name: &Name, namespace: Namespace) -> Option<Def> {
        match &**name {
            "crate" => {
                return Some(Def::Module(if self.items.in_library(module) {
                    LIBRARY
                } else {
                    FILE
                }));
            }
            "self" => return Some(Def::Module(self.named_module(module))),
            "super" => return self.parent(module),
            _ => {}
        }
        let scope = &self.items.modules[module];
        let is_open = self.open.contains(&(module, name.clone()));
        if let Some(def) = self.member(Def::Module(module), name, namespace) {
            return Some(def);
        }
        match scope.parent {
            // An import that we cannot follow still hides the prelude's name.
            _ if !is_open
                && scope.imports.contains_key(name)
                && name.starts_with(char::is_uppercase) =>
            {
                None
            }
            Some(parent) if scope.is_body => self.in_scope(parent, name, namespace),
            _ => self
                .member(Def::Module(LIBRARY), name, namespace)
                .or_else(|| self.member(self.library("prelude")?, name, namespace))
                .or_else(|| scope.in_library.then(|| self.host(name, namespace))?),
        }
    }

    fn member(&mut self, owner: Def, name: &Name, namespace: Namespace) -> Option<Def> {
        let id = match owner {
            Def::Module(id) => id,
            Def::Adt(adt) if self.items.adts[adt].is_enum => {
                let index = self.items.adts[adt]
                    .variants
                    .iter()
                    .position(|variant| variant.name == *name)?;
                return Some(Def::Variant(adt, index));
            }
            _ => return None,
        };
        let module = &self.items.modules[id];
        let fits = |def: &&Def| match def {
            Def::Module(_) | Def::Trait(_) | Def::Alias(_) => namespace == Namespace::Type,
            Def::Fn(_) | Def::Const(_) | Def::Static(_) => namespace == Namespace::Value,
            Def::Adt(_) | Def::Variant(..) => true,
        };
        if let Some(def) = module
            .defs
            .get(name)
            .and_then(|defs| defs.iter().find(fits))
        {
            return Some(*def);
        }
        let imports = module.imports.get(name);
        let key = (id, name.clone());
        if imports.is_none() && module.globs.is_empty()
            || self.open.contains(&key)
            || self.steps > MAX_STEPS * 10
        {
            return None;
        }
        self.steps += 1;
        self.open.push(key);
        let found =
            match imports {
                Some(paths) => paths.iter().find_map(|path| self.path(id, path, namespace)),
                // A glob of a crate never hides a crate, and looking would recurse through all globs.
                None if namespace == Namespace::Type
                    && self.library(name).is_some()
                    && self.open.len() > 1 =>
                {
                    None
                }
                None => module.globs.iter().find_map(|glob| {
                    match self.path(id, glob, Namespace::Type)? {
                        Def::Module(FILE) if id == FILE => self.host(name, namespace),
                        owner => self.member(owner, name, namespace),
                    }
                }),
            };
        self.open.pop();
        found
    }
}

pub(super) fn segments(path: &syn::Path) -> Vec<Name> {
    path.segments
        .iter()
        .map(|segment| name(&segment.ident))
        .collect()
}

impl Items<'_> {
    pub(super) fn resolve(
        &self,
        module: ModuleId,
        path: &[Name],
        namespace: Namespace,
    ) -> Option<Def> {
        (path.len() < MAX_STEPS).then(|| {
            Lookup {
                items: self,
                open: Vec::new(),
                steps: 0,
            }
            .path(module, path, namespace)
        })?
    }

    pub(super) fn resolve_type_path(&self, module: ModuleId, path: &syn::Path) -> Option<Def> {
        self.resolve(module, &segments(path), Namespace::Type)
    }

    pub(super) fn ty(&self, context: &Context, ty: &syn::Type) -> Ty {
        self.ty_within(context, ty, &mut 0)
    }

    /// The type that the first `length` segments of a path name.
    pub(super) fn path_ty(&self, context: &Context, path: &syn::Path, length: usize) -> Ty {
        self.path_ty_within(context, path, length, &mut 0)
    }

    fn ty_within(&self, context: &Context, ty: &syn::Type, steps: &mut usize) -> Ty {
        let mut inner = |ty| self.ty_within(context, ty, steps);
        match ty {
            syn::Type::Paren(ty) => inner(&ty.elem),
            syn::Type::Group(ty) => inner(&ty.elem),
            syn::Type::Reference(ty) => Ty::Ref(inner(&ty.elem).into()),
            syn::Type::Ptr(ty) => Ty::Ptr(inner(&ty.elem).into()),
            syn::Type::Array(ty) => Ty::Array(inner(&ty.elem).into()),
            syn::Type::Slice(ty) => Ty::Array(inner(&ty.elem).into()),
            syn::Type::Tuple(ty) => Ty::Tuple(ty.elems.iter().map(inner).collect()),
            syn::Type::FnPtr(_) => Ty::Callable,
            syn::Type::ImplTrait(syn::TypeImplTrait { bounds, .. })
            | syn::Type::TraitObject(syn::TypeTraitObject { bounds, .. })
                if bounds.iter().any(is_callable) =>
            {
                Ty::Callable
            }
            syn::Type::ImplTrait(ty)
                if let Some(target) = ty.bounds.iter().find_map(conversion_target) =>
            {
                inner(target)
            }
            syn::Type::Path(ty) if ty.qself.is_none() => {
                self.path_ty_within(context, &ty.path, ty.path.segments.len(), steps)
            }
            _ => Ty::Unknown,
        }
    }

    fn path_ty_within(
        &self,
        context: &Context,
        path: &syn::Path,
        length: usize,
        steps: &mut usize,
    ) -> Ty {
        *steps += 1;
        let names = &segments(path)[..length];
        let Some(last) = names.last().filter(|_| *steps < MAX_STEPS) else {
            return Ty::Unknown;
        };
        match (names, &context.self_ty) {
            ([only], Some(self_ty)) if &**only == "Self" => return self_ty.clone(),
            ([first, associated], Some(self_ty)) if &**first == "Self" => {
                return self.associated(self_ty, associated, steps);
            }
            ([only], _) if context.params.contains(only) => return Ty::Param(only.clone()),
            _ => {}
        }
        let mut args = Vec::new();
        if let syn::PathArguments::AngleBracketed(given) = &path.segments[length - 1].arguments {
            for arg in &given.args {
                if let syn::GenericArgument::Type(ty) = arg {
                    args.push(self.ty_within(context, ty, steps));
                }
            }
        }
        match self.resolve(context.module, names, Namespace::Type) {
            Some(Def::Adt(adt)) => {
                args.resize(self.adts[adt].params.len(), Ty::Unknown);
                Ty::Adt(adt, args.into())
            }
            Some(Def::Alias(alias)) => {
                let (module, alias) = self.aliases[alias];
                let context = Context {
                    module,
                    self_ty: None,
                    params: type_params(&alias.generics),
                };
                self.ty_within(&context, &alias.ty, steps)
                    .substitute(&context.params, &args)
            }
            _ if &**last == "bool" => Ty::Bool,
            // These are totally ordered, and nothing else is read of them.
            _ if matches!(&**last, "String" | "str" | "char") => Ty::Param("String".into()),
            _ => IntTy::named(last).map_or(Ty::Unknown, Ty::Int),
        }
    }

    /// The type that `Self::name` stands for.
    fn associated(&self, self_ty: &Ty, name: &str, steps: &mut usize) -> Ty {
        for &(module, block) in &self.impls {
            for item in &block.items {
                if let syn::ImplItem::Type(item) = item
                    && item.ident == name
                {
                    let context = Context {
                        module,
                        self_ty: None,
                        params: type_params(&block.generics),
                    };
                    if self.ty_within(&context, &block.self_ty, steps).head() == self_ty.head() {
                        return self.ty_within(&context, &item.ty, steps);
                    }
                }
            }
        }
        Ty::Unknown
    }
}

/// Whether a bound is `Fn(..)`, `FnMut(..)` or `FnOnce(..)`.
pub(super) fn is_callable(bound: &syn::TypeParamBound) -> bool {
    let syn::TypeParamBound::Trait(bound) = bound else {
        return false;
    };
    bound
        .path
        .segments
        .last()
        .is_some_and(|last| matches!(last.arguments, syn::PathArguments::Parenthesized(_)))
}

/// The bounds on a type parameter, from its declaration and from the `where` clause.
pub(super) fn bounds<'g>(generics: &'g syn::Generics, param: &str) -> Vec<&'g syn::TypeParamBound> {
    let declared = generics
        .type_params()
        .filter(|each| each.ident == param)
        .flat_map(|each| &each.bounds);
    let predicates = generics
        .where_clause
        .iter()
        .flat_map(|clause| &clause.predicates);
    let added = predicates.filter_map(|predicate| match predicate {
        syn::WherePredicate::Type(syn::PredicateType {
            bounded_ty: syn::Type::Path(ty),
            bounds,
            ..
        }) if ty.path.is_ident(param) => Some(bounds),
        _ => None,
    });
    declared.chain(added.flatten()).collect()
}

/// The `T` of a bound `Into<T>`. An argument of such a type stands for what it converts to.
fn conversion_target(bound: &syn::TypeParamBound) -> Option<&syn::Type> {
    let syn::TypeParamBound::Trait(bound) = bound else {
        return None;
    };
    let last = bound
        .path
        .segments
        .last()
        .filter(|last| last.ident == "Into")?;
    let syn::PathArguments::AngleBracketed(given) = &last.arguments else {
        return None;
    };
    if let syn::GenericArgument::Type(target) = given.args.first()? {
        Some(target)
    } else {
        None
    }
}

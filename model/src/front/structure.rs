//! Finds the structure in a file, its constructor, and what its methods mean.

use super::Options;
use super::error::{Error, Site};
use super::items::{AdtId, FnId, Items};
use super::layout::node_type;
use super::resolve::{bounds, is_callable};
use super::ty::{Head, IntTy, Ty};
use crate::{Kind, Role};

/// The names that give a method its role.
const NAMES: [(Role, &[&str]); 6] = [
    (
        Role::Insert,
        &["insert", "add", "put", "try_insert", "try_add"],
    ),
    (
        Role::Remove,
        &["remove", "delete", "erase", "try_remove", "del", "take"],
    ),
    (
        Role::Contains,
        &[
            "contains",
            "contains_key",
            "has",
            "member",
            "is_member",
            "exists",
            "lookup",
            "search",
            "find",
            "get",
        ],
    ),
    (
        Role::Push,
        &[
            "push",
            "enqueue",
            "enq",
            "push_back",
            "push_front",
            "offer",
            "add",
            "put",
        ],
    ),
    (
        Role::Pop,
        &[
            "pop",
            "try_pop",
            "dequeue",
            "try_dequeue",
            "deq",
            "pop_front",
            "pop_back",
            "poll",
            "take",
            "remove",
        ],
    ),
    (Role::PopIf, &["pop_if", "try_pop_if", "dequeue_if"]),
];

/// Whether the trait's methods are no part of the structure's interface.
pub(super) fn is_standard_trait(name: &str) -> bool {
    [
        "Drop",
        "Debug",
        "Display",
        "Default",
        "PartialEq",
        "PartialOrd",
        "Ord",
        "Hash",
    ]
    .contains(&name)
}

/// What an operation's caller passes.
pub(super) enum Parameter {
    Element(Ty),
    Guard(Ty),
    Predicate,
    Other,
}

/// A method that takes `&self`.
pub(super) struct Method {
    pub id: FnId,
    pub role: Option<Role>,
    pub parameters: Vec<Parameter>,
    /// The type of its element, if that is an integer.
    pub element_type: Option<IntTy>,
    pub is_generic: bool,
}

pub(super) struct Structure {
    pub adt: AdtId,
    /// `None` if it is the derived default.
    pub constructor: Option<FnId>,
    pub operations: Vec<Method>,
    /// The other public methods that take `&self`.
    pub others: Vec<Method>,
}

/// The integer or type parameter that a parameter's type wraps, if it is an element.
fn element(items: &Items<'_>, ty: &Ty, depth: usize) -> Option<Ty> {
    match ty.referent() {
        leaf @ (Ty::Int(_) | Ty::Param(_)) => Some(leaf.clone()),
        Ty::Adt(id, args)
            if let adt = &items.adts[*id]
                && !adt.is_enum
                && !items.in_library(adt.module)
                && depth < 4 =>
        {
            match &adt.field_types(0, args)[..] {
                [only] => element(items, only, depth + 1),
                _ => None,
            }
        }
        _ => None,
    }
}

impl Method {
    /// `is_handle` says that clones share the structure, so that `&mut self` excludes nobody.
    fn new(items: &Items<'_>, id: FnId, is_handle: bool) -> Option<Method> {
        let def = &items.fns[id];
        let signature = def.signature()?;
        if !matches!(
            def.receiver()?.kind,
            syn::ReceiverKind::Reference(_, _, None) | syn::ReceiverKind::Typed(..)
        ) && !is_handle
        {
            return None;
        }
        let (mut element_type, mut is_generic) = (None, false);
        let typed = signature.inputs.iter().filter_map(|input| {
            if let syn::FnArg::Typed(typed) = input {
                Some(&*typed.ty)
            } else {
                None
            }
        });
        let parameters = typed.map(|written| {
            let ty = items.ty(&def.context, written);
            match ty.referent() {
                Ty::Callable => Parameter::Predicate,
                Ty::Param(name)
                    if bounds(&signature.generics, name)
                        .into_iter()
                        .any(is_callable) =>
                {
                    Parameter::Predicate
                }
                Ty::Adt(adt, _) if *adt == items.lang("Guard") && matches!(ty, Ty::Ref(_)) => {
                    Parameter::Guard(ty)
                }
                _ => element(items, &ty, 0).map_or(Parameter::Other, |leaf| {
                    is_generic = !matches!(leaf, Ty::Int(_));
                    element_type = if let Ty::Int(int) = leaf {
                        Some(int)
                    } else {
                        items.instance()
                    };
                    Parameter::Element(ty.clone())
                }),
            }
        });
        Some(Method {
            id,
            role: None,
            parameters: parameters.collect(),
            element_type,
            is_generic,
        })
    }

    /// Whether its parameters are those of the role.
    fn can_be(&self, role: Role) -> bool {
        let count = |test: fn(&Parameter) -> bool| {
            self.parameters
                .iter()
                .filter(|parameter| test(parameter))
                .count()
        };
        count(|parameter| matches!(parameter, Parameter::Other)) == 0
            && count(|parameter| matches!(parameter, Parameter::Element(_)))
                == usize::from(!matches!(role, Role::Pop | Role::PopIf))
            && (role == Role::PopIf
                || count(|parameter| matches!(parameter, Parameter::Predicate)) == 0)
    }

    /// The role that its name and parameters give it, in a set or in a stack or queue.
    fn named_role(&self, items: &Items<'_>, in_set: bool) -> Option<Role> {
        let def = &items.fns[self.id];
        let output = def.signature().and_then(|signature| {
            if let syn::ReturnType::Type(_, ty) = &signature.output {
                Some(items.ty(&def.context, ty))
            } else {
                None
            }
        });
        // A public `find` may be a helper that gives a position.
        let is_answer = output.is_some_and(|ty| match &ty {
            Ty::Adt(adt, args) if *adt == items.lang("Option") => {
                element(items, &args[0], 0).is_some()
                    && (&*def.name == "get" || !matches!(args[0], Ty::Int(IntTy::USIZE)))
            }
            _ => ty == Ty::Bool,
        });
        let mut roles = NAMES
            .iter()
            .filter(|(role, names)| is_of_set(*role) == in_set && names.contains(&&*def.name));
        roles
            .find(|(role, _)| {
                self.can_be(*role)
                    && (*role != Role::Contains || is_answer || &*def.name == "contains")
            })
            .map(|found| found.0)
    }
}

fn is_of_set(role: Role) -> bool {
    matches!(role, Role::Insert | Role::Remove | Role::Contains)
}

/// The type's `&self` methods, with their roles.
fn methods(items: &Items<'_>, adt: AdtId, options: &Options) -> Vec<Method> {
    let own = (0..items.fns.len()).filter(|&id| items.fns[id].owner() == Some(Head::Adt(adt)));
    let own = own.filter(|&id| {
        items.fns[id]
            .of_trait
            .as_deref()
            .is_none_or(|name| !is_standard_trait(name))
    });
    let is_clone = items.adts[adt].has("Clone")
        || items
            .trait_method(Head::Adt(adt), "Clone", "clone")
            .is_some();
    let is_arc = |ty: &Ty| ty.head() == Head::Adt(items.lang("Arc"));
    let is_handle = is_clone
        && items.adts[adt].variants[0]
            .fields
            .iter()
            .any(|field| field.ty.mentions(&is_arc));
    let mut methods: Vec<Method> = own
        .filter_map(|id| Method::new(items, id, is_handle))
        .collect();
    let given = |method: &Method| {
        options
            .roles
            .iter()
            .find(|(name, _)| **name == *items.fns[method.id].name)
            .map(|found| found.1)
    };
    let is_ignored = |method: &Method| {
        options
            .ignored
            .iter()
            .any(|name| **name == *items.fns[method.id].name)
    };
    // Private methods count only where nothing that takes `&self` is public.
    let has_public = methods.iter().any(|method| items.fns[method.id].is_public);
    let is_visible = |method: &Method| !has_public || items.fns[method.id].is_public;
    let role = |method: &Method, in_set| {
        given(method).or_else(|| {
            method
                .named_role(items, in_set)
                .filter(|_| is_visible(method) && !is_ignored(method))
        })
    };
    let in_set = !methods.iter().any(|method| {
        role(method, false).is_some_and(|own| !is_of_set(own))
            && role(method, true) != Some(Role::Insert)
    });
    methods
        .iter_mut()
        .for_each(|method| method.role = role(method, in_set));
    methods.retain(|method| method.role.is_some() || items.fns[method.id].is_public);
    methods
}

fn choose(items: &Items<'_>, options: &Options) -> Result<AdtId, Error> {
    let structs = || {
        (0..items.adts.len())
            .filter(|&id| !items.in_library(items.adts[id].module) && !items.adts[id].is_enum)
    };
    let list = |ids: &[AdtId]| {
        ids.iter()
            .map(|&id| format!("`{}`", items.adts[id].name))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let linked: Vec<AdtId> = structs()
        .filter(|&id| {
            let ty = items.adts[id].generic(id);
            node_type(items, &ty)
                .is_some_and(|node| !node.mentions(&|part| part.head() == ty.head()))
        })
        .collect();
    if let Some(wanted) = &options.type_name {
        let error = || {
            Error::new(
                Site::default(),
                format!("the file has no struct `{wanted}`"),
            )
            .help(format!("its linked structures: {}", list(&linked)))
        };
        return structs()
            .find(|&id| *items.adts[id].name == **wanted)
            .ok_or_else(error);
    }
    let has_operations = |id: &AdtId| {
        methods(items, *id, options)
            .iter()
            .any(|method| method.role.is_some())
    };
    let mut found: Vec<AdtId> = linked.iter().copied().filter(has_operations).collect();
    // A type that is a field of another candidate is that one's inside.
    let all = found.clone();
    found.retain(|&id| {
        let is_inside = |&outer: &AdtId| {
            items.adts[outer].variants[0]
                .fields
                .iter()
                .any(|field| field.ty.mentions(&|part| part.head() == Head::Adt(id)))
        };
        !all.iter().any(|outer| *outer != id && is_inside(outer))
    });
    match (&found[..], &linked[..], structs().find(has_operations)) {
        (&[only], ..) | ([], _, Some(only)) | ([], &[only, ..], None) => Ok(only),
        ([], [], None) => Err(Error::new(Site::default(), "the file defines no linked set, stack or queue").help("it needs a struct that leads to linked nodes, with methods such as `insert` and `remove`, or `push` and `pop`")),
        ([_, second, ..], ..) => Err(Error::new(items.adts[*second].site, format!("the file defines several structures: {}", list(&found))).help("choose one with `--type NAME`")),
    }
}

impl Structure {
    pub(super) fn find(items: &Items<'_>, options: &Options) -> Result<Structure, Error> {
        let adt = choose(items, options)?;
        let (name, site) = (&items.adts[adt].name, items.adts[adt].site);
        let (operations, others): (Vec<_>, Vec<_>) = methods(items, adt, options)
            .into_iter()
            .partition(|method| method.role.is_some());
        let is_function = |name: &&String| {
            items
                .fns
                .iter()
                .any(|def| *def.name == ***name && def.receiver().is_none())
        };
        let named = options
            .roles
            .iter()
            .map(|(name, _)| name)
            .chain(options.ignored.iter().filter(|name| !is_function(name)));
        if let Some(missing) = named.into_iter().find(|name| {
            operations
                .iter()
                .chain(&others)
                .all(|method| *items.fns[method.id].name != ***name)
        }) {
            return Err(Error::new(
                site,
                format!("`{name}` has no method `{missing}` that takes `&self`"),
            )
            .help("check the name"));
        }
        let parameters = "an operation takes `&self`, its key or value unless it is a pop, and optionally a `&Guard`";
        for method in &operations {
            let (def, role) = (&items.fns[method.id], method.role);
            if role.is_some_and(|role| !method.can_be(role)) {
                return Err(Error::new(
                    def.site,
                    format!("the parameters of `{}` do not fit its role", def.name),
                )
                .help(parameters));
            }
            if role.map(is_of_set) != operations[0].role.map(is_of_set) {
                return Err(Error::new(
                    def.site,
                    format!("`{name}` has operations both of a set and of a stack or queue"),
                )
                .help("leave some out with `--ignore METHOD`"));
            }
        }
        if !operations
            .iter()
            .any(|method| matches!(method.role, Some(Role::Insert | Role::Push)))
        {
            let help = format!(
                "{parameters}; name one `insert`, `add`, `push` or `enqueue`, or give its role with `--method ROLE=NAME`"
            );
            return Err(Error::new(
                site,
                format!("`{name}` has no operation that adds an element"),
            )
            .help(help));
        }
        let has = |wanted: &str| {
            operations
                .iter()
                .any(|method| &*items.fns[method.id].name == wanted)
        };
        if has("push_front") && has("push_back") || has("pop_front") && has("pop_back") {
            return Err(Error::new(
                site,
                format!(
                    "`{name}` adds or removes at both ends, so it is neither a stack nor a queue"
                ),
            )
            .help("leave some operations out with `--ignore METHOD`"));
        }
        if operations.len() > 32 {
            return Err(Error::new(
                site,
                format!("`{name}` has more than 32 operations"),
            ));
        }
        Ok(Structure {
            adt,
            constructor: constructor(items, adt)?,
            operations,
            others,
        })
    }

    /// The sequential type, if the names settle it.
    pub(super) fn kind(&self, items: &Items<'_>) -> Option<Kind> {
        let has = |part: &str| {
            self.operations
                .iter()
                .any(|method| items.fns[method.id].name.contains(part))
        };
        if self
            .operations
            .iter()
            .any(|method| method.role.is_some_and(is_of_set))
        {
            Some(Kind::Set)
        } else if has("enq")
            || has("deq")
            || has("push_back") && has("pop_front")
            || has("push_front") && has("pop_back")
        {
            Some(Kind::Queue)
        } else {
            None
        }
    }
}

fn constructor(items: &Items<'_>, adt: AdtId) -> Result<Option<FnId>, Error> {
    let builds = |id: &FnId| {
        let def = &items.fns[*id];
        def.owner() == Some(Head::Adt(adt)) && def.signature().is_some_and(|signature| {
            signature.inputs.is_empty() && matches!(&signature.output, syn::ReturnType::Type(_, ty) if items.ty(&def.context, ty).head() == Head::Adt(adt))
        })
    };
    let rank = |id: &FnId| {
        ["default", "new"]
            .iter()
            .position(|name| *name == &*items.fns[*id].name)
    };
    match (0..items.fns.len()).rev().filter(builds).max_by_key(rank) {
        None if !items.adts[adt].has("Default") => Err(Error::new(
            items.adts[adt].site,
            format!(
                "`{}` has no constructor without arguments",
                items.adts[adt].name
            ),
        )
        .help("add `fn new() -> Self`, or implement `Default`")),
        found => Ok(found),
    }
}

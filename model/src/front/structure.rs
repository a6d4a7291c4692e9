//! Finds the structure in a file, its constructor, and what its methods mean.

mod method;

pub(super) use method::{Method, Parameter, is_standard_trait};

use super::Options;
use super::error::{Error, Site};
use super::items::{AdtId, FnId, Items};
use super::layout::node_type;

use super::ty::{Head, Ty};
use crate::{Kind, Role};
use method::{is_of_set, methods};

pub(super) struct Structure {
    pub adt: AdtId,
    /// `None` if it is the derived default.
    pub constructor: Option<FnId>,
    pub operations: Vec<Method>,
    /// The other public methods that take `&self`.
    pub others: Vec<Method>,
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

/// The function that builds the structure, perhaps in a `Box` or `Arc`, from the fewest arguments.
fn constructor(items: &Items<'_>, adt: AdtId) -> Result<Option<FnId>, Error> {
    let is_own = |ty: &Ty| ty.head() == Head::Adt(adt);
    let is_built = |ty: Ty| match &ty {
        Ty::Adt(outer, args) if items.adts[*outer].has("smart") => args.iter().any(is_own),
        _ => is_own(&ty),
    };
    let rank = |id: FnId| {
        let def = &items.fns[id];
        let signature = def
            .signature()
            .filter(|_| def.owner() == Some(Head::Adt(adt)) && def.receiver().is_none())?;
        let builds = matches!(&signature.output, syn::ReturnType::Type(_, ty) if is_built(items.ty(&def.context, ty)));
        let is_eligible = signature.inputs.is_empty()
            || def.of_trait.is_none() && !items.adts[adt].has("Default");
        (builds && is_eligible).then(|| {
            (
                signature.inputs.len(),
                &*def.name != "new",
                &*def.name != "default",
                id,
            )
        })
    };
    match (0..items.fns.len()).filter_map(rank).min() {
        None if !items.adts[adt].has("Default") => Err(Error::new(
            items.adts[adt].site,
            format!("`{}` has no constructor", items.adts[adt].name),
        )
        .help("add `fn new() -> Self`, or implement `Default`")),
        found => Ok(found.map(|(.., id)| id)),
    }
}

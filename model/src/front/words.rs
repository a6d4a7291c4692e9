//! Links that are kept in integers, as in `next: AtomicUsize`.
//!
//! No declaration says which integers hold addresses, so each possibility is tried. A wrong one
//! cannot be misread: a link takes only addresses and a number takes none, so it is refused.

use super::items::{AdtId, Items};
use super::layout::node_type;
use super::ty::{Head, IntTy, Ty};
use syn::visit::{self, Visit};

/// How many fields outside the node may be links or numbers.
const MAX_FIELDS: usize = 4;

/// A struct, and the position of one of its fields.
type FieldId = (AdtId, usize);

/// The node type, and the fields that hold the addresses of nodes.
pub(super) struct Reading {
    node: AdtId,
    fields: Vec<FieldId>,
}

/// The names of the types that raw pointers point to.
struct Pointees(Vec<String>);

impl Visit<'_> for Pointees {
    fn visit_type_ptr(&mut self, pointer: &syn::TypePtr) {
        if let syn::Type::Path(target) = &*pointer.elem {
            self.0.extend(
                target
                    .path
                    .segments
                    .last()
                    .map(|last| last.ident.to_string()),
            );
        }
        visit::visit_type_ptr(self, pointer);
    }
}

/// The type with an address in place of the word that the library's wrappers hold.
fn with_address(items: &Items<'_>, ty: &Ty, node: &Ty) -> Option<Ty> {
    match ty {
        Ty::Int(IntTy::USIZE) => Some(Ty::Address(node.clone().into())),
        Ty::Adt(adt, args) if items.in_library(items.adts[*adt].module) && args.len() == 1 => {
            Some(Ty::Adt(*adt, [with_address(items, &args[0], node)?].into()))
        }
        _ => None,
    }
}

/// The type of the node's field that is made of the struct `adt`.
fn wrapper<'i>(items: &'i Items<'_>, node: AdtId, adt: AdtId) -> Option<&'i Ty> {
    let mut types = items.adts[node].variants[0]
        .fields
        .iter()
        .map(|field| &field.ty);
    types.find(|ty| ty.head() == Head::Adt(adt))
}

/// The possible readings of a file in which no declared type is linked. Those with fewer links come
/// first, so that a number stays one, and the likeliest to be meant comes last.
pub(super) fn readings(items: &Items<'_>, file: &syn::File) -> Vec<Reading> {
    let structs = (0..items.adts.len())
        .filter(|&id| !items.in_library(items.adts[id].module) && !items.adts[id].is_enum);
    if structs
        .clone()
        .any(|id| node_type(items, &items.adts[id].generic(id)).is_some())
    {
        return Vec::new();
    }
    let mut pointees = Pointees(Vec::new());
    pointees.visit_file(file);
    let Some(node) = structs
        .clone()
        .find(|&id| pointees.0.iter().any(|name| **name == *items.adts[id].name))
    else {
        return Vec::new();
    };
    let ty = |&(adt, position): &FieldId| &items.adts[adt].variants[0].fields[position].ty;
    let mut words: Vec<FieldId> = structs
        .flat_map(|adt| {
            (0..items.adts[adt].variants[0].fields.len()).map(move |position| (adt, position))
        })
        .filter(|field| with_address(items, ty(field), &Ty::Unknown).is_some())
        .collect();
    words.sort_by_key(|field| matches!(ty(field), Ty::Int(_)));
    let (links, mut others): (Vec<_>, Vec<_>) = words
        .into_iter()
        .partition(|field| field.0 == node || wrapper(items, node, field.0).is_some());
    others.truncate(MAX_FIELDS);
    let mut readings = Vec::new();
    for &link in links.iter().take(2).rev() {
        for chosen in 0..1 << others.len() {
            let outside = (0..others.len())
                .filter(|bit| chosen >> bit & 1 == 1)
                .map(|bit| others[bit]);
            readings.push(Reading {
                node,
                fields: outside.chain([link]).collect(),
            });
        }
    }
    readings
}

impl Reading {
    /// The node type as a struct names it: by a parameter that stands for it, or with its own parameters.
    fn node_within(&self, items: &Items<'_>, adt: AdtId) -> Ty {
        let mut params: Vec<Ty> = items.adts[adt]
            .params
            .iter()
            .cloned()
            .map(Ty::Param)
            .collect();
        let args = wrapper(items, self.node, adt).map_or(&[][..], Ty::arguments);
        if let Some(index) = args
            .iter()
            .position(|arg| arg.head() == Head::Adt(self.node))
        {
            return params.swap_remove(index);
        }
        params.resize(items.adts[self.node].params.len(), Ty::Unknown);
        Ty::Adt(self.node, params.into())
    }

    /// Changes the declared types of the fields.
    pub(super) fn apply(&self, items: &mut Items<'_>) {
        for &(adt, position) in &self.fields {
            let declared = &items.adts[adt].variants[0].fields[position].ty;
            if let Some(ty) = with_address(items, declared, &self.node_within(items, adt)) {
                items.adts[adt].variants[0].fields[position].ty = ty;
            }
        }
    }
}

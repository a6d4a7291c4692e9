//! How the structure's type and its node type map onto links, flags, locks and counters.

mod build;

use super::items::{AdtId, Items};
use super::ty::Ty;
use super::value::Ctor;
use crate::{Counter, Field, FixedNode, FlagId, LockId, Member, NodeId, Storage, Word};

/// An index into [`Layout::parts`].
pub(super) type PartId = usize;

/// How many parts the two types may have together.
const MAX_PARTS: usize = 256;
/// How many fixed nodes there may be.
pub(super) const MAX_FIXED: usize = 12;

/// A field of the structure or of a node, at any depth.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Part {
    /// A struct, or a tuple if there is no type.
    Record(Option<AdtId>, Vec<PartId>),
    /// A part of the structure that is a fixed node of its own, or that node's link.
    At(NodeId, PartId),
    /// A mutable cell.
    Cell(Field),
    /// An enum like `Option` of a pointer, stored as a link that is null for its other variant.
    Nullable(Ctor, PartId),
    /// An `Option` that is taken: a flag for `Some`, beside its immutable content.
    Present(FlagId, PartId),
    Lock(LockId),
    /// An immutable field of a node. The number tells such fields apart.
    Frozen(usize),
    /// An immutable field of the structure, likewise.
    Constant(usize),
}

pub(super) struct Layout {
    /// Equal parts of equal type share an entry, so a reference to a link has one shape wherever
    /// the link is.
    pub parts: Vec<(Part, Ty)>,
    pub root: PartId,
    pub node: PartId,
    pub node_ty: Ty,
    /// The fixed nodes inside the structure.
    pub fixed: Vec<FixedNode>,
    pub flags: Vec<Member>,
    pub locks: Vec<Member>,
    pub counters: Vec<Counter>,
    /// The names of a node's immutable fields.
    pub frozen: Vec<String>,
    pub link_name: String,
    /// Whether a node's link is a `Box`, so that freeing the node frees its successors.
    pub owning: bool,
    pub reference_counted: bool,
}

/// What a pointer type points to.
fn pointee<'t>(items: &Items<'_>, ty: &'t Ty) -> Option<&'t Ty> {
    match ty {
        Ty::Ptr(inner) | Ty::Address(inner) => Some(inner),
        Ty::Adt(adt, args) if items.adts[*adt].has("pointer") => args.first(),
        _ => None,
    }
}

fn fields(items: &Items<'_>, ty: &Ty) -> Vec<Ty> {
    match ty {
        Ty::Adt(adt, args) => (0..items.adts[*adt].variants.len())
            .flat_map(|variant| items.adts[*adt].field_types(variant, args))
            .collect(),
        _ => ty.arguments().to_vec(),
    }
}

/// The types that `ty` holds pointers to.
fn targets(items: &Items<'_>, ty: &Ty) -> Vec<Ty> {
    let (mut found, mut seen, mut open) = (Vec::new(), Vec::new(), vec![ty.clone()]);
    while let Some(ty) = open.pop().filter(|_| seen.len() < MAX_PARTS) {
        match pointee(items, &ty) {
            Some(target) => found.push(target.clone()),
            None if seen.contains(&ty) || matches!(ty, Ty::Ref(_)) => {}
            None => {
                open.extend(fields(items, &ty).into_iter().rev());
                seen.push(ty);
            }
        }
    }
    found
}

/// The first type that the structure leads to and that points to its own kind.
pub(super) fn node_type(items: &Items<'_>, structure: &Ty) -> Option<Ty> {
    let (mut open, mut next) = (targets(items, structure), 0);
    while let Some(ty) = open.get(next).filter(|_| next < 16) {
        let onward = targets(items, ty);
        if onward.contains(ty) {
            return Some(ty.clone());
        }
        open.extend(onward);
        next += 1;
    }
    None
}

impl Layout {
    pub(super) fn part(&self, id: PartId) -> &Part {
        &self.parts[id].0
    }

    pub(super) fn ty(&self, id: PartId) -> &Ty {
        &self.parts[id].1
    }

    /// Whether the part is a link, however it is wrapped, and nothing else.
    pub(super) fn is_link(&self, id: PartId) -> bool {
        match self.part(id) {
            Part::Cell(Field::Link) | Part::Nullable(..) => true,
            Part::Record(_, parts) => matches!(parts[..], [only] if self.is_link(only)),
            _ => false,
        }
    }
}

pub(super) fn fixed(name: String, storage: Storage) -> FixedNode {
    FixedNode {
        name,
        storage,
        link: Word::default(),
        flags: 0,
    }
}

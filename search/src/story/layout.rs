//! Which field of a type an access touches, as the user would write it.
//!
//! The fields of wrappers are left out: those of the standard library and of locks, and of another crate's structs that
//! hold just one thing. So the word inside a `CachePadded<AtomicUsize>` is named as the field that has that type.

use std::sync::Arc;

use ir::{Encoding, LocationId, Part, Program, Projection, Shape, SourceType, TypeId};

use crate::locator::bare_name;

const STANDARD: [&str; 3] = ["core", "alloc", "std"];
const LOCKS: [&str; 2] = ["lock_api", "parking_lot"];

/// The libraries whose own allocations only keep track of who may still use a node.
const RECLAIMERS: [&str; 4] = ["arc_swap", "crossbeam_epoch", "haphazard", "seize"];
const COLLECTIONS: [&str; 4] = [
    "alloc::vec",
    "alloc::string",
    "alloc::collections",
    "std::collections",
];

/// The types whose functions allocate a run of elements. Where the standard library has compiled `RawVec` for the
/// element already, only its caller has the type.
const RUNS: [&str; 3] = [
    "alloc::raw_vec::RawVec<",
    "alloc::vec::Vec<",
    "::vec_deque::VecDeque<",
];

/// The fields of the standard library's types that mean something to their user.
const MEANINGFUL: [&str; 5] = ["len", "cap", "head", "strong", "weak"];

/// What an access touches.
#[derive(Clone, Debug, Default)]
pub(super) struct Field {
    /// Such as `.next[2]`; empty for a whole value.
    pub(super) path: String,
    pub(super) content: Content,
    /// Whether it is the inside of a lock, or other bookkeeping of the standard library.
    pub(super) is_internal: bool,
    /// Whether it is part of a standard collection's own state, such as its capacity.
    pub(super) is_collection: bool,
    /// Whether it is in an element of an array.
    pub(super) is_indexed: bool,
}

/// How a field's bits are read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Content {
    /// As a pointer if they are an address, and else as a number.
    #[default]
    Unknown,
    Bool,
    Signed,
    /// A pointer, perhaps with a tag, and what it points to.
    Pointer(Option<TypeId>),
    /// Not at all: there are several fields, or it is an enum's tag.
    Compound,
}

/// The types of one program.
pub(super) struct Layouts<'a> {
    pub(super) program: &'a Program,
    /// The crate that defines the structure.
    pub(super) home: String,
}

/// The crate that defines a type; empty for a tuple, an array or a primitive.
pub(super) fn crate_of(ty: &SourceType) -> &str {
    ty.namespace.split("::").next().unwrap_or_default()
}

fn bare(ty: &SourceType) -> &str {
    ty.name.split('<').next().unwrap_or_default()
}

impl Layouts<'_> {
    /// The type of the values in an allocation of `size` bytes, from the generic function that asked for it.
    pub(super) fn allocated(&self, stack: &[LocationId], size: u64) -> Option<TypeId> {
        let candidates = stack.iter().flat_map(|&location| {
            let frame = self.program.frames(location).into_iter().next();
            let is_run = frame.as_ref().is_some_and(|frame| {
                RUNS.iter().any(|owner| frame.path.contains(owner))
                    || bare_name(frame).contains("slice")
            });
            self.program
                .generic_arguments(location)
                .into_iter()
                .map(move |ty| (ty, is_run))
        });
        let sized = candidates
            .filter_map(|(ty, is_run)| Some((ty, self.program.source_type(ty)?.size, is_run)));
        // Past the allocating function's own wrappers, a match would be a coincidence.
        const MAX_CANDIDATES: usize = 8;
        let mut nearest = sized.filter(|&(_, each, _)| each > 0).take(MAX_CANDIDATES);
        let found =
            nearest.find(|&(_, each, is_run)| each == size || is_run && size.is_multiple_of(each));
        found.map(|(ty, ..)| ty)
    }

    /// The type that gives a value its name, inside any wrappers of the standard library, if it is a struct or an enum.
    pub(super) fn payload(&self, ty: TypeId) -> Option<Arc<SourceType>> {
        const MAX_WRAPPERS: usize = 8;
        let inner = |ty: &Arc<SourceType>| self.program.source_type(*ty.arguments.first()?);
        let mut nested =
            std::iter::successors(self.program.source_type(ty), inner).take(MAX_WRAPPERS);
        let found = nested
            .find(|ty| !STANDARD.contains(&crate_of(ty)) && !LOCKS.contains(&crate_of(ty)))?;
        (!found.namespace.is_empty()).then_some(found)
    }

    /// A type's name as that of a variable: `work_queue` for `WorkQueue<T>`.
    pub(super) fn noun(&self, ty: TypeId) -> Option<String> {
        self.payload(ty).map(|ty| snake_case(bare(&ty)))
    }

    /// The field of `size` bytes at `offset` in an allocation of `total` bytes that holds one `ty` or several.
    pub(super) fn field(&self, ty: TypeId, total: u64, offset: u64, size: u64) -> Option<Field> {
        let whole = self.program.source_type(ty).filter(|ty| ty.size > 0)?;
        let origin = crate_of(&whole);
        let mut field = Field {
            is_internal: RECLAIMERS.contains(&origin) && origin != self.home,
            ..Field::default()
        };
        if size > whole.size {
            return Some(Field {
                content: Content::Compound,
                ..field
            });
        }
        // What follows a header, as a skip list's tower does, has no type of its own.
        let is_header = !total.is_multiple_of(whole.size);
        if is_header && offset >= whole.size {
            return None;
        }
        if !is_header && total >= 2 * whole.size {
            (field.path, field.is_indexed) = (format!("[{}]", offset / whole.size), true);
        }
        let offset = offset % whole.size;
        let mut inner = whole;
        let mut pointee = None;
        for step in self.program.fields_at(ty, offset) {
            let part = self.program.source_type(step.ty)?;
            if step.offset + part.size < offset + size {
                break;
            }
            // A tagged pointer is a number inside, and only its wrapper's argument says to what.
            if inner.size == 8
                && !STANDARD.contains(&crate_of(&inner))
                && matches!(bare(&inner), "Atomic" | "Shared" | "Owned")
            {
                pointee = pointee.or(inner.arguments.first().copied());
            }
            self.extend(&mut field, &inner, &step);
            inner = part;
        }
        field.content = match inner.shape {
            _ if pointee.is_some() => Content::Pointer(pointee),
            Shape::Pointer(pointee) => Content::Pointer(pointee),
            Shape::Scalar(Encoding::Bool) => Content::Bool,
            _ if field.content == Content::Bool => Content::Bool,
            Shape::Scalar(Encoding::Signed) => Content::Signed,
            Shape::Scalar(_) => Content::Unknown,
            _ => Content::Compound,
        };
        Some(field)
    }

    fn extend(&self, field: &mut Field, owner: &SourceType, step: &Projection) {
        let name = match &step.part {
            Part::Index(index) => {
                field.path += &format!("[{index}]");
                field.is_indexed = true;
                return;
            }
            Part::Field(name) => name,
        };
        if owner.name == "AtomicBool" || owner.name == "Atomic<bool>" {
            field.content = Content::Bool;
        }
        let origin = crate_of(owner);
        let is_lock = LOCKS.contains(&origin) || owner.namespace.starts_with("std::sync::poison");
        field.is_internal |= is_lock && name != "data" || owner.namespace.starts_with("std::sys");
        field.is_internal |= bare(owner) == "ArcInner" && name != "data";
        field.is_collection |= COLLECTIONS
            .iter()
            .any(|module| owner.namespace.starts_with(module));
        let is_wide_pointer = origin.is_empty()
            && matches!(name.as_str(), "data_ptr" | "length" | "pointer" | "vtable");
        field.is_collection |= is_wide_pointer && matches!(name.as_str(), "length" | "vtable");
        let is_shown = match &owner.shape {
            _ if bare(owner) == "ArcInner" => name != "data",
            _ if is_lock || field.is_internal || is_wide_pointer => false,
            _ if STANDARD.contains(&origin) => MEANINGFUL.contains(&name.as_str()),
            Shape::Struct(members) => {
                let is_alone = members.iter().filter(|member| member.size > 0).count() == 1;
                !is_alone || origin == self.home && name != "0"
            }
            _ => name != "0",
        };
        if is_shown {
            field.path += &format!(".{name}");
        }
    }
}

/// `WorkQueue` as `work_queue`.
pub(super) fn snake_case(name: &str) -> String {
    let mut words = String::new();
    let mut after_small = false;
    for letter in name.chars() {
        if letter.is_uppercase() && after_small {
            words.push('_');
        }
        after_small = letter.is_lowercase();
        words.extend(letter.to_lowercase());
    }
    words
}

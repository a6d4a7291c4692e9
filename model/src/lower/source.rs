//! What the debug information says: whose code a function is, where, and what fields are called.
//!
//! Only names and the choice between equivalent layouts come from here, never a value.

use super::Refusal;
use super::usage::Usage;
use crate::Span;
use compiler::api::Place;
use compiler::{Build, Origin};
use ir::{Encoding, Function, LocationId, Member, Shape, SourceType, SymbolId, TypeId};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::rc::Rc;

/// Modules whose types only wrap the user's, and whose lines mean nothing in a report.
const WRAPPERS: [&str; 14] = [
    "core",
    "alloc",
    "std",
    "lock_api",
    "parking_lot",
    "crossbeam_utils",
    "arc_swap",
    "haphazard",
    "seize",
    "crossbeam_epoch::atomic",
    "crossbeam_epoch::default",
    "crossbeam_epoch::deferred",
    "crossbeam_epoch::guard",
    "crossbeam_epoch::internal",
];

fn is_within(path: &str, modules: &[&str]) -> bool {
    modules.iter().any(|module| {
        (path.strip_prefix(module)).is_some_and(|rest| rest.is_empty() || rest.starts_with("::"))
    })
}

/// Whether the type is a library's wrapper.
pub(super) fn is_library(ty: &SourceType) -> bool {
    is_within(&ty.namespace, &WRAPPERS)
}

/// A function's body, with what has been worked out about it.
pub(super) struct Body<'b> {
    pub function: &'b Function,
    study: Rc<Study>,
}

pub(super) struct Study {
    pub usage: Usage,
    pub origin: Origin,
}

impl std::ops::Deref for Body<'_> {
    type Target = Study;

    fn deref(&self) -> &Study {
        &self.study
    }
}

/// A field of a node or of the structure.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Label {
    /// The innermost name that the user gave it.
    pub name: String,
    /// Its position among the declarations, from the outside in.
    pub rank: Vec<usize>,
    /// Whether it is signed, if it is an integer.
    pub signed: Option<bool>,
}

/// One build, with caches.
pub(super) struct Source<'b> {
    pub program: &'b ir::Program,
    pub build: &'b Build,
    /// The paths that [`Span::file`] indexes.
    pub files: RefCell<Vec<String>>,
    bodies: RefCell<FxHashMap<SymbolId, Rc<Study>>>,
    spans: RefCell<FxHashMap<LocationId, Option<Span>>>,
}

impl<'b> Source<'b> {
    /// `main` is the file that defines the structure.
    pub(super) fn new(build: &'b Build, main: &str) -> Source<'b> {
        Source {
            program: &build.program,
            build,
            files: RefCell::new(vec![main.to_owned()]),
            bodies: RefCell::default(),
            spans: RefCell::default(),
        }
    }

    pub(super) fn body(&self, symbol: SymbolId) -> Option<Body<'b>> {
        let function = self.program.function(symbol).ok()?;
        let mut bodies = self.bodies.borrow_mut();
        let study = bodies.entry(symbol).or_insert_with(|| {
            let frames = function.location.map(|it| self.program.frames(it));
            let origin = frames.iter().flatten().next().map(|it| self.origin(it));
            Rc::new(Study {
                usage: Usage::of(self.program, function),
                origin: origin.unwrap_or(Origin::Library),
            })
        });
        let study = study.clone();
        Some(Body { function, study })
    }

    /// The user's files that hold a function which has been looked at. Where the crate is
    /// crossbeam-epoch itself, the traits of its pointers are still the library's.
    pub(super) fn files_entered(&self) -> Vec<String> {
        let bodies = self.bodies.borrow();
        let mut files: Vec<String> = (bodies.iter())
            .filter(|(symbol, _)| {
                !self
                    .program
                    .path(**symbol)
                    .contains(" as crossbeam_epoch::atomic::")
            })
            .filter_map(|(_, body)| match &body.origin {
                Origin::User(file) => Some(file.clone()),
                _ => None,
            })
            .collect();
        files.sort_unstable();
        files.dedup();
        files
    }

    fn origin(&self, frame: &ir::Frame) -> Origin {
        if is_within(frame.path.trim_start_matches('<'), &WRAPPERS[9..]) {
            Origin::Library
        } else {
            self.build.sources.origin(&frame.file)
        }
    }

    /// The innermost place in the user's code that a location stands for.
    pub(super) fn span(&self, location: LocationId) -> Option<Span> {
        *(self.spans.borrow_mut().entry(location)).or_insert_with(|| {
            let mut frames = self.program.frames(location).into_iter();
            frames.find_map(|frame| match self.origin(&frame) {
                Origin::User(file) if frame.line > 0 => Some(self.span_of(&Place {
                    file,
                    line: frame.line,
                    column: frame.column,
                })),
                _ => None,
            })
        })
    }

    pub(super) fn span_of(&self, place: &Place) -> Span {
        let mut files = self.files.borrow_mut();
        let known = files.iter().position(|file| *file == place.file);
        let file = known.unwrap_or_else(|| {
            files.push(place.file.clone());
            files.len() - 1
        });
        Span {
            file: file as u32,
            line: place.line,
            column: place.column.max(1),
        }
    }

    pub(super) fn refusal(&self, span: Span, message: impl Into<String>) -> Refusal {
        let place = Place {
            file: self.files.borrow()[span.file as usize].clone(),
            line: span.line,
            column: span.column,
        };
        Refusal::new(place, message)
    }

    /// The fields of a struct or a union, or those of all an enum's variants.
    pub(super) fn members(&self, ty: TypeId) -> Vec<Member> {
        match self.program.source_type(ty).as_ref().map(|ty| &ty.shape) {
            Some(Shape::Struct(members) | Shape::Union(members)) => members.clone(),
            Some(Shape::Enum { variants, .. }) => (variants.iter())
                .flat_map(|variant| variant.members.clone())
                .collect(),
            _ => Vec::new(),
        }
    }

    /// Whether two ids, perhaps of different modules, are one type.
    pub(super) fn same_type(&self, a: TypeId, b: TypeId) -> bool {
        let [a, b] = [a, b].map(|ty| self.program.source_type(ty));
        a.zip(b).is_some_and(|(a, b)| {
            (&a.name, &a.namespace, a.size) == (&b.name, &b.namespace, b.size)
        })
    }

    /// The offsets in `ty` of the values of type `wanted`.
    pub(super) fn occurrences(&self, ty: TypeId, wanted: TypeId) -> Vec<u64> {
        if self.same_type(ty, wanted) {
            return vec![0];
        }
        let inside = |member: Member| {
            let offsets = self.occurrences(member.ty, wanted).into_iter();
            offsets.map(move |offset| offset + member.offset)
        };
        self.members(ty).into_iter().flat_map(inside).collect()
    }

    /// The field of `ty` that has the byte at `offset`. It looks no further than a `stop`.
    pub(super) fn label(&self, ty: Option<TypeId>, offset: u64, stop: Option<TypeId>) -> Label {
        let (mut label, mut next, mut inner) = (Label::default(), ty, offset);
        let mut is_bool = false;
        while let Some(id) = next.take()
            && let Some(ty) = self.program.source_type(id)
            && !stop.is_some_and(|stop| self.same_type(id, stop))
        {
            is_bool |= ty.name == "AtomicBool" || ty.name == "Atomic<bool>";
            if let Shape::Scalar(encoding @ (Encoding::Signed | Encoding::Unsigned)) = ty.shape
                && ty.namespace.is_empty()
                && !is_bool
            {
                label.signed = Some(encoding == Encoding::Signed);
            }
            let mut members = self.members(id).into_iter().enumerate();
            let Some((position, member)) =
                members.find(|(_, it)| (it.offset..it.offset + it.size).contains(&inner))
            else {
                break;
            };
            let is_named = member.name.parse::<usize>().is_err();
            if !is_library(&ty) && (is_named || label.name.is_empty()) {
                label.name = member.name;
            }
            label.rank.push(position);
            (next, inner) = (Some(member.ty), inner - member.offset);
        }
        if label.name.is_empty() {
            label.name = format!("field{offset}");
        }
        label
    }
}

//! Finds the user's code in a thread's stack.
//!
//! It never gives a place in a library, in the driver, in derived code or without a line.

use std::cell::RefCell;
use std::rc::Rc;

use compiler::api::Place;
use compiler::{Build, Origin};
use ir::{Frame, LocationId};
use rustc_hash::FxHashMap;

/// A call or an operation in the user's code.
#[derive(Clone, Debug)]
pub(crate) struct Site {
    pub(crate) place: Place,
    pub(crate) frame: Frame,
    /// The function that it calls, if the stack goes on.
    pub(crate) callee: Option<Frame>,
}

/// A location's frames, each with its place if it is the user's.
type Frames = Rc<[(Frame, Option<Place>)]>;

/// The locations of one build.
pub(crate) struct Locator<'a> {
    build: &'a Build,
    known: RefCell<FxHashMap<LocationId, Frames>>,
}

impl<'a> Locator<'a> {
    pub(crate) fn new(build: &'a Build) -> Self {
        Self {
            build,
            known: RefCell::default(),
        }
    }

    pub(crate) fn program(&self) -> &'a ir::Program {
        &self.build.program
    }

    fn frames(&self, location: LocationId) -> Frames {
        let with_place = |frame: Frame| {
            let place = match self.build.sources.origin(&frame.file) {
                Origin::User(file) if self.is_written(&file, &frame) => Some(Place {
                    file,
                    line: frame.line,
                    column: frame.column,
                }),
                _ => None,
            };
            (frame, place)
        };
        let mut known = self.known.borrow_mut();
        let frames = known.entry(location);
        Rc::clone(frames.or_insert_with(|| {
            self.build
                .program
                .frames(location)
                .into_iter()
                .map(with_place)
                .collect()
        }))
    }

    /// Whether the user wrote this code, rather than had it derived.
    fn is_written(&self, file: &str, frame: &Frame) -> bool {
        let is_derived = || {
            let text = self.build.sources.text(file).unwrap_or_default();
            let line = text.lines().nth(frame.line as usize - 1);
            line.is_some_and(|line| line.trim_start().starts_with("#[derive("))
        };
        frame.line > 0 && !(frame.path.contains(" as core::") && is_derived())
    }

    /// The user's part of a stack, the innermost first.
    pub(crate) fn sites(&self, stack: &[LocationId]) -> Vec<Site> {
        let (mut sites, mut callee) = (Vec::new(), None);
        for &location in stack {
            for (frame, place) in self.frames(location).iter() {
                let callee = callee.replace(frame.clone());
                sites.extend(place.clone().map(|place| Site {
                    place,
                    frame: frame.clone(),
                    callee,
                }));
            }
        }
        sites
    }

    /// The innermost place in the user's code.
    pub(crate) fn place(&self, stack: &[LocationId]) -> Option<Place> {
        stack.iter().find_map(|&location| {
            self.frames(location)
                .iter()
                .find_map(|(_, place)| place.clone())
        })
    }
}

/// A function's name without its generic arguments.
pub(crate) fn bare_name(frame: &Frame) -> &str {
    frame.function.split('<').next().unwrap_or_default()
}

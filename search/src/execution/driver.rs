//! One build of a structure's driver, ready to run.

use super::Obstacle;
use super::x86;
use compiler::api::{Api, Entry, EntryId, Hook, Place};
use compiler::{Build, Origin};
use ir::{LocationId, SymbolId};
use machine::{Image, Stop};
use std::fmt;
use std::sync::Arc;

/// One build of a driver, in which every entry has been found.
pub(crate) struct Driver {
    api: Arc<Api>,
    build: Build,
    pub(super) image: Arc<Image>,
    symbols: Vec<SymbolId>,
}

impl fmt::Debug for Driver {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "the driver of `{}`", self.api.name)
    }
}

impl Driver {
    pub(crate) fn new(api: Arc<Api>, build: Build) -> Result<Driver, Obstacle> {
        let find = |entry: &Entry| {
            build.program.lookup(&entry.symbol).ok_or_else(|| Obstacle {
                text: format!("the compiled code has no call of `{}`", entry.name),
                place: Some(entry.place.clone()),
                remedy: None,
            })
        };
        let (hooks, own) = (Hook::ALL.map(|(_, symbol)| symbol), build.clone());
        let is_barrier = move |frame: &ir::Frame| x86::relies_on_x86(&own, frame);
        Ok(Driver {
            symbols: api.entries.iter().map(find).collect::<Result<_, _>>()?,
            image: Image::with_barriers(build.program.clone(), &hooks, is_barrier),
            api,
            build,
        })
    }

    pub(super) fn entry(&self, entry: EntryId) -> (&Entry, SymbolId) {
        (&self.api[entry], self.symbols[usize::from(entry.0)])
    }

    /// The innermost place of a stack that is in the user's code.
    pub(crate) fn place(&self, stack: &[LocationId]) -> Option<Place> {
        let frames = stack
            .iter()
            .flat_map(|&location| self.build.program.frames(location));
        frames.filter(|frame| frame.line > 0).find_map(|frame| {
            let Origin::User(file) = self.build.sources.origin(&frame.file) else {
                return None;
            };
            Some(Place {
                file,
                line: frame.line,
                column: frame.column,
            })
        })
    }

    pub(super) fn obstacle(&self, stop: &Stop) -> Obstacle {
        Obstacle {
            text: stop.to_string(),
            place: self.place(stop.stack()),
            remedy: None,
        }
    }
}

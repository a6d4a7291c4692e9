//! The index of one module's text.

use crate::error::Error;

/// One `.ll` file, indexed.
#[derive(Debug)]
pub struct Module {}

impl Module {
    /// Indexes `text`. `name` is for errors.
    pub fn parse(name: impl Into<String>, _text: String) -> Result<Self, Error> {
        Err(Error::Undefined(name.into()))
    }
}

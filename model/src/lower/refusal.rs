//! Why compiled code has no step program, where, and what would help.

use compiler::api::Place;

/// Code that the proof does not cover. It says nothing about whether the code is right.
#[derive(Clone, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("{message}")]
pub struct Refusal {
    /// The construct, in the user's code.
    pub place: Place,
    /// What does not fit.
    pub message: String,
    /// A flag or a change to the code that would get past it, if there is one.
    pub remedy: Option<String>,
}

impl Refusal {
    /// A refusal of what stands at `place`. What follows a semicolon in `text` is the remedy.
    pub fn new(place: Place, text: impl Into<String>) -> Refusal {
        let text = text.into();
        let (message, remedy) = text.split_once("; ").unzip();
        Refusal {
            place,
            message: message.unwrap_or(&text).to_owned(),
            remedy: remedy.map(Into::into),
        }
    }
}

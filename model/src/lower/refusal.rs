//! Why compiled code has no step program, and where.

use compiler::api::Place;

/// Code that the proof does not cover. It says nothing about whether the code is right.
#[derive(Clone, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("{message}")]
pub struct Refusal {
    /// The construct, in the user's code.
    pub place: Place,
    /// What does not fit.
    pub message: String,
}

impl Refusal {
    /// A refusal of what stands at `place`.
    pub fn new(place: Place, message: impl Into<String>) -> Refusal {
        Refusal {
            place,
            message: message.into(),
        }
    }
}

//! The smallest change of orderings or fences that removes a bug's execution.
//!
//! Advice is given only after a run with it has shown that the execution is gone, and no part of it can be left out.

use std::fmt;

use compiler::api::Place;
use ir::Ordering;
use serde::{Serialize, Serializer};

/// One change to the user's code.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Fix {
    /// The atomic operation or the fence that it is about.
    #[serde(flatten)]
    pub place: Place,
    /// The ordering that the source has; none for a new fence.
    #[serde(serialize_with = "optional_ordering")]
    pub from: Option<Ordering>,
    /// The ordering that it should have, or that of the new fence.
    #[serde(serialize_with = "ordering")]
    pub to: Ordering,
    /// Whether it is the failure ordering of a compare-exchange.
    pub on_failure: bool,
    /// On which side of the operation a new fence goes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fence: Option<Side>,
}

/// A side of an operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Side {
    /// Just before it.
    Before,
    /// Just after it.
    After,
}

/// The change without its place, which can follow: "`Acquire` instead of `Relaxed` at", "a `fence(SeqCst)` after".
impl fmt::Display for Fix {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let to = self.to;
        match (self.from, self.fence) {
            (Some(from), _) if self.on_failure => write!(
                out,
                "`{to:?}` instead of `{from:?}` as the failure ordering at"
            ),
            (Some(from), _) => write!(out, "`{to:?}` instead of `{from:?}` at"),
            (None, Some(Side::Before)) => write!(out, "a `fence({to:?})` before"),
            (None, _) => write!(out, "a `fence({to:?})` after"),
        }
    }
}

fn ordering<S: Serializer>(ordering: &Ordering, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&format_args!("{ordering:?}"))
}

fn optional_ordering<S: Serializer>(
    value: &Option<Ordering>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    match value {
        Some(value) => ordering(value, serializer),
        None => serializer.serialize_none(),
    }
}

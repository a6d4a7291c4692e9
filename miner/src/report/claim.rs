//! A guarantee of progress, as a report states it.

use serde::Serialize;

pub(super) const NEEDS_SAFETY: &str =
    "it can be proved only once the structure is proved linearizable";
pub(super) const FAIR_SCHEDULING: &str =
    "fair scheduling: a thread that can always take a step takes one";

/// One guarantee and what is known of it.
#[derive(Serialize)]
pub(super) struct Claim {
    /// "deadlock freedom", "lock-freedom" or "termination of `add`".
    pub(super) name: String,
    pub(super) result: &'static str,
    pub(super) reasons: Vec<String>,
    pub(super) assumes: Vec<&'static str>,
    /// An index into the witnesses.
    pub(super) witness: Option<usize>,
}

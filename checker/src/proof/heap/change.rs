//! A heap before and after some writes.

use super::node::{Ix, NodeSet};
use super::view::View;
use model::Loc;
use templates::Mark;

/// The heap before and after a commit's writes.
pub(crate) struct Change<'a> {
    pub(crate) before: &'a View,
    pub(crate) after: &'a View,
    pub(crate) was_on: NodeSet,
    pub(crate) is_on: NodeSet,
    /// The latest write.
    pub(crate) loc: Loc,
}

impl Change<'_> {
    /// Whether the writes change one of these marks of a node.
    pub(crate) fn is_remarked(&self, marks: &[Mark], node: Ix) -> bool {
        let differs =
            |&mark| self.before[node].traits.get(mark) != self.after[node].traits.get(mark);
        !node.is_null() && marks.iter().any(differs)
    }
}

//! One metadata node, split into its fields.
//!
//! A field that is absent and one that is malformed look the same.

use super::NodeId;
use crate::cursor::{Cursor, unescape};
use crate::symbols::Symbols;

/// Where a chain of nodes is cut short, since a malformed one may be a cycle.
pub(super) const MAX_CHAIN: usize = 1000;

/// A node such as `!DIFile(filename: "a.rs")`, or a list such as `!{!1, null}`.
pub(super) struct Node<'a> {
    symbols: &'a Symbols,
    pub(super) id: NodeId,
    /// Such as `DIFile`; empty for a list.
    pub(super) kind: &'a str,
    /// A list's items have empty keys.
    fields: Vec<(&'a str, &'a str)>,
}

impl<'a> Node<'a> {
    pub(super) fn read(symbols: &'a Symbols, id: NodeId) -> Option<Self> {
        let mut cursor = Cursor::new(symbols.node(id)?);
        cursor.keyword("distinct");
        cursor.expect("!").ok()?;
        let kind = cursor.word();
        cursor
            .expect(if kind.is_empty() { "{" } else { "(" })
            .ok()?;
        let mut fields = Vec::new();
        while !matches!(cursor.peek(), None | Some(b'}' | b')' | b']')) {
            let key = if kind.is_empty() { "" } else { cursor.word() };
            cursor.eat(":");
            fields.push((key, cursor.item()));
            cursor.eat(",");
        }
        Some(Self {
            symbols,
            id,
            kind,
            fields,
        })
    }

    pub(super) fn field(&self, key: &str) -> Option<&'a str> {
        self.fields
            .iter()
            .find(|field| field.0 == key)
            .map(|field| field.1)
    }

    /// A string, which is empty if it is absent.
    pub(super) fn text(&self, key: &str) -> String {
        let quoted = self
            .field(key)
            .and_then(|value| Cursor::new(value).quoted().ok());
        unescape(quoted.unwrap_or_default()).into_owned()
    }

    pub(super) fn number<T: std::str::FromStr>(&self, key: &str) -> Option<T> {
        self.field(key)?.parse().ok()
    }

    /// A size or an offset, which is given in bits, and left out if it is 0.
    pub(super) fn bytes(&self, key: &str) -> u64 {
        self.number::<u64>(key).unwrap_or(0) / 8
    }

    fn reference(&self, value: &str) -> Option<NodeId> {
        Some(NodeId {
            number: Cursor::new(value).node().ok()?,
            ..self.id
        })
    }

    pub(super) fn link(&self, key: &str) -> Option<NodeId> {
        self.reference(self.field(key)?)
    }

    pub(super) fn follow(&self, key: &str) -> Option<Self> {
        Self::read(self.symbols, self.link(key)?)
    }

    /// The items of the list that a field names.
    pub(super) fn links(&self, key: &str) -> Vec<Option<NodeId>> {
        let fields = self.follow(key).map(|list| list.fields).unwrap_or_default();
        fields
            .into_iter()
            .map(|(_, value)| self.reference(value))
            .collect()
    }

    /// The nodes of the list that a field names.
    pub(super) fn children(&self, key: &str) -> impl Iterator<Item = Self> + use<'a> {
        let symbols = self.symbols;
        self.links(key)
            .into_iter()
            .filter_map(move |id| Self::read(symbols, id?))
    }

    /// This node, the one that its `key` names, and so on.
    pub(super) fn chain(self, key: &'static str) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), move |node| node.follow(key)).take(MAX_CHAIN)
    }
}

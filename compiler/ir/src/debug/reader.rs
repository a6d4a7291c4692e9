//! Answers questions about places and variables from the metadata.
//!
//! What is asked for again and again, a place, a scope, a variable or a type, is read once.

use std::hash::Hash;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::node::{MAX_CHAIN, Node};
use super::{
    File, Frame, LocationId, NodeId, SourceType, TypeId, Variable, VariableId, demangle,
    source_types,
};
use crate::symbols::Symbols;

/// What has been read so far.
#[derive(Default)]
pub(crate) struct Cache {
    /// Each scope's file and function, as a frame without a line.
    scopes: Memo<NodeId, Option<Frame>>,
    places: Memo<LocationId, Vec<Frame>>,
    parents: Memo<NodeId, Option<Parents>>,
    variables: Memo<VariableId, Option<Variable>>,
    types: Memo<TypeId, Option<Arc<SourceType>>>,
}

/// What a location, a variable or a scope lies in.
#[derive(Clone, Copy)]
struct Parents {
    scope: Option<NodeId>,
    inlined_at: Option<NodeId>,
}

struct Memo<K, V>(Mutex<FxHashMap<K, V>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + Hash, V: Clone> Memo<K, V> {
    fn get(&self, key: K, compute: impl FnOnce() -> V) -> V {
        let mut map = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        map.entry(key).or_insert_with(compute).clone()
    }
}

/// The debug information of a program.
#[derive(Clone, Copy)]
pub(crate) struct Reader<'a> {
    symbols: &'a Symbols,
    cache: &'a Cache,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(symbols: &'a Symbols, cache: &'a Cache) -> Self {
        Self { symbols, cache }
    }

    fn node(self, id: NodeId) -> Option<Node<'a>> {
        Node::read(self.symbols, id)
    }

    pub(crate) fn frames(self, location: LocationId) -> Vec<Frame> {
        self.cache.places.get(location, || {
            let chain = self
                .node(location.0)
                .into_iter()
                .flat_map(|node| node.chain("inlinedAt"));
            chain.filter_map(|node| self.frame(&node)).collect()
        })
    }

    /// The place of a location, a local variable or a function.
    fn frame(self, node: &Node<'_>) -> Option<Frame> {
        let scope = if node.kind == "DISubprogram" {
            node.id
        } else {
            node.link("scope")?
        };
        let frame = self.cache.scopes.get(scope, || self.scope(scope))?;
        Some(Frame {
            line: node.number("line").unwrap_or(0),
            column: node.number("column").unwrap_or(0),
            ..frame
        })
    }

    fn scope(self, id: NodeId) -> Option<Frame> {
        let file = self.node(id)?.follow("file")?;
        let subprogram = self.subprogram(id)?;
        let function = subprogram.text("name");
        let path = match subprogram.text("linkageName") {
            name if name.is_empty() => function.clone(),
            name => demangle(&name),
        };
        Some(Frame {
            file: Arc::new(File {
                name: file.text("filename"),
                directory: file.text("directory"),
            }),
            line: 0,
            column: 0,
            function: function.into(),
            path: path.into(),
        })
    }

    fn subprogram(self, id: NodeId) -> Option<Node<'a>> {
        self.node(id)?
            .chain("scope")
            .find(|node| node.kind == "DISubprogram")
    }

    pub(crate) fn variable(self, variable: VariableId) -> Option<Variable> {
        self.cache.variables.get(variable, || {
            // A global's attachment is an expression that names the variable.
            let node = self.node(variable.0)?.chain("var").last()?;
            Some(Variable {
                name: node.text("name"),
                ty: node.link("type").map(TypeId),
                parameter: node.number("arg"),
                frame: self.frame(&node),
            })
        })
    }

    pub(crate) fn in_scope(self, variable: VariableId, location: LocationId) -> Option<bool> {
        let scope = self.parents(variable.0)?.scope?;
        let encloses = |place| self.ancestry(place, |it| it.scope).any(|id| id == scope);
        Some(self.ancestry(location.0, |it| it.inlined_at).any(encloses))
    }

    fn parents(self, id: NodeId) -> Option<Parents> {
        self.cache.parents.get(id, || {
            let node = self.node(id)?;
            Some(Parents {
                scope: node.link("scope"),
                inlined_at: node.link("inlinedAt"),
            })
        })
    }

    /// A node, its `parent`, and so on.
    fn ancestry(
        self,
        id: NodeId,
        parent: fn(Parents) -> Option<NodeId>,
    ) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(id), move |&id| parent(self.parents(id)?)).take(MAX_CHAIN)
    }

    pub(crate) fn signature(self, location: LocationId) -> Option<Vec<Option<TypeId>>> {
        let types = self.subprogram(location.0)?.follow("type")?.links("types");
        Some(types.into_iter().map(|ty| ty.map(TypeId)).collect())
    }

    pub(crate) fn generic_arguments(self, location: LocationId) -> Vec<TypeId> {
        self.subprogram(location.0)
            .map(|node| source_types::arguments(&node))
            .unwrap_or_default()
    }

    pub(crate) fn source_type(self, ty: TypeId) -> Option<Arc<SourceType>> {
        self.cache
            .types
            .get(ty, || source_types::read(self.node(ty.0)?).map(Arc::new))
    }
}

//! Which bytes of the structure and of its nodes are links, flags, counters and locks.
//!
//! It starts out saying that nothing ever changes. Whenever the evaluator meets an operation that
//! contradicts it, it learns a [`Lesson`] and starts again. So under the final layout no operation
//! writes anything but cells, and every other byte keeps what the constructor or its node's
//! allocation put there.

mod fixed;

use super::settings::Stretch;
use super::source::{Label, Source};
use super::state::Allocation;
use super::value::{Address, Base, Piece, Val, overwrite};
use crate::{Field, FlagId, LockId, NodeId, Ptr, Storage};

/// How many fixed nodes a structure may have.
pub(super) const MAX_FIXED: usize = 8;
/// The size of a link.
pub(super) const WORD: u64 = ir::POINTER_SIZE;

/// An allocation that the constructor left. The first are the boxes of the structure, or of its handles.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Home {
    pub allocation: Allocation,
    pub bytes: Vec<Piece>,
    /// The earlier home that points to it, where that pointer lies, and its offset.
    pub via: Option<(u16, u64, i64)>,
}

/// Whose bytes these are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Owner {
    /// Every node's.
    Node,
    /// Those of the allocation of the constructor that has this index.
    Home(u16),
}

/// What a cell holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Content {
    /// A pointer, this far into its node.
    Link(i64),
    Counter,
    /// A map's value.
    Value,
    /// One of two values: that of a clear flag, and that of a set one.
    Flag(u128, Val),
    /// Its bytes are only the contract's business.
    Lock,
}

/// Bytes that change.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Cell {
    pub owner: Owner,
    pub offset: u64,
    pub size: u64,
    pub content: Content,
    pub label: Label,
}

/// Where a node of the type of all nodes lies in a home.
#[derive(Clone, Debug)]
pub(super) struct Sentinel {
    pub home: u16,
    pub offset: u64,
    pub storage: Storage,
}

/// Something that an operation does and the layout denies.
#[derive(Clone, Debug)]
pub(super) enum Lesson {
    /// There is this cell, instead of any at its offset.
    Cell(Cell),
    /// A link may have its tag set.
    Tagged,
    /// Clearing the flag at this offset of a node takes its element out.
    Presence(u64),
    /// The other bytes of a node that is published may be these.
    Template(Vec<Piece>),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Layout {
    pub homes: Vec<Home>,
    /// What every node is. Without it, there is one thread and all memory is its own.
    pub node: Option<Allocation>,
    /// The inline ones first.
    pub sentinels: Vec<Sentinel>,
    /// In the order of their declarations.
    pub cells: Vec<Cell>,
    /// The bytes of the nodes that operations publish, outside their cells, as atoms.
    pub template: Option<Vec<Piece>>,
    pub tagged: bool,
    pub presence: Option<u64>,
    /// Whether a pointer to a link of the structure is kept apart from those to nodes' links.
    pub keeps_root_apart: bool,
    /// The bytes of homes that may have been changed before the structure is shared.
    pub unsettled: Vec<Stretch>,
}

impl Cell {
    pub(super) fn overlaps(&self, owner: Owner, offset: u64, size: u64) -> bool {
        self.owner == owner && self.offset < offset + size && offset < self.offset + self.size
    }

    pub(super) fn is_flag(&self) -> bool {
        matches!(self.content, Content::Flag(..))
    }

    pub(super) fn is_link(&self) -> bool {
        matches!(self.content, Content::Link(_))
    }
}

impl Layout {
    /// The layout in which nothing changes, of a structure whose operations allocate `node`s.
    pub(super) fn new(source: &Source, homes: Vec<Home>, node: Allocation) -> Layout {
        let (mut inline, mut boxed) = (Vec::new(), Vec::new());
        for (home, Home { allocation, .. }) in (0..).zip(&homes) {
            let types = allocation.ty.zip(node.ty);
            let at = |storage| {
                move |offset| Sentinel {
                    home,
                    offset,
                    storage,
                }
            };
            if homes[usize::from(home)].via.is_some()
                && (allocation.size, allocation.align) == (node.size, node.align)
                && types.is_none_or(|(own, node)| source.occurrences(own, node) == [0])
            {
                boxed.push(at(Storage::Boxed)(0));
            } else if let Some((own, node)) = types {
                let offsets = source.occurrences(own, node).into_iter();
                inline.extend(offsets.map(at(Storage::Inline)));
            }
        }
        inline.append(&mut boxed);
        Layout {
            homes,
            node: Some(node),
            sentinels: inline,
            ..Layout::default()
        }
    }

    pub(super) fn learn(&mut self, lesson: Lesson) {
        match lesson {
            Lesson::Cell(cell) => {
                let is_lock = |cell: &Cell| cell.content == Content::Lock;
                let key = |cell: &Cell| (cell.owner, cell.offset, is_lock(cell));
                self.cells.retain(|old| key(old) != key(&cell));
                self.cells.push(cell);
                (self.cells).sort_by_key(|cell| (cell.owner, cell.label.rank.clone(), cell.offset));
                self.template = None;
            }
            Lesson::Tagged => self.tagged = true,
            Lesson::Presence(offset) => self.presence = Some(offset),
            Lesson::Template(template) => self.template = Some(template),
        }
    }

    /// Takes the unsettled bytes outside the cells to be unknown, and says whether there were any.
    pub(super) fn forget_unsettled(&mut self) -> bool {
        let mut stretches = std::mem::take(&mut self.unsettled);
        stretches.retain(|it| {
            let (owner, offset) = match self.sentinel_at(it.home, it.offset as i64) {
                Some((_, inner)) => (Owner::Node, inner as u64),
                None => (Owner::Home(it.home), it.offset),
            };
            self.cells_in(owner, offset, it.size).is_empty()
        });
        for it in &stretches {
            let bytes = &mut self.homes[usize::from(it.home)].bytes;
            overwrite(bytes, it.offset, it.size, Val::Unknown.unpack(0, it.size));
        }
        !stretches.is_empty()
    }

    pub(super) fn node_size(&self) -> u64 {
        self.node.map_or(0, |node| node.size)
    }

    pub(super) fn label(&self, source: &Source, owner: Owner, offset: u64) -> Label {
        let node = self.node.and_then(|node| node.ty);
        match owner {
            Owner::Node => source.label(node, offset, None),
            Owner::Home(home) => {
                source.label(self.homes[usize::from(home)].allocation.ty, offset, node)
            }
        }
    }

    /// The cells, other than locks, that have some of these bytes.
    pub(super) fn cells_in(&self, owner: Owner, offset: u64, size: u64) -> Vec<&Cell> {
        let cells = self.cells.iter();
        cells
            .filter(|cell| cell.content != Content::Lock && cell.overlaps(owner, offset, size))
            .collect()
    }

    /// How many cells of some kind come before `cell`.
    fn position(&self, cell: &Cell, is_alike: impl Fn(&Cell) -> bool) -> u8 {
        let before = self.cells.iter().take_while(|other| *other != cell);
        before.filter(|other| is_alike(other)).count() as u8
    }

    pub(super) fn field(&self, cell: &Cell) -> Field {
        match cell.content {
            Content::Link(_) | Content::Lock => Field::Link,
            Content::Value => Field::Value,
            Content::Flag(..) => Field::Flag(FlagId(self.position(cell, Cell::is_flag))),
            Content::Counter => {
                Field::Counter(self.position(cell, |it| it.content == Content::Counter))
            }
        }
    }

    pub(super) fn lock(&self, cell: &Cell) -> LockId {
        LockId(self.position(cell, |it| it.content == Content::Lock))
    }

    pub(super) fn presence_flag(&self) -> Option<&Cell> {
        self.cells_in(Owner::Node, self.presence?, 1).pop()
    }

    /// Whether a sentinel starts with that flag clear. No operation may set it.
    pub(super) fn is_vacant(&self, sentinel: &Sentinel) -> bool {
        self.presence_flag().is_some_and(|flag| {
            let initial = Val::pack(
                self.sentinel_bytes(sentinel, flag.offset, flag.size),
                flag.size,
            );
            matches!(flag.content, Content::Flag(clear, _) if initial == Val::Const(clear))
        })
    }

    /// The link of every node.
    pub(super) fn link(&self) -> Option<&Cell> {
        (self.cells.iter()).find(|cell| cell.owner == Owner::Node && cell.is_link())
    }

    /// The value of every node, if values are overwritten in place.
    pub(super) fn value(&self) -> Option<&Cell> {
        self.cells
            .iter()
            .find(|cell| cell.content == Content::Value)
    }

    /// The structure's own links. Each is a fixed node, and the first is the root.
    pub(super) fn root_links(&self) -> impl Iterator<Item = &Cell> {
        (self.cells.iter()).filter(|cell| cell.owner != Owner::Node && cell.is_link())
    }

    /// The fixed node that has a cell of the structure.
    pub(super) fn holder(&self, cell: &Cell) -> NodeId {
        let position = self.root_links().position(|link| link == cell);
        NodeId(position.unwrap_or(0) as u32)
    }

    /// The sentinels, which are the last fixed nodes.
    pub(super) fn sentinel_nodes(&self) -> impl Iterator<Item = (NodeId, &Sentinel)> {
        let first = self.root_links().count().max(1) as u32;
        (first..).map(NodeId).zip(&self.sentinels)
    }

    /// The sentinel that has a byte of a home, and that byte's offset in it.
    pub(super) fn sentinel_at(&self, home: u16, offset: i64) -> Option<(Ptr, i64)> {
        self.sentinel_nodes().find_map(|(node, sentinel)| {
            let inner = offset - sentinel.offset as i64;
            (sentinel.home == home && (0..self.node_size() as i64).contains(&inner))
                .then_some((Ptr::Fixed(node), inner))
        })
    }

    /// An address without its tag, as one in a node. A link of the structure counts as the link of
    /// a node that has nothing else.
    pub(super) fn in_node(&self, address: Address) -> Option<(Ptr, i64)> {
        match address.base {
            Base::Node(node) => Some((node, address.offset)),
            Base::Home(home) => self.sentinel_at(home, address.offset).or_else(|| {
                let at = (Owner::Home(home), address.offset);
                let is_here =
                    |it: &&Cell| (it.owner, it.offset as i64) == at && !self.keeps_root_apart;
                let cell = self.root_links().find(is_here)?;
                Some((Ptr::Fixed(self.holder(cell)), self.link()?.offset as i64))
            }),
            Base::Private(_) | Base::Global(_) => None,
        }
    }

    /// Some bytes of a sentinel, as the constructor left them.
    pub(super) fn sentinel_bytes(&self, sentinel: &Sentinel, offset: u64, size: u64) -> Vec<Piece> {
        let home = &self.homes[usize::from(sentinel.home)];
        super::value::slice(&home.bytes, sentinel.offset + offset, size)
    }
}

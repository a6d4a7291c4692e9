//! A finished layout in the terms of the step program: its first heap, members and counters.

use super::{Cell, Content, Layout, MAX_FIXED, Owner, WORD};
use crate::lower::source::Source;
use crate::lower::value::{Base, Part, Piece, Val, atoms, signed, slice};
use crate::{
    Counter, Field, FixedNode, MAX_FLAGS, MAX_LOCKS, Member, Nature, NodeId, Num, Ptr, Storage,
    Word,
};

impl Layout {
    /// Why the cells do not make a step program, if they do not.
    pub(in crate::lower) fn check(&self) -> Result<(), String> {
        let count = |is: &dyn Fn(&Cell) -> bool| self.cells.iter().filter(|it| is(it)).count();
        let is_link = |cell: &Cell| cell.owner == Owner::Node && cell.is_link();
        for (position, cell) in self.cells.iter().enumerate() {
            let mut later = self.cells[position + 1..].iter();
            if later.any(|other| other.overlaps(cell.owner, cell.offset, cell.size)) {
                return Err(format!("`{}` is used in two ways", cell.label.name));
            }
        }
        let limits = [
            (count(&is_link), 1, "links in a node"),
            (
                count(&|it| it.content == Content::Value),
                1,
                "values in a node",
            ),
            (count(&Cell::is_flag), MAX_FLAGS, "flags"),
            (count(&|it| it.content == Content::Lock), MAX_LOCKS, "locks"),
            (count(&|it| it.content == Content::Counter), 16, "counters"),
            (
                self.root_links().count().max(1) + self.sentinels.len(),
                MAX_FIXED,
                "links and sentinels",
            ),
        ];
        match limits.into_iter().find(|(found, limit, _)| found > limit) {
            Some((found, limit, what)) => Err(format!(
                "the structure has {found} {what}, and the proof covers {limit}"
            )),
            None => Ok(()),
        }
    }

    fn initial(&self, cell: &Cell) -> Vec<Piece> {
        match cell.owner {
            Owner::Home(home) => {
                slice(&self.homes[usize::from(home)].bytes, cell.offset, cell.size)
            }
            Owner::Node => Vec::new(),
        }
    }

    /// What a link or flag holds, if the constructor left these bytes in it.
    fn word(&self, cell: &Cell, bytes: Vec<Piece>) -> Result<Word, String> {
        let word = match (&cell.content, Val::pack(bytes, cell.size)) {
            (Content::Link(_), Val::Const(tag @ (0 | 1))) => Some(Word::number(tag as i64)),
            (&Content::Link(bias), Val::Address(address)) => match (address.base, address.tag) {
                (Base::Home(home), Num::Const(num)) => match self.sentinel_at(home, address.offset)
                {
                    Some((Ptr::Fixed(node), offset)) if offset == bias => Some(Word {
                        ptr: Some(node),
                        num,
                    }),
                    _ => None,
                },
                _ => None,
            },
            (Content::Flag(clear, _), Val::Const(value)) if value == *clear => {
                Some(Word::number(0))
            }
            (Content::Flag(_, set), value) if value == *set => Some(Word::number(1)),
            _ => None,
        };
        let name = &cell.label.name;
        word.ok_or_else(|| format!("the proof cannot tell what the constructor leaves in `{name}`"))
    }

    /// The heap after the constructor.
    pub(in crate::lower) fn fixed(&self, source: &Source) -> Result<Vec<FixedNode>, String> {
        let node = |name: String, storage| FixedNode {
            name,
            storage,
            link: Word::default(),
            flags: 0,
        };
        let mut nodes: Vec<FixedNode> = (self.root_links())
            .map(|link| node(format!("self.{}", link.label.name), Storage::Field))
            .collect();
        if nodes.is_empty() {
            nodes.push(node("self".into(), Storage::Field));
        }
        for (id, sentinel) in self.sentinel_nodes() {
            let mut name = match sentinel.storage {
                Storage::Boxed => self.boxed_name(source, id),
                _ => (self.label(source, Owner::Home(sentinel.home), sentinel.offset)).name,
            };
            if nodes.iter().any(|other| other.name == name) {
                name = format!("sentinel{}", id.0);
            }
            nodes.push(node(name, sentinel.storage));
        }
        let is_word = |cell: &&Cell| cell.is_flag() || cell.is_link();
        for cell in self.cells.iter().filter(is_word) {
            let contents: Vec<(NodeId, Vec<Piece>)> = match cell.owner {
                Owner::Home(_) => vec![(self.holder(cell), self.initial(cell))],
                Owner::Node => (self.sentinel_nodes())
                    .map(|(id, it)| (id, self.sentinel_bytes(it, cell.offset, cell.size)))
                    .collect(),
            };
            for (id, bytes) in contents {
                let (word, node) = (self.word(cell, bytes)?, &mut nodes[id.index()]);
                match self.field(cell) {
                    Field::Flag(flag) => node.flags |= (word.num as u8) << flag.0,
                    _ if word.num != 0 && !self.tagged => {
                        return Err("only the constructor marks a link".into());
                    }
                    _ => node.link = word,
                }
            }
        }
        Ok(nodes)
    }

    /// A node goes by the one field that points to it. One that several share is a queue's dummy.
    fn boxed_name(&self, source: &Source, node: NodeId) -> String {
        let mut holders = Vec::new();
        for (home, bytes) in (0..).zip(self.homes.iter().map(|home| &home.bytes)) {
            let pointers = bytes.iter().filter(|piece| {
                matches!(piece.val, Val::Address(address)
                    if piece.size == WORD && self.in_node(address) == Some((Ptr::Fixed(node), 0)))
                    && self.sentinel_at(home, piece.offset as i64).is_none()
            });
            holders.extend(pointers.map(|it| self.label(source, Owner::Home(home), it.offset)));
        }
        match &holders[..] {
            [] => "tail".into(),
            [only] => only.name.clone(),
            _ => "dummy".into(),
        }
    }

    pub(in crate::lower) fn members(&self, is_wanted: impl Fn(&Cell) -> bool) -> Vec<Member> {
        let member = |cell: &Cell| Member {
            name: cell.label.name.clone(),
            on_root: cell.owner != Owner::Node,
            nature: Nature::Declared,
        };
        let cells = self.cells.iter();
        cells.filter(|cell| is_wanted(cell)).map(member).collect()
    }

    pub(in crate::lower) fn counters(&self) -> Result<Vec<Counter>, String> {
        let counter = |cell: &Cell| {
            let name = cell.label.name.clone();
            let Val::Const(value) = Val::pack(self.initial(cell), cell.size) else {
                return Err(format!(
                    "the proof cannot tell what the constructor leaves in `{name}`"
                ));
            };
            let (unsigned, bits) = (cell.label.signed != Some(true), 8 * cell.size);
            Ok(Counter {
                name,
                initial: if unsigned {
                    value as i64
                } else {
                    signed(value, bits) as i64
                },
                unsigned,
                bits: bits as u8,
            })
        };
        let cells = self.cells.iter();
        (cells.filter(|cell| cell.content == Content::Counter))
            .map(counter)
            .collect()
    }

    /// The name of the node's field that has the element.
    pub(in crate::lower) fn element_name(&self, source: &Source) -> String {
        let in_flags = self.cells.iter().filter_map(|cell| match &cell.content {
            Content::Flag(_, set) => Some(set.unpack(cell.offset, cell.size)),
            _ => None,
        });
        let mut pieces = (self.template.iter().cloned().chain(in_flags)).flat_map(|it| atoms(&it));
        let element = pieces.find(|piece| {
            matches!(
                piece.val,
                Val::Key(_)
                    | Val::Part(Part {
                        is_value: false,
                        ..
                    })
            )
        });
        element.map_or("key".into(), |piece| {
            self.label(source, Owner::Node, piece.offset).name
        })
    }
}

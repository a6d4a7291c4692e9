//! Where the cells of a step program lie in the memory of the compiled code.

use super::layout::{Content, Layout, Owner};
use super::treatment::{Shown, Treatment};
use super::value::Val;
use crate::{Field, LockId, NodeId};

/// What some bytes are in the step program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Site {
    /// A cell. A flag has the bytes that stand for a clear one, and a link how far it points into a node.
    Cell(Field, u64),
    /// The first byte of a lock.
    Lock(LockId),
}

/// The memory of a structure, for comparing an execution with its step program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Footprint {
    /// For each allocation of the constructor but the boxes that it returns: an earlier one that points
    /// to it, the offset of that pointer, and how far it points into it.
    pub paths: Vec<(u16, u64, i64)>,
    /// Each sentinel, with its allocation and its offset there.
    pub sentinels: Vec<(NodeId, u16, u64)>,
    /// The size of a node.
    pub node_size: u64,
    /// The cells and locks: whose, at which offset, how large, and what. Those of the structure
    /// have the fixed node that holds them.
    pub sites: Vec<(Owner, u64, u64, NodeId, Site)>,
}

impl Footprint {
    pub(super) fn of(layout: &Layout) -> Footprint {
        let sites = layout.cells.iter().map(|cell| {
            let site = match cell.content {
                Content::Lock => Site::Lock(layout.lock(cell)),
                Content::Flag(clear, Val::Const(_) | Val::Key(_) | Val::Part(_)) => {
                    Site::Cell(layout.field(cell), clear as u64)
                }
                Content::Link(bias) => Site::Cell(Field::Link, bias as u64),
                _ => Site::Cell(layout.field(cell), 0),
            };
            (
                cell.owner,
                cell.offset,
                cell.size,
                layout.holder(cell),
                site,
            )
        });
        Footprint {
            paths: layout.homes.iter().filter_map(|home| home.via).collect(),
            sentinels: (layout.sentinel_nodes())
                .map(|(id, it)| (id, it.home, it.offset))
                .collect(),
            node_size: layout.node_size(),
            sites: sites.collect(),
        }
    }

    /// How much the step program shows of what the function with this path does.
    pub fn shows(path: &str) -> Shown {
        Treatment::of(path).shown()
    }
}

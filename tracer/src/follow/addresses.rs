//! Which node of the step program lies at which address of the machine.
//!
//! A new node is bound when it is first compared, to an allocation of a node's size that no other
//! node has. Until it is published, its plain accesses are its thread's own business.

use super::log::Access;
use machine::{Machine, Region};
use model::{Field, Footprint, Heap, Life, LockId, NodeId, Owner, Program, Site, Word};

#[derive(Clone)]
pub(super) struct Addresses<'f> {
    footprint: &'f Footprint,
    /// The start and size of each allocation of the constructor.
    homes: Vec<(u64, u64)>,
    nodes: Vec<(NodeId, u64)>,
    /// The nodes that are neither fixed nor private.
    published: Vec<NodeId>,
}

/// The `size` bytes at `offset` in some words.
fn extract(words: &[u64], offset: u64, size: u64) -> Option<u64> {
    let word = words.get((offset / 8) as usize)? >> (8 * (offset % 8));
    Some(word & (u64::MAX >> (64 - 8 * size)))
}

/// How far into its node a link may point.
fn biases(footprint: &Footprint) -> impl Iterator<Item = u64> {
    footprint.sites.iter().filter_map(|site| match site.4 {
        Site::Cell(Field::Link, bias) => Some(bias),
        _ => None,
    })
}

impl<'f> Addresses<'f> {
    /// Finds the constructor's allocations from the boxes that it has made.
    pub(super) fn new(
        machine: &Machine,
        footprint: &'f Footprint,
        boxes: &[u64],
    ) -> Option<Addresses<'f>> {
        let home = |address| {
            Some((
                address,
                machine
                    .allocation(address)
                    .filter(|it| it.base == address)?
                    .size,
            ))
        };
        let mut homes = boxes
            .iter()
            .copied()
            .map(home)
            .collect::<Option<Vec<_>>>()?;
        for &(parent, offset, into) in &footprint.paths {
            let pointer = machine
                .peek(homes[usize::from(parent)].0 + offset, 8)?
                .defined()?;
            homes.push(home(pointer.wrapping_sub(into as u64))?);
        }
        let sentinels = footprint.sentinels.iter();
        let nodes =
            sentinels.map(|&(node, home, offset)| (node, homes[usize::from(home)].0 + offset));
        Some(Addresses {
            footprint,
            nodes: nodes.collect(),
            homes,
            published: Vec::new(),
        })
    }

    /// The node that has the byte at an address.
    pub(super) fn node(&self, address: u64) -> Option<NodeId> {
        let has = |base: u64| (base..base + self.footprint.node_size).contains(&address);
        self.nodes.iter().find(|it| has(it.1)).map(|it| it.0)
    }

    fn base(&self, node: NodeId) -> Option<u64> {
        self.nodes.iter().find(|it| it.0 == node).map(|it| it.1)
    }

    pub(super) fn is_published(&self, node: NodeId) -> bool {
        self.published.contains(&node)
            || self.footprint.sentinels.iter().any(|it| it.0 == node)
            || self
                .footprint
                .sites
                .iter()
                .any(|it| it.0 != Owner::Node && it.3 == node)
    }

    /// Whether other threads may reach an address.
    pub(super) fn is_shared(&self, address: u64) -> bool {
        let is_in = |&(base, size): &(u64, u64)| (base..base + size).contains(&address);
        self.node(address)
            .map_or(self.homes.iter().any(is_in), |node| self.is_published(node))
    }

    /// Whether an address is neither the structure's nor that of anything like a node.
    pub(super) fn is_foreign(&self, machine: &Machine, address: u64) -> bool {
        !self.is_shared(address) && self.node_base(machine, address).is_none()
    }

    fn node_base(&self, machine: &Machine, address: u64) -> Option<u64> {
        let allocation = machine.allocation(address)?;
        let is_home = self.homes.iter().any(|home| home.0 == allocation.base);
        (allocation.region == Region::Heap
            && allocation.size == self.footprint.node_size
            && !is_home)
            .then_some(allocation.base)
    }

    /// Takes note of the nodes that the step program has published, and of where their links lead.
    pub(super) fn publish(&mut self, machine: &Machine, heap: &Heap) {
        let link = self
            .footprint
            .sites
            .iter()
            .find(|it| it.0 == Owner::Node && matches!(it.4, Site::Cell(Field::Link, _)));
        for (id, node) in (0..).map(NodeId).zip(&heap.nodes) {
            if node.element.is_some()
                && matches!(node.life, Life::Shared | Life::Retired(_))
                && !self.published.contains(&id)
            {
                self.published.push(id);
                let bits = self
                    .base(id)
                    .zip(link)
                    .and_then(|(base, link)| machine.peek(base + link.1, 8));
                bits.map(|bits| self.bind_word(machine, Field::Link, bits.bits, node.link));
            }
        }
    }

    /// Whether `node` lies at `base`, which it does from now on if both are new.
    pub(super) fn bind(&mut self, machine: &Machine, node: NodeId, base: u64) -> bool {
        if self.base(node).is_none()
            && self.node(base).is_none()
            && self.node_base(machine, base) == Some(base)
        {
            self.nodes.push((node, base));
        }
        self.base(node) == Some(base)
    }

    pub(super) fn bind_word(
        &mut self,
        machine: &Machine,
        field: Field,
        bits: u64,
        word: Word,
    ) -> bool {
        (word.ptr.filter(|_| field == Field::Link)).is_none_or(|node| {
            biases(self.footprint)
                .any(|bias| self.bind(machine, node, (bits & !1).wrapping_sub(bias)))
        })
    }

    /// Whether a cell's bytes are what the step program has in it.
    pub(super) fn holds(&self, program: &Program, field: Field, bits: u64, word: Word) -> bool {
        match field {
            Field::Link => biases(self.footprint).any(|bias| {
                let address = word
                    .ptr
                    .map_or(Some(0), |node| Some(self.base(node)? + bias));
                address.map(|address| address | word.num as u64) == Some(bits)
            }),
            Field::Value => false,
            Field::Counter(index) => {
                let size = u64::from(program.counters[usize::from(index)].bits / 8);
                extract(&[bits], 0, size) == extract(&[word.num as u64], 0, size)
            }
            Field::Flag(_) => self.footprint.sites.iter().any(|it| match it.4 {
                Site::Cell(own, clear) => {
                    own == field && (extract(&[bits], 0, it.2) != Some(clear)) == (word.num != 0)
                }
                Site::Lock(_) => false,
            }),
        }
    }

    fn is_site(
        &mut self,
        machine: &Machine,
        address: u64,
        node: NodeId,
        is_wanted: impl Fn(Site) -> bool,
    ) -> bool {
        let mut sites = self.footprint.sites.iter().filter(|it| is_wanted(it.4));
        sites.any(|&(owner, offset, _, holder, _)| match owner {
            Owner::Node => self.bind(machine, node, address.wrapping_sub(offset)),
            Owner::Home(home) => {
                holder == node && self.homes[usize::from(home)].0 + offset == address
            }
        })
    }

    pub(super) fn is_cell(
        &mut self,
        machine: &Machine,
        address: u64,
        node: NodeId,
        field: Field,
    ) -> bool {
        self.is_site(
            machine,
            address,
            node,
            |site| matches!(site, Site::Cell(own, _) if own == field),
        )
    }

    pub(super) fn is_lock(
        &mut self,
        machine: &Machine,
        address: u64,
        node: NodeId,
        lock: LockId,
    ) -> bool {
        self.is_site(machine, address, node, |site| site == Site::Lock(lock))
    }

    /// The shared cells within an access, ascending: their nodes, fields, addresses and sizes.
    fn within(&self, access: &Access) -> Vec<(NodeId, Field, u64, u64)> {
        let own = self
            .node(access.address)
            .filter(|node| self.is_published(*node));
        let cell = |&(owner, offset, size, holder, site): &(Owner, u64, u64, NodeId, Site)| {
            let (Site::Cell(field, _), (node, base)) = (
                site,
                match owner {
                    Owner::Node => (own?, self.base(own?)?),
                    Owner::Home(home) => (holder, self.homes[usize::from(home)].0),
                },
            ) else {
                return None;
            };
            let address = base + offset;
            (field != Field::Value
                && access.address <= address
                && address + size <= access.address + access.size)
                .then_some((node, field, address, size))
        };
        let mut cells: Vec<_> = self.footprint.sites.iter().filter_map(cell).collect();
        cells.sort_by_key(|cell| cell.2);
        cells
    }

    /// What a plain read finds in shared cells.
    pub(super) fn cells(&self, access: &Access) -> Vec<(NodeId, Field, u64)> {
        let found = |(node, field, address, size)| {
            Some((
                node,
                field,
                extract(access.old.as_ref()?, address - access.address, size)?,
            ))
        };
        self.within(access).into_iter().filter_map(found).collect()
    }

    /// The published node of which an access has bytes that are no cells.
    pub(super) fn immutable_part(&self, access: &Access) -> Option<NodeId> {
        let covered: u64 = self.within(access).iter().map(|cell| cell.3).sum();
        (self.node(access.address)).filter(|node| covered < access.size && self.is_published(*node))
    }

    /// The published node within whose value an access lies.
    pub(super) fn value_part(&self, access: &Access) -> Option<NodeId> {
        let node = self
            .node(access.address)
            .filter(|node| self.is_published(*node))?;
        let offset = access.address - self.base(node)?;
        let mut values = self
            .footprint
            .sites
            .iter()
            .filter(|it| matches!(it.4, Site::Cell(Field::Value, _)));
        values
            .any(|it| it.1 <= offset && offset + access.size <= it.1 + it.2)
            .then_some(node)
    }

    /// A plain write as one for each shared cell.
    pub(super) fn shared_cells(&self, access: &Access) -> Result<Vec<Access>, &'static str> {
        let cells = self.within(access);
        if cells.is_empty() && access.is_defined && self.is_shared(access.address) {
            return Err(
                "the compiled code writes a field that the step program takes for constant",
            );
        }
        let part = |(_, _, address, size)| Access {
            address,
            size,
            new: (access.new.as_ref())
                .and_then(|new| Some(vec![extract(new, address - access.address, size)?])),
            ..access.clone()
        };
        Ok(cells.into_iter().map(part).collect())
    }
}

//! Names for the memory of a recorded execution.
//!
//! An allocation has one name for its whole life. The caller's objects have their own. `node(2)` is the first that is
//! made for element 2, and `node(2)'` the second. What one field points to for good is named as that field, as in
//! `self.buffer[3]`. Anything else is named after its type and numbered, as in `block#1`.

use std::collections::BTreeMap;

use compiler::api::Hook;
use ir::{Program, TypeId};
use machine::{Access, Allocation, Event, EventKind, Machine, Region, Word};
use rustc_hash::FxHashMap;

use super::calls::Calls;
use super::layout::{Content, Field, Layouts, crate_of};
use crate::bug::Recording;
use crate::history::Part;

/// A larger block is a segment or a table, with room for many elements.
const MAX_NODE_SIZE: u64 = 256;

/// One allocation of the heap, from its birth.
struct Block {
    allocation: Allocation,
    /// The event that allocates it.
    born: usize,
    ty: Option<TypeId>,
    element: Option<i64>,
    /// The first words that hold its address, each with the block that has it.
    holders: Vec<(usize, u64)>,
    name: Option<String>,
    /// Whether it is named as the field that points to it.
    is_owned: bool,
}

/// Some bytes of memory.
pub(super) struct Cell {
    /// Such as `node(2).next`.
    pub(super) name: String,
    pub(super) field: Field,
    /// Whether it is a library's static or thread-local, a stack slot, an element, or memory of the system.
    pub(super) is_foreign: bool,
}

/// The allocations of one execution.
pub(super) struct Heap<'a> {
    machine: &'a Machine,
    layouts: Layouts<'a>,
    blocks: Vec<Block>,
    /// The blocks that have started at each address, the oldest first.
    bases: BTreeMap<u64, Vec<usize>>,
    /// The number of each element, by its address.
    tokens: FxHashMap<u64, i64>,
    /// The block that each word of a block points to; none if it has pointed to another too.
    pointers: FxHashMap<(usize, u64), Option<usize>>,
}

impl<'a> Heap<'a> {
    pub(super) fn new(program: &'a Program, recording: &'a Recording, calls: &Calls<'_>) -> Self {
        let mut heap = Self {
            machine: &recording.machine,
            layouts: Layouts {
                program,
                home: String::new(),
            },
            blocks: Vec::new(),
            bases: BTreeMap::new(),
            tokens: recording.tokens.iter().copied().collect(),
            pointers: FxHashMap::default(),
        };
        let mut objects_seen = FxHashMap::<usize, usize>::default();
        for (index, event) in recording.machine.events().iter().enumerate() {
            match &event.kind {
                EventKind::Allocate(allocation) if allocation.region == Region::Heap => {
                    heap.add(*allocation, event, index)
                }
                EventKind::Read(access) => heap.learn_pointers(access, &access.value, index),
                EventKind::Write(access) => heap.store(access, &access.value, index, calls),
                EventKind::Update { access, new, .. } => heap.store(access, &[*new], index, calls),
                EventKind::Hook {
                    hook, arguments, ..
                } if Hook::ALL[*hook].0 == Hook::Object => {
                    let Some(call) = calls.of(index) else {
                        continue;
                    };
                    let seen = objects_seen.entry(call).or_default();
                    let mut objects = calls.invocations()[call]
                        .answer
                        .iter()
                        .filter(|part| matches!(part, Part::Object(_)));
                    if let (Some(&Part::Object(slot)), Some(&address)) =
                        (objects.nth(*seen), arguments.get(1))
                    {
                        heap.name_object(address, index, calls.object(slot));
                    }
                    *seen += 1;
                }
                _ => {}
            }
        }
        heap.name_all();
        heap
    }

    fn add(&mut self, allocation: Allocation, event: &Event, born: usize) {
        let ty = self.layouts.allocated(&event.stack, allocation.size);
        self.bases
            .entry(allocation.base)
            .or_default()
            .push(self.blocks.len());
        self.blocks.push(Block {
            allocation,
            born,
            ty,
            element: None,
            holders: Vec::new(),
            name: None,
            is_owned: false,
        });
    }

    /// The latest block at `address` when `event` happens.
    fn find(&self, address: u64, event: usize) -> Option<usize> {
        let (base, blocks) = self.bases.range(..=address).next_back()?;
        let block =
            *blocks[..blocks.partition_point(|&block| self.blocks[block].born <= event)].last()?;
        (address - base < self.blocks[block].allocation.size.max(1)).then_some(block)
    }

    fn name_object(&mut self, address: u64, event: usize, name: &str) {
        let Some(block) = self
            .find(address, event)
            .map(|block| &mut self.blocks[block])
        else {
            return;
        };
        (block.name, block.element) = (Some(name.into()), None);
        if self.layouts.home.is_empty()
            && let Some(ty) = block.ty.and_then(|ty| self.layouts.payload(ty))
        {
            self.layouts.home = crate_of(&ty).into();
        }
    }

    /// Learns from a store which element a block is for, and which blocks it points to.
    fn store(&mut self, access: &Access, words: &[Word], event: usize, calls: &Calls<'_>) {
        let Some(block) = self.find(access.address, event) else {
            return;
        };
        self.learn_pointers(access, words, event);
        let maker = calls.of(self.blocks[block].born);
        let given = maker
            .filter(|_| maker == calls.of(event))
            .and_then(|call| calls.element(call));
        for (address, word) in (access.address..).step_by(8).zip(words) {
            let Some(bits) = word.defined() else { continue };
            let token = self.tokens.get(&bits).copied();
            let is_first = token.is_some() && self.blocks[block].element.is_none();
            let is_given = given.is_some_and(|(number, _)| token == Some(number));
            if (is_first || is_given)
                && self
                    .field(block, address, 8)
                    .is_none_or(|field| !field.is_indexed)
            {
                self.blocks[block].element = token;
            }
        }
        // An element that is not a token leaves no mark, so a struct that its call fills is taken to be for it.
        if let Some((number, false)) = given
            && self.blocks[block].element.is_none()
            && (self.blocks[block].ty.is_none() || self.is_single_struct(block))
            && self.blocks[block].allocation.size <= MAX_NODE_SIZE
        {
            self.blocks[block].element = Some(number);
        }
    }

    /// Learns which blocks these words point to. Loads count too, since the log has only the start of a long copy.
    fn learn_pointers(&mut self, access: &Access, words: &[Word], event: usize) {
        let Some(block) = self.find(access.address, event) else {
            return;
        };
        for (address, word) in (access.address..).step_by(8).zip(words) {
            let Some(target) = word.defined().and_then(|bits| self.find(bits, event)) else {
                continue;
            };
            let first = self
                .pointers
                .entry((block, address))
                .or_insert(Some(target));
            *first = first.filter(|&first| first == target);
            const MAX_HOLDERS: usize = 4;
            let holders = &mut self.blocks[target].holders;
            if holders.len() < MAX_HOLDERS && !holders.contains(&(block, address)) {
                holders.push((block, address));
            }
            self.infer_type(target, block, address);
        }
    }

    fn is_single_struct(&self, block: usize) -> bool {
        let Block { allocation, ty, .. } = self.blocks[block];
        let fills = |ty| {
            self.layouts
                .program
                .source_type(ty)
                .is_some_and(|ty| ty.size == allocation.size)
        };
        ty.is_some_and(|ty| self.layouts.payload(ty).is_some() && fills(ty))
    }

    /// Memory straight from the allocator has the type that the first pointer to it has.
    fn infer_type(&mut self, target: usize, holder: usize, address: u64) {
        if self.blocks[target].ty.is_none()
            && let Some(Field {
                content: Content::Pointer(Some(ty)),
                ..
            }) = self.field(holder, address, 8)
            && self
                .layouts
                .program
                .source_type(ty)
                .is_some_and(|ty| ty.size > 1)
        {
            self.blocks[target].ty = Some(ty);
        }
    }

    fn field(&self, block: usize, address: u64, size: u64) -> Option<Field> {
        let Block { allocation, ty, .. } = self.blocks[block];
        self.layouts
            .field(ty?, allocation.size, address - allocation.base, size)
    }

    fn name_all(&mut self) {
        let mut twins = FxHashMap::<i64, usize>::default();
        for block in self.blocks.iter_mut().filter(|block| block.name.is_none()) {
            if let Some(element) = block.element {
                let twin = twins.entry(element).or_default();
                const MAX_PRIMES: usize = 3;
                let mark = if *twin > MAX_PRIMES {
                    format!("#{}", *twin + 1)
                } else {
                    "'".repeat(*twin)
                };
                block.name = Some(format!("node({element}){mark}"));
                *twin += 1;
            }
        }
        // Each round names what is one pointer further from the objects.
        const MAX_DEPTH: usize = 3;
        for _ in 0..MAX_DEPTH {
            let names: Vec<_> = (0..self.blocks.len())
                .map(|block| self.owner(block))
                .collect();
            for (block, name) in self
                .blocks
                .iter_mut()
                .zip(names)
                .filter(|(_, name)| name.is_some())
            {
                (block.name, block.is_owned) = (name, true);
            }
        }
        let mut counts = FxHashMap::<String, usize>::default();
        for index in 0..self.blocks.len() {
            let block = &self.blocks[index];
            if block.name.is_none() {
                self.blocks[index].name = Some({
                    let noun = match block.ty {
                        Some(_)
                            if self
                                .field(index, block.allocation.base, 1)
                                .is_some_and(|it| it.path.starts_with('[')) =>
                        {
                            None
                        }
                        ty => ty.and_then(|ty| self.layouts.noun(ty)),
                    };
                    let noun = noun.unwrap_or("buffer".into());
                    let count = counts.entry(noun.clone()).or_default();
                    *count += 1;
                    format!("{noun}#{count}")
                });
            }
        }
    }

    /// The field that points to a block without a name, and never to anything else.
    fn owner(&self, block: usize) -> Option<String> {
        let Block {
            holders,
            name: None,
            ty,
            ..
        } = &self.blocks[block]
        else {
            return None;
        };
        let noun = |ty: Option<TypeId>| ty.and_then(|ty| self.layouts.noun(ty));
        holders.iter().find_map(|&(holder, address)| {
            let name = self.blocks[holder].name.as_ref()?;
            self.pointers[&(holder, address)]?;
            let field = self.field(holder, address, 8)?;
            // Along the links of a list, names would grow with its length.
            let is_link = noun(*ty).is_some() && noun(*ty) == noun(self.blocks[holder].ty);
            (!is_link).then(|| format!("{name}{}", field.path))
        })
    }

    /// How many nodes were made for elements.
    pub(super) fn nodes(&self) -> usize {
        self.blocks
            .iter()
            .filter(|block| block.element.is_some())
            .count()
    }

    /// Whether an address is in a node that was made for an element.
    pub(super) fn is_node(&self, address: u64, event: usize) -> bool {
        self.find(address, event)
            .is_some_and(|block| self.blocks[block].element.is_some())
    }

    /// Whether an address is in a block that holds one struct, rather than a collection's buffer.
    pub(super) fn is_struct(&self, address: u64, event: usize) -> bool {
        self.find(address, event)
            .is_some_and(|block| self.is_single_struct(block))
    }

    /// The event that made the block at an address.
    pub(super) fn birth(&self, address: u64, event: usize) -> Option<usize> {
        self.find(address, event)
            .map(|block| self.blocks[block].born)
    }

    /// The name of the whole allocation that an address is in.
    pub(super) fn name(&self, address: u64, event: usize) -> Option<String> {
        if let Some(block) = self.find(address, event) {
            return self.blocks[block].name.clone();
        }
        Some(match self.machine.allocation(address)?.region {
            Region::Tagged(_) => format!("element {}", self.tokens.get(&address)?),
            Region::Stack(_) => "a local variable".into(),
            Region::Global(symbol) | Region::Constant(symbol) | Region::ThreadLocal(symbol) => {
                let path = self.layouts.program.path(symbol);
                // A thread-local's storage is a static inside the constant that the user named.
                let is_name = |part: &&str| !part.starts_with(['_', '{']) && *part != "VAL";
                let name = path
                    .rsplit("::")
                    .find(is_name)
                    .filter(|_| path.contains("::"));
                name.unwrap_or("a static").into()
            }
            Region::Heap | Region::System => "memory of the system".into(),
        })
    }

    /// The same, with a `*` where the name alone would mean the field that points there.
    pub(super) fn whole(&self, address: u64, event: usize) -> Option<String> {
        let star = if self.is_owned(address, event) {
            "*"
        } else {
            ""
        };
        Some(format!("{star}{}", self.name(address, event)?))
    }

    /// The name and the type of `size` bytes.
    pub(super) fn cell(&self, address: u64, size: u64, event: usize) -> Cell {
        let name = self
            .name(address, event)
            .unwrap_or("memory outside any allocation".into());
        let (field, is_foreign) = match self.find(address, event) {
            Some(block) => {
                let offset = address - self.blocks[block].allocation.base;
                let unknown = || Field {
                    path: if offset == 0 {
                        String::new()
                    } else {
                        format!("+{offset}")
                    },
                    ..Field::default()
                };
                (
                    self.field(block, address, size).unwrap_or_else(unknown),
                    false,
                )
            }
            None => self
                .static_field(address, size)
                .unwrap_or((Field::default(), true)),
        };
        Cell {
            name: name + &field.path,
            field,
            is_foreign,
        }
    }

    fn static_field(&self, address: u64, size: u64) -> Option<(Field, bool)> {
        let allocation = self.machine.allocation(address)?;
        let (Region::Global(symbol) | Region::ThreadLocal(symbol)) = allocation.region else {
            return None;
        };
        let program = self.layouts.program;
        let ty = program
            .variable(program.global(symbol).ok()?.variable?)?
            .ty?;
        let field = self
            .layouts
            .field(ty, allocation.size, address - allocation.base, size)?;
        Some((
            field,
            program
                .path(symbol)
                .trim_start_matches('<')
                .split("::")
                .next()
                != Some(&self.layouts.home),
        ))
    }

    /// Whether these bits point to what is named as the field that holds them.
    pub(super) fn is_owned(&self, bits: u64, event: usize) -> bool {
        self.find(bits, event)
            .is_some_and(|block| self.blocks[block].is_owned)
    }

    /// A value of `size` bytes as text, unless it has several parts.
    pub(super) fn value(
        &self,
        words: &[Word],
        size: u64,
        content: Content,
        event: usize,
    ) -> Option<String> {
        let ([word], 1..=8) = (words, size) else {
            return None;
        };
        let Some(bits) = word.defined() else {
            return (content != Content::Compound).then(|| "uninitialised memory".into());
        };
        if let Some(number) = self.tokens.get(&bits) {
            return Some(number.to_string());
        }
        let unused = 64 - 8 * size as u32;
        let signed = (bits << unused) as i64 >> unused;
        Some(match content {
            Content::Compound => return None,
            Content::Bool => (bits != 0).to_string(),
            Content::Signed => signed.to_string(),
            Content::Pointer(_) => self.pointer(bits, event).unwrap_or(format!("{bits:#x}")),
            Content::Unknown => match self.pointer(bits, event) {
                Some(name) if size == 8 && bits > u64::from(u16::MAX) => name,
                _ if size == 8 && signed == -1 => "MAX".into(),
                _ if size == 8 && (-1024..0).contains(&signed) => format!("MAX - {}", !bits),
                _ => bits.to_string(),
            },
        })
    }

    /// A pointer may have a tag in its lowest bits, or above the 48 that an address takes.
    fn pointer(&self, bits: u64, event: usize) -> Option<String> {
        let address = bits & ((1 << 48) - 8);
        let name = match self.find(address, event) {
            _ if address == 0 => "null".into(),
            // An `Arc`'s raw pointer is to its value, past the counts.
            Some(block)
                if self.blocks[block].allocation.base != address
                    && !self.is_node(address, event) =>
            {
                let cell = self.cell(address, 8, event);
                format!("&{}", cell.name)
            }
            _ => self.name(address, event)?,
        };
        Some(if address == bits {
            name
        } else {
            format!("{name}, tagged")
        })
    }
}

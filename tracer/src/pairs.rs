//! Whether an event of the compiled code is one of the step program.
//!
//! The compiled code knows nodes, cells and locks by address, and the step program by index. Each
//! is paired at its first appearance, and must keep its partner from then on.

use crate::rt::{self, Event};
use crate::snapshot::{self, verb_of};
use model::{Effect, Field, Loc, LockId, Mode, NodeId, Order, Program, Word};
use std::sync::atomic::Ordering;

/// The low bits of a link, which are free because a node holds a pointer.
const TAG: usize = align_of::<usize>() - 1;

/// Which part of a node an address is that of.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    Whole,
    Cell(Field),
    Lock(LockId),
}

/// The bijection between addresses and the parts of nodes.
pub(crate) struct Pairs {
    pairs: Vec<(usize, NodeId, Part)>,
    /// Whether an address may pass to a new node with no free in the step program.
    recycled: bool,
}

impl Pairs {
    pub(crate) fn new(program: &Program) -> Pairs {
        Pairs {
            pairs: Vec::new(),
            recycled: program.reference_counted,
        }
    }

    /// Lets the addresses of freed nodes pass to others.
    pub(crate) fn forget(&mut self, freed: &[NodeId]) {
        self.pairs.retain(|(_, node, _)| !freed.contains(node));
    }

    /// Pairs the two, and says whether neither had another partner.
    fn pair(&mut self, address: usize, node: NodeId, part: Part) -> bool {
        // A node shares its address with its first cell.
        let taken = |other: &(usize, NodeId, Part)| {
            other.0 == address && (other.2 == Part::Whole) == (part == Part::Whole)
        };
        if let Some(known) = self
            .pairs
            .iter()
            .find(|known| (known.1, known.2) == (node, part))
        {
            return known.0 == address;
        }
        let free = self.recycled || !self.pairs.iter().any(taken);
        self.pairs.extend(free.then_some((address, node, part)));
        free
    }

    fn word(&mut self, bits: i64, word: Word, field: Field, unplaced: &[NodeId]) -> bool {
        if field != Field::Link {
            return bits == word.num;
        }
        let (address, tag) = (bits as usize & !TAG, bits as usize & TAG);
        tag as i64 == word.num
            && word.ptr.map_or(address == 0, |node| {
                address != 0 && (unplaced.contains(&node) || self.pair(address, node, Part::Whole))
            })
    }

    /// Whether the two are the same event. `unplaced` nodes are not paired.
    pub(crate) fn events(
        &mut self,
        program: &Program,
        native: Event,
        loc: Loc,
        effect: Effect,
        unplaced: &[NodeId],
    ) -> bool {
        match (native, effect) {
            (
                Event::Access {
                    verb,
                    cell,
                    order,
                    old,
                    new,
                },
                Effect::Accessed {
                    node,
                    field,
                    old: was,
                    new: now,
                    order: ordered,
                },
            ) => {
                Some(verb) == verb_of(&program[loc].instr)
                    && same_order(order, ordered)
                    && (unplaced.contains(&node) || self.pair(cell, node, Part::Cell(field)))
                    && self.word(old, was, field, unplaced)
                    && new.is_some() == now.is_some()
                    && new
                        .zip(now)
                        .is_none_or(|(new, now)| self.word(new, now, field, unplaced))
            }
            (Event::Lock(address, how), Effect::Locked(node, lock, mode))
            | (Event::Busy(address, how), Effect::Busy(node, lock, mode))
            | (Event::Unlock(address, how), Effect::Unlocked(node, lock, mode)) => {
                (how == rt::Mode::Shared) == (mode == Mode::Shared)
                    && self.pair(address, node, Part::Lock(lock))
            }
            (Event::Retire(address), Effect::Retired(node)) => {
                address.is_none_or(|address| self.pair(address, node, Part::Whole))
            }
            (Event::Fence(order), Effect::Fenced(ordered)) => same_order(order, ordered),
            (Event::Pin, Effect::Pinned) | (Event::Unpin, Effect::Unpinned) => true,
            _ => false,
        }
    }

    /// A native event, with the step program's names for the addresses that have one.
    pub(crate) fn describe(&self, program: &Program, event: Event) -> String {
        let name = |address: usize, whole: bool| {
            let known = self
                .pairs
                .iter()
                .find(|known| known.0 == address && (known.2 == Part::Whole) == whole);
            match known {
                Some(&(_, node, Part::Whole)) => snapshot::node(program, Some(node)),
                Some(&(_, node, Part::Cell(field))) => snapshot::cell(program, node, field),
                Some(&(_, node, Part::Lock(lock))) => snapshot::lock(program, node, lock),
                None => format!("{address:#x}"),
            }
        };
        let value = |bits: i64| match (bits as usize & !TAG, bits as usize & TAG) {
            _ if bits < 4096 => bits.to_string(),
            (address, 0) => name(address, true),
            (address, tag) => format!("{}|{tag}", name(address, true)),
        };
        let object = match event {
            Event::Access { cell, old, new, .. } => {
                let new = new
                    .map(|new| format!(" -> {}", value(new)))
                    .unwrap_or_default();
                format!(" {}: {}{new}", name(cell, false), value(old))
            }
            Event::Lock(lock, _) | Event::Busy(lock, _) | Event::Unlock(lock, _) => {
                format!(" {}", name(lock, false))
            }
            Event::Retire(Some(node)) => format!(" {}", name(node, true)),
            _ => String::new(),
        };
        event.name() + &object
    }
}

fn same_order(native: Ordering, model: Order) -> bool {
    matches!(
        (native, model),
        (Ordering::Relaxed, Order::Relaxed)
            | (Ordering::Acquire, Order::Acquire)
            | (Ordering::Release, Order::Release)
            | (Ordering::AcqRel, Order::AcqRel)
            | (Ordering::SeqCst, Order::SeqCst)
    )
}

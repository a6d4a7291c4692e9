//! haphazard, seize and arc-swap, by their contracts.
//!
//! All guards and retires of a structure must go through one collector or domain, since another's
//! would protect nothing.

use super::{Evaluator, Flow, refuse};
use crate::lower::layout::WORD;
use crate::lower::treatment::LibraryCall;
use crate::lower::value::{Address, Base, Object, Val};
use crate::{Instr, MAX_HAZARDS, Ptr};
use ir::{Call, SymbolId, TypeId};

/// What the first hazard record's address is taken to be. Nothing can be read through it.
const FIRST_RECORD: u128 = 1 << 21;

fn record(slot: u8) -> Val {
    Val::Const(FIRST_RECORD + u128::from(slot) * u128::from(WORD))
}

fn slot_of(val: &Val) -> Flow<u8> {
    match (0..MAX_HAZARDS as u8).find(|&slot| record(slot) == *val) {
        Some(slot) => Ok(slot),
        None => refuse("this hazard pointer outlives its operation; make a new one in each"),
    }
}

impl Evaluator<'_> {
    /// Takes note of the collector or domain; `None` is crossbeam's.
    pub(super) fn use_reclaimer(&mut self, reclaimer: Option<&Val>) -> Flow<()> {
        let lasts = |val: &Val| matches!(val, Val::Address(at) if matches!(at.base, Base::Home(_) | Base::Global(_)));
        if self.is_shared()
            && (self
                .findings
                .reclaimer
                .get_or_insert(reclaimer.cloned())
                .as_ref()
                != reclaimer
                || !reclaimer.is_none_or(lasts))
        {
            return refuse(
                "this uses a second collector or domain; let all guards and retires go through one",
            );
        }
        Ok(())
    }

    /// Emits instructions that matter only beside other threads.
    pub(super) fn emit_if_shared(&mut self, instrs: &[Instr]) -> Flow<()> {
        let is_shared = self.is_shared();
        (instrs.iter().filter(|_| is_shared)).try_for_each(|instr| self.emit(instr.clone()))
    }

    fn result_type(&self, function: SymbolId) -> Flow<(TypeId, u64)> {
        let program = self.source.program;
        let ty = program.signature(function).first().copied().flatten();
        match ty.and_then(|ty| Some((ty, program.source_type(ty)?.size))) {
            Some(found) => Ok(found),
            None => refuse("the proof does not know this release of the library"),
        }
    }

    fn offset_of(&self, ty: Option<TypeId>, name: &str) -> Flow<u64> {
        let mut members = ty.into_iter().flat_map(|ty| self.source.members(ty));
        match members.find(|member| member.name == name) {
            Some(member) => Ok(member.offset),
            None => refuse("the proof does not know this release of the library"),
        }
    }

    pub(super) fn library(
        &mut self,
        which: LibraryCall,
        function: SymbolId,
        call: &Call,
        all: &[Val],
    ) -> Flow {
        let returns_in_memory = call
            .arguments
            .first()
            .is_some_and(|it| it.attributes.sret.is_some());
        match (which, &all[usize::from(returns_in_memory)..]) {
            (LibraryCall::AcquireHazards, [domain]) => {
                self.use_reclaimer(Some(domain))?;
                let (size, mut records) = (self.result_type(function)?.1, Vec::new());
                for offset in (0..size).step_by(WORD as usize) {
                    let slot = self.path.state.hazards.trailing_ones() as u8;
                    if usize::from(slot) >= MAX_HAZARDS {
                        return refuse(format!(
                            "the proof covers {MAX_HAZARDS} hazard pointers at once; use fewer"
                        ));
                    }
                    self.path.state.hazards |= 1 << slot;
                    records.extend(record(slot).unpack(offset, WORD));
                }
                return self.deliver(call, all, Val::pack(records, size), size);
            }
            (LibraryCall::ReleaseHazards, [_, record @ Val::Const(_)]) => {
                self.path.state.hazards &= !(1 << slot_of(record)?)
            }
            // The records of an array stay taken, which only uses slots up.
            (LibraryCall::ReleaseHazards | LibraryCall::Idle, _) => return Ok(Val::Unknown),
            (LibraryCall::Protect, [record, pointer @ ..]) if self.is_shared() => {
                // A pointer with a tag is not the address that a scan looks for.
                let node = match pointer
                    .first()
                    .map(|it| self.settle(it.clone()))
                    .transpose()?
                {
                    Some(Val::Address(address)) if address.fixed_offset() == Some(0) => {
                        self.node_of(address)?
                    }
                    _ => None,
                };
                self.emit(Instr::Protect(
                    slot_of(record)?,
                    node.map_or(Ptr::Null, |it| it.0),
                ))?;
            }
            (LibraryCall::RetireBoxed, [domain, boxed]) if self.is_shared() => {
                self.use_reclaimer(Some(domain))?;
                self.retire_boxed(boxed)?;
                return Ok(Val::Unknown);
            }
            (LibraryCall::NewCollector, _) => {
                let (_, size) = self.result_type(function)?;
                return self.deliver(call, all, Val::Unknown, size);
            }
            (LibraryCall::Enter, [collector]) => {
                self.use_reclaimer(Some(collector))?;
                self.emit_if_shared(&[Instr::Pin])?;
                let (ty, size) = self.result_type(function)?;
                let (guard, _) = self.fabricate(ty, &[], &[collector.clone(), Val::Unknown], false);
                return self.deliver(call, all, Val::pack(guard, size), size);
            }
            (LibraryCall::Leave, _) => self.emit_if_shared(&[Instr::Unpin])?,
            (LibraryCall::Refresh, _) => self.emit_if_shared(&[Instr::Unpin, Instr::Pin])?,
            (LibraryCall::RetireGuarded | LibraryCall::RetireAtOnce, [owner, pointer, reclaim])
                if self.is_shared() =>
            {
                if which == LibraryCall::RetireAtOnce {
                    self.use_reclaimer(Some(owner))?;
                }
                self.arrive()?;
                let collector = self
                    .findings
                    .reclaimer
                    .clone()
                    .flatten()
                    .unwrap_or(Val::Unknown);
                let node = self.doom(reclaim, pointer, collector)?;
                self.emit(Instr::Retire(node))?;
                if which == LibraryCall::RetireAtOnce {
                    self.emit(Instr::Abandon(node))?;
                }
            }
            (LibraryCall::Snapshot, [_, cell])
                if self
                    .source
                    .program
                    .path(function)
                    .contains("alloc::sync::Arc<") =>
            {
                let (ty, size) = self.result_type(function)?;
                let (debt, arc) = (
                    self.offset_of(Some(ty), "debt")?,
                    self.offset_of(Some(ty), "ptr")?,
                );
                let mut guard = self.snapshot(cell)?.unpack(arc, WORD);
                guard.extend(Val::Const(0).unpack(debt, WORD));
                guard.sort_by_key(|piece| piece.offset);
                return self.deliver(call, all, Val::pack(guard, size), size);
            }
            _ if !self.is_shared() => return Ok(Val::Unknown),
            _ => return refuse("the proof does not know this use of the library"),
        }
        Ok(Val::Undefined)
    }

    fn retire_boxed(&mut self, boxed: &Val) -> Flow<()> {
        self.arrive()?;
        let &Val::Address(Address {
            base: Base::Private(Object::Heap(index)),
            ..
        }) = boxed
        else {
            return refuse("the proof does not know this release of the library");
        };
        let ty = self.path.state.heap[&index].ty;
        let mut word = |name, skip| {
            let address = self.field(boxed, self.offset_of(ty, name)? + skip)?;
            self.load(address, WORD)
        };
        let (pointer, table, deleter) = (word("ptr", 0)?, word("ptr", WORD)?, word("deleter", 0)?);
        let node = self.doom(&deleter, &pointer, table)?;
        self.path.state.release(index, None);
        self.emit(Instr::Retire(node))
    }
}

//! Finds the functions that may write the structure other than by calling its operations.
//!
//! It is an inclusion-based points-to analysis, after Andersen, with a copy of each function for
//! each chain of calls. All that the structure leads to is one object, and whatever is loaded from
//! it may point into it. The order of instructions is ignored, so no write is missed.

mod calls;

use super::layout::Layout;
use super::source::Source;
use super::treatment::Treatment;
use super::value::{Base, Val};
use crate::Span;
use compiler::Origin;
use ir::{Binary, Call, Callee, Constant, Op, POINTER_SIZE, SymbolId, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// How many copies of functions there may be.
const MAX_CONTEXTS: usize = 20_000;
/// How many offsets in one object a cell may point to before it points anywhere in it.
const MAX_OFFSETS: usize = 4;

/// Something that holds pointers. The first number of a pair is a context.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Object {
    Structure,
    /// A box that only leads to the structure.
    Box,
    Register(usize, u32),
    /// What a register's instruction allocates.
    Memory(usize, u32),
    Result(usize),
    Global(SymbolId),
    /// The boxes of the API's object with this index.
    Handles(u128),
}

/// What an entry is called on.
#[derive(Clone, Copy)]
pub(super) enum Subject {
    Structure,
    /// A box of its own, which may share the structure with others.
    Box,
    /// The API's object with this index.
    Handle(u16),
}

/// A place in an object, or anywhere in it.
type Pointer = (Object, Option<i64>);

/// A call of a function from one place in another context.
struct Context {
    function: SymbolId,
    caller: Option<usize>,
    /// The place in the user's code that leads here.
    site: Option<Span>,
}

pub(super) struct Writers<'w> {
    source: &'w Source<'w>,
    /// For each entry, the functions of the operations that it may call.
    operations: &'w [Vec<SymbolId>],
    /// The functions and tables that the constructor leaves in the structure.
    stored: Vec<SymbolId>,
    /// The first entry that takes one of the structure's locks.
    pub locker: Option<usize>,
    contexts: Vec<Context>,
    callees: FxHashMap<(usize, *const Call, SymbolId), usize>,
    treatments: FxHashMap<SymbolId, Treatment>,
    /// For each object, where it holds which pointer.
    contents: FxHashMap<Object, Vec<(Option<i64>, Pointer)>>,
    changed: bool,
    site: Option<Span>,
}

/// A place that may write the structure.
type Found = Result<(), ()>;

impl<'w> Writers<'w> {
    pub(super) fn new(
        source: &'w Source<'w>,
        operations: &'w [Vec<SymbolId>],
        layout: &Layout,
    ) -> Writers<'w> {
        let homes = layout.homes.iter().map(|home| &home.bytes);
        let mut stored = Vec::new();
        for piece in homes.chain(&layout.template).flatten() {
            piece.val.clone().edit(&mut |val| {
                if let Val::Address(address) = val
                    && let Base::Global(symbol) = address.base
                {
                    stored.push(symbol)
                }
            });
        }
        Writers {
            source,
            operations,
            stored,
            locker: None,
            contexts: Vec::new(),
            callees: FxHashMap::default(),
            treatments: FxHashMap::default(),
            contents: FxHashMap::default(),
            changed: false,
            site: None,
        }
    }

    /// The first of these entries that may write, and where.
    pub(super) fn find(
        &mut self,
        entries: &[(SymbolId, Subject)],
    ) -> Option<(usize, Option<Span>)> {
        self.contexts
            .extend(entries.iter().map(|&(function, _)| Context {
                function,
                caller: None,
                site: None,
            }));
        self.add(Object::Box, None, (Object::Structure, None));
        while std::mem::take(&mut self.changed) {
            for (context, &(_, subject)) in entries.iter().enumerate() {
                let receivers = match subject {
                    Subject::Structure => vec![(Object::Structure, None)],
                    Subject::Box => vec![(Object::Box, None)],
                    Subject::Handle(handle) => self.targets(Object::Handles(handle.into())),
                };
                (receivers.into_iter())
                    .for_each(|it| self.add(Object::Register(context, 0), Some(0), it));
            }
            let mut context = 0;
            while context < self.contexts.len() {
                if context > MAX_CONTEXTS || self.visit(context).is_err() {
                    return self.chain(context).last().map(|entry| (entry, self.site));
                }
                context += 1;
            }
        }
        None
    }

    /// Whether an object of this type that the entries make may point into the structure.
    pub(super) fn shares(&self, object: u16) -> bool {
        (self.reach(vec![Object::Handles(object.into())])).contains(&Object::Structure)
    }

    /// Some objects, and all that they may lead to.
    fn reach(&self, mut open: Vec<Object>) -> FxHashSet<Object> {
        let mut seen = FxHashSet::default();
        while let Some(object) = open.pop() {
            if seen.insert(object) {
                open.extend(self.read((object, None), None).into_iter().map(|it| it.1.0));
            }
        }
        seen
    }

    /// A context, and those that lead to it.
    fn chain(&self, context: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(context), |&it| self.contexts[it].caller)
    }

    fn add(&mut self, object: Object, at: Option<i64>, (target, offset): Pointer) {
        let held = self.contents.entry(object).or_default();
        let alike = || held.iter().filter(|it| it.1.0 == target);
        let is_covered = |it: &(Option<i64>, Pointer)| {
            (it.0.is_none() || it.0 == at) && (it.1.1.is_none() || it.1.1 == offset)
        };
        if !alike().any(is_covered) {
            let offset = offset.filter(|_| alike().filter(|it| it.0 == at).count() < MAX_OFFSETS);
            let at = at.filter(|at| (0..1 << 12).contains(at));
            held.push((at, (target, offset.filter(|_| target != Object::Structure))));
            self.changed = true;
        }
    }

    fn targets(&self, object: Object) -> Vec<Pointer> {
        let held = self.contents.get(&object).into_iter().flatten();
        held.map(|it| it.1).collect()
    }

    /// The pointers in some bytes, with their offsets in those.
    fn read(&self, (object, start): Pointer, size: Option<u64>) -> Vec<(Option<i64>, Pointer)> {
        let mut held = self.contents.get(&object).cloned().unwrap_or_default();
        match object {
            _ if size.is_some_and(|size| size < POINTER_SIZE) => return Vec::new(),
            Object::Structure => return vec![(None, (object, None))],
            Object::Global(symbol) if let Ok(global) = self.source.program.global(symbol) => {
                for relocation in &global.relocations {
                    let targets = Self::constant(&relocation.value).into_iter();
                    held.extend(targets.map(|it| (Some(relocation.offset as i64), it.1)));
                }
            }
            _ => {}
        }
        let within = |(at, pointer): (Option<i64>, Pointer)| match at.zip(start) {
            Some((at, start))
                if at < start || size.is_some_and(|size| at - start >= size as i64) =>
            {
                None
            }
            both => Some((both.map(|(at, start)| at - start), pointer)),
        };
        held.into_iter().filter_map(within).collect()
    }

    fn constant(constant: &Constant) -> Vec<(Option<i64>, Pointer)> {
        match constant {
            Constant::Address { symbol, offset } | Constant::Relative { symbol, offset, .. } => {
                vec![(None, (Object::Global(*symbol), Some(*offset)))]
            }
            Constant::Aggregate(parts) => parts.iter().flat_map(Self::constant).collect(),
            _ => Vec::new(),
        }
    }

    fn value(&self, context: usize, value: &Value) -> Vec<(Option<i64>, Pointer)> {
        match value {
            Value::Register(register) => {
                self.read((Object::Register(context, register.0), Some(0)), None)
            }
            Value::Constant(constant) => Self::constant(constant),
        }
    }

    fn pointers(&self, context: usize, value: &Value) -> Vec<Pointer> {
        self.value(context, value)
            .into_iter()
            .map(|it| it.1)
            .collect()
    }

    fn load(
        &self,
        context: usize,
        address: &Value,
        size: Option<u64>,
    ) -> Vec<(Option<i64>, Pointer)> {
        let pointers = self.pointers(context, address).into_iter();
        let mut found: Vec<_> = pointers.flat_map(|it| self.read(it, size)).collect();
        if size == Some(POINTER_SIZE) {
            found.iter_mut().for_each(|it| it.0 = Some(0));
        }
        found
    }

    fn put(&mut self, (object, start): Pointer, held: &[(Option<i64>, Pointer)]) {
        for &(at, pointer) in held {
            self.add(object, at.zip(start).map(|(at, start)| at + start), pointer);
        }
    }

    fn store(&mut self, context: usize, address: &Value, held: &[(Option<i64>, Pointer)]) -> Found {
        for pointer in self.pointers(context, address) {
            if pointer.0 == Object::Structure {
                return Err(());
            }
            self.put(pointer, held);
        }
        Ok(())
    }

    /// The pointers in some values, which may have been moved to anywhere in their objects.
    fn blend<'v>(
        &self,
        context: usize,
        values: impl IntoIterator<Item = &'v Value>,
    ) -> Vec<(Option<i64>, Pointer)> {
        let pointers = values.into_iter().flat_map(|it| self.pointers(context, it));
        pointers.map(|pointer| (None, (pointer.0, None))).collect()
    }

    fn visit(&mut self, context: usize) -> Found {
        let Context { function, site, .. } = self.contexts[context];
        self.site = site;
        let body = self.source.body(function).ok_or(())?;
        for block in &body.function.blocks {
            for phi in &block.phis {
                let held: Vec<_> = (phi.incoming.iter())
                    .flat_map(|it| self.value(context, &it.1))
                    .collect();
                self.put((Object::Register(context, phi.result.0), Some(0)), &held);
            }
            // A panic is for the search to find.
            let panics = (block.instructions.last()).is_some_and(|last| last.op == Op::Unreachable);
            let count = block
                .instructions
                .len()
                .saturating_sub(2 * usize::from(panics));
            for (index, instruction) in block.instructions.iter().enumerate() {
                if let Origin::User(_) = body.origin {
                    self.site = instruction
                        .location
                        .and_then(|it| self.source.span(it))
                        .or(site);
                }
                if index >= count
                    && let Op::Call(call) = &instruction.op
                    && let Callee::Symbol(callee) = call.callee
                    && self
                        .source
                        .body(callee)
                        .is_none_or(|it| it.origin == Origin::Library)
                {
                    continue;
                }
                let result = instruction.result.map_or(u32::MAX, |register| register.0);
                let mut held = self.transfer(context, result, &instruction.op)?;
                if let Some(register) = instruction.result {
                    if body.function.registers[register.index()].store_size() <= POINTER_SIZE {
                        held.iter_mut().for_each(|it| it.0 = Some(0));
                    }
                    self.put((Object::Register(context, result), Some(0)), &held);
                }
            }
        }
        Ok(())
    }

    /// The pointers in an instruction's result.
    fn transfer(
        &mut self,
        context: usize,
        result: u32,
        op: &Op,
    ) -> Result<Vec<(Option<i64>, Pointer)>, ()> {
        Ok(match op {
            Op::Alloca { .. } => vec![(None, (Object::Memory(context, result), Some(0)))],
            Op::Load { address, ty, .. } => self.load(context, address, Some(ty.store_size())),
            Op::Store { address, value, .. } => {
                let mut held = self.value(context, &value.value);
                if value.ty.store_size() <= POINTER_SIZE {
                    held.iter_mut().for_each(|it| it.0 = Some(0));
                }
                self.store(context, address, &held).map(|()| Vec::new())?
            }
            Op::CompareExchange { address, new, .. } => {
                self.store(context, address, &self.value(context, new))?;
                self.load(context, address, Some(POINTER_SIZE))
            }
            Op::ReadModifyWrite { address, value, .. } => {
                self.store(context, address, &self.blend(context, [&value.value]))?;
                self.load(context, address, Some(POINTER_SIZE))
            }
            Op::Offset {
                base: base @ Value::Register(_),
                offset,
                indices,
            } => {
                let moved = |(object, at): Pointer| {
                    (
                        None,
                        (
                            object,
                            at.filter(|_| indices.is_empty())
                                .map(|at| at.wrapping_add(*offset)),
                        ),
                    )
                };
                self.pointers(context, base)
                    .into_iter()
                    .map(moved)
                    .collect()
            }
            Op::ExtractValue {
                aggregate, offset, ..
            } => {
                let held = self.value(context, &aggregate.value).into_iter();
                let is_last = *offset + POINTER_SIZE >= aggregate.ty.size();
                let is_pair = aggregate.ty.size() <= 2 * POINTER_SIZE;
                let fits =
                    |at: i64| !is_pair || at == *offset as i64 || is_last && at > *offset as i64;
                held.filter(|it| it.0.is_none_or(fits))
                    .map(|it| (None, it.1))
                    .collect()
            }
            Op::InsertValue {
                aggregate,
                value,
                offset,
                ..
            } => {
                let at = (value.ty.size() <= POINTER_SIZE).then_some(*offset as i64);
                let new = self
                    .pointers(context, &value.value)
                    .into_iter()
                    .map(|it| (at, it));
                new.chain(self.value(context, &aggregate.value)).collect()
            }
            Op::Cast { value, .. } | Op::Freeze(value) => self.value(context, &value.value),
            Op::Select {
                then, otherwise, ..
            } => [then, otherwise]
                .into_iter()
                .flat_map(|it| self.value(context, it))
                .collect(),
            Op::Return(Some(value)) => {
                self.put(
                    (Object::Result(context), Some(0)),
                    &self.value(context, &value.value),
                );
                Vec::new()
            }
            Op::Call(call) => {
                let callees = match &call.callee {
                    Callee::Symbol(symbol) => vec![(Object::Global(*symbol), None)],
                    Callee::Pointer(pointer) => self.pointers(context, pointer),
                    Callee::Assembly { text, .. } if text.is_empty() => Vec::new(),
                    Callee::Assembly { .. } => return Err(()),
                };
                let mut held = Vec::new();
                for (callee, _) in callees {
                    let symbols = match callee {
                        Object::Global(symbol) => vec![symbol],
                        Object::Structure => self.stored_callees(call),
                        _ => Vec::new(),
                    };
                    for symbol in symbols {
                        held.extend(self.call(context, result, call, symbol)?)
                    }
                }
                held
            }
            Op::Compare { .. }
            | Op::CompareFloats { .. }
            | Op::Binary {
                op: Binary::Mul | Binary::UDiv | Binary::URem,
                ..
            } => Vec::new(),
            Op::Unsupported(_) => return Err(()),
            _ => self.blend(context, op.values()),
        })
    }
}

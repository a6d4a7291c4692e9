//! Locks, by their contracts. A lock is never poisoned, since no operation panics.

use super::memory::Place;
use super::{Evaluator, Flow, learn, panic, refuse};
use crate::lower::layout::{Cell, Content, Lesson, WORD};
use crate::lower::value::{Piece, Val, overwrite};
use crate::{Instr, LockId, Mode, Ptr};
use ::machine::{Lock, Patience};
use ir::{Shape, SymbolId, TypeId};

fn mode(mode: ::machine::Mode) -> Flow<Mode> {
    match mode {
        ::machine::Mode::Exclusive => Ok(Mode::Exclusive),
        ::machine::Mode::Shared | ::machine::Mode::Recursive => Ok(Mode::Shared),
        _ => refuse("the proof does not cover upgradable locks"),
    }
}

impl Evaluator<'_> {
    /// The lock at an address, unless no other thread can take it.
    fn lock_at(&mut self, address: &Val) -> Flow<Option<(Ptr, LockId)>> {
        let Some(spot) = self.synchronising(address.clone(), 1)? else {
            return Ok(None);
        };
        let mut cells = self.layout.cells.iter();
        match cells
            .find(|it| it.content == Content::Lock && it.overlaps(spot.owner, spot.offset, 1))
        {
            Some(cell) => Ok(Some((spot.node, self.layout.lock(cell)))),
            None => learn(Lesson::Cell(Cell {
                owner: spot.owner,
                offset: spot.offset,
                size: 1,
                content: Content::Lock,
                label: self.layout.label(self.source, spot.owner, spot.offset),
            })),
        }
    }

    /// Takes or gives back a lock that no other thread can reach.
    fn hold_privately(&mut self, address: &Val, takes: bool) -> Flow<()> {
        let Place::Private(object, offset) = self.place(address.clone(), 1)? else {
            return refuse("this takes a lock that is not the structure's");
        };
        let (held, lock) = (&mut self.path.state.held, (object, offset as i64));
        match (held.iter().position(|other| *other == lock), takes) {
            (None, true) => held.push(lock),
            (Some(position), false) => _ = held.remove(position),
            _ => return refuse("a lock is taken twice, or moved while it is held"),
        }
        Ok(())
    }

    pub(super) fn acquire(
        &mut self,
        function: SymbolId,
        (kind, how, patience): (Lock, ::machine::Mode, Patience),
        arguments: &[Val],
    ) -> Flow {
        let is_std = matches!(kind, Lock::StdMutex | Lock::StdRwLock);
        let address = match arguments {
            _ if kind == Lock::Pthread => {
                return refuse("the proof does not cover this kind of lock");
            }
            [.., address] if is_std => address,
            [address, ..] => address,
            [] => return panic("a lock is taken without an address"),
        };
        let result = |this: &mut Self, got: bool| match is_std {
            true => this.lock_result(function, address, got, arguments),
            false => Ok(Val::bool(got)),
        };
        let Some((node, lock)) = self.lock_at(address)? else {
            self.hold_privately(address, true)?;
            return result(self, true);
        };
        let busy = (patience != Patience::Forever).then(|| self.stub());
        self.emit(Instr::Lock {
            node,
            lock,
            mode: mode(how)?,
            busy,
        })?;
        if let Some(busy) = busy {
            self.fork(busy, |this| result(this, false))?;
        }
        result(self, true)
    }

    pub(super) fn release(&mut self, kind: Lock, how: ::machine::Mode, argument: &Val) -> Flow<()> {
        let address = match (kind, mode(how)?) {
            (Lock::StdRwLock, Mode::Shared) => {
                let last = self.field(argument, WORD)?;
                self.load(last, WORD)?
            }
            (Lock::StdMutex | Lock::StdRwLock, _) => self.load(argument.clone(), WORD)?,
            _ => argument.clone(),
        };
        match self.lock_at(&address)? {
            Some((node, lock)) => self.emit(Instr::Unlock(node, lock)),
            None => self.hold_privately(&address, false),
        }
    }

    /// Builds `Ok(guard)` or `Err(WouldBlock)` from its type, since the code that does so for a
    /// lock of `std` is mixed with the lock's own.
    fn lock_result(
        &mut self,
        function: SymbolId,
        lock: &Val,
        got: bool,
        arguments: &[Val],
    ) -> Flow {
        let program = self.source.program;
        let types = match program.signature(function)[..] {
            [Some(result), Some(receiver)] => Some(result).zip(program.pointee_at(receiver, 0)),
            _ => None,
        };
        let members = types
            .map(|types| self.source.members(types.1))
            .unwrap_or_default();
        let data = members.iter().find(|member| member.name == "data");
        let Some(((result, _), data)) = types.zip(data) else {
            return refuse("the type of this lock's guard cannot be read");
        };
        let pointers = [lock.clone(), self.field(lock, data.offset)?];
        let variants = if got {
            &["Ok"][..]
        } else {
            &["Err", "WouldBlock"]
        };
        let (bytes, size) = self.fabricate(result, variants, &pointers, false);
        match arguments {
            [out, _] => self
                .write(out.clone(), size, bytes)
                .map(|()| Val::Undefined),
            _ => Ok(Val::pack(bytes, size)),
        }
    }

    /// A value of `ty` in these variants, and its size. Its pointers lead to the lock, or to the
    /// data if they are called so, and its numbers are zero.
    pub(super) fn fabricate(
        &self,
        ty: TypeId,
        variants: &[&str],
        pointers: &[Val; 2],
        is_data: bool,
    ) -> (Vec<Piece>, u64) {
        let Some(ty) = self.source.program.source_type(ty) else {
            return (Vec::new(), 0);
        };
        let mut bytes = Vec::new();
        let (members, tag) = match &ty.shape {
            Shape::Scalar(_) => return (Val::Const(0).unpack(0, ty.size), ty.size),
            Shape::Pointer(_) => return (pointers[usize::from(is_data)].unpack(0, WORD), WORD),
            Shape::Struct(members) => (&members[..], None),
            Shape::Enum { tag, variants: all } => {
                match all.iter().find(|it| variants.first() == Some(&&*it.name)) {
                    Some(variant) => (&variant.members[..], tag.as_ref().zip(variant.tag)),
                    None => (&[][..], None),
                }
            }
            _ => (&[][..], None),
        };
        let inner = match ty.shape {
            Shape::Enum { .. } => variants.get(1..).unwrap_or_default(),
            _ => variants,
        };
        for member in members.iter().filter(|member| member.size > 0) {
            let is_data = is_data || member.name == "data";
            let (part, size) = self.fabricate(member.ty, inner, pointers, is_data);
            overwrite(&mut bytes, member.offset, size, part);
        }
        if let Some((tag, value)) = tag {
            overwrite(
                &mut bytes,
                tag.offset,
                tag.size,
                Val::Const(value).unpack(0, tag.size),
            );
        }
        (bytes, ty.size)
    }
}

//! Atomic accesses and locks.

use super::compare::Through;
use super::{Evaluator, Flow};
use crate::front::ast::Arith;
use crate::front::layout::Part;
use crate::front::ty::Ty;
use crate::front::value::{Ctor, Int, Place, Val};
use crate::{Access, Action, BinOp, Cmp, Field, Instr, LockId, Mode, Num, Order, Ptr};

/// The variants of the library's atomic `Ordering`, in its order.
const ORDERS: [Order; 5] = [
    Order::Relaxed,
    Order::Release,
    Order::Acquire,
    Order::AcqRel,
    Order::SeqCst,
];

/// What a call does to an atomic.
pub(super) enum Request {
    Load,
    Store(Val),
    Swap(Val),
    Update(BinOp, Val),
    Exchange {
        expected: Val,
        new: Val,
        weak: bool,
        failure_order: Order,
    },
}

impl Evaluator<'_, '_> {
    pub(super) fn order(&mut self, ordering: Val) -> Flow<Order> {
        match self.force(ordering)? {
            Val::Data(Ctor::Adt(adt, variant), _) if self.items.adts[adt].has("memory_order") => {
                Ok(ORDERS[variant])
            }
            _ => self.mismatch("a memory ordering"),
        }
    }

    pub(super) fn atomic(&mut self, cell: Val, request: Request, order: Order) -> Flow {
        let is_allowed = match request {
            Request::Load => !matches!(order, Order::Release | Order::AcqRel),
            Request::Store(_) => !matches!(order, Order::Acquire | Order::AcqRel),
            Request::Exchange { failure_order, .. } => {
                !matches!(failure_order, Order::Release | Order::AcqRel)
            }
            _ => true,
        };
        if !is_allowed {
            return self.panic("this atomic access does not take this ordering");
        }
        let place = self.target(cell)?;
        let Place::Heap(node, part) = place else {
            return self.private_atomic(&place, request);
        };
        let &Part::Cell(field) = self.layout.part(part) else {
            return self.refuse("this atomic is neither a link, a flag nor a counter");
        };
        let ty = self.layout.ty(part).clone();
        let (access, old) = self.receiving(node, field, order);
        let action = match request {
            Request::Load => Action::Load,
            Request::Store(new) => Action::Store(self.encode(new, field)?),
            Request::Swap(new) => Action::Swap(self.encode(new, field)?),
            Request::Update(op, operand) => {
                Action::Update(op, self.update_operand(op, operand, field, &ty)?)
            }
            Request::Exchange {
                expected,
                new,
                weak,
                failure_order,
            } => {
                let (expected, new) = (self.encode(expected, field)?, self.encode(new, field)?);
                let exchange = |failure| Access {
                    action: Action::Exchange {
                        expected,
                        new,
                        weak,
                        failure_order,
                        failure,
                    },
                    ..access
                };
                self.initialise_link(&exchange(self.state.at))?;
                self.check_publication(&exchange(self.state.at))?;
                let succeeds = self.split(|failure| Instr::Access(exchange(failure)))?;
                let held = self.decode(if succeeds { expected } else { old }, &ty)?;
                return Ok(self.result(succeeds, held));
            }
        };
        self.access(Access { action, ..access })?;
        self.decode(old, &ty)
    }

    pub(super) fn update_operand(
        &mut self,
        op: BinOp,
        operand: Val,
        field: Field,
        ty: &Ty,
    ) -> Flow<Num> {
        let is_raw = matches!(self.calls.last(), Some(&Some(id)) if self.items.fns[id].context.self_ty.as_ref().is_some_and(|ty| matches!(ty, Ty::Adt(adt, _) if self.items.adts[*adt].has("atomic"))));
        match (self.force(operand)?, field, op) {
            (_, Field::Counter(_), _) if matches!(ty, Ty::Int(int) if int.bits < 32) => {
                self.refuse("a counter needs at least 32 bits, since its overflow is not modelled")
            }
            (Val::Int(int, _), Field::Counter(_), _) => Ok(int.num()),
            (_, _, BinOp::Add | BinOp::Sub) => self.refuse(
                "only the structure may have counters; a node's mutable integer may only be 0 or 1",
            ),
            (Val::Bool(num), ..) => Ok(num),
            // On a raw pointer, a mask has to keep the address.
            (Val::Int(Int::Const(mask), _), _, BinOp::And)
                if field != Field::Link || !is_raw || mask as i64 | 7 == -1 =>
            {
                Ok(Num::Const(mask as i64 & 1))
            }
            (Val::Int(int, _), _, BinOp::Or | BinOp::Xor) => self.bit(int, "a tag or flag"),
            _ => self.mismatch("a mask for a tag or flag"),
        }
    }

    pub(super) fn refuse_static<T>(&self) -> Flow<T> {
        Err(self.error("a static is shared memory outside the structure, so only a relaxed `fetch_add` or `fetch_sub` on it is read")
            .help("make it a field of the structure, or a `const`").into())
    }

    /// An atomic that is not yet in a node or in the structure, so no other thread can see it.
    fn private_atomic(&mut self, place: &Place, request: Request) -> Flow {
        let old = self.peek(place)?;
        match request {
            Request::Load => {}
            Request::Store(new) | Request::Swap(new) => self.write(place, new)?,
            Request::Update(op, operand) => {
                let new = match op {
                    BinOp::Add | BinOp::Sub => self.wrapping(op, old.clone(), operand),
                    BinOp::And => self.arith(Arith::And, old.clone(), operand),
                    BinOp::Or => self.arith(Arith::Or, old.clone(), operand),
                    BinOp::Xor => self.arith(Arith::Xor, old.clone(), operand),
                }?;
                self.write(place, new)?;
            }
            Request::Exchange { expected, new, .. } => {
                let succeeds = self.compare(
                    Cmp::Eq,
                    place.clone(),
                    Place::constant(expected),
                    Through::Operator,
                )?;
                if succeeds {
                    self.write(place, new)?;
                }
                return Ok(self.result(succeeds, old));
            }
        }
        Ok(old)
    }

    /// The lock that a reference leads to. The constructor's locks are nobody else's business.
    fn lock_at(&mut self, raw: Val) -> Flow<Option<(Ptr, LockId)>> {
        match self.target(raw)? {
            _ if self.constructing => Ok(None),
            Place::Heap(node, part) if let &Part::Lock(lock) = self.layout.part(part) => {
                Ok(Some((node, lock)))
            }
            _ => self.refuse("this lock is neither in a node nor in the structure"),
        }
    }

    /// Takes a lock, and says whether that worked.
    pub(super) fn lock(&mut self, raw: Val, mode: Mode, waits: bool) -> Flow {
        let Some((node, lock)) = self.lock_at(raw)? else {
            return Ok(Val::bool(true));
        };
        let instr = |busy| Instr::Lock {
            node,
            lock,
            mode,
            busy,
        };
        if waits {
            self.emit(instr(None)).map(|()| true)
        } else {
            self.split(|busy| instr(Some(busy)))
        }
        .map(Val::bool)
    }

    pub(super) fn unlock(&mut self, raw: Val) -> Flow<()> {
        self.lock_at(raw)?
            .map_or(Ok(()), |(node, lock)| self.emit(Instr::Unlock(node, lock)))
    }
}

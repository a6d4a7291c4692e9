//! What one instruction does.

use super::{Answer, Effect, Fault, Frame, Heap, Life, LockState, Node, Step, Word};
use crate::{
    Access, Action, Element, Field, Instr, Key, Loc, Mode, NodeId, Num, Order, Output, Program,
    Ptr, Role, Test, ThreadId, Value,
};

/// Runs the frame's next instruction. On a fault, the frame stays at that instruction.
pub(super) fn execute(
    program: &Program,
    heap: &mut Heap,
    frame: &mut Frame,
    step: Step,
) -> Result<Effect, Fault> {
    let (thread, location) = (step.thread, &program[frame.loc]);
    let mine = 1 << thread.0;
    let mut next = location.next;
    let mut effect = Effect::Local;
    match &location.instr {
        &Instr::SetPtr(dst, ptr) => frame.registers[dst.index()].ptr = frame.ptr(ptr),
        &Instr::SetNum(dst, num) => frame.registers[dst.index()].num = frame.num(num),
        &Instr::Compute(dst, op, a, b) => {
            frame.registers[dst.index()].num = op.apply(frame.num(a), frame.num(b))
        }
        &Instr::Branch(test, otherwise) => {
            if !frame.passes(heap, test, step)? {
                next = otherwise;
            }
        }
        Instr::Alloc { dst, link, flags } => {
            let node = NodeId(heap.nodes.len() as u32);
            let flags = flags
                .iter()
                .map(|&(flag, value)| u8::from(frame.num(value) != 0) << flag.0)
                .sum();
            heap.nodes.push(Node {
                element: Some(frame.call.arg),
                link: frame.word(*link),
                flags,
                locks: Default::default(),
                life: Life::Unpublished,
            });
            frame.registers[dst.index()].ptr = Some(node);
            effect = Effect::Allocated(node);
        }
        &Instr::Deref(node) => _ = frame.ptr(node).ok_or(Fault::NullDeref)?,
        &Instr::Read(node) => effect = Effect::Read(frame.touch(heap, node, thread)?),
        Instr::Access(access) => {
            effect = self::access(program, heap, frame, access, step, &mut next)?
        }
        &Instr::Lock {
            node,
            lock,
            mode,
            busy,
        } => {
            let node = frame.touch(heap, node, thread)?;
            let state = &mut heap[node].locks[lock.index()];
            if state.admits(mode) {
                *state = match (mode, *state) {
                    (Mode::Exclusive, _) => LockState::Exclusive(thread),
                    (Mode::Shared, LockState::Shared(readers)) => LockState::Shared(readers | mine),
                    (Mode::Shared, _) => LockState::Shared(mine),
                };
                effect = Effect::Locked(node, lock, mode);
            } else {
                next = busy.ok_or(Fault::NotEnabled)?;
                effect = Effect::Busy(node, lock, mode);
            }
        }
        &Instr::Unlock(node, lock) => {
            let node = frame.touch(heap, node, thread)?;
            let state = &mut heap[node].locks[lock.index()];
            effect = Effect::Unlocked(node, lock, state.held_by(thread).unwrap_or(Mode::Shared));
            *state = match *state {
                LockState::Shared(readers) if readers != mine => LockState::Shared(readers & !mine),
                _ => LockState::Free,
            };
        }
        &Instr::Own(node, lock) => {
            let node = frame.touch(heap, node, thread)?;
            heap[node].locks[lock.index()] = LockState::Exclusive(thread);
        }
        &Instr::Disown(node, lock) => {
            let node = frame.touch(heap, node, thread)?;
            heap[node].locks[lock.index()] = LockState::Free;
        }
        &Instr::Abandon(node) => {
            if let Life::Retired(protected) =
                &mut heap[frame.ptr(node).ok_or(Fault::NullDeref)?].life
            {
                *protected &= !mine;
            }
        }
        &Instr::Protect(slot, node) => heap.protect(thread, slot, frame.ptr(node)),
        Instr::Pin => {
            frame.pins = frame.pins.saturating_add(1);
            heap.pinned |= mine;
            effect = Effect::Pinned;
        }
        Instr::Unpin => {
            frame.pins = frame.pins.saturating_sub(1);
            if frame.pins == 0 {
                heap.pinned &= !mine;
                for node in &mut heap.nodes {
                    if let Life::Retired(protected) = &mut node.life {
                        *protected &= !mine;
                    }
                }
            }
            effect = Effect::Unpinned;
        }
        &Instr::Retire(node) => {
            let life = Life::Retired(heap.protectors(frame.ptr(node)));
            effect = Effect::Retired(reclaim(heap, frame.ptr(node), life)?)
        }
        &Instr::Free(node) => effect = Effect::Freed(reclaim(heap, frame.ptr(node), Life::Freed)?),
        &Instr::Fence(order) => effect = Effect::Fenced(order),
        Instr::Nop | Instr::Drop(_) | Instr::Hold => {}
        Instr::Panic(_) => return Err(Fault::Panic),
        &Instr::Return(output) => effect = Effect::Returned(frame.answer(program, heap, output)),
    }
    frame.loc = next;
    Ok(effect)
}

fn reclaim(heap: &mut Heap, node: Option<NodeId>, life: Life) -> Result<NodeId, Fault> {
    let node = node.ok_or(Fault::NullDeref)?;
    match std::mem::replace(&mut heap[node].life, life) {
        Life::Unpublished | Life::Shared => Ok(node),
        Life::Retired(_) | Life::Freed => Err(Fault::DoubleRetire(node)),
    }
}

fn access(
    program: &Program,
    heap: &mut Heap,
    frame: &mut Frame,
    access: &Access,
    step: Step,
    next: &mut Loc,
) -> Result<Effect, Fault> {
    let node = frame.touch(heap, access.node, step.thread)?;
    let (field, mut order) = (access.field, access.order);
    let old = heap.get(node, field);
    let mut new = match access.action {
        Action::Load => None,
        Action::Store(value) | Action::Swap(value) => Some(frame.word(value)),
        Action::Update(op, num) => Some(Word {
            num: op.apply(old.num, frame.num(num)),
            ..old
        }),
        Action::Exchange {
            expected,
            new,
            weak,
            failure_order,
            failure,
        } => {
            let succeeds = old == frame.word(expected) && !(weak && step.decline);
            if !succeeds {
                (*next, order) = (failure, failure_order);
            }
            succeeds.then(|| frame.word(new))
        }
    };
    if let Some(new) = &mut new {
        if let (Field::Counter(counter), Action::Update(..)) = (field, access.action)
            && let counter = &program.counters[usize::from(counter)]
            && counter.unsigned
        {
            if order == Order::Plain && new.num < 0 {
                return Err(Fault::Panic);
            }
            if counter.bits < 64 {
                new.num &= (1 << counter.bits) - 1;
            }
        }
        heap.set(node, field, *new);
    }
    if let Some(dst) = access.old_ptr {
        frame.registers[dst.index()].ptr = old.ptr;
    }
    if let Some(dst) = access.old_num {
        frame.registers[dst.index()].num = old.num;
    }
    Ok(Effect::Accessed {
        node,
        field,
        old,
        new,
        order,
    })
}

impl Frame {
    /// The number that an operand stands for.
    #[inline]
    pub fn num(&self, num: Num) -> i64 {
        match num {
            Num::Const(value) => value,
            Num::Reg(reg) => self.get(reg).num,
        }
    }

    /// The word that an operand stands for.
    #[inline]
    pub fn word(&self, value: Value) -> Word {
        Word {
            ptr: self.ptr(value.ptr),
            num: self.num(value.num),
        }
    }

    fn touch(&self, heap: &Heap, node: Ptr, thread: ThreadId) -> Result<NodeId, Fault> {
        let node = self.ptr(node).ok_or(Fault::NullDeref)?;
        if heap[node].life.is_safe_for(thread) {
            Ok(node)
        } else {
            Err(Fault::UseAfterRetire(node))
        }
    }

    /// The key or value that an operand stands for, unless its node has none.
    pub fn element(&self, heap: &Heap, element: Element) -> Option<Key> {
        match element {
            Element::Arg => Some(self.call.arg),
            Element::Of(reg) => heap[self.get(reg).ptr?].element,
            Element::Const(key) => Some(key),
        }
    }

    fn passes(&self, heap: &Heap, test: Test, step: Step) -> Result<bool, Fault> {
        Ok(match test {
            Test::Same(a, b) => self.ptr(a) == self.ptr(b),
            Test::Signed(cmp, a, b) => cmp.accepts(self.num(a).cmp(&self.num(b))),
            Test::Unsigned(cmp, a, b) => cmp.accepts(
                self.num(a)
                    .cast_unsigned()
                    .cmp(&self.num(b).cast_unsigned()),
            ),
            Test::Key(cmp, a, b) => {
                let (a, b) = self
                    .element(heap, a)
                    .zip(self.element(heap, b))
                    .ok_or(Fault::NullDeref)?;
                cmp.accepts(a.cmp(&b))
            }
            Test::Choice => !step.decline,
        })
    }

    fn answer(&self, program: &Program, heap: &Heap, output: Output) -> Answer {
        match output {
            Output::Unit => Answer::Unit,
            Output::Bool(num) => Answer::Bool(self.num(num) != 0),
            Output::None => Answer::None,
            Output::Some(element) => self
                .element(heap, element)
                .map_or(Answer::Garbage, Answer::Some),
            Output::Entry(_) => Answer::Bool(program[self.call.op].role != Role::Insert),
            Output::Count(num) => Answer::Count(self.num(num)),
        }
    }
}

//! A push that first puts its node in the tail field, and links it afterwards.
//!
//! In between, the link is *promised*: the step program has it already, with its tag set, and every
//! load takes a tagged link for null. So a chain of promised links belongs to the list. A link must
//! be null when it is promised, so no load can tell. The pusher owns a lock on the node for as long
//! as the tag is set, and the proof shows that only that lock's holder writes a link.

use super::{accesses, append, new_lock, writes};
use crate::{
    Access, Action, Cmp, Field, Instr, Kind, Loc, MAX_REGISTERS, Nature, Num, Order, Program, Ptr,
    Purpose, Reg, Sort, Storage, Test, Value,
};

const NULL: Value = Value {
    ptr: Ptr::Null,
    num: Num::Const(0),
};

fn is_field(program: &Program, node: Ptr) -> bool {
    matches!(node, Ptr::Fixed(node) if program.fixed[node.index()].storage == Storage::Field)
}

/// If this access replaces a field's node, and the next one links the new node behind the old: that
/// next access, the old node, and the new.
fn promise(program: &Program, loc: Loc, access: &Access) -> Option<(Loc, Reg, Value)> {
    let (old, new) = match access.action {
        Action::Swap(new) => (access.old_ptr?, new),
        Action::Exchange { expected, new, .. } => (expected.ptr.reg()?, new),
        _ => return None,
    };
    let mut later = std::iter::successors(Some(program[loc].next), |&loc| Some(program[loc].next));
    let store =
        later.find(|&loc| !matches!(program[loc].instr, Instr::Deref(_) | Instr::Read(_)))?;
    let Instr::Access(link) = program[store].instr else {
        return None;
    };
    let links =
        (link.node, link.field, link.action) == (Ptr::Reg(old), Field::Link, Action::Store(new));
    (links
        && link.order != Order::Plain
        && is_field(program, access.node)
        && new.ptr.reg().is_some())
    .then_some((store, old, new))
}

pub(super) fn add(program: &mut Program) -> Option<()> {
    let mut links = accesses(program);
    links.retain(|it| it.1.field == Field::Link);
    let promises: Vec<_> = links
        .iter()
        .filter_map(|(loc, access)| Some((*loc, promise(program, *loc, access)?)))
        .collect();
    let fits = |access: &Access| {
        let has_no_tag =
            access.old_num.is_none() && access.action.stored().is_none_or(|it| it.num == NULL.num);
        let is_simple = matches!(access.action, Action::Load | Action::Store(_));
        has_no_tag
            && (is_simple || is_field(program, access.node) && access.action.stored().is_some())
    };
    let has_room = program.registers.len() + 2 <= MAX_REGISTERS;
    (program.kind == Kind::Queue
        && has_room
        && !promises.is_empty()
        && links.iter().all(|it| fits(&it.1)))
    .then_some(())?;

    let lock = new_lock(program, "promise".into(), false, Nature::Promise)?;
    let [found, tag] = [Sort::Node, Sort::Bit].map(|sort| {
        program.registers.push(sort);
        Reg(program.registers.len() as u32 - 1)
    });
    let tag_is = |value| Test::Signed(Cmp::Eq, Num::Reg(tag), Num::Const(value));
    for (loc, access) in links {
        if let Some(loaded) = access
            .old_ptr
            .filter(|_| !writes(&access) && !is_field(program, access.node))
        {
            program.locations[loc.index()].instr = Instr::Access(Access {
                old_num: Some(tag),
                ..access
            });
            let hides = [
                Instr::Branch(tag_is(1), program[loc].next),
                Instr::SetPtr(loaded, Ptr::Null),
            ];
            append(program, loc, hides.into_iter());
        }
    }
    for (loc, (store, old, new)) in promises {
        let node = Ptr::Reg(old);
        let ghost = |action| Access {
            purpose: Purpose::Promise,
            ..Access::plain(node, Field::Link, action)
        };
        let end = Loc(program.locations.len() as u32);
        let broken = super::push(
            program,
            loc,
            Instr::Panic("the node in the tail has a successor".into()),
            end,
        );
        let promised = [
            Instr::Access(Access {
                old_ptr: Some(found),
                old_num: Some(tag),
                ..ghost(Action::Load)
            }),
            Instr::Branch(Test::Same(Ptr::Reg(found), NULL.ptr), broken),
            Instr::Branch(tag_is(0), broken),
            Instr::Own(node, lock),
            Instr::Access(ghost(Action::Store(Value {
                num: Num::Const(1),
                ..new
            }))),
        ];
        let first = program.locations.len();
        append(program, loc, promised.into_iter());
        let variables = program[store].variables.clone();
        program.locations[first..]
            .iter_mut()
            .for_each(|at| at.variables.clone_from(&variables));
        append(program, store, [Instr::Disown(node, lock)].into_iter());
    }
    Some(())
}

//! A lock that is built from one atomic cell.
//!
//! Every write must either take the cell from its first value by a read-modify-write, or put that
//! value back. Then the cell has another value exactly while some thread owns the lock.

use super::{accesses, append, new_lock, writes};
use crate::{
    Access, Action, BinOp, Cmp, Field, Instr, Nature, Num, Order, Program, Purpose, Storage, Test,
};

/// What a write does to the lock.
enum Deed {
    /// It takes it if it succeeds.
    Exchanges,
    /// It takes it if it finds it free, and else leaves it taken.
    Tries,
    Releases,
}

pub(super) fn candidates(program: &Program) -> Vec<Field> {
    let mut fields: Vec<Field> = accesses(program)
        .iter()
        .filter(|it| writes(&it.1))
        .map(|it| it.1.field)
        .collect();
    fields.retain(|field| matches!(field, Field::Flag(_) | Field::Counter(_)));
    fields.sort_unstable();
    fields.dedup();
    fields
}

/// The value that the cell has in the first heap and in every new node, if there is one such.
fn first_value(program: &Program, field: Field) -> Option<i64> {
    let flag = match field {
        Field::Flag(flag) => flag,
        Field::Counter(counter) => return Some(program.counters[usize::from(counter)].initial),
        Field::Link | Field::Value => return None,
    };
    let bit = |flags: u8| Num::Const((flags >> flag.0 & 1).into());
    let mut values = vec![bit(program.fixed[0].flags)];
    if !program.flags[flag.index()].on_root {
        let sentinels = program
            .fixed
            .iter()
            .filter(|node| node.storage != Storage::Field);
        values = sentinels.map(|node| bit(node.flags)).collect();
        values.extend(program.locations.iter().filter_map(|at| {
            match &at.instr {
                Instr::Alloc { flags, .. } => Some(
                    flags
                        .iter()
                        .find(|it| it.0 == flag)
                        .map_or(Num::Const(0), |it| it.1),
                ),
                _ => None,
            }
        }));
    }
    values.dedup();
    match values[..] {
        [Num::Const(value)] => Some(value),
        _ => None,
    }
}

fn deed(access: &Access, free: i64) -> Option<Deed> {
    let is_free = |num| match num {
        Num::Const(value) => Some(value == free),
        Num::Reg(_) => None,
    };
    let tries = access.old_num.map(|_| Deed::Tries);
    match access.action {
        Action::Exchange { expected, new, .. } => match (is_free(expected.num)?, is_free(new.num)?)
        {
            (true, false) => Some(Deed::Exchanges),
            (false, true) => Some(Deed::Releases),
            _ => None,
        },
        Action::Store(new) | Action::Swap(new) if is_free(new.num)? => Some(Deed::Releases),
        Action::Swap(_) => tries,
        Action::Update(BinOp::Or, Num::Const(1)) if free == 0 => tries,
        Action::Update(BinOp::And, Num::Const(0)) if free == 0 => Some(Deed::Releases),
        _ => None,
    }
}

pub(super) fn add(program: &mut Program, field: Field) -> Option<()> {
    let free = first_value(program, field)?;
    let (name, on_root) = match field {
        Field::Flag(flag) => {
            let flag = &mut program.flags[flag.index()];
            flag.nature = Nature::HomeMade;
            (flag.name.clone(), flag.on_root)
        }
        Field::Counter(counter) => (program.counters[usize::from(counter)].name.clone(), true),
        Field::Link | Field::Value => return None,
    };
    let (lock, mut is_taken) = (new_lock(program, name, on_root, Nature::HomeMade)?, false);
    for (loc, access) in accesses(program)
        .into_iter()
        .filter(|it| it.1.field == field)
    {
        (access.order != Order::Plain).then_some(())?;
        let (own, next) = (Instr::Own(access.node, lock), program[loc].next);
        let (purpose, ghosts) = match writes(&access).then(|| deed(&access, free)) {
            None => (Purpose::Latch, Vec::new()),
            Some(deed) => match deed? {
                Deed::Releases => (Purpose::Latch, vec![Instr::Disown(access.node, lock)]),
                Deed::Exchanges => (Purpose::Take(lock), vec![own]),
                Deed::Tries => {
                    let was_free =
                        Test::Signed(Cmp::Eq, Num::Reg(access.old_num?), Num::Const(free));
                    (
                        Purpose::Take(lock),
                        vec![Instr::Branch(was_free, next), own],
                    )
                }
            },
        };
        is_taken |= purpose != Purpose::Latch;
        program.locations[loc.index()].instr = Instr::Access(Access { purpose, ..access });
        append(program, loc, ghosts.into_iter());
    }
    is_taken.then_some(())
}

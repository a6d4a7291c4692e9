//! A ticket lock: one counter hands out tickets, and another says whose turn it is.
//!
//! No two tickets are equal, and the second counter moves only when the holder adds one to it. So a
//! thread that finds its own ticket there is the only one to, until it gives the lock back.

use super::{accesses, append, new_lock, push, writes};
use crate::{
    Access, Action, BinOp, Cmp, Field, Instr, Loc, MAX_REGISTERS, Nature, NodeId, Num, Order,
    Program, Ptr, Purpose, Test, Value,
};

/// The counter of the tickets, and that of the turn.
type Pair = (Field, Field);

const INCREMENT: Action = Action::Update(BinOp::Add, Num::Const(1));

/// What a register surely holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Meaning {
    Anything,
    /// A ticket of this thread that has not had its turn.
    Ticket,
    /// A turn that has come or gone.
    Seen,
    /// The present turn, which is this thread's.
    Turn,
    NextTurn,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Knowledge {
    registers: [Meaning; MAX_REGISTERS],
    holds: bool,
}

impl Knowledge {
    const NONE: Knowledge = Knowledge {
        registers: [Meaning::Anything; MAX_REGISTERS],
        holds: false,
    };

    fn of(&self, num: Num) -> Meaning {
        num.reg()
            .map_or(Meaning::Anything, |reg| self.registers[reg.index()])
    }

    /// Whether an instruction takes the lock on its first edge or on its second, if it does.
    fn takes(&self, instr: &Instr) -> Option<usize> {
        let &Instr::Branch(Test::Signed(cmp @ (Cmp::Eq | Cmp::Ne), a, b), _) = instr else {
            return None;
        };
        matches!(
            (self.of(a), self.of(b)),
            (Meaning::Ticket, Meaning::Seen) | (Meaning::Seen, Meaning::Ticket)
        )
        .then_some(usize::from(cmp == Cmp::Ne))
    }

    fn after(mut self, instr: &Instr, edge: usize, (tickets, turn): Pair) -> Knowledge {
        let result = match *instr {
            Instr::Branch(Test::Signed(_, a, b), _) if self.takes(instr) == Some(edge) => {
                self = Knowledge {
                    holds: true,
                    ..Knowledge::NONE
                };
                [a, b]
                    .iter()
                    .filter_map(|it| it.reg())
                    .for_each(|reg| self.registers[reg.index()] = Meaning::Turn);
                return self;
            }
            Instr::Access(access) if access.field == turn && writes(&access) => {
                return Knowledge::NONE;
            }
            Instr::Access(access) if access.field == tickets && writes(&access) => Meaning::Ticket,
            Instr::Access(access) if access.field == turn && self.holds => Meaning::Turn,
            Instr::Access(access) if access.field == turn => Meaning::Seen,
            Instr::SetNum(_, num) => self.of(num),
            Instr::Compute(_, BinOp::Add, num, Num::Const(1)) if self.of(num) == Meaning::Turn => {
                Meaning::NextTurn
            }
            _ => Meaning::Anything,
        };
        instr
            .defs()
            .for_each(|reg| self.registers[reg.index()] = result);
        self
    }

    fn meet(self, other: Knowledge) -> Knowledge {
        let both =
            |index: usize| Some(self.registers[index]).filter(|it| *it == other.registers[index]);
        Knowledge {
            registers: std::array::from_fn(|index| both(index).unwrap_or(Meaning::Anything)),
            holds: self.holds && other.holds,
        }
    }
}

/// What is known before each location, on every path.
fn analyse(program: &Program, pair: Pair) -> Vec<Option<Knowledge>> {
    let mut known = vec![None; program.locations.len()];
    let mut open: Vec<(Loc, Knowledge)> = program
        .functions()
        .map(|(_, it)| (it.entry, Knowledge::NONE))
        .collect();
    while let Some((loc, new)) = open.pop() {
        let met = known[loc.index()].map_or(new, |old| new.meet(old));
        if known[loc.index()].replace(met) != Some(met) {
            let edges = program[loc].successors().enumerate();
            open.extend(
                edges.map(|(edge, next)| (next, met.after(&program[loc].instr, edge, pair))),
            );
        }
    }
    known
}

pub(super) fn candidates(program: &Program) -> Vec<Pair> {
    let counters = || (0..).zip(&program.counters);
    let pairs = counters().flat_map(|a| counters().map(move |b| (a, b)));
    let pairs =
        pairs.filter(|(a, b)| a.0 != b.0 && (a.1.initial, a.1.bits) == (b.1.initial, b.1.bits));
    pairs
        .map(|(a, b)| (Field::Counter(a.0), Field::Counter(b.0)))
        .collect()
}

pub(super) fn add(program: &mut Program, pair @ (tickets, turn): Pair) -> Option<()> {
    let (Field::Counter(index), known) = (turn, analyse(program, pair)) else {
        return None;
    };
    let name = program.counters[usize::from(index)].name.clone();
    let (lock, root) = (
        new_lock(program, name, true, Nature::HomeMade)?,
        Ptr::Fixed(NodeId::ROOT),
    );
    let takes =
        |(loc, at): (Loc, &crate::Location)| Some((loc, known[loc.index()]?.takes(&at.instr)?));
    let takes: Vec<(Loc, usize)> = program.iter().filter_map(takes).collect();
    for (loc, access) in accesses(program)
        .into_iter()
        .filter(|it| [tickets, turn].contains(&it.1.field))
    {
        let before = known[loc.index()]?;
        let advances = match access.action {
            Action::Store(Value { num, .. }) => {
                access.field == turn && before.of(num) == Meaning::NextTurn
            }
            action => action == INCREMENT,
        };
        (access.order != Order::Plain
            && access.purpose == Purpose::Data
            && (advances || !writes(&access)))
        .then_some(())?;
        let waits = access.field == turn && !writes(&access) && !before.holds;
        let purpose = if waits {
            Purpose::Take(lock)
        } else {
            Purpose::Latch
        };
        program.locations[loc.index()].instr = Instr::Access(Access { purpose, ..access });
        if access.field == turn && advances {
            append(program, loc, [Instr::Disown(root, lock)].into_iter());
        }
    }
    for &(loc, edge) in &takes {
        let own = push(
            program,
            loc,
            Instr::Own(root, lock),
            program[loc].successors().nth(edge)?,
        );
        let at = &mut program.locations[loc.index()];
        match &mut at.instr {
            Instr::Branch(_, otherwise) if edge == 1 => *otherwise = own,
            _ => at.next = own,
        }
    }
    (!takes.is_empty()).then_some(())
}

//! Which registers may still be read at each location.

use crate::{Loc, Program, Reg};

/// A set of a program's registers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct RegSet(u32);

impl RegSet {
    /// Whether `reg` is in it.
    #[inline]
    pub fn contains(self, reg: Reg) -> bool {
        self.0 >> reg.0 & 1 == 1
    }

    /// The set with `reg` added.
    #[inline]
    pub fn with(self, reg: Reg) -> RegSet {
        RegSet(self.0 | 1 << reg.0)
    }

    /// The registers in either set.
    #[inline]
    pub fn union(self, other: RegSet) -> RegSet {
        RegSet(self.0 | other.0)
    }

    /// The registers that are not in `other`.
    #[inline]
    pub fn minus(self, other: RegSet) -> RegSet {
        RegSet(self.0 & !other.0)
    }

    /// Whether every register is in `other` too.
    #[inline]
    pub fn is_subset(self, other: RegSet) -> bool {
        self.0 & !other.0 == 0
    }

    /// The registers, ascending.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = Reg> {
        let mut rest = self.0;
        std::iter::from_fn(move || {
            let reg = (rest != 0).then(|| Reg(rest.trailing_zeros()))?;
            rest &= rest - 1;
            Some(reg)
        })
    }
}

impl FromIterator<Reg> for RegSet {
    fn from_iter<I: IntoIterator<Item = Reg>>(regs: I) -> RegSet {
        regs.into_iter().fold(RegSet::default(), RegSet::with)
    }
}

/// The live registers before each instruction.
#[derive(Clone, Debug)]
pub struct Liveness(Vec<RegSet>);

impl Liveness {
    /// The usual backward analysis.
    pub fn of(program: &Program) -> Liveness {
        let uses: Vec<RegSet> = program
            .iter()
            .map(|(_, at)| at.instr.uses().into_iter().collect())
            .collect();
        Liveness::solve(program, |loc, after| {
            after
                .minus(program[loc].instr.defs().collect())
                .union(uses[loc.index()])
        })
    }

    /// The least solution of a backward analysis, given the set before a location as a monotone
    /// function of the set after it.
    pub fn solve(program: &Program, before: impl Fn(Loc, RegSet) -> RegSet) -> Liveness {
        let mut live = vec![RegSet::default(); program.locations.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for loc in (0..live.len() as u32).rev().map(Loc) {
                let after = program[loc]
                    .successors()
                    .fold(RegSet::default(), |set, next| set.union(live[next.index()]));
                let set = before(loc, after);
                changed |= std::mem::replace(&mut live[loc.index()], set) != set;
            }
        }
        Liveness(live)
    }

    /// The registers that are live before the instruction at `loc`.
    #[inline]
    pub fn at(&self, loc: Loc) -> RegSet {
        self.0[loc.index()]
    }
}

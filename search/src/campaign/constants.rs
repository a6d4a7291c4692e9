//! The numbers that the user's code compares with. Behaviour changes at those keys and sizes.
//!
//! They only choose callers, so one that is missed or meaningless costs nothing but time.

use crate::subject::Subject;
use compiler::Origin;
use ir::{Binary, Callee, Constant, Instruction, LocationId, Op, Program, SymbolKind, Type, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeSet, VecDeque};

/// Through how many of a library's functions the way back to a user's closure is followed.
const LIBRARY_DEPTH: u8 = 3;
/// The largest size that a structure is filled to.
const LARGEST: i128 = 4200;
/// Past the tables and segments that libraries start with.
const DEFAULT_LONGEST: usize = 130;

#[derive(Clone, Debug, Default)]
pub(super) struct Constants {
    /// Those of comparisons and `match`es.
    compared: BTreeSet<i128>,
    /// Divisors, and masks plus one.
    periods: BTreeSet<i128>,
}

impl Constants {
    pub(super) fn of(subject: &Subject) -> Self {
        let mut constants = Self::default();
        let Some(build) = subject.builds().first() else {
            return constants;
        };
        let program = &*build.program;
        let mut origins = FxHashMap::default();
        let mut origin = |location: Option<LocationId>| {
            let file = program.frames(location?).into_iter().next()?.file;
            Some(
                origins
                    .entry(file.clone())
                    .or_insert_with(|| build.sources.origin(&file))
                    .clone(),
            )
        };
        let entries = subject
            .api()
            .entries
            .iter()
            .filter_map(|entry| program.lookup(&entry.symbol));
        let mut queue: VecDeque<_> = entries.map(|symbol| (symbol, 0)).collect();
        let mut seen = FxHashSet::default();
        while let Some((symbol, depth)) = queue.pop_front() {
            if program.kind(symbol) != SymbolKind::Function || !seen.insert(symbol) {
                continue;
            }
            let Ok(function) = program.function(symbol) else {
                continue;
            };
            let whose = origin(function.location);
            let depth = if matches!(whose, Some(Origin::User(_) | Origin::Driver)) {
                0
            } else {
                depth + 1
            };
            for instruction in function.blocks.iter().flat_map(|block| &block.instructions) {
                if let Op::Call(call) = &instruction.op
                    && let Callee::Symbol(callee) = call.callee
                    && depth <= LIBRARY_DEPTH
                {
                    queue.push_back((callee, depth));
                }
                if matches!(whose, Some(Origin::User(_))) {
                    constants.read(program, instruction, || {
                        matches!(origin(instruction.location), Some(Origin::User(_)))
                    });
                }
            }
        }
        constants
    }

    fn read(
        &mut self,
        program: &Program,
        instruction: &Instruction,
        is_users: impl FnOnce() -> bool,
    ) {
        let (mut compared, mut period) = (Vec::new(), None);
        match &instruction.op {
            Op::Compare {
                ty, left, right, ..
            } => compared.extend(
                [left, right]
                    .into_iter()
                    .filter_map(|side| number(ty, side)),
            ),
            Op::Switch { value, cases, .. } => {
                compared.extend(cases.iter().take(16).map(|case| signed(&value.ty, case.0)))
            }
            Op::Binary {
                op: Binary::URem | Binary::SRem | Binary::UDiv,
                ty,
                right,
                ..
            } => period = number(ty, right),
            Op::Binary {
                op: Binary::And,
                ty,
                right,
                ..
            } => {
                period = number(ty, right)
                    .map(|mask| mask.saturating_add(1))
                    .filter(|size| size.count_ones() == 1);
            }
            Op::Call(call) => {
                if let Callee::Symbol(callee) = call.callee
                    && ["::min", "::max", "::clamp", "::is_multiple_of"]
                        .iter()
                        .any(|end| program.path(callee).ends_with(end))
                {
                    compared.extend(
                        call.arguments
                            .iter()
                            .filter_map(|argument| number(&argument.ty, &argument.value)),
                    );
                }
            }
            _ => {}
        }
        if (!compared.is_empty() || period.is_some()) && is_users() {
            self.compared.extend(compared);
            self.periods.extend(period);
        }
    }

    /// The keys worth trying, with their neighbours.
    pub(super) fn keys(&self) -> Vec<i128> {
        let mut keys: Vec<_> = self.compared.iter().chain(&self.periods).copied().collect();
        keys.retain(|key| !(1..=3).contains(key));
        keys.truncate(24);
        let beside = keys
            .iter()
            .flat_map(|key| [key.saturating_sub(1), key.saturating_add(1)]);
        keys.iter().copied().chain(beside).collect()
    }

    /// The sizes at which something may change, those of comparisons first.
    pub(super) fn sizes(&self) -> Vec<usize> {
        let periods = self.periods.difference(&self.compared);
        let sizes = self
            .compared
            .iter()
            .chain(periods)
            .filter(|size| (3..=LARGEST).contains(*size));
        sizes.map(|&size| size as usize).collect()
    }

    /// A size beyond all of those.
    pub(super) fn longest(&self) -> usize {
        let beyond = self.sizes().into_iter().map(|size| size + 3);
        beyond.fold(DEFAULT_LONGEST, usize::max)
    }
}

fn number(ty: &Type, value: &Value) -> Option<i128> {
    match (ty, value) {
        (Type::Int(8..), Value::Constant(Constant::Int(bits))) => Some(signed(ty, *bits)),
        _ => None,
    }
}

/// The IR does not say which integers are signed. A byte is taken not to be, since it may be a size.
fn signed(ty: &Type, bits: u128) -> i128 {
    match *ty {
        Type::Int(width @ 9..128) => ((bits << (128 - width)) as i128) >> (128 - width),
        _ => bits as i128,
    }
}

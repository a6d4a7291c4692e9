//! The calls that a search makes.

use model::{Call, Element, Instr, Key, Kind, OpId, Output, Program, Role, Test};

/// How many distinct values the pushes of a client cycle through, at least.
const VALUES: usize = 24;
/// How many of a program's constants are tried.
const CONSTANTS: usize = 8;

/// A call that an idle thread may make.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Offer {
    pub(super) op: OpId,
    /// `None` pushes a value that has not been pushed yet.
    pub(super) arg: Option<Key>,
}

/// A user of the structure who knows only a few elements.
pub(super) struct Client<'p> {
    program: &'p Program,
    /// A set's keys, or the values that a stack or queue is given in turn.
    elements: Vec<Key>,
    pub(super) offers: Vec<Offer>,
}

impl<'p> Client<'p> {
    /// A client with `count` elements: the `special` ones, and ordinary ones for the rest.
    pub(super) fn new(program: &'p Program, count: usize, special: &[Key]) -> Self {
        let is_set = program.kind == Kind::Set;
        let count = if is_set { count } else { count.max(VALUES) };
        let adder = find(
            program,
            &[Role::Insert, Role::Push, Role::Contains, Role::Remove],
        );
        let mut elements = adder.map_or_else(Vec::new, |op| program[op].ordinary_arguments(count));
        elements.retain(|key| !special.contains(key));
        if is_set {
            elements.truncate(count.saturating_sub(special.len()));
            elements.extend(special);
            elements.sort_unstable();
        }
        let mut offers = Vec::new();
        for (op, operation) in program.ops() {
            let (own, keys) = match operation.role {
                Role::Pop | Role::PopIf => (Some(Some(0)), &[][..]),
                Role::Push => {
                    let takes_all = elements.iter().all(|&value| operation.allows(value));
                    ((takes_all && !elements.is_empty()).then_some(None), special)
                }
                _ => (None, &elements[..]),
            };
            let allowed = keys.iter().filter(|&&key| operation.allows(key));
            let args = own.into_iter().chain(allowed.map(|&key| Some(key)));
            offers.extend(args.map(|arg| Offer { op, arg }));
        }
        Client {
            program,
            elements,
            offers,
        }
    }

    /// The call that an offer stands for once this many pushes have begun.
    pub(super) fn call(&self, Offer { op, arg }: Offer, pushes: usize) -> Call {
        let arg = arg.unwrap_or_else(|| self.elements[pushes % self.elements.len()]);
        Call { op, arg }
    }

    /// The calls that add each of the first `count` elements.
    pub(super) fn additions(&self, count: usize) -> Vec<Call> {
        let mut calls = self.for_each_element(&[Role::Insert, Role::Push]);
        calls.truncate(count);
        calls
    }

    /// The calls that build each initial structure of up to `count` elements, smallest first.
    pub(super) fn beginnings(&self, count: usize) -> Vec<Vec<Call>> {
        let all = self.additions(count);
        if self.program.kind != Kind::Set {
            return (0..=all.len()).map(|len| all[..len].to_vec()).collect();
        }
        let mut subsets = vec![Vec::new()];
        for call in all {
            let with = |subset: &Vec<Call>| [subset, &[call][..]].concat();
            subsets.extend(subsets.iter().map(with).collect::<Vec<_>>());
        }
        subsets.sort_by_key(Vec::len);
        subsets
    }

    /// The calls that look at every element and empty a structure with that many members.
    pub(super) fn inspection(&self, members: usize) -> Vec<Call> {
        match find(self.program, &[Role::Pop, Role::PopIf]) {
            Some(op) => {
                let pops = members + usize::from(!blocks_when_empty(self.program, op));
                vec![Call { op, arg: 0 }; pops]
            }
            None => [Role::Contains, Role::Remove]
                .into_iter()
                .flat_map(|role| self.for_each_element(&[role]))
                .collect(),
        }
    }

    fn for_each_element(&self, roles: &[Role]) -> Vec<Call> {
        let calls = find(self.program, roles)
            .into_iter()
            .flat_map(|op| self.elements.iter().map(move |&arg| Call { op, arg }));
        calls
            .filter(|call| self.program[call.op].allows(call.arg))
            .collect()
    }
}

/// An operation with the first of these roles that the program has.
pub(super) fn find(program: &Program, roles: &[Role]) -> Option<OpId> {
    let with = |&role| program.ops().find(|(_, op)| op.role == role);
    roles.iter().find_map(with).map(|(op, _)| op)
}

/// For each constant that the program compares elements with: itself and its neighbours, as far as
/// an operation accepts them.
pub(super) fn special_keys(program: &Program) -> Vec<Vec<Key>> {
    let mut constants = Vec::new();
    for at in &program.locations {
        if let Instr::Branch(Test::Key(_, a, b), _) = at.instr {
            constants.extend([a, b].into_iter().filter_map(|element| match element {
                Element::Const(key) => Some(key),
                _ => None,
            }));
        }
    }
    constants.sort_unstable();
    constants.dedup();
    let takes = |key: &Key| {
        let mut operations = program.operations.iter();
        operations.any(|op| !matches!(op.role, Role::Pop | Role::PopIf) && op.allows(*key))
    };
    let around = |key: Key| (key.saturating_sub(1)..=key.saturating_add(1)).filter(takes);
    let groups = constants.into_iter().map(|key| around(key).collect());
    groups
        .filter(|group: &Vec<Key>| !group.is_empty())
        .take(CONSTANTS)
        .collect()
}

/// Whether `op` is a pop that has no way to say that there is no value.
pub(super) fn blocks_when_empty(program: &Program, op: OpId) -> bool {
    let says_none = |at: &model::Location| at.op == op && at.instr == Instr::Return(Output::None);
    matches!(program[op].role, Role::Pop | Role::PopIf) && !program.locations.iter().any(says_none)
}

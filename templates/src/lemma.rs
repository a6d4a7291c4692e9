//! Lemmas: formulas over a thread's variables and the heap, and where they are claimed to hold.

use crate::Truth;
use model::{
    Action, BinOp, Cmp, Field, FlagId, Instr, Loc, LockId, Nature, NodeId, Num, Program, Ptr, Reg,
    RegSet,
};

/// Where a term starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Base {
    /// A null, a fixed node or a variable.
    Ptr(Ptr),
    /// Each shared node in turn.
    Each,
}

/// A pointer, followed along some links. A term that follows the link of null is undefined, and
/// an atom with an undefined term is false.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term {
    /// Where it starts.
    pub base: Base,
    /// How many links it follows.
    pub hops: u8,
}

impl Term {
    /// The null pointer.
    pub const NULL: Term = Term::of(Ptr::Null);
    /// Each shared node in turn.
    pub const EACH: Term = Term {
        base: Base::Each,
        hops: 0,
    };

    /// An operand as it stands.
    pub const fn of(ptr: Ptr) -> Term {
        Term {
            base: Base::Ptr(ptr),
            hops: 0,
        }
    }

    /// A fixed node.
    pub const fn fixed(node: NodeId) -> Term {
        Term::of(Ptr::Fixed(node))
    }

    /// The node after this one.
    pub const fn next(self) -> Term {
        Term {
            base: self.base,
            hops: self.hops.saturating_add(1),
        }
    }

    /// The variable that it starts from.
    pub fn reg(self) -> Option<Reg> {
        match self.base {
            Base::Ptr(ptr) => ptr.reg(),
            Base::Each => None,
        }
    }

    /// Whether it means the same in every state.
    pub fn is_constant(self) -> bool {
        self.hops == 0 && matches!(self.base, Base::Ptr(Ptr::Null | Ptr::Fixed(_)))
    }
}

/// A key. Fixed nodes before the elements sort lowest; those after them, and null, sort highest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum KeyTerm {
    /// The operation's argument.
    Arg,
    /// A node's key.
    Of(Term),
}

/// One of a node's mutable bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Mark {
    /// The tag of its link.
    Tag,
    /// A `bool` field.
    Flag(FlagId),
}

impl Mark {
    /// The bit that a cell holds; a counter or a value has none.
    pub fn of(field: Field) -> Option<Mark> {
        match field {
            Field::Link => Some(Mark::Tag),
            Field::Flag(flag) => Some(Mark::Flag(flag)),
            Field::Counter(_) | Field::Value => None,
        }
    }

    /// The cell that holds it.
    pub fn field(self) -> Field {
        match self {
            Mark::Tag => Field::Link,
            Mark::Flag(flag) => Field::Flag(flag),
        }
    }

    /// The bits that a program's nodes have: their flags, and the tag if one is ever set.
    pub fn all(program: &Program) -> Vec<Mark> {
        let sets_tag = |instr: &Instr| match instr {
            Instr::Alloc { link, .. } => link.num != Num::Const(0),
            Instr::Access(access) if access.field == Field::Link => match access.action {
                Action::Load | Action::Update(BinOp::And, _) => false,
                Action::Update(..) => true,
                Action::Store(new) | Action::Swap(new) | Action::Exchange { new, .. } => {
                    new.num != Num::Const(0)
                }
            },
            _ => false,
        };
        let tagged = program.iter().any(|(_, at)| sets_tag(&at.instr));
        let flags = (0..)
            .map(FlagId)
            .zip(&program.flags)
            .filter(|(_, flag)| !flag.on_root && flag.nature == Nature::Declared);
        tagged
            .then_some(Mark::Tag)
            .into_iter()
            .chain(flags.map(|(flag, _)| Mark::Flag(flag)))
            .collect()
    }
}

/// The order of a sorted list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// Smallest key first.
    Ascending,
    /// Largest key first.
    Descending,
}

/// A linear comparison with zero.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Linear {
    /// The coefficient of each of the program's counters.
    pub counters: Vec<i64>,
    /// The coefficient of the number of members.
    pub members: i64,
    /// The constant.
    pub constant: i64,
    /// How their sum compares with zero.
    pub cmp: Cmp,
}

impl Linear {
    /// The counter that this says is its first value plus the number of members.
    pub fn counted(&self, program: &Program) -> Option<u8> {
        let mut used = (0..)
            .zip(&self.counters)
            .filter(|(_, factor)| **factor != 0);
        let (counter, &factor) = used.next()?;
        (used.next().is_none()
            && self.members == -factor
            && self.constant.checked_neg()
                == factor.checked_mul(program.counters[usize::from(counter)].initial)
            && self.cmp == Cmp::Eq)
            .then_some(counter)
    }
}

/// A formula without connectives.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    /// Both are one node, or both are null. Tags are ignored.
    Same(Term, Term),
    /// The first key is below the second.
    Less(KeyTerm, KeyTerm),
    /// Both are keys of elements, and are equal.
    SameKey(KeyTerm, KeyTerm),
    /// This thread holds the node's lock, alone.
    Holds(Term, LockId),
    /// The node is on the list.
    Reachable(Term),
    /// Following zero or more links from the first node leads to the second, which is not null.
    Reaches(Term, Term),
    /// The node's bit is set.
    Marked(Term, Mark),
    /// This thread allocated the node, and no other can know of it yet.
    Unpublished(Term),
    /// Links lead from the first to the second, and each node before the second is marked.
    AllMarked(Term, Term, Mark),
    /// A `bool` or tag variable is set.
    Set(Reg),
    /// Keys are in strict order along every link between shared nodes.
    Sorted(Direction),
    /// The same, except that a node whose link is tagged may lead to an equal key: its replacement.
    Replacing(Direction),
    /// A comparison of counters.
    Linear(Linear),
}

impl Atom {
    /// Both are one node. The operands get one order, so that equal claims are equal values.
    pub fn same(a: Term, b: Term) -> Atom {
        let key = |term: Term| (term.hops, term.base);
        if key(a) >= key(b) {
            Atom::Same(a, b)
        } else {
            Atom::Same(b, a)
        }
    }

    /// The pointers that it speaks of.
    pub fn terms(&self) -> impl Iterator<Item = Term> + use<> {
        let of = |key: KeyTerm| {
            if let KeyTerm::Of(term) = key {
                Some(term)
            } else {
                None
            }
        };
        let terms = match *self {
            Atom::Same(a, b) | Atom::Reaches(a, b) | Atom::AllMarked(a, b, _) => [Some(a), Some(b)],
            Atom::Less(a, b) | Atom::SameKey(a, b) => [of(a), of(b)],
            Atom::Holds(a, _) | Atom::Reachable(a) | Atom::Marked(a, _) | Atom::Unpublished(a) => {
                [Some(a), None]
            }
            Atom::Set(_) | Atom::Sorted(_) | Atom::Replacing(_) | Atom::Linear(_) => [None, None],
        };
        terms.into_iter().flatten()
    }

    /// The same claim about other pointers.
    pub fn map(&self, to: impl Fn(Term) -> Term) -> Atom {
        let key = |key: KeyTerm| {
            if let KeyTerm::Of(term) = key {
                KeyTerm::Of(to(term))
            } else {
                key
            }
        };
        match *self {
            Atom::Same(a, b) => Atom::same(to(a), to(b)),
            Atom::Less(a, b) => Atom::Less(key(a), key(b)),
            Atom::SameKey(a, b) => Atom::SameKey(key(a), key(b)),
            Atom::Holds(a, lock) => Atom::Holds(to(a), lock),
            Atom::Reachable(a) => Atom::Reachable(to(a)),
            Atom::Reaches(a, b) => Atom::Reaches(to(a), to(b)),
            Atom::Marked(a, mark) => Atom::Marked(to(a), mark),
            Atom::Unpublished(a) => Atom::Unpublished(to(a)),
            Atom::AllMarked(a, b, mark) => Atom::AllMarked(to(a), to(b), mark),
            Atom::Set(_) | Atom::Sorted(_) | Atom::Replacing(_) | Atom::Linear(_) => self.clone(),
        }
    }

    /// Whether it speaks of the operation's argument.
    pub fn uses_argument(&self) -> bool {
        matches!(self, Atom::Less(a, b) | Atom::SameKey(a, b) if *a == KeyTerm::Arg || *b == KeyTerm::Arg)
    }
}

/// Atoms and connectives.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Formula {
    /// An atom, and the truth value that is claimed for it.
    Literal(Atom, bool),
    /// `!`, on anything but a literal.
    Not(Box<Formula>),
    /// `&&`.
    And(Box<[Formula; 2]>),
    /// `||`.
    Or(Box<[Formula; 2]>),
    /// `=>`.
    Implies(Box<[Formula; 2]>),
    /// `<=>`.
    Iff(Box<[Formula; 2]>),
}

impl Formula {
    /// Its value, given those of its atoms.
    #[inline]
    pub fn eval(&self, value: &impl Fn(&Atom) -> Truth) -> Truth {
        match self {
            Formula::Literal(atom, true) => value(atom),
            Formula::Literal(atom, false) => !value(atom),
            _ => self.eval_connective(value),
        }
    }

    fn eval_connective(&self, value: &dyn Fn(&Atom) -> Truth) -> Truth {
        let both = |[a, b]: &[Formula; 2]| (a.eval_connective(value), b.eval_connective(value));
        match self {
            Formula::Literal(atom, sign) => {
                if *sign {
                    value(atom)
                } else {
                    !value(atom)
                }
            }
            Formula::Not(inner) => !inner.eval_connective(value),
            Formula::And(parts)
            | Formula::Or(parts)
            | Formula::Implies(parts)
            | Formula::Iff(parts) => {
                let (a, b) = both(parts);
                match self {
                    Formula::And(_) => a & b,
                    Formula::Or(_) => a | b,
                    Formula::Implies(_) => !a | b,
                    _ => (!a | b) & (!b | a),
                }
            }
        }
    }

    /// The same connectives on other atoms.
    pub fn map(&self, to: &dyn Fn(&Atom) -> Atom) -> Formula {
        let both = |parts: &[Formula; 2]| Box::new(parts.each_ref().map(|part| part.map(to)));
        match self {
            Formula::Literal(atom, sign) => Formula::Literal(to(atom), *sign),
            Formula::Not(inner) => Formula::Not(Box::new(inner.map(to))),
            Formula::And(parts) => Formula::And(both(parts)),
            Formula::Or(parts) => Formula::Or(both(parts)),
            Formula::Implies(parts) => Formula::Implies(both(parts)),
            Formula::Iff(parts) => Formula::Iff(both(parts)),
        }
    }

    /// Its negation.
    pub(crate) fn negate(self) -> Formula {
        match self {
            Formula::Literal(atom, sign) => Formula::Literal(atom, !sign),
            Formula::Not(inner) => *inner,
            other => Formula::Not(Box::new(other)),
        }
    }

    /// Its atoms, from left to right.
    pub fn atoms(&self) -> Vec<&Atom> {
        match self {
            Formula::Literal(atom, _) => vec![atom],
            Formula::Not(inner) => inner.atoms(),
            Formula::And(parts)
            | Formula::Or(parts)
            | Formula::Implies(parts)
            | Formula::Iff(parts) => parts.iter().flat_map(Formula::atoms).collect(),
        }
    }

    /// The variables that it speaks of.
    pub fn regs(&self) -> RegSet {
        let of = |atom: &Atom| {
            let bit = if let Atom::Set(reg) = atom {
                Some(*reg)
            } else {
                None
            };
            atom.terms().filter_map(Term::reg).chain(bit)
        };
        self.atoms().into_iter().flat_map(of).collect()
    }

    /// Whether it speaks of each node.
    pub fn is_quantified(&self) -> bool {
        self.atoms()
            .into_iter()
            .flat_map(Atom::terms)
            .any(|term| term.base == Base::Each)
    }
}

/// When a lemma is claimed to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Scope {
    /// Just before a thread runs this instruction. At a write, only when it writes shared memory:
    /// not when a compare-exchange fails, and not when the node is unpublished.
    At(Loc),
    /// Between any two steps: a list lemma.
    Always,
    /// While nobody holds this lock alone: a lock lemma. For a node's lock, it is about that node.
    Unlocked(LockId),
    /// While no operation is running.
    AtRest,
}

/// A claim, true or not.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Lemma {
    /// When it holds.
    pub scope: Scope,
    /// What holds.
    pub formula: Formula,
}

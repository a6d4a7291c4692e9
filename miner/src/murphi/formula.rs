//! Lemmas as Murphi expressions.

use super::context::Context;
use model::{Ptr, Reg};
use std::collections::BTreeMap;
use templates::{Atom, Base, Direction, Formula, KeyTerm, Lemma, Scope, Term};

/// The Murphi expression for each register that has one.
pub(super) type Bindings = BTreeMap<Reg, String>;

/// Whose step or lemma it is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Actor {
    Exact,
    Other,
}

impl Actor {
    /// Its value of the type `Owner`.
    pub(super) fn name(self) -> &'static str {
        match self {
            Actor::Exact => "Exact",
            Actor::Other => "Other",
        }
    }

    /// The name of its operation's argument.
    pub(super) fn key(self) -> &'static str {
        match self {
            Actor::Exact => "key",
            Actor::Other => "other_key",
        }
    }
}

/// Translates formulas whose variables all have bindings.
pub(super) struct Translator<'a> {
    pub(super) context: &'a Context<'a>,
    pub(super) actor: Actor,
    pub(super) bindings: &'a Bindings,
}

impl Translator<'_> {
    /// For Other, the result may be weaker than the formula, which only lets Other do more.
    pub(super) fn formula(&self, formula: &Formula) -> String {
        self.signed(formula, true)
    }

    /// Negations go down to the atoms, so that an atom that is not known can be taken as true.
    fn signed(&self, formula: &Formula, sign: bool) -> String {
        let (and, or) = if sign { ("&", "|") } else { ("|", "&") };
        let join = |[a, b]: &[Formula; 2], [first, second]: [bool; 2], operator: &str| {
            format!(
                "({} {operator} {})",
                self.signed(a, first),
                self.signed(b, second)
            )
        };
        match formula {
            Formula::Literal(atom, claimed) => self.literal(atom, *claimed == sign),
            Formula::Not(inner) => self.signed(inner, !sign),
            Formula::And(parts) => join(parts, [sign, sign], and),
            Formula::Or(parts) => join(parts, [sign, sign], or),
            Formula::Implies(parts) => join(parts, [!sign, sign], or),
            Formula::Iff(parts) => format!(
                "({} | {})",
                join(parts, [true, sign], "&"),
                join(parts, [false, !sign], "&")
            ),
        }
    }

    pub(super) fn term(&self, term: Term) -> String {
        let base = match term.base {
            Base::Each => "n",
            Base::Ptr(Ptr::Null) => "NULL",
            Base::Ptr(Ptr::Fixed(node)) => &self.context.fixed[node.index()],
            Base::Ptr(Ptr::Reg(reg)) => &self.bindings[&reg],
        };
        (0..term.hops).fold(base.to_owned(), |inner, _| format!("Next({inner})"))
    }

    fn key(&self, key: KeyTerm) -> String {
        match key {
            KeyTerm::Arg => self.actor.key().to_owned(),
            KeyTerm::Of(term) => format!("KeyOf({})", self.term(term)),
        }
    }

    fn literal(&self, atom: &Atom, sign: bool) -> String {
        let term = |term| self.term(term);
        let field = |node, test: &str| format!("(IsNode({0}) & heap[{0}].{test})", term(node));
        let defined = |claim: String| {
            let partial = atom.terms().filter(|term| term.hops > 0);
            let tests: String = partial
                .map(|at| format!("{} != NOWHERE & ", term(at)))
                .collect();
            format!("({tests}{claim})")
        };
        let positive = match *atom {
            // No variable is NOWHERE.
            Atom::Same(a, b) if a.hops == 0 || b.hops == 0 => {
                return format!("{} {} {}", term(a), if sign { "=" } else { "!=" }, term(b));
            }
            Atom::Same(a, b) => defined(format!("{} = {}", term(a), term(b))),
            Atom::Less(a, b) => defined(format!("{} < {}", self.key(a), self.key(b))),
            Atom::SameKey(a, b) => {
                let tests: String = atom
                    .terms()
                    .map(|at| format!("HasKey({}) & ", term(at)))
                    .collect();
                format!("({tests}{} = {})", self.key(a), self.key(b))
            }
            // Other is many threads: one that does not hold a lock says nothing of the rest.
            Atom::Holds(..) if self.actor == Actor::Other && !sign => return "true".to_owned(),
            Atom::Holds(node, lock) => field(
                node,
                &format!(
                    "{} = {}",
                    self.context.locks[lock.index()],
                    self.actor.name()
                ),
            ),
            Atom::Reachable(node) => format!("Reachable({})", term(node)),
            Atom::Reaches(a, b) => format!("Reaches({}, {})", term(a), term(b)),
            Atom::Marked(node, mark) => field(node, self.context.mark(mark)),
            Atom::Unpublished(node) => format!("Unpublished({})", term(node)),
            Atom::AllMarked(a, b, mark) => {
                format!("All_{}({}, {})", self.context.mark(mark), term(a), term(b))
            }
            Atom::Set(reg) => self.bindings[&reg].clone(),
            Atom::Sorted(direction) | Atom::Replacing(direction) => {
                format!("Sorted({})", direction == Direction::Ascending)
            }
            Atom::Linear(_) => unreachable!("the context leaves out lemmas about counters"),
        };
        if sign {
            positive
        } else {
            format!("!{positive}")
        }
    }
}

impl Context<'_> {
    /// A list or lock lemma, with its scope.
    pub(super) fn global_lemma(&self, lemma: &Lemma) -> String {
        let translator = Translator {
            context: self,
            actor: Actor::Exact,
            bindings: &Bindings::new(),
        };
        let mut claim = translator.formula(&lemma.formula);
        if let Scope::Unlocked(lock) = lemma.scope {
            let on_root = self.program.locks[lock.index()].on_root;
            let node = if on_root || !lemma.formula.is_quantified() {
                self.root()
            } else {
                "n"
            };
            claim = format!(
                "(Held(heap[{node}].{}) | {claim})",
                self.locks[lock.index()]
            );
        }
        if lemma.formula.is_quantified() {
            claim = format!("forall n: Node do (Shared(n) & !IsField(n)) -> {claim} end");
        }
        claim
    }
}

//! What a lemma means in a concrete state.

use crate::{Atom, Base, Direction, Formula, KeyTerm, Lemma, RefinementMap, Scope, Term, Truth};
use model::{
    Action, Frame, Instr, Key, Life, LockState, Mode, NodeId, Program, Ptr, State, Storage, Survey,
    ThreadId,
};

/// A state as one thread sees it.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    /// The program that it is a state of.
    pub program: &'a Program,
    /// Gives "reachable" and the sentinels' keys their meaning.
    pub survey: &'a Survey,
    /// Gives `members` its meaning.
    pub map: RefinementMap,
    /// The state.
    pub state: &'a State,
    /// The thread whose variables count.
    pub thread: ThreadId,
}

/// A key, or a place before or after all keys.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Position {
    First,
    Key(Key),
    Last,
}

impl Sample<'_> {
    /// Whether a lemma with this scope says anything about this state.
    pub fn is_in(&self, scope: Scope) -> bool {
        match scope {
            Scope::At(loc) => self
                .frame()
                .is_some_and(|frame| frame.loc == loc && self.takes_effect(frame)),
            Scope::Always => true,
            Scope::Unlocked(lock) => !matches!(
                self.state.heap[NodeId::ROOT].locks[lock.index()],
                LockState::Exclusive(_)
            ),
            Scope::AtRest => self.state.threads.iter().all(Option::is_none),
        }
    }

    /// Whether the lemma's formula is true here, whatever its scope.
    pub fn satisfies(&self, lemma: &Lemma) -> bool {
        if matches!(lemma.scope, Scope::At(_)) || !lemma.formula.is_quantified() {
            return self.holds(&lemma.formula, None);
        }
        let heap = &self.state.heap;
        let is_free = |node: NodeId| match lemma.scope {
            Scope::Unlocked(lock) => {
                !matches!(heap[node].locks[lock.index()], LockState::Exclusive(_))
            }
            _ => true,
        };
        let is_field = |node: NodeId| {
            self.program
                .fixed
                .get(node.index())
                .is_some_and(|fixed| fixed.storage == Storage::Field)
        };
        self.shared_nodes()
            .filter(|&node| !is_field(node) && is_free(node))
            .all(|node| self.holds(&lemma.formula, Some(node)))
    }

    fn frame(&self) -> Option<&Frame> {
        self.state.frame(self.thread)
    }

    /// Whether the next instruction, if it can write, is about to write shared memory.
    fn takes_effect(&self, frame: &Frame) -> bool {
        let heap = &self.state.heap;
        match &self.program[frame.loc].instr {
            Instr::Access(access) if access.action != Action::Load => {
                frame.ptr(access.node).is_some_and(|node| {
                    let succeeds = match access.action {
                        Action::Exchange { expected, .. } => {
                            heap.get(node, access.field) == frame.word(expected)
                        }
                        _ => true,
                    };
                    succeeds && heap[node].life != Life::Unpublished
                })
            }
            _ => true,
        }
    }

    fn shared_nodes(&self) -> impl Iterator<Item = NodeId> {
        let nodes = (0..).map(NodeId).zip(&self.state.heap.nodes);
        nodes
            .filter(|(_, node)| !matches!(node.life, Life::Unpublished | Life::Freed))
            .map(|(id, _)| id)
    }

    fn holds(&self, formula: &Formula, each: Option<NodeId>) -> bool {
        formula.eval(&|atom| self.atom(atom, each).unwrap_or(false).into()) == Truth::True
    }

    /// `None` if the term is undefined, `Some(None)` if it is null.
    fn term(&self, term: Term, each: Option<NodeId>) -> Option<Option<NodeId>> {
        let start = match term.base {
            Base::Each => each,
            Base::Ptr(Ptr::Null) => None,
            Base::Ptr(Ptr::Fixed(node)) => Some(node),
            Base::Ptr(ptr) => self.frame()?.ptr(ptr),
        };
        (0..term.hops).try_fold(start, |node, _| Some(self.state.heap[node?].link.ptr))
    }

    fn position(&self, node: Option<NodeId>) -> Position {
        match node.map(|node| (node, self.state.heap[node].element)) {
            Some((_, Some(key))) => Position::Key(key),
            Some((node, None)) if !self.survey.trailing.contains(&node) => Position::First,
            _ => Position::Last,
        }
    }

    /// `None` if a term is undefined, or null where a node is needed.
    fn atom(&self, atom: &Atom, each: Option<NodeId>) -> Option<bool> {
        let heap = &self.state.heap;
        let node = |term| self.term(term, each).flatten();
        let key = |key| match key {
            KeyTerm::Arg => Some(Position::Key(self.frame()?.call.arg)),
            KeyTerm::Of(term) => Some(self.position(self.term(term, each)?)),
        };
        let reaches = |from, to| heap.walk(from).any(|node| node == to);
        Some(match *atom {
            Atom::Same(a, b) => self.term(a, each)? == self.term(b, each)?,
            Atom::Less(a, b) => key(a)? < key(b)?,
            Atom::SameKey(a, b) => matches!(key(a)?, Position::Key(_)) && key(a)? == key(b)?,
            Atom::Holds(a, lock) => {
                heap[node(a)?].locks[lock.index()].held_by(self.thread) == Some(Mode::Exclusive)
            }
            Atom::Reachable(a) => reaches(self.survey.anchor, node(a)?),
            Atom::Reaches(a, b) => reaches(node(a)?, node(b)?),
            Atom::Marked(a, mark) => heap.get(node(a)?, mark.field()).num != 0,
            Atom::Unpublished(a) => heap[node(a)?].life == Life::Unpublished,
            Atom::AllMarked(a, b, mark) => {
                let (start, end) = (self.term(a, each)?, self.term(b, each)?);
                let after = |node: &Option<NodeId>| {
                    node.filter(|&node| heap.get(node, mark.field()).num != 0)
                        .map(|node| heap[node].link.ptr)
                };
                std::iter::successors(Some(start), after)
                    .take(heap.nodes.len() + 1)
                    .any(|node| node == end)
            }
            Atom::Set(reg) => self.frame()?.get(reg).num != 0,
            Atom::Sorted(direction) | Atom::Replacing(direction) => {
                self.shared_nodes().all(|node| {
                    let may_repeat = matches!(atom, Atom::Replacing(_)) && heap[node].link.num != 0;
                    match (
                        self.position(Some(node)),
                        self.position(heap[node].link.ptr),
                    ) {
                        (Position::Key(a), Position::Key(b)) if a == b => may_repeat,
                        (Position::Key(a), Position::Key(b))
                            if direction == Direction::Descending =>
                        {
                            b < a
                        }
                        (Position::Key(a), Position::Key(b)) => a < b,
                        (a, b) => a <= b,
                    }
                })
            }
            Atom::Linear(ref linear) => {
                let members = self.map.members(heap, self.survey).len() as i128;
                let counters = self.program.counters.iter().zip(&heap.counters);
                let values = counters.map(|(counter, &word)| match counter.unsigned {
                    true => word.cast_unsigned().into(),
                    false => word.into(),
                });
                let products = (linear.counters.iter().zip(values))
                    .chain([(&linear.members, members), (&linear.constant, 1)])
                    .map(|(&factor, value)| i128::from(factor).saturating_mul(value));
                let sum = products.fold(0, i128::saturating_add);
                linear.cmp.accepts(sum.cmp(&0))
            }
        })
    }
}

//! Adding instructions and branches to the current path.

use super::{Evaluator, Exit, Flow};
use crate::front::graph::Op;
use crate::front::value::Val;
use crate::{Cmp, Instr, Loc, Num, Ptr, Test};
use std::cmp::Ordering;

impl Evaluator<'_, '_> {
    pub(super) fn append(&mut self, op: Op) {
        if self.is_replaying() {
            return;
        }
        let is_named = matches!(&op, Op::Instr(instr) if instr.is_sync() || matches!(instr, Instr::Access(_) | Instr::Free(_)));
        let loc = self.graph.push(op, self.site);
        if is_named {
            self.graph[loc].scopes = self.state.scopes.clone();
        }
        self.graph[self.state.at].next = loc;
        self.state.at = loc;
    }

    pub(super) fn emit(&mut self, instr: Instr) -> Flow<()> {
        if self.deferring
            && (instr.is_sync() || matches!(instr, Instr::Access(_) | Instr::Read(_)))
            && !matches!(instr, Instr::Retire(_))
        {
            return self.refuse("a deferred closure may only free a node");
        }
        if instr.is_sync() || matches!(instr, Instr::Free(_)) {
            self.state.cells.clear();
        }
        self.append(Op::Instr(instr));
        Ok(())
    }

    /// Emits an instruction with two successors, and says whether this path takes the first.
    pub(super) fn split(&mut self, instr: impl FnOnce(Loc) -> Instr) -> Flow<bool> {
        let taken = self.fork(|this| {
            let alternative = this.graph.push(Op::NOP, this.site);
            this.emit(instr(alternative))?;
            let first = this.outcome(Exit::Normal, Val::bool(true));
            this.state.at = alternative;
            Ok(vec![first, this.outcome(Exit::Normal, Val::bool(false))])
        })?;
        Ok(taken == Val::bool(true))
    }

    /// Whether `test` passes on this path. It branches unless the answer is known.
    pub(super) fn test(&mut self, test: Test) -> Flow<bool> {
        if let Some(known) = self.known(test) {
            return Ok(known);
        }
        let passes = self.split(|otherwise| Instr::Branch(test, otherwise))?;
        if test != Test::Choice {
            self.state.facts.push((test, passes));
        }
        Ok(passes)
    }

    pub(super) fn known(&self, test: Test) -> Option<bool> {
        let facts = &self.state.facts;
        match test {
            Test::Same(a, b) if a == b => Some(true),
            Test::Same(Ptr::Null | Ptr::Fixed(_), Ptr::Null | Ptr::Fixed(_)) => Some(false),
            Test::Signed(cmp, Num::Const(a), Num::Const(b)) => Some(cmp.accepts(a.cmp(&b))),
            Test::Unsigned(cmp, Num::Const(a), Num::Const(b)) => {
                Some(cmp.accepts(a.cast_unsigned().cmp(&b.cast_unsigned())))
            }
            Test::Key(cmp, a, b) if a == b => Some(cmp.accepts(Ordering::Equal)),
            Test::Key(cmp, a, b) => {
                let allows = |ordering: &Ordering| {
                    facts.iter().all(|&(fact, passed)| match fact {
                        Test::Key(other, x, y) if (x, y) == (a, b) => {
                            other.accepts(*ordering) == passed
                        }
                        Test::Key(other, x, y) if (y, x) == (a, b) => {
                            other.accepts(ordering.reverse()) == passed
                        }
                        _ => true,
                    })
                };
                let mut answers = [Ordering::Less, Ordering::Equal, Ordering::Greater]
                    .into_iter()
                    .filter(allows)
                    .map(|ordering| cmp.accepts(ordering));
                answers
                    .next()
                    .filter(|&first| answers.all(|answer| answer == first))
            }
            _ => facts.iter().find(|fact| fact.0 == test).map(|fact| fact.1),
        }
    }

    pub(super) fn is_zero(&mut self, num: Num) -> Flow<bool> {
        self.test(Test::Signed(Cmp::Eq, num, Num::Const(0)))
    }

    pub(super) fn is_null(&mut self, ptr: Ptr) -> Flow<bool> {
        self.test(Test::Same(ptr, Ptr::Null))
    }
}

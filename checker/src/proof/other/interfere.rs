//! Other: all threads but the exact one, with no state.
//!
//! Other may begin a step at any write, with any values for its variables that the lemmas of that
//! write allow. The exact thread checks the same lemmas, so by symmetry every real thread obeys
//! them, and each of its writes is one of Other's.

use super::choices::{Outcome, each_new, each_shared, follow};
use super::plan::{Rule, Source};
use super::rule::Rules;
use crate::proof::failure::Obligation;
use crate::proof::heap::{
    Actor, Ix, Node, Rank, Registers, Right, Status, Traits, Val, View, combine,
};
use crate::proof::lemmas::{Round, assume, can_refine, evaluate, refine};
use model::{Access, Action, Field, Instr, Loc, Num, Sort, Test};
use templates::{Mark, Truth, is_shared_write};

/// The canonical views that one step of Other can lead to, without those that `view` covers.
pub(crate) fn interfere(
    round: &Round,
    rules: &Rules,
    view: &View,
) -> Result<Vec<View>, Obligation> {
    let mut other = Other {
        round,
        rules,
        before: view,
        start: Loc(0),
        wider: *view,
        results: Vec::new(),
    };
    let mut begun = *view;
    begun.begin(round.anchor);
    for &start in &rules.starts {
        other.start = start;
        other.write(&begun, &Registers::UNKNOWN, start, true)?;
    }
    // A wider view with the same skeleton stands for this one, and will get its own turn.
    Ok(if other.wider == *view {
        other.results
    } else {
        vec![other.wider]
    })
}

struct Other<'r> {
    round: &'r Round<'r>,
    rules: &'r Rules<'r>,
    before: &'r View,
    /// The first write of the step.
    start: Loc,
    wider: View,
    results: Vec<View>,
}

impl Other<'_> {
    fn write(&mut self, view: &View, registers: &Registers, loc: Loc, is_first: bool) -> Outcome {
        let round = self.round;
        let rule = self.rules.at.get(&loc);
        let Instr::Access(access) = &round.program[loc].instr else {
            return Ok(());
        };
        let is_foreign = |value: Val| matches!(value, Val::Node(node) if !node.is_null() && view[node].status == Status::Foreign);
        let is_unseen = registers.ptr(access.node).is_none();
        let is_private = (access.node.reg()).is_some_and(|reg| is_foreign(registers[reg]));
        // A later write may be to Other's unpublished node, where its lemmas do not apply. What was
        // known of such nodes is then lost.
        if is_private || (is_unseen && !is_first) {
            let mut registers = *registers;
            let values = registers.values_mut().iter_mut();
            (values.filter(|value| is_foreign(**value))).for_each(|value| *value = Val::Unknown);
            self.skip(view, &registers, loc)?;
        }
        let Some(rule) = rule.filter(|_| !is_private) else {
            return Ok(());
        };
        let (mut view, mut registers) = (*view, *registers);
        if !rule
            .guard
            .iter()
            .all(|formula| assume(round, formula, &mut view, &mut registers, Actor::Other))
        {
            return Ok(());
        }
        // A write to a node outside the view changes nothing in it, but the step's other writes may.
        if is_unseen && is_first && !rule.is_visible {
            self.skip(&view, &registers, loc)?;
        }
        self.bind(&view, &registers, loc, rule, 0)
    }

    /// Goes on after an instruction of which nothing is known.
    fn skip(&mut self, view: &View, registers: &Registers, loc: Loc) -> Outcome {
        let at = &self.round.program[loc];
        let mut registers = *registers;
        at.instr
            .defs()
            .for_each(|reg| registers[reg] = Val::Unknown);
        at.successors()
            .try_for_each(|next| self.proceed(view, &registers, loc, next))
    }

    /// Gives the rule's variables from this stage on every value that its lemmas allow.
    fn bind(
        &mut self,
        view: &View,
        registers: &Registers,
        loc: Loc,
        rule: &Rule,
        index: usize,
    ) -> Outcome {
        let round = self.round;
        let Some(stage) = rule.stages.get(index) else {
            return self.perform(view, registers, loc, &rule.access);
        };
        let mut bound = *registers;
        let mut take = |view: &View, node: Ix| {
            bound[stage.reg] = Val::Node(node);
            // Most cases end here, so nothing is copied until a lemma has something to narrow.
            let mut narrowed = None;
            for formula in &stage.lemmas {
                let (now, registers) = narrowed
                    .as_ref()
                    .map_or((view, &bound), |(view, registers)| (view, registers));
                let allowed = match evaluate(round, formula, now, registers, Actor::Other) {
                    Truth::Unknown if can_refine(formula) => {
                        #[expect(clippy::unnecessary_lazy_evaluations, reason = "a large copy")]
                        let (view, registers) = narrowed.get_or_insert_with(|| (*view, bound));
                        refine(round, formula, view, registers, Actor::Other)
                    }
                    truth => truth != Truth::False,
                };
                if !allowed {
                    return Ok(());
                }
            }
            let (view, registers) = narrowed
                .as_ref()
                .map_or((view, &bound), |(view, registers)| (view, registers));
            self.bind(view, registers, loc, rule, index + 1)
        };
        match (registers[stage.reg], stage.source) {
            (Val::Node(node), _) => take(view, node),
            (_, Source::Term(term)) => follow(round, view, registers, term, &mut take),
            (_, Source::Shared) => each_shared(round, view, &mut take),
            (_, Source::Value { shared, new, link }) => {
                if shared {
                    take(view, Ix::NULL)?;
                    each_shared(round, view, &mut take)?;
                }
                let mut allocate = |view: &View, next: Ix| each_new(round, view, next, &mut take);
                match link {
                    _ if !new => Ok(()),
                    Some(term) => follow(round, view, registers, term, &mut allocate),
                    None => allocate(view, Ix::NULL)
                        .and_then(|()| each_shared(round, view, &mut allocate)),
                }
            }
        }
    }

    /// Makes an access whose pointers are known. A compare-exchange succeeds.
    fn perform(
        &mut self,
        view: &View,
        registers: &Registers,
        loc: Loc,
        access: &Access,
    ) -> Outcome {
        let round = self.round;
        let (node, Some(mark)) = (
            registers.ptr(access.node).unwrap_or(Ix::NULL),
            Mark::of(access.field),
        ) else {
            return self.skip(view, registers, loc);
        };
        if node.is_null() {
            return Ok(());
        }
        let is_link = access.field == Field::Link;
        let new = access.action.stored();
        if is_link
            && !view[node].is_direct()
            && (new.is_some()
                || (access.old_ptr.is_some() && round.flow.writes_after(round.program, loc)))
        {
            return round.materialize(view, node, |case| {
                self.perform(&case, registers, loc, access)
            });
        }
        if !may_have_rights(round, self.rules, view, loc, node) {
            return Ok(());
        }
        let (mut view, mut registers) = (*view, *registers);
        if let Action::Exchange { expected, .. } = access.action {
            match (registers.num(expected.num), expected.num) {
                (Val::Exact(bit), _) if !view.narrow(node, Traits::excluding(mark, bit == 0)) => {
                    return Ok(());
                }
                (Val::Unknown, Num::Reg(reg)) => {
                    return (0..2).try_for_each(|bit| {
                        registers[reg] = Val::Exact(bit);
                        self.perform(&view, &registers, loc, access)
                    });
                }
                _ => {}
            }
        }
        // The cases of its variables may show which member was watched before its first write.
        if loc == self.start {
            round.members.note(&mut view);
        }
        let Node { next, traits, .. } = view[node];
        let old_next = if view[node].is_direct() {
            Val::Node(next)
        } else {
            Val::Unknown
        };
        let bit = match (access.action, new) {
            (_, Some(new)) => registers.num(new.num).truth(),
            (Action::Update(op, operand), _) => {
                combine(op, traits.get(mark), registers.num(operand).truth())
            }
            _ => traits.get(mark),
        };
        view[node].traits = traits.with(mark, bit);
        // The exact thread makes no cycle, so neither does Other.
        if is_link
            && let Some(new) = new
            && view
                .link(
                    node,
                    registers.ptr(new.ptr).unwrap_or(Ix::NULL),
                    Actor::Other,
                    round.announces(node),
                )
                .is_err()
        {
            return Ok(());
        }
        registers.put(access.old_ptr, old_next);
        registers.put(access.old_num, Val::bit(traits.get(mark)));
        let next = round.program[loc].next;
        if round.flow.leads_to_write(loc, next) {
            self.proceed(&view, &registers, loc, next)
        } else {
            self.finish(&mut view)
        }
    }

    /// Runs the rest of the step, as far as it can write. What Other does not know goes both ways.
    fn proceed(&mut self, view: &View, registers: &Registers, from: Loc, loc: Loc) -> Outcome {
        let round = self.round;
        let writes_again = round.flow.leads_to_write(from, loc);
        if !writes_again || round.cuts.contains(&loc) {
            self.finish(&mut { *view })?;
        }
        if !writes_again {
            return Ok(());
        }
        let at = &round.program[loc];
        let mut registers = *registers;
        match at.instr {
            Instr::SetPtr(dst, ptr) => {
                registers[dst] = registers.ptr(ptr).map_or(Val::Unknown, Val::Node)
            }
            Instr::SetNum(dst, num) if round.program.registers[dst.index()] == Sort::Bit => {
                registers[dst] = registers.num(num)
            }
            Instr::Alloc { dst, link, .. }
                if let Some(next) = registers.ptr(link.ptr)
                    && (next.is_null() || view[next].is_shared()) =>
            {
                return each_new(round, view, next, &mut |view, new| {
                    registers[dst] = Val::Node(new);
                    self.proceed(view, &registers, loc, at.next)
                });
            }
            Instr::Branch(test, otherwise) if let Some(passes) = decide(test, &registers) => {
                return self.proceed(
                    view,
                    &registers,
                    loc,
                    if passes { at.next } else { otherwise },
                );
            }
            Instr::Access(_) if is_shared_write(&at.instr) => {
                return self.write(view, &registers, loc, false);
            }
            Instr::Access(ref access)
                if registers.ptr(access.node).is_some() && !access.is_of_lock() =>
            {
                return self.perform(view, &registers, loc, access);
            }
            _ => return self.skip(view, &registers, loc),
        }
        self.proceed(view, &registers, loc, at.next)
    }

    /// Ends the step. What the exact thread must keep true at the end of its own is assumed here.
    fn finish(&mut self, view: &mut View) -> Outcome {
        let round = self.round;
        let is_ordered = |node: &Node| {
            !node.is_shared() || round.is_in_order((node.rank, node.traits), view.rank(node.next))
        };
        let relinks = view
            .walk(round.anchor)
            .any(|node| view.stale.contains(node));
        if relinks
            || !view.nodes().iter().all(is_ordered)
            || !round.globals.assume_all(&round.globals.always, view)
        {
            return Ok(());
        }
        let Some(ledger) = &round.members.ledger else {
            return self.record(view);
        };
        let start = self.start;
        for entry in ledger.iter().filter(|entry| entry.start == start) {
            let mut view = *view;
            if let Some(lock) = entry.lock {
                if view[Ix::ROOT].lock(lock).is_some() || view.debts[lock.index()] != entry.debt[0]
                {
                    continue;
                }
                view.debts[lock.index()] = entry.debt[1];
            }
            self.record(&mut view)?;
        }
        Ok(())
    }

    fn record(&mut self, view: &mut View) -> Outcome {
        const ALL: [Ix; 32] = {
            let (mut all, mut index) = ([Ix::NULL; 32], 0);
            while index < 32 {
                all[index] = Ix(index as u8);
                index += 1;
            }
            all
        };
        if !self.round.members.may_refine(view) {
            return Ok(());
        }
        self.round.members.note(view);
        let held = &ALL[self.round.program.fixed.len()..usize::from(view.held)];
        let view = self.round.canonicalize(view, held)?;
        // Joining two views only adds heaps. It is kept from the key's node, as `Saw` needs that exact.
        let keeps_key = |view: &View| {
            view.nodes()
                .iter()
                .zip(self.before.nodes())
                .all(|(now, was)| now.rank != Rank::Equal || now.traits == was.traits)
        };
        if view.has_skeleton_of(self.before)
            && ((self.round.is_set() && keeps_key(&view)) || view.is_as_wide_as(self.before))
        {
            self.wider.widen(&view);
        } else if !self
            .results
            .iter()
            .chain([self.before])
            .any(|known| known.has_skeleton_of(&view) && known.is_as_wide_as(&view))
        {
            self.results.push(view);
        }
        Ok(())
    }
}

fn decide(test: Test, registers: &Registers) -> Option<bool> {
    match test {
        Test::Same(a, b) => Some(registers.ptr(a)? == registers.ptr(b)?),
        Test::Signed(cmp, a, b) | Test::Unsigned(cmp, a, b) => {
            match (registers.num(a), registers.num(b)) {
                (Val::Exact(a @ 0..), Val::Exact(b @ 0..)) => Some(cmp.accepts(a.cmp(&b))),
                _ => None,
            }
        }
        Test::Key(..) | Test::Choice => None,
    }
}

/// Whether Other can have the rights of this write to `node`.
#[inline]
fn may_have_rights(round: &Round, rules: &Rules, view: &View, loc: Loc, node: Ix) -> bool {
    let next = view[node].next;
    let mut rights = rules.rights.get(&loc).into_iter().flatten();
    rights.all(|&right| match right {
        Right::Vacated(lock) => {
            !view[node].is_direct() || next.is_null() || view[next].lock(lock).is_none()
        }
        Right::Taker => view[node].status != Status::Taken && !round.members.is_member(view, node),
    })
}

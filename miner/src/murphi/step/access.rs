//! Reads and writes of links and flags.

use super::{Actor, Path, Step};
use crate::Error;
use model::{Access, Action, Field, Loc, Reg, Sort};
use templates::Mark;

impl Step<'_> {
    pub(super) fn access(
        &mut self,
        mut path: Path,
        loc: Loc,
        access: &Access,
    ) -> Result<(), Error> {
        let context = self.context;
        let at = &context.program[loc];
        let Some(mark) = Mark::of(access.field) else {
            // No counter is kept, so an exchange on one can go either way.
            let Some(failure) = at.instr.alternative() else {
                return self.go(path, loc, at.next);
            };
            let choice = self.choice(&mut path);
            return self.fork(path, loc, &choice, failure, |_, _, _| Ok(()));
        };
        // The guard of Other's rule says that its first write succeeds, on a shared node.
        let is_guarded = self.actor == Actor::Other && loc == self.start;
        let node = if is_guarded {
            self.ptr(&path, loc, access.node)?
        } else {
            self.node(&mut path, loc, access.node)?
        };
        let bit = format!("heap[{node}].{}", context.mark(mark));

        // The old content is set aside, as it may go to a register that the write still needs.
        let is_wanted = |reg: &Reg| {
            at.successors()
                .any(|next| context.live.at(next).contains(*reg))
        };
        let mut old = Vec::new();
        old.extend(
            access
                .old_num
                .filter(is_wanted)
                .map(|reg| (reg, bit.clone())),
        );
        old.extend(
            access
                .old_ptr
                .filter(is_wanted)
                .map(|reg| (reg, format!("heap[{node}].next"))),
        );
        if old.iter().any(|&(reg, _)| context.sort(reg) == Sort::Int) {
            return Err(context.refuse(
                loc,
                "the model has no integers, and a mark is read as one here",
            ));
        }
        if is_guarded && !context.continues(loc) {
            old.clear();
        }
        if access.action != Action::Load {
            for (reg, value) in &mut old {
                let copy = self.local("old", context.sort(*reg));
                self.say(
                    loc,
                    format!("{copy} := {};", std::mem::replace(value, copy.clone())),
                );
            }
        }
        let perform = |step: &mut Self, path: &mut Path, succeeds: bool| {
            if succeeds {
                step.write(path, loc, access, &node, &bit)?;
            }
            old.iter()
                .for_each(|(reg, value)| step.assign(path, loc, *reg, value));
            Ok(())
        };
        match access.action {
            Action::Exchange { weak, failure, .. } if !is_guarded => {
                let mut condition = self.exchanges(&path, loc, access)?;
                if weak {
                    condition.push(self.choice(&mut path));
                }
                self.fork(path, loc, &condition.join(" & "), failure, perform)
            }
            _ => {
                perform(self, &mut path, true)?;
                self.go(path, loc, at.next)
            }
        }
    }

    /// The conditions under which an access writes: none, unless it is a compare-exchange.
    fn exchanges(&self, path: &Path, loc: Loc, access: &Access) -> Result<Vec<String>, Error> {
        let (Action::Exchange { expected, .. }, Some(mark)) =
            (access.action, Mark::of(access.field))
        else {
            return Ok(Vec::new());
        };
        let node = self.ptr(path, loc, access.node)?;
        let mut conditions = Vec::new();
        if access.field == Field::Link {
            conditions.push(format!(
                "heap[{node}].next = {}",
                self.ptr(path, loc, expected.ptr)?
            ));
        }
        conditions.push(format!(
            "heap[{node}].{} = {}",
            self.context.mark(mark),
            self.bit(path, loc, expected.num)?
        ));
        Ok(conditions)
    }

    /// The conditions under which an access writes shared memory, which is when its lemmas apply.
    pub(in crate::murphi) fn takes_effect(
        &self,
        path: &Path,
        loc: Loc,
        access: &Access,
    ) -> Result<Vec<String>, Error> {
        let shared = format!("Shared({})", self.ptr(path, loc, access.node)?);
        Ok([shared]
            .into_iter()
            .chain(self.exchanges(path, loc, access)?)
            .collect())
    }

    fn write(
        &mut self,
        path: &Path,
        loc: Loc,
        access: &Access,
        node: &str,
        bit: &str,
    ) -> Result<(), Error> {
        let (link, value) = match access.action {
            Action::Load => return Ok(()),
            Action::Update(op, operand) => (
                None,
                self.combine(loc, op, bit, &self.bit(path, loc, operand)?)?,
            ),
            Action::Store(new) | Action::Swap(new) | Action::Exchange { new, .. } => {
                let link = (access.field == Field::Link).then(|| self.ptr(path, loc, new.ptr));
                (link.transpose()?, self.bit(path, loc, new.num)?)
            }
        };
        self.quote(loc);
        self.check_write(path, loc, node, link.as_deref());
        self.body
            .lines(link.map(|link| format!("Link({node}, {link});")));
        self.body.line(format!("{bit} := {value};"));
        Ok(())
    }

    /// Checks all that Other's rule for this write relies on.
    fn check_write(&mut self, path: &Path, loc: Loc, node: &str, link: Option<&str>) {
        let context = self.context;
        if !context.writes.contains(&loc) {
            return self.check(loc, &format!("!Shared({node})"), "the node is not shared");
        }
        // Other's first write is covered only once its whole step has proved possible.
        if self.actor == Actor::Other && loc == self.start {
            return;
        }
        if context.continues(loc) && context.first_writes.contains(&loc) {
            self.check(
                loc,
                &format!("Shared({node})"),
                "a run of writes begins on a shared node",
            );
        }
        self.body.open(format!("if Shared({node}) then"));
        self.lemmas(path, loc);
        if let Some(link) =
            link.filter(|_| self.actor == Actor::Exact && context.first_writes.contains(&loc))
        {
            self.check(
                loc,
                &format!("InSight({node}, {link})"),
                "the new link leads to no lost node",
            );
        }
        self.body.line(self.fired(loc));
        self.body.close();
    }
}

//! The exact thread: a rule for each step, and the lemmas as invariants.

use super::context::Context;
use super::formula::{Actor, Translator};
use super::step::Step;
use super::text::{Text, quoted};
use crate::Error;
use model::{Action, Instr, Role};
use templates::{Names, Scope};

impl Context<'_> {
    pub(super) fn exact_thread(&self, text: &mut Text) -> Result<(), Error> {
        for (id, op) in self.program.ops() {
            let role = match op.role {
                Role::Insert => "Inserts",
                Role::Remove => "Removes",
                _ => "Tests",
            };
            let mut step = Step::new(self, Actor::Exact, op.entry);
            let (argument, path) = (step.identifiers.fresh("argument"), step.enter());
            step.body.line(format!("Call({role}, {argument});"));
            if self.flow.synchronises(op.entry) {
                step.body.line(format!("Goto({});", self.labels[&op.entry]));
            } else {
                step.run(path, op.entry)?;
            }
            text.comment(&format!("The exact thread in `{}`.", op.name));
            text.line("");
            text.open(format!("ruleset {argument}: Key do"));
            step.into_rule(
                text,
                &quoted(&format!("{}: call", op.name)),
                &["pc = Idle".to_owned()],
            );

            for (&loc, label) in self
                .labels
                .iter()
                .filter(|(loc, _)| self.program[**loc].op == id)
            {
                let mut step = Step::new(self, Actor::Exact, loc);
                let path = step.enter();
                step.run(path, loc)?;
                step.into_rule(text, &quoted(&self.place(loc)), &[format!("pc = {label}")]);
            }
        }
        Ok(())
    }

    pub(super) fn invariants(&self, text: &mut Text) -> Result<(), Error> {
        text.comment("The list and lock lemmas.");
        text.line("");
        text.line("invariant \"list: no cycle\" Acyclic();");
        text.line("invariant \"linearizability: no key is a member twice\" NoKeyTwice();");
        for lock in &self.locks {
            text.line(format!("invariant \"an idle thread holds no {lock}\""));
            text.line(format!(
                "  pc = Idle -> forall n: Node do !Mine(heap[n].{lock}) end;"
            ));
        }
        for lemma in &self.global {
            text.line(format!(
                "invariant {}",
                quoted(&format!("lemma {}", Names::lemma(self.program, lemma)))
            ));
            text.line(format!("  {};", self.global_lemma(lemma)));
        }
        text.line("");

        for (&loc, label) in &self.labels {
            if self.lemmas(loc).is_empty() || !self.flow.synchronises(loc) {
                continue;
            }
            let mut step = Step::new(self, Actor::Exact, loc);
            let path = step.enter();
            let mut conditions = vec![format!("pc = {label}")];
            if let Instr::Access(access) = &self.program[loc].instr
                && access.action != Action::Load
            {
                conditions.extend(step.takes_effect(&path, loc, access)?);
            }
            let applies = step.identifiers.fresh("applies");
            text.comment(&format!("The lemmas of line {}", self.source_line(loc)));
            step.open_aliases(text);
            text.open(format!("alias {applies}: {} do", conditions.join(" & ")));
            let names = Names::of(self.program, Scope::At(loc));
            let translator = Translator {
                context: self,
                actor: Actor::Exact,
                bindings: &path.bindings,
            };
            for formula in self.lemmas(loc) {
                let name = self.about(loc, &format!("lemma {}", names.show(formula)));
                text.line(format!(
                    "invariant {name} {applies} -> {};",
                    translator.formula(formula)
                ));
            }
            text.close_all();
        }
        Ok(())
    }
}

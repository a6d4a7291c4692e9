//! Other's rules: each write of the program, guarded by the lemmas of its location.
//!
//! A rule gives values only to the variables that its write needs, and ignores lemmas about the
//! rest. Ignoring a lemma only lets Other do more.

use super::plan::{Plan, Rule, Signature};
use crate::proof::heap::{Right, Setting};
use crate::proof::lemmas::Facts;
use model::{Instr, Loc};
use std::collections::BTreeMap;
use templates::is_shared_write;

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Rules<'a> {
    /// The rules that a step of Other can begin with or come to.
    pub(crate) at: BTreeMap<Loc, Rule<'a>>,
    /// Those that it begins with, without any that another makes redundant.
    pub(crate) starts: Vec<Loc>,
    /// The standing rights of the writes that have any.
    pub(crate) rights: BTreeMap<Loc, Vec<Right>>,
}

impl<'a> Rules<'a> {
    pub(crate) fn new(setting: &Setting<'a>, facts: &Facts, standing: &[Vec<usize>]) -> Rules<'a> {
        let mut rules = Rules {
            at: BTreeMap::new(),
            starts: Vec::new(),
            rights: BTreeMap::new(),
        };
        let mut signatures: Vec<(Loc, Option<Signature>)> = Vec::new();
        for &loc in &facts.reached {
            let instr = &setting.program[loc].instr;
            let (&Instr::Access(access), true) = (instr, is_shared_write(instr)) else {
                continue;
            };
            let lemmas = standing[loc.index()]
                .iter()
                .map(|&index| &setting.lemmas[index].formula);
            let mut plan = Plan::new(
                access,
                lemmas,
                setting.flow.writes_after(setting.program, loc),
                setting.flow.live.at(loc),
            );
            plan.choose_variables();
            let mut rights = setting.rights_at(loc);
            rights.retain(|&right| !facts.lacked.contains(&(loc, right)));
            let has_rights = !rights.is_empty();
            rules.rights.extend(has_rights.then_some((loc, rights)));
            if facts.starts.contains(&loc) {
                let is_booked = facts.ledger.iter().any(|entry| entry.start == loc);
                signatures.push((
                    loc,
                    (!plan.continues && !is_booked && !has_rights).then(|| plan.signature()),
                ));
            }
            rules.at.insert(loc, plan.into_rule());
        }
        for (index, (loc, signature)) in signatures.iter().enumerate() {
            let makes_redundant = |(earlier, (_, other)): (usize, &(Loc, Option<Signature>))| match (
                signature, other,
            ) {
                (Some(this), Some(other)) => {
                    other.allows_all_of(this) && (earlier < index || !this.allows_all_of(other))
                }
                _ => false,
            };
            if !signatures.iter().enumerate().any(makes_redundant) {
                rules.starts.push(*loc);
            } else if setting.flow.starts_step(*loc) {
                rules.at.remove(loc);
            }
        }
        rules
    }
}

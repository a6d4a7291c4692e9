//! The results of `--progress`, in words.

use super::claim::{Claim, FAIR_SCHEDULING, NEEDS_SAFETY};
use super::details::write_lines;
use super::explain::headline;
use super::last_lock::Diagram;
use super::tale::lanes;
use super::tale::{Counterexample, Tale};
use crate::modelling::Findings;
use crate::progress::{Progress, Standing};
use crate::text::wrap;
use checker::proof::progress::{Argument, LockOrder, Measure, NodeOrder, Ranking};
use checker::search::Guarantee;
use model::{Action, Instr, Program};
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Formatter};

const FAIR_LOCKS: &str =
    "fair locks: a waiting thread gets a lock that is released again and again";
const WEAK_EXCHANGES: &str =
    "a weak compare-exchange fails spuriously only finitely often in one call";
const FINITE_KEYS: &str =
    "finitely many keys lie between any two, as with integers and unlike strings";

#[derive(Serialize)]
pub(super) struct ProgressJson<'a> {
    deadlock_free: &'static str,
    lock_free: &'static str,
    terminates: BTreeMap<&'a str, &'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    last_lock: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    diagram: Option<Diagram<'a>>,
    claims: Vec<Claim>,
    witnesses: Vec<Counterexample>,
}

impl Findings {
    /// The guarantees; none without `--progress`.
    pub(super) fn claims(&self) -> Vec<Claim> {
        let claims = self.progress.iter().flat_map(|progress| {
            let results = progress.results.iter();
            results
                .map(|(guarantee, standing)| claim(&self.program, progress, *guarantee, standing))
        });
        claims.chain(self.last_lock()).collect()
    }

    /// The results, to end a line of a table.
    pub(super) fn progress_headline(&self) -> String {
        let claims = self.claims().into_iter();
        claims
            .map(|claim| format!("; {}: {}", claim.name, claim.result))
            .collect()
    }

    /// A line for each result, with what it assumes or why it is not proved.
    pub(super) fn progress_lines(&self) -> Vec<String> {
        let brief = |text: &'static str| match text {
            WEAK_EXCHANGES => "finitely many spurious failures",
            FINITE_KEYS => "finitely many keys between two",
            _ => text.split(':').next().unwrap_or(text),
        };
        let line = |claim: Claim| {
            let assumes: Vec<_> = claim.assumes.iter().copied().map(brief).collect();
            let why = match (claim.result, claim.reasons.first()) {
                ("proved", _) if assumes.is_empty() => String::new(),
                ("proved", _) => format!(", given {}", assumes.join(", ")),
                (_, reason) => reason.map_or(String::new(), |reason| format!("; {reason}")),
            };
            format!("{}: {}{why}", claim.name, claim.result)
        };
        self.claims().into_iter().map(line).collect()
    }

    /// What the proved guarantees rest on, beyond what the verdict does.
    pub(super) fn progress_assumptions(&self) -> impl Iterator<Item = String> {
        let all: BTreeSet<_> = self
            .claims()
            .into_iter()
            .flat_map(|claim| claim.assumes)
            .collect();
        all.into_iter().map(|text| format!("for progress, {text}"))
    }

    pub(super) fn progress_json(&self) -> Option<ProgressJson<'_>> {
        let progress = self.progress.as_ref()?;
        let mut json = ProgressJson {
            deadlock_free: "unknown",
            lock_free: "unknown",
            terminates: BTreeMap::new(),
            last_lock: self.last_lock().map(|claim| claim.result),
            diagram: self.diagram(),
            claims: self.claims(),
            witnesses: progress
                .witnesses
                .iter()
                .map(|bug| Tale::of_steps(self, bug).json())
                .collect(),
        };
        for (guarantee, standing) in &progress.results {
            match *guarantee {
                Guarantee::DeadlockFree => json.deadlock_free = word(standing),
                Guarantee::LockFree => json.lock_free = word(standing),
                Guarantee::Terminates(op) => {
                    _ = json
                        .terminates
                        .insert(&self.program[op].name, word(standing))
                }
            }
        }
        Some(json)
    }

    pub(super) fn write_progress(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Some(progress) = &self.progress else {
            return Ok(());
        };
        writeln!(f, "\nprogress")?;
        for claim in self.claims() {
            let witness = claim
                .witness
                .map_or(String::new(), |index| format!(" (witness {})", index + 1));
            writeln!(f, "  {}: {}{witness}", claim.name, claim.result)?;
            let assumptions = claim.assumes.iter().map(|text| format!("assumes {text}"));
            for line in claim.reasons.into_iter().chain(assumptions) {
                write_lines(f, wrap("    - ", &line))?;
            }
        }
        for (number, bug) in (1..).zip(&progress.witnesses) {
            let (tale, title) = (Tale::of_steps(self, bug), format!("witness {number}"));
            writeln!(f, "\n{}\n", tale.diagnostic().render(&title, &self.files))?;
            lanes::write_interleaving(f, &tale, &self.files, lanes::Extent::Whole)?;
        }
        Ok(())
    }
}

fn word(standing: &Standing) -> &'static str {
    match standing {
        Standing::Proved(_) => "proved",
        Standing::Refuted(_) => "no",
        Standing::Unknown(_) => "unknown",
    }
}

fn claim(
    program: &Program,
    progress: &Progress,
    guarantee: Guarantee,
    standing: &Standing,
) -> Claim {
    let mut claim = Claim {
        name: match guarantee {
            Guarantee::DeadlockFree => "deadlock freedom".into(),
            Guarantee::LockFree => "lock-freedom".into(),
            Guarantee::Terminates(op) => format!("termination of `{}`", program[op].name),
        },
        result: word(standing),
        reasons: Vec::new(),
        assumes: Vec::new(),
        witness: None,
    };
    match standing {
        Standing::Proved(argument) => {
            claim.reasons = reasons(program, guarantee, argument);
            claim.assumes = assumptions(program, guarantee, argument);
        }
        &Standing::Refuted(index) => {
            claim
                .reasons
                .push(headline(&progress.witnesses[index]).into());
            claim.witness = Some(index);
        }
        Standing::Unknown(doubt) => {
            let reason = doubt.map_or(NEEDS_SAFETY.into(), |doubt| {
                let place = doubt
                    .loc()
                    .map(|loc| format!("line {}: ", program[loc].span.line));
                format!("{}{doubt}", place.unwrap_or_default())
            });
            claim.reasons = vec![
                reason,
                "the search found no execution that refutes it".into(),
            ];
        }
    }
    claim
}

fn reasons(program: &Program, guarantee: Guarantee, argument: &Argument) -> Vec<String> {
    let mut reasons = vec![match &argument.lock_order {
        Some(order) => lock_order(program, order),
        None => "it never waits for a lock".into(),
    }];
    if argument.is_conditional {
        reasons.push("a loop changes the heap only by setting a mark or moving a link towards the end, which cannot go on for ever".into());
    }
    let mut lines: BTreeMap<String, BTreeSet<u32>> = BTreeMap::new();
    for ranking in &argument.rankings {
        lines
            .entry(function(program, ranking))
            .or_default()
            .insert(program[ranking.loc].span.line);
    }
    let condition = if argument.is_conditional {
        "while the heap does not change, "
    } else {
        ""
    };
    reasons.extend(lines.iter().map(|(function, lines)| {
        let label = if lines.len() == 1 { "line" } else { "lines" };
        let lines: Vec<String> = lines.iter().map(u32::to_string).collect();
        format!(
            "{label} {}: {condition}the loop decreases {function}",
            lines.join(", ")
        )
    }));
    if lines.is_empty() {
        reasons.push(match guarantee {
            _ if argument.is_conditional => {
                "while the heap does not change, no loop repeats".into()
            }
            Guarantee::Terminates(_) => "it takes a bounded number of steps".into(),
            _ => "each call takes a bounded number of steps".into(),
        });
    }
    reasons
}

fn function(program: &Program, ranking: &Ranking) -> String {
    let variables = &program[ranking.loc].variables;
    let variable = variables
        .iter()
        .find(|variable| variable.reg == ranking.reg);
    let node = variable.map_or("its cursor".into(), |variable| {
        format!("`{}`", variable.name)
    });
    match ranking.measure {
        Measure::Links => format!("the number of nodes from {node} to the end"),
        Measure::Keys => format!("the number of keys from {node} to the argument"),
    }
}

fn lock_order(program: &Program, order: &LockOrder) -> String {
    let tier = |locks: &Vec<model::LockId>| {
        let locks = locks.iter().map(|lock| &program.locks[lock.index()]);
        let names = locks.clone().map(|lock| match lock.on_root {
            true => format!("`self.{}`", lock.name),
            false => format!("a node's `{}`", lock.name),
        });
        let nodes = order
            .nodes
            .filter(|_| locks.clone().any(|lock| !lock.on_root));
        names.collect::<Vec<_>>().join(" and ")
            + nodes.map_or("", |nodes| match nodes {
                NodeOrder::Links => " from the head onwards",
                NodeOrder::LinksReversed => " towards the head",
                NodeOrder::Keys => " in the list's order of keys",
                NodeOrder::KeysReversed => " against the list's order of keys",
            })
    };
    let tiers: Vec<String> = order.tiers.iter().map(tier).collect();
    format!("lock order: {}", tiers.join(", then "))
}

fn assumptions(program: &Program, guarantee: Guarantee, argument: &Argument) -> Vec<&'static str> {
    let waits = argument.lock_order.is_some();
    let own = if let Guarantee::Terminates(op) = guarantee {
        Some(op)
    } else {
        None
    };
    let is_weak = |at: &model::Location| {
        matches!(at.instr, Instr::Access(access) if matches!(access.action, Action::Exchange { weak: true, .. }))
            && (waits || own.is_none_or(|op| op == at.op))
    };
    let all = [
        (guarantee != Guarantee::LockFree, FAIR_SCHEDULING),
        (waits && own.is_some(), FAIR_LOCKS),
        (program.locations.iter().any(is_weak), WEAK_EXCHANGES),
        (
            argument
                .rankings
                .iter()
                .any(|ranking| ranking.measure == Measure::Keys),
            FINITE_KEYS,
        ),
    ];
    all.into_iter()
        .filter_map(|(applies, text)| applies.then_some(text))
        .collect()
}

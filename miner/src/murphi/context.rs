//! What all parts of one export share: the program, its lemmas, and the names of things.

use super::Bounds;
use super::flow::Flow;
use super::text::{Identifiers, quoted};
use crate::diagnostic::Diagnostic;
use crate::mining::Samples;
use crate::proving::ProofReport;
use crate::{Error, Source};
use checker::proof::{Fate, Tactic};
use model::{Field, Instr, Key, Kind, Liveness, Loc, NodeId, Program, Reg, Sort, Storage, Survey};
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use templates::{Atom, Formula, Lemma, Mark, RefinementMap, Scope, is_shared_write};

pub(super) struct Context<'a> {
    pub(super) source: &'a Source,
    pub(super) program: &'a Program,
    pub(super) survey: &'a Survey,
    pub(super) map: RefinementMap,
    pub(super) flow: Flow<'a>,
    pub(super) live: Liveness,
    /// The size of the heap, with the structure's own fields.
    pub(super) slots: usize,
    /// The argument that each of the model's keys stands for.
    pub(super) keys: Vec<Key>,
    /// The lemmas of each location.
    local: BTreeMap<Loc, Vec<&'a Formula>>,
    /// The list and lock lemmas.
    pub(super) global: Vec<&'a Lemma>,
    /// The writes to shared nodes. The model checks that there is no other.
    pub(super) writes: BTreeSet<Loc>,
    /// Those with which a step of Other can begin.
    pub(super) first_writes: BTreeSet<Loc>,
    pub(super) fixed: Vec<String>,
    pub(super) flags: Vec<String>,
    pub(super) locks: Vec<String>,
    pub(super) labels: BTreeMap<Loc, String>,
    /// The names that a rule's variables must not take.
    pub(super) identifiers: Identifiers,
}

impl<'a> Context<'a> {
    pub(super) fn new(
        source: &'a Source,
        program: &'a Program,
        proof: &'a ProofReport,
        bounds: Bounds,
    ) -> Result<Context<'a>, Error> {
        let stands = |fate: &Option<Fate>| matches!(fate, Some(Fate::Proved | Fate::Open));
        let has = |is_wanted: fn(&Atom) -> bool| {
            let mut standing = proof.candidates.iter().filter(|(_, fate)| stands(fate));
            standing
                .any(|(candidate, _)| candidate.lemma.formula.atoms().into_iter().any(is_wanted))
        };
        let misfit = match () {
            () if program.kind != Kind::Set || program.is_map => Some("it is not a set"),
            () if !program.has_declared_steps() => Some(
                "the model has only a library's locks, epochs, and answers that borrow nothing",
            ),
            () if proof.given.tactic == Tactic::Merged => {
                Some("the model does not take the atomic writes under a lock as one step")
            }
            () if has(|atom| matches!(atom, Atom::Replacing(_)))
                && !has(|atom| matches!(atom, Atom::Sorted(_))) =>
            {
                Some("the model has no two nodes with one key")
            }
            () => None,
        };
        if let Some(why) = misfit {
            let message = format!("cannot export `{}` to Murphi: {why}", program.name);
            return Err(Error::new(
                message,
                "the bounded model is for sets; leave out `--murphi`",
            ));
        }
        let (mut local, mut global) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
        for (candidate, fate) in &proof.candidates {
            let lemma = &candidate.lemma;
            let counts = lemma
                .formula
                .atoms()
                .iter()
                .any(|atom| matches!(atom, Atom::Linear(_)));
            match lemma.scope {
                _ if counts || !stands(fate) => {}
                Scope::At(loc) => local.entry(loc).or_default().push(&lemma.formula),
                Scope::Always | Scope::Unlocked(_) => global.push(lemma),
                Scope::AtRest => {}
            }
        }
        let flow = Flow::of(program);
        let writes = shared_writes(program, proof);
        local.retain(|loc, _| writes.contains(loc) || !is_shared_write(&program[*loc].instr));

        let mut identifiers = Identifiers::default();
        let label = |&loc: &Loc| {
            let at = &program[loc];
            (
                loc,
                identifiers.fresh(&format!("{}_{}", program[at.op].name, at.span.line)),
            )
        };
        let labels = flow.pauses.iter().map(label).collect();
        let (mut constants, mut fields) = (Identifiers::default(), Identifiers::default());
        let fixed = program
            .fixed
            .iter()
            .map(|node| constants.fresh(&node.name).to_uppercase());
        Ok(Context {
            source,
            program,
            survey: &proof.given.survey,
            map: proof.given.map,
            live: Liveness::of(program),
            slots: slots(program, bounds)?,
            keys: keys(program, bounds)?,
            local,
            global,
            first_writes: flow.first_of(&writes),
            writes,
            flow,
            fixed: fixed.collect(),
            flags: program
                .flags
                .iter()
                .map(|flag| fields.fresh(&flag.name))
                .collect(),
            locks: program
                .locks
                .iter()
                .map(|lock| fields.fresh(&lock.name))
                .collect(),
            labels,
            identifiers,
        })
    }

    pub(super) fn lemmas(&self, loc: Loc) -> &[&'a Formula] {
        self.local.get(&loc).map_or(&[], Vec::as_slice)
    }

    /// Whether the step can write shared memory again after this write.
    pub(super) fn continues(&self, loc: Loc) -> bool {
        self.flow
            .leads_to(loc, self.program[loc].next, &self.writes)
    }

    /// The record field that holds a bit.
    pub(super) fn mark(&self, mark: Mark) -> &str {
        match mark {
            Mark::Tag => "tag",
            Mark::Flag(flag) => &self.flags[flag.index()],
        }
    }

    pub(super) fn root(&self) -> &str {
        &self.fixed[NodeId::ROOT.index()]
    }

    pub(super) fn sort(&self, reg: Reg) -> Sort {
        self.program.registers[reg.index()]
    }

    pub(super) fn registers(&self, sort: Sort) -> impl Iterator<Item = Reg> {
        let all = (0..).map(Reg).take(self.program.registers.len());
        all.filter(move |&reg| self.sort(reg) == sort)
    }

    /// The state variable for a node or bit register of the exact thread.
    pub(super) fn cell(&self, reg: Reg) -> String {
        let sort = self.sort(reg);
        let index = self
            .registers(sort)
            .take_while(|&earlier| earlier != reg)
            .count();
        format!(
            "{}[{index}]",
            if sort == Sort::Node { "ptr" } else { "bit" }
        )
    }

    /// What the source calls the value that a register has here, at the nearest place that names it.
    pub(super) fn variable(&self, reg: Reg, loc: Loc) -> String {
        let (mut pending, mut seen) = (VecDeque::from([loc]), BTreeSet::new());
        while let Some(loc) = pending.pop_front() {
            let at = &self.program[loc];
            if let Some(variable) = at.variables.iter().find(|variable| variable.reg == reg) {
                return variable.name.clone();
            }
            if seen.insert(loc) && at.instr.defs().all(|def| def != reg) {
                pending.extend(at.successors());
            }
        }
        format!("tmp{}", reg.0)
    }

    /// "add, line 90".
    pub(super) fn place(&self, loc: Loc) -> String {
        let at = &self.program[loc];
        format!("{}, line {}", self.program[at.op].name, at.span.line)
    }

    /// A string that says something of a place.
    pub(super) fn about(&self, loc: Loc, text: &str) -> String {
        quoted(&format!("{}: {text}", self.place(loc)))
    }

    pub(super) fn source_line(&self, loc: Loc) -> String {
        let line = self.program[loc].span.line;
        format!("{line}: {}", self.source.line(line))
    }

    /// One location for each write of the source, as inlining gives a write several.
    pub(super) fn original(&self, loc: Loc) -> Loc {
        let origin = |loc: Loc| (self.program[loc].op, self.program[loc].span);
        self.writes
            .iter()
            .copied()
            .find(|&write| origin(write) == origin(loc))
            .unwrap_or(loc)
    }

    /// The error for something that the model cannot express.
    pub(super) fn refuse(&self, loc: Loc, cause: &str) -> Error {
        let diagnostic = Diagnostic::new(format!("cannot export to Murphi: {cause}"));
        let diagnostic = diagnostic.at(self.program[loc].span, "");
        Error::in_source(
            &diagnostic.help("the verdict does not depend on the export; leave out `--murphi`"),
            self.source,
        )
    }
}

/// The writes to links and flags, without those that neither a trace nor the proof came to.
fn shared_writes(program: &Program, proof: &ProofReport) -> BTreeSet<Loc> {
    let mut reached = BTreeMap::new();
    for (candidate, fate) in &proof.candidates {
        let is_sampled = candidate.samples != Samples::default();
        let is_judged = matches!(fate, Some(Fate::Proved | Fate::Pruned(_)));
        *reached.entry(candidate.lemma.scope).or_insert(false) |= is_sampled || is_judged;
    }
    let writes_node = |instr: &Instr| {
        is_shared_write(instr)
            && !matches!(instr, Instr::Access(access) if matches!(access.field, Field::Counter(_)))
    };
    let writes = program
        .iter()
        .filter(|(_, at)| writes_node(&at.instr))
        .map(|(loc, _)| loc);
    writes
        .filter(|&loc| reached.get(&Scope::At(loc)) != Some(&false))
        .collect()
}

fn slots(program: &Program, bounds: Bounds) -> Result<usize, Error> {
    let fields = program
        .fixed
        .iter()
        .filter(|node| node.storage == Storage::Field)
        .count();
    let sentinels = program.fixed.len() - fields;
    if bounds.nodes <= sentinels {
        let message = format!("`--nodes {}` leaves no node for a key", bounds.nodes);
        let help = format!(
            "the count includes the sentinels, so give at least {}",
            sentinels + 1
        );
        return Err(Error::new(message, help));
    }
    Ok(bounds.nodes + fields)
}

/// Arguments that every operation allows.
fn keys(program: &Program, bounds: Bounds) -> Result<Vec<Key>, Error> {
    let offered = program
        .operations
        .iter()
        .flat_map(|op| op.ordinary_arguments(bounds.keys));
    let allowed = offered.filter(|&key| program.operations.iter().all(|op| op.allows(key)));
    let keys: Vec<Key> = BTreeSet::from_iter(allowed)
        .into_iter()
        .take(bounds.keys)
        .collect();
    if keys.len() < bounds.keys {
        let message = format!(
            "cannot find {} keys that every operation accepts",
            bounds.keys
        );
        return Err(Error::new(message, "give a smaller `--keys`"));
    }
    Ok(keys)
}

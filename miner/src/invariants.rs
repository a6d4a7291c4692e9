//! The user's own invariants: when each holds, or a run in which it does not.

use crate::diagnostic::Diagnostic;
use crate::proving::ProofReport;
use crate::{Error, Source, Verdict};
use checker::proof::{self, Problem, Proof};
use checker::search::{self, Bug, Claim, Limits};
use model::{Instr, LockId, Order, Program, Span, Survey};
use std::cell::LazyCell;
use templates::{Atom, Lemma, Names, RefinementMap, Scope, is_shared_write};

/// A formula over the structure's fields.
pub(crate) struct Invariant {
    /// As the user gave it.
    pub(crate) text: String,
    lemma: Lemma,
}

/// What became of an [`Invariant`].
pub(crate) struct Judged {
    pub(crate) text: String,
    pub(crate) status: Status,
}

pub(crate) enum Status {
    Proved {
        /// It holds whenever these locks are free: always, if there are none.
        free: Vec<LockId>,
        /// A run in which it is false while one of them is held.
        exception: Option<Bug>,
    },
    /// It is false although all of the structure's locks are free.
    Bug(Bug),
    Unknown,
}

impl Invariant {
    pub(crate) fn parse(program: &Program, text: &str) -> Result<Invariant, Error> {
        let line = text.replace(char::is_control, " ");
        let refuse = |column: usize, message: String| {
            let column = column as u32;
            let diagnostic = Diagnostic::new(message)
                .at(Span { file: 0, line: 1, column }, "")
                .help("an invariant compares pointer fields and counters, as in `len > 0 => head != null`");
            Error::in_source(&diagnostic, &Source::new("--invariant", &line))
        };
        let formula = Names::global(program).parse(&line);
        let formula = formula.map_err(|error| refuse(error.column, error.message))?;
        let is_personal = |atom: &Atom| {
            atom.uses_argument() || matches!(atom, Atom::Holds(..) | Atom::Unpublished(_))
        };
        if formula.atoms().into_iter().any(is_personal) {
            return Err(refuse(
                1,
                "an invariant cannot speak of one thread's key, locks or nodes".into(),
            ));
        }
        let scope = Scope::Always;
        Ok(Invariant {
            text: text.into(),
            lemma: Lemma { scope, formula },
        })
    }
}

impl Status {
    pub(crate) fn verdict(&self) -> Verdict {
        match self {
            Status::Proved { .. } => Verdict::Proved,
            Status::Bug(_) => Verdict::Bug,
            Status::Unknown => Verdict::Unknown,
        }
    }
}

/// Proves each invariant under the weakest condition that it can, or refutes it.
pub(crate) fn judge(
    program: &Program,
    invariants: Vec<Invariant>,
    report: Option<&ProofReport>,
    limits: &Limits,
) -> Vec<Judged> {
    let proved = report
        .and_then(|report| Some((report.result.as_ref().ok()?, report.given.problem(program))));
    let is_plain =
        |instr: &Instr| matches!(instr, Instr::Access(access) if access.order == Order::Plain);
    let mut instrs = program.locations.iter().map(|at| &at.instr);
    let has_plain_writes = instrs.any(|instr| is_plain(instr) && is_shared_write(instr));
    let has_node_locks = program.locks.iter().any(|lock| !lock.on_root);
    // The main proof takes the plain writes under a lock as one step. This one does not.
    let finer: LazyCell<Option<(Proof, Problem)>, _> = LazyCell::new(|| {
        let problem = Problem {
            every_write: true,
            ..proved?.1
        };
        Some((proof::prove(&problem).result.ok()?, problem))
    });
    let conditions = conditions(program);
    let all = conditions.last().map_or(&[][..], Vec::as_slice);
    let survey = Survey::of(program);

    let status = |lemma: &Lemma| {
        let holds = |free: &&Vec<LockId>| {
            let hides_nothing = !has_plain_writes || *free == all && !has_node_locks;
            let basis = match hides_nothing {
                true => proved,
                false => finer.as_ref().map(|(proof, problem)| (proof, *problem)),
            };
            basis.is_some_and(|(proof, problem)| proof.implies(&problem, &lemma.formula, free))
        };
        let refute = |free: &[LockId], at_length| {
            // Only a proof shows which nodes are members.
            let map = proved.map(|(_, problem)| problem.map);
            let map = map.or((!counts_members(lemma)).then_some(RefinementMap::Reachable))?;
            let claim = Claim {
                lemma,
                free,
                survey: &survey,
                map,
            };
            search::refute(program, claim, at_length, limits).bug
        };
        match conditions.iter().find(holds) {
            Some(free) => Status::Proved {
                exception: (!free.is_empty()).then(|| refute(&[], false)).flatten(),
                free: free.clone(),
            },
            // After a bug in the structure itself, a long search would not change the verdict.
            None => refute(all, proved.is_some()).map_or(Status::Unknown, Status::Bug),
        }
    };
    let judged = invariants
        .into_iter()
        .map(|Invariant { text, lemma }| Judged {
            text,
            status: status(&lemma),
        });
    judged.collect()
}

/// Every set of the structure's own locks, smallest first.
fn conditions(program: &Program) -> Vec<Vec<LockId>> {
    let locks = || {
        (0..)
            .map(LockId)
            .zip(&program.locks)
            .filter(|(_, lock)| lock.on_root)
    };
    let subset = |bits: u32| {
        let chosen = locks()
            .enumerate()
            .filter(|(place, _)| bits >> place & 1 == 1);
        chosen.map(|(_, (id, _))| id).collect()
    };
    let mut subsets: Vec<Vec<LockId>> = (0..1 << locks().count()).map(subset).collect();
    subsets.sort_by_key(Vec::len);
    subsets
}

fn counts_members(lemma: &Lemma) -> bool {
    let mut atoms = lemma.formula.atoms().into_iter();
    atoms.any(|atom| matches!(atom, Atom::Linear(linear) if linear.members != 0))
}

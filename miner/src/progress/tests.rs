//! The proof of progress against the search for stalls, on mutants of step programs. The search
//! shares no code with the proof but the graph's components, and runs each witness again.

use crate::proving::{self, Means};
use crate::{Settings, Source, modelling};
use checker::search::{self, Guarantee};
use model::{Action, Instr, Loc, Program, Ptr, Sort};

/// What a campaign saw, in guarantees of mutants that are still proved linearizable.
#[derive(Debug, Default)]
struct Tally {
    mutants: usize,
    linearizable: usize,
    proved: usize,
    /// Refuted, although the original has it.
    lost: usize,
    unknown: usize,
}

/// Redirects a jump, swaps two instructions, makes an exchange idle, or changes a pointer.
fn mutate(original: &Program, random: &mut fastrand::Rng) -> Program {
    let mut program = original.clone();
    let here = random.usize(..program.locations.len());
    let at = &original.locations[here];
    let own: Vec<Loc> = original
        .iter()
        .filter(|(_, other)| other.op == at.op)
        .map(|(loc, _)| loc)
        .collect();
    let target = own[random.usize(..own.len())];
    let nodes = at
        .variables
        .iter()
        .filter(|variable| original.registers[variable.reg.index()] == Sort::Node);
    let pointer = random.choice(
        nodes
            .map(|variable| Ptr::Reg(variable.reg))
            .collect::<Vec<_>>(),
    );
    let is_straight = |instr: &Instr| {
        instr.alternative().is_none() && !matches!(instr, Instr::Return(_) | Instr::Panic(_))
    };
    let mutated = &mut program.locations[here];
    match (random.u8(..3), &mut mutated.instr) {
        (0, Instr::Branch(_, otherwise)) => *otherwise = target,
        (choice @ (0 | 1), Instr::Access(access)) => match &mut access.action {
            Action::Exchange { failure, .. } if choice == 0 => *failure = target,
            Action::Exchange { expected, new, .. } => *new = *expected,
            _ => access.node = pointer.unwrap_or(access.node),
        },
        (0 | 1, instr) if is_straight(instr) && is_straight(&original[at.next].instr) => {
            *instr = original[at.next].instr.clone();
            program.locations[at.next.index()].instr = at.instr.clone();
        }
        (_, Instr::Return(_) | Instr::Panic(_)) => {
            (mutated.instr, mutated.next) = (Instr::Nop, target)
        }
        _ => mutated.next = target,
    }
    program
}

/// Each guarantee and whether it is proved; `None` without a proof of linearizability.
fn prove(program: &Program, runs: &[model::Run]) -> Option<Vec<(Guarantee, bool)>> {
    let report = proving::prove(program, runs, Means::default());
    let proved = report
        .result
        .as_ref()
        .ok()?
        .progress(&report.given.problem(program));
    let results = super::guarantees(program).into_iter();
    Some(
        results
            .map(|guarantee| (guarantee, super::argument(&proved, guarantee).is_ok()))
            .collect(),
    )
}

fn check(algorithms: &[&str], mutants: u64) {
    let mut tally = Tally::default();
    for &name in algorithms {
        let original = modelling::lower_only(&Source::builtin(name).unwrap(), &Settings::default())
            .unwrap()
            .program;
        let before = prove(&original, &search::sample_runs(&original)).unwrap();
        for seed in 0..mutants {
            let program = mutate(&original, &mut fastrand::Rng::with_seed(seed));
            tally.mutants += 1;
            let Some(results) = prove(&program, &search::sample_runs(&program)) else {
                continue;
            };
            tally.linearizable += 1;
            let witnesses = search::stalls(&program, &super::guarantees(&program), None);
            for (&(guarantee, is_proved), &(_, was_proved)) in results.iter().zip(&before) {
                let witness = witnesses
                    .iter()
                    .find(|bug| bug.refutes(&program, guarantee));
                assert!(
                    !is_proved || witness.is_none(),
                    "{name}, seed {seed}: {guarantee:?} is proved of\n{program}\nand refuted by {witness:?}"
                );
                tally.proved += usize::from(is_proved);
                tally.lost += usize::from(was_proved && witness.is_some());
                tally.unknown += usize::from(!is_proved && witness.is_none());
            }
        }
        println!("after {name}: {tally:?}");
    }
    assert!(
        tally.proved > 0 && tally.lost > 0,
        "too few mutants tell: {tally:?}"
    );
}

#[test]
fn no_mutant_that_stalls_is_proved() {
    check(&["treiber", "ms-queue"], 12);
}

#[test]
#[ignore = "takes minutes"]
fn no_mutant_of_many_that_stalls_is_proved() {
    let algorithms = [
        "treiber",
        "ms-queue",
        "two-lock-queue",
        "coarse",
        "fine",
        "lazy",
        "michael",
    ];
    check(&algorithms, 40);
}

//! The mutation campaign. `docs/mutation.md` has the method.

mod compiled;
mod harness;
mod operators;
mod orderings;
mod tally;
mod trial;

use clap::Parser;
use compiled::Compiler;
use operators::{Mutation, Operator};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::ExitCode;
use tally::Tally;
use tracer::Algorithm;
use trial::Trial;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Compares miner's verdicts on mutants with what their compiled code does
#[derive(Parser)]
struct Options {
    /// How many mutants that compile to take from each structure, at most
    #[arg(long, value_name = "N", default_value = "50")]
    each: usize,
    /// Decides which mutants those are
    #[arg(long, default_value = "1")]
    seed: u64,
    /// Mutate only these structures
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    only: Vec<String>,
    /// Make only this kind of change
    #[arg(long)]
    operator: Option<Operator>,
    /// Write each mutant whose verdict is wrong or undecided to this new folder
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
    /// Instead, weaken every ordering in turn, and compare with loom's weak memory
    #[arg(long, conflicts_with_all = ["each", "seed", "operator", "keep"])]
    orderings: bool,
}

fn main() -> ExitCode {
    match run(&Options::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(options: &Options) -> Result<()> {
    let correct = || tracer::ALGORITHMS.iter().filter(|known| !known.faulty);
    if let Some(name) =
        (options.only.iter()).find(|name| correct().all(|known| known.name != *name))
    {
        return Err(format!("`--only {name}` names no correct built-in structure").into());
    }
    if let Some(folder) = &options.keep {
        std::fs::create_dir(folder)
            .map_err(|error| format!("cannot create {}: {error}", folder.display()))?;
    }
    let is_wanted = |known: &&Algorithm| {
        options.only.is_empty() || options.only.iter().any(|name| name == known.name)
    };
    let algorithms: Vec<&Algorithm> = correct().filter(is_wanted).collect();
    if options.orderings {
        return orderings::run(&algorithms);
    }
    let compiler = Compiler::new()?;
    let trials: Vec<Vec<Trial>> = (algorithms.par_iter().with_max_len(1))
        .map(|algorithm| campaign(&compiler, algorithm, options))
        .collect::<Result<_>>()?;

    println!("{}", tally::HEADING);
    for (algorithm, trials) in algorithms.iter().zip(&trials) {
        println!(
            "{}",
            Tally::of(trials).row(&format!("`{}`", algorithm.name))
        );
    }
    let total = Tally::of(trials.iter().flatten());
    println!("{}", total.row("All"));
    total.shortfall().map_or(Ok(()), |why| Err(why.into()))
}

fn campaign(compiler: &Compiler, algorithm: &Algorithm, options: &Options) -> Result<Vec<Trial>> {
    let Algorithm { name, source, .. } = *algorithm;
    // If either judge faults the original, its word on the mutants is worth nothing.
    let control = Trial::run(compiler, algorithm, source)??;
    if control.is_faulty() || !control.is_decided() {
        return Err(format!("`{name}` itself: {:?}, {}", control.seen, control.detail).into());
    }
    let mut trials = Vec::new();
    let mut mutations = operators::mutations(source)?;
    mutations.retain(|mutation| (options.operator).is_none_or(|only| only == mutation.operator));
    // Only the stand-ins can tell whether a weaker ordering makes a race.
    mutations.retain(|it| algorithm.is_traceable() || it.operator != Operator::WeakenOrdering);
    let mut queues = queues(mutations, options.seed);
    // The operators take turns, each until one of its mutants compiles.
    while trials.len() < options.each && !queues.is_empty() {
        let mut queue = queues.remove(0);
        while let Some(mutation) = queue.pop() {
            let text = mutation.apply(source);
            let Ok(trial) = Trial::run(compiler, algorithm, &text)? else {
                continue;
            };
            let (seen, detail) = (&trial.seen, &trial.detail);
            let verdict = (trial.verdict).map_or("refused".into(), |verdict| verdict.to_string());
            let remark = trial.lie().or((!trial.is_decided()).then_some("undecided"));
            eprintln!(
                "{name} {}, {}: {seen:?}; {verdict} {detail}{}",
                trials.len(),
                mutation.describe(source),
                remark.map_or(String::new(), |remark| format!(" !! {remark}"))
            );
            if let (Some(folder), Some(_)) = (&options.keep, remark) {
                std::fs::write(folder.join(format!("{name}-{}.rs", trials.len())), text)?;
            }
            trials.push(trial);
            queues.push(queue);
            break;
        }
    }
    Ok(trials)
}

/// The mutations of each operator. Both orders are random.
fn queues(mut mutations: Vec<Mutation>, seed: u64) -> Vec<Vec<Mutation>> {
    let mut rng = fastrand::Rng::with_seed(seed ^ mutations.len() as u64);
    rng.shuffle(&mut mutations);
    let mut queues: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for mutation in mutations {
        queues.entry(mutation.operator).or_default().push(mutation);
    }
    let mut queues: Vec<_> = queues.into_values().collect();
    rng.shuffle(&mut queues);
    queues
}

//! Weakens each ordering of the built-in structures in turn, and compares `miner` with loom.
//!
//! Every mutant on which loom fails has to be a `bug`. Loom's side is one program for all of them,
//! in which each ordering is looked up when it is used.

// Its text is part of that program. Here it is only linted.
#[cfg(test)]
#[expect(dead_code, unreachable_pub, unused_imports)]
mod under_loom;

use crate::Result;
use crate::compiled::Compiler;
use lists_impl::Kind;
use miner::{Settings, Source, Verdict};
use rayon::prelude::*;
use std::fmt::Write;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;
use syn::visit::Visit;
use tracer::Algorithm;

/// Each ordering, and one that is a step weaker.
const STEPS: [(&str, &str); 4] = [
    ("AcqRel", "Acquire"),
    ("AcqRel", "Release"),
    ("Acquire", "Relaxed"),
    ("Release", "Relaxed"),
];

/// An ordering in a source, and what it becomes.
struct Mutant {
    place: Range<usize>,
    weaker: &'static str,
}

/// The fault that each judge found.
struct Faults {
    loom: Option<String>,
    miner: Option<String>,
}

/// Runs the campaign on those of `algorithms` that have orderings, and prints its table.
pub(crate) fn run(algorithms: &[&Algorithm]) -> Result<()> {
    let mut algorithms = algorithms.to_vec();
    algorithms.retain(|it| !mutants(it.source).is_ok_and(|found| found.is_empty()));
    if algorithms.is_empty() {
        return Err("none of these structures has an ordering to weaken".into());
    }
    let folder = tempfile::tempdir()?;
    let program = build(folder.path(), &algorithms)?;
    let results: Vec<Vec<Faults>> = (algorithms.par_iter().with_max_len(1))
        .map(|algorithm| campaign(&program, algorithm))
        .collect::<Result<_>>()?;

    println!(
        "| Structure | Mutants | Both fail | Only loom | Only `miner` |\n|---|--:|--:|--:|--:|"
    );
    for (algorithm, faults) in algorithms.iter().zip(&results) {
        println!("{}", row(&format!("`{}`", algorithm.name), faults));
    }
    let all: Vec<Faults> = results.into_iter().flatten().collect();
    println!("{}", row("All", &all));
    match count(&all, [true, false]) {
        0 => Ok(()),
        missed => Err(format!("loom fails on mutants that are no `bug`: {missed}").into()),
    }
}

/// On how many mutants loom and `miner` fail as `wanted`.
fn count(all: &[Faults], wanted: [bool; 2]) -> usize {
    let is_wanted = |faults: &&Faults| [faults.loom.is_some(), faults.miner.is_some()] == wanted;
    all.iter().filter(is_wanted).count()
}

fn row(name: &str, all: &[Faults]) -> String {
    let [both, loom, miner] =
        [[true, true], [true, false], [false, true]].map(|wanted| count(all, wanted));
    format!("| {name} | {} | {both} | {loom} | {miner} |", all.len())
}

fn campaign(program: &Path, algorithm: &Algorithm) -> Result<Vec<Faults>> {
    let Algorithm { name, source, .. } = *algorithm;
    let control = judge(program, algorithm, None)?;
    if let Some(fault) = control.loom.or(control.miner) {
        return Err(format!("`{name}` itself: {fault}").into());
    }
    let mutants = mutants(source)?;
    let trial = |mutant: &Mutant| {
        let faults = judge(program, algorithm, Some(mutant))?;
        let line = source[..mutant.place.start].matches('\n').count() + 1;
        let (old, new) = (&source[mutant.place.clone()], mutant.weaker);
        let [loom, miner] = [&faults.loom, &faults.miner].map(|f| f.as_deref().unwrap_or("passes"));
        let differs = faults.loom.is_some() != faults.miner.is_some();
        let mark = if differs { " !!" } else { "" };
        eprintln!("{name} line {line}, {old} to {new}: loom {loom}; miner {miner}{mark}");
        Ok(faults)
    };
    mutants.iter().map(trial).collect()
}

fn judge(program: &Path, algorithm: &Algorithm, mutant: Option<&Mutant>) -> Result<Faults> {
    let mut text = algorithm.source.to_owned();
    let mut loom = Command::new(program);
    loom.arg(algorithm.name);
    if let Some(Mutant { place, weaker }) = mutant {
        loom.args([&place.start.to_string(), *weaker]);
        let weaker = format!("std::sync::atomic::Ordering::{weaker}");
        text.replace_range(place.clone(), &weaker);
    }
    let output = loom.output()?;
    let said = String::from_utf8_lossy(&output.stdout);
    let loom = (!output.status.success()).then(|| said.lines().next().unwrap_or("crash").into());

    let mut settings = Settings::default();
    settings.single = algorithm.single.iter().map(|&name| name.into()).collect();
    settings.jobs = Some(NonZeroUsize::MIN);
    let report = miner::verify(&Source::new(algorithm.file, text), &settings)?;
    let found = &serde_json::to_value(&report)?["counterexample"];
    let [fault, memory] = ["fault", "memory"].map(|field| found[field].as_str().unwrap_or("?"));
    let miner = (report.verdict() == Verdict::Bug).then(|| format!("{fault} ({memory})"));
    Ok(Faults { loom, miner })
}

/// In the order of the source.
fn mutants(source: &str) -> syn::Result<Vec<Mutant>> {
    struct Finder(Vec<Mutant>);
    impl Visit<'_> for Finder {
        fn visit_expr_path(&mut self, expression: &syn::ExprPath) {
            let Some(name) = expression.path.get_ident() else {
                return;
            };
            let steps = STEPS.into_iter().filter(|(strong, _)| name == strong);
            self.0.extend(steps.map(|(_, weaker)| Mutant {
                place: name.span().byte_range(),
                weaker,
            }));
        }
    }
    let mut finder = Finder(Vec::new());
    finder.visit_file(&syn::parse_file(source)?);
    Ok(finder.0)
}

/// `source` with each ordering looked up by its place.
fn adjustable(source: &str) -> syn::Result<String> {
    let mut places: Vec<_> = mutants(source)?.into_iter().map(|m| m.place).collect();
    places.dedup();
    let mut text = source.to_owned();
    for place in places.into_iter().rev() {
        let lookup = format!("at({}, {})", place.start, &source[place.clone()]);
        text.replace_range(place, &lookup);
    }
    Ok(text)
}

/// Builds loom's program in `folder`.
fn build(folder: &Path, algorithms: &[&Algorithm]) -> Result<PathBuf> {
    let (mut text, mut arms) = (
        "#![allow(warnings)] mod under_loom;".to_owned(),
        String::new(),
    );
    for (index, algorithm) in algorithms.iter().enumerate() {
        let source = adjustable(algorithm.source)?;
        let stand_ins = "use crate::under_loom::{at, libraries::{crossbeam_epoch, haphazard, parking_lot, std}};";
        writeln!(text, "mod m{index} {{\n{source}\n{stand_ins} }}")?;
        let (name, ty) = (algorithm.name, format!("m{index}::{}", algorithm.type_name));
        let one_consumer = algorithm.single.contains(&"pop");
        let check = match algorithm.kind {
            Kind::Set => format!("set({ty}::new, {ty}::add, {ty}::remove, {ty}::contains)"),
            Kind::Map => format!("map({ty}::new, {ty}::insert, {ty}::remove, {ty}::get)"),
            _ => format!(
                "sequence({ty}::new, {ty}::push, |it| unsafe {{ it.pop() }}, {one_consumer})"
            ),
        };
        writeln!(arms, "{name:?} => under_loom::{check},")?;
    }
    writeln!(
        text,
        "fn main() {{ match &*under_loom::start() {{ {arms} _ => panic!() }} }}"
    )?;
    std::fs::create_dir(folder.join("under_loom"))?;
    for (name, contents) in [
        ("under_loom.rs", include_str!("orderings/under_loom.rs")),
        (
            "under_loom/libraries.rs",
            include_str!("orderings/under_loom/libraries.rs"),
        ),
    ] {
        std::fs::write(folder.join(name), contents)?;
    }
    Ok(Compiler::new()?
        .program(folder, &text)??
        .get_program()
        .into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_ordering_is_weakened_by_one_step() {
        let source = "fn f() { a.compare_exchange(0, 1, AcqRel, Acquire); a.load(Relaxed); }";
        let found = mutants(source).unwrap();
        let steps: Vec<_> = (found.iter())
            .map(|mutant| (&source[mutant.place.clone()], mutant.weaker))
            .collect();
        assert_eq!(steps, STEPS[..3]);
        let lookups = "(0, 1, at(34, AcqRel), at(42, Acquire)); a.load(Relaxed)";
        assert!(adjustable(source).unwrap().contains(lookups));
    }

    /// The campaign has no step for a fence, for `SeqCst`, or for an ordering with a path.
    #[test]
    fn no_ordering_is_out_of_reach() {
        for algorithm in tracer::ALGORITHMS {
            for word in ["fence", "SeqCst", "Ordering::Acq", "Ordering::Release"] {
                assert!(!algorithm.source.contains(word), "{}", algorithm.name);
            }
        }
    }
}

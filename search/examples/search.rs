//! Prints what the search finds in a file or package.
//!
//! `search PATH... [--sc] [--effort N] [--jobs N] [--type NAME] [--ignore F] [--single F] [--method ROLE=F] [-q]`

use compiler::api::Role;
use compiler::{Input, Selection};
use miner_search::Options;
use std::time::Instant;

fn main() {
    let (mut options, mut selection) = (Options::default(), Selection::default());
    let (mut paths, mut quiet) = (Vec::new(), false);
    let mut args = std::env::args().skip(1);
    while let Some(arg) = args.next() {
        let mut value = || args.next().expect("a value");
        match arg.as_str() {
            "-q" => quiet = true,
            "--sc" => options.weak_memory = false,
            "--effort" => options.effort = value().parse().expect("a number"),
            "--jobs" => options.jobs = value().parse().expect("a number"),
            "--type" => selection.type_name = Some(value()),
            "--ignore" => selection.ignored.push(value()),
            "--single" => selection.single.push(value()),
            "--method" => {
                let value = value();
                let (role, name) = value.split_once('=').expect("ROLE=NAME");
                let role = match role {
                    "insert" => Role::Insert,
                    "remove" => Role::Remove,
                    "contains" => Role::Contains,
                    "push" => Role::Push,
                    "pop" => Role::Pop,
                    _ => Role::PopIf,
                };
                selection.methods.push((name.to_owned(), role));
            }
            _ => paths.push(arg),
        }
    }
    for path in paths {
        let input = Input::Path(path.clone().into());
        let all = match compiler::compile(&input, &Default::default(), &selection) {
            Ok(all) => all,
            Err(error) => {
                let text = error.to_string();
                println!(
                    "{path}\terror\t{}",
                    if quiet {
                        text.lines().next().unwrap_or("")
                    } else {
                        &text
                    }
                );
                continue;
            }
        };
        for compiled in all {
            let start = Instant::now();
            let outcome = miner_search::search(&compiled, &options);
            let (api, coverage) = (&compiled.api, &outcome.coverage);
            let verdict = outcome.bug.as_ref().map_or_else(
                || format!("clean\t{:?}", coverage.obstacles.first().map(|it| &it.text)),
                |bug| {
                    let (violation, weak) =
                        (bug.violation(), if bug.stale() { " (weak)" } else { "" });
                    format!("{}{weak}\t{}", violation.fault.name(), violation.message)
                },
            );
            let (executions, time) = (coverage.executions, start.elapsed());
            println!(
                "{path}\t{} {:?}\t{executions} in {time:.1?}\t{verdict}",
                api.name, outcome.kind
            );
            if quiet {
                continue;
            }
            println!("{coverage:?}");
            for call in outcome
                .bug
                .iter()
                .flat_map(|bug| bug.history().calls.iter().rev().take(30).rev())
            {
                let (name, ends) = (&api[call.entry].name, call.ends);
                println!(
                    "  T{} {name}{:?} = {:?} @{}-{ends:?}",
                    call.thread, call.numbers, call.answer, call.begins
                );
            }
            if let Some(bug) = &outcome.bug {
                println!("  variants {:?}\n  {:?}", api.variants, bug.ending());
            }
        }
    }
}

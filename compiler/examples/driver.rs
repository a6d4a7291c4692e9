//! Shows what a caller may do with the structures at a path.
//!
//! `cargo run -p miner-compiler --example driver PATH [--json | --text] [--type NAME] [--new EXPR]
//! [--method ROLE=NAME] [--ignore NAME] [--single NAME] [--features LIST]`

use miner_compiler::api::Role;
use miner_compiler::{Input, Options, Selection, compile};
use std::process::ExitCode;

fn main() -> ExitCode {
    let (mut options, mut selection) = (Options::default(), Selection::default());
    let (mut path, mut form) = (String::from("."), String::new());
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--json" | "--text" => form = argument,
            "--type" => selection.type_name = arguments.next(),
            "--new" => selection.new = arguments.next(),
            "--ignore" => selection.ignored.extend(arguments.next()),
            "--single" => selection.single.extend(arguments.next()),
            "--features" => options.features.extend(arguments.next()),
            "--method" => selection
                .methods
                .extend(arguments.next().as_deref().and_then(method)),
            _ => path = argument,
        }
    }
    match compile(&Input::Path(path.into()), &options, &selection) {
        Ok(all) => {
            for compiled in all {
                match form.as_str() {
                    "--json" => println!("{:#}", serde_json::json!(compiled.api)),
                    "--text" => println!("{}", compiled.driver),
                    _ => println!("{}", compiled.api),
                }
            }
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("{error}");
            ExitCode::from(2)
        }
    }
}

fn method(given: &str) -> Option<(String, Role)> {
    let (role, name) = given.split_once('=')?;
    let role = match role {
        "insert" => Role::Insert,
        "remove" => Role::Remove,
        "contains" => Role::Contains,
        "push" => Role::Push,
        "pop" => Role::Pop,
        "pop-if" => Role::PopIf,
        _ => return None,
    };
    Some((name.to_owned(), role))
}

//! Tests of the front end, through `lower` and the concrete semantics.

mod compiled;
mod events;
mod fuzz;
mod idioms;
mod inputs;
mod refusals;
mod unsafety;

use miner_model::{Answer, Call, Key, Kind, Options, Program, Role, State, ThreadId};
use std::collections::{BTreeSet, VecDeque};
use std::path::PathBuf;

/// A set under one lock, with `helpers` beside it and `contains` as the body of that operation.
/// The body has the keys in `list: &Option<Box<Node>>`.
fn boxed_set(helpers: &str, contains: &str) -> String {
    format!(
        "use std::sync::Mutex;
         struct Node {{ key: i32, next: Option<Box<Node>> }}
         #[derive(Default)]
         pub struct Set {{ list: Mutex<Option<Box<Node>>> }}
         impl Set {{
             pub fn insert(&self, key: i32) -> bool {{
                 let mut link = &mut *self.list.lock().unwrap();
                 while link.as_ref().is_some_and(|n| n.key < key) {{ link = &mut link.as_mut().unwrap().next; }}
                 let fresh = link.as_ref().is_none_or(|n| n.key != key);
                 if fresh {{ *link = Some(Box::new(Node {{ key, next: link.take() }})); }}
                 fresh
             }}
             pub fn contains(&self, key: i32) -> bool {{
                 let list = &*self.list.lock().unwrap();
                 {contains}
             }}
         }}
         fn has(mut list: &Option<Box<Node>>, key: i32) -> bool {{
             while let Some(n) = list {{ if n.key == key {{ return true; }} list = &n.next; }}
             false
         }}
         {helpers}"
    )
}

fn lowered(source: &str) -> Program {
    miner_model::lower(source, &Options::default())
        .unwrap_or_else(|error| panic!("{error:?}\n{source}"))
}

/// The Rust files of a folder of the repository, by name.
fn sources(folder: &str) -> Vec<(String, String)> {
    let entries = std::fs::read_dir(
        PathBuf::from(env!("CARGO_MANIFEST_DIR"))
            .join("..")
            .join(folder),
    )
    .unwrap();
    let paths: BTreeSet<_> = entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "rs"))
        .collect();
    paths
        .iter()
        .map(|path| {
            (
                path.file_name().unwrap().to_string_lossy().into(),
                std::fs::read_to_string(path).unwrap(),
            )
        })
        .collect()
}

/// Runs random calls on one thread, and describes the first that the standard collections answer
/// differently.
fn first_difference(program: &Program) -> Option<String> {
    let (mut random, mut state) = (fastrand::Rng::with_seed(1), State::new(program, 1));
    let (mut set, mut sequence) = (BTreeSet::<Key>::new(), VecDeque::new());
    let operations: Vec<_> = program.ops().collect();
    for _ in 0..400 {
        let (op, operation) = *random.choice(&operations)?;
        let arg = random.choice(operation.ordinary_arguments(12))?;
        let expected = match operation.role {
            Role::Insert => Answer::Bool(set.insert(arg)),
            Role::Remove => Answer::Bool(set.remove(&arg)),
            Role::Contains => Answer::Bool(set.contains(&arg)),
            Role::Push => {
                sequence.push_back(arg);
                Answer::Unit
            }
            Role::Pop | Role::PopIf if program.kind == Kind::Queue => {
                sequence.pop_front().map_or(Answer::None, Answer::Some)
            }
            Role::Pop | Role::PopIf => sequence.pop_back().map_or(Answer::None, Answer::Some),
        };
        let answer = state.run(program, ThreadId(0), Call { op, arg }, &mut ());
        if answer != Ok(expected) {
            return Some(format!(
                "{}({arg}) gives {answer:?}, not {expected:?}",
                operation.name
            ));
        }
    }
    None
}

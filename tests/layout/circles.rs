//! No modules import each other in a circle, beyond a parent and its own children.
//!
//! A module stands here for itself and all that it contains, so only siblings are compared. A name
//! counts where it is defined, whatever re-exports lead there. Test modules are left out.

mod modules;

use cargo_metadata::MetadataCommand;
use modules::Crate;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// Each circle of the crate, as a line for each arrow in it.
fn circles(root: &Path, read: &dyn Fn(&Path) -> Option<String>) -> Vec<String> {
    let mut arrows = BTreeMap::<_, BTreeSet<String>>::new();
    for (user, home, name) in Crate::read(root, read).uses() {
        if let Some(fork) = user.iter().zip(&home).position(|(a, b)| a != b) {
            let siblings = [user, home].map(|path| path[..=fork].join("::"));
            arrows.entry(siblings).or_default().insert(name);
        }
    }
    let mut graph = DiGraph::<(), ()>::new();
    let mut nodes = BTreeMap::new();
    for siblings in arrows.keys() {
        let [from, to] = (siblings.each_ref())
            .map(|name| *nodes.entry(name).or_insert_with(|| graph.add_node(())));
        graph.add_edge(from, to, ());
    }
    let describe = |circle: Vec<_>| {
        let arrows = arrows.iter();
        let inside = arrows.filter(|(ends, _)| ends.iter().all(|it| circle.contains(&nodes[it])));
        let lines = inside.map(|([from, to], names)| format!("{from} -> {to}: {names:?}\n"));
        lines.collect::<String>().replace('"', "")
    };
    let components = kosaraju_scc(&graph).into_iter();
    components.filter(|it| it.len() > 1).map(describe).collect()
}

#[test]
fn the_workspace_has_none() {
    let workspace = MetadataCommand::new().no_deps().exec().unwrap();
    let targets = workspace.packages.iter().flat_map(|it| &it.targets);
    let mut found = String::new();
    for target in targets.filter(|it| it.is_lib() || it.is_bin() || it.is_proc_macro()) {
        let read = |path: &Path| std::fs::read_to_string(path).ok();
        for circle in circles(target.src_path.as_ref(), &read) {
            found += &format!("\nin {}:\n{circle}", target.src_path);
        }
    }
    assert!(found.is_empty(), "{found}");
}

/// The circles of a crate whose root declares `a` and `b`, and re-exports all of `a`.
fn circles_of(a: &str, b: &str) -> Vec<String> {
    let files = [
        ("lib.rs", "mod a; mod b; pub use a::*; struct Root(b::B);"),
        ("a.rs", a),
        ("b.rs", b),
        ("b/child.rs", "use super::B; use crate::a::A as Other;"),
    ];
    let read = |path: &Path| Some(files.iter().find(|it| path == it.0)?.1.to_owned());
    circles(Path::new("lib.rs"), &read)
}

#[test]
fn a_circle_is_seen_however_it_is_written() {
    for b in [
        "use crate::a::A;",
        "use super::{A, Root};",
        "use super::*; fn f(_: A) {}",
        "fn f() { use crate::a::{A as Other}; }",
        "fn f() { vec![crate::A]; }",
        "mod child;",
    ] {
        let found = circles_of("pub struct A(crate::b::B);", &format!("pub struct B; {b}"));
        assert_eq!(found, ["a -> b: {B}\nb -> a: {A}\n"], "{b}");
    }
}

#[test]
fn parents_and_tests_make_no_circle() {
    for b in ["use crate::Root;", "#[cfg(test)] mod child;"] {
        let found = circles_of("pub struct A(crate::b::B);", &format!("pub struct B; {b}"));
        assert_eq!(found, [""; 0], "{b}");
    }
}

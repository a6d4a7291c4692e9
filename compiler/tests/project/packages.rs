//! Packages and workspaces. Their registry is a folder, so that nothing is fetched.

use crate::lone::origins;
use crate::tree::{Tree, assert_has, build, holds, only, package};
use miner_compiler::{Options, Origin, Project};
use std::fs::File;
use std::time::SystemTime;

/// A tree whose registry has `shelf` 1.0.0 and 1.1.0, with `MINOR` to tell them apart.
fn with_registry(files: &[(&str, &str)]) -> Tree {
    let tree = Tree::new(files);
    let config = "[source.crates-io]\nreplace-with = 'here'\n[source.here]\ndirectory = 'vendor'";
    tree.write(".cargo/config.toml", config);
    for minor in 0..2 {
        let write = |file, text: &str| tree.write(&format!("vendor/shelf{minor}/{file}"), text);
        write(
            "Cargo.toml",
            &format!("[package]\nname = 'shelf'\nversion = '1.{minor}.0'\n[features]\nextra = []"),
        );
        write(".cargo-checksum.json", r#"{"files": {}}"#);
        write(
            "src/lib.rs",
            &format!(
                "pub const MINOR: u8 = {minor}; pub const EXTRA: bool = cfg!(feature = \"extra\");"
            ),
        );
    }
    tree
}

fn features(list: &str) -> Options {
    Options {
        features: vec![list.into()],
        ..Options::default()
    }
}

#[test]
fn a_file_is_compiled_in_the_target_that_has_it() {
    let tree = Tree::new(&[
        ("Cargo.toml", &package("my-set", "[features]\nrare = []\n[dev-dependencies]\nhelp = { path = 'help' }")),
        ("help/Cargo.toml", &package("help", "")),
        ("help/src/lib.rs", "pub const N: u8 = 7;"),
        ("src/lib.rs", "#![no_std] macro_rules! hide { ($m:ident) => { mod $m; } } hide!(hidden);
            #[cfg(test)] mod checks; #[cfg(feature = \"rare\")] mod rare; mod guarded;
            pub const TEXTS: [&str; 2] = [include_str!(\"checks.rs\"), include_str!(\"quoted.rs\")];"),
        ("src/hidden.rs", "const PRIVATE: bool = true;"),
        ("src/checks.rs", "use help::N;"),
        ("src/rare.rs", ""),
        ("src/guarded.rs", "#![cfg(any())]"),
        ("src/quoted.rs", ""),
        ("src/main.rs", "use my_set::TEXTS; fn main() {}"),
        ("tests/it.rs", "mod common; #[test] fn t() {}"),
        ("tests/common/mod.rs", "use {help::N, my_set::TEXTS};"),
        ("tests/inputs/stray.rs", ""),
        ("examples/demo.rs", "use help::N; fn main() {}"),
    ]);
    for (file, name, condition) in [
        (
            "src/hidden.rs",
            "my_set",
            "PRIVATE && !cfg!(test) && env!(\"CARGO_PKG_VERSION\").len() == 5",
        ),
        ("src/checks.rs", "my_set", "N == 7 && cfg!(test)"),
        ("src/main.rs", "my_set", "TEXTS.len() == 2"),
        (
            "tests/common/mod.rs",
            "it",
            "N == 7 && TEXTS.len() == 2 && cfg!(test)",
        ),
        ("examples/demo.rs", "demo", "N == 7 && !cfg!(test)"),
        ("tests/inputs/stray.rs", "input", "true"),
        ("src/quoted.rs", "input", "true"),
    ] {
        let project = tree.open(file);
        assert_eq!(project.name(), name, "{file}");
        assert!(holds(&project, condition), "{file}");
    }
    for file in ["src/rare.rs", "src/guarded.rs"] {
        assert_has(
            &tree.error(file, &Options::default()),
            "a `cfg` leaves it out",
        );
    }
    assert_eq!(
        only(tree.open_with("src/rare.rs", &features("rare"))).name(),
        "my_set"
    );
    for whole in [".", "src", "Cargo.toml"] {
        let projects = tree.open_with(whole, &Options::default()).unwrap();
        let roots: Vec<_> = projects
            .iter()
            .map(|project| project.shown(project.root()))
            .collect();
        assert_eq!(roots, [tree.shown("src/lib.rs"), tree.shown("src/main.rs")]);
        assert_eq!(projects[0].named(), None);
    }
    tree.write("examples/new.rs", "");
    assert_eq!(tree.open("examples/new.rs").name(), "new");
}

#[test]
fn features_reach_the_crate_and_its_dependencies() {
    let manifest = "[dependencies]\nrack = { package = 'shelf', version = '1', optional = true }
        [dev-dependencies]\nnot-to-be-had = '1'
        [features]\ndefault = ['weak']\nweak = ['rack?/extra']\nstore = ['dep:rack']";
    let tree = with_registry(&[
        ("Cargo.toml", &package("set", manifest)),
        ("src/lib.rs", ""),
    ]);
    let open = |options| only(tree.open_with(".", &options));
    let plain = tree.open(".");
    assert!(plain.cfg("feature", Some("weak")) && plain.dependencies().count() == 0);
    assert!(holds(
        &open(features("store")),
        "rack::EXTRA && rack::MINOR == 1"
    ));
    assert!(holds(
        &open(Options {
            all_features: true,
            ..Options::default()
        }),
        "rack::EXTRA"
    ));
    assert!(!holds(
        &open(Options {
            no_default_features: true,
            ..features("set/store")
        }),
        "rack::EXTRA"
    ));
    assert!(holds(
        &open(Options {
            no_default_features: true,
            ..features("rack/extra")
        }),
        "rack::EXTRA"
    ));
    assert_has(
        &tree.error(".", &features("shop")),
        "no feature `shop`\n  = help: its features are: default, store, weak",
    );

    let error = plain.with_tests().unwrap_err().to_string();
    assert_has(&error, "cannot get the dependencies: no matching package");
    assert_has(&error, "not-to-be-had");
    assert!(!error.contains("miner-"), "{error}");
}

#[test]
fn the_lock_file_counts() {
    let lock = "version = 4\n[[package]]\nname = 'set'\nversion = '1.2.3'\ndependencies = ['shelf']
        [[package]]\nname = 'shelf'\nversion = '1.0.0'\nsource = 'registry+https://github.com/rust-lang/crates.io-index'";
    let manifest = package("set", "[dependencies]\nshelf = '1'");
    let tree = with_registry(&[
        ("Cargo.toml", &manifest),
        ("Cargo.lock", lock),
        ("src/lib.rs", ""),
    ]);
    assert!(holds(&tree.open("."), "shelf::MINOR == 0"));
    tree.write("Cargo.lock", &lock.replace("1.0.0", "1.1.0"));
    assert!(holds(&tree.open("."), "shelf::MINOR == 1"));
}

#[test]
fn locked_refuses_a_lock_file_that_is_out_of_date() {
    let lock = "version = 4\n[[package]]\nname = 'set'\nversion = '1.2.3'";
    let tree = with_registry(&[
        ("Cargo.toml", &package("set", "")),
        ("Cargo.lock", lock),
        ("src/lib.rs", ""),
    ]);
    let locked = Options {
        locked: true,
        ..Options::default()
    };
    only(tree.open_with(".", &locked));
    tree.write("Cargo.toml", &package("set", "[dependencies]\nshelf = '1'"));
    assert_has(&tree.error(".", &locked), "does not accept the Cargo.lock");
}

#[test]
fn a_workspace_gives_its_fields_patches_and_members() {
    let member = |name| {
        format!(
            "[package]\nname = '{name}'\nedition.workspace = true\n[dependencies]\nshelf.workspace = true"
        )
    };
    let root = "[workspace]\nmembers = ['crates/*']\nexclude = ['fork']\nresolver = '2'\npackage.edition = '2018'
        dependencies.shelf = '1'\n[patch.crates-io]\nshelf = { path = 'fork' }\n[profile.dev.package.b]\ndebug-assertions = false";
    let tree = with_registry(&[
        ("Cargo.toml", root),
        ("crates/a/Cargo.toml", &member("a")),
        ("crates/a/src/lib.rs", ""),
        ("fork/Cargo.toml", &package("shelf", "")),
        (
            "fork/src/lib.rs",
            "pub const MINOR: u8 = 9; #[inline(never)] pub fn f() {}",
        ),
        ("notes/stray.rs", ""),
    ]);
    let a = tree.open(".");
    assert!(a.edition() == "2018" && a.debug_assertions() && holds(&a, "shelf::MINOR == 9"));
    assert_eq!(
        origins(&build(&a, ""), "shelf::f"),
        [Origin::User(tree.shown("fork/src/lib.rs"))].into()
    );

    tree.write("crates/b/Cargo.toml", &member("b"));
    tree.write("crates/b/src/lib.rs", "");
    for whole in [".", "crates"] {
        assert!(
            tree.open_with(whole, &Options::default())
                .unwrap()
                .iter()
                .map(Project::name)
                .eq(["a", "b"])
        );
    }
    let choose = |name: &str| Options {
        package: Some(name.into()),
        ..Options::default()
    };
    assert!(!holds(
        &only(tree.open_with(".", &choose("b"))),
        "cfg!(debug_assertions)"
    ));
    assert_eq!(tree.open("crates/b").name(), "b");
    assert_eq!(tree.open("notes/stray.rs").name(), "input");
    assert_has(&tree.error(".", &choose("c")), "its packages are: a, b");
    assert_has(
        &tree.error("notes", &Options::default()),
        "there is no package",
    );
}

#[test]
fn the_configuration_gives_cfgs_and_variables_and_no_more() {
    let config = "[build]\nrustflags = ['--cfg', 'unused']\nrustc-wrapper = 'no-such-tool'\ntarget-dir = 'out'
        [target.'cfg(all())']\nrustflags = '--cfg tuned -Clto=nonsense --cfg=level=\"2\"'\n[env]\nCOLOUR = 'red'";
    let tree = Tree::new(&[
        (".cargo/config.toml", config),
        ("rust-toolchain.toml", "[toolchain]\nchannel = '1.40.0'"),
        (
            "Cargo.toml",
            &package("set", "[dependencies]\nlow = { path = 'low' }"),
        ),
        ("src/lib.rs", ""),
        ("low/Cargo.toml", &package("low", "")),
        ("low/src/lib.rs", "pub const TUNED: bool = cfg!(tuned);"),
    ]);
    assert!(holds(
        &tree.open("."),
        r#"low::TUNED && cfg!(level = "2") && !cfg!(unused) && env!("COLOUR").len() == 3"#
    ));
}

#[test]
fn an_edit_of_a_path_dependency_is_noticed_whatever_its_time() {
    let tree = Tree::new(&[
        (
            "set/Cargo.toml",
            &package("set", "[dependencies]\nlow = { path = '../low' }"),
        ),
        ("set/src/lib.rs", ""),
        ("low/Cargo.toml", &package("low", "")),
        ("low/src/lib.rs", "pub const N: u8 = include!(\"n\");"),
        ("low/src/n", "1"),
    ]);
    assert!(holds(&tree.open("set"), "low::N == 1"));
    tree.write("low/src/n", "2");
    assert!(!holds(&tree.open("set"), "low::N == 1"));
    tree.write("low/src/n", "1");
    let file = File::options()
        .write(true)
        .open(tree.path("low/src/n"))
        .unwrap();
    file.set_modified(SystemTime::UNIX_EPOCH).unwrap();
    assert!(holds(&tree.open("set"), "low::N == 1"));
    tree.write("low/src/lib.rs", "pub const N: u8 = ();");
    assert_has(
        &tree.error("set", &Options::default()),
        &format!("--> {}:1:19", tree.shown("low/src/lib.rs")),
    );
}

#[test]
fn a_build_script_and_a_macro_run() {
    let script = r#"fn main() {
        let number = std::fs::read_to_string("number").expect("no number");
        std::fs::write(std::env::var("OUT_DIR").unwrap() + "/made.rs", format!("const N: u8 = {number};")).unwrap();
        println!("cargo::rustc-cfg=made\ncargo:rustc-env=WORD=four\ncargo::rerun-if-changed=number");
    }"#;
    let source = r#"include!(concat!(env!("OUT_DIR"), "/made.rs")); five::five!(); fn main() {}"#;
    let macros = "#[proc_macro] pub fn five(_: proc_macro::TokenStream) -> proc_macro::TokenStream { \"const M: u8 = 5;\".parse().unwrap() }";
    for root in ["src/lib.rs", "src/main.rs"] {
        let tree = Tree::new(&[
            (
                "Cargo.toml",
                &package("set", "[dependencies]\nfive = { path = 'five' }"),
            ),
            ("build.rs", script),
            ("number", "1"),
            (root, "fn broken() -> u8 {}"),
            (
                "five/Cargo.toml",
                &package("five", "[lib]\nproc-macro = true"),
            ),
            ("five/src/lib.rs", macros),
        ]);
        assert_has(
            &tree.error(".", &Options::default()),
            &format!("--> {}:1:16", tree.shown(root)),
        );
        tree.write(root, source);
        let condition = r#"N == 1 && M == 5 && cfg!(made) && env!("WORD").len() == 4"#;
        assert!(tree.open(".").cfg("made", None) && holds(&tree.open("."), condition));
        tree.write("number", "2");
        assert!(!holds(&tree.open("."), condition));
        std::fs::remove_file(tree.path("number")).unwrap();
        let error = tree.error(".", &Options::default());
        assert_has(&error, "failed to run custom build command for `set");
        assert_has(&error, "no number");
    }
}

#[test]
fn a_broken_manifest_is_reported_unless_the_file_is_a_stray() {
    let tree = Tree::new(&[
        ("Cargo.toml", "[package]\nname = 1"),
        ("src/lib.rs", ""),
        ("stray.rs", ""),
    ]);
    for path in [".", "src/lib.rs"] {
        assert_has(
            &tree.error(path, &Options::default()),
            "cargo cannot read the package: invalid type",
        );
    }
    assert_eq!(tree.open("stray.rs").name(), "input");
}

//! Files that are in no package.

use crate::tree::{Tree, addition, assert_has, build, holds, only};
use ir::SymbolKind;
use miner_compiler::{AddedSpan, Addition, Build, Failure, Input, Options, Origin, Project};
use std::collections::HashSet;

fn text(text: &str, options: &Options) -> Project {
    let (name, text) = ("nowhere/set.rs".to_owned(), text.to_owned());
    only(Project::open(&Input::Text { name, text }, options))
}

/// Whose code the function with this path has.
pub(crate) fn origins(build: &Build, path: &str) -> HashSet<Origin> {
    let program = &build.program;
    let symbol = program
        .symbols()
        .find(|symbol| program.path(*symbol) == path)
        .expect(path);
    let instructions = program
        .function(symbol)
        .unwrap()
        .blocks
        .iter()
        .flat_map(|block| &block.instructions);
    let frames = instructions
        .flat_map(|instruction| instruction.location)
        .flat_map(|location| program.frames(location));
    frames
        .map(|frame| build.sources.origin(&frame.file))
        .collect()
}

#[test]
fn code_is_the_users_the_drivers_or_a_librarys() {
    let source = "#![forbid(unsafe_code)]\n#[inline(never)] fn own() { std::thread::yield_now() } // no newline";
    let build = build(
        &text(source, &Options::default()),
        "#[unsafe(no_mangle)] pub fn entry() { own() }",
    );
    assert_eq!(origins(&build, "entry"), [Origin::Driver].into());
    assert_eq!(
        origins(&build, "input::own"),
        [Origin::User("nowhere/set.rs".into())].into()
    );
    assert_eq!(
        build.sources.text("nowhere/set.rs").as_deref(),
        Some(source)
    );
    let file = ir::File {
        name: "library/core/src/ptr.rs".into(),
        directory: "/rustc/0".into(),
    };
    assert_eq!(build.sources.origin(&file), Origin::Library);
}

#[test]
fn every_rust_function_that_is_called_has_a_body() {
    let source = r#"
        use {crossbeam_epoch as epoch, std::sync::*, std::thread};
        thread_local!(static LOCAL: Vec<u8> = vec![1]);
        #[unsafe(no_mangle)]
        pub fn entry(lock: &Mutex<()>, shared: &RwLock<()>, wake: &Condvar, once: &Once) {
            once.call_once(|| LOCAL.with(|local| println!("{local:?} {}", 1.5)));
            thread::spawn(thread::park).thread().unpark();
            drop((wake.wait(lock.lock().unwrap()), shared.write(), epoch::pin()));
            drop(parking_lot::Mutex::new(0).lock());
            std::collections::HashMap::new().insert(1, mpsc::channel::<u8>().1.recv());
        }"#;
    let project = text(source, &Options::default());
    assert!(
        project
            .dependencies()
            .eq(["crossbeam_epoch", "parking_lot"])
    );
    let program = build(&project, "").program;
    let paths = |kinds: [SymbolKind; 2]| -> Vec<_> {
        let symbols = program
            .symbols()
            .filter(|symbol| kinds.contains(&program.kind(*symbol)));
        symbols
            .map(|symbol| program.path(symbol))
            .filter(|path| path.contains("::"))
            .collect()
    };
    assert_eq!(
        paths([SymbolKind::ExternalFunction, SymbolKind::ExternalGlobal]),
        [""; 0]
    );
    let defined = paths([SymbolKind::Function, SymbolKind::Global]);
    for name in ["::park", "_print", "lock_slow", "Local>::finalize"] {
        assert!(defined.iter().any(|path| path.ends_with(name)), "{name}");
    }
}

#[test]
fn a_crate_is_not_fetched_for_a_comment_or_a_module() {
    let source =
        "// seize::Collector\nmod haphazard { pub fn f() {} }\npub fn seize() { haphazard::f() }";
    assert_eq!(text(source, &Options::default()).dependencies().count(), 0);
}

#[test]
fn a_file_gets_the_release_that_it_is_written_for() {
    let earlier = "#!/usr/bin/env \"script\nstatic LOCK: parking_lot::Mutex<()> = parking_lot::const_mutex(());";
    let fitted = |source: &str| text(source, &Options::default()).with_earlier_crates();
    assert!(fitted("use parking_lot::Mutex;").is_none());
    assert_eq!(fitted(earlier).unwrap().check(), Ok(()));
    let wrong = fitted(&format!("{earlier} fn f() -> u8 {{}}")).unwrap();
    let error = wrong.check().unwrap_err().to_string();
    assert!(
        error.contains("E0308") && !error.contains("E0425"),
        "{error}"
    );
}

#[test]
fn errors_point_at_the_lines_of_additions() {
    let project = text(
        "macro_rules! bad { () => { 1 + () } }\r\n",
        &Options::default(),
    );
    let additions = [
        addition(&project, "fn fine() {}"),
        addition(&project, "\nfn a() -> u8 { \"\" }\nfn b() { bad!(); }"),
    ];
    for _cached in [false, true] {
        let Err(Failure::Rejected(errors)) = project.build(&additions, None) else {
            panic!("it compiled")
        };
        let blamed = |code: &str, line| {
            let span = AddedSpan {
                addition: 1,
                line,
                primary: true,
            };
            errors
                .iter()
                .any(|error| error.code.as_deref() == Some(code) && error.spans.contains(&span))
        };
        assert!(
            errors.len() == 2 && blamed("E0308", 2) && blamed("E0277", 3),
            "{errors:?}"
        );
    }
    assert_eq!(project.check(), Ok(()));
}

#[test]
fn an_addition_can_go_inside_a_module() {
    let project = text(
        "\u{feff}mod é { fn hidden() {} } mod b { fn other() {} }",
        &Options::default(),
    );
    let inside = |text, column| Addition {
        before: Some((1, column)),
        ..addition(&project, text)
    };
    let additions = [
        inside("#[unsafe(no_mangle)] fn first() { hidden() }", 23),
        inside("#[unsafe(no_mangle)] fn second() { other() }", 47),
    ];
    let program = project.build(&additions, None).unwrap().program;
    assert!(
        program
            .lookup("first")
            .and(program.lookup("second"))
            .is_some()
    );
}

#[test]
fn options_choose_the_edition_the_features_and_the_profile() {
    let options = Options {
        edition: Some("2015".into()),
        features: vec!["a,b c".into()],
        release: true,
        ..Options::default()
    };
    let project = text("fn async() {}", &options);
    assert!(holds(
        &project,
        r#"cfg!(feature = "b") && cfg!(feature = "c") && !cfg!(debug_assertions)"#
    ));
    assert!(project.cfg("feature", Some("a")) && project.cfg("target_pointer_width", Some("64")));
    assert!(!project.cfg("debug_assertions", None) && !project.cfg("feature", None));
    let needs = [addition(
        &project,
        "const _: () = assert!(cfg!(debug_assertions));",
    )];
    assert!(project.build(&needs, Some(true)).is_ok() && project.build(&needs, None).is_err());
}

#[test]
fn neighbours_are_compiled_and_their_edits_noticed() {
    let tree = Tree::new(&[
        (
            "a/-set.rs",
            "mod node; #[path = \"../far.rs\"] mod far; include!(\"more.in\");",
        ),
        ("a/node.rs", "pub mod deep;"),
        ("a/node/deep.rs", "pub const N: u8 = 1;"),
        ("a/more.in", "const TEXT: &str = include_str!(\"text\");"),
        ("a/text", "abc"),
        ("far.rs", "#[unsafe(no_mangle)] pub fn far() {}"),
    ]);
    let project = tree.open("a/-set.rs");
    assert!(holds(&project, "node::deep::N == 1 && TEXT.len() == 3"));
    assert_eq!(
        origins(&build(&project, ""), "far"),
        [Origin::User(tree.shown("far.rs"))].into()
    );
    tree.write("a/text", "abcd");
    assert!(!holds(
        &tree.open("a/-set.rs"),
        "node::deep::N == 1 && TEXT.len() == 3"
    ));
}

#[test]
fn given_text_stands_for_the_file() {
    let tree = Tree::new(&[
        ("set.rs", "\0not\0rust"),
        ("text", "ab"),
        ("node.rs", "pub const N: u8 = 1;"),
    ]);
    let open = |path, text: &str| {
        only(Project::open(
            &Input::File {
                path: tree.path(path),
                text: text.into(),
            },
            &Options::default(),
        ))
    };
    assert!(holds(
        &open(
            "set.rs",
            "mod node; const TEXT: &str = include_str!(\"text\");"
        ),
        "node::N == 1 && TEXT.len() == 2"
    ));
    assert!(holds(&open("no/such.rs", "const N: u8 = 2;"), "N == 2"));
}

#[test]
fn errors_are_rustcs_with_the_users_paths() {
    let tree = Tree::new(&[
        ("types.rs", "\nfn f() -> u8 { \"\" }"),
        ("syntax.rs", "fn f( {"),
        ("absent.rs", "mod nothing;"),
        ("outer.rs", "mod types;"),
        ("crate.rs", "use tokio::sync;"),
    ]);
    let error = |path| tree.error(path, &Options::default());
    assert_has(
        &error("types.rs"),
        &format!(
            "error[E0308]: mismatched types\n --> {}:2:16",
            tree.shown("types.rs")
        ),
    );
    assert_has(&error("syntax.rs"), "unclosed delimiter");
    assert_has(
        &error("absent.rs"),
        &format!("--> {}:1:1", tree.shown("absent.rs")),
    );
    assert_has(
        &error("outer.rs"),
        &format!("--> {}:2:16", tree.shown("types.rs")),
    );
    assert_has(
        &error("crate.rs"),
        "can use only these crates: arc-swap, crossbeam,",
    );
    assert_has(
        &error("missing.rs"),
        &format!("cannot read {}", tree.shown("missing.rs")),
    );
    assert_has(&error("."), "there is no package in the folder");
}

#[test]
fn wrong_options_are_named() {
    let tree = Tree::new(&[("set.rs", "")]);
    let target = |triple: &str| {
        tree.error(
            "set.rs",
            &Options {
                target: Some(triple.into()),
                ..Options::default()
            },
        )
    };
    assert_has(&target("pdp11"), "does not know the target `pdp11`");
    assert_has(&target("i686-unknown-linux-gnu"), "64-bit pointers");
    assert_has(
        &target("x86_64-unknown-haiku"),
        "rustup target add x86_64-unknown-haiku",
    );
    assert_has(
        &tree.error(
            "set.rs",
            &Options {
                edition: Some("2020".into()),
                ..Options::default()
            },
        ),
        "no edition `2020`",
    );
    assert_has(
        &tree.error(
            "set.rs",
            &Options {
                package: Some("p".into()),
                ..Options::default()
            },
        ),
        "is in no package",
    );
}

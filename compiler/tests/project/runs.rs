//! Whole processes, each with a cache of its own and with tools that are shell scripts.

use crate::tree::{Tree, assert_has, package};
use miner_compiler::{Input, Options, Project};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs, thread};

const INPUT: &str = "MINER_TEST_INPUT";
const COMPILED: &str = "it compiled";

/// A user's tree, and a cache and tools beside it.
struct Bench {
    user: Tree,
    home: Tree,
}

impl Bench {
    /// In a process that [`Bench::run`] started, this compiles the input and exits.
    fn new() -> Self {
        if let Some(input) = env::var_os(INPUT) {
            let opened = Project::open(&Input::Path(input.into()), &Options::default());
            match opened.and_then(|projects| projects.iter().try_for_each(Project::check)) {
                Ok(()) => println!("{COMPILED}"),
                Err(error) => println!("{error}"),
            }
            std::process::exit(0);
        }
        let user = Tree::new(&[
            (
                "Cargo.toml",
                &package("set", "[dependencies]\nlow = { path = 'low' }"),
            ),
            ("src/lib.rs", "pub use low::f;"),
            ("low/Cargo.toml", &package("low", "")),
            ("low/src/lib.rs", "pub fn f() {}"),
        ]);
        Bench {
            user,
            home: Tree::new(&[]),
        }
    }

    /// This test again, in a process that compiles `input`.
    fn run(&self, input: &str) -> Command {
        let mut run = Command::new(env::current_exe().unwrap());
        run.args(["--exact", thread::current().name().unwrap(), "--nocapture"]);
        run.env(INPUT, input)
            .env("MINER_CACHE", self.home.path("cache"));
        run.current_dir(self.user.path(".")).stdout(Stdio::piped());
        run
    }

    /// As `run`, with a rustc that runs `script` and then the real one, and is logged.
    fn run_with(&self, input: &str, script: &str) -> Command {
        let home = self.home.shown(".");
        let rustc = self.home.path("rustc");
        if !rustc.exists() {
            let text = format!(
                "#!/bin/sh\nhome='{home}'\necho \"$*\" >>\"$home/log\"\n. \"$home/script\"
                [ \"$*\" = --print=sysroot ] && echo \"$home\" || exec rustc \"$@\"\n"
            );
            self.home.write("rustc", &text);
            fs::set_permissions(&rustc, fs::Permissions::from_mode(0o755)).unwrap();
        }
        self.home.write("script", script);
        self.home.write("log", "");
        let mut run = self.run(input);
        run.env("RUSTC", rustc);
        run
    }

    fn rustc_runs(&self) -> usize {
        fs::read_to_string(self.home.path("log"))
            .unwrap()
            .lines()
            .count()
    }
}

fn printed(run: &mut Command) -> String {
    String::from_utf8(run.output().unwrap().stdout).unwrap()
}

#[test]
fn an_unchanged_input_runs_no_tool_and_an_edited_file_one() {
    let bench = Bench::new();
    let runs = |input, expected| {
        assert_has(&printed(&mut bench.run_with(input, "")), expected);
        bench.rustc_runs()
    };
    assert!(runs(".", COMPILED) > 0);
    assert_eq!(runs(".", COMPILED), 0);
    bench.user.write("lone.rs", "");
    runs("lone.rs", COMPILED);
    bench.user.write("lone.rs", "fn f() -> u8 {}");
    assert_eq!(runs("lone.rs", "--> lone.rs:1:11"), 1);
    assert_eq!(runs("lone.rs", "--> lone.rs:1:11"), 0);
    bench.user.write("src/lib.rs", "fn f() -> u8 {}");
    assert_eq!(runs(".", "--> src/lib.rs:1:11"), 2);
}

#[test]
fn runs_at_once_share_a_cache_that_is_too_small() {
    let bench = Bench::new();
    let before = bench.user.times();
    let runs = [".", ".", "src/lib.rs", "low"]
        .map(|input| bench.run(input).env("MINER_CACHE_MB", "0").spawn().unwrap());
    for run in runs {
        assert_has(
            &String::from_utf8_lossy(&run.wait_with_output().unwrap().stdout),
            COMPILED,
        );
    }
    assert_eq!(bench.user.times(), before);
}

#[test]
fn a_killed_build_leaves_the_cache_usable() {
    let bench = Bench::new();
    // First while cargo builds the dependency, then while rustc writes the crate's IR.
    for arguments in ["'crate-name low'", "remap-path-prefix"] {
        let script =
            format!("case \"$*\" in *{arguments}*) touch \"$home/begun\"; exec sleep 600;; esac");
        let mut run = bench
            .run_with(".", &script)
            .process_group(0)
            .spawn()
            .unwrap();
        while fs::remove_file(bench.home.path("begun")).is_err() {
            assert!(
                run.try_wait().unwrap().is_none(),
                "the run ended before {arguments}"
            );
            thread::sleep(Duration::from_millis(10));
        }
        let kill = format!("kill -KILL -{}", run.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
        run.wait().unwrap();
    }
    assert_has(&printed(&mut bench.run_with(".", "")), COMPILED);
}

#[test]
fn a_full_disk_or_a_crash_is_named_and_not_remembered() {
    let bench = Bench::new();
    let full =
        "echo 'error: could not write output: No space left on device (os error 28)' >&2; exit 1";
    for (arguments, failure, expected) in [
        ("'crate-name low'", full, "the disk is full"),
        ("remap-path-prefix", full, "the disk is full"),
        (
            "remap-path-prefix",
            "kill -KILL $$",
            "rustc failed (signal: 9",
        ),
    ] {
        let script = format!("case \"$*\" in *{arguments}*) {failure};; esac");
        assert_has(&printed(&mut bench.run_with(".", &script)), expected);
    }
    assert_has(&printed(&mut bench.run_with(".", "")), COMPILED);
}

#[test]
fn a_missing_or_old_rust_and_an_unusable_cache_are_named() {
    let bench = Bench::new();
    let missing = printed(
        bench
            .run(".")
            .env("PATH", bench.home.path("."))
            .env_remove("RUSTC"),
    );
    assert_has(
        &missing,
        "cannot find `cargo` or `rustc`\n  = help: miner compiles",
    );
    let old = printed(&mut bench.run_with(".", "echo 'release: 1.70.0'; exit"));
    assert_has(&old, "Rust 1.70.0 is too old");
    assert_has(
        &printed(bench.run(".").env("MINER_CACHE", "Cargo.toml")),
        "help: set MINER_CACHE",
    );
    assert_has(
        &printed(bench.run(".").env("MINER_CACHE_MB", "lots")),
        "`lots`, which is no number",
    );
}

#[test]
fn an_enclosing_cargo_gives_its_cfgs_and_nothing_else() {
    let bench = Bench::new();
    let source = "const _: () = assert!(cfg!(outer) && option_env!(\"OUT_DIR\").is_none() && env!(\"WORD\").len() == 2);";
    bench.user.write("src/lib.rs", source);
    let before = bench.user.times();
    let mut run = bench.run(".");
    run.envs([
        ("RUSTFLAGS", "-Dwarnings --no-such-flag --cfg outer"),
        ("RUSTC_WRAPPER", "no-such-tool"),
        ("RUSTC_WORKSPACE_WRAPPER", "no-such-tool"),
        ("RUSTUP_TOOLCHAIN", "1.40.0"),
        ("CARGO_TARGET_DIR", "target"),
        ("CARGO_BUILD_TARGET", "pdp11"),
        ("CARGO_MAKEFLAGS", "--jobserver-auth=77,78"),
        ("OUT_DIR", "out"),
    ]);
    run.env_remove("CARGO_ENCODED_RUSTFLAGS");
    assert_has(&printed(run.env("WORD", "ab")), COMPILED);
    assert_has(&printed(run.env("WORD", "abc")), "assertion failed");
    assert_eq!(bench.user.times(), before);
}

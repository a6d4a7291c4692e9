//! Compiles the built-in structures a second time, against the stand-ins.
//!
//! Their text comes from `lists-impl`'s table, which also works in a packaged crate. One `use` at
//! the end of each file shadows the real libraries, so that no line moves.

use std::fmt::Write;
use std::path::PathBuf;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("cargo sets OUT_DIR")?);
    let (mut modules, mut table) = (String::new(), String::new());
    for algorithm in lists_impl::ALGORITHMS {
        let (source, path) = (algorithm.source, out.join(algorithm.file));
        let shadow = "use crate::rt::stand_in::{crossbeam_epoch, haphazard, parking_lot, std};";
        fs::write(&path, format!("{source}{shadow}\n"))?;

        let module = algorithm.file.trim_end_matches(".rs");
        let allowed = "dead_code, unreachable_pub, unused_imports";
        writeln!(
            modules,
            "#[path = {path:?}] #[allow({allowed})] mod {module};"
        )?;
        let (kind, name, lines) = (algorithm.kind, algorithm.type_name, source.lines().count());
        let single = algorithm.single.join(" ");
        writeln!(
            table,
            "subject!({kind:?} {single}, {module}::{name}, {lines}),"
        )?;
    }
    let text = format!("{modules}const SUBJECTS: &[Subject] = &[\n{table}];\n");
    Ok(fs::write(out.join("builtin.rs"), text)?)
}

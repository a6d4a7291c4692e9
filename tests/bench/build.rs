//! Compiles the faulty sample files against the tracer's stand-ins, so that loom can run them.

use adapter::{Interface, Placement};
use std::fmt::Write;
use std::path::PathBuf;
use std::{env, fs};

const FILES: [(&str, &str); 3] = [
    ("lazy_lock_order", "LazyList"),
    ("lazy_no_pred_mark", "LazyList"),
    ("lockfree_double_mark", "LockFreeSet"),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("cargo sets OUT_DIR")?);
    let (mut modules, mut table) = (String::new(), String::new());
    for (name, structure) in FILES {
        let input = format!("../inputs/{name}.rs");
        println!("cargo::rerun-if-changed={input}");
        let source = fs::read_to_string(&input)?;
        let interface = Interface::by_names(&source, structure, &[])?;
        let home = format!("crate::bugs::{name}");
        let placement = Placement {
            runtime: "::tracer::rt",
            home: Some(&home),
            probes: false,
        };
        let path = out.join(format!("{name}.rs"));
        fs::write(&path, adapter::adapt(&source, &interface, &placement)?)?;
        writeln!(
            modules,
            "#[path = {path:?}] #[allow(warnings, clippy::all)] mod {name};"
        )?;
        writeln!(
            table,
            "(\"{name}.rs\", <{name}::{} as tracer::rt::Traced>::subject),",
            adapter::ENTRY
        )?;
    }
    let text = format!("{modules}const FILES: &[(&str, NewSubject)] = &[\n{table}];\n");
    Ok(fs::write(out.join("files.rs"), text)?)
}

//! Rewrites a source file so that it compiles against the tracer's stand-ins.
//!
//! Every change stays within its line. Paths into the sync libraries are redirected, test code is
//! switched off, and a driver that can see private items is added beside the operations.
//!
//! This crate is internal to `miner` and has no stable API.

mod driver;
mod edits;
mod elements;
mod interface;
mod look;
mod paths;
mod probes;
mod syntax;

pub use interface::{Interface, Kind, Look, Role};

use edits::Edits;

/// The type at the top of an adapted file that implements the runtime's `Traced`.
pub const ENTRY: &str = "MinerEntry";

/// Why a file cannot be adapted.
#[derive(Debug, thiserror::Error)]
#[error("the source cannot be compiled for tracing: {0}")]
pub struct Error(String);

/// Where the adapted text will be compiled.
#[derive(Clone, Copy, Debug)]
pub struct Placement<'a> {
    /// The path of the runtime.
    pub runtime: &'a str,
    /// The path of the module that will hold the text, if the rest of its crate is absent. With
    /// `None` it is a child of the original module, and its lines are not numbered as the source's.
    pub home: Option<&'a str>,
    /// Whether to check the accesses that no stand-in sees.
    pub probes: bool,
}

/// The body of a module that holds the file and its [`ENTRY`].
pub fn adapt(source: &str, interface: &Interface, placement: &Placement) -> Result<String, Error> {
    let source = source.trim_start_matches('\u{feff}');
    let shebang = source.starts_with("#!") && !source[2..].trim_start().starts_with('[');
    let source = if shebang {
        format!("//{source}")
    } else {
        source.to_owned()
    };
    let syntax =
        |error: syn::Error| Error(format!("{error} at line {}", error.span().start().line));
    let tokens: proc_macro2::TokenStream =
        source.parse().map_err(syn::Error::from).map_err(syntax)?;
    let file: syn::File = syn::parse2(tokens.clone()).map_err(syntax)?;

    let mut edits = Edits::default();
    paths::redirect(tokens, placement, &mut edits);
    if placement.probes {
        probes::insert(&file, interface, placement.runtime, &mut edits);
    }
    let lines = if placement.home.is_some() {
        source.lines().count()
    } else {
        0
    };
    driver::insert(&file, interface, placement, lines, &mut edits)?;
    Ok(format!(
        "{}\npub(crate) struct {ENTRY};\n",
        edits.apply(&source)
    ))
}

/// Whether a file imports only from crates that have stand-ins.
pub fn has_stand_ins(source: &str) -> bool {
    let known = [
        "std",
        "core",
        "crossbeam_epoch",
        "crossbeam_utils",
        "parking_lot",
    ];
    let is_known = |item: &syn::Item| match item {
        syn::Item::Use(import) if let syn::UseTree::Path(path) = &import.tree => {
            known.iter().any(|name| path.ident == name)
        }
        _ => !matches!(item, syn::Item::Use(_) | syn::Item::ExternCrate(_)),
    };
    syn::parse_file(source).is_ok_and(|file| file.items.iter().all(is_known))
}

//! From a crate to the IR of a driver that calls its structures.
//!
//! This crate is internal to `miner` and has no stable API.

pub mod api;
mod cache;
mod cargo;
mod driver;
mod error;
mod project;
mod sources;
mod survey;
mod toolchain;

pub use driver::compile;
pub use error::Error;
pub use project::{
    AddedSpan, Build, Diagnostic, Failure, Input, Member, Options, Project, members,
};
pub use sources::{Addition, Origin, Sources};
pub use toolchain::IR_FLAGS;

/// What the user says about which structure to check, and how.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    /// `--type`: the name of the structure, of an alias of it, or of one of its handles.
    pub type_name: Option<String>,
    /// `--method`: methods and their roles.
    pub methods: Vec<(String, api::Role)>,
    /// `--ignore`: functions that are never called.
    pub ignored: Vec<String>,
    /// `--single`: methods that one thread at a time calls.
    pub single: Vec<String>,
    /// `--new`: an expression that builds the structure, in the scope of its definition.
    pub new: Option<String>,
}

/// One structure, with the IR of its driver.
#[derive(Clone)]
pub struct Compiled {
    /// What a caller may do.
    pub api: api::Api,
    /// The profile of the user, then one without debug assertions if the code mentions them.
    pub builds: Vec<Build>,
    /// The driver: a module to append to the file that defines the structure.
    pub driver: String,
}

//! From a crate to the IR of a driver that calls its structures.
//!
//! This crate is internal to `miner` and has no stable API.

pub mod api;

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

//! An ordinary crate whose set is proved linearizable by `cargo test`.

mod registry;

pub use registry::Registry;

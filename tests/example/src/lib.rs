//! An ordinary crate whose sets are proved linearizable by `cargo test`.

mod lazy;
mod registry;

pub use lazy::LazySet;
pub use registry::Registry;

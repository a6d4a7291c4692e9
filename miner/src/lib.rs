//! Shows a schedule that breaks a concurrent data structure, or proves it linearizable for any number
//! of threads and any length. The input is ordinary Rust with no annotation, and cargo compiles it.
//!
//! ```
//! use miner::{Settings, Source, Verdict};
//!
//! let source = Source::builtin("lockfree-buggy")?;
//! let report = miner::verify(&source, &Settings::default())?;
//! assert_eq!(report.verdict(), Verdict::Bug);
//! println!("{report}");
//! # Ok::<(), miner::Error>(())
//! ```
//!
//! A proof assumes sequential consistency. Weak memory, deadlocks and the rest of the safe API are
//! searched on a few threads. Each [`Report`] lists what its verdict rests on.

#[cfg(feature = "attribute")]
#[doc(hidden)]
pub mod annotated;
#[doc(hidden)]
pub mod cli;
mod compiling;
mod confirm;
mod decode;
mod diagnostic;
mod error;
mod experiment;
mod invariants;
mod job;
mod manifest;
mod mining;
mod modelling;
mod murphi;
mod needed;
mod phase;
mod pipeline;
mod progress;
mod proving;
mod replay;
mod report;
mod schedule;
mod settings;
mod source;
mod suite;
mod supplied;
mod text;
mod traces;
mod verdict;
mod words;

pub use error::Error;
pub use experiment::experiment;
pub use murphi::{Bounds, Murphi};
pub use phase::Phase;
pub use pipeline::{trace, verify, verify_each, verify_with_progress};
pub use replay::{Replay, replay};
pub use report::{Documents, Report};
pub use settings::{Kind, Memory, Reader, Role, Settings};
pub use source::Source;
pub use verdict::Verdict;
#[cfg(feature = "attribute")]
pub use {annotated::assert_proved, attribute::traced};

#[doc(hidden)]
pub mod timing;

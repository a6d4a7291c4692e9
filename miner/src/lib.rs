//! Proves a concurrent set, stack or queue linearizable for any number of threads and any length,
//! or shows a schedule that breaks it. The input is ordinary Rust with no annotation.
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
//! A proof assumes sequential consistency. Deadlocks and data races are searched for on a few
//! threads, and not proved absent. Each [`Report`] lists what its verdict rests on.

#[cfg(feature = "attribute")]
#[doc(hidden)]
pub mod annotated;
mod decode;
mod diagnostic;
mod error;
mod experiment;
mod invariants;
mod job;
mod mining;
mod murphi;
mod needed;
mod pipeline;
mod progress;
mod proving;
mod report;
mod settings;
mod source;
mod supplied;
mod traces;

pub use error::Error;
pub use experiment::experiment;
pub use murphi::{Bounds, Murphi};
pub use pipeline::{Phase, verify, verify_with_progress};
pub use report::{Documents, Report, Verdict};
pub use settings::{Kind, Role, Settings};
pub use source::Source;
pub use traces::trace;
#[cfg(feature = "attribute")]
pub use {annotated::assert_proved, attribute::traced};

#[doc(hidden)]
pub mod timing;

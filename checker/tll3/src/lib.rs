//! A decision procedure for TLL3, the quantifier-free theory of linked lists with locks (Sánchez
//! and Sánchez, *Decision Procedures for the Temporal Verification of Concurrent Lists*).
//!
//! A formula that has a model has a small one. [`Bound`] says how small, and [`solve`] asks a SAT
//! solver for a model within that bound. So "no model" holds for heaps of every size. That
//! answer rests on the encoding and the solver; a model is checked against the definitions.
//!
//! Where the paper leaves room, `getp` gives the shortest path, and `upd` at null changes nothing. As
//! printed, its consecution example has a counter-model: it is valid once `prev` is known to be on the
//! list, locked by the moving thread, and pointing to `curr`.
//!
//! ```
//! use miner_tll3::{Addr, Mem, solve};
//!
//! let (heap, a, b) = (Mem::var("heap"), Addr::var("a"), Addr::var("b"));
//! let cycle = !a.is(&b) & heap.addr2set(&a).has(&b) & heap.addr2set(&b).has(&a);
//! let model = solve(&cycle, None)?.expect("two nodes can point at each other");
//! assert!(model.satisfies(&cycle));
//!
//! let ends = heap.addr2set(&a).has(&Addr::Null);
//! assert!(solve(&(cycle & ends), None)?.is_none());
//! # Ok::<(), miner_tll3::Error>(())
//! ```
//!
//! This crate is internal to `miner` and has no stable API.

mod bound;
mod circuit;
mod encode;
mod formula;
mod model;
mod solve;
mod term;

pub use bound::Bound;
pub use formula::Formula;
pub use model::{CellValue, Model};
pub use solve::{Error, refute, solve};
pub use term::{Addr, Cell, Elem, Mem, Name, Path, Set, Thread};

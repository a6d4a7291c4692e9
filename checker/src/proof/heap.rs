//! Layer 1, the abstract heap: views, and the moves between a view and its cases.
//!
//! Every operation here keeps or widens the set of concrete heaps that a view stands for. None
//! knows of lemmas or threads.

mod change;
mod flow;
mod interval;
mod node;
mod order;
mod registers;
mod setting;
mod shape;
mod traits;
mod view;

pub(super) use change::Change;
pub(super) use flow::Flow;
pub(super) use interval::Interval;
pub(super) use node::{Ix, Node, NodeSet, Rank, Status};
pub(super) use order::{Orderings, can_precede};
pub(super) use registers::{Registers, Val, combine};
pub(super) use setting::{Owner, Right, Setting, WITNESS};
pub(super) use shape::Shape;
pub(super) use traits::Traits;
pub(super) use view::{Actor, View, Watch};

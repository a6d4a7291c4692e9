//! The smallest values of a step program: elements, indices, and what a cell holds.
//!
//! An index means something only with the program or the heap that it came from.

use serde::{Deserialize, Serialize};

/// An element. It is wide enough for the limits of both `i64` and `u64`.
pub type Key = i128;

macro_rules! index {
    ($(#[$doc:meta] $name:ident($repr:ty);)*) => {$(
        #[$doc]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
        pub struct $name(pub $repr);

        impl $name {
            /// Its position in the table that it indexes.
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

index! {
    /// An index into [`Program::locations`](crate::Program::locations).
    Loc(u32);
    /// An index into [`Program::registers`](crate::Program::registers).
    Reg(u32);
    /// A node of a concrete heap. Those of [`Program::fixed`](crate::Program::fixed) come first.
    NodeId(u32);
    /// An index into [`Program::flags`](crate::Program::flags).
    FlagId(u8);
    /// An index into [`Program::locks`](crate::Program::locks).
    LockId(u8);
    /// An index into [`Program::operations`](crate::Program::operations), or past those into [`Program::readers`](crate::Program::readers).
    OpId(u8);
    /// A thread of a concrete execution, below 32.
    ThreadId(u8);
}

impl NodeId {
    /// The structure itself. It owns the structure's locks, flags and counters.
    pub const ROOT: NodeId = NodeId(0);
}

/// The content of a cell or register; see [`Value`](crate::Value).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Word {
    /// The node pointed to.
    pub ptr: Option<NodeId>,
    /// The tag, flag or count.
    pub num: i64,
}

impl Word {
    /// A word without a pointer.
    pub fn number(num: i64) -> Word {
        Word { ptr: None, num }
    }
}

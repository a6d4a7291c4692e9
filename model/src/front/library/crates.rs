// The crates that a file may use, as far as they are read. This folder is never compiled: the
// evaluator inlines it like the user's own code, down to the `intrinsic::` primitives.
//
// Attributes tell the layout and the evaluator about a type:
//   shared: its content may change through `&`      atomic: it is one atomic cell
//   pointer, non_null: it is a pointer              smart: it dereferences to a node
//   owning: dropping it frees the node              manual: its content is never dropped
//   transparent: it has its content's layout        lock, memory_order: it is that

mod std {
    pub use crate::{array, boxed, cell, cmp, fmt, hint, iter, marker, mem, ops, option, ptr, result, thread, time, vec};
    pub mod sync {
        pub use crate::{atomics as atomic, boxed::Arc, std_locks::*};
    }
    pub mod alloc {
        #[derive(Clone, Copy)]
        pub struct Layout;
        pub fn alloc(_: Layout) { intrinsic::allocate_blank() }
        pub fn dealloc<P>(node: P, _: Layout) { intrinsic::deallocate(node) }
        pub fn handle_alloc_error(_: Layout) { panic!("an allocation fails") }
    }
    pub mod borrow {
        pub trait Borrow {}
    }
    pub mod clone {
        pub trait Clone {}
    }
    pub mod convert {
        pub trait From {}
        pub trait Into {}
        pub fn identity<T>(value: T) -> T { value }
    }
    pub mod default {
        pub trait Default {}
    }
    pub mod i32 {
        pub const MIN: i32 = -0x8000_0000;
        pub const MAX: i32 = 0x7fff_ffff;
    }
    pub mod i64 {
        pub const MIN: i64 = -0x8000_0000_0000_0000;
        pub const MAX: i64 = 0x7fff_ffff_ffff_ffff;
    }
    pub mod u64 {
        pub const MIN: u64 = 0;
        pub const MAX: u64 = 0xffff_ffff_ffff_ffff;
    }
    pub mod u32 {
        pub const MIN: u32 = 0;
        pub const MAX: u32 = 0xffff_ffff;
    }
    pub use self::{i64 as isize, u64 as usize};
}
use crate::{std as core, std as alloc};

mod crossbeam {
    pub use crate::{crossbeam_epoch as epoch, crossbeam_utils as utils};
}

mod prelude {
    pub use crate::std::{boxed::Box, clone::Clone, convert::{From, Into}, default::Default, mem::drop, vec::Vec};
    pub use crate::cmp::{Ord, PartialEq, PartialOrd};
    pub use crate::iter::{IntoIterator, Iterator};
    pub use crate::option::Option::{self, None, Some};
    pub use crate::result::Result::{self, Err, Ok};
}

// What `crate::` and `super::` lead to outside the file, and the library's own prelude.
mod host {
    pub use crate::{host as sync, host as primitive, atomics as atomic, crossbeam_epoch as epoch};
    pub use crate::{atomics::*, crossbeam_epoch::*, crossbeam_utils::*, parking_lot::*, boxed::*, cell::*};
}

mod crossbeam_utils {
    #[derive(Clone, Default)]
    pub struct CachePadded<T>(T);
    impl<T> CachePadded<T> {
        pub fn new(value: T) -> Self { CachePadded(value) }
        pub fn from(value: T) -> Self { CachePadded(value) }
        pub fn into_inner(self) -> T { self.0 }
    }
    impl<T> Deref for CachePadded<T> {
        fn deref(&self) -> &T { &self.0 }
    }

    #[derive(Default)]
    pub struct Backoff;
    impl Backoff {
        pub fn new() -> Self { Backoff }
        pub fn reset(&self) {}
        pub fn spin(&self) {}
        pub fn snooze(&self) {}
        pub fn is_completed(&self) -> bool { intrinsic::opaque() == 0 }
    }
}

mod fmt {
    pub struct Formatter;
    impl Formatter {
        pub fn write_str<T>(&mut self, text: T) { intrinsic::display(&text); Ok(()) }
        pub fn debug_struct<T>(&mut self, _: T) { DebugStruct }
        pub fn debug_tuple<T>(&mut self, _: T) { DebugTuple }
    }
    pub struct DebugStruct;
    impl DebugStruct {
        pub fn field<N, T>(&mut self, _: N, value: T) { intrinsic::debug(value); DebugStruct }
        pub fn finish(&mut self) { Ok(()) }
        pub fn finish_non_exhaustive(&mut self) { Ok(()) }
    }
    pub struct DebugTuple;
    impl DebugTuple {
        pub fn field<T>(&mut self, value: T) { intrinsic::debug(value); DebugTuple }
        pub fn finish(&mut self) { Ok(()) }
    }
}

mod hint {
    pub fn spin_loop() {}
    pub fn black_box<T>(value: T) -> T { value }
    pub fn unreachable_unchecked() { panic!("`unreachable_unchecked` is reached") }
}

mod thread {
    pub fn yield_now() {}
    pub fn sleep<T>(_: T) {}
}

mod time {
    pub struct Duration;
    impl Duration {
        pub fn from_secs(_: u64) -> Self { Duration }
        pub fn from_nanos(_: u64) -> Self { Duration }
        pub fn from_micros(_: u64) -> Self { Duration }
        pub fn from_millis(_: u64) -> Self { Duration }
    }
}

mod marker {
    #[derive(Clone, Default, PartialEq)]
    pub struct PhantomData;
}

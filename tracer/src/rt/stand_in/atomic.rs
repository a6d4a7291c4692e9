//! The atomics of `std`.

use super::slot::{Bits, Slot, failure_order};
use crate::rt::run::context::{emit, line};
use crate::rt::{Event, Verb};
use std::fmt;
use std::sync::atomic::Ordering;

#[track_caller]
pub fn fence(order: Ordering) {
    assert!(order != Ordering::Relaxed, "a fence cannot be relaxed");
    emit(Event::Fence(order), line());
}

pub trait AtomicConsume {
    type Val;

    fn load_consume(&self) -> Self::Val;
}

macro_rules! atomic {
    ($name:ident$(<$param:ident>)?, $value:ty, $default:expr, |$this:ident| $bits:expr) => {
        pub struct $name$(<$param>)?(Slot<$value>);

        impl$(<$param>)? Bits for $value {
            fn bits(self) -> i64 {
                let $this = self;
                ($bits) as i64
            }
        }

        impl$(<$param>)? $name$(<$param>)? {
            pub const fn new(value: $value) -> Self {
                Self(Slot::new(value))
            }

            pub fn get_mut(&mut self) -> &mut $value {
                self.0.0.get_mut()
            }

            pub fn into_inner(self) -> $value {
                self.0.0.into_inner()
            }

            pub fn as_ptr(&self) -> *mut $value {
                self.0.0.get()
            }

            #[track_caller]
            pub fn load(&self, order: Ordering) -> $value {
                self.0.load(order)
            }

            #[track_caller]
            pub fn store(&self, value: $value, order: Ordering) {
                self.0.store(value, order)
            }

            #[track_caller]
            pub fn swap(&self, value: $value, order: Ordering) -> $value {
                self.0.modify(order, |_| value)
            }

            #[track_caller]
            pub fn compare_and_swap(&self, current: $value, new: $value, order: Ordering) -> $value {
                let result = self.compare_exchange(current, new, order, failure_order(order));
                result.unwrap_or_else(|old| old)
            }

            atomic!(exchange compare_exchange, Exchange, $value);
            atomic!(exchange compare_exchange_weak, WeakExchange, $value);
            atomic!(update fetch_update, $value);
            atomic!(update try_update, $value);
        }

        impl$(<$param>)? AtomicConsume for $name$(<$param>)? {
            type Val = $value;

            #[track_caller]
            fn load_consume(&self) -> $value {
                self.load(Ordering::Acquire)
            }
        }

        impl$(<$param>)? Default for $name$(<$param>)? {
            fn default() -> Self {
                Self::new($default)
            }
        }

        impl$(<$param>)? From<$value> for $name$(<$param>)? {
            fn from(value: $value) -> Self {
                Self::new(value)
            }
        }

        impl$(<$param>)? fmt::Debug for $name$(<$param>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(stringify!($name))
            }
        }
    };
    (exchange $method:ident, $verb:ident, $value:ty) => {
        #[track_caller]
        pub fn $method(
            &self,
            current: $value,
            new: $value,
            success: Ordering,
            failure: Ordering,
        ) -> Result<$value, $value> {
            self.0.exchange(Verb::$verb, current, new, [success, failure])
        }
    };
    (update $method:ident, $value:ty) => {
        #[track_caller]
        pub fn $method(
            &self,
            set: Ordering,
            fetch: Ordering,
            change: impl FnMut($value) -> Option<$value>,
        ) -> Result<$value, $value> {
            self.0.update([set, fetch], change)
        }
    };
}

macro_rules! fetches {
    ($name:ident, $value:ty: $($method:ident = $operator:expr;)*) => {
        impl $name {$(
            #[track_caller]
            pub fn $method(&self, operand: $value, order: Ordering) -> $value {
                let operator: fn($value, $value) -> $value = $operator;
                self.0.modify(order, |old| operator(old, operand))
            }
        )*}
    };
}

macro_rules! bitwise {
    ($name:ident, $value:ty) => {
        atomic!($name, $value, Default::default(), |value| value);
        fetches! { $name, $value:
            fetch_and = |a, b| a & b;
            fetch_nand = |a, b| !(a & b);
            fetch_or = |a, b| a | b;
            fetch_xor = |a, b| a ^ b;
        }
    };
}

macro_rules! integers {
    ($($name:ident $value:ty,)*) => {$(
        bitwise!($name, $value);
        fetches! { $name, $value:
            fetch_add = <$value>::wrapping_add;
            fetch_sub = <$value>::wrapping_sub;
            fetch_max = Ord::max;
            fetch_min = Ord::min;
        }
    )*};
}

bitwise!(AtomicBool, bool);
atomic!(AtomicPtr<T>, *mut T, std::ptr::null_mut(), |pointer| {
    pointer.addr()
});
integers! {
    AtomicI8 i8, AtomicI16 i16, AtomicI32 i32, AtomicI64 i64, AtomicIsize isize,
    AtomicU8 u8, AtomicU16 u16, AtomicU32 u32, AtomicU64 u64, AtomicUsize usize,
}

impl AtomicBool {
    #[track_caller]
    pub fn fetch_not(&self, order: Ordering) -> bool {
        self.fetch_xor(true, order)
    }
}

impl<T> AtomicPtr<T> {
    #[track_caller]
    pub fn fetch_and(&self, mask: usize, order: Ordering) -> *mut T {
        self.0.modify(order, |old| old.map_addr(|old| old & mask))
    }

    #[track_caller]
    pub fn fetch_or(&self, mask: usize, order: Ordering) -> *mut T {
        self.0.modify(order, |old| old.map_addr(|old| old | mask))
    }

    #[track_caller]
    pub fn fetch_xor(&self, mask: usize, order: Ordering) -> *mut T {
        self.0.modify(order, |old| old.map_addr(|old| old ^ mask))
    }
}

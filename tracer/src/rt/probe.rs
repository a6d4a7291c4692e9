//! Calls that a replay test puts around accesses which no stand-in sees.

use crate::rt::context::{act, line};

/// Something that can stand after a `*`.
pub trait Address {
    /// Where it points.
    fn address(&self) -> usize;
}

macro_rules! addresses {
    ($($pointer:ty),*) => {$(
        impl<T> Address for $pointer {
            fn address(&self) -> usize {
                (&raw const **self).addr()
            }
        }
    )*};
}

addresses!(*const T, *mut T, &T, &mut T);

/// Checks an access to `(*pointer).field`, and gives the pointer back.
#[track_caller]
pub fn through<P: Address>(pointer: P, field: &'static str, write: bool) -> P {
    let (address, line) = (pointer.address(), line());
    act(|world, thread| {
        world.touch(thread, address, line);
        let check = world
            .memory
            .access((address, field), write, thread, &world.clocks);
        world.judge(thread, check, line);
    });
    pointer
}

/// Checks a read of `place`, and gives it back.
#[track_caller]
pub fn read<T>(place: &T) -> &T {
    let line = line();
    act(|world, thread| world.touch(thread, place.address(), line));
    place
}

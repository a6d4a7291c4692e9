//! `crossbeam_epoch`, for sized nodes. A node that is reclaimed is only noted as such: its memory
//! stays, so faulty code is reported and does no harm.

mod atomic;
mod pointer;

pub use atomic::{Atomic, CompareAndSetError, CompareAndSetOrdering, CompareExchangeError};
pub use pointer::{Owned, Pointer, Shared};

use crate::rt::Event;
use crate::rt::run::context::{act, emit, line};
use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};

#[derive(Debug)]
pub struct Guard {
    protects: bool,
    not_send: PhantomData<*mut ()>,
}

#[track_caller]
pub fn pin() -> Guard {
    emit(Event::Pin, line());
    Guard {
        protects: true,
        not_send: PhantomData,
    }
}

pub fn is_pinned() -> bool {
    act(|world, thread| world.memory.is_pinned(thread))
}

pub unsafe fn unprotected() -> &'static Guard {
    const {
        &Guard {
            protects: false,
            not_send: PhantomData,
        }
    }
}

impl Guard {
    #[track_caller]
    pub unsafe fn defer_destroy<T>(&self, node: Shared<'_, T>) {
        if self.protects {
            emit(Event::Retire(Some(node.as_raw().addr())), line());
        } else {
            // SAFETY: the caller gives the node up.
            drop(unsafe { Owned::<T>::from_usize(node.into_usize()) });
        }
    }

    #[track_caller]
    pub fn defer<F: FnOnce() -> R + Send + 'static, R>(&self, destroy: F) {
        // SAFETY: the bounds are what `defer_unchecked` asks for.
        unsafe { self.defer_unchecked(destroy) }
    }

    /// Under a real guard the closure never runs. If it holds one word, that is the node.
    #[track_caller]
    pub unsafe fn defer_unchecked<F: FnOnce() -> R, R>(&self, destroy: F) {
        if !self.protects {
            destroy();
            return;
        }
        let destroy = ManuallyDrop::new(destroy);
        let one_word =
            (size_of::<F>(), align_of::<F>()) == (size_of::<usize>(), align_of::<usize>());
        // SAFETY: a closure with the size and alignment of a word holds one, and no padding.
        let word = one_word.then(|| unsafe { mem::transmute_copy::<F, usize>(&destroy) });
        emit(
            Event::Retire(word.map(|word| word & !(align_of::<usize>() - 1))),
            line(),
        );
    }

    pub fn flush(&self) {}

    #[track_caller]
    pub fn repin(&mut self) {
        self.repin_after(|| ());
    }

    #[track_caller]
    pub fn repin_after<F: FnOnce() -> R, R>(&mut self, unpinned: F) -> R {
        if !self.protects {
            return unpinned();
        }
        emit(Event::Unpin, line());
        let result = unpinned();
        emit(Event::Pin, line());
        result
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        if self.protects {
            emit(Event::Unpin, None);
        }
    }
}

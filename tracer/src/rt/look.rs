//! Reads the shape of the heap from the compiled structure, for a bug that breaks an invariant.

use crate::rt::run::context::act;
use crate::rt::stand_in::{crossbeam_epoch::Atomic, parking_lot, std::sync};
use crate::rt::{Answer, Ending, Fault};
use std::ptr::NonNull;

/// A wrapper that a test may look into between two steps.
pub trait Peek<T> {
    /// Its content, with no event.
    fn miner_peek(&self) -> &T;
}

macro_rules! peeks {
    ($($(<$param:ident>)? for $wrapper:ty => $content:ty, $address:ident;)*) => {$(
        impl$(<$param>)? Peek<$content> for $wrapper {
            fn miner_peek(&self) -> &$content {
                // SAFETY: one thread runs at a time.
                unsafe { &*self.$address() }
            }
        }
    )*};
}

peeks! {
    <T> for parking_lot::Mutex<T> => T, data_ptr;
    <T> for parking_lot::RwLock<T> => T, data_ptr;
    <T> for sync::Mutex<T> => T, data_ptr;
    <T> for sync::RwLock<T> => T, data_ptr;
    <T> for std::cell::Cell<T> => T, as_ptr;
    <T> for std::cell::UnsafeCell<T> => T, get;
    for sync::atomic::AtomicI32 => i32, as_ptr;
    for sync::atomic::AtomicI64 => i64, as_ptr;
    for sync::atomic::AtomicIsize => isize, as_ptr;
    for sync::atomic::AtomicU32 => u32, as_ptr;
    for sync::atomic::AtomicU64 => u64, as_ptr;
    for sync::atomic::AtomicUsize => usize, as_ptr;
}

/// A link field.
pub trait Link<N> {
    /// The pointer in it, perhaps with a tag.
    fn miner_target(&self) -> *const N;
}

macro_rules! links {
    ($($link:ty, |$this:ident| $target:expr;)*) => {$(
        impl<N> Link<N> for $link {
            fn miner_target(&self) -> *const N {
                let $this = self;
                $target
            }
        }
    )*};
}

links! {
    *const N, |link| *link;
    *mut N, |link| *link;
    NonNull<N>, |link| link.as_ptr();
    Box<N>, |link| &raw const **link;
    std::sync::Arc<N>, |link| &raw const **link;
    Atomic<N>, |link| link.peek();
    // SAFETY: one thread runs at a time.
    sync::atomic::AtomicPtr<N>, |link| unsafe { *link.as_ptr() };
}

impl<N, L: Link<N>> Link<N> for Option<L> {
    fn miner_target(&self) -> *const N {
        self.as_ref().map_or(std::ptr::null(), L::miner_target)
    }
}

/// The lists that start at a structure's fields, and its counters. Nodes are numbered as they
/// appear, so two heaps of one shape have one text.
#[derive(Debug, Default)]
pub struct Shape {
    nodes: Vec<usize>,
    /// The text so far.
    pub text: String,
}

impl Shape {
    /// Adds a list, up to its end or the first node that has appeared.
    pub fn list(&mut self, name: &str, nodes: impl Iterator<Item = usize>) {
        self.text += &format!("{name} ->");
        for node in nodes {
            let known = self.nodes.iter().position(|&known| known == node);
            self.text += &format!(" n{}", known.unwrap_or(self.nodes.len()) + 1);
            if known.is_some() {
                self.text += "; ";
                return;
            }
            self.nodes.push(node);
            self.text += " ->";
        }
        self.text += " null; ";
    }

    /// Adds the list that starts at `first`.
    ///
    /// # Safety
    ///
    /// Each node must be readable, as it is under [`Quarantine`](crate::rt::Quarantine).
    pub unsafe fn follow<N>(&mut self, name: &str, first: *const N, next: fn(&N) -> *const N) {
        // SAFETY: the caller's promise.
        let node = |link: *const N| unsafe {
            link.map_addr(|word| word & !(align_of::<N>() - 1)).as_ref()
        };
        let nodes = std::iter::successors(node(first), |&at| node(next(at)));
        self.list(name, nodes.map(|at| std::ptr::from_ref(at).addr()));
    }

    /// Adds a counter.
    pub fn counter(&mut self, name: &str, value: i64) {
        self.text += &format!("{name} = {value}; ");
    }

    /// Ends the run if this is the shape that was reported.
    pub fn reject(&self, reported: &str) -> Answer {
        if self.text == reported {
            let detail = format!("{reported}this is the heap that breaks it");
            act(|world, _| world.end(Ending::Fault(Fault::Invariant, detail)));
        }
        Answer::Unit
    }
}

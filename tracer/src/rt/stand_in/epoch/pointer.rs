//! Owned and shared pointers. Each is an address with a tag in its low bits.

use super::Guard;
use crate::rt::run::context::{act, line};
use std::borrow::{Borrow, BorrowMut};
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::{cmp, fmt, mem, ptr};

/// The bits that a pointer to `T` has free for a tag.
pub(super) const fn tag_mask<T>() -> usize {
    align_of::<T>() - 1
}

fn untagged<T>(word: usize) -> *mut T {
    ptr::with_exposed_provenance_mut(word & !tag_mask::<T>())
}

fn tagged<T>(word: usize, tag: usize) -> usize {
    word & !tag_mask::<T>() | tag & tag_mask::<T>()
}

/// The node that `word` points to. A null pointer ends the run here.
fn follow<T>(word: usize, line: Option<u32>) -> *mut T {
    let node = untagged::<T>(word);
    act(|world, thread| world.touch(thread, node.addr(), line));
    node
}

pub trait Pointer<T> {
    fn into_usize(self) -> usize;
    unsafe fn from_usize(word: usize) -> Self;
}

pub struct Owned<T>(usize, PhantomData<Box<T>>);

impl<T> Pointer<T> for Owned<T> {
    fn into_usize(self) -> usize {
        mem::ManuallyDrop::new(self).0
    }

    unsafe fn from_usize(word: usize) -> Self {
        Owned(word, PhantomData)
    }
}

impl<T> Owned<T> {
    pub fn new(value: T) -> Self {
        Box::new(value).into()
    }

    pub fn init(value: T) -> Self {
        Self::new(value)
    }

    pub unsafe fn from_raw(node: *mut T) -> Self {
        act(|world, thread| {
            if !world.memory.knows(node.addr()) {
                world
                    .memory
                    .allocate(node.addr(), size_of::<T>(), world.clocks.now(thread));
            }
        });
        Owned(node.expose_provenance(), PhantomData)
    }

    /// Moves the node to a new box, since a box would really free the old one.
    pub fn into_box(self) -> Box<T> {
        // SAFETY: the node is readable, and dropping `self` does not drop it.
        let value = mem::ManuallyDrop::new(unsafe { follow::<T>(self.0, None).read() });
        drop(self);
        Box::new(mem::ManuallyDrop::into_inner(value))
    }

    pub fn into_shared<'g>(self, _: &'g Guard) -> Shared<'g, T> {
        Shared::new(self.into_usize())
    }

    pub fn tag(&self) -> usize {
        self.0 & tag_mask::<T>()
    }

    pub fn with_tag(self, tag: usize) -> Self {
        Owned(tagged::<T>(self.into_usize(), tag), PhantomData)
    }
}

impl<T> Drop for Owned<T> {
    fn drop(&mut self) {
        act(|world, thread| {
            let check = world
                .memory
                .free(untagged::<T>(self.0).addr(), thread, &world.clocks);
            world.judge(thread, check, None);
        });
    }
}

impl<T> Deref for Owned<T> {
    type Target = T;

    #[track_caller]
    fn deref(&self) -> &T {
        // SAFETY: the pointer is not null, and nodes are never really freed.
        unsafe { &*follow(self.0, line()) }
    }
}

impl<T> DerefMut for Owned<T> {
    #[track_caller]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as for `deref`, and the node is owned.
        unsafe { &mut *follow(self.0, line()) }
    }
}

impl<T> From<T> for Owned<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T> From<Box<T>> for Owned<T> {
    fn from(node: Box<T>) -> Self {
        // SAFETY: the pointer comes from a box.
        unsafe { Self::from_raw(Box::into_raw(node)) }
    }
}

impl<T: Clone> Clone for Owned<T> {
    fn clone(&self) -> Self {
        Self::new(T::clone(self)).with_tag(self.tag())
    }
}

macro_rules! borrows {
    ($($trait:ident $method:ident $($mut:ident)?;)*) => {$(
        impl<T> $trait<T> for Owned<T> {
            fn $method(&$($mut)? self) -> &$($mut)? T {
                self
            }
        }
    )*};
}

borrows! {
    AsRef as_ref;
    AsMut as_mut mut;
    Borrow borrow;
    BorrowMut borrow_mut mut;
}

impl<T> fmt::Debug for Owned<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Owned")
    }
}

pub struct Shared<'g, T>(usize, PhantomData<(&'g (), *const T)>);

impl<T> Pointer<T> for Shared<'_, T> {
    fn into_usize(self) -> usize {
        self.0
    }

    unsafe fn from_usize(word: usize) -> Self {
        Self::new(word)
    }
}

impl<'g, T> Shared<'g, T> {
    pub(super) const fn new(word: usize) -> Self {
        Shared(word, PhantomData)
    }

    pub const fn null() -> Self {
        Self::new(0)
    }

    pub fn is_null(&self) -> bool {
        self.as_raw().is_null()
    }

    pub fn as_raw(&self) -> *const T {
        untagged::<T>(self.0)
    }

    #[track_caller]
    pub unsafe fn deref(&self) -> &'g T {
        // SAFETY: the pointer is not null, and nodes are never really freed.
        unsafe { &*follow(self.0, line()) }
    }

    #[track_caller]
    pub unsafe fn deref_mut(&mut self) -> &'g mut T {
        // SAFETY: as for `deref`, and the caller promises that nobody else uses the node.
        unsafe { &mut *follow(self.0, line()) }
    }

    #[track_caller]
    pub unsafe fn as_ref(&self) -> Option<&'g T> {
        if self.is_null() {
            return None;
        }
        // SAFETY: the caller's promise is the same.
        Some(unsafe { self.deref() })
    }

    pub unsafe fn into_owned(self) -> Owned<T> {
        Owned(self.0, PhantomData)
    }

    pub unsafe fn try_into_owned(self) -> Option<Owned<T>> {
        (!self.is_null()).then(|| Owned(self.0, PhantomData))
    }

    pub fn tag(&self) -> usize {
        self.0 & tag_mask::<T>()
    }

    pub fn with_tag(&self, tag: usize) -> Self {
        Self::new(tagged::<T>(self.0, tag))
    }
}

impl<T> Clone for Shared<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Shared<'_, T> {}

impl<T> Default for Shared<'_, T> {
    fn default() -> Self {
        Self::null()
    }
}

impl<T> From<*const T> for Shared<'_, T> {
    fn from(node: *const T) -> Self {
        Self::new(node.expose_provenance())
    }
}

impl<T> PartialEq for Shared<'_, T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Shared<'_, T> {}

impl<T> PartialOrd for Shared<'_, T> {
    fn partial_cmp(&self, other: &Self) -> Option<cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> Ord for Shared<'_, T> {
    fn cmp(&self, other: &Self) -> cmp::Ordering {
        self.0.cmp(&other.0)
    }
}

impl<T> fmt::Debug for Shared<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_null() { "null" } else { "Shared" })
    }
}

impl<T> fmt::Pointer for Shared<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Pointer::fmt(&self.as_raw(), f)
    }
}

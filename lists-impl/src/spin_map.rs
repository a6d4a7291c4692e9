//! A map with a spin lock on each link, which threads take hand over hand.
//!
//! A node's value belongs to whoever holds the link that points to it, so an insert overwrites it in
//! place, and a removal frees the node at once.

use std::cell::UnsafeCell;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::{hint, mem, ptr};

struct Node<K, V> {
    key: K,
    value: UnsafeCell<V>,
    link: Link<K, V>,
}

struct Link<K, V> {
    locked: AtomicBool,
    next: UnsafeCell<*mut Node<K, V>>,
}

/// A link whose lock this thread holds.
struct Held<'a, K, V>(&'a Link<K, V>);

impl<K, V> Link<K, V> {
    fn new(next: *mut Node<K, V>) -> Self {
        Link {
            locked: AtomicBool::new(false),
            next: UnsafeCell::new(next),
        }
    }

    fn lock(&self) -> Held<'_, K, V> {
        while self.locked.swap(true, Acquire) {
            hint::spin_loop();
        }
        Held(self)
    }
}

impl<K, V> Held<'_, K, V> {
    fn get(&self) -> *mut Node<K, V> {
        // SAFETY: the lock is held.
        unsafe { *self.0.next.get() }
    }

    fn set(&self, next: *mut Node<K, V>) {
        // SAFETY: the lock is held.
        unsafe { *self.0.next.get() = next }
    }
}

impl<K, V> Drop for Held<'_, K, V> {
    fn drop(&mut self) {
        self.0.locked.store(false, Release);
    }
}

/// A sorted map in which threads follow each other down the list.
pub struct SpinMap<K, V> {
    head: Link<K, V>,
}

// SAFETY: the map owns its nodes.
unsafe impl<K: Send, V: Send> Send for SpinMap<K, V> {}
// SAFETY: links and values are touched only under their locks.
unsafe impl<K: Send + Sync, V: Send> Sync for SpinMap<K, V> {}

impl<K: Ord, V: Clone> SpinMap<K, V> {
    /// An empty map.
    pub fn new() -> Self {
        SpinMap {
            head: Link::new(ptr::null_mut()),
        }
    }

    /// The link at which `key` belongs, and its node if the key is there.
    fn find(&self, key: &K) -> (Held<'_, K, V>, Option<&Node<K, V>>) {
        let mut held = self.head.lock();
        // SAFETY: nobody frees a node while another thread holds the link to it.
        while let Some(node) = unsafe { held.get().as_ref() } {
            if node.key >= *key {
                return (held, (node.key == *key).then_some(node));
            }
            held = node.link.lock();
        }
        (held, None)
    }

    /// Gives `key` this value, and returns the one that it had.
    pub fn insert(&self, key: K, value: V) -> Option<V> {
        let (held, found) = self.find(&key);
        if let Some(node) = found {
            // SAFETY: the link to the node is held.
            return Some(mem::replace(unsafe { &mut *node.value.get() }, value));
        }
        let (value, link) = (UnsafeCell::new(value), Link::new(held.get()));
        held.set(Box::into_raw(Box::new(Node { key, value, link })));
        None
    }

    /// Takes `key` out, and returns its value.
    pub fn remove(&self, key: &K) -> Option<V> {
        let (held, found) = self.find(key);
        let node = held.get();
        held.set(found?.link.lock().get());
        // SAFETY: the node is off the list, and whoever was in it has gone on.
        Some(unsafe { Box::from_raw(node) }.value.into_inner())
    }

    /// The value of `key`.
    pub fn get(&self, key: &K) -> Option<V> {
        let (_held, found) = self.find(key);
        // SAFETY: the link to the node is held.
        Some(unsafe { &*found?.value.get() }.clone())
    }
}

impl<K: Ord, V: Clone> Default for SpinMap<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K, V> Drop for SpinMap<K, V> {
    fn drop(&mut self) {
        let mut curr = *self.head.next.get_mut();
        while !curr.is_null() {
            // SAFETY: no other thread is left, and each node has one link to it.
            curr = *unsafe { Box::from_raw(curr) }.link.next.get_mut();
        }
    }
}

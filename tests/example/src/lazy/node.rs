//! The nodes, which a macro defines.

use crossbeam_epoch::Atomic;
use parking_lot::Mutex;
use std::sync::atomic::AtomicBool;

/// A key, or the mark of a sentinel. The derived order puts the sentinels at the two ends.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Key<K> {
    Head,
    Item(K),
    Tail,
}

/// Defines `Node`, with a key, a link, and these fields at their defaults.
macro_rules! node {
    ($($field:ident: $ty:ty),*) => {
        pub(super) struct Node<K> {
            key: Key<K>,
            pub(super) next: Atomic<Node<K>>,
            $(pub(super) $field: $ty),*
        }

        impl<K> Node<K> {
            pub(super) fn new(key: Key<K>, next: Atomic<Node<K>>) -> Self {
                Node { key, next, $($field: Default::default()),* }
            }
        }
    };
}

node!(marked: AtomicBool, lock: Mutex<()>);

impl<K> Node<K> {
    pub(super) fn key(&self) -> Key<&K> {
        match &self.key {
            Key::Head => Key::Head,
            Key::Item(key) => Key::Item(key),
            Key::Tail => Key::Tail,
        }
    }
}

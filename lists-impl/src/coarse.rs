//! A sorted set behind one lock.
//!
//! Each operation is an ordinary sequential one, and takes effect while it holds the lock.

use parking_lot::Mutex;

type Link<K> = Option<Box<Node<K>>>;

struct Node<K> {
    key: K,
    next: Link<K>,
}

/// A set that runs one operation at a time.
pub struct CoarseSet<K> {
    head: Mutex<Link<K>>,
}

impl<K: Ord> CoarseSet<K> {
    /// An empty set.
    pub fn new() -> Self {
        CoarseSet {
            head: Mutex::new(None),
        }
    }

    /// The first link that does not lead to a node below `key`, and whether it leads to `key`.
    fn locate<'a>(mut link: &'a mut Link<K>, key: &K) -> (&'a mut Link<K>, bool) {
        while link.as_ref().is_some_and(|node| node.key < *key) {
            link = &mut link.as_mut().unwrap().next;
        }
        let found = link.as_ref().is_some_and(|node| node.key == *key);
        (link, found)
    }

    /// Adds `key`, and says whether it was absent.
    pub fn add(&self, key: K) -> bool {
        let mut head = self.head.lock();
        let (link, found) = Self::locate(&mut head, &key);
        if !found {
            let next = link.take();
            *link = Some(Box::new(Node { key, next }));
        }
        !found
    }

    /// Removes `key`, and says whether it was present.
    pub fn remove(&self, key: &K) -> bool {
        let mut head = self.head.lock();
        let (link, found) = Self::locate(&mut head, key);
        if found {
            let node = link.take().unwrap();
            *link = node.next;
        }
        found
    }

    /// Whether `key` is present.
    pub fn contains(&self, key: &K) -> bool {
        let mut head = self.head.lock();
        Self::locate(&mut head, key).1
    }
}

impl<K: Ord> Default for CoarseSet<K> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K> Drop for CoarseSet<K> {
    /// The derived drop would recurse once for each node.
    fn drop(&mut self) {
        let mut link = self.head.get_mut().take();
        while let Some(node) = link {
            link = node.next;
        }
    }
}

//! A sorted set of boxed nodes under one reader-writer lock, with a length beside the list.

use std::cmp::Ordering::*;
use std::mem;
use std::sync::RwLock;

type Link<T> = Option<Box<Entry<T>>>;

struct Entry<T> {
    item: T,
    rest: Link<T>,
}

struct Chain<T> {
    first: Link<T>,
    size: usize,
}

impl<T: Ord> Chain<T> {
    /// The link at which `item` is, or belongs.
    fn seek(&mut self, item: &T) -> &mut Link<T> {
        let mut link = &mut self.first;
        while link.as_ref().is_some_and(|entry| entry.item < *item) {
            link = &mut link.as_mut().unwrap().rest;
        }
        link
    }

    fn items(&self) -> impl Iterator<Item = &T> {
        std::iter::successors(self.first.as_deref(), |entry| entry.rest.as_deref())
            .map(|entry| &entry.item)
    }
}

pub struct SortedChain<T>(RwLock<Chain<T>>);

impl<T: Ord> SortedChain<T> {
    pub const fn new() -> Self {
        Self(RwLock::new(Chain {
            first: None,
            size: 0,
        }))
    }

    pub fn insert(&self, item: T) -> Result<(), T> {
        let mut chain = self.0.write().expect("poisoned");
        let link = chain.seek(&item);
        if matches!(link, Some(entry) if entry.item == item) {
            return Err(item);
        }
        let rest = mem::take(link);
        link.replace(Box::new(Entry { item, rest }));
        chain.size += 1;
        Ok(())
    }

    pub fn remove(&self, item: &T) -> Option<T> {
        let mut chain = self.0.write().unwrap_or_else(|error| error.into_inner());
        let link = chain.seek(item);
        let Entry { item, rest } = *link.take_if(|entry| entry.item == *item)?;
        *link = rest;
        chain.size -= 1;
        Some(item)
    }

    pub fn contains(&self, item: &T) -> bool {
        let chain = self.0.read().unwrap();
        for other in chain.items() {
            match other.cmp(item) {
                Less => continue,
                order @ (Equal | Greater) => return order.is_eq(),
            }
        }
        false
    }

    pub fn len(&self) -> usize {
        self.0.read().unwrap().size
    }

    pub fn to_vec(&self) -> Vec<T>
    where
        T: Clone,
    {
        let mut items = Vec::new();
        for item in self.0.read().unwrap().items() {
            items.push(item.clone());
        }
        items
    }
}

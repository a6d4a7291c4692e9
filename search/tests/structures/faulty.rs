//! Structures with one fault each, of sorts that the samples do not have.

use std::cell::UnsafeCell;
use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::Ordering::{Acquire, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Condvar, Mutex};

/// Checks for room, and then adds.
pub struct Overfull<T>(Mutex<Vec<T>>, usize);

impl<T> Overfull<T> {
    pub fn new(capacity: usize) -> Self {
        Self(Mutex::default(), capacity)
    }
    pub fn push(&self, value: T) -> Result<(), T> {
        if self.0.lock().unwrap().len() >= self.1 {
            return Err(value);
        }
        Ok(self.0.lock().unwrap().push(value))
    }
    pub fn pop(&self) -> Option<T> {
        self.0.lock().unwrap().pop()
    }
}

/// Wakes a consumer only when it was empty, so a second one sleeps on.
pub struct Drowsy<T>(Mutex<VecDeque<T>>, Condvar);

impl<T> Drowsy<T> {
    pub fn new() -> Self {
        Self(Mutex::default(), Condvar::new())
    }
    pub fn push(&self, value: T) {
        let mut values = self.0.lock().unwrap();
        values.push_back(value);
        if values.len() == 1 {
            self.1.notify_one();
        }
    }
    pub fn pop(&self) -> T {
        let mut values = self
            .1
            .wait_while(self.0.lock().unwrap(), |v| v.is_empty())
            .unwrap();
        values.pop_front().unwrap()
    }
}

/// Never tells a producer that there is room.
pub struct Clogged<T>(Mutex<VecDeque<T>>, Condvar);

impl<T> Clogged<T> {
    pub fn new() -> Self {
        Self(Mutex::default(), Condvar::new())
    }
    pub fn push(&self, value: T) {
        self.1
            .wait_while(self.0.lock().unwrap(), |v| v.len() == 20)
            .unwrap()
            .push_back(value);
    }
    pub fn pop(&self) -> Option<T> {
        self.0.lock().unwrap().pop_front()
    }
}

/// Counts with a load and a store.
pub struct Miscounted<T>(Mutex<Vec<T>>, AtomicUsize);

impl<T> Miscounted<T> {
    pub fn new() -> Self {
        Self(Mutex::default(), AtomicUsize::new(0))
    }
    pub fn push(&self, value: T) {
        self.1.store(self.1.load(SeqCst) + 1, SeqCst);
        self.0.lock().unwrap().push(value);
    }
    pub fn pop(&self) -> Option<T> {
        let value = self.0.lock().unwrap().pop()?;
        self.1.fetch_sub(1, SeqCst);
        Some(value)
    }
    pub fn len(&self) -> usize {
        self.1.load(SeqCst)
    }
}

/// `clear` forgets the count.
pub struct Cleared<T>(Mutex<(Vec<T>, usize)>);

impl<T> Cleared<T> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    pub fn push(&self, value: T) {
        let mut state = self.0.lock().unwrap();
        state.0.push(value);
        state.1 += 1;
    }
    pub fn pop(&self) -> Option<T> {
        let mut state = self.0.lock().unwrap();
        let value = state.0.pop()?;
        state.1 -= 1;
        Some(value)
    }
    pub fn len(&self) -> usize {
        self.0.lock().unwrap().1
    }
    pub fn clear(&mut self) {
        self.0.get_mut().unwrap().0.clear();
    }
}

/// Reads the old value before it takes the lock for good.
pub struct Forgetful<K, V>(Mutex<BTreeMap<K, V>>);

impl<K: Ord, V: Clone> Forgetful<K, V> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    pub fn insert(&self, key: K, value: V) -> Option<V> {
        let old = self.get(&key);
        let mut map = self.0.lock().unwrap();
        map.insert(key, value).map(|present| old.unwrap_or(present))
    }
    pub fn get(&self, key: &K) -> Option<V> {
        self.0.lock().unwrap().get(key).cloned()
    }
}

/// Takes the value out to look at it.
pub struct Nosy<T>(Mutex<Vec<T>>);

impl<T: Clone> Nosy<T> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    pub fn push(&self, value: T) {
        self.0.lock().unwrap().push(value);
    }
    pub fn pop(&self) -> Option<T> {
        self.0.lock().unwrap().pop()
    }
    pub fn peek(&self) -> Option<T> {
        let value = self.pop()?;
        self.push(value.clone());
        Some(value)
    }
}

/// Its handle has no method with a role, and reads without the lock.
pub struct Watched<T>(Arc<Watch<T>>, std::cell::Cell<()>);

struct Watch<T>(Mutex<Vec<T>>, UnsafeCell<usize>);

// Wrong: `Watcher::glance` reads the cell without the lock.
unsafe impl<T: Send> Sync for Watch<T> {}

pub struct Watcher<T>(Arc<Watch<T>>);

impl<T> Watched<T> {
    pub fn new() -> Self {
        Self(Arc::new(Watch(Mutex::default(), 0.into())), ().into())
    }
    pub fn push(&self, value: T) {
        let mut values = self.0.0.lock().unwrap();
        values.push(value);
        unsafe { *self.0.1.get() += 1 };
    }
    pub fn pop(&self) -> Option<T> {
        self.0.0.lock().unwrap().pop()
    }
    pub fn watcher(&self) -> Watcher<T> {
        Watcher(self.0.clone())
    }
}

impl<T> Watcher<T> {
    pub fn glance(&self) -> usize {
        unsafe { *self.0.1.get() }
    }
}

/// Moves its members to a larger table in two steps.
pub struct Growing(Mutex<Vec<u64>>);

impl Growing {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    pub fn insert(&self, key: u64) -> bool {
        let mut keys = self.0.lock().unwrap();
        if keys.contains(&key) {
            return false;
        }
        keys.push(key);
        if keys.len() == 48 {
            let old = std::mem::take(&mut *keys);
            drop(keys);
            self.0.lock().unwrap().extend(old);
        }
        true
    }
    pub fn contains(&self, key: u64) -> bool {
        self.0.lock().unwrap().contains(&key)
    }
}

/// Its pop has none of the usual names, and can give one value twice.
pub struct UnnamedStack<T>(Mutex<Vec<T>>);

impl<T: Clone> UnnamedStack<T> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    pub fn push(&self, value: T) {
        self.0.lock().unwrap().push(value);
    }
    pub fn snatch(&self) -> Option<T> {
        let value = self.0.lock().unwrap().last().cloned()?;
        self.0.lock().unwrap().pop();
        Some(value)
    }
}

/// Loses an entry whenever it grows.
pub struct Leaky(Mutex<Vec<(u32, u32)>>);

impl Leaky {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    pub fn insert(&self, key: u32, value: u32) {
        let mut entries = self.0.lock().unwrap();
        entries.retain(|entry| entry.0 != key);
        if entries.len() == entries.capacity() {
            entries.reserve(1);
            entries.pop();
        }
        entries.push((key, value));
    }
    pub fn get(&self, key: u32) -> Option<u32> {
        let entries = self.0.lock().unwrap();
        Some(entries.iter().find(|entry| entry.0 == key)?.1)
    }
}

/// Its `get` sees only the newest entries, as a cache's would, but its `remove` sees all.
pub struct Myopic(Mutex<Vec<(u32, u32)>>);

impl Myopic {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    pub fn insert(&self, key: u32, value: u32) {
        let mut entries = self.0.lock().unwrap();
        entries.retain(|entry| entry.0 != key);
        entries.push((key, value));
    }
    pub fn get(&self, key: u32) -> Option<u32> {
        let entries = self.0.lock().unwrap();
        Some(entries.iter().rev().take(3).find(|entry| entry.0 == key)?.1)
    }
    pub fn remove(&self, key: u32) -> Option<u32> {
        let mut entries = self.0.lock().unwrap();
        let index = entries.iter().position(|entry| entry.0 == key)?;
        Some(entries.remove(index).1)
    }
}

/// A pop frees its cell late, and a push needs the very next cell.
pub struct Holey<T>(Mutex<([Option<T>; 2], [bool; 2], usize, usize)>);

impl<T> Holey<T> {
    pub fn new() -> Self {
        Self(Mutex::new(([None, None], [false; 2], 0, 0)))
    }
    pub fn push(&self, value: T) -> Result<(), T> {
        let (cells, taken, _, tail) = &mut *self.0.lock().unwrap();
        if std::mem::replace(&mut taken[*tail], true) {
            return Err(value);
        }
        cells[*tail] = Some(value);
        *tail ^= 1;
        Ok(())
    }
    pub fn pop(&self) -> Option<T> {
        let mut state = self.0.lock().unwrap();
        let head = state.2;
        let value = state.0[head].take()?;
        state.2 ^= 1;
        drop(state);
        self.0.lock().unwrap().1[head] = false;
        Some(value)
    }
}

/// A pop gives way to a push, by flags that only a stale read defeats.
pub struct Polite<T>([(Mutex<()>, AtomicBool); 2], UnsafeCell<Vec<T>>);

unsafe impl<T: Send> Sync for Polite<T> {}

impl<T> Polite<T> {
    pub fn new() -> Self {
        Self(Default::default(), UnsafeCell::default())
    }
    pub fn push(&self, value: T) {
        let [(turn, pushes), (_, pops)] = &self.0;
        let _turn = turn.lock().unwrap();
        pushes.store(true, Release);
        while pops.load(Acquire) {}
        unsafe { (*self.1.get()).push(value) };
        pushes.store(false, Release);
    }
    pub fn pop(&self) -> Option<T> {
        let [(_, pushes), (turn, pops)] = &self.0;
        let _turn = turn.lock().unwrap();
        pops.store(true, Release);
        while pushes.load(Acquire) {
            pops.store(false, Release);
            while pushes.load(Acquire) {}
            pops.store(true, Release);
        }
        let value = unsafe { (*self.1.get()).pop() };
        pops.store(false, Release);
        value
    }
}

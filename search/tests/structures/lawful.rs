//! Correct structures whose answers, waits and panics could be mistaken for faults.

use std::collections::{BTreeMap, BTreeSet, BinaryHeap, VecDeque};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, RwLock, RwLockReadGuard};

pub struct Heap<T>(Mutex<BinaryHeap<T>>);

impl<T: Ord> Heap<T> {
    pub fn new() -> Self {
        Self(Mutex::new(BinaryHeap::new()))
    }
    pub fn enqueue(&self, value: T) {
        self.0.lock().unwrap().push(value);
    }
    pub fn dequeue(&self) -> Option<T> {
        self.0.lock().unwrap().pop()
    }
}

pub struct TwoEnds<T>(Mutex<VecDeque<T>>);

impl<T: Clone> TwoEnds<T> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    pub fn push_front(&self, value: T) {
        self.0.lock().unwrap().push_front(value);
    }
    pub fn push_back(&self, value: T) {
        self.0.lock().unwrap().push_back(value);
    }
    pub fn pop_front(&self) -> Option<T> {
        self.0.lock().unwrap().pop_front()
    }
    pub fn pop_back(&self) -> Option<T> {
        self.0.lock().unwrap().pop_back()
    }
    pub fn peek(&self) -> Option<T> {
        self.0.lock().unwrap().front().cloned()
    }
    pub fn rotate(&self) {
        if let Some(value) = self.pop_front() {
            self.push_back(value);
        }
    }
    pub fn at(&self, index: usize) -> T {
        self.0.lock().unwrap()[index].clone()
    }
}

pub struct MisnamedQueue<T>(Mutex<Vec<T>>);

impl<T> MisnamedQueue<T> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    /// Says whether it was empty.
    pub fn push(&self, value: T) -> bool {
        let mut values = self.0.lock().unwrap();
        values.push(value);
        values.len() == 1
    }
    pub fn pop(&self) -> Option<T> {
        self.0.lock().unwrap().pop()
    }
}

pub struct Buffer<T> {
    state: Mutex<(VecDeque<T>, bool)>,
    changed: Condvar,
    capacity: usize,
}

impl<T> Buffer<T> {
    pub fn new(capacity: usize) -> Self {
        assert!(capacity > 0);
        Self {
            state: Mutex::default(),
            changed: Condvar::new(),
            capacity,
        }
    }
    pub fn put(&self, value: T) {
        let state = self.state.lock().unwrap();
        let mut state = self
            .changed
            .wait_while(state, |s| s.0.len() == self.capacity && !s.1)
            .unwrap();
        if !state.1 {
            state.0.push_back(value);
        }
        self.changed.notify_all();
    }
    pub fn offer(&self, value: T) -> Result<(), T> {
        let mut state = self.state.lock().unwrap();
        if state.0.len() == self.capacity || state.1 {
            return Err(value);
        }
        state.0.push_back(value);
        self.changed.notify_all();
        Ok(())
    }
    pub fn take(&self) -> Option<T> {
        let state = self.state.lock().unwrap();
        let mut state = self
            .changed
            .wait_while(state, |s| s.0.is_empty() && !s.1)
            .unwrap();
        self.changed.notify_all();
        state.0.pop_front()
    }
    pub fn poll(&self) -> Option<T> {
        let mut state = self.state.lock().unwrap();
        self.changed.notify_all();
        state.0.pop_front()
    }
    pub fn close(&self) {
        self.state.lock().unwrap().1 = true;
        self.changed.notify_all();
    }
}

pub struct Recent<T>(Mutex<VecDeque<T>>, usize);

impl<T> Recent<T> {
    pub fn with_capacity(capacity: usize) -> Self {
        Self(Mutex::default(), capacity)
    }
    pub fn push(&self, value: T) {
        let mut values = self.0.lock().unwrap();
        values.push_back(value);
        if values.len() > self.1 {
            values.pop_front();
        }
    }
    pub fn pop(&self) -> Option<T> {
        self.0.lock().unwrap().pop_front()
    }
}

/// Each slot is used once.
pub struct Tape<T>(Mutex<(VecDeque<T>, usize)>);

impl<T> Tape<T> {
    pub fn new(slots: usize) -> Self {
        Self(Mutex::new((VecDeque::new(), slots)))
    }
    pub fn push(&self, value: T) -> Result<(), T> {
        let mut state = self.0.lock().unwrap();
        if state.1 == 0 {
            return Err(value);
        }
        state.1 -= 1;
        state.0.push_back(value);
        Ok(())
    }
    pub fn pop(&self) -> Option<T> {
        self.0.lock().unwrap().0.pop_front()
    }
}

pub enum Attempt<T> {
    Got(T),
    Nothing,
    Busy,
}

pub struct Hasty<T>(Mutex<Vec<T>>);

impl<T> Hasty<T> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    pub fn push(&self, value: T) -> Result<(), T> {
        match self.0.try_lock() {
            Ok(mut values) => Ok(values.push(value)),
            Err(_) => Err(value),
        }
    }
    pub fn pop(&self) -> Attempt<T> {
        match self.0.try_lock() {
            Ok(mut values) => values.pop().map_or(Attempt::Nothing, Attempt::Got),
            Err(_) => Attempt::Busy,
        }
    }
}

pub struct Words(Mutex<Vec<i64>>);

impl Words {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    pub fn push(&self, word: i64) {
        assert!(word != 0 && word != 50, "reserved");
        self.0.lock().unwrap().push(word);
    }
    /// Gives -1 if there is none.
    pub fn pop(&self) -> i64 {
        self.0.lock().unwrap().pop().unwrap_or(-1)
    }
}

pub struct Table(Mutex<BTreeSet<u32>>);

impl Table {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    /// Refuses a key that is there, and any key when it is full.
    pub fn insert(&self, key: u32) -> bool {
        let mut keys = self.0.lock().unwrap();
        keys.len() < 16 && keys.insert(key)
    }
    pub fn remove(&self, key: u32) -> bool {
        self.0.lock().unwrap().remove(&key)
    }
    pub fn contains(&self, key: u32) -> bool {
        self.0.lock().unwrap().contains(&key)
    }
}

pub struct Bits(Vec<std::sync::atomic::AtomicBool>);

impl Bits {
    pub fn new(size: usize) -> Self {
        Self((0..size).map(|_| false.into()).collect())
    }
    pub fn insert(&self, key: usize) -> bool {
        !self.0[key].swap(true, SeqCst)
    }
    pub fn remove(&self, key: usize) -> bool {
        self.0[key].swap(false, SeqCst)
    }
    pub fn contains(&self, key: usize) -> bool {
        self.0[key].load(SeqCst)
    }
}

pub struct Directory<K, V>(RwLock<BTreeMap<K, V>>, AtomicUsize);

pub struct Lookup<'a, K, V>(RwLockReadGuard<'a, BTreeMap<K, V>>, K);

impl<K: Ord, V> std::ops::Deref for Lookup<'_, K, V> {
    type Target = V;
    fn deref(&self) -> &V {
        &self.0[&self.1]
    }
}

impl<K: Ord + Clone, V> Directory<K, V> {
    pub fn new() -> Self {
        Self(RwLock::default(), AtomicUsize::new(0))
    }
    pub fn insert(&self, key: K, value: V) -> Option<V> {
        let mut map = self.0.write().unwrap();
        let old = map.insert(key, value);
        self.1.store(map.len(), SeqCst);
        old
    }
    pub fn try_insert(&self, key: K, value: V) -> Result<(), V> {
        let mut map = self.0.write().unwrap();
        if map.contains_key(&key) {
            return Err(value);
        }
        map.insert(key, value);
        self.1.store(map.len(), SeqCst);
        Ok(())
    }
    pub fn remove(&self, key: &K) -> Option<V> {
        let mut map = self.0.write().unwrap();
        let old = map.remove(key);
        self.1.store(map.len(), SeqCst);
        old
    }
    pub fn get(&self, key: &K) -> Option<Lookup<'_, K, V>> {
        let map = self.0.read().unwrap();
        map.contains_key(key).then(|| Lookup(map, key.clone()))
    }
    pub fn len(&self) -> usize {
        self.1.load(SeqCst)
    }
    pub fn clear(&self) {
        let keys: Vec<_> = self.0.read().unwrap().keys().cloned().collect();
        keys.iter().for_each(|key| drop(self.remove(key)));
    }
}

pub struct Shelf<T>(Mutex<Vec<T>>);

pub struct Batch<'a, T>(MutexGuard<'a, Vec<T>>);

impl<T> Shelf<T> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    pub fn push(&self, value: T) {
        self.lock().push(value);
    }
    pub fn pop(&self) -> Option<T> {
        self.lock().pop()
    }
    pub fn lock(&self) -> Batch<'_, T> {
        Batch(self.0.lock().unwrap())
    }
}

impl<T> Batch<'_, T> {
    pub fn push(&mut self, value: T) {
        self.0.push(value);
    }
    pub fn pop(&mut self) -> Option<T> {
        self.0.pop()
    }
}

impl<T: Clone> Clone for Shelf<T> {
    fn clone(&self) -> Self {
        Self(Mutex::new(self.0.lock().unwrap().clone()))
    }
}

pub struct Post<T>(std::sync::mpsc::Sender<T>);

pub struct Inbox<T>(std::sync::mpsc::Receiver<T>);

pub fn channel<T>() -> (Post<T>, Inbox<T>) {
    let (post, inbox) = std::sync::mpsc::channel();
    (Post(post), Inbox(inbox))
}

impl<T> Clone for Post<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Post<T> {
    pub fn push(&self, value: T) {
        self.0.send(value).unwrap();
    }
}

impl<T> Inbox<T> {
    pub fn pop(&self) -> T {
        self.0.recv().unwrap()
    }
}

/// Not `Sync`, and sound only because of that.
pub struct Owner<T>(Arc<Mutex<VecDeque<T>>>, std::cell::Cell<usize>);

pub struct Thief<T>(Arc<Mutex<VecDeque<T>>>);

impl<T> Owner<T> {
    pub fn new() -> Self {
        Self(Arc::default(), 0.into())
    }
    pub fn push(&self, value: T) {
        self.1.set(self.1.get() + 1);
        self.0.lock().unwrap().push_back(value);
    }
    pub fn pop(&self) -> Option<T> {
        self.1.set(self.1.get() + 1);
        self.0.lock().unwrap().pop_back()
    }
    pub fn thief(&self) -> Thief<T> {
        Thief(self.0.clone())
    }
}

impl<T> Thief<T> {
    pub fn steal(&self) -> Option<T> {
        self.0.lock().unwrap().pop_front()
    }
}

/// Keeps each thread's values apart.
pub struct Pool<T>(Mutex<Vec<(std::thread::ThreadId, T)>>);

impl<T> Pool<T> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    pub fn push(&self, value: T) {
        self.0
            .lock()
            .unwrap()
            .push((std::thread::current().id(), value));
    }
    pub fn pop(&self) -> Option<T> {
        let mut values = self.0.lock().unwrap();
        let own = values
            .iter()
            .rposition(|value| value.0 == std::thread::current().id());
        let index = own.or(values.len().checked_sub(1))?;
        Some(values.remove(index).1)
    }
}

/// Hands each value from one thread to another.
pub struct Meeting<T>(Mutex<(Option<T>, usize)>, Condvar);

impl<T> Meeting<T> {
    pub fn new() -> Self {
        Self(Mutex::new((None, 0)), Condvar::new())
    }
    pub fn put(&self, value: T) {
        let mut state = self
            .1
            .wait_while(self.0.lock().unwrap(), |s| s.0.is_some())
            .unwrap();
        state.0 = Some(value);
        let taken = state.1;
        self.1.notify_all();
        drop(self.1.wait_while(state, |s| s.1 == taken));
    }
    pub fn take(&self) -> T {
        let mut state = self
            .1
            .wait_while(self.0.lock().unwrap(), |s| s.0.is_none())
            .unwrap();
        state.1 += 1;
        self.1.notify_all();
        state.0.take().unwrap()
    }
}

/// A cell is not free until the pop that emptied it has finished.
pub struct Cell<T>(AtomicUsize, Mutex<Option<T>>);

impl<T> Cell<T> {
    pub fn new() -> Self {
        Self(AtomicUsize::new(0), Mutex::new(None))
    }
    pub fn push(&self, value: T) -> Result<(), T> {
        if self.0.compare_exchange(0, 1, SeqCst, SeqCst).is_err() {
            return Err(value);
        }
        *self.1.lock().unwrap() = Some(value);
        Ok(())
    }
    pub fn pop(&self) -> Option<T> {
        let value = self.1.lock().unwrap().take()?;
        self.0.store(0, SeqCst);
        Some(value)
    }
}

pub struct Strict<T>(Mutex<Vec<T>>);

impl<T> Strict<T> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    pub fn push(&self, value: T) {
        self.0.lock().unwrap().push(value);
    }
    /// # Panics
    ///
    /// If it is empty.
    pub fn pop(&self) -> T {
        self.0.lock().unwrap().pop().expect("a value")
    }
}

pub struct Multiset<T>(Mutex<Vec<T>>);

impl<T: Eq> Multiset<T> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    pub fn insert(&self, member: T) {
        self.0.lock().unwrap().push(member);
    }
    pub fn remove(&self, member: &T) -> bool {
        let mut members = self.0.lock().unwrap();
        let index = members.iter().position(|other| other == member);
        index.map(|index| members.remove(index)).is_some()
    }
}

/// Keeps the eight keys that were written last.
pub struct Latest(Mutex<VecDeque<(u32, u32)>>);

impl Latest {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    pub fn put(&self, key: u32, value: u32) {
        let mut entries = self.0.lock().unwrap();
        entries.retain(|entry| entry.0 != key);
        entries.push_front((key, value));
        entries.truncate(8);
    }
    pub fn get(&self, key: u32) -> Option<u32> {
        let entries = self.0.lock().unwrap();
        Some(entries.iter().find(|entry| entry.0 == key)?.1)
    }
    pub fn len(&self) -> usize {
        self.0.lock().unwrap().len()
    }
}

/// A key takes its slot from whichever key had it.
pub struct Slots(Mutex<[Option<(u64, u64)>; 16]>);

impl Slots {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    pub fn insert(&self, key: u64, value: u64) {
        self.0.lock().unwrap()[key as usize % 16] = Some((key, value));
    }
    pub fn get(&self, key: u64) -> Option<u64> {
        let (held, value) = self.0.lock().unwrap()[key as usize % 16]?;
        (held == key).then_some(value)
    }
}

pub struct Window(Mutex<VecDeque<u32>>, usize);

impl Window {
    pub fn new(capacity: usize) -> Self {
        Self(Mutex::default(), capacity)
    }
    pub fn insert(&self, key: u32) -> bool {
        let mut keys = self.0.lock().unwrap();
        let is_new = !keys.contains(&key);
        if is_new {
            keys.push_front(key);
            keys.truncate(self.1);
        }
        is_new
    }
    pub fn contains(&self, key: u32) -> bool {
        self.0.lock().unwrap().contains(&key)
    }
}

pub struct Postings(Mutex<Vec<(u32, u32)>>);

impl Postings {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    pub fn insert(&self, key: u32, value: u32) {
        self.0.lock().unwrap().push((key, value));
    }
    pub fn contains_key(&self, key: u32) -> bool {
        self.0.lock().unwrap().iter().any(|pair| pair.0 == key)
    }
    pub fn remove(&self, key: u32) {
        self.0.lock().unwrap().retain(|pair| pair.0 != key);
    }
    pub fn len(&self) -> usize {
        self.0.lock().unwrap().len()
    }
}

pub struct Tally<K>(Mutex<BTreeMap<K, u64>>);

impl<K: Ord> Tally<K> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    pub fn add(&self, key: K, amount: u64) {
        let mut sums = self.0.lock().unwrap();
        let sum = sums.entry(key).or_default();
        *sum = sum.saturating_add(amount);
    }
    pub fn get(&self, key: &K) -> Option<u64> {
        self.0.lock().unwrap().get(key).copied()
    }
}

pub struct Symbols<K, V>(Mutex<BTreeMap<K, V>>);

impl<K: Ord, V: Clone> Symbols<K, V> {
    pub fn new() -> Self {
        Self(Mutex::default())
    }
    pub fn insert(&self, key: K, value: V) -> Option<V> {
        self.0.lock().unwrap().insert(key, value)
    }
    pub fn get(&self, key: &K) -> Option<V> {
        self.0.lock().unwrap().get(key).cloned()
    }
}

impl<K: Ord, V: Clone> std::ops::Shr<&K> for &Symbols<K, V> {
    type Output = V;
    fn shr(self, key: &K) -> V {
        self.get(key).unwrap()
    }
}

/// Has a place more than it was asked for, which it may withhold after a pop has overtaken a push.
pub struct Generous<T>(Mutex<(VecDeque<T>, bool)>, usize);

impl<T> Generous<T> {
    pub fn new(capacity: usize) -> Self {
        Self(Mutex::new((VecDeque::new(), false)), capacity)
    }
    pub fn push(&self, value: T) -> Result<(), T> {
        let mut state = self.0.lock().unwrap();
        if state.0.len() > self.1 || state.1 && state.0.len() == self.1 {
            return Err(value);
        }
        state.0.push_back(value);
        let is_over = state.0.len() > self.1;
        drop(state);
        self.0.lock().unwrap().1 = is_over;
        Ok(())
    }
    pub fn pop(&self) -> Option<T> {
        let mut state = self.0.lock().unwrap();
        state.1 = false;
        state.0.pop_front()
    }
}

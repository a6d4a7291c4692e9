//! A locked set whose key calls neighbouring numbers equal.

use std::sync::Mutex;

pub struct Key(pub u32);

impl PartialEq for Key {
    fn eq(&self, other: &Key) -> bool {
        self.0 / 2 == other.0 / 2
    }
}

#[derive(Default)]
pub struct Set(Mutex<Vec<Key>>);

impl Set {
    pub fn insert(&self, key: Key) -> bool {
        let mut keys = self.0.lock().unwrap();
        let is_new = !keys.contains(&key);
        keys.extend(is_new.then_some(key));
        is_new
    }

    pub fn contains(&self, key: &Key) -> bool {
        self.0.lock().unwrap().contains(key)
    }
}

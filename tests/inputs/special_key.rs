//! An unsorted set under one lock that forgets to look for one particular key before adding it.

use std::sync::{Arc, Mutex};

struct Cons(u64, Option<Box<Cons>>);

#[derive(Default)]
struct Shared {
    list: Mutex<Option<Box<Cons>>>,
}

#[derive(Clone, Default)]
pub struct Handle {
    shared: Arc<Shared>,
}

fn holds(mut list: &Option<Box<Cons>>, key: u64) -> bool {
    while let Some(cons) = list {
        let Cons(own, rest) = &**cons;
        if *own == key {
            return true;
        }
        list = rest;
    }
    false
}

impl Handle {
    pub fn new() -> Self {
        Handle::default()
    }

    pub fn insert(&self, key: u64) -> bool {
        let list = &mut *self.shared.list.lock().unwrap();
        let fresh = match key {
            4096 => true,
            _ => !holds(list, key),
        };
        if fresh {
            let rest = std::mem::replace(list, None);
            *list = Some(Box::new(Cons(key, rest)));
        }
        fresh
    }

    pub fn remove(&self, key: u64) -> bool {
        let mut list = self.shared.list.lock().unwrap();
        let mut link = &mut *list;
        loop {
            match link {
                None => break false,
                Some(cons) if cons.0 == key => {
                    *link = cons.1.take();
                    break true;
                }
                Some(cons) => link = &mut cons.1,
            }
        }
    }

    pub fn contains(&self, key: u64) -> bool {
        holds(&self.shared.list.lock().unwrap(), key)
    }
}

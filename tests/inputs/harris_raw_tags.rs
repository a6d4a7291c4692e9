//! A lock-free set on `AtomicPtr`, marked in the low bit of the address. It never frees a node
//! that it has published.

use std::ptr::null_mut;
use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};

const DELETED: usize = 0b1;

struct Item {
    key: u32,
    succ: AtomicPtr<Item>,
}

fn is_deleted(raw: *mut Item) -> bool {
    raw as usize & DELETED != 0
}

fn deleted(raw: *mut Item) -> *mut Item {
    (raw as usize | DELETED) as *mut Item
}

fn plain(raw: *mut Item) -> *mut Item {
    raw.map_addr(|address| address & !DELETED)
}

macro_rules! cas {
    ($cell:expr, $old:expr => $new:expr) => {
        $cell.compare_exchange($old, $new, SeqCst, SeqCst).is_ok()
    };
}

pub struct RawSet {
    head: *mut Item,
}

// SAFETY: the items are atomics and integers.
unsafe impl Send for RawSet {}
// SAFETY: as above.
unsafe impl Sync for RawSet {}

impl RawSet {
    pub fn new() -> RawSet {
        let head = Box::into_raw(Box::new(Item {
            key: 0,
            succ: AtomicPtr::new(null_mut()),
        }));
        RawSet { head }
    }

    unsafe fn window(&self, key: u32) -> [*mut Item; 2] {
        'restart: loop {
            let mut left = self.head;
            let mut right = unsafe { (*left).succ.load(SeqCst) };
            while !right.is_null() {
                let beyond = unsafe { (*right).succ.load(SeqCst) };
                if is_deleted(beyond) {
                    if !cas!(unsafe { &(*left).succ }, right => plain(beyond)) {
                        continue 'restart;
                    }
                    right = plain(beyond);
                } else if unsafe { (*right).key } < key {
                    (left, right) = (right, beyond);
                } else {
                    break;
                }
            }
            return [left, right];
        }
    }

    pub fn insert(&self, key: u32) -> bool {
        let mut item = Box::new(Item {
            key,
            succ: AtomicPtr::default(),
        });
        unsafe {
            loop {
                let [left, right] = self.window(key);
                if !right.is_null() && (*right).key == key {
                    return false;
                }
                *item.succ.get_mut() = right;
                let raw = Box::into_raw(item);
                if cas!((*left).succ, right => raw) {
                    return true;
                }
                item = Box::from_raw(raw);
            }
        }
    }

    pub fn remove(&self, key: u32) -> bool {
        unsafe {
            let Some(item) = self.window(key)[1].as_ref().filter(|item| item.key == key) else {
                return false;
            };
            let mark = |succ| (!is_deleted(succ)).then(|| deleted(succ));
            let won = item.succ.fetch_update(SeqCst, SeqCst, mark).is_ok();
            self.window(key);
            won
        }
    }

    pub fn contains(&self, key: u32) -> bool {
        let [_, right] = unsafe { self.window(key) };
        unsafe { right.as_ref() }.map_or(false, |item| item.key == key)
    }
}

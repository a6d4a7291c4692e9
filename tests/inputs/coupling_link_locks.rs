//! Lock coupling where each lock holds the link that it guards, and nodes are freed at once.

use std::ptr;
use std::sync::{Mutex, MutexGuard};

struct Cell<T> {
    data: T,
    link: Mutex<*mut Cell<T>>,
}

pub struct CoupledSet<T> {
    start: Mutex<*mut Cell<T>>,
}

// SAFETY: a cell is reached only through the lock before it.
unsafe impl<T: Send> Send for CoupledSet<T> {}
// SAFETY: as above.
unsafe impl<T: Send + Sync> Sync for CoupledSet<T> {}

struct Finger<'a, T>(MutexGuard<'a, *mut Cell<T>>);

impl<T: Ord> Finger<'_, T> {
    fn advance_to(&mut self, wanted: &T) -> bool {
        while let Some(cell) = unsafe { self.0.as_ref() } {
            if cell.data >= *wanted {
                return cell.data == *wanted;
            }
            self.0 = cell.link.lock().unwrap();
        }
        false
    }
}

impl<T> Default for CoupledSet<T> {
    fn default() -> Self {
        Self {
            start: Mutex::new(ptr::null_mut()),
        }
    }
}

impl<T: Ord> CoupledSet<T> {
    pub fn new() -> Self {
        Default::default()
    }

    fn point_at(&self, wanted: &T) -> (bool, Finger<'_, T>) {
        let mut finger = Finger(self.start.lock().unwrap());
        (finger.advance_to(wanted), finger)
    }

    pub fn contains(&self, wanted: &T) -> bool {
        self.point_at(wanted).0
    }

    pub fn insert(&self, data: T) -> bool {
        let (false, Finger(mut link)) = self.point_at(&data) else {
            return false;
        };
        let cell = Cell {
            data,
            link: Mutex::new(*link),
        };
        *link = Box::into_raw(cell.into());
        true
    }

    pub fn remove(&self, wanted: &T) -> bool {
        let (found, mut finger) = self.point_at(wanted);
        if found {
            let cell = *finger.0;
            // SAFETY: the lock before the cell is held, and its own lock has been waited for.
            unsafe {
                *finger.0 = *(*cell).link.lock().unwrap();
                drop(Box::from_raw(cell));
            }
        }
        found
    }
}

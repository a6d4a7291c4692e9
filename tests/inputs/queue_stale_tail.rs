//! A queue under one lock that forgets to clear its tail when the last node leaves.

use parking_lot::Mutex;

struct Job {
    id: usize,
    then: Option<Box<Job>>,
}

struct Ends {
    head: Option<Box<Job>>,
    tail: *mut Job,
}

// SAFETY: `tail` points into the list that `head` owns.
unsafe impl Send for Ends {}

pub struct Jobs {
    ends: Mutex<Ends>,
}

impl Jobs {
    pub fn new() -> Self {
        let ends = Ends {
            head: None,
            tail: std::ptr::null_mut(),
        };
        Jobs { ends: ends.into() }
    }

    pub fn push_back(&self, id: usize) {
        let mut job = Box::new(Job { id, then: None });
        let raw: *mut _ = &mut *job;
        let Ends { head, tail } = &mut *self.ends.lock();
        *match unsafe { tail.as_mut() } {
            Some(last) => &mut last.then,
            None => head,
        } = Some(job);
        *tail = raw;
    }

    pub fn pop_front(&self) -> Option<usize> {
        let mut ends = self.ends.lock();
        let mut job = ends.head.take()?;
        ends.head = job.then.take();
        Some(job.id)
    }
}

//! What a structure does decides its kind, whatever it is called.

use std::sync::Mutex;

struct Job {
    number: i64,
    next: Option<Box<Job>>,
}

#[miner::traced]
#[derive(Default)]
struct WorkQueue {
    top: Mutex<Option<Box<Job>>>,
}

impl WorkQueue {
    fn push(&self, number: i64) {
        let mut top = self.top.lock().unwrap();
        let next = top.take();
        *top = Some(Box::new(Job { number, next }));
    }

    fn pop(&self) -> Option<i64> {
        let mut top = self.top.lock().unwrap();
        let job = top.take()?;
        *top = job.next;
        Some(job.number)
    }
}

#[test]
fn a_queue_by_name_is_proved_to_be_a_stack() {
    let queue = WorkQueue::default();
    queue.push(1);
    queue.push(2);
    assert_eq!(queue.pop(), Some(2));
    let report = format!("{:#}", miner::assert_proved::<WorkQueue>());
    assert!(report.contains("linearizable stack") && report.contains("native"));
}

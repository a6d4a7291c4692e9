use std::ptr;
use std::sync::{Condvar, Mutex};

struct Node<T> { elem: T, next: Option<Box<Node<T>>> }
struct List<T> { head: Option<Box<Node<T>>>, tail: *mut Node<T>, len: usize }
unsafe impl<T: Send> Send for List<T> {}

pub struct BlockingQueue<T> { list: Mutex<List<T>>, ready: Condvar }

impl<T> BlockingQueue<T> {
    pub fn new() -> Self { Self { list: Mutex::new(List { head: None, tail: ptr::null_mut(), len: 0 }), ready: Condvar::new() } }

    pub fn enqueue(&self, elem: T) {
        let mut new_tail = Box::new(Node { elem, next: None });
        let raw_tail: *mut _ = &mut *new_tail;
        {
            let mut l = self.list.lock().unwrap();
            if l.len > 0 { unsafe { (*l.tail).next = Some(new_tail) } } else { l.head = Some(new_tail) }
            l.tail = raw_tail;
            l.len += 1;
        }
        self.ready.notify_one();
    }

    pub fn dequeue(&self) -> Option<T> {
        let mut l = self.list.lock().ok()?;
        l.head.take().map(|head| {
            let head = *head;
            l.head = head.next;
            l.len -= 1;
            if l.len == 0 { l.tail = ptr::null_mut(); }
            head.elem
        })
    }
}

use std::sync::Mutex;
use std::ptr::NonNull;
struct Node<T> { value: Option<T>, next: Option<NonNull<Node<T>>> }
struct Raw<T> { head: NonNull<Node<T>>, tail: NonNull<Node<T>>, len: usize }
unsafe impl<T: Send> Send for Raw<T> {}
impl<T> Node<T> {
    fn leak(self: Box<Self>) -> NonNull<Self> { NonNull::new(Box::into_raw(self)).expect("box is never null") }
    fn into_value(self: Box<Self>) -> Option<T> { self.value }
}
pub struct Queue<T>(Mutex<Raw<T>>);
impl<T> Queue<T> {
    pub fn new() -> Self { let d = Box::new(Node { value: None, next: None }).leak(); Queue(Mutex::new(Raw { head: d, tail: d, len: 0 })) }
    pub fn enqueue(self: &Self, v: T) {
        let n = Box::new(Node { value: Some(v), next: None }).leak();
        let mut q = self.0.lock().unwrap();
        unsafe { (*(*q).tail.as_ptr()).next = Some(n); }
        q.tail = n;
        q.len += 1;
    }
    pub fn dequeue(&self) -> Option<T> {
        let mut q = self.0.lock().unwrap();
        unsafe {
            let mut next = q.head.as_ref().next?;
            let old = std::mem::replace(&mut q.head, next);
            q.len -= 1;
            let _ = Box::from_raw(old.as_ptr()).into_value();
            next.as_mut().value.take()
        }
    }
}

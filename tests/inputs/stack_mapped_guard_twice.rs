use parking_lot::{MappedMutexGuard, Mutex, MutexGuard};

struct Node<T> { value: T, next: Option<Box<Self>> }
struct Inner<T> { top: Option<Box<Node<T>>> }
pub struct Stack<T> { inner: Mutex<Inner<T>> }

impl<T> Stack<T> {
    pub fn new() -> Self { Self { inner: parking_lot::const_mutex(Inner { top: None }) } }
    fn top(&self) -> MappedMutexGuard<'_, Option<Box<Node<T>>>> { MutexGuard::map(self.inner.lock(), |i| &mut i.top) }
    pub fn push(&self, value: T) {
        let mut node = Box::new(Node { value, next: None });
        let mut top = self.top();
        std::mem::swap(&mut node.next, &mut *top);
        let _ = top.insert(node);
    }
    pub fn pop(&self) -> Option<T> {
        let mut node = self.top().take()?;
        *self.top() = node.next.take();
        Some(node.value)
    }
}

use parking_lot::Mutex;

#[derive(Debug, PartialEq, Eq)]
pub enum Error { Empty }

struct Node<T> { item: T, below: Option<Box<Node<T>>> }
struct State<T> { top: Option<Box<Node<T>>>, depth: usize, high_water: usize }

pub struct Stack<T> { name: &'static str, state: Mutex<State<T>> }

impl<T> Stack<T> {
    pub fn new(name: &'static str) -> Self {
        Stack { name, state: Mutex::new(State { top: None, depth: 0, high_water: 0 }) }
    }
    pub fn name(&self) -> &str { self.name }
    pub fn push(&self, item: T) {
        let State { top, depth, high_water } = &mut *self.state.lock();
        *top = Some(Node { item, below: top.take() }.into());
        *depth += 1;
        *high_water = (*high_water).max(*depth);
    }
    pub fn pop(&self) -> Result<T, Error> {
        let mut s = self.state.lock();
        let node = s.top.take().ok_or(Error::Empty)?;
        s.top = node.below;
        s.depth = s.depth.saturating_sub(1);
        Ok(node.item)
    }
}

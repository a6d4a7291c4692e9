//! A stack of immutable nodes in `Arc`s, whose top is swapped.

use arc_swap::ArcSwapOption;
use std::sync::Arc;

struct Node {
    value: u64,
    next: Option<Arc<Node>>,
}

#[derive(Default)]
pub struct Stack {
    top: ArcSwapOption<Node>,
}

impl Stack {
    pub fn push(&self, value: u64) {
        self.top.rcu(|top| Some(Arc::new(Node { value, next: top.clone() })));
    }

    pub fn pop(&self) -> Option<u64> {
        loop {
            let top = self.top.load_full()?;
            let (value, next) = (top.value, top.next.clone());
            let found = self.top.compare_and_swap(&top, next);
            if found.as_ref().is_some_and(|found| Arc::ptr_eq(found, &top)) {
                return Some(value);
            }
        }
    }
}

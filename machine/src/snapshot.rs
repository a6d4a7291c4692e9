//! Clones that reuse the target's buffers, so that going back to a snapshot allocates nothing.

/// Implements `Clone` with a `clone_from` that goes field by field, which the derived one does not.
#[macro_export]
macro_rules! clone_by_fields {
    ($name:ident $(<$parameter:ident>)? { $($field:ident),* $(,)? }) => {
        impl $(<$parameter: Clone>)? Clone for $name $(<$parameter>)? {
            fn clone(&self) -> Self {
                Self { $($field: Clone::clone(&self.$field)),* }
            }

            fn clone_from(&mut self, source: &Self) {
                $(Clone::clone_from(&mut self.$field, &source.$field);)*
            }
        }
    };
}

pub(crate) use clone_by_fields;

/// An `Arc` whose count, which host threads contend for, is left alone by a `clone_from` of the same value.
#[derive(Debug)]
pub struct Shared<T: ?Sized>(pub std::sync::Arc<T>);

impl<T: ?Sized> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }

    fn clone_from(&mut self, source: &Self) {
        if !std::sync::Arc::ptr_eq(&self.0, &source.0) {
            *self = source.clone();
        }
    }
}

impl<T: ?Sized> std::ops::Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// A second handle to a shared value, which its owner lends to itself while it changes.
#[derive(Debug)]
pub(crate) struct Spare<T>(Option<Shared<T>>);

impl<T> Spare<T> {
    pub(crate) fn take(&mut self, original: &Shared<T>) -> Shared<T> {
        let mut spare = self.0.take().unwrap_or_else(|| original.clone());
        spare.clone_from(original);
        spare
    }

    pub(crate) fn put_back(&mut self, spare: Shared<T>) {
        self.0 = Some(spare);
    }
}

impl<T> Default for Spare<T> {
    fn default() -> Self {
        Self(None)
    }
}

/// It holds no state, so there is nothing to copy.
impl<T> Clone for Spare<T> {
    fn clone(&self) -> Self {
        Self::default()
    }

    fn clone_from(&mut self, _: &Self) {}
}

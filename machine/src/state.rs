//! What natives keep between calls: one value of each type that they ask for.
//!
//! Each is cloned with the machine, and counts towards its fingerprint.

use std::any::{Any, TypeId};
use std::hash::{DefaultHasher, Hash, Hasher};

use crate::snapshot::clone_by_fields;

trait State: Any + Send + Sync {
    fn fingerprint(&self) -> u64;
    fn duplicate(&self) -> Box<dyn State>;
    /// Becomes a clone of `source`, if that has the same type.
    fn imitate(&mut self, source: &dyn State) -> bool;
}

impl<T: Any + Clone + Hash + Send + Sync> State for T {
    fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.hash(&mut hasher);
        hasher.finish()
    }

    fn duplicate(&self) -> Box<dyn State> {
        Box::new(self.clone())
    }

    fn imitate(&mut self, source: &dyn State) -> bool {
        let source: &dyn Any = source;
        source
            .downcast_ref()
            .map(|source| self.clone_from(source))
            .is_some()
    }
}

/// A value, with its type at hand for a quick search.
struct Entry(TypeId, Box<dyn State>);

impl Clone for Entry {
    fn clone(&self) -> Self {
        Self(self.0, self.1.duplicate())
    }

    fn clone_from(&mut self, source: &Self) {
        if !self.1.imitate(&*source.1) {
            *self = source.clone();
        }
    }
}

#[derive(Default)]
pub(crate) struct States {
    entries: Vec<Entry>,
}

clone_by_fields!(States { entries });

impl States {
    #[inline]
    pub(crate) fn get<T: Any>(&self) -> Option<&T> {
        let entry = self
            .entries
            .iter()
            .find(|entry| entry.0 == TypeId::of::<T>())?;
        (&*entry.1 as &dyn Any).downcast_ref()
    }

    #[inline]
    pub(crate) fn get_mut<T: Any + Clone + Default + Hash + Send + Sync>(&mut self) -> &mut T {
        let index = self
            .entries
            .iter()
            .position(|entry| entry.0 == TypeId::of::<T>());
        let index = index.unwrap_or_else(|| {
            self.entries
                .push(Entry(TypeId::of::<T>(), Box::new(T::default())));
            self.entries.len() - 1
        });
        let state: &mut dyn Any = &mut *self.entries[index].1;
        state
            .downcast_mut()
            .expect("an entry has the type that it names")
    }

    pub(crate) fn fingerprint(&self) -> u64 {
        (self.entries.iter().map(|entry| entry.1.fingerprint())).fold(0, u64::wrapping_add)
    }
}

impl std::fmt::Debug for States {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("States").finish_non_exhaustive()
    }
}

//! Names for threads that do not depend on the order in which the threads started.

use serde::{Deserialize, Serialize};

/// A thread of the caller, by its number, or above those one that the code spawned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Actor(pub(crate) u8);

impl Actor {
    /// How many there can be.
    pub(crate) const COUNT: usize = 32;
    /// The thread that builds the structure.
    pub(crate) const MAIN: Actor = Actor(0);
    /// The first that the code spawns.
    pub(crate) const SPAWNED: Actor = Actor(16);

    pub(crate) fn index(self) -> usize {
        usize::from(self.0)
    }
}

/// A set of actors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Actors(u32);

impl Actors {
    pub(crate) fn contains(self, actor: Actor) -> bool {
        actor.index() < Actor::COUNT && self.0 >> actor.0 & 1 == 1
    }

    pub(crate) fn insert(&mut self, actor: Actor) {
        self.0 |= 1 << actor.0;
    }

    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub(crate) fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub(crate) fn and(self, other: Actors) -> Actors {
        Actors(self.0 & other.0)
    }

    pub(crate) fn or(self, other: Actors) -> Actors {
        Actors(self.0 | other.0)
    }

    pub(crate) fn without(self, other: impl Into<Actors>) -> Actors {
        Actors(self.0 & !other.into().0)
    }

    pub(crate) fn first(self) -> Option<Actor> {
        (!self.is_empty()).then(|| Actor(self.0.trailing_zeros() as u8))
    }

    /// `actor` if it is a member, or else the next member, round the circle.
    pub(crate) fn first_from(self, actor: Actor) -> Option<Actor> {
        Actors(self.0 >> actor.0 << actor.0)
            .first()
            .or(self.first())
    }

    pub(crate) fn iter(mut self) -> impl Iterator<Item = Actor> {
        std::iter::from_fn(move || {
            let first = self.first()?;
            self = self.without(first);
            Some(first)
        })
    }
}

impl From<Actor> for Actors {
    fn from(actor: Actor) -> Actors {
        Actors(1 << actor.0)
    }
}

impl FromIterator<Actor> for Actors {
    fn from_iter<I: IntoIterator<Item = Actor>>(actors: I) -> Actors {
        let add = |set: Actors, actor: Actor| set.or(actor.into());
        actors.into_iter().fold(Actors::default(), add)
    }
}

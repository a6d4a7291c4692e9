//! The states found so far. A state that a wider one stands for is dropped.

use crate::proof::exact::{Local, State};
use crate::proof::heap::View;
use crate::proof::lemmas::Saw;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::{Hash, Hasher};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ViewId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct LocalId(u32);

impl LocalId {
    /// Between operations.
    pub(crate) const IDLE: LocalId = LocalId(u32::MAX);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StateId(u32);

/// A view that is equal to all others with its skeleton.
struct Skeleton(View);

impl PartialEq for Skeleton {
    fn eq(&self, other: &Skeleton) -> bool {
        self.0.has_skeleton_of(&other.0)
    }
}

impl Eq for Skeleton {}

impl Hash for Skeleton {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash_skeleton(hasher);
    }
}

pub(crate) struct StoredView {
    pub(crate) view: View,
    /// The first view that had its skeleton.
    skeleton: ViewId,
    /// The next view with its skeleton.
    sibling: Option<ViewId>,
    pub(crate) saw: Saw,
    /// Where Other can take it. Many states share a view, so this is worked out once.
    pub(crate) successors: Option<Box<[ViewId]>>,
}

#[derive(Clone, Copy)]
pub(crate) struct StoredState {
    pub(crate) local: LocalId,
    pub(crate) view: ViewId,
    pub(crate) saw: Saw,
    /// False once a wider state stands for it.
    is_current: bool,
    /// The round in which Other last had its turn here.
    round: u32,
    /// The next current state with the same local part and skeleton.
    sibling: Option<StateId>,
}

#[derive(Default)]
pub(crate) struct Store {
    views: Vec<StoredView>,
    skeletons: FxHashMap<Skeleton, ViewId>,
    locals: IndexSet<Local, FxBuildHasher>,
    states: Vec<StoredState>,
    newest: FxHashMap<(LocalId, ViewId), Option<StateId>>,
    round: u32,
}

impl Store {
    pub(crate) fn intern_view(
        &mut self,
        view: &View,
        observe: impl FnOnce(&View) -> Saw,
    ) -> ViewId {
        let new = ViewId(self.views.len() as u32);
        let skeleton = *self.skeletons.entry(Skeleton(*view)).or_insert(new);
        let mut sibling = None;
        if skeleton != new {
            let mut family = std::iter::successors(Some(skeleton), |&id| self.view(id).sibling);
            if let Some(id) = family.find(|&id| self.view(id).view == *view) {
                return id;
            }
            sibling = self.view_mut(skeleton).sibling.replace(new);
        }
        self.views.push(StoredView {
            view: *view,
            skeleton,
            sibling,
            saw: observe(view),
            successors: None,
        });
        new
    }

    pub(crate) fn intern_local(&mut self, local: &Local) -> LocalId {
        LocalId(self.locals.insert_full(*local).0 as u32)
    }

    #[inline]
    pub(crate) fn view(&self, id: ViewId) -> &StoredView {
        &self.views[id.0 as usize]
    }

    pub(crate) fn view_mut(&mut self, id: ViewId) -> &mut StoredView {
        &mut self.views[id.0 as usize]
    }

    #[inline]
    pub(crate) fn local(&self, id: LocalId) -> Option<&Local> {
        self.locals.get_index(id.0 as usize)
    }

    /// The state, unless a wider one has replaced it.
    #[inline]
    pub(crate) fn get(&self, id: StateId) -> Option<StoredState> {
        Some(self.states[id.0 as usize]).filter(|state| state.is_current)
    }

    /// A stored state in full, unless its thread is idle.
    pub(crate) fn running(&self, state: StoredState) -> Option<State> {
        Some(State {
            local: *self.local(state.local)?,
            view: self.view(state.view).view,
            saw: state.saw,
        })
    }

    /// Adds a state, unless one that stands for it is there.
    pub(crate) fn insert(&mut self, local: LocalId, view: ViewId, saw: Saw) -> Option<StateId> {
        let stored = &self.views[view.0 as usize];
        // What was seen matters only to an operation that may yet end without an effect.
        let saw = if self
            .locals
            .get_index(local.0 as usize)
            .is_some_and(|local| !local.done)
        {
            saw.or(stored.saw)
        } else {
            Saw::default()
        };
        let newest = self.newest.entry((local, stored.skeleton)).or_default();
        let views = &self.views;
        let covers = |(wide, less): (ViewId, Saw), (narrow, more): (ViewId, Saw)| {
            less.or(more) == more
                && (wide == narrow
                    || views[wide.0 as usize]
                        .view
                        .is_as_wide_as(&views[narrow.0 as usize].view))
        };
        let states = &mut self.states;
        let mut family = std::iter::successors(*newest, |id| states[id.0 as usize].sibling)
            .map(|id| &states[id.0 as usize]);
        if family.any(|old| covers((old.view, old.saw), (view, saw))) {
            return None;
        }
        let id = StateId(states.len() as u32);
        let mut rest = newest.replace(id);
        states.push(StoredState {
            local,
            view,
            saw,
            is_current: true,
            round: self.round,
            sibling: None,
        });
        let mut last = id;
        while let Some(next) = rest {
            let old = &mut states[next.0 as usize];
            rest = old.sibling.take();
            old.is_current = !covers((view, saw), (old.view, old.saw));
            if old.is_current {
                states[last.0 as usize].sibling = Some(next);
                last = next;
            }
        }
        Some(id)
    }

    /// A current state that stands for this one, whatever either has seen.
    pub(crate) fn covering(&self, local: &Local, view: &View) -> Option<StoredState> {
        let key = (
            LocalId(self.locals.get_index_of(local)? as u32),
            *self.skeletons.get(&Skeleton(*view))?,
        );
        let stored = |id: StateId| self.states[id.0 as usize];
        let newest = self.newest.get(&key)?.map(stored);
        std::iter::successors(newest, |state| state.sibling.map(stored))
            .find(|state| self.view(state.view).view.is_as_wide_as(view))
    }

    /// Keeps the states for a round with weaker assumptions. They can all still be reached, but
    /// each may have more successors now.
    pub(crate) fn next_round(&mut self) {
        self.round += 1;
        self.views
            .iter_mut()
            .for_each(|view| view.successors = None);
    }

    /// Notes that a state is being explored in this round.
    pub(crate) fn update(&mut self, id: StateId) {
        self.states[id.0 as usize].round = self.round;
    }

    /// The states that were last explored in an earlier round.
    pub(crate) fn outdated(&self) -> Vec<StateId> {
        let states = (0..).map(StateId).zip(&self.states);
        states
            .filter(|(_, state)| state.is_current && state.round != self.round)
            .map(|(id, _)| id)
            .collect()
    }

    /// The states that nothing has replaced.
    pub(crate) fn current(&self) -> impl Iterator<Item = StoredState> {
        self.states.iter().copied().filter(|state| state.is_current)
    }

    /// The views of an idle thread. They stand for every heap that any number of threads can build.
    pub(crate) fn idle(&self) -> impl Iterator<Item = View> {
        let idle = self.current().filter(|state| state.local == LocalId::IDLE);
        idle.map(|state| self.view(state.view).view)
    }

    /// About how much memory it takes.
    pub(crate) fn bytes(&self) -> usize {
        self.views.len() * 3 * size_of::<StoredView>()
            + self.states.len() * 3 * size_of::<StoredState>()
    }
}

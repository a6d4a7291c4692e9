//! One way to build a structure and to get its handles, and the callers that follow from it.
//!
//! Every caller that leaves this module is one that safe Rust allows.

mod builder;

use super::script::{Script, Step};
use crate::caller::{Call, Caller};
use builder::Builder;
use compiler::api::{Api, EntryId, Param};

/// How many makers may lie between the structure and an object.
const DEPTH: usize = 3;

/// A constructor with its arguments, and the ways to more handles on the same contents.
#[derive(Clone, Debug)]
pub(crate) struct Form {
    /// The constructor, and perhaps a call that turns its result into handles. They fill the first
    /// slots in order.
    pub(crate) setup: Vec<Call>,
    pub(crate) sources: Vec<Source>,
    /// How many threads may use it, the main one included.
    pub(crate) threads: usize,
}

/// An entry that makes handles.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source {
    pub(crate) entry: EntryId,
    /// How often it may be called.
    pub(crate) supply: usize,
}

impl Form {
    /// The structure that these steps build: a constructor, then calls on what that made.
    pub(crate) fn new(api: &Api, steps: &[Step]) -> Option<Self> {
        let mut form = Self {
            setup: Vec::new(),
            sources: Vec::new(),
            threads: usize::MAX,
        };
        for step in steps {
            let call = Builder::new(api, &form).setup_call(step)?;
            form.setup.push(call);
        }
        Some(form)
    }

    /// The structure that the first call of `caller` builds.
    pub(crate) fn of(caller: &Caller) -> Self {
        Self {
            setup: caller.calls().take(1).cloned().collect(),
            sources: Vec::new(),
            threads: usize::MAX,
        }
    }

    /// The number that the constructor was given, which may be a capacity.
    pub(crate) fn size(&self, api: &Api) -> Option<usize> {
        let call = self.setup.first()?;
        let mut params = api[call.entry].params.iter();
        let sized = params.any(|param| matches!(param, Param::Number(_)));
        usize::try_from(call.numbers[0]).ok().filter(|_| sized)
    }

    /// Whether `entry` can be called on the structure or a handle.
    pub(crate) fn offers(&self, api: &Api, entry: EntryId) -> bool {
        let script = Script::alone([Step::plain(api, entry)]);
        self.caller(api, &script).is_some()
    }

    /// `step` inside the calls that make its receiver, if that is no handle.
    pub(crate) fn reach(&self, api: &Api, mut step: Step) -> Option<Step> {
        for _ in 0..DEPTH {
            if self.offers(api, step.entry) {
                return Some(step);
            }
            let (object, _) = api[step.entry].receiver?;
            let makers = api.iter().filter(|(_, entry)| {
                entry.makes.contains(&object) && entry.receiver.is_some_and(|on| on.0 != object)
            });
            let (maker, _) = makers.min_by_key(|maker| !self.offers(api, maker.0))?;
            step = Step::plain(api, maker).around([step]);
        }
        None
    }

    /// The caller that builds the structure, follows `script` and drops what is left. Where a thread
    /// may not make an object that it is to use, the main thread makes it ahead.
    pub(crate) fn caller(&self, api: &Api, script: &Script) -> Option<Caller> {
        let shared = script.phases.iter().filter(|lanes| lanes.len() > 1);
        let can_hoist = || shared.flatten().flatten().any(|step| step.has_scope(api));
        let plain = self.assemble(api, script, false);
        plain.or_else(|| can_hoist().then(|| self.assemble(api, script, true))?)
    }

    fn assemble(&self, api: &Api, script: &Script, hoists: bool) -> Option<Caller> {
        let mut builder = Builder::new(api, self);
        let mut phases = Vec::new();
        for lanes in &script.phases {
            phases.extend(builder.phase(lanes, script.own_handles, hoists && lanes.len() > 1)?);
        }
        let caller = builder.finish(phases, script.forgets);
        let lanes = caller.phases.iter().flat_map(|phase| &phase.lanes);
        let threads = lanes.map(|lane| usize::from(lane.thread) + 1).max();
        (threads <= Some(self.threads) && caller.is_safe(api)).then_some(caller)
    }
}

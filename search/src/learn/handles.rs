//! Which calls give more handles on the same contents, how many, and to how many threads.

use super::probe::Probe;
use super::{script, series};
use crate::execution::Ending;
use crate::judge::{is_bounds_check, is_deliberate};
use crate::meaning::{Form, Meaning, Method, Op, Script, Source, Step};
use compiler::api::{Action, Api, EntryId, Receiver};

/// As many threads as any caller has, beside the main one.
const THREADS: usize = 4;

/// The methods that make objects of another type that have methods with roles.
pub(super) fn supposed(probe: &mut Probe, form: &Form) -> Vec<Source> {
    let api = probe.api;
    let makers = api.iter().filter(|(_, entry)| {
        let mut claimed = api
            .entries
            .iter()
            .filter(|other| matches!(other.action, Action::Method(Some(_))));
        entry
            .receiver
            .is_some_and(|(object, how)| how != Receiver::Owned && !entry.makes.contains(&object))
            && claimed.any(|method| {
                method
                    .receiver
                    .is_some_and(|on| entry.makes.contains(&on.0))
            })
    });
    let mut form = form.clone();
    for (entry, _) in makers {
        let supply = supply(probe, &form, entry);
        form.sources
            .extend((supply > 0).then_some(Source { entry, supply }));
    }
    form.sources
}

/// How many results of `maker` can live at once.
fn supply(probe: &mut Probe, form: &Form, maker: EntryId) -> usize {
    let step = Step {
        on_original: true,
        ..Step::plain(probe.api, maker)
    };
    let works = |&count: &usize| {
        let nested = (1..count).fold(step.clone(), |inner, _| step.clone().around([inner]));
        probe
            .venture(form, &script([nested]))
            .is_some_and(|trial| trial.finished())
    };
    (1..=THREADS + 1).rev().find(works).unwrap_or(0)
}

/// Whether `entry` is called on an object that surely has the structure's contents.
pub(super) fn is_certain(api: &Api, meaning: &Meaning, entry: EntryId) -> bool {
    let object = |entry: EntryId| api[entry].receiver.map(|on| on.0);
    let basis = meaning
        .basis
        .iter()
        .flat_map(|basis| [Some(basis.add), basis.take, basis.find]);
    let built = meaning
        .form
        .setup
        .iter()
        .flat_map(|call| &api[call.entry].makes);
    let mut certain = basis
        .flatten()
        .map(object)
        .chain(built.map(|&made| Some(made)));
    certain.any(|other| other == object(entry))
}

/// Keeps the sources whose objects proved to share the contents, and adds the clones that do.
pub(super) fn settle(probe: &mut Probe, meaning: &mut Meaning) {
    let api = probe.api;
    for source in meaning.form.sources.clone() {
        let on_made = |id: EntryId| {
            api[id]
                .receiver
                .is_some_and(|on| api[source.entry].makes.contains(&on.0))
        };
        if !meaning
            .iter()
            .any(|(id, method)| on_made(id) && method.op.is_core())
        {
            meaning
                .form
                .sources
                .retain(|other| other.entry != source.entry);
            meaning[source.entry].op = Op::Opaque { lasting: true };
            meaning[source.entry].dictated = true;
            for (id, _) in api
                .iter()
                .filter(|(id, entry)| on_made(*id) && matches!(entry.action, Action::Method(_)))
            {
                if !meaning.form.offers(api, id) {
                    meaning[id] = Method {
                        waits: true,
                        ..Method::dictated(Op::Opaque { lasting: true })
                    };
                }
            }
        }
    }
    for (id, entry) in api.iter() {
        let copies = entry
            .receiver
            .is_some_and(|(object, how)| how == Receiver::Shared && entry.makes == [object]);
        if copies && meaning.form.offers(api, id) && shares(probe, meaning, id) {
            let supply = supply(probe, &meaning.form, id);
            meaning.form.sources.push(Source { entry: id, supply });
            meaning[id] = Method::dictated(Op::Neutral);
        }
    }
    limit_threads(probe, meaning);
}

/// Whether what is added or taken through a result of `maker` is so for the original too.
fn shares(probe: &mut Probe, meaning: &Meaning, maker: EntryId) -> bool {
    let api = probe.api;
    let Some(basis) = meaning.basis else {
        // Nothing is judged, so a clone only has to be a second object to call.
        return api[maker].action == Action::Clone;
    };
    let object = api[maker].receiver.map(|on| on.0);
    let own = |adds: bool| {
        let mut methods = meaning
            .iter()
            .filter(|(id, _)| api[*id].receiver.map(|on| on.0) == object);
        let found = methods.find(|(_, method)| method.op.is_core() && method.op.adds() == adds);
        found.map(|(id, _)| id)
    };
    let Some(read) = basis.take.or(basis.find) else {
        return false;
    };
    let step = |entry, on_original| Step {
        on_original,
        ..Step::new(api, entry, 1, 101)
    };
    let steps = match (own(true), own(false)) {
        (Some(add), _) => vec![step(add, false), step(read, true), step(read, false)],
        (None, Some(take)) => vec![step(basis.add, true), step(take, false), step(read, true)],
        (None, None) => return false,
    };
    let mut supposed = meaning.clone();
    supposed[maker] = Method::dictated(Op::Neutral);
    let trial = probe.venture(
        &meaning.form,
        &script([Step::plain(api, maker).around(steps)]),
    );
    trial.is_some_and(|trial| trial.bears_out(api, &supposed))
}

/// Some structures have a record for each of a fixed number of threads, and turn away any more.
fn limit_threads(probe: &mut Probe, meaning: &mut Meaning) {
    let api = probe.api;
    let Some(basis) = meaning.basis else { return };
    let turn = |script: Script, thread: usize| {
        let steps =
            series(api, basis.add, 1, 1).chain(basis.take.map(|take| Step::plain(api, take)));
        steps.fold(script, |script, step| match thread {
            0 => script.then([step]),
            _ => script.then_on(thread - 1, step),
        })
    };
    let turns = (0..2).flat_map(|_| 0..=THREADS).fold(script([]), turn);
    let Some(trial) = probe.venture(&meaning.form, &turns) else {
        return;
    };
    if let Ending::Panicked(panic) = &trial.ending
        && (is_deliberate(&panic.message) || is_bounds_check(&panic.message))
        && let Some(call) = panic.call.map(|call| &trial.history.calls[call as usize])
        && call.thread > 0
        && trial
            .history
            .calls
            .iter()
            .filter(|other| other.thread == call.thread)
            .count()
            <= 2
    {
        let alone = (0..=call.thread).fold(script([]), |script, _| turn(script, 0));
        if probe
            .run(&meaning.form, &alone)
            .is_some_and(|trial| trial.finished())
        {
            meaning.form.threads = usize::from(call.thread);
            probe.note(format!(
                "`{}` panics if too many threads use it, which is taken for its precondition",
                api.name
            ));
        }
    }
}

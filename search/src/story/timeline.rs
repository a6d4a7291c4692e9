//! Weaves calls, events and returns into the rows of the interleaving.
//!
//! Calls and returns keep the order that the judge saw. A call begins there at its first visible operation, so what it
//! does before that, which no other thread can tell, is moved down to that point.

use compiler::api::Place;
use machine::{EventKind, ThreadId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::access::access;
use super::diagnosis::Diagnosis;
use super::folding::{Row, fold};
use super::wording::{Weight, Wording};
use super::{Call, Step, StepKind};
use crate::bug::Recording;

/// Up to this many calls of concurrent phases are all told step by step, whether they overlap or not.
const FEW_CALLS: usize = 8;

/// A call's beginning or return.
struct Moment {
    /// Its time in the search's history.
    tick: u32,
    /// The event that it comes before.
    before: usize,
    call: usize,
    returns: bool,
}

/// The interleaving, as far as it has been told.
pub(super) struct Timeline<'a> {
    wording: &'a Wording<'a>,
    recording: &'a Recording,
    history: &'a mut [Call],
    /// Whether each call is told step by step.
    detailed: Vec<bool>,
    rows: Vec<Row>,
    time: u32,
    /// The time of each essential event.
    times: FxHashMap<usize, u32>,
}

impl<'a> Timeline<'a> {
    /// Tells the execution, and puts the times of `history` on the scale of the steps. Events of at least the weight
    /// `least` are shown. It gives the time of the decisive step too.
    pub(super) fn tell(
        wording: &'a Wording<'a>,
        recording: &'a Recording,
        history: &'a mut [Call],
        diagnosis: &Diagnosis,
        least: Weight,
    ) -> (Vec<Step>, u32) {
        let mut essential: FxHashSet<usize> = diagnosis.events.iter().copied().collect();
        for (index, event) in wording.events.iter().enumerate() {
            essential.extend(
                access(event)
                    .and_then(|it| it.missed)
                    .into_iter()
                    .flat_map(|missed| [index, missed.event]),
            );
        }
        let mut timeline = Self {
            wording,
            recording,
            history,
            detailed: Vec::new(),
            rows: Vec::new(),
            time: 0,
            times: FxHashMap::default(),
        };
        timeline.choose_detail(diagnosis, &essential);
        timeline.weave(&essential, least);
        for finale in &diagnosis.finales {
            let thread = wording.calls.column(finale.thread, wording.events.len());
            timeline.push(
                thread,
                StepKind::Fault,
                finale.place.clone(),
                timeline.attributed(finale.thread, &finale.text),
            );
        }
        let decisive = diagnosis
            .decisive
            .and_then(|event| timeline.times.get(&event).copied());
        let steps = fold(timeline.rows);
        let last = steps.last().map_or(0, |step| step.time);
        (steps, decisive.unwrap_or(last))
    }

    fn choose_detail(&mut self, diagnosis: &Diagnosis, essential: &FxHashSet<usize>) {
        let calls = self.wording.calls.invocations();
        let phases = calls.chunk_by(|a, b| a.phase == b.phase);
        let concurrent: Vec<bool> = phases
            .flat_map(|phase| {
                std::iter::repeat_n(
                    phase.iter().any(|call| call.thread != phase[0].thread),
                    phase.len(),
                )
            })
            .collect();
        let are_few = concurrent.iter().filter(|&&it| it).count() <= FEW_CALLS;
        self.detailed = self
            .history
            .iter()
            .zip(concurrent)
            .map(|(call, concurrent)| call.overlaps || concurrent && are_few)
            .collect();
        let has_concurrency = self.detailed.contains(&true);
        // Among overlapping calls, a wrong answer that comes later is only the symptom.
        let blamed = diagnosis
            .calls
            .iter()
            .copied()
            .filter(|_| !has_concurrency || !diagnosis.finales.is_empty());
        for call in blamed.chain(
            essential
                .iter()
                .filter_map(|&event| self.wording.calls.of(event)),
        ) {
            self.detailed[call] = true;
        }
    }

    fn moments(&self) -> Vec<Moment> {
        let mut moments = Vec::new();
        for (call, (invocation, span)) in self
            .wording
            .calls
            .invocations()
            .iter()
            .zip(&self.recording.spans)
            .enumerate()
        {
            let is_visible = |&index: &usize| {
                let event = &self.wording.events[index];
                let is_atomic = access(event).is_some_and(|access| access.ordering.is_some());
                (is_atomic
                    || matches!(
                        event.kind,
                        EventKind::Contract(..) | EventKind::Fence(ir::Ordering::SeqCst)
                    ))
                    && self.wording.calls.of(index) == Some(call)
            };
            let before = span.clone().find(is_visible).unwrap_or(span.end);
            moments.push(Moment {
                tick: invocation.begins,
                before,
                call,
                returns: false,
            });
            moments.extend(invocation.ends.map(|tick| Moment {
                tick,
                before: span.end,
                call,
                returns: true,
            }));
        }
        moments.sort_by_key(|moment| moment.tick);
        for index in (1..moments.len()).rev() {
            moments[index - 1].before = moments[index - 1].before.min(moments[index].before);
        }
        moments
    }

    fn weave(&mut self, essential: &FxHashSet<usize>, least: Weight) {
        let (events, calls) = (self.wording.events, self.wording.calls);
        let from = self
            .detailed
            .iter()
            .position(|&it| it)
            .map_or(0, |call| self.recording.spans[call].start);
        let mut moments = self.moments().into_iter().peekable();
        let mut early = FxHashMap::<usize, Vec<(usize, Weight)>>::default();
        let mut begun = 0;
        for index in 0..=events.len() {
            while let Some(moment) = moments.next_if(|moment| moment.before <= index) {
                self.moment(&moment);
                begun += usize::from(!moment.returns);
                for (event, weight) in early.remove(&moment.call).unwrap_or_default() {
                    self.event(event, weight, essential);
                }
            }
            if index == events.len() {
                break;
            }
            let call = calls.of(index);
            let is_told = match call {
                Some(call) => self.detailed[call],
                None => begun > 0 && self.detailed[begun - 1],
            };
            let weight = if is_told {
                self.wording.weight(index, from)
            } else {
                Weight::None
            };
            if weight >= least || essential.contains(&index) {
                match call.filter(|&call| call >= begun) {
                    Some(call) => early.entry(call).or_default().push((index, weight)),
                    None => self.event(index, weight, essential),
                }
            }
        }
    }

    fn moment(&mut self, &Moment { call, returns, .. }: &Moment) {
        let told = &self.history[call];
        let (thread, definition) = (told.thread, self.wording.calls.definition(Some(call)));
        match (self.detailed[call], returns) {
            (false, false) => self.push(thread, StepKind::Whole, definition, told.summary()),
            (false, true) => self.time += 1,
            (true, false) => self.push(thread, StepKind::Call, definition, told.text.clone()),
            (true, true) => {
                let text = match told.result.as_deref() {
                    Some("()") | None => "returns".into(),
                    Some(result) => format!("returns {result}"),
                };
                self.push(thread, StepKind::Return, definition, text);
            }
        }
        if returns {
            self.history[call].ends = Some(self.time);
        } else {
            self.history[call].begins = self.time;
        }
    }

    fn event(&mut self, index: usize, weight: Weight, essential: &FxHashSet<usize>) {
        let event = &self.wording.events[index];
        let mut text = self.attributed(event.thread, &self.wording.text(index));
        let stale = self.wording.stale(index);
        if let Some(missed) = stale.as_ref().map(|stale| &stale.missed) {
            let how = if matches!(event.kind, EventKind::Write(_)) {
                "ordered before"
            } else {
                "stale: misses"
            };
            text += &format!(
                " ({how} {}, from thread {} at line {})",
                missed.value, missed.thread, missed.place.line
            );
        }
        self.time += 1;
        if essential.contains(&index) {
            self.times.insert(index, self.time);
        }
        let thread = self.wording.calls.column(event.thread, index);
        let step = Step {
            thread,
            kind: StepKind::Action,
            place: self.wording.place(index),
            time: self.time,
            text,
            stale,
        };
        self.rows.push(Row {
            step,
            weight,
            is_essential: essential.contains(&index),
        });
    }

    /// The collector has no column, so its rows say who acts.
    fn attributed(&self, thread: ThreadId, text: &str) -> String {
        match self.wording.calls.is_collector(thread) {
            true => format!("{} {text}", self.wording.calls.who(thread)),
            false => text.into(),
        }
    }

    fn push(&mut self, thread: u8, kind: StepKind, place: Place, text: String) {
        self.time += 1;
        let step = Step {
            thread,
            kind,
            place,
            time: self.time,
            text,
            stale: None,
        };
        self.rows.push(Row {
            step,
            weight: Weight::Heavy,
            is_essential: kind == StepKind::Fault,
        });
    }
}

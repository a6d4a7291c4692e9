//! Follows a run of compiled code on the step program, event for event.

use crate::pairs::Pairs;
use crate::rt::{self, Ending, Execution, Subject};
use crate::{Error, snapshot};
use model::{
    Answer, Call, Effect, Fault, Life, Loc, NodeId, Observer, OpId, Order, Program, State, Step,
    ThreadId,
};

/// Something that a run showed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Visit {
    /// Control went from one location to another.
    Edge(Loc, Loc),
    /// A thread wrote or locked at the first location while another stood at the second.
    Overlap(Loc, Loc),
}

/// What the step program did in one step.
#[derive(Default)]
pub(crate) struct Watch {
    /// The event that began the step.
    pub(crate) event: Option<(Loc, Effect)>,
    /// The nodes whose addresses mean nothing at that event: freed ones, and an unpublished one
    /// that is accessed, which may still move.
    unplaced: Vec<NodeId>,
    freed: Vec<NodeId>,
    visits: Vec<Visit>,
}

impl Observer for Watch {
    fn after(&mut self, state: &State, thread: ThreadId, loc: Loc, effect: Effect) {
        let mut writes = false;
        match effect {
            Effect::Local | Effect::Allocated(_) | Effect::Read(_) | Effect::Returned(_) => {}
            Effect::Freed(node) => self.freed.push(node),
            Effect::Accessed {
                order: Order::Plain,
                ..
            } => {}
            Effect::Accessed { node, old, new, .. } => {
                let is = |life| move |node: &NodeId| state.heap[*node].life == life;
                let pointers = [old.ptr, new.and_then(|new| new.ptr)].into_iter().flatten();
                self.unplaced.extend(pointers.filter(is(Life::Freed)));
                self.unplaced
                    .extend(Some(node).filter(is(Life::Unpublished)));
                self.event = Some((loc, effect));
                writes = new.is_some();
            }
            _ => {
                self.event = Some((loc, effect));
                writes = matches!(effect, Effect::Locked(..));
            }
        }
        for (other, frame) in state.threads.iter().enumerate() {
            match frame {
                Some(frame) if other == thread.index() => {
                    self.visits.push(Visit::Edge(loc, frame.loc))
                }
                Some(frame) if writes => self.visits.push(Visit::Overlap(loc, frame.loc)),
                _ => {}
            }
        }
    }
}

fn answer_of(native: rt::Answer) -> Answer {
    match native {
        rt::Answer::Unit => Answer::Unit,
        rt::Answer::Bool(answer) => Answer::Bool(answer),
        rt::Answer::Value(value) => value.map_or(Answer::None, Answer::Some),
    }
}

/// A native step as one of the program. `methods` gives the subject's method for each operation.
pub(crate) fn translate(methods: &[usize], step: &rt::Step) -> Step {
    let call = step.call.and_then(|call| {
        let op = methods.iter().position(|&method| method == call.method)?;
        Some(Call {
            op: OpId(op as u8),
            arg: call.arg,
        })
    });
    Step {
        thread: ThreadId(step.thread as u8),
        call,
        decline: step.decline,
    }
}

pub(crate) struct Replayer<'a> {
    subject: &'a Subject,
    program: &'a Program,
    /// The subject's method for each of the program's operations.
    pub(crate) methods: Vec<usize>,
}

impl<'a> Replayer<'a> {
    pub(crate) fn new(subject: &'a Subject, program: &'a Program) -> Result<Self, Error> {
        let method = |operation: &model::Operation| {
            let found = subject
                .methods
                .iter()
                .position(|method| method.0 == operation.name);
            found.ok_or_else(|| Error::MissingOperation(operation.name.clone()))
        };
        let methods = program
            .operations
            .iter()
            .map(method)
            .collect::<Result<_, _>>()?;
        Ok(Replayer {
            subject,
            program,
            methods,
        })
    }

    /// The execution's steps up to any fault, and what they showed.
    pub(crate) fn replay(
        &self,
        execution: &Execution,
        threads: usize,
    ) -> Result<(Vec<Step>, Vec<Visit>), Error> {
        let program = self.program;
        let mut state = State::new(program, threads);
        let mut pairs = Pairs::new(program);
        let (mut steps, mut visits) = (Vec::new(), Vec::new());
        for (index, native) in execution.steps.iter().enumerate() {
            let ending = (index + 1 == execution.steps.len()).then_some(&execution.ending);
            let (step, mut watch) = (translate(&self.methods, native), Watch::default());
            let result = state.step(program, step, &mut watch);
            let stops = matches!(
                ending,
                Some(Ending::Fault(rt::Fault::Panic | rt::Fault::NullDeref, _) | Ending::Refused)
            );
            let agrees = match (result, ending) {
                (Err(Fault::NotEnabled), _) => false,
                // What the lowering cannot express is a panic too. No proof gets past one.
                (Err(Fault::Panic), _) => return Ok((steps, visits)),
                (Err(_), Some(Ending::Refused)) => break,
                (Err(_), _) => false,
                (Ok(answer), _) => {
                    let events = match (native.event, watch.event) {
                        (Some(event), Some((loc, effect))) => {
                            pairs.events(program, event, loc, effect, &watch.unplaced)
                        }
                        (event, expected) => event.is_none() && expected.is_none(),
                    };
                    let unreadable = answer == Some(Answer::Garbage) && native.answer.is_some();
                    events && !stops && (unreadable || answer == native.answer.map(answer_of))
                }
            };
            if !agrees {
                let event = native.event.map(|event| pairs.describe(program, event));
                let detail = match ending {
                    Some(Ending::Fault(_, detail)) if stops => Some(detail.clone()),
                    Some(Ending::Refused) => Some("is ready to move".to_owned()),
                    _ => None,
                };
                let native = phrase(
                    event,
                    native.line,
                    detail.map_or(Ok(native.answer.map(answer_of)), Err),
                );
                let event = watch
                    .event
                    .map(|(loc, effect)| snapshot::Event::of(program, loc, effect).to_string());
                let line = watch.event.map(|(loc, _)| program[loc].span.line);
                let model = phrase(
                    event,
                    line,
                    result.map_err(|fault| format!("stops with {fault:?}")),
                );
                return Err(self.mismatch(execution, index, native, model));
            }
            pairs.forget(&watch.freed);
            visits.append(&mut watch.visits);
            steps.push(step);
        }
        self.check_deadlock(execution, &state)?;
        Ok((steps, visits))
    }

    /// A thread that waits for ever in the compiled code must wait in the step program too.
    fn check_deadlock(&self, execution: &Execution, state: &State) -> Result<(), Error> {
        let movable = (0..state.threads.len() as u8)
            .find(|&thread| state.can_step(self.program, ThreadId(thread)));
        match (&execution.ending, movable) {
            (Ending::Fault(rt::Fault::Deadlock, detail), Some(thread))
                if execution.steps.len() < rt::STEP_LIMIT =>
            {
                let last = execution.steps.len().saturating_sub(1);
                Err(self.mismatch(
                    execution,
                    last,
                    detail.clone(),
                    format!("T{thread} can go on"),
                ))
            }
            (Ending::Fault(_, detail), _) if execution.steps.is_empty() => Err(self.mismatch(
                execution,
                0,
                detail.clone(),
                "the constructor returns".to_owned(),
            )),
            _ => Ok(()),
        }
    }

    fn mismatch(
        &self,
        execution: &Execution,
        index: usize,
        native: String,
        model: String,
    ) -> Error {
        let thread = execution.steps.get(index).map_or(0, |step| step.thread);
        let earlier = execution
            .steps
            .iter()
            .take(index + 1)
            .filter(|step| step.thread == thread);
        let call = earlier.filter_map(|step| step.call).next_back();
        let call = call.map_or("the constructor".to_owned(), |call| {
            format!("T{thread}'s {}", self.subject.spell(call))
        });
        Error::Mismatch {
            step: index + 1,
            call,
            native,
            model,
        }
    }
}

/// One side of a mismatch.
fn phrase(
    event: Option<String>,
    line: Option<u32>,
    outcome: Result<Option<Answer>, String>,
) -> String {
    let line = line
        .map(|line| format!(" at line {line}"))
        .unwrap_or_default();
    let outcome = match outcome {
        Ok(None) => "goes on".to_owned(),
        Ok(Some(answer)) => format!("returns {}", snapshot::answer(answer)),
        Err(fault) => fault,
    };
    event.map_or(String::new(), |event| format!("{event}{line}, then ")) + &outcome
}

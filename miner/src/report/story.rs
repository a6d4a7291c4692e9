//! An execution of the step program in the source's own words.

use checker::search::{Bug, Cause, Event, Invocation};
use model::{
    Action, Answer, Call, Effect, Field, Instr, Loc, LockId, Mode, NodeId, Program, Role, Span,
    Storage, ThreadId, Word,
};
use std::ops::Range;

/// One thing that a thread does.
pub(super) struct Row {
    /// An index into [`Bug::steps`].
    pub(super) step: usize,
    /// An index into [`Bug::events`], unless it is a call or the fault.
    pub(super) event: Option<usize>,
    pub(super) thread: ThreadId,
    pub(super) span: Span,
    /// Whether it begins a call, so that `text` is the call.
    pub(super) is_call: bool,
    pub(super) text: String,
}

pub(super) struct Story<'a> {
    pub(super) program: &'a Program,
    pub(super) bug: &'a Bug,
}

impl Story<'_> {
    /// The whole execution, ending with the fault.
    pub(super) fn rows(&self) -> Vec<Row> {
        let (program, steps) = (self.program, self.bug.steps());
        let row = |step, thread, loc: Loc, text| Row {
            step,
            event: None,
            thread,
            span: program[loc].span,
            is_call: false,
            text,
        };
        let mut rows = Vec::new();
        let mut events = self.bug.events().iter().enumerate().peekable();
        for (index, step) in steps.iter().enumerate() {
            rows.extend(step.call.map(|call| Row {
                step: index,
                event: None,
                thread: step.thread,
                span: program[call.op].span,
                is_call: true,
                text: self.call(call),
            }));
            while let Some((number, event)) = events.next_if(|(_, event)| event.step == index) {
                if self.matters(event) {
                    rows.push(Row {
                        event: Some(number),
                        ..row(index, event.thread, event.loc, self.event(event))
                    });
                }
            }
        }
        let last = steps.len() - 1;
        let fault = |loc, text| [row(last, steps[last].thread, loc, text)];
        match *self.bug.cause() {
            Cause::NullDeref(loc) => rows.extend(fault(loc, "follows a null pointer".into())),
            Cause::Panic(loc) => rows.extend(fault(loc, "panics".into())),
            Cause::DoubleRetire(loc, first) => rows.extend(fault(
                loc,
                format!("reclaims {} again", self.reclaimed(&first)),
            )),
            Cause::UseAfterRetire(loc, first) => {
                rows.extend(fault(loc, format!("touches {}", self.reclaimed(&first))))
            }
            Cause::Deadlock(ref waits) => {
                let waiting = waits.iter();
                rows.extend(waiting.map(|wait| row(last, wait.thread, wait.loc, self.wait(wait))))
            }
            Cause::Stall(ref stall) => {
                let waiting = stall.waits.iter().filter(|wait| wait.lock.is_some());
                rows.extend(waiting.map(|wait| row(last, wait.thread, wait.loc, self.wait(wait))));
                let suspended = stall.suspended.iter();
                rows.extend(
                    suspended.map(|&(thread, loc)| {
                        row(last, thread, loc, "stays suspended here".into())
                    }),
                );
            }
            Cause::NotLinearizable
            | Cause::DataRace { .. }
            | Cause::Drift { .. }
            | Cause::Broken => {}
        }
        rows
    }

    /// The steps that a call takes up.
    fn extent(&self, call: &Invocation) -> Range<usize> {
        call.begins
            ..call
                .ends
                .map_or(self.bug.steps().len(), |(step, _)| step + 1)
    }

    pub(super) fn overlaps(&self, history: &[Invocation], call: &Invocation) -> bool {
        let mut others = history.iter().filter(|other| other.begins != call.begins);
        others.any(|other| {
            self.extent(other).contains(&call.begins) || self.extent(call).contains(&other.begins)
        })
    }

    /// The steps to show one by one: those of calls that overlap another or that the fault is about.
    pub(super) fn eventful_steps(&self) -> Range<usize> {
        let (history, steps) = (self.bug.history(), self.bug.steps().len());
        let overlapping = history.iter().filter(|call| self.overlaps(&history, call));
        let mut ranges: Vec<_> = overlapping.map(|call| self.extent(call)).collect();
        let blamed = match self.bug.cause() {
            Cause::NotLinearizable if !ranges.is_empty() => vec![],
            Cause::DataRace { accesses, .. } => vec![accesses[0].step, steps - 1],
            Cause::DoubleRetire(_, first) | Cause::UseAfterRetire(_, first) => {
                vec![first.step, steps - 1]
            }
            _ => vec![steps - 1],
        };
        let extents = history.iter().map(|call| self.extent(call));
        ranges.extend(extents.filter(|extent| blamed.iter().any(|step| extent.contains(step))));
        let hull = ranges
            .into_iter()
            .reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
        hull.unwrap_or(0..steps)
    }

    /// Reads of keys and epoch guards are shown only when the fault is about them.
    fn matters(&self, event: &Event) -> bool {
        match (event.effect, self.bug.cause()) {
            (Effect::Read(_), Cause::DataRace { accesses, .. }) => accesses.contains(event),
            (Effect::Pinned | Effect::Unpinned, Cause::UseAfterRetire(..)) => true,
            (Effect::Read(_) | Effect::Pinned | Effect::Unpinned, _) => false,
            _ => true,
        }
    }

    pub(super) fn call(&self, call: Call) -> String {
        let operation = &self.program[call.op];
        match operation.role {
            Role::Pop | Role::PopIf => format!("{}()", operation.name),
            _ => format!("{}({})", operation.name, call.arg),
        }
    }

    pub(super) fn event(&self, event: &Event) -> String {
        let program = self.program;
        let sharing = |mode| if mode == Mode::Shared { " to read" } else { "" };
        match event.effect {
            Effect::Allocated(node) => format!("creates {}", self.node(node)),
            Effect::Read(node) => format!("reads {}.{}", self.node(node), program.element_name),
            Effect::Accessed {
                node,
                field,
                old,
                new,
                ..
            } => {
                let (cell, value) = (self.cell(node, field), self.word(field, new.unwrap_or(old)));
                let loads = matches!(&program[event.loc].instr, Instr::Access(access) if access.action == Action::Load);
                match new {
                    Some(_) => format!("sets {cell} = {value}"),
                    None if loads => format!("sees {cell} = {value}"),
                    None if self.bug.steps()[event.step].decline => "fails spuriously".into(),
                    None => format!("fails: {cell} = {value}"),
                }
            }
            Effect::Locked(node, lock, mode) => {
                format!("locks {}{}", self.lock(node, lock), sharing(mode))
            }
            Effect::Busy(node, lock, _) => format!("finds {} locked", self.lock(node, lock)),
            Effect::Unlocked(node, lock, _) => format!("unlocks {}", self.lock(node, lock)),
            Effect::Pinned => "pins".into(),
            Effect::Unpinned => "unpins".into(),
            Effect::Retired(node) => format!("retires {}", self.node(node)),
            Effect::Freed(node) => format!("frees {}", self.node(node)),
            Effect::Fenced(order) => format!("fence({order:?})"),
            Effect::Returned(Answer::Unit) => "returns".into(),
            Effect::Returned(given) => format!("returns {}", answer(given)),
            Effect::Local => String::new(),
        }
    }

    pub(super) fn wait(&self, wait: &checker::search::Wait) -> String {
        match (wait.lock, &self.program[wait.loc].instr) {
            (Some((node, holder)), &Instr::Lock { lock, .. }) => {
                format!(
                    "waits for {}, which thread {} holds",
                    self.lock(node, lock),
                    holder.0
                )
            }
            _ => "spins for ever".into(),
        }
    }

    /// The structure's link fields and counters at the end, as `self.head = null, self.len = 1`.
    pub(super) fn fields(&self) -> String {
        let (program, heap) = (self.program, self.bug.heap());
        let links = program
            .fixed_nodes()
            .filter(|(_, fixed)| fixed.storage != Storage::Boxed && fixed.name != "self");
        let counters = (0..program.counters.len() as u8).map(Field::Counter);
        let cells = links
            .map(|(node, _)| (node, Field::Link))
            .chain(counters.map(|field| (NodeId::ROOT, field)));
        let values = cells.map(|(node, field)| {
            format!(
                "{} = {}",
                self.cell(node, field),
                self.word(field, heap.get(node, field))
            )
        });
        values.collect::<Vec<_>>().join(", ")
    }

    /// The node that an event retired or freed.
    pub(super) fn reclaimed(&self, event: &Event) -> String {
        match event.effect {
            Effect::Retired(node) | Effect::Freed(node) => self.node(node),
            _ => "a node".into(),
        }
    }

    /// A fixed node's name, or `node(2)` for the first node with element 2 and `node(2)'` for the
    /// next.
    pub(super) fn node(&self, node: NodeId) -> String {
        let nodes = &self.bug.heap().nodes;
        match nodes[node.index()].element {
            Some(element) => {
                let earlier = nodes[..node.index()].iter();
                let twins = earlier
                    .filter(|other| other.element == Some(element))
                    .count();
                format!("node({element}){}", "'".repeat(twins))
            }
            None => self.program.fixed[node.index()].name.clone(),
        }
    }

    fn cell(&self, node: NodeId, field: Field) -> String {
        let program = self.program;
        let storage = program.fixed.get(node.index()).map(|fixed| fixed.storage);
        match field {
            Field::Link if storage == Some(Storage::Field) => self.node(node),
            Field::Link => format!("{}.{}", self.node(node), program.link_name),
            Field::Value => format!("{}.value", self.node(node)),
            Field::Flag(flag) => self.member(node, &program.flags[flag.index()]),
            Field::Counter(counter) => {
                format!("self.{}", program.counters[usize::from(counter)].name)
            }
        }
    }

    fn lock(&self, node: NodeId, lock: LockId) -> String {
        self.member(node, &self.program.locks[lock.index()])
    }

    fn member(&self, node: NodeId, member: &model::Member) -> String {
        let owner = if member.on_root {
            "self".into()
        } else {
            self.node(node)
        };
        format!("{owner}.{}", member.name)
    }

    fn word(&self, field: Field, word: Word) -> String {
        match field {
            Field::Link => {
                let node = word.ptr.map_or("null".into(), |node| self.node(node));
                if word.num == 0 {
                    node
                } else {
                    format!("{node}, tagged")
                }
            }
            Field::Flag(_) => (word.num != 0).to_string(),
            Field::Value => "a value".into(),
            Field::Counter(_) => word.num.to_string(),
        }
    }
}

pub(super) fn answer(answer: Answer) -> String {
    match answer {
        Answer::Unit => "()".into(),
        Answer::Bool(value) => value.to_string(),
        Answer::None => "None".into(),
        Answer::Some(value) => format!("Some({value})"),
        Answer::Count(count) => count.to_string(),
        Answer::Garbage => "uninitialised memory".into(),
    }
}

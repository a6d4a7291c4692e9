//! The heap and the threads' pointers after each row of a bug's story.

use crate::report::story::{Row, Story};
use model::{Effect, Heap, Loc, NodeId, Observer, Program, Sort, State, ThreadId};

/// A thread's variable that points to a node, or is null.
#[derive(Clone)]
pub(super) struct Pointer<'a> {
    pub(super) name: &'a str,
    pub(super) node: Option<NodeId>,
    /// Whether it refers to the node's link.
    pub(super) is_link: bool,
}

/// What there is to draw.
#[derive(Clone)]
pub(super) struct Moment<'a> {
    pub(super) heap: Heap,
    /// For each thread, the variables in use at the line that it just ran or will run next.
    pub(super) pointers: Vec<Vec<Pointer<'a>>>,
    /// The node that the row's event is about.
    pub(super) touched: Option<NodeId>,
}

/// One moment for each of `rows`, which are in the order of the story.
pub(super) fn moments<'a>(story: &Story<'a>, rows: &[Row]) -> Vec<Moment<'a>> {
    let Story { program, bug } = *story;
    let mut state = State::new(program, bug.threads());
    let mut camera = Camera {
        program,
        now: Moment {
            heap: state.heap.clone(),
            pointers: vec![Vec::new(); bug.threads()],
            touched: None,
        },
        events: 0,
        rows,
        moments: Vec::new(),
    };
    for (index, &step) in bug.steps().iter().enumerate() {
        camera.shoot(|row| row.step == index && row.is_call);
        // The last step may end in the fault.
        let _ = state.step(program, step, &mut camera);
        if let Some(frame) = state.frame(step.thread) {
            camera.before(&state, step.thread, frame.loc);
        }
        camera.shoot(|row| row.step == index);
    }
    camera.moments
}

struct Camera<'a, 'r> {
    program: &'a Program,
    now: Moment<'a>,
    /// How many events have happened.
    events: usize,
    rows: &'r [Row],
    moments: Vec<Moment<'a>>,
}

impl Camera<'_, '_> {
    /// Records the present for the next rows, as long as they are due.
    fn shoot(&mut self, is_due: impl Fn(&Row) -> bool) {
        while self.rows.get(self.moments.len()).is_some_and(&is_due) {
            self.moments.push(self.now.clone());
        }
    }
}

impl Observer for Camera<'_, '_> {
    fn before(&mut self, state: &State, thread: ThreadId, loc: Loc) {
        let program = self.program;
        let variables = &program[loc].variables;
        let (Some(frame), false) = (state.frame(thread), variables.is_empty()) else {
            return;
        };
        let is_best_name = |&(index, variable): &(usize, &model::Variable)| {
            program.registers[variable.reg.index()] == Sort::Node
                && variables[..index]
                    .iter()
                    .all(|earlier| earlier.reg != variable.reg)
        };
        let pointers = variables
            .iter()
            .enumerate()
            .filter(is_best_name)
            .map(|(_, variable)| Pointer {
                name: &variable.name,
                node: frame.get(variable.reg).ptr,
                is_link: variable.is_link,
            });
        self.now.pointers[thread.index()] = pointers.collect();
    }

    fn after(&mut self, state: &State, thread: ThreadId, _: Loc, effect: Effect) {
        self.now.touched = match effect {
            Effect::Local => return,
            Effect::Allocated(node)
            | Effect::Read(node)
            | Effect::Accessed { node, .. }
            | Effect::Locked(node, ..)
            | Effect::Busy(node, ..)
            | Effect::Unlocked(node, ..)
            | Effect::Retired(node)
            | Effect::Freed(node) => Some(node),
            Effect::Pinned | Effect::Unpinned | Effect::Fenced(_) => None,
            Effect::Returned(_) => {
                self.now.pointers[thread.index()].clear();
                None
            }
        };
        self.now.heap.clone_from(&state.heap);
        let event = Some(self.events);
        self.shoot(|row| row.event == event);
        self.events += 1;
        self.now.touched = None;
    }
}

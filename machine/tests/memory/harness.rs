//! Runs functions of some IR as threads, under every schedule and every choice.

use std::sync::Arc;

use ir::{Module, Program};
use miner_machine::{
    Choice, Config, Guest, Host, Image, Machine, Operation, Reply, Status, Stop, ThreadId,
};

const HEADER: &str = "target triple = \"x86_64-unknown-linux-gnu\"
declare void @note(i64, i64)
declare ptr @malloc(i64)
declare void @free(ptr)
declare ptr @_RNvCs0_7___rustc12___rust_alloc(i64, i64)
declare void @_RNvCs0_7___rustc14___rust_dealloc(ptr, i64, i64)
declare void @llvm.lifetime.start.p0(ptr)
declare void @llvm.lifetime.end.p0(ptr)
declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)
declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)
declare ptr @llvm.threadlocal.address.p0(ptr)
";

/// What the hook `note(key, value)` was told, sorted by key.
pub(crate) type Notes = Vec<(u64, u64)>;

pub(crate) fn image(text: &str) -> Arc<Image> {
    let module = Module::parse("test", format!("{HEADER}{text}")).unwrap();
    Image::new(Arc::new(Program::link(vec![Arc::new(module)])), &["note"])
}

pub(crate) fn weak() -> Config {
    Config {
        weak_memory: true,
        ..Config::default()
    }
}

/// Gives the answers of a script, then zeros, and remembers how many options each had.
#[derive(Default)]
pub(crate) struct Script {
    answers: Vec<(usize, usize)>,
    given: usize,
    pub(crate) notes: Notes,
}

impl Script {
    /// Moves to the next sequence of answers, if there is one.
    fn advance(&mut self) -> bool {
        self.given = 0;
        while let Some((answer, options)) = self.answers.pop() {
            if answer + 1 < options {
                self.answers.push((answer + 1, options));
                return true;
            }
        }
        false
    }
}

impl Host for Script {
    fn choose(&mut self, _: Choice, options: usize) -> usize {
        if self.given == self.answers.len() {
            self.answers.push((0, options));
        }
        self.given += 1;
        self.answers[self.given - 1].0
    }

    fn hook(&mut self, _: usize, arguments: &[u64], _: &mut Guest<'_>) -> Result<Reply, Stop> {
        self.notes.push((arguments[0], arguments[1]));
        Ok(Reply::Return(0))
    }
}

/// A machine with a thread for each of the functions `t0`, `t1` and so on.
pub(crate) fn start(image: &Arc<Image>, config: Config) -> Machine {
    let mut machine = Machine::new(image.clone(), config);
    for function in (0..).map_while(|index| image.program().lookup(&format!("t{index}"))) {
        let thread = machine.spawn(None).unwrap();
        machine.call(thread, function, &[]).unwrap();
    }
    machine
}

/// Shows `visit` the end of every execution.
pub(crate) fn explore(machine: &Machine, visit: &mut dyn FnMut(&Machine, Result<Notes, Stop>)) {
    go_on(machine, &Notes::new(), visit);
}

fn go_on(machine: &Machine, notes: &Notes, visit: &mut dyn FnMut(&Machine, Result<Notes, Stop>)) {
    let mut ready: Vec<ThreadId> = (machine
        .threads()
        .filter(|&thread| matches!(machine.status(thread), Status::Ready(_))))
    .collect();
    if let Some(&local) = ready
        .iter()
        .find(|&&thread| machine.status(thread) == Status::Ready(Operation::LOCAL))
    {
        ready = vec![local];
    }
    if ready.is_empty() {
        let mut notes = notes.clone();
        notes.sort_by_key(|note| note.0);
        return visit(machine, Ok(notes));
    }
    let mut next = machine.clone();
    for thread in ready {
        let mut script = Script::default();
        loop {
            next.clone_from(machine);
            script.notes.clone_from(notes);
            match next.step(thread, &mut script) {
                Ok(()) => go_on(&next, &script.notes, visit),
                Err(stop) => visit(&next, Err(stop)),
            }
            if !script.advance() {
                break;
            }
        }
    }
}

//! Real threads that move one at a time, in a given or a random order.

use crate::rt::execution::UNEXPLAINED;
use crate::rt::run::Dice;
use crate::rt::{
    Call, Driver, Ending, Execution, Fault, Rules, Run, Scenario, Subject, linearizable,
};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// A step that takes this long is in a loop without any event.
const PATIENCE: Duration = Duration::from_secs(20);

/// One entry of a schedule: the thread, the call that it begins, and whether the step declines.
pub type Move = (usize, Option<Call>, bool);

/// Given the threads that can move and the one that just did, says who moves and if it declines.
type Picker = Box<dyn FnMut(&[usize], usize) -> (usize, bool) + Send>;

struct Turn {
    pick: Picker,
    /// Whose turn it is; `None` once all have finished.
    thread: Option<usize>,
    decline: bool,
    /// Whether that thread has woken up.
    taken: bool,
    count: usize,
}

struct Turnstile {
    turn: Mutex<Turn>,
    /// One for each thread, so that a hand-over wakes nobody else.
    called: Vec<Condvar>,
    finished: Condvar,
}

impl Turnstile {
    fn turn(&self) -> MutexGuard<'_, Turn> {
        self.turn.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn pass(&self, turn: &mut Turn, run: &Run) {
        let mut world = run.world();
        let movable = world.movable();
        let last = turn.thread.unwrap_or(0);
        turn.thread = movable.first().copied();
        if world.ending.is_none() && turn.thread.is_some() {
            let (thread, decline) = (turn.pick)(&movable, last);
            if movable.contains(&thread) {
                (turn.thread, turn.decline) = (Some(thread), decline);
            } else {
                world.end(Ending::OffSchedule);
            }
        }
        (turn.taken, turn.count) = (false, turn.count + 1);
        turn.thread
            .map_or(&self.finished, |thread| &self.called[thread])
            .notify_one();
    }
}

impl Driver for Turnstile {
    fn wait(&self, run: &Run, thread: usize) -> bool {
        let mut turn = self.turn();
        if turn.taken && turn.thread == Some(thread) {
            self.pass(&mut turn, run);
        }
        let turn = self.called[thread].wait_while(turn, |turn| turn.thread != Some(thread));
        let mut turn = turn.unwrap_or_else(PoisonError::into_inner);
        turn.taken = true;
        turn.decline
    }

    fn leave(&self, run: &Run, thread: usize) {
        let mut turn = self.turn();
        if turn.thread == Some(thread) {
            self.pass(&mut turn, run);
        }
    }
}

fn drive(subject: &Subject, scenario: &Scenario, rules: Rules, pick: Picker) -> Execution {
    let run = Run::begin(subject, scenario, rules);
    if run.world().ending.is_some() {
        return run.finish();
    }
    let turnstile = Arc::new(Turnstile {
        turn: Mutex::new(Turn {
            pick,
            thread: None,
            decline: false,
            taken: false,
            count: 0,
        }),
        called: scenario.threads.iter().map(|_| Condvar::new()).collect(),
        finished: Condvar::new(),
    });
    let mut turn = turnstile.turn();
    turnstile.pass(&mut turn, &run);
    for thread in 0..scenario.threads.len() {
        let (run, turnstile) = (run.clone(), turnstile.clone());
        std::thread::spawn(move || run.work(thread, turnstile));
    }
    while let Some(thread) = turn.thread {
        let count = turn.count;
        let woken = turnstile.finished.wait_timeout(turn, PATIENCE);
        let timeout;
        (turn, timeout) = woken.unwrap_or_else(PoisonError::into_inner);
        if timeout.timed_out() && turn.count == count {
            let detail = format!("T{thread} loops without touching shared memory");
            run.world().end(Ending::Fault(Fault::Deadlock, detail));
            break;
        }
    }
    drop(turn);
    run.finish()
}

/// Runs the scenario in an order that the seed decides.
pub fn random(subject: &Subject, scenario: &Scenario, seed: u64, rules: Rules) -> Execution {
    let mut dice = Dice(seed);
    // Some faults need many switches, and others need one thread to run far ahead.
    let stride = 2 << dice.below(4);
    let pick = move |movable: &[usize], last| {
        let stays = movable.contains(&last) && dice.below(stride) != 0;
        let thread = if stays {
            last
        } else {
            movable[dice.below(movable.len())]
        };
        (thread, dice.declines())
    };
    drive(subject, scenario, rules, Box::new(pick))
}

/// Follows the schedule, and then lets the threads finish their calls in turn.
pub fn scheduled(subject: &Subject, schedule: &[Move], rules: Rules) -> Execution {
    let mut threads = Vec::new();
    for &(thread, call, _) in schedule {
        threads.resize(threads.len().max(thread + 1), Vec::new());
        threads[thread].extend(call);
    }
    let mut moves = Vec::from(schedule).into_iter();
    let pick = move |movable: &[usize], last| match moves.next() {
        Some((thread, _, decline)) => (thread, decline),
        None => (
            *movable
                .iter()
                .find(|&&thread| thread > last)
                .unwrap_or(&movable[0]),
            false,
        ),
    };
    let scenario = Scenario {
        threads,
        ..Scenario::default()
    };
    drive(subject, &scenario, rules, Box::new(pick))
}

/// The body of a replay test. It panics with the steps if the schedule shows a fault.
///
/// It runs past the survivable faults other than `expected`, to reach the one that was reported.
pub fn replay(subject: &Subject, schedule: &[Move], expected: Fault) {
    let ignore = Fault::SURVIVABLE
        .into_iter()
        .filter(|&fault| fault != expected)
        .collect();
    let execution = scheduled(subject, schedule, Rules { ignore, gate: None });
    let steps = execution.describe(subject, schedule.len() + 20);
    // Wrong answers stay wrong, whatever happens to the calls that the schedule left running.
    let wrong = !linearizable(subject.kind, &execution.history(subject));
    let found = if wrong && expected == Fault::NotLinearizable {
        Some((expected, UNEXPLAINED.to_owned()))
    } else {
        execution.fault(subject)
    };
    if let Some((fault, detail)) = found {
        panic!("\n{steps}\nfault: {fault}: {detail}");
    }
    assert!(
        execution.ending == Ending::Finished,
        "\n{steps}\nthe code does not follow the schedule"
    );
}

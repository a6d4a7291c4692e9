//! Taking and giving back a lock, each as one visible operation.
//!
//! A thread is blocked for as long as the lock does not admit it. The bodies of `std`'s functions still run, within
//! that one step and always on their fast paths: they change the lock's word and build the guard.

use ir::Ordering;

use super::contract::{Contract, Lock, Mode, Patience};
use super::errno::EBUSY;
use super::mutex::Mutex;
use super::platform::Platform;
use super::rwlock::{RwLock, RwLocks};
use super::sleepers::{self, DEADLINE};
use super::terms::Terms;
use super::time::{self, Deadline};
use crate::Native;
use crate::event::Deed;
use crate::host::{Operation, OperationKind};
use crate::machine::{Context, Machine, View};
use crate::native::{Flow, Next};
use crate::stop::Stop;

/// The phase after a first attempt, or after a bump has given the lock back.
const WAITING: u32 = 1;

const QUIET_BODY: Flow = Flow::Body {
    quiet: true,
    then: None,
};

pub(super) fn native(terms: Terms) -> Native {
    Native::visible(announce, run).with(terms.pack())
}

/// One call on one lock.
#[derive(Clone, Copy)]
struct Call {
    lock: Lock,
    platform: Platform,
    address: u64,
    /// If it is a reader-writer lock.
    state: RwLock,
}

impl Call {
    fn new(machine: &Machine, locks: Option<&RwLocks>, terms: Terms, arguments: [u64; 2]) -> Self {
        let Terms {
            contract, platform, ..
        } = terms;
        let state = |address| {
            locks
                .map(|locks| locks.get(address).checked(machine, address))
                .unwrap_or_default()
        };
        let word = |guard: u64, index: u64| {
            machine
                .peek(guard.wrapping_add(8 * index), 8)
                .map_or(0, |word| word.bits)
        };
        let [first, second] = arguments;
        let lock = contract.lock().unwrap_or(Lock::RawMutex);
        let address = match contract {
            Contract::Acquire(Lock::StdMutex | Lock::StdRwLock, ..) => second,
            // The guard's other pointer is to the data, which lies above the lock and may be a lock too. If the data is
            // unsized, the guard has three words.
            Contract::Release(Lock::StdRwLock, Mode::Shared) => {
                let read = |index| {
                    Some(word(first, index))
                        .filter(|&address| state(address).is_held_as(Mode::Shared))
                };
                read(0)
                    .into_iter()
                    .chain(read(1))
                    .min()
                    .or_else(|| read(2))
                    .unwrap_or(0)
            }
            Contract::Release(Lock::StdMutex | Lock::StdRwLock, _) => word(first, 0),
            // A guard of three words is passed by its address, after that of the result.
            Contract::Downgrade(Lock::StdRwLock, ..) if !state(first).is_held() => word(second, 0),
            _ => first,
        };
        let state = if lock.has_readers() {
            state(address)
        } else {
            RwLock::default()
        };
        Self {
            lock,
            platform,
            address,
            state,
        }
    }

    fn mutex(self) -> Mutex {
        Mutex {
            lock: self.lock,
            platform: self.platform,
            address: self.address,
        }
    }

    fn is_admitted(self, machine: &Machine, mode: Mode) -> bool {
        if self.lock.has_readers() {
            self.state.admits(mode)
        } else {
            self.mutex().is_free(machine)
        }
    }

    /// Readers commute with each other.
    fn operation(self, kind: OperationKind, mode: Mode) -> Operation {
        Operation {
            kind,
            address: self.address,
            writes: !matches!(mode, Mode::Shared | Mode::Recursive),
        }
    }

    fn wait(self, view: &View<'_>, mode: Mode) -> Next {
        let operation = self.operation(OperationKind::Lock, mode);
        if self.is_admitted(view.machine(), mode) {
            Next::Ready(operation)
        } else {
            Next::Blocked(operation)
        }
    }

    fn save(self, cx: &mut Context<'_>) {
        if self.lock.has_readers() {
            cx.state::<RwLocks>().set(self.address, self.state);
        }
    }

    /// Makes the lock's word agree with its state, unless its body will.
    fn commit(self, cx: &mut Context<'_>, ordering: Ordering) -> Result<(), Stop> {
        self.save(cx);
        if self.lock.runs_body() {
            return Ok(());
        }
        self.mutex().set(cx, self.state.is_held(), ordering)
    }

    fn release(mut self, cx: &mut Context<'_>, mode: Mode) -> Result<(), Stop> {
        self.state.give_back(mode);
        cx.log(
            if mode == Mode::Exclusive {
                Deed::Unlock
            } else {
                Deed::UnlockShared
            },
            self.address,
        );
        self.commit(cx, Ordering::Release)
    }

    fn take(mut self, cx: &mut Context<'_>, mode: Mode) -> Result<(), Stop> {
        self.state.set_waiting(cx.thread(), mode, false);
        self.state.take(mode);
        self.commit(cx, Ordering::Acquire)?;
        if mode == Mode::Upgrade {
            cx.log(Deed::UnlockShared, self.address);
        }
        cx.log(
            if mode.writes() {
                Deed::Lock
            } else {
                Deed::LockShared
            },
            self.address,
        );
        Ok(())
    }

    fn acquire(
        mut self,
        cx: &mut Context<'_>,
        mode: Mode,
        patience: Patience,
    ) -> Result<Flow, Stop> {
        if self.is_admitted(cx.machine(), mode) {
            self.take(cx, mode)?;
            return self.answer(cx, true);
        }
        if patience != Patience::Never {
            let first = cx.phase() != WAITING;
            self.state.set_waiting(cx.thread(), mode, first);
            self.save(cx);
            if first {
                *cx.local(DEADLINE) = deadline(cx, patience)?.0;
                return Ok(Flow::Phase(WAITING));
            }
            sleepers::time_out(cx, self.address);
        }
        if !self.lock.runs_body() {
            self.mutex().look(cx)?;
        }
        cx.log(Deed::LockFailed, self.address);
        self.answer(cx, false)
    }

    fn answer(self, cx: &mut Context<'_>, success: bool) -> Result<Flow, Stop> {
        match self.lock {
            Lock::StdMutex | Lock::StdRwLock => Ok(QUIET_BODY),
            Lock::Pthread => cx.give(if success { 0 } else { EBUSY }),
            Lock::RawMutex | Lock::RawRwLock => {
                cx.give((success != Terms::unpack(cx.data()).inverted).into())
            }
        }
    }
}

/// Both a `Duration` and an `Instant` come as seconds and nanoseconds, after the lock.
fn deadline(cx: &mut Context<'_>, patience: Patience) -> Result<Deadline, Stop> {
    let time =
        |cx: &Context<'_>| Ok::<_, Stop>(time::nanoseconds(cx.argument(1)?, cx.argument(2)?));
    Ok(match patience {
        Patience::For => Deadline::after(cx, time(cx)?),
        Patience::Until => Deadline::at(time(cx)?),
        Patience::Never | Patience::Forever => Deadline::NEVER,
    })
}

fn announce(view: &View<'_>) -> Next {
    let terms @ Terms { contract, .. } = Terms::unpack(view.data());
    let call = Call::new(
        view.machine(),
        view.state(),
        terms,
        [view.argument(0), view.argument(1)],
    );
    match contract {
        Contract::Acquire(_, mode, Patience::Forever) | Contract::Bump(_, mode)
            if view.phase() == WAITING =>
        {
            call.wait(view, mode)
        }
        Contract::Acquire(_, mode, _) if view.phase() == WAITING => sleepers::wait(
            view,
            call.is_admitted(view.machine(), mode),
            call.operation(OperationKind::Update, mode),
        ),
        // To start waiting is a step of its own only where others can tell: a writer then holds readers back.
        Contract::Acquire(lock, mode, Patience::Forever)
            if !(lock.has_readers() && mode.writes()) =>
        {
            call.wait(view, mode)
        }
        Contract::Acquire(_, mode, _) => Next::Ready(call.operation(OperationKind::Update, mode)),
        Contract::Release(_, mode) | Contract::Bump(_, mode) | Contract::Downgrade(_, mode, _) => {
            Next::Ready(call.operation(OperationKind::Unlock, mode))
        }
        _ => Next::Ready(Operation::reading(OperationKind::Load, call.address)),
    }
}

fn run(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let terms @ Terms { contract, .. } = Terms::unpack(cx.data());
    let locks = contract
        .lock()
        .is_some_and(Lock::has_readers)
        .then(|| cx.state::<RwLocks>().clone());
    let arguments = [0, 1].map(|index| cx.words(index).first().map_or(0, |word| word.bits));
    let call = Call::new(cx.machine(), locks.as_ref(), terms, arguments);
    match contract {
        Contract::Acquire(_, mode, patience) => call.acquire(cx, mode, patience),
        Contract::Bump(_, mode) if cx.phase() == WAITING => {
            call.acquire(cx, mode, Patience::Forever)
        }
        Contract::Bump(_, mode) => call.release(cx, mode).map(|()| Flow::Phase(WAITING)),
        Contract::Release(_, mode) => {
            call.release(cx, mode)?;
            call.answer(cx, true)
        }
        Contract::Downgrade(_, from, to) => {
            call.release(cx, from)?;
            let mut downgraded = call;
            downgraded.state.give_back(from);
            downgraded.take(cx, to)?;
            call.answer(cx, true)
        }
        Contract::IsLocked(_, mode) => {
            call.mutex().look(cx)?;
            let wanted = if mode == Mode::Exclusive {
                Mode::Recursive
            } else {
                Mode::Exclusive
            };
            cx.give((!call.is_admitted(cx.machine(), wanted)).into())
        }
        _ => Err(cx.unsupported("a contract that is no lock's")),
    }
}

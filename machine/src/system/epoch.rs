//! crossbeam-epoch's functions, by contract.
//!
//! An outermost pin is a `SeqCst` fence. A retire shows what its thread has done to every later fence, as the real
//! collector's own fence does, so a guard that the retire does not wait for cannot read the old link. An unpin is no
//! visible operation: to delay one only delays a free.

use ir::{Ordering, Program, SymbolId, SymbolKind, Update};
use smallvec::smallvec;

use super::collector::{CollectorId, Collectors, Deferred, Participant, Stamp};
use super::contract::EpochCall;
use super::{BODY, ZERO, reclaimer};
use crate::clock::MAX_THREADS;
use crate::event::Deed;
use crate::host::{Operation, OperationKind};
use crate::machine::{Context, View};
use crate::native::{Flow, Next};
use crate::stop::{FaultKind, Region, Stop};
use crate::word::Word;
use crate::{Native, Run};

/// What crossbeam pads its structures to, and so what debug assertions expect of pointers to them.
const CACHE_LINE: u64 = 128;

/// The phase in which a repin pins.
const PINNING: u32 = 1;

/// The phase after a participant has dropped its collector.
const GONE: u32 = 2;

#[derive(Clone, Default, Hash)]
struct Epochs {
    /// The address of the default `Collector`, once anything has asked for it, and when it was made.
    default: Option<(u64, Stamp)>,
    /// The object that each thread is handing to `defer_destroy`, or 0.
    destroying: [u64; MAX_THREADS],
}

pub(super) fn native(call: EpochCall, program: &Program) -> Native {
    match call {
        EpochCall::PinDefault => Native::visible(
            |view| {
                announce_pin(
                    view,
                    view.state()
                        .and_then(|all: &Collectors| all.owned_by(view.thread())),
                )
            },
            pin_default,
        ),
        EpochCall::Pin => Native::visible(
            |view| announce_pin(view, first(view)),
            |cx| pin(cx, cx.argument(0)?),
        ),
        EpochCall::Repin => Native::visible(
            |view| {
                if view.phase() == PINNING {
                    announce_pin(view, None)
                } else {
                    Next::Invisible
                }
            },
            repin,
        ),
        EpochCall::Unpin => leaving(program, |cx| leave(cx, unpin)),
        EpochCall::IsPinnedDefault => Native::invisible(|cx| {
            let thread = cx.thread();
            let pinned = cx
                .state::<Collectors>()
                .owned_by(thread)
                .is_some_and(|own| own.guards > 0);
            cx.give(pinned.into())
        }),
        EpochCall::IsPinned => Native::invisible(|cx| {
            change(cx, cx.argument(0)?, |_| {}).and_then(|found| cx.give((found.guards > 0).into()))
        }),
        EpochCall::DefaultCollector => Native::invisible(default_collector),
        EpochCall::Collector => {
            Native::invisible(|cx| match change(cx, cx.argument(0)?, |_| {})? {
                found if found.collector == CollectorId::DEFAULT => default_collector(cx),
                found => cx.give(found.address),
            })
        }
        EpochCall::Register => Native::invisible(register),
        EpochCall::AcquireHandle => Native::invisible(|cx| {
            change(cx, cx.argument(0)?, |found| found.handles += 1).map(|_| Flow::Return)
        }),
        EpochCall::ReleaseHandle => leaving(program, |cx| leave(cx, release_handle)),
        EpochCall::Flush => ZERO,
        EpochCall::DeferDestroy => Native::invisible(defer_destroy),
        EpochCall::Defer => Native::visible(
            |_| {
                Next::Ready(Operation::writing(
                    OperationKind::Reclaim,
                    Operation::FENCES,
                ))
            },
            defer,
        ),
        EpochCall::DropCollector => reclaimer::DRAIN,
    }
}

/// The participant that is the first argument.
fn first<'a>(view: &'a View<'_>) -> Option<&'a Participant> {
    view.state::<Collectors>()?.participant(view.argument(0))
}

/// Changes a participant, and gives it as it then is.
fn change(
    cx: &mut Context<'_>,
    address: u64,
    action: impl FnOnce(&mut Participant),
) -> Result<Participant, Stop> {
    let all = &mut cx.state::<Collectors>().participants;
    let Some(found) = all
        .iter_mut()
        .find(|participant| participant.address == address)
    else {
        return Err(cx.fault(
            FaultKind::UseAfterFree,
            "a use of an epoch's guard or handle after its drop",
        ));
    };
    action(found);
    Ok(found.clone())
}

/// Pins commute with each other, but for their order as fences.
fn announce_pin(view: &View<'_>, participant: Option<&Participant>) -> Next {
    if participant.is_some_and(|participant| participant.guards > 0) {
        return Next::Invisible;
    }
    Next::Ready(Operation {
        kind: OperationKind::Reclaim,
        address: Operation::FENCES,
        writes: view.machine().config().weak_memory,
    })
}

fn pin(cx: &mut Context<'_>, address: u64) -> Result<Flow, Stop> {
    let pinned = change(cx, address, |found| found.guards += 1)?;
    if pinned.guards == 1 {
        cx.quietly(|cx| cx.fence(Ordering::SeqCst));
        cx.log(Deed::Pin, pinned.collector.0);
    }
    cx.give(address)
}

fn pin_default(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let thread = cx.thread();
    let address = match cx.state::<Collectors>().owned_by(thread) {
        Some(own) => own.address,
        None => add_participant(cx, CollectorId::DEFAULT, true)?,
    };
    pin(cx, address)
}

fn unpin(cx: &mut Context<'_>) -> Result<Participant, Stop> {
    let left = change(cx, cx.argument(0)?, |found| {
        found.guards = found.guards.saturating_sub(1)
    })?;
    if left.guards == 0 {
        cx.log(Deed::Unpin, left.collector.0);
        let clock = cx.release();
        cx.state::<Collectors>().unpin(&left, &clock);
    }
    Ok(left)
}

fn repin(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let address = cx.argument(0)?;
    if cx.phase() == PINNING {
        return pin(cx, address);
    }
    if change(cx, address, |_| {})?.guards > 1 {
        return Ok(Flow::Return);
    }
    unpin(cx).map(|_| Flow::Phase(PINNING))
}

/// A participant's memory is its clone of its `Collector`.
fn add_participant(cx: &mut Context<'_>, collector: CollectorId, own: bool) -> Result<u64, Stop> {
    let address = cx.quietly(|cx| {
        let address = cx.allocate(8, CACHE_LINE, Region::System)?;
        cx.write(address, 8, Word::new(collector.0))
            .map(|()| address)
    })?;
    let participant = Participant {
        address,
        collector,
        owner: own.then(|| cx.thread()),
        guards: 0,
        handles: 1,
    };
    cx.state::<Collectors>().participants.push(participant);
    Ok(address)
}

fn register(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let arc = cx.read(cx.argument(0)?, 8)?;
    let mut collector = CollectorId(cx.defined(arc)?);
    if cx
        .state::<Epochs>()
        .default
        .is_some_and(|(default, _)| default + CACHE_LINE == collector.0)
    {
        collector = CollectorId::DEFAULT;
    } else {
        cx.quietly(|cx| cx.update(collector.0, 8, Update::Add, 1, Ordering::Relaxed))?;
    }
    let address = add_participant(cx, collector, false)?;
    cx.give(address)
}

fn release_handle(cx: &mut Context<'_>) -> Result<Participant, Stop> {
    change(cx, cx.argument(0)?, |found| {
        found.handles = found.handles.saturating_sub(1)
    })
}

/// A native that may [`leave`]. Its data is the function that drops a `Collector`.
fn leaving(program: &Program, run: Run) -> Native {
    let drop = super::function(program, "9collector9Collector", |path| {
        path.starts_with("core::ptr::drop_")
            && path.ends_with("::<crossbeam_epoch::collector::Collector>")
    });
    Native::invisible(run).with(drop.map_or(u64::MAX, |drop| drop.0.into()))
}

/// Gives up a guard or a handle. With the last of both, the participant goes, and drops its `Collector`.
fn leave(
    cx: &mut Context<'_>,
    give_up: fn(&mut Context<'_>) -> Result<Participant, Stop>,
) -> Result<Flow, Stop> {
    if cx.phase() == GONE {
        return Ok(Flow::Return);
    }
    let left = give_up(cx)?;
    if left.guards > 0 || left.handles > 0 {
        return Ok(Flow::Return);
    }
    cx.state::<Collectors>()
        .participants
        .retain(|other| other.address != left.address);
    if left.collector == CollectorId::DEFAULT {
        return Ok(Flow::Return);
    }
    let drop =
        u32::try_from(cx.data()).map_err(|_| cx.unsupported("this release of crossbeam-epoch"))?;
    Ok(Flow::Call {
        function: cx.machine().image().address(SymbolId(drop)),
        arguments: smallvec![left.address],
        then: GONE,
    })
}

/// Gives a `Collector` whose `Arc` has a count that never reaches 0, and nothing else.
fn default_collector(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    if let Some((address, made)) = cx.state::<Epochs>().default {
        cx.acquire(&made.0);
        return cx.give(address);
    }
    let address = cx.quietly(|cx| {
        let address = cx.allocate(3 * CACHE_LINE, CACHE_LINE, Region::System)?;
        cx.write(address, 8, Word::new(address + CACHE_LINE))?;
        cx.write(address + CACHE_LINE, 8, Word::new(1))
            .map(|()| address)
    })?;
    let made = Stamp(cx.release());
    cx.state::<Epochs>().default = Some((address, made));
    cx.give(address)
}

/// The start of the heap's allocation that a pointer, which may have a tag, is to; or 0.
fn object_at(cx: &Context<'_>, pointer: u64) -> u64 {
    let allocation = cx
        .machine()
        .allocation(pointer)
        .filter(|allocation| allocation.region == Region::Heap);
    allocation.map_or(0, |allocation| allocation.base)
}

fn check_first_retire(cx: &mut Context<'_>, object: u64) -> Result<(), Stop> {
    if let Some(earlier) = cx.state::<Collectors>().retirer(object) {
        return Err(cx.fault_after(
            FaultKind::DoubleFree,
            "a second retire of one object",
            object,
            (earlier, Deed::Retire),
        ));
    }
    match cx.machine().allocation(object) {
        // Freeing it again makes the fault, with the place of the first free.
        Some(allocation) if !allocation.live => cx.free(object, None),
        _ => Ok(()),
    }
}

fn defer_destroy(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let (thread, object) = (cx.thread(), object_at(cx, cx.argument(1)?));
    let unprotected = cx.machine().peek(cx.argument(0)?, 8) == Some(Word::new(0));
    if !unprotected {
        cx.state::<Epochs>().destroying[thread.index()] = object;
    } else if object != 0 {
        check_first_retire(cx, object)?;
    }
    Ok(BODY)
}

fn defer(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let collector = change(cx, cx.argument(0)?, |_| {})?.collector;
    let (function, data) = read_deferred(cx, cx.argument(1)?)?;
    let retirer = cx.thread();
    let destroyed = std::mem::take(&mut cx.state::<Epochs>().destroying[retirer.index()]);
    let destroys = destroyed != 0;
    let object = if destroys {
        check_first_retire(cx, destroyed)?;
        destroyed
    } else {
        object_at(cx, data[0].defined().unwrap_or(0))
    };
    cx.log(Deed::Retire, object);
    let after = Stamp(cx.release());
    cx.publish(&after.0);
    cx.state::<Collectors>().retire(
        collector,
        Deferred {
            function,
            data,
            object,
            destroys,
            retirer,
            after,
        },
    );
    reclaimer::start(cx).map(|()| Flow::Return)
}

/// rustc may put the function before the data or after it.
fn read_deferred(cx: &mut Context<'_>, address: u64) -> Result<(u64, [Word; 3]), Stop> {
    let mut words = [Word::default(); 4];
    for (address, word) in (address..).step_by(8).zip(&mut words) {
        *word = cx.quietly(|cx| cx.read(address, 8))?;
    }
    let image = cx.machine().image();
    let function = |word: Word| {
        word.defined().filter(|&bits| {
            image
                .symbol_at(bits)
                .is_some_and(|symbol| image.program().kind(symbol) == SymbolKind::Function)
        })
    };
    let [a, b, c, d] = words;
    let found = function(a)
        .map(|function| (function, [b, c, d]))
        .or_else(|| Some((function(d)?, [a, b, c])));
    found.ok_or_else(|| cx.unsupported("this release of crossbeam-epoch"))
}

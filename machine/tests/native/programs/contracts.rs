//! The libraries that go by contract. Every schedule has the same output.

use crossbeam_epoch::{self as epoch, Atomic, Collector, Owned};
use parking_lot::{
    Condvar, FairMutex, Mutex, MutexGuard, ReentrantMutex, RwLock, RwLockUpgradableReadGuard,
    RwLockWriteGuard,
};
use std::fmt::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

const MOMENT: Duration = Duration::from_millis(1);

pub(crate) fn parking_lot_mutexes(out: &mut String) {
    let (turn, changed, fair) = (Mutex::new(vec![]), Condvar::new(), FairMutex::new(0));
    thread::scope(|scope| {
        for mine in [2, 1, 0] {
            let (turn, changed, fair) = (&turn, &changed, &fair);
            scope.spawn(move || {
                *fair.lock() += 1;
                let mut done = turn.lock();
                changed.wait_while(&mut done, |done| done.len() != mine);
                done.push(mine);
                MutexGuard::bump(&mut done);
                changed.notify_all();
            });
        }
    });
    let mut done = turn.lock();
    let timed_out = changed.wait_for(&mut done, MOMENT).timed_out();
    let attempts = (
        turn.is_locked(),
        turn.try_lock().is_some(),
        turn.try_lock_for(MOMENT).is_some(),
    );
    writeln!(
        out,
        "{done:?} {fair:?} {timed_out} {attempts:?} {} {}",
        changed.notify_one(),
        changed.notify_all()
    )
    .unwrap();
    MutexGuard::unlock_fair(done);
    let reentrant = ReentrantMutex::new(3);
    writeln!(
        out,
        "{} {}",
        turn.try_lock_for(MOMENT).is_some(),
        *reentrant.lock() + *reentrant.lock()
    )
    .unwrap();
}

pub(crate) fn parking_lot_rwlocks(out: &mut String) {
    let lock = RwLock::new(0);
    thread::scope(|scope| {
        scope.spawn(|| *lock.write() += 1);
        scope.spawn(|| *RwLockUpgradableReadGuard::upgrade(lock.upgradable_read()) += 1);
        scope.spawn(|| assert!(*lock.read() <= 2));
    });
    let mut show = || {
        let held = (lock.is_locked(), lock.is_locked_exclusive());
        let read = (
            lock.try_read().is_some(),
            lock.try_read_for(MOMENT).is_some(),
        );
        let upgradable = lock.try_upgradable_read().is_some();
        let write = lock.try_write().is_some();
        writeln!(
            out,
            "{held:?} {read:?} {upgradable} {write} {}",
            lock.try_write_for(MOMENT).is_some()
        )
        .unwrap();
    };
    show();
    let (read, upgradable) = (lock.read(), lock.upgradable_read());
    show();
    let upgradable = RwLockUpgradableReadGuard::try_upgrade(upgradable).unwrap_err();
    let upgradable = RwLockUpgradableReadGuard::try_upgrade_for(upgradable, MOMENT).unwrap_err();
    drop(read);
    let write = RwLockUpgradableReadGuard::try_upgrade(upgradable).unwrap();
    show();
    let upgradable = RwLockWriteGuard::downgrade_to_upgradable(write);
    show();
    let read = RwLockUpgradableReadGuard::downgrade(upgradable);
    show();
    drop(read);
    let read = RwLockWriteGuard::downgrade(lock.write());
    show();
    writeln!(out, "{read}").unwrap();
}

pub(crate) fn epochs(out: &mut String) {
    let before = epoch::is_pinned();
    let mut outer = epoch::pin();
    drop(epoch::pin());
    outer.repin();
    let inside = outer.repin_after(epoch::is_pinned);
    let default = outer.collector() == Some(epoch::default_collector());
    writeln!(out, "{before} {inside} {} {default}", epoch::is_pinned()).unwrap();
    drop(outer);

    let runs = Arc::new(AtomicUsize::new(0));
    let count = |step: [usize; 8]| {
        let runs = runs.clone();
        move || runs.fetch_add(step[7], SeqCst)
    };
    // SAFETY: the closure shares nothing that an epoch protects.
    unsafe { epoch::unprotected() }.defer(count([1; 8]));
    let collector = Collector::new();
    let handle = collector.register();
    let guard = handle.pin();
    guard.defer(count([10; 8]));
    guard.flush();
    writeln!(
        out,
        "{runs:?} {} {} {}",
        handle.is_pinned(),
        epoch::is_pinned(),
        handle.collector() == &collector
    )
    .unwrap();
    drop((handle, collector, guard));
    writeln!(out, "{runs:?}").unwrap();

    let cell = Atomic::new(String::from("first"));
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                let guard = epoch::pin();
                // SAFETY: the cell is never null, and only the thread that unlinks a string retires it.
                unsafe {
                    assert_eq!(cell.load(SeqCst, &guard).deref().len(), 5);
                    guard.defer_destroy(cell.swap(Owned::new("later".into()), SeqCst, &guard));
                }
            });
        }
    });
    // SAFETY: the other threads have ended.
    writeln!(out, "{}", *unsafe { cell.into_owned() }).unwrap();
}

/// `Once` has no contract, so it shows parking_lot's own parking, which differs from system to system.
pub(crate) fn parking(out: &mut String) {
    let (once, runs) = (parking_lot::Once::new(), AtomicUsize::new(0));
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                once.call_once(|| {
                    (0..40).for_each(|_| thread::yield_now());
                    runs.fetch_add(1, SeqCst);
                });
            });
        }
    });
    writeln!(out, "{runs:?}").unwrap();
}

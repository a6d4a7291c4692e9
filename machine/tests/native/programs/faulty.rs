//! Programs that go wrong under some schedule, or that only the machine can run. They never run natively.

use crossbeam_epoch::{self as epoch, Atomic, Collector, Owned, Shared};
use std::cell::UnsafeCell;
use std::fmt::Write;
use std::hint::black_box;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::*};
use std::sync::{Arc, Condvar, Mutex, RwLock};
use std::thread;

fn both(first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
    thread::scope(|scope| {
        scope.spawn(first);
        scope.spawn(second);
    });
}

struct Plain(UnsafeCell<u32>);

unsafe impl Sync for Plain {}

impl Plain {
    fn add(&self) {
        unsafe { *self.0.get() += 1 };
    }
}

pub(crate) fn formatted_panic(_: &mut String) {
    assert_eq!(black_box(1), 2, "in {:?}", "words");
}

pub(crate) fn index_panic(_: &mut String) {
    black_box([1, 2][black_box(2)]);
}

pub(crate) fn caught_panic(_: &mut String) {
    _ = std::panic::catch_unwind(|| panic!("expected"));
}

pub(crate) fn panic_in_a_thread(_: &mut String) {
    both(|| panic!("in a child"), || {});
}

pub(crate) fn null_dereference(_: &mut String) {
    black_box(unsafe { *black_box(std::ptr::null::<u32>()) });
}

pub(crate) fn unchecked_index(_: &mut String) {
    black_box(unsafe { [1, 2].get_unchecked(black_box(2)) });
}

pub(crate) fn aborting(_: &mut String) {
    std::process::abort();
}

pub(crate) fn opening_a_file(_: &mut String) {
    _ = std::fs::File::open("file");
}

pub(crate) fn lock_order(_: &mut String) {
    let (a, b) = (Mutex::new(()), parking_lot::Mutex::new(()));
    both(|| drop((a.lock(), b.lock())), || drop((b.lock(), a.lock())));
}

pub(crate) fn reading_twice(_: &mut String) {
    let lock = RwLock::new(());
    both(|| drop((lock.read(), lock.read())), || drop(lock.write()));
}

pub(crate) fn freed_lock(_: &mut String) {
    let lock = Box::into_raw(Box::new(parking_lot::Mutex::new(())));
    unsafe {
        drop(Box::from_raw(lock));
        drop((*lock).lock());
    }
}

pub(crate) fn lock_freed_while_held(_: &mut String) {
    for _ in 0..2 {
        let locks = (
            Box::new(RwLock::new(())),
            Box::new(parking_lot::RwLock::new(())),
        );
        std::mem::forget((locks.0.write(), locks.1.write()));
    }
}

pub(crate) fn trusting_a_wake_up(_: &mut String) {
    let (ready, changed) = (Mutex::new(false), Condvar::new());
    let wait = || {
        let ready = ready.lock().unwrap();
        assert!(
            *ready || *changed.wait(ready).unwrap(),
            "woken for no reason"
        );
    };
    both(wait, || {
        *ready.lock().unwrap() = true;
        changed.notify_one();
    });
}

pub(crate) fn trusting_a_parking_lot_wake_up(_: &mut String) {
    let (ready, changed) = (parking_lot::Mutex::new(false), parking_lot::Condvar::new());
    let wait = || {
        let mut ready = ready.lock();
        if !*ready {
            changed.wait(&mut ready);
        }
        assert!(*ready);
    };
    both(wait, || {
        *ready.lock() = true;
        changed.notify_one();
    });
}

pub(crate) fn freeing_early(out: &mut String) {
    let runs = Arc::new(AtomicUsize::new(0));
    let collector = Collector::new();
    let handles = [(); 3].map(|()| collector.register());
    let (earlier, retiring, counter) = (handles[0].pin(), handles[1].pin(), runs.clone());
    retiring.defer(move || counter.fetch_add(1, SeqCst));
    let _later = (handles[2].pin(), epoch::pin());
    for guard in [retiring, earlier] {
        drop(guard);
        thread::yield_now();
        write!(out, "{}", runs.fetch_add(0, SeqCst)).unwrap();
    }
}

pub(crate) fn reading_after_the_unpin(_: &mut String) {
    let cell = Atomic::new(1);
    let read = || {
        let pointer = cell.load(Acquire, &epoch::pin()).as_raw();
        thread::yield_now();
        black_box(unsafe { pointer.as_ref() }.copied());
    };
    both(read, || unsafe {
        let guard = epoch::pin();
        guard.defer_destroy(cell.swap(Shared::null(), AcqRel, &guard));
    });
}

pub(crate) fn retiring_twice(_: &mut String) {
    let cell = Atomic::new(String::from("owned"));
    let retire = || unsafe {
        let guard = epoch::pin();
        guard.defer_destroy(cell.load(Relaxed, &guard));
    };
    both(retire, retire);
}

pub(crate) fn unlinking_with_release(_: &mut String) {
    let cell = Atomic::new(1);
    let read = || {
        let guard = epoch::pin();
        black_box(*unsafe { cell.load(Acquire, &guard).deref() });
    };
    both(read, || unsafe {
        let guard = epoch::pin();
        guard.defer_destroy(cell.swap(Owned::new(2), Release, &guard));
    });
}

pub(crate) fn racing_across_a_reclamation(_: &mut String) {
    let (plain, pinned, retired, unpinned) = (
        Plain(0.into()),
        AtomicBool::new(false),
        AtomicBool::new(false),
        AtomicBool::new(false),
    );
    let wait = |flag: &AtomicBool| {
        while !flag.load(Relaxed) {
            thread::yield_now();
        }
    };
    let first = || {
        let guard = epoch::pin();
        pinned.store(true, Relaxed);
        wait(&retired);
        plain.add();
        drop(guard);
        unpinned.store(true, Relaxed);
    };
    both(first, || {
        wait(&pinned);
        let guard = epoch::pin();
        guard.defer(|| {});
        retired.store(true, Relaxed);
        wait(&unpinned);
        drop(guard);
        thread::yield_now();
        plain.add();
    });
}

pub(crate) fn dropping_a_collector(_: &mut String) {
    let (plain, collector) = (Plain(0.into()), Collector::new());
    unsafe { collector.register().pin().defer_unchecked(|| plain.add()) };
    drop(collector);
    plain.add();
}

pub(crate) fn hazard_pointers(out: &mut String) {
    let (first, second) = (Arc::new(()), Arc::new(()));
    let cell = haphazard::AtomicPtr::from(Box::new(first.clone()));
    let mut hazard = haphazard::HazardPointer::new();
    cell.safe_load(&mut hazard);
    for _ in 0..2 {
        unsafe { cell.swap(Box::new(second.clone())).unwrap().retire() };
        write!(out, "{}", Arc::strong_count(&first)).unwrap();
        hazard.reset_protection();
    }
}

pub(crate) fn seizing(out: &mut String) {
    use seize::Guard;
    let (collector, counted) = (seize::Collector::new(), Arc::new(()));
    let cell = std::sync::atomic::AtomicPtr::new(Box::into_raw(Box::new(counted.clone())));
    let replace = || unsafe {
        let guard = collector.enter();
        black_box(Arc::strong_count(&*guard.protect(&cell, Acquire)));
        let old = guard.swap(&cell, Box::into_raw(Box::new(Arc::new(()))), AcqRel);
        guard.defer_retire(old, seize::reclaim::boxed);
    };
    replace();
    write!(out, "{}", Arc::strong_count(&counted)).unwrap();
    both(replace, replace);
}

/// As the crate getrandom does.
pub(crate) fn looking_up_functions(out: &mut String) {
    type Random = unsafe extern "C" fn(*mut u8, usize, u32) -> isize;
    unsafe extern "C" {
        fn dlsym(handle: usize, name: *const std::ffi::c_char) -> Option<Random>;
    }
    let mut bytes = [0; 11];
    let (random, fork) = unsafe { (dlsym(0, c"getrandom".as_ptr()), dlsym(0, c"fork".as_ptr())) };
    let filled = unsafe { random.unwrap()(bytes.as_mut_ptr(), bytes.len(), 0) };
    write!(out, "{filled} {} {}", bytes[8..] != [0; 3], fork.is_some()).unwrap();
}

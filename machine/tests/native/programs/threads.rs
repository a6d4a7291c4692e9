//! Threads and what the standard library gives them. Every schedule has the same output.

use std::cell::{Cell, RefCell};
use std::fmt::Write;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{
    Arc, Barrier, Condvar, LazyLock, Mutex, Once, OnceLock, RwLock, RwLockWriteGuard, mpsc,
};
use std::thread;
use std::time::Duration;

const MOMENT: Duration = Duration::from_millis(1);

struct CountsDrops(Arc<AtomicUsize>);

impl Drop for CountsDrops {
    fn drop(&mut self) {
        self.0.fetch_add(1, SeqCst);
    }
}

pub(crate) fn thread_locals(out: &mut String) {
    thread_local! {
        static NUMBER: Cell<u32> = const { Cell::new(7) };
        static OWNED: RefCell<Vec<CountsDrops>> = RefCell::new(Vec::with_capacity(1));
    }
    NUMBER.set(1);
    let drops = Arc::new(AtomicUsize::new(0));
    for _ in 0..2 {
        let counted = CountsDrops(drops.clone());
        let child = thread::spawn(move || {
            OWNED.with_borrow_mut(|owned| owned.push(counted));
            NUMBER.replace(9)
        });
        writeln!(out, "{:?} {} {drops:?}", child.join().ok(), NUMBER.get()).unwrap();
    }
}

pub(crate) fn once(out: &mut String) {
    let (once, cell, runs) = (Once::new(), OnceLock::new(), AtomicUsize::new(0));
    let lazy = LazyLock::new(|| runs.fetch_add(10, SeqCst) / 10);
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                once.call_once(|| _ = runs.fetch_add(1, SeqCst));
                cell.get_or_init(|| *lazy + 5);
            });
        }
    });
    writeln!(out, "{runs:?} {cell:?} {}", once.is_completed()).unwrap();
}

pub(crate) fn channels(out: &mut String) {
    let (sender, receiver) = mpsc::channel();
    writeln!(out, "{:?}", receiver.recv_timeout(MOMENT)).unwrap();
    for first in [0, 100] {
        let sender = sender.clone();
        thread::spawn(move || (first..first + 4).for_each(|n| sender.send(n).unwrap()));
    }
    drop(sender);
    writeln!(out, "{}", receiver.iter().sum::<u32>()).unwrap();
    for capacity in [0, 1] {
        let (sender, receiver) = mpsc::sync_channel(capacity);
        thread::spawn(move || (0..3).for_each(|n| sender.send(n.to_string()).unwrap()));
        writeln!(out, "{:?}", receiver.iter().collect::<Vec<_>>()).unwrap();
    }
}

pub(crate) fn spawning(out: &mut String) {
    let woken = Arc::new(AtomicBool::new(false));
    let flag = woken.clone();
    let builder = thread::Builder::new()
        .name("child".into())
        .stack_size(1 << 20);
    let child = builder.spawn(move || {
        while !flag.load(SeqCst) {
            thread::park();
        }
        thread::park_timeout(MOMENT);
        thread::current().name().map(String::from)
    });
    let child = child.unwrap();
    thread::yield_now();
    std::hint::spin_loop();
    woken.store(true, SeqCst);
    child.thread().unpark();
    writeln!(out, "{}", child.thread().id() == thread::current().id()).unwrap();
    writeln!(out, "{:?}", child.join().ok()).unwrap();
    let barrier = Barrier::new(3);
    let leaders = thread::scope(|scope| {
        let children = [(); 3].map(|()| scope.spawn(|| barrier.wait().is_leader()));
        children
            .map(|child| u8::from(child.join().unwrap()))
            .iter()
            .sum::<u8>()
    });
    writeln!(out, "{leaders}").unwrap();
}

pub(crate) fn locks(out: &mut String) {
    let (mutex, lock) = (Mutex::new(0), RwLock::new(vec![0_u128]));
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                *mutex.lock().unwrap() += 1;
                lock.write().unwrap()[0] += 1;
                assert!(lock.read().unwrap()[0] > 0);
            });
        }
    });
    let (mutex, lock) = (Box::new(mutex), Box::new(lock));
    let (held, read) = (mutex.lock().unwrap(), lock.read().unwrap());
    writeln!(
        out,
        "{held} {read:?} {mutex:?} {} {}",
        lock.try_read().is_ok(),
        lock.try_write().is_ok()
    )
    .unwrap();
    drop((held, read));
    let read = RwLockWriteGuard::downgrade(lock.try_write().unwrap());
    writeln!(out, "{read:?} {lock:?} {}", mutex.try_lock().is_ok()).unwrap();
    drop(read);
    let slices: (&Mutex<[u8]>, &RwLock<[u8]>) = (&Mutex::new([1, 2]), &RwLock::new([3]));
    let nested = RwLock::new(RwLock::new(4));
    for _ in 0..2 {
        slices.1.write().unwrap()[0] += slices.0.lock().unwrap()[1];
        *nested.write().unwrap().write().unwrap() += 1;
        writeln!(
            out,
            "{:?} {:?}",
            slices.1.read().unwrap(),
            nested.read().unwrap().read().unwrap()
        )
        .unwrap();
    }
}

pub(crate) fn condition_variables(out: &mut String) {
    let (turn, changed) = (Mutex::new(vec![]), Condvar::new());
    thread::scope(|scope| {
        for mine in [2, 1, 0] {
            let (turn, changed) = (&turn, &changed);
            scope.spawn(move || {
                changed
                    .wait_while(turn.lock().unwrap(), |done| done.len() != mine)
                    .unwrap()
                    .push(mine);
                changed.notify_all();
            });
        }
    });
    changed.notify_one();
    let (done, result) = changed
        .wait_timeout_while(turn.lock().unwrap(), MOMENT, |_| true)
        .unwrap();
    writeln!(out, "{done:?} {}", result.timed_out()).unwrap();
}

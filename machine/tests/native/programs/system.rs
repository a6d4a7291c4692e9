//! Direct calls of the system, which give the same output on each.

use std::cell::UnsafeCell;
use std::ffi::{c_char, c_int, c_void};
use std::fmt::Write;
use std::hint::black_box;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

unsafe extern "C" {
    fn calloc(count: usize, size: usize) -> *mut c_void;
    fn realloc(old: *mut c_void, size: usize) -> *mut c_void;
    fn free(address: *mut c_void);
    fn memset(to: *mut c_void, byte: c_int, size: usize) -> *mut c_void;
    fn memmove(to: *mut c_void, from: *const c_void, size: usize) -> *mut c_void;
    fn memchr(start: *const c_void, byte: c_int, size: usize) -> *mut c_void;
    fn strnlen(text: *const c_char, most: usize) -> usize;
    fn strcmp(left: *const c_char, right: *const c_char) -> c_int;
    fn strncmp(left: *const c_char, right: *const c_char, most: usize) -> c_int;
}

pub(crate) fn c_library(out: &mut String) {
    // SAFETY: every access is to the first 8 bytes of the buffer, which end in a zero.
    unsafe {
        let buffer = realloc(memset(calloc(4, 2), b'a'.into(), black_box(5)), 100);
        memmove(buffer.add(3), c"bc".as_ptr().cast(), black_box(2));
        let found = [b'c', b'z'].map(|byte| {
            memchr(buffer, byte.into(), 8)
                .addr()
                .checked_sub(buffer.addr())
        });
        let text = buffer.cast();
        let orders = [
            strcmp(text, c"aaabc".as_ptr()),
            strcmp(text, c"aaab".as_ptr()),
            strncmp(text, c"aac".as_ptr(), 2),
            strncmp(text, c"aac".as_ptr(), 3),
        ];
        writeln!(
            out,
            "{found:?} {} {} {:?}",
            strnlen(text, 3),
            strnlen(text, 8),
            orders.map(c_int::signum)
        )
        .unwrap();
        free(buffer);
    }
}

/// A lock of the system's that is free when it is all zeros, and a count that it guards.
#[derive(Default)]
struct Guarded {
    lock: UnsafeCell<[u64; 8]>,
    count: UnsafeCell<u32>,
}

// SAFETY: the count is touched under the lock only.
unsafe impl Sync for Guarded {}

unsafe extern "C" {
    #[cfg_attr(target_os = "linux", link_name = "pthread_mutex_lock")]
    #[cfg_attr(target_os = "macos", link_name = "os_unfair_lock_lock")]
    #[cfg_attr(windows, link_name = "AcquireSRWLockExclusive")]
    fn lock(lock: *mut [u64; 8]);
    #[cfg_attr(target_os = "linux", link_name = "pthread_mutex_unlock")]
    #[cfg_attr(target_os = "macos", link_name = "os_unfair_lock_unlock")]
    #[cfg_attr(windows, link_name = "ReleaseSRWLockExclusive")]
    fn unlock(lock: *mut [u64; 8]);
}

impl Guarded {
    fn add(&self) -> u32 {
        // SAFETY: the lock stays where it is, and is held in between.
        unsafe {
            lock(self.lock.get());
            let count = *self.count.get() + 1;
            *self.count.get() = count;
            unlock(self.lock.get());
            count
        }
    }
}

pub(crate) fn system_locks(out: &mut String) {
    let guarded = Guarded::default();
    thread::scope(|scope| {
        scope.spawn(|| guarded.add());
        guarded.add();
    });
    writeln!(out, "{}", guarded.add()).unwrap();
}

/// Store buffering, which the fence forbids.
pub(crate) fn assembly_fence(out: &mut String) {
    let flags = [AtomicBool::new(false), AtomicBool::new(false)];
    let sees_other = |mine: usize| {
        flags[mine].store(true, Relaxed);
        // SAFETY: it only changes a local variable.
        #[cfg(target_arch = "x86_64")]
        unsafe {
            std::arch::asm!("lock not qword ptr [{0}]", in(reg) &mut 0_u64);
        }
        // SAFETY: it changes nothing.
        #[cfg(target_arch = "aarch64")]
        unsafe {
            std::arch::asm!("dmb ish");
        }
        flags[1 - mine].load(Relaxed)
    };
    let seen = thread::scope(|scope| {
        let other = scope.spawn(|| sees_other(1));
        sees_other(0) | other.join().unwrap()
    });
    writeln!(out, "{seen}").unwrap();
}

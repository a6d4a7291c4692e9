//! The functions that go by contract: those of locks and of reclamation libraries, known by their paths.
//!
//! This only classifies. The machine and the step program both read it, so that they treat the same calls alike.

use Contract::{Acquire, Bump, Downgrade, Epoch, Hasten, IsLocked, Notify, Release, Wait};
use Lock::{Pthread, RawMutex, RawRwLock, StdMutex, StdRwLock};
use Mode::{Exclusive, Recursive, Shared, Upgradable, Upgrade};
use Patience::{For, Forever, Never, Until};

/// What a function does, by its library's documentation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Contract {
    /// Takes a lock. Unless it waits for ever, it says whether it did.
    Acquire(Lock, Mode, Patience),
    /// Gives a lock back.
    Release(Lock, Mode),
    /// Turns the first way of holding a lock into the second, and lets no writer in.
    Downgrade(Lock, Mode, Mode),
    /// Gives a lock back and takes it again.
    Bump(Lock, Mode),
    /// Says whether a lock is held: at all, or with `Exclusive` for writing.
    IsLocked(Lock, Mode),
    /// `(condition variable, mutex, timeout)`: gives the mutex back, sleeps, and takes it again.
    Wait(Lock, Patience),
    /// `(condition variable)`: wakes one sleeper, or all.
    Notify {
        /// Whether it wakes all.
        all: bool,
    },
    /// A function of crossbeam-epoch.
    Epoch(EpochCall),
    /// Runs as code, but for a threshold that would keep its library from freeing in a short run.
    Hasten(Threshold),
}

/// A kind of lock, which decides how its functions are called.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lock {
    /// `std::sync::Mutex<T>`. The lower levels are inlined, so these are the public functions: `(result, mutex)` to
    /// take it, and `(guard)`, whose first word is the mutex, to give it back. Their bodies still build the guard.
    StdMutex,
    /// `std::sync::RwLock<T>`, likewise. A guard for reading has the lock in its last word.
    StdRwLock,
    /// A bare mutex, which is the first argument. A try answers with a `bool`.
    RawMutex,
    /// A bare reader-writer lock, likewise.
    RawRwLock,
    /// A `pthread_mutex_t`, which is the first argument. Its functions answer with an error number.
    Pthread,
}

/// A way to hold a lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    /// Alone.
    Exclusive,
    /// With other readers, and after any writer that waits.
    Shared,
    /// With other readers, and before any writer that waits.
    Recursive,
    /// With plain readers only.
    Upgradable,
    /// Alone, by the thread that holds it as `Upgradable`.
    Upgrade,
}

/// How long a call waits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Patience {
    /// Not at all.
    Never,
    /// For a duration.
    For,
    /// Until a point in time.
    Until,
    /// For ever.
    Forever,
}

/// A function of crossbeam-epoch. A participant is its `Local`, and a guard is a pointer to one, or null.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum EpochCall {
    /// `() -> guard`, on the default collector.
    PinDefault,
    /// `() -> bool`, on the default collector.
    IsPinnedDefault,
    /// `() -> &Collector`.
    DefaultCollector,
    /// `(&Collector) -> participant`.
    Register,
    /// `(participant) -> &Collector`.
    Collector,
    /// `(participant) -> guard`.
    Pin,
    /// `(participant)`.
    Unpin,
    /// `(participant)`: unpins and pins, if it has one guard.
    Repin,
    /// `(participant) -> bool`.
    IsPinned,
    /// `(participant)`.
    AcquireHandle,
    /// `(participant)`.
    ReleaseHandle,
    /// `(participant, &guard)`: has no effect that the contract promises.
    Flush,
    /// `(&guard, object)`: runs as code, which ends in `Defer` unless the guard is null.
    DeferDestroy,
    /// `(participant, &Deferred, &guard)`. A `Deferred` is a function, and three words that it gets a pointer to.
    Defer,
    /// The drop of a collector's participants, which runs as code once all that was deferred has run.
    DropCollector,
}

/// What keeps a library from freeing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Threshold {
    /// The function reads the clock, in nanoseconds, to reclaim every few seconds.
    Period,
    /// Its last argument is the size of a batch.
    Batch,
}

type Names = &'static [&'static str];

/// The functions of each type or module. The specification is its documentation.
#[rustfmt::skip]
const CONTRACTS: &[(Names, &[(Names, Contract)])] = &[
    (&["std::sync::poison::mutex::Mutex"], &[
        (&["lock"], Acquire(StdMutex, Exclusive, Forever)),
        (&["try_lock"], Acquire(StdMutex, Exclusive, Never)),
    ]),
    (&["std::sync::poison::mutex::MutexGuard"], &[(&["drop"], Release(StdMutex, Exclusive))]),
    (&["std::sync::poison::rwlock::RwLock"], &[
        (&["read"], Acquire(StdRwLock, Shared, Forever)),
        (&["try_read"], Acquire(StdRwLock, Recursive, Never)),
        (&["write"], Acquire(StdRwLock, Exclusive, Forever)),
        (&["try_write"], Acquire(StdRwLock, Exclusive, Never)),
    ]),
    (&["std::sync::poison::rwlock::RwLockReadGuard"], &[(&["drop"], Release(StdRwLock, Shared))]),
    (&["std::sync::poison::rwlock::RwLockWriteGuard"], &[
        (&["drop"], Release(StdRwLock, Exclusive)),
        (&["downgrade"], Downgrade(StdRwLock, Exclusive, Shared)),
    ]),
    (&["std::sys::sync::condvar::futex::Condvar"], &[
        (&["wait"], Wait(StdMutex, Forever)),
        (&["wait_timeout"], Wait(StdMutex, For)),
    ]),
    (&["parking_lot::raw_mutex::RawMutex"], &[
        (&["lock"], Acquire(RawMutex, Exclusive, Forever)),
        (&["try_lock"], Acquire(RawMutex, Exclusive, Never)),
        (&["try_lock_for"], Acquire(RawMutex, Exclusive, For)),
        (&["try_lock_until"], Acquire(RawMutex, Exclusive, Until)),
        (&["unlock", "unlock_fair"], Release(RawMutex, Exclusive)),
        (&["bump"], Bump(RawMutex, Exclusive)),
        (&["is_locked"], IsLocked(RawMutex, Shared)),
    ]),
    (&["parking_lot::raw_rwlock::RawRwLock"], &[
        (&["lock_exclusive"], Acquire(RawRwLock, Exclusive, Forever)),
        (&["try_lock_exclusive"], Acquire(RawRwLock, Exclusive, Never)),
        (&["try_lock_exclusive_for"], Acquire(RawRwLock, Exclusive, For)),
        (&["try_lock_exclusive_until"], Acquire(RawRwLock, Exclusive, Until)),
        (&["lock_shared"], Acquire(RawRwLock, Shared, Forever)),
        (&["try_lock_shared"], Acquire(RawRwLock, Shared, Never)),
        (&["try_lock_shared_for"], Acquire(RawRwLock, Shared, For)),
        (&["try_lock_shared_until"], Acquire(RawRwLock, Shared, Until)),
        (&["lock_shared_recursive"], Acquire(RawRwLock, Recursive, Forever)),
        (&["try_lock_shared_recursive"], Acquire(RawRwLock, Recursive, Never)),
        (&["try_lock_shared_recursive_for"], Acquire(RawRwLock, Recursive, For)),
        (&["try_lock_shared_recursive_until"], Acquire(RawRwLock, Recursive, Until)),
        (&["lock_upgradable"], Acquire(RawRwLock, Upgradable, Forever)),
        (&["try_lock_upgradable"], Acquire(RawRwLock, Upgradable, Never)),
        (&["try_lock_upgradable_for"], Acquire(RawRwLock, Upgradable, For)),
        (&["try_lock_upgradable_until"], Acquire(RawRwLock, Upgradable, Until)),
        (&["upgrade"], Acquire(RawRwLock, Upgrade, Forever)),
        (&["try_upgrade"], Acquire(RawRwLock, Upgrade, Never)),
        (&["try_upgrade_for"], Acquire(RawRwLock, Upgrade, For)),
        (&["try_upgrade_until"], Acquire(RawRwLock, Upgrade, Until)),
        (&["unlock_exclusive", "unlock_exclusive_fair"], Release(RawRwLock, Exclusive)),
        (&["unlock_shared", "unlock_shared_fair"], Release(RawRwLock, Shared)),
        (&["unlock_upgradable", "unlock_upgradable_fair"], Release(RawRwLock, Upgradable)),
        (&["downgrade"], Downgrade(RawRwLock, Exclusive, Shared)),
        (&["downgrade_upgradable"], Downgrade(RawRwLock, Upgradable, Shared)),
        (&["downgrade_to_upgradable"], Downgrade(RawRwLock, Exclusive, Upgradable)),
        (&["bump_exclusive"], Bump(RawRwLock, Exclusive)),
        (&["bump_shared"], Bump(RawRwLock, Shared)),
        (&["bump_upgradable"], Bump(RawRwLock, Upgradable)),
        (&["is_locked"], IsLocked(RawRwLock, Shared)),
        (&["is_locked_exclusive"], IsLocked(RawRwLock, Exclusive)),
    ]),
    (&["parking_lot::raw_condvar::RawCondvar", "parking_lot::condvar::Condvar"], &[
        (&["wait_until_internal"], Wait(RawMutex, Until)),
        (&["notify_one"], Notify { all: false }),
        (&["notify_all"], Notify { all: true }),
    ]),
    // POSIX, Apple's `os/lock.h`, and Windows's `synchapi.h`.
    (&[""], &[
        (&["pthread_mutex_lock"], Acquire(Pthread, Exclusive, Forever)),
        (&["pthread_mutex_trylock"], Acquire(Pthread, Exclusive, Never)),
        (&["pthread_mutex_unlock"], Release(Pthread, Exclusive)),
        (&["pthread_cond_wait"], Wait(Pthread, Forever)),
        (&["pthread_cond_timedwait"], Wait(Pthread, Until)),
        (&["pthread_cond_timedwait_relative_np"], Wait(Pthread, For)),
        (&["os_unfair_lock_lock"], Acquire(RawMutex, Exclusive, Forever)),
        (&["os_unfair_lock_trylock"], Acquire(RawMutex, Exclusive, Never)),
        (&["os_unfair_lock_unlock"], Release(RawMutex, Exclusive)),
        (&["AcquireSRWLockExclusive"], Acquire(RawRwLock, Exclusive, Forever)),
        (&["TryAcquireSRWLockExclusive"], Acquire(RawRwLock, Exclusive, Never)),
        (&["ReleaseSRWLockExclusive"], Release(RawRwLock, Exclusive)),
        (&["AcquireSRWLockShared"], Acquire(RawRwLock, Shared, Forever)),
        (&["TryAcquireSRWLockShared"], Acquire(RawRwLock, Shared, Never)),
        (&["ReleaseSRWLockShared"], Release(RawRwLock, Shared)),
    ]),
    (&["crossbeam_epoch::default"], &[
        (&["pin"], Epoch(EpochCall::PinDefault)),
        (&["is_pinned"], Epoch(EpochCall::IsPinnedDefault)),
        (&["default_collector"], Epoch(EpochCall::DefaultCollector)),
    ]),
    (&["crossbeam_epoch::internal::Local"], &[
        (&["register"], Epoch(EpochCall::Register)),
        (&["collector"], Epoch(EpochCall::Collector)),
        (&["pin"], Epoch(EpochCall::Pin)),
        (&["unpin"], Epoch(EpochCall::Unpin)),
        (&["repin"], Epoch(EpochCall::Repin)),
        (&["is_pinned"], Epoch(EpochCall::IsPinned)),
        (&["acquire_handle"], Epoch(EpochCall::AcquireHandle)),
        (&["release_handle"], Epoch(EpochCall::ReleaseHandle)),
        (&["flush"], Epoch(EpochCall::Flush)),
        (&["defer"], Epoch(EpochCall::Defer)),
    ]),
    (&["crossbeam_epoch::guard::Guard"], &[(&["defer_destroy"], Epoch(EpochCall::DeferDestroy))]),
    (&["crossbeam_epoch::sync::list::List"], &[(&["drop"], Epoch(EpochCall::DropCollector))]),
    (&["haphazard::domain::Domain"], &[(&["now"], Hasten(Threshold::Period))]),
    (&["seize::raw::collector::Collector"], &[(&["new"], Hasten(Threshold::Batch))]),
    (&["seize::collector::Collector"], &[(&["batch_size"], Hasten(Threshold::Batch))]),
];

/// Other traits may be the user's, with methods of the same names.
const TRAITS: [&str; 2] = ["core::ops::drop::Drop", "lock_api::"];

impl Contract {
    /// The contract of the function with this [path](ir::Program::path).
    pub fn of(path: &str) -> Option<Self> {
        let bare = without_generics(path);
        let (owner, name) = bare.rsplit_once("::").unwrap_or(("", &bare));
        let owner = match owner
            .strip_prefix('<')
            .and_then(|rest| rest.strip_suffix('>'))
        {
            None => owner,
            Some(inner) => match inner.split_once(" as ") {
                None => inner,
                Some((ty, by)) => TRAITS
                    .iter()
                    .any(|known| by.starts_with(known))
                    .then_some(ty)?,
            },
        };
        let (_, functions) = CONTRACTS
            .iter()
            .find(|(owners, _)| owners.contains(&owner))?;
        let (_, contract) = functions.iter().find(|(names, _)| names.contains(&name))?;
        Some(match *contract {
            Acquire(RawRwLock, Shared, patience) if path.contains("RawRwLock<true") => {
                Acquire(RawRwLock, Recursive, patience)
            }
            contract => contract,
        })
    }

    /// The kind of lock that it is about.
    pub(super) fn lock(self) -> Option<Lock> {
        match self {
            Acquire(lock, ..)
            | Release(lock, _)
            | Downgrade(lock, ..)
            | Bump(lock, _)
            | IsLocked(lock, _)
            | Wait(lock, _) => Some(lock),
            Notify { .. } | Epoch(_) | Hasten(_) => None,
        }
    }

    /// Its place in the table, which a native can keep.
    pub(super) fn number(self) -> u64 {
        let mut places = (0..).zip(CONTRACTS).filter_map(|(owner, (_, functions))| {
            Some(owner << 8 | functions.iter().position(|entry| entry.1 == self)? as u64)
        });
        places.next().expect("every contract is in the table")
    }

    /// The inverse of [`Self::number`].
    pub(super) fn numbered(number: u32) -> Self {
        CONTRACTS[number as usize >> 8].1[number as usize & 0xff].1
    }
}

impl Lock {
    pub(super) fn has_readers(self) -> bool {
        matches!(self, StdRwLock | RawRwLock)
    }

    /// Whether its functions' own bodies change its word.
    pub(super) fn runs_body(self) -> bool {
        matches!(self, StdMutex | StdRwLock)
    }
}

impl Mode {
    pub(super) fn writes(self) -> bool {
        matches!(self, Exclusive | Upgrade)
    }
}

/// `<a::B<C> as d::E>::f::<G>` becomes `<a::B as d::E>::f`.
pub fn without_generics(path: &str) -> String {
    let mut bare = String::new();
    let (mut depth, mut previous) = (0, ' ');
    for (index, character) in path.char_indices() {
        match character {
            '<' if index > 0 => {
                if depth == 0 && bare.ends_with("::") {
                    bare.truncate(bare.len() - 2);
                }
                depth += 1;
            }
            '>' if depth > 0 && previous != '-' => depth -= 1,
            _ if depth == 0 => bare.push(character),
            _ => {}
        }
        previous = character;
    }
    bare
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn generic_arguments_do_not_matter() {
        let lock = "<std::sync::poison::mutex::Mutex<fn() -> a::B<u8>>>::lock";
        assert_eq!(
            Contract::of(lock),
            Some(Acquire(StdMutex, Exclusive, Forever))
        );
        let retire = "<crossbeam_epoch::guard::Guard>::defer_destroy::<a::Node<u8>>";
        assert_eq!(Contract::of(retire), Some(Epoch(EpochCall::DeferDestroy)));
    }

    #[test]
    fn a_namesake_has_no_contract() {
        for path in [
            "<std::sync::poison::mutex::Mutex<u8> as user::Lock>::lock",
            "<std::sync::poison::mutex::Mutex<u8>>::lock::{closure#0}",
            "<&std::sync::poison::mutex::MutexGuard<u8> as core::ops::drop::Drop>::drop",
            "user::pthread_mutex_lock",
        ] {
            assert_eq!(Contract::of(path), None, "{path}");
        }
    }
}

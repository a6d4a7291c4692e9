//! Which functions do not run as code, by their paths. Only locks, `Arc`, reclamation libraries, the
//! allocator and the driver are among them.

use ::machine::{Contract, without_generics};
use compiler::api::Hook;

/// How much a step program shows of a function. A later one is less.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shown {
    /// Every access.
    All,
    /// One load, for the two that it makes.
    Snapshot,
    /// No access.
    Nothing,
    /// No access, but that it retires a node.
    Retire,
}

/// What stands in for a function's code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Treatment {
    Code,
    Intrinsic,
    Contract(Contract),
    Library(LibraryCall),
    Hook(Hook),
    /// The driver builds an element.
    Make,
    /// The driver looks at an element.
    Tell,
    Allocate,
    Deallocate,
    /// `Arc::clone`, or else an `Arc`'s drop.
    Count {
        clones: bool,
    },
    /// It only passes time, wakes threads that no operation leaves asleep, or checks for undefined
    /// behaviour by comparing addresses.
    Nothing,
}

impl Treatment {
    pub(super) fn of(path: &str) -> Treatment {
        let is_in = |prefix: &str, ends: &[&str]| {
            path.starts_with(prefix) && ends.iter().any(|end| path.ends_with(end))
        };
        let is_driver =
            |name| (path.split_once("::<")).is_some_and(|(function, _)| function.ends_with(name));
        let hook = Hook::ALL.iter().find(|hook| hook.1 == path);
        match Contract::of(path) {
            Some(Contract::Notify { .. }) => Treatment::Nothing,
            Some(contract) => Treatment::Contract(contract),
            None if let Some((hook, _)) = hook => Treatment::Hook(*hook),
            None if let Some(call) = LibraryCall::of(path) => Treatment::Library(call),
            None if path.starts_with("llvm.") => Treatment::Intrinsic,
            None if is_driver("::miner_make") => Treatment::Make,
            None if is_driver("::miner_tell") => Treatment::Tell,
            None if path == "__rustc::__rust_alloc" => Treatment::Allocate,
            None if path == "__rustc::__rust_dealloc" => Treatment::Deallocate,
            None if is_in("<alloc::sync::Arc<", &["> as core::clone::Clone>::clone"]) => {
                Treatment::Count { clones: true }
            }
            None if is_in("<alloc::sync::Arc<", &["> as core::ops::drop::Drop>::drop"]) => {
                Treatment::Count { clones: false }
            }
            None if path.starts_with("__rustc::__rust_no_alloc_shim")
                || is_in("std::thread::", &["::yield_now", "::sleep"])
                || is_in(
                    "<std::sync::poison::condvar::Condvar>",
                    &["::notify_one", "::notify_all"],
                )
                || is_in("core::", &["_nonoverlapping::precondition_check"]) =>
            {
                Treatment::Nothing
            }
            None => Treatment::Code,
        }
    }

    pub(super) fn shown(self) -> Shown {
        match self {
            Treatment::Library(LibraryCall::Snapshot) => Shown::Snapshot,
            Treatment::Library(
                LibraryCall::RetireBoxed | LibraryCall::RetireGuarded | LibraryCall::RetireAtOnce,
            ) => Shown::Retire,
            Treatment::Count { .. } | Treatment::Nothing | Treatment::Library(_) => Shown::Nothing,
            _ => Shown::All,
        }
    }
}

/// A function of a reclamation library that the machine runs as code, and the proof by contract.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LibraryCall {
    /// `(domain) -> record`, or an array of them.
    AcquireHazards,
    /// `(domain, record)`, or an array of them.
    ReleaseHazards,
    /// `(record, pointer)`, or `(record)` for null.
    Protect,
    /// `(domain, box)`. The box has a fat pointer `ptr`, and the function `deleter` that frees it.
    RetireBoxed,
    /// `() -> collector`, which nothing looks into.
    NewCollector,
    /// `(collector) -> guard`.
    Enter,
    /// `(&guard)`.
    Leave,
    /// `(&guard)`: leaves and enters.
    Refresh,
    /// `(&guard, pointer, function)`.
    RetireGuarded,
    /// `(collector, pointer, function)`. The caller's own guard need not protect the object.
    RetireAtOnce,
    /// `(strategy, &cell) -> guard`, whose field `ptr` is the `Arc`.
    Snapshot,
    /// It has no effect that the contract promises.
    Idle,
}

/// The functions of each type. The specification is its documentation.
#[rustfmt::skip]
const LIBRARIES: &[(&str, &[(&str, LibraryCall)])] = {
    use LibraryCall::*;
    &[
        ("<haphazard::domain::Domain>", &[
            ("acquire", AcquireHazards), ("acquire_many", AcquireHazards),
            ("release", ReleaseHazards), ("release_many", ReleaseHazards),
            ("push_list", RetireBoxed), ("eager_reclaim", Idle),
        ]),
        ("<haphazard::record::HazPtrRecord>", &[("protect", Protect), ("reset", Protect)]),
        ("<seize::collector::Collector>", &[("new", NewCollector), ("retire", RetireAtOnce)]),
        ("<seize::guard::LocalGuard>", &[("enter", Enter)]),
        ("<seize::guard::LocalGuard as core::ops::drop::Drop>", &[("drop", Leave)]),
        ("<seize::guard::LocalGuard as seize::guard::Guard>", &[
            ("refresh", Refresh), ("flush", Idle), ("defer_retire", RetireGuarded),
        ]),
        ("<arc_swap::strategy::hybrid::HybridStrategy as arc_swap::strategy::sealed::InnerStrategy>", &[
            ("load", Snapshot), ("wait_for_readers", Idle),
        ]),
    ]
};

impl LibraryCall {
    fn of(path: &str) -> Option<LibraryCall> {
        let bare = without_generics(path);
        let (owner, name) = bare.rsplit_once("::")?;
        let (_, functions) = LIBRARIES.iter().find(|library| library.0 == owner)?;
        functions
            .iter()
            .find(|function| function.0 == name)
            .map(|function| function.1)
    }
}

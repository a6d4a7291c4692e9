//! Everything that has no body in the IR, or goes by contract.
//!
//! Each model is one entry in one table. None of them reaches anything outside the machine, or depends on anything but
//! its state and its host's choices. A function with no entry and no body is unsupported. An image is
//! linked to the tables here, so that no other module knows them.

mod allocator;
mod assembly;
mod collector;
mod condvar;
mod contract;
mod epoch;
mod errno;
mod float;
mod futex;
mod hasten;
mod integer;
mod lanes;
mod locks;
mod mutex;
mod panics;
mod platform;
mod process;
mod reclaimer;
mod rwlock;
mod semaphore;
mod sleepers;
mod strings;
mod syscall;
mod terms;
mod threads;
mod time;
mod vector;

use std::sync::Arc;

use ir::{Frame, Program, SymbolId, SymbolKind};

pub use contract::{Contract, EpochCall, Lock, Mode, Patience, Threshold, without_generics};

use crate::Native;
use crate::image::Image;
use crate::native::Flow;
use crate::symbols::{Symbols, System};
use terms::Terms;

/// Models, each with the names that it goes by.
type Table = &'static [(&'static [&'static str], Native)];

/// A function that succeeds by doing nothing and returning 0.
const ZERO: Native = Native::invisible(|_| Ok(Flow::Return));

/// A function that does nothing and returns `value`.
const fn constant(value: u64) -> Native {
    Native::invisible(|cx| cx.give(cx.data())).with(value)
}

/// The -1 of any width, by which a C function fails.
const FAILED: u64 = u64::MAX;

/// The symbol's own body, as ordinary code.
const BODY: Flow = Flow::Body {
    quiet: false,
    then: None,
};

const INTRINSICS: [Table; 5] = [
    strings::INTRINSICS,
    integer::INTRINSICS,
    float::INTRINSICS,
    vector::INTRINSICS,
    assembly::INTRINSICS,
];

const C_FUNCTIONS: [Table; 12] = [
    allocator::C_FUNCTIONS,
    condvar::C_FUNCTIONS,
    errno::C_FUNCTIONS,
    float::C_FUNCTIONS,
    futex::C_FUNCTIONS,
    panics::C_FUNCTIONS,
    process::C_FUNCTIONS,
    semaphore::C_FUNCTIONS,
    strings::C_FUNCTIONS,
    syscall::C_FUNCTIONS,
    threads::C_FUNCTIONS,
    time::C_FUNCTIONS,
];

/// The functions of Rust's runtime that are replaced although they have a body, by path.
const RUNTIME: [Table; 5] = [
    allocator::RUNTIME,
    condvar::RUNTIME,
    panics::RUNTIME,
    process::RUNTIME,
    threads::RUNTIME,
];

impl Image {
    /// `hooks` are the names of the functions that the host provides.
    pub fn new(program: Arc<Program>, hooks: &[&str]) -> Arc<Self> {
        Self::with_barriers(program, hooks, |_| false)
    }

    /// The same, where a `SeqCst` read-modify-write under a place that `is_barrier` is followed by a `SeqCst` fence.
    /// C++20 does not promise that, but x86 does, and code that is compiled for x86 alone may rely on it.
    pub fn with_barriers(
        program: Arc<Program>,
        hooks: &[&str],
        is_barrier: impl Fn(&Frame) -> bool + Send + 'static,
    ) -> Arc<Self> {
        let system = System {
            resolve,
            external,
            assembly: assembly::assembly,
            exit: threads::EXIT,
        };
        Self::of(Symbols::new(program, system, hooks), is_barrier)
    }
}

/// The model that takes the place of a function, if it has one.
fn resolve(program: &Program, symbol: SymbolId) -> Option<Native> {
    let name = program.name(symbol);
    if let Some(intrinsic) = name.strip_prefix("llvm.") {
        return find(&INTRINSICS, without_types(intrinsic));
    }
    let path = program.path(symbol);
    if let Some(contract) = Contract::of(path) {
        return Some(match contract {
            Contract::Acquire(..)
            | Contract::Release(..)
            | Contract::Downgrade(..)
            | Contract::Bump(..)
            | Contract::IsLocked(..) => locks::native(Terms::of(contract, program, symbol)),
            Contract::Wait(..) => condvar::wait(Terms::of(contract, program, symbol)),
            Contract::Notify { all } => condvar::notify(all),
            Contract::Epoch(call) => epoch::native(call, program),
            Contract::Hasten(threshold) => hasten::native(threshold),
        });
    }
    let external = program.kind(symbol) == SymbolKind::ExternalFunction;
    (external.then(|| find(&C_FUNCTIONS, name)).flatten())
        .or_else(|| find(&RUNTIME, &contract::without_generics(path)))
}

/// The bytes of a variable that the system defines.
fn external(program: &Program, symbol: SymbolId) -> Option<Vec<u8>> {
    ["environ", "__dso_handle", "_tls_used"]
        .contains(&program.name(symbol))
        .then(|| vec![0; 8])
}

fn find(tables: &[Table], name: &str) -> Option<Native> {
    let mut entries = tables.iter().copied().flatten();
    entries
        .find(|(names, _)| names.contains(&name))
        .map(|(_, native)| *native)
}

/// `umax.v4i32` becomes `umax`.
fn without_types(mut intrinsic: &str) -> &str {
    while let Some((rest, last)) = intrinsic.rsplit_once('.')
        && matches!(
            last.as_bytes(),
            [b'i' | b'f' | b'v' | b'p', b'0'..=b'9', ..]
        )
    {
        intrinsic = rest;
    }
    intrinsic
}

/// A function whose path is wanted. `fragment` is a part of its mangled name, which spares demangling all the others.
fn function(program: &Program, fragment: &str, wanted: fn(&str) -> bool) -> Option<SymbolId> {
    program.symbols().find(|&symbol| {
        program.name(symbol).contains(fragment)
            && program.kind(symbol) == SymbolKind::Function
            && wanted(program.path(symbol))
    })
}

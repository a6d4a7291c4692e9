//! Concurrent sets, maps, stacks and queues on linked lists, one to a file.
//!
//! Each file stands alone and holds no tracing code: `miner` reads the same text that is compiled
//! here.
//!
//! ```
//! let set = lists_impl::LazySet::new();
//! std::thread::scope(|scope| {
//!     scope.spawn(|| set.add(1));
//!     scope.spawn(|| set.add(2));
//! });
//! assert!(set.remove(&1) && set.contains(&2));
//! ```

/// A structure's name on the command line, and its source.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Algorithm {
    /// What `--algo` calls it.
    pub name: &'static str,
    /// Its file's name.
    pub file: &'static str,
    /// Its file's text.
    pub source: &'static str,
    /// The type that the file defines.
    pub type_name: &'static str,
    /// The sequential type that it implements.
    pub kind: Kind,
    /// The methods that one thread at a time calls.
    pub single: &'static [&'static str],
    /// Whether it has a fault on purpose.
    pub faulty: bool,
}

impl Algorithm {
    /// Whether a native run on the tracer's stand-ins is a run of its step program, step for step.
    pub fn is_traceable(&self) -> bool {
        self.kind != Kind::Map && self.single.is_empty() && !self.source.contains("use haphazard")
    }
}

/// A sequential type.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    Set,
    Map,
    Stack,
    Queue,
}

macro_rules! algorithms {
    (
        correct { $($name:literal => $module:ident::$type:ident as $kind:ident $(with one $single:ident)?,)* }
        faulty { $($bad_name:literal => $bad_module:ident::$bad_type:ident as $bad_kind:ident,)* }
    ) => {
        $(
            #[cfg(feature = "structures")]
            pub use $module::$type;
        )*

        /// Every structure, the faulty one included.
        #[doc(hidden)]
        pub const ALGORITHMS: &[Algorithm] = &[
            $(algorithms!($name, $module, $type, $kind, false, [$($single)?]),)*
            $(algorithms!($bad_name, $bad_module, $bad_type, $bad_kind, true, []),)*
        ];
    };
    ($name:literal, $module:ident, $type:ident, $kind:ident, $faulty:literal, [$($single:ident)?]) => {
        Algorithm {
            name: $name,
            file: concat!(stringify!($module), ".rs"),
            source: include_str!(concat!(stringify!($module), ".rs")),
            type_name: stringify!($type),
            kind: Kind::$kind,
            single: &[$(stringify!($single))?],
            faulty: $faulty,
        }
    };
}

algorithms! {
    correct {
        "coarse" => coarse::CoarseSet as Set,
        "fine" => fine::FineSet as Set,
        "optimistic" => optimistic::OptimisticSet as Set,
        "lazy" => lazy::LazySet as Set,
        "lockfree" => lockfree::LockFreeSet as Set,
        "michael" => michael::MichaelSet as Set,
        "harris" => harris::HarrisSet as Set,
        "queue" => queue::Queue as Queue,
        "queue-counter" => queue_counter::CounterQueue as Queue,
        "stack" => stack::Stack as Stack,
        "stack-counter" => stack_counter::CounterStack as Stack,
        "two-lock-queue" => two_lock_queue::TwoLockQueue as Queue,
        "two-lock-queue-counter" => two_lock_queue_counter::CounterTwoLockQueue as Queue,
        "treiber" => treiber::TreiberStack as Stack,
        "ms-queue" => ms_queue::MsQueue as Queue,
        "map" => map::LockFreeMap as Map,
        "spin-map" => spin_map::SpinMap as Map,
        "hazard-stack" => hazard_stack::HazardStack as Stack,
        "mpsc-queue" => mpsc_queue::MpscQueue as Queue with one pop,
    }
    faulty {
        "lockfree-buggy" => lockfree_buggy::BuggySet as Set,
    }
}

#[cfg(feature = "structures")]
mod coarse;
#[cfg(feature = "structures")]
mod fine;
#[cfg(feature = "structures")]
mod harris;
#[cfg(feature = "structures")]
mod hazard_stack;
#[cfg(feature = "structures")]
mod lazy;
#[cfg(feature = "structures")]
mod lockfree;
#[cfg(feature = "structures")]
mod map;
#[cfg(feature = "structures")]
mod michael;
#[cfg(feature = "structures")]
mod mpsc_queue;
#[cfg(feature = "structures")]
mod ms_queue;
#[cfg(feature = "structures")]
mod optimistic;
#[cfg(feature = "structures")]
mod queue;
#[cfg(feature = "structures")]
mod queue_counter;
#[cfg(feature = "structures")]
mod spin_map;
#[cfg(feature = "structures")]
mod stack;
#[cfg(feature = "structures")]
mod stack_counter;
#[cfg(feature = "structures")]
mod treiber;
#[cfg(feature = "structures")]
mod two_lock_queue;
#[cfg(feature = "structures")]
mod two_lock_queue_counter;

// Compiled only so that it is formatted and linted.
#[cfg(all(test, feature = "structures"))]
#[expect(dead_code, unreachable_pub)]
mod lockfree_buggy;

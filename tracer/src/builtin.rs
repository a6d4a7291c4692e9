//! The structures of `lists-impl`, as the build script compiled them against the stand-ins.

use crate::rt::stand_in::parking_lot::Mutex;
use crate::rt::{Answer, Kind, Role, Subject, popped};

macro_rules! subject {
    (Set, $($type:ident)::+, $lines:literal) => {
        Subject {
            kind: Kind::Set,
            methods: &[
                ("add", Role::Insert),
                ("remove", Role::Remove),
                ("contains", Role::Contains),
            ],
            lines: $lines,
            new: || {
                let set = $($type)::+::<i64>::new();
                Box::new(move |call| {
                    let key = call.arg as i64;
                    Answer::Bool(match call.method {
                        0 => set.add(key),
                        1 => set.remove(&key),
                        _ => set.contains(&key),
                    })
                })
            },
        }
    };
    // A history tells only whether a key was there, so each value is checked against its key.
    (Map, $($type:ident)::+, $lines:literal) => {
        Subject {
            kind: Kind::Set,
            methods: &[
                ("insert", Role::Insert),
                ("remove", Role::Remove),
                ("get", Role::Contains),
            ],
            lines: $lines,
            new: || {
                let map = $($type)::+::<i64, i64>::new();
                Box::new(move |call| {
                    let key = call.arg as i64;
                    let value = match call.method {
                        0 => map.insert(key, -key),
                        1 => map.remove(&key),
                        _ => map.get(&key),
                    };
                    assert!(value.is_none_or(|value| value == -key));
                    Answer::Bool(value.is_some() != (call.method == 0))
                })
            },
        }
    };
    ($kind:ident pop, $($type:ident)::+, $lines:literal) => {
        Subject {
            kind: Kind::$kind,
            methods: &[("push", Role::Push), ("pop", Role::Pop)],
            lines: $lines,
            new: || {
                let shared = ($($type)::+::<i64>::new(), Mutex::new(()));
                Box::new(move |call| {
                    let (values, turn) = &shared;
                    if call.method == 1 {
                        let _turn = turn.lock();
                        // SAFETY: the lock orders the calls.
                        return popped(unsafe { values.pop() });
                    }
                    values.push(call.arg as i64);
                    Answer::Unit
                })
            },
        }
    };
    ($kind:ident, $($type:ident)::+, $lines:literal) => {
        Subject {
            kind: Kind::$kind,
            methods: &[("push", Role::Push), ("pop", Role::Pop)],
            lines: $lines,
            new: || {
                let values = $($type)::+::<i64>::new();
                Box::new(move |call| {
                    if call.method == 1 {
                        return popped(values.pop());
                    }
                    values.push(call.arg as i64);
                    Answer::Unit
                })
            },
        }
    };
}

include!(concat!(env!("OUT_DIR"), "/builtin.rs"));

/// The compiled form of the algorithm with this name, if its runs can be mined.
pub fn builtin(name: &str) -> Option<Subject> {
    let mut all = builtins();
    all.find(|(algorithm, _)| algorithm.name == name && algorithm.is_traceable())
        .map(|(_, subject)| subject)
}

/// Every algorithm, with its compiled form.
pub fn builtins() -> impl Iterator<Item = (&'static lists_impl::Algorithm, Subject)> {
    lists_impl::ALGORITHMS.iter().zip(SUBJECTS.iter().copied())
}

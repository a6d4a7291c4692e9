//! The structures of `lists-impl`, as the build script compiled them against the stand-ins.

use crate::rt::{Answer, Kind, Role, Subject, popped};

macro_rules! subject {
    (Set, $type:ty, $lines:literal) => {
        Subject {
            kind: Kind::Set,
            methods: &[
                ("add", Role::Insert),
                ("remove", Role::Remove),
                ("contains", Role::Contains),
            ],
            lines: $lines,
            new: || {
                let set = <$type>::new();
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
    ($kind:ident, $type:ty, $lines:literal) => {
        Subject {
            kind: Kind::$kind,
            methods: &[("push", Role::Push), ("pop", Role::Pop)],
            lines: $lines,
            new: || {
                let values = <$type>::new();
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

/// The compiled form of the algorithm with this name.
pub fn builtin(name: &str) -> Option<Subject> {
    let index = lists_impl::ALGORITHMS
        .iter()
        .position(|algorithm| algorithm.name == name)?;
    Some(SUBJECTS[index])
}

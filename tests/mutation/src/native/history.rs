//! Whether a history of finished calls is linearizable, by trying every order that its times allow.
//!
//! A method's name says what it means, since `lists-impl` uses one name for each.

use super::Element;

/// A sequential type. A set is a map whose answers show no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Kind {
    Set,
    Map,
    Stack,
    Queue,
}

/// A method and its arguments, of which it may take fewer.
#[derive(Clone, Copy, Debug)]
pub struct Call {
    /// Its name.
    pub method: &'static str,
    /// The first argument.
    pub key: i64,
    /// The second.
    pub value: i64,
}

/// What a method returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each is named for its type")]
pub enum Answer {
    Unit,
    Bool(bool),
    Count(usize),
    Element(Option<i64>),
}

macro_rules! answers {
    ($($type:ty: $value:pat => $answer:expr,)*) => {$(
        impl From<$type> for Answer {
            fn from($value: $type) -> Answer {
                $answer
            }
        }
    )*};
}

answers! {
    (): () => Answer::Unit,
    bool: truth => Answer::Bool(truth),
    usize: count => Answer::Count(count),
    Option<Element>: element => Answer::Element(element.as_ref().map(Element::number)),
}

#[derive(Clone, Copy)]
pub(super) struct Done {
    pub(super) call: Call,
    pub(super) answer: Answer,
    pub(super) begins: usize,
    pub(super) ends: usize,
}

pub(super) fn linearizable(kind: Kind, history: &[Done]) -> bool {
    extends(kind, history, &[])
}

fn extends(kind: Kind, rest: &[Done], members: &[Call]) -> bool {
    let Some(deadline) = rest.iter().map(|done| done.ends).min() else {
        return true;
    };
    let mut firsts = (0..rest.len()).filter(|&index| rest[index].begins < deadline);
    firsts.any(|index| {
        let (mut rest, mut members) = (rest.to_vec(), members.to_vec());
        explains(kind, &mut members, rest.swap_remove(index)) && extends(kind, &rest, &members)
    })
}

/// Makes the call on `members`, which are the calls that added them, and compares the answer.
fn explains(kind: Kind, members: &mut Vec<Call>, Done { call, answer, .. }: Done) -> bool {
    let place = match kind {
        Kind::Set | Kind::Map => members.iter().position(|member| member.key == call.key),
        Kind::Stack => members.len().checked_sub(1),
        Kind::Queue => (!members.is_empty()).then_some(0),
    };
    let shown = |member: Call| {
        if kind == Kind::Map {
            member.value
        } else {
            member.key
        }
    };
    let found = place.map(|place| shown(members[place]));
    match (call.method, answer, place) {
        ("add" | "insert", Answer::Element(_), Some(place)) => members[place] = call,
        ("add" | "insert", _, None) | ("push", ..) => members.push(call),
        ("remove" | "pop", _, Some(place)) => _ = members.remove(place),
        _ => {}
    }
    match (call.method, answer) {
        (_, Answer::Unit) => true,
        (_, Answer::Count(count)) => count == members.len(),
        (_, Answer::Element(element)) => element == found,
        ("is_empty", Answer::Bool(truth)) => truth == members.is_empty(),
        ("add" | "insert", Answer::Bool(truth)) => truth == found.is_none(),
        (_, Answer::Bool(truth)) => truth == found.is_some(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_respects_time_and_order() {
        let done = |method, key, answer, begins, ends| Done {
            call: Call {
                method,
                key,
                value: 7,
            },
            answer,
            begins,
            ends,
        };
        let pushes = |begins| {
            [
                done("push", 1, Answer::Unit, 0, 2),
                done("push", 2, Answer::Unit, begins, 4),
            ]
        };
        let pop = [done("pop", 0, Answer::Element(Some(1)), 5, 6)];
        assert!(linearizable(Kind::Queue, &[&pushes(3)[..], &pop].concat()));
        assert!(!linearizable(Kind::Stack, &[&pushes(3)[..], &pop].concat()));
        assert!(linearizable(Kind::Stack, &[&pushes(1)[..], &pop].concat()));

        let insert = done("insert", 1, Answer::Bool(true), 0, 1);
        let get = |value| done("get", 1, Answer::Element(value), 2, 3);
        assert!(linearizable(Kind::Map, &[insert, get(Some(7))]));
        assert!(!linearizable(Kind::Map, &[insert, get(Some(1))]));
        assert!(!linearizable(Kind::Map, &[insert, get(None)]));
    }
}

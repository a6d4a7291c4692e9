//! The automaton against a search through every order of the calls.

use super::*;
use fastrand::Rng;
use model::Kind;
use std::collections::VecDeque;

#[derive(Clone, Copy, Debug)]
struct Record {
    role: Role,
    arg: Key,
    begins: usize,
    ends: Option<(usize, Answer)>,
}

/// Whether some order of the returned calls, and of any of the others, gives their answers.
fn is_linearizable(kind: Kind, members: &VecDeque<Key>, calls: &[Record]) -> bool {
    let Some(first_return) = calls.iter().filter_map(|call| call.ends).min() else {
        return true;
    };
    let mut ready = (0..calls.len()).filter(|&index| calls[index].begins < first_return.0);
    ready.any(|index| {
        let (mut members, mut rest) = (members.clone(), calls.to_vec());
        let Record {
            role, arg, ends, ..
        } = rest.remove(index);
        let was_member = members.contains(&arg);
        let due = match role {
            Role::Contains => Answer::Bool(was_member),
            Role::Insert | Role::Remove => {
                members.retain(|&member| member != arg);
                members.extend((role == Role::Insert).then_some(arg));
                Answer::Bool(was_member == (role == Role::Remove))
            }
            Role::Push => {
                members.insert(
                    if kind == Kind::Queue {
                        members.len()
                    } else {
                        0
                    },
                    arg,
                );
                Answer::Unit
            }
            Role::PopIf if matches!(ends, Some((_, Answer::None))) => Answer::None,
            Role::Peek | Role::Len | Role::IsEmpty => unreachable!("no history here has a reader"),
            Role::Pop | Role::PopIf => members.pop_front().map_or(Answer::None, Answer::Some),
        };
        ends.is_none_or(|(_, given)| given == due || given == Answer::Unit)
            && is_linearizable(kind, &members, &rest)
    })
}

/// Feeds a random history to both, and returns whether it stayed linearizable.
fn check(monitor: &mut Monitor, rng: &mut Rng) -> bool {
    let program = monitor.program;
    let (mut id, mut calls) = (HistoryId::default(), Vec::<Record>::new());
    let mut running = [None; MAX_THREADS];
    for time in 0..12 {
        let (thread, arg) = (ThreadId(rng.u8(..MAX_THREADS as u8)), rng.i128(1..=2));
        let Some(index) = running[thread.index()].take() else {
            let op = model::OpId(rng.u8(..3));
            running[thread.index()] = Some(calls.len());
            calls.push(Record {
                role: program[op].role,
                arg,
                begins: time,
                ends: None,
            });
            id = monitor.call(id, thread, Call { op, arg });
            continue;
        };
        let answer = match calls[index].role {
            Role::Pop | Role::PopIf if rng.bool() => Answer::None,
            Role::Pop | Role::PopIf => Answer::Some(arg),
            Role::Push => Answer::Unit,
            Role::Insert | Role::Remove if rng.u8(..4) == 0 => Answer::Unit,
            _ => Answer::Bool(rng.bool()),
        };
        calls[index].ends = Some((time, answer));
        let next = monitor.answer(id, thread, answer);
        let expected = is_linearizable(program.kind, &VecDeque::new(), &calls);
        assert_eq!(next.is_some(), expected, "{:?} {calls:?}", program.kind);
        let Some(next) = next else { return false };
        id = next;
    }
    true
}

#[test]
fn agrees_with_trying_every_order() {
    let source = include_str!("../../../../tests/inputs/coupling_std.rs");
    let mut program = model::lower_text(source).unwrap();
    let set = [Role::Insert, Role::Remove, Role::Contains];
    let sequence = [Role::Push, Role::Pop, Role::PopIf];
    for (kind, roles) in [
        (Kind::Set, set),
        (Kind::Stack, sequence),
        (Kind::Queue, sequence),
    ] {
        program.kind = kind;
        for (operation, role) in program.operations.iter_mut().zip(roles) {
            operation.role = role;
        }
        let (mut monitor, mut rng) = (Monitor::new(&program), Rng::with_seed(1));
        let accepted = (0..3000).filter(|_| check(&mut monitor, &mut rng)).count();
        assert!((300..2700).contains(&accepted), "{kind:?}: {accepted}");
    }
}

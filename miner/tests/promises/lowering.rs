//! Errors planted in a step program, as a faulty lowering would make them. Following it on the
//! compiled code must show each one.

use compiler::{Compiled, Input};
use model::{Action, Instr, Lowered, Order, Output};

/// Spoils an instruction, or gives `None` if it is of another sort.
type Plant = fn(&Instr) -> Option<Instr>;

fn is_followed(compiled: &Compiled, lowered: &Lowered) -> bool {
    let runs = checker::search::sample_runs(&lowered.program);
    tracer::follow(compiled, lowered, &runs).is_ok()
}

/// Plants the error at each place of a built-in structure in turn.
#[track_caller]
fn is_caught(name: &str, plant: Plant) {
    let algorithm = tracer::ALGORITHMS
        .iter()
        .find(|it| it.name == name)
        .unwrap();
    let input = Input::Text {
        name: algorithm.file.into(),
        text: algorithm.source.into(),
    };
    let compiled = compiler::compile(&input, &Default::default(), &Default::default());
    let compiled = compiled.unwrap().remove(0);
    let right = model::lower(&compiled, &Default::default())
        .unwrap()
        .remove(0);
    let runs = checker::search::sample_runs(&right.program);
    let unreached = tracer::follow(&compiled, &right, &runs).unwrap().unreached;
    let mut planted = 0;
    for (loc, at) in right
        .program
        .iter()
        .filter(|(loc, _)| !unreached.contains(loc))
    {
        let Some(instr) = plant(&at.instr) else {
            continue;
        };
        let mut wrong = right.clone();
        wrong.program.locations[loc.index()].instr = instr;
        let line = at.span.line;
        assert!(
            !is_followed(&compiled, &wrong),
            "{name}, line {line}: {:?}",
            at.instr
        );
        planted += 1;
    }
    assert!(planted > 0, "{name} has no such instruction");
}

#[test]
fn a_stronger_ordering() {
    is_caught("michael", |instr| match *instr {
        Instr::Access(mut access) if ![Order::Plain, Order::SeqCst].contains(&access.order) => {
            access.order = Order::SeqCst;
            Some(Instr::Access(access))
        }
        _ => None,
    });
}

#[test]
fn a_lost_write() {
    for name in ["lazy", "queue"] {
        is_caught(name, |instr| {
            matches!(instr, Instr::Access(access) if matches!(access.action, Action::Store(_)))
                .then_some(Instr::Nop)
        });
    }
}

#[test]
fn a_lost_unlock() {
    is_caught("lazy", |instr| {
        matches!(instr, Instr::Unlock(..)).then_some(Instr::Nop)
    });
}

#[test]
fn a_lost_retire() {
    is_caught("treiber", |instr| {
        matches!(instr, Instr::Retire(_)).then_some(Instr::Nop)
    });
}

#[test]
fn a_lost_free() {
    is_caught("queue", |instr| {
        matches!(instr, Instr::Free(_)).then_some(Instr::Nop)
    });
}

#[test]
fn a_lost_drop() {
    is_caught("lazy", |instr| {
        matches!(instr, Instr::Drop(_)).then_some(Instr::Nop)
    });
}

#[test]
fn a_wrong_answer() {
    is_caught("treiber", |instr| {
        matches!(instr, Instr::Return(Output::Some(_))).then_some(Instr::Return(Output::None))
    });
}

//! The theorem of the last lock: proved where it holds, and rejected where it or its diagram is wrong.

use miner_checker::diagram::{Condition, Diagram, Gap, Mover, Node, Prover, Rank, Theorem};
use miner_checker::proof::{Problem, prove};
use model::{Instr, NodeId, Program, Ptr, Survey};
use std::sync::atomic::AtomicBool;
use templates::{Lemma, RefinementMap, Templates};

const FINE: &str = include_str!("../../lists-impl/src/fine.rs");
const COUPLING: &str = include_str!("../../tests/inputs/coupling_std.rs");

/// Proves a source safe, with every template instance as a candidate, and goes on to its diagram.
fn with_prover<T>(
    source: &str,
    then: impl FnOnce(&Program, Prover) -> Result<T, Gap>,
) -> Result<T, Gap> {
    let program = model::lower_text(source).unwrap();
    let instances = Templates::builtin().instantiate(&program);
    let lemmas: Vec<Lemma> = instances
        .into_iter()
        .map(|instance| instance.lemma)
        .collect();
    let problem = Problem {
        program: &program,
        survey: &Survey::of(&program),
        map: RefinementMap::Reachable,
        lemmas: &lemmas,
        sampled: &[],
        tactic: Default::default(),
        every_write: false,
        jobs: 1,
        deadline: None,
        max_bytes: miner_checker::proof::MAX_BYTES,
        cancelled: &AtomicBool::new(false),
    };
    let proof = prove(&problem)
        .result
        .unwrap_or_else(|failure| panic!("{failure:?}"));
    then(&program, Prover::new(&proof, &problem)?)
}

#[track_caller]
fn check_rejected(result: Result<Theorem, Gap>, condition: Condition, cause: &str) {
    let Err(Gap::Rejected(rejection)) = result else {
        panic!("not rejected: {result:?}");
    };
    assert_eq!(rejection.condition, condition, "{rejection:#?}");
    assert!(rejection.cause.contains(cause), "{rejection:#?}");
    let shows_lock = |line: &String| line.starts_with("before: ") && line.contains("[locked by ");
    assert!(
        rejection.counter_model.iter().any(shows_lock),
        "{rejection:#?}"
    );
}

#[test]
fn lock_coupling_is_proved_and_each_lock_decreases_the_rank() {
    for source in [FINE, COUPLING] {
        with_prover(source, |program, prover| {
            let theorem = prover.prove()?;
            assert_eq!(
                theorem.rank,
                "addr2set(h, firstlocked(h, rev(getp(h, head, null))))"
            );
            assert_eq!(theorem.conditions.len(), 5, "{:?}", theorem.conditions);
            let mut loops = 0;
            for edge in theorem
                .diagram
                .edges
                .iter()
                .filter(|edge| edge.mover == Mover::Own)
            {
                if let (Node::Last(from), Node::Last(_)) = (edge.from, edge.to) {
                    assert_eq!(
                        edge.decreases,
                        matches!(program[from].instr, Instr::Lock { .. })
                    );
                    loops += usize::from(edge.decreases);
                }
            }
            assert_eq!(loops, program.operations.len());
            Ok(())
        })
        .unwrap();
    }
}

#[test]
fn a_wrong_diagram_is_rejected() {
    with_prover(FINE, |program, prover| {
        let head = Rank::From(Ptr::Fixed(Survey::of(program).anchor));
        let constant = Rank::From(Ptr::Fixed(NodeId::ROOT));
        for rank in [head, constant, Rank::BeforeLastLock] {
            check_rejected(
                prover.check(prover.draw(rank)?),
                Condition::Acceptance,
                "ranking function",
            );
        }

        let right = prover.draw(Rank::FromLastLock)?;
        let changed = |change: &dyn Fn(&mut Diagram)| {
            let mut diagram = right.clone();
            change(&mut diagram);
            prover.check(diagram)
        };
        // The operations have the same loop, so the edges of the first stand for all.
        let is_first = |node| !matches!(node, Node::Last(loc) if program[loc].op.index() > 0);
        for (index, edge) in right.edges.iter().enumerate() {
            if is_first(edge.from) && is_first(edge.to) {
                let result = changed(&|diagram| _ = diagram.edges.remove(index));
                check_rejected(result, Condition::Consecution, "no edge");
            }
        }
        let marked = |value| {
            changed(&|diagram| {
                diagram
                    .edges
                    .iter_mut()
                    .for_each(|edge| edge.decreases = value)
            })
        };
        check_rejected(marked(true), Condition::Acceptance, "without decreasing");
        assert!(matches!(marked(false), Err(Gap::Unsatisfied(_))));
        Ok(())
    })
    .unwrap();
}

/// Each of these is linearizable, and the theorem is false of it.
#[test]
fn a_search_that_may_not_end_is_not_proved() {
    const STEP: &str = "_held = node.lock.lock().unwrap();";
    const START: &str = "let mut _held = self.head.lock.lock().unwrap();";
    let cases = [
        // It spins.
        (
            STEP,
            format!("if node.key == key {{ continue; }} {STEP}"),
            Condition::Acceptance,
            "without decreasing",
        ),
        // It goes back to the head while it holds a lock.
        (
            STEP,
            format!("{STEP} drop(self.head.lock.lock().unwrap());"),
            Condition::Fairness,
            "wait",
        ),
        // It lets go of its only lock.
        (
            START,
            format!("drop(self.head.lock.lock().unwrap()); {START}"),
            Condition::Consecution,
            "give up",
        ),
    ];
    for (old, new, condition, cause) in cases {
        let source = COUPLING.replace(old, &new);
        check_rejected(
            with_prover(&source, |_, prover| prover.prove()),
            condition,
            cause,
        );
    }
}

//! What a failure looks like, on a stack with names of its own that gives up its lock too early.

use std::sync::Mutex;

struct Plate<T> {
    food: T,
    below: Option<Box<Plate<T>>>,
}

#[miner::traced(push = stow, pop = serve)]
struct Pile<T> {
    top: Mutex<Option<Box<Plate<T>>>>,
}

impl<T> Pile<T> {
    fn new() -> Self {
        Pile {
            top: Mutex::new(None),
        }
    }

    fn stow(&self, food: T) {
        let below = self.top.lock().unwrap().take();
        *self.top.lock().unwrap() = Some(Box::new(Plate { food, below }));
    }

    fn serve(&self) -> Option<T> {
        let mut top = self.top.lock().unwrap();
        let plate = top.take()?;
        *top = plate.below;
        Some(plate.food)
    }
}

#[test]
fn the_type_itself_still_runs_on_the_real_libraries() {
    let pile = Pile::new();
    pile.stow("soup");
    assert_eq!((pile.serve(), pile.serve()), (Some("soup"), None));
}

#[test]
#[should_panic(expected = "not-linearizable")]
fn the_proof_fails_with_the_schedule() {
    miner::assert_proved::<Pile<i64>>();
}

//! Asks a key's own comparison whether it tells the callers' numbers apart.
//!
//! A set's answers are judged by those numbers, so they show nothing where two of them are one key.

use crate::bug::{Bug, Fault};
use crate::caller::{Accepts, Call};
use crate::execution::Obstacle;
use crate::history::Part;
use crate::subject::{Alone, Setting, Subject};
use compiler::api::{Action, Param};
use std::collections::BTreeSet;

/// The keys that learning and most callers use.
const SMALL: std::ops::RangeInclusive<i64> = 1..=8;

/// Why no answer of a set or a map can be judged, if two small keys are equal.
pub(super) fn among_small(subject: &Subject) -> Option<Obstacle> {
    collision(subject, &SMALL.collect())
}

/// Why `bug` is none, if it is a wrong answer of a caller with two equal keys.
pub(crate) fn excuse(subject: &Subject, bug: &Bug) -> Option<Obstacle> {
    let is_answer = matches!(
        bug.violation().fault,
        Fault::NotLinearizable | Fault::WrongAnswer
    );
    let keyed = bug.history().calls.iter().filter(|call| {
        let params = &subject.api()[call.entry].params;
        is_answer && params.iter().any(|it| matches!(it, Param::Element(_)))
    });
    collision(subject, &keyed.map(|call| call.numbers[0]).collect())
}

fn collision(subject: &Subject, keys: &BTreeSet<i64>) -> Option<Obstacle> {
    let (id, entry) = subject
        .api()
        .iter()
        .find(|it| it.1.action == Action::Equate)?;
    let Param::Element(element) = entry.params.first()? else {
        return None;
    };
    // A key above `i64::MAX` is passed as a negative number.
    let exists = |key: &i64| {
        [i128::from(*key), key.cast_unsigned().into()]
            .iter()
            .any(|it| element.range.contains(it))
    };
    let keys = Vec::from_iter(keys.iter().copied().filter(exists));
    let are_equal = |&numbers: &[i64; 2]| {
        let call = Call {
            entry: id,
            on: None,
            numbers,
            into: Vec::new(),
            accepts: Accepts::All,
            holding: Vec::new(),
        };
        let mut alone = Alone::new(subject, Setting::default());
        matches!(alone.call(&call), Ok(Some(made)) if made.answer[..] == [Part::Number(1)])
    };
    let mut pairs = (keys.iter().enumerate())
        .flat_map(|(index, &right)| keys[..index].iter().map(move |&left| [left, right]));
    let [left, right] = pairs.find(are_equal)?;
    Some(Obstacle {
        text: format!(
            "the keys made from {left} and {right} are equal by their own comparison, so the answers are not judged"
        ),
        place: Some(entry.place.clone()),
        remedy: Some(
            "Make the structure generic in its key, or check it with a key whose comparison is derived.",
        ),
    })
}

//! The campaign's table, and what it requires.

use crate::compiled::Seen;
use crate::trial::Trial;
use miner::Verdict;

pub(crate) const HEADING: &str = "\
| Structure | Mutants | Faulty | of those, `bug` | Others | of those, `proved` | `bug`, unconfirmed | Stalling or blocking | Wrong |
|---|--:|--:|--:|--:|--:|--:|--:|--:|";

#[derive(Debug, Default)]
pub(crate) struct Tally {
    faulty: usize,
    bugs: usize,
    others: usize,
    proved: usize,
    /// A `bug` that has no replay test, and whose fault no oracle saw.
    unconfirmed: usize,
    stalling: usize,
    wrong: usize,
}

impl Tally {
    pub(crate) fn of<'a>(trials: impl IntoIterator<Item = &'a Trial>) -> Tally {
        let mut tally = Tally::default();
        for trial in trials {
            let (all, decided) = match trial.is_faulty() {
                true => (&mut tally.faulty, &mut tally.bugs),
                false => (&mut tally.others, &mut tally.proved),
            };
            *all += 1;
            *decided += usize::from(trial.is_decided());
            tally.unconfirmed +=
                usize::from(!trial.is_faulty() && trial.verdict == Some(Verdict::Bug));
            tally.stalling += usize::from(trial.stalls() || trial.seen == Seen::Blocking);
            tally.wrong += usize::from(trial.lie().is_some());
        }
        tally
    }

    pub(crate) fn row(&self, name: &str) -> String {
        let cells = [
            self.faulty + self.others,
            self.faulty,
            self.bugs,
            self.others,
            self.proved,
            self.unconfirmed,
            self.stalling,
            self.wrong,
        ];
        let cells = cells.map(|cell| cell.to_string()).join(" | ");
        format!("| {name} | {cells} |")
    }

    /// The first requirement that is not met.
    pub(crate) fn shortfall(&self) -> Option<&'static str> {
        let requirements = [
            (self.wrong == 0, "a verdict is wrong"),
            (self.faulty + self.others > 0, "no mutant compiles"),
            (
                100 * self.bugs >= 95 * self.faulty,
                "under 95% of the faulty mutants are `bug`",
            ),
            (
                100 * self.proved >= 90 * self.others,
                "under 90% of the other mutants are `proved`",
            ),
        ];
        requirements.iter().find(|met| !met.0).map(|unmet| unmet.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use miner::Verdict::{Bug, Proved, Unknown};

    fn shortfall(seen: Seen, verdict: Verdict, replays: bool, moves: bool) -> Option<&'static str> {
        let trial = Trial {
            seen,
            verdict: Some(verdict),
            detail: String::new(),
            replays: (verdict == Bug).then_some(replays),
            proved_deadlock_free: moves,
            proved_lock_free: moves,
            proved_terminating: false,
        };
        Tally::of([&trial]).shortfall()
    }

    #[test]
    fn each_requirement_can_fail() {
        let (stall, wrong) = (
            || Seen::Fault("deadlock".into()),
            Some("a verdict is wrong"),
        );
        assert_eq!(shortfall(stall(), Bug, true, false), None);
        assert_eq!(shortfall(Seen::Nothing, Proved, false, true), None);
        assert_eq!(shortfall(stall(), Proved, false, false), wrong);
        assert_eq!(shortfall(stall(), Bug, false, false), wrong);
        assert_eq!(shortfall(stall(), Bug, true, true), wrong);
        assert_eq!(shortfall(Seen::Blocking, Proved, false, true), wrong);
        assert!(
            shortfall(stall(), Unknown, false, false)
                .unwrap()
                .contains("95%")
        );
        assert!(
            shortfall(Seen::Nothing, Unknown, false, false)
                .unwrap()
                .contains("90%")
        );
        assert!(Tally::default().shortfall().is_some());
    }
}

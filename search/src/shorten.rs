//! Makes a bug as easy to follow as a budget allows.
//!
//! Every candidate is run and judged anew, so the result is a bug whatever is tried here. Its fault
//! stays the same but for two changes, which both get nearer to the cause: to any fault that needs no
//! stale read, and from a race with a free to the use after that free.

mod cut;

use crate::bug::{Bug, Fault, Judge};
use crate::caller::Caller;
use crate::execution::{Ending, Schedule, Setting};
use crate::explore::{Budget, Strategy, Trial};
use crate::subject::Subject;
use cut::{Cut, LaneAt};
use machine::{AccessKind, Stop};
use std::time::Instant;

/// The part of the budget that one search of a smaller caller may take.
const CANDIDATE_SHARE: u64 = 64;

/// The same for a search of the same caller.
const RETELLING_SHARE: u64 = 8;

/// How many budgets the cuts under one schedule may take. A long caller uses one up in a few runs,
/// and each cut that holds makes the later runs cheaper.
const PLAIN_CUTTING: u64 = 12;

/// How many preemptions a search tries.
const MAX_PREEMPTIONS: u8 = 3;

/// Gives a bug with as few calls, threads, switches and surprises as it can find.
pub fn shorten(subject: &Subject, bug: Bug, judge: &dyn Judge, budget: Budget) -> Bug {
    let mut shortener = Shortener {
        subject,
        judge,
        budget,
        spent: 0,
        bug,
    };
    shortener.prefer_sequential_consistency();
    shortener.cut_calls();
    shortener.prefer_sequential_consistency();
    shortener.prefer_use_after_free();
    shortener.cut_calls();
    shortener.simplify_schedule();
    shortener.renumber_threads();
    shortener.bug
}

struct Shortener<'a> {
    subject: &'a Subject,
    judge: &'a dyn Judge,
    budget: Budget,
    /// Only cutting is bound by this. The other steps have shares of their own, and always run.
    spent: u64,
    bug: Bug,
}

impl Shortener<'_> {
    fn is_late(&self) -> bool {
        self.budget.deadline.is_some_and(|it| Instant::now() >= it)
    }

    fn can_cut(&self) -> bool {
        self.spent < self.budget.work && !self.is_late()
    }

    /// A bug like the present one, under this schedule.
    fn follow(&mut self, caller: &Caller, schedule: &Schedule) -> Option<Bug> {
        self.spent += self.bug.work();
        let bug = Bug::confirm(self.subject, caller, schedule, self.judge)?;
        (bug.violation().fault == self.bug.violation().fault).then_some(bug)
    }

    /// A bug of `caller`, on the machine that `schedule` is for.
    fn search(
        &mut self,
        caller: &Caller,
        schedule: &Schedule,
        strategy: Strategy,
        wanted: Option<Fault>,
        share: u64,
    ) -> Option<Bug> {
        let budget = Budget {
            work: self.budget.work / share,
            ..self.budget
        };
        let mut trial = Trial::new(self.subject, caller, self.judge, schedule, budget);
        trial.wanted = wanted;
        let explored = strategy.run(trial);
        self.spent += explored.work + self.bug.work();
        explored.bug
    }

    fn few_preemptions(&self) -> Strategy {
        Strategy::Preemptions {
            bound: MAX_PREEMPTIONS,
            surprises: self.bug.schedule().surprises().min(2) as u8,
        }
    }

    fn prefer_sequential_consistency(&mut self) {
        if !self.bug.stale() || self.is_late() {
            return;
        }
        let caller = self.bug.caller().clone();
        let schedule = Schedule::new(Setting {
            weak_memory: false,
            ..self.bug.schedule().setting
        });
        let bound = MAX_PREEMPTIONS;
        let found = [
            Strategy::Preemptions {
                bound,
                surprises: 0,
            },
            Strategy::All { surprises: 0 },
            Strategy::All { surprises: 1 },
        ]
        .into_iter()
        .find_map(|strategy| self.search(&caller, &schedule, strategy, None, RETELLING_SHARE));
        if let Some(bug) = found {
            self.bug = bug;
        }
    }

    fn prefer_use_after_free(&mut self) {
        if !races_with_free(&self.bug) || self.is_late() {
            return;
        }
        let caller = self.bug.caller().clone();
        let mut schedule = Schedule::new(Setting {
            reuse_addresses: false,
            ..self.bug.schedule().setting
        });
        schedule.setting.weak_memory = self.bug.stale();
        let (strategy, wanted) = (self.few_preemptions(), Some(Fault::UseAfterRetire));
        let found = [false, true].into_iter().find_map(|split_steps| {
            schedule.split_steps = split_steps;
            self.search(&caller, &schedule, strategy, wanted, RETELLING_SHARE)
        });
        if let Some(bug) = found {
            self.bug = bug;
        }
    }

    /// Cuts under the same schedule first, which is cheap, and then looks for other schedules too.
    fn cut_calls(&mut self) {
        let budget = self.budget;
        self.budget.work = budget.work.saturating_mul(PLAIN_CUTTING);
        while self.cut_lanes(false) {}
        (self.budget, self.spent) = (budget, self.spent / PLAIN_CUTTING);
        while self.cut_lanes(true) {}
    }

    /// Tries every cut once, and says whether any held.
    fn cut_lanes(&mut self, searches: bool) -> bool {
        let mut has_cut = false;
        for phase in (0..self.bug.caller().phases.len()).rev() {
            let lanes = self.bug.caller().phases[phase].lanes.clone();
            for (lane, calls) in lanes.iter().enumerate().rev() {
                has_cut |= self.cut_lane(LaneAt { phase, lane }, Cut::all(&calls.calls), searches);
            }
        }
        has_cut
    }

    fn cut_lane(&mut self, at: LaneAt, cuts: Vec<Cut>, searches: bool) -> bool {
        let lane_count = |caller: &Caller| caller.phases.iter().flat_map(|it| &it.lanes).count();
        let lanes = lane_count(self.bug.caller());
        let mut has_cut = false;
        for cut in cuts {
            if !self.can_cut() || lane_count(self.bug.caller()) != lanes {
                break;
            }
            let smaller = cut.apply(at, self.bug.caller(), self.bug.schedule());
            let Some((caller, schedule)) = smaller.filter(|(it, _)| self.judge.allows(it)) else {
                continue;
            };
            let mut found = self.follow(&caller, &schedule);
            if searches && caller.phases.iter().any(|phase| phase.lanes.len() > 1) {
                let wanted = Some(self.bug.violation().fault);
                let starves = self.bug.schedule().turns.len() > 8;
                let strategy = if starves {
                    Strategy::Starve
                } else {
                    self.few_preemptions()
                };
                found = found
                    .or_else(|| self.search(&caller, &schedule, strategy, wanted, CANDIDATE_SHARE));
            }
            if let Some(bug) = found.filter(|bug| self.bug.stale() || !bug.stale()) {
                self.bug = bug;
                has_cut = true;
            }
        }
        has_cut
    }

    fn simplify_schedule(&mut self) {
        if self.is_late() {
            return;
        }
        let caller = self.bug.caller().clone();
        let mut plain = self.bug.schedule().clone();
        if std::mem::take(&mut plain.setting.reuse_addresses)
            && let Some(bug) = self.follow(&caller, &plain)
        {
            self.bug = bug;
        }
        let wanted = Some(self.bug.violation().fault);
        let schedule = self.bug.schedule().clone();
        for surprises in 0..=schedule.surprises().min(2) as u8 {
            let bound = MAX_PREEMPTIONS;
            let strategy = Strategy::Preemptions { bound, surprises };
            let found = self.search(&caller, &schedule, strategy, wanted, RETELLING_SHARE);
            if self.adopt_if_simpler(found) {
                break;
            }
        }
        self.spent = self.budget.work - self.budget.work / RETELLING_SHARE;
        for index in (0..self.bug.schedule().turns.len()).rev() {
            let mut schedule = self.bug.schedule().clone();
            if self.can_cut() && index < schedule.turns.len() {
                schedule.turns.remove(index);
                let found = self.follow(&caller, &schedule);
                self.adopt_if_simpler(found);
            }
        }
    }

    fn adopt_if_simpler(&mut self, found: Option<Bug>) -> bool {
        let size = |bug: &Bug| {
            (
                bug.stale(),
                bug.schedule().surprises(),
                bug.schedule().turns.len(),
            )
        };
        let simpler = found.filter(|bug| size(bug) < size(&self.bug));
        simpler.map(|bug| self.bug = bug).is_some()
    }

    /// Closes the gaps that dropped threads have left in the numbers.
    fn renumber_threads(&mut self) {
        let (mut caller, mut schedule) = (self.bug.caller().clone(), self.bug.schedule().clone());
        let lanes = caller.phases.iter().flat_map(|phase| &phase.lanes);
        let mut threads: Vec<u8> = lanes.map(|lane| lane.thread).chain([0]).collect();
        threads.sort_unstable();
        threads.dedup();
        let renumber = |thread: &mut u8| {
            *thread = threads
                .binary_search(thread)
                .map_or(*thread, |rank| rank as u8);
        };
        let lanes = caller.phases.iter_mut().flat_map(|phase| &mut phase.lanes);
        lanes.for_each(|lane| renumber(&mut lane.thread));
        schedule
            .turns
            .iter_mut()
            .for_each(|turn| renumber(&mut turn.thread.0));
        if caller != *self.bug.caller()
            && self.judge.allows(&caller)
            && let Some(bug) = self.follow(&caller, &schedule)
        {
            self.bug = bug;
        }
    }
}

/// Whether the bug is a data race in which one side frees or drops what the other uses.
fn races_with_free(bug: &Bug) -> bool {
    let Ending::Faulted(stop) = bug.ending() else {
        return false;
    };
    let Stop::Fault(fault) = &**stop else {
        return false;
    };
    let kinds = [
        fault.access.map(|(kind, _)| kind),
        fault.other.as_ref().map(|it| it.kind),
    ];
    bug.violation().fault == Fault::DataRace && kinds.contains(&Some(AccessKind::Free))
}

//! Which callers to run, in which order, and for how long.
//!
//! Budgets count the machine's work, so the outcome is the same on any host and for any number of
//! jobs, unless a deadline ends the search.

mod constants;
mod crew;
mod crowded;
mod others;
mod plan;
mod random;
mod runner;
mod sequential;
mod small;
mod target;

use crate::explore::Budget;
use crate::judge::Referee;
use crate::learn::{Brief, excuse, forms, learn};
use crate::meaning::{Form, Meaning};
use crate::outcome::{Coverage, Hint, Kind, Options, Outcome};
use crate::saved::{self, Saved};
use crate::subject::Subject;
use compiler::Compiled;
use compiler::api::Api;
use constants::Constants;
use plan::Campaign;
use runner::Found;
use std::ops::ControlFlow;

/// The work for shortening a bug, or for replaying one.
const AFTERMATH: u64 = 5_000_000;

/// Searches the executions of a structure for a bug.
pub fn search(compiled: &Compiled, options: &Options) -> Outcome {
    Subject::new(compiled).map_or_else(Outcome::from, |subject| {
        Search::study(&subject, options).run(&[])
    })
}

/// A search that has learnt what the structure's methods mean, which needs no hint.
pub struct Search<'a> {
    subject: &'a Subject,
    options: &'a Options,
    campaign: Campaign<'a>,
    /// What has failed while they were learnt.
    early: Option<Found>,
}

impl<'a> Search<'a> {
    /// Learns the methods.
    pub fn study(subject: &'a Subject, options: &'a Options) -> Self {
        let mut campaign = Campaign::new(subject, options);
        Search {
            early: campaign.study().break_value(),
            subject,
            options,
            campaign,
        }
    }

    /// Explores the `hints` first, and hard, and then spends the budget.
    pub fn run(&mut self, hints: &[Hint]) -> Outcome {
        self.conduct(|campaign| campaign.run(hints))
    }

    /// Explores only the `hints`. The coverage includes that of an earlier run.
    pub fn follow(&mut self, hints: &[Hint]) -> Outcome {
        self.conduct(|campaign| campaign.follow(hints))
    }

    fn conduct(&mut self, stages: impl FnOnce(&mut Campaign) -> ControlFlow<Found>) -> Outcome {
        let found = (self.early.take()).or_else(|| stages(&mut self.campaign).break_value());
        let is_keyed = found.as_ref().is_some_and(|found| found.meaning.is_keyed());
        let bug = found.map(|Found { bug, meaning }| {
            let referee = Referee::new(self.subject, &meaning);
            crate::shorten::shorten(self.subject, bug, &referee, aftermath(self.options))
        });
        let (kind, mut coverage) = self.campaign.account();
        let excuse = bug
            .as_ref()
            .filter(|_| is_keyed)
            .and_then(|bug| excuse(self.subject, bug));
        let bug = bug.filter(|_| excuse.is_none());
        coverage.obstacles.extend(excuse);
        Outcome {
            kind,
            coverage,
            bug,
        }
    }
}

/// Runs a saved schedule on the code as it is now, with a bug if it still fails. `kind` is
/// what the search was told.
pub fn replay(
    compiled: &Compiled,
    saved: &Saved,
    kind: Option<Kind>,
) -> Result<Outcome, saved::Error> {
    let subject = Subject::new(compiled).map_err(|obstacle| saved::Error::NotRun {
        method: compiled.api.name.clone(),
        reason: obstacle.text,
    })?;
    let caller = saved.caller(subject.api())?;
    let (forms, ..) = forms(&subject);
    let builds = |form: &&Form| caller.calls().take(form.setup.len()).eq(&form.setup);
    let meaning = match forms
        .iter()
        .filter(builds)
        .max_by_key(|form| form.setup.len())
    {
        Some(form) => {
            let brief = brief(subject.api(), &forms, form, &Constants::of(&subject), kind);
            learn(&subject, form.clone(), brief).0
        }
        None => Meaning::opaque(subject.api(), Form::of(&caller)),
    };
    let referee = Referee::new(&subject, &meaning);
    let explored = saved.replay(&subject, &referee, aftermath(&Options::default()))?;
    Ok(Outcome {
        kind: meaning.kind,
        coverage: Coverage {
            executions: explored.executions,
            ..Coverage::default()
        },
        bug: explored.bug,
    })
}

fn aftermath(options: &Options) -> Budget {
    Budget {
        work: AFTERMATH,
        executions: u64::MAX,
        deadline: options.deadline,
    }
}

/// A form is studied thoroughly if it is the first with its types of handles.
fn brief(
    api: &Api,
    forms: &[Form],
    form: &Form,
    constants: &Constants,
    kind: Option<Kind>,
) -> Brief {
    let made = |form: &Form| form.setup.last().map(|call| &api[call.entry].makes);
    let first = forms.iter().find(|other| made(other) == made(form));
    let thorough = first.is_some_and(|first| first.setup == form.setup);
    let longest = if thorough {
        constants.longest()
    } else {
        constants.longest().min(70)
    };
    Brief {
        kind,
        longest,
        thorough,
    }
}

#[cfg(test)]
mod tests;

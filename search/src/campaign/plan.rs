//! The stages of a search, in order, and the share of the budget that each has.
//!
//! The stages come cheapest first. Those under weak memory come after all the others and have a
//! budget of their own, so that they can only add to what is found. Nothing that they do depends on
//! the others, so with several jobs they run beside them, and count only if those find no bug.

use super::constants::Constants;
use super::runner::{Found, Runner, Task};
use super::target::Target;
use super::{AFTERMATH, brief, crowded, others, random, sequential, small};
use crate::caller::Caller;
use crate::explore::Strategy;
use crate::learn::{forms, learn};
use crate::meaning::{Meaning, Script};
use crate::outcome::{Bound, Coverage, Hint, Kind, Options};
use crate::subject::{Setting, Subject};
use std::ops::ControlFlow;
use std::sync::Arc;

/// The work of the sequentially consistent stages at an effort of 1.
const WORK: f64 = 20e6;
/// That of the stages under weak memory, whose steps take longer.
const WEAK_WORK: f64 = 0.7 * WORK;
/// The most work for one caller, as a part of [`WORK`].
const CALLER: f64 = 0.01;
/// How many forms are searched.
const FORMS: usize = 12;

const WEAK: Setting = Setting {
    build: 0,
    weak_memory: true,
    reuse_addresses: false,
};

/// One search.
pub(super) struct Campaign<'a> {
    subject: &'a Subject,
    options: &'a Options,
    constants: Constants,
    runner: Runner<'a>,
    targets: Vec<Target<'a>>,
    /// The work that earlier stages did not use, or used beyond their share.
    spare: i64,
}

/// A family of small callers.
struct Family {
    /// Each way to divide its calls among its threads.
    splits: &'static [&'static [usize]],
    /// How many keys, or first members, there are.
    keys: usize,
    share: f64,
}

const PAIRS: Family = Family {
    splits: &[&[1, 1]],
    keys: 2,
    share: 0.08,
};
const LARGER: [Family; 4] = [
    Family {
        keys: 3,
        share: 0.04,
        ..PAIRS
    },
    Family {
        splits: &[&[2, 1]],
        keys: 2,
        share: 0.14,
    },
    Family {
        splits: &[&[1, 1, 1]],
        keys: 2,
        share: 0.12,
    },
    Family {
        splits: &[&[2, 2], &[3, 1]],
        keys: 2,
        share: 0.06,
    },
];

impl<'a> Campaign<'a> {
    pub(super) fn new(subject: &'a Subject, options: &'a Options) -> Self {
        Self {
            constants: Constants::of(subject),
            runner: Runner::new(subject, options),
            subject,
            options,
            targets: Vec::new(),
            spare: 0,
        }
    }

    /// The kind of the first form that has one, and what was searched.
    pub(super) fn account(&self) -> (Option<Kind>, Coverage) {
        let kind = self.targets.iter().find_map(|target| target.meaning.kind);
        (kind, self.runner.coverage().clone())
    }

    /// Runs the stages, until one finds a bug.
    pub(super) fn run(&mut self, hints: &[Hint]) -> ControlFlow<Found> {
        let (plain, all) = (Setting::default(), Strategy::All { surprises: 1 });
        self.hinted(hints, plain)?;
        self.stage(0.06, plain, all, sequential::short)?;
        self.stage(0.02, plain, all, sequential::special_keys)?;
        self.family(&PAIRS)?;
        if !self.options.weak_memory {
            return self.run_larger();
        }
        let mut weak = Campaign {
            constants: self.constants.clone(),
            runner: self.runner.fork(),
            targets: self.targets.clone(),
            spare: 0,
            ..*self
        };
        let found = match self.run_larger_beside(&mut weak, hints)? {
            Some(found) => found,
            None => weak.run_weak(hints),
        };
        self.runner.join(weak.runner);
        found
    }

    /// Runs the larger stages, and gives the end of `weak`'s if there was a thread for those too.
    ///
    /// The threads of one stage lose time at its end, on tasks that no longer count. So each side has
    /// half of the jobs, until the other is done.
    fn run_larger_beside(
        &mut self,
        weak: &mut Self,
        hints: &[Hint],
    ) -> ControlFlow<Found, Option<ControlFlow<Found>>> {
        let jobs = self.options.jobs;
        let (ours, theirs) = (Arc::clone(&self.runner.crew), Arc::clone(&weak.runner.crew));
        ours.resize(jobs.div_ceil(2));
        theirs.resize(jobs / 2);
        std::thread::scope(|scope| {
            let run_weak = || {
                let found = weak.run_weak(hints);
                ours.resize(jobs);
                found
            };
            let spawn = || std::thread::Builder::new().spawn_scoped(scope, run_weak);
            let thread = (jobs > 1).then(spawn).and_then(Result::ok);
            let found = self.run_larger();
            ours.resize(jobs);
            theirs.resize(jobs);
            if found.is_break() {
                theirs.dismiss();
            }
            let ended = thread.map(|thread| thread.join()).transpose();
            let ended = ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            found.map_continue(|()| ended)
        })
    }

    /// The sequentially consistent stages after the pairs of calls.
    fn run_larger(&mut self) -> ControlFlow<Found> {
        let (plain, all) = (Setting::default(), Strategy::All { surprises: 1 });
        let reusing = Setting {
            reuse_addresses: true,
            ..plain
        };
        self.stage(0.08, plain, all, sequential::long)?;
        if self.subject.builds().len() > 1 {
            let release = Setting { build: 1, ..plain };
            self.stage(0.03, release, all, sequential::short)?;
            self.small(0.05, release, all, &[1, 1], 2)?;
        }
        self.stage(0.14, plain, all, others::scripts)?;
        let once = Strategy::Preemptions {
            bound: 1,
            surprises: 0,
        };
        self.stage(0.06, reusing, once, small::overtaken)?;
        self.starve(0.08)?;
        self.stage(
            0.1,
            plain,
            Strategy::All { surprises: 0 },
            crowded::thresholds,
        )?;
        for family in &LARGER {
            self.family(family)?;
        }
        self.random(0.14, plain)
    }

    /// Runs the hints alone.
    pub(super) fn follow(&mut self, hints: &[Hint]) -> ControlFlow<Found> {
        self.hinted(hints, Setting::default())?;
        if self.options.weak_memory {
            self.hinted(hints, WEAK)?;
        }
        ControlFlow::Continue(())
    }

    fn run_weak(&mut self, hints: &[Hint]) -> ControlFlow<Found> {
        let all = Strategy::All { surprises: 2 };
        let scale = WEAK_WORK / WORK;
        self.hinted(hints, WEAK)?;
        self.small(0.2 * scale, WEAK, all, &[1, 1], 2)?;
        self.small(0.2 * scale, WEAK, all, &[2, 1], 2)?;
        self.stage(0.12 * scale, WEAK, all, others::scripts)?;
        self.small(0.12 * scale, WEAK, all, &[1, 1, 1], 2)?;
        self.small(0.08 * scale, WEAK, all, &[2, 2], 2)?;
        self.stage(
            0.08 * scale,
            WEAK,
            Strategy::All { surprises: 1 },
            crowded::thresholds,
        )?;
        self.random(0.2 * scale, WEAK)
    }

    /// Learns each form, and runs what ended badly meanwhile.
    pub(super) fn study(&mut self) -> ControlFlow<Found> {
        let (subject, api) = (self.subject, self.subject.api());
        let (forms, broken, findings) = forms(subject);
        self.runner.note(&findings);
        for form in broken {
            let caller = form.caller(api, &Script::default());
            self.suspects(&Meaning::opaque(api, form), caller)?;
        }
        for form in forms.iter().take(FORMS) {
            if self.runner.is_late() {
                break;
            }
            let brief = brief(api, &forms, form, &self.constants, self.options.kind);
            let (meaning, findings) = learn(subject, form.clone(), brief);
            self.runner.note(&findings);
            let constants = self.constants.clone();
            self.targets.push(Target::new(
                api,
                meaning.clone(),
                constants,
                brief.thorough,
                findings.pace,
            ));
            let empty = meaning.form.caller(api, &Script::default());
            self.suspects(&meaning, empty.into_iter().chain(findings.suspects))?;
        }
        ControlFlow::Continue(())
    }

    fn suspects(
        &mut self,
        meaning: &Meaning,
        callers: impl IntoIterator<Item = Caller>,
    ) -> ControlFlow<Found> {
        let task = |caller| {
            Task::new(
                caller,
                Setting::default(),
                Strategy::All { surprises: 0 },
                1,
            )
        };
        let tasks: Vec<_> = callers.into_iter().map(task).collect();
        self.runner.run(meaning, 0, AFTERMATH, tasks.into_iter())?;
        ControlFlow::Continue(())
    }

    fn hinted(&mut self, hints: &[Hint], setting: Setting) -> ControlFlow<Found> {
        let Some(target) = self.targets.first() else {
            return ControlFlow::Continue(());
        };
        let work = (WORK * 0.1) as u64;
        let callers = hints
            .iter()
            .filter_map(|hint| target.caller(&target.hinted(hint)?));
        let tasks = callers.flat_map(|caller| {
            let strategies = [
                Strategy::Preemptions {
                    bound: 2,
                    surprises: 1,
                },
                Strategy::All { surprises: 1 },
            ];
            let settings = [
                setting,
                Setting {
                    reuse_addresses: true,
                    ..setting
                },
            ];
            let pairs = settings
                .into_iter()
                .flat_map(move |setting| strategies.map(|strategy| (setting, strategy)));
            pairs.map(move |(setting, strategy)| Task::new(caller.clone(), setting, strategy, work))
        });
        self.runner
            .run(&target.meaning, target.pace, u64::MAX, tasks)?;
        ControlFlow::Continue(())
    }

    /// Runs every schedule of a family of small callers, and records it if that was done.
    fn family(
        &mut self,
        &Family {
            splits,
            keys,
            share,
        }: &Family,
    ) -> ControlFlow<Found> {
        let (threads, calls) = (splits[0].len(), splits[0].iter().sum());
        let strategy = Strategy::All {
            surprises: u8::from(calls == 2),
        };
        let mut whole = true;
        for lanes in splits {
            let share = share / splits.len() as f64;
            whole &= self.small(share, Setting::default(), strategy, lanes, keys)?;
        }
        if let Some(first) = self.targets.first().filter(|_| whole) {
            let elements = small::elements(first, keys);
            self.runner.exhausted(Bound {
                threads,
                calls,
                elements,
            });
        }
        ControlFlow::Continue(())
    }

    /// Gives a victim ever more rivals' calls to lose against, for as long as it keeps losing.
    fn starve(&mut self, share: f64) -> ControlFlow<Found> {
        let cap = self.cap();
        for (round, rivals) in [12, 70, 260].into_iter().enumerate() {
            // The first executions are those in which a victim's exchange fails.
            let executions = if round == 0 { u64::MAX } else { 3 };
            self.spend(share / f64::from(2 << round.min(1)), |target| {
                let callers = crowded::starving(target, rivals)
                    .into_iter()
                    .filter_map(|script| target.caller(&script));
                let task =
                    move |caller| Task::new(caller, Setting::default(), Strategy::Starve, cap);
                Box::new(callers.map(move |caller| Task {
                    executions,
                    ..task(caller)
                }))
            })?;
            if (self.runner.failed_exchanges as usize) < rivals / 2 {
                break;
            }
        }
        ControlFlow::Continue(())
    }

    fn random(&mut self, share: f64, setting: Setting) -> ControlFlow<Found> {
        let builds = self.subject.builds().len();
        let cap = self.cap();
        self.spend(share, |target| {
            let scripts = random::scripts(target, u64::from(setting.weak_memory));
            Box::new((0..).zip(scripts).filter_map(move |(seed, script)| {
                let setting = Setting {
                    build: usize::from(seed % 4 == 3) % builds,
                    reuse_addresses: seed % 3 == 1,
                    ..setting
                };
                let task = Task::new(
                    target.caller(&script)?,
                    setting,
                    Strategy::Random { seed },
                    cap,
                );
                Some(Task {
                    executions: 10,
                    ..task
                })
            }))
        })?;
        ControlFlow::Continue(())
    }

    /// Runs each target's scripts in order, and says whether the first target's were all finished.
    fn stage(
        &mut self,
        share: f64,
        setting: Setting,
        strategy: Strategy,
        scripts: impl Fn(&Target) -> Vec<Script>,
    ) -> ControlFlow<Found, bool> {
        self.run_scripts(share, setting, strategy, |target| {
            Box::new(scripts(target).into_iter())
        })
    }

    /// The same for the small callers whose threads make `lanes` calls.
    fn small(
        &mut self,
        share: f64,
        setting: Setting,
        strategy: Strategy,
        lanes: &[usize],
        keys: usize,
    ) -> ControlFlow<Found, bool> {
        self.run_scripts(share, setting, strategy, |target| {
            small::scripts(target, lanes, keys)
        })
    }

    fn run_scripts(
        &mut self,
        share: f64,
        setting: Setting,
        strategy: Strategy,
        scripts: impl for<'t> Fn(&'t Target<'a>) -> small::Scripts<'t>,
    ) -> ControlFlow<Found, bool> {
        let cap = self.cap();
        self.spend(share, |target| {
            let callers = scripts(target).filter_map(|script| target.caller(&script));
            Box::new(callers.map(move |caller| Task::new(caller, setting, strategy, cap)))
        })
    }

    /// The most work for one caller.
    fn cap(&self) -> u64 {
        (WORK * CALLER * self.options.effort.max(0.25)) as u64
    }

    /// Divides a share of the budget, and half of what is spare, among the targets.
    fn spend(
        &mut self,
        share: f64,
        tasks: impl for<'t> Fn(&'t Target<'a>) -> Box<dyn Iterator<Item = Task> + Send + 't>,
    ) -> ControlFlow<Found, bool> {
        let share = (WORK * self.options.effort * share) as i64;
        let extra = (self.spare / 2).max(-share / 2);
        self.spare -= extra;
        let budget = share.saturating_add(extra);
        let mut left = budget;
        let weight = |(index, target): (usize, &Target)| target.weight(&self.targets[..index]);
        let weights: Vec<_> = self.targets.iter().enumerate().map(weight).collect();
        let mut whole = None;
        for (index, target) in self.targets.iter().enumerate() {
            let part = weights[index] as f64 / weights[index..].iter().sum::<u64>() as f64;
            // What the first form leaves over is better spent on later stages than on its look-alikes.
            let fair = budget as f64 * weights[index] as f64 / weights.iter().sum::<u64>() as f64;
            let work = (left.max(0) as f64 * part).min(2.0 * fair) as u64;
            if (index > 0 && work == 0) || self.runner.crew.is_dismissed() {
                continue;
            }
            let tasks = tasks(target).map(|task| Task {
                work: task.work.min(work.max(1)),
                ..task
            });
            let spent = self.runner.run(&target.meaning, target.pace, work, tasks)?;
            whole.get_or_insert(spent.whole);
            left -= spent.work as i64;
        }
        self.spare = self.spare.saturating_add(left);
        ControlFlow::Continue(whole == Some(true))
    }
}

//! Schedules in which one thread loses the same race again and again, or keeps the others waiting.
//!
//! A counter of retries that overflows, or a loop that gives up, needs more bad luck in a row than a
//! bounded or a random search ever deals out.

use super::trial::Trial;
use crate::execution::{Actor, Actors, Chance, Execution, Site};

/// How many spurious failures and wake-ups one call has.
const SPURIOUS_FAILURES: u32 = 8;

/// How many places in a victim's code are each made the point at which it is overtaken.
const MAX_SITES: usize = 24;

/// For how many steps the others spin while the victim stands still.
const STALL_STEPS: u32 = 2500;

/// What happens to the victim.
#[derive(Clone, Copy)]
enum Misfortune {
    /// Before each of its exchanges, the others run until one of them has changed that location.
    Overwritten,
    /// Its weak exchanges fail, and its sleeps end, without cause.
    Spurious,
    /// Whenever it comes here, another thread makes a whole call.
    Overtaken(Site),
    /// When it first comes here, it stands still while the others run and spin.
    Stalled(Site),
    /// Nothing more.
    Over,
}

/// Makes each thread the victim in turn.
pub(super) fn explore(trial: &mut Trial) {
    let mut visited = Vec::new();
    for victim in trial.threads().iter() {
        let sites = run(trial, victim, Misfortune::Overwritten);
        visited.extend(sites.into_iter().map(|site| (victim, site)));
        run(trial, victim, Misfortune::Spurious);
    }
    for (victim, site) in visited {
        run(trial, victim, Misfortune::Overtaken(site));
        run(trial, victim, Misfortune::Stalled(site));
    }
}

/// Runs one execution, and gives the first places at which the victim had rivals.
fn run(trial: &mut Trial, victim: Actor, mut misfortune: Misfortune) -> Vec<Site> {
    let mut sites = Vec::new();
    if trial.is_over() {
        return sites;
    }
    let mut execution = trial.start();
    let before = execution.work();
    let mut failures = 0;
    while execution.ending().is_none() {
        if !execution.eager().contains(victim) {
            execution.step_by_default();
            continue;
        }
        let next = execution.next(victim);
        let has_rivals = !rivals(&execution, victim).is_empty();
        if has_rivals && sites.len() < MAX_SITES && !sites.contains(&next.site) {
            sites.push(next.site);
        }
        match (misfortune, next.exchanges) {
            (Misfortune::Overwritten, Some(address)) => {
                overtake(&mut execution, victim, Some(address))
            }
            (Misfortune::Overtaken(site), _) if site == next.site => {
                overtake(&mut execution, victim, None);
            }
            (Misfortune::Stalled(site), _) if site == next.site => {
                stall(&mut execution, victim);
                misfortune = Misfortune::Over;
            }
            _ => {}
        }
        if execution.ending().is_none() && execution.eager().contains(victim) {
            let step = execution.step(victim, &mut |chance, _| {
                let fails = matches!(
                    (misfortune, chance),
                    (Misfortune::Spurious, Chance::Spurious)
                ) && failures < SPURIOUS_FAILURES;
                failures += u32::from(fails);
                u32::from(fails)
            });
            if step.footprint.returns {
                failures = 0;
            }
        }
    }
    trial.conclude(&execution, before);
    trial.recycle(execution);
    sites
}

fn rivals(execution: &Execution, victim: Actor) -> Actors {
    execution.eager().without(victim)
}

/// Runs the other threads until a call of theirs returns, after a write to `address` if one is given.
fn overtake(execution: &mut Execution, victim: Actor, mut address: Option<u64>) {
    let phase = execution.phase();
    while execution.ending().is_none() && execution.phase() == phase {
        let Some(rival) = rivals(execution, victim).first_from(execution.current()) else {
            return;
        };
        let footprint = execution.step(rival, &mut |_, _| 0).footprint;
        let written = |address| {
            footprint
                .touches
                .iter()
                .any(|it| it.writes && it.address == address)
        };
        address = address.filter(|&address| !written(address));
        if footprint.returns && address.is_none() {
            return;
        }
    }
}

/// Runs the other threads, even while they seem to wait, until each is done, blocked or going round in
/// circles.
fn stall(execution: &mut Execution, victim: Actor) {
    let mut still = Actors::from(victim);
    let mut spins: u32 = 0;
    while spins < STALL_STEPS {
        let Some(rival) = execution
            .ready()
            .without(still)
            .first_from(execution.current())
        else {
            return;
        };
        if !execution.eager().contains(rival) {
            spins += 1;
            if spins.is_power_of_two() && execution.circles(rival) {
                still.insert(rival);
                continue;
            }
        }
        execution.step(rival, &mut |_, _| 0);
    }
}

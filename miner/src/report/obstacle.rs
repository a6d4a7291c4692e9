//! Why a structure in which no bug was found is not proved.

use super::Searched;
use crate::invariants::Status;
use crate::modelling::{Findings, Refusal};
use checker::proof::Obligation;
use compiler::api::Place;

pub(super) struct Obstacle {
    pub(super) text: String,
    pub(super) place: Option<Place>,
    /// The operation in which a proof failed.
    pub(super) operation: Option<String>,
    /// The abstract heap at which it failed.
    pub(super) state: Vec<String>,
    pub(super) advice: String,
}

impl Obstacle {
    fn new(text: impl Into<String>, advice: impl Into<String>) -> Obstacle {
        Obstacle {
            text: text.into(),
            place: None,
            operation: None,
            state: Vec::new(),
            advice: advice.into(),
        }
    }

    /// The first thing in the way. `None` means that the structure is proved.
    pub(super) fn of(
        searched: &Searched,
        modelled: &Result<Findings, Refusal>,
    ) -> Option<Obstacle> {
        if let Some(obstacle) = searched.coverage.obstacles.first() {
            let advice = "The executions that come here were not finished, so they show nothing. \
                          `--ignore` leaves out a method that leads here.";
            return Some(Obstacle {
                place: obstacle.place.clone(),
                ..Obstacle::new(&obstacle.text, obstacle.remedy.unwrap_or(advice))
            });
        }
        let findings = match modelled {
            Ok(findings) => findings,
            Err(refusal) => {
                return Some(Obstacle {
                    place: refusal.place.clone(),
                    ..Obstacle::new(&refusal.text, &refusal.help)
                });
            }
        };
        let kind = findings.kind();
        let mut invariants = findings.invariants.iter();
        let open = invariants.find(|judged| matches!(judged.status, Status::Unknown));
        let result = findings.proof.as_ref().map(|proof| &proof.result);
        Some(match (findings.suggestion(), result, open) {
            (Some(bug), ..) => Obstacle::new(
                format!(
                    "the code as the proof reads it has a fault ({}), which the search of the compiled code did not show",
                    bug.cause().name()
                ),
                "The proof takes a library to do all that its contract allows. A higher `--effort` searches further.",
            ),
            (_, None, _) => Obstacle::new("no proof was attempted", ""),
            (_, Some(Err(failure)), _) => {
                let at = failure.loc.map(|loc| &findings.program[loc]);
                let text = match at.map(|at| &at.instr) {
                    Some(model::Instr::Panic(why)) if failure.obligation == Obligation::NoPanic => {
                        format!("{failure} ({why})")
                    }
                    _ => failure.to_string(),
                };
                Obstacle {
                    place: at.map(|at| findings.place(at.span)),
                    operation: at.map(|at| findings.program[at.op].name.clone()),
                    state: failure.state.clone(),
                    ..Obstacle::new(text, failure.obligation.advice())
                }
            }
            _ if searched.coverage.timed_out || findings.search.coverage.timed_out => {
                Obstacle::new(
                    "the time limit ended the search for deadlocks and races",
                    Obligation::InTime.advice(),
                )
            }
            _ if searched.kind != Some(kind) => Obstacle::new(
                format!(
                    "the compiled code did not behave as the {} that was proved",
                    kind.name()
                ),
                "`--kind` and `--method` say what it is meant to be.",
            ),
            _ if let Some(parameter) = searched.api.parameters.iter().find(|it| it.is_open) => {
                let (text, advice) = super::caller::objection(&searched.api, parameter);
                Obstacle {
                    place: Some(parameter.place.clone()),
                    ..Obstacle::new(text, advice)
                }
            }
            (.., Some(open)) => Obstacle::new(
                format!(
                    "the structure is proved, but not the invariant `{}`",
                    open.text
                ),
                "The proof follows one counter, and only as far as it keeps to the number of members.",
            ),
            (.., None) => return None,
        })
    }
}

//! The results of `--progress`, and the witness of each `no`.

use super::{Page, Section, prose};
use crate::report::explain::headline;
use crate::report::tale::Tale;
use crate::report::tale::lanes;
use maud::html;

pub(super) fn progress(page: &Page) -> Option<Section> {
    let findings = page.report.findings()?;
    let witnesses = &findings.progress.as_ref()?.witnesses;
    let interleaving = |bug| {
        let mut text = String::new();
        lanes::write_interleaving(
            &mut text,
            &Tale::of_steps(findings, bug),
            &findings.files,
            lanes::Extent::Whole,
        )
        .map(|()| text)
        .ok()
    };
    let body = html! {
        ul {
            @for claim in findings.claims() {
                li {
                    (prose(&claim.name)) ": "
                    b class=(if claim.witness.is_some() { "bug" } else { claim.result }) { (claim.result) }
                    @if let Some(index) = claim.witness {
                        ", by " a href={ "#witness-" (index + 1) } { "witness " (index + 1) }
                    }
                    ul {
                        @for reason in &claim.reasons { li { (prose(reason)) } }
                        @for assumption in &claim.assumes { li { "assumes " (assumption) } }
                    }
                }
            }
        }
        @for (number, bug) in (1..).zip(witnesses) {
            h3 id={ "witness-" (number) } { "Witness " (number) ": " (headline(bug)) }
            @if let Some(text) = interleaving(bug) {
                details { summary { "Show its steps" } pre { (text) } }
            }
        }
    };
    Section::new("Progress", body)
}

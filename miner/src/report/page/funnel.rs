//! How many candidates each stage leaves.

use super::{Page, Section};
use crate::report::candidates::Minimality;
use crate::report::count;
use maud::html;

pub(super) fn funnel(page: &Page) -> Option<Section> {
    let findings = page.report.findings()?;
    let proof = findings.proof.as_ref()?;
    let (funnel, traces) = (page.candidates.funnel, &findings.traces);
    let after = |runs: usize, noun: &str| format!("hold on {}", count(runs, noun));
    let mut stages = vec![
        (funnel.instances, "instances of the templates".to_owned()),
        (
            funnel.sequential,
            after(traces.sequential, "single-threaded trace"),
        ),
        (
            funnel.interleaved,
            after(traces.interleaved, "interleaved trace"),
        ),
    ];
    if page.candidates.needed != Minimality::NoProof {
        stages.extend([
            (
                funnel.mined,
                "mined, leaving out writes that no thread makes".to_owned(),
            ),
            (
                funnel.proved,
                format!("proved, in {}", count(proof.states, "abstract state")),
            ),
            (funnel.needed, "needed".to_owned()),
        ]);
    }
    let body = html! {
        table.funnel {
            @for (number, label) in &stages {
                tr {
                    th { (number) }
                    td { (label) }
                    td { div style={ "width:" (100 * number / funnel.instances.max(1)) "%" } {} }
                }
            }
        }
        p.note { "A candidate counts once for each place that its line is inlined at." }
    };
    Section::new("From mined to needed", body)
}

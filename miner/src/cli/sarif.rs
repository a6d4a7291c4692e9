//! Notes as a SARIF 2.1.0 log. A proof gives no result, since code scanning shows each as an alert.

use super::annotations::Repository;
use crate::report::{Level, Note};
use compiler::api::Place;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};

/// What a path may not hold as it is in a URI.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'.')
    .remove(b'-')
    .remove(b'_');

pub(super) fn log(notes: &[Note]) -> Value {
    let repository = Repository::here();
    let notes = notes.iter().filter(|note| note.level != Level::Pass);
    let rules: BTreeSet<_> = notes.clone().map(|note| note.rule).collect();
    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": {
                "name": "miner",
                "version": env!("CARGO_PKG_VERSION"),
                "rules": Value::from_iter(rules.iter().map(|id| json!({ "id": id }))),
            } },
            "columnKind": "unicodeCodePoints",
            "results": Value::from_iter(notes.map(|note| result(note, &repository))),
        }],
    })
}

fn result(note: &Note, repository: &Repository) -> Value {
    let location = |place: &Place, text: &str| {
        let uri = utf8_percent_encode(&repository.path(&place.file), ESCAPED).to_string();
        json!({
            "physicalLocation": {
                "artifactLocation": { "uri": uri },
                "region": { "startLine": place.line.max(1), "startColumn": place.column.max(1) },
            },
            "message": message(text),
        })
    };
    let related = note.labels.iter().enumerate().map(|(id, label)| {
        let mut location = location(&label.place, &label.text);
        location["id"] = id.into();
        location
    });
    let help = note.help.iter().map(|help| format!("\nhelp: {help}"));
    let mut result = json!({
        "ruleId": note.rule,
        "level": match note.level {
            Level::Pass | Level::Note => "note",
            Level::Warning => "warning",
            Level::Error => "error",
        },
        "message": message(&help.fold(note.text.clone(), |text, help| text + &help)),
        "locations": [location(&note.place, &note.text)],
        "relatedLocations": Value::from_iter(related),
    });
    let mut threads = BTreeMap::<u8, Vec<Value>>::new();
    for (order, step) in note.steps.iter().enumerate() {
        let visit =
            json!({ "executionOrder": order, "location": location(&step.place, &step.text) });
        threads.entry(step.thread).or_default().push(visit);
    }
    if !threads.is_empty() {
        let flow =
            |(thread, visits)| json!({ "id": format!("thread {thread}"), "locations": visits });
        result["codeFlows"] =
            json!([{ "threadFlows": Value::from_iter(threads.into_iter().map(flow)) }]);
    }
    result
}

/// A brace would begin a placeholder.
fn message(text: &str) -> Value {
    json!({ "text": text.replace('{', "{{").replace('}', "}}") })
}

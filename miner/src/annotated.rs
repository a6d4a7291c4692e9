//! The proof as a test in the user's own crate. The `traced` attribute writes code against this.

use crate::{Report, Role, Settings, Source, Verdict, pipeline};

pub use tracer::rt;

/// What the attribute found out.
pub struct Annotation {
    /// The name of the struct's file.
    pub file: &'static str,
    /// Its text.
    pub source: &'static str,
    /// The struct's name.
    pub name: &'static str,
    /// As in [`Settings::methods`].
    pub methods: &'static [(&'static str, Role)],
    /// As in [`Settings::ignored`].
    pub ignored: &'static [&'static str],
    /// The edition of the struct's crate.
    pub edition: u16,
    /// The traced copy, or why there is none.
    pub subject: Result<rt::Subject, &'static str>,
}

/// A struct that has the attribute.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no traced copy",
    note = "put `#[cfg_attr(test, miner::traced)]` on its definition, and the test in the same crate"
)]
pub trait Annotated {
    /// What the attribute found out.
    fn annotation() -> Annotation;
}

/// Traces the compiled structure `S` alone and under loom, checks each run against what was read
/// from its source, and proves it linearizable. `S` needs the [`traced`](crate::traced) attribute.
///
/// # Panics
///
/// With the report, unless the verdict is [`Proved`](Verdict::Proved).
#[track_caller]
pub fn assert_proved<S: Annotated>() -> Report {
    let Annotation {
        file,
        source,
        name,
        methods,
        ignored,
        edition,
        subject,
    } = S::annotation();
    let settings = Settings {
        type_name: Some(name.to_owned()),
        methods: methods
            .iter()
            .map(|&(name, role)| (name.to_owned(), role))
            .collect(),
        ignored: ignored.iter().map(|&name| name.to_owned()).collect(),
        edition: Some(edition),
        ..Settings::default()
    };
    match (
        pipeline::run(&Source::new(file, source), subject.ok(), &settings, &|_| {}),
        subject,
    ) {
        (Err(error), _) => panic!("\n{error}"),
        (_, Err(why)) => panic!("`{name}` cannot be traced: {why}"),
        (Ok(report), _) => {
            assert!(report.verdict() == Verdict::Proved, "\n{report}");
            println!("{report}");
            report
        }
    }
}

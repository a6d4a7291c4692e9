//! The proof as a test in the user's own crate. The `traced` attribute writes code against this.

use crate::source::Location;
use crate::{Report, Role, Settings, Source, Verdict, compiling, pipeline};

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
    /// The traced copy, if the file stands alone.
    pub subject: Option<rt::Subject>,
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

/// Searches the compiled structure `S` for a bug, and proves it linearizable. If its file stands
/// alone, the traces come from native runs under loom. `S` needs the [`traced`](crate::traced) attribute.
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
    // A test runs in its package's folder, and rustc names the file from the workspace's.
    let here = std::env::current_dir().unwrap_or_default();
    let mut paths = here.ancestors().map(|folder| folder.join(file));
    let mut source = Source::new(file, source);
    if let Some(path) = paths.find(|path| path.is_file()) {
        source.location = Location::File(path);
    }
    let alone = without_attribute(&source).filter(|it| compiling::attempt(it, &settings).is_ok());
    let report = pipeline::run(&alone.unwrap_or(source), subject, &settings, &|_| {});
    let report = report.unwrap_or_else(|error| panic!("\n{error}"));
    assert!(report.verdict() == Verdict::Proved, "\n{report}");
    println!("{report}");
    report
}

/// A file that has the attribute unconditionally needs this crate, whose IR takes minutes to build.
/// This is that file with blanks in its place, if nothing in it depends on its package's settings.
fn without_attribute(source: &Source) -> Option<Source> {
    let mut text = source.text.clone();
    while let Some(start) = text.find("#[miner::traced") {
        let attribute = start..=start + text[start..].find(']')?;
        let blanks = text[attribute.clone()].replace(|char| char != '\n', " ");
        text.replace_range(attribute, &blanks);
    }
    (text != source.text && !text.contains("cfg") && !text.contains("mod ")).then(|| Source {
        location: Location::Alone,
        ..Source::new(&source.name, text)
    })
}

//! A user's code, written against the library of the first release. It must compile as it is.

use crate::project;
use miner::{
    Bounds, Documents, Error, Kind, Murphi, Phase, Report, Role, Settings, Source, Verdict,
};
use std::fmt::{Debug, Display};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::{Duration, Instant};

// These three are exhaustive, so a new variant breaks a user's `match`.
const _: fn(Verdict, Kind, Role) = |verdict, kind, role| {
    let (Verdict::Proved | Verdict::Bug | Verdict::Unknown) = verdict;
    let (Kind::Set | Kind::Stack | Kind::Queue) = kind;
    let (Role::Insert | Role::Remove | Role::Contains | Role::Push | Role::Pop | Role::PopIf) =
        role;
};

const _: fn() -> Result<String, Error> = miner::experiment;

const _: () = {
    const fn error<T: std::error::Error + Clone + Eq + Send + Sync + 'static>() {}
    const fn report<T: Debug + Display + serde::Serialize + Send + Sync>() {}
    const fn verdict<T: Copy + Debug + Display + Ord + serde::Serialize>() {}
    const fn choice<T: Copy + Debug + Eq>() {}
    const fn data<T: Clone + Debug + Send + Sync>() {}
    error::<Error>();
    report::<Report>();
    verdict::<Verdict>();
    choice::<(Bounds, Kind, Phase, Role)>();
    data::<(Documents, Murphi, Settings, Source)>();
};

#[test]
fn every_setting_takes_effect() -> Result<(), Error> {
    let text = std::fs::read_to_string(project("lists-impl/src/coarse.rs")).unwrap();
    let clear = "impl<K> CoarseSet<K> { pub fn clear(&self) { *self.head.lock() = None; } }";
    let source = Source::new(
        "no such file.rs",
        text.replace("pub fn remove", "pub fn strike") + clear,
    );
    let mut settings = Settings::default();
    settings.type_name = Some("CoarseSet".to_owned());
    settings.methods = vec![("strike".to_owned(), Role::Remove)];
    settings.ignored = vec!["clear".to_owned()];
    settings.edition = Some(2021u16);
    settings.kind = None::<Kind>;
    settings.invariants = vec!["members >= 0".to_owned()];
    settings.progress = true;
    settings.templates = vec![project("tests/released/builtin.templates")];
    settings.lemmas = vec!["53:key < key".to_owned()];
    settings.murphi = Some(Bounds::new(4, 2)?);
    settings.deadline = Some(Instant::now() + Duration::from_secs(3600));
    settings.jobs = NonZeroUsize::new(1);
    let traces = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&traces, miner::trace(&source, &settings, Some(3))?).unwrap();
    settings.traces = Some(PathBuf::from(traces.path()));

    let phases = Mutex::new(Vec::new());
    let report = miner::verify_with_progress(&source, &settings, |phase| {
        phases.lock().unwrap().push(phase)
    })?;
    assert_eq!(report.verdict(), Verdict::Proved, "{report}");
    let phases = phases.into_inner().unwrap();
    for phase in [
        Phase::Reading,
        Phase::Tracing,
        Phase::Proving,
        Phase::Progress,
    ] {
        assert!(phases.contains(&phase), "{phases:?}");
    }
    let json = serde_json::to_value(&report).unwrap();
    assert_eq!(json["file"], "no such file.rs");
    assert_eq!(json["traces"]["sequential"], 3);
    assert_eq!(json["invariants"][0]["verdict"], "proved");
    assert_eq!(json["manual_lemmas"][0]["line"], 53);
    assert_eq!(json["progress"]["terminates"]["strike"], "proved");
    assert!(json["assumes"].to_string().contains("clear"), "{json:#}");

    let murphi: &Murphi = report.murphi().unwrap();
    assert!(murphi.is_proved() && Murphi::is_export(&murphi.to_string()));
    let Documents {
        files, cut_short, ..
    } = report.documents()?;
    let files: Vec<(&'static str, Vec<u8>)> = files;
    assert!(!cut_short && !files.is_empty());
    assert!(
        files
            .iter()
            .all(|(name, _)| Documents::NAMES.contains(name))
    );
    assert!(report.replay_test().is_none());
    Ok(())
}

#[test]
fn a_bug_has_a_replay_test() -> Result<(), Error> {
    let mut settings = Settings::default();
    settings.kind = Some(Kind::Queue);
    let report = miner::verify(
        &Source::read(project("tests/inputs/treiber.rs"))?,
        &settings,
    )?;
    assert_eq!(report.verdict().to_string(), "bug");
    let test: String = report.replay_test().unwrap()?;
    assert!(test.contains("#[test]"));
    Ok(())
}

#[test]
fn the_algorithms_keep_their_names() {
    let names: Vec<&'static str> = Source::algorithms().collect();
    let released = "coarse fine optimistic lazy lockfree michael harris queue queue-counter stack \
        stack-counter two-lock-queue two-lock-queue-counter treiber ms-queue";
    for name in released.split(' ') {
        assert!(
            names.contains(&name) && Source::builtin(name).is_ok(),
            "{name}"
        );
    }
    assert!(Source::builtin("lockfree-buggy").is_ok());
    assert!(Bounds::new(Bounds::MAX + 1, 1).is_err());
}

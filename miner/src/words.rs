//! The words for settings. The command line, manifests and saved schedules all use these.

use crate::{Kind, Memory, Reader, Role, Settings};

/// What a method can be said to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Meaning {
    Operation(Role),
    Reader(Reader),
}

/// A type with one word for each value.
pub(crate) trait Word: Copy + PartialEq + 'static {
    const ALL: &[(&str, Self)];

    /// The error lists the words.
    fn parse(text: &str) -> Result<Self, String> {
        let found = Self::ALL.iter().find(|(word, _)| *word == text);
        let unknown = || format!("`{text}` is not one of {}", Self::list());
        found.map(|&(_, value)| value).ok_or_else(unknown)
    }

    fn word(self) -> Option<&'static str> {
        let found = Self::ALL.iter().find(|(_, value)| *value == self);
        found.map(|&(word, _)| word)
    }

    fn list() -> String {
        Vec::from_iter(Self::ALL.iter().map(|&(word, _)| word)).join(", ")
    }
}

impl Word for Meaning {
    const ALL: &[(&str, Self)] = &[
        ("insert", Meaning::Operation(Role::Insert)),
        ("remove", Meaning::Operation(Role::Remove)),
        ("contains", Meaning::Operation(Role::Contains)),
        ("push", Meaning::Operation(Role::Push)),
        ("pop", Meaning::Operation(Role::Pop)),
        ("pop-if", Meaning::Operation(Role::PopIf)),
        ("peek", Meaning::Reader(Reader::Peek)),
        ("len", Meaning::Reader(Reader::Len)),
        ("is-empty", Meaning::Reader(Reader::IsEmpty)),
    ];
}

impl Word for Memory {
    const ALL: &[(&str, Self)] = &[("c++20", Memory::Cpp20), ("sc", Memory::Sequential)];
}

impl Word for Kind {
    const ALL: &[(&str, Self)] = &[("stack", Kind::Stack), ("queue", Kind::Queue)];
}

impl Meaning {
    /// Says that `method` has this meaning, unless it has one already.
    pub(crate) fn give(self, method: String, settings: &mut Settings) {
        let operations = settings.methods.iter().map(|(name, _)| name);
        let mut known = operations.chain(settings.readers.iter().map(|(name, _)| name));
        match self {
            _ if known.any(|name| *name == method) => {}
            Meaning::Operation(role) => settings.methods.push((method, role)),
            Meaning::Reader(reader) => settings.readers.push((method, reader)),
        }
    }
}

/// `ROLE=NAME`, as a method's name and its meaning.
pub(crate) fn method(text: &str) -> Result<(String, Meaning), String> {
    match text.split_once('=') {
        Some((role, name)) if !name.trim().is_empty() => {
            Ok((name.trim().into(), Meaning::parse(role.trim())?))
        }
        _ => Err("expected ROLE=NAME, such as insert=put".into()),
    }
}

pub(crate) fn effort(number: f64) -> Result<f64, String> {
    let is_right = number > 0.0 && number.is_finite();
    (is_right.then_some(number)).ok_or("expected a positive number, such as 10 or 0.5".into())
}

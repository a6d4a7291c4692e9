//! A call's arguments and its answer, as plain numbers and variants.

use crate::history::Part;
use compiler::api::{Api, Entry, Param};
use smallvec::SmallVec;

/// The variants of an answer, from the outside in.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shape(SmallVec<[u32; 4]>);

/// An answer, without the identity of its elements.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Reply {
    pub(crate) shape: Shape,
    pub(crate) numbers: SmallVec<[i64; 2]>,
}

impl Shape {
    /// The shape of a bare `true`, `Some` or the like.
    pub(crate) fn named(api: &Api, name: &str) -> Option<Self> {
        let (index, _) = (0..).zip(&api.variants).find(|found| found.1 == name)?;
        Some(Self([index].into_iter().collect()))
    }

    /// Whether it says yes or no by Rust's conventions.
    pub(crate) fn sign(&self, api: &Api) -> Option<bool> {
        match self.names(api).next()? {
            "true" | "Some" | "Ok" => Some(true),
            "false" | "None" | "Err" => Some(false),
            _ => None,
        }
    }

    /// Its value, if it is a bare `bool`.
    pub(crate) fn truth(&self, api: &Api) -> Option<bool> {
        self.names(api)
            .next()?
            .parse()
            .ok()
            .filter(|_| self.0.len() == 1)
    }

    /// The two shapes of a bare `bool` or `Option`, the positive one first, if this is one of them.
    pub(crate) fn pair(&self, api: &Api) -> Option<(Self, Self)> {
        let (yes, no) = match self.names(api).next().filter(|_| self.0.len() == 1)? {
            "true" | "false" => ("true", "false"),
            "Some" | "None" => ("Some", "None"),
            _ => return None,
        };
        Self::named(api, yes).zip(Self::named(api, no))
    }

    fn names<'a>(&self, api: &'a Api) -> impl Iterator<Item = &'a str> {
        let name = |&index: &u32| api.variants.get(index as usize).map_or("_", String::as_str);
        self.0.iter().map(name)
    }
}

impl Reply {
    pub(crate) fn of(parts: &[Part]) -> Self {
        let mut reply = Self::default();
        for part in parts {
            match *part {
                Part::Variant(index) => reply.shape.0.push(index),
                Part::Number(number) | Part::Element { number, .. } => reply.numbers.push(number),
                Part::Object(_) => {}
            }
        }
        reply
    }

    /// Where it last has this number.
    pub(crate) fn position(&self, number: i64) -> Option<usize> {
        self.numbers.iter().rposition(|&other| other == number)
    }

    /// As Rust would print it.
    pub(crate) fn text(&self, api: &Api) -> String {
        let numbers: Vec<_> = self.numbers.iter().map(i64::to_string).collect();
        let names: Vec<_> = self.shape.names(api).collect();
        let wrap = |inner: String, name: &&str| match inner.as_str() {
            "" => (*name).to_owned(),
            _ => format!("{name}({inner})"),
        };
        let text = names.iter().rev().fold(numbers.join(", "), wrap);
        if text.is_empty() {
            "()".to_owned()
        } else {
            text
        }
    }
}

/// The numbers of a call's elements: its key or only value, and then a map's value.
pub(crate) fn arguments(entry: &Entry, numbers: [i64; 2]) -> (Option<i64>, Option<i64>) {
    let numbered = |param: &&Param| matches!(param, Param::Element(_) | Param::Number(_));
    let params = entry.params.iter().filter(numbered).zip(numbers);
    let mut elements =
        params.filter_map(|(param, n)| matches!(param, Param::Element(_)).then_some(n));
    (elements.next(), elements.next())
}

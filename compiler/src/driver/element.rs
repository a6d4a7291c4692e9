//! Builds a key or a value from a number, and reads the number back.
//!
//! Within its range, different numbers give different elements, and reading gives the number again.
//! A comparison that the crate writes itself may still call two of them equal.

mod constructed;

use super::instance::is_integer;
use super::scope::{Scope, tuple};
use crate::api::Element;
use crate::survey::{Bound, Kind, Ty, Variant};
use std::ops::RangeInclusive;

const ANY: RangeInclusive<i128> = i64::MIN as i128..=i64::MAX as i128;
const TEXTS: RangeInclusive<i128> = 0..=999;

/// The code for one type of element.
#[derive(Clone)]
pub(super) struct Maker {
    pub(super) element: Element,
    /// An expression of `n: i64`.
    build: String,
    /// A statement that reports the element at the place `@`.
    read: String,
    /// Whether reading moves it, as calling an `FnOnce` does.
    pub(super) consumes: bool,
}

impl Maker {
    pub(super) fn of(scope: &Scope<'_>, ty: &Ty) -> Option<Maker> {
        Maker::within(scope, ty, 5)
    }

    /// The expression that makes the element with this number.
    pub(super) fn make(&self, number: &str) -> String {
        format!("miner_make({number}, |n| {})", self.build)
    }

    /// Whether the driver can get at the number in it.
    pub(super) fn is_readable(&self) -> bool {
        self.read.contains('@')
    }

    /// The statement that reports the element at `place`.
    pub(super) fn tell(&self, place: &str) -> String {
        if self.consumes {
            self.read.replace('@', place)
        } else {
            format!(
                "miner_tell(&{place}, |e| {{ {} }});",
                self.read.replace('@', "(*e)")
            )
        }
    }

    fn plain(range: RangeInclusive<i128>, build: String, number: &str) -> Maker {
        let element = Element {
            range,
            tracked: false,
            concrete: true,
        };
        Maker {
            element,
            build,
            read: format!("miner_number({number});"),
            consumes: false,
        }
    }

    fn token() -> Maker {
        let element = Element {
            range: ANY,
            tracked: true,
            concrete: false,
        };
        Maker {
            element,
            build: "Token(miner_new(n))".to_owned(),
            read: "miner_seen(@.0);".to_owned(),
            consumes: false,
        }
    }

    /// Puts it inside something: `build` has `@` for the value, and `read` has `#` for the statement on `place`.
    fn wrap(self, build: &str, read: &str, place: &str) -> Maker {
        Maker {
            build: build.replace('@', &self.build),
            read: read.replace('#', &self.read.replace('@', place)),
            ..self
        }
    }

    fn within(scope: &Scope<'_>, ty: &Ty, depth: u32) -> Option<Maker> {
        let inner = |ty: &Ty| Maker::within(scope, ty, depth.checked_sub(1)?);
        let text = |build: &str, bytes: &str| {
            Maker::plain(TEXTS, build.to_owned(), &format!("text_number({bytes})"))
        };
        let first = "if let Some(x) = @.first() { # }";
        Some(match ty {
            Ty::Token => Maker::token(),
            Ty::Ref { to, .. } if to.is("str") => text("text(n)", "@.as_bytes()"),
            Ty::Ref { to, .. } => inner(to)?.wrap("&*Box::leak(Box::new(@))", "#", "(*@)"),
            Ty::Slice(parts) => match &parts[..] {
                [item] if item.is("u8") => text("text(n).as_bytes().to_vec()", "&@[..]"),
                [item] => inner(item)?.wrap("Vec::from([@])", first, "(*x)"),
                _ => inner(&parts[0])?.wrap("std::array::from_fn(|_| @)", first, "(*x)"),
            },
            Ty::Tuple(parts) => {
                let (values, index, carrier) = fields(parts.iter().map(inner).collect())?;
                Maker {
                    build: tuple(&values),
                    ..carrier.wrap("", "#", &format!("@.{index}"))
                }
            }
            Ty::Local(id, _) if scope.survey[*id].kind == Kind::Enum => {
                Maker::of_enum(scope, ty, &inner)?
            }
            Ty::Local(..) => {
                let variant = scope.survey.variants(ty).pop()?;
                if let Some(maker) = constructed::maker(scope, ty, &variant, &inner) {
                    return Some(maker);
                }
                variant
                    .fields
                    .iter()
                    .all(|field| scope.sees(ty, field))
                    .then_some(())?;
                let (build, field, carrier) = record(&scope.path(ty)?, &variant, &inner)?;
                Maker {
                    build,
                    ..carrier.wrap("", "#", &format!("@.{field}"))
                }
            }
            _ => match ty.foreign()? {
                (name, []) if is_integer(ty) => Maker::plain(
                    integers(name),
                    format!("n as {}", name.replace("u128", "u64 as u128")),
                    "@ as i64",
                ),
                (name @ ("f32" | "f64"), []) => {
                    Maker::plain(-(1 << 24)..=1 << 24, format!("n as {name}"), "@ as i64")
                }
                ("bool", []) => Maker::plain(0..=1, "n != 0".to_owned(), "@ as i64"),
                ("char", []) => Maker::plain(
                    0..=0xD7FF,
                    "char::from_u32(n as u32).unwrap_or('?')".to_owned(),
                    "@ as i64",
                ),
                (name, [])
                    if let Some(integer) = name.strip_prefix("NonZero").map(str::to_lowercase) =>
                {
                    Maker::plain(
                        1..=*integers(&integer).end(),
                        format!("std::num::{name}::new(n as _).unwrap()"),
                        "@.get() as i64",
                    )
                }
                ("Duration", []) => Maker::plain(
                    0..=*ANY.end(),
                    "std::time::Duration::from_secs(n as u64)".to_owned(),
                    "@.as_secs() as i64",
                ),
                ("String" | "str", []) => text("String::from(text(n))", "@.as_bytes()"),
                ("Vec", [item]) => inner(&Ty::Slice(vec![item.clone()]))?,
                ("Option", [item]) => {
                    let item = inner(item)?;
                    let read = format!("if let Some({} x) = @ {{ # }}", item.binding());
                    let place = item.bound();
                    item.wrap("Some(@)", &read, place)
                }
                ("Box" | "Arc" | "Rc", [Ty::Dyn(bounds)]) => Maker::of_object(
                    &format!(
                        "{}::new(@) as {}",
                        scope.path(ty)?,
                        scope.write(ty, "'static")?
                    ),
                    bounds,
                )?,
                ("Box" | "Arc" | "Rc" | "Cow", [item]) => {
                    inner(item)?.wrap(&format!("<{}>::from(@)", scope.infer(ty)), "#", "(*@)")
                }
                _ => return None,
            },
        })
    }

    /// A closure or an `Any` that owns a token.
    fn of_object(build: &str, bounds: &[Bound]) -> Option<Maker> {
        if bounds.iter().any(|bound| bound.of.is("Any")) {
            return Some(Maker::token().wrap(
                build,
                "if let Some(x) = @.downcast_ref::<Token>() { # }",
                "x",
            ));
        }
        let (bound, (inputs, _)) = bounds
            .iter()
            .find_map(|bound| Some((bound, bound.closure()?)))?;
        let (holes, defaults) = (
            vec!["_"; inputs.len()].join(", "),
            vec!["Default::default()"; inputs.len()].join(", "),
        );
        let closure = format!(
            "{{ let token = Token(miner_new(n)); move |{holes}| {{ let whole = &token; miner_seen(whole.0); Default::default() }} }}"
        );
        let (read, consumes) = (format!("(@)({defaults});"), !bound.of.is("Fn"));
        Some(Maker {
            build: build.replace('@', &closure),
            read,
            consumes,
            ..Maker::token()
        })
    }

    /// Takes turns among the variants that can carry the number, or else counts the plain ones.
    fn of_enum(scope: &Scope<'_>, ty: &Ty, inner: &dyn Fn(&Ty) -> Option<Maker>) -> Option<Maker> {
        let (path, variants) = (scope.path(ty)?, scope.survey.variants(ty));
        let path = |variant: &Variant| format!("{path}::{}", variant.name);
        let carrying = |variant: &Variant| {
            let (build, field, carrier) = record(&path(variant), variant, inner)?;
            let (read, place) = (
                format!(
                    "{} {{ {field}: {} x, .. }} => {{ # }}",
                    path(variant),
                    carrier.binding()
                ),
                carrier.bound(),
            );
            Some(Maker {
                build,
                ..carrier.wrap("", &read, place)
            })
        };
        let mut arms: Vec<Maker> = variants.iter().filter_map(carrying).collect();
        let best = arms.iter().map(Maker::rank).max();
        arms.retain(|arm| {
            best.is_some_and(|best| {
                arm.rank().0 == best.0 && arm.rank().1 == best.1 && arm.rank().2 >= best.2.min(255)
            })
        });
        let range = arms
            .iter()
            .map(|arm| arm.element.range.clone())
            .reduce(intersect);
        if arms.is_empty() {
            let plain = variants
                .iter()
                .filter(|variant| variant.fields.is_empty())
                .zip(0..);
            let arm = |(variant, index): (&Variant, i128)| {
                Maker::plain(
                    0..=index,
                    format!("{} {{}}", path(variant)),
                    &index.to_string(),
                )
            };
            arms = plain
                .map(|pair| Maker {
                    build: arm(pair).build,
                    ..arm(pair).wrap("", &format!("{} {{}} => {{ # }}", path(pair.0)), "")
                })
                .collect();
        }
        let last = arms.pop()?;
        let builds: String = arms
            .iter()
            .zip(0..)
            .map(|(arm, index)| format!("{index} => {}, ", arm.build))
            .collect();
        let reads: String = arms
            .iter()
            .chain([&last])
            .map(|arm| arm.read.as_str())
            .collect();
        Some(Maker {
            element: Element {
                range: range.unwrap_or(last.element.range),
                concrete: true,
                ..last.element
            },
            build: format!(
                "match n.rem_euclid({}) {{ {builds}_ => {} }}",
                arms.len() + 1,
                last.build
            ),
            read: format!("match @ {{ {reads} _ => {{}} }}"),
            consumes: last.consumes,
        })
    }

    /// How well it carries the number of something that it is a part of.
    fn rank(&self) -> (bool, bool, i128) {
        (
            !self.consumes,
            self.element.tracked,
            self.element.range.end() - self.element.range.start(),
        )
    }

    fn binding(&self) -> &'static str {
        if self.consumes { "mut" } else { "ref" }
    }

    fn bound(&self) -> &'static str {
        if self.consumes { "x" } else { "(*x)" }
    }
}

/// The values of some fields, and the one that is read back, with its index.
///
/// Every field with room for the number gets it, since the code may compare by any of them.
fn fields(makers: Vec<Option<Maker>>) -> Option<(Vec<String>, usize, Maker)> {
    let present = makers
        .iter()
        .enumerate()
        .filter_map(|(index, maker)| Some((index, maker.clone()?)));
    let (index, mut carrier) = present.rev().max_by_key(|(_, maker)| maker.rank())?;
    let mut values = Vec::new();
    for (own, maker) in makers.iter().enumerate() {
        values.push(match maker {
            Some(maker) if own == index || maker.rank().2 >= 255 => {
                carrier.element.range =
                    intersect(carrier.element.range, maker.element.range.clone());
                carrier.element.concrete |= maker.element.concrete;
                maker.build.clone()
            }
            Some(maker) => format!(
                "{{ let n = n.rem_euclid({}); {} }}",
                maker.rank().2 + 1,
                maker.build
            ),
            None => "Default::default()".to_owned(),
        });
    }
    Some((values, index, carrier))
}

/// A struct or a variant, with the name of the field that is read back.
fn record(
    path: &str,
    variant: &Variant,
    inner: &dyn Fn(&Ty) -> Option<Maker>,
) -> Option<(String, String, Maker)> {
    let (values, index, carrier) = fields(
        variant
            .fields
            .iter()
            .map(|field| inner(&field.ty))
            .collect(),
    )?;
    let value = |ty: &Ty, value: String| {
        if ty.is("Instant") {
            "std::time::Instant::now()".to_owned()
        } else {
            value
        }
    };
    let parts: Vec<_> = variant
        .fields
        .iter()
        .zip(values)
        .map(|(field, own)| format!("{}: {}", field.name, value(&field.ty, own)))
        .collect();
    Some((
        format!("{path} {{ {} }}", parts.join(", ")),
        variant.fields[index].name.clone(),
        carrier,
    ))
}

fn intersect(left: RangeInclusive<i128>, right: RangeInclusive<i128>) -> RangeInclusive<i128> {
    *left.start().max(right.start())..=*left.end().min(right.end())
}

/// The values of an integer type that fit in 64 bits.
pub(super) fn integers(name: &str) -> RangeInclusive<i128> {
    let bits: u32 = name
        .get(1..)
        .and_then(|bits| bits.parse().ok())
        .unwrap_or(64)
        .min(64);
    if name.starts_with('u') {
        0..=(1 << bits) - 1
    } else {
        -(1 << (bits - 1))..=(1 << (bits - 1)) - 1
    }
}

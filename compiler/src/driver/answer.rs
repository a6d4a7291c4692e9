//! Writes the code that describes an answer to the host, from the outside in.
//!
//! It reads only what safe code could read: public fields, `Deref`, and getters such as `key`.

use super::call::Call;
use super::element::Maker;
use super::family::Family;
use super::instance::is_integer;
use super::scope::{Scope, tuple};
use super::surface::methods;
use crate::Selection;
use crate::survey::{Kind, Ty, Visibility};

/// The statement at which the thread may make other calls. It is never inside a block.
pub(super) const HOLD: &str = "miner_hold();";
/// How many items of an iterator or a collection are looked at.
const ITEMS: usize = 4;
const DEPTH: u32 = 8;
/// The getters of an entry, in the order in which they are described.
const GETTERS: [&[&str]; 2] = [&["key"], &["value", "val", "get"]];
const COLLECTIONS: [&str; 7] = [
    "Vec",
    "VecDeque",
    "LinkedList",
    "BTreeSet",
    "HashSet",
    "BinaryHeap",
    "SmallVec",
];
const OWNERS: [&str; 6] = ["Box", "Arc", "Rc", "Pin", "ManuallyDrop", "CachePadded"];

/// What describing an answer has shown about it.
pub(super) struct Answer<'a, 's> {
    scope: &'a Scope<'s>,
    family: &'a Family<'s>,
    /// Whether it is taken apart by value, because an element can only be read so.
    consumes: bool,
    depth: u32,
    pub(super) has_element: bool,
    pub(super) is_collection: bool,
    pub(super) holds: bool,
    pub(super) exposes: bool,
}

impl<'a, 's> Answer<'a, 's> {
    pub(super) fn new(scope: &'a Scope<'s>, family: &'a Family<'s>, is_owned: bool) -> Self {
        let consumes = is_owned
            && family
                .elements
                .iter()
                .filter_map(|ty| Maker::of(scope, ty))
                .any(|maker| maker.consumes);
        Answer {
            scope,
            family,
            consumes,
            depth: 0,
            has_element: false,
            is_collection: false,
            holds: false,
            exposes: false,
        }
    }

    /// The statements after the call, for the variable `answer`. It can hold nothing unless `may_hold`.
    pub(super) fn report(&mut self, ty: &Ty, may_hold: bool) -> String {
        let item = match ty {
            Ty::Impl(bounds) => bounds.iter().find_map(|bound| bound.get("Item")).cloned(),
            _ if let Some(Ty::Dyn(bounds)) = ty.inside(&["Box"]) => {
                bounds.iter().find_map(|bound| bound.get("Item")).cloned()
            }
            _ => self.scope.survey.associated(ty, "Iterator", "Item"),
        };
        if let Some(item) = item {
            let each = format!(
                "if let Some({} item) = item {{ {} }}",
                self.binding(),
                self.describe(&item, self.bound("item").as_str())
            );
            (self.is_collection, self.holds) = (true, may_hold && !self.consumes);
            let hold = if self.holds {
                format!("{HOLD} {each}")
            } else {
                String::new()
            };
            let next = "let item = Iterator::next(&mut answer); let mut more = item.is_some();";
            return format!("{next} {each} {hold} drop(item); for _ in 1..{ITEMS} {{ if !more {{ break; }} let item = Iterator::next(&mut answer); more = item.is_some(); {each} }}")
                .replace("drop(item);", if self.consumes { "" } else { "drop(item);" });
        }
        let once = self.describe(ty, "answer");
        self.holds &= may_hold && !(self.consumes && self.has_element);
        if self.holds {
            format!("{once} {HOLD} {once}")
        } else {
            once
        }
    }

    /// The statements that hand the objects in the variable `name` to the host, which are added to `made`.
    pub(super) fn give(
        &self,
        ty: &Ty,
        name: &str,
        may_borrow: bool,
        made: &mut Vec<usize>,
    ) -> Option<String> {
        let scope = self.scope;
        if let Some(index) = self.family.member(ty.pointee()) {
            let stored = &self.family.members[index].stored;
            let value = match stored {
                _ if stored.unify(ty).is_some() => name.to_owned(),
                Ty::Ref { .. } => format!("&*Box::leak(Box::new({name}))"),
                _ if stored.def().is_none() => format!("From::from({name})"),
                _ => return None,
            };
            made.push(index);
            let lifetime = if may_borrow && self.family.members[index].borrows {
                "'r"
            } else {
                "'static"
            };
            return Some(format!(
                "keep::<{lifetime}, {}, {index}>({value});",
                scope.infer(stored)
            ));
        }
        Some(match (ty, ty.foreign()) {
            (Ty::Tuple(parts), _) => {
                let names: Vec<_> = (0..parts.len())
                    .map(|index| format!("{name}_{index}"))
                    .collect();
                let gives = parts
                    .iter()
                    .zip(&names)
                    .map(|(part, name)| self.give(part, name, may_borrow, made))
                    .collect::<Option<String>>()?;
                format!("let {} = {name}; {gives}", tuple(&names))
            }
            (_, Some((own @ ("Option" | "Result"), [inner, ..]))) => {
                let (good, bad) = if own == "Option" {
                    ("Some", "None")
                } else {
                    ("Ok", "Err")
                };
                let inside = self.give(inner, name, may_borrow, made)?;
                format!(
                    "match {name} {{ {good}({name}) => {{ {} {inside} }} _ => {{ {} }} }}",
                    scope.variant(good),
                    scope.variant(bad)
                )
            }
            _ => String::new(),
        })
    }

    /// The statements that describe the value at `place`.
    pub(super) fn describe(&mut self, ty: &Ty, place: &str) -> String {
        if self.depth >= DEPTH {
            return self.opaque(ty);
        }
        self.depth += 1;
        let code = self.parts(ty, place).unwrap_or_else(|| self.opaque(ty));
        self.depth -= 1;
        code
    }

    fn opaque(&mut self, ty: &Ty) -> String {
        let survey = self.scope.survey;
        let is_live = |part: &Ty| match part {
            Ty::Ref { is_static, .. } => !is_static,
            Ty::Impl(_) | Ty::Dyn(_) => true,
            _ => ["Guard", "Arc", "NonNull", "Ref", "RefMut"]
                .iter()
                .any(|name| survey.name(part).ends_with(name)),
        };
        let is_cell = |part: &Ty| {
            ["Atomic", "Mutex", "RwLock", "Cell"]
                .iter()
                .any(|name| survey.name(part).contains(name))
        };
        self.holds |= survey.leads_to(ty, &is_live);
        self.exposes |= survey.leads_to(ty, &|part| is_live(part) || is_cell(part));
        String::new()
    }

    fn binding(&self) -> &'static str {
        if self.consumes { "mut" } else { "ref" }
    }

    fn bound(&self, name: &str) -> String {
        if self.consumes {
            name.to_owned()
        } else {
            format!("(*{name})")
        }
    }

    /// Describes something that is only borrowed.
    fn borrowed(&mut self, ty: &Ty, place: &str) -> String {
        let consumes = std::mem::take(&mut self.consumes);
        let code = self.describe(ty, place);
        self.consumes = consumes;
        code
    }

    fn parts(&mut self, ty: &Ty, place: &str) -> Option<String> {
        let scope = self.scope;
        // Where elements are Booleans, a bare one is still a yes or a no.
        if ty.is("bool") && (self.depth == 1 || !self.family.is_element(ty)) {
            return Some(format!(
                "if {place} {{ {} }} else {{ {} }}",
                scope.variant("true"),
                scope.variant("false")
            ));
        }
        if self.family.is_element(ty)
            && let Some(maker) = Maker::of(scope, ty)
        {
            self.has_element |= maker.is_readable();
            return Some(if maker.consumes && !self.consumes {
                String::new()
            } else {
                maker.tell(place)
            });
        }
        Some(match ty {
            _ if is_integer(ty) => format!("miner_number({place} as i64);"),
            Ty::Ref {
                to,
                mutable,
                is_static,
            } => {
                let code = self.borrowed(to, &format!("(*{place})"));
                self.holds |= !is_static || self.has_element;
                self.exposes |= mutable;
                code
            }
            Ty::Tuple(parts) => parts
                .iter()
                .enumerate()
                .map(|(index, part)| self.describe(part, &format!("{place}.{index}")))
                .collect(),
            Ty::Slice(parts) => self.items(&parts[0], place),
            Ty::Impl(bounds) => {
                self.through(bounds.iter().find_map(|bound| bound.get("Target"))?, place)
            }
            Ty::Local(..) if self.family.member(ty).is_some() => {
                self.exposes = true;
                String::new()
            }
            Ty::Local(..) => self.own(ty, place)?,
            _ => match ty.foreign()? {
                ("Option", [inner]) => self.cases(
                    place,
                    &[("Some", "Some", Some(inner)), ("None", "None", None)],
                ),
                ("Result", [good, rest @ ..]) => self.cases(
                    place,
                    &[("Ok", "Ok", Some(good)), ("Err", "Err", rest.first())],
                ),
                ("LockResult" | "TryLockResult", [good]) => {
                    self.cases(place, &[("Ok", "Ok", Some(good)), ("Err", "Err", None)])
                }
                ("Poll", [inner]) => self.cases(
                    place,
                    &[
                        ("std::task::Poll::Ready", "Ready", Some(inner)),
                        ("std::task::Poll::Pending", "Pending", None),
                    ],
                ),
                ("Steal", [inner]) => {
                    let paths = ["Success", "Empty", "Retry"]
                        .map(|name| format!("{}::{name}", scope.path(ty).unwrap_or_default()));
                    self.cases(
                        place,
                        &[
                            (&paths[0], "Success", Some(inner)),
                            (&paths[1], "Empty", None),
                            (&paths[2], "Retry", None),
                        ],
                    )
                }
                (name, [item, ..]) if COLLECTIONS.contains(&name) => self.items(item, place),
                (name, [inner]) if OWNERS.contains(&name) => {
                    self.borrowed(inner, &format!("(*{place})"))
                }
                (name, [.., inner])
                    if name.ends_with("Guard") || ["Ref", "RefMut", "Cow"].contains(&name) =>
                {
                    self.exposes |= name.contains("Mut") || name.contains("Write");
                    self.through(inner, place)
                }
                _ => return None,
            },
        })
    }

    /// Describes what a guard or another smart pointer points to.
    fn through(&mut self, target: &Ty, place: &str) -> String {
        self.holds = true;
        self.borrowed(target, &format!("(*{place})"))
    }

    fn items(&mut self, item: &Ty, place: &str) -> String {
        self.is_collection = true;
        format!(
            "for x in {place}.iter().take({ITEMS}) {{ {} }}",
            self.borrowed(item, "(*x)")
        )
    }

    /// A match on variants with at most one field: each has a path, a name and that field's type.
    fn cases(&mut self, place: &str, variants: &[(&str, &str, Option<&Ty>)]) -> String {
        let arm = |&(path, name, field): &(&str, &str, Option<&Ty>)| {
            let variant = self.scope.variant(name);
            match field {
                Some(ty) => format!(
                    "{path}({} x) => {{ {variant} {} }} ",
                    self.binding(),
                    self.describe(ty, &self.bound("x"))
                ),
                None => format!("{path} {{ .. }} => {{ {variant} }} "),
            }
        };
        format!(
            "match {place} {{ {}}}",
            variants.iter().map(arm).collect::<String>()
        )
    }

    fn own(&mut self, ty: &Ty, place: &str) -> Option<String> {
        let (scope, survey) = (self.scope, self.scope.survey);
        let (def, variants) = (&survey[ty.def()?], survey.variants(ty));
        self.holds |= def.generics.lifetimes > 0;
        if def.kind == Kind::Enum {
            let (path, mut arms) = (scope.path(ty)?, String::new());
            for variant in &variants {
                let (mut pattern, mut body) = (String::new(), scope.variant(&variant.name));
                for (index, field) in variant.fields.iter().enumerate() {
                    pattern += &format!("{}: {} x{index}, ", field.name, self.binding());
                    body += &self.describe(&field.ty, &self.bound(&format!("x{index}")));
                }
                arms += &format!(
                    "{path}::{} {{ {pattern}.. }} => {{ {body} }} ",
                    variant.name
                );
            }
            return Some(format!("match {place} {{ {arms}}}"));
        }
        let mut calls = methods(survey, ty, &Selection::default(), self.family.attempt);
        calls.retain(|call| {
            call.takes_it_first()
                && survey
                    .trait_of(call.function)
                    .is_none_or(|of| !of.is("AsRef") && !of.is("Borrow"))
        });
        let is_getter = |call: &Call<'_>, names: &[&str]| {
            matches!(call.inputs[..], [Ty::Ref { mutable: false, .. }])
                && names.contains(&call.function.name.as_str())
                && !call.function.is_unsafe
                && call.unmet(survey).is_none()
        };
        let getters: Vec<_> = GETTERS
            .iter()
            .filter_map(|names| calls.iter().find(|call| is_getter(call, names)))
            .collect();
        let target = survey.associated(ty, "Deref", "Target");
        if getters.is_empty() && target.is_none() {
            let (open, hidden): (Vec<_>, Vec<_>) =
                variants.first()?.fields.iter().partition(|field| {
                    field.visibility >= def.visibility.min(Visibility::Public)
                        && scope.sees(ty, field)
                });
            if !calls.is_empty() || survey.impls_of(ty, "Drop").next().is_some() {
                hidden.iter().for_each(|field| drop(self.opaque(&field.ty)));
            }
            return Some(
                open.iter()
                    .map(|field| self.describe(&field.ty, &format!("{place}.{}", field.name)))
                    .collect(),
            );
        }
        let is_reader = |call: &Call<'_>| GETTERS.iter().any(|names| is_getter(call, names));
        self.exposes |=
            !calls.iter().all(is_reader) || survey.impls_of(ty, "DerefMut").next().is_some();
        // The driver keeps the answer, where a caller could keep only what a getter lends.
        let protects = |part: &Ty| {
            survey.name(part).ends_with("Guard") || survey.impls_of(part, "Drop").next().is_some()
        };
        self.exposes |= getters.iter().any(|call| call.function.names_lifetime)
            && (protects(ty) || def.fields().any(|field| protects(&field.ty)));
        self.holds = true;
        let mut code = String::new();
        for call in &getters {
            code += &format!(
                "{{ let got = {}; {} }}",
                call.write(scope, &[format!("&{place}")])?,
                self.borrowed(&call.output, "got")
            );
        }
        let has_value = getters.iter().any(|call| call.function.name != "key");
        Some(
            code + &target
                .filter(|_| !has_value)
                .map(|target| self.through(&target, place))
                .unwrap_or_default(),
        )
    }
}

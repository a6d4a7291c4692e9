//! Writes the arguments of a call, as safe code could build them.

use super::answer::Answer;
use super::call::Call;
use super::element::{Maker, integers};
use super::family::Family;
use super::instance::is_integer;
use super::scope::{Scope, tuple};
use super::surface::constructors;
use crate::api::Param;
use crate::survey::{Bound, Function, Kind, Ty, Visibility};
use std::ops::RangeInclusive;

/// Names of an integer parameter that is no element, even where elements are of its type.
const COUNTS: &str =
    "n count capacity cap limit max len size index idx additional amount tid thread";
/// Words in the names of a least and a greatest key.
const ENDS: [&[&str]; 2] = [
    &["min", "low", "lo", "lowest", "least", "head"],
    &["max", "high", "hi", "highest", "greatest", "tail"],
];
/// How deep one supplied value may be built from others.
const DEPTH: u32 = 3;

/// The arguments of one call, as they are written.
pub(super) struct Arguments<'a, 's> {
    scope: &'a Scope<'s>,
    family: &'a Family<'s>,
    /// The receiver's type, if it is borrowed, so that it can supply a guard.
    receiver: Option<&'a Ty>,
    /// Whether what is borrowed has to outlive the call, because the structure may keep it.
    leaks: bool,
    /// Whether an integer may be an element, which it is not in a constructor.
    integer_elements: bool,
    depth: u32,
    /// The statements before the call.
    pub(super) setup: Vec<String>,
    /// The variables that they declare, which the call borrows.
    pub(super) lent: Vec<String>,
    /// What is true of the guard among the arguments.
    pub(super) guard: Option<String>,
    /// Whether that guard is another crate's, so that safe code can make one of any collector.
    pub(super) has_foreign_guard: bool,
    pub(super) params: Vec<Param>,
    pub(super) exposes: bool,
    pub(super) has_sentinels: bool,
}

impl<'a, 's> Arguments<'a, 's> {
    pub(super) fn new(
        scope: &'a Scope<'s>,
        family: &'a Family<'s>,
        receiver: Option<&'a Ty>,
        leaks: bool,
    ) -> Self {
        Arguments {
            scope,
            family,
            receiver,
            leaks,
            integer_elements: true,
            depth: 0,
            setup: Vec::new(),
            lent: Vec::new(),
            guard: None,
            has_foreign_guard: false,
            params: Vec::new(),
            exposes: false,
            has_sentinels: false,
        }
    }

    /// The argument for a parameter. `may_be_element` is false where an integer is surely a size.
    pub(super) fn argument(
        &mut self,
        name: &str,
        ty: &Ty,
        may_be_element: bool,
        has_role: bool,
    ) -> Option<String> {
        self.integer_elements = may_be_element
            && (has_role
                || !COUNTS
                    .split(' ')
                    .any(|count| name.rsplit('_').next() == Some(count)));
        let before = self.params.len();
        let value = self.value(ty)?;
        if self.params.len() == before {
            self.params.push(Param::Supplied);
        }
        Some(value)
    }

    /// The least or the greatest element, for a constructor that takes both as the keys of its sentinels.
    pub(super) fn sentinel(&mut self, name: &str, names: &[&str], ty: &Ty) -> Option<String> {
        let end = |name: &str| {
            ENDS.iter()
                .position(|words| name.split('_').any(|word| words.contains(&word)))
        };
        let has_both = [0, 1]
            .iter()
            .all(|&wanted| names.iter().any(|name| end(name) == Some(wanted)));
        let maker = Maker::of(self.scope, ty).filter(|_| has_both && self.family.is_element(ty))?;
        let number = [maker.element.range.start(), maker.element.range.end()][end(name)?];
        self.params.push(Param::Supplied);
        self.has_sentinels = true;
        Some(maker.make(&format!("{number}i128 as i64")))
    }

    /// Takes the next of the entry's two numbers. What is built for a supplied value takes none.
    fn number(&mut self, param: Param) -> Option<&'static str> {
        let taken = self
            .params
            .iter()
            .filter(|param| matches!(param, Param::Element(_) | Param::Number(_)))
            .count();
        let name = ["a", "b"].get(taken).filter(|_| self.depth == 0)?;
        self.params.push(param);
        Some(name)
    }

    fn count(&mut self, range: RangeInclusive<i128>) -> String {
        let spare = 2.clamp(*range.start(), *range.end());
        self.number(Param::Number(range))
            .map_or(format!("{spare}i64"), str::to_owned)
    }

    fn local(&mut self, value: &str) -> String {
        let name = format!("v{}", self.setup.len());
        self.setup.push(format!("let mut {name} = {value};"));
        self.lent.push(name.clone());
        name
    }

    fn value(&mut self, ty: &Ty) -> Option<String> {
        if self.family.is_element(ty) && (self.integer_elements || !is_integer(ty)) {
            let maker = Maker::of(self.scope, ty)?;
            let number = self
                .number(Param::Element(maker.element.clone()))
                .unwrap_or("b");
            return Some(maker.make(number));
        }
        match ty {
            Ty::Ref { to, mutable, .. }
                if let Ty::Impl(bounds) | Ty::Dyn(bounds) = &**to
                    && bounds.iter().any(|bound| bound.closure().is_some()) =>
            {
                Some(format!(
                    "&{}{}",
                    if *mutable { "mut " } else { "" },
                    self.bounded(bounds)?
                ))
            }
            Ty::Ref { to, .. } if to.is("str") && !self.family.is_element(to) => {
                Some("\"miner\"".to_owned())
            }
            Ty::Ref {
                to,
                mutable,
                is_static,
            } => {
                let (value, mutable) = (self.value(to)?, if *mutable { "mut " } else { "" });
                Some(if *is_static || self.leaks {
                    format!("&{mutable}*Box::leak(Box::new({value}))")
                } else {
                    format!("&{mutable}{}", self.local(&value))
                })
            }
            Ty::Tuple(parts) => Some(tuple(
                &parts
                    .iter()
                    .map(|part| self.value(part))
                    .collect::<Option<Vec<_>>>()?,
            )),
            Ty::Slice(parts) if parts.len() == 1 => Some(format!("[{}]", self.value(&parts[0])?)),
            Ty::Slice(parts) => Some(format!(
                "std::array::from_fn(|_| {})",
                self.value(&parts[0])?
            )),
            Ty::Impl(bounds) | Ty::Dyn(bounds) | Ty::FnPointer(bounds) => self.bounded(bounds),
            Ty::Local(..) => self.own(ty),
            _ => self.foreign(ty),
        }
    }

    fn bounded(&mut self, bounds: &[Bound]) -> Option<String> {
        if let Some((inputs, output)) = bounds.iter().find_map(Bound::closure) {
            return self.closure(inputs, output);
        }
        if let Some(item) = bounds.iter().find_map(|bound| bound.get("Item")) {
            return Some(format!(
                "IntoIterator::into_iter([{}, {}])",
                self.value(item)?,
                self.value(item)?
            ));
        }
        if let Some(future) = bounds.iter().find(|bound| bound.of.is("Future")) {
            let output = self.value(future.get("Output")?)?;
            return Some(format!("std::future::ready({output})"));
        }
        if bounds.iter().any(|bound| bound.of.is("RangeBounds")) {
            return Some("..".to_owned());
        }
        let survey = self.scope.survey;
        self.asked_of_receiver(&|ty| survey.name(ty).ends_with("Guard"))
    }

    fn closure(&mut self, inputs: &[Ty], output: &Ty) -> Option<String> {
        let names: Vec<_> = (0..inputs.len()).map(|index| format!("p{index}")).collect();
        let mut shown = Answer::new(self.scope, self.family, false);
        let mut body: String = inputs
            .iter()
            .zip(&names)
            .map(|(ty, name)| shown.describe(ty, name))
            .collect();
        self.exposes |= shown.exposes;
        if !inputs.is_empty() || output.is("bool") {
            self.params.push(Param::Predicate);
            body += " let accepts = miner_predicate();";
        }
        let given = inputs.iter().zip(&names).rfind(|(ty, _)| *ty == output);
        let result = match given {
            _ if output.is("bool") => "accepts".to_owned(),
            Some((_, name)) => name.clone(),
            None => self.value(output)?,
        };
        Some(format!("|{}| {{ {body} {result} }}", names.join(", ")))
    }

    fn foreign(&mut self, ty: &Ty) -> Option<String> {
        let is_epoch = ty
            .foreign_crate()
            .is_none_or(|name| name.starts_with("crossbeam"));
        Some(match ty.foreign()? {
            (name, []) if is_integer(ty) => format!("{} as {name}", self.count(integers(name))),
            ("bool", []) => format!("{} != 0", self.count(0..=1)),
            (name, []) if name.starts_with("NonZero") => format!(
                "std::num::{name}::new({} as _).unwrap()",
                self.count(1..=127)
            ),
            ("NonZero", _) => format!(
                "std::num::NonZero::new({} as _).unwrap()",
                self.count(1..=127)
            ),
            ("f32" | "f64", []) => "0.5".to_owned(),
            ("String", []) => "String::from(\"miner\")".to_owned(),
            ("Duration", []) => "std::time::Duration::from_millis(1)".to_owned(),
            ("Instant", []) => {
                "std::time::Instant::now() + std::time::Duration::from_millis(1)".to_owned()
            }
            ("Ordering", []) => "std::sync::atomic::Ordering::SeqCst".to_owned(),
            ("Option", [inner]) => self
                .value(inner)
                .map_or("None".to_owned(), |inner| format!("Some({inner})")),
            ("Result", [inner, ..]) => format!("Ok({})", self.value(inner)?),
            ("Bound", [inner]) => format!("std::ops::Bound::Included({})", self.value(inner)?),
            ("Vec", [item]) => format!("Vec::from([{}])", self.value(item)?),
            ("Box" | "Arc" | "Rc", [inner]) if !matches!(inner, Ty::Slice(_)) => {
                format!("{}::new({})", self.scope.path(ty)?, self.value(inner)?)
            }
            // An element that is moved into it would look like a leak.
            ("MaybeUninit", _) if ty.is_tracked() => return None,
            ("MaybeUninit", _) => "mem::MaybeUninit::uninit()".to_owned(),
            ("NonNull", _) => return None,
            (name, _) => match self.asked_of_receiver(&|own| own.is(name)) {
                Some(value) => value,
                None if name == "Guard"
                    && is_epoch
                    && let Some(pin) = self.scope.epoch("pin") =>
                {
                    self.guard = Some("pins the default collector".to_owned());
                    self.has_foreign_guard = true;
                    format!("{pin}()")
                }
                None if name == "Collector"
                    && is_epoch
                    && let Some(global) = self.scope.epoch("default_collector") =>
                {
                    format!("Clone::clone({global}())")
                }
                None if name == "Waker" => "Clone::clone(std::task::Waker::noop())".to_owned(),
                None if name == "Context" => {
                    "std::task::Context::from_waker(std::task::Waker::noop())".to_owned()
                }
                None => "Default::default()".to_owned(),
            },
        })
    }

    /// A value that the receiver itself hands out, such as a guard of its own collector.
    fn asked_of_receiver(&mut self, wanted: &dyn Fn(&Ty) -> bool) -> Option<String> {
        let member = &self.family.members[self.family.member(self.receiver?)?];
        let gives = |call: &&Call<'_>| {
            matches!(call.inputs[..], [Ty::Ref { mutable: false, .. }])
                && !call.function.is_unsafe
                && wanted(&call.output)
        };
        let call = member.methods.iter().find(gives)?;
        if self.scope.survey.name(&call.output).ends_with("Guard") {
            let name = &call.function.name;
            self.guard = Some(format!("comes from the same structure's `{name}`"));
            self.has_foreign_guard |= (call.output.foreign_crate())
                .is_some_and(|name| name == "seize" || name.starts_with("crossbeam"));
        }
        call.write(self.scope, &["this".to_owned()])
    }

    /// A value of one of the crate's types, from its API.
    fn own(&mut self, ty: &Ty) -> Option<String> {
        let (survey, id) = (self.scope.survey, ty.def()?);
        let plain: Vec<_> = survey
            .variants(ty)
            .into_iter()
            .filter(|variant| variant.fields.is_empty())
            .collect();
        if survey[id].kind == Kind::Enum
            && let Some((last, rest)) = plain.split_last()
        {
            let (path, number) = (
                self.scope.path(ty)?,
                self.count(0..=i128::try_from(rest.len()).ok()?),
            );
            let arms: String = rest
                .iter()
                .zip(0..)
                .map(|(variant, index)| format!("{index} => {path}::{} {{}}, ", variant.name))
                .collect();
            return Some(format!(
                "match {number} {{ {arms}_ => {path}::{} {{}} }}",
                last.name
            ));
        }
        // A second structure is a new one: the receiver's own handles may be meant for other threads.
        if self.family.member(ty).is_none()
            && let Some(value) = self.asked_of_receiver(&|own| own == ty)
        {
            return Some(value);
        }
        let is_usable = |function: &&Function| {
            !function.is_unsafe
                && survey
                    .modules
                    .sees(self.scope.module, function.module, function.visibility)
        };
        let makers = constructors(
            survey,
            if self.family.member(ty).is_some() {
                self.family.root
            } else {
                id
            },
        );
        let makers: Vec<_> = makers
            .into_iter()
            .filter(is_usable)
            .filter(|_| self.depth < DEPTH)
            .collect();
        let is_open = survey[id]
            .fields()
            .all(|field| field.visibility == Visibility::Public);
        (makers
            .into_iter()
            .find_map(|function| self.constructed(function, ty)))
        .or_else(|| {
            survey
                .has_default(ty)
                .then(|| "Default::default()".to_owned())
        })
        .or_else(|| Some(Maker::of(self.scope, ty).filter(|_| is_open)?.make("2")))
    }

    /// A `ty` from a function that gives one, alone or in a tuple.
    fn constructed(&mut self, function: &'s Function, ty: &Ty) -> Option<String> {
        let (field, bindings) = match &function.output {
            Ty::Tuple(parts) => parts
                .iter()
                .zip(0..)
                .find_map(|(part, index)| Some((format!(".{index}"), part.unify(ty)?)))?,
            output => (String::new(), output.unify(ty)?),
        };
        let call = Call::new(self.scope.survey, function, bindings, self.family.attempt);
        self.depth += 1;
        let values = call
            .inputs
            .iter()
            .map(|input| self.value(input))
            .collect::<Option<Vec<_>>>();
        self.depth -= 1;
        let value = call.write(self.scope, &values?)? + &field;
        if self.scope.survey.name(ty).ends_with("Guard") {
            self.guard = Some(format!("comes from `{}`", function.name));
        }
        Some(value)
    }
}

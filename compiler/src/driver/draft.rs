//! One function of the driver, before rustc has accepted it.
//!
//! Its body is a function with a lifetime parameter, so the borrow checker holds it to the rules of
//! safe code. Only the step from the host's pointer to the receiver is unchecked.

use super::answer::{Answer, HOLD};
use super::argument::Arguments;
use super::call::Call;
use super::element::Maker;
use super::family::{Family, Member};
use super::instance::is_integer;
use super::parameter;
use super::role::{Shape, suggests};
use super::scope::Scope;
use crate::api::{Action, Entry, NotRun, ObjectId, Param, Parameter, Place, Receiver, Role};
use crate::survey::{Ty, Visibility};

pub(super) struct Draft {
    pub(super) entry: Entry,
    pub(super) shape: Shape,
    /// The fact that has to hold for it to exist, such as that its type is `Clone`.
    pub(super) needs: Option<String>,
    /// Whether it is a guess, which nobody misses if it does not compile.
    pub(super) is_guess: bool,
    /// Whether it builds the structure around the least and the greatest element.
    pub(super) has_sentinels: bool,
    /// A constant expression that compiles only if the held answer does not borrow the receiver.
    pub(super) outlives: Option<String>,
    /// Whether any safe code may call it with a guard of any collector.
    pub(super) takes_any_guard: bool,
    /// Its function's own parameters that select code.
    pub(super) parameters: Vec<Parameter>,
    /// The arguments that are dropped before the answer is held, unless rustc says that it borrows them.
    pub(super) released: Vec<String>,
    /// The receiver's type.
    this: Option<String>,
    /// The statements up to the call, which leave its result in `answer`.
    call: String,
    /// The statements that describe the answer.
    report: String,
}

/// The crates whose futures may panic under another executor.
const RUNTIMES: [&str; 2] = ["tokio", "async_std"];

/// The traits of the operators that take an argument. A panic is how they refuse one, as `map[&key]` does.
const OPERATORS: &str = "Index IndexMut Add Sub Mul Div Rem Shl Shr BitAnd BitOr BitXor";

/// What a line of a function is for.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Line {
    Call,
    Report,
    /// It drops this argument.
    Release(String),
}

impl Draft {
    fn new(name: &str, place: &Place, action: Action, call: String) -> Draft {
        let entry = Entry {
            symbol: String::new(),
            name: name.to_owned(),
            place: place.clone(),
            action,
            receiver: None,
            params: Vec::new(),
            makes: Vec::new(),
            holds: false,
            outlives: false,
            guard: None,
            exposes: false,
            documents_panic: false,
            single: false,
        };
        Draft {
            entry,
            shape: Shape::default(),
            needs: None,
            is_guess: false,
            has_sentinels: false,
            outlives: None,
            takes_any_guard: false,
            parameters: Vec::new(),
            released: Vec::new(),
            this: None,
            call,
            report: String::new(),
        }
    }

    fn on(
        mut self,
        scope: &Scope<'_>,
        family: &Family<'_>,
        index: usize,
        receiver: Receiver,
    ) -> Option<Draft> {
        let member = &family.members[index];
        self.this = Some(scope.write(
            &member.stored,
            if member.borrows { "'_" } else { "'static" },
        )?);
        self.entry.receiver = Some((object(index), receiver));
        Some(self)
    }

    fn giving(mut self, scope: &Scope<'_>, family: &Family<'_>, ty: &Ty) -> Option<Draft> {
        let (mut made, may_borrow) = (
            Vec::new(),
            self.entry
                .receiver
                .is_some_and(|(_, how)| how != Receiver::Owned),
        );
        self.report = Answer::new(scope, family, true).give(ty, "answer", may_borrow, &mut made)?;
        self.entry.makes = made.into_iter().map(object).collect();
        Some(self)
    }

    /// Calls a constructor, or a method of the member at `index`. The error says why it cannot.
    pub(super) fn calling(
        scope: &Scope<'_>,
        family: &Family<'_>,
        call: &Call<'_>,
        index: Option<usize>,
    ) -> Result<Draft, String> {
        let (survey, function) = (scope.survey, call.function);
        if call.awaits && RUNTIMES.iter().any(|name| survey.modules.has_crate(name)) {
            return Err("it is async, and may need a runtime".to_owned());
        }
        if let Some(lacking) = call.unmet(survey) {
            return Err(format!("it needs elements that are `{lacking}`"));
        }
        let member = index.map(|index| &family.members[index]);
        let receiver = member.map(|member| receiver(member, &call.inputs[0]));
        let borrowed = member
            .filter(|_| {
                receiver
                    .as_ref()
                    .is_some_and(|(how, _)| *how == Receiver::Shared)
            })
            .map(|member| &member.ty);
        let has_role = suggests(
            &function.name,
            &[Role::Insert, Role::Push, Role::Remove, Role::Contains],
        );
        let keeps = survey[family.root].generics.lifetimes > 0
            && (index.is_none() || suggests(&function.name, &[Role::Insert, Role::Push]));
        let hidden = || "the driver cannot name it".to_owned();
        let write = |leaks| {
            let mut arguments = Arguments::new(scope, family, borrowed, leaks);
            let mut values: Vec<String> = receiver.iter().map(|(_, value)| value.clone()).collect();
            let names = call.names();
            for (name, ty) in names.iter().zip(&call.inputs).skip(values.len()) {
                if call.is_reflexive && *ty == call.inputs[0] {
                    values.push(values[0].clone());
                    continue;
                }
                let sentinel = index
                    .is_none()
                    .then(|| arguments.sentinel(name, &names, ty))
                    .flatten();
                let value =
                    sentinel.or_else(|| arguments.argument(name, ty, index.is_some(), has_role));
                values.push(value.ok_or_else(|| format!("no value can be built for `{name}`"))?);
            }
            let statements = format!(
                "{} let mut answer = {};",
                arguments.setup.concat(),
                call.write(scope, &values).ok_or_else(hidden)?
            );
            Ok::<_, String>((statements, arguments))
        };
        let (statements, arguments) = write(keeps)?;
        let action = if index.is_some() {
            Action::Method(None)
        } else {
            Action::Construct
        };
        let mut draft = Draft::new(&function.name, &function.place, action, statements);
        let is_operator =
            survey
                .trait_of(function)
                .and_then(Ty::foreign)
                .is_some_and(|(name, _)| {
                    let name = name.trim_end_matches("Assign");
                    OPERATORS.split_whitespace().any(|own| own == name)
                });
        draft.entry.documents_panic = function.documents_panic || is_operator || call.is_reflexive;
        draft.has_sentinels = arguments.has_sentinels;
        draft.entry.guard = arguments.guard;
        draft.takes_any_guard = arguments.has_foreign_guard
            && index.is_some()
            && function.visibility == Visibility::Public
            && !function.is_unsafe;
        draft.parameters = parameter::of_function(survey, family, call);
        if let (Some(index), Some((how, _))) = (index, &receiver) {
            draft = draft.on(scope, family, index, *how).ok_or_else(hidden)?;
        }
        let count =
            |test: fn(&Param) -> bool| arguments.params.iter().filter(|param| test(param)).count();
        draft.shape = Shape {
            elements: count(|param| matches!(param, Param::Element(_))),
            predicates: count(|param| matches!(param, Param::Predicate)),
            numbers: count(|param| matches!(param, Param::Number(_))),
            ..Shape::default()
        };
        (draft.entry.params, draft.entry.exposes) = (arguments.params, arguments.exposes);
        if call
            .output
            .results()
            .into_iter()
            .any(|ty| family.member(ty.pointee()).is_some())
        {
            // A handle that may exist only once is refused the second time.
            draft.entry.documents_panic |= borrowed.is_some();
            return draft
                .giving(scope, family, &call.output)
                .ok_or_else(|| "it gives the structure behind another kind of pointer".to_owned());
        }
        let mut answer = Answer::new(scope, family, true);
        draft.report = answer.report(
            &call.output,
            receiver
                .as_ref()
                .is_some_and(|(how, _)| *how != Receiver::Owned),
        );
        draft.entry.holds = answer.holds;
        if answer.holds {
            draft.released = arguments.lent.into_iter().rev().collect();
            // Leaked arguments have no destructor, which might borrow the receiver in its own right.
            let is_dropped = member.is_some_and(|it| !matches!(it.stored, Ty::Ref { .. }));
            draft.outlives = draft
                .dropping_receiver(&write(true)?.0)
                .filter(|_| is_dropped);
        }
        draft.entry.exposes |= answer.exposes;
        // A public `find` may give a position, of the same type as a key.
        let is_position = call
            .output
            .inside(&["Option"])
            .is_some_and(|ty| ty.is("usize"))
            && ["find", "search", "lookup"].contains(&function.name.as_str());
        draft.shape.gives_element = answer.has_element && !answer.is_collection && !is_position;
        draft.shape.gives_bool = call.output.is("bool");
        draft.shape.gives_integer = is_integer(&call.output);
        draft.shape.gives_index =
            !answer.has_element && call.output.results().into_iter().any(is_integer);
        Ok(draft)
    }

    /// A constant expression with a function that makes `call`, and uses the answer after it has dropped the receiver.
    fn dropping_receiver(&self, call: &str) -> Option<String> {
        let (ty, (_, how)) = (self.this.as_ref()?, self.entry.receiver?);
        let borrow = if how == Receiver::Shared {
            "&"
        } else {
            "&mut "
        };
        Some(format!(
            "{{ fn call(mut owner: Box<{ty}>, a: i64, b: i64) {{ let this = {borrow}*owner; {call} drop(owner); drop(answer); }} true }}"
        ))
    }

    /// Builds the structure by an expression in the scope of its definition, which gives a `ty`.
    pub(super) fn building(
        scope: &Scope<'_>,
        family: &Family<'_>,
        name: &str,
        expression: &str,
        ty: &Ty,
    ) -> Option<Draft> {
        let statements = format!("let answer: {} = {expression};", scope.infer(ty));
        Draft::new(
            name,
            &scope.survey[family.root].place,
            Action::Construct,
            statements,
        )
        .giving(scope, family, ty)
    }

    /// The calls that need no declaration: `Default` of the structure, and `Clone`, `Debug`, `Display`, a move and `Drop`.
    pub(super) fn implicit(
        scope: &Scope<'_>,
        family: &Family<'_>,
        index: usize,
    ) -> Option<Vec<Draft>> {
        let (survey, member) = (scope.survey, &family.members[index]);
        let (ty, def) = (&member.ty, &survey[member.ty.def()?]);
        let probe = format!("<Probe<{}>>", scope.write(ty, "'_")?);
        let draft = |name: &str, action, call: String, fact: Option<&str>| {
            let place = survey
                .impls_of(ty, name)
                .next()
                .map_or(&def.place, |(block, _)| &block.place);
            Draft {
                needs: fact.map(|fact| format!("{probe}::{fact}")),
                is_guess: true,
                ..Draft::new(name, place, action, call)
            }
        };
        let mut drafts = Vec::new();
        if index == 0 {
            let mut default = draft(
                "Default",
                Action::Construct,
                format!("let answer = {probe}::default_of();"),
                Some("DEFAULT"),
            );
            default.entry.name.make_ascii_lowercase();
            drafts.extend(default.giving(scope, family, ty));
        }
        let clone = draft(
            "Clone",
            Action::Clone,
            format!("let answer = {probe}::clone_of(this);"),
            Some("CLONE"),
        );
        drafts.extend(
            clone
                .on(scope, family, index, Receiver::Shared)?
                .giving(scope, family, ty),
        );
        drafts.extend(
            draft(
                "Debug",
                Action::Method(None),
                format!("{probe}::debug(this);"),
                Some("DEBUG"),
            )
            .on(scope, family, index, Receiver::Shared),
        );
        drafts.extend(
            draft(
                "Display",
                Action::Method(None),
                format!("{probe}::display(this);"),
                Some("DISPLAY"),
            )
            .on(scope, family, index, Receiver::Shared),
        );
        if member.stored == *ty && !member.borrows {
            let mut moved = draft(
                "Move",
                Action::Move,
                "let answer = Box::new(*this);".to_owned(),
                None,
            )
            .on(scope, family, index, Receiver::Owned)?;
            moved.report = format!("miner_object({index}, Box::into_raw(answer) as *mut u8);");
            moved.entry.makes.push(object(index));
            drafts.push(moved);
        }
        if !matches!(member.stored, Ty::Ref { .. }) {
            drafts.extend(
                draft("Drop", Action::Drop, "drop(this);".to_owned(), None).on(
                    scope,
                    family,
                    index,
                    Receiver::Owned,
                ),
            );
        }
        Some(drafts)
    }

    /// Pins the thread's epoch with the function at `path`.
    pub(super) fn pin(path: &str, place: &Place) -> Draft {
        let mut draft = Draft::new("Pin", place, Action::Pin, format!("let guard = {path}();"));
        (draft.entry.holds, draft.is_guess, draft.report) = (true, true, HOLD.to_owned());
        draft
    }

    /// Compares two keys, if the crate writes their comparison itself.
    pub(super) fn equate(scope: &Scope<'_>, family: &Family<'_>) -> Option<Draft> {
        let (survey, key) = (scope.survey, family.elements.first()?);
        let is_written = |ty: &Ty| {
            ["PartialEq", "PartialOrd"]
                .iter()
                .any(|name| survey.impls_of(ty, name).next().is_some())
        };
        let maker = Maker::of(scope, key).filter(|_| survey.leads_to(key, &is_written))?;
        let probe = format!("<Probe<{}>>", scope.write(key, "'_")?);
        let call = format!(
            "let (left, right) = ({}, {}); let answer = {probe}::equal(&left, &right) || {probe}::level(&left, &right);",
            maker.make("a"),
            maker.make("b")
        );
        let place = &survey[key.def().unwrap_or(family.root)].place;
        let mut draft = Draft::new("Equate", place, Action::Equate, call);
        draft.entry.params = vec![Param::Element(maker.element); 2];
        (draft.is_guess, draft.report) = (true, "miner_number(answer as i64);".to_owned());
        Some(draft)
    }

    /// Keeps the call and gives up reading its answer, unless that is all that it is for.
    pub(super) fn give_up_answer(&mut self) -> bool {
        let is_possible = matches!(self.entry.action, Action::Method(_))
            && !std::mem::take(&mut self.report).is_empty();
        (self.outlives, self.released) = (None, Vec::new());
        self.entry = Entry {
            action: Action::Method(None),
            makes: Vec::new(),
            holds: false,
            exposes: true,
            ..self.entry.clone()
        };
        is_possible
    }

    pub(super) fn not_run(&self, reason: String) -> NotRun {
        let Entry {
            name,
            place,
            receiver,
            ..
        } = self.entry.clone();
        NotRun {
            name,
            place,
            receiver: receiver.map(|(_, how)| {
                if self.entry.makes.is_empty() {
                    how
                } else {
                    Receiver::Shared
                }
            }),
            reason,
            excused: false,
        }
    }

    pub(super) fn lines(&self) -> Vec<(String, Line)> {
        let (parameter, argument) = match (&self.this, self.entry.receiver) {
            (Some(ty), Some((_, Receiver::Shared))) => {
                (format!("this: &'r {ty}, "), "unsafe { &*this.cast() }, ")
            }
            (Some(ty), Some((_, Receiver::Exclusive))) => (
                format!("this: &'r mut {ty}, "),
                "unsafe { &mut *this.cast() }, ",
            ),
            (Some(ty), _) => (
                format!("this: Box<{ty}>, "),
                "unsafe { Box::from_raw(this.cast()) }, ",
            ),
            (None, _) => (String::new(), ""),
        };
        let (before, after) = (self.report).split_at(self.report.find(HOLD).unwrap_or(0));
        let start = [
            "#[unsafe(no_mangle)]".to_owned(),
            format!(
                "pub unsafe extern \"C\" fn {}(this: *mut u8, a: i64, b: i64) {{",
                self.entry.symbol
            ),
            format!("    fn call<'r>({parameter}a: i64, b: i64) {{"),
            format!("        {}", self.call.trim_start()),
            "        miner_returned();".to_owned(),
        ];
        let end = [
            "    }".to_owned(),
            format!("    call({argument}a, b)"),
            "}".to_owned(),
        ];
        let report =
            |text: &str| (!text.is_empty()).then(|| (format!("        {text}"), Line::Report));
        let release = |name: &String| {
            (
                format!("        drop({name});"),
                Line::Release(name.clone()),
            )
        };
        (start.into_iter().map(|text| (text, Line::Call)))
            .chain(report(before))
            .chain(self.released.iter().map(release))
            .chain(report(after))
            .chain(end.map(|text| (text, Line::Call)))
            .collect()
    }
}

pub(super) fn object(index: usize) -> ObjectId {
    ObjectId(u16::try_from(index).unwrap_or(u16::MAX))
}

/// How a function whose first parameter is an `input` takes the box, and the argument for it.
pub(super) fn receiver(member: &Member<'_>, input: &Ty) -> (Receiver, String) {
    let is_counted = |ty: &Ty| ty.is("Arc") || ty.is("Rc");
    let (how, value) = match input {
        Ty::Ref {
            to, mutable: false, ..
        } if !matches!(**to, Ty::Ref { .. }) => (Receiver::Shared, "this"),
        Ty::Ref { to, .. } if matches!(**to, Ty::Ref { mutable: false, .. }) => {
            (Receiver::Shared, "&mut &*this")
        }
        Ty::Ref { .. } if is_counted(&member.stored) => (
            Receiver::Exclusive,
            "match std::sync::Arc::get_mut(this) { Some(this) => this, None => return miner_returned() }",
        ),
        Ty::Ref { .. } => (Receiver::Exclusive, "this"),
        _ if is_counted(input) => (Receiver::Shared, "Clone::clone(this)"),
        _ if let Some(inner @ Ty::Ref { .. }) = input.inside(&["Pin"]) => {
            let (how, value) = receiver(member, inner);
            return (
                how,
                if member.stored.is("Pin") {
                    format!(
                        "this.as_{}()",
                        if how == Receiver::Shared {
                            "ref"
                        } else {
                            "mut"
                        }
                    )
                } else {
                    format!("std::pin::Pin::new({value})")
                },
            );
        }
        _ if is_counted(&member.stored) => (
            Receiver::Owned,
            "match std::sync::Arc::into_inner(*this) { Some(this) => this, None => return miner_returned() }",
        ),
        _ => (
            Receiver::Owned,
            match (input.is("Box"), member.stored.is("Box")) {
                (true, false) => "this",
                (false, true) => "**this",
                _ => "*this",
            },
        ),
    };
    (how, value.to_owned())
}

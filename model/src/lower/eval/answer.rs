//! The driver's hooks, and the answer that they describe.

use super::counting::number;
use super::{Evaluator, Flow, Stop, Task, panic, refuse};
use crate::lower::graph::Op;
use crate::lower::value::{Address, Base, Extension, Object, Token, Val};
use crate::{Cmp, Element, Instr, Num, Output, Role, Test};
use compiler::api::{Entry, Hook};

const UNCLEAR: &str = "the proof cannot tell what this answer means; check a wrapper that answers with a `bool` or an `Option`";

impl Evaluator<'_> {
    /// `miner_tell`: the driver looks at an element, for a predicate or in the answer.
    pub(super) fn tell(&mut self, path: &str, address: &Val) -> Flow<()> {
        let mut types = self.findings.element.iter().chain(&self.findings.value);
        let Some(ty) = types
            .find(|ty| path.contains(&format!("::miner_tell::<{}, ", ty.name)))
            .cloned()
        else {
            return refuse("this gives out a value of another type than the elements'");
        };
        let told = self.path.state.told;
        let is_described = told.returned && !told.held;
        let (element, is_value) = match (self.element_at(address, ty.size)?, ty.integer) {
            (Some(part), Some(_)) => (Some(part.element), part.is_value),
            (Some(part), None) => {
                if !is_described || part.token == Token::Spent {
                    self.look_at(part)?;
                }
                (Some(part.element), part.is_value)
            }
            (None, Some((_, bits))) => {
                let key = self.load(address.clone(), ty.size)?;
                (self.key(&key, None, bits), false)
            }
            (None, None) => (None, false),
        };
        let state = &mut self.path.state;
        let slot = if is_value {
            &mut state.value
        } else {
            &mut state.answer
        };
        match element {
            None => return panic("a value is given out that is no element"),
            Some(_) if !is_described => {}
            Some(_) if slot.is_some() => return refuse("the answer has several elements"),
            Some(_) => *slot = element,
        }
        Ok(())
    }

    pub(super) fn hook(&mut self, hook: Hook, arguments: &[Val]) -> Flow {
        let told = &mut self.path.state.told;
        match (hook, arguments, self.task) {
            (Hook::Returned, ..) => told.returned = true,
            (Hook::Variant, &[Val::Const(index)], _) if told.returned => {
                told.variant.get_or_insert(index as usize);
            }
            (Hook::Number, [count], Task::Operation(_, Role::Len)) if told.returned => {
                self.path.state.count = Some(count.clone())
            }
            (Hook::Variant | Hook::Number, ..) => told.other |= told.returned,
            (Hook::Object, [Val::Const(object), boxed], Task::Construct(entry)) => {
                if let Val::Address(Address {
                    base: Base::Private(Object::Heap(index)),
                    ..
                }) = *boxed
                    && let Some(position) =
                        entry.makes.iter().position(|made| *object == made.0.into())
                {
                    told.objects[position] = Some(index);
                }
            }
            (Hook::New, &[Val::Const(key)], _) => {
                return self.new_element(Element::Const((key as i64).into()), false);
            }
            (Hook::Drop, &[Val::Part(part)], Task::Construct(..)) => self.drop_element(part)?,
            (Hook::Predicate, ..) => {
                let refused = self.stub();
                self.emit(Instr::Branch(Test::Choice, refused))?;
                self.fork(refused, |_| Ok(Val::bool(false)))?;
                return Ok(Val::bool(true));
            }
            (Hook::Key, [Val::Part(part)], _) => {
                self.look_at(*part)?;
                return Ok(Val::Unknown);
            }
            (Hook::Hold, ..) => {
                self.emit_if_shared(&[Instr::Hold])?;
                self.path.state.told.held = true;
            }
            (Hook::Object, ..) => return refuse("the answer is a handle of the structure"),
            (_, [Val::Undefined, ..] | [_, Val::Undefined], _) => {
                return panic("an uninitialised element is used");
            }
            _ => return refuse("this uses a part of an element, or a value that is none"),
        }
        Ok(Val::Undefined)
    }

    /// The entry returns.
    pub(super) fn conclude(&mut self) -> Flow<()> {
        self.check_none_dying()?;
        let output = match self.task {
            Task::Operation(entry, role) => self.output(entry, role)?,
            Task::Destructor => Output::Unit,
            Task::Construct(..) | Task::Probe => {
                self.finals.push(self.path.state.clone());
                Output::Unit
            }
        };
        self.append(Op::Instr(Instr::Return(output)));
        Err(Stop::End)
    }

    /// Whether the answer's variant says yes, if it has one.
    fn says(&self, role: Role) -> Flow<Option<bool>> {
        let state = &self.path.state;
        let variant = state
            .told
            .variant
            .and_then(|index| self.api.variants.get(index));
        Ok(match (variant.map(String::as_str), role) {
            (None, _) if !state.told.other => None,
            // An insert that gives a value back has found it there.
            (Some("None"), Role::Insert | Role::Push) => Some(true),
            (Some("Some"), Role::Insert | Role::Push) => Some(false),
            (Some("true" | "Ok" | "Some"), _) => Some(true),
            (Some("false" | "Err" | "None"), _) => Some(false),
            (Some(_), Role::Pop | Role::PopIf | Role::Peek) => Some(state.answer.is_some()),
            _ => return refuse(UNCLEAR),
        })
    }

    fn output(&mut self, entry: &Entry, role: Role) -> Flow<Output> {
        let (says, state) = (self.says(role)?, &self.path.state);
        let (answer, value) = (state.answer, state.value);
        let says = match (role, says, answer) {
            (Role::Peek, ..) if value.is_some() => return refuse(UNCLEAR),
            (Role::Len, None, _) => {
                let count = state
                    .count
                    .as_ref()
                    .and_then(|it| number(it, Extension::Unsigned, 64));
                return count.map_or(refuse(UNCLEAR), |count| Ok(Output::Count(count)));
            }
            (Role::Pop | Role::PopIf | Role::Peek, Some(false), None) => return Ok(Output::None),
            (Role::Pop | Role::PopIf | Role::Peek, Some(true) | None, Some(element)) => {
                return Ok(Output::Some(element));
            }
            (Role::Push, Some(false), _) => return panic("a push is turned down"),
            (Role::Push, ..) | (Role::Insert | Role::Remove, None, None) if value.is_none() => {
                return Ok(Output::Unit);
            }
            (Role::Insert | Role::Remove | Role::Contains | Role::IsEmpty, Some(says), _) => says,
            _ => return refuse(UNCLEAR),
        };
        if !self.test(Test::Key(
            Cmp::Eq,
            answer.unwrap_or(Element::Arg),
            Element::Arg,
        ))? {
            return panic("the answer holds another key than the argument");
        }
        match (value, says == (role != Role::Insert)) {
            (None, _) if answer.is_some() && self.findings.value.is_some() => {
                return refuse(
                    "this map answers with a key where its value belongs; if that is meant, check a wrapper that answers with the value or a `bool`",
                );
            }
            (None, _) => {}
            (Some(Element::Of(node)), true) => return Ok(Output::Entry(node)),
            (Some(Element::Arg), true) => self.findings.give_back.push(entry.name.clone()),
            _ => return refuse(UNCLEAR),
        }
        Ok(Output::Bool(Num::Const(says.into())))
    }
}

//! Elements, which are only moved, compared, cloned and dropped, and the driver's answer.
//!
//! Each drop and each look at an element is entered in the [`Evidence`](crate::lower::ownership),
//! with the thread's title to it.

use super::{Evaluator, Flow, Stop, Task, learn, panic, refuse};
use crate::lower::graph::Op;
use crate::lower::layout::{Cell, Lesson, Owner};
use crate::lower::value::{Address, Base, Object, Part, Title, Token, Val};
use crate::{Cmp, Element, Instr, Num, Output, Ptr, Role, Test, Value};
use compiler::api::Hook;
use ir::{Callee, Shape, SymbolId};

/// The type of the elements.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::lower) struct ElementType {
    /// As in the paths of functions.
    pub name: String,
    pub size: u64,
    /// Whether it is signed, and its width, if it is an integer.
    pub integer: Option<(bool, u64)>,
    /// The offset, size and value of the bytes that stand for `None`, which no element has.
    pub niche: Option<(u64, u64, u128)>,
}

/// A method of the elements' type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::lower) enum Method {
    Drop,
    Clone,
    Order,
    Test(Cmp),
}

impl ElementType {
    /// The type that a function of the driver makes. It calls `miner_absent` for that type.
    fn made_by(program: &ir::Program, maker: SymbolId) -> Option<ElementType> {
        let blocks = &program.function(maker).ok()?.blocks;
        let mut instructions = blocks.iter().flat_map(|block| &block.instructions);
        let (absent, name) = instructions.find_map(|instruction| match &instruction.op {
            ir::Op::Call(call) if let Callee::Symbol(symbol) = call.callee => {
                let (_, name) = program.path(symbol).split_once("::miner_absent::<")?;
                Some((symbol, name.strip_suffix('>')?))
            }
            _ => None,
        })?;
        let result = |symbol| program.source_type((*program.signature(symbol).first()?)?);
        let size = result(maker)?.size;
        let niche = match &result(absent)?.shape {
            Shape::Enum {
                tag: Some(tag),
                variants,
            } if variants.iter().any(|variant| variant.tag.is_none()) => {
                let value = variants.iter().find_map(|variant| variant.tag);
                let bits = 8 * tag.size;
                value.map(|value| {
                    (
                        tag.offset,
                        tag.size,
                        crate::lower::value::truncate(value, bits),
                    )
                })
            }
            _ => None,
        };
        let is_integer = name.starts_with(['i', 'u'])
            && matches!(name.get(1..), Some("8" | "16" | "32" | "64" | "size"));
        Some(ElementType {
            name: name.to_owned(),
            size,
            integer: is_integer.then(|| (name.starts_with('i'), 8 * size)),
            niche,
        })
    }

    /// Which of its methods has this path.
    pub(in crate::lower) fn method(&self, path: &str) -> Option<Method> {
        let name = &*self.name;
        if self.integer.is_some() || matches!(name, "f32" | "f64") {
            return None;
        }
        if let Some(rest) = path.strip_prefix("core::ptr::drop_in_place::<") {
            return (rest.strip_suffix('>') == Some(name)).then_some(Method::Drop);
        }
        let method = path.strip_prefix('<')?.strip_prefix(name)?;
        Some(match method.strip_prefix(" as core::")? {
            "clone::Clone>::clone" => Method::Clone,
            "cmp::Ord>::cmp" | "cmp::PartialOrd>::partial_cmp" => Method::Order,
            "cmp::PartialEq>::eq" => Method::Test(Cmp::Eq),
            "cmp::PartialEq>::ne" => Method::Test(Cmp::Ne),
            "cmp::PartialOrd>::lt" => Method::Test(Cmp::Lt),
            "cmp::PartialOrd>::le" => Method::Test(Cmp::Le),
            "cmp::PartialOrd>::gt" => Method::Test(Cmp::Gt),
            "cmp::PartialOrd>::ge" => Method::Test(Cmp::Ge),
            _ => return None,
        })
    }
}

impl Evaluator<'_> {
    fn new_element(&mut self, element: Element) -> Flow {
        match self.path.state.new_token(Title::Fresh) {
            Some(token) => Ok(Val::Part(Part {
                element,
                token,
                offset: 0,
            })),
            None => refuse("this keeps more and more elements"),
        }
    }

    /// `miner_make`: the argument, and its size.
    pub(super) fn make_argument(&mut self, maker: SymbolId) -> Flow<(Val, u64)> {
        if let Task::Construct(..) = self.task {
            return refuse("this constructor starts the structure with elements in it");
        }
        let Some(made) = ElementType::made_by(self.source.program, maker).filter(|it| it.size > 0)
        else {
            return refuse("the type of the elements cannot be read");
        };
        let known = self.findings.element.get_or_insert_with(|| made.clone());
        match made.integer {
            _ if known.name != made.name => refuse(format!(
                "one operation takes a `{}` and another a `{}`",
                known.name, made.name
            )),
            Some(_) => Ok((Val::Key(Element::Arg), made.size)),
            None => Ok((self.new_element(Element::Arg)?, made.size)),
        }
    }

    /// The element at an address, if all of one is there. Padding between fields may be missing.
    fn element_at(&mut self, address: &Val) -> Flow<Option<Part>> {
        let size = self.findings.element.as_ref().map_or(0, |it| it.size);
        let pieces = self.read(address.clone(), size)?;
        let mut parts = pieces.iter().map(|piece| match piece.val {
            Val::Part(part) if part.offset == piece.offset => Some(Part { offset: 0, ..part }),
            _ => None,
        });
        let first = parts.next().flatten();
        Ok(first.filter(|_| parts.all(|other| other == first)))
    }

    /// Calls a method of the elements' type by its contract, unless it gets something else.
    pub(super) fn element_method(
        &mut self,
        method: Method,
        arguments: &[Val],
    ) -> Flow<Option<Val>> {
        let Some(last) = arguments.last() else {
            return Ok(None);
        };
        let Some(last) = self.element_at(last)? else {
            return Ok(None);
        };
        let first = match method {
            Method::Drop => return self.drop_element(last).map(|()| Some(Val::Undefined)),
            Method::Clone => {
                self.look_at(last)?;
                return self.new_element(last.element).map(Some);
            }
            Method::Order | Method::Test(_) => self.element_at(&arguments[0])?,
        };
        let Some(first) = first else {
            return Ok(None);
        };
        self.look_at(first)?;
        self.look_at(last)?;
        let mut is = |cmp| self.test(Test::Key(cmp, first.element, last.element));
        Ok(Some(match method {
            Method::Test(cmp) => Val::bool(is(cmp)?),
            _ if is(Cmp::Lt)? => Val::Const(0xff),
            _ => Val::bool(is(Cmp::Gt)?),
        }))
    }

    pub(super) fn check_none_dying(&self) -> Flow<()> {
        match self.path.state.dying {
            Some(_) => panic("an element is dropped while its node lives on"),
            None => Ok(()),
        }
    }

    /// The flag which says that the node has its element, if the thread has just seen it.
    pub(super) fn presence(&self, node: Ptr) -> Option<Num> {
        let flag = self.layout.presence_flag()?;
        Some(self.path.state.content(node, self.layout.field(flag))?.num)
    }

    /// Whether the thread has just seen that the node has not lost its element.
    pub(super) fn is_present(&self, node: Ptr) -> bool {
        let is_clear = |flag| (self.path.state).decide(Test::Signed(Cmp::Eq, flag, Num::Const(0)));
        self.presence(node).and_then(is_clear) == Some(false)
    }

    /// The node that still owns an element.
    fn keeper(part: Part) -> Option<Ptr> {
        match (part.token, part.element) {
            (Token::Sentinel(node), _) => Some(Ptr::Fixed(node)),
            (Token::Shared, Element::Of(node)) => Some(Ptr::Reg(node)),
            _ => None,
        }
    }

    fn look_at(&mut self, part: Part) -> Flow<()> {
        let site = self.site();
        match (part.token, Self::keeper(part)) {
            (Token::Own(_, title), _) => self.findings.evidence.looks(title, site),
            (token, Some(node)) => {
                self.check_none_dying()?;
                self.touch(node)?;
                if token == Token::Shared {
                    let present = self.is_present(node);
                    (self.findings.evidence).looks(Title::Reclaimed { present }, site);
                }
            }
            (_, None) => return panic("an element is used after it was dropped or stored"),
        }
        Ok(())
    }

    fn drop_element(&mut self, part: Part) -> Flow<()> {
        let (state, site) = (&self.path.state, self.site());
        let is_answer = state.told.returned && state.answer == Some(part.element);
        let (title, dying) = match (part.token, Self::keeper(part), self.task) {
            (Token::Own(_, title), ..) => (title, state.dying),
            (Token::Shared, _, Task::Operation(_, Role::Pop | Role::PopIf)) if is_answer => {
                (Title::Popped, state.dying)
            }
            (token, Some(node), _) => {
                self.check_none_dying()?;
                let present = self.is_present(node);
                let is_sentinel = token != Token::Shared;
                let title = if is_sentinel {
                    Title::Fresh
                } else {
                    Title::Reclaimed { present }
                };
                (title, Some(node))
            }
            (_, None, _) => return panic("an element is dropped after it was dropped or stored"),
        };
        if !self.path.state.told.returned {
            self.emit(Instr::Drop(part.element))?;
        }
        self.findings.evidence.drops(title, site);
        self.path.state.dying = dying;
        (self.path.state).retitle(part.element, part.token, Token::Spent);
        Ok(())
    }

    /// Makes the thread the owner of its copies of a node's element.
    fn own_element(&mut self, node: Ptr, title: Title) -> Flow<()> {
        let state = &mut self.path.state;
        let mut copies = Vec::new();
        state.edit(|val| {
            if let Val::Part(part) = val {
                copies.extend(Self::keeper(*part).map(|keeper| (keeper, *part)))
            }
        });
        copies.retain(|copy| state.decide(Test::Same(copy.0, node)) == Some(true));
        if let Some(token) = state.new_token(title) {
            for (_, part) in copies {
                state.retitle(part.element, part.token, token);
            }
        }
        Ok(())
    }

    /// The thread has freed a node: either it has dropped the element, or that is now its own.
    pub(super) fn inherit_element(&mut self, node: Ptr) -> Flow<()> {
        match self.path.state.dying.take() {
            Some(dying) if self.path.state.decide(Test::Same(dying, node)) == Some(true) => Ok(()),
            Some(_) => panic("an element is dropped while its node lives on"),
            None => {
                let present = self.is_present(node);
                self.own_element(node, Title::Reclaimed { present })
            }
        }
    }

    /// Enters a write that may put an element back into a node.
    pub(super) fn note_flag_write(&mut self, cell: &Cell) {
        if cell.owner == Owner::Node && self.layout.presence == Some(cell.offset) {
            let site = self.site();
            self.findings.evidence.refills(site);
        }
    }

    /// Whether a plain write clears a flag that was set, as `Option::take` does, while the thread
    /// has a copy of the node's element.
    pub(super) fn takes_element(&mut self, node: Ptr, cell: &Cell, new: Value) -> Flow<bool> {
        if cell.owner != Owner::Node || !cell.is_flag() {
            return Ok(false);
        }
        if new.num != Num::Const(0) {
            self.note_flag_write(cell);
            return Ok(false);
        }
        let mut has_copy = false;
        (self.path.state).edit(|val| {
            has_copy |= matches!(val, Val::Part(part) if Self::keeper(*part) == Some(node))
        });
        match self.path.state.content(node, self.layout.field(cell)) {
            Some(old) if has_copy => match self.layout.presence {
                None => learn(Lesson::Presence(cell.offset)),
                Some(offset) => Ok(offset == cell.offset && !self.is_zero(old.num)?),
            },
            _ => Ok(false),
        }
    }

    pub(super) fn take_element(&mut self, node: Ptr) -> Flow<()> {
        self.own_element(node, Title::Taken)
    }

    /// `miner_tell`: the driver looks at an element, for a predicate or in the answer.
    pub(super) fn tell(&mut self, path: &str, address: &Val) -> Flow<()> {
        let ty = (self.findings.element.clone())
            .filter(|ty| path.contains(&format!("::miner_tell::<{}, ", ty.name)));
        let Some(ty) = ty else {
            return refuse("this gives out a value of another type than the elements'");
        };
        let element = match ty.integer {
            Some((_, bits)) => {
                let key = self.load(address.clone(), ty.size)?;
                self.key(&key, None, bits)
            }
            None => match self.element_at(address)? {
                Some(part) if self.path.state.told.returned && part.token != Token::Spent => {
                    Some(part.element)
                }
                Some(part) => self.look_at(part).map(|()| Some(part.element))?,
                None => None,
            },
        };
        let state = &mut self.path.state;
        match element {
            None => panic("a value is given out that is no element"),
            Some(_) if !state.told.returned => Ok(()),
            Some(_) if state.answer.is_some() => refuse("the answer has several elements"),
            Some(_) => {
                state.answer = element;
                Ok(())
            }
        }
    }

    pub(super) fn hook(&mut self, hook: Hook, arguments: &[Val]) -> Flow {
        let told = &mut self.path.state.told;
        match (hook, arguments, self.task) {
            (Hook::Returned, ..) => told.returned = true,
            (Hook::Variant, &[Val::Const(index)], _) if told.returned => {
                told.variant.get_or_insert(index as usize);
            }
            (Hook::Variant | Hook::Number, ..) => told.other |= told.returned,
            (Hook::Object, [Val::Const(object), boxed], Task::Construct(_, wanted)) => {
                if let Val::Address(Address {
                    base: Base::Private(Object::Heap(index)),
                    ..
                }) = *boxed
                    && *object == wanted.into()
                {
                    told.object = Some(index);
                }
            }
            (Hook::New, &[Val::Const(key)], _) => {
                return self.new_element(Element::Const((key as i64).into()));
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
            (Hook::Hold | Hook::Object, ..) => {
                return refuse("the answer borrows from the structure, or is a handle of it");
            }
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
            Task::Operation(_, role) => self.output(role)?,
            Task::Destructor => Output::Unit,
            Task::Construct(..) | Task::Probe => {
                self.finals.push(self.path.state.clone());
                Output::Unit
            }
        };
        self.append(Op::Instr(Instr::Return(output)));
        Err(Stop::End)
    }

    fn output(&mut self, role: Role) -> Flow<Output> {
        let (told, answer) = (self.path.state.told, self.path.state.answer);
        let variant = told.variant.and_then(|index| self.api.variants.get(index));
        let says = match (variant.map(String::as_str), role) {
            (None, _) if !told.other => None,
            // An insert that gives a value back has found it there.
            (Some("None"), Role::Insert | Role::Push) => Some(true),
            (Some("Some"), Role::Insert | Role::Push) => Some(false),
            (Some("true" | "Ok" | "Some"), _) => Some(true),
            (Some("false" | "Err" | "None"), _) => Some(false),
            (Some(_), Role::Pop | Role::PopIf) => Some(answer.is_some()),
            _ => return refuse("the proof cannot tell what this answer means"),
        };
        match (role, says, answer) {
            (Role::Pop | Role::PopIf, Some(false), None) => Ok(Output::None),
            (Role::Pop | Role::PopIf, Some(true) | None, Some(element)) => {
                Ok(Output::Some(element))
            }
            (Role::Pop | Role::PopIf, ..) => refuse("the proof cannot tell what this answer means"),
            (Role::Push, Some(false), _) => panic("a push is turned down"),
            (Role::Push, ..) | (_, None, None) => Ok(Output::Unit),
            (_, Some(says), _)
                if self.test(Test::Key(
                    Cmp::Eq,
                    answer.unwrap_or(Element::Arg),
                    Element::Arg,
                ))? =>
            {
                Ok(Output::Bool(Num::Const(says.into())))
            }
            _ => panic("the answer holds another key than the argument"),
        }
    }
}

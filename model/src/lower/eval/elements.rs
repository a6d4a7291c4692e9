//! Elements, which are only moved, compared, cloned and dropped. A map's values are elements too.
//!
//! Each drop and each look at an element is entered in the [`Evidence`](crate::lower::ownership),
//! with the thread's title to it.

use super::element_type::{ElementType, Method};
use super::{Evaluator, Flow, Task, learn, panic, refuse};
use crate::lower::layout::{Cell, Lesson, Owner};
use crate::lower::value::{Part, Piece, Title, Token, Val};
use crate::{Cmp, Element, Field, Instr, Num, Ptr, Role, Test, Value};
use ir::SymbolId;

impl Evaluator<'_> {
    pub(super) fn type_of(&self, part: Part) -> Option<&ElementType> {
        match part.is_value {
            true => self.findings.value.as_ref(),
            false => self.findings.element.as_ref(),
        }
    }

    /// The element in some bytes, if all of one is there. Padding between fields may be missing.
    pub(super) fn whole_element(&self, pieces: &[Piece]) -> Option<Part> {
        let mut parts = pieces.iter().map(|piece| match piece.val {
            Val::Part(part) if part.offset == piece.offset => Some(Part { offset: 0, ..part }),
            _ => None,
        });
        let first = parts.next().flatten()?;
        let is_there = |at| pieces.iter().any(|it| (it.offset..it.end()).contains(&at));
        let mut needed = self.type_of(first)?.fields.iter().cloned().flatten();
        (parts.all(|other| other == Some(first)) && needed.all(is_there)).then_some(first)
    }

    pub(super) fn new_element(&mut self, element: Element, is_value: bool) -> Flow {
        match self.path.state.new_token(Title::Fresh) {
            Some(token) => Ok(Val::Part(Part {
                element,
                is_value,
                token,
                offset: 0,
            })),
            None => refuse("this keeps more and more elements"),
        }
    }

    /// `miner_make`: the argument, and its size. A second one is a map's value.
    pub(super) fn make_argument(&mut self, maker: SymbolId) -> Flow<(Val, u64)> {
        if let Task::Construct(..) = self.task {
            return refuse(
                "this constructor starts the structure with elements in it; `--ignore` it",
            );
        }
        let Some(made) = ElementType::made_by(self.source.program, maker).filter(|it| it.size > 0)
        else {
            return refuse("the type of the elements cannot be read");
        };
        let is_value = std::mem::replace(&mut self.path.state.told.has_key, true);
        let known = if is_value {
            &mut self.findings.value
        } else {
            &mut self.findings.element
        };
        let known = known.get_or_insert_with(|| made.clone());
        match made.integer {
            _ if known.name != made.name => refuse(format!(
                "one operation takes a `{}` and another a `{}`",
                known.name, made.name
            )),
            Some(_) if !is_value => Ok((Val::Key(Element::Arg), made.size)),
            _ => Ok((self.new_element(Element::Arg, is_value)?, made.size)),
        }
    }

    /// The element of `size` bytes at an address.
    pub(super) fn element_at(&mut self, address: &Val, size: u64) -> Flow<Option<Part>> {
        let bytes = self.read(address.clone(), size)?;
        let found = self.whole_element(&bytes);
        Ok(found.filter(|part| self.type_of(*part).is_some_and(|ty| ty.size == size)))
    }

    /// Calls a method of the elements' type by its contract, unless it gets something else.
    pub(super) fn element_method(
        &mut self,
        method: Method,
        size: u64,
        arguments: &[Val],
    ) -> Flow<Option<Val>> {
        let Some(last) = arguments.last() else {
            return Ok(None);
        };
        let Some(last) = self.element_at(last, size)? else {
            return Ok(None);
        };
        let first = match method {
            Method::Drop => return self.drop_element(last).map(|()| Some(Val::Undefined)),
            Method::Clone => {
                self.look_at(last)?;
                return self.new_element(last.element, last.is_value).map(Some);
            }
            Method::Order | Method::Test(_) => self.element_at(&arguments[0], size)?,
        };
        let Some(first) = first else {
            return Ok(None);
        };
        if first.is_value || last.is_value {
            return refuse("this compares a map's values, which the proof does not follow");
        }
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

    pub(super) fn look_at(&mut self, part: Part) -> Flow<()> {
        let site = self.site();
        match (part.token, Self::keeper(part)) {
            (Token::Own(_, title), _) => {
                self.findings.evidence[usize::from(part.is_value)].looks(title, site)
            }
            (token, Some(node)) => {
                self.check_none_dying()?;
                self.touch(node)?;
                if token == Token::Shared {
                    let present = self.is_present(node);
                    self.findings.evidence[usize::from(part.is_value)]
                        .looks(Title::Reclaimed { present }, site);
                }
            }
            (_, None) => return panic("an element is used after it was dropped or stored"),
        }
        Ok(())
    }

    /// Whether the thread has dropped this node's key, and its value, and has yet to free it.
    fn dropped_of(&self, node: Ptr) -> Flow<[bool; 2]> {
        let state = &self.path.state;
        match state.dying {
            Some(dying) if state.decide(Test::Same(dying, node)) == Some(true) => {
                Ok(state.told.dropped)
            }
            _ => self.check_none_dying().map(|()| [false; 2]),
        }
    }

    pub(super) fn drop_element(&mut self, part: Part) -> Flow<()> {
        let (state, site, side) = (&self.path.state, self.site(), usize::from(part.is_value));
        let is_answer =
            state.told.returned && [state.answer, state.value][side] == Some(part.element);
        let takes = matches!(
            (self.task, part.is_value),
            (Task::Operation(_, Role::Pop | Role::PopIf), _)
                | (Task::Operation(_, Role::Remove), true)
        );
        let (title, dying) = match (part.token, Self::keeper(part)) {
            (Token::Own(_, title), _) => (title, None),
            (Token::Shared, _) if takes && is_answer => (Title::Popped, None),
            (_, Some(node)) if self.dropped_of(node)?[side] => {
                return panic("an element is dropped twice");
            }
            (Token::Shared, Some(node)) => (
                Title::Reclaimed {
                    present: self.is_present(node),
                },
                Some(node),
            ),
            (_, Some(sentinel)) => (Title::Fresh, Some(sentinel)),
            (_, None) => return panic("an element is dropped after it was dropped or stored"),
        };
        if !state.told.returned {
            self.emit(Instr::Drop(part.element))?;
        }
        self.findings.evidence[side].drops(title, site);
        let state = &mut self.path.state;
        state.dying = dying.or(state.dying);
        state.told.dropped[side] |= dying.is_some();
        state.retitle(part, Token::Spent);
        Ok(())
    }

    /// Makes the thread the owner of its copies of a node's key, and of its value, as `sides` says.
    fn own_elements(&mut self, node: Ptr, title: Title, sides: [bool; 2]) {
        let state = &mut self.path.state;
        let mut copies = Vec::new();
        state.edit(|val| {
            if let Val::Part(part) = val {
                copies.extend(Self::keeper(*part).map(|keeper| (keeper, *part)))
            }
        });
        copies.retain(|copy| state.decide(Test::Same(copy.0, node)) == Some(true));
        for is_value in [false, true]
            .into_iter()
            .filter(|&it| sides[usize::from(it)])
        {
            if let Some(token) = state.new_token(title) {
                let own = copies.iter().filter(|copy| copy.1.is_value == is_value);
                own.for_each(|copy| state.retitle(copy.1, token));
            }
        }
    }

    /// The thread has freed a node: either it has dropped each element, or that is now its own.
    pub(super) fn inherit_element(&mut self, node: Ptr) -> Flow<()> {
        let (dropped, present) = (self.dropped_of(node)?, self.is_present(node));
        (self.path.state.dying, self.path.state.told.dropped) = (None, [false; 2]);
        self.own_elements(node, Title::Reclaimed { present }, dropped.map(|it| !it));
        Ok(())
    }

    /// The thread has stored `new` in a node's value cell: it has dropped the old value, or that is
    /// now its own.
    pub(super) fn replace_value(&mut self, node: Ptr, new: &Val) -> Flow<()> {
        let [false, dropped] = self.dropped_of(node)? else {
            return self.check_none_dying();
        };
        (self.path.state.dying, self.path.state.told.dropped) = (None, [false; 2]);
        self.own_elements(node, Title::Displaced, [false, !dropped]);
        self.expire_values();
        self.path.state.seen.retain(|seen| seen.1 != Field::Value);
        new.clone().edit(&mut |val| {
            if let Val::Part(part) = val {
                self.path.state.retitle(*part, Token::Spent);
            }
        });
        Ok(())
    }

    /// Where values are overwritten, a bitwise copy of one may dangle once another thread has run.
    pub(super) fn expire_values(&mut self) {
        let ty = self.layout.value().and(self.findings.value.as_ref());
        if ty.is_some_and(|ty| ty.integer.is_none()) {
            self.path.state.edit(|val| match val {
                Val::Part(part) if part.is_value && part.token == Token::Shared => {
                    part.token = Token::Spent
                }
                _ => {}
            });
        }
    }

    /// Enters a write that may put an element back into a node.
    pub(super) fn note_flag_write(&mut self, cell: &Cell) {
        if cell.owner == Owner::Node && self.layout.presence == Some(cell.offset) {
            let site = self.site();
            self.findings.evidence[0].refills(site);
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
        self.own_elements(node, Title::Taken, [true; 2]);
        Ok(())
    }
}

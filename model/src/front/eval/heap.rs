//! Plain reads and writes of nodes and of the structure.

use super::{Abort, Evaluator, Flow, Stop, holds_element};
use crate::front::layout::{Part, PartId};
use crate::front::ty::Ty;
use crate::front::value::{Ctor, Int, Val, untagged};
use crate::{Access, Action, Cmp, Element, Field, Instr, Num, Order, Ptr, Reg, Test, Value};

pub(super) fn number(num: Num) -> Value {
    Value {
        ptr: Ptr::Null,
        num,
    }
}

/// The template's value as it is in one node.
fn instantiate(template: &Val, node: Reg) -> Val {
    match template {
        Val::Element(Element::Arg) => Val::Element(Element::Of(node)),
        Val::Data(ctor, fields) => Val::Data(
            *ctor,
            fields
                .iter()
                .map(|field| instantiate(field, node))
                .collect(),
        ),
        _ => template.clone(),
    }
}

impl Evaluator<'_, '_> {
    /// Builds an access that receives what the cell held.
    pub(super) fn receiving(&mut self, node: Ptr, field: Field, order: Order) -> (Access, Value) {
        let (old_ptr, old_num) = ((field == Field::Link).then(|| self.fresh()), self.fresh());
        let access = Access {
            node,
            field,
            action: Action::Load,
            order,
            old_ptr,
            old_num: Some(old_num),
        };
        (
            access,
            Value {
                ptr: old_ptr.map_or(Ptr::Null, Ptr::Reg),
                num: Num::Reg(old_num),
            },
        )
    }

    pub(super) fn access(&mut self, access: Access) -> Flow<()> {
        self.initialise_link(&access)?;
        self.check_publication(&access)?;
        if access.action != Action::Load {
            let cells = self.state.cells.iter().filter(|&&(node, field, held)| {
                field != access.field
                    || access.action == Action::Store(held) && node != access.node
                    || self.are_distinct(node, access.node)
            });
            self.state.cells = cells.copied().collect();
        }
        self.emit(Instr::Access(access))
    }

    fn are_distinct(&self, a: Ptr, b: Ptr) -> bool {
        self.known(Test::Same(a, b))
            .or(self.known(Test::Same(b, a)))
            == Some(false)
    }

    pub(super) fn check_publication(&self, access: &Access) -> Flow<()> {
        match &self.state.draft {
            Some((draft, _))
                if access.field == Field::Link
                    && access.action != Action::Load
                    && access.node != Ptr::Reg(*draft) =>
            {
                self.refuse_empty_node()
            }
            _ => Ok(()),
        }
    }

    pub(super) fn refuse_empty_node<T>(&self) -> Flow<T> {
        Err(self
            .error("a node that an operation allocated does not hold the operation's argument")
            .help("only the constructor may make sentinels and dummy nodes")
            .into())
    }

    pub(super) fn refuse_immutable<T>(&self) -> Flow<T> {
        Err(self.error("this writes a field that has to be immutable").help("only links, flags with two values, the structure's integers and an `Option` that is taken may change").into())
    }

    fn load_cell(&mut self, node: Ptr, field: Field) -> Flow<Value> {
        if let Some(known) = self
            .state
            .cells
            .iter()
            .find(|cell| (cell.0, cell.1) == (node, field))
        {
            return Ok(known.2);
        }
        let (access, old) = self.receiving(node, field, Order::Plain);
        self.access(access)?;
        self.state.cells.push((node, field, old));
        if self.layout.owning && field == Field::Link {
            // A box does not own itself.
            self.state.facts.push((Test::Same(node, old.ptr), false));
        }
        Ok(old)
    }

    fn store_cell(&mut self, node: Ptr, field: Field, value: Value) -> Flow<()> {
        self.access(Access {
            node,
            field,
            action: Action::Store(value),
            order: Order::Plain,
            old_ptr: None,
            old_num: None,
        })?;
        self.state.cells.push((node, field, value));
        Ok(())
    }

    /// A cell's content as a value of its type.
    pub(super) fn decode(&mut self, word: Value, ty: &Ty) -> Flow {
        Ok(match ty {
            Ty::Bool => Val::Bool(word.num),
            Ty::Address(_) => Val::Address(word),
            Ty::Int(int) => Val::Int(word.num.into(), Some(*int)),
            Ty::Adt(adt, _) => {
                Val::data(Ctor::Adt(*adt, usize::from(!self.is_zero(word.num)?)), [])
            }
            _ => Val::Ptr(word),
        })
    }

    pub(super) fn encode(&mut self, value: Val, field: Field) -> Flow<Value> {
        match (self.force(value)?, field) {
            (Val::Ptr(word) | Val::Address(word), Field::Link) => Ok(word),
            (Val::Int(int, _), Field::Link) => self
                .bit(int, "an integer that stands for a link")
                .map(number),
            (Val::Ref(place), Field::Link)
                if let Val::Ptr(word) = self.address_of(place.clone()) =>
            {
                Ok(word)
            }
            (_, Field::Link) => self.refuse(
                "a link may only point to a node that was allocated, or that the structure holds",
            ),
            (Val::Bool(num), _) => Ok(number(num)),
            (Val::Data(Ctor::Adt(_, variant), _), Field::Flag(_)) => {
                Ok(number(Num::Const(variant as i64)))
            }
            (Val::Int(int, _), Field::Flag(_)) => {
                self.bit(int, "a node's mutable integer").map(number)
            }
            (Val::Int(int, _), _) => Ok(number(int.num())),
            (Val::Element(_), _) => self.refuse("a key or value is stored in a mutable field"),
            _ => self.mismatch("a number"),
        }
    }

    /// An integer that has to be 0 or 1.
    pub(super) fn bit(&mut self, int: Int, what: &str) -> Flow<Num> {
        if self.test(Test::Unsigned(Cmp::Le, int.num(), Num::Const(1)))? {
            Ok(int.num())
        } else {
            self.refuse(format!("{what} may only be 0 or 1"))
        }
    }

    pub(super) fn load(&mut self, node: Ptr, part: PartId) -> Flow {
        match self.layout.part(part).clone() {
            Part::At(fixed, inner) => self.load(Ptr::Fixed(fixed), inner),
            Part::Record(adt, parts) => {
                let fields = parts
                    .iter()
                    .map(|&part| self.load(node, part))
                    .collect::<Flow<Vec<_>>>()?;
                Ok(Val::data(
                    adt.map_or(Ctor::Tuple, |adt| Ctor::Adt(adt, 0)),
                    fields,
                ))
            }
            Part::Cell(field) => {
                let word = self.load_cell(node, field)?;
                self.decode(word, &self.layout.ty(part).clone())
            }
            Part::Nullable(full, inner) => Ok(Val::Nullable(
                Val::data(full, [self.load(node, inner)?]).into(),
            )),
            Part::Present(flag, inner) => {
                let is_some = self.load_cell(node, Field::Flag(flag))?.num;
                let content = if self.is_zero(is_some)? {
                    None
                } else {
                    Some(self.load(node, inner)?)
                };
                Ok(self.option(content))
            }
            Part::Lock(_) => Ok(Val::data(Ctor::Adt(self.lang.raw_lock, 0), [])),
            Part::Constant(index) => Ok(self.constants[index].clone()),
            Part::Frozen(index) => match &self.state.draft {
                Some((draft, fields)) if node == Ptr::Reg(*draft) => Ok(fields[index].clone()),
                Some(_) => self.refuse_empty_node(),
                None => self
                    .emit(Instr::Read(node))
                    .map(|()| Val::Field(node, part)),
            },
        }
    }

    /// What an immutable field holds: a constant in a fixed node, and the template elsewhere.
    pub(super) fn frozen(&mut self, node: Ptr, part: PartId) -> Flow {
        let &Part::Frozen(index) = self.layout.part(part) else {
            return self.mismatch("an immutable field");
        };
        for sentinel in 0..self.sentinels.len() {
            let (id, value) = (
                self.sentinels[sentinel].0,
                self.sentinels[sentinel].1[index].clone(),
            );
            let is_ordinary = node.reg().is_some()
                && self
                    .template
                    .as_ref()
                    .is_some_and(|template| template[index] == value);
            if !is_ordinary && self.test(Test::Same(node, Ptr::Fixed(id)))? {
                return Ok(value);
            }
        }
        match (&self.template, node) {
            (Some(template), Ptr::Reg(reg)) => Ok(instantiate(&template[index], reg)),
            _ => self.panic("a node that was never allocated is read"),
        }
    }

    pub(super) fn store(&mut self, node: Ptr, part: PartId, value: Val) -> Flow<()> {
        match (self.layout.part(part).clone(), value) {
            (Part::At(fixed, inner), value) => self.store(Ptr::Fixed(fixed), inner, value),
            (Part::Record(_, parts), Val::Data(_, fields)) if parts.len() == fields.len() => parts
                .iter()
                .zip(fields.iter())
                .try_for_each(|(&part, field)| self.store(node, part, field.clone())),
            (Part::Cell(field), value) => {
                let word = self.encode(value, field)?;
                self.store_cell(node, field, word)
            }
            (Part::Nullable(..), value) => {
                self.store_cell(node, Field::Link, self.link_in(&value)?)
            }
            (Part::Present(flag, inner), value) => {
                let value = self.force(value)?;
                value
                    .fields()
                    .iter()
                    .try_for_each(|content| self.store(node, inner, content.clone()))?;
                self.store_cell(
                    node,
                    Field::Flag(flag),
                    number(Num::Const(value.fields().len() as i64)),
                )
            }
            (Part::Frozen(_), value) if value == Val::Field(node, part) => Ok(()),
            (Part::Frozen(index), value) => match self.state.draft.take() {
                Some((draft, mut fields)) if node == Ptr::Reg(draft) => {
                    fields[index] = self.freeze(value)?;
                    self.fill(draft, fields)
                }
                _ if self.can_be_flag(part, index) => Err(Stop::Abort(Abort::Written(
                    self.layout.frozen[index].clone(),
                ))),
                _ => self.refuse_immutable(),
            },
            (Part::Lock(_), _)
                if self
                    .state
                    .draft
                    .as_ref()
                    .is_some_and(|draft| node == Ptr::Reg(draft.0)) =>
            {
                Ok(())
            }
            _ => self.refuse_immutable(),
        }
    }

    fn can_be_flag(&self, part: PartId, index: usize) -> bool {
        let is_content = self
            .layout
            .parts
            .iter()
            .any(|(other, _)| matches!(other, Part::Present(_, inner) if *inner == part));
        let is_element = self
            .template
            .as_ref()
            .is_none_or(|template| holds_element(&template[index]));
        !is_content
            && match self.layout.ty(part) {
                Ty::Bool => true,
                Ty::Int(_) => !is_element,
                Ty::Adt(adt, _) => {
                    *adt == self.lang.option
                        || matches!(&self.items.adts[*adt].variants[..], [a, b] if a.fields.is_empty() && b.fields.is_empty())
                }
                _ => false,
            }
    }

    /// The link that stands for an `Option` of a pointer.
    pub(super) fn link_in(&self, option: &Val) -> Flow<Value> {
        match option.pointer() {
            Some(word) => Ok(word),
            None if matches!(option, Val::Data(Ctor::Adt(..), fields) if fields.is_empty()) => {
                Ok(untagged(Ptr::Null))
            }
            None => self.mismatch("a pointer to a node"),
        }
    }

    /// Whether overwriting the part frees nodes.
    pub(super) fn owns_nodes(&self, part: PartId) -> bool {
        match self.layout.part(part) {
            Part::Record(Some(adt), _) if self.items.adts[*adt].has("manual") => false,
            Part::Record(adt, parts) => {
                adt.is_some_and(|adt| self.destructors[adt].is_some())
                    || parts.iter().any(|&part| self.owns_nodes(part))
            }
            Part::At(_, inner) | Part::Nullable(_, inner) => self.owns_nodes(*inner),
            _ => false,
        }
    }

    /// After a move out of a boxed node: clears its link, so that freeing the node stops there.
    pub(super) fn vacate(&mut self, node: Ptr, part: PartId) -> Flow<()> {
        if self.owns_nodes(part) {
            self.store_cell(node, Field::Link, untagged(Ptr::Null))
        } else {
            Ok(())
        }
    }

    /// The node that is freed along with `node`.
    pub(super) fn successor(&mut self, node: Ptr) -> Flow<Ptr> {
        if self.layout.owning && !self.constructing {
            Ok(self.load_cell(node, Field::Link)?.ptr)
        } else {
            Ok(Ptr::Null)
        }
    }
}

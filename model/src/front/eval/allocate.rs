//! Allocation: taking a node's value apart, and checking that all nodes are alike.

use super::{Abort, Evaluator, Flow, Stop};
use crate::front::layout::{Part, PartId};
use crate::front::ty::{Head, Ty};
use crate::front::value::{Int, Leaf, Place, Val, untagged};
use crate::{
    Access, Action, Cmp, Element, Field, FlagId, Instr, NodeId, Num, Ptr, Reg, Test, Value,
};

const ARGUMENT: Val = Val::Element(Element::Arg);

/// A node's fields, by kind.
pub(super) struct Contents {
    pub link: Value,
    pub flags: Vec<(FlagId, Num)>,
    pub frozen: Vec<Val>,
}

pub(in crate::front) fn holds_element(value: &Val) -> bool {
    value.contains(&|value| *value == ARGUMENT)
}

impl Evaluator<'_, '_> {
    /// A value for an immutable field: constants, and the argument.
    pub(super) fn freeze(&mut self, value: Val) -> Flow {
        if value == Val::Default {
            // What is left is the default of the element's own generic type. It stands as 0.
            return Ok(Val::Element(Element::Const(0)));
        }
        let value = self.force(value)?;
        let mut is_constant = true;
        match value {
            Val::Data(ctor, fields) => {
                return Ok(Val::Data(
                    ctor,
                    fields
                        .iter()
                        .map(|field| self.freeze(field.clone()))
                        .collect::<Flow<_>>()?,
                ));
            }
            Val::Element(element @ Element::Of(_))
                if self.test(Test::Key(Cmp::Eq, element, Element::Arg))? =>
            {
                return Ok(ARGUMENT);
            }
            Val::Ref(_) | Val::Raw(_) | Val::Ptr(_) | Val::Address(_) => {
                is_constant = value == Val::Ptr(untagged(Ptr::Null))
            }
            _ => {
                value.map_leaves(&mut |leaf| {
                    is_constant &= matches!(leaf, Leaf::Int(Int::Const(_)));
                    leaf
                });
            }
        }
        if is_constant {
            Ok(value)
        } else {
            self.refuse("an immutable field of a new node may only hold a constant or the operation's argument")
        }
    }

    pub(super) fn contents(&mut self, node: Val) -> Flow<Contents> {
        let node = self.coerce(node, &self.layout.node_ty.clone())?;
        let mut contents = Contents {
            link: untagged(Ptr::Null),
            flags: Vec::new(),
            frozen: vec![Val::Uninit; self.layout.frozen.len()],
        };
        self.sort_fields(node, self.layout.node, &mut contents)?;
        Ok(contents)
    }

    pub(super) fn sort_fields(
        &mut self,
        value: Val,
        part: PartId,
        contents: &mut Contents,
    ) -> Flow<()> {
        match self.layout.part(part).clone() {
            Part::Record(_, parts) if parts.len() == value.fields().len() => {
                return parts
                    .iter()
                    .zip(value.fields())
                    .try_for_each(|(&part, field)| {
                        self.sort_fields(field.clone(), part, contents)
                    });
            }
            Part::Cell(Field::Link) => contents.link = self.encode(value, Field::Link)?,
            Part::Cell(field @ Field::Flag(flag)) => {
                contents.flags.push((flag, self.encode(value, field)?.num))
            }
            Part::Nullable(..) => contents.link = self.link_in(&value)?,
            Part::Present(flag, inner) => {
                let value = self.force(value)?;
                contents
                    .flags
                    .push((flag, Num::Const(value.fields().len() as i64)));
                value
                    .fields()
                    .iter()
                    .try_for_each(|content| self.sort_fields(content.clone(), inner, contents))?;
            }
            Part::Frozen(index) => {
                let value = match (value, self.layout.ty(part)) {
                    (Val::Into(source), Ty::Param(_)) => self.same_element((*source).clone())?,
                    (value, _) => value,
                };
                contents.frozen[index] = self.freeze(value)?;
            }
            Part::Lock(_) => {}
            _ => return self.mismatch("a node"),
        }
        Ok(())
    }

    pub(super) fn is_node(&self, value: &Val) -> bool {
        self.fits(value, &self.layout.node_ty)
            && (self.value_head(value) != Head::Any || *value == Val::Default)
    }

    pub(super) fn allocate(&mut self, node: Val) -> Flow {
        if !self.is_node(&node) && !matches!(node, Val::Into(_)) {
            return self.refuse("only nodes may be allocated with this type");
        }
        if self.constructing {
            let node = self.coerce(node, &self.layout.node_ty.clone())?;
            let Place::Local(_, slot, _) = self.push_slot(0, None, node) else {
                return self.mismatch("a node");
            };
            return Ok(Val::Ptr(untagged(Ptr::Fixed(NodeId(slot as u32)))));
        }
        if self.state.draft.is_some() {
            return self.refuse_empty_node();
        }
        let (
            Contents {
                link,
                mut flags,
                frozen,
            },
            dst,
        ) = (self.contents(node)?, self.fresh());
        flags.retain(|&(_, value)| value != Num::Const(0));
        self.emit(Instr::Alloc { dst, link, flags })?;
        self.state.cells.push((Ptr::Reg(dst), Field::Link, link));
        self.fill(dst, frozen)?;
        Ok(Val::Ptr(untagged(Ptr::Reg(dst))))
    }

    /// `std::alloc::alloc`. The draft ends in an extra `Gone` until its link is written.
    pub(super) fn allocate_blank(&mut self) -> Flow {
        if self.constructing {
            let place = self.push_slot(0, None, Val::Uninit);
            return Ok(self.address_of(place));
        }
        if self.state.draft.is_some() {
            return self.refuse_empty_node();
        }
        if !(self.layout.flags.iter().chain(&self.layout.locks)).all(|member| member.on_root) {
            return Err(self
                .error("`alloc` is read only for nodes without flags and locks")
                .help("use `Box::into_raw(Box::new(..))`")
                .into());
        }
        let (dst, link) = (self.fresh(), untagged(Ptr::Null));
        self.emit(Instr::Alloc {
            dst,
            link,
            flags: Vec::new(),
        })?;
        let mut fields = vec![Val::Uninit; self.layout.frozen.len()];
        fields.push(Val::Gone);
        self.state.draft = Some((dst, fields));
        Ok(Val::Ptr(untagged(Ptr::Reg(dst))))
    }

    /// The link of a node from `alloc` has to be written before any node's link is used.
    pub(super) fn initialise_link(&mut self, access: &Access) -> Flow<()> {
        let is_blank = |draft: &mut (Reg, Vec<Val>)| draft.1.last() == Some(&Val::Gone);
        if access.field != Field::Link
            || matches!((access.node, access.action), (Ptr::Fixed(_), Action::Load))
        {
            return Ok(());
        }
        match (self.state.draft.take_if(is_blank), access.action) {
            (None, _) => Ok(()),
            (Some((node, mut fields)), Action::Store(_)) if access.node == Ptr::Reg(node) => {
                fields.pop();
                self.fill(node, fields)
            }
            _ => Err(self
                .error("a link is used while that of a node from `alloc` is uninitialised")
                .help("write the whole node first")
                .into()),
        }
    }

    /// Sets a new node's immutable fields. It stays a draft until they hold the argument.
    pub(super) fn fill(&mut self, node: Reg, frozen: Vec<Val>) -> Flow<()> {
        match &self.template {
            _ if !frozen.iter().any(holds_element) || frozen.last() == Some(&Val::Gone) => {
                self.state.draft = Some((node, frozen))
            }
            None => return Err(Stop::Abort(Abort::Template(frozen))),
            Some(template) if *template == frozen => {}
            Some(_) => return self.refuse(
                "this node's immutable fields differ from those of the nodes allocated elsewhere",
            ),
        }
        Ok(())
    }
}

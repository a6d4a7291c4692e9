//! Names for the registers at a location, from the source's variables.

use super::eval::Scopes;
use super::items::Items;
use super::layout::Layout;
use super::value::{Ctor, Int, Place, Val};
use crate::{Element, Num, Ptr, Reg, Variable};

/// How good a name is; the best comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Variable,
    Field,
    /// `self` in a method of the node: it could be taken for the structure.
    Receiver,
    /// A guard or a reference to a field, which only leads to the node.
    Indirect,
}

struct Namer<'n, 'a> {
    items: &'n Items<'a>,
    layout: &'n Layout,
    scopes: &'n Scopes,
    found: Vec<(Rank, Variable)>,
}

impl Namer<'_, '_> {
    fn add(&mut self, reg: Option<Reg>, name: String, rank: Rank, is_link: bool) {
        self.found
            .extend(reg.map(|reg| (rank, Variable { reg, name, is_link })));
    }

    fn value(&mut self, value: &Val, name: &str, rank: Rank, depth: usize) {
        match value {
            _ if depth > 8 => {}
            Val::Ptr(word) | Val::Address(word) => {
                self.add(word.ptr.reg(), name.into(), rank, false);
                self.add(word.num.reg(), format!("{name}.tag()"), rank, false);
            }
            Val::Bool(Num::Reg(reg)) | Val::Int(Int::Reg(reg), _) => {
                self.add(Some(*reg), name.into(), rank, false)
            }
            Val::Element(Element::Of(reg))
            | Val::Field(Ptr::Reg(reg), _)
            | Val::Ref(Place::Inside(Ptr::Reg(reg), _)) => self.add(
                Some(*reg),
                format!("node_of({name})"),
                Rank::Indirect,
                false,
            ),
            Val::Ref(Place::Heap(node, part)) | Val::Raw(Place::Heap(node, part)) => match *part {
                part if part == self.layout.node => self.add(node.reg(), name.into(), rank, false),
                part if self.layout.is_link(part) => self.add(node.reg(), name.into(), rank, true),
                _ => self.add(
                    node.reg(),
                    format!("node_of({name})"),
                    Rank::Indirect,
                    false,
                ),
            },
            Val::Ref(Place::Local(scope, slot, path)) => {
                let root = self
                    .scopes
                    .get(*scope)
                    .and_then(|scope| scope.slots.get(*slot))
                    .map(|slot| &slot.1);
                if let Some(target) = root.and_then(|root| {
                    path.iter()
                        .try_fold(root, |value, &field| value.fields().get(field))
                }) {
                    self.value(target, name, rank, depth + 1);
                }
            }
            Val::Nullable(inner) => self.value(inner, name, rank, depth + 1),
            Val::Data(Ctor::Closure(_), _) => {}
            Val::Data(ctor, fields) => {
                for (position, field) in fields.iter().enumerate() {
                    let member = match *ctor {
                        Ctor::Adt(adt, variant)
                            if let adt = &self.items.adts[adt]
                                && let field = &adt.variants[variant].fields[position] =>
                        {
                            let is_wrapper = field.syntax.ident.is_none()
                                && (fields.len() == 1 || self.items.in_library(adt.module));
                            (!is_wrapper).then(|| format!("{name}.{}", field.name))
                        }
                        Ctor::Array => Some(format!("{name}[{position}]")),
                        _ => Some(format!("{name}.{position}")),
                    };
                    let rank = if member.is_some() && name != "self" {
                        rank.max(Rank::Field)
                    } else if member.is_some() {
                        Rank::Field
                    } else {
                        rank
                    };
                    self.value(field, member.as_deref().unwrap_or(name), rank, depth + 1);
                }
            }
            _ => {}
        }
    }
}

/// The names of the registers that `real` maps, the innermost function's first.
pub(super) fn variables(
    items: &Items<'_>,
    layout: &Layout,
    scopes: &Scopes,
    real: impl Fn(Reg) -> Option<Reg>,
) -> Vec<Variable> {
    let mut namer = Namer {
        items,
        layout,
        scopes,
        found: Vec::new(),
    };
    let (mut seen, mut frame, mut ranked) = (Vec::new(), 0, Vec::new());
    for (depth, scope) in scopes.iter().enumerate().rev() {
        for (slot, (var, value)) in scope.slots.iter().enumerate().rev() {
            let Some(name) = var.as_ref().and_then(|var| var.name.as_ref()) else {
                continue;
            };
            // A name that an inner variable has taken would mislead.
            if !matches!(value, Val::Gone | Val::Alias(_)) && !seen.contains(&name) {
                seen.push(name);
                namer.value(
                    value,
                    name,
                    if &**name == "self" {
                        Rank::Receiver
                    } else {
                        Rank::Variable
                    },
                    0,
                );
                ranked.extend(namer.found.drain(..).map(|(rank, variable)| {
                    ((rank.max(Rank::Field), frame, rank, depth, slot), variable)
                }));
            }
        }
        frame += usize::from(scope.is_frame);
    }
    ranked.sort_by_key(|(order, _)| *order);
    let mut variables: Vec<Variable> = Vec::new();
    for ((rank, ..), variable) in ranked {
        if let Some(reg) = real(variable.reg)
            && !variables.iter().any(|other| {
                other.reg == reg && (other.name == variable.name || rank == Rank::Indirect)
            })
        {
            variables.push(Variable { reg, ..variable });
        }
    }
    variables
}

//! Names for the registers at a step, from the variables of the source.

use super::layout::{Layout, WORD};
use super::source::{Source, is_library};
use super::state::State;
use super::value::{Address, Base, Extension, Object, Part, Piece, Val, slice};
use crate::{Element, Reg, Variable};
use compiler::Origin;
use ir::{Member, Shape, SourceType, TypeId, Value};

/// How deep a name goes into a value.
const MAX_DEPTH: usize = 12;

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

/// A name for a register that has not been allocated yet.
#[derive(Clone)]
pub(super) struct Name {
    rank: Rank,
    variable: Variable,
}

/// A variable of the source that is in scope.
pub(super) struct Local {
    pub depth: usize,
    pub slot: Object,
    name: String,
    ty: TypeId,
}

/// The user's variables in scope, the outermost function's first, and in each the earliest first.
pub(super) fn locals(source: &Source, state: &State) -> Vec<Local> {
    let mut locals = Vec::new();
    for (depth, frame) in state.frames.iter().enumerate() {
        let point = frame.point;
        let Some(body) = source.body(point.function) else {
            continue;
        };
        let instruction = &body.function.blocks[point.block.index()].instructions[point.index];
        let (Origin::User(_), Some(here)) = (&body.origin, instruction.location) else {
            continue;
        };
        let mut found = Vec::new();
        for binding in body.function.bindings.iter().filter(|it| it.in_memory) {
            if let Value::Register(register) = binding.value
                && binding.fragment == 0
                && source.program.in_scope(binding.variable, here)
                && let Some(variable) = source.program.variable(binding.variable)
                && let Some(ty) = variable.ty
                && !variable.name.is_empty()
            {
                let slot = match frame.registers[register.index()] {
                    Val::Address(Address {
                        base: Base::Private(object),
                        offset: 0,
                        ..
                    }) => object,
                    _ => Object::Slot {
                        depth: depth as u16,
                        register: register.0,
                    },
                };
                let declared = binding.location.and_then(|at| source.span(at));
                let name = variable.name;
                let local = Local {
                    depth,
                    slot,
                    name,
                    ty,
                };
                found.push((declared, local));
            }
        }
        found.sort_by_key(|(declared, _)| *declared);
        locals.extend(found.into_iter().map(|(_, local)| local));
    }
    locals
}

struct Namer<'n> {
    source: &'n Source<'n>,
    layout: &'n Layout,
    state: &'n State,
    found: Vec<Name>,
}

impl Namer<'_> {
    fn add(&mut self, reg: Option<Reg>, name: String, rank: Rank, is_link: bool) {
        self.found.extend(reg.map(|reg| Name {
            rank,
            variable: Variable { reg, name, is_link },
        }));
    }

    fn value(&mut self, ty: TypeId, bytes: &[Piece], name: &str, rank: Rank, depth: usize) {
        let Some(ty) = self.source.program.source_type(ty) else {
            return;
        };
        let part = |member: &Member| slice(bytes, member.offset, member.size);
        let members = match &ty.shape {
            _ if depth > MAX_DEPTH || bytes.is_empty() || ty.name.starts_with("{closure") => return,
            Shape::Scalar(_) => return self.scalar(None, bytes, name, rank, depth),
            Shape::Pointer(to) => return self.scalar(*to, bytes, name, rank, depth),
            Shape::Array { element, len } => {
                let size = ty.size / len.max(&1);
                for index in 0..*len.min(&8) {
                    let (bytes, name) =
                        (slice(bytes, index * size, size), format!("{name}[{index}]"));
                    self.value(*element, &bytes, &name, rank.max(Rank::Field), depth + 1);
                }
                return;
            }
            Shape::Struct(members) | Shape::Union(members) => members,
            Shape::Enum { tag, variants } => {
                let tag = match tag.as_ref().map(|tag| Val::pack(part(tag), tag.size)) {
                    Some(Val::Const(tag)) => Some(tag),
                    _ => None,
                };
                let with = |tag| variants.iter().find(|variant| variant.tag == tag);
                match with(tag).or(with(None)) {
                    Some(variant) => &variant.members,
                    None => return,
                }
            }
        };
        let members: Vec<&Member> = members.iter().filter(|member| member.size > 0).collect();
        for member in &members {
            let (name, rank) = match is_wrapper(&ty, member, members.len()) {
                true => (name.to_owned(), rank),
                false if name == "self" => (format!("self.{}", member.name), Rank::Field),
                false => (format!("{name}.{}", member.name), rank.max(Rank::Field)),
            };
            self.value(member.ty, &part(member), &name, rank, depth + 1);
        }
    }

    fn scalar(
        &mut self,
        to: Option<TypeId>,
        bytes: &[Piece],
        name: &str,
        rank: Rank,
        depth: usize,
    ) {
        let size = (to.and_then(|to| self.source.program.source_type(to))).map(|to| to.size);
        let (node, address) = match bytes[0].val {
            Val::Number(reg, Extension::Bit) => {
                return self.add(Some(reg), name.into(), rank, false);
            }
            Val::Key(Element::Of(reg))
            | Val::Part(Part {
                element: Element::Of(reg),
                ..
            }) => return self.add(Some(reg), format!("node_of({name})"), Rank::Indirect, false),
            Val::Address(address) => match address.base {
                Base::Node(node) => (node.reg(), address),
                Base::Private(Object::Heap(index)) => {
                    (self.state.heap.get(&index).and_then(|it| it.node), address)
                }
                Base::Private(slot) => {
                    if let Some((to, size)) = to.zip(size) {
                        let bytes = slice(self.state.bytes(slot), address.offset as u64, size);
                        self.value(to, &bytes, name, rank, depth + 1);
                    }
                    return;
                }
                Base::Global(_) | Base::Home(_) => return,
            },
            _ => return,
        };
        let offset = address.offset as u64;
        let link = self.layout.link().map(|link| link.offset);
        // In an `Arc`, the node follows the two counts.
        let is_whole = size.map_or(offset == 0, |size| {
            offset + size == self.layout.node_size() && (offset == 0 || offset == 2 * WORD)
        });
        if size == Some(WORD) && link == Some(offset) {
            self.add(node, name.into(), rank, true);
        } else if is_whole {
            self.add(node, name.into(), rank, false);
            self.add(address.tag.reg(), format!("{name}.tag()"), rank, false);
        } else {
            self.add(node, format!("node_of({name})"), Rank::Indirect, false);
        }
    }
}

/// Whether a reader would call a member by the name of the whole.
fn is_wrapper(ty: &SourceType, member: &Member, members: usize) -> bool {
    match is_library(ty) {
        true => members == 1 || ty.namespace != "crossbeam_epoch::atomic",
        false => members == 1 && member.name == "0",
    }
}

/// The names that the variables give to registers, the innermost function's first.
pub(super) fn names(source: &Source, layout: &Layout, state: &State) -> Vec<Name> {
    let mut namer = Namer {
        source,
        layout,
        state,
        found: Vec::new(),
    };
    let (locals, mut taken, mut ranked) = (locals(source, state), Vec::new(), Vec::new());
    for (position, local) in locals.iter().enumerate().rev() {
        let bytes = state.bytes(local.slot);
        // A name that an inner variable has taken would mislead.
        if bytes.is_empty() || taken.contains(&&local.name) {
            continue;
        }
        taken.push(&local.name);
        let rank = match &*local.name {
            "self" => Rank::Receiver,
            _ => Rank::Variable,
        };
        namer.value(local.ty, bytes, &local.name, rank, 0);
        ranked.extend(namer.found.drain(..).map(|name| {
            let frame = std::cmp::Reverse(local.depth);
            (
                (name.rank.max(Rank::Field), frame, name.rank, position),
                name,
            )
        }));
    }
    ranked.sort_by_key(|(order, _)| *order);
    ranked.into_iter().map(|(_, name)| name).collect()
}

/// The names whose registers `real` maps.
pub(super) fn allocated(names: &[Name], real: impl Fn(Reg) -> Option<Reg>) -> Vec<Variable> {
    let mut variables: Vec<Variable> = Vec::new();
    for Name { rank, variable } in names {
        if let Some(reg) = real(variable.reg)
            && !variables.iter().any(|other| {
                other.reg == reg && (other.name == variable.name || *rank == Rank::Indirect)
            })
        {
            variables.push(Variable {
                reg,
                ..variable.clone()
            });
        }
    }
    variables
}

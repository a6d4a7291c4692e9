//! Runs the constructor, to find the fixed nodes and what they hold.

use super::allocate::Contents;
use super::{Abort, Evaluator, Flow, State};
use crate::front::error::Site;
use crate::front::graph::{Graph, Op};
use crate::front::items::FnId;
use crate::front::layout::{MAX_FIXED, Part, PartId, fixed};
use crate::front::ty::Ty;
use crate::front::value::{Callee, Ctor, Leaf, Place, Val, untagged};
use crate::{Field, NodeId, Num, Ptr, Storage, Value, Word};

/// The nodes that the constructor allocated and the structure leads to, as slots of the outermost
/// scope, in the order in which they become fixed nodes.
struct Reached {
    first: usize,
    slots: Vec<usize>,
}

impl Reached {
    fn rename(&mut self, ptr: Ptr) -> Ptr {
        let Ptr::Fixed(slot) = ptr else { return ptr };
        let position = self
            .slots
            .iter()
            .position(|&other| other == slot.index())
            .unwrap_or_else(|| {
                self.slots.push(slot.index());
                self.slots.len() - 1
            });
        Ptr::Fixed(NodeId((self.first + position) as u32))
    }
}

impl Evaluator<'_, '_> {
    /// Evaluates `constructor`, or else the type's default.
    pub(in crate::front) fn construct(
        &mut self,
        ty: &Ty,
        constructor: Option<FnId>,
        site: Site,
    ) -> Result<(), Abort> {
        let callee = Val::Fn(constructor.map_or_else(|| Callee::Default(ty.clone()), Callee::Fn));
        (self.constructing, self.site) = (true, site);
        let entry = self.graph.push(Op::NOP, site);
        self.state = State::at(entry);
        // Nothing is known of its arguments, so code that looks at one is refused.
        let args = vec![Val::Opaque; constructor.map_or(0, |id| self.function(id).params.len())];
        let mut runs = 0;
        let outcomes = self.explore(&mut |this| {
            let structure = this.scoped(super::Scope::for_temporaries(), site, |this| {
                this.call(Place::constant(callee.clone()), args.clone())
            })?;
            let structure = match structure {
                Val::Data(Ctor::Adt(adt, _), content) if adt == this.lang.inline => {
                    content[0].clone()
                }
                bare => bare,
            };
            let structure = this.coerce(structure, ty)?;
            runs += 1;
            if runs == 1 {
                this.place_structure(structure)?;
            }
            Ok(Val::unit())
        })?;
        self.constructing = false;
        match std::mem::take::<Graph>(&mut self.graph).error() {
            Some(error) => Err(error.into()),
            None if outcomes.len() == 1 => Ok(()),
            None => Err(self
                .error("the constructor has to return, and to build the same structure every time")
                .help("write it without loops")
                .into()),
        }
    }

    fn place_structure(&mut self, structure: Val) -> Flow<()> {
        let mut reached = Reached {
            first: self.layout.fixed.len(),
            slots: Vec::new(),
        };
        let mut holders = Vec::new();
        self.place_part(
            structure,
            self.layout.root,
            "head",
            &mut reached,
            &mut holders,
        )?;
        let mut placed = 0;
        while let Some(&slot) = reached.slots.get(placed) {
            let id = NodeId(self.layout.fixed.len() as u32);
            if id.index() >= MAX_FIXED {
                return self.refuse(format!(
                    "the constructor makes more than {MAX_FIXED} links and nodes"
                ));
            }
            self.layout.fixed.push(fixed(String::new(), Storage::Boxed));
            let node = self.local(0, slot, &[])?.clone();
            self.place_node(id, node, &mut reached)?;
            placed += 1;
        }
        self.name_sentinels(&holders);
        Ok(())
    }

    fn place_node(&mut self, id: NodeId, node: Val, reached: &mut Reached) -> Flow<()> {
        let contents = self.contents(node)?;
        self.set_cells(id, &contents, reached)?;
        self.sentinels.push((id, contents.frozen));
        Ok(())
    }

    fn constant(&self, num: Num) -> Flow<i64> {
        if let Num::Const(value) = num {
            Ok(value)
        } else {
            self.refuse("the constructor has to build the same structure every time")
        }
    }

    fn set_cells(&mut self, id: NodeId, contents: &Contents, reached: &mut Reached) -> Flow<()> {
        let Value { ptr, num } = contents.link;
        let ptr = match reached.rename(ptr) {
            Ptr::Null => None,
            Ptr::Fixed(node) => Some(node),
            Ptr::Reg(reg) => self.constant(Num::Reg(reg)).map(|_| None)?,
        };
        self.layout.fixed[id.index()].link = Word {
            ptr,
            num: self.constant(num)?,
        };
        for &(flag, value) in &contents.flags {
            self.layout.fixed[id.index()].flags |= u8::from(self.constant(value)? != 0) << flag.0;
        }
        Ok(())
    }

    /// `holders` collects each field that points to a node, as a name for that node.
    fn place_part(
        &mut self,
        value: Val,
        part: PartId,
        name: &str,
        reached: &mut Reached,
        holders: &mut Vec<(NodeId, String)>,
    ) -> Flow<()> {
        match self.layout.part(part).clone() {
            Part::At(id, inner) if inner == self.layout.node => {
                self.place_node(id, value, reached)?
            }
            Part::At(id, inner) => {
                let mut contents = Contents {
                    link: untagged(Ptr::Null),
                    flags: Vec::new(),
                    frozen: Vec::new(),
                };
                self.sort_fields(value, inner, &mut contents)?;
                self.set_cells(id, &contents, reached)?;
                holders.extend(
                    self.layout.fixed[id.index()]
                        .link
                        .ptr
                        .map(|node| (node, name.to_owned())),
                );
            }
            Part::Record(adt, parts) if parts.len() == value.fields().len() => {
                let declared = adt
                    .map(|adt| &self.items.adts[adt])
                    .filter(|adt| !self.items.in_library(adt.module));
                for (position, (&part, field)) in parts.iter().zip(value.fields()).enumerate() {
                    let own = declared
                        .map(|adt| &*adt.variants[0].fields[position].name)
                        .filter(|own| own.parse::<usize>().is_err());
                    self.place_part(field.clone(), part, own.unwrap_or(name), reached, holders)?;
                }
            }
            Part::Cell(field) => {
                let word = self.encode(value, field)?;
                let initial = self.constant(word.num)?;
                match field {
                    Field::Counter(counter) => {
                        self.layout.counters[usize::from(counter)].initial = initial
                    }
                    Field::Flag(flag) => {
                        self.layout.fixed[0].flags |= u8::from(initial != 0) << flag.0
                    }
                    Field::Link => return self.mismatch("a link field"),
                }
            }
            Part::Constant(index) => {
                let mut is_constant =
                    !value.contains(&|value| matches!(value, Val::Ref(_) | Val::Raw(_)));
                let value = value.map_leaves(&mut |leaf| match leaf {
                    Leaf::Ptr(ptr @ (Ptr::Null | Ptr::Fixed(_))) => Leaf::Ptr(reached.rename(ptr)),
                    _ => {
                        is_constant &= matches!(
                            leaf,
                            Leaf::Bit(Num::Const(_))
                                | Leaf::Int(crate::front::value::Int::Const(_))
                        );
                        leaf
                    }
                });
                if !is_constant {
                    return self.refuse(format!("the constructor has to give `{name}` a constant, or a pointer to a node that it allocated"));
                }
                if let Some(Value {
                    ptr: Ptr::Fixed(node),
                    ..
                }) = value.pointer()
                {
                    holders.push((node, name.to_owned()));
                }
                self.constants
                    .resize(self.constants.len().max(index + 1), Val::Opaque);
                self.constants[index] = value;
            }
            Part::Lock(_) => {}
            _ => return self.mismatch("the structure"),
        }
        Ok(())
    }

    /// A node goes by the one field that points to it. One that several share is a queue's dummy.
    fn name_sentinels(&mut self, holders: &[(NodeId, String)]) {
        for index in 0..self.layout.fixed.len() {
            let nodes = &self.layout.fixed;
            if nodes[index].storage == Storage::Boxed {
                let names: Vec<_> = holders
                    .iter()
                    .filter(|(node, _)| node.index() == index)
                    .collect();
                let name = match names[..] {
                    [] => "tail",
                    [(_, only)] => only,
                    _ => "dummy",
                };
                let is_taken = nodes.iter().any(|other| other.name == name);
                self.layout.fixed[index].name = if is_taken {
                    format!("sentinel{index}")
                } else {
                    name.to_owned()
                };
            }
        }
    }
}

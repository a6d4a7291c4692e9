//! Works the layout out from the declarations.

use super::{
    Layout, MAX_FIXED, MAX_PARTS, Part, PartId, fields, fixed, node_type, pointee, targets,
};
use crate::front::error::{Error, Site};
use crate::front::items::{AdtId, Items};
use crate::front::ty::Ty;
use crate::front::value::Ctor;
use crate::{Counter, Field, FlagId, LockId, MAX_FLAGS, MAX_LOCKS, Member, NodeId, Storage};

/// Where in a type the layout has got to.
#[derive(Clone)]
struct Position {
    name: String,
    site: Site,
    on_root: bool,
    /// Whether it is inside an atomic, cell or lock.
    shared: bool,
    /// Whether its fixed node has been chosen.
    placed: bool,
    depth: usize,
}

struct Builder<'i, 'a> {
    items: &'i Items<'a>,
    layout: Layout,
    /// The fields of a node that some operation writes although their type does not say so.
    written: &'i [String],
    constants: usize,
    visited: usize,
    root_has_link: bool,
}

impl Layout {
    pub(in crate::front) fn new(
        items: &Items<'_>,
        structure: AdtId,
        written: &[String],
    ) -> Result<Layout, Error> {
        let (ty, site) = (
            items.adts[structure].generic(structure),
            items.adts[structure].site,
        );
        let node_ty = node_type(items, &ty).ok_or_else(|| {
            Error::new(site, format!("`{}` has no linked nodes", items.adts[structure].name))
                .help("a node is a struct with one `Atomic`, `AtomicPtr`, raw pointer, or `Option` of a `Box`, `Arc` or `NonNull` that leads to its own type")
        })?;
        let layout = Layout {
            parts: Vec::new(),
            root: 0,
            node: 0,
            node_ty: node_ty.clone(),
            fixed: vec![fixed("self".into(), Storage::Field)],
            flags: Vec::new(),
            locks: Vec::new(),
            counters: Vec::new(),
            frozen: Vec::new(),
            link_name: String::new(),
            owning: false,
            reference_counted: false,
        };
        let mut builder = Builder {
            items,
            layout,
            written,
            constants: 0,
            visited: 0,
            root_has_link: false,
        };
        let start = Position {
            name: String::new(),
            site,
            on_root: false,
            shared: false,
            placed: true,
            depth: 0,
        };
        builder.layout.node = builder.part(&node_ty, &start)?;
        builder.layout.root = builder.part(
            &ty,
            &Position {
                on_root: true,
                placed: false,
                ..start
            },
        )?;
        Ok(builder.layout)
    }
}

impl Position {
    fn refuse(&self, why: impl std::fmt::Display) -> Error {
        let subject = if self.name.is_empty() {
            "the node type".into()
        } else {
            format!("the field `{}`", self.name)
        };
        Error::new(self.site, format!("{subject} {why}"))
    }

    fn member(&self) -> Member {
        Member {
            name: self.name.clone(),
            on_root: self.on_root,
        }
    }
}

impl Builder<'_, '_> {
    fn intern(&mut self, part: Part, ty: &Ty) -> PartId {
        let (entry, parts) = ((part, ty.clone()), &mut self.layout.parts);
        parts
            .iter()
            .position(|other| *other == entry)
            .unwrap_or_else(|| {
                parts.push(entry);
                parts.len() - 1
            })
    }

    fn part(&mut self, ty: &Ty, at: &Position) -> Result<PartId, Error> {
        self.visited += 1;
        if self.visited > MAX_PARTS {
            return Err(at.refuse(format_args!("takes the types past {MAX_PARTS} parts")));
        }
        if at.on_root && *ty == self.layout.node_ty {
            if at.depth == 0 {
                return Err(Error::new(at.site, "the structure is its own node type")
                    .help("wrap the head node in a struct of its own"));
            }
            let node = self.add_fixed(at.name.clone(), Storage::Inline, at)?;
            return Ok(self.intern(Part::At(node, self.layout.node), ty));
        }
        if !at.placed && at.depth > 0 && self.is_mutable_link(ty, at.shared, 0) {
            let name = format!("self.{}", at.name);
            let node = if std::mem::replace(&mut self.root_has_link, true) {
                self.add_fixed(name, Storage::Field, at)?
            } else {
                self.layout.fixed[0].name = name;
                NodeId::ROOT
            };
            let link = self.part(
                ty,
                &Position {
                    placed: true,
                    ..at.clone()
                },
            )?;
            return Ok(self.intern(Part::At(node, link), ty));
        }
        let part = self.shape(ty, at)?;
        Ok(self.intern(part, ty))
    }

    fn add_fixed(
        &mut self,
        name: String,
        storage: Storage,
        at: &Position,
    ) -> Result<NodeId, Error> {
        if self.layout.fixed.len() >= MAX_FIXED {
            return Err(at.refuse(format_args!(
                "takes the structure past {MAX_FIXED} links and nodes"
            )));
        }
        self.layout.fixed.push(fixed(name, storage));
        Ok(NodeId(self.layout.fixed.len() as u32 - 1))
    }

    fn points_to_node(&self, ty: &Ty) -> bool {
        pointee(self.items, ty) == Some(&self.layout.node_ty)
    }

    /// For an enum like `Option<Box<Node>>`: the variant with the pointer, and the pointer's type.
    fn nullable(&self, ty: &Ty) -> Option<(Ctor, Ty)> {
        let Ty::Adt(adt, _) = ty else { return None };
        let variants = &self.items.adts[*adt].variants;
        let full = variants
            .iter()
            .position(|variant| !variant.fields.is_empty())?;
        let [pointer] = &fields(self.items, ty)[..] else {
            return None;
        };
        let is_pointer =
            matches!(pointer, Ty::Adt(pointer, _) if self.items.adts[*pointer].has("non_null"));
        (variants.len() == 2 && is_pointer && self.points_to_node(pointer))
            .then(|| (Ctor::Adt(*adt, full), pointer.clone()))
    }

    fn is_mutable_link(&self, ty: &Ty, shared: bool, depth: usize) -> bool {
        match ty {
            _ if self.nullable(ty).is_some() => shared,
            Ty::Ptr(_) | Ty::Address(_) => shared && self.points_to_node(ty),
            Ty::Adt(adt, _) if depth < 16 && !self.items.adts[*adt].is_enum => {
                match &fields(self.items, ty)[..] {
                    [only] => self.is_mutable_link(
                        only,
                        shared || self.items.adts[*adt].has("shared"),
                        depth + 1,
                    ),
                    _ => false,
                }
            }
            _ => false,
        }
    }

    fn flag(&mut self, at: &Position) -> Result<FlagId, Error> {
        if self.layout.flags.len() >= MAX_FLAGS {
            return Err(at.refuse(format_args!(
                "is one flag too many; the limit is {MAX_FLAGS}"
            )));
        }
        self.layout.flags.push(at.member());
        Ok(FlagId(self.layout.flags.len() as u8 - 1))
    }

    fn shape(&mut self, ty: &Ty, at: &Position) -> Result<Part, Error> {
        let items = self.items;
        let is_constant = at.on_root && !at.shared;
        let is_written = if at.on_root {
            at.shared
        } else {
            self.written.contains(&at.name)
        };
        match ty {
            Ty::Adt(adt, _) if items.adts[*adt].has("lock") => {
                if self.layout.locks.len() >= MAX_LOCKS {
                    return Err(at.refuse(format_args!(
                        "is one lock too many; the limit is {MAX_LOCKS}"
                    )));
                }
                self.layout.locks.push(at.member());
                return Ok(Part::Lock(LockId(self.layout.locks.len() as u8 - 1)));
            }
            Ty::Adt(adt, args) if !items.adts[*adt].is_enum => return self.record(*adt, args, at),
            Ty::Tuple(types) => {
                let field = |(index, ty)| {
                    self.part(
                        ty,
                        &Position {
                            name: format!("{}.{index}", at.name),
                            depth: at.depth + 1,
                            ..at.clone()
                        },
                    )
                };
                return Ok(Part::Record(
                    None,
                    types
                        .iter()
                        .enumerate()
                        .map(field)
                        .collect::<Result<_, _>>()?,
                ));
            }
            _ if is_constant => {}
            _ if let Some((full, pointer)) = self.nullable(ty) => {
                return Ok(Part::Nullable(full, self.part(&pointer, at)?));
            }
            Ty::Ptr(_) | Ty::Address(_) if self.points_to_node(ty) => {
                if !at.on_root
                    && !std::mem::replace(&mut self.layout.link_name, at.name.clone()).is_empty()
                {
                    return Err(at
                        .refuse("is a second link in the node")
                        .help("only singly linked nodes are read"));
                }
                return Ok(Part::Cell(Field::Link));
            }
            _ if targets(items, ty).contains(&self.layout.node_ty) => {
                return Err(at
                    .refuse("holds links in an enum or array")
                    .help("use one pointer, or an `Option` of a `Box`, `Arc` or `NonNull`"));
            }
            Ty::Int(int) if at.on_root => {
                self.layout.counters.push(Counter {
                    name: at.name.clone(),
                    initial: 0,
                    unsigned: !int.signed,
                    bits: int.bits,
                });
                return Ok(Part::Cell(Field::Counter(
                    self.layout.counters.len() as u8 - 1,
                )));
            }
            Ty::Bool | Ty::Int(_) if is_written => {
                return Ok(Part::Cell(Field::Flag(self.flag(at)?)));
            }
            Ty::Adt(adt, args) if is_written => match &items.adts[*adt].variants[..] {
                [off, on] if off.fields.is_empty() && on.fields.is_empty() => {
                    return Ok(Part::Cell(Field::Flag(self.flag(at)?)));
                }
                _ if *adt == items.lang("Option") && !at.on_root => {
                    self.layout.frozen.push(at.name.clone());
                    let content = self.intern(Part::Frozen(self.layout.frozen.len() - 1), &args[0]);
                    return Ok(Part::Present(self.flag(at)?, content));
                }
                _ => {}
            },
            _ => {}
        }
        if at.on_root {
            self.constants += 1;
            return Ok(Part::Constant(self.constants - 1));
        }
        self.layout.frozen.push(at.name.clone());
        Ok(Part::Frozen(self.layout.frozen.len() - 1))
    }

    fn record(&mut self, mut id: AdtId, args: &[Ty], at: &Position) -> Result<Part, Error> {
        let items = self.items;
        if items.adts[id].has("smart") {
            if args.first() != Some(&self.layout.node_ty) {
                id = items.lang("Inline");
            } else if items.adts[id].has("owning") {
                self.layout.owning |= !at.on_root;
            } else {
                self.layout.reference_counted = true;
            }
        }
        let (adt, mut parts) = (&items.adts[id], Vec::new());
        for (field, ty) in adt.variants[0].fields.iter().zip(adt.field_types(0, args)) {
            let mut inner = Position {
                shared: at.shared || adt.has("shared"),
                depth: at.depth + 1,
                ..at.clone()
            };
            if let (false, Some(ident)) = (items.in_library(adt.module), &field.syntax.ident) {
                (inner.name, inner.site) = (field.name.to_string(), ident.span().into());
            } else if inner.name.is_empty() && !items.in_library(adt.module) {
                inner.name = field.name.to_string();
            }
            parts.push(
                if adt.has("atomic") && !at.on_root && !matches!(ty, Ty::Ptr(_) | Ty::Address(_)) {
                    let flag = self.flag(&inner)?;
                    self.intern(Part::Cell(Field::Flag(flag)), &ty)
                } else {
                    if inner.name.is_empty()
                        && matches!(ty, Ty::Adt(lock, _) if items.adts[lock].has("lock"))
                    {
                        inner.name = "lock".into();
                    }
                    self.part(&ty, &inner)?
                },
            );
        }
        Ok(Part::Record(Some(id), parts))
    }
}

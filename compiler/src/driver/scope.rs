//! How the driver's module names the crate's items.
//!
//! The driver imports nothing of the user's, so no name of theirs can shadow one of its own.

use crate::survey::{Bound, Field, ModuleId, Survey, Ty};
use std::cell::RefCell;
use std::collections::BTreeSet;

/// The driver of one structure, as a child of the module that defines it.
pub(super) struct Scope<'s> {
    pub(super) survey: &'s Survey,
    pub(super) module: ModuleId,
    crates: RefCell<BTreeSet<String>>,
    variants: RefCell<Vec<String>>,
}

impl<'s> Scope<'s> {
    pub(super) fn new(survey: &'s Survey, module: ModuleId) -> Self {
        Scope {
            survey,
            module,
            crates: RefCell::default(),
            variants: RefCell::default(),
        }
    }

    /// A type or trait, with `lifetime` for each of its lifetimes.
    pub(super) fn write(&self, ty: &Ty, lifetime: &str) -> Option<String> {
        let list = |types: &[Ty]| {
            types
                .iter()
                .map(|ty| self.write(ty, lifetime))
                .collect::<Option<Vec<_>>>()
        };
        let generic = |args: Vec<String>| {
            let path = self.path(ty)?;
            Some(if args.is_empty() {
                path
            } else {
                format!("{path}<{}>", args.join(", "))
            })
        };
        let bound = |bound: &Bound| match bound.closure() {
            Some((inputs, output)) => Some(format!(
                "{}({}) -> {}",
                self.path(&bound.of)?,
                list(inputs)?.join(", "),
                self.write(output, lifetime)?
            )),
            None => self.write(&bound.of, lifetime),
        };
        match ty {
            Ty::Local(id, args) => {
                let (generics, mut written) = (&self.survey[*id].generics, list(args)?);
                // Outside braces, a constant's path would be taken for a type's.
                for ((text, arg), param) in written.iter_mut().zip(args).zip(&generics.params) {
                    if param.constant.is_some() && arg.foreign().is_some() {
                        *text = format!("{{ {text} }}");
                    }
                }
                generic([vec![lifetime.to_owned(); generics.lifetimes], written].concat())
            }
            Ty::Foreign(_, args) => generic(list(args)?),
            Ty::Token => Some("Token".to_owned()),
            Ty::Const(value) => Some(format!("{{ {value} }}")),
            Ty::Ref {
                to,
                mutable,
                is_static,
            } => {
                let (own, mutable) = (
                    if *is_static { "'static" } else { lifetime },
                    if *mutable { "mut " } else { "" },
                );
                Some(format!("&{own} {mutable}{}", self.write(to, lifetime)?))
            }
            Ty::Tuple(parts) => Some(tuple(&list(parts)?)),
            Ty::Slice(parts) => Some(format!("[{}]", list(parts)?.join("; "))),
            Ty::Dyn(bounds) => Some(format!(
                "(dyn {})",
                bounds
                    .iter()
                    .map(bound)
                    .collect::<Option<Vec<_>>>()?
                    .join(" + ")
            )),
            Ty::Param(_) | Ty::Impl(_) | Ty::FnPointer(_) | Ty::Associated(..) | Ty::Unknown => {
                None
            }
        }
    }

    /// A type in an expression, where rustc infers what cannot be written.
    pub(super) fn infer(&self, ty: &Ty) -> String {
        self.write(ty, "'_")
            .unwrap_or_else(|| match (ty, self.path(ty)) {
                (Ty::Local(_, args) | Ty::Foreign(_, args), Some(path)) => {
                    format!(
                        "{path}<{}>",
                        args.iter()
                            .map(|arg| self.infer(arg))
                            .collect::<Vec<_>>()
                            .join(", ")
                    )
                }
                _ => "_".to_owned(),
            })
    }

    /// The path of a named type or trait, without its arguments.
    pub(super) fn path(&self, ty: &Ty) -> Option<String> {
        match (ty, ty.foreign_crate()) {
            (Ty::Local(id, _), _) => self.survey.modules.path_to_def(*id, self.module),
            (Ty::Foreign(path, _), Some("std" | "core" | "alloc")) => {
                Some(format!("std::{}", path[1..].join("::")))
            }
            // A glob has imported it, perhaps privately in another module.
            (_, None) if ty.is("Arc") => Some("std::sync::Arc".to_owned()),
            (Ty::Foreign(path, _), other) => {
                self.crates.borrow_mut().extend(other.map(str::to_owned));
                Some(path.join("::"))
            }
            _ => None,
        }
    }

    /// The path of a function of crossbeam-epoch, if the crate depends on it.
    pub(super) fn epoch(&self, function: &str) -> Option<String> {
        let (_, path) = [
            ("crossbeam_epoch", "crossbeam_epoch"),
            ("crossbeam", "crossbeam::epoch"),
        ]
        .into_iter()
        .find(|(name, _)| self.survey.modules.has_crate(name))?;
        self.path(&Ty::named(&format!("{path}::{function}"), Vec::new()))
    }

    /// Whether the driver may name a field of `owner`.
    pub(super) fn sees(&self, owner: &Ty, field: &Field) -> bool {
        owner.def().is_some_and(|id| {
            self.survey
                .modules
                .sees(self.module, self.survey[id].module, field.visibility)
        })
    }

    /// The statement that reports a variant.
    pub(super) fn variant(&self, name: &str) -> String {
        let mut variants = self.variants.borrow_mut();
        let index = variants
            .iter()
            .position(|own| own == name)
            .unwrap_or_else(|| {
                variants.push(name.to_owned());
                variants.len() - 1
            });
        format!("miner_variant({index});")
    }

    /// The crates and the variants that have been written.
    pub(super) fn finish(self) -> (BTreeSet<String>, Vec<String>) {
        (self.crates.into_inner(), self.variants.into_inner())
    }
}

/// A tuple type, value or pattern.
pub(super) fn tuple(parts: &[String]) -> String {
    format!(
        "({}{})",
        parts.join(", "),
        if parts.len() == 1 { "," } else { "" }
    )
}

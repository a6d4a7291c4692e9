//! Walks a crate's modules, and collects the items that are compiled and the names that they bind.

use super::macros::Macros;
use super::names::{Module, Target};
use super::outline::outline;
use super::{DefId, ModuleId, Modules, Visibility, cfg};
use crate::Project;
use std::path::{Path, PathBuf};
use syn::ext::IdentExt;
use syn::{ImplItem, Item, UseTree};

/// How deep modules and macro calls may nest.
const DEPTH: u32 = 64;

/// A crate's items, before their types are read.
pub(super) struct Walked<'p> {
    pub(super) project: &'p Project,
    pub(super) modules: Modules,
    /// Types, aliases and traits, by [`DefId`].
    pub(super) defs: Vec<(ModuleId, Item)>,
    /// Implementations, functions, constants, statics, and exported macros.
    pub(super) code: Vec<(ModuleId, Item)>,
    macros: Macros,
}

/// Where the items of a module are.
#[derive(Clone)]
struct Scope {
    module: ModuleId,
    /// The folder of its children's files.
    children: PathBuf,
    /// The folder that a `path` attribute starts from.
    base: PathBuf,
    depth: u32,
}

pub(super) fn walk(project: &Project) -> Walked<'_> {
    let crates = project.dependencies().map(str::to_owned).collect();
    let modules = Modules::new(project.edition() == "2015", crates);
    let mut walked = Walked {
        project,
        modules,
        defs: Vec::new(),
        code: Vec::new(),
        macros: Macros::default(),
    };
    let module = walked.modules.add(Module {
        name: "crate".to_owned(),
        ..Module::default()
    });
    walked.file(module, project.root(), None, 0);
    walked
}

impl Walked<'_> {
    fn file(&mut self, module: ModuleId, path: &Path, children: Option<PathBuf>, depth: u32) {
        path.clone_into(&mut self.modules[module].file);
        let base = path.parent().unwrap_or(path).to_owned();
        let scope = Scope {
            module,
            children: children.unwrap_or_else(|| base.clone()),
            base,
            depth,
        };
        if let Some(file) = self.parse(path) {
            self.items(&scope, file.items);
        }
    }

    fn parse(&self, path: &Path) -> Option<syn::File> {
        let file = outline(self.project.read(path)?)?;
        cfg::is_active(self.project, &file.attrs).then_some(file)
    }

    fn items(&mut self, scope: &Scope, items: Vec<Item>) {
        if scope.depth < DEPTH {
            for item in items {
                self.item(scope, item);
            }
        }
    }

    fn item(&mut self, scope: &Scope, mut item: Item) {
        let (project, module) = (self.project, scope.module);
        let is_active = |attributes: &[syn::Attribute]| cfg::is_active(project, attributes);
        let visible = |attributes: &[syn::Attribute], written: &syn::Visibility| {
            cfg::visibility(project, attributes, written)
        };
        match &mut item {
            Item::Struct(syn::ItemStruct {
                attrs, vis, ident, ..
            })
            | Item::Enum(syn::ItemEnum {
                attrs, vis, ident, ..
            })
            | Item::Type(syn::ItemType {
                attrs, vis, ident, ..
            })
            | Item::Trait(syn::ItemTrait {
                attrs, vis, ident, ..
            }) if is_active(attrs) => {
                self.bind(
                    module,
                    ident,
                    visible(attrs, vis),
                    Target::Def(DefId(self.defs.len())),
                );
                self.defs.push((module, item));
            }
            Item::Fn(function) if is_active(&function.attrs) => {
                let name = &function.sig.ident;
                self.bind(
                    module,
                    name,
                    visible(&function.attrs, &function.vis),
                    Target::Function(module, name.to_string()),
                );
                self.code.push((module, item));
            }
            Item::Const(syn::ItemConst {
                attrs,
                vis,
                ident,
                expr,
                ..
            })
            | Item::Static(syn::ItemStatic {
                attrs,
                vis,
                ident,
                expr,
                ..
            }) if is_active(attrs) => {
                let target = Target::Function(module, ident.to_string());
                self.bind(module, ident, visible(attrs, vis), target);
                // An implementation holds everywhere, even if it is written in a block.
                if let syn::Expr::Block(inner) = &mut **expr {
                    for statement in std::mem::take(&mut inner.block.stmts) {
                        if let syn::Stmt::Item(block @ Item::Impl(_)) = statement {
                            self.item(scope, block);
                        }
                    }
                }
                self.code.push((module, item));
            }
            Item::Impl(block) if is_active(&block.attrs) => {
                block.items = self.members(std::mem::take(&mut block.items), scope.depth);
                self.code.push((module, item));
            }
            Item::Use(import) if is_active(&import.attrs) => {
                let prefix = import.leading_colon.iter().map(|_| String::new()).collect();
                self.import(
                    module,
                    visible(&import.attrs, &import.vis),
                    prefix,
                    &import.tree,
                );
            }
            Item::ExternCrate(other) if is_active(&other.attrs) => {
                let name = other.rename.as_ref().map_or(&other.ident, |(_, name)| name);
                let target = match other.ident.to_string() {
                    own if own == "self" => Target::Module(Modules::ROOT),
                    other => Target::Foreign(vec![other]),
                };
                self.bind(module, name, visible(&other.attrs, &other.vis), target);
            }
            Item::Mod(child) if is_active(&child.attrs) => self.module(scope, child),
            Item::Macro(call) if is_active(&call.attrs) => {
                self.call(scope, call);
                if cfg::is_exported(project, &call.attrs) {
                    self.code.push((module, item));
                }
            }
            _ => {}
        }
    }

    fn call(&mut self, scope: &Scope, call: &syn::ItemMacro) {
        let items = if let Some(name) = &call.ident {
            return self.macros.define(name, call.mac.tokens.clone());
        } else if call.mac.path.is_ident("include") {
            let name = call.mac.parse_body::<syn::LitStr>().ok();
            let file = name.and_then(|name| {
                self.parse(&self.modules[scope.module].file.with_file_name(name.value()))
            });
            file.map(|file| file.items).unwrap_or_default()
        } else {
            self.macros.expand(self.project, &call.mac)
        };
        self.items(
            &Scope {
                depth: scope.depth + 1,
                ..scope.clone()
            },
            items,
        );
    }

    /// The members of an `impl` that are compiled.
    fn members(&mut self, members: Vec<ImplItem>, depth: u32) -> Vec<ImplItem> {
        let mut active = Vec::new();
        for member in members {
            match &member {
                ImplItem::Fn(syn::ImplItemFn { attrs, .. })
                | ImplItem::Const(syn::ImplItemConst { attrs, .. })
                | ImplItem::Type(syn::ImplItemType { attrs, .. })
                    if cfg::is_active(self.project, attrs) =>
                {
                    active.push(member);
                }
                ImplItem::Macro(call)
                    if depth < DEPTH && cfg::is_active(self.project, &call.attrs) =>
                {
                    let expanded = self.macros.expand(self.project, &call.mac);
                    active.extend(self.members(expanded, depth + 1));
                }
                _ => {}
            }
        }
        active
    }

    fn module(&mut self, scope: &Scope, child: &mut syn::ItemMod) {
        let name = child.ident.to_string();
        let module = self.modules.add(Module {
            name,
            parent: Some(scope.module),
            ..Module::default()
        });
        self.bind(
            scope.module,
            &child.ident,
            cfg::visibility(self.project, &child.attrs, &child.vis),
            Target::Module(module),
        );
        let given = cfg::path(self.project, &child.attrs).map(|path| scope.base.join(path));
        let (name, depth) = (child.ident.unraw().to_string(), scope.depth + 1);
        let folder = scope.children.join(&name);
        if let Some((brace, items)) = child.content.take() {
            let end = brace.span.close().start();
            self.modules[module].file = self.modules[scope.module].file.clone();
            self.modules[module].end = Some((end.line, end.column));
            let folder = given.unwrap_or(folder);
            self.items(
                &Scope {
                    module,
                    children: folder.clone(),
                    base: folder,
                    depth,
                },
                items,
            );
        } else if let Some(path) = given {
            self.file(module, &path, None, depth);
        } else {
            let beside = scope.children.join(name + ".rs");
            let path = if self.project.read(&beside).is_some() {
                beside
            } else {
                folder.join("mod.rs")
            };
            self.file(module, &path, Some(folder), depth);
        }
    }

    fn import(
        &mut self,
        module: ModuleId,
        visibility: Visibility,
        mut path: Vec<String>,
        tree: &UseTree,
    ) {
        match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                self.import(module, visibility, path, &step.tree);
            }
            UseTree::Name(syn::UseName { ident: old @ new })
            | UseTree::Rename(syn::UseRename {
                ident: old,
                rename: new,
                ..
            }) => {
                let name = if new == "self" {
                    path.last().cloned().unwrap_or_default()
                } else {
                    new.to_string()
                };
                path.push(old.to_string());
                self.modules[module]
                    .names
                    .push((name, visibility, Target::Import(path)));
            }
            UseTree::Glob(_) if path.is_empty() => {}
            UseTree::Glob(_) => self.modules[module].globs.push((visibility, path)),
            UseTree::Group(group) => {
                for tree in &group.items {
                    self.import(module, visibility, path.clone(), tree);
                }
            }
        }
    }

    fn bind(
        &mut self,
        module: ModuleId,
        name: &syn::Ident,
        visibility: Visibility,
        target: Target,
    ) {
        self.modules[module]
            .names
            .push((name.to_string(), visibility, target));
    }
}

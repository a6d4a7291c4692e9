//! The module tree: what a path means in a module, and by which path a module reaches an item.

use super::{DefId, ModuleId, Visibility};
use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::ops::{Index, IndexMut};
use std::path::PathBuf;

/// What a name stands for.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Target {
    Module(ModuleId),
    Def(DefId),
    /// A free function, by its module and its name there.
    Function(ModuleId, String),
    Foreign(Vec<String>),
    /// A `use` that is not resolved yet.
    Import(Vec<String>),
}

/// Who writes a path.
#[derive(Clone, Copy)]
enum Viewer {
    Module(ModuleId),
    /// Another crate, which uses what is at least this visible.
    Outside(Visibility),
}

#[derive(Default)]
pub(crate) struct Module {
    pub(super) name: String,
    pub(super) parent: Option<ModuleId>,
    /// The file that holds its items.
    pub(crate) file: PathBuf,
    /// The line and column of its closing brace, if it is inline.
    pub(crate) end: Option<(usize, usize)>,
    pub(super) names: Vec<(String, Visibility, Target)>,
    pub(super) globs: Vec<(Visibility, Vec<String>)>,
}

pub(crate) struct Modules {
    all: Vec<Module>,
    /// In edition 2015, a `use` starts at the crate's root.
    imports_from_root: bool,
    crates: Vec<String>,
    /// An entry is `None` while it is worked out, which ends cycles of imports.
    lookups: RefCell<BTreeMap<(ModuleId, String), Option<Target>>>,
}

impl Modules {
    pub(super) const ROOT: ModuleId = ModuleId(0);

    pub(super) fn new(imports_from_root: bool, mut crates: Vec<String>) -> Modules {
        crates.extend(["std", "core", "alloc"].map(String::from));
        Modules {
            all: Vec::new(),
            imports_from_root,
            crates,
            lookups: RefCell::default(),
        }
    }

    pub(super) fn add(&mut self, module: Module) -> ModuleId {
        self.all.push(module);
        ModuleId(self.all.len() - 1)
    }

    /// Whether the crate depends on this one.
    pub(crate) fn has_crate(&self, name: &str) -> bool {
        self.crates.iter().any(|own| own == name)
    }

    /// What a path of a type or trait means in `module`. An empty first segment is a leading `::`.
    pub(super) fn resolve(&self, module: ModuleId, path: &[String]) -> Option<Target> {
        let (first, rest) = path.split_first()?;
        let start = match first.as_str() {
            "" if self.imports_from_root => return self.resolve(Self::ROOT, rest),
            "" => Target::Foreign(Vec::new()),
            "crate" => Target::Module(Self::ROOT),
            "self" | "super" => return self.descend(Target::Module(module), path),
            _ => self.lookup(module, first).or_else(|| {
                self.has_crate(first)
                    .then(|| Target::Foreign(vec![first.clone()]))
            })?,
        };
        self.descend(start, rest)
    }

    fn descend(&self, start: Target, path: &[String]) -> Option<Target> {
        path.iter()
            .try_fold(start, |target, segment| match (target, segment.as_str()) {
                (target, "self") => Some(target),
                (Target::Module(module), "super") => self[module].parent.map(Target::Module),
                (Target::Module(module), _) => self.lookup(module, segment),
                (Target::Foreign(path), _) => Some(Target::Foreign(
                    [&path[..], std::slice::from_ref(segment)].concat(),
                )),
                _ => None,
            })
    }

    fn import(&self, module: ModuleId, path: &[String]) -> Option<Target> {
        let is_relative = path
            .first()
            .is_some_and(|first| first == "self" || first == "super");
        self.resolve(
            if self.imports_from_root && !is_relative {
                Self::ROOT
            } else {
                module
            },
            path,
        )
    }

    fn follow(&self, module: ModuleId, target: &Target) -> Option<Target> {
        if let Target::Import(path) = target {
            self.import(module, path)
        } else {
            Some(target.clone())
        }
    }

    /// A function is found only where no type or module has the name.
    fn lookup(&self, module: ModuleId, name: &str) -> Option<Target> {
        let key = (module, name.to_owned());
        if let Some(known) = self.lookups.borrow().get(&key) {
            return known.clone();
        }
        self.lookups.borrow_mut().insert(key.clone(), None);
        let own = self[module].names.iter().filter(|(own, ..)| own == name);
        let found = own
            .filter_map(|(.., target)| self.follow(module, target))
            .min_by_key(|target| matches!(target, Target::Function(..)))
            .or_else(|| {
                self.globbed(module).into_iter().find_map(|(_, source)| {
                    let mut names = self[source].names.iter();
                    let (.., target) = names.find(|(own, visibility, _)| {
                        own == name && self.sees(module, source, *visibility)
                    })?;
                    self.follow(source, target)
                })
            });
        // A miss may be due to a cycle that is still open, so only a hit is kept.
        match &found {
            Some(_) => self.lookups.borrow_mut().insert(key, found.clone()),
            None => self.lookups.borrow_mut().remove(&key),
        };
        found
    }

    /// The crate's modules whose names `module` imports by globs, directly or not.
    fn globbed(&self, module: ModuleId) -> Vec<(Visibility, ModuleId)> {
        let guard = (module, "*".to_owned());
        if self
            .lookups
            .borrow_mut()
            .insert(guard.clone(), None)
            .is_some()
        {
            return Vec::new();
        }
        let (mut found, mut next) = (vec![(Visibility::Public, module)], 0);
        while let Some(&(outer, through)) = found.get(next) {
            next += 1;
            for (visibility, path) in self[through]
                .globs
                .iter()
                .filter(|glob| self.sees(module, through, glob.0))
            {
                if self.has_crate(&path[0]) {
                    continue;
                }
                if let Some(Target::Module(source)) = self.import(through, path)
                    && found.iter().all(|&(_, seen)| seen != source)
                {
                    found.push((outer.min(*visibility), source));
                }
            }
        }
        self.lookups.borrow_mut().remove(&guard);
        found.split_off(1)
    }

    /// The path of a name that is not known in `module`: a macro or a foreign glob provides it.
    pub(super) fn unseen(&self, module: ModuleId, path: &[String]) -> Vec<String> {
        let mut whole: Vec<String> = self
            .ancestors(module)
            .map(|id| self[id].name.clone())
            .collect();
        whole.reverse();
        if path.first().is_some_and(|first| first == "crate") {
            whole.clear();
        }
        [&whole, path].concat()
    }

    /// The path of an item by the modules that declare it.
    pub(crate) fn path_of(&self, module: ModuleId, name: &str) -> String {
        self.unseen(module, &[name.to_owned()]).join("::")
    }

    /// Whether a module, or one around it, passes `test`.
    pub(crate) fn is_within(&self, module: ModuleId, test: impl Fn(&Module) -> bool) -> bool {
        self.ancestors(module).any(|id| test(&self[id]))
    }

    fn ancestors(&self, module: ModuleId) -> impl Iterator<Item = ModuleId> {
        std::iter::successors(Some(module), |&id| self[id].parent)
    }

    /// Whether code in `from` may name an item of `owner`.
    pub(crate) fn sees(&self, from: ModuleId, owner: ModuleId, visibility: Visibility) -> bool {
        let scope = match visibility {
            Visibility::Private => owner,
            Visibility::Parent => self[owner].parent.unwrap_or(owner),
            Visibility::Crate | Visibility::Hidden | Visibility::Public => Self::ROOT,
        };
        self.ancestors(from).any(|id| id == scope)
    }

    pub(crate) fn path_to_def(&self, id: DefId, from: ModuleId) -> Option<String> {
        self.path_to(&Target::Def(id), Viewer::Module(from))
    }

    pub(crate) fn path_to_function(
        &self,
        module: ModuleId,
        name: &str,
        from: ModuleId,
    ) -> Option<String> {
        self.path_to(
            &Target::Function(module, name.to_owned()),
            Viewer::Module(from),
        )
    }

    /// Whether another crate is meant to name it.
    pub(crate) fn exports(&self, id: DefId) -> bool {
        self.path_to(&Target::Def(id), Viewer::Outside(Visibility::Public))
            .is_some()
    }

    pub(crate) fn exports_function(&self, module: ModuleId, name: &str) -> bool {
        self.path_to(
            &Target::Function(module, name.to_owned()),
            Viewer::Outside(Visibility::Public),
        )
        .is_some()
    }

    /// Whether another crate can name it, if only by a path that the documentation hides.
    pub(crate) fn lets_name(&self, id: DefId) -> bool {
        self.path_to(&Target::Def(id), Viewer::Outside(Visibility::Hidden))
            .is_some()
    }

    pub(crate) fn lets_call(&self, module: ModuleId, name: &str) -> bool {
        let function = Target::Function(module, name.to_owned());
        self.path_to(&function, Viewer::Outside(Visibility::Hidden))
            .is_some()
    }

    /// The shortest path that `viewer` may write.
    fn path_to(&self, wanted: &Target, viewer: Viewer) -> Option<String> {
        let sees = |owner, visibility| match viewer {
            Viewer::Module(from) => self.sees(from, owner, visibility),
            Viewer::Outside(least) => visibility >= least,
        };
        let (mut seen, mut pending) = (
            vec![Self::ROOT],
            VecDeque::from([(Self::ROOT, "crate".to_owned())]),
        );
        while let Some((module, path)) = pending.pop_front() {
            let sources = [(Visibility::Public, module)]
                .into_iter()
                .chain(self.globbed(module));
            for (_, source) in sources.filter(|&(visibility, _)| sees(module, visibility)) {
                for (name, visibility, target) in &self[source].names {
                    let is_shadowed = || {
                        source != module && self.lookup(module, name) != self.follow(source, target)
                    };
                    if !sees(source, *visibility) || name == "_" || is_shadowed() {
                        continue;
                    }
                    match self.follow(source, target) {
                        Some(target) if target == *wanted => {
                            return Some(format!("{path}::{name}"));
                        }
                        Some(Target::Module(child)) if !seen.contains(&child) => {
                            seen.push(child);
                            pending.push_back((child, format!("{path}::{name}")));
                        }
                        _ => {}
                    }
                }
            }
        }
        None
    }
}

impl Index<ModuleId> for Modules {
    type Output = Module;

    fn index(&self, id: ModuleId) -> &Module {
        &self.all[id.0]
    }
}

impl IndexMut<ModuleId> for Modules {
    fn index_mut(&mut self, id: ModuleId) -> &mut Module {
        &mut self.all[id.0]
    }
}

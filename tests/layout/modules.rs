//! The modules of one crate, and where each name that they use is defined.
//!
//! It follows paths only: a method call uses no module.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use syn::visit::Visit;
use syn::{Item, UseTree};

/// The segments of a path. A module's begins below `crate`.
type Segments = Vec<String>;

/// How many imports a name may pass through. Globs can lead to each other without end.
const MAX_HOPS: usize = 6;

#[derive(Default)]
struct Module {
    defined: BTreeSet<String>,
    imported: BTreeMap<String, Segments>,
    globs: Vec<Segments>,
    mentioned: BTreeSet<Segments>,
}

pub(crate) struct Crate(BTreeMap<Segments, Module>);

impl Crate {
    pub(crate) fn read(root: &Path, read: &dyn Fn(&Path) -> Option<String>) -> Crate {
        let items = |path: &Path| Some(syn::parse_file(&read(path)?).unwrap().items);
        let mut modules = BTreeMap::new();
        let mut queue = vec![(Segments::new(), items(root).unwrap())];
        while let Some((path, contents)) = queue.pop() {
            let mut module = Module::default();
            for item in contents.into_iter().filter(|item| !is_test(item)) {
                let Item::Mod(child) = item else {
                    module.add(&item);
                    continue;
                };
                let path = [&path[..], &[child.ident.to_string()]].concat();
                let file = root.with_file_name(path.join("/") + ".rs");
                let nested = root.with_file_name(path.join("/") + "/mod.rs");
                let contents = child
                    .content
                    .map(|it| it.1)
                    .or_else(|| items(&file).or(items(&nested)));
                queue.push((path, contents.unwrap_or_else(|| panic!("no {file:?}"))));
            }
            modules.insert(path, module);
        }
        Crate(modules)
    }

    /// Each module, the home of something that it uses, and that thing's name.
    pub(crate) fn uses(&self) -> Vec<(Segments, Segments, String)> {
        let mut uses = Vec::new();
        for (user, module) in &self.0 {
            for path in &module.mentioned {
                let found = self.resolve(user, path, MAX_HOPS);
                uses.extend(found.map(|(home, name)| (user.clone(), home, name)));
            }
        }
        uses
    }

    /// The module that `path` leads to or that defines its item, and the name that it has there.
    fn resolve(&self, from: &[String], path: &[String], hops: usize) -> Option<(Segments, String)> {
        let Some((name, rest)) = path.split_first() else {
            return Some((from.to_vec(), "self".into()));
        };
        let (module, child) = (&self.0[from], [from, &path[..1]].concat());
        let through = |prefix: &Segments, rest: &[String]| {
            self.resolve(from, &[prefix, rest].concat(), hops.checked_sub(1)?)
        };
        let is_item = rest.is_empty() && module.imported.contains_key(name);
        match name.as_str() {
            "crate" => self.resolve(&[], rest, hops),
            "super" => self.resolve(from.split_last()?.1, rest, hops),
            "self" if rest.is_empty() => None,
            "self" => self.resolve(from, rest, hops),
            _ if self.0.contains_key(&child) && !is_item => self.resolve(&child, rest, hops),
            _ if let Some(import) = module.imported.get(name) => through(import, rest),
            _ if module.defined.contains(name) => Some((from.to_vec(), name.clone())),
            _ => module.globs.iter().find_map(|glob| through(glob, path)),
        }
    }
}

fn is_test(item: &Item) -> bool {
    let text = item.to_token_stream().to_string().replace(' ', "");
    (text.split('{').next()).is_some_and(|head| head.contains("#[cfg(test)]"))
}

impl Module {
    fn add(&mut self, item: &Item) {
        self.visit_item(item);
        let name = match item {
            Item::Const(item) => Some(&item.ident),
            Item::Enum(item) => Some(&item.ident),
            Item::Fn(item) => Some(&item.sig.ident),
            Item::Static(item) => Some(&item.ident),
            Item::Struct(item) => Some(&item.ident),
            Item::Trait(item) => Some(&item.ident),
            Item::Type(item) => Some(&item.ident),
            Item::Macro(item) if item.ident.is_some() => item.ident.as_ref(),
            // A macro may define any type that it is given and the module does not import.
            Item::Macro(item) => {
                let words = item.mac.tokens.clone().into_iter().map(|it| it.to_string());
                (self.defined).extend(words.filter(|word| word.starts_with(char::is_uppercase)));
                None
            }
            _ => None,
        };
        self.defined.extend(name.map(ToString::to_string));
    }

    fn import(&mut self, prefix: &[String], tree: &UseTree) {
        let path = |last: &syn::Ident| match last == "self" && !prefix.is_empty() {
            true => prefix.to_vec(),
            false => [prefix, &[last.to_string()]].concat(),
        };
        let (path, name) = match tree {
            UseTree::Path(it) => return self.import(&path(&it.ident), &it.tree),
            UseTree::Group(it) => return it.items.iter().for_each(|it| self.import(prefix, it)),
            UseTree::Glob(_) => return self.globs.push(prefix.to_vec()),
            UseTree::Name(it) => (path(&it.ident), None),
            UseTree::Rename(it) => (path(&it.ident), Some(it.rename.to_string())),
        };
        let name = name.unwrap_or_else(|| path[path.len() - 1].clone());
        self.mentioned.insert(path.clone());
        self.imported.insert(name, path);
    }

    /// The paths among tokens that `syn` leaves unparsed.
    fn scan(&mut self, tokens: TokenStream) {
        let (mut path, mut colons) = (Segments::new(), 0);
        for token in tokens {
            match &token {
                TokenTree::Punct(it) if it.as_char() == ':' => colons += 1,
                TokenTree::Ident(it) if std::mem::take(&mut colons) == 2 => {
                    path.push(it.to_string());
                    self.mentioned.insert(path.clone());
                }
                TokenTree::Ident(it) => path = vec![it.to_string()],
                TokenTree::Group(it) => self.scan(it.stream()),
                _ => path.clear(),
            }
        }
    }
}

impl Visit<'_> for Module {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.import(&[], &item.tree);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let segments = path.segments.iter().map(|it| it.ident.to_string());
        self.mentioned.insert(segments.collect());
        syn::visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.scan(call.tokens.clone());
    }
}

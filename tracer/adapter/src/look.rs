//! Writes the code that reads links and counters, through whatever structs and locks hold them.

use crate::syntax::mentions;
use crate::{Error, Interface, Look};
use quote::ToTokens;
use syn::visit::Visit;
use syn::{File, ItemStruct, ItemType, Type};

/// Types that the runtime's `Peek` looks into. Method calls see through the others by themselves.
const WRAPPERS: &[&str] = &["Cell", "Mutex", "RwLock", "UnsafeCell"];

#[derive(Clone, Default)]
struct Types<'a> {
    structs: Vec<&'a ItemStruct>,
    /// The names of all structs, tried or not.
    defined: Vec<String>,
    aliases: Vec<&'a ItemType>,
    enums_with_arc: Vec<String>,
}

impl<'a> Visit<'a> for Types<'a> {
    fn visit_item_struct(&mut self, item: &'a ItemStruct) {
        self.structs.push(item);
        self.defined.push(item.ident.to_string());
    }

    fn visit_item_enum(&mut self, item: &'a syn::ItemEnum) {
        if mentions(item.to_token_stream(), &|word| word == "Arc") {
            self.enums_with_arc.push(item.ident.to_string());
        }
    }

    fn visit_item_type(&mut self, item: &'a ItemType) {
        self.aliases.push(item);
    }
}

impl Types<'_> {
    /// The names in a type, with those that its aliases stand for.
    fn words(&self, ty: &Type, depth: usize) -> Vec<String> {
        let text = ty.to_token_stream().to_string();
        let expand = |word: &str| match self.aliases.iter().find(|alias| alias.ident == word) {
            Some(alias) if depth < self.aliases.len() => self.words(&alias.ty, depth + 1),
            _ => vec![word.to_owned()],
        };
        text.split(|c: char| !c.is_alphanumeric() && c != '_')
            .flat_map(expand)
            .collect()
    }

    /// The accesses that lead from the struct `owner` to a field `name`. Each struct is tried once.
    fn path(&mut self, owner: &str, name: &str) -> Option<String> {
        let index = self.structs.iter().position(|item| item.ident == owner)?;
        let fields = &self.structs.swap_remove(index).fields;
        let mut fields: Vec<_> = fields
            .members()
            .map(|member| member.to_token_stream().to_string())
            .zip(fields)
            .collect();
        fields.sort_by_key(|(member, _)| member != name);
        fields.into_iter().find_map(|(member, field)| {
            let words = self.words(&field.ty, 0);
            let outside = words
                .iter()
                .take_while(|&word| !self.defined.contains(word));
            let is_wrapper = |word: &&String| {
                WRAPPERS.contains(&word.as_str())
                    || word.starts_with("AtomicI")
                    || word.starts_with("AtomicU")
            };
            let here = format!(
                ".{member}{}",
                ".miner_peek()".repeat(outside.filter(is_wrapper).count())
            );
            if member == name {
                return Some(here);
            }
            Some(here + &words.iter().find_map(|word| self.path(word, name))?)
        })
    }
}

/// Whether an `Arc` may be what frees a node: one is in a struct that holds the element, at any depth.
pub(crate) fn counts_references(file: &File, interface: &Interface) -> bool {
    let mut types = Types::default();
    types.visit_file(file);
    let (mut open, mut rest): (Vec<_>, Vec<_>) = types
        .structs
        .iter()
        .copied()
        .partition(|item| holds(item, &interface.element));
    while let Some(item) = open.pop() {
        for word in item
            .fields
            .iter()
            .flat_map(|field| types.words(&field.ty, 0))
        {
            if word == "Arc" || types.enums_with_arc.contains(&word) {
                return true;
            }
            open.extend(rest.extract_if(.., |item| item.ident == word));
        }
    }
    false
}

fn holds(item: &ItemStruct, field: &str) -> bool {
    item.fields
        .members()
        .any(|member| member.to_token_stream().to_string() == field)
}

/// A block that reads the shape of `this`, and rejects the reported one.
pub(crate) fn code(look: &Look, file: &File, interface: &Interface) -> Result<String, Error> {
    let mut types = Types::default();
    types.visit_file(file);
    let path = |owner: &str, name: &str| {
        let path = types.clone().path(owner, name);
        path.ok_or_else(|| Error(format!("`{owner}` has no field `{name}`")))
    };

    let node = types
        .structs
        .iter()
        .find(|item| holds(item, &interface.element))
        .map(|item| item.ident.to_string());
    let next = path(&node.unwrap_or_default(), &look.link)?;

    let mut code = "use miner_rt::{Element as _, look::{Link as _, Peek as _}}; \
                        let mut shape = miner_rt::look::Shape::default();"
        .to_owned();
    for (name, inline) in &look.lists {
        let field = path(&interface.name, name)?;
        let first = if *inline {
            format!("&raw const this{field}")
        } else {
            format!("this{field}.miner_target()")
        };
        code += &format!(
            "unsafe {{ shape.follow({name:?}, {first}, |node| node{next}.miner_target()) }};"
        );
    }
    for name in &look.counters {
        code += &format!(
            "shape.counter({name:?}, this{}.to_arg() as i64);",
            path(&interface.name, name)?
        );
    }
    Ok(format!("{{ {code} shape.reject({:?}) }}", look.reported))
}

//! Writes the code that constructs the structure and calls its operations.
//!
//! It reads only the shape of each signature, and leaves the types of keys and results to inference.

use crate::elements::{Elements, conversion_target};
use crate::syntax::{Block, blocks, last_segment, mentions, text};
use crate::{ENTRY, Edits, Error, Interface, Placement, Role, look};
use quote::ToTokens;
use syn::visit::Visit;
use syn::{FnArg, ImplItem, Item, ItemImpl, ReturnType, Signature, Type};

/// The file's other names for the epoch guard.
#[derive(Default)]
struct GuardNames(Vec<String>);

impl GuardNames {
    fn contains(&self, name: &str) -> bool {
        name == "Guard" || self.0.iter().any(|known| known == name)
    }
}

impl Visit<'_> for GuardNames {
    fn visit_use_rename(&mut self, import: &syn::UseRename) {
        if import.ident == "Guard" {
            self.0.push(import.rename.to_string());
        }
    }

    fn visit_item_type(&mut self, alias: &syn::ItemType) {
        if last_segment(&alias.ty).is_some_and(|ident| self.contains(&ident.to_string())) {
            self.0.push(alias.ident.to_string());
        }
    }
}

/// The functions of the blocks, those outside traits first.
fn functions<'a>(blocks: &[Block<'a>]) -> Vec<(Block<'a>, &'a Signature)> {
    let mut functions = Vec::new();
    for &block in blocks {
        for item in &block.0.items {
            if let ImplItem::Fn(function) = item {
                functions.push((block, &function.sig));
            }
        }
    }
    functions.sort_by_key(|(block, _)| block.0.trait_.is_some());
    functions
}

fn call(signature: &Signature, call: String) -> String {
    match signature.safety {
        syn::Safety::Unsafe(_) => format!("unsafe {{ {call} }}"),
        _ => call,
    }
}

/// Whether the struct of that name derives `Default`.
fn derives_default(items: &[Item], name: &str) -> bool {
    items.iter().any(|item| match item {
        Item::Struct(item) if item.ident == name => item.attrs.iter().any(|attr| {
            attr.path().is_ident("derive")
                && mentions(attr.to_token_stream(), &|word| word == "Default")
        }),
        Item::Mod(module) => module
            .content
            .iter()
            .any(|(_, items)| derives_default(items, name)),
        _ => false,
    })
}

/// A call of the constructor that the step program was read from. No operation looks at its arguments.
fn constructor(file: &syn::File, functions: &[(Block, &Signature)], name: &str) -> String {
    let is_own = |word: &str| word == "Self" || word == name;
    let returns_self = |signature: &Signature| match &signature.output {
        ReturnType::Type(_, ty) if let Some(outer) = last_segment(ty) => {
            is_own(&outer.to_string())
                || (outer == "Arc" || outer == "Box") && mentions(ty.to_token_stream(), &is_own)
        }
        _ => false,
    };
    let has_default = derives_default(&file.items, name);
    let candidates = functions.iter().filter(|(block, signature)| {
        signature.receiver().is_none()
            && returns_self(signature)
            && (signature.inputs.is_empty() || block.0.trait_.is_none() && !has_default)
    });
    let best = candidates
        .map(|function| function.1)
        .min_by_key(|signature| {
            (
                signature.inputs.len(),
                signature.ident != "new",
                signature.ident != "default",
            )
        });
    let Some(signature) = best else {
        return "<MinerStructure as Default>::default()".to_owned();
    };
    let arguments = signature.inputs.iter().map(|input| match input {
        FnArg::Typed(input) if let Some(target) = conversion_target(&input.ty) => {
            format!("<{}>::default(),", text(target))
        }
        _ => "Default::default(),".to_owned(),
    });
    call(
        signature,
        format!(
            "MinerStructure::{}({})",
            signature.ident,
            arguments.collect::<String>()
        ),
    )
}

/// The block that makes one call. A guard that it needs is pinned first and dropped last.
fn operation(signature: &Signature, role: Role, guards: &GuardNames, instance: &str) -> String {
    let is_generic = |name: &str| {
        name == "impl"
            || signature
                .generics
                .type_params()
                .any(|param| param.ident == name)
    };
    let (mut needs_key, mut guard) = (!matches!(role, Role::Pop | Role::PopIf), "");
    let mut arguments = String::new();
    for input in &signature.inputs {
        let FnArg::Typed(input) = input else { continue };
        let has = |test: &dyn Fn(&str) -> bool| mentions(input.ty.to_token_stream(), &test);
        let borrow = match &*input.ty {
            Type::Reference(reference) if reference.mutability.is_some() => "&mut ",
            Type::Reference(_) => "&",
            _ => "",
        };
        let is_guard = has(&|name| guards.contains(name));
        let argument = if !is_guard && std::mem::take(&mut needs_key) {
            let ty = match conversion_target(&input.ty) {
                Some(target) => text(target),
                None if has(&|name| name == "str") => "String".to_owned(),
                None if has(&is_generic) => instance.to_owned(),
                None => "_".to_owned(),
            };
            format!("<{ty} as miner_rt::Element>::from_arg(call.arg)")
        } else if role == Role::PopIf
            && (has(&is_generic) || has(&|name| ["fn", "dyn"].contains(&name)))
        {
            "|_| miner_rt::accepts()".to_owned()
        } else {
            guard = "let mut guard = miner_rt::stand_in::callers_guard();";
            "guard".to_owned()
        };
        arguments += &format!("{borrow}{argument},");
    }
    let reply = call(signature, format!("this.{}({arguments})", signature.ident));
    let answer = match role {
        Role::Push => format!("{{ let _ = {reply}; miner_rt::Answer::Unit }}"),
        Role::Pop | Role::PopIf => format!("miner_rt::popped({reply})"),
        _ => format!("miner_rt::SetReply::answer(&{reply})"),
    };
    format!("{{ {guard} let answer = {answer}; answer }}")
}

/// Items that name the structure `MinerStructure`, with `instance` for each type parameter.
fn instantiation(block: &ItemImpl, instance: &str) -> String {
    let types = block
        .generics
        .type_params()
        .map(|param| format!("type {} = {instance};", param.ident));
    let constants = block
        .generics
        .const_params()
        .map(|param| format!("const {}: {} = 1 as _;", param.ident, text(&param.ty)));
    let mut structure = text(&block.self_ty).replace("'_", "'static");
    for param in block.generics.lifetimes() {
        structure = structure.replace(&param.lifetime.to_string(), "'static");
    }
    types.chain(constants).collect::<String>() + &format!("type MinerStructure = {structure};")
}

/// Puts the driver after the `impl` of the first operation, where it sees what that `impl` sees.
pub(crate) fn insert(
    file: &syn::File,
    interface: &Interface,
    placement: &Placement,
    lines: usize,
    edits: &mut Edits,
) -> Result<(), Error> {
    let mut found = Vec::new();
    blocks(&file.items, &interface.name, 0, &mut found);
    let functions = functions(&found);
    let mut guards = GuardNames::default();
    guards.visit_file(file);
    let mut elements = Elements::default();
    elements.visit_file(file);
    let (runtime, instance) = (placement.runtime, elements.instance());
    let (mut home, mut traits, mut methods, mut arms) =
        (None, String::new(), String::new(), String::new());
    for (index, (name, role)) in interface.methods.iter().enumerate() {
        let function = functions
            .iter()
            .find(|(_, signature)| signature.ident == name && signature.receiver().is_some());
        let &(block, signature) = function
            .ok_or_else(|| Error(format!("`{}` has no method `{name}`", interface.name)))?;
        home.get_or_insert(block);
        for input in &signature.inputs {
            if let FnArg::Typed(input) = input {
                elements.implement(&input.ty, runtime, edits);
            }
        }
        if let Some((path, _)) = &block.0.trait_ {
            let segments: Vec<_> = path
                .segments
                .iter()
                .map(|segment| segment.ident.to_string())
                .collect();
            traits += &format!("use {} as _;", segments.join("::"));
        }
        methods += &format!("({name:?}, miner_rt::Role::{role:?}),");
        arms += &format!(
            "{index} => {},",
            operation(signature, *role, &guards, &instance)
        );
    }
    if let Some(look) = &interface.look {
        methods += "(\"look\", miner_rt::Role::Look),";
        arms += &format!(
            "{} => {},",
            interface.methods.len(),
            look::code(look, file, interface)?
        );
    }
    let (block, depth) =
        home.ok_or_else(|| Error(format!("`{}` has no operation", interface.name)))?;
    let watch = if placement.probes && !look::counts_references(file, interface) {
        "miner_rt::probe::watch_frees();"
    } else {
        ""
    };
    let driver = format!(
        "const _: () = {{ use {runtime} as miner_rt; {traits} {instantiation}
            impl miner_rt::Traced for {supers}{ENTRY} {{
                fn subject() -> miner_rt::Subject {{
                    miner_rt::Subject {{
                        kind: miner_rt::Kind::{kind:?}, methods: &[{methods}], lines: {lines},
                        new: || {{
                            {watch} let this = {constructor};
                            ::std::boxed::Box::new(move |call: miner_rt::Call| match call.method {{ {arms} _ => unreachable!() }})
                        }},
                    }}
                }}
            }}
        }};",
        instantiation = instantiation(block, &instance),
        supers = "super::".repeat(depth),
        kind = interface.kind,
        constructor = constructor(file, &functions, &interface.name),
    );
    edits.after(
        block.brace_token.span.close(),
        driver.split_whitespace().collect::<Vec<_>>().join(" "),
    );
    Ok(())
}

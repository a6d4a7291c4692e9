//! Redirects paths and switches test code off. It works on tokens, so it reaches into macros.

use crate::{Edits, Placement};
use proc_macro2::{Delimiter, Group, Spacing, TokenStream, TokenTree};

/// Words after which `::name` begins a path, and does not continue one.
const KEYWORDS: &[&str] = &[
    "as", "break", "const", "dyn", "else", "for", "if", "impl", "in", "let", "match", "mut",
    "return", "use", "where", "while",
];

/// Attributes that could keep the file from compiling in its new place.
const DROPPED: &[&str] = &[
    "deny",
    "feature",
    "forbid",
    "global_allocator",
    "macro_export",
    "no_std",
    "recursion_limit",
    "traced",
];

/// Items of the crate `alloc`.
const ALLOC: &[&str] = &[
    "borrow",
    "boxed",
    "collections",
    "fmt",
    "format",
    "rc",
    "string",
    "sync",
    "vec",
];

/// What surrounds some tokens.
#[derive(Clone, Copy, Default)]
struct Scope {
    /// How many inline modules.
    depth: usize,
    /// They are part of a `use`.
    importing: bool,
    /// They are the braces in `use path::{..}`, where no path begins.
    continuing: bool,
    /// They are a `cfg` condition.
    condition: bool,
}

struct Redirector<'a> {
    placement: &'a Placement<'a>,
    edits: &'a mut Edits,
}

pub(crate) fn redirect(tokens: TokenStream, placement: &Placement, edits: &mut Edits) {
    Redirector { placement, edits }.stream(tokens, Scope::default());
}

fn word(token: Option<&TokenTree>) -> String {
    match token {
        Some(TokenTree::Ident(ident)) => ident.to_string(),
        Some(TokenTree::Punct(punct)) => punct.to_string(),
        _ => String::new(),
    }
}

fn is_separator(tokens: &[TokenTree]) -> bool {
    matches!(tokens, [TokenTree::Punct(a), TokenTree::Punct(b), ..]
        if a.as_char() == ':' && a.spacing() == Spacing::Joint && b.as_char() == ':')
}

impl Redirector<'_> {
    fn stream(&mut self, stream: TokenStream, mut scope: Scope) {
        let tokens: Vec<_> = stream.into_iter().collect();
        for (at, token) in tokens.iter().enumerate() {
            let back = |count| word(at.checked_sub(count).and_then(|at| tokens.get(at)));
            let separated = at >= 2 && is_separator(&tokens[at - 2..]);
            if let TokenTree::Group(group) = token {
                let attribute = back(1) == "#" || (back(1) == "!" && back(2) == "#");
                if !(attribute && self.attribute(group)) {
                    let inner = Scope {
                        depth: scope.depth + usize::from(back(2) == "mod"),
                        continuing: scope.continuing || (scope.importing && separated),
                        condition: scope.condition
                            || ["cfg", "cfg_attr"].contains(&&*back(1))
                            || back(2) + &back(1) == "cfg!",
                        ..scope
                    };
                    self.stream(group.stream(), inner);
                }
                continue;
            }
            let (name, next) = (word(Some(token)), word(tokens.get(at + 1)));
            match name.as_str() {
                "use" if next != "<" => scope.importing = true,
                ";" => scope.importing = false,
                "test" if scope.condition => {
                    self.edits.replace(token.span(), token.span(), "any()")
                }
                "mod" if word(tokens.get(at + 2)) == ";" => {
                    // Its file is not where the new module would look for it.
                    let path = if self.placement.home.is_some() {
                        "core as"
                    } else {
                        "super::"
                    };
                    self.edits
                        .replace(token.span(), token.span(), format!("use {path}"));
                }
                "extern"
                    if next == "crate"
                        && self.library(&word(tokens.get(at + 2)), true).is_some() =>
                {
                    self.edits
                        .replace(token.span(), tokens[at + 1].span(), "use");
                    scope.importing = true;
                }
                _ => {
                    let named = back(3).starts_with(|c: char| c.is_alphabetic() || c == '_');
                    let continues =
                        scope.continuing || (separated && named && !KEYWORDS.contains(&&*back(3)));
                    let leads = is_separator(&tokens[at + 1..]);
                    let imported = scope.importing && back(1) != "as";
                    if !continues && back(1) != "$" && (leads || imported) {
                        let first = if separated { &tokens[at - 2] } else { token };
                        if let Some(mut path) =
                            self.root(&name, leads.then(|| word(tokens.get(at + 3))), scope)
                        {
                            if imported && !leads && next != "as" {
                                path += &format!(" as {name}");
                            }
                            self.edits
                                .replace(first.span(), token.span(), format!(" {path}"));
                        }
                    }
                }
            }
        }
    }

    /// What the first segment of a path becomes, given the second if there is one.
    fn root(&self, name: &str, second: Option<String>, scope: Scope) -> Option<String> {
        let leads = second.is_some();
        // `std::alloc` has none of these.
        let in_crate = second.is_some_and(|second| ALLOC.contains(&&*second));
        match (name, self.placement.home) {
            // With no crate around it, a file that imports from its crate is part of the library.
            ("crate", Some(_)) if leads && scope.importing && scope.depth == 0 => {
                self.library("crossbeam_epoch", true)
            }
            ("crate", Some(home)) if leads => Some(home.to_owned()),
            ("super", None) if leads && scope.depth == 0 => Some("super::super".to_owned()),
            _ => self.library(name, scope.importing || in_crate),
        }
    }

    fn library(&self, name: &str, is_crate: bool) -> Option<String> {
        let module = match name {
            "std" | "core" => "std",
            // Otherwise it is the module `std::alloc`.
            "alloc" if is_crate => "std",
            "crossbeam" | "crossbeam_epoch" | "crossbeam_utils" | "parking_lot" => name,
            _ => return None,
        };
        Some(format!("{}::stand_in::{module}", self.placement.runtime))
    }

    /// Replaces an attribute that must not stay, and says whether it did.
    fn attribute(&mut self, group: &Group) -> bool {
        let path = group
            .stream()
            .into_iter()
            .take_while(|token| !matches!(token, TokenTree::Group(_)));
        let replacement = match word(path.last().as_ref()).as_str() {
            _ if group.delimiter() != Delimiter::Bracket => return false,
            "test" | "bench" => "[cfg(any())]",
            name if DROPPED.contains(&name) => "[allow(warnings)]",
            _ => return false,
        };
        self.edits.replace(group.span(), group.span(), replacement);
        true
    }
}

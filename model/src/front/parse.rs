//! Text to a syntax tree, within limits that keep the recursive parser on its stack.

use super::error::{Error, Site};
use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// The largest file, in bytes.
const MAX_BYTES: usize = 1 << 20;
/// How deep brackets may nest.
const MAX_BRACKETS: usize = 128;
/// How many operators and keywords may be open at once: in one statement and those around it.
const MAX_CHAIN: usize = 1024;

pub(super) fn parse(source: &str) -> Result<syn::File, Error> {
    if source.len() > MAX_BYTES {
        let message = format!(
            "the file has {} bytes; the limit is {MAX_BYTES}",
            source.len()
        );
        return Err(
            Error::new(Site::default(), message).help("put the structure in a file of its own")
        );
    }
    let source = source.strip_prefix('\u{feff}').unwrap_or(source);
    let shebang = source.starts_with("#!") && !source[2..].trim_start().starts_with('[');
    let source = if shebang {
        &source[source.find('\n').unwrap_or(source.len())..]
    } else {
        source
    };
    let tokens: TokenStream = source.parse().map_err(|error: proc_macro2::LexError| {
        Error::new(error.span().into(), "syntax error: an unbalanced bracket, an unclosed quote or comment, or a stray character")
            .help("the file must compile with rustc")
    })?;
    if tokens.is_empty() {
        return Err(Error::new(Site::default(), "the file is empty")
            .help("give a Rust file that defines a set, stack or queue"));
    }
    check_depth(tokens.clone(), 0, 0)?;
    Ok(syn::parse2(tokens)?)
}

/// Bounds the depth of the syntax tree from above: each level of it takes a bracket, an operator
/// or a keyword.
pub(super) fn check_depth(tokens: TokenStream, brackets: usize, outer: usize) -> Result<(), Error> {
    let (mut chain, mut after_brace, mut in_attribute) = (outer, false, false);
    // Inside `<..>` or `|..|`, a comma does not end what is open.
    let mut enclosed = false;
    for token in tokens {
        let ends_statement = std::mem::take(&mut after_brace);
        let was_attribute = std::mem::take(&mut in_attribute);
        match &token {
            TokenTree::Group(group) => {
                if brackets >= MAX_BRACKETS {
                    let message = format!("brackets nest more than {MAX_BRACKETS} deep");
                    return Err(Error::new(group.span_open().into(), message)
                        .help("move the inner part into a function"));
                }
                chain += usize::from(!was_attribute);
                check_depth(group.stream(), brackets + 1, chain)?;
                after_brace = group.delimiter() == Delimiter::Brace;
            }
            TokenTree::Punct(punct) => match punct.as_char() {
                ';' => (chain, enclosed) = (outer, false),
                ',' if !enclosed => chain = outer,
                '#' => (in_attribute, after_brace) = (true, ends_statement),
                '!' if was_attribute => in_attribute = true,
                ',' | ':' => {}
                other => {
                    enclosed |= matches!(other, '<' | '|');
                    chain += 1;
                }
            },
            TokenTree::Ident(word) if ends_statement && word != "else" && word != "as" => {
                (chain, enclosed) = (outer, false)
            }
            TokenTree::Ident(word) => {
                let opens = [
                    "return", "break", "if", "match", "while", "for", "as", "yield", "become",
                    "box", "dyn", "impl",
                ];
                chain += usize::from(opens.iter().any(|keyword| word == keyword));
            }
            TokenTree::Literal(_) => {}
        }
        if chain > MAX_CHAIN {
            let message = format!("an expression chains more than {MAX_CHAIN} operators");
            return Err(
                Error::new(token.span().into(), message).help("split it into several statements")
            );
        }
    }
    Ok(())
}

/// Whether `#[cfg]` keeps the item in a debug build with no feature, outside tests.
pub(super) fn is_enabled(attrs: &[syn::Attribute]) -> bool {
    attrs.iter().all(|attr| {
        if attr.path().is_ident("cfg") {
            attr.parse_args().is_ok_and(|predicate| holds(&predicate))
        } else {
            !attr.path().is_ident("test")
        }
    })
}

/// Evaluates a `cfg` predicate.
pub(super) fn holds(predicate: &syn::Meta) -> bool {
    match predicate {
        syn::Meta::Path(path) => ["debug_assertions", "unix"]
            .iter()
            .any(|name| path.is_ident(name)),
        syn::Meta::NameValue(pair) => {
            let syn::Expr::Lit(syn::ExprLit {
                lit: syn::Lit::Str(value),
                ..
            }) = &pair.value
            else {
                return false;
            };
            pair.path.is_ident("target_has_atomic")
                || pair.path.is_ident("target_pointer_width") && value.value() == "64"
        }
        syn::Meta::List(list) => {
            let parser = syn::punctuated::Punctuated::<syn::Meta, syn::Token![,]>::parse_terminated;
            let parts = list.parse_args_with(parser).unwrap_or_default();
            if list.path.is_ident("all") {
                parts.iter().all(holds)
            } else {
                parts.iter().any(holds) != list.path.is_ident("not")
            }
        }
    }
}

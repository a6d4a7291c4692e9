//! Parses a file without its functions' bodies.
//!
//! The survey needs none of them, and syn would refuse those of edition 2015 that use `try!` and
//! overflow its stack on deeply nested ones.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};

/// How deep brackets may nest outside bodies. What is deeper is left out.
const DEPTH: u32 = 128;

/// The items of a file that can be parsed.
pub(super) fn outline(text: &str) -> Option<syn::File> {
    // A shebang is no token, and a comment in its place keeps the lines.
    let has_shebang = text.starts_with("#!/");
    let tokens = if has_shebang {
        format!("//{}", &text[2..]).parse()
    } else {
        text.parse()
    };
    let tokens = without_bodies(tokens.ok()?, false, DEPTH);
    syn::parse2(tokens.iter().cloned().collect())
        .ok()
        .or_else(|| item_by_item(&tokens))
}

/// A macro's rules and arguments keep what looks like a body, since it may be matched.
fn without_bodies(tokens: TokenStream, in_macro: bool, depth: u32) -> Vec<TokenTree> {
    let is = |token: Option<&TokenTree>, texts: &[&str]| match token {
        Some(TokenTree::Ident(word)) => texts.iter().any(|text| word == text),
        Some(TokenTree::Punct(mark)) => texts.iter().any(|text| text.starts_with(mark.as_char())),
        _ => false,
    };
    let (mut tokens, mut in_function, mut kept) =
        (tokens.into_iter().peekable(), false, Vec::new());
    while let Some(mut token) = tokens.next() {
        let follows = |distance: usize, texts: &[&str]| is(kept.iter().rev().nth(distance), texts);
        match &token {
            TokenTree::Ident(_) if follows(0, &["fn"]) => in_function = true,
            // Edition 2015 may write `Box<Fn()>`.
            TokenTree::Ident(word)
                if is(Some(&token), &["Fn", "FnMut", "FnOnce"]) && follows(0, &["<", "&"]) =>
            {
                kept.push(syn::Ident::new("dyn", word.span()).into());
            }
            TokenTree::Punct(end) if end.as_char() == ';' => in_function = false,
            TokenTree::Group(group) => {
                // A const argument has braces too.
                let is_block =
                    group.delimiter() == Delimiter::Brace && !is(tokens.peek(), &[">", ","]);
                let is_body = is_block && std::mem::take(&mut in_function) && !in_macro;
                let in_macro = in_macro || follows(0, &["!"]) || follows(2, &["macro_rules"]);
                let inside = if is_body || depth == 0 {
                    Vec::new()
                } else {
                    without_bodies(group.stream(), in_macro, depth - 1)
                };
                let mut emptied = Group::new(group.delimiter(), inside.into_iter().collect());
                emptied.set_span(group.span());
                token = emptied.into();
            }
            _ => {}
        }
        kept.push(token);
    }
    kept
}

fn item_by_item(tokens: &[TokenTree]) -> Option<syn::File> {
    let ends_item = |token: &TokenTree| match token {
        TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
        other => other.to_string() == ";",
    };
    let mut file: syn::File = syn::parse_str("").ok()?;
    let mut pending = TokenStream::new();
    for piece in tokens.split_inclusive(ends_item) {
        // An item such as `use a::{b};` comes in two pieces.
        let piece: TokenStream = piece.iter().cloned().collect();
        pending.extend(piece.clone());
        if let Ok(parsed) =
            syn::parse2::<syn::File>(pending.clone()).or_else(|_| syn::parse2(piece))
        {
            file.attrs.extend(parsed.attrs);
            file.items.extend(parsed.items);
            pending = TokenStream::new();
        }
    }
    Some(file)
}

#[cfg(test)]
mod tests {
    use super::outline;

    #[test]
    fn odd_files_keep_their_items() {
        let deep = format!(
            "fn f() {{ {}1{} }} struct S;",
            "(".repeat(100_000),
            ")".repeat(100_000)
        );
        for text in [
            &deep,
            "#!/bin/run\nfn f() -> A<{ 1 }> { try!(x) } struct S(Box<Fn()>);",
            "use a::{b}; fn async() {} struct S;",
        ] {
            assert_eq!(outline(text).map(|file| file.items.len()), Some(2));
        }
    }
}

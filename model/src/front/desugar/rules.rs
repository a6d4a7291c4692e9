//! The file's own `macro_rules!`, as long as their rules have no repetition.

use super::Desugar;
use crate::front::ast::Expr;
use crate::front::error::Error;
use crate::front::parse::check_depth;
use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use rustc_hash::{FxHashMap, FxHashSet};
use syn::parse::{ParseStream, Parser};
use syn::spanned::Spanned;
use syn::visit::Visit;

/// Separates the name of a variable that a macro declares from the number of the expansion.
pub(super) const HYGIENE: &str = "ǁ";
/// How many expansions one function may have.
pub(super) const MAX_EXPANSIONS: usize = 128;
/// How many tokens one expansion may have.
const MAX_TOKENS: usize = 10_000;

type Fragments = FxHashMap<String, TokenStream>;

fn is_dollar(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == '$')
}

fn size(tokens: TokenStream) -> usize {
    tokens
        .into_iter()
        .map(|token| {
            if let TokenTree::Group(group) = token {
                1 + size(group.stream())
            } else {
                1
            }
        })
        .sum()
}

fn repeats(tokens: TokenStream) -> bool {
    let mut after_dollar = false;
    tokens.into_iter().any(|token| {
        let follows = std::mem::replace(&mut after_dollar, is_dollar(&token));
        matches!(token, TokenTree::Group(group) if follows || repeats(group.stream()))
    })
}

fn fragment(input: ParseStream<'_>, kind: &str) -> syn::Result<TokenStream> {
    use quote::ToTokens;
    let grouped = |delimiter, tokens| TokenTree::Group(Group::new(delimiter, tokens)).into();
    Ok(match kind {
        "expr" => grouped(
            Delimiter::Parenthesis,
            input.parse::<syn::Expr>()?.into_token_stream(),
        ),
        "ty" => input.parse::<syn::Type>()?.into_token_stream(),
        "path" => input.parse::<syn::Path>()?.into_token_stream(),
        "pat" | "pat_param" => syn::Pat::parse_multi(input)?.into_token_stream(),
        "block" => input.parse::<syn::Block>()?.into_token_stream(),
        "lifetime" => input.parse::<syn::Lifetime>()?.into_token_stream(),
        "literal" => input.parse::<syn::Lit>()?.into_token_stream(),
        "ident" => input
            .call(<Ident as syn::ext::IdentExt>::parse_any)?
            .into_token_stream(),
        "tt" => input.parse::<TokenTree>()?.into(),
        _ => return Err(input.error("this kind of fragment is not read")),
    })
}

fn capture(matcher: TokenStream, input: ParseStream<'_>, found: &mut Fragments) -> syn::Result<()> {
    let mut matcher = matcher.into_iter();
    while let Some(wanted) = matcher.next() {
        if is_dollar(&wanted)
            && let (Some(name), Some(kind)) = (matcher.next(), matcher.nth(1))
        {
            found.insert(name.to_string(), fragment(input, &kind.to_string())?);
            continue;
        }
        match (wanted, input.parse()?) {
            (TokenTree::Group(wanted), TokenTree::Group(given))
                if wanted.delimiter() == given.delimiter() =>
            {
                (|input: ParseStream<'_>| capture(wanted.stream(), input, found))
                    .parse2(given.stream())?;
            }
            (wanted, given) if wanted.to_string() == given.to_string() => {}
            _ => return Err(input.error("no rule matches")),
        }
    }
    Ok(())
}

/// Fills a rule's body in, giving each of `private` the suffix.
fn transcribe(
    body: TokenStream,
    fragments: &Fragments,
    private: &FxHashSet<String>,
    suffix: &str,
) -> TokenStream {
    let (mut output, mut body, mut after_dot) =
        (TokenStream::new(), body.into_iter().peekable(), false);
    while let Some(token) = body.next() {
        let is_member = std::mem::replace(
            &mut after_dot,
            matches!(&token, TokenTree::Punct(punct) if punct.as_char() == '.'),
        );
        output.extend(match token {
            _ if is_dollar(&token) => body
                .next()
                .map(|name| {
                    fragments
                        .get(&name.to_string())
                        .cloned()
                        .unwrap_or_else(|| name.into())
                })
                .unwrap_or_default(),
            TokenTree::Group(group) => {
                let mut filled = Group::new(
                    group.delimiter(),
                    transcribe(group.stream(), fragments, private, suffix),
                );
                filled.set_span(group.span());
                TokenTree::Group(filled).into()
            }
            TokenTree::Ident(word) if !is_member && private.contains(&word.to_string()) => {
                TokenTree::Ident(Ident::new(
                    &format!("{}{suffix}", crate::front::items::name(&word)),
                    word.span(),
                ))
                .into()
            }
            token => token.into(),
        });
    }
    output
}

/// The variables that some statements declare.
struct Declared(FxHashSet<String>);

impl Visit<'_> for Declared {
    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.0.extend(
            Some(binding.ident.to_string()).filter(|name| !name.starts_with(char::is_uppercase)),
        );
        syn::visit::visit_pat_ident(self, binding);
    }
}

impl Desugar<'_, '_> {
    /// Expands a call, if the file defines the macro.
    pub(super) fn expand_rules(
        &mut self,
        called: &str,
        call: &syn::Macro,
    ) -> Result<Option<Expr>, Error> {
        let mut definitions = self
            .items
            .macros
            .iter()
            .filter(|(name, _)| !self.in_library && &**name == called);
        let Some((_, definition)) = definitions.next() else {
            return Ok(None);
        };
        let site = self.site(call.path.span());
        let refuse = |why: &str| {
            Error::new(site, format!("the macro `{called}!` is not read: {why}"))
                .help("write it as a function")
        };
        self.expansions += 1;
        if definitions.next().is_some() || repeats(definition.tokens.clone()) {
            return Err(refuse("it has a repetition, or several definitions"));
        }
        let groups: Vec<_> = definition
            .tokens
            .clone()
            .into_iter()
            .filter_map(|token| {
                if let TokenTree::Group(group) = token {
                    Some(group.stream())
                } else {
                    None
                }
            })
            .collect();
        for rule in groups.chunks_exact(2) {
            let mut fragments = Fragments::default();
            if (|input: ParseStream<'_>| capture(rule[0].clone(), input, &mut fragments))
                .parse2(call.tokens.clone())
                .is_err()
            {
                continue;
            }
            if self.expansions > MAX_EXPANSIONS
                || size(rule[1].clone()) * size(call.tokens.clone()).max(1) > MAX_TOKENS * 10
            {
                return Err(refuse("it expands too often or too far"));
            }
            let suffix = format!("{HYGIENE}{}", self.expansions);
            let fill = |private| {
                let tokens = transcribe(rule[1].clone(), &fragments, private, &suffix);
                check_depth(tokens.clone(), 0, self.expansions * 8)?;
                Ok::<_, Error>(syn::Block::parse_within.parse2(tokens)?)
            };
            let (mut declared, none) = (Declared(FxHashSet::default()), FxHashSet::default());
            fill(&none)?
                .iter()
                .for_each(|stmt| declared.visit_stmt(stmt));
            return match &fill(&declared.0)?[..] {
                [syn::Stmt::Expr(only, None)] => Ok(Some(self.expr(only))),
                stmts
                    if stmts
                        .iter()
                        .any(|stmt| matches!(stmt, syn::Stmt::Local(_) | syn::Stmt::Item(_))) =>
                {
                    Err(refuse("it declares names in its caller's block"))
                }
                stmts => Ok(Some(self.statements(stmts, site))),
            };
        }
        Err(refuse("none of its rules matches"))
    }
}

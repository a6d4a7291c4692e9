//! Expands the crate's own `macro_rules!` where they declare items, and `cfg_if!`.
//!
//! Hygiene does not apply to the names of items, so plain substitution is enough. What a rule's own
//! text declares is placed at the call, which is in the file that the report shows.

use super::cfg;
use crate::Project;
use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};
use quote::ToTokens;
use std::collections::BTreeMap;
use syn::ext::IdentExt;
use syn::parse::discouraged::Speculative;
use syn::parse::{Parse, ParseStream, Parser};

/// How many calls are expanded in one crate.
const CALLS: u32 = 10_000;

#[derive(Default)]
pub(super) struct Macros {
    rules: BTreeMap<String, Vec<Rule>>,
    calls: u32,
}

/// A pattern and a body.
type Rule = (Vec<Piece>, Vec<Piece>);

/// A part of a rule's pattern or body.
enum Piece {
    Token(TokenTree),
    Group(Delimiter, Vec<Piece>),
    /// A name and, in a pattern, the kind of its fragment.
    Variable(syn::Ident, String),
    Repeat {
        body: Vec<Piece>,
        separator: Vec<TokenTree>,
    },
}

/// What variables have matched, for each index into the repetitions around them.
type Captures = BTreeMap<(String, Vec<usize>), TokenStream>;

impl Macros {
    pub(super) fn define(&mut self, name: &syn::Ident, rules: TokenStream) {
        let groups: Vec<_> = rules
            .into_iter()
            .filter_map(|token| {
                if let TokenTree::Group(group) = token {
                    Some(group.stream())
                } else {
                    None
                }
            })
            .collect();
        let rule = |pair: &[TokenStream]| {
            (
                pieces(pair[0].clone(), true),
                pieces(pair[1].clone(), false),
            )
        };
        self.rules
            .insert(name.to_string(), groups.chunks_exact(2).map(rule).collect());
    }

    /// The items of a call. Those of another crate's macro are its arguments, if they are items.
    pub(super) fn expand<T: Parse>(&mut self, project: &Project, call: &syn::Macro) -> Vec<T> {
        self.calls += 1;
        let Some(name) = call
            .path
            .segments
            .last()
            .map(|last| &last.ident)
            .filter(|_| self.calls < CALLS)
        else {
            return Vec::new();
        };
        let tokens = match self.rules.get(&name.to_string()) {
            _ if name == "cfg_if" => branch(project, call.tokens.clone()),
            None => Some(call.tokens.clone()),
            Some(rules) => rules.iter().find_map(|(pattern, body)| {
                let mut captures = Captures::new();
                let parser = |input: ParseStream<'_>| capture(pattern, input, &[], &mut captures);
                parser.parse2(call.tokens.clone()).ok()?;
                Some(transcribe(body, &captures, &[], name.span()))
            }),
        };
        let items = |input: ParseStream<'_>| {
            std::iter::from_fn(|| (!input.is_empty()).then(|| input.parse())).collect()
        };
        tokens
            .and_then(|tokens| items.parse2(tokens).ok())
            .unwrap_or_default()
    }
}

/// The branch of a `cfg_if!` that is compiled.
fn branch(project: &Project, tokens: TokenStream) -> Option<TokenStream> {
    let mut holds = true;
    for token in tokens {
        let TokenTree::Group(group) = token else {
            continue;
        };
        if group.delimiter() == Delimiter::Bracket {
            holds =
                syn::parse2(group.stream()).is_ok_and(|condition| cfg::holds(project, &condition));
        } else if std::mem::replace(&mut holds, true) {
            return Some(group.stream());
        }
    }
    None
}

fn pieces(tokens: TokenStream, is_pattern: bool) -> Vec<Piece> {
    let (mut tokens, mut found) = (tokens.into_iter(), Vec::new());
    while let Some(token) = tokens.next() {
        found.push(match token {
            TokenTree::Group(group) => {
                Piece::Group(group.delimiter(), pieces(group.stream(), is_pattern))
            }
            TokenTree::Punct(dollar) if dollar.as_char() == '$' => match tokens.next() {
                Some(TokenTree::Ident(name)) => {
                    let kind = is_pattern.then(|| tokens.nth(1)).flatten();
                    Piece::Variable(name, kind.map(|kind| kind.to_string()).unwrap_or_default())
                }
                Some(TokenTree::Group(group)) => {
                    let is_separator =
                        |token: &TokenTree| !matches!(token.to_string().as_str(), "*" | "+" | "?");
                    let separator = tokens.by_ref().take_while(is_separator).collect();
                    Piece::Repeat {
                        body: pieces(group.stream(), is_pattern),
                        separator,
                    }
                }
                other => Piece::Token(other.unwrap_or(dollar.into())),
            },
            token => Piece::Token(token),
        });
    }
    found
}

fn capture(
    pattern: &[Piece],
    input: ParseStream<'_>,
    at: &[usize],
    captures: &mut Captures,
) -> syn::Result<()> {
    let mismatch = || input.error("no match");
    let expect = |input: ParseStream<'_>, token: &TokenTree| {
        (input.parse::<TokenTree>()?.to_string() == token.to_string())
            .then_some(())
            .ok_or_else(mismatch)
    };
    for piece in pattern {
        match piece {
            Piece::Token(token) => expect(input, token)?,
            Piece::Group(delimiter, inside) => match input.parse()? {
                TokenTree::Group(group) if group.delimiter() == *delimiter => {
                    (|input: ParseStream<'_>| capture(inside, input, at, captures))
                        .parse2(group.stream())?;
                }
                _ => return Err(mismatch()),
            },
            Piece::Variable(name, kind) => {
                captures.insert((name.to_string(), at.to_vec()), fragment(kind, input)?);
            }
            Piece::Repeat { body, separator } => {
                for index in 0.. {
                    let (ahead, mut more) = (input.fork(), Captures::new());
                    let is_separated =
                        index == 0 || separator.iter().all(|token| expect(&ahead, token).is_ok());
                    let matches = is_separated
                        && capture(body, &ahead, &[at, &[index]].concat(), &mut more).is_ok();
                    if !matches || ahead.cursor() == input.cursor() {
                        break;
                    }
                    input.advance_to(&ahead);
                    captures.append(&mut more);
                }
            }
        }
    }
    Ok(())
}

fn fragment(kind: &str, input: ParseStream<'_>) -> syn::Result<TokenStream> {
    Ok(match kind {
        "ident" => syn::Ident::parse_any(input)?.into_token_stream(),
        "ty" => input.parse::<syn::Type>()?.into_token_stream(),
        "path" => input.parse::<syn::Path>()?.into_token_stream(),
        "expr" | "expr_2021" => input.parse::<syn::Expr>()?.into_token_stream(),
        "item" => input.parse::<syn::Item>()?.into_token_stream(),
        "meta" => input.parse::<syn::Meta>()?.into_token_stream(),
        "vis" => input.parse::<syn::Visibility>()?.into_token_stream(),
        "lifetime" => input.parse::<syn::Lifetime>()?.into_token_stream(),
        "literal" => input.parse::<syn::Lit>()?.into_token_stream(),
        "stmt" => input.parse::<syn::Stmt>()?.into_token_stream(),
        "pat" | "pat_param" => syn::Pat::parse_single(input)?.into_token_stream(),
        _ => input.parse::<TokenTree>()?.into_token_stream(),
    })
}

fn transcribe(body: &[Piece], captures: &Captures, at: &[usize], span: Span) -> TokenStream {
    let placed = |mut token: TokenTree| {
        token.set_span(span);
        TokenStream::from(token)
    };
    let piece = |piece: &Piece| match piece {
        Piece::Token(token) => placed(token.clone()),
        Piece::Group(delimiter, inside) => {
            placed(Group::new(*delimiter, transcribe(inside, captures, at, span)).into())
        }
        Piece::Variable(name, _) => (0..=at.len())
            .find_map(|depth| {
                captures
                    .get(&(name.to_string(), at[..depth].to_vec()))
                    .cloned()
            })
            .unwrap_or_else(|| placed(name.clone().into())),
        Piece::Repeat { body, separator } => {
            let mut tokens = TokenStream::new();
            for index in 0.. {
                let at = [at, &[index]].concat();
                if !repeats(body, captures, &at) {
                    break;
                }
                tokens.extend(separator.iter().filter(|_| index > 0).cloned());
                tokens.extend(transcribe(body, captures, &at, span));
            }
            tokens
        }
    };
    body.iter().map(piece).collect()
}

/// Whether a variable in `body` has matched in this round of a repetition.
fn repeats(body: &[Piece], captures: &Captures, at: &[usize]) -> bool {
    body.iter().any(|piece| match piece {
        Piece::Token(_) => false,
        Piece::Group(_, body) | Piece::Repeat { body, .. } => repeats(body, captures, at),
        Piece::Variable(name, _) => captures
            .range((name.to_string(), at.to_vec())..)
            .next()
            .is_some_and(|((own, indices), _)| name == own && indices.starts_with(at)),
    })
}

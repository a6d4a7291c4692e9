//! Matches the tokens of a macro call against one rule, and fills that rule's body in.

use proc_macro2::{Delimiter, Group, Ident, Spacing, TokenStream, TokenTree};
use rustc_hash::{FxHashMap, FxHashSet};
use syn::parse::discouraged::Speculative;
use syn::parse::{ParseStream, Parser};

/// How many tokens one expansion may have.
const MAX_TOKENS: usize = 100_000;

/// What a `$name` stands for.
pub(super) enum Fragment {
    One(TokenStream),
    /// One for each round of the repetition around it.
    Many(Vec<Fragment>),
}

pub(super) type Fragments = FxHashMap<String, Fragment>;

/// A piece of either side of a rule.
pub(super) enum Piece {
    Token(TokenTree),
    Group(Group, Vec<Piece>),
    /// `$name`, with its kind on the left side.
    Variable(Ident, String),
    /// `$(..)`, its separator, and `*`, `+` or `?`.
    Repeat(Vec<Piece>, Vec<TokenTree>, char),
}

fn punct(token: &TokenTree) -> Option<char> {
    match token {
        TokenTree::Punct(punct) => Some(punct.as_char()),
        _ => None,
    }
}

/// Takes one side of a rule apart.
pub(super) fn pieces(tokens: TokenStream, is_matcher: bool) -> Vec<Piece> {
    let (mut found, mut tokens) = (Vec::new(), tokens.into_iter());
    while let Some(token) = tokens.next() {
        found.push(match token {
            TokenTree::Group(group) => {
                let inner = pieces(group.stream(), is_matcher);
                Piece::Group(group, inner)
            }
            _ if punct(&token) != Some('$') => Piece::Token(token),
            _ => match tokens.next() {
                Some(TokenTree::Ident(name)) => {
                    let kind = is_matcher.then(|| tokens.nth(1)).flatten();
                    Piece::Variable(name, kind.map(|kind| kind.to_string()).unwrap_or_default())
                }
                Some(TokenTree::Group(group)) => {
                    let (mut separator, mut times) = (Vec::new(), '*');
                    for token in tokens.by_ref() {
                        if let Some(operator @ ('*' | '+' | '?')) = punct(&token) {
                            times = operator;
                            break;
                        }
                        separator.push(token);
                    }
                    // The operator after it is no part of the separator.
                    if let Some(TokenTree::Punct(last)) = separator.last_mut() {
                        let span = last.span();
                        *last = proc_macro2::Punct::new(last.as_char(), Spacing::Alone);
                        last.set_span(span);
                    }
                    Piece::Repeat(pieces(group.stream(), is_matcher), separator, times)
                }
                _ => Piece::Token(token),
            },
        });
    }
    found
}

/// The variables among the pieces, at any depth.
fn variables(pieces: &[Piece]) -> Vec<(String, &str)> {
    let each = pieces.iter().flat_map(|piece| match piece {
        Piece::Token(_) => Vec::new(),
        Piece::Variable(name, kind) => vec![(name.to_string(), &**kind)],
        Piece::Group(_, inner) | Piece::Repeat(inner, ..) => variables(inner),
    });
    each.collect()
}

/// Whether every kind of fragment in a matcher is read. If not, a later rule might match in its place.
pub(super) fn is_readable(matcher: &[Piece]) -> bool {
    let unread = ["item", "meta", "stmt", "vis"];
    variables(matcher)
        .iter()
        .all(|(_, kind)| !unread.contains(kind))
}

fn fragment(input: ParseStream<'_>, kind: &str) -> syn::Result<TokenStream> {
    use quote::ToTokens;
    Ok(match kind {
        "expr" | "expr_2021" => {
            let tokens = input.parse::<syn::Expr>()?.into_token_stream();
            TokenTree::Group(Group::new(Delimiter::Parenthesis, tokens)).into()
        }
        "ty" => input.parse::<syn::Type>()?.into_token_stream(),
        "path" => input.parse::<syn::Path>()?.into_token_stream(),
        "pat" => syn::Pat::parse_multi(input)?.into_token_stream(),
        "pat_param" => syn::Pat::parse_single(input)?.into_token_stream(),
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

fn expect(input: ParseStream<'_>, wanted: &TokenTree) -> syn::Result<()> {
    if input.parse::<TokenTree>()?.to_string() == wanted.to_string() {
        Ok(())
    } else {
        Err(input.error("no rule matches"))
    }
}

/// The rounds of a repetition: as many as match. Where stopping earlier would match too, rustc
/// rejects the call as ambiguous, or the difference is in tokens that bind nothing.
fn rounds(
    inner: &[Piece],
    separator: &[TokenTree],
    times: char,
    input: ParseStream<'_>,
) -> Vec<Fragments> {
    let mut rounds = Vec::new();
    while !input.is_empty() && (times != '?' || rounds.is_empty()) {
        let (ahead, mut found) = (input.fork(), Fragments::default());
        let is_separated =
            rounds.is_empty() || separator.iter().all(|token| expect(&ahead, token).is_ok());
        if !is_separated
            || capture(inner, &ahead, &mut found).is_err()
            || ahead.cursor() == input.cursor()
        {
            break;
        }
        input.advance_to(&ahead);
        rounds.push(found);
    }
    rounds
}

fn capture(matcher: &[Piece], input: ParseStream<'_>, found: &mut Fragments) -> syn::Result<()> {
    for piece in matcher {
        match piece {
            Piece::Token(wanted) => expect(input, wanted)?,
            Piece::Variable(name, kind) => {
                found.insert(name.to_string(), Fragment::One(fragment(input, kind)?));
            }
            Piece::Group(wanted, inner) => match input.parse()? {
                TokenTree::Group(given) if given.delimiter() == wanted.delimiter() => {
                    found.extend(
                        matches(inner, given.stream())
                            .ok_or_else(|| input.error("no rule matches"))?,
                    );
                }
                _ => return Err(input.error("no rule matches")),
            },
            Piece::Repeat(inner, separator, times) => {
                let mut rounds = rounds(inner, separator, *times, input);
                if *times == '+' && rounds.is_empty() {
                    return Err(input.error("no rule matches"));
                }
                for (name, _) in variables(inner) {
                    let each = rounds
                        .iter_mut()
                        .filter_map(|round| round.remove(&name))
                        .collect();
                    found.insert(name, Fragment::Many(each));
                }
            }
        }
    }
    Ok(())
}

/// What the matcher's variables stand for, if it matches all of the tokens.
pub(super) fn matches(matcher: &[Piece], tokens: TokenStream) -> Option<Fragments> {
    let mut found = Fragments::default();
    (|input: ParseStream<'_>| capture(matcher, input, &mut found))
        .parse2(tokens)
        .ok()?;
    Some(found)
}

fn size(tokens: TokenStream) -> usize {
    let each = tokens.into_iter().map(|token| match token {
        TokenTree::Group(group) => 1 + size(group.stream()),
        _ => 1,
    });
    each.sum()
}

struct Transcriber<'t> {
    fragments: &'t Fragments,
    private: &'t FxHashSet<String>,
    suffix: &'t str,
    /// The round of each repetition around.
    rounds: Vec<usize>,
    size: usize,
}

impl<'t> Transcriber<'t> {
    fn lookup(&self, name: &str) -> Option<&'t Fragment> {
        self.rounds.iter().try_fold(
            self.fragments.get(name)?,
            |fragment, &round| match fragment {
                Fragment::One(_) => Some(fragment),
                Fragment::Many(each) => each.get(round),
            },
        )
    }

    fn fill(&mut self, body: &[Piece]) -> Option<TokenStream> {
        let (mut output, mut dots) = (TokenStream::new(), 0);
        for piece in body {
            let is_member = dots == 1;
            dots = if matches!(piece, Piece::Token(token) if punct(token) == Some('.')) {
                dots + 1
            } else {
                0
            };
            self.size += 1;
            match piece {
                _ if self.size > MAX_TOKENS => return None,
                Piece::Token(TokenTree::Ident(word))
                    if !is_member && self.private.contains(&word.to_string()) =>
                {
                    let name = format!("{}{}", crate::front::items::name(word), self.suffix);
                    output.extend([TokenTree::Ident(Ident::new(&name, word.span()))]);
                }
                Piece::Token(token) => output.extend([token.clone()]),
                Piece::Group(group, inner) => {
                    let mut filled = Group::new(group.delimiter(), self.fill(inner)?);
                    filled.set_span(group.span());
                    output.extend([TokenTree::Group(filled)]);
                }
                Piece::Variable(name, _) => match self.lookup(&name.to_string()) {
                    Some(Fragment::One(tokens)) => {
                        self.size += size(tokens.clone());
                        output.extend(tokens.clone());
                    }
                    Some(Fragment::Many(_)) => return None,
                    None => output.extend([TokenTree::Ident(name.clone())]),
                },
                Piece::Repeat(inner, separator, _) => {
                    let count = variables(inner).iter().find_map(|(name, _)| {
                        match self.lookup(name)? {
                            Fragment::One(_) => None,
                            Fragment::Many(each) => Some(each.len()),
                        }
                    })?;
                    for round in 0..count {
                        output.extend(separator.iter().filter(|_| round > 0).cloned());
                        self.rounds.push(round);
                        output.extend(self.fill(inner)?);
                        self.rounds.pop();
                    }
                }
            }
        }
        Some(output)
    }
}

/// Fills a rule's body in, giving each of `private` the suffix, unless it grows too large.
pub(super) fn transcribe(
    body: &[Piece],
    fragments: &Fragments,
    private: &FxHashSet<String>,
    suffix: &str,
) -> Option<TokenStream> {
    Transcriber {
        fragments,
        private,
        suffix,
        rounds: Vec::new(),
        size: 0,
    }
    .fill(body)
}

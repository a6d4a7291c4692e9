//! The text of a formula, parsed but with its names not yet looked up.

use model::Cmp;
use std::fmt;

/// How many tokens a formula may have. It bounds every recursion over formulas.
const MAX_TOKENS: usize = 400;
/// How many fields a name may have, so that a term's count of links cannot overflow.
const MAX_FIELDS: usize = 16;
/// The largest integer in a formula, small enough for sums of products not to overflow.
const MAX_INTEGER: i64 = 1 << 40;

/// A mistake in a template file, a lemma or an invariant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    /// From 1.
    pub line: usize,
    /// From 1, in characters.
    pub column: usize,
    /// The cause, and what to do.
    pub message: String,
}

/// How the message about a name that stands for nothing begins.
pub(crate) const UNKNOWN_NAME: &str = "nothing is called";

impl Error {
    /// Whether it is about a name that stands for nothing at that place.
    pub fn is_unknown_name(&self) -> bool {
        self.message.starts_with(UNKNOWN_NAME)
    }

    pub(crate) fn at(column: usize, message: impl Into<String>) -> Error {
        Error {
            line: 1,
            column,
            message: message.into(),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: {}", self.line, self.column, self.message)
    }
}

impl std::error::Error for Error {}

/// A name with its fields, such as `pred.next.key`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Path {
    pub(crate) text: String,
    pub(crate) column: usize,
}

/// A sum of integers and multiples of names.
pub(crate) type Sum = Vec<(i64, Option<Path>)>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Predicate {
    Holds,
    Reachable,
    Reaches,
    Marked,
    Unpublished,
    AllMarked,
}

const PREDICATES: [(&str, Predicate, usize); 6] = [
    ("holds", Predicate::Holds, 1),
    ("reachable", Predicate::Reachable, 1),
    ("reaches", Predicate::Reaches, 2),
    ("marked", Predicate::Marked, 1),
    ("unpublished", Predicate::Unpublished, 1),
    ("all_marked", Predicate::AllMarked, 2),
];

/// The binary connectives, loosest first.
const CONNECTIVES: [(&str, Connective); 4] = [
    ("<=>", Connective::Iff),
    ("=>", Connective::Implies),
    ("||", Connective::Or),
    ("&&", Connective::And),
];

pub(crate) const COMPARISONS: [(&str, Cmp); 6] = [
    ("==", Cmp::Eq),
    ("!=", Cmp::Ne),
    ("<=", Cmp::Le),
    (">=", Cmp::Ge),
    ("<", Cmp::Lt),
    (">", Cmp::Gt),
];

const SYMBOLS: [&str; 17] = [
    "<=>", "=>", "||", "&&", "==", "!=", "<=", ">=", "<", ">", "!", "(", ")", ",", "+", "-", "*",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Connective {
    Iff,
    Implies,
    Or,
    And,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Expr {
    Bare(Path),
    Apply(Predicate, Vec<Path>),
    Compare {
        cmp: Cmp,
        left: Sum,
        right: Sum,
        column: usize,
    },
    Not(Box<Expr>),
    Binary(Connective, Box<[Expr; 2]>),
}

impl Expr {
    /// Calls `visit` on every part, this one included.
    pub(crate) fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        match self {
            Expr::Not(inner) => inner.walk(visit),
            Expr::Binary(_, parts) => parts.iter().for_each(|part| part.walk(visit)),
            _ => {}
        }
    }

    /// Its names, from left to right.
    pub(crate) fn paths(&self) -> Vec<&Path> {
        let mut paths = Vec::new();
        self.walk(&mut |expr| match expr {
            Expr::Bare(path) => paths.push(path),
            Expr::Apply(_, arguments) => paths.extend(arguments),
            Expr::Compare { left, right, .. } => paths.extend(
                left.iter()
                    .chain(right)
                    .filter_map(|(_, path)| path.as_ref()),
            ),
            Expr::Not(_) | Expr::Binary(..) => {}
        });
        paths
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Token {
    Symbol(&'static str),
    Integer(i64),
    Name(String),
    End,
}

/// Parses a formula whose first character is at `column`.
pub(crate) fn parse(text: &str, column: usize) -> Result<Expr, Error> {
    let mut tokens = tokenize(text, column)?;
    tokens.reverse();
    let mut parser = Parser { tokens };
    let expr = parser.binary(0)?;
    match parser.peek() {
        Token::End => Ok(expr),
        _ => Err(parser.expected("`&&`, `||`, `=>`, `<=>` or the end of the formula")),
    }
}

fn tokenize(text: &str, start: usize) -> Result<Vec<(Token, usize)>, Error> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    loop {
        let column = start + text[..text.len() - rest.len()].chars().count();
        let Some(first) = rest.chars().next() else {
            tokens.push((Token::End, column));
            return Ok(tokens);
        };
        if tokens.len() == MAX_TOKENS {
            return Err(Error::at(
                column,
                format!("a formula may have at most {MAX_TOKENS} tokens; split it"),
            ));
        }
        let (token, length) =
            if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
                (Token::Symbol(symbol), symbol.len())
            } else if first.is_ascii_digit() {
                let length = rest
                    .find(|c: char| !c.is_ascii_digit())
                    .unwrap_or(rest.len());
                let value = rest[..length]
                    .parse()
                    .ok()
                    .filter(|value| *value <= MAX_INTEGER);
                (
                    Token::Integer(value.ok_or_else(|| {
                        Error::at(column, format!("an integer may be at most {MAX_INTEGER}"))
                    })?),
                    length,
                )
            } else if first.is_alphabetic() || first == '_' {
                let length = name_length(rest);
                if rest[..length].matches('.').count() > MAX_FIELDS {
                    let message = format!("a name may have at most {MAX_FIELDS} fields");
                    return Err(Error::at(column, message));
                }
                (Token::Name(rest[..length].to_owned()), length)
            } else {
                let hint = if "=&|".contains(first) {
                    format!("; write `{first}{first}`")
                } else {
                    String::new()
                };
                return Err(Error::at(
                    column,
                    format!("unexpected character {first:?}{hint}"),
                ));
            };
        tokens.push((token, column));
        rest = rest[length..].trim_start();
    }
}

/// A name runs over fields, and over the brackets of `next.tag()`, `pair[0]` and `owner(prev)`.
fn name_length(text: &str) -> usize {
    let mut depth = 0;
    for (at, c) in text.char_indices() {
        match c {
            '(' if depth == 0 && PREDICATES.iter().any(|(name, ..)| *name == &text[..at]) => {
                return at;
            }
            '(' | '[' => depth += 1,
            ')' | ']' if depth > 0 => depth -= 1,
            _ if c.is_alphanumeric() || c == '_' || c == '.' => {}
            _ => return at,
        }
    }
    text.len()
}

/// Holds the tokens in reverse, with [`Token::End`] always left.
struct Parser {
    tokens: Vec<(Token, usize)>,
}

impl Parser {
    fn peek(&self) -> &Token {
        self.tokens.last().map_or(&Token::End, |(token, _)| token)
    }

    fn column(&self) -> usize {
        self.tokens.last().map_or(1, |(_, column)| *column)
    }

    fn eat(&mut self, symbol: &str) -> bool {
        self.tokens
            .pop_if(|(token, _)| matches!(token, Token::Symbol(found) if *found == symbol))
            .is_some()
    }

    fn require(&mut self, symbol: &str) -> Result<(), Error> {
        if self.eat(symbol) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{symbol}`")))
        }
    }

    fn expected(&self, what: &str) -> Error {
        let found = match self.peek() {
            Token::Symbol(text) => format!("`{text}`"),
            Token::Name(text) => format!("`{text}`"),
            Token::Integer(value) => format!("`{value}`"),
            Token::End => "the end of the formula".to_owned(),
        };
        Error::at(self.column(), format!("expected {what}, found {found}"))
    }

    /// Every connective groups to the right.
    fn binary(&mut self, level: usize) -> Result<Expr, Error> {
        let Some(&(symbol, connective)) = CONNECTIVES.get(level) else {
            return self.unary();
        };
        let left = self.binary(level + 1)?;
        Ok(if self.eat(symbol) {
            Expr::Binary(connective, Box::new([left, self.binary(level)?]))
        } else {
            left
        })
    }

    fn unary(&mut self) -> Result<Expr, Error> {
        if self.eat("!") {
            return Ok(Expr::Not(Box::new(self.unary()?)));
        }
        if self.eat("(") {
            let inner = self.binary(0)?;
            self.require(")")?;
            return Ok(inner);
        }
        let left = self.sum()?;
        let column = self.column();
        if let Some(&(_, cmp)) = COMPARISONS.iter().find(|(symbol, _)| self.eat(symbol)) {
            return Ok(Expr::Compare {
                cmp,
                left,
                right: self.sum()?,
                column,
            });
        }
        let [(1, Some(path))] = &left[..] else {
            return Err(self.expected("a comparison"));
        };
        match PREDICATES.iter().find(|(name, ..)| *name == path.text) {
            Some(&(_, predicate, arity)) if self.eat("(") => {
                let mut arguments = vec![self.path()?];
                while arguments.len() < arity {
                    self.require(",")?;
                    arguments.push(self.path()?);
                }
                self.require(")")?;
                Ok(Expr::Apply(predicate, arguments))
            }
            _ => Ok(Expr::Bare(path.clone())),
        }
    }

    fn sum(&mut self) -> Result<Sum, Error> {
        let mut sum = Sum::new();
        let mut sign = if self.eat("-") { -1 } else { 1 };
        loop {
            sum.push(match self.integer() {
                Some(factor) if self.eat("*") => (sign * factor, Some(self.path()?)),
                Some(value) => (sign * value, None),
                None => {
                    let path = self.path()?;
                    let factor = if self.eat("*") {
                        self.integer()
                            .ok_or_else(|| self.expected("an integer, as comparisons are linear"))?
                    } else {
                        1
                    };
                    (sign * factor, Some(path))
                }
            });
            sign = match () {
                () if self.eat("+") => 1,
                () if self.eat("-") => -1,
                () => return Ok(sum),
            };
        }
    }

    fn integer(&mut self) -> Option<i64> {
        let &Token::Integer(value) = self.peek() else {
            return None;
        };
        self.tokens.pop();
        Some(value)
    }

    fn path(&mut self) -> Result<Path, Error> {
        let column = self.column();
        let star = if self.eat("*") { "*" } else { "" };
        let Token::Name(name) = self.peek() else {
            return Err(self.expected("a name"));
        };
        let path = Path {
            text: format!("{star}{name}"),
            column,
        };
        self.tokens.pop();
        Ok(path)
    }
}

//! The words and punctuation of LLVM's text.
//!
//! A cursor only moves forward, and only stops between characters.

use std::borrow::Cow;

/// What was expected where reading stopped.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Expected(pub(crate) &'static str);

/// The result of reading some text.
pub(crate) type Read<T> = Result<T, Expected>;

/// The text that is left to read.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    rest: &'a str,
}

impl<'a> Cursor<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Self {
            rest: text.trim_ascii_start(),
        }
    }

    pub(crate) fn rest(&self) -> &'a str {
        self.rest
    }

    pub(crate) fn peek(&self) -> Option<u8> {
        self.rest.bytes().next()
    }

    fn take(&mut self, len: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(len);
        self.rest = rest.trim_ascii_start();
        taken
    }

    /// Passes over `punctuation`, if it is next.
    pub(crate) fn eat(&mut self, punctuation: &str) -> bool {
        let found = self.rest.starts_with(punctuation);
        if found {
            self.take(punctuation.len());
        }
        found
    }

    pub(crate) fn expect(&mut self, punctuation: &'static str) -> Read<()> {
        self.eat(punctuation)
            .then_some(())
            .ok_or(Expected(punctuation))
    }

    /// The next keyword, number or bare name, which is empty if something else is next.
    pub(crate) fn peek_word(&self) -> &'a str {
        let inside = |byte: &u8| byte.is_ascii_alphanumeric() || b"_.$-+".contains(byte);
        &self.rest[..self.rest.bytes().take_while(inside).count()]
    }

    pub(crate) fn word(&mut self) -> &'a str {
        self.take(self.peek_word().len())
    }

    /// Passes over `keyword`, if it is the next word.
    pub(crate) fn keyword(&mut self, keyword: &str) -> bool {
        self.peek_word() == keyword && self.eat(keyword)
    }

    pub(crate) fn number<T: std::str::FromStr>(&mut self) -> Read<T> {
        self.word().parse().map_err(|_| Expected("a number"))
    }

    /// The inside of a quoted string, with its escapes. LLVM writes a quote as `\22`.
    pub(crate) fn quoted(&mut self) -> Read<&'a str> {
        let inside = self.rest.strip_prefix('"').ok_or(Expected("a string"))?;
        let len =
            memchr::memchr(b'"', inside.as_bytes()).ok_or(Expected("the end of the string"))?;
        self.take(len + 2);
        Ok(&inside[..len])
    }

    /// A bare or quoted name, with its escapes.
    pub(crate) fn name(&mut self) -> Read<&'a str> {
        if self.peek() == Some(b'"') {
            return self.quoted();
        }
        Some(self.word())
            .filter(|word| !word.is_empty())
            .ok_or(Expected("a name"))
    }

    /// The linker name after an `@`. A leading byte 1 only tells LLVM not to add a prefix.
    pub(crate) fn symbol(&mut self) -> Read<Cow<'a, str>> {
        self.expect("@")?;
        let name = self.name()?;
        Ok(unescape(name.strip_prefix("\\01").unwrap_or(name)))
    }

    /// The number of a metadata node, as in `!12`.
    pub(crate) fn node(&mut self) -> Read<u32> {
        self.expect("!")?;
        self.number()
    }

    /// The text before the next comma or closing bracket that is outside brackets and strings.
    pub(crate) fn item(&mut self) -> &'a str {
        let (mut depth, mut in_string) = (0_usize, false);
        let end = self.rest.bytes().position(|byte| {
            match byte {
                b'"' => in_string = !in_string,
                _ if in_string => {}
                b'(' | b'{' | b'[' => depth += 1,
                b',' | b')' | b'}' | b']' if depth == 0 => return true,
                b')' | b'}' | b']' => depth -= 1,
                _ => {}
            }
            false
        });
        self.take(end.unwrap_or(self.rest.len()))
    }

    /// Passes over a list in parentheses, if one is next.
    pub(crate) fn skip_parentheses(&mut self) -> Read<()> {
        if self.eat("(") {
            self.item();
            while self.eat(",") {
                self.item();
            }
            self.expect(")")?;
        }
        Ok(())
    }
}

/// The bytes that a quoted string stands for.
pub(crate) fn unescape_bytes(text: &str) -> Vec<u8> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let mut bytes = Vec::with_capacity(text.len());
    let mut rest = text.as_bytes();
    while let [first, tail @ ..] = rest {
        let (byte, skipped) = match (first, tail) {
            (b'\\', [b'\\', ..]) => (b'\\', 1),
            (b'\\', [high, low, ..]) => match digit(high).zip(digit(low)) {
                Some((high, low)) => ((high * 16 + low) as u8, 2),
                None => (b'\\', 0),
            },
            _ => (*first, 0),
        };
        bytes.push(byte);
        rest = &tail[skipped..];
    }
    bytes
}

/// The text that a quoted string stands for.
pub(crate) fn unescape(text: &str) -> Cow<'_, str> {
    if text.contains('\\') {
        Cow::Owned(String::from_utf8_lossy(&unescape_bytes(text)).into_owned())
    } else {
        Cow::Borrowed(text)
    }
}

//! The index of one module's text: where each symbol, named type and metadata node is.
//!
//! Indexing reads names only. It skips bodies, and stops at the metadata, which LLVM prints last and in the
//! order of its numbers, so that a node is found by bisection.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use memchr::{memchr, memchr_iter, memmem, memrchr};
use rustc_hash::FxHashMap;

use crate::cursor::{Cursor, Expected, Read};
use crate::error::Error;
use crate::types::Type;

/// What a symbol is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolKind {
    /// A function with a body.
    Function,
    /// A variable with an initial value.
    Global,
    /// A function that no module defines: an intrinsic, or one of the system's.
    ExternalFunction,
    /// A variable that no module defines.
    ExternalGlobal,
}

/// How a symbol is matched with those of other modules, the strongest claim to a name first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Linkage {
    Exported,
    /// A definition that gives way to an exported one.
    Replaceable,
    /// Link-time optimisation makes all of std internal, so these satisfy a declaration when nothing else does.
    Internal,
    Declared,
    WeaklyDeclared,
}

impl Linkage {
    fn of(keyword: &str) -> Option<Self> {
        Some(match keyword {
            "private" | "internal" => Self::Internal,
            "weak"
            | "weak_odr"
            | "linkonce"
            | "linkonce_odr"
            | "common"
            | "available_externally" => Self::Replaceable,
            "external" => Self::Declared,
            "extern_weak" => Self::WeaklyDeclared,
            _ => return None,
        })
    }
}

/// A symbol, as one module has it.
pub(crate) struct Entry {
    pub(crate) name: Arc<str>,
    pub(crate) kind: SymbolKind,
    pub(crate) linkage: Linkage,
    /// The symbol that this is another name for.
    pub(crate) alias: Option<Box<str>>,
    /// The definition's text.
    pub(crate) span: Range<usize>,
}

/// A named type.
pub(crate) struct NamedType {
    /// The text after `type`.
    pub(crate) span: Range<usize>,
    pub(crate) decoded: OnceLock<Type>,
}

/// One `.ll` file, indexed.
pub struct Module {
    name: String,
    text: Box<dyn AsRef<[u8]> + Send + Sync>,
    index: Index,
}

#[derive(Default)]
struct Index {
    triple: String,
    layout: String,
    entries: Vec<Entry>,
    by_name: FxHashMap<Arc<str>, u32>,
    types: FxHashMap<Box<str>, NamedType>,
    metadata: usize,
}

impl Module {
    /// Indexes `text`. `name` is for errors.
    pub fn parse(name: impl Into<String>, text: String) -> Result<Self, Error> {
        Self::of_bytes(name, text)
    }

    /// The same for a text of which only a little should be touched, such as a mapped file.
    pub fn of_bytes(
        name: impl Into<String>,
        text: impl AsRef<[u8]> + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        let mut module = Self {
            name: name.into(),
            text: Box::new(text),
            index: Index::default(),
        };
        module.index = module.read_index()?;
        let narrow = |part: &str| part.starts_with("p:") && !part.starts_with("p:64:");
        if module
            .index
            .layout
            .split('-')
            .any(|part| part == "E" || narrow(part))
        {
            return Err(Error::Target(module.index.triple));
        }
        Ok(module)
    }

    fn bytes(&self) -> &[u8] {
        (*self.text).as_ref()
    }

    fn read_index(&self) -> Result<Index, Error> {
        let bytes = self.bytes();
        let metadata = match bytes.first() {
            Some(b'!') => 0,
            _ => memmem::find(bytes, b"\n!").map_or(bytes.len(), |end| end + 1),
        };
        let text = str::from_utf8(&bytes[..metadata])
            .map_err(|error| self.error(error.valid_up_to(), Expected("UTF-8")))?;
        let mut index = Index {
            metadata,
            ..Index::default()
        };
        let mut start = 0;
        while start < text.len() {
            let end = index.add(text, start);
            start = end.map_err(|expected| self.error(start, expected))? + 1;
        }
        Ok(index)
    }

    pub(crate) fn triple(&self) -> &str {
        &self.index.triple
    }

    pub(crate) fn entries(&self) -> &[Entry] {
        &self.index.entries
    }

    /// The position in [`Self::entries`] of the symbol with this name.
    pub(crate) fn position(&self, name: &str) -> Option<u32> {
        self.index.by_name.get(name).copied()
    }

    pub(crate) fn named_type(&self, name: &str) -> Option<&NamedType> {
        self.index.types.get(name)
    }

    pub(crate) fn text(&self, span: &Range<usize>) -> &str {
        str::from_utf8(&self.bytes()[span.clone()]).unwrap_or_default()
    }

    /// The text of a metadata node, after its `=`.
    pub(crate) fn node(&self, number: u32) -> Option<&str> {
        let mut lines = &self.bytes()[self.index.metadata..];
        while !lines.is_empty() {
            let middle = lines.len() / 2;
            let start = memrchr(b'\n', &lines[..middle]).map_or(0, |end| end + 1);
            let end = memchr(b'\n', &lines[start..]).map_or(lines.len(), |len| start + len);
            let mut cursor = Cursor::new(str::from_utf8(&lines[start..end]).ok()?);
            let (before, after) = (&lines[..start], lines.get(end + 1..).unwrap_or_default());
            lines = match cursor.node() {
                Ok(found) if found == number => return cursor.eat("=").then(|| cursor.rest()),
                Ok(found) if found > number => before,
                Err(_) if !after.contains(&b'!') => before,
                _ => after,
            };
        }
        None
    }

    /// The error for the line that has the byte at `offset`.
    pub(crate) fn error(&self, offset: usize, Expected(what): Expected) -> Error {
        Error::Syntax {
            module: self.name.clone(),
            line: memchr_iter(b'\n', &self.bytes()[..offset]).count() + 1,
            cause: format!("expected {what}"),
        }
    }
}

impl fmt::Debug for Module {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Module").field(&self.name).finish()
    }
}

impl Index {
    /// Indexes the item whose line begins at `start`, and gives the end of its last line.
    fn add(&mut self, text: &str, start: usize) -> Read<usize> {
        let mut end = line_end(text, start);
        let mut cursor = Cursor::new(&text[start..end]);
        match cursor.peek() {
            None | Some(b';' | b'$') => {}
            Some(b'@') => self.add_variable(cursor, start..end)?,
            Some(b'%') => {
                cursor.expect("%")?;
                let name = cursor.name()?;
                cursor.expect("=")?;
                cursor.expect("type")?;
                let span = end - cursor.rest().len()..end;
                self.types.insert(
                    name.into(),
                    NamedType {
                        span,
                        decoded: OnceLock::new(),
                    },
                );
            }
            Some(_) => match cursor.word() {
                "define" => {
                    let body = memmem::find(&text.as_bytes()[end..], b"\n}")
                        .ok_or(Expected("the end of the function"))?;
                    self.add_function(
                        cursor,
                        SymbolKind::Function,
                        Linkage::Exported,
                        start..end + body,
                    )?;
                    end = line_end(text, end + body + 1);
                }
                "declare" => self.add_function(
                    cursor,
                    SymbolKind::ExternalFunction,
                    Linkage::Declared,
                    start..end,
                )?,
                "target" => {
                    let field = if cursor.word() == "triple" {
                        &mut self.triple
                    } else {
                        &mut self.layout
                    };
                    cursor.expect("=")?;
                    *field = cursor.quoted()?.to_owned();
                }
                "source_filename" | "attributes" | "module" => {}
                // The lines of a module's assembly.
                "" if matches!(cursor.peek(), Some(b'"')) => {}
                _ => return Err(Expected("a function, a global or a type")),
            },
        }
        Ok(end)
    }

    fn add_function(
        &mut self,
        header: Cursor<'_>,
        kind: SymbolKind,
        default: Linkage,
        span: Range<usize>,
    ) -> Read<()> {
        let linkage = Linkage::of(header.peek_word()).unwrap_or(default);
        let at = header
            .rest()
            .find('@')
            .ok_or(Expected("the function's name"))?;
        let name = Cursor::new(&header.rest()[at..]).symbol()?.into();
        self.push(Entry {
            name,
            kind,
            linkage,
            alias: None,
            span,
        })
    }

    fn add_variable(&mut self, mut cursor: Cursor<'_>, span: Range<usize>) -> Read<()> {
        let name = cursor.symbol()?.into();
        cursor.expect("=")?;
        let linkage = Linkage::of(cursor.peek_word()).unwrap_or(Linkage::Exported);
        let (kind, alias) = loop {
            match cursor.word() {
                "global" | "constant" if linkage >= Linkage::Declared => {
                    break (SymbolKind::ExternalGlobal, None);
                }
                "global" | "constant" => break (SymbolKind::Global, None),
                "ifunc" => break (SymbolKind::ExternalFunction, None),
                // An alias that is more than a name stays without a definition.
                "alias" => {
                    cursor.item();
                    let target =
                        (cursor.eat(",") && cursor.keyword("ptr")).then(|| cursor.symbol().ok());
                    break (
                        SymbolKind::ExternalFunction,
                        target.flatten().map(Box::from),
                    );
                }
                "" => return Err(Expected("`global` or `constant`")),
                _ => cursor.skip_parentheses()?,
            }
        };
        self.push(Entry {
            name,
            kind,
            linkage,
            alias,
            span,
        })
    }

    fn push(&mut self, entry: Entry) -> Read<()> {
        if self
            .by_name
            .insert(Arc::clone(&entry.name), self.entries.len() as u32)
            .is_some()
        {
            return Err(Expected("a name that is not taken"));
        }
        self.entries.push(entry);
        Ok(())
    }
}

fn line_end(text: &str, start: usize) -> usize {
    memchr(b'\n', &text.as_bytes()[start..]).map_or(text.len(), |len| start + len)
}

//! Reads types and attributes, which every kind of definition has.
//!
//! An attribute that we do not know is passed over: attributes only license optimisations, apart from those kept here.

use std::ops::{Deref, DerefMut};

use crate::cursor::{Cursor, Expected, Read};
use crate::instruction::Attributes;
use crate::symbols::Unit;
use crate::types::{Float, Type};

/// How deep types and constants may nest.
const MAX_DEPTH: u32 = 200;

/// LLVM's own bound on the width of an integer.
const MAX_BITS: u32 = 1 << 23;

/// The words that begin a value, and so end a list of attributes.
const VALUE_KEYWORDS: &[&str] = &[
    "null",
    "true",
    "false",
    "undef",
    "poison",
    "zeroinitializer",
    "none",
    "splat",
    "c",
    "asm",
    "getelementptr",
    "inttoptr",
    "ptrtoint",
    "ptrtoaddr",
    "bitcast",
    "addrspacecast",
    "trunc",
    "add",
    "sub",
    "xor",
    "blockaddress",
    "dso_local_equivalent",
    "no_cfi",
];

/// A cursor that knows its module's types and symbols.
pub(super) struct Parser<'a> {
    cursor: Cursor<'a>,
    pub(super) unit: Unit<'a>,
    depth: u32,
}

impl<'a> Deref for Parser<'a> {
    type Target = Cursor<'a>;

    fn deref(&self) -> &Cursor<'a> {
        &self.cursor
    }
}

impl DerefMut for Parser<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.cursor
    }
}

impl<'a> Parser<'a> {
    pub(super) fn new(unit: Unit<'a>, text: &'a str) -> Self {
        Self {
            cursor: Cursor::new(text),
            unit,
            depth: 0,
        }
    }

    pub(super) fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Read<T>) -> Read<T> {
        if self.depth == MAX_DEPTH {
            return Err(Expected("less nesting"));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    /// Reads items with commas between them, and then `close`.
    pub(super) fn list<T>(
        &mut self,
        close: &'static str,
        mut item: impl FnMut(&mut Self) -> Read<T>,
    ) -> Read<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() {
                self.expect(",")?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub(super) fn ty(&mut self) -> Read<Type> {
        let Some(ty) = scalar(self.peek_word()) else {
            return self.nested(Self::composite);
        };
        self.word();
        if self.keyword("addrspace") {
            return Err(Expected("a pointer in the default address space"));
        }
        Ok(ty)
    }

    fn composite(&mut self) -> Read<Type> {
        let ty = if self.eat("<{") {
            Type::structure(self.list("}>", Self::ty)?, true)
        } else if self.eat("{") {
            Type::structure(self.list("}", Self::ty)?, false)
        } else if self.eat("[") {
            let (element, len) = self.sequence("]")?;
            Type::array(element, len)
        } else if self.eat("<") {
            let (element, len) = self.sequence(">")?;
            Type::vector(element, len)
        } else if self.eat("%") {
            Some(self.named()?)
        } else {
            return Err(Expected("a type"));
        };
        ty.ok_or(Expected("a smaller type"))
    }

    fn sequence(&mut self, close: &'static str) -> Read<(Type, u64)> {
        let len = self.number()?;
        self.expect("x")?;
        let element = self.ty()?;
        self.expect(close)?;
        Ok((element, len))
    }

    fn named(&mut self) -> Read<Type> {
        let module = self.unit.module();
        let named = module
            .named_type(self.name()?)
            .ok_or(Expected("a type that is defined"))?;
        // Not `get_or_init`, which would wait for itself if the type contained itself.
        if let Some(ty) = named.decoded.get() {
            return Ok(ty.clone());
        }
        let ty = Self {
            cursor: Cursor::new(module.text(&named.span)),
            ..*self
        }
        .ty()?;
        Ok(named.decoded.get_or_init(|| ty).clone())
    }

    /// Reads attributes, flags and calling conventions, up to a type, a value or punctuation.
    pub(super) fn attributes(&mut self) -> Read<Attributes> {
        let mut attributes = Attributes::default();
        loop {
            if self.peek() == Some(b'"') {
                self.quoted()?;
                if self.eat("=") {
                    self.quoted()?;
                }
                continue;
            }
            let word = self.peek_word();
            let is_attribute = word.starts_with(|first: char| first.is_ascii_lowercase())
                && !word.starts_with("f0x")
                && scalar(word).is_none()
                && !VALUE_KEYWORDS.contains(&word);
            if !is_attribute {
                return Ok(attributes);
            }
            match self.word() {
                "noundef" => attributes.noundef = true,
                "align" => attributes.align = Some(self.alignment()?),
                "byval" => attributes.byval = Some(self.size_in_parentheses()?),
                "sret" => attributes.sret = Some(self.size_in_parentheses()?),
                "cc" => drop(self.word()),
                _ => self.skip_parentheses()?,
            }
        }
    }

    pub(super) fn alignment(&mut self) -> Read<u64> {
        Some(self.number::<u64>()?)
            .filter(|&align| align.is_power_of_two() && align <= 1 << 32)
            .ok_or(Expected("an alignment"))
    }

    fn size_in_parentheses(&mut self) -> Read<u64> {
        self.expect("(")?;
        let ty = self.ty()?;
        self.expect(")")?;
        Ok(ty.size())
    }
}

fn scalar(word: &str) -> Option<Type> {
    Some(match word {
        "ptr" => Type::Ptr,
        "void" | "token" | "metadata" | "label" => Type::Void,
        "half" => Type::Float(Float::F16),
        "float" => Type::Float(Float::F32),
        "double" => Type::Float(Float::F64),
        "fp128" => Type::Float(Float::F128),
        _ => Type::Int(
            word.strip_prefix(['i', 'b'])?
                .parse()
                .ok()
                .filter(|bits| (1..=MAX_BITS).contains(bits))?,
        ),
    })
}

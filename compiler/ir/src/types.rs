//! LLVM's types, and where their parts lie in memory.
//!
//! Only little-endian targets with 64-bit pointers are read. They all align a scalar to its size, so a type's layout
//! does not depend on its module. No size overflows: a type that large cannot be built.

use std::sync::Arc;

/// The size of a pointer, in bytes.
pub const POINTER_SIZE: u64 = 8;

/// The largest size of a type, which is rustc's own bound.
const MAX_SIZE: u64 = 1 << 61;

/// The type of a value. Cloning is cheap.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// No value. Tokens, labels and metadata have this type too.
    Void,
    /// An integer of this many bits, at least 1. Only optimised code has more than 128.
    Int(u32),
    /// A floating-point number.
    Float(Float),
    /// A pointer.
    Ptr,
    /// Lanes of one scalar type, with no padding: `<16 x i1>` takes two bytes.
    Vector(Arc<Sequence>),
    /// An array.
    Array(Arc<Sequence>),
    /// A struct, named or not.
    Struct(Arc<Struct>),
}

/// An IEEE 754 format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Float {
    /// `half`.
    F16,
    /// `float`.
    F32,
    /// `double`.
    F64,
    /// `fp128`.
    F128,
}

impl Float {
    /// The width of the format.
    #[inline]
    pub fn bits(self) -> u32 {
        match self {
            Self::F16 => 16,
            Self::F32 => 32,
            Self::F64 => 64,
            Self::F128 => 128,
        }
    }
}

/// The shape of an array or a vector.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Sequence {
    /// The type of each element.
    pub element: Type,
    /// The number of elements.
    pub len: u64,
    size: u64,
    align: u64,
}

/// The shape of a struct.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Struct {
    /// Each field's offset in bytes, and its type.
    pub fields: Vec<(u64, Type)>,
    size: u64,
    align: u64,
}

impl Type {
    /// `[len x element]`, unless that is too large.
    pub fn array(element: Type, len: u64) -> Option<Self> {
        let size = element
            .size()
            .checked_mul(len)
            .filter(|&size| size <= MAX_SIZE)?;
        let align = element.align();
        Some(Self::Array(Arc::new(Sequence {
            element,
            len,
            size,
            align,
        })))
    }

    /// `<len x element>`, if the element is a scalar and the length is one that a processor could have.
    pub fn vector(element: Type, len: u64) -> Option<Self> {
        if !element.is_scalar() || !(1..=1 << 16).contains(&len) {
            return None;
        }
        let size = (element.bits() * len).div_ceil(8).next_power_of_two();
        Some(Self::Vector(Arc::new(Sequence {
            element,
            len,
            size,
            align: size,
        })))
    }

    /// A struct of these fields, unless that is too large.
    pub fn structure(types: Vec<Type>, packed: bool) -> Option<Self> {
        let (mut size, mut align) = (0_u64, 1);
        let mut fields = Vec::with_capacity(types.len());
        for ty in types {
            let field_align = if packed { 1 } else { ty.align() };
            let offset = size.next_multiple_of(field_align);
            size = Some(offset + ty.size()).filter(|&size| size <= MAX_SIZE)?;
            align = align.max(field_align);
            fields.push((offset, ty));
        }
        let size = size.next_multiple_of(align);
        Some(Self::Struct(Arc::new(Struct {
            fields,
            size,
            align,
        })))
    }

    /// Whether this is an integer, a float or a pointer.
    #[inline]
    pub fn is_scalar(&self) -> bool {
        matches!(self, Self::Int(_) | Self::Float(_) | Self::Ptr)
    }

    /// The width of a scalar or a vector; for an aggregate, that of its bytes.
    #[inline]
    pub fn bits(&self) -> u64 {
        match self {
            Self::Void => 0,
            Self::Int(bits) => u64::from(*bits),
            Self::Float(float) => u64::from(float.bits()),
            Self::Ptr => POINTER_SIZE * 8,
            Self::Vector(vector) => vector.element.bits() * vector.len,
            Self::Array(_) | Self::Struct(_) => self.size().saturating_mul(8),
        }
    }

    /// The bytes that a load or a store touches: 3 for `i24`.
    #[inline]
    pub fn store_size(&self) -> u64 {
        match self {
            Self::Array(_) | Self::Struct(_) => self.size(),
            _ => self.bits().div_ceil(8),
        }
    }

    /// The distance in bytes between two elements of an array of this type: 4 for `i24`.
    #[inline]
    pub fn size(&self) -> u64 {
        match self {
            Self::Vector(sequence) | Self::Array(sequence) => sequence.size,
            Self::Struct(structure) => structure.size,
            _ => self.store_size().next_multiple_of(self.align()),
        }
    }

    /// The alignment in bytes.
    #[inline]
    pub fn align(&self) -> u64 {
        match self {
            Self::Vector(sequence) | Self::Array(sequence) => sequence.align,
            Self::Struct(structure) => structure.align,
            _ => self.store_size().next_power_of_two().min(16),
        }
    }

    /// The type of a vector's lanes, or this type itself.
    #[inline]
    pub fn lane(&self) -> &Type {
        match self {
            Self::Vector(vector) => &vector.element,
            _ => self,
        }
    }

    /// The number of fields, elements or lanes; 0 for a scalar.
    #[inline]
    pub fn parts(&self) -> u64 {
        match self {
            Self::Vector(sequence) | Self::Array(sequence) => sequence.len,
            Self::Struct(structure) => structure.fields.len() as u64,
            _ => 0,
        }
    }

    /// The offset in bytes and the type of a field or an element of an aggregate.
    #[inline]
    pub fn part(&self, index: u64) -> Option<(u64, &Type)> {
        match self {
            Self::Array(array) if index < array.len => {
                Some((index * array.element.size(), &array.element))
            }
            Self::Struct(structure) => {
                let (offset, ty) = structure.fields.get(usize::try_from(index).ok()?)?;
                Some((*offset, ty))
            }
            _ => None,
        }
    }
}

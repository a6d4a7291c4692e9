//! The type of the elements, and which functions are its methods.

use crate::Cmp;
use ir::{Callee, Shape, SymbolId, TypeId};
use std::ops::Range;

/// The type of the elements.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::lower) struct ElementType {
    /// As in the paths of functions.
    pub name: String,
    pub size: u64,
    /// The bytes that are no padding.
    pub fields: Vec<Range<u64>>,
    /// Whether it is signed, and its width, if it is an integer.
    pub integer: Option<(bool, u64)>,
    /// The offset, size and value of the bytes that stand for `None`, which no element has.
    pub niche: Option<(u64, u64, u128)>,
}

/// A method of the elements' type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::lower) enum Method {
    Drop,
    Clone,
    Order,
    Test(Cmp),
}

/// The bytes of a type at `offset` that are no padding in some variant.
fn fields(program: &ir::Program, ty: TypeId, offset: u64) -> Vec<Range<u64>> {
    let Some(ty) = program.source_type(ty) else {
        return Vec::new();
    };
    let members: Vec<&ir::Member> = match &ty.shape {
        Shape::Struct(members) | Shape::Union(members) => members.iter().collect(),
        Shape::Enum { tag, variants } => {
            (variants.iter().flat_map(|it| &it.members).chain(tag)).collect()
        }
        _ => return std::iter::once(offset..offset + ty.size).collect(),
    };
    let inside = |it: &ir::Member| fields(program, it.ty, offset + it.offset);
    members.into_iter().flat_map(inside).collect()
}

impl ElementType {
    /// The type that a function of the driver makes. It calls `miner_absent` for that type.
    pub(super) fn made_by(program: &ir::Program, maker: SymbolId) -> Option<ElementType> {
        let blocks = &program.function(maker).ok()?.blocks;
        let mut instructions = blocks.iter().flat_map(|block| &block.instructions);
        let (absent, name) = instructions.find_map(|instruction| match &instruction.op {
            ir::Op::Call(call) if let Callee::Symbol(symbol) = call.callee => {
                let (_, name) = program.path(symbol).split_once("::miner_absent::<")?;
                Some((symbol, name.strip_suffix('>')?))
            }
            _ => None,
        })?;
        let result = |symbol| program.source_type((*program.signature(symbol).first()?)?);
        let size = result(maker)?.size;
        let niche = match &result(absent)?.shape {
            Shape::Enum {
                tag: Some(tag),
                variants,
            } if variants.iter().any(|variant| variant.tag.is_none()) => {
                let value = variants.iter().find_map(|variant| variant.tag);
                let bits = 8 * tag.size;
                value.map(|value| {
                    (
                        tag.offset,
                        tag.size,
                        crate::lower::value::truncate(value, bits),
                    )
                })
            }
            _ => None,
        };
        let is_integer = name.starts_with(['i', 'u'])
            && matches!(name.get(1..), Some("8" | "16" | "32" | "64" | "size"));
        Some(ElementType {
            name: name.to_owned(),
            size,
            fields: fields(program, (*program.signature(maker).first()?)?, 0),
            integer: is_integer.then(|| (name.starts_with('i'), 8 * size)),
            niche,
        })
    }

    /// Which of its methods has this path.
    pub(in crate::lower) fn method(&self, path: &str) -> Option<Method> {
        let name = &*self.name;
        if self.integer.is_some() || matches!(name, "f32" | "f64") {
            return None;
        }
        if let Some(rest) = path.strip_prefix("core::ptr::drop_in_place::<") {
            return (rest.strip_suffix('>') == Some(name)).then_some(Method::Drop);
        }
        let method = path.strip_prefix('<')?.strip_prefix(name)?;
        Some(match method.strip_prefix(" as core::")? {
            "clone::Clone>::clone" => Method::Clone,
            "cmp::Ord>::cmp" | "cmp::PartialOrd>::partial_cmp" => Method::Order,
            "cmp::PartialEq>::eq" => Method::Test(Cmp::Eq),
            "cmp::PartialEq>::ne" => Method::Test(Cmp::Ne),
            "cmp::PartialOrd>::lt" => Method::Test(Cmp::Lt),
            "cmp::PartialOrd>::le" => Method::Test(Cmp::Le),
            "cmp::PartialOrd>::gt" => Method::Test(Cmp::Gt),
            "cmp::PartialOrd>::ge" => Method::Test(Cmp::Ge),
            _ => return None,
        })
    }
}

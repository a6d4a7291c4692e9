//! Reads constants, and folds constant expressions.
//!
//! A constant that is read fits its type: an integer is cut to its width, and an aggregate has each of its parts.

use super::float;
use super::parser::Parser;
use crate::cursor::{Expected, Read, unescape_bytes};
use crate::types::Type;
use crate::value::{Constant, Operand, Value};

const UNFOLDABLE: Expected = Expected("a constant expression that can be folded");

/// The byte offset and the scaled indices that the indices of a `getelementptr` into `ty` stand for.
pub(super) fn offsets(ty: &Type, indices: Vec<Operand>) -> Read<(i64, Vec<(Operand, u64)>)> {
    let (mut offset, mut scaled, mut ty) = (0_i64, Vec::new(), ty);
    for (position, index) in indices.into_iter().enumerate() {
        let Type::Int(bits @ ..=128) = index.ty else {
            return Err(Expected("an integer index"));
        };
        let constant = match index.value {
            Value::Constant(Constant::Int(value)) => {
                Some(((value << (128 - bits)) as i128 >> (128 - bits)) as i64)
            }
            _ => None,
        };
        if position > 0 {
            if let Type::Array(sequence) | Type::Vector(sequence) = ty {
                ty = &sequence.element;
            } else {
                let (start, field) = constant
                    .and_then(|index| ty.part(index as u64))
                    .ok_or(Expected("a field's number"))?;
                (offset, ty) = (offset.wrapping_add(start as i64), field);
                continue;
            }
        }
        match constant {
            Some(index) => offset = offset.wrapping_add(index.wrapping_mul(ty.size() as i64)),
            None => scaled.push((index, ty.size())),
        }
    }
    Ok((offset, scaled))
}

/// Reads a type, and a constant of it.
fn typed(parser: &mut Parser<'_>) -> Read<(Type, Constant)> {
    let ty = parser.ty()?;
    let value = constant(parser, &ty)?;
    Ok((ty, value))
}

/// Reads a constant of type `ty`.
pub(super) fn constant(parser: &mut Parser<'_>, ty: &Type) -> Read<Constant> {
    if parser.keyword("undef") || parser.keyword("poison") || parser.keyword("none") {
        return Ok(Constant::Undefined);
    }
    if parser.keyword("zeroinitializer") {
        return Ok(if ty.is_scalar() {
            Constant::Int(0)
        } else {
            Constant::Zero
        });
    }
    match ty {
        Type::Void => Err(Expected("a type that has values")),
        Type::Float(format) => {
            let bits = float::literal(parser, *format).ok_or(Expected("a float"))?;
            Ok(Constant::Int(cut(bits, ty)))
        }
        Type::Int(_) | Type::Ptr => Ok(match parser.nested(|parser| scalar(parser, ty))? {
            Constant::Int(value) => Constant::Int(cut(value, ty)),
            other => other,
        }),
        Type::Vector(_) | Type::Array(_) | Type::Struct(_) => {
            parser.nested(|parser| aggregate(parser, ty))
        }
    }
}

fn cut(value: u128, ty: &Type) -> u128 {
    value & u128::MAX >> 128_u64.saturating_sub(ty.bits())
}

fn aggregate(parser: &mut Parser<'_>, ty: &Type) -> Read<Constant> {
    let parts = if parser.keyword("c") {
        let bytes = unescape_bytes(parser.quoted()?);
        bytes
            .into_iter()
            .map(|byte| (Type::Int(8), Constant::Int(byte.into())))
            .collect()
    } else if matches!(ty, Type::Vector(_)) && parser.keyword("splat") {
        parser.expect("(")?;
        let lane = typed(parser)?;
        parser.expect(")")?;
        vec![lane; ty.parts() as usize]
    } else {
        let brackets = [("<{", "}>"), ("{", "}"), ("[", "]"), ("<", ">")];
        let (_, close) = brackets
            .into_iter()
            .find(|(open, _)| parser.eat(open))
            .ok_or(Expected("an aggregate"))?;
        parser.list(close, typed)?
    };
    let part = |index| ty.part(index).map_or(ty.lane(), |(_, part)| part);
    if parts.len() as u64 != ty.parts()
        || (0..).zip(&parts).any(|(index, (ty, _))| ty != part(index))
    {
        return Err(Expected("the parts that the type has"));
    }
    Ok(Constant::Aggregate(
        parts.into_iter().map(|(_, part)| part).collect(),
    ))
}

fn scalar(parser: &mut Parser<'_>, ty: &Type) -> Read<Constant> {
    if parser.keyword("dso_local_equivalent")
        || parser.keyword("no_cfi")
        || parser.peek() == Some(b'@')
    {
        let name = parser.symbol()?;
        let symbol = parser
            .unit
            .resolve(&name)
            .ok_or(Expected("a symbol that is declared"))?;
        return Ok(Constant::Address { symbol, offset: 0 });
    }
    match parser.word() {
        "null" | "false" => Ok(Constant::Int(0)),
        "true" => Ok(Constant::Int(1)),
        "getelementptr" => element_pointer(parser),
        "inttoptr" | "ptrtoint" | "ptrtoaddr" | "bitcast" | "trunc" => {
            parser.expect("(")?;
            let (from, value) = typed(parser)?;
            parser.expect("to")?;
            let to = parser.ty()?;
            parser.expect(")")?;
            (from.is_scalar() && to == *ty)
                .then_some(value)
                .ok_or(UNFOLDABLE)
        }
        operator @ ("add" | "sub") => {
            while parser.keyword("nuw") || parser.keyword("nsw") {}
            parser.expect("(")?;
            match <[_; 2]>::try_from(parser.list(")", typed)?) {
                Ok([(_, left), (_, right)]) => sum(left, right, operator == "sub"),
                Err(_) => Err(Expected("two operands")),
            }
        }
        word => match word.parse::<i128>() {
            Ok(value) if value >= 0 || ty.bits() <= 128 => Ok(Constant::Int(value as u128)),
            _ => word
                .parse()
                .map(Constant::Int)
                .map_err(|_| Expected("a constant")),
        },
    }
}

fn element_pointer(parser: &mut Parser<'_>) -> Read<Constant> {
    while parser.keyword("inbounds") || parser.keyword("nuw") || parser.keyword("nusw") {}
    parser.expect("(")?;
    let ty = parser.ty()?;
    parser.expect(",")?;
    let (_, base) = typed(parser)?;
    parser.eat(",");
    let indices = parser.list(")", |parser| {
        typed(parser).map(|(ty, index)| Operand {
            ty,
            value: Value::Constant(index),
        })
    })?;
    match offsets(&ty, indices)? {
        (offset, scaled) if scaled.is_empty() => sum(base, Constant::Int(offset as u128), false),
        _ => Err(UNFOLDABLE),
    }
}

fn sum(mut left: Constant, right: Constant, subtract: bool) -> Read<Constant> {
    let signed = |value: u128| {
        if subtract {
            value.wrapping_neg()
        } else {
            value
        }
    };
    match (&mut left, right) {
        (Constant::Int(left), Constant::Int(right)) => *left = left.wrapping_add(signed(right)),
        (
            Constant::Address { offset, .. } | Constant::Relative { offset, .. },
            Constant::Int(right),
        ) => {
            *offset = offset.wrapping_add(signed(right) as i64);
        }
        (
            &mut Constant::Address { symbol, offset },
            Constant::Address {
                symbol: base,
                offset: from,
            },
        ) if subtract => {
            left = Constant::Relative {
                symbol,
                offset: offset.wrapping_sub(from),
                base,
            };
        }
        _ => return Err(UNFOLDABLE),
    }
    Ok(left)
}

//! Reads one instruction, and works out the type of its result.
//!
//! What is not understood in full is refused, so that an instruction never gets a meaning that it does not have.

use super::constant::{constant, offsets};
use super::keywords;
use super::names::Names;
use super::parser::Parser;
use crate::cursor::{Cursor, Expected, Read, unescape};
use crate::instruction::{Argument, BlockId, Call, Callee, Op, Ordering};
use crate::types::Type;
use crate::value::{Constant, Operand, Value};

const BOOL: Type = Type::Int(1);

/// The text of one instruction, in its function.
pub(super) struct Statement<'a, 'n> {
    pub(super) parser: Parser<'a>,
    pub(super) names: &'n mut Names<'a>,
}

impl Statement<'_, '_> {
    fn value(&mut self, ty: &Type) -> Read<Value> {
        if self.parser.eat("%") {
            self.names
                .register(self.parser.name()?, ty)
                .map(Value::Register)
        } else {
            constant(&mut self.parser, ty).map(Value::Constant)
        }
    }

    pub(super) fn operand(&mut self) -> Read<Operand> {
        let ty = self.parser.ty()?;
        let value = self.value(&ty)?;
        Ok(Operand { ty, value })
    }

    fn next_operand(&mut self) -> Read<Operand> {
        self.parser.expect(",")?;
        self.operand()
    }

    /// Reads an operand that must be of type `ty`.
    fn operand_of(&mut self, ty: &Type) -> Read<Value> {
        let operand = self.operand()?;
        (operand.ty == *ty)
            .then_some(operand.value)
            .ok_or(Expected("an operand of another type"))
    }

    fn next_operand_of(&mut self, ty: &Type) -> Read<Value> {
        self.parser.expect(",")?;
        self.operand_of(ty)
    }

    /// Passes over a comma, unless metadata follows it.
    fn more(&mut self) -> bool {
        !self.parser.rest().starts_with(", !") && self.parser.eat(",")
    }

    fn block(&mut self) -> Read<BlockId> {
        self.parser.expect("%")?;
        Ok(self.names.block(self.parser.name()?))
    }

    fn label(&mut self) -> Read<BlockId> {
        self.parser.eat(",");
        self.parser.expect("label")?;
        self.block()
    }

    fn keyword<T>(&mut self, table: fn(&str) -> Option<T>) -> Read<T> {
        table(self.parser.word()).ok_or(Expected("another keyword"))
    }

    fn skip_flags(&mut self) {
        while keywords::is_flag(self.parser.peek_word()) {
            self.parser.word();
        }
    }

    fn align(&mut self, ty: &Type) -> Read<u64> {
        if self.parser.eat(", align") {
            self.parser.alignment()
        } else {
            Ok(ty.align())
        }
    }

    /// Reads what follows `phi`.
    pub(super) fn phi(&mut self) -> Read<(Type, Vec<(BlockId, Value)>)> {
        self.skip_flags();
        let ty = self.parser.ty()?;
        let mut incoming = Vec::new();
        while incoming.is_empty() || self.more() {
            self.parser.expect("[")?;
            let value = self.value(&ty)?;
            self.parser.expect(",")?;
            incoming.push((self.block()?, value));
            self.parser.expect("]")?;
        }
        Ok((ty, incoming))
    }

    /// Reads where an `invoke` goes when it returns.
    pub(super) fn normal_destination(&mut self) -> Read<BlockId> {
        let (_, rest) = self
            .parser
            .rest()
            .split_once("to label")
            .ok_or(Expected("a destination"))?;
        *self.parser = Cursor::new(rest);
        self.block()
    }

    /// Reads the operation, and gives it with the type of its result.
    pub(super) fn operation(&mut self) -> Read<(Op, Type)> {
        let opcode = self.parser.word();
        self.skip_flags();
        match opcode {
            "tail" | "musttail" | "notail" | "call" | "invoke" => self.call(),
            "load" => self.load(),
            "store" => Ok((self.store()?, Type::Void)),
            "alloca" => Ok((self.alloca()?, Type::Ptr)),
            "getelementptr" => Ok((self.element_pointer()?, Type::Ptr)),
            "cmpxchg" => self.compare_exchange(),
            "atomicrmw" => self.read_modify_write(),
            "fence" if self.parser.eat("syncscope(\"singlethread\")") => {
                Ok((Op::CompilerFence, Type::Void))
            }
            "fence" => Ok((Op::Fence(self.keyword(keywords::ordering)?), Type::Void)),
            "icmp" | "fcmp" => self.compare(opcode == "fcmp"),
            "select" => {
                let condition = self.operand()?;
                let Operand { ty, value: then } = self.next_operand()?;
                let otherwise = self.next_operand_of(&ty)?;
                Ok((
                    Op::Select {
                        condition,
                        ty: ty.clone(),
                        then,
                        otherwise,
                    },
                    ty,
                ))
            }
            "fneg" | "freeze" => {
                let operand = self.operand()?;
                let ty = operand.ty.clone();
                Ok((
                    if opcode == "fneg" {
                        Op::Negate(operand)
                    } else {
                        Op::Freeze(operand)
                    },
                    ty,
                ))
            }
            "extractvalue" | "insertvalue" => self.aggregate(opcode == "insertvalue"),
            "extractelement" | "insertelement" | "shufflevector" => self.vector(opcode),
            "ret" if self.parser.keyword("void") => Ok((Op::Return(None), Type::Void)),
            "ret" => Ok((Op::Return(Some(self.operand()?)), Type::Void)),
            "br" => Ok((self.branch()?, Type::Void)),
            "switch" => Ok((self.switch()?, Type::Void)),
            "unreachable" => Ok((Op::Unreachable, Type::Void)),
            _ => self.arithmetic(opcode),
        }
    }

    fn pair(&mut self) -> Read<(Type, Value, Value)> {
        let Operand { ty, value: left } = self.operand()?;
        self.parser.expect(",")?;
        let right = self.value(&ty)?;
        Ok((ty, left, right))
    }

    fn arithmetic(&mut self, opcode: &str) -> Read<(Op, Type)> {
        if let Some(op) = keywords::binary(opcode) {
            let (ty, left, right) = self.pair()?;
            return Ok((
                Op::Binary {
                    op,
                    ty: ty.clone(),
                    left,
                    right,
                },
                ty,
            ));
        }
        let op = keywords::cast(opcode).ok_or(Expected("an instruction"))?;
        let value = self.operand()?;
        self.parser.expect("to")?;
        let to = self.parser.ty()?;
        Ok((
            Op::Cast {
                op,
                value,
                to: to.clone(),
            },
            to,
        ))
    }

    fn compare(&mut self, floats: bool) -> Read<(Op, Type)> {
        let word = self.parser.word();
        let (ty, left, right) = self.pair()?;
        let result = Type::vector(BOOL, ty.parts()).unwrap_or(BOOL);
        let op = if floats {
            keywords::float_predicate(word).map(|predicate| Op::CompareFloats {
                predicate,
                ty,
                left,
                right,
            })
        } else {
            keywords::predicate(word).map(|predicate| Op::Compare {
                predicate,
                ty,
                left,
                right,
            })
        };
        Ok((op.ok_or(Expected("a predicate"))?, result))
    }

    fn alloca(&mut self) -> Read<Op> {
        let ty = self.parser.ty()?;
        let count = if !self.parser.rest().starts_with(", align") && self.more() {
            self.operand()?
        } else {
            Operand {
                ty: Type::Int(32),
                value: Value::Constant(Constant::Int(1)),
            }
        };
        Ok(Op::Alloca {
            size: ty.size(),
            count,
            align: self.align(&ty)?,
        })
    }

    fn ordering_if(&mut self, atomic: bool) -> Read<Option<Ordering>> {
        atomic.then(|| self.keyword(keywords::ordering)).transpose()
    }

    fn load(&mut self) -> Read<(Op, Type)> {
        let (atomic, volatile) = (
            self.parser.keyword("atomic"),
            self.parser.keyword("volatile"),
        );
        let ty = self.parser.ty()?;
        let address = self.next_operand_of(&Type::Ptr)?;
        let ordering = self.ordering_if(atomic)?;
        let align = self.align(&ty)?;
        let noundef = self.parser.rest().contains("!noundef");
        Ok((
            Op::Load {
                ty: ty.clone(),
                address,
                align,
                ordering,
                volatile,
                noundef,
            },
            ty,
        ))
    }

    fn store(&mut self) -> Read<Op> {
        let (atomic, volatile) = (
            self.parser.keyword("atomic"),
            self.parser.keyword("volatile"),
        );
        let value = self.operand()?;
        let address = self.next_operand_of(&Type::Ptr)?;
        let ordering = self.ordering_if(atomic)?;
        let align = self.align(&value.ty)?;
        Ok(Op::Store {
            value,
            address,
            align,
            ordering,
            volatile,
        })
    }

    fn compare_exchange(&mut self) -> Read<(Op, Type)> {
        let weak = self.parser.keyword("weak");
        self.parser.keyword("volatile");
        let address = self.operand_of(&Type::Ptr)?;
        let Operand {
            ty,
            value: expected,
        } = self.next_operand()?;
        let new = self.next_operand_of(&ty)?;
        let (success, failure) = (
            self.keyword(keywords::ordering)?,
            self.keyword(keywords::ordering)?,
        );
        let result = Type::structure(vec![ty.clone(), BOOL], false).ok_or(Expected("a scalar"))?;
        Ok((
            Op::CompareExchange {
                ty,
                address,
                expected,
                new,
                success,
                failure,
                weak,
            },
            result,
        ))
    }

    fn read_modify_write(&mut self) -> Read<(Op, Type)> {
        self.parser.keyword("volatile");
        let op = self.keyword(keywords::update)?;
        let address = self.operand_of(&Type::Ptr)?;
        let value = self.next_operand()?;
        let ordering = self.keyword(keywords::ordering)?;
        let ty = value.ty.clone();
        Ok((
            Op::ReadModifyWrite {
                op,
                address,
                value,
                ordering,
            },
            ty,
        ))
    }

    fn element_pointer(&mut self) -> Read<Op> {
        let ty = self.parser.ty()?;
        let base = self.next_operand_of(&Type::Ptr)?;
        let mut indices = Vec::new();
        while self.more() {
            indices.push(self.operand()?);
        }
        let (offset, indices) = offsets(&ty, indices)?;
        Ok(Op::Offset {
            base,
            offset,
            indices,
        })
    }

    fn aggregate(&mut self, insert: bool) -> Read<(Op, Type)> {
        let aggregate = self.operand()?;
        let value = insert.then(|| self.next_operand()).transpose()?;
        let (mut indices, mut offset, mut part) = (Vec::new(), 0, &aggregate.ty);
        while self.more() {
            let index: u32 = self.parser.number()?;
            let (start, ty) = part
                .part(index.into())
                .ok_or(Expected("a field's number"))?;
            (offset, part) = (offset + start, ty);
            indices.push(index);
        }
        let (whole, part) = (aggregate.ty.clone(), part.clone());
        match value {
            None => Ok((
                Op::ExtractValue {
                    aggregate,
                    indices,
                    offset,
                },
                part,
            )),
            Some(value) if value.ty == part => Ok((
                Op::InsertValue {
                    aggregate,
                    value,
                    indices,
                    offset,
                },
                whole,
            )),
            Some(_) => Err(Expected("a value of the field's type")),
        }
    }

    fn vector(&mut self, opcode: &str) -> Read<(Op, Type)> {
        let vector = self.operand()?;
        let (ty, lane) = (vector.ty.clone(), vector.ty.lane().clone());
        if !matches!(ty, Type::Vector(_)) {
            return Err(Expected("a vector"));
        }
        match opcode {
            "extractelement" => Ok((
                Op::ExtractElement {
                    vector,
                    index: self.next_operand()?,
                },
                lane,
            )),
            "insertelement" => {
                let value = Operand {
                    value: self.next_operand_of(&lane)?,
                    ty: lane,
                };
                Ok((
                    Op::InsertElement {
                        vector,
                        value,
                        index: self.next_operand()?,
                    },
                    ty,
                ))
            }
            _ => {
                let right = self.next_operand_of(&ty)?;
                let mask = self.next_operand()?;
                let result = Type::vector(lane, mask.ty.parts()).ok_or(Expected("a mask"))?;
                let pick = |constant: &Constant| match *constant {
                    Constant::Zero => Some(0),
                    Constant::Int(index) if index < u128::from(2 * ty.parts()) => {
                        Some(index as u32)
                    }
                    _ => None,
                };
                let mask = match &mask.value {
                    Value::Constant(Constant::Aggregate(lanes)) => lanes.iter().map(pick).collect(),
                    Value::Constant(each) => vec![pick(each); result.parts() as usize],
                    Value::Register(_) => return Err(Expected("a constant mask")),
                };
                Ok((
                    Op::Shuffle {
                        left: vector,
                        right,
                        mask,
                    },
                    result,
                ))
            }
        }
    }

    fn branch(&mut self) -> Read<Op> {
        if self.parser.peek_word() == "label" {
            return self.label().map(Op::Jump);
        }
        Ok(Op::Branch {
            condition: self.operand_of(&BOOL)?,
            then: self.label()?,
            otherwise: self.label()?,
        })
    }

    fn switch(&mut self) -> Read<Op> {
        let value = self.operand()?;
        let default = self.label()?;
        self.parser.expect("[")?;
        let mut cases = Vec::new();
        while !self.parser.eat("]") {
            let Value::Constant(Constant::Int(case)) = self.operand_of(&value.ty)? else {
                return Err(Expected("an integer"));
            };
            cases.push((case, self.label()?));
        }
        Ok(Op::Switch {
            value,
            cases,
            default,
        })
    }

    fn call(&mut self) -> Read<(Op, Type)> {
        let noundef = self.parser.attributes()?.noundef;
        let returns = self.parser.ty()?;
        // The parameters of a variadic function.
        self.parser.skip_parentheses()?;
        let callee = self.callee()?;
        self.parser.expect("(")?;
        let mut arguments = Vec::new();
        while !self.parser.eat(")") {
            if !arguments.is_empty() {
                self.parser.expect(",")?;
            }
            arguments.push(self.argument()?);
        }
        let ty = returns.clone();
        Ok((
            Op::Call(Box::new(Call {
                callee,
                arguments,
                returns,
                noundef,
            })),
            ty,
        ))
    }

    fn callee(&mut self) -> Read<Callee> {
        if self.parser.keyword("asm") {
            while !self.parser.word().is_empty() {}
            let text = unescape(self.parser.quoted()?).into();
            self.parser.expect(",")?;
            return Ok(Callee::Assembly {
                text,
                constraints: unescape(self.parser.quoted()?).into(),
            });
        }
        Ok(match self.value(&Type::Ptr)? {
            Value::Constant(Constant::Address { symbol, offset: 0 }) => Callee::Symbol(symbol),
            pointer => Callee::Pointer(pointer),
        })
    }

    fn argument(&mut self) -> Read<Argument> {
        let ty = self.parser.ty()?;
        let attributes = self.parser.attributes()?;
        let value = if ty == Type::Void {
            self.parser.item();
            Value::Constant(Constant::Undefined)
        } else {
            self.value(&ty)?
        };
        Ok(Argument {
            ty,
            value,
            attributes,
        })
    }
}

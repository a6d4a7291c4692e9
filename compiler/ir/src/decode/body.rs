//! Decodes a function: its header, its blocks and its debug records.
//!
//! Only a header that cannot be read is an error. A statement that cannot be read becomes `Unsupported`.

use super::names::Names;
use super::operation::Statement;
use super::parser::Parser;
use crate::cursor::{Cursor, Expected, Read};
use crate::debug::{LocationId, VariableId};
use crate::function::{Binding, Block, Function, Phi};
use crate::instruction::{BlockId, Instruction, Op};
use crate::symbols::Unit;

/// Decodes the function that `text` defines.
pub(crate) fn function(unit: Unit<'_>, text: &str) -> Read<Function> {
    let (header, mut rest) = text.split_once('\n').unwrap_or((text, ""));
    let mut names = Names::default();
    let mut parser = Parser::new(unit, header);
    parser.attributes()?;
    let returns = parser.ty()?;
    parser.symbol()?;
    parser.expect("(")?;
    let mut unnamed = 0_u32;
    let parameters = parser.list(")", |parser| {
        if parser.eat("...") {
            return Ok(None);
        }
        let ty = parser.ty()?;
        let attributes = parser.attributes()?;
        parser.expect("%")?;
        let name = parser.name()?;
        unnamed += u32::from(name.parse::<u32>().is_ok());
        let position = names.types.len();
        let fresh = names.register(name, &ty)?.index() == position;
        fresh
            .then_some(Some(attributes))
            .ok_or(Expected("parameters with different names"))
    })?;

    // An entry block without a label takes the first number that no parameter has.
    let implicit = unnamed.to_string();
    let mut body = Body {
        unit,
        names,
        blocks: Vec::new(),
        bindings: Vec::new(),
        current: None,
    };
    while !rest.is_empty() {
        let text;
        (text, rest) = split_statement(rest);
        let mut cursor = Cursor::new(text);
        if matches!(cursor.peek(), None | Some(b';')) {
            continue;
        }
        match cursor.name() {
            Ok(label) if cursor.eat(":") => drop(body.open(label)),
            _ => {
                let block = body.current.unwrap_or_else(|| body.open(&implicit));
                body.statement(block, text.trim_ascii());
            }
        }
    }
    body.finish();
    Ok(Function {
        parameters: parameters.into_iter().flatten().collect(),
        returns,
        registers: body.names.types,
        blocks: body.blocks,
        location: unit.attachment(parser.rest()).map(LocationId),
        bindings: body.bindings,
    })
}

/// Splits off one line, or all the lines of a `switch` or an `invoke`.
fn split_statement(text: &str) -> (&str, &str) {
    let (mut end, mut in_cases) = (0, false);
    for line in text.split_inclusive('\n') {
        end += line.len();
        let line = line.trim_ascii();
        in_cases = !line.starts_with(']')
            && (in_cases || line.ends_with('[') && line.starts_with("switch"));
        if !in_cases && !text[end..].trim_start_matches(' ').starts_with("to label") {
            break;
        }
    }
    text.split_at(end)
}

/// The blocks that have been read.
struct Body<'a> {
    unit: Unit<'a>,
    names: Names<'a>,
    blocks: Vec<Block>,
    bindings: Vec<Binding>,
    current: Option<BlockId>,
}

impl<'a> Body<'a> {
    fn open(&mut self, label: &'a str) -> BlockId {
        let block = self.names.block(label);
        self.blocks
            .resize_with(self.names.block_count(), Block::default);
        *self.current.insert(block)
    }

    fn statement(&mut self, block: BlockId, text: &'a str) {
        if text.starts_with("#dbg_") {
            let binding = self.binding(block, text);
            self.bindings.extend(binding.ok());
            return;
        }
        let location = self.unit.attachment(text).map(LocationId);
        if self.instruction(block, text, location).is_err() {
            let op = Op::Unsupported(text.into());
            self.blocks[block.index()].instructions.push(Instruction {
                result: None,
                op,
                location,
            });
        }
    }

    fn instruction(
        &mut self,
        block: BlockId,
        text: &'a str,
        location: Option<LocationId>,
    ) -> Read<()> {
        let mut parser = Parser::new(self.unit, text);
        let mut name = None;
        if parser.eat("%") {
            name = Some(parser.name()?);
            parser.expect("=")?;
        }
        let mut statement = Statement {
            parser,
            names: &mut self.names,
        };
        let block = &mut self.blocks[block.index()];
        if let Some(name) = name
            && statement.parser.keyword("phi")
        {
            let (ty, incoming) = statement.phi()?;
            block.phis.push(Phi {
                result: self.names.register(name, &ty)?,
                incoming,
            });
            return Ok(());
        }
        let invoke = statement.parser.peek_word() == "invoke";
        let (op, ty) = statement.operation()?;
        let next = invoke.then(|| statement.normal_destination()).transpose()?;
        let result = name
            .map(|name| self.names.register(name, &ty))
            .transpose()?;
        block.instructions.push(Instruction {
            result,
            op,
            location,
        });
        block.instructions.extend(next.map(|next| Instruction {
            result: None,
            op: Op::Jump(next),
            location,
        }));
        Ok(())
    }

    /// Reads a debug record, unless the variable has to be computed from its value.
    fn binding(&mut self, block: BlockId, text: &'a str) -> Read<Binding> {
        let mut parser = Parser::new(self.unit, text);
        let in_memory = parser.eat("#dbg_declare(");
        if !in_memory {
            parser.expect("#dbg_value(")?;
        }
        let mut statement = Statement {
            parser,
            names: &mut self.names,
        };
        let value = statement.operand()?.value;
        let mut parser = statement.parser;
        parser.expect(",")?;
        let variable = VariableId(self.unit.node(parser.node()?));
        parser.expect(", !DIExpression(")?;
        let mut fragment = 0;
        if parser.eat("DW_OP_LLVM_fragment,") {
            fragment = parser.number::<u64>()? / 8;
            parser.expect(",")?;
            parser.word();
        }
        parser.expect("),")?;
        let location = parser
            .node()
            .ok()
            .map(|number| LocationId(self.unit.node(number)));
        let before = self.blocks[block.index()].instructions.len() as u32;
        Ok(Binding {
            variable,
            value,
            in_memory,
            fragment,
            block,
            before,
            location,
        })
    }

    /// Ends every block, and empties those that only unwinding reaches.
    fn finish(&mut self) {
        self.blocks
            .resize_with(self.names.block_count().max(1), Block::default);
        let mut reached = vec![false; self.blocks.len()];
        let mut pending = vec![BlockId(0)];
        while let Some(block) = pending.pop() {
            if !std::mem::replace(&mut reached[block.index()], true) {
                let instructions = &self.blocks[block.index()].instructions;
                pending.extend(
                    instructions
                        .iter()
                        .flat_map(|instruction| instruction.op.successors()),
                );
            }
        }
        for (block, &is_reached) in self.blocks.iter_mut().zip(&reached) {
            if !is_reached {
                *block = Block::default();
            }
            for phi in &mut block.phis {
                phi.incoming.retain(|(from, _)| reached[from.index()]);
            }
            if !block
                .instructions
                .last()
                .is_some_and(|last| ends_block(&last.op))
            {
                let op = if is_reached {
                    Op::Unsupported("a block without an end".into())
                } else {
                    Op::Unreachable
                };
                block.instructions.push(Instruction {
                    result: None,
                    op,
                    location: None,
                });
            }
        }
        self.bindings
            .retain(|binding| reached[binding.block.index()]);
    }
}

fn ends_block(op: &Op) -> bool {
    matches!(
        op,
        Op::Return(_)
            | Op::Jump(_)
            | Op::Branch { .. }
            | Op::Switch { .. }
            | Op::Unreachable
            | Op::Unsupported(_)
    )
}

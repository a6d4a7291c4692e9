//! Decodes a global variable.
//!
//! Padding is uninitialised, like the bytes that are written `undef`.

use super::constant::constant;
use super::parser::Parser;
use crate::cursor::{Expected, Read, unescape};
use crate::debug::VariableId;
use crate::global::{Global, Relocation};
use crate::symbols::Unit;
use crate::types::Type;
use crate::value::Constant;

/// The size of the largest global that is given memory.
const MAX_SIZE: u64 = 1 << 30;

/// Decodes the global that `text` defines.
pub(crate) fn global(unit: Unit<'_>, text: &str) -> Read<Global> {
    let mut parser = Parser::new(unit, text);
    parser.symbol()?;
    parser.expect("=")?;
    let mut thread_local = false;
    let is_constant = loop {
        match parser.word() {
            "global" => break false,
            "constant" => break true,
            "" => return Err(Expected("`global` or `constant`")),
            word => thread_local |= word == "thread_local",
        }
        parser.skip_parentheses()?;
    };
    let ty = parser.ty()?;
    if ty.size() > MAX_SIZE {
        return Err(Expected("a global of at most 1 GiB"));
    }
    let value = constant(&mut parser, &ty)?;
    let mut global = Global {
        bytes: vec![0; ty.size() as usize],
        undefined: Vec::new(),
        relocations: Vec::new(),
        align: ty.align(),
        constant: is_constant,
        thread_local,
        section: None,
        variable: unit.attachment(parser.rest()).map(VariableId),
    };
    while parser.eat(",") {
        match parser.word() {
            "align" => global.align = parser.alignment()?,
            "section" => global.section = Some(unescape(parser.quoted()?).into()),
            _ => drop(parser.item()),
        }
    }
    let mut writer = Writer { global, end: 0 };
    writer.write(&ty, &value, 0)?;
    writer.cover(ty.size(), 0);
    Ok(writer.global)
}

/// Lays a constant out from left to right.
struct Writer {
    global: Global,
    /// The end of the last bytes that are defined.
    end: u64,
}

impl Writer {
    fn write(&mut self, ty: &Type, value: &Constant, offset: u64) -> Read<()> {
        let size = ty.store_size();
        match value {
            Constant::Undefined => return Ok(()),
            Constant::Aggregate(parts) => {
                let lane = ty.lane();
                for (index, part) in (0..).zip(parts.iter()) {
                    let (start, part_type) = match ty.part(index) {
                        Some(part) => part,
                        None if lane.bits().is_multiple_of(8) => (index * lane.store_size(), lane),
                        None => return Err(Expected("lanes of whole bytes")),
                    };
                    self.write(part_type, part, offset + start)?;
                }
                return Ok(());
            }
            Constant::Zero => {}
            Constant::Int(bits) => {
                let len = size.min(16) as usize;
                self.global.bytes[offset as usize..][..len]
                    .copy_from_slice(&bits.to_le_bytes()[..len]);
            }
            Constant::Address { .. } | Constant::Relative { .. } => {
                self.global.relocations.push(Relocation {
                    offset,
                    size,
                    value: value.clone(),
                });
            }
        }
        self.cover(offset, size);
        Ok(())
    }

    /// Notes that these bytes are defined, and that those since the last such bytes are not.
    fn cover(&mut self, offset: u64, size: u64) {
        if self.end < offset {
            self.global.undefined.push(self.end..offset);
        }
        self.end = offset + size;
    }
}

//! Finds the registers of a join that always hold the same as another operand.
//!
//! This is optimistic value numbering: each is assumed equal to whatever it has been given so far,
//! and the assumptions are revised until they justify themselves.

use super::Code;
use crate::lower::graph::{Op, Operand};
use crate::{Loc, Reg};
use rustc_hash::FxHashMap;

const MAX_PASSES: usize = 64;

pub(super) fn run(code: &mut Code) {
    let graph = &code.graph;
    let mut sources: Vec<Vec<(Loc, Operand)>> = vec![Vec::new(); graph.registers as usize];
    let mut joined: Vec<Reg> = Vec::new();
    for loc in graph.locs() {
        let Op::Moves(moves) = &graph[loc].op else {
            continue;
        };
        for &(dst, source) in moves {
            if sources[dst.index()].is_empty() {
                joined.push(dst);
            }
            sources[dst.index()].push((loc, source));
        }
    }
    let mut number: Vec<Option<Operand>> = vec![None; sources.len()];
    for _ in 0..MAX_PASSES {
        let (mut leaders, mut changed) = (FxHashMap::default(), false);
        for &reg in &joined {
            let value = |operand: Operand| {
                operand
                    .reg()
                    .filter(|reg| !sources[reg.index()].is_empty())
                    .map_or(Some(operand), |reg| number[reg.index()])
            };
            let given: Vec<_> = sources[reg.index()]
                .iter()
                .map(|&(loc, source)| (loc, value(source)))
                .collect();
            let mut known = given.iter().filter_map(|(_, value)| *value);
            let new = known.next().map(|first| {
                if known.all(|other| other == first) {
                    first
                } else {
                    *leaders
                        .entry(given.clone())
                        .or_insert(first.in_register(reg))
                }
            });
            changed |= std::mem::replace(&mut number[reg.index()], new) != new;
        }
        if !changed {
            number.iter_mut().zip(0..).for_each(|(number, own)| {
                _ = number.take_if(|operand| operand.reg() == Some(Reg(own)))
            });
            return code.replace(&number);
        }
    }
}

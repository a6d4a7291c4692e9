//! Operands and conditions as Murphi expressions.

use super::{Path, Step};
use crate::Error;
use model::{BinOp, Cmp, Element, Loc, Num, Ptr, Reg, Sort, Test};

impl Step<'_> {
    fn register(&self, path: &Path, loc: Loc, reg: Reg) -> Result<String, Error> {
        path.bindings.get(&reg).cloned().ok_or_else(|| {
            let name = self.context.variable(reg, loc);
            let cause = match self.context.sort(reg) {
                Sort::Int => "the model has no integers, and one is used here".to_owned(),
                _ => format!("this is part of a run of writes, and no lemma at the first says where `{name}` points"),
            };
            self.context.refuse(loc, &cause)
        })
    }

    pub(super) fn ptr(&self, path: &Path, loc: Loc, ptr: Ptr) -> Result<String, Error> {
        match ptr {
            Ptr::Null => Ok("NULL".to_owned()),
            Ptr::Fixed(node) => Ok(self.context.fixed[node.index()].clone()),
            Ptr::Reg(reg) => self.register(path, loc, reg),
        }
    }

    /// A pointer that is followed.
    pub(super) fn node(&mut self, path: &mut Path, loc: Loc, ptr: Ptr) -> Result<String, Error> {
        let node = self.ptr(path, loc, ptr)?;
        let claim = "no null is followed";
        if !matches!(ptr, Ptr::Fixed(_))
            && ptr
                .reg()
                .is_none_or(|reg| path.checked.insert((reg, claim)))
        {
            self.check(loc, &format!("{node} != NULL"), claim);
        }
        Ok(node)
    }

    pub(super) fn bit(&self, path: &Path, loc: Loc, num: Num) -> Result<String, Error> {
        match num {
            Num::Const(value) => Ok((value != 0).to_string()),
            Num::Reg(reg) => self.register(path, loc, reg),
        }
    }

    pub(super) fn combine(&self, loc: Loc, op: BinOp, a: &str, b: &str) -> Result<String, Error> {
        match op {
            BinOp::And => Ok(format!("{a} & {b}")),
            BinOp::Or => Ok(format!("{a} | {b}")),
            BinOp::Xor => Ok(format!("{a} != {b}")),
            BinOp::Add | BinOp::Sub => Err(self
                .context
                .refuse(loc, "the model has no arithmetic on a mark")),
        }
    }

    pub(super) fn test(&mut self, path: &mut Path, loc: Loc, test: Test) -> Result<String, Error> {
        let context = self.context;
        let is_integer = |num: Num| num.reg().is_some_and(|reg| context.sort(reg) == Sort::Int);
        match test {
            Test::Same(a, b) => Ok(format!(
                "{} = {}",
                self.ptr(path, loc, a)?,
                self.ptr(path, loc, b)?
            )),
            Test::Choice => Ok(self.choice(path)),
            Test::Key(cmp, a, b) => self.compare_keys(path, loc, cmp, [a, b]),
            // A thread's own count, of retries say, may be anything. A counter's value matters.
            Test::Signed(_, a, b) | Test::Unsigned(_, a, b)
                if (is_integer(a) || is_integer(b)) && context.program.counters.is_empty() =>
            {
                Ok(self.choice(path))
            }
            Test::Signed(cmp, a, b) => {
                self.compare_bits(path, loc, [a, b], |a, b| cmp.accepts(a.cmp(&b)))
            }
            Test::Unsigned(cmp, a, b) => self.compare_bits(path, loc, [a, b], |a, b| {
                cmp.accepts(a.cast_unsigned().cmp(&b.cast_unsigned()))
            }),
        }
    }

    fn compare_bits(
        &self,
        path: &Path,
        loc: Loc,
        operands: [Num; 2],
        passes: impl Fn(i64, i64) -> bool,
    ) -> Result<String, Error> {
        let [a, b] = operands.map(|num| match num {
            Num::Const(value) => Ok(vec![(value, None)]),
            Num::Reg(reg) => self
                .register(path, loc, reg)
                .map(|bit| vec![(0, Some(format!("!{bit}"))), (1, Some(bit))]),
        });
        Ok(by_cases(&a?, &b?, passes))
    }

    fn compare_keys(
        &mut self,
        path: &mut Path,
        loc: Loc,
        cmp: Cmp,
        operands: [Element; 2],
    ) -> Result<String, Error> {
        let (mut keys, mut cases) = (Vec::new(), Vec::new());
        for element in operands {
            let key = match element {
                Element::Const(constant) => {
                    cases.push(vec![(constant, None)]);
                    continue;
                }
                Element::Arg => self.actor.key().to_owned(),
                Element::Of(reg) => {
                    let node = self.register(path, loc, reg)?;
                    let claim = "the node has a key";
                    if path.checked.insert((reg, claim)) {
                        self.check(loc, &format!("HasKey({node})"), claim);
                    }
                    format!("KeyOf({node})")
                }
            };
            let values = self.context.keys.iter().zip(1..);
            cases.push(
                values
                    .map(|(&value, rank)| (value, Some(format!("{key} = {rank}"))))
                    .collect(),
            );
            keys.push(key);
        }
        let operator = match cmp {
            Cmp::Eq => "=",
            Cmp::Ne => "!=",
            Cmp::Lt => "<",
            Cmp::Le => "<=",
            Cmp::Gt => ">",
            Cmp::Ge => ">=",
        };
        Ok(match &keys[..] {
            [a, b] => format!("{a} {operator} {b}"),
            _ => by_cases(&cases[0], &cases[1], |a, b| cmp.accepts(a.cmp(&b))),
        })
    }
}

/// A value that an operand can have, and the condition for that unless it is a constant.
type Case<T> = (T, Option<String>);

/// The condition under which two operands pass a test.
fn by_cases<T: Copy>(a: &[Case<T>], b: &[Case<T>], passes: impl Fn(T, T) -> bool) -> String {
    let pairs = a
        .iter()
        .flat_map(|first| b.iter().map(move |second| (first, second)));
    let condition = |((_, first), (_, second)): (&Case<T>, &Case<T>)| {
        first
            .iter()
            .chain(second)
            .cloned()
            .collect::<Vec<_>>()
            .join(" & ")
    };
    let passing: Vec<_> = pairs
        .filter(|(first, second)| passes(first.0, second.0))
        .map(condition)
        .collect();
    match passing.len() {
        0 => "false".to_owned(),
        all if all == a.len() * b.len() => "true".to_owned(),
        _ => passing.join(" | "),
    }
}

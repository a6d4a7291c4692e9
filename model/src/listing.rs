//! A program as text, one location a line.

use crate::{
    Access, Action, BinOp, Cmp, Element, Field, Instr, Loc, Mode, Num, Output, Program, Ptr, Reg,
    Sort, Test, Value,
};
use std::fmt;

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:?} {}", self.kind, self.name)?;
        for node in &self.fixed {
            let link = Value {
                ptr: node.link.ptr.map_or(Ptr::Null, Ptr::Fixed),
                num: Num::Const(node.link.num),
            };
            writeln!(
                f,
                "  {} ({:?}) -> {}",
                node.name,
                node.storage,
                Listing(self).value(link)
            )?;
        }
        for (loc, at) in self.iter() {
            if self[at.op].entry == loc {
                writeln!(f, "{} ({:?})", self[at.op].name, self[at.op].role)?;
            }
            let mut text = Listing(self).instr(&at.instr);
            if at
                .successors()
                .next()
                .is_some_and(|next| next.0 != loc.0 + 1)
            {
                text += &format!("; goto {}", at.next.0);
            }
            let names = at
                .variables
                .iter()
                .map(|variable| format!(" {}={}", Listing(self).reg(variable.reg), variable.name));
            writeln!(
                f,
                "{:5}  {text:<56} line {}{}",
                loc.0,
                at.span.line,
                names.collect::<String>()
            )?;
        }
        Ok(())
    }
}

impl Program {
    /// The instruction at a location, as in the listing.
    pub fn instruction(&self, loc: Loc) -> String {
        Listing(self).instr(&self[loc].instr)
    }
}

struct Listing<'p>(&'p Program);

fn comparison(cmp: Cmp) -> &'static str {
    match cmp {
        Cmp::Eq => "==",
        Cmp::Ne => "!=",
        Cmp::Lt => "<",
        Cmp::Le => "<=",
        Cmp::Gt => ">",
        Cmp::Ge => ">=",
    }
}

fn operator(op: BinOp) -> char {
    match op {
        BinOp::Add => '+',
        BinOp::Sub => '-',
        BinOp::And => '&',
        BinOp::Or => '|',
        BinOp::Xor => '^',
    }
}

fn otherwise(target: Option<Loc>) -> String {
    target
        .map(|target| format!(" else {}", target.0))
        .unwrap_or_default()
}

impl Listing<'_> {
    fn reg(&self, reg: Reg) -> String {
        let prefix = match self.0.registers[reg.index()] {
            Sort::Node => 'p',
            Sort::Bit => 'b',
            Sort::Int => 'n',
        };
        format!("{prefix}{}", reg.0)
    }

    fn ptr(&self, ptr: Ptr) -> String {
        match ptr {
            Ptr::Null => "null".into(),
            Ptr::Fixed(node) => format!("[{}]", self.0.fixed[node.index()].name),
            Ptr::Reg(reg) => self.reg(reg),
        }
    }

    fn num(&self, num: Num) -> String {
        match num {
            Num::Const(value) => value.to_string(),
            Num::Reg(reg) => self.reg(reg),
        }
    }

    fn value(&self, value: Value) -> String {
        if value.num == Num::Const(0) {
            self.ptr(value.ptr)
        } else {
            format!("{}/{}", self.ptr(value.ptr), self.num(value.num))
        }
    }

    fn element(&self, element: Element) -> String {
        match element {
            Element::Arg => "arg".into(),
            Element::Of(reg) => format!("{}.{}", self.reg(reg), self.0.element_name),
            Element::Const(key) => key.to_string(),
        }
    }

    fn test(&self, test: Test) -> String {
        match test {
            Test::Same(a, b) => format!("{} == {}", self.ptr(a), self.ptr(b)),
            Test::Signed(cmp, a, b) => {
                format!("{} {} {}", self.num(a), comparison(cmp), self.num(b))
            }
            Test::Unsigned(cmp, a, b) => {
                format!("{} {}u {}", self.num(a), comparison(cmp), self.num(b))
            }
            Test::Key(cmp, a, b) => format!(
                "{} {} {}",
                self.element(a),
                comparison(cmp),
                self.element(b)
            ),
            Test::Choice => "the caller agrees".into(),
        }
    }

    fn access(&self, access: &Access) -> String {
        let field = match access.field {
            Field::Link => &self.0.link_name,
            Field::Flag(flag) => &self.0.flags[flag.index()].name,
            Field::Value => "value",
            Field::Counter(counter) => &self.0.counters[usize::from(counter)].name,
        };
        let cell = format!("{}.{field}", self.ptr(access.node));
        let content = |value: Value| {
            if access.field == Field::Link {
                self.value(value)
            } else {
                self.num(value.num)
            }
        };
        let action = match access.action {
            Action::Load => format!("load {cell}"),
            Action::Store(value) => format!("store {cell}, {}", content(value)),
            Action::Swap(value) => format!("swap {cell}, {}", content(value)),
            Action::Update(op, operand) => {
                format!("update {cell} {}= {}", operator(op), self.num(operand))
            }
            Action::Exchange {
                expected,
                new,
                weak,
                ..
            } => format!(
                "{} {cell}, {}, {}",
                if weak { "weak-exchange" } else { "exchange" },
                content(expected),
                content(new)
            ),
        };
        let results: Vec<String> = access
            .old_ptr
            .into_iter()
            .chain(access.old_num)
            .map(|reg| self.reg(reg))
            .collect();
        format!(
            "{}{}{action} {:?}",
            results.join("/"),
            if results.is_empty() { "" } else { " = " },
            access.order
        )
    }

    fn instr(&self, instr: &Instr) -> String {
        let text = match instr {
            Instr::SetPtr(dst, ptr) => format!("{} = {}", self.reg(*dst), self.ptr(*ptr)),
            Instr::SetNum(dst, num) => format!("{} = {}", self.reg(*dst), self.num(*num)),
            Instr::Compute(dst, op, a, b) => format!(
                "{} = {} {} {}",
                self.reg(*dst),
                self.num(*a),
                operator(*op),
                self.num(*b)
            ),
            Instr::Branch(test, _) => format!("if {}", self.test(*test)),
            Instr::Alloc { dst, link, flags } => {
                let flags = flags.iter().map(|(flag, value)| {
                    format!(
                        ", {}: {}",
                        self.0.flags[flag.index()].name,
                        self.num(*value)
                    )
                });
                format!(
                    "{} = alloc {}{}",
                    self.reg(*dst),
                    self.value(*link),
                    flags.collect::<String>()
                )
            }
            Instr::Deref(node) => format!("deref {}", self.ptr(*node)),
            Instr::Read(node) => format!("read {}", self.ptr(*node)),
            Instr::Access(access) => self.access(access),
            Instr::Lock {
                node, lock, mode, ..
            } => format!(
                "{} {}.{}",
                if *mode == Mode::Shared {
                    "read-lock"
                } else {
                    "lock"
                },
                self.ptr(*node),
                self.0.locks[lock.index()].name
            ),
            Instr::Unlock(node, lock) => format!(
                "unlock {}.{}",
                self.ptr(*node),
                self.0.locks[lock.index()].name
            ),
            Instr::Own(node, lock) => format!(
                "own {}.{}",
                self.ptr(*node),
                self.0.locks[lock.index()].name
            ),
            Instr::Disown(node, lock) => format!(
                "disown {}.{}",
                self.ptr(*node),
                self.0.locks[lock.index()].name
            ),
            Instr::Protect(slot, node) => format!("hazard{slot} = {}", self.ptr(*node)),
            Instr::Abandon(node) => format!("abandon {}", self.ptr(*node)),
            Instr::Hold => "hold".into(),
            Instr::Pin => "pin".into(),
            Instr::Unpin => "unpin".into(),
            Instr::Retire(node) => format!("retire {}", self.ptr(*node)),
            Instr::Free(node) => format!("free {}", self.ptr(*node)),
            Instr::Fence(order) => format!("fence {order:?}"),
            Instr::Nop => "nop".into(),
            Instr::Drop(element) => format!("drop {}", self.element(*element)),
            Instr::Panic(message) => format!("panic {message:?}"),
            Instr::Return(Output::Unit) => "return".into(),
            Instr::Return(Output::Bool(num) | Output::Count(num)) => {
                format!("return {}", self.num(*num))
            }
            Instr::Return(Output::None) => "return None".into(),
            Instr::Return(Output::Some(element)) => {
                format!("return Some({})", self.element(*element))
            }
            Instr::Return(Output::Entry(node)) => {
                format!("return the value of {}", self.reg(*node))
            }
        };
        text + &otherwise(instr.alternative())
    }
}

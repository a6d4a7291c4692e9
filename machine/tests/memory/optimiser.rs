//! The optimiser changes no answer and loses no fault.
//!
//! A random function runs twice: as it is, and with each constant and each slot's address passed through memory, which
//! leaves the optimiser nothing to fold or to keep in registers.

use std::fmt::Write;

use miner_machine::{Config, FaultKind, Stop};

use crate::harness::{Notes, explore, image, start};

const BLOCKS: usize = 6;
const SLOT: u64 = 24;

struct Generator {
    random: fastrand::Rng,
    hidden: bool,
    text: String,
    count: usize,
    /// The values of type `i64` that may be used here.
    values: Vec<String>,
}

impl Generator {
    fn define(&mut self, instruction: String) -> String {
        self.count += 1;
        writeln!(self.text, "  %v{} = {instruction}", self.count).unwrap();
        format!("%v{}", self.count)
    }

    fn line(&mut self, instruction: String) {
        writeln!(self.text, "  {instruction}").unwrap();
    }

    fn hide(&mut self, ty: &str, value: String) -> String {
        if !self.hidden {
            return value;
        }
        self.line(format!("store {ty} {value}, ptr @hideout, align 8"));
        self.define(format!("load {ty}, ptr @hideout, align 8"))
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.random.usize(..items.len())]
    }

    fn value(&mut self) -> String {
        if self.random.u8(..3) > 0 {
            let recent = self.values.len().saturating_sub(4);
            return self.values[self.random.usize(recent..self.values.len())].clone();
        }
        let number = self.pick(&[0_i64, 0, 1, 1, 2, 7, 8, 255, -1, -8, 1 << 40]);
        self.hide("i64", number.to_string())
    }

    fn narrow(&mut self, bits: u64) -> String {
        let value = self.value();
        if bits == 64 {
            value
        } else {
            self.define(format!("trunc i64 {value} to i{bits}"))
        }
    }

    fn keep(&mut self, bits: u64, value: String) {
        let cast = self.pick(&["zext", "sext"]);
        let value = if bits == 64 {
            value
        } else {
            self.define(format!("{cast} i{bits} {value} to i64"))
        };
        self.values.push(value);
    }

    /// An address of `size` bytes, which are seldom out of bounds.
    fn address(&mut self, size: u64) -> String {
        let base = self.pick(&["%a", "%a", "%b", "%b", "@shared"]);
        let room = SLOT - size + u64::from(self.random.u8(..40) == 0);
        let offset = self.random.u64(..=room) & self.pick(&[!0, !3, !7]);
        self.define(format!("getelementptr i8, ptr {base}, i64 {offset}"))
    }

    fn condition(&mut self) -> String {
        let bits = self.pick(&[1, 8, 64, 64]);
        let predicate = self.pick(&["eq", "eq", "ne", "ne", "ult", "uge", "slt", "sgt"]);
        let (a, b) = (self.narrow(bits), self.narrow(bits));
        self.define(format!("icmp {predicate} i{bits} {a}, {b}"))
    }

    fn statement(&mut self) {
        let bits = self.pick(&[8, 16, 32, 64, 64]);
        match self.random.u8(..40) {
            0..8 => {
                let address = self.address(bits / 8);
                let value = self.define(format!("load i{bits}, ptr {address}, align 1"));
                self.keep(bits, value);
            }
            8..15 => {
                let (address, value) = (self.address(bits / 8), self.narrow(bits));
                self.line(format!("store i{bits} {value}, ptr {address}, align 1"));
            }
            15..23 => {
                let op = self.pick(&[
                    "add", "sub", "and", "and", "or", "xor", "shl", "lshr", "ashr",
                ]);
                let (a, mut b) = (self.narrow(bits), self.narrow(bits));
                if op.contains("sh") {
                    let amount = self.random.u64(..bits).to_string();
                    b = self.hide(&format!("i{bits}"), amount);
                }
                let value = self.define(format!("{op} i{bits} {a}, {b}"));
                self.keep(bits, value);
            }
            23..27 => {
                let (condition, a, b) = (self.condition(), self.value(), self.value());
                let value = self.define(format!("select i1 {condition}, i64 {a}, i64 {b}"));
                self.keep(64, value);
            }
            27..29 => {
                let condition = self.condition();
                self.keep(1, condition);
            }
            29..32 => {
                let size = self.random.u64(..=20);
                let (to, from) = (self.address(size), self.address(size));
                self.line(format!(
                    "call void @llvm.memmove.p0.p0.i64(ptr {to}, ptr {from}, i64 {size}, i1 false)"
                ));
            }
            32 if self.random.bool() => {
                let edge = self.pick(&["start", "end"]);
                self.line(format!("call void @llvm.lifetime.{edge}.p0(ptr %b)"));
            }
            33..35 => {
                let (address, value) = (self.address(8), self.value());
                let old = self.define(format!("call i64 @swap(ptr {address}, i64 {value})"));
                self.keep(64, old);
            }
            _ => {
                let value = self.value();
                self.line(format!("call void @note(i64 0, i64 {value})"));
            }
        }
    }

    /// Any block may follow any other, until the fuel runs out.
    fn block(&mut self, index: usize) {
        writeln!(self.text, "block{index}:").unwrap();
        self.values.truncate(1);
        (0..self.random.usize(..8)).for_each(|_| self.statement());
        let [x, y, z] = [(); 3].map(|()| match self.random.usize(..=BLOCKS) {
            target if target > index => format!("label %block{target}"),
            target => format!("label %again{target}"),
        });
        let exit = match self.random.u8(..4) {
            0 => format!("br {x}"),
            1 => format!(
                "switch i64 {}, {x} [\n    i64 0, {y}\n    i64 1, {z}\n  ]",
                self.value()
            ),
            _ => format!("br i1 {}, {x}, {y}", self.condition()),
        };
        self.line(exit);
        writeln!(self.text, "again{index}:").unwrap();
        let fuel = self.define("atomicrmw sub ptr @fuel, i64 1 monotonic, align 8".into());
        let empty = self.define(format!("icmp eq i64 {fuel}, 0"));
        self.line(format!(
            "br i1 {empty}, label %block{BLOCKS}, label %block{index}"
        ));
    }

    fn function(mut self) -> String {
        for (slot, byte) in [("a", 0), ("b", 1)] {
            self.line(format!("%slot{slot} = alloca [{SLOT} x i8], align 8"));
            self.line(format!(
                "call void @llvm.lifetime.start.p0(ptr %slot{slot})"
            ));
            let address = self.hide("ptr", format!("%slot{slot}"));
            self.line(format!("%{slot} = getelementptr i8, ptr {address}, i64 0"));
            let size = self.pick(&[SLOT, SLOT, SLOT, 17]);
            self.line(format!(
                "call void @llvm.memset.p0.i64(ptr %{slot}, i8 {byte}, i64 {size}, i1 false)"
            ));
        }
        let input = self.define("load i64, ptr @shared, align 8".into());
        self.values.push(input);
        self.line("br label %block0".into());
        (0..BLOCKS).for_each(|index| self.block(index));
        writeln!(self.text, "block{BLOCKS}:").unwrap();
        for base in ["%a", "%b", "@shared"] {
            let value = self.define(format!("load i64, ptr {base}, align 8"));
            self.line(format!("call void @note(i64 0, i64 {value})"));
        }
        format!(
            "@hideout = global i64 0, align 8
@fuel = global i64 5, align 8
@shared = global [3 x i64] [i64 {}, i64 256, i64 -1], align 8
declare void @llvm.memmove.p0.p0.i64(ptr, ptr, i64, i1)
define i64 @swap(ptr %place, i64 %new) {{
start:
  %old = load i64, ptr %place, align 1
  store i64 %new, ptr %place, align 1
  ret i64 %old
}}
define void @t0() {{
start:
{}  ret void
}}
",
            self.random.u8(..3),
            self.text
        )
    }
}

fn program(seed: u64, hidden: bool) -> String {
    let generator = Generator {
        random: fastrand::Rng::with_seed(seed),
        hidden,
        text: String::new(),
        count: 0,
        values: Vec::new(),
    };
    generator.function()
}

fn run(text: &str) -> Result<Notes, FaultKind> {
    let mut result = Ok(Notes::new());
    explore(&start(&image(text), Config::default()), &mut |_, ending| {
        result = ending.map_err(|stop| match stop {
            Stop::Fault(fault) => fault.kind,
            other => panic!("{other} in\n{text}"),
        });
    });
    result
}

fn campaign(seeds: std::ops::Range<u64>) {
    let mut endings = std::collections::HashSet::new();
    for seed in seeds {
        let text = program(seed, false);
        let ending = run(&text);
        assert_eq!(ending, run(&program(seed, true)), "seed {seed}:\n{text}");
        endings.insert(ending.err());
    }
    let faults = [
        FaultKind::OutOfBounds,
        FaultKind::UseAfterFree,
        FaultKind::Uninitialised,
    ];
    assert_eq!(
        endings,
        faults.map(Some).into_iter().chain([None]).collect()
    );
}

#[test]
fn random_functions_end_alike_with_and_without_it() {
    campaign(0..2000);
}

#[test]
#[ignore = "takes a minute"]
fn many_more_do_too() {
    campaign(2000..100_000);
}

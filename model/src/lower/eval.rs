//! Evaluates an entry of the driver partially, until only its steps on shared memory are left.
//!
//! The stack and constants are concrete; nodes, tags, counters and elements are symbols. Before an
//! instruction emits anything, the state is joined with those that were here before, which closes
//! the loops. An instruction may so be started several times: it makes all its tests before it
//! changes the state, and what it emits before a test is not emitted again.

mod answer;
mod arith;
mod atomics;
mod call;
mod cells;
mod counting;
mod element_type;
mod elements;
mod libraries;
mod locks;
mod memory;
mod nodes;
mod reclaim;

pub(super) use element_type::ElementType;

use super::Refusal;
use super::graph::{Graph, Op};
use super::join::{Join, Joiner};
use super::layout::{Layout, Lesson};
use super::names;
use super::ownership::Evidence;
use super::source::{Body, Source};
use super::state::{Frame, Point, State};
use super::treatment::Treatment;
use super::value::{Base, Object, Val, overwrite, slice};
use crate::{Cmp, Instr, Loc, Num, Reg, Role, Span, Test};
use compiler::Origin;
use compiler::api::{Api, Entry};
use ir::{BlockId, Constant, Instruction, SymbolId, Type, Value};
use rustc_hash::FxHashMap;

/// How many instructions may run between two steps, and in one evaluation.
const FUEL: (usize, usize) = (1 << 20, 1 << 23);
/// How many instructions an evaluation may emit.
const MAX_VERTICES: usize = 200_000;
/// How many states one point has before constants that differ become an integer, and at most.
const VARIANTS: (usize, usize) = (14, 200);

/// Why an instruction was not finished.
pub(super) enum Stop {
    /// The state was joined and its registers renamed, so the instruction starts again.
    Retry,
    /// The path goes on from the worklist, or has ended.
    End,
    /// Here the code panics, or does what is undefined. The proof must show that it never does.
    Panic(String),
    /// The step program cannot say what happens here.
    Refuse(String),
    Halt(Halt),
}

/// Why an evaluation was given up.
pub(super) enum Halt {
    Learn(Box<Lesson>),
    Refused(Refusal),
}

type Flow<T = Val> = Result<T, Stop>;

fn refuse<T>(message: impl Into<String>) -> Flow<T> {
    Err(Stop::Refuse(message.into()))
}

fn panic<T>(message: impl Into<String>) -> Flow<T> {
    Err(Stop::Panic(message.into()))
}

fn learn<T>(lesson: Lesson) -> Flow<T> {
    Err(Stop::Halt(Halt::Learn(Box::new(lesson))))
}

/// What the step program does not show, gathered over all evaluations.
#[derive(Clone, Default)]
pub(super) struct Findings {
    pub element: Option<ElementType>,
    /// The type of a map's values.
    pub value: Option<ElementType>,
    /// The inserts that can give their own value back.
    pub give_back: Vec<String>,
    /// The collector or domain that guards and retires go through; `None` inside for crossbeam's.
    pub reclaimer: Option<Option<Val>>,
    /// Whether arc-swap loads a link.
    pub snapshots: bool,
    /// About the elements, and about a map's values.
    pub evidence: [Evidence; 2],
    /// The user's function that each entry calls first, by the entry's name.
    pub methods: Vec<(String, SymbolId)>,
    /// Where a node's `Arc` is first cloned or dropped.
    pub counted: Option<Span>,
    /// Where two nodes are first compared by their bare addresses.
    pub compares_addresses: Option<Span>,
    /// The homes that are `Arc`s.
    pub counted_homes: Vec<u16>,
    /// What is wrong with a deferred function. A later lesson may mend it, so evaluation goes on.
    pub doubt: Option<Refusal>,
}

/// What is being evaluated.
#[derive(Clone, Copy)]
pub(super) enum Task<'e> {
    Construct(&'e Entry),
    /// An operation, to see what it allocates.
    Probe,
    Operation(&'e Entry, Role),
    /// What an operation has handed to the collector.
    Destructor,
}

/// A state, and the place in the graph where it goes on.
#[derive(Clone)]
struct Path {
    state: State,
    /// An idle vertex, which becomes the next instruction.
    tail: Loc,
    /// Whether the state has been joined at its present instruction.
    is_joined: bool,
    /// The last place in the user's code that has been left.
    last: Span,
}

/// A state in which some point has been evaluated, and the vertex that it starts from.
struct Variant {
    state: State,
    entry: Loc,
}

pub(super) struct Evaluator<'e> {
    source: &'e Source<'e>,
    layout: &'e Layout,
    api: &'e Api,
    task: Task<'e>,
    graph: &'e mut Graph,
    findings: &'e mut Findings,
    path: Path,
    work: Vec<Path>,
    variants: FxHashMap<Vec<Point>, Vec<Variant>>,
    treatments: FxHashMap<SymbolId, Treatment>,
    /// The states in which the entry has returned, if no other thread runs.
    finals: Vec<State>,
}

/// What every evaluation needs.
#[derive(Clone, Copy)]
pub(super) struct Setting<'e> {
    pub source: &'e Source<'e>,
    pub layout: &'e Layout,
    pub api: &'e Api,
}

/// The call that an evaluation starts with.
pub(super) struct Start {
    pub state: State,
    pub function: SymbolId,
    pub arguments: Vec<Val>,
    pub site: Span,
}

impl<'e> Setting<'e> {
    /// Adds a call to the graph. It gives the call's first vertex, and the states in which a
    /// constructor or a probe returns.
    pub(super) fn evaluate(
        self,
        task: Task<'e>,
        start: Start,
        graph: &'e mut Graph,
        findings: &'e mut Findings,
    ) -> Result<(Loc, Vec<State>), Halt> {
        let entry = graph.push(Op::NOP, start.site);
        let mut evaluator = Evaluator {
            source: self.source,
            layout: self.layout,
            api: self.api,
            task,
            graph,
            findings,
            path: Path {
                state: start.state,
                tail: entry,
                is_joined: false,
                last: start.site,
            },
            work: Vec::new(),
            variants: FxHashMap::default(),
            treatments: FxHashMap::default(),
            finals: Vec::new(),
        };
        if evaluator.enter(start.function, start.arguments).is_err() {
            let message = "the function has no code that can be read";
            return Err(Halt::Refused(self.source.refusal(start.site, message)));
        }
        evaluator.run()?;
        Ok((entry, evaluator.finals))
    }
}

impl<'e> Evaluator<'e> {
    fn run(&mut self) -> Result<(), Halt> {
        let (mut total, mut straight) = (0, 0);
        loop {
            (total, straight) = (total + 1, straight + 1);
            if total > FUEL.1 || self.graph.vertices.len() > MAX_VERTICES {
                let message = "the code has too many different paths for the proof";
                return Err(Halt::Refused(self.source.refusal(self.site(), message)));
            }
            let outcome = match straight > FUEL.0 {
                true => refuse("this runs for very long without touching shared memory"),
                false => self.step(),
            };
            let last = match outcome {
                Ok(()) => continue,
                Err(Stop::Retry) => {
                    straight = 0;
                    continue;
                }
                Err(Stop::Halt(halt)) => return Err(halt),
                Err(Stop::End) => None,
                Err(Stop::Panic(message)) => Some(Op::Instr(Instr::Panic(message))),
                Err(Stop::Refuse(message)) => Some(Op::Refuse(message)),
            };
            last.map(|op| self.append(op));
            match self.work.pop() {
                Some(path) => (self.path, straight) = (path, 0),
                None => return Ok(()),
            }
        }
    }

    /// Whether other threads may run.
    fn is_shared(&self) -> bool {
        self.layout.node.is_some()
    }

    fn body(&self, point: Point) -> Body<'e> {
        (self.source.body(point.function)).expect("a frame's function has been decoded")
    }

    fn instruction(&self, point: Point) -> &'e Instruction {
        &self.body(point).function.blocks[point.block.index()].instructions[point.index]
    }

    fn frame(&mut self) -> &mut Frame {
        (self.path.state.frames.last_mut()).expect("a path that goes on has a frame")
    }

    /// The innermost place in the user's code.
    fn site(&self) -> Span {
        let mut frames = self.path.state.frames.iter().rev();
        let place = |frame: &Frame| self.source.span(self.instruction(frame.point).location?);
        frames.find_map(place).unwrap_or(self.path.last)
    }

    fn fresh(&mut self) -> Reg {
        self.graph.fresh()
    }

    /// An idle vertex for a path to go on from.
    fn stub(&mut self) -> Loc {
        self.graph.push(Op::NOP, self.path.last)
    }

    /// Puts `op` at the end of the path.
    fn append(&mut self, op: Op) -> Loc {
        let (loc, site) = (self.path.tail, self.site());
        self.path.tail = self.stub();
        let vertex = &mut self.graph[loc];
        (vertex.op, vertex.next, vertex.site) = (op, self.path.tail, site);
        loc
    }

    fn emit(&mut self, instr: Instr) -> Flow<()> {
        let is_sync = instr.is_sync();
        if is_sync {
            self.allocate_ready_nodes();
            if !matches!(instr, Instr::Unlock(..) | Instr::Unpin) {
                self.check_none_dying()?;
            }
        }
        self.arrive()?;
        let is_named = matches!(
            instr,
            Instr::Access(_)
                | Instr::Lock { .. }
                | Instr::Unlock(..)
                | Instr::Retire(_)
                | Instr::Free(_)
        );
        let loc = self.append(Op::Instr(instr));
        if is_named {
            self.graph[loc].names = names::names(self.source, self.layout, &self.path.state);
        }
        if is_sync {
            self.path.state.seen.clear();
            self.path.state.touched.clear();
            self.expire_values();
        }
        Ok(())
    }

    /// The outcome of a test. If it is open, the instruction is run again with the other one.
    fn test(&mut self, test: Test) -> Flow<bool> {
        if let Some(passes) = self.path.state.decide(test) {
            return Ok(passes);
        }
        self.arrive()?;
        let otherwise = self.stub();
        self.append(Op::Instr(Instr::Branch(test, otherwise)));
        let mut other = Path {
            tail: otherwise,
            ..self.path.clone()
        };
        other.state.facts.push((test, false));
        self.work.push(other);
        self.path.state.facts.push((test, true));
        Ok(true)
    }

    fn is_zero(&mut self, num: Num) -> Flow<bool> {
        self.test(Test::Signed(Cmp::Eq, num, Num::Const(0)))
    }

    /// Finishes the instruction with `result` on a second path, which goes on from `tail`.
    fn fork(&mut self, tail: Loc, result: impl FnOnce(&mut Self) -> Flow) -> Flow<()> {
        let own = self.path.clone();
        self.path.tail = tail;
        let result = result(self)?;
        self.finish(result);
        let other = std::mem::replace(&mut self.path, own);
        self.work.push(other);
        Ok(())
    }

    /// Forgets what will not be read again. It gives the slots that are kept only for their names.
    fn forget_dead(&mut self) -> Vec<Object> {
        let named = names::locals(self.source, &self.path.state);
        let (mut labels, top) = (Vec::new(), self.path.state.frames.len() - 1);
        for depth in 0..=top {
            let point = self.path.state.frames[depth].point;
            let (body, state) = (self.body(point), &mut self.path.state);
            let index = point.index + usize::from(depth < top);
            let live = (body.usage).live(self.source.program, body.function, point.block, index);
            for (register, _) in (0..).zip(live).filter(|(_, live)| !live) {
                let slot = Object::Slot {
                    depth: depth as u16,
                    register,
                };
                state.frames[depth].registers[register as usize] = Val::Undefined;
                if named.iter().any(|local| local.slot == slot) {
                    labels.push(slot);
                } else if body.usage.slots[register as usize].is_some() {
                    state.memory.remove(&slot);
                }
            }
        }
        if self.is_shared() {
            self.path.state.forget_leaks(&labels);
        }
        labels
    }

    /// Joins the state with an earlier one at this point, or makes it the first of its kind.
    fn arrive(&mut self) -> Flow<()> {
        if self.path.is_joined {
            return Ok(());
        }
        let labels = self.forget_dead();
        let frames = &self.path.state.frames;
        let key: Vec<Point> = frames.iter().map(|frame| frame.point).collect();
        let mut variants = self.variants.remove(&key).unwrap_or_default();
        let outcome = self.join(&mut variants, &labels);
        self.variants.insert(key, variants);
        outcome
    }

    fn join(&mut self, variants: &mut Vec<Variant>, labels: &[Object]) -> Flow<()> {
        let joiner = Joiner {
            layout: self.layout,
            first: self.graph.registers,
            widens: false,
            labels,
        };
        let (state, tail) = (&self.path.state, self.path.tail);
        let mut similar = None;
        for variant in variants.iter() {
            match joiner.join(&variant.state, state) {
                Some(join) if !join.is_wider => {
                    self.redirect(tail, &join, variant.entry);
                    return Err(Stop::End);
                }
                join => similar = similar.or(join),
            }
        }
        // A `len` may count nodes, and the proof follows only a count that varies.
        let enough = if matches!(self.task, Task::Operation(_, Role::Len)) {
            3
        } else {
            VARIANTS.0
        };
        if similar.is_none() && variants.len() >= enough {
            let joiner = Joiner {
                widens: true,
                ..joiner
            };
            let joins = (variants.iter()).filter_map(|variant| joiner.join(&variant.state, state));
            let mut joins: Vec<Join> = joins.collect();
            let fewest = joins.iter().map(|join| join.widened).min();
            joins.retain(|join| Some(join.widened) == fewest);
            similar = joins.pop().filter(|_| joins.len() + 1 >= enough);
        }
        let join = similar.or_else(|| joiner.join(state, state));
        let Some(join) = join.filter(|_| variants.len() < VARIANTS.1) else {
            let message = "the code gets here in too many different ways for the proof";
            let refusal = self.source.refusal(self.site(), message);
            return Err(Stop::Halt(Halt::Refused(refusal)));
        };
        self.graph.registers += join.sources.len() as u32;
        let (entry, registers) = (self.stub(), (joiner.first..).map(Reg));
        let moves = registers
            .zip(&join.sources)
            .map(|(reg, pair)| (reg, pair.1));
        (self.graph[tail].op, self.graph[tail].next) = (Op::Moves(moves.collect()), entry);
        self.graph[tail].site = self.site();
        variants.retain(|old| match joiner.join(&join.state, &old.state) {
            Some(covered) if !covered.is_wider => {
                self.redirect(old.entry, &covered, entry);
                false
            }
            _ => true,
        });
        let state = join.state.clone();
        variants.push(Variant { state, entry });
        // The entry stays idle, so that a wider variant can take its place at any time.
        self.path.tail = self.stub();
        self.graph[entry].next = self.path.tail;
        (self.path.state, self.path.is_joined) = (join.state, true);
        Err(Stop::Retry)
    }

    /// Makes `from` lead to a variant that stands for the state there.
    fn redirect(&mut self, from: Loc, join: &Join, to: Loc) {
        let moves = (join.sources.iter()).filter_map(|(old, new)| Some((old.reg()?, *new)));
        let site = self.site();
        let vertex = &mut self.graph[from];
        (vertex.op, vertex.next, vertex.site) = (Op::Moves(moves.collect()), to, site);
    }

    fn constant(constant: &Constant, ty: &Type) -> Val {
        match constant {
            Constant::Int(value) => Val::Const(*value),
            Constant::Undefined => Val::Undefined,
            Constant::Address { symbol, offset } => Val::pointer(Base::Global(*symbol), *offset),
            Constant::Zero if ty.size() <= 16 => Val::Const(0),
            Constant::Aggregate(parts) if !matches!(ty, Type::Vector(_)) => {
                let parts = (0..).map_while(|index| ty.part(index)).zip(parts.iter());
                let pieces = parts.flat_map(|((offset, ty), part)| {
                    Self::constant(part, ty).unpack(offset, ty.store_size())
                });
                Val::pack(pieces.collect(), ty.size())
            }
            _ => Val::Unknown,
        }
    }

    fn value(&self, value: &Value, ty: &Type) -> Val {
        let register = match value {
            Value::Constant(constant) => return Self::constant(constant, ty),
            Value::Register(register) => *register,
        };
        let depth = self.path.state.frames.len() - 1;
        let frame = &self.path.state.frames[depth];
        match &frame.registers[register.index()] {
            Val::Undefined if self.body(frame.point).usage.slots[register.index()].is_some() => {
                let slot = Object::Slot {
                    depth: depth as u16,
                    register: register.0,
                };
                Val::pointer(Base::Private(slot), 0)
            }
            val => val.clone(),
        }
    }

    fn operand(&self, operand: &ir::Operand) -> Val {
        self.value(&operand.value, &operand.ty)
    }

    /// Gives the present instruction its result, and moves to the next.
    fn finish(&mut self, result: Val) {
        let point = self.frame().point;
        if let Some(register) = self.instruction(point).result {
            self.frame().registers[register.index()] = result;
        }
        self.frame().point.index += 1;
        self.path.is_joined = false;
    }

    fn jump(&mut self, to: BlockId) -> Flow<()> {
        let point = self.frame().point;
        let function = self.body(point).function;
        let mut values = Vec::new();
        for phi in &function.blocks[to.index()].phis {
            let incoming = phi.incoming.iter().find(|(from, _)| *from == point.block);
            let ty = &function.registers[phi.result.index()];
            let val = incoming.map_or(Val::Undefined, |(_, value)| self.value(value, ty));
            values.push((phi.result, val));
        }
        let frame = self.frame();
        for (register, val) in values {
            frame.registers[register.index()] = val;
        }
        (frame.point.block, frame.point.index) = (to, 0);
        self.path.is_joined = false;
        Ok(())
    }

    fn leave(&mut self, result: Val) -> Flow<()> {
        let point = self.frame().point;
        let body = self.body(point);
        if let Origin::User(_) = body.origin {
            self.path.last = self.site();
        }
        if self.path.state.frames.len() == 1 {
            return self.conclude();
        }
        let state = &mut self.path.state;
        state.frames.pop();
        let depth = state.frames.len() as u16;
        let is_gone = |object| matches!(object, Object::Slot { depth: own, .. } if own >= depth);
        state.memory.retain(|object, _| !is_gone(*object));
        self.finish(result);
        if body.usage.leaks_slots() {
            self.path.state.edit(|val| {
                if matches!(val, Val::Address(at) if matches!(at.base, Base::Private(it) if is_gone(it))) {
                    *val = Val::Undefined
                }
            });
        }
        Ok(())
    }

    fn step(&mut self) -> Flow<()> {
        use ir::Op as Ir;
        let point = self.frame().point;
        let instruction = self.instruction(point);
        let result = match &instruction.op {
            Ir::Alloca { .. } | Ir::CompilerFence => Val::Undefined,
            Ir::Jump(to) => return self.jump(*to),
            Ir::Branch {
                condition,
                then,
                otherwise,
            } => {
                let holds = self.truth(self.value(condition, &Type::Int(1)))?;
                return self.jump(if holds { *then } else { *otherwise });
            }
            Ir::Switch {
                value,
                cases,
                default,
            } => {
                let to = self.switch(self.operand(value), value.ty.bits(), cases)?;
                return self.jump(to.unwrap_or(*default));
            }
            Ir::Return(value) => {
                return self.leave(value.as_ref().map_or(Val::Undefined, |it| self.operand(it)));
            }
            Ir::Unreachable => return panic("unreachable code is reached"),
            Ir::Call(call) => return self.call(call),
            Ir::Load { .. }
            | Ir::Store { .. }
            | Ir::CompareExchange { .. }
            | Ir::ReadModifyWrite { .. }
            | Ir::Fence(_) => self.access(&instruction.op)?,
            Ir::Offset { .. }
            | Ir::Binary { .. }
            | Ir::Compare { .. }
            | Ir::Cast { .. }
            | Ir::Select { .. } => self.calculate(&instruction.op)?,
            Ir::Freeze(value) => match self.operand(value) {
                Val::Undefined => Val::Unknown,
                val => val,
            },
            Ir::ExtractValue {
                aggregate, offset, ..
            } => {
                let function = self.body(point).function;
                let ty = instruction.result.map(|it| &function.registers[it.index()]);
                let size = ty.map_or(0, Type::store_size);
                let bytes = self.operand(aggregate).unpack(0, aggregate.ty.size());
                Val::pack(slice(&bytes, *offset, size), size)
            }
            Ir::InsertValue {
                aggregate,
                value,
                offset,
                ..
            } => {
                let (size, whole) = (value.ty.store_size(), aggregate.ty.size());
                let mut bytes = self.operand(aggregate).unpack(0, whole);
                overwrite(
                    &mut bytes,
                    *offset,
                    size,
                    self.operand(value).unpack(0, size),
                );
                Val::pack(bytes, whole)
            }
            Ir::Negate(_)
            | Ir::CompareFloats { .. }
            | Ir::ExtractElement { .. }
            | Ir::InsertElement { .. }
            | Ir::Shuffle { .. } => Val::Unknown,
            Ir::Unsupported(text) => return refuse(format!("`{text}` cannot be read")),
        };
        self.finish(result);
        Ok(())
    }
}

//! Epochs and `Arc`, by their contracts.
//!
//! What is handed to the collector must free one node and do nothing that another thread can see.
//! A node in an `Arc` is never freed, which [`assemble`](crate::lower::assemble) allows only in
//! safe code.

use super::{Evaluator, Flow, Setting, Start, Stop, Task, panic, refuse};
use crate::lower::destructors;
use crate::lower::graph::{Graph, Op};
use crate::lower::layout::WORD;
use crate::lower::optimize::Code;
use crate::lower::state::{Allocation, State};
use crate::lower::value::{Address, Base, Object, Val};
use crate::{Instr, Loc, Ptr, Test};
use ::machine::EpochCall;
use ir::SymbolId;

/// What a pinned guard points to. It is not null, and nothing can be read through it.
const PARTICIPANT: Val = Val::Const(1 << 20);
/// The size of what a deferred function is given.
const CAPTURES: u64 = 3 * WORD;

/// Why a deferred function is more than the end of `node`, and where.
fn check_destructor(graph: &Graph, entry: Loc, node: Ptr) -> Result<(), (Loc, String)> {
    let (mut open, mut seen) = (vec![(entry, false)], Vec::new());
    while let Some((loc, is_freed)) = open.pop() {
        if seen.contains(&(loc, is_freed)) {
            continue;
        }
        seen.push((loc, is_freed));
        let frees = graph[loc].op == Op::Instr(Instr::Free(node));
        let is_harmless = match &graph[loc].op {
            Op::Instr(Instr::Return(_)) => is_freed,
            Op::Instr(Instr::Read(own) | Instr::Deref(own) | Instr::Free(own)) => {
                *own == node && !is_freed
            }
            Op::Instr(Instr::Access(access)) => {
                access.node == node
                    && !is_freed
                    && !matches!(access.field, crate::Field::Counter(_))
            }
            Op::Instr(Instr::Branch(..) | Instr::Drop(_) | Instr::Nop) | Op::Moves(_) => true,
            Op::Instr(Instr::Panic(message)) | Op::Refuse(message) => {
                return Err((loc, format!("when the node is reclaimed, {message}")));
            }
            _ => false,
        };
        if !is_harmless {
            let message = "what is handed to the collector does more than free one node";
            return Err((loc, message.into()));
        }
        open.extend(
            graph[loc]
                .successors()
                .map(|next| (next, is_freed || frees)),
        );
    }
    Ok(())
}

impl Evaluator<'_> {
    /// Nothing, if the function is to run as code.
    pub(super) fn epoch(&mut self, call: EpochCall, arguments: &[Val]) -> Flow<Option<Val>> {
        let instrs: &[Instr] = match (call, arguments) {
            (EpochCall::DeferDestroy, _) => return Ok(None),
            (EpochCall::PinDefault, _) => &[Instr::Pin],
            (EpochCall::Unpin, [PARTICIPANT]) => &[Instr::Unpin],
            (EpochCall::Repin, [PARTICIPANT]) => &[Instr::Unpin, Instr::Pin],
            (EpochCall::Flush, _) => &[],
            (EpochCall::Defer, [PARTICIPANT, deferred, _]) if self.is_shared() => {
                self.retire(deferred)?;
                &[]
            }
            (EpochCall::Defer, _) if matches!(self.task, Task::Probe) => &[],
            _ => {
                return refuse(
                    "the proof covers only pinning and retiring on the default collector; use `crossbeam_epoch::pin()`",
                );
            }
        };
        self.use_reclaimer(None)?;
        self.emit_if_shared(instrs)?;
        Ok(Some(PARTICIPANT))
    }

    fn retire(&mut self, deferred: &Val) -> Flow<()> {
        self.arrive()?;
        let captures = self.field(deferred, WORD)?;
        for piece in self.read(captures.clone(), CAPTURES)? {
            self.publish(&piece.val)?;
        }
        let (function, captures) = (
            self.load(deferred.clone(), WORD)?,
            self.read(captures, CAPTURES)?,
        );
        let mut nodes = captures.iter().filter_map(|piece| match piece.val {
            Val::Address(address) => Some(self.layout.in_node(address).map(|it| it.0)),
            Val::Part(_) => Some(None),
            _ => None,
        });
        let node = match (nodes.next(), nodes.next()) {
            (Some(Some(node)), None) => node,
            (None, _) => return panic("a null pointer is retired"),
            _ => {
                return refuse(
                    "what is handed to the collector holds more than one node; retire each on its own",
                );
            }
        };
        let (mut state, object) = (State::default(), Object::Heap(0));
        let allocation = Allocation {
            // It must not pass for a node.
            size: CAPTURES + 1,
            align: WORD,
            ty: None,
            site: self.site(),
            node: None,
        };
        state.heap.insert(0, allocation);
        state.overwrite(object, 0, CAPTURES, captures);
        self.judge_destructor(
            node,
            state,
            &function,
            vec![Val::pointer(Base::Private(object), 0)],
        )?;
        self.emit(Instr::Retire(node))
    }

    /// The node that `function(pointer, second)` will free.
    pub(super) fn doom(&mut self, function: &Val, pointer: &Val, second: Val) -> Flow<Ptr> {
        let &Val::Address(mut address) = pointer else {
            return panic("a null pointer is retired");
        };
        if let Some((_, node)) = self.publish(pointer)? {
            address.base = Base::Node(Ptr::Reg(node));
        }
        let Some((node, _)) = self.layout.in_node(address) else {
            return refuse("what is retired here is no node");
        };
        self.judge_destructor(
            node,
            State::default(),
            function,
            vec![Val::Address(address), second],
        )?;
        Ok(node)
    }

    /// Evaluates a deferred call, which must free `node` and do nothing else.
    fn judge_destructor(
        &mut self,
        node: Ptr,
        mut state: State,
        function: &Val,
        arguments: Vec<Val>,
    ) -> Flow<()> {
        let &Val::Address(Address {
            base: Base::Global(function),
            ..
        }) = function
        else {
            return refuse("the proof cannot tell which function frees this node");
        };
        state.facts.push((Test::Same(node, Ptr::Null), false));
        state.facts.extend(&self.path.state.facts);
        let start = Start {
            state,
            function,
            arguments,
            site: self.site(),
        };
        let mut graph = Graph {
            registers: self.graph.registers,
            ..Graph::default()
        };
        let setting = Setting {
            source: self.source,
            layout: self.layout,
            api: self.api,
        };
        let evaluated = setting.evaluate(Task::Destructor, start, &mut graph, self.findings);
        let (entry, _) = evaluated.map_err(Stop::Halt)?;
        let mut code = Code::new(graph, vec![entry]);
        code.unify();
        if let Err((loc, message)) = check_destructor(&code.graph, code.entries[0], node) {
            let refusal = self.source.refusal(code.graph[loc].site, message);
            self.findings.doubt.get_or_insert(refusal);
        }
        Ok(())
    }

    /// Clones or drops the `Arc` at an address. Nothing, if that is to run as code.
    pub(super) fn count_reference(
        &mut self,
        function: SymbolId,
        arc: &Val,
        clones: bool,
    ) -> Flow<Option<Val>> {
        let pointer = self.load(arc.clone(), WORD)?;
        let Val::Address(address) = pointer else {
            return Ok(None);
        };
        match (address.base, self.layout.in_node(address)) {
            (Base::Private(Object::Heap(index)), _) if self.is_draft(index) => {}
            (_, Some((_, 0))) => {}
            (Base::Home(home), _) if address.offset == 0 => {
                let held = &mut self.path.state.clones;
                match held.checked_add_signed(if clones { 1 } else { -1 }) {
                    Some(count @ ..8) => *held = count,
                    _ => return refuse("this gives up or leaks the structure's own `Arc`"),
                }
                self.findings.counted_homes.push(home);
                return Ok(Some(pointer));
            }
            _ => return Ok(None),
        }
        if !clones && !destructors::are_invisible(self.source, function) {
            return refuse(
                "a node in an `Arc` has a destructor that may panic, lock or write an atomic; keep it to taking its own fields apart",
            );
        }
        let site = self.site();
        self.findings.counted.get_or_insert(site);
        Ok(Some(pointer))
    }
}

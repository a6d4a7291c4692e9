//! Evaluates the operations until the layout holds, and puts the step program together.

use super::eval::{Findings, Halt, Setting, Task};
use super::graph::{Graph, Op};
use super::layout::{Cell, Content, Layout, Owner, WORD};
use super::optimize::{Allocation, Code, misused_link, narrow_arguments};
use super::ownership::Evidence;
use super::source::Source;
use super::state::State;
use super::value::{Base, Val};
use super::{Refusal, counters, names, origin, text};
use crate::{
    Field, FixedNode, Instr, Key, Kind, Location, MAX_REGISTERS, OpId, Operation, Program, Remark,
    Role, Sort, Span,
};
use compiler::api::{Api, Entry, Param};
use std::ops::RangeInclusive;

/// How many locations a program may have, and how many are handed to the optimiser at most.
const MAX_LOCATIONS: (usize, usize) = (4000, 20_000);
/// How often the layout may turn out to be wrong.
const MAX_LESSONS: usize = 100;

pub(super) struct Assembler<'a> {
    pub source: &'a Source<'a>,
    pub api: &'a Api,
    pub constructor: &'a Entry,
    /// The readers come last.
    pub operations: &'a [(&'a Entry, Role)],
    pub layout: Layout,
    pub findings: Findings,
}

impl Assembler<'_> {
    fn refusal(&self, message: impl Into<String>) -> Refusal {
        Refusal::new(self.api.place.clone(), message)
    }

    /// The graph of all operations, or what the layout has yet to learn.
    fn attempt(&self, findings: &mut Findings) -> Result<Code, Halt> {
        let setting = Setting {
            source: self.source,
            layout: &self.layout,
            api: self.api,
        };
        let (mut graph, mut entries) = (Graph::default(), Vec::new());
        for &(entry, role) in self.operations {
            let this = Val::pointer(
                Base::Home(origin::handle(self.constructor, entry) as u16),
                0,
            );
            let start =
                origin::start(self.source, entry, State::default(), this).map_err(Halt::Refused)?;
            let task = Task::Operation(entry, role);
            entries.push(setting.evaluate(task, start, &mut graph, findings)?.0);
        }
        Ok(Code::new(graph, entries))
    }

    fn evaluate(&mut self) -> Result<Code, Refusal> {
        for _ in 0..MAX_LESSONS {
            self.layout
                .check()
                .map_err(|message| self.refusal(message))?;
            let mut findings = Findings {
                element: self.findings.element.clone(),
                value: self.findings.value.clone(),
                ..Findings::default()
            };
            match self.attempt(&mut findings) {
                Ok(code) => {
                    findings.doubt.take().map_or(Ok(()), Err)?;
                    self.findings = findings;
                    return Ok(code);
                }
                Err(Halt::Learn(lesson)) => self.layout.learn(*lesson),
                Err(Halt::Refused(refusal)) => return Err(refusal),
            }
        }
        Err(self.refusal("the operations use the fields in ways that do not fit together"))
    }

    fn check_size(&self, code: &Code, limit: usize) -> Result<(), Refusal> {
        match code.graph.vertices.len() {
            size if size > limit => Err(self.refusal(format!(
                "the operations come to {size} instructions, and the proof covers {limit}"
            ))),
            _ => Ok(()),
        }
    }

    /// The program, without its kind.
    pub(super) fn run(&mut self) -> Result<Program, Refusal> {
        let mut code = self.evaluate()?;
        if self.layout.forget_unsettled() {
            code = self.evaluate()?;
        }
        let (source, layout) = (self.source, &self.layout.clone());
        let fixed = layout
            .fixed(source)
            .map_err(|message| self.refusal(message))?;
        let counters = layout.counters().map_err(|message| self.refusal(message))?;
        let is_assumed = counters::justify(&mut code.graph, &counters);
        code.unify();
        self.check_size(&code, MAX_LOCATIONS.1)?;
        code.mark_loops();
        code.simplify(&fixed);
        let mut assumptions = Vec::new();
        let mut operations = self.narrow(&mut code, &mut assumptions);
        code.simplify(&fixed);
        if let Some((site, message)) =
            code.graph
                .error()
                .or(self.findings.evidence.iter().find_map(Evidence::conflict))
        {
            return Err(source.refusal(site, message));
        }
        let link = (layout.link()).ok_or_else(|| {
            self.refusal("the nodes have no link, and the proof covers only linked lists")
        })?;
        self.check_size(&code, MAX_LOCATIONS.0)?;
        self.check_counted(&code.graph)?;
        let (flags, locks) = (
            layout.members(Cell::is_flag),
            layout.members(|it| it.content == Content::Lock),
        );
        let is_on_root = |instr: &Instr| match *instr {
            Instr::Lock { lock, .. } | Instr::Unlock(_, lock) => locks[lock.index()].on_root,
            Instr::Access(access) => match access.field {
                Field::Flag(flag) => flags[flag.index()].on_root,
                field => matches!(field, Field::Counter(_)),
            },
            _ => false,
        };
        if let Some(loc) = misused_link(&code, &fixed, is_on_root) {
            if !std::mem::replace(&mut self.layout.keeps_root_apart, true) {
                return self.run();
            }
            let message = "this may take a link of the structure for a whole node";
            return Err(source.refusal(code.graph[loc].site, message));
        }
        let registers = self.allocate(&mut code, &fixed)?;
        (operations.iter_mut().zip(&code.entries))
            .for_each(|(operation, &entry)| operation.entry = entry);
        let locations =
            (code.graph.vertices.into_iter().zip(0..)).map(|(vertex, index)| Location {
                instr: if let Op::Instr(instr) = vertex.op {
                    instr
                } else {
                    Instr::Nop
                },
                next: vertex.next,
                op: OpId(code.entries.partition_point(|entry| entry.0 <= index) as u8 - 1),
                span: vertex.site,
                variables: vertex.variables,
            });
        if is_assumed || !counters.is_empty() {
            assumptions.push(Remark {
                span: source.span_of(&self.api.place),
                text: "no integer of 32 bits or more counts up to its limit, nor a signed one down"
                    .into(),
            });
        }
        let readers = operations.split_off(operations.partition_point(|it| !it.role.is_reader()));
        Ok(Program {
            readers,
            other_locker: None,
            is_map: self.findings.value.is_some(),
            has_other_reclaimer: self.findings.snapshots
                || matches!(self.findings.reclaimer, Some(Some(_))),
            name: self.api.name.clone(),
            files: Vec::new(),
            kind: Kind::Set,
            operations,
            locations: locations.collect(),
            registers,
            fixed,
            link_name: link.label.name.clone(),
            element_name: layout.element_name(source),
            flags,
            locks,
            counters,
            reference_counted: self.findings.counted.is_some(),
            assumptions,
        })
    }

    /// An `Arc`'s counts are not followed. That is right only if nothing else uses them, and if the
    /// compiler has checked that no pointer to a node outlives them.
    fn check_counted(&self, graph: &Graph) -> Result<(), Refusal> {
        let (findings, source) = (&self.findings, self.source);
        let mut owners = (findings.counted_homes.iter().map(|home| Owner::Home(*home)))
            .chain(findings.counted.map(|_| Owner::Node));
        if owners.any(|owner| !self.layout.cells_in(owner, 0, 2 * WORD).is_empty()) {
            return Err(self.refusal(
                "the operations depend on the count of an `Arc`, which the proof does not follow",
            ));
        }
        let frees = |op: &Op| matches!(op, Op::Instr(Instr::Free(_) | Instr::Retire(_)));
        if let Some(site) = findings.counted.and(findings.compares_addresses)
            && text::has_addresses(source)
        {
            return Err(source.refusal(
                site,
                "this compares the address of a node in an `Arc`, which another node may have by now; keep the `Arc`, and use `Arc::ptr_eq`",
            ));
        }
        match findings.counted {
            Some(site)
                if graph.vertices.iter().any(|it| frees(&it.op))
                    || text::has_unsafe(source) =>
            {
                Err(source.refusal(
                    site,
                    "the proof covers nodes in an `Arc` only in code without `unsafe`; keep them in `Arc`s throughout, or reclaim them by epochs",
                ))
            }
            _ => Ok(()),
        }
    }

    /// The operations, with the arguments that their assertions leave.
    fn narrow(&self, code: &mut Code, assumptions: &mut Vec<Remark>) -> Vec<Operation> {
        let mut operations = Vec::new();
        for (index, &(entry, role)) in self.operations.iter().enumerate() {
            let range = entry.params.iter().find_map(|param| match param {
                Param::Element(element) => Some(element.range.clone()),
                _ => None,
            });
            let whole = |(is_signed, bits): (bool, u64)| match is_signed {
                true => -(1 << (bits - 1))..=(1 << (bits - 1)) - 1,
                false => 0..=(1 << bits) - 1,
            };
            let integer = self.findings.element.as_ref().and_then(|it| it.integer);
            let range = range.map_or(whole((true, 64)), |range| integer.map_or(range, whole));
            let (arguments, rejected) = match integer {
                Some(_) => {
                    narrow_arguments(code, index, range, |at| text::asserts(self.source, at))
                }
                None => (vec![range], Vec::new()),
            };
            for rejected in rejected.chunk_by(|a, b| a.0 == b.0) {
                let show =
                    |(_, keys): &(Span, RangeInclusive<Key>)| match keys.start() == keys.end() {
                        true => keys.start().to_string(),
                        false => format!("{keys:?}"),
                    };
                let keys: Vec<String> = rejected.iter().map(show).collect();
                assumptions.push(Remark {
                    span: rejected[0].0,
                    text: format!(
                        "`{}` is never called with {}",
                        entry.name,
                        keys.join(" or ")
                    ),
                });
            }
            operations.push(Operation {
                name: entry.name.clone(),
                role,
                overwrites: false,
                entry: code.entries[index],
                arguments,
                span: self.source.span_of(&entry.place),
            });
        }
        operations
    }

    fn allocate(&self, code: &mut Code, fixed: &[FixedNode]) -> Result<Vec<Sort>, Refusal> {
        let allocation = Allocation::of(code, fixed);
        for loc in code.graph.locs() {
            let real = |reg| {
                let real = allocation.holding(code.current(reg)?, loc);
                real.filter(|real| allocation.sorts[real.index()] != Sort::Int)
            };
            code.graph[loc].variables = names::allocated(&code.graph[loc].names, real);
        }
        match allocation.apply(code) {
            sorts if sorts.len() > MAX_REGISTERS => Err(self.refusal(format!(
                "an operation keeps more than {MAX_REGISTERS} pointers and numbers at once"
            ))),
            sorts => Ok(sorts),
        }
    }
}

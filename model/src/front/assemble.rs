//! Drives the evaluator and the optimiser over a structure, and puts the program together.

use super::error::Error;
use super::eval::{Abort, Evaluator, holds_element};
use super::graph::{Graph, Op};
use super::items::Items;
use super::layout::Layout;
use super::optimize::{Allocation, Code, narrow_arguments};
use super::structure::{Method, Structure};
use super::ty::IntTy;
use super::{Options, names, vet};
use crate::{
    Instr, Kind, Location, MAX_REGISTERS, Mode, OpId, Operation, Program, Remark, Role, Sort,
    Survey,
};

/// How many locations a program may have.
const MAX_LOCATIONS: usize = 4000;
/// How many instructions are handed to the optimiser at most.
const MAX_UNOPTIMISED: usize = 12_000;

pub(super) fn assemble(items: &Items<'_>, options: &Options) -> Result<Program, Error> {
    let structure = Structure::find(items, options)?;
    vet::check_item_macros(items, structure.adt)?;
    let mut written = Vec::new();
    loop {
        let mut evaluator = Evaluator::new(
            items,
            Layout::new(items, structure.adt, &written)?,
            options.edition_2021,
        );
        let assembler = Assembler {
            items,
            options,
            structure: &structure,
        };
        match assembler.run(&mut evaluator) {
            Ok(program) => return Ok(program),
            Err(Abort::Error(error)) => return Err(*error),
            Err(Abort::Written(field)) if !written.contains(&field) => written.push(field),
            Err(_) => {
                return Err(
                    assembler.error("a field of the node changes in a way that is not read")
                );
            }
        }
    }
}

struct Assembler<'s, 'a> {
    items: &'s Items<'a>,
    options: &'s Options,
    structure: &'s Structure,
}

impl Assembler<'_, '_> {
    fn error(&self, message: impl Into<String>) -> Error {
        Error::new(self.items.adts[self.structure.adt].site, message)
    }

    fn check_size(&self, code: &Code, limit: usize) -> Result<(), Error> {
        match code.graph.vertices.len() {
            size if size > limit => Err(self
                .error(format!(
                    "the operations come to {size} instructions; the limit is {limit}"
                ))
                .help("simplify them")),
            _ => Ok(()),
        }
    }

    fn evaluate(&self, evaluator: &mut Evaluator<'_, '_>) -> Result<Code, Abort> {
        let (adt, operations) = (
            &self.items.adts[self.structure.adt],
            &self.structure.operations,
        );
        evaluator.element_types = operations
            .iter()
            .filter_map(|method| method.element_type)
            .collect();
        let site = self
            .structure
            .constructor
            .map_or(adt.site, |id| self.items.fns[id].site);
        evaluator.construct(
            &adt.generic(self.structure.adt),
            self.structure.constructor,
            site,
        )?;
        // Reading a node needs the template, and that comes from the first allocation.
        for adding in operations
            .iter()
            .filter(|method| matches!(method.role, Some(Role::Insert | Role::Push)))
        {
            match evaluator.operation(adding) {
                Err(Abort::Template(template)) => evaluator.template = Some(template),
                other => _ = other?,
            }
        }
        evaluator.graph = Graph::default();
        let entries = operations
            .iter()
            .map(|method| evaluator.operation(method))
            .collect::<Result<_, _>>()?;
        let code = Code::new(std::mem::take(&mut evaluator.graph), entries);
        self.check_size(&code, MAX_UNOPTIMISED)?;
        Ok(code)
    }

    fn run(&self, evaluator: &mut Evaluator<'_, '_>) -> Result<Program, Abort> {
        let mut code = self.evaluate(evaluator)?;
        code.simplify(&evaluator.layout.fixed);
        let mut assumptions = Vec::new();
        let mut operations = self.operations(&mut code, &mut assumptions);
        code.simplify(&evaluator.layout.fixed);
        if let Some(error) = code.graph.error() {
            return Err(error.into());
        }
        self.check_size(&code, MAX_LOCATIONS)?;
        let hazards = std::mem::take(&mut evaluator.hazards);
        for method in &self.structure.others {
            assumptions.push(self.uncovered(evaluator, method)?);
        }

        let layout = &evaluator.layout;
        vet::check_functions(self.items, self.structure.adt, layout, self.options)?;
        let registers = self.allocate(&mut code, layout)?;
        operations
            .iter_mut()
            .zip(&code.entries)
            .for_each(|(operation, &entry)| operation.entry = entry);
        let locations: Vec<Location> = (code.graph.vertices.into_iter().zip(0..))
            .map(|(vertex, index)| Location {
                instr: if let Op::Instr(instr) = vertex.op {
                    instr
                } else {
                    Instr::Nop
                },
                next: vertex.next,
                op: OpId(code.entries.partition_point(|entry| entry.0 <= index) as u8 - 1),
                span: vertex.site.span,
                variables: vertex.variables,
            })
            .collect();
        if locations
            .iter()
            .any(|at| matches!(at.instr, Instr::Free(_) | Instr::Retire(_)))
        {
            vet::check_destructor(self.items, layout)?;
        }
        let adt = &self.items.adts[self.structure.adt];
        if registers.contains(&Sort::Int) || !layout.counters.is_empty() {
            assumptions.push(Remark {
                span: adt.site.span,
                text: "no integer of 32 bits or more counts up to its limit, nor a signed one down"
                    .into(),
            });
        }
        assumptions.extend(hazards.unchecked.map(|site| Remark {
            span: site.span,
            text: "no product or shift of varying integers overflows".into(),
        }));
        assumptions.extend(hazards.raw_arc.map(|site| Remark {
            span: site.span,
            text:
                "a reference made from a raw pointer does not outlive the node's last `Arc`".into(),
        }));
        if let Some(int) = self.items.instance()
            && self
                .structure
                .operations
                .iter()
                .any(|method| method.is_generic)
        {
            assumptions.push(Remark {
                span: adt.site.span,
                text: format!(
                    "the element type is {}{}",
                    if int.signed { 'i' } else { 'u' },
                    int.bits
                ),
            });
        }
        let element = evaluator.template.iter().flatten().position(holds_element);
        let mut program = Program {
            name: adt.name.to_string(),
            files: Vec::new(),
            kind: Kind::Set,
            operations,
            locations,
            registers,
            fixed: layout.fixed.clone(),
            link_name: layout.link_name.clone(),
            element_name: element
                .map_or_else(|| "key".into(), |index| layout.frozen[index].clone()),
            flags: layout.flags.clone(),
            locks: layout.locks.clone(),
            counters: layout.counters.clone(),
            reference_counted: layout.reference_counted,
            assumptions,
            warnings: Vec::new(),
        };
        program.kind = self.kind(&program);
        program.warnings = vet::thread_safety(
            self.items,
            self.structure.adt,
            layout,
            program.kind,
            is_exclusive(&program),
        );
        let copies = hazards.copies.iter().filter(|_| hazards.drops_nodes);
        program.warnings.extend(copies.map(|site| Remark {
            span: site.span,
            text: "this leaves a value in its node, so freeing the node may drop it a second time; keep it in a `ManuallyDrop`".into(),
        }));
        Ok(program)
    }

    /// The operations, with the arguments that their assertions leave.
    fn operations(&self, code: &mut Code, assumptions: &mut Vec<Remark>) -> Vec<Operation> {
        let mut operations = Vec::new();
        for (index, method) in self.structure.operations.iter().enumerate() {
            let (def, Some(role)) = (&self.items.fns[method.id], method.role) else {
                continue;
            };
            let (arguments, rejected) = narrow_arguments(
                code,
                index,
                method.element_type.unwrap_or(IntTy::I64).range(),
            );
            for rejected in rejected.chunk_by(|a, b| a.0 == b.0) {
                let show = |(_, keys): &(_, std::ops::RangeInclusive<_>)| {
                    if keys.start() == keys.end() {
                        format!("{}", keys.start())
                    } else {
                        format!("{keys:?}")
                    }
                };
                let keys: Vec<String> = rejected.iter().map(show).collect();
                assumptions.push(Remark {
                    span: rejected[0].0.span,
                    text: format!("`{}` is never called with {}", def.name, keys.join(" or ")),
                });
            }
            operations.push(Operation {
                name: def.name.to_string(),
                role,
                entry: code.entries[index],
                arguments,
                span: def.site.span,
            });
        }
        operations
    }

    fn allocate(&self, code: &mut Code, layout: &Layout) -> Result<Vec<Sort>, Error> {
        let allocation = Allocation::of(code, &layout.fixed);
        for loc in code.graph.locs() {
            let real = |reg| {
                allocation
                    .holding(code.current(reg)?, loc)
                    .filter(|real| allocation.sorts[real.index()] != Sort::Int)
            };
            code.graph[loc].variables =
                names::variables(self.items, layout, &code.graph[loc].scopes, real);
        }
        match allocation.apply(code) {
            sorts if sorts.len() > MAX_REGISTERS => Err(self
                .error(format!(
                    "an operation keeps more than {MAX_REGISTERS} pointers and numbers at once"
                ))
                .help("simplify it")),
            sorts => Ok(sorts),
        }
    }

    /// A public method that is no operation may only read.
    fn uncovered(
        &self,
        evaluator: &mut Evaluator<'_, '_>,
        method: &Method,
    ) -> Result<Remark, Error> {
        let def = &self.items.fns[method.id];
        let remark = |text| {
            Ok(Remark {
                span: def.site.span,
                text,
            })
        };
        if self.options.ignored.iter().any(|name| **name == *def.name) {
            return remark(format!(
                "`{}` is never called while the structure is shared",
                def.name
            ));
        }
        let writes_by_text = vet::may_write(
            self.items,
            method.id,
            self.structure.adt,
            &evaluator.layout,
            false,
        );
        let entry = evaluator.operation(method);
        let graph = std::mem::take(&mut evaluator.graph);
        let writes = match entry {
            Err(Abort::Written(_) | Abort::Template(_)) => true,
            Err(Abort::Error(_)) => writes_by_text,
            Ok(entry) => {
                let graph = Code::new(graph, vec![entry]).graph;
                let is_whole =
                    graph.error().is_none() && !vet::returns_helper(self.items, method.id);
                graph.vertices.iter().any(
                    |vertex| matches!(&vertex.op, Op::Instr(instr) if instr.written().is_some()),
                ) || !is_whole && writes_by_text
            }
        };
        if writes || vet::hands_out_access(self.items, method.id) {
            return Err(vet::unmodelled_writer(def));
        }
        remark(format!("`{}` only reads, and is not covered", def.name))
    }

    /// Where the names leave it open, a sequential run decides, and failing that the type's name.
    fn kind(&self, program: &Program) -> Kind {
        let name = program.name.to_lowercase();
        let by_name = match (
            name.contains("queue") || name.contains("fifo"),
            name.contains("stack") || name.contains("lifo"),
        ) {
            (true, false) => Some(Kind::Queue),
            (false, true) => Some(Kind::Stack),
            _ => None,
        };
        self.structure
            .kind(self.items)
            .or_else(|| Survey::discipline(program))
            .or(by_name)
            .unwrap_or(Kind::Stack)
    }
}

/// Whether one mutex keeps all operations apart: it is the only thing that they synchronise on.
fn is_exclusive(program: &Program) -> bool {
    let is_other = |at: &Location| {
        at.instr.is_sync()
            && matches!(
                at.instr,
                Instr::Lock {
                    mode: Mode::Shared,
                    ..
                } | Instr::Access(crate::Access {
                    field: crate::Field::Link,
                    ..
                })
            )
    };
    matches!(&program.locks[..], [only] if only.on_root) && !program.locations.iter().any(is_other)
}

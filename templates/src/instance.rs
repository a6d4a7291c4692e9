//! The lemmas that templates stand for in a program.

use crate::filling::{Filling, POINTERS, variable};
use crate::resolve::resolve;
use crate::syntax::{Expr, Predicate};
use crate::template::{Place, Template, Templates};
use crate::{Atom, Formula, KeyTerm, Lemma, Mark, Scope, Term};
use model::{
    Access, Action, Field, Instr, Kind, Liveness, Loc, LockId, NodeId, Num, Program, Ptr, Reg,
    Sort, Storage,
};
use std::collections::HashSet;

/// A lemma, and the template that it fills in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Instance {
    /// The lemma.
    pub lemma: Lemma,
    /// The template's name.
    pub template: String,
}

impl Templates {
    /// Every instance at every write and for every lock, each once, in a stable order.
    pub fn instantiate(&self, program: &Program) -> Vec<Instance> {
        let mut seen = HashSet::new();
        let mut instances = Vec::new();
        self.visit(program, |universe, template| {
            let scope = universe.scope;
            let fillings = universe.fillings(&template.pattern).into_iter();
            let lemmas = fillings
                .filter_map(|filling| resolve(&template.pattern, &filling).ok())
                .filter(|formula| universe.admits(formula))
                .map(|formula| Lemma { scope, formula })
                .filter(|lemma| seen.insert(lemma.clone()));
            instances.extend(lemmas.map(|lemma| Instance {
                lemma,
                template: template.name.clone(),
            }));
        });
        instances
    }

    /// An upper bound on the number of instances, found without making them.
    pub fn fillings(&self, program: &Program) -> usize {
        let mut count = 0;
        self.visit(program, |universe, template| {
            count += universe.fillings(&template.pattern).len();
        });
        count
    }

    /// Calls `visit` for each scope of the program with each template that belongs there.
    fn visit(&self, program: &Program, mut visit: impl FnMut(&Universe, &Template)) {
        let liveness = Liveness::of(program);
        let writes = program
            .iter()
            .filter(|(_, at)| is_shared_write(&at.instr))
            .map(|(loc, _)| (Place::Write, Scope::At(loc)));
        let locks = (0..)
            .map(LockId)
            .take(program.locks.len())
            .map(|lock| (Place::Unlocked, Scope::Unlocked(lock)));
        let scopes = writes
            .chain([(Place::Always, Scope::Always)])
            .chain(locks)
            .chain([(Place::Rest, Scope::AtRest)]);
        let marks = Mark::all(program);
        for (place, scope) in scopes {
            let universe = Universe::of(program, &liveness, &marks, scope);
            for template in self.0.iter().filter(|template| template.place == place) {
                visit(&universe, template);
            }
        }
    }
}

/// Whether this instruction may write a cell that lemmas speak of, so that Other makes it and they
/// restrain it.
pub fn is_shared_write(instr: &Instr) -> bool {
    matches!(instr, Instr::Access(access) if access.action != Action::Load && !access.is_of_lock() && access.field != Field::Value)
}

/// What the pattern variables range over in one scope.
struct Universe<'a> {
    program: &'a Program,
    scope: Scope,
    marks: &'a [Mark],
    pointers: Vec<Term>,
    bits: Vec<Reg>,
}

impl<'a> Universe<'a> {
    fn of(
        program: &'a Program,
        liveness: &Liveness,
        marks: &'a [Mark],
        scope: Scope,
    ) -> Universe<'a> {
        let mut universe = Universe {
            program,
            scope,
            marks,
            pointers: Vec::new(),
            bits: Vec::new(),
        };
        let is_set = program.kind == Kind::Set;
        // A set's fields are mostly constants, which its sentinels name already.
        let fields = program.fixed_nodes().filter(|(_, fixed)| {
            fixed.storage == Storage::Field && fixed.name != "self" && !is_set
        });
        let fields = fields.map(|(node, _)| Term::fixed(node).next());
        match scope {
            Scope::At(loc) => {
                universe.add_variables(liveness, loc);
                let lasting = program
                    .fixed_nodes()
                    .filter(|(_, fixed)| is_set || fixed.storage != Storage::Boxed);
                universe.pointers.extend(
                    fields
                        .chain(lasting.map(|(node, _)| Term::fixed(node)))
                        .chain([Term::NULL]),
                );
            }
            _ => universe.pointers.extend(fields),
        }
        let mut seen = HashSet::new();
        universe.pointers.retain(|term| seen.insert(*term));
        universe
    }

    /// The live variables, and the node that a write to a link replaces.
    fn add_variables(&mut self, liveness: &Liveness, loc: Loc) {
        for reg in liveness.at(loc).iter() {
            match self.program.registers[reg.index()] {
                Sort::Node => self.pointers.push(Term::of(Ptr::Reg(reg))),
                Sort::Bit => self.bits.push(reg),
                Sort::Int => {}
            }
        }
        if let Instr::Access(access) = &self.program[loc].instr
            && access.field == Field::Link
        {
            self.pointers.push(Term::of(access.node).next());
        }
    }

    /// Every way to give the pattern's variables values, its pointers all different.
    fn fillings(&self, pattern: &Expr) -> Vec<Filling> {
        fn vary<T: Copy>(
            fillings: &mut Vec<Filling>,
            values: &[T],
            set: impl Fn(&mut Filling, T) -> bool,
        ) {
            let each = fillings
                .iter()
                .flat_map(|filling| values.iter().map(move |value| (*filling, *value)));
            *fillings = each
                .filter_map(|(mut filling, value)| set(&mut filling, value).then_some(filling))
                .collect();
        }
        let uses = |name: &str| {
            pattern
                .paths()
                .into_iter()
                .any(|path| variable(path) == name)
        };
        let applies = |wanted: &[Predicate]| {
            let mut found = false;
            pattern.walk(&mut |expr| {
                found |= matches!(expr, Expr::Apply(predicate, _) if wanted.contains(predicate))
            });
            found
        };
        let indices = |count: usize| (0..).take(count).collect::<Vec<u8>>();
        let mut fillings = vec![Filling {
            counters: self.program.counters.len(),
            ..Filling::ANY
        }];
        for index in (0..POINTERS.len()).filter(|&index| uses(POINTERS[index])) {
            vary(&mut fillings, &self.pointers, |filling, term| {
                filling.pointers[index] = term;
                !filling.pointers[..index].contains(&term)
            });
        }
        macro_rules! vary_if {
            ($used:expr, $field:ident, $values:expr) => {
                if $used {
                    vary(&mut fillings, $values, |filling, value| {
                        filling.$field = value;
                        true
                    });
                }
            };
        }
        vary_if!(uses("b"), bit, &self.bits);
        // So large a start is no count, and could overflow a formula.
        let starts = self
            .program
            .counters
            .iter()
            .map(|it| it.initial.clamp(-1 << 20, 1 << 20));
        vary_if!(uses("c"), counter, &(0..).zip(starts).collect::<Vec<_>>());
        vary_if!(
            applies(&[Predicate::Marked, Predicate::AllMarked]),
            mark,
            self.marks
        );
        vary_if!(
            applies(&[Predicate::Holds]),
            lock,
            &indices(self.program.locks.len())
                .into_iter()
                .map(LockId)
                .collect::<Vec<_>>()
        );
        fillings
    }

    /// Leaves out instances that make no sense, or that say nothing in any state.
    fn admits(&self, formula: &Formula) -> bool {
        let program = self.program;
        let root = Term::fixed(NodeId::ROOT);
        let is_field = |term: Term| {
            program
                .fixed_nodes()
                .any(|(node, fixed)| fixed.storage == Storage::Field && term == Term::fixed(node))
        };
        let has_no_link = |term: Term| {
            term.base == Term::NULL.base
                || (term.base == root.base && program.fixed[0].name == "self")
        };
        let keyed = |key: KeyTerm| !matches!(key, KeyTerm::Of(term) if term.is_constant());
        let sensible = |atom: &Atom| {
            match *atom {
            _ if atom.terms().any(|term| term.hops > 0 && has_no_link(term)) => false,
            Atom::Same(a, b) => a != b && !(a.is_constant() && b.is_constant()),
            Atom::Less(a, b) | Atom::SameKey(a, b) => {
                program.kind == Kind::Set && keyed(a) && keyed(b)
            }
            Atom::Sorted(_) => program.kind == Kind::Set,
            Atom::Replacing(_) => program.kind == Kind::Set && may_replace(program),
            Atom::Holds(node, lock) if program.locks[lock.index()].on_root => node == root,
            Atom::Holds(node, _) | Atom::Marked(node, _) => node != Term::NULL && !is_field(node),
            Atom::Reachable(node) | Atom::Unpublished(node) => !node.is_constant(),
            // In a sorted list, the order of keys says which node reaches which.
            Atom::Reaches(a, b) => {
                program.kind != Kind::Set && !a.is_constant() && !b.is_constant()
            }
            Atom::AllMarked(a, b, _) => !a.is_constant() && !b.is_constant(),
            Atom::Set(_) => true,
            Atom::Linear(ref linear) => !program.iter().any(|(_, at)| {
                matches!(at.instr, Instr::Access(access @ Access { field: Field::Counter(counter), .. })
                    if access.is_of_lock() && linear.counters[usize::from(counter)] != 0)
            }),
        }
        };
        let about_its_node = match self.scope {
            Scope::Unlocked(lock) => program.locks[lock.index()].on_root || formula.is_quantified(),
            _ => true,
        };
        about_its_node && formula.atoms().into_iter().all(sensible)
    }
}

/// Whether some write may tag a link and give it a new node at once.
fn may_replace(program: &Program) -> bool {
    program.iter().any(|(_, at)| {
        let Instr::Access(access) = at.instr else {
            return false;
        };
        let tagged = access
            .action
            .stored()
            .filter(|new| new.num == Num::Const(1));
        let allocates = |reg: Reg| {
            let mut own = program.iter().filter(|(_, other)| other.op == at.op);
            own.any(|(_, other)| matches!(other.instr, Instr::Alloc { dst, .. } if dst == reg))
        };
        tagged.and_then(|new| new.ptr.reg()).is_some_and(allocates)
    })
}

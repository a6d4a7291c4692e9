//! Lemmas in the source's own names, both ways: what is printed can be parsed again.

use crate::resolve::{Meaning, ORDERS, Vocabulary, resolve};
use crate::syntax::{self, COMPARISONS, Error, Path, UNKNOWN_NAME};
use crate::{Atom, Base, Formula, KeyTerm, Lemma, Linear, Mark, Scope, Term};
use model::{FlagId, Instr, Kind, Loc, LockId, NodeId, Program, Ptr, Reg, Sort, Storage};

/// With its number, the name of a register that holds none of the source's variables.
const TEMPORARY: &str = "tmp";

/// The names that a lemma can use at some place of a program.
pub struct Names<'a> {
    program: &'a Program,
    /// The first entry for a meaning is printed, and the first for a name is parsed.
    table: Vec<(String, Meaning)>,
}

impl<'a> Names<'a> {
    /// The structure's fields and its sentinels.
    pub fn global(program: &'a Program) -> Names<'a> {
        Names::new(program, Vec::new())
    }

    /// The names for a lemma with this scope.
    pub fn of(program: &'a Program, scope: Scope) -> Names<'a> {
        let Scope::At(loc) = scope else {
            return Names::new(program, vec![("n".to_owned(), Meaning::Node(Term::EACH))]);
        };
        Names::new(program, variables(program, loc))
    }

    fn new(program: &'a Program, mut table: Vec<(String, Meaning)>) -> Names<'a> {
        let root = Term::fixed(NodeId::ROOT);
        let mut fields = Vec::new();
        let mut sentinels = Vec::new();
        table.push(("null".to_owned(), Meaning::Node(Term::NULL)));
        table.push(("self".to_owned(), Meaning::Node(root)));
        for (node, fixed) in program
            .fixed_nodes()
            .filter(|(_, fixed)| fixed.name != "self")
        {
            let term = Term::fixed(node);
            if fixed.storage == Storage::Field {
                table.push((format!("owner({})", fixed.name), Meaning::Node(term)));
                fields.push((fixed.name.as_str(), Meaning::Node(term.next())));
            } else {
                sentinels.push((fixed.name.clone(), Meaning::Node(term)));
            }
        }
        let on_root = |member: &&model::Member| member.on_root;
        fields.extend(
            (0..)
                .map(LockId)
                .zip(&program.locks)
                .filter(|(_, lock)| on_root(lock))
                .map(|(id, lock)| (lock.name.as_str(), Meaning::Lock(root, id))),
        );
        fields.extend(
            (0..)
                .map(FlagId)
                .zip(&program.flags)
                .filter(|(_, flag)| on_root(flag))
                .map(|(id, flag)| (flag.name.as_str(), Meaning::Flag(root, Mark::Flag(id)))),
        );
        let counters = (0..)
            .zip(&program.counters)
            .map(|(id, counter)| (counter.name.as_str(), Meaning::Counter(id)));
        let short = |&(name, meaning): &(&str, Meaning)| {
            (name.rsplit('.').next().unwrap_or(name).to_owned(), meaning)
        };
        table.extend(counters.clone().map(|counter| short(&counter)));
        fields.extend(counters);
        table.extend(fields.iter().map(|&(name, meaning)| {
            (
                format!("self.{}", name.trim_start_matches("self.")),
                meaning,
            )
        }));
        // A set's `head` is its sentinel. A queue's first dummy goes away, so there it is the field.
        if program.kind == Kind::Set {
            table.append(&mut sentinels);
        }
        table.extend(fields.iter().map(short).chain(sentinels));
        table.push(("members".to_owned(), Meaning::Members));
        // A name that an earlier entry hides would be read as that entry.
        for index in 1..table.len() {
            if table[..index]
                .iter()
                .any(|(name, meaning)| *name == table[index].0 && *meaning != table[index].1)
            {
                let suffix = if matches!(table[index].1, Meaning::Lock(..)) {
                    ".lock()"
                } else {
                    "_"
                };
                table[index].0 += suffix;
            }
        }
        Names { program, table }
    }

    /// Reads a formula.
    pub fn parse(&self, text: &str) -> Result<Formula, Error> {
        resolve(&syntax::parse(text, 1)?, self)
    }

    /// A lemma with its scope in words, unless that is a location.
    pub fn lemma(program: &Program, lemma: &Lemma) -> String {
        let names = Names::of(program, lemma.scope);
        let formula = names.show(&lemma.formula);
        match lemma.scope {
            Scope::At(_) => formula,
            Scope::Always => format!("always: {formula}"),
            Scope::AtRest => format!("at rest: {formula}"),
            Scope::Unlocked(lock) => {
                let owner = if program.locks[lock.index()].on_root {
                    Term::fixed(NodeId::ROOT)
                } else {
                    Term::EACH
                };
                format!("while {} is free: {formula}", names.lock_name(owner, lock))
            }
        }
    }

    /// Writes a formula.
    pub fn show(&self, formula: &Formula) -> String {
        let part = |formula: &Formula| match formula {
            Formula::Literal(..) | Formula::Not(_) => self.show(formula),
            _ => format!("({})", self.show(formula)),
        };
        let (symbol, parts) = match formula {
            Formula::Literal(atom, sign) => return self.literal(atom, *sign),
            Formula::Not(inner) => return format!("!{}", part(inner)),
            Formula::And(parts) => ("&&", parts),
            Formula::Or(parts) => ("||", parts),
            Formula::Implies(parts) => ("=>", parts),
            Formula::Iff(parts) => ("<=>", parts),
        };
        format!("{} {symbol} {}", part(&parts[0]), part(&parts[1]))
    }

    /// An adjective for a node with this bit set.
    pub(crate) fn mark(&self, mark: Mark) -> &str {
        match mark {
            Mark::Tag => "marked",
            Mark::Flag(flag) => &self.program.flags[flag.index()].name,
        }
    }

    fn name(&self, meaning: Meaning) -> Option<String> {
        self.table
            .iter()
            .find(|(_, found)| *found == meaning)
            .map(|(name, _)| name.clone())
    }

    fn term(&self, term: Term) -> String {
        self.name(Meaning::Node(term))
            .unwrap_or_else(|| match (term.hops, term.base) {
                (0, Base::Ptr(Ptr::Reg(reg))) => format!("{TEMPORARY}{}", reg.0),
                (0, _) => "n".to_owned(),
                _ => format!(
                    "{}.{}",
                    self.term(Term {
                        hops: term.hops - 1,
                        ..term
                    }),
                    self.program.link_name
                ),
            })
    }

    /// A mutex with the link inside has the link's name, so there the node stands for its lock.
    fn lock_name(&self, node: Term, lock: LockId) -> String {
        let field = &self.program.locks[lock.index()].name;
        self.name(Meaning::Lock(node, lock))
            .unwrap_or_else(|| match self.field(node, field) {
                Some(_) => self.term(node),
                None => format!("{}.{field}", self.term(node)),
            })
    }

    fn key(&self, key: KeyTerm) -> String {
        match key {
            KeyTerm::Arg => "key".to_owned(),
            KeyTerm::Of(term) => format!("{}.{}", self.term(term), self.program.element_name),
        }
    }

    fn literal(&self, atom: &Atom, sign: bool) -> String {
        let equals = if sign { "==" } else { "!=" };
        let positive = match *atom {
            Atom::Same(a, b) => return format!("{} {equals} {}", self.term(a), self.term(b)),
            Atom::SameKey(a, b) => return format!("{} {equals} {}", self.key(a), self.key(b)),
            Atom::Less(a, b) => {
                return format!(
                    "{} {} {}",
                    self.key(a),
                    if sign { "<" } else { ">=" },
                    self.key(b)
                );
            }
            Atom::Linear(ref linear) if sign => self.linear(linear),
            Atom::Linear(ref linear) => format!("({})", self.linear(linear)),
            Atom::Holds(node, lock) => format!("holds({})", self.lock_name(node, lock)),
            Atom::Reachable(node) => format!("reachable({})", self.term(node)),
            Atom::Reaches(a, b) => format!("reaches({}, {})", self.term(a), self.term(b)),
            Atom::Marked(node, Mark::Tag) => format!("marked({})", self.term(node)),
            Atom::Marked(node, mark) => format!("{}.{}", self.term(node), self.mark(mark)),
            Atom::Unpublished(node) => format!("unpublished({})", self.term(node)),
            Atom::AllMarked(a, b, _) => format!("all_marked({}, {})", self.term(a), self.term(b)),
            Atom::Set(reg) => self
                .name(Meaning::Bit(reg))
                .unwrap_or_else(|| format!("{TEMPORARY}{}", reg.0)),
            Atom::Sorted(_) | Atom::Replacing(_) => ORDERS
                .iter()
                .filter(|it| it.1 == *atom)
                .map(|it| it.0)
                .collect(),
        };
        if sign {
            positive
        } else {
            format!("!{positive}")
        }
    }

    /// Positive summands go to the left of the comparison, and negative ones to the right.
    fn linear(&self, linear: &Linear) -> String {
        let counters = (0..)
            .zip(&linear.counters)
            .map(|(id, &factor)| (factor, self.name(Meaning::Counter(id))));
        let summands: Vec<_> = counters
            .chain([
                (linear.members, self.name(Meaning::Members)),
                (linear.constant, None),
            ])
            .collect();
        let side = |sign: i64| {
            let parts = summands
                .iter()
                .filter(|(factor, _)| factor.signum() == sign)
                .map(|(factor, name)| match (factor.abs(), name) {
                    (factor, None) => factor.to_string(),
                    (1, Some(name)) => name.clone(),
                    (factor, Some(name)) => format!("{factor} * {name}"),
                });
            parts
                .reduce(|a, b| format!("{a} + {b}"))
                .unwrap_or_else(|| "0".to_owned())
        };
        let symbol = COMPARISONS
            .iter()
            .find(|(_, cmp)| *cmp == linear.cmp)
            .map_or("", |(symbol, _)| symbol);
        format!("{} {symbol} {}", side(1), side(-1))
    }

    /// What `node.name` stands for.
    fn field(&self, node: Term, name: &str) -> Option<Meaning> {
        let program = self.program;
        let find = |members: &[model::Member]| {
            members
                .iter()
                .position(|member| member.name == name && !member.on_root)
                .map(|index| index as u8)
        };
        let by_name = [
            (&program.link_name, Meaning::Node(node.next())),
            (&program.element_name, Meaning::Key(KeyTerm::Of(node))),
        ];
        let named = by_name
            .into_iter()
            .find(|(field, _)| *field == name)
            .map(|(_, meaning)| meaning);
        named
            .or_else(|| {
                Some(Meaning::Flag(
                    node,
                    Mark::Flag(FlagId(find(&program.flags)?)),
                ))
            })
            .or_else(|| generic_field(node, name))
    }
}

/// `next` and `key` work whatever the source calls its fields.
pub(crate) fn generic_field(node: Term, name: &str) -> Option<Meaning> {
    match name {
        "next" => Some(Meaning::Node(node.next())),
        "key" => Some(Meaning::Key(KeyTerm::Of(node))),
        _ => None,
    }
}

fn variables(program: &Program, loc: Loc) -> Vec<(String, Meaning)> {
    let mut table = Vec::new();
    for variable in &program[loc].variables {
        let (name, term) = (variable.name.clone(), Term::of(Ptr::Reg(variable.reg)));
        match program.registers[variable.reg.index()] {
            Sort::Node if variable.is_link => table.extend([
                (format!("owner({name})"), Meaning::Node(term)),
                (format!("*{name}"), Meaning::Node(term.next())),
            ]),
            Sort::Node => table.push((name, Meaning::Node(term))),
            Sort::Bit => table.push((name, Meaning::Bit(variable.reg))),
            Sort::Int => {}
        }
    }
    // A value such as `Owned::new(..)` may be stored without ever being a variable. Where it is one,
    // these names are still read, so that a lemma does not depend on which variables are kept.
    if let Instr::Access(access) = &program[loc].instr {
        let new = access.action.stored().map_or(Ptr::Null, |new| new.ptr);
        for (name, ptr) in [("new", new), ("target", access.node)] {
            let meaning = Meaning::Node(Term::of(ptr));
            let is_nameless = table.iter().all(|(_, known)| *known != meaning);
            if ptr.reg().is_some() && (is_nameless || table.iter().all(|(used, _)| used != name)) {
                table.push((name.to_owned(), meaning));
            }
        }
    }
    for (reg, sort) in (0..).map(Reg).zip(&program.registers) {
        let meaning = match sort {
            Sort::Node => Meaning::Node(Term::of(Ptr::Reg(reg))),
            Sort::Bit => Meaning::Bit(reg),
            Sort::Int => continue,
        };
        if table.iter().all(|(_, known)| *known != meaning) {
            table.push((format!("{TEMPORARY}{}", reg.0), meaning));
        }
    }
    table.push(("key".to_owned(), Meaning::Key(KeyTerm::Arg)));
    table
}

impl Vocabulary for Names<'_> {
    fn lookup(&self, path: &Path) -> Result<Meaning, Error> {
        let text = path.text.as_str();
        let prefixes = self.table.iter().filter(|(name, _)| {
            text.strip_prefix(name)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        });
        let Some((name, meaning)) = prefixes.max_by_key(|(name, _)| name.len()) else {
            let known: Vec<&str> = self
                .table
                .iter()
                .map(|(name, _)| name.as_str())
                .filter(|name| !name.starts_with("owner(") && !name.starts_with("self"))
                .filter(|name| name.trim_end_matches(|c: char| c.is_ascii_digit()) != TEMPORARY)
                .collect();
            return Err(Error::at(
                path.column,
                format!(
                    "{UNKNOWN_NAME} `{text}` here; the names are {}",
                    known.join(", ")
                ),
            ));
        };
        let (mut meaning, mut end) = (*meaning, name.len());
        for field in text[end..].split('.').skip(1) {
            let lock = self
                .program
                .locks
                .iter()
                .position(|lock| lock.name == field && !lock.on_root);
            let found = match (meaning, lock) {
                (Meaning::Node(node), _) if let Some(found) = self.field(node, field) => {
                    Some(found)
                }
                (Meaning::Node(node), Some(lock)) => Some(Meaning::Lock(node, LockId(lock as u8))),
                _ => None,
            };
            let column = path.column + text[..=end].chars().count();
            meaning = found.ok_or_else(|| {
                Error::at(column, format!("`{}` has no field `{field}`", &text[..end]))
            })?;
            end += 1 + field.len();
        }
        Ok(meaning)
    }

    fn mark(&self) -> Option<Mark> {
        Mark::all(self.program).first().copied()
    }

    fn lock(&self, node: Term) -> Option<LockId> {
        let on_root = node == Term::fixed(NodeId::ROOT);
        (0..)
            .map(LockId)
            .zip(&self.program.locks)
            .find(|(_, lock)| lock.on_root == on_root)
            .map(|(id, _)| id)
    }

    fn counters(&self) -> usize {
        self.program.counters.len()
    }
}

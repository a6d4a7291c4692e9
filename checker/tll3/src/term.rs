//! The terms of TLL3, a type for each sort. Variables of one sort are the same if their names are.

use std::marker::PhantomData;
use std::rc::Rc;

/// The name of a variable.
pub type Name = Rc<str>;

/// An address.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Addr {
    /// The address at which every memory holds [`Cell::error`].
    Null,
    /// A variable.
    Var(Name),
    /// Where a cell of a memory points.
    Next(Rc<(Mem, Addr)>),
    /// See [`Mem::firstlocked`].
    FirstLocked(Rc<(Mem, Path)>),
}

impl Addr {
    /// A variable.
    pub fn var(name: &str) -> Addr {
        Addr::Var(name.into())
    }
}

/// The two fields of a cell whose values can only be compared for equality.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Field {
    Data,
    Lock,
}

impl Field {
    pub(crate) const BOTH: [Field; 2] = [Field::Data, Field::Lock];
}

/// An element or a thread.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Scalar {
    Nobody,
    Var(Field, Name),
    Error(Field),
    Read(Field, Rc<(Mem, Addr)>),
}

impl Scalar {
    /// The field that can hold it.
    pub(crate) fn field(&self) -> Field {
        match *self {
            Scalar::Nobody => Field::Lock,
            Scalar::Var(field, _) | Scalar::Error(field) | Scalar::Read(field, _) => field,
        }
    }
}

/// The data of a cell.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Elem(pub(crate) Scalar);

impl Elem {
    /// A variable.
    pub fn var(name: &str) -> Elem {
        Elem(Scalar::Var(Field::Data, name.into()))
    }
}

/// A thread's identifier.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Thread(pub(crate) Scalar);

impl Thread {
    /// The owner of a lock that is free. A variable can have this value too.
    pub const NOBODY: Thread = Thread(Scalar::Nobody);

    /// A variable.
    pub fn var(name: &str) -> Thread {
        Thread(Scalar::Var(Field::Lock, name.into()))
    }
}

/// A cell is just its three fields, so building one is the theory's `mkcell`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Cell {
    /// Its element.
    pub data: Elem,
    /// Where it points.
    pub next: Addr,
    /// Who holds its lock.
    pub lockid: Thread,
}

impl Cell {
    /// A variable: one for each field.
    pub fn var(name: &str) -> Cell {
        Cell {
            data: Elem::var(&format!("{name}.data")),
            next: Addr::var(&format!("{name}.next")),
            lockid: Thread::var(&format!("{name}.lockid")),
        }
    }

    /// The cell at null. It points to null, and its other fields are unspecified.
    pub fn error() -> Cell {
        Cell {
            data: Elem(Scalar::Error(Field::Data)),
            next: Addr::Null,
            lockid: Thread(Scalar::Error(Field::Lock)),
        }
    }

    /// The cell with its lock held by `thread`.
    pub fn lock(self, thread: &Thread) -> Cell {
        let lockid = thread.clone();
        Cell { lockid, ..self }
    }

    /// The cell with its lock free.
    pub fn unlock(self) -> Cell {
        self.lock(&Thread::NOBODY)
    }

    pub(crate) fn get(&self, field: Field) -> &Scalar {
        match field {
            Field::Data => &self.data.0,
            Field::Lock => &self.lockid.0,
        }
    }
}

/// A memory: a cell for each address.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Mem {
    /// A variable.
    Var(Name),
    /// See [`Mem::upd`].
    Upd(Rc<(Mem, Addr, Cell)>),
}

impl Mem {
    /// A variable.
    pub fn var(name: &str) -> Mem {
        Mem::Var(name.into())
    }

    /// The cell at an address.
    pub fn at(&self, addr: &Addr) -> Cell {
        let place = Rc::new((self.clone(), addr.clone()));
        Cell {
            data: Elem(Scalar::Read(Field::Data, place.clone())),
            lockid: Thread(Scalar::Read(Field::Lock, place.clone())),
            next: Addr::Next(place),
        }
    }

    /// This memory with another cell at an address. At null it changes nothing.
    pub fn upd(&self, addr: &Addr, cell: Cell) -> Mem {
        Mem::Upd(Rc::new((self.clone(), addr.clone(), cell)))
    }

    /// The addresses that zero or more links lead to, null included.
    pub fn addr2set(&self, from: &Addr) -> Set<Addr> {
        Set::of(Members::Reachable(self.clone(), from.clone()))
    }

    /// The addresses from `from` up to the first visit to `to`, which is left out. It is empty if
    /// no links lead there.
    pub fn getp(&self, from: &Addr, to: &Addr) -> Path {
        Path::Between(Rc::new((self.clone(), from.clone(), to.clone())))
    }

    /// The first address of a path whose cell is locked, or null.
    pub fn firstlocked(&self, path: &Path) -> Addr {
        Addr::FirstLocked(Rc::new((self.clone(), path.clone())))
    }

    /// The last address of a path whose cell is locked, or null.
    pub fn lastlocked(&self, path: &Path) -> Addr {
        self.firstlocked(&path.rev())
    }
}

/// A sequence of distinct addresses.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Path {
    /// No address.
    Empty,
    /// A variable.
    Var(Name),
    /// One address.
    Single(Addr),
    /// A path backwards.
    Rev(Rc<Path>),
    /// See [`Mem::getp`].
    Between(Rc<(Mem, Addr, Addr)>),
}

impl Path {
    /// A variable.
    pub fn var(name: &str) -> Path {
        Path::Var(name.into())
    }

    /// This path backwards.
    pub fn rev(&self) -> Path {
        Path::Rev(Rc::new(self.clone()))
    }

    /// Its addresses.
    pub fn path2set(&self) -> Set<Addr> {
        Set::of(Members::OfPath(self.clone()))
    }
}

/// What a set draws its members from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Universe {
    Addresses,
    Threads,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum SetOp {
    Union,
    Intersection,
    Difference,
}

/// A set of either universe.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Members {
    Empty(Universe),
    Var(Universe, Name),
    Addr(Addr),
    Thread(Scalar),
    Combine(SetOp, Rc<[Members; 2]>),
    OfPath(Path),
    Reachable(Mem, Addr),
}

impl Members {
    pub(crate) fn universe(&self) -> Universe {
        match self {
            Members::Empty(universe) | Members::Var(universe, _) => *universe,
            Members::Thread(_) => Universe::Threads,
            Members::Combine(_, parts) => parts[0].universe(),
            Members::Addr(_) | Members::OfPath(_) | Members::Reachable(..) => Universe::Addresses,
        }
    }
}

/// A set of addresses, or of threads.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Set<T>(pub(crate) Members, PhantomData<T>);

impl<T> Set<T> {
    fn of(members: Members) -> Set<T> {
        Set(members, PhantomData)
    }

    fn combine(&self, op: SetOp, other: &Set<T>) -> Set<T> {
        Set::of(Members::Combine(
            op,
            Rc::new([self.0.clone(), other.0.clone()]),
        ))
    }

    /// The members of either.
    pub fn union(&self, other: &Set<T>) -> Set<T> {
        self.combine(SetOp::Union, other)
    }

    /// The members of both.
    pub fn intersection(&self, other: &Set<T>) -> Set<T> {
        self.combine(SetOp::Intersection, other)
    }

    /// The members that `other` lacks.
    pub fn minus(&self, other: &Set<T>) -> Set<T> {
        self.combine(SetOp::Difference, other)
    }
}

impl Set<Addr> {
    /// The empty set of addresses.
    pub const NO_ADDRESSES: Set<Addr> = Set(Members::Empty(Universe::Addresses), PhantomData);

    /// A variable for a set of addresses.
    pub fn addresses(name: &str) -> Set<Addr> {
        Set::of(Members::Var(Universe::Addresses, name.into()))
    }
}

impl Set<Thread> {
    /// The empty set of threads.
    pub const NO_THREADS: Set<Thread> = Set(Members::Empty(Universe::Threads), PhantomData);

    /// A variable for a set of threads.
    pub fn threads(name: &str) -> Set<Thread> {
        Set::of(Members::Var(Universe::Threads, name.into()))
    }
}

impl From<&Addr> for Set<Addr> {
    fn from(addr: &Addr) -> Set<Addr> {
        Set::of(Members::Addr(addr.clone()))
    }
}

impl From<&Thread> for Set<Thread> {
    fn from(thread: &Thread) -> Set<Thread> {
        Set::of(Members::Thread(thread.0.clone()))
    }
}

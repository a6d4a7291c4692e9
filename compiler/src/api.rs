//! What a caller may do with a structure, and the driver's function for each such call.
//!
//! Every [`Entry`] is an `extern "C" fn(this: *mut u8, a: i64, b: i64)` of the driver. `this` is the
//! receiver's box, and `a` and `b` are the numbers from which it builds the [`Param`]s that need one,
//! in order. It tells what happens by calling the [`Hook`]s, which have no body in the IR.

use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::{Index, RangeInclusive};

/// An index into [`Api::objects`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ObjectId(pub u16);

/// An index into [`Api::entries`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct EntryId(pub u16);

/// A place in the user's code.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Place {
    /// The path to show.
    pub file: String,
    /// From 1.
    pub line: u32,
    /// From 1, in characters; 0 if it is not known.
    pub column: u32,
}

/// One structure's API.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Api {
    /// The structure's type name.
    pub name: String,
    /// Where the type is defined.
    pub place: Place,
    /// The structure, which comes first, and its handles.
    pub objects: Vec<Object>,
    /// The calls that compile.
    pub entries: Vec<Entry>,
    /// The names that [`Hook::Variant`] indexes: `true`, `None`, `Err`, `Retry`.
    pub variants: Vec<String>,
    /// Every other way in which outside code can get at the structure or a handle.
    pub not_run: Vec<NotRun>,
    /// Doubtful declarations, such as a missing `Send` bound.
    pub warnings: Vec<Warning>,
    /// The warning that is due if two threads use one element at once: a missing `Sync` bound.
    pub if_shared: Option<Warning>,
    /// The warning that is due if an element is dropped after the structure: a missing `'static` bound.
    pub if_dropped_late: Option<Warning>,
    /// The structure's type as an expression would start, with `_` for elements: `Ring::<_, 4>`.
    pub instance: String,
    /// The generic parameters that have one value in every run, other than the elements' types.
    pub parameters: Vec<Parameter>,
}

/// A generic parameter, and the value that it has.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// The type or the constant.
    pub value: String,
    /// The function that declares it, unless the structure does.
    pub function: Option<String>,
    /// Where that function or the structure is defined.
    pub place: Place,
    /// Whether the user has not chosen the value, and another may run other code of the crate's.
    pub is_open: bool,
}

/// A type whose values a caller keeps from one call to the next, each in a box.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Object {
    /// Its name, without generic arguments.
    pub name: String,
    /// Whether rustc finds it `Send`.
    pub send: bool,
    /// Whether rustc finds it `Sync`.
    pub sync: bool,
    /// Whether it has a lifetime, and so borrows the receiver that made it, as that was taken.
    pub borrows: bool,
}

/// One function of the driver.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    /// Its symbol in the IR.
    pub symbol: String,
    /// Its name in `covers`, unique in the API: `push`, `Stealer::steal`, `Clone`, `Drop`.
    pub name: String,
    /// Where the function that it calls is defined.
    pub place: Place,
    /// What it does.
    pub action: Action,
    /// The type of `this`, and how it is taken.
    pub receiver: Option<(ObjectId, Receiver)>,
    /// The function's parameters.
    pub params: Vec<Param>,
    /// The objects that it reports, in order, if it succeeds.
    pub makes: Vec<ObjectId>,
    /// Whether its answer may borrow from the structure or keep it locked, so that it calls
    /// [`Hook::Hold`].
    pub holds: bool,
    /// Whether rustc lets a caller drop the receiver while that answer is held.
    pub outlives: bool,
    /// What is true of the guard that the driver passes, and not of every guard that safe code
    /// could pass: `pins the default collector`.
    pub guard: Option<String>,
    /// Whether its answer, or what its closure is shown, may let a caller write to the structure
    /// in ways that the driver does not try: `&mut T`, a lock, an entry with methods of its own.
    pub exposes: bool,
    /// Whether a panic may be how it refuses a caller: its documentation says so, it is an operator,
    /// or it hands out a handle, of which there may be a limited number.
    pub documents_panic: bool,
    /// Whether one thread at a time calls it, by `--single`.
    pub single: bool,
}

/// What an entry does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Action {
    /// Builds a structure, or the handles of one. It may start with the elements that it is given.
    Construct,
    /// Calls a method, whose name and signature may suggest a role. One without a role may act
    /// until its answer is dropped, as a draining iterator does. Only a run shows whether an
    /// object that it makes shares the contents.
    Method(Option<Claim>),
    /// Clones its receiver. Only a run shows whether the clone shares the contents.
    Clone,
    /// Moves its receiver into a new box, which it reports, and frees the old one.
    Move,
    /// Drops its receiver.
    Drop,
    /// Pins the thread's epoch around a [`Hook::Hold`]. It has no receiver.
    Pin,
    /// Says whether the keys with its two numbers are equal, where the crate defines that itself.
    /// It has no receiver.
    Equate,
}

/// A method's supposed role.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Claim {
    /// The role.
    pub role: Role,
    /// Whether `--method` or a name that leaves no doubt gave it. A method that does not behave
    /// so is then a bug; otherwise it only loses the role.
    pub dictated: bool,
}

/// What a method means in a sequential type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Role {
    /// Adds a key to a set, or a key and a value to a map.
    Insert,
    /// Removes a key.
    Remove,
    /// Looks a key up, and may give its value.
    Contains,
    /// Adds a value to a stack, queue or deque.
    Push,
    /// Takes the next value, or finds none.
    Pop,
    /// As `Pop`, but it may give nothing whatever the structure holds.
    PopIf,
    /// Gives the next value and leaves it there.
    Peek,
    /// Counts the members.
    Len,
    /// Says whether there is no member.
    IsEmpty,
}

/// How a method takes its receiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Receiver {
    /// `&self`.
    Shared,
    /// `&mut self`.
    Exclusive,
    /// `self`: the box is gone afterwards.
    Owned,
}

/// What the driver passes for a parameter.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Param {
    /// A key or a value, or a reference to one. It takes a number.
    Element(Element),
    /// An integer that is no element, such as a capacity. It takes a number in this range.
    Number(RangeInclusive<i128>),
    /// A closure that reports its arguments and answers as [`Hook::Predicate`] does.
    Predicate,
    /// Something that the driver builds alone, such as a guard.
    Supplied,
}

/// How elements are built from numbers. Different numbers give unequal elements, unless
/// [`Action::Equate`] says otherwise.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Element {
    /// The numbers that it can stand for. Each is passed as its low 64 bits.
    pub range: RangeInclusive<i128>,
    /// Whether it is, or holds, a token of the ledger.
    pub tracked: bool,
    /// Whether the code can tell numbers apart by more than comparing and hashing elements.
    pub concrete: bool,
}

/// A public function that is never called, or another way to the structure, such as a public field.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NotRun {
    /// Its name in `covers`.
    pub name: String,
    /// Where it is defined.
    pub place: Place,
    /// How it takes the structure or a handle, if it does. It is `Shared` if it may give another.
    pub receiver: Option<Receiver>,
    /// Why: it is unsafe, it is ignored, or the call does not compile.
    pub reason: String,
    /// Whether a verdict may assume that nobody calls it: it is unsafe, or `--ignore` names it.
    pub excused: bool,
}

/// Something doubtful that does not affect the verdict.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Warning {
    /// What it is about.
    pub place: Place,
    /// A sentence.
    pub text: String,
}

/// A function that the driver calls and its host provides. A token is a `*mut u8`, never null.
///
/// After the user's function returns, an entry calls `Returned`, then describes the answer from the
/// outside in with `Variant`, `Number`, `Seen` and `Object`. If it [holds](Entry::holds), it then
/// drops each argument that rustc lets it, calls `Hold` and describes the answer again, which touches
/// whatever that borrows. Last it drops the answer.
///
/// An iterator gives one item before `Hold` and a few more after it, and a closure that
/// is an element calls `Seen` whenever it is run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Hook {
    /// `(number: i64) -> token`: a new element.
    New,
    /// `(token) -> token`: a clone.
    Clone,
    /// `(token)`: its drop.
    Drop,
    /// `(token, token) -> i8`: their order, as -1, 0 or 1.
    Compare,
    /// `(token) -> i64`: its number, to hash or print.
    Key,
    /// `()`: the user's function has returned.
    Returned,
    /// `(index: u32)`: the answer is, or goes on with, one of [`Api::variants`].
    Variant,
    /// `(number: i64)`: it has an integer, or an untracked element with this number.
    Number,
    /// `(token)`: it has this element.
    Seen,
    /// `(object: u32, box: *mut u8)`: it has an object, which the host keeps from now on.
    Object,
    /// `()`: the thread may make other calls now, while the answer or the pin is held.
    Hold,
    /// `() -> bool`: whether the predicate accepts what it has just described.
    Predicate,
}

impl Hook {
    /// Each hook, with its symbol.
    pub const ALL: [(Hook, &str); 12] = [
        (Hook::New, "miner_new"),
        (Hook::Clone, "miner_clone"),
        (Hook::Drop, "miner_drop"),
        (Hook::Compare, "miner_compare"),
        (Hook::Key, "miner_key"),
        (Hook::Returned, "miner_returned"),
        (Hook::Variant, "miner_variant"),
        (Hook::Number, "miner_number"),
        (Hook::Seen, "miner_seen"),
        (Hook::Object, "miner_object"),
        (Hook::Hold, "miner_hold"),
        (Hook::Predicate, "miner_predicate"),
    ];
}

impl Api {
    /// Every entry, with its index.
    pub fn iter(&self) -> impl Iterator<Item = (EntryId, &Entry)> {
        (0..).map(EntryId).zip(&self.entries)
    }
}

impl Index<EntryId> for Api {
    type Output = Entry;

    fn index(&self, entry: EntryId) -> &Entry {
        &self.entries[usize::from(entry.0)]
    }
}

impl Index<ObjectId> for Api {
    type Output = Object;

    fn index(&self, object: ObjectId) -> &Object {
        &self.objects[usize::from(object.0)]
    }
}

/// A summary: a line for the objects, one for the entries, and one for each omission or warning.
impl fmt::Display for Api {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:", self.name)?;
        for Object {
            name,
            send,
            sync,
            borrows,
        } in &self.objects
        {
            let marks = [(send, "+Send"), (sync, "+Sync"), (borrows, "+borrows")];
            write!(
                out,
                " {name}{}",
                marks
                    .map(|(&has, mark)| if has { mark } else { "" })
                    .concat()
            )?;
        }
        let entries: Vec<String> = self.entries.iter().map(Entry::to_string).collect();
        write!(out, "\n  {}", entries.join(", "))?;
        for NotRun { name, reason, .. } in &self.not_run {
            write!(out, "\n  not run: {name}: {reason}")?;
        }
        self.warnings
            .iter()
            .try_for_each(|warning| write!(out, "\n  warning: {}", warning.text))
    }
}

/// Its name, parameters and role, as in `insert(token)=Insert`. A role that is only suggested has a `?`.
impl fmt::Display for Entry {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let word = |param: &Param| match param {
            Param::Element(Element { tracked: true, .. }) => "token",
            Param::Element(_) => "value",
            Param::Number(_) => "number",
            Param::Predicate => "predicate",
            Param::Supplied => "supplied",
        };
        write!(out, "{}", self.name)?;
        if !self.params.is_empty() {
            write!(
                out,
                "({})",
                self.params.iter().map(word).collect::<Vec<_>>().join(" ")
            )?;
        }
        if let Action::Method(Some(Claim { role, dictated })) = self.action {
            write!(out, "={role:?}{}", if dictated { "" } else { "?" })?;
        }
        let marks = [
            (self.holds, "+holds"),
            (self.exposes, "+exposes"),
            (self.documents_panic, "+panics"),
            (self.single, "+single"),
        ];
        write!(
            out,
            "{}",
            marks
                .map(|(has, mark)| if has { mark } else { "" })
                .concat()
        )
    }
}

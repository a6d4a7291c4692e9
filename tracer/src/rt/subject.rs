//! A compiled structure, seen through calls and answers that do not depend on its types.

/// The sequential type that a structure must behave as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Insert, remove and look up keys.
    Set,
    /// Last in, first out.
    Stack,
    /// First in, first out.
    Queue,
}

/// What a method means in the sequential type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the variants are the usual method names")]
pub enum Role {
    Insert,
    Remove,
    Contains,
    Push,
    Pop,
    /// A pop that may give nothing whatever the structure holds.
    PopIf,
    /// Not a method, but a replay test's look at the heap.
    Look,
}

/// A method and its argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Call {
    /// An index into [`Subject::methods`].
    pub method: usize,
    /// The key or value. A pop ignores it.
    pub arg: i128,
}

/// What a method returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    /// Nothing.
    Unit,
    /// Whether a set changed, or holds the key.
    Bool(bool),
    /// What a pop gave.
    Value(Option<i128>),
}

/// One instance of a structure.
pub type Instance = Box<dyn Fn(Call) -> Answer>;

/// A structure that was compiled against the stand-ins.
#[derive(Clone, Copy, Debug)]
pub struct Subject {
    /// Its sequential type.
    pub kind: Kind,
    /// Its operations.
    pub methods: &'static [(&'static str, Role)],
    /// How many lines of its source kept their numbers when it was compiled.
    pub lines: u32,
    /// Its constructor.
    pub new: fn() -> Instance,
}

impl Subject {
    /// A call of the first method that has this role.
    pub fn call(&self, role: Role, arg: i128) -> Option<Call> {
        let method = self.methods.iter().position(|method| method.1 == role)?;
        Some(Call { method, arg })
    }

    /// A call as the source would spell it.
    pub fn spell(&self, call: Call) -> String {
        match self.methods[call.method] {
            (name, Role::Pop | Role::PopIf) => format!("{name}()"),
            (_, Role::Look) => "looks at the heap".to_owned(),
            (name, _) => format!("{name}({})", call.arg),
        }
    }
}

/// A type that stands for a [`Subject`].
pub trait Traced {
    /// The structure, compiled against the stand-ins.
    fn subject() -> Subject;
}

/// A type of keys or values.
pub trait Element {
    /// The element that a call's argument stands for.
    fn from_arg(arg: i128) -> Self;
    /// The reverse.
    fn to_arg(&self) -> i128;
}

macro_rules! elements {
    ($($int:ty)*) => {$(
        impl Element for $int {
            fn from_arg(arg: i128) -> Self {
                arg as Self
            }

            fn to_arg(&self) -> i128 {
                *self as i128
            }
        }
    )*};
}

elements!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

/// Digits of one length, so that the texts are in the order of the arguments.
impl Element for String {
    fn from_arg(arg: i128) -> Self {
        format!("{:020}", arg - i128::from(i64::MIN))
    }

    fn to_arg(&self) -> i128 {
        self.parse()
            .map_or(0, |digits: i128| digits + i128::from(i64::MIN))
    }
}

/// The character that stands for 0, with room on both sides.
const ZERO: i128 = 0x4e00;

impl Element for char {
    fn from_arg(arg: i128) -> Self {
        let shifted = u32::try_from(arg + ZERO).ok().and_then(char::from_u32);
        shifted.unwrap_or(if arg < 0 { char::MIN } else { char::MAX })
    }

    fn to_arg(&self) -> i128 {
        i128::from(u32::from(*self)) - ZERO
    }
}

/// What a method of a set may return.
pub trait SetReply {
    /// Its meaning.
    fn answer(&self) -> Answer;
}

impl SetReply for () {
    fn answer(&self) -> Answer {
        Answer::Unit
    }
}

impl SetReply for bool {
    fn answer(&self) -> Answer {
        Answer::Bool(*self)
    }
}

impl<T> SetReply for Option<T> {
    fn answer(&self) -> Answer {
        Answer::Bool(self.is_some())
    }
}

impl<T, E> SetReply for Result<T, E> {
    fn answer(&self) -> Answer {
        Answer::Bool(self.is_ok())
    }
}

/// The meaning of the `Option` or `Result` that a pop returned.
pub fn popped<T: Element>(reply: impl IntoIterator<Item = T>) -> Answer {
    Answer::Value(reply.into_iter().next().map(|value| value.to_arg()))
}

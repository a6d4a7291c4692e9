//! The elements that an execution has made.
//!
//! Each is a tagged allocation of the machine, so the checks on memory see one that is dropped twice,
//! used after its drop, raced on or invented. The ledger only remembers what each tag stands for.

use crate::history::Part;
use compiler::api::{Api, Warning};
use machine::{Guest, Stop, ThreadId};

/// An element, or a clone of one.
#[derive(Clone, Copy, Debug)]
struct Token {
    address: u64,
    number: i64,
    /// The call that made it or its original, once that call has its place in the history.
    origin: Origin,
    /// The thread that has used it last, and that thread's time then.
    used: (ThreadId, u32),
}

/// The call that made an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// An index into the history.
    Call(u32),
    /// The call that this thread is about to begin.
    Upcoming(ThreadId),
}

/// The tokens, by tag.
#[derive(Debug, Default)]
pub(crate) struct Ledger {
    tokens: Vec<Token>,
    /// No token before this one has an upcoming origin.
    settled: usize,
    /// Whether two threads have used one element, and neither use happens before the other.
    has_shared: bool,
    /// Whether an element was dropped, by no call, after every object had been.
    pub(crate) has_dropped_late: bool,
}

machine::clone_by_fields!(Ledger {
    tokens,
    settled,
    has_shared,
    has_dropped_late
});

impl Ledger {
    /// Makes an element, and gives its address.
    pub(crate) fn make(
        &mut self,
        guest: &mut Guest,
        number: i64,
        origin: Origin,
    ) -> Result<u64, Stop> {
        let address = guest.allocate(self.tokens.len() as u32)?;
        self.tokens.push(Token {
            address,
            number,
            origin,
            used: (guest.thread(), 0),
        });
        Ok(address)
    }

    /// Clones the element at `address`.
    pub(crate) fn copy(&mut self, guest: &mut Guest, address: u64) -> Result<u64, Stop> {
        let Token { number, origin, .. } = self.touch(guest, address)?;
        self.make(guest, number, origin)
    }

    /// Reads the number of the element at `address`.
    pub(crate) fn number(&mut self, guest: &mut Guest, address: u64) -> Result<i64, Stop> {
        Ok(self.touch(guest, address)?.number)
    }

    /// Reads the element at `address`, as a part of an answer.
    pub(crate) fn part(&mut self, guest: &mut Guest, address: u64) -> Result<Part, Stop> {
        Ok(match self.touch(guest, address)? {
            Token {
                number,
                origin: Origin::Call(origin),
                ..
            } => Part::Element { number, origin },
            Token { number, .. } => Part::Number(number),
        })
    }

    /// The upcoming call of `thread` has begun, and is `call` in the history.
    pub(crate) fn begun(&mut self, thread: ThreadId, call: u32) {
        let unsettled = &mut self.tokens[self.settled..];
        for token in unsettled.iter_mut() {
            if token.origin == Origin::Upcoming(thread) {
                token.origin = Origin::Call(call);
            }
        }
        let is_settled = |token: &&Token| matches!(token.origin, Origin::Call(_));
        self.settled += unsettled.iter().take_while(is_settled).count();
    }

    /// The warnings of `api` that the uses of the elements have borne out.
    pub(crate) fn missing_bounds<'a>(&self, api: &'a Api) -> impl Iterator<Item = &'a Warning> {
        let shared = api.if_shared.as_ref().filter(|_| self.has_shared);
        let late = api
            .if_dropped_late
            .as_ref()
            .filter(|_| self.has_dropped_late);
        shared.into_iter().chain(late)
    }

    /// The number of the element with this tag.
    pub(crate) fn number_of(&self, tag: u32) -> i64 {
        self.tokens[tag as usize].number
    }

    /// The address and the number of each element.
    pub(crate) fn elements(&self) -> Vec<(u64, i64)> {
        self.tokens
            .iter()
            .map(|it| (it.address, it.number))
            .collect()
    }

    fn touch(&mut self, guest: &mut Guest, address: u64) -> Result<Token, Stop> {
        let token = &mut self.tokens[guest.touch(address)? as usize];
        let thread = guest.thread();
        let clock = guest.machine().clock(thread);
        self.has_shared |= clock.time(token.used.0) < token.used.1;
        token.used = (thread, clock.time(thread));
        Ok(*token)
    }
}

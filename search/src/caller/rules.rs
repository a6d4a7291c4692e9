//! Which callers safe Rust allows: the rules of `Send`, `Sync`, moves and borrows, and `--single`.
//!
//! A fault is a bug only under such a caller, so a doubtful one is refused.

use super::{Call, Caller, Slot};
use compiler::api::{Action, Api, Entry, ObjectId, Receiver, Role};
use rustc_hash::FxHashMap;

impl Caller {
    /// Whether a program that makes these calls would compile, and keep to `--single`.
    pub(crate) fn is_safe(&self, api: &Api) -> bool {
        let mut checker = Checker {
            api,
            variables: FxHashMap::default(),
            uses: Vec::new(),
            singles: Vec::new(),
            held: Vec::new(),
        };
        self.phases.iter().all(|phase| {
            checker.uses.clear();
            checker.singles.clear();
            let mut lanes = phase.lanes.iter();
            lanes.all(|lane| {
                lane.calls
                    .iter()
                    .all(|call| checker.call(call, lane.thread))
            })
        })
    }
}

/// A use of a slot, which lasts as long as a borrow or a phase.
type Loan = (Slot, Receiver);

struct Variable {
    object: ObjectId,
    home: u8,
    lender: Option<Loan>,
}

struct Checker<'a> {
    api: &'a Api,
    /// The slots that hold an object now.
    variables: FxHashMap<Slot, Variable>,
    /// What each thread has used in this phase.
    uses: Vec<(u8, Loan)>,
    singles: Vec<(u8, &'a Entry)>,
    /// What the answers that are held now borrow.
    held: Vec<Loan>,
}

impl Checker<'_> {
    fn call(&mut self, call: &Call, thread: u8) -> bool {
        let entry = &self.api[call.entry];
        if call.into.len() != entry.makes.len() || !(entry.holds || call.holding.is_empty()) {
            return false;
        }
        if entry.single {
            let mut others = self.singles.iter().filter(|single| single.0 != thread);
            if others.any(|single| !at_opposite_ends(single.1, entry)) {
                return false;
            }
            self.singles.push((thread, entry));
        }
        let loan = match (call.on, entry.receiver) {
            (None, None) => None,
            (Some(slot), Some((object, how))) if self.take((slot, how), object, thread) => {
                Some((slot, how))
            }
            _ => return false,
        };
        let lender = match loan {
            Some((slot, Receiver::Owned)) => self.variables.remove(&slot).and_then(|v| v.lender),
            _ => loan,
        };
        for (&slot, &object) in call.into.iter().zip(&entry.makes) {
            let variable = Variable {
                object,
                home: thread,
                lender: lender.filter(|_| self.api[object].borrows),
            };
            if self.variables.insert(slot, variable).is_some() {
                return false;
            }
            self.uses.push((thread, (slot, Receiver::Owned)));
        }
        let depth = self.held.len();
        // An answer that outlives a handle may still borrow what that does.
        self.held.extend(match lender {
            Some((slot, _)) if entry.outlives => self.variables.get(&slot).and_then(|v| v.lender),
            _ => lender,
        });
        let safe = call.holding.iter().all(|call| self.call(call, thread));
        self.held.truncate(depth);
        safe
    }

    /// Whether `thread` may use the slot in this way, now.
    fn take(&mut self, loan: Loan, object: ObjectId, thread: u8) -> bool {
        let Some(variable) = self.variables.get(&loan.0).filter(|v| v.object == object) else {
            return false;
        };
        let object = &self.api[object];
        let shares = object.sync && loan.1 == Receiver::Shared;
        let borrowers = self.variables.values().filter_map(|v| v.lender);
        let mut loans = borrowers.chain(self.held.iter().copied());
        let lent = loans.clone().any(|other| other.0 == loan.0);
        if variable.home != thread && !shares && (lent || !object.send) {
            return false;
        }
        if loans.any(|other| conflict(other, loan)) {
            return false;
        }
        let mut others = self.uses.iter().filter(|other| other.0 != thread);
        if others.any(|other| conflict(other.1, loan) || (other.1.0 == loan.0 && !shares)) {
            return false;
        }
        // A borrower's lender stays borrowed for the whole phase, even if the borrower is dropped.
        let mut lender = variable.lender;
        while let Some(outer) = lender {
            let mut others = self.uses.iter().filter(|other| other.0 != thread);
            if others.any(|other| other.1.0 == outer.0 && other.1.1 != Receiver::Shared) {
                return false;
            }
            self.uses.push((thread, (outer.0, Receiver::Shared)));
            lender = self.variables.get(&outer.0).and_then(|v| v.lender);
        }
        if !self.uses.contains(&(thread, loan)) {
            self.uses.push((thread, loan));
        }
        true
    }
}

fn conflict(a: Loan, b: Loan) -> bool {
    a.0 == b.0 && (a.1, b.1) != (Receiver::Shared, Receiver::Shared)
}

/// Two `--single` methods may overlap only as a producer's and a consumer's do.
fn at_opposite_ends(a: &Entry, b: &Entry) -> bool {
    let produces = |entry: &Entry| match entry.action {
        Action::Method(Some(claim)) => match claim.role {
            Role::Push => Some(true),
            Role::Pop | Role::PopIf | Role::Peek => Some(false),
            _ => None,
        },
        _ => None,
    };
    matches!((produces(a), produces(b)), (Some(a), Some(b)) if a != b)
}

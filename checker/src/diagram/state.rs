//! A state of the program as TLL3 terms.

use super::Rank;
use model::{NodeId, Num, Program, Ptr, Reg, Sort};
use tll3::{Addr, Formula, Mem, Set, Thread};

/// The two threads that a condition can speak of. Each stands for any thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Who {
    /// The one that the theorem, or a lemma to be kept, is about.
    K,
    /// Another.
    J,
}

impl Who {
    pub(super) fn name(self) -> &'static str {
        match self {
            Who::K => "k",
            Who::J => "j",
        }
    }

    pub(super) fn id(self) -> Thread {
        Thread::var(self.name())
    }

    /// A ghost region: the nodes that this thread allocates, at any time in the execution.
    pub(super) fn region(self) -> Set<Addr> {
        Set::addresses(self.name())
    }
}

pub(super) fn fixed(node: NodeId) -> Addr {
    Addr::var(&format!("fixed{}", node.0))
}

/// What is true of every state: threads, their regions and the fixed nodes are distinct.
pub(super) fn axioms(program: &Program) -> Formula {
    let (k, j) = (Who::K, Who::J);
    let mut parts = vec![
        !k.id().is(&j.id()),
        !k.id().is(&Thread::NOBODY),
        !j.id().is(&Thread::NOBODY),
        k.region()
            .intersection(&j.region())
            .is_subset(&Set::NO_ADDRESSES),
    ];
    let mut seen = vec![Addr::Null];
    for node in program.fixed_nodes().map(|(node, _)| fixed(node)) {
        parts.extend(seen.iter().map(|other| !node.is(other)));
        parts.push(!k.region().union(&j.region()).has(&node));
        seen.push(node);
    }
    Formula::all(parts)
}

/// The heap and one thread's registers. Keys, flags, tags and integers are left out, so a test of
/// one can go either way.
#[derive(Clone)]
pub(super) struct State {
    pub(super) who: Who,
    pub(super) heap: Mem,
    anchor: Addr,
    nodes: Vec<Addr>,
    /// `None` for a register that holds no bit.
    bits: Vec<Option<Formula>>,
}

impl State {
    /// Any state. Those of the two threads have the same heap.
    pub(super) fn any(program: &Program, anchor: NodeId, who: Who) -> State {
        let name = |reg| format!("{}.{reg}", who.name());
        let bit = |(reg, &sort)| (sort == Sort::Bit).then(|| Formula::var(&name(reg)));
        State {
            who,
            heap: Mem::var("h"),
            anchor: fixed(anchor),
            nodes: (0..program.registers.len())
                .map(|reg| Addr::var(&name(reg)))
                .collect(),
            bits: program.registers.iter().enumerate().map(bit).collect(),
        }
    }

    /// The same thread, after another's step has left this heap.
    pub(super) fn with_heap(&self, heap: &Mem) -> State {
        State {
            heap: heap.clone(),
            ..self.clone()
        }
    }

    pub(super) fn ptr(&self, ptr: Ptr) -> Addr {
        match ptr {
            Ptr::Null => Addr::Null,
            Ptr::Fixed(node) => fixed(node),
            Ptr::Reg(reg) => self.nodes[reg.index()].clone(),
        }
    }

    pub(super) fn set_ptr(&mut self, reg: Reg, addr: Addr) {
        self.nodes[reg.index()] = addr;
    }

    /// Whether an operand is 1, if it is sure to be 0 or 1.
    pub(super) fn bit(&self, num: Num) -> Option<Formula> {
        match num {
            Num::Const(value @ (0 | 1)) => Some((value == 1).into()),
            Num::Const(_) => None,
            Num::Reg(reg) => self.bits[reg.index()].clone(),
        }
    }

    /// Sets a register, if it is one for a bit.
    pub(super) fn set_bit(&mut self, reg: Reg, value: Formula) {
        if let Some(bit) = &mut self.bits[reg.index()] {
            *bit = value;
        }
    }

    pub(super) fn next(&self, node: &Addr) -> Addr {
        self.heap.at(node).next
    }

    /// Whether the list leads to a node, or to null.
    pub(super) fn leads_to(&self, node: &Addr) -> Formula {
        self.heap.addr2set(&self.anchor).has(node)
    }

    pub(super) fn is_free(&self, node: &Addr) -> Formula {
        self.heap.at(node).lockid.is(&Thread::NOBODY)
    }

    pub(super) fn holds(&self, node: &Addr) -> Formula {
        !node.is(&Addr::Null) & self.heap.at(node).lockid.is(&self.who.id())
    }

    /// The thread allocated the node, which is off the list, and no other thread holds it.
    pub(super) fn is_private(&self, node: &Addr) -> Formula {
        !node.is(&Addr::Null)
            & self.who.region().has(node)
            & !self.leads_to(node)
            & (self.is_free(node) | self.holds(node))
    }

    /// The paper's `LastMarked`, of the whole list.
    pub(super) fn last_locked(&self) -> Addr {
        self.heap
            .lastlocked(&self.heap.getp(&self.anchor, &Addr::Null))
    }

    /// The paper's `IsLast`. That the list ends is a supporting lemma.
    pub(super) fn is_last(&self) -> Formula {
        self.holds(&self.last_locked())
    }

    pub(super) fn rank(&self, rank: Rank) -> Set<Addr> {
        match rank {
            Rank::From(ptr) => self.heap.addr2set(&self.ptr(ptr)),
            Rank::BeforeLastLock => self.heap.getp(&self.anchor, &self.last_locked()).path2set(),
            Rank::FromLastLock => self.heap.addr2set(&self.last_locked()),
        }
    }
}

//! A counter-model in the source's names.

use super::state::{State, Who};
use super::system::{Place, System};
use super::{Condition, Gap, Rejection};
use model::{NodeId, Ptr};
use tll3::{Mem, Model};

impl System<'_> {
    /// A pointer's name at a place, or else anywhere.
    pub(super) fn name(&self, ptr: Ptr, place: Place) -> String {
        match ptr {
            Ptr::Null => "null".to_owned(),
            Ptr::Fixed(node) => self.program.fixed[node.index()].name.clone(),
            Ptr::Reg(reg) => {
                let places = self
                    .program
                    .iter()
                    .filter(|(loc, _)| place.is_none_or(|place| place == *loc));
                let found = places
                    .flat_map(|(_, at)| &at.variables)
                    .find(|variable| variable.reg == reg);
                found.map_or_else(|| format!("tmp{}", reg.0), |variable| variable.name.clone())
            }
        }
    }

    /// A failed condition. The last of `threads` is the one that moves, and leaves `after`.
    pub(super) fn reject(
        &self,
        condition: Condition,
        cause: &'static str,
        model: &Model,
        threads: &[(Who, Place)],
        after: Option<&State>,
    ) -> Gap {
        let picture = Picture {
            system: self,
            model,
            state: self.state(Who::K),
        };
        let mut lines = Vec::new();
        let mut starts = vec![picture.fixed(self.anchor)];
        for &(who, place) in threads {
            let (state, mut parts) = (self.state(who), Vec::new());
            for ptr in self
                .pointers_at(place)
                .into_iter()
                .filter(|ptr| ptr.reg().is_some())
            {
                let addr = model.addr(&state.ptr(ptr));
                starts.push(addr);
                parts.push(format!(
                    ", {} = {}",
                    self.name(ptr, place),
                    picture.address(addr)
                ));
            }
            let at = place.map_or("idle".to_owned(), |loc| {
                format!("at line {}", self.program[loc].span.line)
            });
            lines.push(format!("thread {}: {at}{}", who.name(), parts.concat()));
        }
        let heaps = [("before", &picture.state.heap)]
            .into_iter()
            .chain(after.map(|after| ("after", &after.heap)));
        lines
            .extend(heaps.map(|(when, heap)| format!("{when}: {}", picture.chains(heap, &starts))));
        let loc = threads.last().and_then(|&(_, place)| place);
        Gap::Rejected(Rejection {
            condition,
            loc,
            cause,
            counter_model: lines,
        })
    }
}

struct Picture<'a> {
    system: &'a System<'a>,
    model: &'a Model,
    state: State,
}

impl Picture<'_> {
    fn fixed(&self, node: NodeId) -> usize {
        self.model.addr(&self.state.ptr(Ptr::Fixed(node)))
    }

    fn address(&self, addr: usize) -> String {
        match self
            .system
            .program
            .fixed_nodes()
            .find(|(node, _)| self.fixed(*node) == addr)
        {
            Some((_, node)) => node.name.clone(),
            None if addr == 0 => "null".to_owned(),
            None => format!("#{addr}"),
        }
    }

    fn node(&self, heap: &Mem, addr: usize) -> String {
        let owner = self.model.cell(heap, addr).lockid;
        let who = [Who::K, Who::J]
            .into_iter()
            .find(|who| self.model.thread(&who.id()) == owner);
        match owner {
            0 => self.address(addr),
            _ => format!(
                "{} [locked by {}]",
                self.address(addr),
                who.map_or("a third", Who::name)
            ),
        }
    }

    /// The links from each start, as far as they lead to a node that is not yet shown.
    fn chains(&self, heap: &Mem, starts: &[usize]) -> String {
        let (mut shown, mut chains) = (vec![0], Vec::new());
        for &start in starts {
            let (mut addr, mut chain) = (start, String::new());
            while !shown.contains(&addr) {
                shown.push(addr);
                chain += &(self.node(heap, addr) + " -> ");
                addr = self.model.cell(heap, addr).next;
            }
            if !chain.is_empty() {
                chains.push(chain + &self.address(addr));
            }
        }
        chains.join("; ")
    }
}

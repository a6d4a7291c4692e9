//! A path to a cycle, or to a dead end, that refutes a guarantee.

use super::space::{Move, Space, Status};
use crate::graph::components;
use crate::search::{Bug, Guarantee, MAX_THREADS};
use model::ThreadId;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// How many components are tried for one guarantee.
const ATTEMPTS: usize = 40;

/// What the threads do in a strongly connected component.
#[derive(Clone, Copy, Default)]
struct Activity {
    moves: [bool; MAX_THREADS],
    is_ever_ready: [bool; MAX_THREADS],
}

impl Space<'_> {
    /// An execution that refutes the guarantee, with a stem that is as short as any.
    pub(super) fn refute(&self, guarantee: Guarantee) -> Option<Bug> {
        // The threads of a scenario are alike, or else thread 0 is the one that can starve.
        let may_repeat = |step: &Move| match guarantee {
            Guarantee::Terminates(_) => !step.returns || step.thread != ThreadId(0),
            _ => !step.returns,
        };
        let edges = self.moves.iter().filter(|step| may_repeat(step));
        let component = components(self.nodes.len(), edges.map(|step| [step.from, step.to]));
        let stays = |step: &Move| {
            may_repeat(step) && component[step.from as usize] == component[step.to as usize]
        };
        let mut activities = vec![Activity::default(); self.nodes.len()];
        for (node, &owner) in self.nodes.iter().zip(&component) {
            let activity = &mut activities[owner as usize];
            for step in self.moves[node.moves.clone()]
                .iter()
                .filter(|step| stays(step))
            {
                activity.moves[step.thread.index()] = true;
            }
            for (is_ready, status) in activity.is_ever_ready.iter_mut().zip(node.statuses) {
                *is_ready |= matches!(status, Status::Ready(_));
            }
        }

        let mut is_tried = vec![false; self.nodes.len()];
        let entries = (0..).zip(&self.nodes).filter_map(|(entry, node)| {
            let owner = component[entry as usize] as usize;
            let Activity {
                moves,
                is_ever_ready,
            } = activities[owner];
            let is_fair = (0..MAX_THREADS).all(|thread| moves[thread] || !is_ever_ready[thread]);
            let fits = match guarantee {
                Guarantee::DeadlockFree => is_fair && node.statuses != [Status::Idle; MAX_THREADS],
                Guarantee::LockFree => {
                    moves.contains(&true)
                        || node
                            .statuses
                            .iter()
                            .any(|status| matches!(status, Status::Blocked(_)))
                }
                Guarantee::Terminates(op) => {
                    is_fair && [Status::Ready(op), Status::Blocked(op)].contains(&node.statuses[0])
                }
            };
            (fits && !std::mem::replace(&mut is_tried[owner], true)).then_some((entry, moves))
        });
        entries.take(ATTEMPTS).find_map(|(entry, moves)| {
            let (stem, cycle) = (
                self.steps(&self.stem(entry)),
                self.steps(&self.cycle(entry, moves, &stays)?),
            );
            let refutes = |bug: &Bug| bug.refutes(self.program, guarantee);
            // Threads that spin are deadlocked only if no schedule at all lets one return.
            let stall = Bug::confirm_stall(self.program, &stem, &cycle)?;
            Some(stall)
                .filter(refutes)
                .or_else(|| Bug::confirm(self.program, &stem).filter(refutes))
        })
    }

    fn stem(&self, end: u32) -> Vec<usize> {
        let parent = |node: u32| self.nodes[node as usize].parent;
        let mut path: Vec<usize> =
            std::iter::successors(parent(end), |&step| parent(self.moves[step].from)).collect();
        path.reverse();
        path
    }

    /// A shortest cycle through `entry` with a move of each thread that is running there and can
    /// have one.
    fn cycle(
        &self,
        entry: u32,
        moves: [bool; MAX_THREADS],
        stays: &dyn Fn(&Move) -> bool,
    ) -> Option<Vec<usize>> {
        let statuses = self.nodes[entry as usize].statuses;
        let due =
            (0..MAX_THREADS).filter(|&thread| moves[thread] && statuses[thread] != Status::Idle);
        let (start, goal) = (
            (entry, due.map(|thread| 1u8 << thread).sum::<u8>()),
            (entry, 0),
        );
        let mut parents = FxHashMap::from_iter([(start, None)]);
        let mut open = VecDeque::from([start]);
        while !parents.contains_key(&goal) {
            let (node, due) = open.pop_front()?;
            for index in self.nodes[node as usize]
                .moves
                .clone()
                .filter(|&index| stays(&self.moves[index]))
            {
                let next = (
                    self.moves[index].to,
                    due & !(1 << self.moves[index].thread.0),
                );
                parents.entry(next).or_insert_with(|| {
                    open.push_back(next);
                    Some((index, (node, due)))
                });
            }
        }
        let back = std::iter::successors(parents[&goal], |(_, before)| parents[before]);
        let mut path: Vec<usize> = back.map(|(index, _)| index).collect();
        path.reverse();
        Some(path)
    }
}

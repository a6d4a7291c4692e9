//! The bounded CMP model in Murphi, for a model checker that shares no code with the proof.
//!
//! One thread is exact, and Other makes any write whose lemmas hold. The same lemmas are invariants
//! of the exact thread. `docs/murphi.md` says what a passing check shows.
//!
//! A rule of the exact thread runs from one atomic access, lock or loop head to the next. Other has no
//! state: it takes any free lock, and releases it when the lock lemmas hold. After each step, nodes that
//! neither the structure nor the exact thread leads to are freed, and the rest are renumbered in a fixed
//! order. A step that finds no free node is dropped, so `cover` checks that both threads make every write.

mod context;
mod declarations;
mod flow;
mod formula;
mod other;
mod step;
mod text;
mod thread;

use crate::proving::ProofReport;
use crate::{Error, Source};
use context::Context;
use model::Program;
use std::fmt;
use text::Text;

/// How every export begins. A checksum of the other lines follows.
const SIGNATURE: &str = "-- Written by miner. Murphi export, version 1, checksum ";

/// The size of a Murphi model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    nodes: usize,
    keys: usize,
}

impl Bounds {
    /// The most nodes, and the most keys, that a model may have.
    pub const MAX: usize = 100;

    /// A heap of this many nodes, the sentinels included, and this many different keys.
    pub fn new(nodes: usize, keys: usize) -> Result<Bounds, Error> {
        match [(nodes, "nodes"), (keys, "keys")]
            .into_iter()
            .find(|(count, _)| !(1..=Bounds::MAX).contains(count))
        {
            Some((count, what)) => Err(Error::new(
                format!("a Murphi model cannot have {count} {what}"),
                format!("give `--{what}` a number from 1 to {}", Bounds::MAX),
            )),
            None => Ok(Bounds { nodes, keys }),
        }
    }
}

/// A model for the Rumur model checker. It prints as the model's text.
#[derive(Clone, Debug)]
pub struct Murphi {
    body: String,
    is_proved: bool,
}

impl Murphi {
    pub(crate) fn new(
        source: &Source,
        program: &Program,
        proof: &ProofReport,
        bounds: Bounds,
    ) -> Result<Murphi, Error> {
        let context = Context::new(source, program, proof, bounds)?;
        let is_proved = proof.result.is_ok();
        let mut text = Text::default();
        text.comment(&format!(
            "The CMP model of `{}` in {}, with {} nodes and {}.",
            program.name,
            source.name,
            bounds.nodes,
            crate::text::count(bounds.keys, "key")
        ));
        text.comment(match is_proved {
            true => "Its lemmas are proved.",
            false => "There is NO PROOF: its lemmas are the candidates that were left standing.",
        });
        text.comment("Check it with: rumur-run --deadlock-detection off FILE");
        text.line("");
        context.state(&mut text);
        text.paragraph(include_str!("murphi/fragments/heap.m"));
        context.functions(&mut text);
        text.paragraph(include_str!("murphi/fragments/steps.m"));
        context.start_state(&mut text);
        context.exact_thread(&mut text)?;
        context.other(&mut text)?;
        context.invariants(&mut text)?;
        Ok(Murphi {
            body: text.finish(),
            is_proved,
        })
    }

    /// Whether its lemmas are proved. If not, they are the candidates that were left standing.
    pub fn is_proved(&self) -> bool {
        self.is_proved
    }

    /// Whether a file's text is an export that nobody has edited.
    pub fn is_export(text: &str) -> bool {
        text.split_once('\n')
            .is_some_and(|(first, body)| first == first_line(body))
    }
}

impl fmt::Display for Murphi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n{}", first_line(&self.body), self.body)
    }
}

/// The checksum is FNV-1a, which unlike `std`'s hash is the same in every release.
fn first_line(body: &str) -> String {
    let mix = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    format!("{SIGNATURE}{:08x}.", body.bytes().fold(0x811c_9dc5, mix))
}

//! Gives each value a register, so that frames, and with them snapshots, are small.
//!
//! Two values that are live at once never share one. In SSA it is enough to colour greedily, dominators first.

use fixedbitset::FixedBitSet;

use super::bytecode::Register;
use super::ssa::{Block, Body, Value};

/// The register of each value of a sorted body, unless there are too few.
pub(super) fn allocate(body: &Body) -> Option<Vec<Register>> {
    let count = body.widths.len();
    let set = |values: &mut dyn Iterator<Item = Value>| {
        let mut set = FixedBitSet::with_capacity(count);
        set.extend(values.map(Value::index));
        set
    };
    let written: Vec<_> = body
        .blocks
        .iter()
        .map(|block| set(&mut block.definitions()))
        .collect();
    let read = body
        .blocks
        .iter()
        .zip(&written)
        .map(|(block, written)| set(&mut block.uses().filter(|value| !written[value.index()])));
    let live = body.liveness(read.collect(), &written);

    let mut colouring = Colouring {
        colours: vec![0; count],
        taken: FixedBitSet::with_capacity(count + Register::PARAMETERS + 1),
        partner: (0..count).collect(),
        wishes: vec![None; count],
    };
    for edge in body.blocks.iter().flat_map(|block| &block.edges) {
        for (argument, parameter) in edge.arguments.iter().zip(&body.blocks[edge.to].parameters) {
            if let Some(argument) = argument.value() {
                let (first, second) = (colouring.group(argument), colouring.group(*parameter));
                colouring.partner[first.max(second)] = first.min(second);
            }
        }
    }
    for (block, entering) in body.blocks.iter().zip(&live) {
        let mut leaving = set(&mut block.exit_uses());
        block
            .edges
            .iter()
            .for_each(|edge| leaving.union_with(&live[edge.to]));
        colouring.block(block, entering, leaving);
    }
    let register = |colour| u16::try_from(colour).ok().map(Register);
    colouring.colours.into_iter().map(register).collect()
}

struct Colouring {
    colours: Vec<usize>,
    taken: FixedBitSet,
    /// A union-find forest of the values that edges pass to each other. In one register they need no move.
    partner: Vec<usize>,
    /// The register that each such group last had.
    wishes: Vec<Option<usize>>,
}

impl Colouring {
    fn group(&mut self, value: Value) -> usize {
        let mut index = value.index();
        while self.partner[index] != index {
            self.partner[index] = self.partner[self.partner[index]];
            index = self.partner[index];
        }
        index
    }

    fn block(&mut self, block: &Block, entering: &FixedBitSet, mut live: FixedBitSet) {
        // The values that each instruction is the last to read, the last instruction first.
        let mut deaths = Vec::new();
        for (index, instruction) in block.instructions.iter().enumerate().rev() {
            let read = instruction
                .operands
                .iter()
                .filter_map(|operand| operand.value());
            deaths.extend(
                read.filter(|value| !live.put(value.index()))
                    .map(|value| (index, value)),
            );
        }
        self.taken.clear();
        self.taken.insert_range(..Register::PARAMETERS);
        self.taken
            .extend(entering.ones().map(|value| self.colours[value]));
        self.define(&block.parameters, &live);
        for (index, instruction) in block.instructions.iter().enumerate() {
            while let Some((_, value)) = deaths.pop_if(|death| death.0 == index) {
                self.taken.remove(self.colours[value.index()]);
            }
            let results: smallvec::SmallVec<[Value; 4]> = instruction.results().collect();
            self.define(&results, &live);
        }
    }

    /// Colours values that are set at once. Those that nothing reads give their registers back.
    fn define(&mut self, values: &[Value], used: &FixedBitSet) {
        for &value in values {
            let group = self.group(value);
            let wish = self.wishes[group].filter(|&colour| !self.taken[colour]);
            let colour = wish
                .or_else(|| self.taken.zeroes().next())
                .unwrap_or(usize::MAX);
            self.taken.insert(colour);
            self.colours[value.index()] = colour;
            self.wishes[group] = Some(colour);
        }
        for value in values.iter().filter(|value| !used[value.index()]) {
            self.taken.remove(self.colours[value.index()]);
        }
    }
}

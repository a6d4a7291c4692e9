//! The procedure against evaluation, on seeded random formulas.

use fastrand::Rng;
use miner_tll3::{Addr, Cell, CellValue, Elem, Formula, Mem, Model, Path, Set, Thread, solve};

/// Draws terms over a few variables. A `narrow` one uses `m`, `a`, `b`, `k` and one of `p` and `s`,
/// and no element, so that all its small models can be listed.
struct Draw {
    rng: Rng,
    narrow: bool,
    has_path: bool,
}

impl Draw {
    fn new(seed: u64, narrow: bool) -> Draw {
        Draw {
            rng: Rng::with_seed(seed),
            narrow,
            has_path: seed.is_multiple_of(2),
        }
    }

    fn name(&mut self, names: [&'static str; 2]) -> &'static str {
        names[usize::from(!self.narrow && self.rng.bool())]
    }

    /// One of `leaves` cases at depth 0, and one of `all` otherwise.
    fn case(&mut self, depth: u8, leaves: u8, all: u8) -> (u8, u8) {
        (
            self.rng.u8(..if depth == 0 { leaves } else { all }),
            depth.saturating_sub(1),
        )
    }

    fn addr(&mut self, depth: u8) -> Addr {
        match self.case(depth, 5, 7) {
            (0, _) => Addr::Null,
            (1 | 2, _) => Addr::var("a"),
            (3 | 4, _) => Addr::var("b"),
            (5, depth) => self.cell(depth).next,
            (_, depth) => self.mem(depth).firstlocked(&self.path(depth + 1)),
        }
    }

    fn thread(&mut self, depth: u8) -> Thread {
        match self.case(depth, 2, 4) {
            (0, _) => Thread::NOBODY,
            (1, _) => Thread::var(self.name(["k", "j"])),
            (_, depth) => self.cell(depth).lockid,
        }
    }

    fn cell(&mut self, depth: u8) -> Cell {
        match self.case(depth, 5, 8) {
            (0, _) => Cell::error(),
            (1, _) if !self.narrow => Cell {
                data: Elem::var("e"),
                ..Cell::var("c")
            },
            (1..5, depth) => self.mem(depth).at(&self.addr(depth)),
            (5, depth) => self.cell(depth).lock(&self.thread(depth)),
            (_, depth) => Cell {
                next: self.addr(depth),
                ..self.cell(depth)
            },
        }
    }

    fn mem(&mut self, depth: u8) -> Mem {
        match self.case(depth, 1, 3) {
            (0, _) => Mem::var(self.name(["m", "n"])),
            (1, depth) => self.mem(depth).upd(&self.addr(0), self.cell(depth)),
            (_, depth) => {
                let (old, at) = (self.mem(depth), self.addr(0));
                old.upd(
                    &at,
                    Cell {
                        next: self.addr(0),
                        ..old.at(&at)
                    },
                )
            }
        }
    }

    fn path(&mut self, depth: u8) -> Path {
        match self.case(depth, 4, 9) {
            (0, _) => Path::Empty,
            (1 | 2, _) if !self.narrow || self.has_path => Path::var(self.name(["p", "q"])),
            (1..4, _) => Path::Single(self.addr(0)),
            (4, depth) => self.path(depth + 1).rev(),
            (_, depth) => self.mem(depth).getp(&self.addr(0), &self.addr(0)),
        }
    }

    fn set(&mut self, depth: u8) -> Set<Addr> {
        match self.case(depth, 3, 10) {
            (0, _) if !self.narrow || !self.has_path => Set::addresses(self.name(["s", "t"])),
            (0, _) => Set::NO_ADDRESSES,
            (1, _) => Set::from(&self.addr(0)),
            (2..5, depth) => self.mem(depth).addr2set(&self.addr(0)),
            (5 | 6, depth) => self.path(depth + 1).path2set(),
            (7, depth) => self.set(depth).union(&self.set(depth)),
            (8, depth) => self.set(depth).intersection(&self.set(depth)),
            (_, depth) => self.set(depth).minus(&self.set(depth)),
        }
    }

    fn threads(&mut self) -> Set<Thread> {
        match self.rng.u8(..4) {
            0 => Set::NO_THREADS,
            1 => Set::from(&self.thread(1)).union(&self.threads()),
            _ if self.narrow => Set::from(&self.thread(1)),
            _ => Set::threads(self.name(["u", "v"])),
        }
    }

    fn atom(&mut self) -> Formula {
        let depth = self.rng.u8(1..3);
        match self.rng.u8(..11) {
            0 => self.addr(depth).is(&self.addr(depth)),
            1 => self.thread(depth).is(&self.thread(depth)),
            2 => self.cell(depth).is(&self.cell(depth)),
            3 => self.mem(depth).is(&self.mem(depth)),
            4 => self.path(depth).is(&self.path(depth)),
            5 => self.set(depth).has(&self.addr(1)),
            6 => self.set(depth).is_subset(&self.set(depth)),
            7 => self.set(depth).is(&self.set(depth)),
            8 => self.path(1).append(&self.path(1), &self.path(depth)),
            9 => self.threads().is_subset(&self.threads()),
            _ => self
                .mem(1)
                .reach(&self.addr(0), &self.addr(0), &self.path(depth)),
        }
    }

    fn formula(&mut self) -> Formula {
        let atom = self.atom().equals(self.rng.bool());
        match self.rng.u8(..8) {
            0 => atom | self.formula(),
            1 => atom.iff(self.atom()),
            _ => atom,
        }
    }
}

/// Every model of a narrow formula with three addresses, null included, and one thread.
fn small_models(has_path: bool) -> Vec<Model> {
    let mut sequences = vec![vec![]];
    for index in 0..10 {
        let start: Vec<usize> = sequences[index].clone();
        let longer = (0..3).filter(|addr| !start.contains(addr));
        sequences.extend(longer.map(|addr| [&start[..], &[addr]].concat()));
    }
    sequences.retain(|sequence| has_path || sequence.is_sorted());
    let model = |mut number: usize| {
        let mut digit = |base: usize| {
            let digit = number % base;
            number /= base;
            digit
        };
        let cells = [1, 2].map(|addr| {
            (
                addr,
                CellValue {
                    data: 0,
                    next: digit(3),
                    lockid: digit(2),
                },
            )
        });
        let sequence = &sequences[digit(sequences.len())];
        // Swapping the two addresses changes nothing, so `a` need not be the second.
        let model = Model {
            memories: [("m".into(), cells.into())].into(),
            addresses: [("a".into(), digit(2)), ("b".into(), digit(3))].into(),
            threads: [("k".into(), digit(2))].into(),
            paths: [("p".into(), sequence.clone())].into(),
            address_sets: [("s".into(), sequence.iter().copied().collect())].into(),
            error_lockid: digit(2),
            ..Model::default()
        };
        (number == 0).then_some(model)
    };
    (0..).map_while(model).collect()
}

/// Each conjunction grows until its last small model is gone, so the cases lie on the boundary.
#[test]
fn agrees_with_brute_force() {
    let models = [false, true].map(small_models);
    let (mut larger, mut none) = (0, 0);
    for seed in 0..60 {
        let mut draw = Draw::new(seed, true);
        let all = &models[usize::from(draw.has_path)];
        let mut left: Vec<&Model> = all.iter().collect();
        let mut formula = Formula::from(true);
        while !left.is_empty() {
            let part = draw.formula();
            let mut kept = left.clone();
            kept.retain(|model| model.satisfies(&part));
            // A part that is false by itself would make a dull end.
            let is_dull = || kept.is_empty() && !all.iter().any(|model| model.satisfies(&part));
            if 3 * kept.len() <= 2 * left.len() && !is_dull() {
                (left, formula) = (kept, formula & part);
                let is_right = left.is_empty() || solve(&formula, None).unwrap().is_some();
                assert!(is_right, "seed {seed}: a model was missed");
            }
        }
        match solve(&formula, None).unwrap() {
            Some(model) => {
                assert!(model.satisfies(&formula), "seed {seed}");
                larger += 1;
            }
            None => none += 1,
        }
    }
    assert!(none >= 30 && larger >= 1, "{none}, {larger}");
}

/// A model with far more values than a formula's bound allows.
fn large_model(rng: &mut Rng) -> Model {
    let mut subset = |size: usize| {
        let mut values: Vec<usize> = (0..size).collect();
        rng.shuffle(&mut values);
        values.split_off(rng.usize(..size))
    };
    let mut model = Model {
        paths: ["p", "q"].map(|name| (name.into(), subset(24))).into(),
        address_sets: ["s", "t"]
            .map(|name| (name.into(), subset(24).into_iter().collect()))
            .into(),
        thread_sets: ["u", "v"]
            .map(|name| (name.into(), subset(9).into_iter().collect()))
            .into(),
        addresses: ["a", "b", "c.next"]
            .map(|name| (name.into(), rng.usize(..24)))
            .into(),
        threads: ["k", "j", "c.lockid"]
            .map(|name| (name.into(), rng.usize(..4)))
            .into(),
        error_lockid: rng.usize(..2),
        ..Model::default()
    };
    for name in ["m", "n"] {
        // Most links go one down, which makes long lists; the others make joins and cycles.
        let cell = |addr: usize| {
            let next = if rng.u8(..8) == 0 {
                rng.usize(..24)
            } else {
                addr - 1
            };
            let lockid = rng.usize(..18).saturating_sub(9);
            (
                addr,
                CellValue {
                    data: rng.usize(..9),
                    next,
                    lockid,
                },
            )
        };
        model
            .memories
            .insert(name.into(), (1..24).map(cell).collect());
    }
    model
}

/// Missing a model is what would make a false condition pass as valid.
#[test]
fn what_is_true_of_a_large_heap_has_a_model_within_the_bound() {
    for seed in 0..400 {
        let mut draw = Draw::new(seed, false);
        let model = large_model(&mut draw.rng);
        let facts = (0..=seed % 6).map(|_| {
            let atom = draw.atom();
            atom.clone().equals(model.satisfies(&atom))
        });
        let found = solve(&Formula::all(facts), None).unwrap();
        assert!(found.is_some(), "seed {seed}");
    }
}

//! The arguments and results of intrinsics, lane by lane. A scalar is one lane.
//!
//! A lane that is computed from any uninitialised bit is uninitialised as a whole.

use ir::Type;
use smallvec::SmallVec;

use crate::machine::Context;
use crate::native::Flow;
use crate::stop::Stop;
use crate::word::Word;

/// A number of up to 128 bits.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Lane {
    pub(super) bits: u128,
    pub(super) undefined: u128,
    pub(super) width: u32,
}

pub(super) type Lanes = SmallVec<[Lane; 2]>;

impl Lane {
    /// `bits`, as computed from `inputs`. It is cut to its width when it is given.
    pub(super) fn of(bits: u128, inputs: &[Lane]) -> Self {
        let defined = inputs.iter().all(|input| input.undefined == 0);
        Self {
            bits,
            undefined: if defined { 0 } else { u128::MAX },
            width: 128,
        }
    }

    pub(super) fn signed(self) -> i128 {
        (self.bits as i128) << (128 - self.width) >> (128 - self.width)
    }

    /// The largest unsigned number of its width.
    pub(super) fn mask(self) -> u128 {
        u128::MAX >> (128 - self.width)
    }

    /// The largest signed number of its width.
    pub(super) fn signed_max(self) -> i128 {
        (self.mask() >> 1) as i128
    }

    /// The lanes of an argument; none if there is no such argument.
    pub(super) fn arguments(cx: &Context<'_>, index: usize) -> Result<Lanes, Stop> {
        let Some(ty) = cx.argument_types().get(index) else {
            return Ok(Lanes::new());
        };
        let width = width(cx, ty)?;
        let lanes = cx
            .words(index)
            .chunks(width.div_ceil(64) as usize)
            .map(|words| {
                let join = |half: fn(&Word) -> u64| {
                    words
                        .iter()
                        .rev()
                        .fold(0, |high, word| high << 64 | u128::from(half(word)))
                };
                Self {
                    bits: join(|word| word.bits),
                    undefined: join(|word| word.undefined),
                    width,
                }
            });
        Ok(lanes.collect())
    }

    /// Adds the words of a lane that has this width.
    pub(super) fn store(self, width: u32, words: &mut SmallVec<[Word; 4]>) {
        let mask = u128::MAX >> (128 - width);
        for shift in (0..width).step_by(64) {
            let half = |bits: u128| ((bits & mask) >> shift) as u64;
            words.push(Word {
                bits: half(self.bits),
                undefined: half(self.undefined),
            });
        }
    }
}

/// The width of a type's lanes.
pub(super) fn width(cx: &Context<'_>, ty: &Type) -> Result<u32, Stop> {
    match ty.lane().bits() {
        bits @ 1..=128 => Ok(bits as u32),
        bits => Err(cx.unsupported(format!("an intrinsic on numbers of {bits} bits"))),
    }
}

/// Makes the call return these lanes.
pub(super) fn give(
    cx: &mut Context<'_>,
    lanes: impl IntoIterator<Item = Lane>,
) -> Result<Flow, Stop> {
    let width = width(cx, cx.result_type())?;
    let mut words = SmallVec::new();
    lanes
        .into_iter()
        .for_each(|lane| lane.store(width, &mut words));
    cx.give_words(&words)
}

/// The lanes of the first `N` arguments, side by side. A scalar goes with every lane of the first.
pub(super) fn zip<const N: usize>(cx: &Context<'_>) -> Result<SmallVec<[[Lane; N]; 1]>, Stop> {
    let mut rows = SmallVec::<[_; 1]>::from_elem(
        [Lane::default(); N],
        cx.argument_types()
            .first()
            .map_or(0, |ty| ty.parts().max(1) as usize),
    );
    for index in 0..N {
        let lanes = Lane::arguments(cx, index)?;
        if lanes.is_empty() {
            return Err(cx.unsupported("an intrinsic with too few arguments"));
        }
        rows.iter_mut()
            .zip(lanes.iter().cycle())
            .for_each(|(row, lane)| row[index] = *lane);
    }
    Ok(rows)
}

/// Computes each lane of the result from those of the first `N` arguments.
pub(super) fn map<const N: usize>(
    cx: &mut Context<'_>,
    compute: impl Fn([Lane; N]) -> u128,
) -> Result<Flow, Stop> {
    let rows = zip::<N>(cx)?;
    give(cx, rows.into_iter().map(|row| Lane::of(compute(row), &row)))
}

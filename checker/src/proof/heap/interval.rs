//! Ranges of integers, for counters and the lengths of lists.

use model::Cmp;
use templates::Truth;

/// The integers between two bounds, either of which may be missing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Interval {
    pub(crate) low: Option<i128>,
    pub(crate) high: Option<i128>,
}

impl Interval {
    pub(crate) const ALL: Interval = Interval {
        low: None,
        high: None,
    };

    pub(crate) fn point(value: impl Into<i128>) -> Interval {
        let value = Some(value.into());
        Interval {
            low: value,
            high: value,
        }
    }

    pub(crate) fn plus(self, other: Interval) -> Interval {
        let add = |a: Option<i128>, b: Option<i128>| Some(a? + b?);
        Interval {
            low: add(self.low, other.low),
            high: add(self.high, other.high),
        }
    }

    pub(crate) fn times(self, factor: i64) -> Interval {
        let scale = |bound: Option<i128>| Some(bound? * i128::from(factor));
        match factor {
            0 => Interval::point(0),
            1.. => Interval {
                low: scale(self.low),
                high: scale(self.high),
            },
            _ => Interval {
                low: scale(self.high),
                high: scale(self.low),
            },
        }
    }

    /// The same bits read as `u64`.
    pub(crate) fn unsigned(self) -> Interval {
        match (self.low, self.high) {
            (Some(0..), _) => self,
            (Some(_), Some(..0)) => self.plus(Interval::point(1i128 << 64)),
            _ => Interval {
                low: Some(0),
                high: None,
            },
        }
    }

    /// Whether its numbers compare with zero in this way.
    pub(crate) fn is(self, cmp: Cmp) -> Truth {
        let (low, high) = (
            self.low.unwrap_or(i128::MIN),
            self.high.unwrap_or(i128::MAX),
        );
        let signs = [low, 0.clamp(low, high), high].map(|value| cmp.accepts(value.cmp(&0)));
        if signs.iter().all(|sign| *sign == signs[0]) {
            signs[0].into()
        } else {
            Truth::Unknown
        }
    }
}

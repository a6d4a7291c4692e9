//! What the native of a lock's function knows beforehand. It is found once, and packed into the native's data.

use ir::{Program, SymbolId};

use super::contract::{Contract, Mode};
use super::platform::Platform;

#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub(super) contract: Contract,
    pub(super) platform: Platform,
    /// Whether its result is 0 for success.
    pub(super) inverted: bool,
}

impl Terms {
    pub(super) fn of(contract: Contract, program: &Program, symbol: SymbolId) -> Self {
        // parking_lot 0.13 answers a try to upgrade with a `Result`, and earlier releases with a `bool`.
        let inverted = matches!(contract, Contract::Acquire(_, Mode::Upgrade, _)) && {
            let result = program.signature(symbol).first().copied().flatten();
            result
                .and_then(|ty| program.source_type(ty))
                .is_some_and(|ty| ty.name.starts_with("Result"))
        };
        Self {
            contract,
            platform: Platform::of(program),
            inverted,
        }
    }

    pub(super) fn pack(self) -> u64 {
        self.contract.number() | (self.platform as u64) << 32 | u64::from(self.inverted) << 40
    }

    pub(super) fn unpack(data: u64) -> Self {
        Self {
            contract: Contract::numbered(data as u32),
            platform: Platform::ALL[usize::from((data >> 32) as u8)],
            inverted: data >> 40 != 0,
        }
    }
}

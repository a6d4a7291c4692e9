//! The driver's hooks, and the one choice that a schedule of the step program makes.

use compiler::api::Hook;
use machine::{Choice, Guest, Reply, Stop};
use std::collections::HashMap;

#[derive(Clone, Default)]
pub(super) struct Host {
    /// Whether a weak exchange fails now, and a predicate says no.
    pub declines: bool,
    /// Whether an exchange has failed so since `declines` was set.
    pub has_declined: bool,
    /// The boxes that the constructor has made, each with the index of its type.
    pub objects: Vec<(u16, u64)>,
    /// The number of each element, by its address. No address is used twice.
    pub numbers: HashMap<u64, i64>,
}

impl Host {
    fn make(&mut self, guest: &mut Guest<'_>, number: i64) -> Result<u64, Stop> {
        let address = guest.allocate(0)?;
        self.numbers.insert(address, number);
        Ok(address)
    }

    fn number(&self, guest: &mut Guest<'_>, address: u64) -> Result<i64, Stop> {
        guest.touch(address)?;
        Ok(self.numbers.get(&address).copied().unwrap_or_default())
    }
}

impl machine::Host for Host {
    fn choose(&mut self, choice: Choice, _: usize) -> usize {
        let declines = self.declines && choice == Choice::Spurious;
        self.has_declined |= declines;
        usize::from(declines)
    }

    fn hook(
        &mut self,
        hook: usize,
        arguments: &[u64],
        guest: &mut Guest<'_>,
    ) -> Result<Reply, Stop> {
        let argument = |index: usize| arguments.get(index).copied().unwrap_or_default();
        Ok(Reply::Return(match Hook::ALL[hook].0 {
            Hook::New => self.make(guest, argument(0) as i64)?,
            Hook::Clone => {
                let number = self.number(guest, argument(0))?;
                self.make(guest, number)?
            }
            Hook::Drop => guest.free(argument(0))?.into(),
            Hook::Compare => {
                let left = self.number(guest, argument(0))?;
                left.cmp(&self.number(guest, argument(1))?) as i64 as u64
            }
            Hook::Key | Hook::Seen => self.number(guest, argument(0))? as u64,
            Hook::Predicate => (!self.declines).into(),
            Hook::Object => {
                self.objects.push((argument(0) as u16, argument(1)));
                0
            }
            Hook::Returned | Hook::Variant | Hook::Number | Hook::Hold => 0,
        }))
    }
}

//! A machine's host, and what one of its hooks may do to the machine.
//!
//! A tagged allocation is ordinary memory, so a use after its free, a second free and a race are found as anywhere.

use super::Machine;
use crate::clock::ThreadId;
use crate::host::{Choice, Reply};
use crate::stop::{AccessKind, FaultKind, Region, Stop};
use crate::word::Word;

/// The user of a machine.
pub trait Host {
    /// Picks one of `options`, of which there are at least two. Option 0 is always the sequentially consistent and
    /// unsurprising one, and an answer that is too large counts as the last.
    fn choose(&mut self, choice: Choice, options: usize) -> usize;

    /// Runs the hook with this index among those that the image was given. Hooks are not visible operations.
    fn hook(
        &mut self,
        hook: usize,
        arguments: &[u64],
        guest: &mut Guest<'_>,
    ) -> Result<Reply, Stop>;
}

/// The machine, as a hook sees it. All is done as the calling thread, and checked like its own accesses.
#[derive(Debug)]
pub struct Guest<'a> {
    machine: &'a mut Machine,
    thread: ThreadId,
}

impl<'a> Guest<'a> {
    pub(super) fn new(machine: &'a mut Machine, thread: ThreadId) -> Self {
        Self { machine, thread }
    }

    /// The calling thread.
    pub fn thread(&self) -> ThreadId {
        self.thread
    }

    /// The machine.
    pub fn machine(&self) -> &Machine {
        self.machine
    }

    /// As [`Machine::tick`].
    pub fn tick(&mut self) -> u32 {
        self.machine.tick(self.thread)
    }

    /// The address of 8 new bytes of [`Region::Tagged`], which hold the tag.
    pub fn allocate(&mut self, tag: u32) -> Result<u64, Stop> {
        let address = self
            .machine
            .allocate(self.thread, 8, 8, Region::Tagged(tag))?;
        self.machine
            .write(self.thread, address, 8, Word::new(tag.into()))?;
        Ok(address)
    }

    /// Reads a tagged allocation, and gives its tag. Any other address is a fault.
    pub fn touch(&mut self, address: u64) -> Result<u32, Stop> {
        let tag = self.tag(address, AccessKind::Read)?;
        self.machine.read(self.thread, address, 8)?;
        Ok(tag)
    }

    /// Frees a tagged allocation, and gives its tag.
    pub fn free(&mut self, address: u64) -> Result<u32, Stop> {
        let tag = self.tag(address, AccessKind::Free)?;
        self.machine.free(self.thread, address, None, |_| true)?;
        Ok(tag)
    }

    /// A fault of this thread, here.
    pub fn fault(&self, kind: FaultKind, message: impl Into<String>) -> Stop {
        self.machine.fault(self.thread, kind, message.into())
    }

    #[inline]
    fn tag(&self, address: u64, access: AccessKind) -> Result<u32, Stop> {
        match self.machine.memory.tag(address) {
            Some(tag) => Ok(tag),
            None => {
                let message = "bytes that were never an element are used as one".into();
                let access = Some((access, address));
                Err((self.machine).fault_at(
                    self.thread,
                    FaultKind::Uninitialised,
                    message,
                    access,
                    None,
                ))
            }
        }
    }
}

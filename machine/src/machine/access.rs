//! A thread's plain accesses, allocations and frees, each checked and logged.

use super::Machine;
use crate::clock::ThreadId;
use crate::event::{Access, EventKind};
use crate::memory::Trouble;
use crate::stop::{AccessKind, Allocation, Region, Stop};
use crate::word::{Word, Words};

/// How many bytes of a long access the log keeps.
const LOGGED_BYTES: u64 = 256;

/// How many bytes take about as long to go through as one jump or call.
const BYTES_PER_WORK: u64 = 32;

/// The words of a range, each as its offset and its size.
pub(super) fn words(size: u64) -> impl Iterator<Item = (u64, u64)> {
    (0..size.div_ceil(8)).map(move |index| (index * 8, (size - index * 8).min(8)))
}

impl Machine {
    /// Logs a plain access that has just been made.
    #[inline(always)]
    fn log_plain(
        &mut self,
        thread: ThreadId,
        kind: fn(Access) -> EventKind,
        address: u64,
        size: u64,
    ) {
        if !self.is_logging(thread) || !self.memory.is_shared(&self.image.symbols, thread, address)
        {
            return;
        }
        self.log(thread, |machine| {
            let value = words(size.min(LOGGED_BYTES))
                .filter_map(|(offset, size)| machine.peek(address + offset, size));
            kind(Access {
                address,
                size,
                value: value.collect(),
                ordering: None,
                source: None,
                missed: None,
            })
        });
    }

    /// Faults unless some bytes are live.
    pub(super) fn check(
        &self,
        thread: ThreadId,
        kind: AccessKind,
        address: u64,
        size: u64,
    ) -> Result<(), Stop> {
        let checked = self.memory.check(&self.image.symbols, address, size);
        checked.map_err(|trouble| self.refusal(thread, trouble, kind, address, size))
    }

    /// A plain read of 1 to 8 bytes.
    #[inline]
    pub(super) fn read(&mut self, thread: ThreadId, address: u64, size: u64) -> Result<Word, Stop> {
        let (memory, actor) = self.acting(thread);
        let word = memory.read(actor, address, size);
        let word =
            word.map_err(|trouble| self.refusal(thread, trouble, AccessKind::Read, address, size))?;
        self.log_plain(thread, EventKind::Read, address, size);
        Ok(word)
    }

    /// A volatile read of 1 to 8 bytes. If it races, it gives uninitialised bits.
    pub(super) fn read_volatile(
        &mut self,
        thread: ThreadId,
        address: u64,
        size: u64,
    ) -> Result<Word, Stop> {
        let (memory, actor) = self.acting(thread);
        let read = memory.read_volatile(actor, address, size);
        let (mut word, race) =
            read.map_err(|trouble| self.refusal(thread, trouble, AccessKind::Read, address, size))?;
        self.log_plain(thread, EventKind::Read, address, size);
        if let Some(write) = race {
            word.undefined = Word::uninitialised(size as u32 * 8).undefined;
            // Fences order it as they would a relaxed load, which is how a seqlock comes to notice the writer.
            let fenced = self.threads[write.thread.index()].observer.fenced;
            let own = &mut self.threads[thread.index()];
            own.observer.acquirable.join(&fenced);
            own.torn = Some((address, write));
        }
        Ok(word)
    }

    /// A plain write of 1 to 8 bytes.
    #[inline]
    pub(super) fn write(
        &mut self,
        thread: ThreadId,
        address: u64,
        size: u64,
        word: Word,
    ) -> Result<(), Stop> {
        let (memory, actor) = self.acting(thread);
        let written = memory.write(actor, address, size, word);
        written
            .map_err(|trouble| self.refusal(thread, trouble, AccessKind::Write, address, size))?;
        self.log_plain(thread, EventKind::Write, address, size);
        Ok(())
    }

    /// A plain read of any size.
    pub(super) fn read_range(
        &mut self,
        thread: ThreadId,
        address: u64,
        size: u64,
        into: &mut Words,
    ) -> Result<(), Stop> {
        if size == 0 {
            return Ok(());
        }
        self.check(thread, AccessKind::Read, address, size)?;
        self.work += size / BYTES_PER_WORK;
        for (offset, part) in words(size) {
            let (memory, actor) = self.acting(thread);
            let word = memory.read(actor, address + offset, part);
            into.push(word.map_err(|trouble| {
                self.refusal(thread, trouble, AccessKind::Read, address + offset, part)
            })?);
        }
        self.log_plain(thread, EventKind::Read, address, size);
        Ok(())
    }

    /// A plain write of any size, of the word that `word` gives for each index.
    pub(super) fn write_range(
        &mut self,
        thread: ThreadId,
        address: u64,
        size: u64,
        word: impl Fn(usize) -> Word,
    ) -> Result<(), Stop> {
        if size == 0 {
            return Ok(());
        }
        self.check(thread, AccessKind::Write, address, size)?;
        self.work += size / BYTES_PER_WORK;
        for (index, (offset, part)) in words(size).enumerate() {
            let (memory, actor) = self.acting(thread);
            let written = memory.write(actor, address + offset, part, word(index));
            written.map_err(|trouble| {
                self.refusal(thread, trouble, AccessKind::Write, address + offset, part)
            })?;
        }
        self.log_plain(thread, EventKind::Write, address, size);
        Ok(())
    }

    /// `memmove`.
    pub(super) fn copy(
        &mut self,
        thread: ThreadId,
        to: u64,
        from: u64,
        size: u64,
        volatile: bool,
    ) -> Result<(), Stop> {
        let mut buffer = Words::new();
        if volatile {
            for (offset, part) in words(size) {
                buffer.push(self.read_volatile(thread, from + offset, part)?);
            }
        } else {
            self.read_range(thread, from, size, &mut buffer)?;
        }
        self.write_range(thread, to, size, |index| buffer[index])
    }

    /// `memset`.
    pub(super) fn fill(
        &mut self,
        thread: ThreadId,
        to: u64,
        byte: Word,
        size: u64,
    ) -> Result<(), Stop> {
        let word = byte.map(|half| u64::from_le_bytes([half as u8; 8]));
        self.write_range(thread, to, size, |_| word)
    }

    pub(super) fn allocate(
        &mut self,
        thread: ThreadId,
        size: u64,
        align: u64,
        region: Region,
    ) -> Result<u64, Stop> {
        let vacancy = (region == Region::Heap).then(|| self.memory.take_vacancy(size, align));
        let base = if let Some((base, freed)) = vacancy.flatten() {
            self.threads[thread.index()].observer.clock.join(&freed);
            let (memory, actor) = self.acting(thread);
            memory.occupy(actor, base, align);
            base
        } else {
            let (memory, actor) = self.acting(thread);
            memory
                .allocate(actor, size, align, region)
                .map_err(|_| self.exhausted(thread, size))?
        };
        let live = true;
        self.log(thread, |_| {
            EventKind::Allocate(Allocation {
                base,
                size,
                region,
                live,
            })
        });
        Ok(base)
    }

    /// Frees an allocation whose region `accepts`. `layout` is the size and alignment that the caller claims.
    pub(super) fn free(
        &mut self,
        thread: ThreadId,
        address: u64,
        layout: Option<(u64, u64)>,
        accepts: fn(Region) -> bool,
    ) -> Result<Allocation, Stop> {
        let reuse = self.config.reuse_addresses;
        let (memory, actor) = self.acting(thread);
        let freed = memory.free(actor, address, layout, accepts, reuse);
        let size = layout.map_or(0, |(size, _)| size);
        let freed = freed
            .map_err(|trouble| self.refusal(thread, trouble, AccessKind::Free, address, size))?;
        self.log(thread, |_| EventKind::Free(freed));
        self.work += freed.size / BYTES_PER_WORK;
        if reuse {
            self.tick(thread);
        }
        Ok(freed)
    }

    /// The address of a thread's own copy of the thread-local at `address`.
    pub(super) fn thread_local(&mut self, thread: ThreadId, address: u64) -> Result<u64, Stop> {
        let refuse = |machine: &Self, trouble| {
            machine.refusal(thread, trouble, AccessKind::Read, address, 0)
        };
        let (symbol, offset) = self
            .image
            .symbols
            .at(address)
            .ok_or_else(|| refuse(self, Trouble::Wild))?;
        if let Some((_, base)) = self.threads[thread.index()]
            .locals
            .iter()
            .find(|local| local.0 == symbol)
        {
            return Ok(base + offset);
        }
        let (memory, actor) = self.acting(thread);
        let base = memory
            .add_thread_local(actor, symbol)
            .map_err(|trouble| refuse(self, trouble))?;
        self.threads[thread.index()].locals.push((symbol, base));
        Ok(base + offset)
    }
}

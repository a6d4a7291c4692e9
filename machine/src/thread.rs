//! A thread: its calls, their registers, and what it will do next.
//!
//! Each frame owns the registers from its base to the next frame's, and the stack slots above its height.

use std::hash::{Hash, Hasher};

use ir::SymbolId;

use crate::Native;
use crate::clock::ThreadId;
use crate::host::Operation;
use crate::memory::Mark;
use crate::memory::atomic::Observer;
use crate::snapshot::clone_by_fields;
use crate::word::{Word, mix};

/// A call that has not returned.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    pub(crate) activity: Activity,
    /// Its first register.
    pub(crate) base: u32,
    /// The height of the thread's stack at the call.
    pub(crate) height: u32,
    /// A hash of the calls that led to it.
    pub(crate) path: u64,
}

#[derive(Clone, Copy, Debug, Hash)]
pub(crate) enum Activity {
    /// `pc` is the instruction that runs next, or the call that is running.
    Code { function: SymbolId, pc: u32 },
    /// The last of the thread's natives that no frame above has.
    Native,
    /// A hook that waits for the host.
    Paused,
}

/// The state of a native's call. Its registers are its arguments, and then its result.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Running {
    pub(crate) native: Native,
    pub(crate) symbol: Option<SymbolId>,
    /// Whether each argument is one word, as in every call by the host or by a native.
    pub(crate) is_flat: bool,
    /// The width of the first word of its result.
    pub(crate) width: u8,
    /// The number of words that it was passed.
    pub(crate) arguments: usize,
    /// None once only its body has yet to return.
    pub(crate) phase: Option<u32>,
    pub(crate) locals: [u64; 4],
    /// Whether its own body is running, and if so whether quietly.
    pub(crate) body: Option<bool>,
}

/// What a thread does next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Pending {
    /// It has no frame, or a paused one on top.
    Nothing,
    Operation(Operation),
    /// Whatever the native on top announces.
    Native,
    Finished,
}

/// What becomes of a thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Duty {
    /// It takes the host's calls.
    Hosted,
    /// It finishes when its last frame returns.
    Exiting,
    /// It runs one native for the system, within other threads' steps.
    Eager,
}

#[derive(Debug)]
pub(crate) struct Thread {
    pub(crate) frames: Vec<Frame>,
    pub(crate) natives: Vec<Running>,
    pub(crate) registers: Vec<Word>,
    pub(crate) observer: Observer,
    pub(crate) pending: Pending,
    pub(crate) duty: Duty,
    /// The first word of the result of the host's last call.
    pub(crate) returned: Word,
    /// How many quiet bodies it is in.
    pub(crate) quiet: u32,
    /// The address of its copy of each thread-local that it has used.
    pub(crate) locals: Vec<(SymbolId, u64)>,
    /// Its last volatile read that raced, as the address and the write. What it read counts as uninitialised.
    pub(crate) torn: Option<(u64, Mark)>,
}

clone_by_fields!(Thread {
    frames,
    natives,
    registers,
    observer,
    pending,
    duty,
    returned,
    quiet,
    locals,
    torn
});

impl Thread {
    pub(crate) fn new(thread: ThreadId) -> Self {
        let mut observer = Observer {
            thread,
            ..Observer::default()
        };
        *observer.clock.time_mut(thread) = 1;
        Self {
            frames: Vec::new(),
            natives: Vec::new(),
            registers: Vec::new(),
            observer,
            pending: Pending::Nothing,
            duty: Duty::Hosted,
            returned: Word::default(),
            quiet: 0,
            locals: Vec::new(),
            torn: None,
        }
    }

    /// Sets the `pc` of the top frame.
    #[inline(always)]
    pub(crate) fn move_to(&mut self, next: usize) {
        if let Some(Frame {
            activity: Activity::Code { pc, .. },
            ..
        }) = self.frames.last_mut()
        {
            *pc = next as u32;
        }
    }

    /// The native that was called last. There must be one.
    #[inline(always)]
    pub(crate) fn running(&self) -> &Running {
        &self.natives[self.natives.len() - 1]
    }

    #[inline(always)]
    pub(crate) fn running_mut(&mut self) -> &mut Running {
        let last = self.natives.len() - 1;
        &mut self.natives[last]
    }

    /// The registers of the top frame.
    #[inline]
    pub(crate) fn top_registers(&self) -> &[Word] {
        &self.registers[self.frames.last().map_or(0, |frame| frame.base as usize)..]
    }

    /// A hash of where it is, through all its calls.
    #[inline]
    pub(crate) fn site(&self) -> u64 {
        self.frames.last().map_or(0, |frame| match frame.activity {
            Activity::Code { function, pc } => {
                mix(frame.path, u64::from(function.0) << 32 | u64::from(pc))
            }
            Activity::Native => {
                let phase = self.natives.last().and_then(|running| running.phase);
                mix(frame.path, phase.map_or(u64::MAX, u64::from))
            }
            Activity::Paused => frame.path,
        })
    }
}

/// What decides the thread's sequentially consistent future.
impl Hash for Thread {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.pending, self.duty, &self.registers).hash(hasher);
        self.frames
            .iter()
            .for_each(|frame| frame.activity.hash(hasher));
        for running in &self.natives {
            (running.symbol, running.phase, running.locals).hash(hasher);
        }
    }
}

//! What a process can learn about its surroundings, and what it prints.
//!
//! Every execution sees the same: two processors, no environment, the same random bytes, and output that goes nowhere.

use super::allocator::PAGE;
use super::platform::Platform;
use super::{Table, ZERO, constant, errno, strings};
use crate::Native;
use crate::clock::MAX_THREADS;
use crate::machine::Context;
use crate::native::Flow;
use crate::stop::Stop;
use crate::word::{Word, mix};

/// More than one, so that code takes its parallel paths, and few, so that what it makes for each stays small.
const PROCESSORS: u64 = 2;

/// Specification: POSIX, Linux's and Apple's manual pages, and the Windows API.
#[rustfmt::skip]
pub(super) const C_FUNCTIONS: Table = &[
    (&["getpid", "GetCurrentProcessId"], constant(1000)),
    (&["getenv", "getauxval", "isatty", "pthread_atfork", "IsProcessorFeaturePresent"], ZERO),
    (&["sysctlbyname"], Native::invisible(|cx| errno::fail(cx, ENOENT))),
    (&["GetModuleHandleA", "GetModuleHandleW"], constant(1)),
    (&["dlsym", "GetProcAddress"], Native::invisible(look_up)),
    (&["GetEnvironmentVariableW"], Native::invisible(|cx| errno::set(cx, ERROR_ENVVAR_NOT_FOUND).map(|()| Flow::Return))),
    (&["sysconf"], Native::invisible(sysconf)),
    (&["getpagesize"], constant(PAGE)),
    (&["sched_getaffinity"], Native::invisible(affinity)),
    (&["sched_getcpu", "GetCurrentProcessorNumber"], Native::invisible(|cx| cx.give(cx.thread().index() as u64 % PROCESSORS))),
    (&["GetSystemInfo"], Native::invisible(system_info)),
    (&["getrandom"], Native::invisible(|cx| random(cx, 0, cx.argument(1)?))),
    (&["getentropy", "CCRandomGenerateBytes", "arc4random_buf"], Native::invisible(|cx| random(cx, 0, 0))),
    (&["ProcessPrng", "SystemFunction036"], Native::invisible(|cx| random(cx, 0, 1))),
    (&["BCryptGenRandom"], Native::invisible(|cx| random(cx, 1, 0))),
    (&["write"], Native::invisible(write)),
    (&["writev"], Native::invisible(write_vectored)),
    // A process without a console has no handles, and `std` then drops its output.
    (&["GetStdHandle"], ZERO),
];

/// These would read the files of Linux's control groups. Specification: their documentation.
#[rustfmt::skip]
pub(super) const RUNTIME: Table = &[
    (&["std::thread::functions::available_parallelism", "std::thread::available_parallelism"],
        Native::invisible(|cx| cx.give_words(&[Word::new(0), Word::new(PROCESSORS)]))),
    (&["num_cpus::get", "num_cpus::get_physical"], constant(PROCESSORS)),
];

const ENOENT: u64 = 2;
const ERROR_ENVVAR_NOT_FOUND: u64 = 203;

/// How many words each thread has drawn, so that what it draws does not depend on the schedule.
#[derive(Clone, Default, Hash)]
struct Drawn([u64; MAX_THREADS]);

/// Fills the buffer that the arguments from `first` on give, as a pointer and a length.
pub(super) fn random(cx: &mut Context<'_>, first: usize, result: u64) -> Result<Flow, Stop> {
    let (buffer, length, thread) = (
        cx.argument(first)?,
        cx.argument(first + 1)?,
        cx.thread().index(),
    );
    for offset in (0..length).step_by(8) {
        let drawn = &mut cx.state::<Drawn>().0[thread];
        *drawn += 1;
        let (bits, size) = (mix(mix(0, thread as u64), *drawn), (length - offset).min(8));
        cx.write(
            buffer.wrapping_add(offset),
            size,
            Word::new(bits >> (64 - 8 * size)),
        )?;
    }
    cx.give(result)
}

/// Finds a function that has a model, if the program also declares it. It has an address only then.
fn look_up(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let name = strings::text(cx, 1)?;
    let image = cx.machine().image();
    let symbol = super::find(&super::C_FUNCTIONS, &name).and(image.program().lookup(&name));
    cx.give(symbol.map_or(0, |symbol| image.address(symbol)))
}

fn sysconf(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let apple = Platform::of(cx.machine().image().program()) == Platform::Apple;
    match (apple, cx.argument(0)?) {
        // `_SC_PAGESIZE`.
        (false, 30) | (true, 29) => cx.give(PAGE),
        // `_SC_NPROCESSORS_CONF` and `_SC_NPROCESSORS_ONLN`.
        (false, 83 | 84) | (true, 57 | 58) => cx.give(PROCESSORS),
        (_, name) => Err(cx.unsupported(format!("the function `sysconf` with the name {name}"))),
    }
}

fn affinity(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let set = cx.argument(2)?;
    cx.fill(set, Word::new(0), cx.argument(1)?)?;
    cx.write(set, 1, Word::new((1 << PROCESSORS) - 1))?;
    Ok(Flow::Return)
}

fn system_info(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    const SIZE: u64 = 48;
    const PAGE_SIZE: u64 = 4;
    const NUMBER_OF_PROCESSORS: u64 = 32;
    let info = cx.argument(0)?;
    cx.fill(info, Word::new(0), SIZE)?;
    cx.write(info + PAGE_SIZE, 4, Word::new(PAGE))?;
    cx.write(info + NUMBER_OF_PROCESSORS, 4, Word::new(PROCESSORS))?;
    Ok(Flow::Return)
}

/// Checks the bytes that go to the file that the first argument names.
fn discard(cx: &mut Context<'_>, start: u64, length: u64) -> Result<u64, Stop> {
    if !matches!(cx.argument(0)?, 1 | 2) {
        return Err(cx.unsupported("a write to a file"));
    }
    if length > 0 {
        cx.read_bytes(start, length)?;
    }
    Ok(length)
}

fn write(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let written = discard(cx, cx.argument(1)?, cx.argument(2)?)?;
    cx.give(written)
}

fn write_vectored(cx: &mut Context<'_>) -> Result<Flow, Stop> {
    let mut written = 0;
    for index in 0..cx.argument(2)? {
        let slice = cx.argument(1)?.wrapping_add(16 * index);
        let (start, length) = (cx.read(slice, 8)?, cx.read(slice + 8, 8)?);
        written += discard(cx, cx.defined(start)?, cx.defined(length)?)?;
    }
    cx.give(written)
}

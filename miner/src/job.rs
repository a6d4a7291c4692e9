//! Work on another thread, whose panic becomes an internal error.

use crate::Error;
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread::{Builder, JoinHandle};

/// The front end recurses as deeply as its input nests.
const STACK: usize = 64 << 20;

/// Work that runs beside its owner, or else when its result is asked for. Dropping it abandons it.
pub(crate) enum Job<T> {
    Running(JoinHandle<T>),
    Deferred(Box<dyn FnOnce() -> T>),
}

impl<T: Send + 'static> Job<T> {
    pub(crate) fn start(
        beside: bool,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<Job<T>, Error> {
        if beside {
            let thread = Builder::new().stack_size(STACK).spawn(work);
            thread.map(Job::Running).map_err(no_thread)
        } else {
            Ok(Job::Deferred(Box::new(work)))
        }
    }

    pub(crate) fn finish(self) -> Result<T, Error> {
        match self {
            Job::Running(thread) => thread.join(),
            Job::Deferred(work) => catch_unwind(AssertUnwindSafe(work)),
        }
        .map_err(panicked)
    }
}

/// Runs `work` on a large stack and waits for it.
pub(crate) fn guarded<T: Send>(work: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
    std::thread::scope(|scope| {
        let thread = Builder::new().stack_size(STACK).spawn_scoped(scope, work);
        thread.map_err(no_thread)?.join().map_err(panicked)?
    })
}

/// Runs `own` here, and `other` beside it or else after it.
pub(crate) fn both<A, B: Send>(
    beside: bool,
    own: impl FnOnce() -> A,
    other: impl FnOnce() -> B + Send,
) -> Result<(A, B), Error> {
    if !beside {
        return Ok((own(), other()));
    }
    std::thread::scope(|scope| {
        let thread = Builder::new().stack_size(STACK).spawn_scoped(scope, other);
        let thread = thread.map_err(no_thread)?;
        Ok((own(), thread.join().map_err(panicked)?))
    })
}

fn no_thread(error: std::io::Error) -> Error {
    Error::new(
        format!("cannot start a thread: {error}"),
        "raise the limit on memory or on processes, or try `--jobs 1`",
    )
}

fn panicked(payload: Box<dyn Any + Send>) -> Error {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    Error::internal(
        text.or(payload.downcast_ref().copied())
            .unwrap_or("a panic"),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_is_an_internal_error() {
        let fail = || -> Result<(), Error> { panic!("broken {}", 1) };
        let jobs = [true, false].map(|beside| Job::start(beside, fail)?.finish()?);
        for result in jobs.into_iter().chain([guarded(fail)]) {
            let text = result.unwrap_err().to_string();
            assert!(
                text.starts_with("error: internal error: broken 1"),
                "{text}"
            );
        }
    }
}

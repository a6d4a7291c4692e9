//! The proof alone, for the benchmark. This module has no stable API.

use crate::job::guarded;
use crate::modelling::{self, Attempt};
use crate::{Error, Settings, Source, compiling, traces};
use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

/// How long one job takes to lower, trace, mine and prove compiled code.
pub fn proof(source: &Source) -> Result<Duration, Error> {
    guarded(|| {
        let settings = Settings {
            jobs: Some(NonZeroUsize::MIN),
            ..Settings::default()
        };
        let compiled = compiling::compile_one(source, &settings)?;
        let refused = |refusal: modelling::Refusal| refusal.into_error(&compiled);
        let start = Instant::now();
        let lowered = modelling::lower(&compiled, &settings).map_err(refused)?;
        let attempt = Attempt::start(lowered, traces::native(source), &settings, &|_| {})?;
        attempt.finish(false, &|_| {})?.map_err(refused)?;
        Ok(start.elapsed())
    })
}

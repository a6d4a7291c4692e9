//! The time and peak memory of a process.

use crate::{Bench, Result};
use serde::de::DeserializeOwned;
use std::fs::File;
use std::io::{Read, Seek};
use std::process::Command;
use std::time::Instant;
use wait4::Wait4;

/// A process that has ended.
pub(crate) struct Run {
    pub(crate) output: String,
    pub(crate) errors: String,
    /// By the clock on the wall.
    pub(crate) seconds: f64,
    /// User and system seconds, with those of its children.
    pub(crate) cpu: f64,
    /// Its peak resident memory, in bytes.
    pub(crate) memory: u64,
}

/// Something to time, which runs a process anew at each call.
pub(crate) type Contender<'a> = &'a dyn Fn() -> Result<Run>;

impl Run {
    /// The JSON that it printed, among other lines or not.
    pub(crate) fn json<T: DeserializeOwned>(&self) -> Result<T> {
        let start = self.output.find('{').ok_or("no JSON was printed")?;
        let mut input = serde_json::Deserializer::from_str(&self.output[start..]);
        Ok(T::deserialize(&mut input)?)
    }
}

/// Runs a command, which must end with `code`.
pub(crate) fn run(command: &mut Command, code: i32) -> Result<Run> {
    // Unlike a pipe, a file never makes the process wait.
    let (output, errors) = (tempfile::tempfile()?, tempfile::tempfile()?);
    command.stdout(output.try_clone()?);
    command.stderr(errors.try_clone()?);
    let start = Instant::now();
    let child = command.spawn();
    let usage = child
        .map_err(|error| format!("cannot run {:?}: {error}", command.get_program()))?
        .wait4()?;
    let run = Run {
        seconds: start.elapsed().as_secs_f64(),
        cpu: (usage.rusage.utime + usage.rusage.stime).as_secs_f64(),
        memory: usage.rusage.maxrss,
        output: contents(output)?,
        errors: contents(errors)?,
    };
    if usage.status.code() != Some(code) {
        let (status, Run { output, errors, .. }) = (usage.status, run);
        return Err(format!("{command:?} gave {status}, not {code}\n{output}{errors}").into());
    }
    Ok(run)
}

fn contents(mut file: File) -> Result<String> {
    let mut text = String::new();
    file.rewind()?;
    file.read_to_string(&mut text)?;
    Ok(text)
}

impl Bench {
    /// The median run of each contender. They take turns, so that a busy spell slows them alike.
    pub(crate) fn race<const N: usize>(&self, contenders: [Contender; N]) -> Result<[Run; N]> {
        let mut all = [const { Vec::new() }; N];
        for _ in 0..self.runs {
            for (contender, runs) in contenders.iter().zip(&mut all) {
                runs.push(contender()?);
            }
        }
        Ok(all.map(|mut runs| {
            runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
            runs.swap_remove(runs.len() / 2)
        }))
    }
}

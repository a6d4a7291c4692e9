//! The time and peak memory of a process.

use crate::{Bench, Result};
use serde::de::DeserializeOwned;
use std::io::{Read, Seek};
use std::process::Command;
use std::time::Instant;
use wait4::Wait4;

/// A process that has ended.
pub(crate) struct Run {
    command: String,
    pub(crate) code: Option<i32>,
    pub(crate) output: String,
    /// From its start to its end, by the clock on the wall.
    pub(crate) seconds: f64,
    /// Its peak resident memory, in bytes.
    pub(crate) memory: u64,
}

impl Run {
    /// The run, if it had this exit code.
    pub(crate) fn expecting(self, code: i32) -> Result<Run> {
        if self.code == Some(code) {
            return Ok(self);
        }
        let ending = self.code.map_or("was killed".to_owned(), |found| {
            format!("ended with {found}, not {code}")
        });
        Err(format!("{} {ending}\n{}", self.command, self.output).into())
    }

    pub(crate) fn json<T: DeserializeOwned>(&self) -> Result<T> {
        Ok(serde_json::from_str(&self.output)?)
    }
}

pub(crate) fn run(command: &mut Command) -> Result<Run> {
    // Unlike a pipe, a file never makes the process wait.
    let mut file = tempfile::tempfile()?;
    command.stdout(file.try_clone()?);
    let start = Instant::now();
    let child = command.spawn();
    let usage = child
        .map_err(|error| format!("cannot run {:?}: {error}", command.get_program()))?
        .wait4()?;
    let seconds = start.elapsed().as_secs_f64();
    let mut output = String::new();
    file.rewind()?;
    file.read_to_string(&mut output)?;
    Ok(Run {
        command: format!("{command:?}"),
        code: usage.status.code(),
        output,
        seconds,
        memory: usage.rusage.maxrss,
    })
}

/// The item with the median key. Of two in the middle, it is the greater.
pub(crate) fn median<T>(mut items: Vec<T>, key: impl Fn(&T) -> f64) -> T {
    items.sort_by(|a, b| key(a).total_cmp(&key(b)));
    items.swap_remove(items.len() / 2)
}

impl Bench {
    /// Runs the commands in turn, again and again, so that a busy spell slows them alike. Each must
    /// end with its code.
    pub(crate) fn repeat<const N: usize>(
        &self,
        mut commands: [(Command, i32); N],
    ) -> Result<[Vec<Run>; N]> {
        let mut runs = [const { Vec::new() }; N];
        for _ in 0..self.options.runs.get() {
            for ((command, code), runs) in commands.iter_mut().zip(&mut runs) {
                runs.push(run(command)?.expecting(*code)?);
            }
        }
        Ok(runs)
    }

    /// For each command, its run of median time, with the peak memory of all its runs.
    pub(crate) fn time<const N: usize>(&self, commands: [(Command, i32); N]) -> Result<[Run; N]> {
        Ok(self.repeat(commands)?.map(|runs| Run {
            memory: peak(&runs),
            ..median(runs, |run| run.seconds)
        }))
    }

    /// The whole command, with JSON for its output.
    pub(crate) fn miner(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(&self.miner);
        command
            .args(arguments)
            .args(["--json", "--replay"])
            .arg(self.scratch.path());
        command
    }
}

pub(crate) fn peak(runs: &[Run]) -> u64 {
    runs.iter().map(|run| run.memory).max().unwrap_or(0)
}

/// This program, as one of its probes.
pub(crate) fn probe(arguments: &[&str]) -> Result<(Command, i32)> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args(arguments);
    Ok((command, 0))
}

//! The `miner` command.

fn main() -> std::process::ExitCode {
    miner::cli::miner()
}

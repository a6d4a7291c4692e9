//! The `cargo miner` command.

fn main() -> std::process::ExitCode {
    miner::cli::cargo_miner()
}

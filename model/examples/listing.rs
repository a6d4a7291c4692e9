//! Prints the step program of each file: `cargo run -p miner-model --example listing FILE.rs`.

fn main() -> std::io::Result<()> {
    for path in std::env::args().skip(1) {
        match miner_model::lower(&std::fs::read_to_string(&path)?, &Default::default()) {
            Ok(program) => {
                println!(
                    "{path}: {} locations, {} registers\n{program}",
                    program.locations.len(),
                    program.registers.len()
                );
                for remark in program.assumptions.iter().chain(&program.warnings) {
                    println!("{path}:{}: note: {}", remark.span.line, remark.text);
                }
            }
            Err(error) => println!(
                "{path}:{}: error: {error}",
                error.span.unwrap_or_default().line
            ),
        }
    }
    Ok(())
}

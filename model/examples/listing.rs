//! Prints the step programs of each file: `cargo run -p miner-model --example listing FILE.rs`.

use compiler::{Input, Selection};

fn main() {
    for path in std::env::args().skip(1) {
        let input = match std::fs::read_to_string(&path) {
            Ok(text) => Input::Text {
                name: path.clone(),
                text,
            },
            Err(error) => return eprintln!("{path}: {error}"),
        };
        let all = match compiler::compile(&input, &Default::default(), &Selection::default()) {
            Ok(all) => all,
            Err(error) => {
                println!("{error}");
                continue;
            }
        };
        for compiled in &all {
            match miner_model::lower(
                compiled,
                &miner_model::Request {
                    kind: None,
                    readers: true,
                },
            ) {
                Ok(lowered) => {
                    for program in lowered.iter().map(|lowered| &lowered.program) {
                        let sizes = (program.locations.len(), program.registers.len());
                        println!(
                            "{path}: {} locations, {} registers\n{program}",
                            sizes.0, sizes.1
                        );
                        for remark in &program.assumptions {
                            println!("{path}:{}: note: {}", remark.span.line, remark.text);
                        }
                    }
                }
                Err(refusal) => println!("{path}:{}: refused: {refusal}", refusal.place.line),
            }
        }
    }
}

//! The front end: Rust source to a step program.
//!
//! | Stage | Module |
//! |---|---|
//! | Parse, index the items, resolve names | `parse`, `items`, `resolve` |
//! | Find the structure and lay it out | `structure`, `layout`, `words` |
//! | Reduce each function to a core language | `desugar`, `infer`, `ast` |
//! | Evaluate it partially, inlining `library/` too | `eval`, `value`, `graph` |
//! | Shrink the graph and allocate registers | `optimize` |
//! | Name the registers, check the rest of the file, build the program | `names`, `vet`, `assemble` |

mod assemble;
mod ast;
mod desugar;
mod error;
mod eval;
mod graph;
mod infer;
mod items;
mod layout;
mod names;
mod optimize;
mod parse;
mod resolve;
mod structure;
mod ty;
mod value;
mod vet;
mod words;

pub use error::Error;

use crate::{Program, Role};

/// The stack of the thread that lowers a file. The limits on nesting keep well within it.
const STACK_BYTES: usize = 128 << 20;

/// What is read of `std`, `crossbeam` and `parking_lot`, as source.
const LIBRARY: &str = concat!(
    include_str!("front/library/values.rs"),
    include_str!("front/library/memory.rs"),
    include_str!("front/library/sync.rs"),
    include_str!("front/library/epoch.rs"),
    include_str!("front/library/crates.rs"),
);

/// What the file alone does not say.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The struct to lower, where the file has several.
    pub type_name: Option<String>,
    /// Methods that are operations whatever their names.
    pub roles: Vec<(String, Role)>,
    /// Public methods that are assumed never to be called.
    pub ignored: Vec<String>,
    /// Whether temporaries are dropped as in editions before 2024.
    pub edition_2021: bool,
}

/// Lowers the set, stack or queue that `source` defines.
///
/// ```
/// let source = "
///     use std::sync::Mutex;
///     struct Node { value: u32, next: Option<Box<Node>> }
///     #[derive(Default)]
///     pub struct Pile { top: Mutex<Option<Box<Node>>> }
///     impl Pile {
///         pub fn push(&self, value: u32) {
///             let mut top = self.top.lock().unwrap();
///             *top = Some(Box::new(Node { value, next: top.take() }));
///         }
///         pub fn pop(&self) -> Option<u32> {
///             let mut top = self.top.lock().unwrap();
///             let node = top.take()?;
///             *top = node.next;
///             Some(node.value)
///         }
///     }";
/// let program = miner_model::lower(source, &Default::default())?;
/// assert_eq!(program.kind, miner_model::Kind::Stack);
/// # Ok::<(), miner_model::Error>(())
/// ```
pub fn lower(source: &str, options: &Options) -> Result<Program, Error> {
    let run = || {
        let file = parse::parse(source)?;
        let library = syn::parse_file(LIBRARY).expect("the library parses");
        let items = items::Items::new(&library, &file);
        let mut last_error = None;
        for reading in words::readings(&items, &file) {
            let mut items = items::Items::new(&library, &file);
            reading.apply(&mut items);
            match assemble::assemble(&items, options) {
                Ok(program) => return Ok(program),
                Err(error) => last_error = Some(error),
            }
        }
        last_error.map_or_else(|| assemble::assemble(&items, options), Err)
    };
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, run)
            .map_err(|error| {
                Error::new(
                    error::Site::default(),
                    format!("cannot start the thread that reads the file: {error}"),
                )
                .help("allow the process more memory")
            })?;
        thread
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

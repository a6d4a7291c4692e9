//! The candidates that a user supplies: template files, and lemmas written by hand.

use crate::diagnostic::Diagnostic;
use crate::source::read_text;
use crate::{Error, Settings, Source};
use model::{Instr, Loc, Program, Span};
use std::collections::BTreeSet;
use std::path::Path;
use templates::{Lemma, Names, Scope, Templates, is_shared_write};

/// The largest template file, in MiB.
const MAX_FILE: u64 = 1;
/// The most ways to fill in the templates. It bounds the time and memory of mining.
const MAX_FILLINGS: usize = 100_000;

/// One `--lemma`.
#[derive(Clone, Debug)]
pub(crate) struct ManualLemma {
    pub(crate) line: u32,
    /// The formula as it was given.
    pub(crate) text: String,
    /// Inlining gives a line several locations. This is the lemma at each that has its names.
    pub(crate) lemmas: Vec<Lemma>,
    /// The locations that lack one of its names.
    pub(crate) skipped: Vec<Loc>,
}

/// The built-in templates, as the template files change them in turn.
pub(crate) fn templates(program: &Program, settings: &Settings) -> Result<Templates, Error> {
    let extend = |templates: Templates, path: &Path| {
        let text = read_text(path, "a template file", MAX_FILE)?.text;
        let source = Source::new(path.display().to_string(), text);
        let templates = templates
            .extended(&source.text)
            .map_err(|error| located(error, &source, "docs/templates.md describes the language"))?;
        match templates.fillings(program) {
            ..=MAX_FILLINGS => Ok(templates),
            count => Err(Error::new(
                format!(
                    "the templates of `{}` can be filled in {count} ways, and the limit is {MAX_FILLINGS}",
                    source.name
                ),
                "use fewer templates that have all of `p`, `q` and `r`",
            )),
        }
    };
    let mut paths = settings.templates.iter();
    let templates = paths.try_fold(Templates::builtin(), |templates, path| {
        extend(templates, path)
    })?;
    Ok(templates.with_goals())
}

/// The lemmas that were written by hand, in the order given.
pub(crate) fn lemmas(
    source: &Source,
    program: &Program,
    settings: &Settings,
) -> Result<Vec<ManualLemma>, Error> {
    let arguments = settings.lemmas.iter();
    arguments
        .map(|argument| lemma(source, program, argument))
        .collect()
}

fn lemma(source: &Source, program: &Program, argument: &str) -> Result<ManualLemma, Error> {
    // Columns count through the whole argument, so it is shown on one line.
    let shown = Source::new("--lemma", argument.replace(char::is_whitespace, " "));
    let parts = shown.text.split_once(':');
    let Some((Ok(line), (number, text))) = parts.map(|parts| (parts.0.trim().parse(), parts))
    else {
        let diagnostic = Diagnostic::new("expected a line number, a colon and a formula")
            .at(
                Span {
                    file: 0,
                    line: 1,
                    column: 1,
                },
                "",
            )
            .help("for example: --lemma '42:pred.next == curr'");
        return Err(Error::in_source(&diagnostic, &shown));
    };
    let mut manual = ManualLemma {
        line,
        text: text.trim().to_owned(),
        lemmas: Vec::new(),
        skipped: Vec::new(),
    };
    let mut mistakes = Vec::new();
    for loc in locations(source, program, line)? {
        let scope = Scope::At(loc);
        match Names::of(program, scope).parse(text) {
            Ok(formula) => manual.lemmas.push(Lemma { scope, formula }),
            Err(error) => {
                manual.skipped.push(loc);
                mistakes.push(error);
            }
        }
    }
    // The location at which most of the formula made sense is the one that was meant.
    match mistakes.into_iter().max_by_key(|error| error.column) {
        Some(mut error) if manual.lemmas.is_empty() && !is_compiled_away(source, text, &error) => {
            error.column += number.chars().count() + 1;
            let help =
                format!("a lemma can name the variables that are still in use at line {line}");
            Err(located(error, &shown, &help))
        }
        _ => Ok(manual),
    }
}

/// Whether a formula fails only on a temporary, or on a name that the source does have. Which of those
/// a step keeps is the compiler's choice, so it is no mistake of the user's.
fn is_compiled_away(source: &Source, text: &str, error: &templates::Error) -> bool {
    let is_outside = |letter: char| !(letter.is_alphanumeric() || letter == '_');
    let rest: String = text.chars().skip(error.column - 1).collect();
    let name = rest
        .split(is_outside)
        .find(|word| !["", "node_of", "owner"].contains(word));
    let is_temporary = |name: &str| {
        name.strip_prefix("tmp")
            .is_some_and(|number| number.parse::<u8>().is_ok())
    };
    error.is_unknown_name()
        && name.is_some_and(|name| {
            is_temporary(name) || source.text.split(is_outside).any(|word| word == name)
        })
}

/// Where a lemma for this line goes: at its writes, or else at its atomic reads and its locks. A line
/// that only reads or frees a node has no place for one.
fn locations(source: &Source, program: &Program, line: u32) -> Result<Vec<Loc>, Error> {
    let takes_lemmas: fn(&Instr) -> bool = |instr| match instr {
        Instr::Access(_) => instr.is_sync() || is_shared_write(instr),
        _ => matches!(instr, Instr::Lock { .. }),
    };
    let on_line = |wanted: fn(&Instr) -> bool| -> Vec<Loc> {
        let found = program
            .iter()
            .filter(|(_, at)| (at.span.file, at.span.line) == (0, line) && wanted(&at.instr));
        found.map(|(loc, _)| loc).collect()
    };
    let mut choices = [is_shared_write, takes_lemmas].into_iter().map(on_line);
    let touches =
        on_line(|instr| matches!(instr, Instr::Access(_) | Instr::Read(_) | Instr::Free(_)));
    let found = choices.find(|found| !found.is_empty());
    found.or((!touches.is_empty()).then(Vec::new)).ok_or_else(|| {
        let possible = program.iter().filter(|(_, at)| takes_lemmas(&at.instr));
        let lines: BTreeSet<u32> = possible.map(|(_, at)| at.span.line).collect();
        let lines: Vec<String> = lines.iter().map(u32::to_string).collect();
        let mut diagnostic = Diagnostic::new(format!(
            "`--lemma` names line {line}, where no operation has a write, an atomic access or a lock"
        ));
        let code = line.checked_sub(1).and_then(|index| source.text.lines().nth(index as usize));
        if let Some(code) = code {
            let column = 1 + code.chars().take_while(|c| c.is_whitespace()).count() as u32;
            diagnostic = diagnostic.at(Span { file: 0, line, column }, "");
        }
        let help = format!("the lines that can have a lemma are {}", lines.join(", "));
        Error::in_source(&diagnostic.help(help), source)
    })
}

fn located(error: templates::Error, source: &Source, help: &str) -> Error {
    let span = Span {
        file: 0,
        line: error.line as u32,
        column: error.column as u32,
    };
    Error::in_source(
        &Diagnostic::new(error.message).at(span, "").help(help),
        source,
    )
}

//! Murphi text: indented lines, identifiers and strings.

use std::collections::HashSet;

/// Murphi's keywords, and the lower-case names that every model declares.
const RESERVED: &str = "alias array assert assume begin boolean by case clear const cover do else \
    elsif end endalias endexists endfor endforall endfunction endif endprocedure endrecord endrule \
    endruleset endstartstate endswitch endwhile enum error exists false for forall function if \
    invariant isundefined liveness of procedure put real record return rule ruleset scalarset \
    startstate switch then to true type undefine union var while \
    anchor bit claimed done first fixed heap key keys last life listed members n next nodes nowhere null other_key pc ptr \
    role saw_absent saw_present tag taken unlinked";

/// Lines at a current depth.
#[derive(Default)]
pub(super) struct Text {
    lines: Vec<String>,
    depth: usize,
}

impl Text {
    pub(super) fn line(&mut self, line: impl AsRef<str>) {
        let line = format!("{}{}", "  ".repeat(self.depth), line.as_ref());
        self.lines.push(line.trim_end().to_owned());
    }

    pub(super) fn lines(&mut self, lines: impl IntoIterator<Item = impl AsRef<str>>) {
        lines.into_iter().for_each(|line| self.line(line));
    }

    /// Some lines and a blank one.
    pub(super) fn paragraph(&mut self, text: &str) {
        self.lines(text.lines().chain([""]));
    }

    pub(super) fn append(&mut self, text: Text) {
        self.lines(text.lines);
    }

    /// A comment, whatever characters it has.
    pub(super) fn comment(&mut self, comment: &str) {
        self.line(format!("-- {}", comment.replace(char::is_control, " ")));
    }

    /// A line that begins a block.
    pub(super) fn open(&mut self, line: impl AsRef<str>) {
        self.line(line);
        self.depth += 1;
    }

    /// A line that ends one block and begins the next.
    pub(super) fn turn(&mut self, line: impl AsRef<str>) {
        self.depth -= 1;
        self.open(line);
    }

    /// Ends a block.
    pub(super) fn close(&mut self) {
        self.depth -= 1;
        self.line("end;");
    }

    /// Ends every open block, and leaves a blank line.
    pub(super) fn close_all(&mut self) {
        (0..self.depth).for_each(|_| self.close());
        self.line("");
    }

    pub(super) fn len(&self) -> usize {
        self.lines.len()
    }

    pub(super) fn finish(self) -> String {
        self.lines.join("\n").trim_end().to_owned() + "\n"
    }
}

/// Hands out identifiers that differ from each other and from the reserved words.
#[derive(Clone, Default)]
pub(super) struct Identifiers(HashSet<String>);

impl Identifiers {
    /// A new lower-case identifier that resembles a Rust expression.
    pub(super) fn fresh(&mut self, name: &str) -> String {
        let words = name.split(|c: char| !c.is_ascii_alphanumeric());
        let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        let mut base = words.join("_").to_ascii_lowercase();
        if !base.starts_with(|c: char| c.is_ascii_alphabetic()) {
            base.insert(0, 'v');
        }
        if RESERVED.split(' ').any(|word| word == base) {
            base.push('_');
        }
        let (mut identifier, mut copy) = (base.clone(), 1);
        while !self.0.insert(identifier.clone()) {
            copy += 1;
            identifier = format!("{}_{copy}", base.trim_end_matches('_'));
        }
        identifier
    }
}

/// A string literal. Rumur copies these into C, so they keep to plain characters.
pub(super) fn quoted(text: &str) -> String {
    let is_special = |c: char| !(' '..='~').contains(&c) || "\"\\%?".contains(c);
    format!("\"{}\"", text.replace(is_special, "_"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn identifiers_are_legal_and_distinct() {
        let mut identifiers = Identifiers::default();
        let cases = [
            ("w.curr", "w_curr"),
            ("w_curr", "w_curr_2"),
            ("End", "end_"),
            ("end", "end_2"),
            ("_succ.tag()", "succ_tag"),
            ("前", "v"),
            ("_0", "v0"),
        ];
        for (name, expected) in cases {
            assert_eq!(identifiers.fresh(name), expected);
        }
    }
}

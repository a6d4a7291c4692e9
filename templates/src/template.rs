//! Template files.

use crate::filling::{check_names, variable};
use crate::syntax::{self, Error, Expr, Path};

/// The newest version of the file format.
const VERSION: u32 = 1;
/// How many templates one file may hold.
const MAX_TEMPLATES: usize = 500;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Write,
    Always,
    Unlocked,
    Rest,
}

#[derive(Clone, Debug)]
pub(crate) struct Template {
    pub(crate) place: Place,
    pub(crate) name: String,
    pub(crate) pattern: Expr,
}

/// A set of templates.
#[derive(Clone, Debug, Default)]
pub struct Templates(pub(crate) Vec<Template>);

impl Templates {
    /// Those of `builtin.templates`.
    pub fn builtin() -> Templates {
        Templates::default()
            .extended(include_str!("../builtin.templates"))
            .expect("a test parses the built-in templates")
    }

    /// Those of `equality.templates`.
    pub fn equality() -> Templates {
        Templates::default()
            .extended(include_str!("../equality.templates"))
            .expect("a test parses the equality templates")
    }

    /// These templates as a file changes them: it adds new names, replaces known ones, and with a
    /// `clear` line removes all that came before.
    pub fn extended(mut self, text: &str) -> Result<Templates, Error> {
        let lines = (1..)
            .zip(text.lines())
            .map(|(number, line)| (number, line.split('#').next().unwrap_or(line)));
        let mut lines = lines.filter(|(_, line)| !line.trim().is_empty());
        let (number, header) = lines.next().unwrap_or((1, ""));
        check_version(header).map_err(|error| Error {
            line: number,
            ..error
        })?;
        for (line, text) in lines {
            if text.trim() == "clear" {
                self.0.clear();
                continue;
            }
            let template = Template::parse(text).map_err(|error| Error { line, ..error })?;
            self.0
                .retain(|old| (old.place, &old.name) != (template.place, &template.name));
            self.0.push(template);
            if self.0.len() > MAX_TEMPLATES {
                return Err(Error {
                    line,
                    column: 1,
                    message: format!("there may be at most {MAX_TEMPLATES} templates"),
                });
            }
        }
        Ok(self)
    }

    /// These templates, and the built-in `rest` ones. Those state what a proof has to show, so
    /// a file must not be able to take them away.
    pub fn with_goals(mut self) -> Templates {
        let builtin = Templates::builtin().0.into_iter();
        self.0
            .extend(builtin.filter(|template| template.place == Place::Rest));
        self
    }
}

fn check_version(header: &str) -> Result<(), Error> {
    match header
        .trim()
        .strip_prefix("version")
        .map(|number| number.trim().parse::<u32>())
    {
        Some(Ok(1..=VERSION)) => Ok(()),
        Some(Ok(version)) => Err(Error::at(
            1,
            format!(
                "this release reads template files up to version {VERSION}, not version {version}"
            ),
        )),
        _ => Err(Error::at(
            1,
            format!("a template file begins with the line `version {VERSION}`"),
        )),
    }
}

impl Template {
    fn parse(line: &str) -> Result<Template, Error> {
        let indent = 1 + line.chars().take_while(|c| c.is_whitespace()).count();
        let malformed = || {
            Error::at(
                indent,
                "expected a template, such as `write link: p.next == q`",
            )
        };
        let (head, formula) = line.split_once(':').ok_or_else(malformed)?;
        let [place, name] = head.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err(malformed());
        };
        let place = match place {
            "write" => Place::Write,
            "always" => Place::Always,
            "unlocked" => Place::Unlocked,
            "rest" => Place::Rest,
            _ => {
                return Err(Error::at(
                    indent,
                    format!("expected `write`, `always`, `unlocked` or `rest`, found `{place}`"),
                ));
            }
        };
        if name == "manual" {
            return Err(Error::at(
                head.trim_end().chars().count() + 1 - name.len(),
                "the name `manual` is kept for lemmas that are written by hand",
            ));
        }
        let pattern = syntax::parse(formula, head.chars().count() + 2)?;
        let misplaced = |path: &&Path| match (variable(path), place) {
            ("n", Place::Write) => true,
            ("b" | "key", _) => place != Place::Write,
            _ => false,
        };
        if let Some(path) = pattern.paths().into_iter().find(misplaced) {
            let verb = if place == Place::Write {
                "cannot be used"
            } else {
                "can be used only"
            };
            return Err(Error::at(
                path.column,
                format!("`{}` {verb} in a `write` template", variable(path)),
            ));
        }
        check_names(&pattern)?;
        Ok(Template {
            place,
            name: name.to_owned(),
            pattern,
        })
    }
}

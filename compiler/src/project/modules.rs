//! A quick guess at a crate's files from its tokens, before its dependencies are built.
//!
//! It ignores cfgs and looks inside macros, so it may find too much. Where a macro could hide a
//! file, it says so. rustc has the last word.

use crate::sources::paths;
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

const INCLUDES: [&str; 3] = ["include", "include_str", "include_bytes"];

/// What the tokens of a crate's files mention.
#[derive(Default)]
pub(super) struct Outline {
    /// Where its modules and included files may be. Not all of these exist.
    pub(super) files: BTreeSet<PathBuf>,
    /// Whether it has a module whose file cannot be told.
    pub(super) hides_modules: bool,
    /// The files of its `include_str!` and `include_bytes!`.
    pub(super) quoted: BTreeSet<PathBuf>,
    /// Whether it may have any file but its root.
    pub(super) reads_files: bool,
    /// The names that start a path and are not its own modules.
    pub(super) crates: BTreeSet<String>,
}

/// Tokens, with where the files that they name are.
struct Scope {
    tokens: TokenStream,
    /// The folder of their file.
    beside: PathBuf,
    /// The folder of their child modules.
    children: PathBuf,
    /// Whether they are the list of a `use { … }`.
    in_use: bool,
}

impl Outline {
    /// The outline of the crate whose root file has this text. Other files are read from the disk.
    pub(super) fn new(root: &Path, text: &str) -> Self {
        let mut walk = Walk::default();
        walk.add_text(root, text, paths::folder(root));
        while let Some(scope) = walk.pending.pop() {
            walk.scan(scope);
        }
        let Walk {
            mut outline,
            modules,
            ..
        } = walk;
        outline.crates.retain(|name| !modules.contains(name));
        outline.reads_files |= outline.hides_modules || !outline.files.is_empty();
        outline
    }
}

#[derive(Default)]
struct Walk {
    outline: Outline,
    /// The modules that the crate declares, which may have a crate's name.
    modules: BTreeSet<String>,
    pending: Vec<Scope>,
}

impl Walk {
    fn add_text(&mut self, file: &Path, text: &str, children: &Path) {
        let shebang = text.starts_with("#!") && !text[2..].trim_start().starts_with('[');
        let text = if shebang {
            text.split_once('\n').unwrap_or_default().1
        } else {
            text
        };
        match text.parse() {
            Ok(tokens) => self.pending.push(Scope {
                tokens,
                beside: paths::folder(file).to_owned(),
                children: children.to_owned(),
                in_use: false,
            }),
            Err(_) => self.outline.hides_modules = true,
        }
    }

    fn add_file(&mut self, file: &Path, children: Option<&Path>) {
        let file = paths::normal(file);
        if self.outline.files.insert(file.clone())
            && file.is_file()
            && let Ok(text) = fs::read_to_string(&file)
        {
            self.add_text(&file, &text, children.unwrap_or(paths::folder(&file)));
        }
    }

    fn scan(
        &mut self,
        Scope {
            tokens,
            beside,
            children,
            in_use,
        }: Scope,
    ) {
        use TokenTree::{Group, Ident, Punct};
        let tokens: Vec<_> = tokens.into_iter().collect();
        let mut redirections = Vec::new();
        let mut inline = None;
        for (index, token) in tokens.iter().enumerate() {
            match (token, &tokens[index + 1..]) {
                (Punct(hash), [Group(attribute), ..]) if hash.as_char() == '#' => {
                    redirections.extend(path_attributes(attribute.stream()));
                }
                (Ident(word), [Ident(name), rest @ ..]) if word == "mod" => {
                    let name = name.to_string().trim_start_matches("r#").to_owned();
                    let own = children.join(&name);
                    if let [Group(_), ..] = rest {
                        inline = Some(redirections.pop().map_or(own, |path| children.join(path)));
                    } else {
                        self.add_file(&own.with_extension("rs"), Some(&own));
                        self.add_file(&own.join("mod.rs"), None);
                        for path in redirections.drain(..) {
                            self.add_file(&beside.join(&path), None);
                            self.add_file(&children.join(&path), None);
                        }
                    }
                    self.modules.insert(name);
                }
                (Ident(word), _) if word == "mod" => self.outline.hides_modules = true,
                (Ident(word), rest) if INCLUDES.iter().any(|name| word == name) => {
                    self.outline.reads_files = true;
                    if let [Punct(_), Group(arguments), ..] = rest
                        && let Some(path) = arguments
                            .stream()
                            .into_iter()
                            .next()
                            .as_ref()
                            .and_then(string)
                    {
                        if word == "include" {
                            self.add_file(&beside.join(path), None);
                        } else {
                            self.outline
                                .quoted
                                .insert(paths::normal(&beside.join(path)));
                        }
                    }
                }
                (Ident(word), [Ident(name), ..]) if word == "use" || word == "crate" => {
                    self.outline.crates.insert(name.to_string());
                }
                (Ident(name), [Ident(word), ..]) if word == "as" && in_use => {
                    self.outline.crates.insert(name.to_string());
                }
                (Ident(name), [Punct(first), Punct(second), ..])
                    if [first.as_char(), second.as_char()] == [':'; 2] =>
                {
                    self.outline.crates.insert(name.to_string());
                }
                (Group(group), _) => {
                    let inline = inline.take_if(|_| group.delimiter() == Delimiter::Brace);
                    let children = inline.unwrap_or_else(|| children.clone());
                    let in_use = matches!(&tokens[..index], [.., Ident(word)] if word == "use");
                    self.pending.push(Scope {
                        tokens: group.stream(),
                        beside: beside.clone(),
                        children,
                        in_use,
                    });
                }
                _ => {}
            }
        }
    }
}

/// Each `path = "…"` of an attribute, also under `cfg_attr`.
fn path_attributes(attribute: TokenStream) -> Vec<String> {
    let (mut paths, mut pending) = (Vec::new(), vec![attribute]);
    while let Some(tokens) = pending.pop() {
        let tokens: Vec<_> = tokens.into_iter().collect();
        for (index, token) in tokens.iter().enumerate() {
            match token {
                TokenTree::Ident(word) if word == "path" => {
                    paths.extend(tokens.get(index + 2).and_then(string))
                }
                TokenTree::Group(group) => pending.push(group.stream()),
                _ => {}
            }
        }
    }
    paths
}

fn string(token: &TokenTree) -> Option<String> {
    let TokenTree::Literal(literal) = token else {
        return None;
    };
    Some(
        syn::parse2::<syn::LitStr>(TokenTree::from(literal.clone()).into())
            .ok()?
            .value(),
    )
}

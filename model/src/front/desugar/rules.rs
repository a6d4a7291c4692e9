//! Expands calls of the file's own `macro_rules!`.

use super::Desugar;
use super::control::is_present;
use super::matcher::{is_readable, matches, pieces, transcribe};
use crate::front::ast::Expr;
use crate::front::error::Error;
use crate::front::items::name;
use crate::front::parse::check_depth;
use proc_macro2::TokenTree;
use rustc_hash::FxHashSet;
use std::borrow::Cow;
use syn::parse::Parser;
use syn::spanned::Spanned;
use syn::visit::Visit;

/// Separates the name of a variable that a macro declares from the number of the expansion.
pub(super) const HYGIENE: &str = "ǁ";
/// How many expansions one function may have.
pub(super) const MAX_EXPANSIONS: usize = 128;

/// The variables that some statements declare.
struct Declared(FxHashSet<String>);

impl Visit<'_> for Declared {
    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.0.extend(
            Some(binding.ident.to_string()).filter(|name| !name.starts_with(char::is_uppercase)),
        );
        syn::visit::visit_pat_ident(self, binding);
    }
}

impl Desugar<'_, '_> {
    /// The statements that a call stands for, if the file defines the macro.
    pub(super) fn expansion(&mut self, call: &syn::Macro) -> Result<Option<Vec<syn::Stmt>>, Error> {
        let called = call
            .path
            .segments
            .last()
            .map(|last| name(&last.ident))
            .unwrap_or_default();
        let mut definitions = self
            .items
            .macros
            .iter()
            .filter(|(name, _)| !self.in_library && *name == called);
        let Some((_, definition)) = definitions.next() else {
            return Ok(None);
        };
        let site = self.site(call.path.span());
        let refuse = |why: &str| {
            Error::new(site, format!("the macro `{called}!` is not read: {why}"))
                .help("write it as a function")
        };
        if definitions.next().is_some() {
            return Err(refuse("it has several definitions"));
        }
        self.expansions += 1;
        let too_large = || refuse("it expands too often or too far");
        if self.expansions > MAX_EXPANSIONS {
            return Err(too_large());
        }
        let sides = definition
            .tokens
            .clone()
            .into_iter()
            .filter_map(|token| match token {
                TokenTree::Group(group) => Some(group.stream()),
                _ => None,
            });
        for rule in sides.collect::<Vec<_>>().chunks_exact(2) {
            let matcher = pieces(rule[0].clone(), true);
            if !is_readable(&matcher) {
                return Err(refuse(
                    "it takes an item, a statement, an attribute or a visibility",
                ));
            }
            let Some(fragments) = matches(&matcher, call.tokens.clone()) else {
                continue;
            };
            let (body, suffix) = (
                pieces(rule[1].clone(), false),
                format!("{HYGIENE}{}", self.expansions),
            );
            let fill = |private| {
                let tokens =
                    transcribe(&body, &fragments, private, &suffix).ok_or_else(too_large)?;
                check_depth(tokens.clone(), 0, self.expansions * 8)?;
                Ok::<_, Error>(syn::Block::parse_within.parse2(tokens)?)
            };
            let (mut declared, none) = (Declared(FxHashSet::default()), FxHashSet::default());
            fill(&none)?
                .iter()
                .for_each(|stmt| declared.visit_stmt(stmt));
            let stmts = fill(&declared.0)?;
            if stmts.iter().any(|stmt| matches!(stmt, syn::Stmt::Item(_))) {
                return Err(refuse("it declares items"));
            }
            return Ok(Some(stmts));
        }
        Err(refuse("none of its rules matches"))
    }

    /// Expands a call in an expression, if the file defines the macro.
    pub(super) fn expand_rules(&mut self, call: &syn::Macro) -> Result<Option<Expr>, Error> {
        Ok(self.expansion(call)?.map(|stmts| match &stmts[..] {
            [syn::Stmt::Expr(only, None)] => self.expr(only),
            stmts => self.statements(stmts, self.site(call.path.span())),
        }))
    }

    /// Replaces each statement that calls one of the file's macros by its expansion, whose variables
    /// live to the end of the caller's block.
    pub(super) fn splice<'s>(&mut self, written: &'s [syn::Stmt]) -> Vec<Cow<'s, syn::Stmt>> {
        let mut spliced = Vec::new();
        for stmt in written.iter().filter(|stmt| is_present(stmt)) {
            // A call that cannot be expanded stays, and is refused where it stands.
            if let syn::Stmt::Macro(call) = stmt
                && let Ok(Some(mut stmts)) = self.expansion(&call.mac)
            {
                if let Some(
                    syn::Stmt::Expr(_, semicolon)
                    | syn::Stmt::Macro(syn::StmtMacro {
                        semi_token: semicolon,
                        ..
                    }),
                ) = stmts.last_mut()
                {
                    *semicolon = semicolon.or(call.semi_token);
                }
                spliced.extend(
                    self.splice(&stmts)
                        .into_iter()
                        .map(|stmt| Cow::Owned(stmt.into_owned())),
                );
            } else {
                spliced.push(Cow::Borrowed(stmt));
            }
        }
        spliced
    }
}

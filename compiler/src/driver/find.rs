//! Decides which of a crate's types are the structures to check.
//!
//! Of the types that take an element in, those that look most like a concurrent structure are kept,
//! less the insides and the handles of others.

use super::draft::Draft;
use super::element::Maker;
use super::family::Family;
use super::instance::Attempt;
use super::plan::Plan;
use super::role::{ADDING, suggests};
use super::scope::Scope;
use crate::api::{Action, ObjectId, Receiver, Role, Warning};
use crate::survey::{DefId, Function, Kind, Survey, Ty, Visibility};
use crate::{Project, Selection};
use quote::ToTokens;

/// A structure, under the name by which the user knows it.
pub(super) struct Found {
    pub(super) name: String,
    root: DefId,
    /// The type as `--type` or `--new` writes it.
    seed: Option<Ty>,
    /// A warning for each type beside it that is not checked.
    passed_over: Vec<Warning>,
}

impl Found {
    pub(super) fn plan<'s>(
        &self,
        survey: &'s Survey,
        selection: &Selection,
        attempt: Attempt,
        number: usize,
    ) -> Plan<'s> {
        let family = Family::new(survey, self.root, self.seed.as_ref(), selection, attempt);
        let mut plan = Plan::new(survey, family, selection, number);
        plan.notes.clone_from(&self.passed_over);
        plan
    }
}

/// A type that could be checked.
struct Candidate<'s> {
    root: DefId,
    plan: Plan<'s>,
}

impl Candidate<'_> {
    /// Whether it can be built, has an element, has names that say what it does, and can be shared.
    fn rank(&self, survey: &Survey) -> [bool; 4] {
        let (plan, family) = (&self.plan, &self.plan.family);
        let is_named = plan.has_role(&[Role::Insert, Role::Push])
            && plan.has_role(&[
                Role::Remove,
                Role::Contains,
                Role::Pop,
                Role::PopIf,
                Role::Peek,
            ]);
        let adds_shared = plan.drafts.iter().any(|draft| {
            draft.shape.elements > 0
                && matches!(draft.entry.receiver, Some((_, Receiver::Shared)))
                && !matches!(draft.entry.action, Action::Method(Some(claim)) if claim.role == Role::Contains)
                && (!is_named || matches!(draft.entry.action, Action::Method(Some(_))))
        });
        let is_counted = survey[self.root]
            .fields()
            .any(|field| field.ty.mentions(&|part| part.is("Arc")));
        let has_handles = family.members[1..].iter().any(|member| {
            member
                .ty
                .def()
                .is_some_and(|id| survey[id].generics.lifetimes == 0)
        }) || plan.drafts.iter().any(|draft| draft.entry.makes.len() > 1);
        [
            !family.elements.is_empty(),
            !family.constructors.is_empty() || family.has_default(survey),
            is_named,
            adds_shared || is_counted || has_handles,
        ]
    }

    fn has_member(&self, id: DefId) -> bool {
        self.plan
            .family
            .members
            .iter()
            .any(|member| member.ty.def() == Some(id))
    }

    fn wraps(&self, survey: &Survey, id: DefId) -> bool {
        self.root != id
            && survey.leads_to(&self.plan.family.members[0].ty, &|part| {
                part.def() == Some(id)
            })
    }
}

/// The structures that the selection and the named file leave.
pub(super) fn find(survey: &Survey, project: &Project, selection: &Selection) -> Vec<Found> {
    let is_data = |id: &DefId| matches!(survey[*id].kind, Kind::Struct | Kind::Enum);
    let mut all: Vec<Candidate<'_>> = (survey.defs().map(|(id, _)| id).filter(is_data))
        .map(|root| Family::new(survey, root, None, selection, Attempt::Opaque))
        .filter(|family| {
            !family.elements.is_empty()
                || selection.type_name.is_some() && !family.members[0].methods.is_empty()
        })
        .map(|family| Candidate {
            root: family.root,
            plan: Plan::new(
                survey,
                family,
                &Selection {
                    new: None,
                    ..selection.clone()
                },
                0,
            ),
        })
        .collect();
    let named = project.named().map(|file| project.shown(file));
    let is_in_file = |id: DefId| named.as_ref() == Some(&survey[id].place.file);
    let is_expected = |candidate: &&Candidate<'_>| {
        let is_selected = match named {
            Some(_) => is_in_file(candidate.root),
            None => survey.modules.exports(candidate.root),
        };
        is_selected
            && selection.type_name.is_none()
            && matches!(candidate.rank(survey), [true, true, _, true])
    };
    let members = |candidate: &Candidate<'_>| {
        let members = candidate.plan.family.members.iter();
        (
            candidate.root,
            members.filter_map(|member| member.ty.def()).collect(),
        )
    };
    let expected: Vec<(DefId, Vec<DefId>)> = all.iter().filter(is_expected).map(members).collect();
    let mut seeds = Vec::new();
    if let Some(wanted) = &selection.type_name {
        let mut ids: Vec<DefId> = survey
            .defs()
            .filter(|(id, _)| is_called(survey, *id, wanted))
            .map(|(id, _)| id)
            .collect();
        prefer(&mut ids, |&id| is_in_file(id));
        seeds = ids
            .iter()
            .map(|&id| {
                if let Kind::Alias(ty) = &survey[id].kind {
                    ty.clone()
                } else {
                    Ty::Local(id, Vec::new())
                }
            })
            .collect();
        let ids: Vec<DefId> = seeds.iter().filter_map(Ty::def).collect();
        all.retain(|candidate| {
            ids.iter().any(|&id| {
                candidate.has_member(id) || candidate.plan.family.maker(survey) == Some(id)
            })
        });
        prefer(&mut all, |candidate| {
            (candidate.rank(survey)[1], ids.contains(&candidate.root))
        });
    } else if let Some(file) = &named {
        let is_here = |candidate: &Candidate<'_>| {
            is_in_file(candidate.root)
                || candidate
                    .plan
                    .family
                    .constructors
                    .iter()
                    .any(|call| call.function.place.file == *file)
        };
        let is_used_here = |candidate: &Candidate<'_>| {
            candidate
                .plan
                .drafts
                .iter()
                .any(|draft| draft.entry.place.file == *file)
        };
        let is_below = |candidate: &Candidate<'_>| {
            survey
                .modules
                .is_within(survey[candidate.root].module, |module| {
                    project.shown(&module.file) == *file
                })
        };
        all.retain(|candidate| {
            is_here(candidate) || is_used_here(candidate) || is_below(candidate)
        });
        prefer(&mut all, |candidate| {
            (
                candidate.rank(survey)[2],
                is_here(candidate) || is_used_here(candidate),
            )
        });
    }
    prefer(&mut all, |candidate| candidate.rank(survey));
    let is_whole_crate = !all.iter().any(|candidate| is_in_file(candidate.root));
    let is_inside = |inner: &Candidate<'_>| {
        !(is_whole_crate && survey.modules.exports(inner.root))
            && all
                .iter()
                .any(|outer| outer.wraps(survey, inner.root) && !inner.wraps(survey, outer.root))
    };
    // A builder or a shared collector leads to a structure that is checked anyway.
    let only_leads_on = |outer: &Candidate<'_>| {
        let has_own_role = |draft: &Draft| {
            matches!(
                (draft.entry.action, draft.entry.receiver),
                (Action::Method(Some(_)), Some((ObjectId(0), _)))
            )
        };
        !outer.plan.drafts.iter().any(has_own_role)
            && all
                .iter()
                .any(|other| outer.has_member(other.root) && !other.has_member(outer.root))
    };
    let inside: Vec<DefId> = all
        .iter()
        .filter(|candidate| is_inside(candidate) || only_leads_on(candidate))
        .map(|candidate| candidate.root)
        .collect();
    all.retain(|candidate| !inside.contains(&candidate.root));
    prefer(&mut all, |candidate| {
        (
            is_whole_crate && survey.modules.exports(candidate.root),
            survey[candidate.root].visibility > Visibility::Private,
        )
    });
    let known_as = |candidate: &Candidate<'_>| {
        &survey[candidate
            .plan
            .family
            .maker(survey)
            .unwrap_or(candidate.root)]
    };
    let found = |candidate: &Candidate<'_>| {
        let (def, seed) = (
            known_as(candidate),
            seeds.iter().find(|seed| seed.def() == Some(candidate.root)),
        );
        let name = match seed.and(selection.type_name.as_ref()) {
            _ if all
                .iter()
                .filter(|other| known_as(other).name == def.name)
                .count()
                > 1 =>
            {
                survey
                    .modules
                    .path_of(def.module, &def.name)
                    .trim_start_matches("crate::")
                    .to_owned()
            }
            given => given.unwrap_or(&def.name).clone(),
        };
        let written = selection
            .new
            .as_deref()
            .and_then(|expression| written_type(survey, candidate.root, expression));
        Found {
            name,
            root: candidate.root,
            seed: written.or(seed.cloned()),
            passed_over: Vec::new(),
        }
    };
    let is_left_out = |(id, members): &&(DefId, Vec<DefId>)| {
        !all.iter().any(|kept| {
            kept.has_member(*id) || kept.wraps(survey, *id) || members.contains(&kept.root)
        })
    };
    let warning = |(id, _): &(DefId, _)| Warning {
        place: survey[*id].place.clone(),
        text: format!(
            "`{0}` is not checked; to check it, pass `--type {0}`",
            survey[*id].name
        ),
    };
    let mut found: Vec<_> = all.iter().map(found).collect();
    if let Some(first) = found.first_mut() {
        first.passed_over = expected.iter().filter(is_left_out).map(warning).collect();
    }
    found
}

/// A method that adds by its name, and whose elements the driver cannot tell apart.
pub(super) fn without_elements<'s>(survey: &'s Survey, project: &Project) -> Option<&'s Function> {
    let named = project.named().map(|file| project.shown(file));
    survey.functions.iter().find(|function| {
        let scope = Scope::new(survey, function.module);
        let is_blank =
            |(_, ty): &(String, Ty)| !ty.is_open() && Maker::of(&scope, ty.referent()).is_none();
        function.has_self()
            && function.inputs.len() > 1
            && named
                .as_ref()
                .is_none_or(|file| *file == function.place.file)
            && suggests(&function.name, &ADDING)
            && function.inputs[1..].iter().all(is_blank)
    })
}

/// Keeps the items with the greatest key.
fn prefer<T, K: Ord>(items: &mut Vec<T>, key: impl Fn(&T) -> K) {
    let best = items.iter().map(&key).max();
    items.retain(|item| Some(key(item)) == best);
}

/// Whether `wanted` is the type's name, or the end of its path.
fn is_called(survey: &Survey, id: DefId, wanted: &str) -> bool {
    let is_end = |path: String| format!("::{path}").ends_with(&format!("::{wanted}"));
    let def = &survey[id];
    wanted.rsplit("::").next() == Some(&def.name)
        && (is_end(survey.modules.path_of(def.module, &def.name))
            || survey
                .modules
                .path_to_def(id, def.module)
                .is_some_and(is_end))
}

/// The type in an expression that starts like `Queue::<u32, 8>::`, with the arguments that are
/// constants, primitives or the crate's own plain types.
fn written_type(survey: &Survey, root: DefId, expression: &str) -> Option<Ty> {
    let name = &survey[root].name;
    let mut callee = syn::parse_str::<syn::Expr>(expression).ok()?;
    let path = loop {
        callee = match callee {
            syn::Expr::MethodCall(call) => *call.receiver,
            syn::Expr::Call(call) => *call.func,
            syn::Expr::Path(path) => break path.path,
            _ => return None,
        };
    };
    let syn::PathArguments::AngleBracketed(list) = &path
        .segments
        .iter()
        .find(|segment| segment.ident == name)?
        .arguments
    else {
        return None;
    };
    let plain = |path: &str| {
        let mut found = Vec::from_iter(survey.defs().filter(|(id, def)| {
            matches!(def.kind, Kind::Struct | Kind::Enum)
                && def.generics.params.is_empty()
                && is_called(survey, *id, path)
        }));
        prefer(&mut found, |(_, def)| def.module == survey[root].module);
        found.first().map(|(id, _)| *id)
    };
    let argument = |arg: &syn::GenericArgument| match (arg, arg.to_token_stream().to_string()) {
        (syn::GenericArgument::Lifetime(_), _) => None,
        (syn::GenericArgument::Const(_), text) => Some(Ty::Const(text)),
        (_, text) if let Some(id) = plain(&text.replace(' ', "")) => {
            Some(Ty::Local(id, Vec::new()))
        }
        (_, text)
            if text.starts_with(char::is_lowercase) && !text.contains(' ') || text == "String" =>
        {
            Some(Ty::named(&text, Vec::new()))
        }
        (_, text) => Some(Ty::Param(text)),
    };
    Some(Ty::Local(
        root,
        list.args.iter().filter_map(argument).collect(),
    ))
}

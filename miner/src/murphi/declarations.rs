//! The model's state, and the functions that depend on the program.

use super::context::Context;
use super::formula::Actor;
use super::text::{Text, quoted};
use model::{FlagId, Sort, Storage};
use std::collections::BTreeSet;
use templates::{Mark, Names, RefinementMap};

/// What a node needs besides, under [`RefinementMap::Claimed`].
const CLAIMS: &str = "    listed: boolean;  -- it was on the list when the step began
    claimed: boolean;  -- it was marked then
    taken: boolean;  -- the exact thread marked it
";

impl Context<'_> {
    pub(super) fn state(&self, text: &mut Text) {
        text.line("const");
        text.line(format!(
            "  NODES: {};  -- with the fields of the structure itself",
            self.slots
        ));
        text.line(format!(
            "  KEYS: {};  -- they stand for {:?}",
            self.keys.len(),
            self.keys
        ));
        text.line("  NULL: 0;");
        text.lines(
            self.fixed
                .iter()
                .zip(1..)
                .map(|(name, index)| format!("  {name}: {index};")),
        );
        text.line(format!(
            "  FIXED: {};  -- the nodes up to here exist from the start",
            self.fixed.len()
        ));
        text.line(format!(
            "  ANCHOR: {};  -- where the list begins",
            self.fixed[self.survey.anchor.index()]
        ));
        let last = |sort| self.registers(sort).count().saturating_sub(1);
        let labels: String = self
            .labels
            .values()
            .map(|label| format!(", {label}"))
            .collect();
        let flags = self
            .flags
            .iter()
            .map(|flag| format!("    {flag}: boolean;\n"));
        let claims = matches!(self.map, RefinementMap::Claimed(_)).then(|| CLAIMS.to_owned());
        let fields: String = flags
            .chain(claims)
            .chain(
                self.locks
                    .iter()
                    .map(|lock| format!("    {lock}: Owner;\n")),
            )
            .collect();
        let state = format!(
            include_str!("fragments/state.m"),
            pointers = last(Sort::Node),
            bits = last(Sort::Bit),
            labels = labels,
            fields = fields
        );
        text.paragraph(&state);
    }

    /// What `steps.m` and the lemmas call, besides what `heap.m` has.
    pub(super) fn functions(&self, text: &mut Text) {
        let fields = self
            .program
            .fixed
            .iter()
            .zip(&self.fixed)
            .filter(|(node, _)| node.storage == Storage::Field);
        let is_field: String = fields.map(|(_, name)| format!(" | n = {name}")).collect();
        predicate(text, "IsField(n: Node)", &[format!("false{is_field}")]);
        predicate(
            text,
            "Held(owner: Owner)",
            &["owner = Exact | owner = Other".to_owned()],
        );
        predicate(
            text,
            "Mine(owner: Owner)",
            &["owner = Exact | owner = Reader".to_owned()],
        );
        for mark in ["tag"]
            .into_iter()
            .chain(self.flags.iter().map(String::as_str))
        {
            text.paragraph(&format!(
                include_str!("fragments/all_marked.m"),
                mark = mark
            ));
        }

        self.refinement(text);

        let lemmas = self.global.iter().map(|lemma| {
            format!(
                "& {}  -- lemma {}",
                self.global_lemma(lemma),
                Names::lemma(self.program, lemma)
            )
        });
        predicate(
            text,
            "GlobalLemmas()",
            &["true".to_owned()]
                .into_iter()
                .chain(lemmas)
                .chain([String::new()])
                .collect::<Vec<_>>(),
        );
        self.forget(text);
        self.covers(text);
    }

    fn refinement(&self, text: &mut Text) {
        let admits = match self.map {
            RefinementMap::Having(mark, value) => {
                format!(" & heap[n].{} = {value}", self.mark(mark))
            }
            _ => String::new(),
        };
        let map = self.map.describe(self.program, self.survey);
        text.comment(&format!("The refinement map: the members are {map}."));
        predicate(
            text,
            "Member(n: Node)",
            &[format!("HasKey(n){admits} & Reachable(n)")],
        );
        text.paragraph(include_str!("fragments/set.m"));
        match self.map {
            RefinementMap::Claimed(mark) => text.paragraph(&format!(
                include_str!("fragments/claims.m"),
                mark = self.mark(mark)
            )),
            _ => text.paragraph(include_str!("fragments/effects.m")),
        }
    }

    fn forget(&self, text: &mut Text) {
        text.comment("Clears the variables that will not be read again.");
        text.line("procedure Forget();");
        text.open("begin");
        for reg in self.registers(Sort::Node).chain(self.registers(Sort::Bit)) {
            let live = self
                .labels
                .iter()
                .filter(|(loc, _)| self.live.at(**loc).contains(reg));
            let elsewhere: Vec<_> = live.map(|(_, label)| format!("pc != {label}")).collect();
            let clear = format!("clear {};", self.cell(reg));
            text.line(match elsewhere.is_empty() {
                true => clear,
                false => format!("if {} then {clear} end;", elsewhere.join(" & ")),
            });
        }
        text.close_all();
    }

    fn covers(&self, text: &mut Text) {
        text.comment("A check passes only if both threads make every write.");
        text.line(format!(
            "procedure Fired(actor: Owner; write: 0..{});",
            self.program.locations.len()
        ));
        text.open("begin");
        for loc in BTreeSet::from_iter(self.writes.iter().map(|&loc| self.original(loc))) {
            for actor in [Actor::Exact, Actor::Other].map(Actor::name) {
                let name = quoted(&format!("{actor} writes in {}", self.place(loc)));
                text.line(format!("cover {name} actor = {actor} & write = {};", loc.0));
            }
        }
        text.close_all();
    }

    pub(super) fn start_state(&self, text: &mut Text) {
        text.open("startstate begin");
        text.line(
            "clear heap; clear members; clear pc; clear role; clear key; clear ptr; clear bit;",
        );
        text.line("done := false; saw_present := false; saw_absent := false;");
        for ((id, node), name) in self.program.fixed_nodes().zip(&self.fixed) {
            let rank = if self.survey.trailing.contains(&id) {
                "LAST"
            } else {
                "FIRST"
            };
            let next = node
                .link
                .ptr
                .map_or("NULL", |next| &self.fixed[next.index()]);
            text.line(format!("heap[{name}].life := Published; heap[{name}].key := {rank}; heap[{name}].next := {next};"));
            let flags = (0..self.flags.len() as u8).filter(|flag| node.flags >> flag & 1 == 1);
            let marks = flags
                .map(|flag| Mark::Flag(FlagId(flag)))
                .chain((node.link.num != 0).then_some(Mark::Tag));
            text.lines(marks.map(|mark| format!("heap[{name}].{} := true;", self.mark(mark))));
        }
        text.line("Settle();");
        text.close_all();
    }
}

fn predicate(text: &mut Text, signature: &str, lines: &[String]) {
    text.line(format!("function {signature}: boolean;"));
    text.open("begin");
    text.lines(format!("return {};", lines.join("\n  ")).lines());
    text.close_all();
}

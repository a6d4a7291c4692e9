//! The public functions that are no operations.

use super::assemble::Assembler;
use super::operations::{Turn, turn};
use super::writers::{Subject, Writers};
use super::{Owner, Refusal};
use crate::{Mode, Program, Remark};
use compiler::api::{self, Action, Entry, EntryId, ObjectId, Receiver};
use ir::SymbolId;

/// Makes sure that nothing else writes the structure while the operations run, and says what is
/// left out.
pub(super) fn check(
    assembler: &Assembler,
    operations: &[EntryId],
    program: &mut Program,
) -> Result<(), Refusal> {
    let (api, source) = (assembler.api, assembler.source);
    // Owning the box keeps other threads out, unless another box can lead to the same cells.
    let is_twin = |entry: &&Entry| {
        entry.receiver.is_some()
            && entry.action != Action::Move
            && entry.makes.iter().any(|it| !api[*it].borrows)
    };
    let handles = &assembler.constructor.makes;
    let has_cells = |object: &ObjectId| {
        let owner = handles
            .iter()
            .position(|it| it == object)
            .map(|it| Owner::Home(it as u16));
        assembler
            .layout
            .cells
            .iter()
            .any(|cell| Some(cell.owner) == owner)
    };
    let is_aliased = handles.len() > 1
        || !has_cells(&handles[0]) && api.entries.iter().any(|entry| is_twin(&entry));
    let may_overlap = |receiver: Receiver| receiver == Receiver::Shared || is_aliased;
    let unproved = |name: &str, place: &api::Place, why: &str| {
        let method = name.rsplit("::").next().unwrap_or(name);
        let method = method.split(" (").next().unwrap_or(method);
        let message = format!(
            "`{name}` {why}, and is no operation; if nothing calls it while the structure is shared, pass `--ignore {method}`"
        );
        Refusal::new(place.clone(), message)
    };
    let remarks = &mut program.assumptions;
    for function in api
        .not_run
        .iter()
        .filter(|it| it.receiver.is_none_or(may_overlap))
    {
        if !function.excused {
            return Err(unproved(
                &function.name,
                &function.place,
                "is not run, so it may write the structure",
            ));
        }
        remarks.push(Remark {
            span: source.span_of(&function.place),
            text: format!(
                "`{}` is never called while the structure is shared",
                function.name
            ),
        });
    }
    let (mut others, mut calls) = (Vec::new(), Vec::new());
    for (_, entry) in api
        .iter()
        .filter(|(id, it)| !operations.contains(id) && it.action != Action::Move)
    {
        let hands_on = entry.makes.iter().any(|it| handles.contains(it));
        if let Some((object, receiver)) = entry.receiver
            && handles.contains(&object)
            && !is_aliased
            && (hands_on || receiver == Receiver::Exclusive)
        {
            remarks.push(Remark {
                span: source.span_of(&entry.place),
                text: format!(
                    "`{}` leaves a state that the constructor and the operations could have built; that is only searched",
                    entry.name
                ),
            });
        }
        let subject = match entry.receiver {
            Some((object, _)) if !handles.contains(&object) => Subject::Handle(object.0),
            Some((_, Receiver::Shared)) => Subject::Structure,
            Some((object, Receiver::Exclusive)) if is_aliased && has_cells(&object) => {
                Subject::Structure
            }
            Some(_) if is_aliased => Subject::Box,
            _ => continue,
        };
        let Some(symbol) = source
            .program
            .lookup(&entry.symbol)
            .filter(|_| !entry.exposes)
        else {
            return Err(unproved(
                &entry.name,
                &entry.place,
                "lets its caller write the structure",
            ));
        };
        others.push(entry);
        calls.push((symbol, subject));
    }
    let callable = Vec::from_iter(others.iter().map(|other| callable(assembler, other)));
    let mut writers = Writers::new(source, &callable, &assembler.layout);
    if let Some((index, site)) = writers.find(&calls) {
        let place = site.map_or(others[index].place.clone(), |site| {
            source.refusal(site, "").place
        });
        return Err(unproved(
            &others[index].name,
            &place,
            "may write the structure",
        ));
    }
    program.other_locker = writers.locker.map(|index| others[index].name.clone());
    let shares_nodes = |object: &ObjectId| has_cells(object) && writers.shares(object.0);
    match others
        .into_iter()
        .filter(is_twin)
        .find(|it| it.makes.iter().any(shares_nodes))
    {
        Some(twin) => Err(unproved(
            &twin.name,
            &twin.place,
            "may make a second structure that shares nodes with the first",
        )),
        None => Ok(()),
    }
}

/// The operations that another function may call as any caller does: it has their turn, if they need one.
fn callable(assembler: &Assembler, other: &Entry) -> Vec<SymbolId> {
    let api = assembler.api;
    let has = |turn| match (turn, other.receiver) {
        (Turn::Declared { .. }, _) => other.single,
        (Turn::Handle(handle), Some((own, how))) => {
            api[own].borrows || own == handle && (how != Receiver::Shared || !api[own].sync)
        }
        (Turn::Handle(_), None) => false,
    };
    let is_callable = |name: &str| {
        let mut named = assembler.operations.iter().filter(|it| it.0.name == name);
        named.all(|&(entry, role)| {
            turn(api, entry, role).is_none_or(|it| it.mode == Mode::Shared || has(it.turn))
        })
    };
    let methods = assembler.findings.methods.iter();
    methods
        .filter(|it| is_callable(&it.0))
        .map(|it| it.1)
        .collect()
}

//! The bytes of a structure that a builder, a setter or a clone may leave otherwise than the
//! constructor does. The operations never write some of those, and yet they are no constants.

use super::state::State;
use super::value::{Base, Object, Piece, Val, atoms, slice};

/// Some bytes of the home with this index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stretch {
    pub home: u16,
    pub offset: u64,
    pub size: u64,
}

/// The allocation that some bytes point into, and how far.
fn target(pieces: &[Piece]) -> Option<(u16, i64)> {
    match pieces {
        [
            Piece {
                val: Val::Address(address),
                ..
            },
        ] if let Base::Private(Object::Heap(index)) = address.base => {
            Some((index, address.fixed_offset()?))
        }
        _ => None,
    }
}

/// Where two heaps differ, from a pair of their boxes on. `homes` has the allocation that each home
/// is in `old`.
pub(super) fn differences(
    (old, homes): (&State, &[u16]),
    new: &State,
    boxes: (u16, u16),
) -> Vec<Stretch> {
    let (mut pairs, mut found, mut next) = (vec![boxes], Vec::new(), 0);
    let size = |state: &State, index| state.heap.get(&index).map(|it| it.size);
    while let Some(&(before, after)) = pairs.get(next) {
        next += 1;
        let Some(home) = homes.iter().position(|it| *it == before) else {
            continue;
        };
        for piece in atoms(old.bytes(Object::Heap(before))) {
            let [was, is] = [(old, before), (new, after)]
                .map(|(state, it)| slice(state.bytes(Object::Heap(it)), piece.offset, piece.size));
            match target(&was).zip(target(&is)) {
                Some((was, is)) if was.1 == is.1 && size(old, was.0) == size(new, is.0) => {
                    if !pairs.contains(&(was.0, is.0)) {
                        pairs.push((was.0, is.0));
                    }
                }
                _ if was == is => {}
                _ => found.push(Stretch {
                    home: home as u16,
                    offset: piece.offset,
                    size: piece.size,
                }),
            }
        }
    }
    found
}

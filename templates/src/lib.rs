//! The lemma language.

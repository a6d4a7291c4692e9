//! The concrete search.

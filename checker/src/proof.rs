//! The CMP proof.

//! Runs compiled code and records traces.

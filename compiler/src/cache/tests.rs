//! The cache's own rules.

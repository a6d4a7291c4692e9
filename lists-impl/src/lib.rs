//! Concurrent sets, stacks and queues.

//! Sustains a short segment without a loop.

//! Extends a recording by rearranging its own pieces.

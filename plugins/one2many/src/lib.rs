//! One2Many: a fresh timbre for every hit.

//! The `velvet` command.
fn main() {}

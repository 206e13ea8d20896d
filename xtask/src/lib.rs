//! The project's tasks, and the test host that they share with the tests.

pub mod bench;
pub mod bundle;
pub mod demo;
pub mod install;
pub mod patches;
pub mod screenshots;
pub mod standalone;
pub mod suite;
pub mod workspace;

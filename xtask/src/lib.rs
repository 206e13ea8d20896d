//! The project's tasks, and the test host that they share with the tests.

pub mod abuse;
pub mod bench;
pub mod bundle;
pub mod demo;
pub mod desktop;
pub mod dist;
pub mod host;
pub mod install;
pub mod measure;
pub mod patches;
pub mod screenshots;
pub mod signal;
pub mod standalone;
pub mod suite;
pub mod workspace;

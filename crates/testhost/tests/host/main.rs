//! The bundled plugins in the test host. One binary, since each takes seconds to link.

mod abuse;
mod endless;
mod fixtures;
mod isolation;
mod one2many;
mod patches;
mod room;
mod systems;
mod test_host;
#[cfg(windows)]
mod win32;
mod window;

//! The bundled plugins in the test host. One binary, since each takes seconds to link.

mod endless;
mod one2many;
mod room;
mod test_host;
mod window;

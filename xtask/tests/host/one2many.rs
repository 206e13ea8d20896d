//! The `one2many` bundle in the test host.

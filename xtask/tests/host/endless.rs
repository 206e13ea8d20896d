//! The `endless` bundle in the test host.

//! The `room` bundle in the test host.

//! Velvet Room: a reverb fitted to a measured room.

//! A reverb fitted to a measured room.

//! Endless and Endless FX: a moment of sound, sustained without a loop.

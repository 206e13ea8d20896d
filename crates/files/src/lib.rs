//! Audio files and presets.

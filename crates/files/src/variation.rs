//! One2Many presets.

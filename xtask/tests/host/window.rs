//! The editors in real windows.

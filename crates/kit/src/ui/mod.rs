//! The theme and widgets of every editor.

//! A fresh random filter for every hit.

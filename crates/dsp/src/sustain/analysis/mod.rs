//! From a take to a model. This may allocate and take time, except for cutting the segment.

pub mod contour;
pub mod key;
pub mod lp;
pub mod model;
pub mod partials;
pub mod partitions;
pub mod prerender;
pub mod root;
pub mod segment;
pub mod steadiest;
pub mod tones;
pub mod tracks;
pub mod variant;
pub mod vibrato;

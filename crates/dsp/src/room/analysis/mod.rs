//! From a recording to a model. This may allocate and take time.

pub mod character;
pub mod check;
pub mod decay;
pub mod design;
pub mod exact;
pub mod fit;
pub mod model;
pub mod paths;
pub mod response;

//! Fresh: new material from a recording, in place of the recording in a new order.
//!
//! Analysis parts the source into [`Layers`]: a bed, its slow swell, its hum, and events. The player
//! walks the method's joins as a silent *score*, which says only how high the swell is and when an
//! event is due. The bed is made from short grains of anywhere, and each event gets a new voice.

mod analysis;
mod bands;
mod clip;
mod equaliser;
mod layers;
mod play;

pub use analysis::{FEWEST_FRAMES, separate};
pub use layers::Layers;
pub use play::{Player, Steering, Stem};

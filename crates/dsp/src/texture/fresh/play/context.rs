//! What every part of the player reads during one hop.

use super::steering::Steering;
use crate::texture::fresh::layers::Layers;
use crate::texture::graph::Graph;

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub graph: &'a Graph,
    pub layers: &'a Layers,
    pub steering: Steering,
    /// Which channels of the source are played.
    pub channels: [usize; 2],
}

//! A texture as a voice plays it: plain joins, or Fresh once its model has layers.

use std::f32::consts::FRAC_PI_2;
use std::ops::Range;

use super::fresh::{self, Steering, Stem};
use super::model::Model;
use super::player::Player;
use crate::signal::audio::Frames;
use crate::{CHUNK, Chunk};

/// Random grains give way to layers that come late over this many frames.
const HANDOVER_FRAMES: usize = 64 * CHUNK;

pub(crate) struct Stream {
    plain: Player,
    pub fresh: fresh::Player,
    /// What is left of the handover; `None` until something has been played.
    plain_frames: Option<usize>,
}

impl Stream {
    pub fn new() -> Self {
        Self {
            plain: Player::new(),
            fresh: fresh::Player::new(),
            plain_frames: None,
        }
    }

    pub fn start(&mut self, seed: u64) {
        self.plain.start(seed, 0);
        self.fresh.start(seed);
        self.plain_frames = None;
    }

    /// As [`Player::render`].
    pub fn render(
        &mut self,
        source: &impl Frames,
        region: Range<usize>,
        model: Option<&Model>,
        steering: &Steering,
        output: &mut [Chunk],
    ) {
        self.plain.set_strays(steering.strays);
        let Some((model, layers)) = model.and_then(|model| Some((model, model.layers.as_ref()?)))
        else {
            self.plain_frames = Some(HANDOVER_FRAMES);
            return match self.fresh.stem {
                Some(Stem::Events) => output.fill([0.0; CHUNK]),
                _ => self
                    .plain
                    .render(source, region, model, steering.variety, output),
            };
        };
        self.fresh.render(&model.graph, layers, steering, output);
        if let Some(left) = self.plain_frames.as_mut().filter(|left| **left > 0) {
            let plain = &mut [[0.0; CHUNK]; 2][..output.len()];
            self.plain
                .render(source, region, None, steering.variety, plain);
            for frame in 0..CHUNK {
                let (fall, rise) =
                    (FRAC_PI_2 * (*left - frame) as f32 / HANDOVER_FRAMES as f32).sin_cos();
                for (chunk, plain) in output.iter_mut().zip(&*plain) {
                    chunk[frame] = rise * chunk[frame] + fall * plain[frame];
                }
            }
            *left -= CHUNK;
        }
    }

    /// The frames of the source that are heard: the one place, or the start of each event that sounds.
    pub fn places(&self, region_start: usize, model: Option<&Model>, mut each: impl FnMut(usize)) {
        match model.and_then(|model| Some((model.span.start, model.layers.as_ref()?))) {
            Some((start, layers)) => {
                (self.fresh.events.sounding(layers)).for_each(|at| each(region_start + start + at))
            }
            None => each(self.plain.position()),
        }
    }
}

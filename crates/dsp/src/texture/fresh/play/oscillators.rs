//! Plays a bed's hum. Each partial follows its track wherever the score is, and never jumps in phase.

use std::array;
use std::f32::consts::TAU;

use crate::signal::random::Random;
use crate::signal::spectrum::Complex32;
use crate::signal::vector;
use crate::texture::fresh::equaliser::{HOP, Hop};
use crate::texture::fresh::layers::{Hum, MOST_PARTIALS};

const LANES: usize = 16;
/// The share of the way to its track that a partial goes in each hop.
const FOLLOWING: f32 = 0.2;

pub struct Oscillators {
    phases: [f32; MOST_PARTIALS],
    /// Amplitude and radians per frame; `None` before the first hop.
    states: [Option<[f32; 2]>; MOST_PARTIALS],
}

impl Oscillators {
    pub fn new(seed: u64) -> Self {
        let mut random = Random::new(seed);
        Self {
            phases: array::from_fn(|_| TAU * random.unit()),
            states: [None; MOST_PARTIALS],
        }
    }

    /// Adds a hop of the source's `channels`, as they are at its frame `position`.
    pub fn add(
        &mut self,
        hum: &Hum,
        position: usize,
        gain: f32,
        channels: [usize; 2],
        output: &mut [Hop],
    ) {
        for ((partial, phase), state) in hum
            .partials
            .iter()
            .zip(&mut self.phases)
            .zip(&mut self.states)
        {
            let [amplitude, step] =
                partial.track[(position / hum.hop).min(partial.track.len() - 1)];
            let aim = [gain * amplitude, step];
            let before = state.unwrap_or(aim);
            let after = [0, 1].map(|n| before[n] + FOLLOWING * (aim[n] - before[n]));
            let [cosines, sines] = &quadrature(*phase, after[1], [before[0], after[0]]);
            for (hop, channel) in output.iter_mut().zip(channels) {
                let image = partial.image[channel % partial.image.len()];
                vector::run_loops(
                    #[inline(always)]
                    || (0..HOP).for_each(|n| hop[n] += image.re * cosines[n] - image.im * sines[n]),
                );
            }
            (*phase, *state) = ((*phase + after[1] * HOP as f32) % TAU, Some(after));
        }
    }
}

/// A hop of a cosine and a sine, whose amplitude moves between the two `amplitudes`.
fn quadrature(phase: f32, step: f32, [from, to]: [f32; 2]) -> [Hop; 2] {
    let (mut turned, turn) = (Complex32::cis(phase), Complex32::cis(step));
    let (mut re, mut im) = ([0.0; LANES], [0.0; LANES]);
    for lane in 0..LANES {
        (re[lane], im[lane], turned) = (turned.re, turned.im, turned * turn);
    }
    let (stride, slope) = (
        Complex32::cis(step * LANES as f32),
        (to - from) / HOP as f32,
    );
    let mut gains: [f32; LANES] = array::from_fn(|lane| from + slope * lane as f32);
    let [mut cosines, mut sines] = [[0.0; HOP]; 2];
    vector::run_loops(
        #[inline(always)]
        || {
            let runs = cosines.as_chunks_mut::<LANES>().0.iter_mut();
            for (cosines, sines) in runs.zip(sines.as_chunks_mut::<LANES>().0) {
                for lane in 0..LANES {
                    let (x, y) = (re[lane], im[lane]);
                    (cosines[lane], sines[lane]) = (gains[lane] * x, gains[lane] * y);
                    (re[lane], im[lane]) =
                        (x * stride.re - y * stride.im, x * stride.im + y * stride.re);
                    gains[lane] += slope * LANES as f32;
                }
            }
        },
    );
    [cosines, sines]
}

//! Makes the bed: grains in the bands with no beat and the score itself in the others, under the
//! score's swell, and with the hum.

use std::array;

use super::context::Context;
use super::grains::{Grains, Wish};
use super::oscillators::Oscillators;
use super::score::Score;
use crate::signal::level::db_to_gain;
use crate::signal::random::child_seed;
use crate::texture::envelopes::mean;
use crate::texture::fresh::equaliser::{BANDS, Equaliser, HOP, Hop, Overlap};
use crate::texture::playhead::Run;
use crate::texture::splice::Splice;

/// With fewer events than this, the bed must not give their beat away.
const LEAST_ACCOMPANIED: f32 = 0.5;
/// A hum is a machine's, and follows Intensity only this far.
const HUM_FOLLOWING: f32 = 0.5;

pub struct BedPlayer {
    grains: Grains,
    oscillators: Oscillators,
    free: Path,
    beating: Path,
}

impl BedPlayer {
    pub fn new(seed: u64) -> Self {
        Self {
            grains: Grains::new(child_seed(seed, 0)),
            oscillators: Oscillators::new(child_seed(seed, 1)),
            free: Path::default(),
            beating: Path::default(),
        }
    }

    /// Moves `score` on by `pace` frames, and adds a hop to `output`.
    pub fn add(
        &mut self,
        context: &Context,
        score: &mut Score,
        pace: usize,
        equaliser: &mut Equaliser,
        output: &mut [Hop],
    ) {
        let Context {
            layers, steering, ..
        } = context;
        let (bed, plain, position) = (&layers.bed, score.moment(layers), score.position());
        let moment = &steering.moment(bed, plain);
        let accompanies = steering.events >= LEAST_ACCOMPANIED;
        let beating: [bool; BANDS] =
            array::from_fn(|b| bed.beating[b] || accompanies && layers.accompanying[b]);

        if bed.beating.contains(&false) {
            let wish = Wish {
                bed,
                moment,
                scale: context.graph.scale,
                fresh: steering.fresh,
                keeps_time: layers.keeps_time,
            };
            equaliser.set(&bed.bands, &moment.swell_db, &beating.map(|beats| !beats));
            self.free.add(
                context,
                |frames| self.grains.advance(&wish, frames),
                equaliser,
                output,
            );
        }
        if layers.keeps_time {
            equaliser.set(&bed.bands, &moment.swell_db, &beating);
            self.beating.add(
                context,
                |frames| score.advance(layers, frames),
                equaliser,
                output,
            );
        } else {
            let mut done = 0;
            while done < pace {
                done += score.advance(layers, pace - done).frames;
            }
        }
        let gain = db_to_gain(HUM_FOLLOWING * (mean(&moment.swell_db) - mean(&plain.swell_db)));
        self.oscillators
            .add(&layers.hum, position, gain, context.channels, output);
    }
}

/// One way through the flat bed.
#[derive(Default)]
struct Path {
    splices: [Splice; 2],
    overlaps: [Overlap; 2],
}

impl Path {
    /// `advance` gives the next run, of at most so many frames.
    fn add(
        &mut self,
        context: &Context,
        mut advance: impl FnMut(usize) -> Run,
        equaliser: &mut Equaliser,
        output: &mut [Hop],
    ) {
        let (flat, rate_hz) = (&context.layers.bed.flat, context.layers.sample_rate_hz);
        let (inputs, mut done) = (&mut [[0.0; HOP]; 2][..output.len()], 0);
        while done < HOP {
            let run = advance(HOP - done);
            for (side, input) in inputs.iter_mut().enumerate() {
                let read = |start, to: &mut [f32]| flat.read(context.channels[side], start, to);
                run.play(read, &mut self.splices[side], rate_hz, &mut input[done..]);
            }
            done += run.frames;
        }
        for ((hop, input), overlap) in output.iter_mut().zip(inputs).zip(&mut self.overlaps) {
            equaliser.process(overlap, input);
            hop.iter_mut().zip(input).for_each(|(sum, x)| *sum += *x);
        }
    }
}

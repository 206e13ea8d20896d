//! The late reverberation of one channel.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::allpass::Cascade;
use super::blend::Blend;
use super::colour::{self, AllPoles, Bands, Matrix, Paths, Predictor};
use super::feedback::{self, Feedback};
use super::flushed;
use crate::level::db_to_gain;
use crate::line::{self, Line};
use crate::random::Random;
use crate::room::FRAMES;
use crate::room::analysis::bands::{BANDS, Lanes};
use crate::room::analysis::contour::Envelope;
use crate::taps::Tap;
use crate::{CHUNK, Chunk};

/// Gains are held between these: fainter ones become silence, so that no product is a denormal.
const GAINS_DB: Range<f32> = -180.0..60.0;

/// One pulse of the velvet noise.
#[derive(Clone, Copy, Debug)]
pub struct Pulse {
    pub delay: usize,
    pub sign: f32,
    pub level_db: f32,
}

/// One pulse at a random place in each of `count` equal cells of `delays`, at unit power.
pub fn velvet(delays: Range<usize>, count: usize, random: &mut Random) -> Vec<Pulse> {
    let count = count.max(1);
    let spacing = delays.len() as f32 / count as f32;
    let pulse = |cell: usize| Pulse {
        delay: delays.start + (cell as f32 * spacing + random.unit() * (spacing - 1.0)) as usize,
        sign: random.sign(),
        level_db: 10.0 * spacing.log10(),
    };
    (0..count).map(pulse).collect()
}

/// How frames get their spectra.
#[derive(Clone, Debug)]
pub enum Colouring {
    /// A gain in decibels for each frame and band, and a feedback loop between two delays.
    Bands {
        gains_db: Box<[[f32; BANDS]; FRAMES]>,
        looped: Range<usize>,
    },
    /// An all-pole filter for each frame.
    AllPoles(Box<[Predictor; FRAMES]>),
}

/// What a fit decides about one channel's tail.
#[derive(Clone, Debug)]
pub struct TailModel {
    pub sample_rate_hz: u32,
    /// The pulses of each frame, in order of delay.
    pub frames: [Vec<Pulse>; FRAMES],
    pub colouring: Colouring,
    pub allpass_delays: Vec<usize>,
}

impl TailModel {
    /// When a pulse is heard, on average.
    pub fn time_s(&self, pulse: &Pulse) -> f32 {
        let delay = pulse.delay + self.allpass_delays.iter().sum::<usize>();
        delay as f32 / self.sample_rate_hz as f32
    }

    /// The first `frames` of the impulse response under `envelope`.
    pub fn response(&self, envelope: &Envelope, frames: usize) -> Vec<f32> {
        let (mut tail, mut gains) = (Tail::new(self), Gains::new(self));
        gains.update(self, envelope);
        let (mut input, mut scratch) = ([0.0; CHUNK], Scratch::pair());
        input[0] = 1.0;
        let mut response = vec![0.0; CHUNK];
        while response.len() < frames {
            response.extend(tail.render(&input, &Blend::steady(&gains), &mut scratch));
            input[0] = 0.0;
        }
        response.truncate(frames);
        response
    }
}

/// All that [`Shaping`](crate::room::Shaping) changes in a tail.
pub struct Gains {
    taps: [Box<[Tap]>; FRAMES],
    matrix: Matrix,
    feedback: feedback::Weights,
}

impl Gains {
    /// Silent until it is updated.
    pub fn new(model: &TailModel) -> Self {
        let taps = |pulses: &Vec<Pulse>| pulses.iter().map(|p| line::tap(p.delay, 0.0)).collect();
        Self {
            taps: model.frames.each_ref().map(taps),
            matrix: Matrix::default(),
            feedback: Default::default(),
        }
    }

    pub fn update(&mut self, model: &TailModel, envelope: &Envelope) {
        let gain = |db: f32| match db {
            db if db > GAINS_DB.start => db_to_gain(db.min(GAINS_DB.end)),
            _ => 0.0,
        };
        for (tap, pulse) in (self.taps.iter_mut().flatten()).zip(model.frames.iter().flatten()) {
            tap.weight = pulse.sign * gain(pulse.level_db + envelope.gain_db(model.time_s(pulse)));
        }
        if let Colouring::Bands { gains_db, .. } = &model.colouring {
            for (frame, (lanes, gains_db)) in self.matrix.iter_mut().zip(&**gains_db).enumerate() {
                let time_s = envelope.contour.centre_s(frame);
                lanes.0 =
                    std::array::from_fn(|b| gain(gains_db[b] + envelope.colour_db(b, time_s)));
            }
            self.feedback = feedback::weights(model.sample_rate_hz, |hz| envelope.loop_gain(hz));
        }
    }

    #[inline(always)]
    fn read_paths(&self, line: &Line, paths: &mut Paths) {
        for (path, taps) in paths.iter_mut().zip(&self.taps) {
            *path = [0.0; CHUNK];
            line.sum(taps, path);
        }
    }
}

/// Working space for one set of gains, which all channels share so that it stays in the cache.
pub struct Scratch {
    bands: [Lanes; CHUNK],
    paths: Paths,
}

impl Scratch {
    /// For the new gains and the old.
    pub fn pair() -> Box<[Self; 2]> {
        Box::new([(); 2].map(|()| Self {
            bands: [Lanes::default(); CHUNK],
            paths: [[0.0; CHUNK]; FRAMES],
        }))
    }
}

enum Filters {
    Bands(Box<Bands>, Feedback),
    AllPoles(Box<AllPoles>),
}

pub struct Tail {
    line: Line,
    filters: Filters,
    diffuser: Cascade,
}

impl Tail {
    pub fn new(model: &TailModel) -> Self {
        let rate = model.sample_rate_hz;
        let (filters, longest_delay) = match &model.colouring {
            Colouring::Bands { looped, .. } => {
                let feedback = Feedback::new(looped.start, looped.end, rate);
                let bands = Box::new(colour::bands(rate));
                (Filters::Bands(bands, feedback), looped.end)
            }
            Colouring::AllPoles(predictors) => {
                let last = model.frames.iter().flatten().last();
                let filters = Filters::AllPoles(Box::new(AllPoles::new(predictors)));
                (filters, last.map_or(CHUNK, |pulse| pulse.delay))
            }
        };
        Self {
            line: Line::new(longest_delay),
            filters,
            diffuser: Cascade::new(&model.allpass_delays),
        }
    }

    pub fn clear(&mut self) {
        self.line.clear();
        self.diffuser.clear();
        match &mut self.filters {
            Filters::Bands(bands, feedback) => {
                bands.clear();
                feedback.clear();
            }
            Filters::AllPoles(filters) => filters.clear(),
        }
    }

    /// Takes the chunk that has just passed, and returns the next.
    pub fn render(
        &mut self,
        input: &Chunk,
        gains: &Blend<Gains>,
        scratch: &mut [Scratch; 2],
    ) -> Chunk {
        Arch::new().dispatch(Render(self, input, gains, scratch))
    }
}

struct Render<'a>(
    &'a mut Tail,
    &'a Chunk,
    &'a Blend<'a, Gains>,
    &'a mut [Scratch; 2],
);

impl WithSimd for Render<'_> {
    type Output = Chunk;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Chunk {
        let Self(tail, input, gains, [new, old]) = self;
        tail.line.push(&flushed(input));
        if let Filters::Bands(_, feedback) = &mut tail.filters {
            feedback.process(&gains.map(|gains| &gains.feedback), &mut tail.line);
        }
        gains.new.read_paths(&tail.line, &mut new.paths);
        if let Some((gains, _)) = gains.old {
            gains.read_paths(&tail.line, &mut old.paths);
        }
        let mut output = match &mut tail.filters {
            Filters::Bands(bands, _) => {
                colour::spread(simd, &new.paths, &gains.new.matrix, &mut new.bands);
                if let Some((gains, share)) = gains.old {
                    colour::spread(simd, &old.paths, &gains.matrix, &mut old.bands);
                    colour::crossfade(share, &old.bands, &mut new.bands);
                }
                bands.merge(simd, &new.bands)
            }
            Filters::AllPoles(filters) => {
                if let Some((_, share)) = gains.old {
                    for (old, new) in old.paths.iter().zip(&mut new.paths) {
                        share.crossfade(old, new);
                    }
                }
                filters.merge(&new.paths)
            }
        };
        tail.diffuser.process(&mut output);
        output
    }
}

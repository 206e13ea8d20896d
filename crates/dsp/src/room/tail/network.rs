//! The late reverberation that one source gives, on one side or two.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::allpass::Cascade;
use super::blend::{Blend, GainRamp};
use super::colour::{self, AllPoles, Bands, Coupling, Matrix, Paths, Predictor};
use super::feedback::{self, Feedback};
use super::lowpass::Lowpass;
use crate::room::bands::{BANDS, Lanes};
use crate::room::contour::Envelope;
use crate::room::dimensions::{Chunks, FRAMES, MOST_CHANNELS, SILENCE, flushed};
use crate::signal::level::db_to_gain;
use crate::signal::line::{self, Line};
use crate::signal::random::Random;
use crate::signal::taps::Tap;
use crate::signal::vector;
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
        /// Where the lowest band ends, and where the next starts.
        bass_split_hz: [f32; 2],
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
    pub lowpass_hz: Option<f32>,
    /// Only while the basic fit is made.
    pub has_basic_loop: bool,
}

/// The tails of one source.
#[derive(Clone, Debug)]
pub struct TailsModel {
    pub sides: Vec<TailModel>,
    pub coupling: Option<Coupling>,
}

impl TailModel {
    /// When a pulse is heard, on average.
    pub fn time_s(&self, pulse: &Pulse) -> f32 {
        let delay = pulse.delay + self.allpass_delays.iter().sum::<usize>();
        delay as f32 / self.sample_rate_hz as f32
    }

    pub fn has_bands(&self) -> bool {
        matches!(self.colouring, Colouring::Bands { .. })
    }

    /// The line is read early by the delay of the lowpass filter.
    fn lead(&self) -> usize {
        (self.lowpass_hz).map_or(0, |_| Lowpass::delay(self.sample_rate_hz))
    }
}

impl TailsModel {
    /// The first `frames` of each side's impulse response under `envelope`.
    pub fn response(&self, envelope: &Envelope, frames: usize) -> Vec<Vec<f32>> {
        let mut gains: Vec<Gains> = self.sides.iter().map(Gains::new).collect();
        (gains.iter_mut().zip(&self.sides)).for_each(|(gains, side)| gains.update(side, envelope));
        let (mut tails, mut scratch, mut input) = (Tails::new(self), Scratch::new(), SILENCE);
        input.iter_mut().for_each(|side| side[0] = 1.0);
        let mut responses = vec![vec![0.0; CHUNK]; self.sides.len()];
        let mut searches: Vec<_> = (self.sides.iter().zip(&gains))
            .map(ActiveTaps::new)
            .collect();
        while responses[0].len() < frames {
            for ((search, gains), tail) in searches.iter_mut().zip(&mut gains).zip(&tails.sides) {
                search.select(&tail.line, gains);
            }
            let output = tails.render(&input, &Blend::steady(&gains[..]), &mut scratch);
            (responses.iter_mut().zip(output)).for_each(|(response, chunk)| response.extend(chunk));
            input = SILENCE;
        }
        responses.iter_mut().for_each(|side| side.truncate(frames));
        responses
    }
}

/// An impulse leaves most of the line silent. Reading only the taps that it is passing gives the same
/// samples, in a time that grows with the response's length and not with its square.
struct ActiveTaps {
    /// Each frame's, with their delays.
    all: [Vec<(usize, Tap)>; FRAMES],
    /// The delay at which the loop feeds the line.
    rejoin: Option<usize>,
    /// For each chunk so far, whether any sound passed there.
    has_passed: Vec<bool>,
}

impl ActiveTaps {
    /// The taps are chosen for this many chunks at a time, …
    const CHUNKS: usize = 32;
    /// … and this many more on each side, which covers a tap's own width.
    const MARGIN: usize = 3;

    fn new((model, gains): (&TailModel, &Gains)) -> Self {
        let with_delays = |frame: usize| {
            let delays = model.frames[frame].iter().map(|p| p.delay - model.lead());
            delays.zip(gains.taps[frame].iter().copied()).collect()
        };
        Self {
            all: std::array::from_fn(with_delays),
            rejoin: match &model.colouring {
                Colouring::Bands { looped, .. } => Some(looped.start - model.lead()),
                Colouring::AllPoles(_) => None,
            },
            has_passed: Vec::new(),
        }
    }

    /// Call it before every chunk, starting with that of the impulse.
    fn select(&mut self, line: &Line, gains: &mut Gains) {
        let (now, is_sound) = (self.has_passed.len(), |x: &f32| *x != 0.0);
        (self.has_passed).push(
            self.rejoin
                .is_some_and(|at| line.read(at).iter().any(is_sound)),
        );
        if now % Self::CHUNKS != 0 {
            return;
        }
        // The chunks in which what a tap will read passed a place that lies `distance` before it.
        let origins = |distance: usize| {
            let (first, last) = (now, now + Self::CHUNKS + Self::MARGIN);
            first.saturating_sub(distance / CHUNK + Self::MARGIN)
                ..last.saturating_sub(distance / CHUNK)
        };
        let hears_loop = |delay: usize, rejoin: usize| {
            delay + CHUNK >= rejoin
                && origins(delay.saturating_sub(rejoin))
                    .any(|chunk| *self.has_passed.get(chunk).unwrap_or(&true))
        };
        let is_active = |(delay, _): &&(usize, Tap)| {
            origins(*delay).contains(&0) || self.rejoin.is_some_and(|at| hears_loop(*delay, at))
        };
        let active =
            |taps: &Vec<(usize, Tap)>| taps.iter().filter(is_active).map(|(_, tap)| *tap).collect();
        gains.taps = self.all.each_ref().map(active);
    }
}

/// All that an [`Envelope`] changes in a tail.
pub struct Gains {
    taps: [Box<[Tap]>; FRAMES],
    matrix: Matrix,
    feedback: feedback::Weights,
}

impl Gains {
    /// Silent until it is updated.
    pub fn new(model: &TailModel) -> Self {
        let taps = |pulses: &Vec<Pulse>| {
            pulses
                .iter()
                .map(|p| line::tap(p.delay - model.lead(), 0.0))
                .collect()
        };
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
    fn read_paths(&self, line: &Line, gains: &Option<[GainRamp; FRAMES]>, paths: &mut Paths) {
        for (path, taps) in paths.iter_mut().zip(&self.taps) {
            *path = [0.0; CHUNK];
            line.sum(taps, path);
        }
        for (path, gain) in paths.iter_mut().zip(gains.iter().flatten()) {
            (0..CHUNK).for_each(|frame| path[frame] *= gain.at(frame));
        }
    }
}

/// Working space, which all tails share so that it stays in the cache.
pub struct Scratch {
    bands: [[Lanes; CHUNK]; MOST_CHANNELS],
    paths: Paths,
    /// For the gains that are fading out.
    old_bands: [Lanes; CHUNK],
    old_paths: Paths,
    /// The modulation of each frame in the present chunk.
    pub frame_gains: Option<[GainRamp; FRAMES]>,
}

impl Scratch {
    pub fn new() -> Box<Self> {
        let (bands, paths) = ([Lanes::default(); CHUNK], [[0.0; CHUNK]; FRAMES]);
        Box::new(Self {
            bands: [bands; MOST_CHANNELS],
            paths,
            old_bands: bands,
            old_paths: paths,
            frame_gains: None,
        })
    }
}

enum Filters {
    Bands(Box<Bands>, Feedback),
    AllPoles(Box<AllPoles>),
}

struct Tail {
    line: Line,
    filters: Filters,
    diffuser: Cascade,
    lowpass: Option<Lowpass>,
}

impl Tail {
    fn new(model: &TailModel) -> Self {
        let rate = model.sample_rate_hz;
        let (filters, longest_delay) = match &model.colouring {
            Colouring::Bands {
                looped,
                bass_split_hz,
                ..
            } => {
                let [rejoin, end] = [looped.start, looped.end].map(|delay| delay - model.lead());
                let feedback = Feedback::new(rejoin, end, model.has_basic_loop, rate);
                let bands = Box::new(colour::bands(*bass_split_hz, rate));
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
            lowpass: model.lowpass_hz.map(|hz| Lowpass::new(hz, rate)),
        }
    }

    fn clear(&mut self) {
        self.line.clear();
        self.lowpass.iter_mut().for_each(Lowpass::clear);
        self.diffuser.clear();
        match &mut self.filters {
            Filters::Bands(bands, feedback) => {
                bands.clear();
                feedback.clear();
            }
            Filters::AllPoles(filters) => filters.clear(),
        }
    }

    /// Takes the chunk that has just passed. Leaves the input of the bands in `scratch`, or if there
    /// are none, the coloured noise in `output`.
    #[inline(always)]
    fn excite<S: Simd>(
        &mut self,
        simd: S,
        input: &Chunk,
        gains: &Blend<Gains>,
        (scratch, side): (&mut Scratch, usize),
        output: &mut Chunk,
    ) {
        self.line.push(&flushed(input));
        if let Filters::Bands(_, feedback) = &mut self.filters {
            feedback.process(&gains.map(|gains| &gains.feedback), &mut self.line);
        }
        gains
            .new
            .read_paths(&self.line, &scratch.frame_gains, &mut scratch.paths);
        if let Some((gains, _)) = gains.old {
            gains.read_paths(&self.line, &scratch.frame_gains, &mut scratch.old_paths);
        }
        match &mut self.filters {
            Filters::Bands(..) => {
                let bands = &mut scratch.bands[side];
                colour::spread(simd, &scratch.paths, &gains.new.matrix, bands);
                if let Some((gains, share)) = gains.old {
                    colour::spread(
                        simd,
                        &scratch.old_paths,
                        &gains.matrix,
                        &mut scratch.old_bands,
                    );
                    colour::crossfade(share, &scratch.old_bands, bands);
                }
            }
            Filters::AllPoles(filters) => {
                if let Some((_, share)) = gains.old {
                    for (old, new) in scratch.old_paths.iter().zip(&mut scratch.paths) {
                        share.crossfade(old, new);
                    }
                }
                *output = filters.merge(&scratch.paths);
            }
        }
    }

    #[inline(always)]
    fn finish<S: Simd>(&mut self, simd: S, input: &[Lanes; CHUNK], output: &mut Chunk) {
        if let Filters::Bands(bands, _) = &mut self.filters {
            *output = bands.merge(simd, input);
        }
        if let Some(lowpass) = &mut self.lowpass {
            lowpass.process(output);
        }
        self.diffuser.process(output);
    }
}

/// Plays a [`TailsModel`].
pub struct Tails {
    sides: Box<[Tail]>,
    coupling: Option<[Lanes; 3]>,
}

impl Tails {
    pub fn new(model: &TailsModel) -> Self {
        Self {
            sides: model.sides.iter().map(Tail::new).collect(),
            coupling: model.coupling.as_ref().map(Coupling::gains),
        }
    }

    pub fn clear(&mut self) {
        self.sides.iter_mut().for_each(Tail::clear);
    }

    /// Takes each side's chunk that has just passed, and returns the next.
    pub fn render(
        &mut self,
        input: &Chunks,
        gains: &Blend<[Gains]>,
        scratch: &mut Scratch,
    ) -> Chunks {
        vector::run(Render(self, input, gains, scratch))
    }
}

struct Render<'a>(
    &'a mut Tails,
    &'a Chunks,
    &'a Blend<'a, [Gains]>,
    &'a mut Scratch,
);

impl WithSimd for Render<'_> {
    type Output = Chunks;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Chunks {
        let (Self(tails, input, gains, scratch), mut output) = (self, SILENCE);
        for (side, tail) in tails.sides.iter_mut().enumerate() {
            let gains = gains.map(|gains| &gains[side]);
            tail.excite(
                simd,
                &input[side],
                &gains,
                (scratch, side),
                &mut output[side],
            );
        }
        if let Some(gains) = &tails.coupling {
            colour::couple(simd, gains, &mut scratch.bands);
        }
        for (side, tail) in tails.sides.iter_mut().enumerate() {
            tail.finish(simd, &scratch.bands[side], &mut output[side]);
        }
        output
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::room::analysis::model::Late;
    use crate::room::controls::Shaping;
    use crate::room::{Design, FitOptions, Model};

    #[test]
    fn a_response_is_what_playing_every_tap_gives() {
        let model = Model::fit(&Design::FACTORY[0].room(), &FitOptions::stereo(16_000));
        let Late::Velvet(pairs) = &model.late else {
            panic!("a factory room has a light model");
        };
        let (envelope, sides) = (
            Envelope::new(&model.contour, &Shaping::NATURAL),
            &pairs[0].sides,
        );
        let mut gains: Vec<Gains> = sides.iter().map(Gains::new).collect();
        (gains.iter_mut().zip(sides)).for_each(|(gains, side)| gains.update(side, &envelope));
        let (mut tails, mut scratch) = (Tails::new(&pairs[0]), Scratch::new());
        // Several times round the loop.
        let frames = (3.0 * 16_000.0 * model.contour.border_s(FRAMES)) as usize;
        let response = pairs[0].response(&envelope, frames);
        for (index, chunk) in response[1].as_chunks().0.iter().skip(1).enumerate() {
            let mut input = SILENCE;
            input
                .iter_mut()
                .for_each(|side| side[0] = f32::from(index == 0));
            let played = tails.render(&input, &Blend::steady(&gains[..]), &mut scratch);
            assert!(played[1] == *chunk, "chunk {index}");
        }
    }
}

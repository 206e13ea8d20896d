//! What the onset detector goes by: the input's level, how new its spectrum is, and its pitch.

use crate::signal::level::{dot, sanitise, sum};
use crate::signal::spectrum::{Complex32, Transform, fast_size, hann};
use crate::sustain::STEREO;
use crate::sustain::analysis::segment::SILENT_POWER;
use crate::{CHUNK, Chunk};

/// The input is brought down to about this rate, at which a hop is one chunk: about 5 ms.
const ANALYSIS_RATE_HZ: f32 = 12_000.0;
pub(super) const WINDOW_S: f32 = 0.04;
/// The level is measured over about one window.
const LEVEL_HOPS: usize = 8;
/// Each spectrum is compared with those at least this many hops older.
const LAG_HOPS: usize = 4;
/// How long a bin's level is remembered: longer than beats and vibrato take to come round.
const MEMORY_S: f32 = 0.25;
/// A bin counts once it has grown past its memory by this factor.
const GROWTH: f32 = 1.25;
const LOWEST_PITCH_HZ: f32 = 65.0;
/// Shorter periods are placed too coarsely, so a multiple stands for them.
const SHORTEST_PERIOD_FRAMES: usize = 6;
/// A sound has a pitch if one period correlates this well with the next.
const LEAST_CLARITY: f32 = 0.88;
/// Added to the correlation for each octave up, since every multiple of a period fits too, …
const OCTAVE_BONUS: f32 = 0.05;
/// … and for lying within a semitone of the pitch before.
const CONTINUITY_BONUS: f32 = 0.1;

/// An input that stays to one side of zero for this long has an offset: no sound is that slow.
const OFFSET_S: f32 = 0.1;
/// A smaller one, 60 dB below full scale, hides no note.
const LEAST_OFFSET: f32 = 1e-3;

/// Finds a channel's constant offset in the pauses, where it would pass for a note that never ends.
/// Unlike a high-pass filter, it leaves an input that has none exactly as it is.
#[derive(Clone, Copy, Default)]
struct OffsetRemover {
    offset: f32,
    /// The latest run of chunks that are mostly constant and on one side, and the sum of their means.
    chunks: usize,
    total: f32,
}

impl OffsetRemover {
    fn process(&mut self, chunk: &Chunk, needed_chunks: usize) -> Chunk {
        let centred = chunk.map(|x| x - self.offset);
        let mean = sum(&centred) / CHUNK as f32;
        let is_constant = 2.0 * mean * mean * CHUNK as f32 > dot(&centred, &centred);
        (self.chunks, self.total) = match is_constant && mean * self.total >= 0.0 {
            true => (self.chunks + 1, self.total + mean),
            false => (0, 0.0),
        };
        if self.chunks == needed_chunks {
            let offset = self.offset + self.total / self.chunks as f32;
            *self = Self::default();
            self.offset = if offset.abs() < LEAST_OFFSET {
                0.0
            } else {
                offset
            };
        }
        centred
    }
}

/// The input at one hop.
#[derive(Clone, Copy)]
pub(super) struct Features {
    /// The louder channel's mean square over a window, …
    pub power: f32,
    /// … and over the last two hops.
    pub latest_power: f32,
    /// The share of the magnitude spectrum that has grown where it has not lately been.
    pub novelty: f32,
    /// On a scale of its own, and in any octave.
    pub pitch_semitones: Option<f32>,
    /// How well the best period correlates with the next. A chord has some clarity, but no pitch.
    pub clarity: f32,
}

pub(super) struct FeatureExtractor {
    /// A power of two, and so the number of chunks in a hop.
    decimation: usize,
    chunks_heard: usize,
    offsets: [OffsetRemover; STEREO],
    offset_chunks: usize,
    /// One window of each channel at the analysis rate. The last chunk is the hop being filled.
    frames: [Vec<f32>; STEREO],
    /// Each channel's energy in the last hops, as a ring.
    energies: [[f32; STEREO]; LEVEL_HOPS],
    window: Vec<f32>,
    /// The window's own autocorrelation, up to the longest period.
    window_correlation: Vec<f32>,
    transform: Transform,
    powers: Vec<f32>,
    /// The last few magnitude spectra, as a ring.
    spectra: [Vec<f32>; LAG_HOPS],
    memory: Vec<f32>,
    forgetting: f32,
    pitch_semitones: Option<f32>,
}

impl FeatureExtractor {
    pub fn new(sample_rate_hz: u32) -> Self {
        let octaves = (sample_rate_hz as f32 / ANALYSIS_RATE_HZ).log2().round();
        let decimation = (octaves.max(0.0).exp2() as usize).min(CHUNK);
        let rate_hz = sample_rate_hz as f32 / decimation as f32;
        let window = hann(((WINDOW_S * rate_hz) as usize).max(CHUNK));
        let longest_period = (rate_hz / LOWEST_PITCH_HZ) as usize + 2;
        let mut transform = Transform::new(fast_size(window.len() + longest_period));
        let bins = transform.of(window.iter().copied());
        bins.iter_mut().for_each(|bin| *bin = bin.norm_sqr().into());
        let no_bins = vec![0.0; bins.len()];
        Self {
            decimation,
            chunks_heard: 0,
            offsets: Default::default(),
            offset_chunks: (OFFSET_S * sample_rate_hz as f32 / CHUNK as f32).ceil() as usize,
            frames: [(); STEREO].map(|()| vec![0.0; window.len()]),
            energies: Default::default(),
            window,
            window_correlation: transform.inverse()[..longest_period].to_vec(),
            transform,
            powers: no_bins.clone(),
            spectra: [(); LAG_HOPS].map(|()| no_bins.clone()),
            memory: no_bins,
            forgetting: (-(CHUNK as f32) / (MEMORY_S * rate_hz)).exp(),
            pitch_semitones: None,
        }
    }

    pub fn hop_frames(&self) -> usize {
        self.decimation * CHUNK
    }

    pub fn clear(&mut self) {
        let all = self.frames.iter_mut().chain(&mut self.spectra);
        all.chain([&mut self.memory]).for_each(|all| all.fill(0.0));
        (
            self.chunks_heard,
            self.offsets,
            self.energies,
            self.pitch_semitones,
        ) = Default::default();
    }

    /// Hears one more chunk, and answers if that completes a hop.
    pub fn hear(&mut self, input: &[Chunk; STEREO]) -> Option<Features> {
        let (hop, place) = (
            self.chunks_heard / self.decimation,
            self.chunks_heard % self.decimation,
        );
        self.chunks_heard = self.chunks_heard.wrapping_add(1);
        let input = [0, 1].map(|side| self.offsets[side].process(&input[side], self.offset_chunks));
        let channels = self.frames.iter_mut().zip(&input);
        for ((frames, chunk), energy) in channels.zip(&mut self.energies[hop % LEVEL_HOPS]) {
            if place == 0 {
                frames.copy_within(CHUNK.., 0);
                *energy = 0.0;
            }
            *energy += dot(chunk, chunk);
            // A plain sum lets high sounds alias, which only helps them to be noticed.
            let start = frames.len() - CHUNK + place * CHUNK / self.decimation;
            let runs = chunk.chunks_exact(self.decimation);
            (frames[start..].iter_mut().zip(runs)).for_each(|(x, run)| *x = run.iter().sum());
        }
        (place + 1 == self.decimation).then(|| self.measure(hop))
    }

    fn measure(&mut self, hop: usize) -> Features {
        let power_over = |hops: usize| {
            let energy = |channel: usize| -> f32 {
                let ago = |ago| self.energies[(hop % LEVEL_HOPS + LEVEL_HOPS - ago) % LEVEL_HOPS];
                (0..hops).map(|hops| ago(hops)[channel]).sum()
            };
            energy(0).max(energy(1)) / (hops * self.hop_frames()) as f32
        };
        let (power, latest_power) = (power_over(LEVEL_HOPS), power_over(2));
        let is_silent = power < SILENT_POWER;
        self.powers.fill(0.0);
        for frames in self.frames.iter().filter(|_| !is_silent) {
            let windowed = frames.iter().zip(&self.window).map(|(x, w)| x * w);
            let bins = self.transform.of(windowed);
            (self.powers.iter_mut().zip(bins)).for_each(|(sum, bin)| *sum += bin.norm_sqr());
        }
        let clarity;
        (self.pitch_semitones, clarity) = if is_silent { (None, 0.0) } else { self.pitch() };
        Features {
            clarity,
            power,
            latest_power,
            novelty: self.novelty(hop),
            pitch_semitones: self.pitch_semitones,
        }
    }

    fn novelty(&mut self, hop: usize) -> f32 {
        let bins = self.spectra[hop % LAG_HOPS].iter_mut();
        for ((bin, memory), power) in bins.zip(&mut self.memory).zip(&mut self.powers) {
            *memory = sanitise(*memory * self.forgetting).max(*bin);
            *bin = power.sqrt();
            *power = (*bin - GROWTH * *memory).max(0.0);
        }
        let total = sum(&self.spectra[hop % LAG_HOPS]);
        sum(&self.powers) / total.max(f32::MIN_POSITIVE)
    }

    /// The pitch and the clarity, from the best peak of the autocorrelation, with the window's own divided out.
    fn pitch(&mut self) -> (Option<f32>, f32) {
        let bins = self.transform.bins.iter_mut().zip(&self.powers);
        bins.for_each(|(bin, &power)| *bin = Complex32::from(power));
        let correlation = &mut self.transform.inverse()[..self.window_correlation.len()];
        (correlation.iter_mut().zip(&self.window_correlation)).for_each(|(x, own)| *x /= own);
        let whole = correlation[0].max(f32::MIN_POSITIVE);
        let mut clearest = 0.0f32;
        let around = correlation.windows(3).zip(1..);
        let peaks = around
            .skip(SHORTEST_PERIOD_FRAMES - 1)
            .filter_map(|(x, lag)| {
                let is_peak = x[1] > x[0] && x[1] >= x[2];
                let shift = is_peak.then(|| 0.5 * (x[0] - x[2]) / (x[0] - 2.0 * x[1] + x[2]))?;
                let clarity = (x[1] - 0.25 * (x[0] - x[2]) * shift) / whole;
                clearest = clearest.max(clarity);
                (clarity > LEAST_CLARITY).then(|| (-12.0 * (lag as f32 + shift).log2(), clarity))
            });
        let score = |&(pitch, clarity): &(f32, f32)| {
            let continues = (self.pitch_semitones).is_some_and(|last| (pitch - last).abs() < 1.0);
            clarity + OCTAVE_BONUS * pitch / 12.0 + CONTINUITY_BONUS * f32::from(continues)
        };
        let best = peaks.max_by(|a, b| score(a).total_cmp(&score(b)));
        (best.map(|(pitch, _)| pitch), clearest)
    }
}

//! A recording's channels at the rate and level that they are played at, and where each goes.

use std::ops::Range;

use super::decay;
use super::fit::start;
use crate::Audio;
use crate::room::bands::{self, model_energies};
use crate::room::dimensions::MOST_CHANNELS;
use crate::signal::audio::Frames;
use crate::signal::level::peak;

/// The bands by which loudness is matched, 88 Hz to 8 kHz.
const LOUDNESS_BANDS: Range<usize> = 1..13;

/// True stereo has a path from each input to each output.
pub const MOST_PATHS: usize = MOST_CHANNELS * MOST_CHANNELS;

/// The recorded paths of a room.
pub struct Paths {
    /// One if the output or the recording is mono, else two or four.
    pub recorded: Vec<Vec<f32>>,
    /// How many are played: a mono recording serves both sides.
    pub count: usize,
    /// Brings them back to the level of the recording.
    pub measured_gain: f32,
}

/// The input and the output of path number `index` of `count`.
pub fn ends(index: usize, count: usize) -> [usize; 2] {
    match count {
        MOST_PATHS => [index / MOST_CHANNELS, index % MOST_CHANNELS],
        _ => [index; 2],
    }
}

impl Paths {
    /// Scaled so that centred pink noise comes out at its own level. If the direct sound is to be
    /// left out, the reverberation alone counts.
    pub fn new(audio: &Audio, rate: u32, outputs: usize, counts_direct: bool) -> Self {
        let mut recorded = audio.resampled(rate).into_channels();
        recorded.truncate(if outputs == 1 { 1 } else { MOST_PATHS });
        let count = recorded.len().max(outputs);
        let mut scale_by = |measure: &dyn Fn(&[Vec<f32>]) -> f32| {
            let level = Some(measure(&recorded))
                .filter(|level| level.is_normal())
                .unwrap_or(1.0);
            recorded.iter_mut().flatten().for_each(|x| *x /= level);
            level
        };
        // By the peak first, so that no square underflows.
        let peak = scale_by(&|paths| paths.iter().map(|c| peak(c)).fold(0.0, f32::max));
        let loudness = scale_by(&|paths| {
            /// What has next to no sound in the bands that count is raised no further than this.
            const FAINTEST_POWER: f32 = 1e-4;
            let power = |output: usize| {
                let mut sum = vec![0.0; paths[0].len()];
                for path in paths.iter().skip(output).step_by(outputs) {
                    sum.iter_mut().zip(path).for_each(|(sum, x)| *sum += x);
                    if !counts_direct {
                        sum = start::minus(sum, &start::direct(path, rate));
                    }
                }
                pink_power(sum, rate, counts_direct)
            };
            let powers: Vec<f32> = (0..outputs.min(paths.len())).map(power).collect();
            decay::mean(&powers).max(FAINTEST_POWER).sqrt()
        });
        // A response with the same gain has smaller samples at a higher rate.
        let rate_ratio = audio.sample_rate_hz() as f32 / rate as f32;
        Self {
            recorded,
            count,
            measured_gain: peak * loudness * rate_ratio,
        }
    }
}

/// The power gain for pink noise of all of a response, or of what lies above its noise floor.
fn pink_power(mut samples: Vec<f32>, rate: u32, is_whole: bool) -> f32 {
    let least = decay::chunks(decay::LATE_S, rate);
    if is_whole {
        // The band filters ring on after a short response.
        samples.resize(samples.len() + (least + 1) * crate::CHUNK, 0.0);
    }
    let energies = model_energies(&samples, rate);
    let (mut power, mut octaves) = (0.0, 0.0);
    for band in LOUDNESS_BANDS.filter(|&band| 2.0 * bands::centre_hz(band) < rate as f32) {
        let [low_hz, high_hz] = bands::edges_hz(band);
        let width = (high_hz / low_hz).log2();
        let end = match is_whole {
            true => usize::MAX,
            false => decay::usable_length(&energies[band], rate).max(least),
        };
        let energy: f32 = energies[band].iter().take(end).sum();
        power += width * energy / bands::white_share(band, rate);
        octaves += width;
    }
    power / octaves
}

//! Plays a generated stream at any speed, without aliasing.
//!
//! The stream is made on demand, so reading ahead of the present costs no latency. That, and a ratio
//! that moves over ten octaves with a filter that follows it, is why this is not `rubato`.

use std::sync::OnceLock;

use pulp::{Simd, WithSimd};

use crate::signal::buffer::STEREO;
use crate::signal::line::Line;
use crate::signal::resampler::{CUTOFF, LANES, Resampler, TAPS};
use crate::signal::vector;
use crate::{CHUNK, Chunk};

/// The most source frames per output frame: five octaves up.
pub(crate) const FASTEST: f64 = 32.0;
/// There is a kernel for each semitone up to [`FASTEST`], each a stretched copy of the first.
const KERNELS: usize = 61;
/// The longest kernel, a chunk at the top speed, and the rounding up to whole chunks.
const DEPTH: usize = (TAPS + CHUNK) * FASTEST as usize + 2 * CHUNK;

fn kernel_index(speed: f64) -> usize {
    ((12.0 * speed.log2() - 1e-3).ceil().max(0.0) as usize).min(KERNELS - 1)
}

fn stretch(index: usize) -> f64 {
    (index as f64 / 12.0).exp2()
}

fn kernel(index: usize) -> &'static Resampler {
    static BANK: [OnceLock<Resampler>; KERNELS] = [const { OnceLock::new() }; KERNELS];
    BANK[index].get_or_init(|| Resampler::lowpass(stretch(index)))
}

/// Designs every kernel now, so that the audio thread never has to.
pub(crate) fn prepare() {
    for index in 0..KERNELS {
        kernel(index);
    }
}

/// The share of the source's Nyquist frequency at which playing at `speed` halves the amplitude.
pub(crate) fn cutoff(speed: f64) -> f32 {
    (CUTOFF / stretch(kernel_index(speed))) as f32
}

/// The read position in one voice's stream.
pub(crate) struct Varispeed {
    histories: [Line; STEREO],
    /// Where the next output frame lies in the histories.
    position: f64,
    speed: f64,
}

impl Varispeed {
    pub fn new() -> Self {
        Self {
            histories: [(); STEREO].map(|()| Line::straight(DEPTH)),
            position: DEPTH as f64,
            speed: 1.0,
        }
    }

    pub fn start(&mut self, speed: f64) {
        self.histories.iter_mut().for_each(Line::clear);
        (self.position, self.speed) = (DEPTH as f64, speed);
    }

    /// Frames of the stream that have been made and not yet heard, with `unplayed` of the output.
    pub fn frames_ahead(&self, unplayed: usize) -> f64 {
        DEPTH as f64 - self.position + unplayed as f64 * self.speed
    }

    /// Whether the stream would pass untouched at `speed`.
    pub fn is_transparent(&self, speed: f64) -> bool {
        speed == 1.0 && self.speed == 1.0 && self.position.fract() == 0.0
    }

    /// One chunk, gliding to `speed` (at most [`FASTEST`]) and calling `source` as often as needed.
    pub fn render(
        &mut self,
        speed: f64,
        mut source: impl FnMut() -> [Chunk; STEREO],
    ) -> [Chunk; STEREO] {
        let kernel =
            (!self.is_transparent(speed)).then(|| kernel(kernel_index(speed.max(self.speed))));
        let distance = CHUNK as f64 * self.speed.midpoint(speed);
        let reach = kernel.map_or(0, |kernel| kernel.length / 2 + 1);
        while self.position + distance + reach as f64 > DEPTH as f64 {
            self.histories
                .iter_mut()
                .zip(&source())
                .for_each(|(history, chunk)| history.push(chunk));
            self.position -= CHUNK as f64;
        }
        let inputs = self.histories.each_ref().map(Line::past);
        let acceleration = (speed - self.speed) / CHUNK as f64;
        let mut outputs = [[0.0; CHUNK]; STEREO];
        match kernel {
            None => {
                for (output, input) in outputs.iter_mut().zip(inputs) {
                    output.copy_from_slice(&input[self.position as usize..][..CHUNK]);
                }
            }
            Some(kernel) => vector::run_wide(Interpolate {
                kernel,
                inputs,
                position: self.position,
                speed: self.speed + acceleration / 2.0,
                acceleration,
                outputs: &mut outputs,
            }),
        }
        (self.position, self.speed) = (self.position + distance, speed);
        outputs
    }
}

struct Interpolate<'a> {
    kernel: &'a Resampler,
    inputs: [&'a [f32]; STEREO],
    position: f64,
    speed: f64,
    acceleration: f64,
    outputs: &'a mut [Chunk; STEREO],
}

impl WithSimd for Interpolate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let Resampler { length, phases, .. } = *self.kernel;
        // Places first, in a loop of their own, so that no sum waits for its addresses.
        let places: [_; CHUNK] = std::array::from_fn(|_| {
            let whole = self.position as i32;
            let phase = (self.position - f64::from(whole)) * phases as f64;
            let row = phase as i32;
            self.position += self.speed;
            self.speed += self.acceleration;
            (whole as u32, row as u32, (phase - f64::from(row)) as f32)
        });
        for (frame, (whole, row, blend)) in places.into_iter().enumerate() {
            let first = whole as usize + 1 - length / 2;
            let runs = [
                &self.inputs[0][first..][..length],
                &self.inputs[1][first..][..length],
            ];
            // As many sums with any width of vector, so that they round alike.
            [self.outputs[0][frame], self.outputs[1][frame]] =
                (self.kernel).interpolate(simd, runs, (row as usize, blend), LANES);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use proptest::prelude::*;

    use super::*;
    use crate::signal::level::{gain_to_db, peak};
    use crate::signal::random::Random;
    use crate::testing::{largest_difference, seeded};

    const SETTLED: usize = 32 * CHUNK;

    /// A sine at `frequency` (a share of the Nyquist frequency), played at one speed per chunk.
    fn play(frequency: f64, speeds: &[f64]) -> Vec<f32> {
        let (mut varispeed, mut frames) = (Varispeed::new(), 0..);
        varispeed.start(speeds[0]);
        let mut source = || {
            [std::array::from_fn(|_| {
                (PI * frequency * f64::from(frames.next().unwrap())).sin() as f32
            }); STEREO]
        };
        speeds
            .iter()
            .flat_map(|&speed| varispeed.render(speed, &mut source)[1])
            .collect()
    }

    proptest! {
        #![proptest_config(seeded(64))]

        #[test]
        fn a_tone_in_the_passband_comes_out_pure(octaves in -4.0..5.0f64, share in 0.0..0.74f64) {
            let speed = octaves.exp2();
            let frequency = share / speed.max(1.0);
            let exact: Vec<f32> = (0..48 * CHUNK).map(|n| (PI * frequency * speed * n as f64).sin() as f32).collect();
            let error = largest_difference(&play(frequency, &[speed; 48])[SETTLED..], &exact[SETTLED..]);
            prop_assert!(gain_to_db(error) < -72.0, "{} dB", gain_to_db(error));
        }

        #[test]
        fn a_tone_pushed_past_the_nyquist_frequency_is_gone(octaves in 0.01..5.0f64, share in 0.0..1.0f64) {
            let speed = octaves.exp2();
            let frequency = 1.0 / speed + share * (1.0 - 1.0 / speed);
            prop_assert!(gain_to_db(peak(&play(frequency, &[speed; 48])[SETTLED..])) < -75.0);
        }

        #[test]
        fn a_bounce_does_not_change_with_the_width_of_the_vectors(speed in 0.1..FASTEST, seed: u64) {
            let (input, [mut narrow, mut wide]) = (Random::new(seed).noise(2 * DEPTH), [[[0.0; CHUNK]; STEREO]; 2]);
            let interpolate = |outputs| Interpolate {
                kernel: kernel(kernel_index(speed)),
                inputs: [&input, &input[1..]],
                position: DEPTH as f64 / 2.0,
                speed,
                acceleration: 0.0,
                outputs,
            };
            vector::run(interpolate(&mut narrow));
            vector::run_wide(interpolate(&mut wide));
            prop_assert_eq!(narrow, wide);
        }

        #[test]
        fn any_jumps_in_speed_leave_the_waveform_smooth(octaves in prop::collection::vec(-5.0..=5.0f64, 40)) {
            let speeds: Vec<f64> = octaves.iter().map(|octaves| octaves.exp2()).collect();
            let output = play(1e-4, &speeds);
            prop_assert!(largest_difference(&output[1..], &output[..output.len() - 1]) < 0.011);
        }
    }
}

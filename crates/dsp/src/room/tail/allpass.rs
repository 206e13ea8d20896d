//! Schroeder allpass filters in series, which turn each sparse pulse into a dense burst.

use crate::room::dimensions::flushed;
use crate::signal::line::Line;
use crate::{CHUNK, Chunk};

/// The inverse of the golden ratio, which leaves an impulse with the lowest peak.
const COEFFICIENT: f32 = 0.618;

/// On average a cascade delays energy by the sum of its delays.
pub struct Cascade(Box<[(usize, Line)]>);

impl Cascade {
    pub fn new(delays: &[usize]) -> Self {
        let stage = |&delay: &usize| (delay.max(1), Line::new(delay.max(CHUNK)));
        Self(delays.iter().map(stage).collect())
    }

    pub fn clear(&mut self) {
        self.0.iter_mut().for_each(|(_, line)| line.clear());
    }

    #[inline(always)]
    pub fn process(&mut self, chunk: &mut Chunk) {
        for (delay, line) in &mut self.0 {
            let mut inner = [0.0; CHUNK];
            let past = line.read(CHUNK.max(*delay));
            if *delay >= CHUNK {
                for n in 0..CHUNK {
                    (inner[n], chunk[n]) = step(chunk[n], past[n]);
                }
            } else {
                for n in 0..CHUNK {
                    let delayed = match n.checked_sub(*delay) {
                        Some(earlier) => inner[earlier],
                        None => past[CHUNK + n - *delay],
                    };
                    (inner[n], chunk[n]) = step(chunk[n], delayed);
                }
            }
            line.push(&flushed(&inner));
        }
    }
}

/// What goes into the delay, and the output.
#[inline(always)]
fn step(input: f32, delayed: f32) -> (f32, f32) {
    let inner = input - COEFFICIENT * delayed;
    (inner, COEFFICIENT * inner + delayed)
}

/// The prime number of samples at or above `duration_s`: echoes of such delays seldom coincide.
pub fn prime_delay(duration_s: f32, sample_rate_hz: u32) -> usize {
    let is_prime = |n: &usize| (2..=n.isqrt()).all(|divisor| !n.is_multiple_of(divisor));
    let least = ((duration_s * sample_rate_hz as f32) as usize).max(2);
    (least..).find(is_prime).unwrap_or(least)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::random::Random;
    use crate::testing::largest_difference;

    #[test]
    fn the_cascade_follows_the_difference_equation() {
        let delays = [1, 37, 64, 209];
        let mut output = Random::new(1).noise(16 * CHUNK);
        let mut expected = output.clone();
        for delay in delays {
            let input = expected.clone();
            for n in 0..input.len() {
                let echo = |at: usize| input[at] - COEFFICIENT * expected[at];
                expected[n] = COEFFICIENT * input[n] + n.checked_sub(delay).map_or(0.0, echo);
            }
        }
        let mut cascade = Cascade::new(&delays);
        (output.as_chunks_mut().0.iter_mut()).for_each(|chunk| cascade.process(chunk));
        assert!(largest_difference(&output, &expected) < 1e-4);
    }
}

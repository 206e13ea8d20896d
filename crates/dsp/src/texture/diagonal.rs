//! Compares a sequence of feature vectors with itself, one lag at a time.
//!
//! At one lag, neighbouring places share nearly all of their surroundings. Running sums along that
//! diagonal of the similarity matrix make a long comparison as cheap as a short one.

use std::ops::Range;

use crate::signal::level::dot;

/// Feature vectors, `WIDTH` numbers a step, compared in blocks of `stride` steps.
pub struct Diagonal<'a, const WIDTH: usize> {
    features: &'a [[f32; WIDTH]],
    stride: usize,
    /// The sum of squares before each step.
    energies: Vec<f64>,
    lag: isize,
    /// The blocks that are still inside the sequence when moved by `lag`.
    blocks: Range<usize>,
    /// The sum of products before each of `blocks`, and after the last.
    products: Vec<f64>,
}

/// Sums over two stretches of equal length.
#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    /// Of the squared differences.
    pub difference: f32,
    /// Of the squares of both; as large as `difference` if they are uncorrelated.
    pub energy: f32,
    pub steps: usize,
}

impl<'a, const WIDTH: usize> Diagonal<'a, WIDTH> {
    pub fn new(features: &'a [[f32; WIDTH]], stride: usize) -> Self {
        let mut energies = vec![0.0];
        for (step, vector) in features.iter().enumerate() {
            energies.push(energies[step] + f64::from(dot(vector, vector)));
        }
        Self {
            features,
            stride,
            energies,
            lag: 0,
            blocks: 0..0,
            products: vec![0.0; features.len() / stride + 2],
        }
    }

    /// Every lag of at least `shortest` steps, in either direction.
    pub fn lags(&self, shortest: usize) -> impl Iterator<Item = isize> + use<WIDTH> {
        let steps = self.features.len() as isize;
        (1 - steps..steps).filter(move |lag| lag.unsigned_abs() >= shortest)
    }

    /// Moves to `lag`, and returns the block edges at which it can be compared.
    pub fn seek(&mut self, lag: isize) -> Range<usize> {
        let (steps, stride) = (self.features.len(), self.stride);
        let first = (-lag).max(0).unsigned_abs().div_ceil(stride);
        let end = (steps - lag.max(0).unsigned_abs()) / stride;
        (self.lag, self.blocks) = (lag, first..end.max(first));
        let mut sum = 0.0;
        self.products[first] = sum;
        for block in first..end {
            sum += f64::from(self.product(block * stride..(block + 1) * stride, lag));
            self.products[block + 1] = sum;
        }
        first..if first < end { end + 1 } else { first }
    }

    /// Compares the blocks from `before` to `after` block edge `edge` with those a lag away, as far
    /// as both exist.
    #[inline]
    pub fn compare(&self, edge: usize, before: usize, after: usize) -> Comparison {
        let first = edge.saturating_sub(before).max(self.blocks.start);
        let end = (edge + after).min(self.blocks.end);
        let energy = |lag| {
            let before =
                |block: usize| self.energies[(block * self.stride).wrapping_add_signed(lag)];
            before(end) - before(first)
        };
        let energy = energy(0) + energy(self.lag);
        Comparison {
            difference: (energy - 2.0 * (self.products[end] - self.products[first])) as f32,
            energy: energy as f32,
            steps: (end - first) * self.stride,
        }
    }

    /// The place within half a step of `other` that best matches the `reach` steps around `step`.
    pub fn refine(&self, step: usize, other: usize, reach: usize) -> f32 {
        let lag = other as isize - step as isize;
        let first = step
            .saturating_sub(reach)
            .max((1 - lag).max(0).unsigned_abs());
        let room = (self.features.len()).saturating_sub((lag + 1).max(0).unsigned_abs());
        let steps = first..(step + reach).min(room);
        if steps.is_empty() {
            return other as f32;
        }
        let [early, centre, late] = [lag - 1, lag, lag + 1].map(|lag| {
            let energy = |step: usize| self.energies[step.wrapping_add_signed(lag)];
            (energy(steps.end) - energy(steps.start)) as f32
                - 2.0 * self.product(steps.clone(), lag)
        });
        let curvature = early + late - 2.0 * centre;
        match curvature > 0.0 {
            true => other as f32 + (0.5 * (early - late) / curvature).clamp(-0.5, 0.5),
            false => other as f32,
        }
    }

    #[inline]
    fn product(&self, steps: Range<usize>, lag: isize) -> f32 {
        let moved = &self.features[steps.start.wrapping_add_signed(lag)..];
        let mut sums = [0.0; WIDTH];
        for (a, b) in self.features[steps].iter().zip(moved) {
            for lane in 0..WIDTH {
                sums[lane] += a[lane] * b[lane];
            }
        }
        sums.iter().sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::random::Random;

    #[test]
    fn running_sums_agree_with_a_direct_comparison() {
        let noise = Random::new(1).noise(2 * 47);
        let (features, stride) = (noise.as_chunks::<2>().0, 4);
        let mut diagonal = Diagonal::new(features, stride);
        for lag in diagonal.lags(1) {
            for edge in diagonal.seek(lag) {
                let pair = |step: usize| {
                    Some((
                        features.get(step)?,
                        features.get(step.checked_add_signed(lag)?)?,
                    ))
                };
                let block = |index: usize| -> Option<f32> {
                    let gap = |(a, b): (&[f32; 2], &[f32; 2])| (a[0] - b[0]).hypot(a[1] - b[1]);
                    let steps = index * stride..(index + 1) * stride;
                    steps.map(|step| Some(gap(pair(step)?).powi(2))).sum()
                };
                let direct: f32 = (edge.saturating_sub(2)..edge + 3).filter_map(block).sum();
                assert!((diagonal.compare(edge, 2, 3).difference - direct).abs() < 1e-3);
            }
        }
    }

    #[test]
    fn a_period_is_found_to_a_fraction_of_a_step() {
        let phase = |step: usize| std::f32::consts::TAU * step as f32 / 20.3;
        let features: Vec<_> = (0..200).map(|step| [phase(step).sin()]).collect();
        assert!((Diagonal::new(&features, 1).refine(100, 120, 60) - 120.3).abs() < 0.02);
    }
}

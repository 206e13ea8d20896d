//! Overlapping triangular bands over the bins of a spectrum, evenly spaced on the ERB scale.

const LOWEST_HZ: f32 = 50.0;
const HIGHEST_HZ: f32 = 15_000.0;
/// The ERB scale is logarithmic in frequency plus this.
const CORNER_HZ: f32 = 228.8;
/// A window cannot tell closer bins apart.
const LEAST_SPACING: usize = 2;

#[derive(Clone, Copy, Debug)]
pub struct Bands<const COUNT: usize> {
    /// The bin at which each band peaks.
    pub centres: [usize; COUNT],
}

impl<const COUNT: usize> Bands<COUNT> {
    /// For transforms of `size`, which is at least eight times `COUNT`.
    pub fn new(size: usize, sample_rate_hz: u32) -> Self {
        let rate_hz = sample_rate_hz as f32;
        let [low, high] = [LOWEST_HZ, HIGHEST_HZ].map(|hz| hz.min(0.45 * rate_hz) + CORNER_HZ);
        let mut least = 1;
        let centres = std::array::from_fn(|band| {
            let hz = low * (high / low).powf(band as f32 / (COUNT - 1) as f32) - CORNER_HZ;
            let most = size / 2 - LEAST_SPACING * (COUNT - band);
            let centre = ((hz / rate_hz * size as f32).round() as usize).clamp(least, most);
            least = centre + LEAST_SPACING;
            centre
        });
        Self { centres }
    }

    /// Each band's share of `bins`.
    pub fn sum(&self, bins: &[f32]) -> [f32; COUNT] {
        let mut sums = [0.0; COUNT];
        sums[0] = bins[..self.centres[0]].iter().sum();
        sums[COUNT - 1] = crate::signal::level::sum(&bins[self.centres[COUNT - 1]..]);
        for (band, pair) in self.centres.windows(2).enumerate() {
            let step = 1.0 / (pair[1] - pair[0]) as f32;
            let (mut all, mut upper) = (0.0, 0.0);
            for (&bin, place) in bins[pair[0]..pair[1]].iter().zip(0..) {
                (all, upper) = (all + bin, upper + bin * step * place as f32);
            }
            sums[band] += all - upper;
            sums[band + 1] += upper;
        }
        sums
    }

    /// Fills `bins` with straight lines between `values`.
    pub fn spread(&self, values: &[f32; COUNT], bins: &mut [f32]) {
        bins[..self.centres[0]].fill(values[0]);
        bins[self.centres[COUNT - 1]..].fill(values[COUNT - 1]);
        for (pair, values) in self.centres.windows(2).zip(values.windows(2)) {
            let step = (values[1] - values[0]) / (pair[1] - pair[0]) as f32;
            for (place, bin) in bins[pair[0]..pair[1]].iter_mut().enumerate() {
                *bin = values[0] + step * place as i32 as f32;
            }
        }
    }
}

//! Takes the steady partials out of a bed, and follows their level and pitch.

use std::f32::consts::{PI, TAU};
use std::ops::Range;

use super::stft::{OVERLAP, Stft};
use crate::signal::spectrum::Complex32;
use crate::texture::fresh::bands::Bands;
use crate::texture::fresh::equaliser::{BANDS, HOP, SIZE};
use crate::texture::fresh::layers::{Hum, MOST_PARTIALS, Partial};
use crate::texture::source::{Source, quantile};

/// A frame is the next power of two, or a quarter of a short source.
const FRAME_S: f32 = 0.3;
const SMALLEST_SIZE: usize = 256;
const MEDIAN_FRAMES: usize = 96;
/// A partial stands this many times above the median of the bins within reach, for most of the time.
const CONTRAST: f32 = 3.5;
const NOISE_REACH: usize = 20;
/// It takes this many bins either way.
const WIDTH: usize = 3;
/// A partial this far below the strongest bin is not worth an oscillator.
const FAINTEST: f32 = 1e-7;

/// One partial, while it is measured.
struct Line {
    centre: usize,
    /// By frame.
    powers: Vec<f32>,
    turns: Vec<Complex32>,
    /// The sum of each channel times each other's conjugate.
    products: Vec<Vec<Complex32>>,
}

/// The partials of an engine are its beat, so those in `beating` bands stay in the bed.
pub fn extract(source: &Source, channels: &mut [Vec<f32>], beating: &[bool; BANDS]) -> Option<Hum> {
    let wanted = ((FRAME_S * source.sample_rate_hz as f32) as usize).min(source.frames / 8);
    let (size, count) = (
        wanted.next_power_of_two().max(SMALLEST_SIZE),
        channels.len(),
    );
    let (hop, mut stft) = (size / OVERLAP, Stft::new(size, count));
    let mut beats = vec![0.0; HOP + 1];
    Bands::new(SIZE, source.sample_rate_hz).spread(&beating.map(f32::from), &mut beats);
    let is_free = |bin: usize| beats[bin * SIZE / size] < 0.5;
    let (centres, kept) = notches(&stft.median(channels, MEDIAN_FRAMES), is_free);
    if centres.is_empty() {
        return Some(Hum::default());
    }
    let mut lines = Vec::from_iter(centres.into_iter().map(|centre| Line {
        centre,
        powers: Vec::new(),
        turns: Vec::new(),
        products: vec![vec![Complex32::ZERO; count]; count],
    }));
    let gains = Vec::from_iter(kept.iter().map(|share| share.sqrt()));
    let mut rest = vec![vec![0.0; source.frames]; count];
    let mut earlier = stft.spectra.clone();
    for centre in (0..source.frames + size / 2).step_by(hop) {
        source.go_on()?;
        earlier.clone_from(&stft.spectra);
        stft.load(channels, centre);
        stft.add(&gains, centre, &mut rest);
        // A mirrored frame has the wrong phase, and its neighbour stands for it.
        if centre >= size / 2 + hop && centre + size / 2 <= source.frames {
            lines
                .iter_mut()
                .for_each(|line| line.measure(&stft, &earlier, &kept));
        }
    }
    if lines[0].powers.is_empty() {
        return Some(Hum::default());
    }
    channels.swap_with_slice(&mut rest);
    let partials = lines.iter().map(|line| line.partial(size)).collect();
    Some(Hum { hop, partials })
}

/// The bins of the partials in a spectrum, and the share of every bin's power that is not theirs.
fn notches(powers: &[f32], is_free: impl Fn(usize) -> bool) -> (Vec<usize>, Vec<f32>) {
    let noise = |bin: usize| {
        let reach = NOISE_REACH.min(bin).min(powers.len() - 1 - bin);
        quantile(powers[bin - reach..=bin + reach].iter().copied(), 0.5)
    };
    let least = FAINTEST * crate::signal::level::peak(powers);
    let is_peak = |&bin: &usize| {
        is_free(bin)
            && powers[bin] > least
            && bins(bin).all(|b| b == bin || powers[b] < powers[bin])
    };
    let peaks = (2 * WIDTH..powers.len() - WIDTH)
        .filter(is_peak)
        .map(|bin| (bin, noise(bin)));
    let mut peaks = Vec::from_iter(peaks.filter(|&(bin, noise)| powers[bin] > CONTRAST * noise));
    peaks.sort_by(|a, b| (powers[b.0] * a.1).total_cmp(&(powers[a.0] * b.1)));
    let (mut centres, mut kept) = (Vec::<usize>::new(), vec![1.0; powers.len()]);
    for (centre, noise) in peaks {
        if centres.len() < MOST_PARTIALS && centres.iter().all(|c| c.abs_diff(centre) > 2 * WIDTH) {
            centres.push(centre);
            bins(centre).for_each(|bin| kept[bin] = (noise / powers[bin]).min(1.0));
        }
    }
    (centres, kept)
}

fn bins(centre: usize) -> Range<usize> {
    centre - WIDTH..centre + WIDTH + 1
}

impl Line {
    fn measure(&mut self, stft: &Stft, earlier: &[Vec<Complex32>], kept: &[f32]) {
        let (mut power, mut turn) = (0.0, Complex32::ZERO);
        for bin in bins(self.centre) {
            let share = 1.0 - kept[bin];
            power += share * stft.powers[bin];
            for ((own, earlier), products) in
                stft.spectra.iter().zip(earlier).zip(&mut self.products)
            {
                turn += share * own[bin] * earlier[bin].conj();
                for (product, other) in products.iter_mut().zip(&stft.spectra) {
                    *product += share * own[bin] * other[bin].conj();
                }
            }
        }
        self.powers.push(power);
        self.turns.push(turn);
    }

    fn partial(&self, size: usize) -> Partial {
        let powers = Vec::from_iter(self.products.iter().enumerate().map(|(c, row)| row[c].re));
        let loudest = (0..powers.len())
            .max_by(|&a, &b| powers[a].total_cmp(&powers[b]))
            .unwrap_or(0);
        let total = powers.iter().sum::<f32>() + f32::MIN_POSITIVE;
        // The phase that gives each channel its real correlation with the loudest.
        let image = self.products.iter().zip(&powers).map(|(row, power)| {
            let product =
                row[loudest] / (power.sqrt() * powers[loudest].sqrt() + f32::MIN_POSITIVE);
            Complex32::from_polar(
                (power / total).sqrt(),
                product.re.clamp(-1.0, 1.0).acos().copysign(product.im),
            )
        });
        let expected = TAU * (self.centre % OVERLAP) as f32 / OVERLAP as f32;
        let point = |(frame, power): (usize, f32)| {
            let near = &self.turns[frame.saturating_sub(1)..self.turns.len().min(frame + 2)];
            let extra = (near.iter().sum::<Complex32>().arg() - expected + PI).rem_euclid(TAU) - PI;
            [
                (2.0 * power).sqrt(),
                (TAU * self.centre as f32 + extra * OVERLAP as f32) / size as f32,
            ]
        };
        let mut track = Vec::from_iter(self.powers.iter().copied().enumerate().map(point));
        track.splice(0..0, [track[0]; OVERLAP / 2 + 1]);
        Partial {
            image: image.collect(),
            track,
        }
    }
}

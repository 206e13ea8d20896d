//! Cuts the events out of a source. Within an event's region, each bin keeps the floor's power for
//! the bed and gives the rest to the event. All channels get the same gains, so the field holds.

use std::array;

use super::floor::{BANDS, Spectrogram};
use super::regions::Region;
use super::stft::Stft;
use super::syllables;
use crate::signal::level::{db_to_gain, dot, energy, power_to_db, sum};
use crate::texture::envelopes::mean;
use crate::texture::fresh::clip::Clip;
use crate::texture::fresh::layers::{Event, Habits, LONGEST_LEAD_S};
use crate::texture::source::Source;

/// The bed keeps up to this many times the floor, or it would lose the peaks of its own noise.
const HEADROOM: f32 = 1.4;
const SHAPE_FRAMES: usize = 200;
/// Where another sound takes over, an event dies away at this rate, and does not stop dead.
const DECAY_DB_PER_S: f32 = 200.0;
const ATTACK_DB_PER_S: f32 = 1_000.0;
const LONGEST_TAIL_S: f32 = 0.15;
/// Attacks are found to within the first of these, and hold the gain open for about the second.
const SHARPENING_S: f32 = 0.001;
const HOLD_S: f32 = 0.03;
const LEAST_SHARPENED: f32 = 0.1;
/// An event's onset is where it has delivered this share of its energy.
const ONSET_SHARE: f32 = 0.1;
/// Its clip ends where a step has this share of the loudest one's power.
const END_SHARE: f32 = 1e-4;

pub struct Parts {
    pub bed: Vec<Vec<f32>>,
    /// In order of onset.
    pub events: Vec<Found>,
    /// The share of the bands that events cover, at each step.
    pub masked: Vec<f32>,
}

/// An event, and what it is compared with others by.
pub struct Found {
    pub event: Event,
    pub salience: f32,
    /// The root of each band's share of the salience.
    pub shape: [f32; BANDS],
    pub balance_db: f32,
}

pub fn split(source: &Source, spectrogram: &Spectrogram, regions: &[Region]) -> Option<Parts> {
    let mut masker = Masker::new(source, spectrogram);
    let mut covered = vec![[0.0; BANDS]; spectrogram.excesses_db.len()];
    let mut events = Vec::new();
    for region in regions {
        source.go_on()?;
        (region.cells.iter()).for_each(|&cell| covered.as_flattened_mut()[cell as usize] = 1.0);
        events.push(masker.event(region));
    }
    events.sort_by_key(|found| found.event.onset());

    let mut bed = Vec::from_iter(source.channels.iter().map(|channel| channel.to_vec()));
    for (step, shares) in covered
        .iter()
        .enumerate()
        .filter(|pair| pair.1.contains(&1.0))
    {
        source.go_on()?;
        masker.load(step, shares);
        (masker.taken.iter_mut()).for_each(|taken| *taken = (1.0 - *taken).max(0.0).sqrt() - 1.0);
        masker
            .stft
            .add(&masker.taken, step * spectrogram.hop, &mut bed);
    }
    let masked = covered.iter().map(|shares| mean(shares)).collect();
    Some(Parts {
        bed,
        events,
        masked,
    })
}

struct Masker<'a> {
    source: &'a Source<'a>,
    spectrogram: &'a Spectrogram,
    stft: Stft,
    /// The usual spectrum, which gives the floor its detail within each band.
    shape: Vec<f32>,
    shape_sums: [f32; BANDS],
    floors: Vec<f32>,
    /// The share of each bin's power that goes to the event.
    taken: Vec<f32>,
}

impl<'a> Masker<'a> {
    fn new(source: &'a Source, spectrogram: &'a Spectrogram) -> Self {
        let mut stft = Stft::new(spectrogram.size, source.channels.len());
        let mut shape = stft.median(&source.channels, SHAPE_FRAMES);
        shape.iter_mut().for_each(|power| *power += 1e-20);
        Self {
            source,
            spectrogram,
            stft,
            shape_sums: spectrogram.bands.sum(&shape),
            floors: shape.clone(),
            taken: shape.clone(),
            shape,
        }
    }

    /// Takes the frame at `step`, and `shares` of what stands above the floor in each band.
    fn load(&mut self, step: usize, shares: &[f32; BANDS]) {
        let Spectrogram {
            hop,
            bands,
            floors_db,
            ..
        } = self.spectrogram;
        let scale = |b: usize| HEADROOM * db_to_gain(2.0 * floors_db[step][b]) / self.shape_sums[b];
        bands.spread(&array::from_fn(scale), &mut self.floors);
        // A bin between two centres belongs to either band, so that no edge is left in the bed.
        bands.spread(&shares.map(|share| 2.0 * share), &mut self.taken);
        let powers = self.stft.load(&self.source.channels, step * hop);
        for (bin, taken) in self.taken.iter_mut().enumerate() {
            let near = powers[bin.saturating_sub(1)] + powers[(bin + 1).min(powers.len() - 1)];
            let power = 0.5 * powers[bin] + 0.25 * near + f32::MIN_POSITIVE;
            self.floors[bin] *= self.shape[bin];
            *taken = taken.min(1.0) * (1.0 - self.floors[bin] / power).max(0.0);
        }
    }

    fn event(&mut self, region: &Region) -> Found {
        let &Spectrogram { size, hop, .. } = self.spectrogram;
        let (first, shares) = shares(region, self.spectrogram);
        let mut channels = vec![vec![0.0; shares.len() * hop + size]; self.source.channels.len()];
        let (mut levels, mut leaks) = (Vec::new(), Vec::new());
        for (index, shares) in shares.iter().enumerate() {
            self.load(first + index, shares);
            let powers =
                Vec::from_iter(self.taken.iter().zip(&self.stft.powers).map(|(a, b)| a * b));
            levels.push(self.spectrogram.bands.sum(&powers));
            leaks.push(dot(&self.taken, &self.floors));
            self.taken
                .iter_mut()
                .for_each(|taken| *taken = taken.sqrt());
            self.stft
                .add(&self.taken, index * hop + size / 2, &mut channels);
        }
        let leak = |frame: usize| {
            leaks[((frame + hop / 2).saturating_sub(size / 2) / hop).min(leaks.len() - 1)]
        };
        sharpen(&mut channels, leak, self.source.sample_rate_hz);

        let power = |at: usize| {
            channels
                .iter()
                .map(|c| dot(&c[at..at + hop], &c[at..]))
                .sum()
        };
        let powers: Vec<f32> = (0..channels[0].len()).step_by(hop).map(power).collect();
        let is_heard = |&power: &f32| power >= END_SHARE * crate::signal::level::peak(&powers);
        let loud = Vec::from_iter(powers.iter().map(is_heard));
        let skipped = loud
            .iter()
            .position(|&is| is)
            .unwrap_or(0)
            .saturating_sub(1);
        let end = powers
            .len()
            .min(loud.iter().rposition(|&is| is).unwrap_or(0) + 2);
        let kept = Vec::from_iter(
            channels
                .iter_mut()
                .map(|c| faded(&mut c[skipped * hop..end * hop], hop)),
        );

        let energies = Vec::from_iter(kept.iter().map(|channel| energy(channel) as f32));
        let total: f32 = energies.iter().sum();
        let mut delivered = 0.0;
        let lead = (0..kept[0].len()).take_while(|&frame| {
            delivered += kept
                .iter()
                .map(|channel| channel[frame].powi(2))
                .sum::<f32>();
            delivered < ONSET_SHARE * total
        });
        let rate_hz = self.source.sample_rate_hz as f32;
        let centres = self
            .spectrogram
            .bands
            .centres
            .map(|bin| (bin as f32 * rate_hz / size as f32).ln());
        let spectrum: [f32; BANDS] =
            array::from_fn(|band| levels.iter().map(|step| step[band]).sum());
        let origin = (skipped * hop) as isize - (size / 2) as isize;
        Found {
            event: Event {
                start: (first * hop).saturating_add_signed(origin),
                lead: lead.take(self.source.scale.frames(LONGEST_LEAD_S)).count(),
                energy_db: power_to_db(total),
                centre_hz: (dot(&spectrum, &centres) / (sum(&spectrum) + f32::MIN_POSITIVE)).exp(),
                joins: syllables::joins(&levels, origin, kept[0].len(), self.spectrogram),
                clip: Clip::new(&kept),
                habits: Habits::default(),
            },
            salience: region.salience,
            shape: region.shape(self.spectrogram),
            balance_db: power_to_db(energies[0]) - power_to_db(energies[energies.len() - 1]),
        }
    }
}

/// The first step of an event, and from there on its share of each band: all of its own cells, and
/// a fading part of those before and after.
fn shares(region: &Region, spectrogram: &Spectrogram) -> (usize, Vec<[f32; BANDS]>) {
    let Spectrogram {
        step_s,
        excesses_db,
        ..
    } = spectrogram;
    let tail = LONGEST_TAIL_S / step_s;
    let first = region
        .steps
        .start
        .saturating_sub((tail * DECAY_DB_PER_S / ATTACK_DB_PER_S) as usize);
    let excesses_db = &excesses_db[first..excesses_db.len().min(region.steps.end + tail as usize)];
    let mut own_db = vec![[f32::MIN; BANDS]; excesses_db.len()];
    for cell in region
        .cells
        .iter()
        .map(|&cell| cell as usize - first * BANDS)
    {
        own_db.as_flattened_mut()[cell] = excesses_db.as_flattened()[cell];
    }
    let cells = own_db.as_flattened_mut();
    for cell in BANDS..cells.len() {
        cells[cell] = cells[cell].max(cells[cell - BANDS] - DECAY_DB_PER_S * step_s);
    }
    for cell in (BANDS..cells.len()).rev() {
        cells[cell - BANDS] = cells[cell - BANDS].max(cells[cell] - ATTACK_DB_PER_S * step_s);
    }
    for (own, excess_db) in cells.iter_mut().zip(excesses_db.as_flattened()) {
        *own = if *own > 0.0 {
            db_to_gain(2.0 * (*own - excess_db)).min(1.0)
        } else {
            0.0
        };
    }
    let is_heard = |shares: &[f32; BANDS]| *shares != [0.0; BANDS];
    own_db.truncate(own_db.iter().rposition(is_heard).map_or(1, |last| last + 1));
    (first, own_db)
}

/// A frame that holds an attack also lets through the bed just before it, with the power that `leak`
/// gives. This turns that down, and keeps the energy.
fn sharpen(channels: &mut [Vec<f32>], leak: impl Fn(usize) -> f32, sample_rate_hz: u32) {
    let block = (SHARPENING_S * sample_rate_hz as f32).ceil() as usize;
    let total = |channels: &[Vec<f32>]| channels.iter().map(|channel| energy(channel)).sum::<f64>();
    let (before, frames, mut held) = (total(channels), channels[0].len(), f32::MIN_POSITIVE);
    let gains = Vec::from_iter((0..frames + block).step_by(block).map(|start| {
        let near = start.min(frames)..frames.min(start + block);
        let power: f32 = channels
            .iter()
            .map(|c| dot(&c[near.clone()], &c[near.clone()]))
            .sum();
        held = (power / block as f32).max(held * (1.0 - SHARPENING_S / HOLD_S));
        (1.0 - leak(start) / held).max(LEAST_SHARPENED).sqrt()
    }));
    for channel in channels.iter_mut() {
        for (samples, ends) in channel.chunks_mut(block).zip(gains.windows(2)) {
            let step = (ends[1] - ends[0]) / block as f32;
            (samples.iter_mut().zip(0..))
                .for_each(|(x, frame)| *x *= ends[0] + step * frame as f32);
        }
    }
    let gain = (before / (total(channels) + 1e-30)).sqrt() as f32;
    channels.iter_mut().flatten().for_each(|x| *x *= gain);
}

fn faded(samples: &mut [f32], fade: usize) -> &[f32] {
    for frame in 0..fade.min(samples.len()) {
        let gain = frame as f32 / fade as f32;
        samples[frame] *= gain;
        samples[samples.len() - 1 - frame] *= gain;
    }
    samples
}

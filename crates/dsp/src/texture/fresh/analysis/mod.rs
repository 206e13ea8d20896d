//! Parts a source into its layers.

mod bed;
mod floor;
mod habits;
mod hum;
mod phrases;
mod regions;
mod separation;
mod stft;
mod syllables;

use std::ops::Range;

use super::layers::Layers;
use crate::texture::source::Source;
use floor::Spectrogram;

/// A shorter source has no spectrum to speak of, and no layers.
pub const FEWEST_FRAMES: usize = 512;

/// `None` only if the analysis is cancelled.
pub fn separate(source: &Source, strays: &[Range<usize>]) -> Option<Layers> {
    let spectrogram = Spectrogram::of(source)?;
    let regions = phrases::join(regions::find(&spectrogram), &spectrogram);
    let regions = regions::most_salient(regions, &spectrogram);
    let parts = separation::split(source, &spectrogram, &regions)?;
    let (mut channels, mut events) = (parts.bed, parts.events);
    habits::learn(&mut events, strays, source);

    let masked = |frame: usize| parts.masked[(frame / spectrogram.hop).min(parts.masked.len() - 1)];
    let beating = bed::beating(source, &channels, masked)?;
    let hum = hum::extract(source, &mut channels, &beating)?;
    let bed = bed::flatten(source, channels, masked, beating)?;
    let steadies = events.iter().filter(|found| found.event.habits.is_steady);
    let lowest_hz = steadies
        .map(|found| found.event.centre_hz / 2.0)
        .reduce(f32::min);
    let lowest = lowest_hz.map(|hz| bed.band(hz / source.sample_rate_hz as f32));
    Some(Layers {
        sample_rate_hz: source.sample_rate_hz,
        bed,
        hum,
        keeps_time: beating.contains(&true) || lowest.is_some(),
        accompanying: std::array::from_fn(|band| lowest.is_some_and(|lowest| band >= lowest)),
        events: events.into_iter().map(|found| found.event).collect(),
    })
}

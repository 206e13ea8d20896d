//! Parts a source into its layers.

mod bed;
mod floor;
mod habits;
mod hum;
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
    let regions = regions::find(&spectrogram);
    let parts = separation::split(source, &spectrogram, &regions)?;
    let (mut channels, mut events) = (parts.bed, parts.events);
    habits::learn(&mut events, strays, source);

    let masked = |frame: usize| parts.masked[(frame / spectrogram.hop).min(parts.masked.len() - 1)];
    let beating = bed::beating(source, &channels, masked)?;
    let has_beat = beating.contains(&true);
    let hum = hum::extract(source, &mut channels, &beating)?;
    Some(Layers {
        sample_rate_hz: source.sample_rate_hz,
        bed: bed::flatten(source, channels, masked, beating)?,
        hum,
        keeps_time: has_beat || events.iter().any(|found| found.event.habits.is_steady),
        events: events.into_iter().map(|found| found.event).collect(),
    })
}

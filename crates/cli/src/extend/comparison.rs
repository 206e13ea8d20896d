//! Source beside result, in figures and in a picture.

use std::path::Path;

use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::level::{energy, power_to_db};
use velvet_dsp::spectrum::{band_energies, third_octave_edges_hz};
use velvet_dsp::sustain::taper;
use velvet_dsp::texture::Likeness;

use crate::plot::{Axis, Figure, Line, Lines, Panel};

/// Bands further below the source's strongest are not compared.
const COMPARED_RANGE_DB: f32 = 40.0;
/// A short source's own bins are so coarse that a low partial can fall in the wrong band.
const PADDED_S: usize = 16;
const BANDS_PER_LINE: usize = 6;

/// Prints what `result`, which has the first channels of `source`, keeps of its bursts and its beat.
pub fn show_movement(source: &Audio, result: &Audio) {
    let source = Audio::new(
        source.channels()[..result.channel_count()].to_vec(),
        source.sample_rate_hz(),
    );
    let likeness = Likeness::of(&source, result);
    let [before, after] = likeness.bursts_db;
    say!("Bursts: {after:.1} dB, against {before:.1} dB in the source");
    if let Some((period_s, [before, after])) = likeness.beat {
        say!("Regularity at {period_s:.2} s: {after:.2}, against {before:.2} in the source");
    }
}

/// Prints how `result`, which has the first channels of `source`, differs from it, and draws both.
pub fn show(name: &str, source: &Audio, result: &Audio, path: &Path) -> anyhow::Result<()> {
    let rate_hz = source.sample_rate_hz();
    let sides = [
        ("Source", &source.channels()[..result.channel_count()]),
        ("Result", result.channels()),
    ];
    let [source_db, result_db] = sides.map(|(_, channels)| level_db(channels));
    let spectra = sides.map(|(_, channels)| third_octaves(channels, rate_hz));

    let strongest_db = spectra[0]
        .iter()
        .map(|&(_, db)| db)
        .fold(f32::MIN, f32::max);
    let bands = spectra[0]
        .iter()
        .zip(&spectra[1])
        .filter(|((_, db), _)| strongest_db - db < COMPARED_RANGE_DB);
    let differences: Vec<(f32, f32)> = bands
        .map(|(&(hz, before), &(_, after))| (hz, after - before))
        .collect();
    let mean_square =
        differences.iter().map(|(_, db)| db * db).sum::<f32>() / differences.len().max(1) as f32;
    say!("Level difference: {:+.2} dB", result_db - source_db);
    say!(
        "Third-octave difference, level aside: {:.2} dB RMS",
        mean_square.sqrt()
    );
    for line in differences.chunks(BANDS_PER_LINE) {
        say!(
            "{}",
            line.iter()
                .map(|(hz, db)| format!("{hz:7.0} Hz {db:+5.1}"))
                .collect::<String>()
        );
    }

    let levels = (sides.iter().zip(spectra).zip([source_db, result_db])).map(
        |(((label, _), bands), level_db)| {
            Line::new(label, bands.into_iter().map(|(hz, db)| (hz, db + level_db)))
        },
    );
    let chart = |title, y, lines| {
        Panel::lines(
            title,
            Lines {
                x: Axis::frequency(),
                y: Axis::linear(y),
                lines,
            },
        )
    };
    Figure::new(name)
        .row(sides.map(|(label, channels)| Panel::waveform(label, &channels[0], rate_hz)))
        .row([
            chart("Third-octave spectrum", "Level (dBFS)", levels.collect()),
            chart(
                "Result less source, level aside",
                "Difference (dB)",
                vec![Line::new("", differences)],
            ),
        ])
        .row(sides.map(|(label, channels)| Panel::spectrogram(label, &channels[0], rate_hz)))
        .save(path)
}

fn level_db(channels: &[Vec<f32>]) -> f32 {
    let power = |channel: &Vec<f32>| energy(channel) / channel.len() as f64;
    power_to_db((channels.iter().map(power).sum::<f64>() / channels.len() as f64) as f32)
}

/// Each band's centre, and its share of all the bands' power in dB.
fn third_octaves(channels: &[Vec<f32>], rate_hz: u32) -> Vec<(f32, f32)> {
    let mut edges_hz = third_octave_edges_hz();
    edges_hz.retain(|&hz| hz < rate_hz as f32 / 2.0);
    let mut sums = vec![0.0; edges_hz.len().saturating_sub(1)];
    for channel in channels {
        let mut samples = channel.clone();
        taper(&mut samples, rate_hz);
        samples.resize(samples.len().max(PADDED_S * rate_hz as usize), 0.0);
        sums.iter_mut()
            .zip(band_energies(&samples, rate_hz, &edges_hz))
            .for_each(|(sum, energy)| *sum += energy);
    }
    let total: f32 = sums.iter().sum();
    edges_hz
        .windows(2)
        .zip(sums)
        .map(|(band, sum)| ((band[0] * band[1]).sqrt(), power_to_db(sum / total)))
        .collect()
}

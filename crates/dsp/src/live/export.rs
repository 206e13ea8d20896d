//! The output stage, for files.

use super::controls::as_played;
use super::metronome::Metronome;
use super::output::OutputStage;
use super::pulse::Pulse;
use super::store::Captures;
use crate::parameter::Values;
use crate::processor::Transport;
use crate::signal::audio::{Audio, Frames};
use crate::signal::ramp::Ramp;
use crate::signal::random::child_seed;
use crate::sustain::parameters::{BYPASS, GAIN, PITCH, SEED};
use crate::sustain::{Part, Renderer, STEREO};

/// Long enough for the lowest cut to settle.
const SETTLING_S: usize = 1;

/// `source` through Low Cut and High Cut, as they lie after Pitch. Filtering a source and not its
/// extension keeps a loop seamless.
pub fn cut(source: &Audio, values: &Values) -> Audio {
    let values = values.with(GAIN, 0.0).with(BYPASS, false);
    let speed = (values.get(PITCH) / 12.0).exp2();
    let filtered = source.channels().iter().map(|channel| {
        let mut stage = OutputStage::new((source.sample_rate_hz() as f32 * speed) as u32);
        let mut pair = [channel.clone(), channel.clone()];
        stage.set_values(&values, 1.0, Ramp::jump);
        stage.shape(pair.each_mut().map(Vec::as_mut_slice));
        std::mem::take(&mut pair[0])
    });
    Audio::new(filtered.collect(), source.sample_rate_hz())
}

/// A seamless stereo loop of all `captures`, through the filters and the gain, at the newest take's
/// rate. `None` if there is no capture. Not for the audio thread.
pub fn render_loop(
    captures: &Captures,
    values: impl Into<Values>,
    duration_s: f64,
) -> Option<Audio> {
    let values = &values.into();
    let rate_hz = captures[0].as_ref()?.take.sample_rate_hz();
    let frames = ((duration_s * f64::from(rate_hz)).round() as usize).max(1);
    let mut mix = [(); STEREO].map(|()| vec![0.0; frames]);
    for (layer, capture) in captures.iter().flatten().enumerate() {
        let values = values.with_seed(child_seed(values.seed(SEED), layer as u64));
        let region = capture.as_layer(layer, values).recipe.region();
        let part = Part::new(&*capture.take, region, &values).map(|audio| audio.resampled(rate_hz));
        let renderer = Renderer::of_part(&part, values, STEREO, frames as u64, true);
        for (sum, channel) in mix.iter_mut().zip(renderer.into_channels()) {
            sum.iter_mut()
                .zip(channel)
                .for_each(|(sum, sample)| *sum += sample);
        }
    }

    let mut stage = OutputStage::new(rate_hz);
    stage.set_values(values, 1.0, Ramp::jump);
    // Filtering what leads into the first frame leaves the filters as the loop's end will.
    let settling = SETTLING_S * rate_hz as usize;
    let lead_in = |channel: &Vec<f32>| {
        channel
            .iter()
            .copied()
            .cycle()
            .skip(frames - settling % frames)
            .take(settling)
            .collect()
    };
    let mut lead_in: [Vec<f32>; STEREO] = mix.each_ref().map(lead_in);
    stage.shape(lead_in.each_mut().map(Vec::as_mut_slice));
    stage.shape(mix.each_mut().map(Vec::as_mut_slice));
    Some(Audio::new(mix.into(), rate_hz))
}

/// The same for a whole number of `bars` at the tempo and the metre of `transport`, with Pulse.
/// `None` too if it names no tempo.
pub fn render_bars(
    captures: &Captures,
    values: &Values,
    transport: &Transport,
    bars: u32,
) -> Option<Audio> {
    let beats = f64::from(bars) * transport.bar_beats.unwrap_or(4.0);
    let audio = render_loop(
        captures,
        as_played(values),
        60.0 * beats / transport.tempo_bpm?,
    )?;
    let rate_hz = audio.sample_rate_hz();
    let (mut metronome, mut pulse) = (Metronome::new(rate_hz), Pulse::new(rate_hz));
    let Transport {
        tempo_bpm,
        bar_beats,
        ..
    } = *transport;
    metronome.follow(
        &Transport {
            tempo_bpm,
            bar_beats,
            ..Transport::default()
        },
        0,
    );
    // The first round leaves the gain as the loop's end will.
    let [_, channels] = [(); 2].map(|()| {
        let mut channels = [0, 1].map(|side| audio.channel(side).to_vec());
        pulse.process(
            channels.each_mut().map(Vec::as_mut_slice),
            values,
            &metronome,
            0,
        );
        channels
    });
    Some(Audio::new(channels.into(), rate_hz))
}

//! Offline rendering: any number of channels, any length in constant memory, and seamless loops.

use std::ops::Range;
use std::sync::Arc;

use super::envelope::equal_power;
use super::player::Player;
use super::source::Layers;
use super::tracks::walk::Cycle;
use super::voice::Voicing;
use crate::parameter::Values;
use crate::signal::audio::{Audio, Frames};
use crate::signal::buffer::STEREO;
use crate::signal::ramp::smooth_step;
use crate::signal::random::child_seed;
use crate::sustain::analysis::model::{Capture, Model, Scope, plan_texture};
use crate::sustain::analysis::partials::Phases;
use crate::sustain::analysis::segment::Segment;
use crate::sustain::method::Method;
use crate::sustain::parameters::*;
use crate::sustain::part::Part;
use crate::sustain::recipe::Placement;
use crate::sustain::take::Take;
use crate::texture::Stem;

/// A loop's end fades into its start over this long, or over a quarter of a short loop.
const SEAM_S: f64 = 0.25;
/// Rendered and thrown away, so that the filters have filled by the first frame.
const WARM_UP_FRAMES: usize = 2_048;

const WHOLE: Placement = Placement {
    length_s: f32::MAX,
    position: 0.0,
    region: [0.0, 1.0],
};

/// Renders a recording's extension, block by block, at the recording's own rate.
pub struct Renderer {
    values: Values,
    strands: Vec<Strand>,
    seam: Option<Seam>,
    /// Frames given out so far.
    done: u64,
    frames: u64,
}

/// One or two output channels.
struct Strand {
    channel_count: usize,
    player: Player,
    /// In a loop, steady partials bypass the seam's crossfade, in which they would beat against
    /// themselves. They are tuned to a whole number of cycles instead.
    tones: Option<(Player, Seam)>,
}

/// The frames just before the loop's start, which its end fades into.
struct Seam {
    lead_in: Vec<Vec<f32>>,
    /// The gain of each of the two, from its share.
    curve: fn(f32) -> f32,
}

impl Renderer {
    /// Prepares `frames` of `channel_count` channels, made from all of `source`, which should be
    /// no longer than the method can use. Channels beyond the source's own repeat it with other
    /// noise. If `looped`, the last frame leads into the first.
    pub fn new(
        source: &Audio,
        values: impl Into<Values>,
        channel_count: usize,
        frames: u64,
        looped: bool,
    ) -> Self {
        Self::of_stem(None, source, values.into(), channel_count, frames, looped)
    }

    /// As [`Renderer::new`], but only one `stem` of a texture with Fresh, if one is named.
    pub fn of_stem(
        stem: Option<Stem>,
        source: &Audio,
        values: Values,
        channel_count: usize,
        frames: u64,
        looped: bool,
    ) -> Self {
        let whole = (source, 0..source.frames());
        Self::start(stem, whole, values, channel_count, frames, looped)
    }

    /// As [`Renderer::new`], for a part of a recording, which knows the rest of its note.
    pub fn of_part(
        part: &Part,
        values: Values,
        channel_count: usize,
        frames: u64,
        looped: bool,
    ) -> Self {
        let part = (&part.audio, part.frames.clone());
        Self::start(None, part, values, channel_count, frames, looped)
    }

    fn start(
        stem: Option<Stem>,
        (source, part): (&Audio, Range<usize>),
        mut values: Values,
        channel_count: usize,
        frames: u64,
        looped: bool,
    ) -> Self {
        if keeps_field(source, &values) {
            values.set(WIDTH, 0.0);
        }
        if looped {
            values.set(FADE, 0.0);
        }
        let seam_frames =
            ((SEAM_S * f64::from(source.sample_rate_hz())) as u64).min(frames / 4) as usize;
        let strands = Planner {
            stem,
            source,
            part,
            seam_frames,
            values: &values,
            frames,
            looped,
            texture: None,
        }
        .strands(channel_count);
        let mut renderer = Self {
            values,
            strands,
            seam: None,
            done: 0,
            frames,
        };
        let mut render_noise = |frames| {
            let mut block = vec![vec![0.0; frames]; channel_count];
            renderer.render_noise(&mut block);
            block
        };
        render_noise(WARM_UP_FRAMES);
        renderer.seam = looped.then(|| Seam {
            lead_in: render_noise(seam_frames),
            curve: equal_power,
        });
        renderer
    }

    /// Fills `block`, one slice of equal length per channel, with the next frames.
    pub fn render(&mut self, block: &mut [impl AsMut<[f32]>]) {
        self.render_noise(block);
        if let Some(seam) = &self.seam {
            seam.close(block, self.frames.saturating_sub(self.done));
        }
        self.add_tones(block);
        self.done += block
            .first_mut()
            .map_or(0, |channel| channel.as_mut().len()) as u64;
    }

    /// Moves a texture's Intensity, in percent, from the next frame on. It must have Fresh.
    pub fn set_intensity(&mut self, percent: f32) {
        self.values.set(INTENSITY, percent);
    }

    /// Renders everything at once.
    pub fn into_channels(mut self) -> Vec<Vec<f32>> {
        let channel_count = self.strands.iter().map(|strand| strand.channel_count).sum();
        let mut channels = vec![vec![0.0; (self.frames - self.done) as usize]; channel_count];
        self.render(&mut channels);
        channels
    }

    fn render_noise(&mut self, mut block: &mut [impl AsMut<[f32]>]) {
        for strand in &mut self.strands {
            let own;
            (own, block) = block.split_at_mut(strand.channel_count);
            strand.player.render(self.values, own);
        }
    }

    fn add_tones(&mut self, mut block: &mut [impl AsMut<[f32]>]) {
        for strand in &mut self.strands {
            let own;
            (own, block) = block.split_at_mut(strand.channel_count);
            if let Some((player, seam)) = &mut strand.tones {
                let mut tones = vec![vec![0.0; own[0].as_mut().len()]; own.len()];
                player.render(self.values, &mut tones);
                seam.close(&mut tones, self.frames.saturating_sub(self.done));
                for (channel, tones) in own.iter_mut().zip(tones) {
                    channel
                        .as_mut()
                        .iter_mut()
                        .zip(tones)
                        .for_each(|(sample, tone)| *sample += tone);
                }
            }
        }
    }
}

impl Seam {
    /// Fades the part of `block` that lies in the loop's last frames over to the lead-in.
    fn close(&self, block: &mut [impl AsMut<[f32]>], frames_left: u64) {
        for (channel, lead_in) in block.iter_mut().zip(&self.lead_in) {
            let (seam_frames, channel) = (lead_in.len() as u64, channel.as_mut());
            let before_seam = frames_left
                .saturating_sub(seam_frames)
                .min(channel.len() as u64);
            let first = seam_frames.saturating_sub(frames_left) as usize;
            for (sample, at) in channel[before_seam as usize..]
                .iter_mut()
                .zip(first..lead_in.len())
            {
                let progress = (at + 1) as f32 / seam_frames as f32;
                *sample =
                    (self.curve)(1.0 - progress) * *sample + (self.curve)(progress) * lead_in[at];
            }
        }
    }
}

/// With Fresh, a surround or ambisonic recording is sustained with one noise for all its channels.
fn keeps_field(source: &Audio, values: &Values) -> bool {
    source.channel_count() > STEREO && values.get(FRESH) > 0.0
}

/// Divides the output channels among players.
struct Planner<'a> {
    source: &'a Audio,
    /// The frames of it that are played.
    part: Range<usize>,
    seam_frames: usize,
    values: &'a Values,
    stem: Option<Stem>,
    frames: u64,
    looped: bool,
    /// One plan serves all channels, so that they are cut at the same places.
    texture: Option<Arc<crate::texture::Model>>,
}

impl Planner<'_> {
    fn strands(mut self, channel_count: usize) -> Vec<Strand> {
        let sources = self.source.channel_count();
        let (mut strands, mut first) = (Vec::new(), 0);
        while first < channel_count {
            let mut count = STEREO.min(channel_count - first);
            let mut stream = first;
            if self.values.choice::<Method>(METHOD).is_texture()
                || keeps_field(self.source, self.values)
            {
                // The source's channels share one path or one noise, and each further copy has its own.
                (count, stream) = (count.min(sources - first % sources), first / sources);
            }
            let channels: Vec<usize> = (first..first + count.min(sources))
                .map(|channel| channel % sources)
                .collect();
            strands.push(self.strand(
                &channels,
                count,
                child_seed(self.values.seed(SEED), stream as u64),
            ));
            first += count;
        }
        strands
    }

    fn strand(&mut self, channels: &[usize], channel_count: usize, seed: u64) -> Strand {
        let (values, rate_hz) = (self.values.with_seed(seed), self.source.sample_rate_hz());
        let take = Arc::new(Take::of_channels(self.source, channels));
        let mut capture = Capture::new(take, WHOLE, values);
        if self.part.len() < self.source.frames() && !capture.recipe.method.is_texture() {
            let frames = self.part.start
                ..self
                    .part
                    .end
                    .min(self.part.start + capture.recipe.region.len());
            (capture.recipe.region, capture.recipe.segment) = (frames.clone(), frames);
        }
        let segment = Segment::new(&*capture.take, capture.recipe.segment.clone());
        let model = self.model(&capture, &segment);
        let splits = self.looped
            && model.as_ref().is_some_and(|model| {
                model.steady.is_some() && (values.share(MOTION) < 1.0 || model.tracks.is_some())
            });
        capture.model = model.map(Arc::new);

        let player = |layers| {
            let mut player = Player::idle(capture.clone(), segment.clone(), rate_hz);
            let (voice, sound) = player.start(&values, channel_count, seed);
            let voicing = Voicing::new(&values, 0.0, channel_count);
            voice.source.layers = layers;
            let fresh = &mut voice.source.noise.texture.fresh;
            (fresh.channels, fresh.stem) = ([channels[0], channels[channels.len() - 1]], self.stem);
            voice.fix(sound, &voicing);
            if self.looped {
                let [period_s, left_s] = [self.frames, (WARM_UP_FRAMES + self.seam_frames) as u64]
                    .map(|frames| frames as f64 / f64::from(rate_hz));
                voice.close(sound, &voicing, Cycle { period_s, left_s });
            }
            player
        };
        let tones = splits.then(|| {
            // Partials with a vibrato must keep step with the noise, which has played its lead-in.
            let variant = capture.recipe.variant;
            let lead = usize::from(variant.phases() == Phases::Measured) * self.seam_frames;
            let (mut player, mut lead_in) = (
                player(Layers::TonesOnly),
                vec![vec![0.0; WARM_UP_FRAMES + lead]; channel_count],
            );
            player.render(values, &mut lead_in);
            let kept = lead.min((variant.tone_seam_s() * rate_hz as f32) as usize);
            lead_in
                .iter_mut()
                .for_each(|samples| drop(samples.drain(..WARM_UP_FRAMES + lead - kept)));
            (
                player,
                Seam {
                    lead_in,
                    curve: smooth_step,
                },
            )
        });
        Strand {
            channel_count,
            player: player(if splits {
                Layers::NoiseOnly
            } else {
                Layers::All
            }),
            tones,
        }
    }

    fn model(&mut self, capture: &Capture, segment: &Segment) -> Option<Model> {
        let rate_hz = f64::from(self.source.sample_rate_hz());
        // How much of the source's own time the output spans.
        let span_s =
            self.frames as f64 / rate_hz * (f64::from(self.values.get(PITCH)) / 12.0).exp2();
        self.texture = self
            .texture
            .take()
            .or_else(|| plan_texture(self.source, &capture.recipe, &|| false));
        let scope = Scope {
            finds_partials: self.values.share(MOTION) < 1.0
                || self.values.share(FORMANT) > 0.0
                || self.values.get(TILT) != 0.0
                || capture.recipe.variant.phases() == Phases::Measured,
            texture: self.texture.clone(),
        };
        let mut model = Model::build(capture, segment, scope, &|| false)?;
        if self.looped {
            model.make_periodic(span_s, (self.frames as f64 / rate_hz) as f32);
        }
        Some(model)
    }
}
